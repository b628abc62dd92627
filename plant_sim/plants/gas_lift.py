"""Six oil wells that share one supply of lift gas, at the steady state of their mass balances.

The wells are those of Krishnamoorthy, "A distributed feedback-based online process optimization framework for optimal
resource sharing" (2021). The bounds, the limit on produced gas and the larger supply are ours.
"""

import math

import numpy as np
from scipy.optimize import fsolve

from plant_sim.plant import Document, Plant
from plant_sim.space import Point

WELLS = 6
DENSITY = np.array([800.0, 800, 790, 800, 820, 805])  # kg/m3
GAS_OIL_RATIO = np.array([0.1, 0.12, 0.09, 0.108, 0.115, 0.102])
MODEL_GAS_OIL_RATIO = GAS_OIL_RATIO + 0.02 * np.array([1, -1, 1, -1, -1, 1])
RESERVOIR_PRESSURE = 1e5 * np.array([150.0, 155, 155, 160, 155, 155])  # Pa
SEPARATOR_PRESSURE = 20e5
TUBING, BELOW_INJECTION = 1500.0, 500.0  # m
DIAMETER = 0.121
AREA = math.pi * DIAMETER**2 / 4
FRICTION = 128e-3 / (3.14 * DIAMETER**4)
PRESSURE_PER_DENSITY = 8.314 * 305 / 0.02  # of the gas
GRAVITY, CHOKE, PRODUCTIVITY = 9.81, 2e-3, 3.5e-6
LIFT_PRICE, MOST_GAS = 0.25, 29.0

# One well of the model, which has no friction. Holdups g and o are in tonnes.
_WELL = {
    "head#": "RT * 1000 * g# / (2000 * A - 1000 * o# / rho[#]) - 1000 * (g# + o#) / (1500 * A) * 9.81 * 500",
    "mix#": "(g# + o#) * head# * rho[#] / (o# * head# + rho[#] * RT * g#)",
    "flow#": "0.002 * sqrt(mix# * (head# - 2e6))",
    "w#": "flow# * o# / (g# + o#)",
    "bottom#": "head# + 9.81 / (1.5 * A) * max(1000 * (o# + g#) - rho[#] * 500 * A, 0) + rho[#] * 9.81 * 500",
    "inflow#": "3.5e-6 * (p_res[#] - bottom#)",
}
_BALANCES = ("lift[#] + gor[#] * inflow# = flow# - w#", "inflow# = w#")


def _flows(tonnes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From the gas and oil in each well's tubing: oil from the reservoir, and oil and gas through the choke."""
    gas, oil = 1e3 * tonnes.reshape(2, WELLS)
    mass = gas + oil
    room_for_gas = (TUBING + BELOW_INJECTION) * AREA - oil / DENSITY
    head = PRESSURE_PER_DENSITY * gas / room_for_gas - mass / (TUBING * AREA) * GRAVITY * BELOW_INJECTION
    mixture_density = mass * head * DENSITY / (oil * head + DENSITY * PRESSURE_PER_DENSITY * gas)
    produced = CHOKE * np.sqrt(np.maximum(mixture_density * (head - SEPARATOR_PRESSURE), 1e-9))
    oil_out = produced * oil / mass
    above_injection = np.maximum(mass - DENSITY * BELOW_INJECTION * AREA, 0)
    weight = GRAVITY * (1e3 * above_injection / (TUBING * AREA) + DENSITY * BELOW_INJECTION)
    friction = FRICTION * (TUBING * produced / mixture_density + BELOW_INJECTION * oil_out / DENSITY)
    return PRODUCTIVITY * (RESERVOIR_PRESSURE - head - weight - friction), oil_out, produced - oil_out


def _for_each_well(*texts: str) -> list[str]:
    return [text.replace("#", str(well)) for well in range(WELLS) for text in texts]


def _model() -> Document:
    return {
        "kind": "steady_state",
        "states": dict(zip(_for_each_well("g#", "o#"), [0.8, 6.0] * WELLS, strict=True)),
        "define": dict(zip(_for_each_well(*_WELL), _for_each_well(*_WELL.values()), strict=True)),
        "equations": _for_each_well(*_BALANCES),
        "outputs": {"oil": " + ".join(_for_each_well("e# * w#")), "gas": " + ".join(_for_each_well("flow# - w#"))},
    }


class GasLift(Plant):
    def __init__(self, name: str, *, supply: float = 9.0, has_model: bool = True) -> None:
        self.name, self._supply, self._has_model = name, supply, has_model
        self.moves = 30
        self.noise_share = {"oil": 0.002, "gas": 0.005}
        self.noise = dict.fromkeys(self.noise_share, 0.0)
        self.constraint_noise = {"gas": MOST_GAS * self.noise_share["gas"]}
        self.history = [{"lift": [1.0] * WELLS}]

    def definition(self) -> Document:
        problem = {
            "id": self.name,
            "description": "Six wells that share a supply of lift gas. Each well's oil is measured.",
            "inputs": {"lift": {"lower": 0.3, "upper": 4, "size": WELLS, "unit": "kg/s"}},
            "outputs": {"oil": {"size": WELLS, "unit": "kg/s"}, "gas": {"unit": "kg/s"}},
            "objective": {"maximize": f"sum(oil) - {LIFT_PRICE} * sum(lift)", "unit": "kg/s"},
            "constraints": {
                "gas": {"expression": f"gas <= {MOST_GAS:g}"},
                "supply": {"expression": f"sum(lift) <= {self._supply:g}"},
            },
            "start": {"lift": [1.0] * WELLS},
        }
        parameters = {
            "rho": DENSITY.tolist(),
            "gor": MODEL_GAS_OIL_RATIO.round(3).tolist(),
            "p_res": RESERVOIR_PRESSURE.tolist(),
            "A": AREA,
            "RT": PRESSURE_PER_DENSITY,
            **dict(zip(_for_each_well("e#"), np.eye(WELLS).tolist(), strict=True)),  # to gather the wells in a vector
        }
        return problem | ({"parameters": parameters, "model": _model()} if self._has_model else {})

    def outputs(self, inputs: Point) -> Point:
        def accumulation(tonnes: np.ndarray) -> np.ndarray:
            inflow, oil_out, gas_out = _flows(tonnes)
            return np.concatenate([inputs["lift"] + GAS_OIL_RATIO * inflow - gas_out, inflow - oil_out])

        _, oil, gas = _flows(fsolve(accumulation, np.repeat([0.8, 6.0], WELLS), xtol=1e-11))
        return {"oil": oil.tolist(), "gas": float(gas.sum())}

    def objective(self, inputs: Point, outputs: Point) -> float:
        return sum(outputs["oil"]) - LIFT_PRICE * sum(inputs["lift"])

    def constraints(self, outputs: Point) -> dict[str, float]:
        return {"gas": outputs["gas"] - MOST_GAS}

    def input_constraints(self, inputs: Point) -> dict[str, float]:
        return {"supply": sum(inputs["lift"]) - self._supply}

    def limit_sizes(self, outputs: Point) -> dict[str, float]:
        return {"gas": MOST_GAS, "supply": self._supply}
