"""A whole case study in an FMU."""

import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from app.cores import one_thread, progress_bar, usable_cores
from app.plant.definition import PlantDefinition
from app.plant.layout import Array
from app.plant.models.table.variables import variables_of
from app.tabulating.design import cases_by_variable
from app.tabulating.errors import TabulatingError
from app.tabulating.fmu.archive import unpack
from app.tabulating.fmu.child import Experiment, Outcome
from app.tabulating.fmu.running import run_cases
from app.tabulating.fmu.timing import Asked, timing_of
from app.tabulating.fmu.wiring import past_declared_ends, wire_up
from app.tabulating.sheet import case_sheet

HOPELESS = 16
"""The study ends if this many cases have failed and none has solved."""
WARNINGS_TOLD = 5


@dataclass(frozen=True)
class Study:
    fmu: Path
    cases: int | None
    seed: int
    times: Asked
    time_limit: float
    jobs: int | None


def run_study(definition: PlantDefinition, study: Study, say: Callable[[str], None]) -> tuple[str, list[str | None]]:
    """The cases as CSV, and for each why it failed, if it did."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        description = unpack(study.fmu, folder)
        variables = variables_of(definition, with_constants=True)
        wires, notes = wire_up(variables, description, is_batch=bool(study.times.batch))
        experiment = Experiment(folder, wires, timing_of(description, wires, study.times))
        wired = {wire.variable.name: wire.variable for wire in wires}
        columns = cases_by_variable(definition, list(wired.values()), study.cases, study.seed)
        values = {variable.name: table for variable, table in columns}
        given, read = ([wire for wire in wires if (wire.variable.role == "output") is each] for each in (False, True))

        notes += [said for wire in given for said in past_declared_ends(wire, values[wire.variable.name], description)]
        if getattr(description.coSimulation or description.modelExchange, "needsExecutionTool", False):
            notes.append("The FMU says that it needs the tool that made it. See that this is installed and licensed.")
        for note in notes:
            say(note)
        outcomes = _outcomes(experiment, list(zip(*(values[wire.variable.name] for wire in given), strict=True)), study)

    for index, outcome in enumerate(outcomes):
        for wire, found in zip(read, outcome.outputs, strict=True) if outcome.outputs else ():
            values[wire.variable.name][index] = found
    notes = [said for wire in read for said in past_declared_ends(wire, values[wire.variable.name], description)]
    warned = Counter(warning for outcome in outcomes for warning in outcome.warnings).most_common(WARNINGS_TOLD)
    for note in [*notes, *(f"In {count} of the cases that solved, the FMU said: {said}" for said, count in warned)]:
        say(note)
    failures = [outcome.failure for outcome in outcomes]
    if unsettled := next((failure for failure in failures if failure and "did not settle" in failure), None):
        say(_mend_for(unsettled))
    return case_sheet(columns, failures), failures


def _outcomes(experiment: Experiment, cases: list[tuple[Array, ...]], study: Study) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    reasons: Counter[str] = Counter()
    arriving = run_cases(experiment, cases, study.jobs or usable_cores(), study.time_limit)
    with one_thread(), progress_bar(len(cases), "cases") as advance, closing(arriving):
        for index, outcome in arriving:
            if outcome.mend and index == 0:
                raise TabulatingError(outcome.mend)
            outcomes[index] = outcome
            reasons.update([outcome.failure] if outcome.failure else [])
            advance(1)
            if reasons.total() == len(outcomes) == min(HOPELESS, len(cases)):
                reason = reasons.most_common(1)[0][0]
                cause = f"The first {len(outcomes)} cases all failed, most often because {reason.rstrip('.')}."
                raise TabulatingError(f"{cause} {_mend_for(reason)}")
    return [outcomes[index] for index in range(len(cases))]


def _mend_for(reason: str) -> str:
    if "did not settle" in reason:
        return "Give a --window as long as the slowest output takes to settle, or --batch if one never does."
    if "took more than" in reason:
        return "Give a longer --step or --time-limit."
    return "Check the bounds, the names and units in model.variables, and --step."
