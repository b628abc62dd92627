"""What tells an input in a file: it moves in steps, and other tags move after it. An analyser only does the first."""

from collections.abc import Sequence
from itertools import compress, pairwise

import numpy as np

from app.reading.series import Series, Times

_MOVE = 8.0  # in usual changes from one sample to the next, as is the next
_AT_REST = 3.0
_SHORTEST_REST = 10  # samples
_MOST_MOVING = 0.1  # of the samples
_FOLLOWING = 3.0  # how much further a tag moves after a step than before it
_REACHES = (0.1, 0.3)  # for how long, as shares of the usual rest
_MOST_STEPS = 0.75


def look_like_inputs(tags: Sequence[Series]) -> list[bool]:
    steps = [_steps_of(tag) for tag in tags]
    leads = [
        len(own) > 0 and any(_is_followed(own, other) for other in tags if other is not tag)
        for tag, own in zip(tags, steps, strict=True)
    ]
    is_setpoint = [lead and not np.median(np.abs(np.diff(tag.values))) for tag, lead in zip(tags, leads, strict=True)]
    of_setpoints = list(compress(steps, is_setpoint))
    return [
        setpoint or (lead and not _echoes(tag, own, of_setpoints))
        for tag, own, lead, setpoint in zip(tags, steps, leads, is_setpoint, strict=True)
    ]


def _steps_of(tag: Series) -> Times:
    """The last moment before each step. None, unless the tag is level between them."""
    changes, none = np.abs(np.diff(tag.values)), tag.times[:0]
    if len(changes) < 2 * _SHORTEST_REST:
        return none
    noise = np.median(changes)
    moving = np.flatnonzero(changes > _MOVE * noise)
    rests = [(start + 1, end) for start, end in pairwise([-1, *moving, len(changes)]) if end - start >= _SHORTEST_REST]
    if len(rests) < 2 or len(moving) > _MOST_MOVING * len(changes):
        return none
    levels = [tag.values[start : end + 1] for start, end in rests]
    scatter = np.median([np.std(level - level[0]) for level in levels])
    is_level = scatter <= min(_AT_REST * noise, np.std([level.mean() for level in levels]) / _MOVE)
    return tag.times[[end for _, end in rests[:-1]]] if is_level else none


def _is_followed(steps: Times, other: Series) -> bool:
    rest = np.median(np.diff([other.times[0], *steps, other.times[-1]]))
    for reach in rest * np.array(_REACHES):
        earlier, then, later = (np.interp(steps + shift, other.times, other.values) for shift in (-reach, 0, reach))
        if np.mean(np.abs(later - then) > _FOLLOWING * np.abs(then - earlier)) >= _MOST_STEPS:
            return True
    return False


def _echoes(tag: Series, steps: Times, setpoints_steps: Sequence[Times]) -> bool:
    """As a setpoint's own measurement does."""
    near = _SHORTEST_REST / 2 * np.median(np.diff(tag.times))
    moments = np.sort(np.concatenate([steps[:0], *setpoints_steps]))
    return bool(np.mean(moments.searchsorted(steps + near) > moments.searchsorted(steps - near)) >= _MOST_STEPS)
