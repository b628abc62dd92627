"""Skogestad's column A: 41 stages that split a binary feed, moved by reflux L and boil-up V.

The economics and limits follow Jacobsen and Skogestad, "Active constraint regions for optimal operation of
distillation columns" (2012). The bounds and the model's errors are ours.
"""

import math
from typing import Any

from scipy.optimize import brentq

from plant_sim.plant import Document, Plant
from plant_sim.space import Point

STAGES, FEED_STAGE = 41, 21  # counted from the reboiler
FEED, FEED_LIGHT, VOLATILITY = 1.2, 0.5, 1.5
MODEL_FEED_LIGHT, MODEL_VOLATILITY = 0.48, 1.45
STEAM_PRICE = 0.012
LIMITS = {"top": 5.0, "bottom": 1.0}  # impurities, in %
LEAST_DRAW, MOST_DRAW = 0.1, 1.1
ON_THE_LIMIT, INSIDE = {"L": 3.2476, "V": 3.8476}, {"L": 3.235, "V": 3.8476}


def vapour_over(liquid: Any) -> Any:
    return VOLATILITY * liquid / (1 + (VOLATILITY - 1) * liquid)


def profile(distillate: float, boil_up: float, feed_light: float = FEED_LIGHT) -> list[float]:
    """The light component's mole fraction on each stage, from the reboiler up."""
    reflux, bottoms, light = boil_up - distillate, FEED - distillate, FEED * feed_light

    def ends(split: float) -> tuple[float, float]:
        # As a logit, the share of the light component that leaves below keeps its digits at high purity.
        below = light / (1 + math.exp(-split))
        return (light - below) / distillate, below / bottoms

    def liquid_under(vapour: float) -> float:
        return vapour / (VOLATILITY - (VOLATILITY - 1) * vapour)

    def toward_the_feed(x_top: float, x_bottom: float) -> tuple[list[float], list[float]]:
        from_below, from_above = [x_bottom], [x_top, liquid_under(x_top)]
        for _ in range(FEED_STAGE - 1):
            from_below.append((boil_up * vapour_over(from_below[-1]) + bottoms * x_bottom) / (reflux + FEED))
        for _ in range(STAGES - FEED_STAGE - 1):
            from_above.append(liquid_under((reflux * from_above[-1] + distillate * x_top) / boil_up))
        return from_below, from_above

    def disagreement_at_the_feed(split: float) -> float:
        x_top, x_bottom = ends(split)
        if max(x_top, x_bottom) >= 1:
            return math.copysign(1.0, x_bottom - x_top)
        from_below, from_above = toward_the_feed(x_top, x_bottom)
        return from_below[-1] - from_above[-1]

    from_below, from_above = toward_the_feed(*ends(brentq(disagreement_at_the_feed, -25, 25, xtol=1e-13)))
    return from_below + from_above[-2::-1]


def products(distillate: float, boil_up: float) -> tuple[float, float]:
    """The same in the distillate and in the bottoms."""
    x_bottom, *_, x_top = profile(distillate, boil_up)
    return x_top, x_bottom


def _model() -> Document:
    def falling_from(stage: int) -> str:
        return f"{'(L + F)' if stage <= FEED_STAGE else 'L'} * x{stage}"

    trays = [
        f"{falling_from(i + 1)} + V * y{i - 1}{' + F * z' * (i == FEED_STAGE)} = {falling_from(i)} + V * y{i}"
        for i in range(2, STAGES)
    ]
    return {
        "kind": "steady_state",
        "states": {f"x{i}": round(1 / (1 + math.exp((FEED_STAGE - i) / 4.5)), 4) for i in range(1, STAGES + 1)},
        "define": {"D": "V - L"} | {f"y{i}": f"alpha * x{i} / (1 + (alpha - 1) * x{i})" for i in range(1, STAGES)},
        "equations": [f"{falling_from(2)} = V * y1 + (F - D) * x1", *trays, f"y{STAGES - 1} = x{STAGES}"],
        "outputs": {"top": f"100 * (1 - x{STAGES})", "bottom": "100 * x1", "distillate": "D"},
    }


class Column(Plant):
    def __init__(self, name: str, *, start: Point = ON_THE_LIMIT, has_model: bool = True) -> None:
        self.name, self._start, self._has_model = name, start, has_model
        self.moves = 30
        self.noise_share = {"top": 0.01, "bottom": 0.01, "distillate": 0.002}
        self.noise = dict.fromkeys(self.noise_share, 0.0)
        self.constraint_noise = {output: limit * self.noise_share[output] for output, limit in LIMITS.items()}
        self.history = [start]

    def definition(self) -> Document:
        return {
            "id": self.name,
            "description": "A distillation column whose two purity limits leave a narrow diagonal band.",
            "inputs": {
                "L": {"lower": 2.4, "upper": 3.5, "unit": "kmol/min", "description": "Reflux"},
                "V": {"lower": 3, "upper": 4.008, "unit": "kmol/min", "description": "Boil-up"},
            },
            "outputs": {"top": {"unit": "%"}, "bottom": {"unit": "%"}, "distillate": {"unit": "kmol/min"}},
            "parameters": {"F": FEED, "z": MODEL_FEED_LIGHT, "alpha": MODEL_VOLATILITY},
            "objective": {"maximize": f"distillate - {STEAM_PRICE} * V"},
            "constraints": {
                **{output: {"expression": f"{output} <= {limit:g}"} for output, limit in LIMITS.items()},
                "draw": {"expression": f"{LEAST_DRAW} <= V - L <= {MOST_DRAW}"},
            },
            "start": dict(self._start),
        } | ({"model": _model()} if self._has_model else {})

    def outputs(self, inputs: Point) -> Point:
        distillate = min(max(inputs["V"] - inputs["L"], 1e-3), FEED - 1e-3)
        x_top, x_bottom = products(distillate, inputs["V"])
        return {"top": 100 * (1 - x_top), "bottom": 100 * x_bottom, "distillate": distillate}

    def objective(self, inputs: Point, outputs: Point) -> float:
        return outputs["distillate"] - STEAM_PRICE * inputs["V"]

    def constraints(self, outputs: Point) -> dict[str, float]:
        return {output: outputs[output] - limit for output, limit in LIMITS.items()}

    def input_constraints(self, inputs: Point) -> dict[str, float]:
        draw = inputs["V"] - inputs["L"]
        return {"draw.lower": LEAST_DRAW - draw, "draw.upper": draw - MOST_DRAW}

    def limit_sizes(self, outputs: Point) -> dict[str, float]:
        return LIMITS | {"draw.lower": LEAST_DRAW, "draw.upper": MOST_DRAW}
