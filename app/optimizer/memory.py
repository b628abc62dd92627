"""The state that one step hands to the next: each stage's part, and the step's own ledger."""

from dataclasses import dataclass, replace

from app.optimizer.choosing.course import Course
from app.optimizer.learning.believing.belief import Belief
from app.optimizer.learning.fit import Fit
from app.optimizer.problem.problem import Problem, fingerprint
from app.optimizer.problem.terms import Terms, are_far_apart
from app.optimizer.records import Decision, Point, State
from app.optimizer.stored import Stored
from app.optimizer.watching.watching import Watch


class Ledger(Stored):
    moves: int = 0
    last_seen: int = 0
    landmarks: list[int] = []  # measurements to keep reading after they are no longer recent
    averaged: list[int] = []  # more of them, for rolling means
    asked_at: list[float] = []  # the latest reading's time at each of the last steps on the move, in seconds
    origin: Point | None = None  # where the plant started
    problem: str = ""  # fingerprint of the definition that the other parts belong to
    terms: Terms | None = None  # the same in parts
    search_prices: list[float] = []  # as they were when the search last started
    question: str = ""  # fingerprint of everything that `answer` depends on
    answer: Decision | None = None


@dataclass(frozen=True)
class Memory:
    ledger: Ledger
    watch: Watch
    belief: Belief
    fit: Fit
    course: Course

    @classmethod
    def read(cls, state: State) -> "Memory":
        return cls(Ledger.read(state), Watch.read(state), Belief.read(state), Fit.read(state), Course.read(state))

    def written(self) -> State:
        parts = (self.ledger, self.watch, self.belief, self.fit, self.course)
        return {name: value for part in parts for name, value in part.model_dump(mode="json").items()}

    def for_the_grade(self, name: str | None, problem: Problem) -> "Memory":
        """`problem` is posed in that grade."""
        if name == self.course.grade:
            return self.for_the_definition_of(problem)
        left = replace(self, course=self.course.leaving_the_grade(fingerprint(self.ledger.terms)))
        memory = left.for_the_definition_of(problem)
        after = max((m.id for m in problem.measurements), default=0)
        return replace(memory, course=memory.course.entering_the_grade(name, fingerprint(memory.ledger.terms), after))

    def for_the_definition_of(self, problem: Problem) -> "Memory":
        """What is learned is apart from what is wanted, so only a new model or new variables undo a fit."""
        ledger, belief, fit, course = self.ledger, self.belief, self.fit, self.course
        if ledger.problem == problem.identity and ledger.terms is not None:
            return self
        terms = Terms.of(problem)
        before = terms if ledger.problem == problem.identity else ledger.terms
        prices = ledger.search_prices or (before or terms).prices
        if before is None or before.basis != terms.basis:
            belief, fit, course = belief.but(errors=[]), fit.afresh(), course.for_a_new_basis()
        elif before.aims != terms.aims or are_far_apart(prices, terms.prices):
            fit, course = fit.afresh() if fit.without_model else fit, course.for_new_aims()
        elif before != terms:
            course = course.but(center_reading=None)
        prices = terms.prices if course.is_reopened else prices
        ledger = ledger.but(problem=problem.identity, terms=terms, search_prices=prices)
        return Memory(ledger, self.watch, belief, fit, course)
