"""The user's model: its outputs, or with `as_rows` the cost and constraints that follow from them."""

from dataclasses import dataclass

import numpy as np

from app.optimizer.problem.constants import LEAN, NUDGE
from app.optimizer.problem.space import Space
from app.plant.compiled import CompiledPlant
from app.plant.layout import Array
from app.plant.models.table.smooth import SmoothTable
from app.plant.statement import ParameterPrior


@dataclass(frozen=True)
class Parameters:
    """What is believed of the p uncertain ones."""

    value: Array  # (p,)
    deviations: Array  # (p, p): each row is an independent way to be off, by one standard deviation
    shortfall: Array | None = None  # (outputs,): what no values explain, as a share of the output's change

    @classmethod
    def stated(cls, prior: ParameterPrior) -> "Parameters":
        return cls(prior.value, np.diag(prior.sd))

    @property
    def sd(self) -> Array:
        return np.linalg.norm(self.deviations, axis=0)


class Nominal:
    """An output with no model stands at its `typical` value, so what expressions say of the inputs is still used."""

    def __init__(
        self,
        plant: CompiledPlant,
        space: Space,
        typical: Array,
        parameters: Parameters,
        *,
        use_model: bool,
        as_rows: bool,
    ) -> None:
        self._plant, self._space, self.typical, self._as_rows = plant, space, typical, as_rows
        self.model = plant.model if use_model else None
        self.parameters = parameters
        self._table = self.model if isinstance(self.model, SmoothTable) else None

    @property
    def has_variants(self) -> bool:
        """Whether the model itself says in what ways it may be off."""
        return self.model is not None and (self._table is not None or len(self.parameters.value) > 0)

    def outputs(self, conditions: Array) -> Array:
        modelled = None if self.model is None else self._plant.model_outputs(self._arguments(conditions))
        return self._completed(modelled, conditions)

    def values(self, conditions: Array) -> Array:
        """Shape (points, quantities). A point where the model does not solve is all NaN."""
        return self._quantities(conditions, self.outputs(conditions))

    def linearize(self, conditions: Array) -> tuple[Array, Array]:
        """Values (quantities,) and their gradients (quantities, features) at one point (1, conditions)."""
        values, gradients = self._linearize(conditions)
        if not np.isfinite(gradients).all():
            # As for sqrt(u) at 0: the slope just inside the bounds is finite, and points the same way.
            gradients = np.nan_to_num(self._linearize(self.nudged(conditions))[1], posinf=0, neginf=0)
        return values, gradients

    def variants(self, conditions: Array) -> Array:
        """Shape (1 + k, points, quantities): the model, then the same leaning in each of k ways."""
        assert self.model is not None
        arguments = self._arguments(conditions)
        outputs, slopes = self.model.derivatives(arguments)
        by_parameters = slopes[:, :, conditions.shape[1] :]
        variants = [outputs, *(outputs + by_parameters @ (LEAN * way) for way in self.parameters.deviations)]
        if self._table is not None:
            variants.append(self._table.values(arguments, LEAN))
        return np.array([self._quantities(conditions, self._completed(each, conditions)) for each in variants])

    def linearize_variants(self, conditions: Array) -> tuple[Array, Array]:
        """The same at one point: (1 + k, quantities) and (1 + k, quantities, features)."""
        assert self.model is not None
        values = self.parameters.value + LEAN * np.vstack([0 * self.parameters.value, self.parameters.deviations])
        arguments = self._plant.statement.arguments_at(np.repeat(conditions, len(values), axis=0), values)
        outputs, slopes = self.model.derivatives(arguments)
        if self._table is not None:
            leaning, leaning_slopes = self._table.derivatives(arguments[:1], LEAN)
            outputs, slopes = np.concatenate([outputs, leaning]), np.concatenate([slopes, leaning_slopes])
        pairs = [self._chained(conditions, outputs[[index]], slopes[index]) for index in range(len(outputs))]
        return np.array([pair[0] for pair in pairs]), np.array([pair[1] for pair in pairs])

    def nudged(self, conditions: Array) -> Array:
        x = self._space.scale(conditions)
        return self._space.conditions(x + np.where(x < 0.5, NUDGE, -NUDGE))

    def _arguments(self, conditions: Array) -> Array:
        return self._plant.statement.arguments_at(conditions, self.parameters.value)

    def _quantities(self, conditions: Array, outputs: Array) -> Array:
        values = self._plant.linearize(conditions, outputs)[0] if self._as_rows else outputs
        return np.where(np.isfinite(values.sum(axis=1) + outputs.sum(axis=1))[:, None], values, np.nan)

    def _linearize(self, conditions: Array) -> tuple[Array, Array]:
        if self.model is None:
            return self._chained(conditions, None, np.zeros((len(self.typical), conditions.shape[1])))
        modelled, slopes = self.model.derivatives(self._arguments(conditions))
        return self._chained(conditions, modelled, slopes[0])

    def _chained(self, conditions: Array, modelled: Array | None, slopes: Array) -> tuple[Array, Array]:
        """From the model's outputs (1, outputs) and their slopes by its arguments, to the quantities."""
        values = outputs = self._completed(modelled, conditions)
        gradients = slopes[:, : conditions.shape[1]]
        if self._plant.statement.has_own_outputs:
            gradients = np.where(self._plant.statement.resting_outputs(conditions).T, 0.0, gradients)
        if self._as_rows:
            values, by_conditions, by_outputs = self._plant.linearize(conditions, outputs)
            gradients = by_conditions[0] if modelled is None else by_conditions[0] + by_outputs[0] @ gradients
        solved = np.isfinite(values.sum() + outputs.sum())
        return values[0] * (1.0 if solved else np.nan), gradients[:, self._space.columns] * self._space.unit

    def _completed(self, modelled: Array | None, conditions: Array) -> Array:
        """A model need have no answer for a unit that is stopped."""
        if modelled is None:
            return np.broadcast_to(self.typical, (len(conditions), len(self.typical)))
        is_answered = self._plant.modelled
        if self._plant.statement.has_own_outputs:
            is_answered = is_answered & ~self._plant.statement.resting_outputs(conditions)
        return np.where(is_answered, modelled, self.typical)
