"""Where the runs ended."""

from collections.abc import Sequence

import numpy as np

from app.optimizer.records import Record
from app.plant.compiled import compile_plant
from app.plant.definition import PlantDefinition
from app.rehearsal.spread import PERCENTILES
from app.rehearsal.trial import Trial


class InputRecord(Record):
    unit: str | None
    start: float
    likely: float
    """In the run that ended nearest to all the others."""
    low: float
    """With `high`, the range that holds 9 runs in 10. For a unit, of those in which it runs; 0 if there are none."""
    high: float
    stopped_share: float | None
    """Of the runs. Null for an input that cannot stop."""


def likely_setpoint(definition: PlantDefinition, trials: Sequence[Trial]) -> dict[str, InputRecord]:
    """One run's own setpoint, since each input's median might together break a limit or miss a demand."""
    plant, ends = compile_plant(definition), np.array([trial.last_setpoint for trial in trials])
    statement = plant.statement
    places = ends / np.where(statement.upper > statement.lower, statement.upper - statement.lower, 1.0)
    typical = ends[np.argmin([np.linalg.norm(places - place, axis=1).sum() for place in places])]
    may_stop = [item.may_stop for spec in definition.inputs.values() for item in spec.ranges]
    found = {}
    for index, (name, label) in enumerate(zip(statement.inputs.names, statement.inputs.labels, strict=True)):
        is_stopped, likely = (ends[:, index] == 0) & may_stop[index], typical[index]
        running = ends[~is_stopped, index] if not is_stopped.all() else np.zeros(1)
        low, _, high = np.percentile(running, PERCENTILES, method="nearest")
        if likely in running:
            low, high = min(low, likely), max(high, likely)
        found[label] = InputRecord(
            unit=definition.inputs[name].unit,
            start=plant.reference[index],
            likely=likely,
            low=low,
            high=high,
            stopped_share=is_stopped.mean() if may_stop[index] else None,
        )
    return found
