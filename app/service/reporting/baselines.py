"""The points that a plant's benefit is counted against."""

import json
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection

from app.optimizer.guard import holding
from app.optimizer.records import Point
from app.service import snapshot
from app.service.change import Change, changing
from app.service.context import Service
from app.service.errors import ConflictError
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


def fix_the_first(change: Change, position: Point, revision: int) -> None:
    """At a plant's first step."""
    first = Baseline(inputs=position, set_at=change.now, set_by=FIRST_SET_BY, after_revision=revision)
    _keep(change, baselines_of(change.connection, change.plant) or [first])


def set_baseline(
    service: Service, plant_id: str, inputs: Mapping[str, Any] | None, actor: str, reason: str, *, retroactive: bool
) -> Baseline:
    """With no `inputs`, where the plant runs now. One that is `retroactive` takes the place of all before it."""
    position = position_of(snapshot.take(service, plant_id).arguments) if inputs is None else inputs
    if position is None:
        raise ConflictError.at("inputs", "It is not known where the plant runs. Give inputs, or post a measurement.")
    with changing(service, plant_id, actor) as change:
        checker = Checker()
        point = checker.values("inputs", position, change.definition.inputs, complete=True)
        checker.finish()
        earlier = baselines_of(change.connection, change.plant)
        after = earlier[0].after_revision if retroactive and earlier else change.plant.revision
        baseline = Baseline(inputs=point, set_at=change.now, set_by=actor, reason=reason, after_revision=after)
        _keep(change, [*(other for other in earlier if other.after_revision < after), baseline])
        change.plant.benefit = None
        old, since = earlier[-1].inputs if earlier else None, "from the beginning" if retroactive else "from now on"
        message = f"Set the baseline of the benefit, {since}. Reason: {reason}"
        change.log("baseline_changed", message, old=old, inputs=point, retroactive=retroactive, reason=reason)
        return baseline


def _keep(change: Change, baselines: list[Baseline]) -> None:
    change.plant.baselines = [baseline.model_dump(mode="json") for baseline in baselines]
