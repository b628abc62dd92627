"""Adds up what each measurement gained, for as long as it counts."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.optimizer.problem.ramp import longest_ramp
from app.optimizer.records import Estimate
from app.optimizer.valuing.sums import FROM_HAND_MOVES, FROM_SETPOINTS, TOTAL, Excess, Gains
from app.plant.definition import PlantDefinition
from app.plant.layout import Array
from app.plant.rates import split_rate
from app.service.context import Service
from app.service.reporting.hands import HandMoves
from app.service.reporting.limits import TimePastLimits
from app.service.reporting.records import Benefit, RunningTotal
from app.service.reporting.starts import Starts, cost_of
from app.service.reporting.stretches import pieces_of
from app.service.reporting.timeline import Indexes, Timeline

CURVE_POINTS = 200


@dataclass(frozen=True)
class _Earnings:
    """Arrays have an entry for each of some measurements."""

    gains: Gains
    weights: Array  # how many times each gain counts
    start_costs: Array

    def sum(self, are_counted: NDArray[np.bool_] | bool = True, parts: Array = TOTAL) -> Array:
        """Its mean and standard deviation."""
        paid = (self.start_costs * are_counted).sum() * (parts @ FROM_SETPOINTS)
        return self.gains.sum(self.weights * are_counted, parts) - np.array([paid, 0.0])


@dataclass
class Tally:
    """Windows learn from the same early measurements, so their errors are added as if they were one error."""

    timeline: Timeline
    hands: HandMoves
    starts: Starts
    start: float
    end: float
    unit: str | None  # of the objective at the end of the period
    total: Array = field(default_factory=lambda: np.zeros(2))  # mean and sd
    from_setpoints: Array = field(default_factory=lambda: np.zeros(2))
    from_hand_moves: Array = field(default_factory=lambda: np.zeros(2))
    by_mode: dict[str, Array] = field(default_factory=lambda: defaultdict(lambda: np.zeros(2)))
    curve: list[RunningTotal] = field(default_factory=list)
    past_limits: TimePastLimits = field(default_factory=TimePastLimits)
    below_baseline: float = 0.0
    start_costs: float = 0.0
    seconds_counted: float = 0.0
    measurements: int = 0
    not_valued: int = 0
    in_other_units: int = 0

    def add_up(self, service: Service, ask: Callable[..., Any], noise: Mapping[str, float], lead: float) -> None:
        """`ask` runs a job of the solver's. Each is short, so that no plant waits long for its setpoint.

        Rolling means also need the measurements of `lead` seconds before the period.
        """
        timeline, until_next = self.timeline, self.timeline.next_times
        may_count = (timeline.baseline_of >= 0) & (timeline.times < self.end) & (until_next >= self.start - lead)
        stride = 1 + int(may_count.sum()) // CURVE_POINTS
        for window in timeline.windows():
            if not len(wanted := window[may_count[window]]):
                continue
            for piece in pieces_of(service, timeline, self.hands, wanted, timeline.evidence(window)):
                places = piece.places
                self._add(places, piece.definitions, until_next[places], stride, *ask("value", piece.packed, noise))

    def _add(
        self,
        places: Indexes,
        definitions: list[PlantDefinition],
        until_next: Array,
        stride: int,
        gains: Gains,
        excesses: list[Excess],
    ) -> None:
        times = self.timeline.times[places]
        ends = np.minimum(np.minimum(until_next, times + [item.stale_after for item in definitions]), self.end)
        seconds = np.maximum(ends - np.maximum(times, self.start), 0)
        for excess in excesses:
            since = self.timeline.since_the_grade_changed[places]
            since = np.where(since < longest_ramp(definitions[excess.places[0]]), since, np.inf)
            self.past_limits.add(excess, times, seconds, since)

        (amount, per), (wanted_amount, _) = split_rate(definitions[-1].objective_unit), split_rate(self.unit)
        weights: Array = seconds / per if per else (times >= self.start).astype(float)
        if amount and amount != wanted_amount:
            self.in_other_units += int(np.count_nonzero(weights))
            return
        is_valued = ~np.isnan(gains.mean)
        earned = np.nan_to_num(gains.mean) * weights
        self.measurements += int(np.count_nonzero(weights * is_valued))
        self.not_valued += int(np.count_nonzero(weights * ~is_valued))
        self.seconds_counted += seconds[is_valued].sum()
        self.below_baseline -= np.minimum(earned, 0).sum()

        started = [self.starts.get(place) for place in places.tolist()]
        start_costs = np.array(list(map(cost_of, started, definitions))) * (times >= self.start)
        self.start_costs += start_costs.sum()
        earnings, counts = _Earnings(gains, weights, start_costs), (weights > 0) | (start_costs > 0)

        modes, order = np.array([item.mode for item in definitions]), np.arange(len(places))
        for mode in np.unique(modes[counts]).tolist():
            self.by_mode[mode] += earnings.sum(modes == mode)
        if not self.curve and counts.any():
            self._mark(max(times[counts][0], self.start), earnings, order < 0)
        for index in np.flatnonzero(counts)[::-1][::stride][::-1].tolist():
            self._mark(ends[index] if per else times[index], earnings, order <= index)
        self.total += earnings.sum()
        self.from_setpoints += earnings.sum(parts=FROM_SETPOINTS)
        self.from_hand_moves += earnings.sum(parts=FROM_HAND_MOVES)

    def _mark(self, seconds: float, earnings: _Earnings, are_counted: NDArray[np.bool_]) -> None:
        mean, sd = self.total + earnings.sum(are_counted)
        from_setpoints = _estimate(self.from_setpoints + earnings.sum(are_counted, FROM_SETPOINTS))
        time = datetime.fromtimestamp(seconds, UTC)
        self.curve.append(RunningTotal(time=time, mean=mean, sd=sd, from_setpoints=from_setpoints))

    def benefit(self) -> Benefit:
        amount, per = split_rate(self.unit)
        return Benefit(
            total=_estimate(self.total),
            from_setpoints=_estimate(self.from_setpoints),
            from_hand_moves=_estimate(self.from_hand_moves),
            unit=amount,
            is_rate=per is not None,
            below_baseline=self.below_baseline,
            start_costs=self.start_costs,
            by_mode={mode: _estimate(total) for mode, total in self.by_mode.items()},
            cumulative=self.curve[::-1][:: 1 + len(self.curve) // (2 * CURVE_POINTS)][::-1],
            measurements=self.measurements,
            seconds_counted=self.seconds_counted,
            baselines=list(self.timeline.baselines),
        )

    def notes(self) -> Iterator[str]:
        if not self.timeline.baselines:
            yield "The plant has not been switched on yet, so it has no baseline and no benefit."
        if self.not_valued:
            yield (
                f"{self.not_valued:,} of the measurements count for nothing: their inputs were far outside the bounds, "
                "the objective had no reading, or their grade had no baseline yet."
            )
        if self.in_other_units:
            yield f"{self.in_other_units:,} of the measurements are left out, as the objective had another unit then."
        if split_rate(self.unit)[1] is None and self.measurements:
            yield "Each measurement counts once, as a batch does. For a rate, give the objective a unit such as EUR/h."


def _estimate(mean_and_sd: Array) -> Estimate:
    return Estimate(mean=mean_and_sd[0], sd=mean_and_sd[1])
