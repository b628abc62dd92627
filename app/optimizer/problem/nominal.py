"""The user's model: its outputs, or with `as_rows` the cost and constraints that follow from them."""

import numpy as np

from app.optimizer.problem.space import Space
from app.plant.compiled import CompiledPlant
from app.plant.layout import Array

NUDGE = 1e-6


class Nominal:
    """An output with no model stands at its `typical` value, so what expressions say of the inputs is still used."""

    def __init__(self, plant: CompiledPlant, space: Space, typical: Array, *, use_model: bool, as_rows: bool) -> None:
        self._plant, self._space, self.typical, self._as_rows = plant, space, typical, as_rows
        self.model = plant.model if use_model else None

    def values(self, conditions: Array) -> Array:
        """Shape (points, quantities). A point where the model does not solve is all NaN."""
        modelled = None if self.model is None else self._plant.model_outputs(conditions)
        outputs = self._outputs(modelled, len(conditions))
        values = self._plant.linearize(conditions, outputs)[0] if self._as_rows else outputs
        return np.where(np.isfinite(values.sum(axis=1) + outputs.sum(axis=1))[:, None], values, np.nan)

    def linearize(self, conditions: Array) -> tuple[Array, Array]:
        """Values (quantities,) and their gradients (quantities, features) at one point (1, conditions)."""
        values, gradients = self._linearize(conditions)
        if not np.isfinite(gradients).all():
            # As for sqrt(u) at 0: the slope just inside the bounds is finite, and points the same way.
            gradients = np.nan_to_num(self._linearize(self.nudged(conditions))[1], posinf=0, neginf=0)
        return values, gradients

    def nudged(self, conditions: Array) -> Array:
        x = self._space.scale(conditions)
        return self._space.conditions(x + np.where(x < 0.5, NUDGE, -NUDGE))

    def _linearize(self, conditions: Array) -> tuple[Array, Array]:
        modelled, slopes = (None, None) if self.model is None else self.model.derivatives(conditions)
        values = outputs = self._outputs(modelled, 1)
        if self._as_rows:
            values, by_conditions, by_outputs = self._plant.linearize(conditions, outputs)
            gradients = by_conditions[0] if slopes is None else by_conditions[0] + by_outputs[0] @ slopes[0]
        else:
            gradients = np.zeros((outputs.shape[1], conditions.shape[1])) if slopes is None else slopes[0]
        solved = np.isfinite(values.sum() + outputs.sum())
        return values[0] * (1.0 if solved else np.nan), gradients[:, self._space.columns] * self._space.unit

    def _outputs(self, modelled: Array | None, count: int) -> Array:
        if modelled is None:
            return np.broadcast_to(self.typical, (count, len(self.typical)))
        return np.where(self._plant.modelled, modelled, self.typical)
