"""One transaction on one plant: the change, its events and the plant's counters land together."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection

from app.plant.definition import PlantDefinition
from app.service.context import Service
from app.service.errors import ArchivedError, NotFoundError
from app.service.solving.arguments import in_grade, parsed
from app.store import events, plants
from app.store.plants import Plant


def now() -> datetime:
    return datetime.now(UTC)


def definition_of(plant: Plant) -> PlantDefinition:
    """In its present grade."""
    return parsed(in_grade(plant.document, plant.grade))


def no_such_plant(plant_id: str) -> NotFoundError:
    return NotFoundError(f"There is no plant '{plant_id}'. GET /v1/plants lists the plants, and a POST there adds one.")


def archived(plant_id: str) -> ArchivedError:
    return ArchivedError(f"Plant '{plant_id}' is archived. POST /v1/plants/{plant_id}/restore brings it back.")


def require_plant(connection: Connection, plant_id: str, *, even_archived: bool = False, lock: bool = False) -> Plant:
    plant = plants.get(connection, plant_id, lock=lock)
    if plant is None:
        raise no_such_plant(plant_id)
    if plant.archived_at and not even_archived:
        raise archived(plant_id)
    return plant


class Change:
    """Assign to `plant`'s fields to change them; an edit inside one of their values is not seen."""

    def __init__(self, connection: Connection, plant: Plant, actor: str) -> None:
        self.connection = connection
        self.plant = plant
        self.actor = actor
        self.now = now()
        self.optimizer_state: str | None = None
        self._before = vars(plant).copy()
        self._events: list[events.Event] = []

    @property
    def definition(self) -> PlantDefinition:
        return definition_of(self.plant)

    def raise_revision(self) -> None:
        """Put the current setpoint out of date. A transaction raises the revision by one at most."""
        self.plant.revision = self._before["revision"] + 1

    def log(self, kind: str, message: str, /, **details: Any) -> None:
        plant = self.plant
        plant.last_event_id += 1
        self._events.append(
            events.Event(plant.id, plant.last_event_id, plant.revision, self.now, self.actor, kind, message, details)
        )

    def save(self) -> None:
        changed = {name: value for name, value in vars(self.plant).items() if value is not self._before[name]}
        if self.optimizer_state is not None:
            changed["optimizer_state"] = self.optimizer_state
        if changed:
            plants.update(self.connection, self.plant.id, changed)
        if self._events:
            events.insert(self.connection, self._events)


@contextmanager
def changing(service: Service, plant_id: str, actor: str, *, even_archived: bool = False) -> Iterator[Change]:
    """Hold the plant's write lock. Nothing slow belongs inside: on SQLite the lock is the whole database's."""
    with service.database.write() as connection:
        change = Change(connection, require_plant(connection, plant_id, even_archived=even_archived, lock=True), actor)
        yield change
        change.save()
