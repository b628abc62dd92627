"""Whether an instrument that a person vouched for answers the plant's moves, as its earlier readings say it should."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.optimizer.problem.readings import carried_forward
from app.optimizer.watching import constants
from app.optimizer.watching.window import Window
from app.plant.layout import Array

Places = NDArray[np.int64]  # in a window


@dataclass(frozen=True)
class Response:
    """An output's slopes, from a linear fit that favours the readings near the fault."""

    slopes: Array
    covariance: Array
    noise: float

    @classmethod
    def fitted(cls, window: Window, output: int, earlier: Places, step: float) -> "Response":
        """`step` is that to which the readings are rounded."""
        x, y = np.nan_to_num(window.scaled[earlier] - window.scaled[earlier[-1]]), window.outputs[earlier, output]
        weights = 1 / (1 + np.square(x / constants.NEARBY).sum(axis=1))
        stated, seen = window.stated_noise(output, y[-1]), _jitter(_changes_at_rest(window, output, earlier))
        size = float(np.abs(y).max())
        noise = max(stated or seen or constants.USUAL_NOISE * size, step)
        noise = max(noise, size / 10**constants.FINE_DIGITS)  # or inputs that moved together leave no inverse
        design = np.column_stack([np.ones(len(y)), x])
        # Where the plant has not moved, a slope may be as large as the output itself over an input's range.
        inverse = np.linalg.inv(design.T * weights @ design + np.square(noise / size) * np.eye(design.shape[1]))
        coefficients = inverse @ (design.T * weights) @ (y - y[-1])
        misfit = np.average(np.square(y - y[-1] - design @ coefficients), weights=weights)
        return cls(coefficients[1:], max(misfit, noise**2) * inverse[1:, 1:], noise)

    def change(self, moves: Array) -> tuple[Array, Array]:
        """For moves of the scaled conditions: its mean and sd, in multiples of the noise."""
        moves = np.nan_to_num(moves)
        return moves @ self.slopes / self.noise, np.sqrt((moves @ self.covariance * moves).sum(axis=1)) / self.noise


@dataclass(frozen=True)
class Question:
    """Whether an instrument is alive. A move that is sure to change its output by enough will tell."""

    label: str
    response: Response
    origin: Array  # the scaled conditions at which it was vouched for
    scale: Array

    def telling(self, conditions: Array) -> Array:
        """For each point, the change that is sure to come there, as a multiple of what must show."""
        mean, sd = self.response.change(conditions / self.scale - self.origin)
        return np.asarray((np.abs(mean) - sd) / constants.CHANGE_BEYOND_NOISE)


@dataclass(frozen=True)
class Trial:
    """What the moves have shown of a run of readings that raised an alarm."""

    run: Places
    is_untrue: bool  # they should have changed by now, and have not
    is_vouched_for: bool  # the moves since the last person's word have not been enough to refute it
    has_answered: bool = False
    question: Question | None = None  # while they would give a limit room, which a word alone must not do

    @property
    def is_left_out(self) -> bool:
        return self.is_untrue or self.question is not None


def try_repeats(window: Window, output: int, earlier: Places, run: Places, vouched_at: int, step: float) -> Trial:
    """For readings that are exactly alike. Any move that may well have changed the output refutes them."""
    response = Response.fitted(window, output, np.append(earlier, run[0]), step)

    def is_refuted_from(origin: int) -> bool:
        mean, sd = response.change(window.scaled[_answerable(window, output, run, origin)] - window.scaled[origin])
        return bool((np.hypot(mean, sd) > constants.CHANGE_BEYOND_A_REPEAT).any())

    is_refuted = is_refuted_from(_place_at(window, run, vouched_at))
    return Trial(run, is_refuted or is_refuted_from(run[0]), not is_refuted)


