"""A chosen move, before it is put into words and the user's units."""

from dataclasses import dataclass
from enum import Enum, auto

from app.optimizer.records import Status
from app.optimizer.subproblem import Solution, Subproblem
from app.plant.layout import Array


class Purpose(Enum):
    PROBE = auto()
    IMPROVE = auto()
    SETTLE = auto()
    STAY = auto()
    RETURN = auto()  # toward the centre, as far as max_move allows
    LEAST_RISK = auto()
    RECOVER = auto()
    RECHECK = auto()
    RETREAT = auto()
    NO_FEASIBLE_STEP = auto()
    WAIT_FOR_READING = auto()
    ALL_REJECTED = auto()


@dataclass(frozen=True)
class Move:
    x: Array
    status: Status
    purpose: Purpose
    subproblem: Subproblem | None = None
    solution: Solution | None = None
    backoff: Array | None = None
    inputs: Array | None = None  # when an earlier setpoint must be repeated to the last bit
