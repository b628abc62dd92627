"""Results beyond an instrument's range, such as `>2.0` and `<0.05`.

Such a result is no number, so it is a NaN, and whatever cannot use it takes it as bad. The spare bits of that NaN hold
its side and the end of the range, to 10 digits. So it costs no memory, and is merged and stored like any other sample.
"""

import re

import numpy as np
from numpy.typing import NDArray

ABOVE, BELOW = 1, -1
SPELLING = re.compile(r"\s*'?(?:([>≥\uff1e])|[<≤\uff1c])=?\s*(.+)")
_QUIET_NAN, _MARK, _SIDE = np.uint64(0x7FF8 << 48), np.uint64(1 << 50), np.uint64(1 << 49)
_DROPPED = np.uint64(15)  # of the end's 64 bits
_DIGITS = 10


def marked(end: float, side: int) -> float:
    bits = _QUIET_NAN | _MARK | (_SIDE if side == ABOVE else np.uint64(0)) | np.float64(end).view(np.uint64) >> _DROPPED
    return float(bits.view(np.float64))


def are_beyond(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.asarray(values.view(np.uint64) & (_QUIET_NAN | _MARK) == _QUIET_NAN | _MARK)


def sides(values: NDArray[np.float64]) -> NDArray[np.int64]:
    """Of those that are beyond."""
    return np.where(values.view(np.uint64) & _SIDE, ABOVE, BELOW)


def read(value: float) -> tuple[float, int]:
    """The end of the range, and the side."""
    bits = np.float64(value).view(np.uint64)
    end = float((bits << _DROPPED).view(np.float64))
    return float(f"{end:.{_DIGITS}g}"), ABOVE if bits & _SIDE else BELOW


def written(value: float) -> str:
    end, side = read(value)
    return f"{'>' if side == ABOVE else '<'}{end!r}"


def parsed(text: str) -> float:
    """The reverse of `written`. Raises ValueError."""
    match = SPELLING.fullmatch(text)
    return marked(float(match[2]), ABOVE if match[1] else BELOW) if match else float(text)
