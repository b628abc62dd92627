"""Defining, changing and archiving plants. `check`, `create` and `redefine` run as tasks of the solver pool."""

import json
from collections.abc import Callable, Collection
from typing import Any

from sqlalchemy.exc import IntegrityError

from app.plant.definition import PlantDefinition
from app.plant.errors import DefinitionError, Findings
from app.plant.files import MAX_FILE_BYTES
from app.plant.parsing import parse_definition, with_plain_numbers
from app.service import modes, operator_limits
from app.service.change import Change, changing, now, require_plant
from app.service.context import Service
from app.service.documents import differences, keeping_rows, without_rows
from app.service.errors import ConflictError, InvalidError, TooLargeError, VersionMismatchError
from app.service.solving.solvers import SolveFailedError
from app.store import measurements as stored_measurements
from app.store import plants
from app.store.columns import to_json
from app.store.plants import DefinitionVersion, Plant

LONGEST_LOGGED = 120
Edit = Callable[[dict[str, Any]], Any]
"""From a plant's definition to the one that replaces it."""


def check(service: Service, document: Any, *, replacing: Any = None) -> Findings:
    """`replacing` is the definition that the plant has now, if there is a plant."""
    parse_definition(document)
    _check_size(document, replacing)
    try:
        return service.solvers.call("check", to_json(document), replacing is None)
    except SolveFailedError as failure:
        message = f"While the definition was checked, the solver {failure}. Simplify the model."
        raise DefinitionError.at("model", message) from None


def shortest_json(document: Any) -> bytes:
    """The form in which a definition is measured and served, so that what is read can be sent back."""
    return json.dumps(document, ensure_ascii=False, separators=(",", ":")).encode()


def _check_size(document: Any, replacing: Any) -> None:
    """A small request can make a large definition, by a patch or by YAML's aliases."""
    size = len(shortest_json(without_rows(document)))
    # One that is stored past the limit can still be changed, as long as it does not grow.
    if size > max(MAX_FILE_BYTES, len(shortest_json(without_rows(replacing)))):
        raise TooLargeError.at(
            "body",
            f"This makes a definition of {size:,} bytes as JSON, past the limit of {MAX_FILE_BYTES:,}. "
            "Shorten it, or remove what is not used.",
        )


def create(service: Service, document: Any, actor: str, idempotency_key: str | None = None) -> tuple[Plant, list[str]]:
    """The plant, and what a check of its definition warns of."""
    plant_id, document = parse_definition(document).id, with_plain_numbers(document)
    if twin := _already_created(service, plant_id, document, idempotency_key):
        return twin, check(service, document).warnings
    warnings = check(service, document).warnings
    try:
        with service.database.write() as connection:
            plant = Plant(plant_id, created_at=now(), defined_at=now())
            plants.insert(connection, plant)
            change = Change(connection, plant, actor)
            _set_definition(change, document)
            change.log("plant_created", f"Created the plant in {change.definition.mode} mode.", version=1)
            if idempotency_key:
                receipt = stored_measurements.Receipt(0, 0, plant.revision, fingerprint="creation")
                stored_measurements.insert_receipt(connection, plant_id, idempotency_key, receipt)
            change.save()
    except IntegrityError:
        if twin := _already_created(service, plant_id, document, idempotency_key):
            return twin, warnings
        raise
    return plant, warnings


def _already_created(service: Service, plant_id: str, document: Any, idempotency_key: str | None) -> Plant | None:
    """The plant, if an earlier try of this very request made it. Any other owner of the id is a conflict."""
    with service.database.read() as connection:
        plant = plants.get(connection, plant_id)
        if plant is None:
            return None
        receipt = stored_measurements.get_receipt(connection, plant_id, idempotency_key) if idempotency_key else None
        is_retry = receipt is not None and receipt.fingerprint == "creation"
        if is_retry and plants.document_of(connection, plant_id, 1) == to_json(document):
            return plant
    mend = "restore that plant, which is archived" if plant.archived_at else "change that plant with PATCH or PUT"
    raise ConflictError.at("id", f"'{plant_id}' is taken. Choose another id, or {mend}.")


def replacing_with(document: Any) -> Edit:
    """The plant keeps its mode, unless the document names one."""

    def edit(old: dict[str, Any]) -> Any:
        keeps_mode = isinstance(document, dict) and "mode" in old and "mode" not in document
        return document | {"mode": old["mode"]} if keeps_mode else document

    return edit


