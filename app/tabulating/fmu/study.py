"""A whole case study in an FMU."""

import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from app.cores import one_thread, progress_bar, usable_cores
from app.plant.definition import PlantDefinition
from app.plant.layout import Array
from app.plant.models.table.variables import variables_of
from app.tabulating.design import cases_by_variable
from app.tabulating.errors import TabulatingError
from app.tabulating.fmu.child import Experiment
from app.tabulating.fmu.running import Outcome, run_cases
from app.tabulating.fmu.wiring import Wire, unpack, wire_up
from app.tabulating.sheet import case_sheet

USUAL_WINDOW, STEPS_PER_WINDOW, STEPS_PER_BATCH = 100.0, 100, 1000
HOPELESS = 16
"""The study ends if this many cases have failed and none has solved."""


@dataclass(frozen=True)
class Study:
    fmu: Path
    cases: int | None
    seed: int
    batch: list[float]
    window: float | None
    step: float | None
    time_limit: float
    jobs: int | None


def run_study(definition: PlantDefinition, study: Study, say: Callable[[str], None]) -> tuple[str, list[str | None]]:
    """The cases as CSV, and for each why it failed, if it did."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        description = unpack(study.fmu, folder)
        wires, notes = wire_up(variables_of(definition), description, is_batch=bool(study.batch))
        for note in notes:
            say(note)
        columns = cases_by_variable(definition, [wire.variable for wire in wires], study.cases, study.seed)
        cases = list(zip(*(values for variable, values in columns if variable.role != "output"), strict=True))
        outcomes = _outcomes(_experiment(folder, description, wires, study), cases, study)
    outputs = [values for variable, values in columns if variable.role == "output"]
    for index, outcome in enumerate(outcomes):
        for table, values in zip(outputs, outcome, strict=True) if isinstance(outcome, list) else ():
            table[index] = values
    failures = [outcome if isinstance(outcome, str) else None for outcome in outcomes]
    return case_sheet(columns, failures), failures


def _experiment(folder: str, description: Any, wires: list[Wire], study: Study) -> Experiment:
    start, stop, step = (
        float(getattr(description.defaultExperiment, key, None) or 0) for key in ("startTime", "stopTime", "stepSize")
    )
    window, stages = study.window or max(stop - start, 0) or USUAL_WINDOW, study.batch
    sizes = sorted({wire.variable.size or 1 for wire in wires if wire.is_by_stage})
    if len(stages) == 1 and sizes:
        stages = [stages[0] / sizes[0]] * sizes[0]
    if other := next((size for size in sizes if size != len(stages)), None):
        raise TabulatingError(f"The batch has {len(stages)} stages, and a variable has {other}. Match --batch to them.")
    usual_step = (
        min(stages) / np.ceil(STEPS_PER_BATCH * min(stages) / sum(stages)) if stages else window / STEPS_PER_WINDOW
    )
    return Experiment(folder, wires, start, study.step or step or float(usual_step), window, stages)


def _outcomes(experiment: Experiment, cases: list[tuple[Array, ...]], study: Study) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    reasons: Counter[str] = Counter()
    arriving = run_cases(experiment, cases, study.jobs or usable_cores(), study.time_limit)
    with one_thread(), progress_bar(len(cases), "cases") as advance, closing(arriving):
        for index, outcome in arriving:
            outcomes[index] = outcome
            reasons.update([outcome] if isinstance(outcome, str) else [])
            advance(1)
            if reasons.total() == len(outcomes) == min(HOPELESS, len(cases)):
                raise TabulatingError(
                    f"The first {len(outcomes)} cases all failed, most often because {reasons.most_common(1)[0][0]}. "
                    "Check the names and units in model.variables, and --window, --step and --time-limit."
                )
    return [outcomes[index] for index in range(len(cases))]