def try_new_level(window: Window, output: int, earlier: Places, run: Places, vouches: list[int]) -> Trial:
    """For readings that scatter, perhaps in another unit. Only a move that surely changed the output refutes them."""
    response = Response.fitted(window, output, earlier, 0.0)
    level = _after_the_shift(window, output, run, min(vouches))
    values = window.outputs[level, output]
    expected, _ = response.change(window.scaled[level] - window.scaled[run[0]])
    signs = _following(values, expected), _swinging(values, _changes_at_rest(window, output, level))
    may_be_alive = len(level) < constants.FEWEST_TO_FOLLOW or any(sign.is_seen for sign in signs)

    refuted = []
    for vouched_at in sorted(vouches):
        origin = _place_at(window, run, vouched_at)
        question = Question(window.statement.outputs.labels[output], response, window.scaled[origin], window.scale)
        was_asked = (question.telling(window.conditions[_answerable(window, output, run, origin)]) > 1).any()
        refuted.append(bool(was_asked) and not may_be_alive)

    has_answered = any(sign.is_sure for sign in signs)
    is_open = not has_answered and not any(refuted) and _gives_room(window, output, earlier[-1], run[0])
    return Trial(run, any(refuted), not refuted[-1], has_answered, question if is_open else None)


def _after_the_shift(window: Window, output: int, run: Places, vouched_at: int) -> Places:
    """The first readings may be a mix of both levels, and their way from one to the other is no response."""
    vouched = _place_at(window, run, vouched_at)
    ratios = window.outputs[run, output] / window.outputs[vouched, output]
    is_on_its_way = (run < vouched) & ((run == run[0]) | (ratios < 0.5) | (ratios > 2))
    return run[run > run[is_on_its_way].max(initial=-1)]


def _gives_room(window: Window, output: int, before: int, after: int) -> bool:
    """Whether the new reading would let the plant go further than the old one. One that breaks a limit never does."""
    outputs = carried_forward(window.outputs)[[before, before]]
    outputs[1, output] = window.outputs[after, output]
    old, new = window.statement.values(window.conditions[[before, before]], outputs)[:, 1:]
    return bool((new < old).any() and not (new > np.maximum(old, 0)).any())


def _place_at(window: Window, run: Places, measurement_id: int) -> int:
    return int(run[window.ids[run] <= measurement_id].max(initial=run[0]))


def _answerable(window: Window, output: int, run: Places, origin: int) -> Places:
    """The places after `origin` whose moves the output has had the time to show."""
    return run[(run > origin) & (run <= run[-1] - window.readings_to_wait(output))]


def _changes_at_rest(window: Window, output: int, places: Places) -> Array:
    is_still = ~(np.abs(np.diff(window.scaled[places], axis=0)) > constants.SHORT_STEP).any(axis=1)
    return np.asarray(np.diff(window.outputs[places, output])[is_still])


def _jitter(changes: Array) -> float:
    """The noise that shows while the plant stands still; 0 if it has hardly done so."""
    return float(np.sqrt(np.square(changes).mean() / 2)) if len(changes) >= 3 else 0.0


@dataclass(frozen=True)
class SignOfLife:
    t: float = 0.0  # Student's
    freedom: int = 1
    usual: float = 0.0  # the t that noise alone seldom passes, once it is well known

    @property
    def is_seen(self) -> bool:
        return self.t > self.usual

    @property
    def is_sure(self) -> bool:
        """Few readings may understate the noise, so t is first turned into a z score."""
        z = np.sqrt(self.freedom * np.log1p(self.t**2 / self.freedom))
        return bool(z > max(self.usual, constants.SURE_Z))


def _swinging(values: Array, changes_at_rest: Array) -> SignOfLife:
    """How far two of them lie beyond their noise. One alone may be a spike, or the start of a repair."""
    if not (jitter := _jitter(changes_at_rest)):
        return SignOfLife()
    second_furthest = np.sort(np.abs(values - np.median(values)))[-2]
    return SignOfLife(second_furthest / jitter, len(changes_at_rest), constants.SWINGS_T)


def _following(values: Array, expected: Array) -> SignOfLife:
    """By their correlation, which no change of unit affects."""
    if len(values) < constants.FEWEST_TO_FOLLOW or not (np.ptp(values) and np.ptp(expected)):
        return SignOfLife()
    explained, freedom = np.corrcoef(values, expected)[0, 1] ** 2, len(values) - 2
    unexplained = max(1 - explained, np.finfo(float).eps)
    return SignOfLife(np.sqrt(freedom * explained / unexplained), freedom, constants.FOLLOWS_T)