def redefine(
    service: Service, plant_id: str, edit: Edit, actor: str, *, versions: Collection[int] | None, reason: str | None
) -> Plant:
    """Apply the edit, provided that the current version is among `versions`, if those are given."""
    while True:
        plant, old, new = _edited(service, plant_id, edit, versions)
        if to_json(new) == plant.document:
            return plant
        changes = differences(old, new)
        if [item["field"] for item in changes] != ["mode"]:  # switching off must work when no solver does
            check(service, new, replacing=old)
        with changing(service, plant_id, actor) as change:
            if change.plant.version == plant.version:  # or else another edit landed during the check
                _require_its_grade(change.plant, parse_definition(new))
                _apply(change, new, changes, reason)
                return change.plant


def try_out(
    service: Service, plant_id: str, edit: Edit, *, versions: Collection[int] | None
) -> tuple[list[dict[str, Any]], Findings]:
    """What `redefine` would change, or why it would refuse. Stores nothing."""
    _, old, new = _edited(service, plant_id, edit, versions)
    return differences(old, new), check(service, new, replacing=old)


def _edited(service: Service, plant_id: str, edit: Edit, versions: Collection[int] | None) -> tuple[Plant, Any, Any]:
    """The plant, its definition, and that as edited."""
    with service.database.read() as connection:
        plant = require_plant(connection, plant_id)
    _require_version(plant, versions)
    old = json.loads(plant.document)
    new = keeping_rows(with_plain_numbers(edit(old)), old)
    definition = parse_definition(new)
    _require_its_grade(plant, definition)
    if definition.id != plant_id:
        raise InvalidError.at("id", f"A plant's id cannot change. Keep '{plant_id}', or create a new plant.")
    return plant, old, new


def _require_its_grade(plant: Plant, definition: PlantDefinition) -> None:
    if plant.grade is not None and plant.grade not in definition.grades:
        raise ConflictError.at("grades", f"The plant runs the grade '{plant.grade}'. Keep it, or choose another first.")


def _require_version(plant: Plant, versions: Collection[int] | None) -> None:
    if versions is not None and plant.version not in versions:
        raise VersionMismatchError.at(
            "If-Match", f"The definition is now at version {plant.version}. Read it again, and repeat the change."
        )


def _apply(change: Change, document: Any, changes: list[dict[str, Any]], reason: str | None) -> None:
    old_mode = change.definition.mode
    _set_definition(change, document)
    operator_limits.drop_orphans(change)
    mode, version = change.definition.mode, change.plant.version
    why = f" Reason: {reason}" if reason else ""
    others = [item for item in changes if item["field"] != "mode"]
    if mode != old_mode:
        modes.switch(change, old_mode)
        message = f"Changed the mode from {old_mode} to {mode}.{why}"
        change.log("mode_changed", message, version=version, old=old_mode, new=mode, reason=reason)
    if others or mode == old_mode:
        what = ", ".join(_describe(item) for item in others[:5]) or "how the definition is written"
        more = f" and {len(others) - 5} more" if len(others) > 5 else ""
        fields = [item["field"] for item in others[:100]]
        values = [item | {side: _brief(item[side]) for side in ("old", "new")} for item in others[:100]]
        message = f"Changed {what}{more}.{why}"
        change.log("definition_changed", message, version=version, fields=fields, changes=values, reason=reason)


def _describe(item: dict[str, Any]) -> str:
    old, new = (_in_words(item[side]) for side in ("old", "new"))
    return f"{item['field']} from {old} to {new}"


def _in_words(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= LONGEST_LOGGED else f"{text[:LONGEST_LOGGED]}..."


def _brief(value: Any) -> Any:
    """The versions keep a long value whole."""
    return value if len(json.dumps(value, ensure_ascii=False)) <= LONGEST_LOGGED else _in_words(value)


def _set_definition(change: Change, document: Any) -> None:
    plant = change.plant
    plant.document = to_json(document)
    plant.version += 1
    plant.defined_at = change.now
    definition = change.definition
    plant.headline = {
        "description": definition.description,
        "mode": definition.mode,
        "stale_after": definition.stale_after,
        "has_start": definition.start is not None,
        "objective_unit": definition.objective_unit,
    }
    change.raise_revision()
    version = DefinitionVersion(plant.id, plant.version, change.now, change.actor, plant.document)
    plants.insert_version(change.connection, version)


def set_archived(
    service: Service, plant_id: str, actor: str, *, archived: bool, versions: Collection[int] | None = None
) -> Plant:
    with changing(service, plant_id, actor, even_archived=True) as change:
        _require_version(change.plant, versions)
        if archived != bool(change.plant.archived_at):
            change.plant.archived_at = change.now if archived else None
            change.raise_revision()
            if archived:
                change.log("plant_archived", "Archived the plant. Its data is kept.")
            else:
                change.log("plant_restored", "Restored the plant from the archive.")
        return change.plant
