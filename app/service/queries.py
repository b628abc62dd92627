"""Questions to the optimiser that change nothing. They run as tasks of the solver pool."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from app.optimizer.records import BestPoint, Diagnostics, Dynamics, NoStartError, PastEstimate, Prediction
from app.plant.errors import DefinitionError, Problem, suggest
from app.plant.grades import merge_patch
from app.plant.statement import Statement
from app.service import snapshot
from app.service.context import Service
from app.service.errors import BusyError, ConflictError, InvalidError
from app.service.solving.solvers import SolveFailedError
from app.service.validation import Checker
from app.store import setpoints
from app.store.columns import to_json
from app.store.plants import Plant
from app.store.setpoints import StoredSetpoint

HISTORY_POINTS = 200
NO_DATA = "The plant has no measurement to learn from yet. Post one."


def predict(
    service: Service, plant_id: str, points: Mapping[str, Mapping[str, Any]], disturbances: Mapping[str, Any]
) -> list[Prediction | None]:
    """`points` are keyed by the field that names each in an error. None stands where the model does not solve."""
    arguments = snapshot.take(service, plant_id).arguments
    definition, checker = arguments.definition, Checker()
    clean = [checker.values(field, point, definition.inputs, complete=True) for field, point in points.items()]
    supposed = checker.values("disturbances", disturbances, definition.disturbances)
    checker.finish()
    if not arguments.measurements:
        raise ConflictError(NO_DATA)
    situation = replace(arguments.situation, disturbances={**arguments.situation.disturbances, **supposed})
    return ask(service, "predict", replace(arguments, situation=situation), clean)


def compare_best(
    service: Service,
    plant_id: str,
    parameters: Mapping[str, Any],
    limits: Mapping[str, str],
    disturbances: Mapping[str, Any],
) -> tuple[BestPoint, BestPoint]:
    """The best point as things are, and with these prices, limits and disturbances."""
    arguments = snapshot.take(service, plant_id).arguments
    definition, checker = arguments.definition, Checker()
    supposed = checker.values("disturbances", disturbances, definition.disturbances)
    priced = Statement(definition).names_in_rows().intersection(definition.parameters)
    for name in parameters.keys() - priced:
        only_in_model = "Only the model uses it, and the readings overrule the model. Vary another."
        mend = only_in_model if name in definition.parameters else suggest(name, priced)
        checker.report(f"parameters.{name[:100]}", f"Neither the objective nor a limit names this. {mend}")
    for name in limits.keys() - definition.constraints.keys():
        checker.report(f"limits.{name[:100]}", f"The plant has no such limit. {suggest(name, definition.constraints)}")
    checker.finish()
    if not arguments.measurements:
        raise ConflictError(NO_DATA)

    patch = {"parameters": parameters, "constraints": {name: {"expression": text} for name, text in limits.items()}}
    document = to_json(merge_patch(json.loads(arguments.document), patch))
    situation = replace(arguments.situation, disturbances={**arguments.situation.disturbances, **supposed})
    try:
        ask(service, "check", document, False)
    except DefinitionError as error:
        fields = [re.sub(r"^constraints(.*?)(\.expression)?$", r"limits\1", item.field) for item in error.problems]
        raise InvalidError.of([Problem(f, p.message) for f, p in zip(fields, error.problems, strict=True)]) from None
    before = ask(service, "find_best", arguments)
    after = ask(service, "find_best", replace(arguments, document=document, situation=situation))
    if before is None or after is None:
        raise ConflictError("No best point can be found yet. Each output that matters needs a reading.")
    return before, after


def diagnose(service: Service, plant_id: str) -> Diagnostics:
    taken = snapshot.take(service, plant_id)
    if not (taken.arguments.measurements or taken.arguments.definition.uncertain):
        return Diagnostics(measurements_used=0)
    report: Diagnostics = ask(service, "diagnose", taken.arguments)
    for setpoint in _some_setpoints(service, taken.plant) if report.parameters else ():
        for label, estimate in setpoint.decision.get("parameters", {}).items():
            if label in report.parameters:
                report.parameters[label].history.append(PastEstimate(time=setpoint.created_at, **estimate))
    return report


def find_dynamics(service: Service, plant_id: str, *, with_responses: bool) -> Dynamics:
    arguments = snapshot.take(service, plant_id).arguments
    has_any = arguments.measurements and arguments.definition.steady_state.uses_transients
    return ask(service, "find_dynamics", arguments, with_responses) if has_any else Dynamics()


def _some_setpoints(service: Service, plant: Plant) -> list[StoredSetpoint]:
    """Evenly over the plant's life, and ending with the latest."""
    last = plant.last_setpoint_id
    with service.database.read() as connection:
        return setpoints.by_ids(connection, plant.id, range(last, 0, -(1 + last // HISTORY_POINTS)))


def ask(service: Service, job: str, *arguments: object) -> Any:
    try:
        return service.solvers.call(job, *arguments)
    except NoStartError:
        raise ConflictError(NO_DATA) from None
    except SolveFailedError as failure:
        raise BusyError(f"The solver {failure}. Try again, or ask for less.") from None
