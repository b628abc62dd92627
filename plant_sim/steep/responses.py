"""How an instrument shows a surface. Each response is `level` where its surface is 0, which is where a limit lies."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from plant_sim.family.surfaces import Surface

Form = Literal["linear", "exponential", "cliff"]
_FLOOR, _FOOT = 0.2, 2.0
"""A cliff's flat part as a share of its level, and how far before the limit it starts to rise, in units of 1 / rate."""
_CLIFF_GAIN = float((1 - _FLOOR) / np.logaddexp(0, _FOOT))


@dataclass(frozen=True)
class Response:
    surface: Surface
    form: Form
    rate: float  # negative for a linear one that falls as its surface rises
    level: float = 1.0

    def __call__(self, z: np.ndarray) -> float:
        t = self.rate * float(self.surface(z))
        if self.form == "cliff":
            return self.level * (_FLOOR + _CLIFF_GAIN * float(np.logaddexp(0, t + _FOOT)))
        return self.level * (1 + t if self.form == "linear" else _levelling_exp(t))

    def written(self, surface: str) -> str:
        """In the expression language, given the name of the surface's value."""
        t = f"{self.rate:.4g} * {surface}"
        shape = {
            "linear": f"1 + {t}",
            "exponential": f"100 / (1 + 99 * exp(-({t})))",
            "cliff": f"{_FLOOR} + {_CLIFF_GAIN:.6g} * log(1 + exp({t} + {_FOOT}))",
        }
        return f"{self.level:g} * ({shape[self.form]})"


def _levelling_exp(t: float) -> float:
    """Exponential, but no more than a hundredfold, as an impurity cannot pass 100%."""
    return float(100 / (1 + 99 * np.exp(min(-t, 500))))
