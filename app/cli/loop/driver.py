"""The loop itself: ask for a setpoint, run the plant there, report the move."""

import itertools
import time
from dataclasses import dataclass
from typing import Any

from app.cli.loop.display import Display, Move
from app.cli.loop.restless import RestlessRig
from app.cli.loop.rigs import Document, DynamicRig, Rig, SteadyRig
from app.client import ApiClient, ApiError

DYNAMIC_PLANT = "williams-otto-dynamic"
RESTLESS = "restless"
"""In the name of a plant that is never steady, as in column-restless or restless-3."""
_FASTEST_LIVE_PACE = 0.5  # a run with no end cannot be dated back
_OPERATOR_POLL = 0.5
_MAX_NUMBERED_IDS = 1000


@dataclass(frozen=True)
class Plan:
    plant: str | None = None
    scenario: str | None = None
    seed: int = 0
    moves: int | None = None
    preset: str | None = None
    plant_id: str | None = None
    pace: float = 0.0
    speed: float = 1200.0
    keep: bool = False


def close_loop(service: ApiClient, rig: Rig, plan: Plan, display: Display) -> None:
    """With `keep`, it goes on after the summary until it is interrupted."""
    plant = _create_plant(service, rig.definition, plan)
    display.begin(plant, rig.definition, rig.start_objective)
    rig.begin(plant)
    count = plan.moves or rig.moves
    for number in itertools.count(1) if plan.keep else range(1, count + 1):
        started = time.monotonic()
        setpoint = _released_setpoint(service, plant, display) if rig.waits_for_approval else service.setpoint(plant)
        display.move(Move(number, setpoint, rig.move(plant, setpoint)))
        if number == count:
            display.summary()
        if plan.keep or number < count:
            time.sleep(max(started + plan.pace - time.monotonic(), 0))


def simulated_rig(service: ApiClient, simulator: ApiClient, plan: Plan) -> Rig:
    if RESTLESS in (name := plan.plant or ""):
        request = {"plant": name.removesuffix(f"-{RESTLESS}"), "weather": plan.scenario or "wander", "seed": plan.seed}
        return RestlessRig(service, simulator, request, plan.pace or _FASTEST_LIVE_PACE * plan.keep, plan.moves)
    if plan.plant != DYNAMIC_PLANT:
        return SteadyRig(service, simulator, {"plant": plan.plant, "scenario": plan.scenario, "seed": plan.seed})
    if plan.scenario:
        raise ApiError(f"{DYNAMIC_PLANT} has no scenarios. Leave out the plant or --scenario.")
    return DynamicRig(service, simulator, {"seed": plan.seed, "speed": plan.speed})


def _create_plant(service: ApiClient, definition: Document, plan: Plan) -> str:
    """Always a new plant, so that simulated data never joins an existing plant's."""
    tuning: dict[str, Any] = {**(definition.get("tuning") or {}), "seed": plan.seed}
    if plan.preset:
        tuning["preset"] = plan.preset
    name = plan.plant_id or definition["id"]
    for number in itertools.count(1):
        plant = name if number == 1 else f"{name}-{number}"
        try:
            service.post("/v1/plants", json=definition | {"id": plant, "tuning": tuning})
            break
        except ApiError as error:
            if error.status != 409 or plan.plant_id or number == _MAX_NUMBERED_IDS:
                raise
    return plant


def _released_setpoint(service: ApiClient, plant: str, display: Display) -> Document:
    """Stands still for the operator."""
    shown = None
    while True:
        setpoint = service.setpoint(plant)
        if setpoint["mode"] == "off":
            waiting = "The plant's mode is off. Waiting."
        elif setpoint["proposal"] and setpoint["mode"] == "advisory":
            waiting = f"Setpoint {setpoint['id']} proposes a move. Waiting for an operator to approve or reject it."
        else:
            return setpoint
        if waiting != shown:
            display.say(shown := waiting)
        time.sleep(_OPERATOR_POLL)
