"""Rows that follow each other too closely to be steady states, as in a plant's own export of its readings."""

from collections.abc import Sequence

import numpy as np

from app.historian.steady.channels import channels
from app.historian.steady.paths import with_paths
from app.historian.steady.points import OperatingPoint
from app.plant.definition import PlantDefinition
from app.reading.series import Series, microseconds


def rows_with_paths(definition: PlantDefinition, points: Sequence[OperatingPoint]) -> Sequence[OperatingPoint]:
    """Each row's inputs and disturbances are taken to have stood since the row before."""
    timing = definition.steady_state
    if not timing.uses_transients or len(points) < 2 or any(point.time is None for point in points):
        return points
    points = sorted(points, key=lambda point: point.time or 0)
    times, step = np.array([point.time for point in points]), max(microseconds(timing.step), 1)
    if np.median(np.diff(times)) >= microseconds(timing.settling):
        return points
    since, data = np.append(times[0] - step, times[:-1]), {}
    for channel in (channel for channel in channels(definition) if not channel.is_output):
        values = np.array([point.value_of(channel) for point in points])
        if not np.isnan(values).all():
            data[channel] = Series(since, values)
    return with_paths(points, data, step, [step] * len(points))
