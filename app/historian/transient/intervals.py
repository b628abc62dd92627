"""From samples to one reading a step. Step `i` ends at `i * step`, whatever has arrived, so batches do not matter.

A reading's outputs are means over its step. Its inputs and disturbances are where they stood at the end.
"""

from collections.abc import Mapping

import numpy as np

from app.historian.steady.channels import Channel
from app.historian.steady.detection import Detector, Used
from app.historian.steady.dropouts import are_partly_dead
from app.historian.steady.grid import cell_means, change_times, good_samples, holds
from app.historian.steady.habits import Habits
from app.historian.steady.lab import LabResult, lab_results, used_with
from app.historian.steady.paths import REACH, with_paths
from app.historian.steady.points import OperatingPoint, as_signs, beyond_in, group_values
from app.historian.steady.steadiness import MIN_COVERAGE
from app.plant.definition import PlantDefinition
from app.reading.series import LATEST, Indexes, Mask, Series, Times, Values

_END_OF_STEP = {"inputs": 0.1, "disturbances": 0.3}
"""The share of a step that says where each stands. A disturbance is the noisier, and the less likely to jump."""


class IntervalCutter(Detector):
    def __init__(self, definition: PlantDefinition) -> None:
        super().__init__(definition)
        self.online = [channel for channel in self.online if not self._is_slow(channel)]

    def _is_slow(self, channel: Channel) -> bool:
        """Waiting for such an analyser would keep every other reading from the optimiser."""
        return channel.is_output and not channel.may_be_silent and self.grid.max_gap(channel) > self.grid.window

    def needed(self, channel: Channel, start: int, end: int) -> tuple[int, int]:
        return super().needed(channel, start - (0 if channel.is_output else REACH * self.step), end)

    def detect(self, samples: Mapping[str, Series], start: int, end: int, used: Used) -> list[OperatingPoint]:
        data = self.prepare(samples)
        points = self.cut(data, start, end, used)
        return with_paths(points, data, self.step, [self.step if point.period else 0 for point in points])

    def cut(self, data: Mapping[Channel, Series], start: int, end: int, used: Used) -> list[OperatingPoint]:
        """The readings, as yet without their paths."""
        if not all(len(data[channel]) or channel.runs_with for channel in self.online):
            return []
        points = self._readings(data, self._new_ends(data, start, end, used)) + self._results(data, start, end, used)
        return sorted(points, key=lambda point: point.time or 0)

    def _new_ends(self, data: Mapping[Channel, Series], start: int, end: int, used: Used) -> Times:
        """Of the steps that have a sample, are over, and have not been used."""
        newest = max(int(data[channel].times[-1]) for channel in self.online if len(data[channel]))
        stamps = np.concatenate([data[channel].between(start - self.step, end).times for channel in self.online])
        ends = (np.unique(stamps // self.step) + 1) * self.step
        ends = ends[(ends >= start) & (ends <= min(end, newest))]
        is_free = np.ones(len(ends), dtype=bool)
        for since, until in used.periods:
            is_free[np.searchsorted(ends, since, "right") : np.searchsorted(ends, until + self.step)] = False
        return ends[is_free]

    def _readings(self, data: Mapping[Channel, Series], ends: Times) -> list[OperatingPoint]:
        values, is_whole = self._values(data, self.online, ends)
        outputs = [channel for channel in self.online if channel.is_output]
        steps = {c.name: Habits.of(c, good_samples(data[c]), ends, self.grid).steps for c in outputs if len(ends)}
        return [
            OperatingPoint(
                end,
                self._grouped(values, place),
                period=(end - self.step, end),
                beyond=beyond_in(data, self.online, end - self.step, end - 1),
                may_repeat=[name for name, own in steps.items() if own[place]],
            )
            for place, end in enumerate(ends.tolist())
            if is_whole[place]
        ]

    def _results(self, data: Mapping[Channel, Series], start: int, end: int, used: Used) -> list[OperatingPoint]:
        """A reading of their own for the lab's and slow analysers' results, at the moment that they were drawn."""
        drawn: dict[int, dict[str, LabResult]] = {}
        for mark, result in self._new_results(data, start, end, used).items():
            drawn.setdefault(result.time, {})[mark] = result
        points = []
        for time, results in drawn.items():
            # Outputs that are learned one by one need no company, and would count twice.
            names = {result.channel.variable for result in results.values()}
            company = used_with(self.definition, names) if self.definition.tuning.learn == "functions" else set()
            wanted = [channel for channel in self.online if not channel.is_output or channel.variable in company]
            values, is_whole = self._values(data, wanted, np.array([time]))
            values |= {result.channel: np.array([result.value]) for result in results.values()}
            if is_whole[0]:
                beyond = as_signs({result.channel: [result.side] for result in results.values()})
                points.append(OperatingPoint(time, self._grouped(values, 0), marks=list(results), beyond=beyond))
        return points

    def _new_results(self, data: Mapping[Channel, Series], start: int, end: int, used: Used) -> dict[str, LabResult]:
        """By their marks. An analyser gives at most one a step."""
        found: dict[str, LabResult] = {}
        for channel in (channel for channel in self.channels if channel not in self.online):
            for result in lab_results(channel, data[channel], self.grid.window):
                mark = result.mark if channel.is_lab_result else f"slow {channel.name} {result.time // self.step}"
                found.setdefault(mark, result)
        found = {mark: result for mark, result in found.items() if start <= result.time <= end}
        taken = used.find_marks(list(found)) if found else set()
        return {mark: result for mark, result in found.items() if mark not in taken}

    def _grouped(self, values: Mapping[Channel, Values], place: int) -> dict:
        # Ten digits drop the rounding of the sums, so that a flat 4.6 comes back as 4.6.
        return group_values(self.channels, {channel: float(f"{row[place]:.10g}") for channel, row in values.items()})

    def _values(
        self, data: Mapping[Channel, Series], channels: list[Channel], ends: Times
    ) -> tuple[dict[Channel, Values], Mask]:
        """For the step before each end, and whether it can be used. An output that is down or frozen is NaN."""
        values, is_whole = {}, np.full(len(ends), True)
        for channel in channels if len(ends) else ():
            series, edges = data[channel], np.column_stack([ends - self.step, ends]).ravel()
            stands_until, complete_until = holds(channel, series, self.grid)
            near = slice(max(int(np.searchsorted(series.times, edges[0])) - 1, 0), None)
            known, bad, means = (table[::2] for table in cell_means(series.take(near), stands_until[near], edges))
            is_resting = _has_rested(data[channel.runs_with], ends, self.step) if channel.runs_with else False
            is_whole &= (ends <= complete_until) & (known + bad * channel.is_output >= MIN_COVERAGE) | is_resting
            if channel.is_output:
                is_read = (known >= MIN_COVERAGE) & self._is_live(channel, series, ends)
                values[channel] = np.where(is_read & np.logical_not(is_resting), means, np.nan)
            elif is_whole.any():
                values[channel] = _at_the_end(series, ends, max(round(_END_OF_STEP[channel.role] * self.step), 1))
        return values, is_whole

    def _is_live(self, channel: Channel, series: Series, ends: Times) -> Mask:
        """Whether it has a sample of its own in each step, and has changed within a window or has reason not to."""
        good = good_samples(series)
        is_alive = ~are_partly_dead(channel, good, ends, self.step)
        if channel.may_be_silent or not len(good):
            return is_alive
        habits = Habits.of(channel, good, ends, self.grid)
        may_be_true = (_count(change_times(good), ends, self.grid.window) > 0) | (habits.steps > 0) & habits.may_repeat
        if good.kinds is not None:
            may_be_true |= _count(good.times[good.kinds != 0], ends, self.step) > 0
        return np.asarray((_count(good.times, ends, self.step) > 0) & may_be_true & is_alive)


def detector_for(definition: PlantDefinition) -> Detector:
    return (IntervalCutter if definition.steady_state.uses_transients else Detector)(definition)


def _count(times: Times, ends: Times, span: int) -> Indexes:
    return np.searchsorted(times, ends) - np.searchsorted(times, ends - span)


def _has_rested(unit: Series, ends: Times, span: int) -> Mask:
    """Whether it was stopped at any time in the span before each end."""
    stops = np.append(0, np.cumsum(unit.values == 0))
    standing = np.maximum(np.searchsorted(unit.times, ends - span, "right") - 1, 0)
    return np.asarray(stops[np.searchsorted(unit.times, ends)] > stops[standing])


def _at_the_end(series: Series, ends: Times, span: int) -> Values:
    """The mean over a short span before each end, with the last good value in place of a bad one."""
    good = series.take(~np.isnan(series.values))
    first = max(int(np.searchsorted(good.times, ends[0] - span)) - 1, 0)
    good, edges = good.take(slice(first, None)), np.column_stack([ends - span, ends]).ravel()
    return cell_means(good, np.append(good.times[1:], LATEST), edges)[2][::2]
