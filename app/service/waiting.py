"""The alarm for a plant whose samples have long given no measurement."""

from datetime import datetime, timedelta

from app.historian.steady.status import SteadyStatus
from app.optimizer.records import Finding
from app.plant.signals import SteadyStateSettings, duration
from app.service.change import definition_of
from app.store.plants import Plant

KINDS = ("no_steady_state", "no_readings")
PATIENCE = 5
"""Settling times."""


def patience(timing: SteadyStateSettings) -> timedelta:
    return timedelta(seconds=PATIENCE * max(timing.settling, timing.window_in_use))


def with_the_wait(new: SteadyStatus, old: SteadyStatus, timing: SteadyStateSettings, first: datetime) -> SteadyStatus:
    """`first` is the time of the oldest new sample. A time in which nothing was sent is no wait."""
    has_paused = old.time is None or first - old.time > patience(timing)
    since = first if has_paused else old.waiting_since or first
    return new.model_copy(update={"waiting_since": new.time if new.steady and not timing.uses_transients else since})


def findings(plant: Plant) -> list[Finding]:
    if not plant.steady_state:
        return []
    status, timing = SteadyStatus.model_validate(plant.steady_state), definition_of(plant).steady_state
    if status.time is None or status.waiting_since is None or status.learn_from != timing.learn_from:
        return []
    if status.time - max(status.waiting_since, plant.measured_at or status.waiting_since) < patience(timing):
        return []
    waited, cause = duration(patience(timing).total_seconds()), status.waiting_for.split(";")[0]
    if timing.uses_transients:
        return [Finding(kind="no_readings", message=f"The samples have given no reading for {waited}. {cause}.")]
    message = (
        f"No steady state has been found for {waited}, so the optimiser learns nothing. {cause}. "
        "If the plant never comes to rest, set steady_state.learn_from to transients."
    )
    return [Finding(kind="no_steady_state", message=message)]
