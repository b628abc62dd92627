"""The older measurements that a step needs for the limits on rolling means, however long their windows are."""

import zlib

import numpy as np

from app.optimizer.problem import constants
from app.optimizer.problem.history import RECENT
from app.optimizer.problem.problem import Problem


def ids_over_the_windows(problem: Problem) -> list[int]:
    """An even sample of the last two windows. A limit that is seldom read also keeps the readings that it has."""
    windows, clock = problem.windows, problem.clock
    ids = np.array([m.id for m in problem.measurements])
    wanted: set[int] = set()
    for window in np.unique(windows[windows > 0]).tolist():
        count = 2 * window / clock.interval
        wanted.update(_one_from_each_run(max(ids.max() - count, 1), ids.max() - RECENT / 2, count))
        is_read = ~np.isnan(problem.values[:, windows == window])
        is_scarce = is_read[:, is_read.mean(axis=0) < 0.5].any(axis=1) & (clock.seconds > clock.now - 2 * window)
        wanted.update(ids[is_scarce][-constants.AVERAGED_POINTS :].tolist())
    return sorted(wanted)


def _one_from_each_run(first: float, last: float, count: float) -> list[int]:
    """Its place in the run is haphazard, so that no cycle is always met at one phase, and the same at every step."""
    length = 2 ** int(max(np.ceil(np.log2(count / constants.AVERAGED_POINTS)), 0))
    runs = range(int(first // length), int(last // length))
    return [run * length + 1 + zlib.crc32(run.to_bytes(8)) % length for run in runs]
