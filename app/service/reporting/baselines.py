"""The points that a plant's benefit is counted against."""

import json
from collections.abc import Mapping
from itertools import chain
from typing import Any

from sqlalchemy import Connection

from app.optimizer.guard import holding
from app.optimizer.problem.readings import conditions_of
from app.optimizer.records import Measurement, Point
from app.plant.definition import Range
from app.plant.statement import Statement
from app.service import snapshot
from app.service.change import Change, changing
from app.service.context import Service
from app.service.errors import ConflictError
from app.service.modes import is_near
from app.service.reporting.records import Baseline
from app.service.solving.arguments import Arguments
from app.service.validation import Checker
from app.store import measurements, setpoints
from app.store.paging import Window
from app.store.plants import Plant

FIRST_SET_BY = "optimizer"


def position_of(arguments: Arguments) -> Point | None:
    state = json.loads(arguments.state)
    return holding.credible_position(arguments.definition, state, arguments.unpacked(), arguments.situation)


def baselines_of(connection: Connection, plant: Plant) -> list[Baseline]:
    if plant.baselines or not plant.steps:
        return [Baseline.model_validate(baseline) for baseline in plant.baselines or ()]
    # A plant that an earlier release switched on.
    first = setpoints.step_page(connection, plant.id, Window(1))[0].setpoint
    latest = measurements.latest_as_of(connection, plant.id, first.revision)
    inputs = latest.values["inputs"] if latest else first.inputs
    return [Baseline(inputs=inputs, set_at=first.created_at, set_by=FIRST_SET_BY, after_revision=first.revision)]


def lacks_one(plant: Plant) -> bool:
    """For its present grade."""
    return all(baseline.get("grade") != plant.grade for baseline in plant.baselines or ())


def fix_the_first(change: Change, position: Point, revision: int, *, is_within_limits: bool) -> None:
    """At a plant's first step, and at its first in each other grade.

    Such a grade takes the plant's first baseline if that meets its limits, and else the first point that does.
    """
    grade, earlier = change.plant.grade, baselines_of(change.connection, change.plant)
    if any(baseline.grade == grade for baseline in earlier):
        return keep(change, earlier)
    if earlier and _suits_the_grade(change, earlier[0]):
        position = earlier[0].inputs
    elif earlier and not is_within_limits:
        return None
    first = Baseline(inputs=position, set_at=change.now, set_by=FIRST_SET_BY, grade=grade, after_revision=revision)
    return keep(change, sorted([*earlier, first], key=lambda baseline: baseline.after_revision))


def _suits_the_grade(change: Change, baseline: Baseline) -> bool:
    """By what was read there. The report brings a baseline to meet an equality, so those do not count."""
    definition, plant_id = change.definition, change.plant.id
    statement = Statement(definition)
    inputs = statement.inputs.flatten(baseline.inputs)
    if not all(
        map(Range.holds, chain(*(spec.ranges for spec in definition.inputs.values())), statement.units.zeroed(inputs))
    ):
        return False
    row = measurements.latest_as_of(change.connection, plant_id, baseline.after_revision)
    row = row or measurements.get(change.connection, plant_id, 1)
    read = row.values if row and is_near(definition, row.values["inputs"], baseline.inputs) else {}
    there = Measurement(0, baseline.inputs, read.get("outputs", {}), read.get("disturbances", {}))
    conditions = conditions_of(statement, [there])
    [values] = statement.values(conditions, statement.outputs.table([there.outputs]))
    return bool(((values <= 0) | statement.is_equality | statement.resting_rows(conditions[0]))[1:].all())


def set_baseline(
    service: Service, plant_id: str, inputs: Mapping[str, Any] | None, actor: str, reason: str, *, retroactive: bool
) -> Baseline:
    """With no `inputs`, where the plant runs now. One that is `retroactive` takes the place of all before it.

    It is for the plant's present grade.
    """
    position = position_of(snapshot.take(service, plant_id).arguments) if inputs is None else inputs
    if position is None:
        raise ConflictError.at("inputs", "It is not known where the plant runs. Give inputs, or post a measurement.")
    with changing(service, plant_id, actor) as change:
        checker = Checker()
        point = checker.values("inputs", position, change.definition.inputs, complete=True)
        checker.finish()
        grade, every = change.plant.grade, baselines_of(change.connection, change.plant)
        after = every[0].after_revision if retroactive and every else change.plant.revision
        baseline = Baseline(
            inputs=point, set_at=change.now, set_by=actor, reason=reason, grade=grade, after_revision=after
        )
        kept = [other for other in every if other.after_revision < after or other.grade != grade]
        keep(change, sorted([*kept, baseline], key=lambda each: each.after_revision))
        earlier = [other for other in every if other.grade == grade]
        change.plant.benefit = None
        old, since = earlier[-1].inputs if earlier else None, "from the beginning" if retroactive else "from now on"
        message = f"Set the baseline of the benefit, {since}. Reason: {reason}"
        change.log("baseline_changed", message, old=old, inputs=point, retroactive=retroactive, reason=reason)
        return baseline


def keep(change: Change, baselines: list[Baseline]) -> None:
    change.plant.baselines = [baseline.model_dump(mode="json") for baseline in baselines]
