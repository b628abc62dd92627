"""The six chillers at fixed demands, and a random family of banks. Even members are for tuning, odd for reporting."""

import numpy as np

from plant_sim.plants import chillers
from plant_sim.units.bank import Bank, Machines, definition_of

CHILLERS = Machines(chillers.CAPACITY, chillers.CURVES, chillers.LEAST_LOAD)
CHILLER_DEMANDS = {f"chillers-{demand}": demand for demand in (5717, 5334, 3810)}
MEMBERS = [f"units-{number}" for number in range(120)]
TUNING, REPORTING = MEMBERS[::2], MEMBERS[1::2]
SIZED = {"units-of-12": 12, "units-of-30": 30}
"""For timing."""


def chillers_at(name: str, demand: int, moves: int = 20) -> Bank:
    document = definition_of(name, CHILLERS, demand, np.ones(6), np.ones(6))
    document["description"] = "Six chillers that may stop. The model gives them all the fleet's average curve."
    del document["parameters"]["size"]
    document["model"]["outputs"]["power"] = "107.259 + 634.987 * load + 173.755 * load^2"
    return Bank(name, CHILLERS, demand, document, moves)


def bank_named(name: str) -> Bank:
    if name in CHILLER_DEMANDS:
        return chillers_at(name, CHILLER_DEMANDS[name])
    number = SIZED.get(name) or MEMBERS.index(name)
    rng = np.random.default_rng([22, number, name in SIZED])
    count = SIZED.get(name) or 3 + number // 2 % 10
    has_mixed_sizes, has_max_move, has_heat, has_a_standby = rng.random(4) < (0.5, 0.3, 0.3, 0.3 * (name not in SIZED))
    capacity = rng.choice([200.0, 300.0, 400.0, 600.0], count) if has_mixed_sizes else np.full(count, 400.0)
    machines = Machines(
        capacity, _curves(rng, capacity), float(rng.choice([0.2, 0.3, 0.4])), _heat(rng, count) if has_heat else None
    )

    running = np.arange(count) < count - has_a_standby * (1 + count // 6)
    demand = round(rng.uniform(machines.least + 0.05, 0.8) * capacity[running].sum())
    document = definition_of(name, machines, demand, capacity / 400, 1.0 * running)
    if has_max_move:
        document["inputs"]["load"]["max_move"] = 0.25
    return Bank(name, machines, demand, document, 20 + 2 * count)


def _curves(rng: np.random.Generator, capacity: np.ndarray) -> np.ndarray:
    """Each unit has its own efficiency, loss at no load, and bend, which may go either way and need not be even."""
    count = len(capacity)
    loss = np.clip(rng.uniform(0.08, 0.3) + 0.06 * rng.normal(size=count), 0, 0.45)
    bend, twist = rng.uniform(0, 0.35) + 0.2 * rng.normal(size=count), 0.05 * rng.normal(size=count)
    at_full_load = 0.75 * capacity * np.exp(0.07 * rng.normal(size=count))
    return at_full_load[:, None] * np.column_stack([loss, 1 - loss - bend - twist, bend, twist])


def _heat(rng: np.random.Generator, count: int) -> np.ndarray:
    """About half of the units reach their limit before full load, and none before 85% of it."""
    at_no_load, load_at_the_limit = rng.normal(55, 3, count), rng.uniform(0.85, 1.15, count)
    return np.column_stack([at_no_load, (100 - at_no_load) / load_at_the_limit])
