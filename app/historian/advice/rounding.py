"""Numbers and durations as an engineer would write them."""

import math

from app.reading.series import DAY, HOUR, SECOND

_MINUTE = 60 * SECOND
_ROUND_DURATIONS = (
    *(seconds * SECOND for seconds in (1, 2, 5, 10, 20, 30)),
    *(minutes * _MINUTE for minutes in (1, 2, 3, 4, 5, 8, 10, 15, 20, 25, 30, 40, 50, 60, 75, 90)),
    *(hours * HOUR for hours in (2, 3, 4, 5, 6, 8, 12, 18)),
    *(days * DAY for days in (1, 2, 3, 5, 7, 14, 30)),
)
_CLOCK_JITTER = 0.02


def duration_above(microseconds: float) -> int:
    return next((d for d in _ROUND_DURATIONS if d >= microseconds * (1 - _CLOCK_JITTER)), _ROUND_DURATIONS[-1])


def duration_below(microseconds: float) -> int:
    return next((d for d in reversed(_ROUND_DURATIONS) if d <= microseconds), _ROUND_DURATIONS[0])


def written(microseconds: int) -> str:
    """Exactly, as a definition takes it."""
    for unit, size in (("d", DAY), ("h", HOUR), ("min", _MINUTE)):
        if microseconds and microseconds % size == 0:
            return f"{microseconds // size} {unit}"
    return f"{f'{microseconds / SECOND:f}'.rstrip('0').rstrip('.')} s"


def two_digits(number: float) -> float:
    return float(f"{number:.2g}")


def outwards(lowest: float, highest: float) -> tuple[float, float]:
    """A range that holds this one, with no more digits than its width calls for."""
    if highest <= lowest:
        return lowest, highest
    step = 10.0 ** (math.floor(math.log10(highest - lowest)) - 1)
    lower, upper = math.floor(round(lowest / step, 9)) * step, math.ceil(round(highest / step, 9)) * step
    return min(float(f"{lower:.12g}"), lowest), max(float(f"{upper:.12g}"), highest)
