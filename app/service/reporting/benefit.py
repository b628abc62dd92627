"""Adds up what each measurement gained, for as long as it counts."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy as np

from app.optimizer.problem.ramp import longest_ramp
from app.optimizer.records import Estimate
from app.optimizer.valuing.sums import Excess, Gains
from app.plant.definition import PlantDefinition
from app.plant.layout import Array
from app.plant.parsing import parse_definition
from app.plant.rates import split_rate
from app.service.context import Service
from app.service.reporting.limits import TimePastLimits
from app.service.reporting.records import Benefit, RunningTotal
from app.service.reporting.timeline import Indexes, Timeline
from app.service.terms import Terms

CURVE_POINTS = 200


@dataclass
class Tally:
    """Windows learn from the same early measurements, so their errors are added as if they were one error."""

    timeline: Timeline
    start: float
    end: float
    unit: str | None  # of the objective at the end of the period
    total: Array = field(default_factory=lambda: np.zeros(2))  # mean and sd
    by_mode: dict[str, Array] = field(default_factory=lambda: defaultdict(lambda: np.zeros(2)))
    curve: list[RunningTotal] = field(default_factory=list)
    past_limits: TimePastLimits = field(default_factory=TimePastLimits)
    below_baseline: float = 0.0
    seconds_counted: float = 0.0
    measurements: int = 0
    not_valued: int = 0
    in_other_units: int = 0

    def add_up(self, service: Service, ask: Callable[..., Any], noise: Mapping[str, float], lead: float) -> None:
        """`ask` runs a job of the solver's. Each is short, so that no plant waits long for its setpoint.

        Rolling means also need the measurements of `lead` seconds before the period.
        """
        timeline = self.timeline
        until_next = np.append(timeline.times[1:], np.inf)
        may_count = (timeline.baseline_of >= 0) & (timeline.times < self.end) & (until_next >= self.start - lead)
        stride = 1 + int(may_count.sum()) // CURVE_POINTS
        for window in timeline.windows():
            if not len(wanted := window[may_count[window]]):
                continue
            with service.database.read() as connection:
                documents = timeline.log.documents(connection, set(timeline.terms_of(wanted)))
            definitions = {terms: parse_definition(json.loads(text)) for terms, text in documents.items()}
            for places in _stretches(timeline, wanted, definitions):
                own = [definitions[terms] for terms in timeline.terms_of(places)]
                with service.database.read() as connection:
                    stretch = timeline.stretch(connection, window, places, documents, _valued_outputs(own[-1]))
                self._add(places, own, until_next[places], stride, *ask("value", stretch, noise))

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
            self.past_limits.add(excess, times, seconds, self.timeline.is_flagged[places], since)

        (amount, per), (wanted_amount, _) = split_rate(definitions[-1].objective_unit), split_rate(self.unit)
        weights = seconds / per if per else 1.0 * (times >= self.start)
        if amount and amount != wanted_amount:
            self.in_other_units += int(np.count_nonzero(weights))
            return
        is_valued = ~np.isnan(gains.mean)
        earned = np.nan_to_num(gains.mean) * weights
        self.measurements += int(np.count_nonzero(weights * is_valued))
        self.not_valued += int(np.count_nonzero(weights * ~is_valued))
        self.seconds_counted += seconds[is_valued].sum()
        self.below_baseline -= np.minimum(earned, 0).sum()

        def sum_of(which: Any) -> Array:
            return np.array([earned[which].sum(), gains.sd_of_sum(weights * which)])

        modes, order = np.array([item.mode for item in definitions]), np.arange(len(places))
        for mode in np.unique(modes[weights > 0]).tolist():
            self.by_mode[mode] += sum_of(modes == mode)
        if not self.curve and weights.any():
            self.curve.append(RunningTotal(time=_moment(max(times[weights > 0][0], self.start)), mean=0, sd=0))
        for index in np.flatnonzero(weights > 0)[::-1][::stride][::-1].tolist():
            mean, sd = self.total + sum_of(order <= index)
            self.curve.append(RunningTotal(time=_moment(ends[index] if per else times[index]), mean=mean, sd=sd))
        self.total += sum_of(order >= 0)

    def benefit(self) -> Benefit:
        amount, per = split_rate(self.unit)
        return Benefit(
            total=_estimate(self.total),
            unit=amount,
            is_rate=per is not None,
            below_baseline=self.below_baseline,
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


def _stretches(timeline: Timeline, places: Indexes, definitions: Mapping[Terms, PlantDefinition]) -> list[Indexes]:
    """Runs of measurements that one set of GPs can value."""
    shapes = {terms: _shape_of(definition) for terms, definition in definitions.items()}
    keys = list(zip(map(shapes.get, timeline.terms_of(places)), timeline.baseline_of[places].tolist(), strict=True))
    return np.split(places, [index for index in range(1, len(keys)) if keys[index] != keys[index - 1]])


def _shape_of(definition: PlantDefinition) -> object:
    variables = {**definition.inputs, **definition.disturbances, **definition.outputs}
    sizes = [(name, getattr(spec, "size", None)) for name, spec in variables.items()]
    named = _valued_outputs(definition)
    return sizes, len(definition.inputs), len(definition.outputs), named, definition.objective_unit


def _valued_outputs(definition: PlantDefinition) -> set[str]:
    return set(re.findall(r"\w+", definition.objective.expression)).intersection(definition.outputs)


def _estimate(mean_and_sd: Array) -> Estimate:
    return Estimate(mean=mean_and_sd[0], sd=mean_and_sd[1])


def _moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
