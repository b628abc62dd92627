"""Questions to the optimiser that change nothing. Both run as tasks of the solver pool."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from app.optimizer.records import Diagnostics, NoStartError, PastEstimate, Prediction
from app.service import snapshot
from app.service.context import Service
from app.service.errors import BusyError, ConflictError
from app.service.solvers import SolveFailedError
from app.service.validation import Checker
from app.store import setpoints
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
    return _ask(service, "predict", replace(arguments, situation=situation), clean)


def diagnose(service: Service, plant_id: str) -> Diagnostics:
    taken = snapshot.take(service, plant_id)
    if not (taken.arguments.measurements or taken.arguments.definition.uncertain):
        return Diagnostics(measurements_used=0)
    report: Diagnostics = _ask(service, "diagnose", taken.arguments)
    for setpoint in _some_setpoints(service, taken.plant) if report.parameters else ():
        for label, estimate in setpoint.decision.get("parameters", {}).items():
            if label in report.parameters:
                report.parameters[label].history.append(PastEstimate(time=setpoint.created_at, **estimate))
    return report


def _some_setpoints(service: Service, plant: Plant) -> list[StoredSetpoint]:
    """Evenly over the plant's life, and ending with the latest."""
    last = plant.last_setpoint_id
    with service.database.read() as connection:
        return setpoints.by_ids(connection, plant.id, range(last, 0, -(1 + last // HISTORY_POINTS)))


def _ask(service: Service, job: str, *arguments: object) -> Any:
    try:
        return service.solvers.call(job, *arguments)
    except NoStartError:
        raise ConflictError(NO_DATA) from None
    except SolveFailedError as failure:
        raise BusyError(f"The solver {failure}. Try again, or ask for less.") from None
