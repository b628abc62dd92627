"""The two-input example of del Rio Chanona et al. (2021)."""

import math

from plant_sim.plant import Plant
from plant_sim.space import Point


class Quadratic(Plant):
    def __init__(self) -> None:
        self.name = "quadratic"
        self.moves = 20
        self.noise = dict.fromkeys(("y1", "y2"), math.sqrt(1e-3))
        self.constraint_noise = {"limit": self.noise["y2"]}
        self.history = [{"u1": u1, "u2": u2} for u1, u2 in [(1.2, 0.0), (1.4, 0.1), (1.3, -0.1), (1.1, -0.1)]]

    def outputs(self, inputs: Point) -> Point:
        u1, u2 = inputs["u1"], inputs["u2"]
        return {"y1": u1**2 + u2**2 + u1 * u2, "y2": 1 - u1 + u2**2 + 2 * u2}

    def objective(self, inputs: Point, outputs: Point) -> float:
        return outputs["y1"]

    def constraints(self, outputs: Point) -> dict[str, float]:
        return {"limit": outputs["y2"]}
