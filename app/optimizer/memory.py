"""The state that one step hands to the next: each stage's part, and the step's own ledger."""

from dataclasses import dataclass

from app.optimizer.choosing.course import Course
from app.optimizer.learning.believing.belief import Belief
from app.optimizer.learning.fit import Fit
from app.optimizer.records import Decision, Point, State
from app.optimizer.stored import Stored
from app.optimizer.watching.watching import Watch


class Ledger(Stored):
    moves: int = 0
    last_seen: int = 0
    landmarks: list[int] = []  # measurements to keep reading after they are no longer recent
    origin: Point | None = None  # where the plant started
    problem: str = ""  # fingerprint of the definition that the other parts belong to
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

    def for_a_new_definition(self, identity: str) -> "Memory":
        return Memory(
            self.ledger.but(problem=identity),
            self.watch,
            self.belief.for_a_new_definition(),
            self.fit.for_a_new_definition(),
            self.course.for_a_new_definition(),
        )
