"""Three published plants with their dynamics. Bounds, starts, noise, limits and the models' errors are ours."""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy.integrate import odeint

from plant_sim.plant import Document
from plant_sim.plants import column, williams_otto
from plant_sim.restless.plant import RestlessPlant


class _Integrated(RestlessPlant):
    bandwidth: int | None = None  # of the Jacobian

    @abstractmethod
    def rates(self, state: np.ndarray, u: np.ndarray, d: float) -> Sequence[float] | np.ndarray:
        """Per second."""

    def advanced(self, state: np.ndarray, u: np.ndarray, d: float) -> np.ndarray:
        times, band = [0, self.sample_time], self.bandwidth
        return odeint(lambda x, _: self.rates(x, u, d), state, times, ml=band, mu=band, rtol=1e-6, atol=1e-8)[-1]


class Reactor(_Integrated):
    """Williams-Otto, whose temperature lags its setpoint. The profit answers a flow at once, and the wrong way."""

    name, settling, noise = "williams-otto", 1600.0, (2.0, 0.002, 0.002)
    _TEMPERATURE_LAG = 120.0

    def definition(self) -> Document:
        document = williams_otto.WilliamsOtto("williams-otto-feed").definition()
        document["inputs"]["F_B"]["max_move"], document["inputs"]["T_r"]["max_move"] = 0.6, 4
        document["disturbances"]["F_A"].update(lower=1.55, upper=2.1)
        return document | {"id": "restless-reactor", "steady_state": self.timing()}

    def at_rest(self, u: np.ndarray, d: float) -> np.ndarray:
        return np.array([*williams_otto.steady_state(u[0], u[1], d), u[1]])

    def rates(self, state: np.ndarray, u: np.ndarray, d: float) -> list[float]:
        *fractions, temperature = state.tolist()
        heating = (u[1] - temperature) / self._TEMPERATURE_LAG
        return [*williams_otto.rates_of_change(fractions, float(u[0]), temperature, d), heating]

    def outputs(self, state: np.ndarray, u: np.ndarray, d: float) -> np.ndarray:
        a, _, _, e, p, g, _ = state
        prices = williams_otto.Conditions()
        sales = (prices.price_P * p + prices.price_E * e) * (d + u[0])
        return np.array([sales - prices.price_A * d - prices.price_B * u[0], a, g])

    def terms(self, outputs: np.ndarray, u: np.ndarray, d: float) -> np.ndarray:
        return np.array([-outputs[0], outputs[1] / 0.12 - 1, outputs[2] / 0.08 - 1])


class VanDeVusse(_Integrated):
    """A -> B -> C and 2 A -> D, with the rate constants of Klatt and Engell. The model lacks the side reaction.

    B answers the flow the wrong way at first, and is read through an analyser with three lags.
    """

    name, settling, noise = "van-de-vusse", 900.0, (0.01, 0.02)
    _LAG, _HOUR = 60.0, 3600.0

    def definition(self) -> Document:
        return {
            "id": "restless-van-de-vusse",
            "inputs": {
                "flow": {"lower": 5, "upper": 35, "max_move": 5, "unit": "1/h"},
                "T": {"lower": 100, "upper": 135, "max_move": 5, "unit": "degC"},
            },
            "outputs": {"B": {"unit": "mol/l"}, "A": {"unit": "mol/l"}},
            "disturbances": {"feed": {"nominal": 5.1, "lower": 4.5, "upper": 5.7, "unit": "mol/l"}},
            "objective": {"maximize": "flow * (B - 0.13 * feed - 0.004 * (T - 100))"},
            "constraints": {
                "unconverted": {"expression": "A <= 1.6"},
                "cooling": {"expression": "flow * (T - 80) <= 1000"},
            },
            "start": {"flow": 7, "T": 118},
            "model": {
                "define": {"rate": "1.287e12 * exp(-9758.3 / (T + 273.15))", "left": "feed * flow / (flow + rate)"},
                "outputs": {"B": "left * rate / (flow + rate)", "A": "left"},
            },
            "steady_state": self.timing(),
        }

    @staticmethod
    def _constants(temperature: float) -> tuple[float, float]:
        kelvin = temperature + 273.15
        return 1.287e12 * math.exp(-9758.3 / kelvin), 9.043e9 * math.exp(-8560 / kelvin)

    def at_rest(self, u: np.ndarray, d: float) -> np.ndarray:
        flow, (main, side) = u[0], self._constants(u[1])
        a = (math.sqrt((flow + main) ** 2 + 4 * side * flow * d) - flow - main) / (2 * side)
        return np.array([u[1], a, *[main * a / (flow + main)] * 4])

    def rates(self, state: np.ndarray, u: np.ndarray, d: float) -> list[float]:
        temperature, a, b, first, second, third = state.tolist()
        flow, (main, side) = float(u[0]), self._constants(temperature)
        of_a, of_b = flow * (d - a) - main * a - side * a * a, main * (a - b) - flow * b
        analyser = ((b - first) / self._LAG, (first - second) / self._LAG, (second - third) / self._LAG)
        return [(u[1] - temperature) / self._LAG, of_a / self._HOUR, of_b / self._HOUR, *analyser]

    def outputs(self, state: np.ndarray, u: np.ndarray, d: float) -> np.ndarray:
        return state[[-1, 1]]

    def terms(self, outputs: np.ndarray, u: np.ndarray, d: float) -> np.ndarray:
        (flow, temperature), (b, a) = u, outputs
        profit = flow * (b - 0.13 * d - 0.004 * (temperature - 100))
        return np.array([-profit, a / 1.6 - 1, flow * (temperature - 80) / 1000 - 1 - 1e-9])


