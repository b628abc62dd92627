"""Why a sound output may repeat its value: it is rounded, or it comes from an analyser with a cycle of its own.

Both show in its last few changes. Arrays have an entry for each moment that is asked about.
"""

from dataclasses import dataclass

import numpy as np

from app.historian.steady.channels import Channel
from app.historian.steady.grid import Grid, changes
from app.reading.series import Mask, Series, Times, Values

WINDOWS_REMEMBERED = 24
_CHANGES_LOOKED_AT = 8
_SLOW = 0.2  # of a window, between two changes
_EQUAL_RESULTS = 5  # in a row, that chance may bring
_OFF_THE_BEAT = 0.25  # of a cycle
_PLAINLY_COARSE, _COARSEST = 0.02, 0.5  # steps, as shares of the reading


@dataclass(frozen=True)
class Habits:
    may_repeat: Mask
    steps: Values
    """In which it is rounded, if noise seldom crosses one; otherwise 0."""
    cycles: Times
    """From one result to the next; 0 if it has no cycle."""

    @classmethod
    def of(cls, channel: Channel, good: Series, moments: Times, grid: Grid) -> "Habits":
        moves = changes(good)
        habits = cls(np.zeros(len(moments), dtype=bool), np.zeros(len(moments)), np.zeros(len(moments), dtype=np.int64))
        latest = np.searchsorted(moves.times, moments, "right") - 1
        in_the_window = latest - np.searchsorted(moves.times, moments - grid.window, "right") + 1
        if (
            channel.may_be_flat
            or not (seldom := (in_the_window <= _CHANGES_LOOKED_AT) & (latest >= 0)).any()
            or len(moves) < 2
        ):
            return habits

        # At the start of a recording, the changes that follow must do.
        newest = np.maximum(latest[seldom], min(_CHANGES_LOOKED_AT, len(moves) - 1))
        places = newest[:, None] - np.arange(_CHANGES_LOOKED_AT)
        is_seen = places > 0
        sizes = np.ma.array(np.abs(np.diff(moves.values))[places.clip(1) - 1], mask=~is_seen)
        waits = np.ma.array(-np.diff(moves.times[places.clip(0)], axis=1), mask=~is_seen[:, 1:])
        level, unchanged_for = moves.values[latest[seldom]], moments[seldom] - moves.times[latest[seldom]]

        step, shortest = sizes.min(axis=1).filled(np.inf), waits.min(axis=1).filled(0)
        single_steps = (sizes <= 1.01 * step[:, None]).sum(axis=1).filled(0)
        flickers = single_steps >= np.maximum(2, sizes.count(axis=1) / 2)
        counts = sizes / step[:, None]
        is_on_a_grid = (np.abs(counts - np.ma.round(counts)) < 0.01).all(axis=1).filled(False) & (
            sizes.count(axis=1) > 2
        )
        was_lively = waits.sum(axis=1).filled(0) <= grid.window
        is_coarse = flickers | (is_on_a_grid & ~was_lively & (step >= _PLAINLY_COARSE * np.abs(level)))
        is_coarse &= (step <= _COARSEST * np.abs(level)) & (unchanged_for < WINDOWS_REMEMBERED * grid.window)
        usual = np.ma.median(waits, axis=1).filled(0)
        is_slow = (latest[seldom] > 0) & (usual >= _SLOW * grid.window) & (unchanged_for < _EQUAL_RESULTS * usual)

        beats = waits / np.maximum(shortest, 1)[:, None]
        is_regular = (np.abs(beats - np.ma.round(beats)) <= _OFF_THE_BEAT).all(axis=1).filled(False)
        is_regular &= (shortest >= _SLOW * grid.window) & (waits.count(axis=1) > 2 * is_coarse)
        samples = np.diff(np.searchsorted(good.times, [moments[seldom] - shortest, moments[seldom]], "right"), axis=0)[
            0
        ]

        is_alive = level != channel.signal.offset  # an instrument that is dead reads 0
        habits.may_repeat[seldom] = (is_coarse | is_slow) & is_alive
        habits.steps[seldom] = np.where(is_coarse, step, 0.0)
        habits.cycles[seldom] = shortest * (is_regular & (samples > 1) & habits.may_repeat[seldom])
        return habits

    def first_results(self, change_times: Times, starts: Times, slack: int) -> Times:
        """When the first result after each start came, or is due. One that equals the last shows as no change."""
        following = np.searchsorted(change_times, starts)
        last, cycles = change_times[np.maximum(following - 1, 0)], np.maximum(self.cycles, 1)
        due = last - (last - starts - slack) // cycles * cycles + slack
        changed = np.append(change_times, np.iinfo(np.int64).max)[following]
        return np.where(self.cycles > 0, np.minimum(due, changed), starts)
