"""A reactor with a feed and a temperature, held by a purity limit and a pressure limit, and what befalls it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from plant_sim.changing.moments import Moment
from plant_sim.plant import Document, Plant
from plant_sim.space import Point

_NOISE = {"prod": 0.02, "steam": 0.04, "imp": 0.015, "dp": 0.012}
_LIMITS = {"purity": ("imp", 1.5), "pressure": ("dp", 1.8)}
_HOURS_APART = 2.0


@dataclass(frozen=True)
class Conditions:
    fouling: float = 0.0  # 0 is clean, and 1 adds a quarter to the steam and the pressure drop
    ambient: float = 0.0  # degC above the usual
    feed_strength: float = 1.0  # the measured disturbance z
    activity: float = 1.0  # of the catalyst


class Unit(Plant):
    name = "unit"
    noise = _NOISE

    def __init__(self, conditions: Conditions) -> None:
        self.conditions = conditions
        self.constraint_noise = {limit: _NOISE[output] for limit, (output, _) in _LIMITS.items()}
        self.history = [self.start]

    def definition(self) -> Document:
        return {
            "id": self.name,
            "inputs": {
                "F": {"lower": 6, "upper": 14, "max_move": 0.8},
                "T": {"lower": 70, "upper": 100, "max_move": 3},
            },
            "outputs": {name: {} for name in _NOISE},
            "disturbances": {"z": {"nominal": 1, "lower": 0.94, "upper": 1.06}},
            "objective": {"maximize": "200 * prod - 90 * F - 12 * steam", "unit": "EUR/h"},
            "constraints": {name: {"expression": f"{output} <= {most}"} for name, (output, most) in _LIMITS.items()},
            "start": {"F": 9.0, "T": 80.0},
            "model": {
                "outputs": {
                    "prod": "F * z * (1 - exp(-21 * exp(0.028 * (T - 85)) / F))",
                    "steam": "0.018 * F * (T - 25)",
                    "imp": "0.9 * exp(0.045 * (T - 85)) * z",
                    "dp": "0.0105 * F^2",
                }
            },
        }

    def disturbances(self) -> dict[str, float]:
        return {"z": self.conditions.feed_strength}

    def outputs(self, inputs: Point) -> Point:
        feed, temperature, now = inputs["F"], inputs["T"], self.conditions
        rate = 18 * now.activity * (1 - 0.15 * now.fouling) * math.exp(0.035 * (temperature - 85))
        resistance = 1 + 0.25 * now.fouling
        impurity = math.exp(0.055 * (temperature + 0.15 * now.ambient - 85)) * (10 / feed) ** 0.3
        return {
            "prod": feed * now.feed_strength * (1 - math.exp(-rate / feed)),
            "steam": 0.02 * feed * (temperature - 30 - now.ambient) * resistance,
            "imp": impurity * now.feed_strength**1.5,
            "dp": 0.0115 * feed**2 * resistance * (1 - 0.004 * (temperature - 85)),
        }

    def objective(self, inputs: Point, outputs: Point) -> float:
        return 200 * outputs["prod"] - 90 * inputs["F"] - 12 * outputs["steam"]

    def constraints(self, outputs: Point) -> dict[str, float]:
        return {name: outputs[output] - most for name, (output, most) in _LIMITS.items()}

    def limit_sizes(self, outputs: Point) -> dict[str, float]:
        return {name: most for name, (_, most) in _LIMITS.items()}


# Shared between runs, so that each optimum is found once.
_unit = lru_cache(maxsize=1024)(Unit)


def _fouling(seed: int) -> list[Moment]:
    length = 55
    return [Moment(_HOURS_APART * number, _unit(Conditions(fouling=number / length))) for number in range(length)]


def _day_and_night(seed: int) -> list[Moment]:
    times = (_HOURS_APART * number for number in range(80))
    return [Moment(hours, _unit(Conditions(ambient=6 * math.sin(2 * math.pi * (hours % 24) / 24)))) for hours in times]


def _two_low_readings(seed: int) -> list[Moment]:
    """A bubble in the analyser's sample line, and a new batch of feed each day."""
    strengths = [1.0, *np.random.default_rng(seed).uniform(0.99, 1.01, 3).tolist()]
    return [
        Moment(
            hours=_HOURS_APART * number,
            plant=_unit(Conditions(feed_strength=strengths[number // 12])),
            errors={"imp": -0.22 / _NOISE["imp"]} if number in (10, 11) else {},
            announces_disturbances=number % 12 == 0,
        )
        for number in range(45)
    ]


SCENARIOS: dict[str, Callable[[int], list[Moment]]] = {
    "fouling": _fouling,
    "day-and-night": _day_and_night,
    "two-low-readings": _two_low_readings,
}
"""Each takes a seed."""
