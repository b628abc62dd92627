"""Six chillers that together meet a demand exactly, after Chang, "A novel energy conservation method: optimal chiller
loading" (2004). The coefficients were not checked against that paper, but give the published optimum of 4143.7 kW.
"""

import numpy as np

from plant_sim.plant import Plant
from plant_sim.space import Point

# Power in kW: constant, linear and square terms of the load, which is a share of the capacity.
CURVES = np.array(
    [
        [399.345, -122.12, 770.46],
        [287.116, 80.04, 700.48],
        [-120.505, 1525.99, -502.14],
        [-19.121, 898.76, -98.15],
        [-95.029, 1202.39, -352.16],
        [191.750, 224.86, 524.04],
    ]
)
CAPACITY = np.array([1280.0] * 4 + [1250.0] * 2)  # refrigeration tons
DEMAND = 6096.0
LEAST_LOAD = 0.3


def _power(loads: np.ndarray) -> list[float]:
    return (CURVES[:, 0] + CURVES[:, 1] * loads + CURVES[:, 2] * loads**2).tolist()


class Chillers(Plant):
    def __init__(self, name: str = "chillers") -> None:
        self.name = name
        self.moves = 30
        self.noise_share = dict.fromkeys(self.definition()["outputs"], 0.005)
        self.noise = dict.fromkeys(self.noise_share, 0.0)
        self.constraint_noise = {}
        self.history = [self.start]

    def outputs(self, inputs: Point) -> Point:
        return {"power": _power(np.array(inputs["load"]))}

    def objective(self, inputs: Point, outputs: Point) -> float:
        return float(sum(np.sum(power) for power in outputs.values()))

    def constraints(self, outputs: Point) -> dict[str, float]:
        return {}

    def input_constraints(self, inputs: Point) -> dict[str, float]:
        surplus = float(CAPACITY @ inputs["load"]) - DEMAND
        return {"balance.lower": -surplus, "balance.upper": surplus}

    def limit_sizes(self, outputs: Point) -> dict[str, float]:
        return {"balance.lower": DEMAND, "balance.upper": DEMAND}


class EliminatedChillers(Chillers):
    """The same with no equality: the last chiller takes what the others leave."""

    def outputs(self, inputs: Point) -> Point:
        *power, last_power = _power(np.append(inputs["load"], _last_load(inputs)))
        return {"power": power, "last_power": last_power}

    def input_constraints(self, inputs: Point) -> dict[str, float]:
        return {"last.lower": LEAST_LOAD - _last_load(inputs), "last.upper": _last_load(inputs) - 1}

    def limit_sizes(self, outputs: Point) -> dict[str, float]:
        return {"last.lower": LEAST_LOAD, "last.upper": 1.0}


def _last_load(inputs: Point) -> float:
    return float((DEMAND - CAPACITY[:-1] @ inputs["load"]) / CAPACITY[-1])
