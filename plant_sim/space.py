"""A plant's inputs as named values and as a vector scaled to [0, 1]."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

Point = dict[str, Any]
"""Names to numbers, or to lists of numbers."""

# Lets through a bound that went through a 32-bit float on its way.
_BOUND_TOLERANCE = 1e-6


class InputError(ValueError):
    """Inputs at which the plant cannot run."""


class InputSpace:
    def __init__(self, inputs: Mapping[str, Mapping[str, Any]]) -> None:
        """Takes a definition's `inputs` section."""
        self._inputs = inputs
        elements = [entry for entry in inputs.values() for _ in range(entry.get("size", 1))]
        self.lower = np.array([entry["lower"] for entry in elements], dtype=float)
        self.upper = np.array([entry["upper"] for entry in elements], dtype=float)

    def __len__(self) -> int:
        return len(self.lower)

    def scaled(self, point: Point) -> np.ndarray:
        return (np.hstack([point[name] for name in self._inputs]) - self.lower) / (self.upper - self.lower)

    def point(self, scaled: np.ndarray) -> Point:
        values = iter((self.lower + scaled * (self.upper - self.lower)).clip(self.lower, self.upper).tolist())
        return {
            name: [next(values) for _ in range(entry["size"])] if "size" in entry else next(values)
            for name, entry in self._inputs.items()
        }

    def check(self, point: Point) -> None:
        if set(point) != set(self._inputs):
            raise InputError(f"inputs: Give exactly these names: {', '.join(self._inputs)}.")
        for name, entry in self._inputs.items():
            value, size, lower, upper = point[name], entry.get("size"), entry["lower"], entry["upper"]
            if (len(value) if isinstance(value, list) else None) != size:
                raise InputError(f"inputs.{name}: Give {f'a list of {size} numbers' if size else 'one number'}.")
            slack = _BOUND_TOLERANCE * (upper - lower)
            running = [x for x in np.atleast_1d(value) if x != 0 or not entry.get("may_stop")]
            if not all(math.isfinite(x) and lower - slack <= x <= upper + slack for x in running):
                raise InputError(f"inputs.{name}: Keep it between {lower:g} and {upper:g}.")
