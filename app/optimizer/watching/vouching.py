"""Whether an instrument that a person vouched for answers the plant's moves, as its earlier readings say it should."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.optimizer.watching import constants
from app.optimizer.watching.window import Window
from app.plant.layout import Array

Places = NDArray[np.int64]  # in a window


@dataclass(frozen=True)
class Trial:
    """What the moves have shown of a run of readings that raised an alarm."""

    run: Places
    is_untrue: bool  # they should have changed by now, and have not
    is_vouched_for: bool  # the moves since the last person's word have not been enough to refute it
    has_answered: bool = False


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
        stated = window.stated_noise(output, y[-1])
        size = float(np.abs(y).max())
        noise = max(stated or _jitter(window, output, earlier) or constants.USUAL_NOISE * size, step)
        noise = max(noise, size / 10**constants.FINE_DIGITS)  # or inputs that moved together leave no inverse
        design = np.column_stack([np.ones(len(y)), x])
        # Where the plant has not moved, a slope may be as large as the output itself over an input's range.
        inverse = np.linalg.inv(design.T * weights @ design + np.square(noise / size) * np.eye(design.shape[1]))
        coefficients = inverse @ (design.T * weights) @ (y - y[-1])
        misfit = np.average(np.square(y - y[-1] - design @ coefficients), weights=weights)
        return cls(coefficients[1:], max(misfit, noise**2) * inverse[1:, 1:], noise)

    def change(self, window: Window, origin: int, places: Places) -> tuple[Array, Array]:
        """From `origin` to each place: its mean and sd, in multiples of the noise."""
        moves = np.nan_to_num(window.scaled[places] - window.scaled[origin])
        return moves @ self.slopes / self.noise, np.sqrt((moves @ self.covariance * moves).sum(axis=1)) / self.noise


def try_repeats(window: Window, output: int, earlier: Places, run: Places, vouched_at: int, step: float) -> Trial:
    """For readings that are exactly alike. Any move that may well have changed the output refutes them."""
    response = Response.fitted(window, output, np.append(earlier, run[0]), step)

    def is_refuted_from(origin: int) -> bool:
        mean, sd = response.change(window, origin, _answerable(window, output, run, origin))
        return bool((np.hypot(mean, sd) > constants.CHANGE_BEYOND_A_REPEAT).any())

    is_refuted = is_refuted_from(_place_at(window, run, vouched_at))
    return Trial(run, is_refuted or is_refuted_from(run[0]), not is_refuted)


def try_new_level(window: Window, output: int, earlier: Places, run: Places, vouches: list[int]) -> Trial:
    """For readings that scatter, perhaps in another unit. Only a move that surely changed the output refutes them."""
    response, values = Response.fitted(window, output, earlier, 0.0), window.outputs[run, output]
    jitter = _jitter(window, output, run)
    has_answered = _follows(values, response.change(window, run[0], run)[0]) or (
        jitter > 0 and np.abs(values - np.median(values)).max() > constants.CHANGE_BEYOND_NOISE / 2 * jitter
    )

    def is_refuted_from(origin: int) -> bool:
        mean, sd = response.change(window, origin, _answerable(window, output, run, origin))
        is_plain = (np.abs(mean) - sd > constants.CHANGE_BEYOND_NOISE).any()
        return bool(is_plain and not has_answered and len(run) >= constants.FEWEST_TO_FOLLOW)

    refuted = [is_refuted_from(_place_at(window, run, at)) for at in sorted(vouches)]
    return Trial(run, any(refuted), not refuted[-1], bool(has_answered))


def _place_at(window: Window, run: Places, measurement_id: int) -> int:
    return int(run[window.ids[run] <= measurement_id].max(initial=run[0]))


def _answerable(window: Window, output: int, run: Places, origin: int) -> Places:
    """The places after `origin` whose moves the output has had the time to show."""
    return run[(run > origin) & (run <= run[-1] - window.readings_to_wait(output))]


def _jitter(window: Window, output: int, places: Places) -> float:
    """The noise that shows while the plant stands still; 0 if it has hardly done so."""
    is_still = ~(np.abs(np.diff(window.scaled[places], axis=0)) > constants.SHORT_STEP).any(axis=1)
    changes = np.diff(window.outputs[places, output])[is_still]
    return float(np.sqrt(np.square(changes).mean() / 2)) if len(changes) >= 3 else 0.0


def _follows(values: Array, expected: Array) -> bool:
    """Student's t of their correlation, which no change of unit affects."""
    if len(values) < constants.FEWEST_TO_FOLLOW or not (np.ptp(values) and np.ptp(expected)):
        return False
    explained = np.corrcoef(values, expected)[0, 1] ** 2
    return bool(explained * (len(values) - 2) > constants.FOLLOWS_T**2 * (1 - explained))
