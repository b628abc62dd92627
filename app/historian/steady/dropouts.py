"""Samples of an instrument that rests at zero, or at the end of its range, between true readings."""

import numpy as np

from app.historian.steady.channels import Channel
from app.reading.series import Mask, Series, Times

_JUMP_IN_NOISE = 10.0
_FEWEST_REPEATS = 3
_JUMP_IN_DIGITS = 2.5


def are_partly_dead(channel: Channel, good: Series, ends: Times, length: int) -> Mask:
    """Whether both dead and live samples stand in the span before each end. Dead ones may do alone."""
    dead = _dead_samples(channel, good)
    if not dead.any():
        return np.zeros(len(ends), dtype=bool)
    lower = np.maximum(np.searchsorted(good.times, ends - length, "right") - 1, 0)
    upper = np.maximum(np.searchsorted(good.times, ends), lower)
    so_far = np.append(0, np.cumsum(dead))
    count = so_far[upper] - so_far[lower]
    comes_and_goes = np.count_nonzero(dead[1:] & ~dead[:-1]) >= _FEWEST_REPEATS
    is_never_true = ((good.values[lower] == channel.signal.offset) | comes_and_goes) & (not channel.may_be_flat)
    return np.asarray((count > 0) & ((count < upper - lower) | is_never_true))


def _dead_samples(channel: Channel, good: Series) -> Mask:
    """Runs of one value that begin or end with a jump far beyond the noise of the other samples."""
    values, dead = good.values, np.zeros(len(good), dtype=bool)
    if len(values) < 2 or channel.stopped_below:
        return dead
    zero = channel.signal.offset
    for resting in {zero, float(values.min()), float(values.max())}:
        is_resting = values == resting if good.kinds is None else (values == resting) & (good.kinds == 0)
        if not (1 if resting == zero else _FEWEST_REPEATS) <= is_resting.sum() < len(values):
            continue
        moves = np.abs(np.diff(values[~is_resting]))
        if moves.any():
            least = _JUMP_IN_NOISE * np.median(moves[moves > 0])
        elif resting == zero:  # two values alone, as a reading that flickers between 0 and 0.1 has too
            least = (
                _JUMP_IN_DIGITS
                * abs(channel.signal.scale)
                * _last_digit((values[~is_resting][0] - zero) / channel.signal.scale)
            )
        else:
            continue
        edges = np.flatnonzero(is_resting[1:] != is_resting[:-1])
        jumps = edges[np.abs(values[edges + 1] - values[edges]) > least]
        runs = np.append(0, np.cumsum(is_resting[1:] != is_resting[:-1]))
        dead |= is_resting & np.isin(runs, np.append(runs[jumps], runs[jumps + 1]))
    return dead


def _last_digit(value: float) -> float:
    digits, exponent = f"{value:.9e}".split("e")
    decimals = len(digits.rstrip("0").split(".")[1])
    return float(min(10.0 ** (int(exponent) - decimals), 1.0))
