"""A chosen move, before it is put into words and the user's units."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.course import Course
from app.optimizer.choosing.region import Region
from app.optimizer.problem.limits import Rows
from app.optimizer.records import Notice, Status
from app.optimizer.search.search import Search
from app.optimizer.search.subproblem import Solution, Subproblem
from app.plant.layout import Array
from app.plant.switching.units import Flags


class Purpose(Enum):
    PROBE = auto()
    IMPROVE = auto()
    TEST = auto()  # made more for what it teaches than for what it earns
    STAY = auto()
    RETURN = auto()  # toward the centre, as far as max_move allows
    LEAST_RISK = auto()
    RECOVER = auto()
    RECHECK = auto()
    KEEP = auto()  # the last setpoint, while an output cannot be believed
    AWAIT_CHANGE = auto()  # the same, until a measurement follows a change that was reported
    WAIT = auto()  # the same, until it is time for the next move
    PROPOSE_AGAIN = auto()
    RETREAT = auto()
    GIVE_WAY = auto()  # on the last ranks of limits
    NO_FEASIBLE_STEP = auto()
    WAIT_FOR_READING = auto()
    ALL_REJECTED = auto()
    SWITCH = auto()  # starts or stops a unit
    MAKE_WAY = auto()  # unloads a unit, so that it can be stopped within the others' max_move
    RESUME_GRADE = auto()  # toward the best point of a grade that was run before
    TO_THE_BASELINE = auto()  # or as near as is safe, for a spell of an on/off test
    BACK_FROM_THE_BASELINE = auto()
    TRY_AN_INSTRUMENT = auto()  # to where one that was vouched for must read otherwise


BETWEEN_MOVES = (Purpose.WAIT, Purpose.PROPOSE_AGAIN)
REPEATS = (Purpose.RECHECK, Purpose.KEEP, Purpose.AWAIT_CHANGE, *BETWEEN_MOVES)


@dataclass(frozen=True)
class Move:
    """`solution` is the solver's best point. A move may lie elsewhere, and then shares only what holds it back."""

    x: Array
    status: Status
    purpose: Purpose
    subproblem: Subproblem | None = None
    solution: Solution | None = None
    backoff: Array | None = None
    inputs: Array | None = None  # when an earlier setpoint must be repeated to the last bit
    is_capped: bool = False  # shortened for what it might lose
    is_slowed: bool = False  # changed for what the plant would do on its way there
    given_up: Rows | None = None  # the limits that give way to those of an earlier rank
    tested: int | None = None  # the row about which a test should teach most
    gain_left: float | None = None  # once converged
    is_a_nudge: bool = False  # of a converged plant, back within the risk; the search does not start again
    risk_taken: float = 1.0  # more for a probe or a recovery that stands, as a share of the accepted risk
    first_purpose: Purpose | None = None  # of a proposal that stays open
    protects: int | None = None  # the row for whose sake it comes before its time

    @property
    def is_full_step(self) -> bool:
        """Whether it goes to the edge of the trust region."""
        if self.subproblem is None or self.solution is None:
            return False
        if self.x is self.solution.x:
            return self.solution.on_edge
        return bool(np.linalg.norm(self.x - self.subproblem.center) > constants.FULL_STEP * self.subproblem.radius)

    @property
    def kept(self) -> Rows | bool:
        return True if self.given_up is None else ~self.given_up

    @classmethod
    def to(cls, solution: Solution, search: Search, status: Status, purpose: Purpose) -> "Move":
        return cls(solution.x, status, purpose, search.subproblem, solution, search.backoff)


@dataclass(frozen=True)
class Review:
    """The region and the course, once a policy has seen the answer to its last move."""

    region: Region
    course: Course
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Switching:
    """Why units are switched."""

    running: Flags  # the new line-up
    needed_by: int | None = None  # a row; otherwise it is for the objective's sake
    saving: float = 0.0  # between the two line-ups' best points
    doubt: float = 0.0
    is_a_trial: bool = False  # it pays only with what it teaches
    is_a_first_step: bool = False  # the saving takes more switches
    is_for_a_test: bool = False  # toward the baseline's line-up

    @property
    def is_for_a_saving(self) -> bool:
        return self.needed_by is None and not self.is_for_a_test


@dataclass(frozen=True)
class Choice:
    move: Move
    region: Region
    course: Course
    notices: tuple[Notice, ...] = ()
    switching: Switching | None = None
