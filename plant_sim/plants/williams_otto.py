"""The Williams-Otto reactor: A + B -> C, B + C -> P + E, C + P -> G. Single letters are mass fractions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.optimize import brentq

from plant_sim.plant import Document, Plant
from plant_sim.space import Point

SPECIES = ("A", "B", "C", "E", "P", "G")
HOLDUP = 2105.2  # kg
NOMINAL_F_A = 1.8275  # kg/s
PROFIT_NOISE = 0.5
FRACTION_NOISE = 0.0005
_HISTORY = [(5.7, 74.0), (6.35, 74.9), (6.6, 75.0), (6.75, 79.0), (6.9, 83.0)]


def _rate_constants(T_r: float, activity: float) -> tuple[float, float, float]:
    """In kg/s, for the whole holdup."""
    kelvin = T_r + 273.15
    return (
        HOLDUP * 1.6599e6 * math.exp(-6666.7 / kelvin) * activity,
        HOLDUP * 7.2117e8 * math.exp(-8333.3 / kelvin),
        HOLDUP * 2.6745e12 * math.exp(-11111 / kelvin),
    )


def rates_of_change(
    fractions: Sequence[float], F_B: float, T_r: float, F_A: float = NOMINAL_F_A, activity: float = 1.0
) -> list[float]:
    """Of each mass fraction, per second, in the order of SPECIES."""
    a, b, c, _, p, _ = fractions
    k1, k2, k3 = _rate_constants(T_r, activity)
    r1, r2, r3 = k1 * a * b, k2 * b * c, k3 * c * p
    made = (F_A - r1, F_B - r1 - r2, 2 * r1 - 2 * r2 - r3, 2 * r2, r2 - r3 / 2, 1.5 * r3)
    return [(source - (F_A + F_B) * fraction) / HOLDUP for source, fraction in zip(made, fractions, strict=True)]


def steady_state(F_B: float, T_r: float, F_A: float = NOMINAL_F_A, activity: float = 1.0) -> list[float]:
    """The mass fractions, in the order of SPECIES."""
    flow = F_A + F_B
    k1, k2, k3 = _rate_constants(T_r, activity)

    def fractions_given(b: float) -> list[float]:
        # Five of the balances are explicit once B is known, which leaves a bracketed root of C's balance.
        a = F_A / (flow + k1 * b)
        r2 = max(F_B - k1 * a * b - flow * b, 0.0)
        c = r2 / (k2 * b)
        p = r2 / (flow + k3 * c / 2)
        return [a, b, c, 2 * r2 / flow, p, 1.5 * k3 * c * p / flow]

    def balance_of_c(b: float) -> float:
        return rates_of_change(fractions_given(b), F_B, T_r, F_A, activity)[2]

    return fractions_given(brentq(balance_of_c, 1e-9, F_B / flow, xtol=1e-15))


@dataclass(frozen=True)
class Conditions:
    """All that a scenario can change."""

    F_A: float = NOMINAL_F_A
    activity: float = 1.0  # multiplies the first reaction's rate
    price_P: float = 1043.38
    price_E: float = 20.92
    price_A: float = 79.23
    price_B: float = 118.34
    max_X_G: float = 0.08
    min_F_B: float = 4.0


class WilliamsOtto(Plant):
    def __init__(self, name: str = "williams-otto", conditions: Conditions = Conditions()) -> None:
        self.name = name
        self.conditions = conditions
        self.moves = 20
        definition = self.definition()
        self._feed_is_measured = "disturbances" in definition
        self.noise = {
            output: PROFIT_NOISE if output == "profit" else FRACTION_NOISE for output in definition["outputs"]
        }
        self.constraint_noise = dict.fromkeys(("residual_A", "byproduct"), FRACTION_NOISE)
        self.history = [{"F_B": F_B, "T_r": T_r} for F_B, T_r in _HISTORY]

    def definition(self) -> Document:
        """With the present prices, limits and bounds, which an engineer knows; not the feed or the activity."""
        definition, now = super().definition(), self.conditions
        definition["inputs"]["F_B"]["lower"] = now.min_F_B
        definition["constraints"]["byproduct"]["expression"] = f"X_G <= {now.max_X_G:g}"
        parameters = definition["parameters"]
        parameters.update({name: getattr(now, name) for name in parameters if name.startswith("price_")})
        return definition

    def disturbances(self) -> dict[str, float]:
        return {"F_A": self.conditions.F_A} if self._feed_is_measured else {}

    def outputs(self, inputs: Point) -> Point:
        fractions = steady_state(inputs["F_B"], inputs["T_r"], self.conditions.F_A, self.conditions.activity)
        outputs = {f"X_{species}": fraction for species, fraction in zip(SPECIES, fractions, strict=True)}
        outputs["profit"] = self.profit(inputs["F_B"], outputs["X_P"], outputs["X_E"])
        return {name: outputs[name] for name in self.noise}

    def profit(self, F_B: float, X_P: float, X_E: float) -> float:
        now = self.conditions
        return (now.price_P * X_P + now.price_E * X_E) * (now.F_A + F_B) - now.price_A * now.F_A - now.price_B * F_B

    def objective(self, inputs: Point, outputs: Point) -> float:
        return outputs["profit"] if "profit" in outputs else self.profit(inputs["F_B"], outputs["X_P"], outputs["X_E"])

    def limit_sizes(self, outputs: Point) -> dict[str, float]:
        return {"residual_A": 0.12, "byproduct": self.conditions.max_X_G}

    def constraints(self, outputs: Point) -> dict[str, float]:
        return {"residual_A": outputs["X_A"] - 0.12, "byproduct": outputs["X_G"] - self.conditions.max_X_G}
