"""Reads what a solve needs, with no lock, at a cost that does not grow with the plant's history."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection

from app.optimizer.problem import history
from app.optimizer.records import Acceptance, KnownChange, OperatorLimit, Point, Situation
from app.service import disturbances
from app.service.change import archived, definition_of, no_such_plant
from app.service.context import Service
from app.service.modes import is_near
from app.service.reported_changes import GIVEN_TO_A_STEP, as_known
from app.service.reporting.onoff.spells import baseline_wanted
from app.service.solving.arguments import Arguments, in_grade, parsed
from app.service.solving.packing import Packed
from app.store import measurements, plants, reported_changes, setpoints
from app.store.plants import Plant


@dataclass(frozen=True)
class Snapshot:
    plant: Plant
    arguments: Arguments
    flagged: frozenset[int]  # of the measurements in the arguments

    def basis(self) -> dict[str, Any]:
        """All of the arguments but the state, by reference to rows that never change. `recall` reads it."""
        situation = self.arguments.situation
        basis = {
            "measurements": to_ranges(row.id for row in self.arguments.measurements),
            "disturbances": situation.disturbances,
            "position": situation.position,
            "rejected": self.plant.rejected_ids,
            "open_setpoint_id": situation.open_setpoint_id,
            "standing": situation.standing,
            "operator_limits": self.plant.operator_limits,
            "accepted": self.plant.acceptances,
            "last_change_id": self.plant.last_change_id,
            "withdrawn": _ids_by_output(situation.withdrawn),
            "sampled_at": situation.sampled_at,
            "stopped": situation.stopped,
            "grade": situation.grade,
            "is_on_its_way": situation.is_on_its_way,
            "test_point": situation.test_point,
        }
        return {key: value for key, value in basis.items() if value}


def take(service: Service, plant_id: str) -> Snapshot:
    with service.database.read() as connection:
        found = plants.get_with_state(connection, plant_id)
        if found is None:
            raise no_such_plant(plant_id)
        plant, state = found
        if plant.archived_at:
            raise archived(plant_id)
        older = history.older_ids_wanted(json.loads(state), plant.last_measurement_id)
        rows = measurements.working_set(connection, plant_id, history.RECENT, older, plant.last_measurement_id)
        latest = measurements.latest(connection, plant_id) if plant.posted_disturbances else None
        all_in_use = bool(rows) and rows[-1].id == plant.last_measurement_id
        situation = Situation(
            disturbances=disturbances.posted_since(plant, latest) | (plant.invalid_disturbances or {}),
            position=None if all_in_use else _position_of_excluded(connection, plant),
            rejected=setpoints.decided_inputs(connection, plant_id, plant.rejected_ids),
            open_setpoint_id=plant.open_setpoint_id,
            standing=plant.held["inputs"] if plant.held else (plant.outlook or {}).get("inputs"),
            changes=_changes(connection, plant_id, plant.last_change_id, plant.document),
            withdrawn={row.id: tuple(sorted(row.withdrawn)) for row in rows if row.withdrawn},
            sampled_at=_sampled_at(plant),
            stopped=_stopped_since_the_last_measurement(plant),
            grade=plant.grade,
            is_on_its_way=_is_on_its_way(plant, rows),
            test_point=baseline_wanted(plant),
            **_from_people(plant.operator_limits, plant.acceptances),
        )
    arguments = Arguments(in_grade(plant.document, plant.grade), state, _packed(rows), situation)
    return Snapshot(plant, arguments, frozenset(row.id for row in rows if row.flagged))


def _is_on_its_way(plant: Plant, rows: Sequence[measurements.Brief]) -> bool:
    """A lab's result brings a new setpoint, although no measurement shows the plant at the last one yet."""
    sent = (plant.outlook or {}).get("sent")
    if not (sent and rows):
        return False
    return rows[-1].received_at <= datetime.fromisoformat(sent["time"]) < max(row.received_at for row in rows)


def _sampled_at(plant: Plant) -> float | None:
    """A move is made some time after the reading that it rests on."""
    timing, newest = definition_of(plant).steady_state, (plant.steady_state or {}).get("time")
    if not (timing.time_between_moves and newest and plant.measured_at):
        return None
    return min(datetime.fromisoformat(newest).timestamp(), plant.measured_at.timestamp() + timing.step)


