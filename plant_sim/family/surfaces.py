"""Smooth responses of scaled inputs z: a plane plus curves, each of which bends along one direction."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

Shape = Literal["square", "exp", "tanh", "log"]

# Value, slope and how the expression language writes it.
_SHAPES: dict[Shape, tuple[Callable, Callable, str]] = {
    "square": (np.square, lambda t: 2 * t, "({})^2"),  # a trade-off
    "exp": (np.exp, np.exp, "exp({})"),  # a rate that runs away
    "tanh": (np.tanh, lambda t: 1 - np.tanh(t) ** 2, "tanh({})"),  # a conversion that saturates
    "log": (np.log, np.reciprocal, "log({})"),  # diminishing returns
}


def rounded(value: float, digits: int = 5) -> float:
    return float(f"{value:.{digits}g}")


def _terms(factors: np.ndarray, names: list[str], constant: float) -> str:
    text = f"{constant:.6g}"
    for factor, name in zip(factors, names, strict=True):
        if factor:
            text += f" {'-' if factor < 0 else '+'} {abs(factor):.6g} * {name}"
    return text


@dataclass(frozen=True)
class Curve:
    """weight * shape(direction . z + shift)"""

    shape: Shape
    weight: float
    direction: np.ndarray
    shift: float


@dataclass(frozen=True)
class Surface:
    offset: float
    slope: np.ndarray
    curves: tuple[Curve, ...]

    def __call__(self, z: np.ndarray) -> np.ndarray:
        """For one point, or for one a row."""
        bends = (c.weight * _SHAPES[c.shape][0](z @ c.direction + c.shift) for c in self.curves)
        return self.offset + z @ self.slope + sum(bends)

    def gradient(self, z: np.ndarray) -> np.ndarray:
        bends = (c.weight * _SHAPES[c.shape][1](z @ c.direction + c.shift) * c.direction for c in self.curves)
        return self.slope + sum(bends)

    def times(self, gain: float) -> "Surface":
        curves = tuple(replace(curve, weight=curve.weight * gain) for curve in self.curves)
        return Surface(self.offset * gain, self.slope * gain, curves)

    def with_value(self, z: np.ndarray, value: float) -> "Surface":
        """Shifted, so that it has this value at z."""
        return replace(self, offset=self.offset + value - float(self(z)))

    def with_gradient(self, z: np.ndarray, gradient: np.ndarray) -> "Surface":
        """Tilted about z, so that it has this gradient there."""
        return replace(self, slope=self.slope + gradient - self.gradient(z)).with_value(z, float(self(z)))

    def written(self, name: str, inputs: list[str]) -> dict[str, str]:
        """Entries for a model's `define`; the last is `name` itself."""
        parts = {
            f"{name}_{number}": _SHAPES[curve.shape][2].format(_terms(curve.direction, inputs, curve.shift))
            for number, curve in enumerate(self.curves, start=1)
        }
        factors = np.append(self.slope, [curve.weight for curve in self.curves])
        return {**parts, name: _terms(factors, [*inputs, *parts], self.offset)}
