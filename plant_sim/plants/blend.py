"""Regular gasoline from five streams. Streams, prices and specifications are those of Kantor's ND Pyomo Cookbook.

Vapour pressure blends by its 1.25th power, and octane with a term in the streams' sensitivity, in the manner of the
Ethyl RT-70 method; that term's coefficients were not checked against their source. The bounds and start are ours.
"""

import numpy as np

from plant_sim.plant import Plant
from plant_sim.space import Point

STREAMS = ("butane", "lsr", "reformate", "fcc", "alkylate")
RESEARCH_OCTANE = np.array([93, 78, 100, 92.1, 97.3])
MOTOR_OCTANE = np.array([92, 76, 88.2, 77.1, 95.9])
SENSITIVITY = RESEARCH_OCTANE - MOTOR_OCTANE
VAPOUR_PRESSURE = np.array([54, 11.2, 3.2, 1.4, 4.6])
BENZENE = np.array([0, 0.73, 1.85, 1.06, 0])
PRICE = np.array([0.85, 2.05, 2.8, 2.6, 2.75])
LIMITS = {"octane": 87.0, "rvp": 15.0, "benzene": 1.1}


def _amounts(inputs: Point) -> np.ndarray:
    return np.array([inputs[stream] for stream in STREAMS])


def _blended_octane(shares: np.ndarray, octane: np.ndarray, interaction: float) -> float:
    covariance = shares @ (octane * SENSITIVITY) - (shares @ octane) * (shares @ SENSITIVITY)
    return float(shares @ octane + interaction * covariance)


class Blend(Plant):
    def __init__(self) -> None:
        self.name = "blend"
        self.moves = 60
        self.noise_share = {"octane": 0.002, "rvp": 0.01, "benzene": 0.01}
        self.noise = dict.fromkeys(self.noise_share, 0.0)
        self.constraint_noise = {output: limit * self.noise_share[output] for output, limit in LIMITS.items()}
        self.history = [self.start]
        self.near_optimum = dict(zip(STREAMS, (0.1, 0.45, 0.05, 0.0, 0.4), strict=True))

    def outputs(self, inputs: Point) -> Point:
        shares = _amounts(inputs) / max(_amounts(inputs).sum(), 1e-12)
        research = _blended_octane(shares, RESEARCH_OCTANE, 0.03224)
        motor = _blended_octane(shares, MOTOR_OCTANE, 0.0445)
        rvp = max(float(shares @ VAPOUR_PRESSURE**1.25), 0.0) ** 0.8
        return {"octane": (research + motor) / 2, "rvp": rvp, "benzene": float(shares @ BENZENE)}

    def objective(self, inputs: Point, outputs: Point) -> float:
        return float(_amounts(inputs) @ PRICE)

    def constraints(self, outputs: Point) -> dict[str, float]:
        excess = {output: outputs[output] - limit for output, limit in LIMITS.items()}
        return excess | {"octane": -excess["octane"]}

    def input_constraints(self, inputs: Point) -> dict[str, float]:
        surplus = float(_amounts(inputs).sum()) - 1
        return {"total.lower": -surplus, "total.upper": surplus}

    def limit_sizes(self, outputs: Point) -> dict[str, float]:
        return LIMITS | {"total.lower": 1.0, "total.upper": 1.0}