def _stopped_since_the_last_measurement(plant: Plant) -> dict[str, float]:
    """A trip must not wait for the next steady state."""
    status = plant.steady_state or {}
    if not (status.get("stopped") and plant.measured_at) or datetime.fromisoformat(status["time"]) <= plant.measured_at:
        return {}
    times = {label: max(datetime.fromisoformat(since), plant.measured_at) for label, since in status["stopped"].items()}
    return {label: time.timestamp() for label, time in times.items()}


def _packed(rows: Iterable[measurements.Brief]) -> list[Packed]:
    return [Packed(row.id, row.time, row.received_at, row.content) for row in rows]


def _from_people(limits: dict[str, Any] | None, acceptances: list[dict[str, Any]] | None) -> dict[str, Any]:
    return {
        "operator_limits": {name: OperatorLimit(**limit) for name, limit in (limits or {}).items()},
        "accepted": [Acceptance(**acceptance) for acceptance in acceptances or ()],
    }


def _changes(connection: Connection, plant_id: str, last_id: int, document: str) -> list[KnownChange]:
    rows = reported_changes.between(connection, plant_id, last_id - GIVEN_TO_A_STEP + 1, last_id)
    return as_known(rows, parsed(document))


def _ids_by_output(withdrawn: Mapping[int, Collection[str]]) -> dict[str, str]:
    """An analyser that was wrong for a week then adds only one range to each setpoint's row."""
    outputs = sorted({name for names in withdrawn.values() for name in names})
    return {name: to_ranges(row_id for row_id, names in withdrawn.items() if name in names) for name in outputs}


def _outputs_by_id(ranges: Mapping[str, str], rows: Iterable[measurements.Brief]) -> dict[int, tuple[str, ...]]:
    ids = {name: set(from_ranges(text)) for name, text in ranges.items()}
    return {row.id: names for row in rows if (names := tuple(name for name in ids if row.id in ids[name]))}


def _position_of_excluded(connection: Connection, plant: Plant) -> Point | None:
    """Excluding the latest reading does not take the plant back. Its inputs are believed if a setpoint led there."""
    latest = measurements.latest(connection, plant.id, even_excluded=True)
    if latest is None or latest.exclusion_reason is None:
        return None
    asked = setpoints.last_before(connection, plant.id, latest.revision)
    definition, inputs = definition_of(plant), latest.values["inputs"]
    if asked and inputs.keys() == definition.inputs.keys() and is_near(definition, asked.inputs, inputs):
        return inputs
    return None


def recall(connection: Connection, step: setpoints.Step, state: str) -> Arguments:
    plant_id, basis = step.setpoint.plant_id, step.basis
    rows = measurements.by_ids(connection, plant_id, from_ranges(basis.get("measurements", "")), even_excluded=True)
    document = plants.document_of(connection, plant_id, step.setpoint.version)
    situation = Situation(
        disturbances=basis.get("disturbances", {}),
        position=basis.get("position"),
        rejected=setpoints.decided_inputs(connection, plant_id, basis.get("rejected", ())),
        open_setpoint_id=basis.get("open_setpoint_id"),
        standing=basis.get("standing"),
        changes=_changes(connection, plant_id, basis.get("last_change_id", 0), document),
        withdrawn=_outputs_by_id(basis.get("withdrawn", {}), rows),
        sampled_at=basis.get("sampled_at"),
        stopped=basis.get("stopped", {}),
        grade=basis.get("grade"),
        is_on_its_way=basis.get("is_on_its_way", False),
        test_point=basis.get("test_point"),
        **_from_people(basis.get("operator_limits"), basis.get("accepted")),
    )
    return Arguments(in_grade(document, situation.grade), state, _packed(rows), situation)


def to_ranges(ids: Iterable[int]) -> str:
    """Such as '3,7,101-300'."""
    runs: list[list[int]] = []
    for number in sorted(ids):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ",".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def from_ranges(text: str) -> list[int]:
    runs = [[int(end) for end in run.split("-")] for run in text.split(",") if run]
    return [number for run in runs for number in range(run[0], run[-1] + 1)]
