"""Seeded plant signals, and a small plant for them."""

import numpy as np
from scipy.signal import lfilter

from app.historian.steady.detection import Detector, Used
from app.historian.steady.status import status
from app.plant.parsing import parse_definition
from app.reading.series import SECOND, Series, to_datetime

MINUTE = 60 * SECOND
START = 1_741_000_800 * SECOND  # 2025-03-03 11:20 UTC


def autocorrelated(rng, size, coefficient):
    """Noise with a standard deviation of one and this lag-one autocorrelation."""
    first = coefficient * rng.standard_normal(1)
    return lfilter([np.sqrt(1 - coefficient**2)], [1, -coefficient], rng.standard_normal(size), zi=first)[0]


def every(values, step=MINUTE, start=START):
    return Series(start + step * np.arange(len(values)), np.asarray(values, dtype=float))


def stored(series, how):
    """What a historian keeps of it."""
    if how == "deadband":
        kept, last = [], np.inf
        for index, value in enumerate(series.values.tolist()):
            if abs(value - last) > 1.0 or index - kept[-1] >= 50:
                kept.append(index)
                last = value
        return series.take(np.array(kept))
    return series.take(slice(None, None, 10 if how == "one in ten" else 1))


def document(plant_id="unit", u=None, y=None, more_outputs=None, **more):
    return {
        "id": plant_id,
        "inputs": {"u": {"lower": 0, "upper": 10, **(u or {})}},
        "outputs": {"y": y or {}, **(more_outputs or {})},
        "objective": {"maximize": "y"},
        **more,
    }


def detector(**parts):
    return Detector(parse_definition(document(**parts)))


def detect(finder, samples, used=None):
    times = np.concatenate([series.times for series in samples.values()])
    return finder.detect(samples, int(times.min()), int(times.max()), used or Used())


def waiting(finder, samples):
    return status(finder, samples, max(int(series.times[-1]) for series in samples.values()), None)


def plateaus(levels, minutes=90, seed=0, noise=0.1):
    """An input that steps through the levels, and an output of ten times it with a lag of four minutes."""
    u = np.repeat(np.asarray(levels, dtype=float), minutes)
    lag = np.exp(-1 / 4)
    y = lfilter([1 - lag], [1, -lag], 10 * u, zi=[lag * 10 * u[0]])[0]
    return {"u": every(u), "y": every(y + noise * np.random.default_rng(seed).standard_normal(len(u)))}


def wide_csv(samples, rows=slice(None), zoned=True):
    """Of series that share their times."""
    times = next(iter(samples.values())).times[rows]
    columns = [series.values[rows].tolist() for series in samples.values()]
    lines = [
        ",".join([to_datetime(time, zoned=zoned).isoformat(), *(repr(v) if v == v else "Bad Input" for v in values)])
        for time, *values in zip(times.tolist(), *columns, strict=True)
    ]
    return "\n".join([",".join(["time", *samples]), *lines, ""])