class Column(_Integrated):
    """Skogestad's column A, with perfect level control. It is slower the purer its products are."""

    name, settling, noise, bandwidth = "column", 43_200.0, (0.05, 0.02), 1
    _HOLDUP, _MINUTE = 0.5, 60.0  # kmol on each stage

    def definition(self) -> Document:
        model = column.Column("column").definition()["model"]
        del model["outputs"]["distillate"], model["define"]["D"]
        model["define"] |= {"L": "V - D", "z": f"light - {column.FEED_LIGHT - column.MODEL_FEED_LIGHT:.2g}"}
        return {
            "id": "restless-column",
            "inputs": {
                "D": {"lower": 0.5, "upper": 0.7, "max_move": 0.02, "unit": "kmol/min"},
                "V": {"lower": 3, "upper": 4.008, "max_move": 0.15, "unit": "kmol/min"},
            },
            "outputs": {name: {"unit": "%"} for name in column.LIMITS},
            "disturbances": {"light": {"nominal": column.FEED_LIGHT, "lower": 0.49, "upper": 0.51}},
            "parameters": {"F": column.FEED, "alpha": column.MODEL_VOLATILITY},
            "objective": {"maximize": f"D - {column.STEAM_PRICE} * V"},
            "constraints": {name: {"expression": f"{name} <= {most:g}"} for name, most in column.LIMITS.items()},
            "start": {"D": 0.615, "V": 4.0},
            "model": model,
            "steady_state": self.timing(),
        }

    def at_rest(self, u: np.ndarray, d: float) -> np.ndarray:
        return np.array(column.profile(u[0], u[1], d))

    def rates(self, state: np.ndarray, u: np.ndarray, d: float) -> np.ndarray:
        distillate, boil_up = u
        falling = state[1:] * (boil_up - distillate)
        falling[: column.FEED_STAGE - 1] += column.FEED * state[1 : column.FEED_STAGE]
        rising = boil_up * column.vapour_over(state[:-1])
        upward = np.concatenate([[(distillate - column.FEED) * state[0]], rising - falling, [distillate * state[-1]]])
        gained = upward[:-1] - upward[1:]
        gained[column.FEED_STAGE - 1] += column.FEED * d
        return gained / (self._HOLDUP * self._MINUTE)

    def outputs(self, state: np.ndarray, u: np.ndarray, d: float) -> np.ndarray:
        return 100 * np.array([1 - state[-1], state[0]])

    def terms(self, outputs: np.ndarray, u: np.ndarray, d: float) -> np.ndarray:
        return np.array([column.STEAM_PRICE * u[1] - u[0], *(outputs / list(column.LIMITS.values()) - 1)])


PUBLISHED = {plant.name: plant for plant in (Reactor(), VanDeVusse(), Column())}
