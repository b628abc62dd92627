"""The starts of units that setpoints asked for.

A restart after a trip or a shutdown is not among them, since the plant would have needed it at its baseline too.
"""

from collections import deque

import numpy as np
from sqlalchemy import Connection

from app.plant.definition import PlantDefinition
from app.plant.layout import Layout
from app.plant.switching.units import Units
from app.service.reporting.timeline import Timeline
from app.store import setpoints

Starts = dict[int, list[str]]
"""The labels of the units that a place of the timeline is the first to show running."""


def starts_of(connection: Connection, timeline: Timeline, definition: PlantDefinition) -> Starts:
    layout = Layout.of(definition.inputs)
    units, starts = Units(definition, layout), Starts()
    if not len(units):
        return starts
    sent = deque(setpoints.sent(connection, timeline.plant_id))
    is_running = np.ones(layout.size, dtype=bool)
    is_wanted, is_called = np.zeros((2, layout.size), dtype=bool)
    for place, inputs in timeline.measured_inputs(connection):
        while sent and sent[0][0] < timeline.revisions[place]:
            was_wanted, is_wanted = is_wanted, units.running(layout.flatten(sent.popleft()[1]))
            is_called = is_wanted & ~is_running & (is_called | ~was_wanted)
        values = layout.flatten(inputs)
        is_running = np.where(np.isnan(values), is_running, units.running(values))
        if (has_started := is_called & is_running).any():
            starts[place] = [layout.labels[unit] for unit in np.flatnonzero(has_started)]
        is_called = is_called & ~is_running
    return starts


def cost_of(labels: list[str] | None, definition: PlantDefinition) -> float:
    """By the definition of their own time."""
    if not labels:
        return 0.0
    layout = Layout.of(definition.inputs)
    return float(Units(definition, layout).start_cost[np.isin(layout.labels, labels)].sum())
