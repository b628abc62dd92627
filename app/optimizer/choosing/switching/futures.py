"""What the disturbances may do next: what they did after the past moments that were most like the present.

So a daily load is expected to go round again, one that hovers to go on hovering, and one that stands to stand.
"""

from dataclasses import dataclass

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.problem.constants import UNTIMED_INTERVAL
from app.optimizer.problem.history import RECENT
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array


@dataclass(frozen=True)
class Futures:
    """s futures of t slots, the first of which is the present. d disturbances."""

    slot: float  # in seconds
    paths: Array  # (s, t, d)
    lengths: Array  # (s,), the slots of each that are foreseen
    weights: Array  # (s,)
    surprise: Array  # (d,), the deviation of one slot's change from the last one's

    @classmethod
    def of(cls, problem: Problem) -> "Futures":
        interval = float(np.nan_to_num(problem.clock.interval, nan=UNTIMED_INTERVAL))
        outlook = max(constants.LEAST_OUTLOOK / interval, problem.tuning.horizon)
        intervals = int(np.ceil(outlook / constants.MOST_SLOTS))
        slot, ahead = intervals * interval, np.arange(int(np.ceil(outlook / intervals)))
        past = _past(problem, intervals)
        if len(past) < 2 or not np.ptp(past, axis=0).any():
            return cls(slot, np.tile(past[0], (1, len(ahead), 1)), np.array([len(ahead)]), np.ones(1), 0 * past[0])

        changes = past[:-1] - past[1:]
        fading = np.cumsum(constants.TREND_FADING**ahead) - 1
        # A single step is no trend.
        trend = np.median([*changes[:2], 0 * changes[0]], axis=0) if len(changes) > 1 else changes[0]
        paths, weights = [past[0] + np.outer(fading, trend)], [constants.NEW_FUTURE]
        likeness = _likeness(past, slot * np.isfinite(problem.clock.now))
        for age in np.argsort(-likeness, kind="stable")[: min(constants.FUTURES, np.count_nonzero(likeness))].tolist():
            paths.append(past[0] + past[age - ahead % age] - past[age])
            weights.append(likeness[age])
        lengths = np.array([constants.SHORT_STAY, *[len(ahead)] * (len(paths) - 1)])
        surprise = _usual(np.diff(changes, axis=0) if len(changes) > 1 else changes)
        return cls(slot, np.array(paths), lengths, np.array(weights) / sum(weights), surprise)

    @property
    def stand_still(self) -> bool:
        return not (self.surprise.any() or (self.paths != self.paths[0, 0]).any())

    def extremes(self, seconds: float) -> Array:
        """(2 * d, d): each disturbance at its highest and lowest within this time, with bad luck."""
        slots = int(np.ceil(seconds / self.slot))
        likely = self.paths[self.weights >= self.weights.max() * constants.NEW_FUTURE / 2, : slots + 1]
        points, margins = (
            likely.reshape(-1, likely.shape[2]),
            np.diag(constants.RESERVE * self.surprise * np.sqrt(slots)),
        )
        return np.vstack([points[points.argmax(axis=0)] + margins, points[points.argmin(axis=0)] - margins])


def _past(problem: Problem, intervals: int) -> Array:
    """(slots, d): the present, and then one slot ago, and so on."""
    space = problem.space
    values, ages = space.measured[-RECENT:, problem.statement.inputs.size :], problem.clock.age[-RECENT:]
    if (space.disturbances != values[-1]).any():  # posted for the interval to come
        values, ages = np.vstack([values, space.disturbances]), np.append(ages + 1, 0)
    wanted = np.arange(0, min(ages[0], RECENT * intervals) + 0.5, intervals)
    return np.reshape([np.interp(wanted, ages[::-1], each[::-1]) for each in values.T], (-1, len(wanted))).T


def _likeness(past: Array, slot: float) -> Array:
    """Of each past moment to the present, in level, trend and time of day. `slot` is 0 if the times are not known."""
    span, likeness = constants.ALIKE_SPAN, np.zeros(len(past))
    if len(past) <= span + 1:
        return likeness
    scale = np.maximum(_usual(past[:-span] - past[span:]) / 2, 0.01 * np.ptp(past, axis=0) + 1e-300)
    ages = np.arange(span, len(past) - 1)
    levels, trends = past[ages] - past[0], past[ages] - past[ages + 1] - (past[0] - past[1])
    hours_apart = (ages * slot / 3600 + 12) % 24 - 12
    unlike = (np.square(levels / scale) + np.square(span / 2 * trends / scale)).mean(axis=1)
    likeness[ages] = np.exp(-0.5 * unlike) * np.maximum(
        np.exp(-0.5 * np.square(hours_apart / constants.ALIKE_HOURS)), 0.2
    )
    return likeness * (likeness > 1e-3)


def _usual(changes: Array) -> Array:
    """Their deviation, without the rare steps."""
    return np.asarray(1.48 * np.median(np.abs(changes), axis=0))
