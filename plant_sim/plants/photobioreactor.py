"""A fed-batch photobioreactor that makes phycocyanin, with the parameters of del Rio Chanona et al. (2021)."""

import json
import math
from importlib.resources import files

from plant_sim.plant import Plant
from plant_sim.space import Point

STAGES = 6
_STAGE_HOURS = 40.0
_STEPS_PER_STAGE = 40
_MAX_PRODUCT_RATIO = 0.011

_Concentrations = tuple[float, float, float]  # biomass, nitrate, product


def _run_stage(start: _Concentrations, light: float, feed: float) -> _Concentrations:
    """RK4 on plain floats, which for three states is far quicker than arrays."""
    growth_rate = 0.057226 * light / (light + 178.85 + light**2 / 447.12)
    production_rate = 1.57728e-4 * light / (light + 23.51 + light**2 / 800)

    def slope(x: float, n: float, p: float) -> _Concentrations:
        growth = growth_rate * x * n / (n + 393.10)
        return growth - 0.001 * x, feed - 504.49 * growth, production_rate * x - 0.281 * p / (n + 16.89)

    x, n, p = start
    step = _STAGE_HOURS / _STEPS_PER_STAGE
    half = step / 2
    for _ in range(_STEPS_PER_STAGE):
        x1, n1, p1 = slope(x, n, p)
        x2, n2, p2 = slope(x + half * x1, n + half * n1, p + half * p1)
        x3, n3, p3 = slope(x + half * x2, n + half * n2, p + half * p2)
        x4, n4, p4 = slope(x + step * x3, n + step * n3, p + step * p3)
        x += step * (x1 + 2 * x2 + 2 * x3 + x4) / 6
        n += step * (n1 + 2 * n2 + 2 * n3 + n4) / 6
        p += step * (p1 + 2 * p2 + 2 * p3 + p4) / 6
    return x, n, p


class Photobioreactor(Plant):
    def __init__(self, name: str = "photobioreactor") -> None:
        self.name = name
        self.moves = 50
        self.noise = {"C_X": 0.02, "C_N": 0.316, "C_P": 0.0001}
        ratio_noise = math.hypot(self.noise["C_P"], _MAX_PRODUCT_RATIO * self.noise["C_X"])
        self.constraint_noise = {
            **{f"product_ratio[{stage}]": ratio_noise for stage in range(STAGES)},
            **{f"nitrate[{stage}]": self.noise["C_N"] for stage in range(STAGES)},
            "final_nitrate": self.noise["C_N"],
        }
        self.history = json.loads((files("plant_sim.plants") / "photobioreactor_history.json").read_bytes())["points"]

    def outputs(self, inputs: Point) -> Point:
        ends = [(1.0, 150.0, 0.0)]
        for light, feed in zip(inputs["I"], inputs["F_N"], strict=True):
            ends.append(_run_stage(ends[-1], light, feed))
        return {name: [end[index] for end in ends[1:]] for index, name in enumerate(("C_X", "C_N", "C_P"))}

    def objective(self, inputs: Point, outputs: Point) -> float:
        return outputs["C_P"][-1]

    def constraints(self, outputs: Point) -> dict[str, float]:
        ratios = [p - _MAX_PRODUCT_RATIO * x for p, x in zip(outputs["C_P"], outputs["C_X"], strict=True)]
        nitrates = [n - 800 for n in outputs["C_N"]]
        return dict(zip(self.constraint_noise, [*ratios, *nitrates, outputs["C_N"][-1] - 150], strict=True))
