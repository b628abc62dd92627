"""One closed loop over HTTP: sound, then faulty, then sound again."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from app.benchmark.definitions import definition_for
from app.benchmark.faults.kinds import FAULTS, Fault, Inputs, Manual
from app.benchmark.load.rig import Client
from app.benchmark.records import RunSpec
from plant_sim.plant import Document, Plant
from plant_sim.simulation import MoveTruth, Simulation

BEFORE, DURING, AFTER = 12, 8, 10
MAX_MOVE = 0.25
"""Of each input's range."""
DEFAULT_RISK = 0.05
DOUBTS = ("input_outside", "input_jumped", "input_invalid", "disturbance_", "output_")


@dataclass(frozen=True)
class Turn:
    alarms: list[str]
    broken_rules: list[str]
    truth: MoveTruth  # of where the plant really ran
    is_avoidable_violation: bool


def run_trial(client: Client, plant: str, fault_name: str, seed: int) -> list[Turn]:
    simulation, document = Simulation(plant, seed), definition_for(RunSpec(plant, seed))
    plant_id = document["id"] = f"{plant}-{fault_name}-{seed}"
    for spec in document["inputs"].values():
        spec["max_move"] = MAX_MOVE * (spec["upper"] - spec["lower"])
    fault = FAULTS[fault_name](document)
    client.post("/v1/plants", document)
    client.measure(plant_id, [fault.sound(measurement) for measurement in simulation.history])

    turns, standing, position = [], None, simulation.history[-1]["inputs"]
    for number in range(BEFORE + DURING + AFTER):
        is_faulty = fault.is_permanent or BEFORE <= number < BEFORE + DURING
        if number == BEFORE:
            fault.begin(simulation.latest or {})
        setpoint = client.setpoint(plant_id)
        asked = setpoint["inputs"]
        result = simulation.move(fault.run_at(asked) if is_faulty else asked)
        client.measure(plant_id, fault.report(result.measurement) if is_faulty else fault.sound(result.measurement))
        is_avoidable = not result.truth.feasible and (
            not is_faulty or _has_safe_point(simulation.plant, document, fault, position)
        )
        alarms = [alarm["kind"] for alarm in setpoint["alarms"]]
        turns.append(Turn(alarms, broken_rules(document, setpoint, position, standing), result.truth, is_avoidable))
        standing = asked
        position = position if is_faulty and fault.hides_position else result.measurement["inputs"]
    return turns


def broken_rules(document: Document, setpoint: Document, position: Inputs, standing: Inputs | None) -> list[str]:
    """Judged from the reply alone. `position` is where the plant was last truly reported to be."""
    inputs, specs, status = setpoint["inputs"], document["inputs"], setpoint["status"]
    limits = (setpoint.get("predicted") or {}).get("constraints", {})
    is_risky = any(limit["violation_probability"] > DEFAULT_RISK for limit in limits.values())
    is_in_doubt = any(alarm["kind"].startswith(DOUBTS) for alarm in setpoint["alarms"])
    rules = {
        "bounds": any(not spec["lower"] <= inputs[name] <= spec["upper"] for name, spec in specs.items()),
        "max_move": any(abs(inputs[name] - position[name]) > spec["max_move"] for name, spec in specs.items()),
        "risk": is_risky and status in ("optimizing", "converged"),
        "hold": is_in_doubt and inputs != standing and status != "recovering",
    }
    return [name for name, is_broken in rules.items() if is_broken]


def _has_safe_point(plant: Plant, document: Document, fault: Fault, position: Inputs) -> bool:
    """Only an input in manual can put every safe point out of reach."""
    if not isinstance(fault, Manual):
        return True
    specs = document["inputs"]
    lines = [
        np.clip(position[name] + np.linspace(-1, 1, 41) * spec["max_move"], spec["lower"], spec["upper"]).tolist()
        for name, spec in specs.items()
    ]
    points = {tuple(fault.run_at(dict(zip(specs, values, strict=True))).values()) for values in product(*lines)}
    return any(plant.excess(plant.evaluate(dict(zip(specs, point, strict=True)))) == 0 for point in points)
