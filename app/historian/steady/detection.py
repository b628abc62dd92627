"""From samples to steady operating points."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from app.historian.steady import compression, noise
from app.historian.steady.channels import Channel, channels
from app.historian.steady.grid import CELLS, Grid, Track
from app.historian.steady.habits import WINDOWS_REMEMBERED
from app.historian.steady.lab import LabResult, lab_results, used_with
from app.historian.steady.paths import REACH, with_paths
from app.historian.steady.points import OperatingPoint, as_signs, beyond_in, group_values
from app.historian.steady.steadiness import Judgement, Verdict, judge, waits_for_an_analyser
from app.plant.definition import PlantDefinition
from app.plant.limits import MAX_MAGNITUDE
from app.plant.paths import LAGS, STEPS_TO_SETTLE, Path
from app.reading.series import DAY, Indexes, Mask, Series, microseconds

MIN_SAMPLES_FOR_ERROR = 4
_CELLS_AT_A_TIME = 20_000
_IDLE_WINDOWS = 50
# Data after a window, where there is any, shows a step that began in its last moments.
_CELLS_AHEAD = 5
_VALUES_IN_A_STEP = 10
_SHARE_AT_REST = 0.02  # of a range
_LAGS_TO_SETTLE = int(np.count_nonzero(LAGS <= STEPS_TO_SETTLE))


@dataclass
class Used:
    """What earlier measurements were made of."""

    periods: list[tuple[int, int]] = field(default_factory=list)
    find_marks: Callable[[Collection[str]], set[str]] = lambda marks: set()
    """Tells which of these marks are taken."""


class Detector:
    def __init__(self, definition: PlantDefinition) -> None:
        self.definition = definition
        self.channels = channels(definition)
        self.online = [channel for channel in self.channels if not channel.is_lab_result]
        self.grid = Grid.of(definition.steady_state)
        self.step = max(microseconds(definition.steady_state.step), 1)
        self._loose = [c for c in self.channels if not c.is_output and (c.signal.tolerance or 0) > _at_rest(c)]
        """The inputs and disturbances whose tolerance lets a window pass while the plant still responds to them."""

    def affected(self, first: int, last: int) -> tuple[int, int]:
        """The ends of the windows that samples stamped from `first` to `last` can complete."""
        waits = [self._gap(channel) + microseconds(channel.signal.delay) for channel in self.channels]
        return first - max(waits) - 2 * self.grid.window, last + self.grid.window

    def needed(self, channel: Channel, start: int, end: int) -> tuple[int, int]:
        """The stamps of the samples that windows ending in this span rest on, but for a few before and one after."""
        delay = microseconds(channel.signal.delay)
        back = (self.grid.cells_needed + 1) * self.grid.cell + self._gap(channel)
        if not channel.may_be_flat and not channel.signal.lab:
            back = max(back, (WINDOWS_REMEMBERED + 1) * self.grid.window)
        if self._loose and not channel.is_output:
            back += REACH * self.step + self.grid.windows_in_period * self.grid.window
        return start + delay - back, end + delay + _CELLS_AHEAD * self.grid.cell

    def _gap(self, channel: Channel) -> int:
        return self.grid.window // 2 if channel.may_be_silent or channel.signal.lab else self.grid.max_gap(channel)

    def prepare(self, samples: Mapping[str, Series]) -> dict[Channel, Series]:
        """In process terms, and as the historian means them between samples. What is in doubt is bad."""
        data = self._as_stated(samples)
        gaps = [doubt.gap for doubt in compression.doubts(data, self.grid)]
        for channel in {gap.channel for gap in gaps}:
            data[channel] = compression.without_doubts(data[channel], [gap for gap in gaps if gap.channel is channel])
        return data

    def doubts(self, samples: Mapping[str, Series]) -> list[compression.Doubt]:
        return compression.doubts(self._as_stated(samples), self.grid) if self._open_gaps(samples) else []

    def with_whole_gaps(self, samples: Mapping[str, Series], start: int, first: int, last: int) -> tuple[int, int]:
        """Samples from `start` on can say what a compressed tag did before them. That widens the windows `affected`."""
        told = compression.time_to_tell(self.grid)
        for gap in self._open_gaps(samples):
            if gap.start <= last and gap.end + told + self.grid.window >= start:
                first, last = min(first, max(gap.start, gap.end - 7 * DAY)), max(last, gap.end + told)
        for channel in (channel for channel in self.channels if channel.is_linear):
            times = samples.get(channel.key, Series()).times
            if 0 < (following := int(np.searchsorted(times, start))) < len(times):
                earliest = int(times[following]) - compression.longest_line(channel)
                first = min(first, max(int(times[following - 1]), earliest) - microseconds(channel.signal.delay))
        return first, last

    def _open_gaps(self, samples: Mapping[str, Series]) -> list[compression.Gap]:
        causes = [channel for channel in self.channels if not channel.is_output]
        data = {channel: channel.in_process_terms(samples.get(channel.key, Series())) for channel in causes}
        return list(compression.open_gaps(data, self.grid))

    def _as_stated(self, samples: Mapping[str, Series]) -> dict[Channel, Series]:
        data = {channel: channel.in_process_terms(samples.get(channel.key, Series())) for channel in self.channels}
        spacing = self.grid.cell
        if self.definition.steady_state.uses_transients:
            spacing = max(min(spacing, self.step // _VALUES_IN_A_STEP), 1)
        return {c: compression.with_lines(c, each, spacing) if c.is_linear else each for c, each in data.items()}

    def detect(self, samples: Mapping[str, Series], start: int, end: int, used: Used) -> list[OperatingPoint]:
        """The new points of windows that end in this span. `samples` are ordered and keyed by `Channel.key`."""
        data = self.prepare(samples)
        newest = max((int(series.times[-1]) for series in data.values() if len(series)), default=start)
        labs = [
            result
            for channel in self.channels
            if channel.is_lab_result
            for result in lab_results(channel, data[channel], self.grid.window)
            if start - self.grid.window <= result.time <= end
        ]
        taken = used.find_marks([result.mark for result in labs]) if labs else set()
        labs = sorted((result for result in labs if result.mark not in taken), key=lambda result: result.time)
        periods, points = list(used.periods), []
        for first, last in self._stretches(data, start, min(end, newest)):
            ends = np.arange(first, last + 1)
            stretch = _Stretch(self, data, ends if labs else ends[_unused(ends, periods, self.grid)])
            if not len(stretch.ends):
                continue
            points += stretch.new_periods(periods, labs)
            points += stretch.late_results(labs, periods, newest)
        return self._with_paths_unless_at_rest(sorted(points, key=lambda point: point.time or 0), data)

    def _with_paths_unless_at_rest(
        self, points: list[OperatingPoint], data: Mapping[Channel, Series]
    ) -> list[OperatingPoint]:
        if not self._loose or self.definition.steady_state.settling_time == 0:
            return points

        def has_moved(path: Path | None) -> bool:
            assert path is not None
            recent = {c: np.abs(path.offsets.get(c.name, [0.0])[:_LAGS_TO_SETTLE]).max() for c in self._loose}
            return any(offset > _at_rest(channel) for channel, offset in recent.items())

        spans = [point.period[1] - point.period[0] if point.period else self.grid.window for point in points]
        traced = with_paths(points, data, self.step, spans)
        return [other if has_moved(other.path) else point for point, other in zip(points, traced, strict=True)]

    def _stretches(self, data: Mapping[Channel, Series], start: int, end: int) -> Iterator[tuple[int, int]]:
        """The first and last window of each run of cells that is worth a look. Years without data cost nothing."""
        grid, busy = self.grid, []
        paced = [channel for channel in self.online if grid.samples_needed(channel)]
        for channel in paced or self.channels:
            times, more = data[channel].times, max(grid.samples_needed(channel), 1) - 1
            busy.append(times[more:][times[more:] - times[: len(times) - more] <= grid.window] // grid.cell)
        lowest, highest = -(-start // grid.cell), end // grid.cell
        cells = np.unique(np.concatenate(busy))
        for run in np.split(cells, np.flatnonzero(np.diff(cells) > _IDLE_WINDOWS * CELLS) + 1) if len(cells) else []:
            first, last = max(int(run[0]), lowest), min(int(run[-1]) + CELLS, highest)
            for part in range(first, last + 1, _CELLS_AT_A_TIME):
                yield part, min(part + _CELLS_AT_A_TIME - 1, last)


def _at_rest(channel: Channel) -> float:
    """How far an input or disturbance may have moved, with no need to allow for what is still to come of it."""
    return _SHARE_AT_REST * (channel.span or abs(getattr(channel.signal, "nominal", np.inf)) / 2)


def _unused(ends: Indexes, periods: Sequence[tuple[int, int]], grid: Grid) -> Mask:
    """Which windows overlap none of the periods."""
    moments, free = ends * grid.cell, np.ones(len(ends), dtype=bool)
    for start, end in periods:
        free[np.searchsorted(moments, start, "right") : np.searchsorted(moments, end + grid.window)] = False
    return free


class _Stretch:
    """The steady windows among some that lie close together."""

    def __init__(self, detector: Detector, data: Mapping[Channel, Series], ends: Indexes) -> None:
        self.detector, self.grid = detector, detector.grid
        self.tracks: dict[Channel, Track] = {}
        self.ends = ends
        self._data = data
        judged: list[tuple[Indexes, Judgement]] = []
        rests: Indexes = np.full(len(ends), CELLS)
        for channel in detector.online:
            if not len(self.ends):
                break
            first, last = int(self.ends[0]), int(self.ends[-1])
            track = Track(channel, data[channel], self.grid, first - self.grid.cells_needed, last + _CELLS_AHEAD)
            self.tracks[channel] = track
            unit = self.tracks.get(channel.runs_with) if channel.runs_with else None
            judgement = judge(track, self.ends, unit, rests)
            judged.append((self.ends, judgement))
            is_allowed = judgement.allows_measurement(channel)
            self.ends, rests = self.ends[is_allowed], np.minimum(rests, judgement.rests)[is_allowed]
        # Each of these has a row for each channel and a column for each steady window.
        kept = [(np.searchsorted(ends, self.ends), judgement) for ends, judgement in judged]
        verdicts = np.array([judgement.verdicts[at] for at, judgement in kept])
        self.usable, self.resting = verdicts == Verdict.STEADY, verdicts == Verdict.RESTING
        self.waiting = waits_for_an_analyser(verdicts, np.array([each.is_awaited[at] for at, each in kept], dtype=bool))
        self._judged = kept
        self.levels = np.array([judgement.levels[at] for at, judgement in kept])
        self.leeways = np.array([judgement.leeways[at] for at, judgement in kept])

    def new_periods(self, periods: list[tuple[int, int]], labs: list[LabResult]) -> list[OperatingPoint]:
        """Take the earliest free window each time, with those that follow at the same point. Updates both lists."""
        cell = self.grid.cell
        has_output = (self.usable | self.resting)[[channel.is_output for channel in self.tracks]].any(axis=0)
        free = has_output & ~self.waiting & _unused(self.ends, periods, self.grid)
        positions = {int(self.ends[position]): position for position in np.flatnonzero(free).tolist()}
        points, earliest = [], None
        for end, position in positions.items():
            if earliest is not None and end < earliest:
                continue
            count = 1
            while count < self.grid.windows_in_period and self._continues(position, positions.get(end + count * CELLS)):
                count += 1
            earliest = end + count * CELLS
            period = ((end - CELLS) * cell, (earliest - CELLS) * cell)
            inside = [result for result in labs if period[0] <= result.time <= period[1]]
            labs[:] = [result for result in labs if not period[0] <= result.time <= period[1]]
            points.append(self._point(position, count, inside, period))
            periods.append(period)
        return points

    def _continues(self, first: int, other: int | None) -> bool:
        if other is None or np.any(self.usable[:, first] != self.usable[:, other]):
            return False
        apart = np.abs(self.levels[:, other] - self.levels[:, first]) > self.leeways[:, first]
        return not np.any(apart & self.usable[:, first])

    def late_results(self, labs: list[LabResult], periods: list[tuple[int, int]], newest: int) -> list[OperatingPoint]:
        """A point of their own for results that no new period took, if the plant was steady when they were drawn."""
        has_periods = any(channel.is_output for channel in self.tracks)
        moments = self.ends * self.grid.cell
        drawn: dict[int, list[LabResult]] = {}
        waiting = []
        for result in labs:
            position = int(np.searchsorted(moments, result.time))
            steady = position < len(moments) and moments[position] - self.grid.window <= result.time
            settled = newest - result.time > self.grid.window or any(a <= result.time <= b for a, b in periods)
            if steady and (settled or not has_periods):
                drawn.setdefault(position, []).append(result)
            else:
                waiting.append(result)
        labs[:] = waiting
        return [self._point(position, 1, results, None) for position, results in drawn.items()]

    def _point(
        self, position: int, count: int, labs: Sequence[LabResult], period: tuple[int, int] | None
    ) -> OperatingPoint:
        # A late result repeats only the online outputs that it is of no use without.
        companions = set() if period else used_with(self.detector.definition, {r.channel.variable for r in labs})
        first = int(self.ends[position]) - CELLS
        last = first + count * CELLS
        values: dict[Channel, float] = {}
        batches: list[tuple[str, np.ndarray]] = []
        errors: dict[str, float] = {}
        may_repeat: list[str] = []
        for row, (channel, track) in enumerate(self.tracks.items()):
            if not self.usable[row, position] or (
                channel.is_output and not period and channel.variable not in companions
            ):
                continue
            at, judgement = self._judged[row]
            fresh = slice(judgement.fresh_from[at[position]] - track.first, last - track.first)
            # Twelve digits drop the rounding of the sums, so that a flat 4.6 comes back as 4.6.
            values[channel] = float(f"{track.means[fresh] @ track.known[fresh] / track.known[fresh].sum():.12g}")
            changes = track.count(track.change_times, np.array(last), count * self.grid.window)
            if channel.is_output and changes >= MIN_SAMPLES_FOR_ERROR:
                means = track.means[first - track.first : last - track.first]
                batches.append((channel.variable, means.reshape(CELLS, count).mean(axis=1)))
            habits, place = judgement.habits, at[position]
            may_repeat += [channel.name] * bool(habits.may_repeat[place])
            if (step := habits.steps[place]) and not habits.cycles[place]:  # averaging does not undo that rounding
                errors[channel.variable] = max(errors.get(channel.variable, 0.0), float(step / np.sqrt(12)))
        beyond = beyond_in(self._data, values, first * self.grid.cell, last * self.grid.cell - 1)
        beyond |= as_signs({result.channel: [result.side] for result in labs if result.side})
        for channel in {result.channel for result in labs}:
            values[channel] = float(np.mean([result.value for result in labs if result.channel is channel]))
        estimates = noise.error_of_mean(np.array([means for _, means in batches]).reshape(-1, CELLS))
        for (variable, _), error in zip(batches, estimates.tolist(), strict=True):
            errors[variable] = min(max(errors.get(variable, 0.0), error), MAX_MAGNITUDE)
        grouped = group_values(self.detector.channels, values)
        marks = [result.mark for result in labs]
        return OperatingPoint(
            last * self.grid.cell, grouped, errors, period, marks, beyond=beyond, may_repeat=may_repeat
        )
