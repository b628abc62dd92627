"""A chosen move, before it is put into words and the user's units."""

from dataclasses import dataclass
from enum import Enum, auto

from app.optimizer.choosing.course import Course
from app.optimizer.choosing.region import Region
from app.optimizer.problem.limits import Rows
from app.optimizer.records import Notice, Status
from app.optimizer.search.search import Search
from app.optimizer.search.subproblem import Solution, Subproblem
from app.plant.layout import Array


class Purpose(Enum):
    PROBE = auto()
    IMPROVE = auto()
    SCOUT = auto()
    SETTLE = auto()
    SETTLE_AT_START = auto()
    STAY = auto()
    RETURN = auto()  # toward the centre, as far as max_move allows
    LEAST_RISK = auto()
    RECOVER = auto()
    RECHECK = auto()
    KEEP = auto()  # the last setpoint, while an output cannot be believed
    AWAIT_CHANGE = auto()  # the same, until a measurement follows a change that was reported
    RETREAT = auto()
    GIVE_WAY = auto()  # on the last ranks of limits
    NO_FEASIBLE_STEP = auto()
    WAIT_FOR_READING = auto()
    ALL_REJECTED = auto()


REPEATS = (Purpose.RECHECK, Purpose.KEEP, Purpose.AWAIT_CHANGE)
SETTLED = (Purpose.SETTLE, Purpose.SETTLE_AT_START, Purpose.STAY)


@dataclass(frozen=True)
class Move:
    x: Array
    status: Status
    purpose: Purpose
    subproblem: Subproblem | None = None
    solution: Solution | None = None
    backoff: Array | None = None
    inputs: Array | None = None  # when an earlier setpoint must be repeated to the last bit
    is_capped: bool = False  # shortened for what it might lose
    given_up: Rows | None = None  # the limits that give way to those of an earlier rank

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
class Choice:
    move: Move
    region: Region
    course: Course
    notices: tuple[Notice, ...] = ()
