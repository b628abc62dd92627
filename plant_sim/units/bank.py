"""A bank of units at one demand, with its exact optimum."""

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plant_sim.plant import Document, Plant, Truth
from plant_sim.space import Point

NOISE_SHARE = 0.005
HEAT_NOISE, HEAT_LIMIT = 0.3, 100.0


@dataclass(frozen=True, eq=False)
class Machines:
    """n units. A load is a share of the capacity, and capacities are whole numbers."""

    capacity: np.ndarray
    curves: np.ndarray  # (n, terms): the power, by rising powers of the load
    least: float
    heat: np.ndarray | None = None  # (n, 2): a temperature with a limit, at no load and its rise to full load

    def power(self, loads: np.ndarray) -> np.ndarray:
        return np.polynomial.polynomial.polyval(loads, self.curves.T, tensor=False) * (loads > 0)

    def temperatures(self, loads: np.ndarray) -> np.ndarray:
        assert self.heat is not None
        return (self.heat[:, 0] + self.heat[:, 1] * loads) * (loads > 0)

    def with_unit(self, costs: np.ndarray, unit: int) -> tuple[np.ndarray, np.ndarray]:
        """From the least power for each whole demand, to the same with one more unit running; and what that makes."""
        capacity = self.capacity[unit]
        most = 1.0 if self.heat is None else min((HEAT_LIMIT - self.heat[unit, 0]) / self.heat[unit, 1], 1.0)
        best, made = np.full(len(costs), np.inf), np.zeros(len(costs), dtype=int)
        for amount in range(int(np.ceil(self.least * capacity - 1e-9)), int(most * capacity) + 1):
            total = costs[:-amount] + np.polynomial.polynomial.polyval(amount / capacity, self.curves[unit])
            is_better = total < best[amount:]
            best[amount:][is_better], made[amount:][is_better] = total[is_better], amount
        return best, made

    @property
    def none_running(self) -> np.ndarray:
        return np.append(0.0, np.full(int(self.capacity.sum()), np.inf))

    @cached_property
    def _best_amounts(self) -> list[np.ndarray]:
        """By dynamic programming over the units, which covers every line-up."""
        costs, amounts = self.none_running, []
        for unit in range(len(self.capacity)):
            running, made = self.with_unit(costs, unit)
            amounts.append(made * (running < costs))
            costs = np.minimum(running, costs)
        return amounts

    def best_loads(self, demand: int) -> np.ndarray:
        loads = np.zeros(len(self.capacity))
        for unit, amounts in reversed(list(enumerate(self._best_amounts))):
            loads[unit], demand = amounts[demand] / self.capacity[unit], demand - amounts[demand]
        return loads


class Bank(Plant):
    """The definition's model gives every unit the fleet's average curve, in proportion to its `size`."""

    def __init__(self, name: str, machines: Machines, demand: int, document: Document, moves: int) -> None:
        self.name, self.machines, self.demand, self._document, self.moves = name, machines, demand, document, moves
        has_heat = machines.heat is not None
        self.noise = {"power": 0.0} | ({"heat": HEAT_NOISE} if has_heat else {})
        self.noise_share = {"power": NOISE_SHARE}
        self.constraint_noise = {f"heat[{unit}]": HEAT_NOISE for unit in range(len(machines.capacity)) if has_heat}
        self.history = [self.start]

    def at(self, demand: int) -> "Bank":
        return Bank(self.name, self.machines, demand, self._document, self.moves)

    def definition(self) -> Document:
        return copy.deepcopy(self._document)

    def disturbances(self) -> dict[str, float]:
        return {"demand": float(self.demand)} if "disturbances" in self._document else {}

    def outputs(self, inputs: Point) -> Point:
        loads = np.array(inputs["load"])
        heat = {} if self.machines.heat is None else {"heat": self.machines.temperatures(loads).tolist()}
        return {"power": self.machines.power(loads).tolist()} | heat

    def objective(self, inputs: Point, outputs: Point) -> float:
        return float(sum(outputs["power"]))

    def constraints(self, outputs: Point) -> dict[str, float]:
        return {f"heat[{unit}]": value - HEAT_LIMIT for unit, value in enumerate(outputs.get("heat", ()))}

    def input_constraints(self, inputs: Point) -> dict[str, float]:
        surplus = float(self.machines.capacity @ inputs["load"]) - self.demand
        return {"balance.lower": -surplus, "balance.upper": surplus}

    def limit_sizes(self, outputs: Point) -> dict[str, float]:
        return {"balance.lower": self.demand, "balance.upper": self.demand}

    @cached_property
    def optimum(self) -> Truth:
        return self.evaluate({"load": self.machines.best_loads(self.demand).tolist()})


def definition_of(name: str, machines: Machines, demand: int, size: np.ndarray, running: np.ndarray) -> Document:
    """The units that are `running` share the load evenly at the start."""
    count, average = len(size), (machines.curves[:, :3] / size[:, None]).mean(axis=0).round(3)
    document: Document = {
        "id": name,
        "inputs": {"load": {"lower": machines.least, "upper": 1, "size": count, "may_stop": True}},
        "outputs": {"power": {"size": count, "unit": "kW", "runs_with": "load"}},
        "parameters": {"capacity": machines.capacity.tolist(), "size": size.tolist(), "demand": demand},
        "objective": {"minimize": "sum(power)", "unit": "kW"},
        "constraints": {"balance": {"expression": "sum(capacity * load) == demand"}},
        "start": {"load": (running * demand / (machines.capacity @ running)).tolist()},
        "model": {"outputs": {"power": "size * ({} + {} * load + {} * load^2)".format(*average)}},
    }
    if machines.heat is not None:
        document["outputs"]["heat"] = {"size": count, "unit": "degC", "runs_with": "load"}
        document["constraints"]["winding"] = {"expression": f"heat <= {HEAT_LIMIT:g}"}
        document["model"]["outputs"]["heat"] = "{} + {} * load".format(*machines.heat.mean(axis=0).round(1))
    return document
