"""Whether a switch pays. In each future, and for each way that its gain may turn out, it stays as long as is best:

    worth = mean over those of  max over the stay (the gain summed over it)  -  the cost of the switch

The stay is at least the units' run times, and ends when the line-up can no longer meet the limits. Since a switch that
turns out badly is undone, doubt about its gain adds to its worth. That is why a unit of which little is known is tried.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from app.optimizer.choosing import constants
from app.optimizer.choosing.rule.reading import draws
from app.optimizer.choosing.switching.futures import Futures
from app.optimizer.choosing.switching.plans import Plan, Planner
from app.optimizer.choosing.switching.tables import Table
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.room import Roster
from app.plant.layout import Array
from app.plant.switching.units import Flags


@dataclass(frozen=True)
class Outlook:
    surrogate: Surrogate
    table: Table
    roster: Roster
    futures: Futures
    _plans: dict[bytes, list[Plan | None]] = field(default_factory=dict)

    def worth(self, running: Flags, gain: float, doubt: float, cost: float) -> float:
        """`gain` is today's, and `doubt` the deviation by which a trial may change it. `cost` is times seconds."""
        futures, level_of = self.futures, self._levels[1]
        gains, must_leave, must_come = self._at_each_level(running, gain)
        gains, must_leave, must_come = gains[level_of], must_leave[level_of], must_come[level_of]
        slots = np.arange(level_of.shape[1])
        least = max(self._least_stay(running) / futures.slot, 1)
        is_foreseen = slots < np.maximum(futures.lengths, least)[:, None]
        is_open = ~np.logical_or.accumulate(must_leave | must_come, axis=1) & is_foreseen
        is_open[:, 0] = True
        is_last = is_open & ~np.pad(is_open[:, 1:], ((0, 0), (0, 1)))
        # If a limit is going to need this switch anyway, making it early costs no start.
        is_free = is_last & np.pad(must_come[:, 1:] & is_foreseen[:, 1:], ((0, 0), (0, 1)))
        may_end = np.where(is_free.any(axis=1, keepdims=True), is_free, is_open & (slots + 1 >= least) | is_last)

        luck = doubt * draws(1)[0][:, None, None]
        totals = np.cumsum(gains + luck, axis=2) * futures.slot - cost * ~is_free
        return float(np.where(may_end, totals, -np.inf).max(axis=2).mean(axis=0) @ futures.weights)

    def leaves_a_reserve(self, running: Flags) -> bool:
        """Whether, while their run times bar these units from switching back, the others can meet what may come."""
        units, roster = self.surrogate.problem.statement.units, self.roster
        is_switched = running != roster.running
        barred_for = np.where(running, units.min_run, units.min_rest)[is_switched].max(initial=0.0)
        if not barred_for or self.futures.stand_still:
            return True
        free = ~roster.is_kept & (roster.wait <= self.futures.slot)
        for disturbances in self.futures.extremes(barred_for):
            table = self.table.under(self.surrogate, disturbances)
            after = Planner(self.surrogate, table, running).safest(free & ~is_switched)
            if after is not None and after.misses.any():
                before = Planner(self.surrogate, table, roster.running).safest(free)
                if before is not None and after.misses_more_than(before):
                    return False
        return True

    def _least_stay(self, running: Flags) -> float:
        units, clock = self.surrogate.problem.statement.units, self.surrogate.problem.clock
        run_times = np.where(running, units.min_run, units.min_rest)[running != self.roster.running]
        return float(
            np.fmax(run_times.max(initial=0.0), constants.TRIAL * np.nan_to_num(clock.interval, nan=self.futures.slot))
        )

    def _at_each_level(self, running: Flags, gain: float) -> tuple[Array, Flags, Flags]:
        """The gain; where the limits bar the new line-up; and where they bar only the present one."""
        if len(self._levels[0]) == 1:
            return np.array([gain]), np.array([False]), np.array([False])
        before, after = self._held_at(self.roster.running), self._held_at(running)

        def are_barred(plans: list[Plan | None]) -> Flags:
            return np.array([plan is None or plans[0] is None or plan.misses_more_than(plans[0]) for plan in plans])

        gains = np.array([old.cost - new.cost if old and new else 0.0 for old, new in zip(before, after, strict=True)])
        return gains - gains[0] + gain, are_barred(after), are_barred(before) & ~are_barred(after)

    def _held_at(self, running: Flags) -> list[Plan | None]:
        if running.tobytes() not in self._plans:
            self._plans[running.tobytes()] = [each.held_at(running, is_exact=False) for each in self._planners]
        return self._plans[running.tobytes()]

    @cached_property
    def _planners(self) -> list[Planner]:
        tables = [self.table, *(self.table.under(self.surrogate, each) for each in self._levels[0][1:])]
        return [Planner(self.surrogate, table, self.roster.running) for table in tables]

    @cached_property
    def _levels(self) -> tuple[Array, NDArray[np.intp]]:
        """A few values of the disturbances that cover the futures, the present first; and the nearest to each slot."""
        paths = self.futures.paths
        points = paths.reshape(paths.shape[0] * paths.shape[1], paths.shape[2])
        scaled, chosen = points / (np.ptp(points, axis=0) + 1e-300), [0]
        while len(chosen) < constants.FUTURE_LEVELS and (distances := cdist(scaled, scaled[chosen]).min(axis=1)).any():
            chosen.append(int(np.argmax(distances)))
        return points[chosen], cdist(scaled, scaled[chosen]).argmin(axis=1).reshape(paths.shape[:2])
