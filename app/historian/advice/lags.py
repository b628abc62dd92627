"""How long each output takes to follow each cause, from a fit of a dead time and one or two lags to all the data.

Whatever else moves an output, such as a drifting feed or an input that was not named, is taken as a random walk. It
then blurs the fit, and does not pass for a slow response. A time is believed only if both halves of the data give it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.historian.steady.grid import Track, changes
from app.plant.paths import TIME_CONSTANTS
from app.reading.series import Values

_FEWEST_READINGS = 20
_MOST_CAUSES = 20
_MOST_WORK = 1_500_000  # outputs times causes times cells, since an upload waits for the advice
_LONGEST_LAG = 1 / 10  # as a share of the data
_SHORTEST_LAG = 0.1  # cells
_DEAD_SHARES = (0.0, 0.5, 0.85)  # of a dead time and its lag together, from which a fit starts
_MEMORIES = (0.0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98)
_MEMORY_AT_FIRST = 0.9
_CLEAR, _SOME = 30.0, 8.0  # variances of the noise that a fit explains: to be found, and to be confirmed
_STRETCHES = (1 / 1.6, 1.6)
_AGREEING = 1.5  # the most by which the halves may differ, as a factor
_CELLS_OF_SLACK = 3
_RESULTS_ON_THE_WAY = 2
_PASSES = 2


@dataclass(frozen=True)
class Response:
    """Settling times are in microseconds."""

    output: str
    cause: str
    settling: int
    shortest: int  # of those that the data and its two halves give
    longest: int
    is_sure: bool


@dataclass(frozen=True)
class _Fit:
    dead_time: float  # cells, as are the lags
    lags: Values
    gains: Values
    left: Values  # of the news in each reading

    @property
    def squares(self) -> float:
        return float(self.left @ self.left)

    def settling(self, largest_change: float) -> float:
        """Until what is still to come stays under 2% of the output's largest change, so a weak cause counts little."""
        times = np.linspace(0, 3 * TIME_CONSTANTS * self.lags.max(), 600)
        to_come = np.abs(np.exp(-times[:, None] / self.lags) @ self.gains)
        band = np.exp(-TIME_CONSTANTS) * max(largest_change, to_come.max())
        return self.dead_time + float(times[to_come >= band].max(initial=0.0))


@dataclass(frozen=True)
class _Pair:
    """A cause on every cell, and the readings of an output that it has to explain."""

    cause: Values
    times: Values  # in cells
    readings: Values
    memory: float

    def felt(self, dead_time: float, lags: Values) -> Values:
        """A row for each lag: the cause as it has arrived at each reading."""
        cells = np.arange(len(self.cause))
        return np.array([np.interp(self.times - dead_time, cells, _lagged(self.cause, lag)) for lag in lags])

    def tried(self, dead_time: float, lags: Values) -> _Fit:
        """With the best gains."""
        news = _news(np.vstack([self.felt(dead_time, lags), self.readings]), self.memory)
        gains = np.linalg.lstsq(news[:-1] @ news[:-1].T, news[:-1] @ news[-1], rcond=1e-10)[0]
        return _Fit(dead_time, lags, gains, news[-1] - gains @ news[:-1])

    def rough_fit(self) -> _Fit:
        """From a long memory, since a short one would hardly tell a dead time that is near from one that is far."""
        smooth = replace(self, memory=max(self.memory, _MEMORY_AT_FIRST))
        totals = 2.5 ** np.arange(np.log(_LONGEST_LAG * len(self.cause)) / np.log(2.5))
        shapes = [(total * share, np.array([total * (1 - share)])) for total in totals for share in _DEAD_SHARES]
        best = min((smooth.tried(*shape) for shape in shapes), key=lambda fit: fit.squares)
        best = smooth.refined(best.dead_time, best.lags) if smooth.is_clear(best) else best
        return self.tried(best.dead_time, best.lags)

    def refined(self, dead_time: float, lags: Values) -> _Fit:
        from scipy.optimize import least_squares  # here, as it would slow the start of the service

        def shape(logs: Values) -> tuple[float, Values]:
            return float(np.expm1(logs[0])), np.exp(logs[1:])

        bounds = np.log([[1, *[_SHORTEST_LAG] * len(lags)], [len(self.cause) / 2] * (1 + len(lags))])
        start = np.clip(np.log([1 + dead_time, *lags]), bounds[0] + 0.1, bounds[1] - 0.1)
        found = least_squares(lambda logs: self.tried(*shape(logs)).left, start, bounds=bounds, xtol=3e-3, max_nfev=20)
        return self.tried(*shape(found.x))

    def is_clear(self, fit: _Fit, simpler: _Fit | None = None, least: float = _CLEAR) -> bool:
        """Whether it explains more than chance would, beside a simpler fit or none."""
        before = simpler.left if simpler else _news(self.readings, self.memory)
        # Chance explains more where what is left is itself smooth, as a slow drift is.
        noise, change = np.square(np.abs(np.fft.rfft([fit.left, before - fit.left])))
        chance = max(fit.squares, noise @ change / (change.sum() or 1.0))
        return bool((before @ before - fit.squares) * len(before) > least * chance)

    def rivals(self, fit: _Fit) -> list[_Fit]:
        """Of a faster response, a slower one, and one with a lag in place of the dead time: those that fit as well."""
        shapes = [(factor * fit.dead_time, factor * fit.lags) for factor in _STRETCHES]
        tried = [self.tried(*shape) for shape in [*shapes, (0.0, fit.lags + fit.dead_time)]]
        return [rival for rival in tried if not self.is_clear(fit, rival, _SOME)]

    def halves(self, fit: _Fit) -> list["_Pair"]:
        """Each holds half of the moves, and the cut lies where the output rests between two of them."""
        moving = np.abs(np.diff(fit.gains @ self.felt(fit.dead_time, fit.lags)))
        done = np.cumsum(np.square(moving)) / (np.square(moving).sum() or 1.0)
        cut = int(np.searchsorted(done, [0.3, 0.95]).mean())
        parts = slice(None, cut + 1), slice(cut, None)
        return [replace(self, times=self.times[part], readings=self.readings[part]) for part in parts]


def responses(tracks: Sequence[Track]) -> list[Response]:
    """Of each output to each input or disturbance that it clearly follows."""
    causes = {t.channel.name: cells for t in tracks if not t.channel.is_output and (cells := _filled(t)) is not None}
    causes = dict(list(causes.items())[:_MOST_CAUSES])
    most_outputs = _MOST_WORK // max(sum(map(len, causes.values())), 1)
    outputs = [track for track in tracks if track.channel.is_output][:most_outputs]
    return [found for output in outputs for found in _responses_of(output, causes)]


def _responses_of(output: Track, causes: dict[str, Values]) -> Iterator[Response]:
    times, readings = _results(output)
    if len(times) < _FEWEST_READINGS or not np.ptp(readings):
        return
    left = (readings - readings.mean()) / readings.std()
    explained = {name: np.zeros(len(times)) for name in causes}
    fits: dict[str, _Fit] = {}
    # One cause at a time, on what the others leave.
    for name in [*causes] * _PASSES:
        left = left + explained[name]
        pair = _Pair(causes[name], times, left, _memory(left - explained[name]))
        fit = fits.pop(name, None) or pair.rough_fit()
        explained[name] = np.zeros(len(times))
        if pair.is_clear(fit):
            fits[name] = fit = pair.refined(fit.dead_time, fit.lags)
            explained[name] = fit.gains @ pair.felt(fit.dead_time, fit.lags)
        left = left - explained[name]
    largest_change = max(map(np.ptp, explained.values()), default=0.0)
    for name, fit in fits.items():
        pair = _Pair(causes[name], times, left + explained[name], _memory(left))
        if found := _whole_and_halves(pair, fit):
            cells = [each.settling(largest_change) for each in (*found, *pair.rivals(found[0]))]
            # What happens between two results of a slow analyser is not seen.
            cells.append(max(cells[0], _RESULTS_ON_THE_WAY * float(np.median(np.diff(times)))))
            whole, shortest, longest = (round(each * output.grid.cell) for each in (cells[0], min(cells), max(cells)))
            is_sure = _agree(cells) and cells[0] < float(np.ptp(times)) / 2
            yield Response(output.channel.name, name, whole, shortest, longest, is_sure)


def _whole_and_halves(pair: _Pair, rough: _Fit) -> list[_Fit]:
    """Nothing, if a half does not show the response."""
    parts = [pair, *pair.halves(rough)]
    if any(len(part.times) < _FEWEST_READINGS / 2 for part in parts):
        return []
    plain = [part.refined(rough.dead_time, rough.lags) for part in parts]
    if not all(part.is_clear(fit) and fit.gains @ rough.gains > 0 for part, fit in zip(parts, plain, strict=True)):
        return []
    # A second lag, for a slow tail, an overshoot or a slow start, has to earn its place.
    starts = [(rough.dead_time, rough.lags * [0.6, 5]), (rough.dead_time / 2, rough.lags * [0.3, 0.7])]
    richer = min((pair.refined(*start) for start in starts), key=lambda fit: fit.squares)
    if not pair.is_clear(richer, plain[0]):
        return plain
    fits = [richer, *(part.refined(richer.dead_time, richer.lags) for part in parts[1:])]
    is_confirmed = all(part.is_clear(new, old, _SOME) for part, new, old in zip(parts, fits, plain, strict=True))
    return fits if is_confirmed else plain


def _agree(settling_times: Sequence[float]) -> bool:
    return max(settling_times) <= _AGREEING * min(settling_times) + _CELLS_OF_SLACK


def _filled(cause: Track) -> Values | None:
    """Scaled, and from 0. None if it never moves."""
    known = np.flatnonzero(~np.isnan(cause.means))
    if len(known) < _FEWEST_READINGS or not np.ptp(cause.means[known]):
        return None
    cells = np.interp(np.arange(len(cause.means)), known, cause.means[known])
    return np.asarray((cells - cells[0]) / np.ptp(cells))


def _results(output: Track) -> tuple[Values, Values]:
    """The mean time and value of each cell's new results. An analyser's repeated one says nothing of its time."""
    new = changes(output.good)
    times = (new.times - output.edges[0]) / output.grid.cell
    times, values = times[times >= 0], new.values[times >= 0]
    _, cells, counts = np.unique(times.astype(int), return_inverse=True, return_counts=True)
    return np.bincount(cells, times) / counts, np.bincount(cells, values) / counts


def _lagged(cells: Values, lag: float) -> Values:
    from scipy.signal import lfilter  # here, as it would add a fifth to the time that the service takes to start

    kept = np.exp(-1 / lag)
    return np.asarray(lfilter([1 - kept], [1, -kept], cells))


def _news(readings: Values, memory: float) -> Values:
    """What each adds to a running mean of those before. Of a random walk with noise, that is white."""
    from scipy.signal import lfilter

    return np.asarray(lfilter([1], [1, -memory], np.diff(readings)))


def _memory(left: Values) -> float:
    """Of the running mean that best foretells what no cause explains: short, if that drifts more than it scatters."""
    return min(_MEMORIES, key=lambda memory: float(np.square(_news(left, memory)).sum()))
