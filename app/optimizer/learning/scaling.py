"""Natural units for each row, so that one prior suits any plant and no scale or offset changes a setpoint."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array

MODEL_REACH = 0.25
"""How far from the operating point, in scaled inputs, the model is asked for its slopes."""
SMALLEST_SPREAD = 0.02
MODEL_DOUBT = 0.3
"""However well a model fits so far, it may be off elsewhere by this share of the function's own change."""


@dataclass(frozen=True)
class Scaling:
    """m learned rows and d features."""

    origin: Array  # (d,), the middle of the data
    bias: Array  # (m,), the mean of plant minus model
    level: Array  # (m,), the mean of the model
    unit: Array  # (m,), the mismatch's expected change across the inputs' range
    steepness: Array  # (rows,), the same for the whole of every row, learned or known
    sensitivity: Array  # (m, d), each feature's share of the squared slope, with a mean of 1

    def model_feature(self, model: Array) -> Array:
        return ((model - self.level) / self.unit).T


def model_slopes(problem: Problem, x: Array) -> Array:
    """The model's typical slope along each feature near x, (rows, d). Secants on both sides see past a flat top."""
    space = problem.space
    base = space.conditions(np.clip(x, 0, 1)[None])
    steps = np.vstack([np.eye(len(space.columns)), -np.eye(len(space.columns))]) * MODEL_REACH
    steps[:, : space.size] = np.clip(np.clip(x, 0, 1) + steps[:, : space.size], 0, 1) - np.clip(x, 0, 1)
    conditions = np.repeat(base, len(steps) + 1, axis=0)
    conditions[1:, space.columns] += steps * space.unit
    values = problem.nominal.values(conditions)
    changes = (values[1:] - values[0]).reshape(2, len(space.columns), -1)
    lengths = np.abs(steps).sum(axis=1).reshape(2, -1, 1) * ~np.isnan(changes)
    return (np.nansum(np.abs(changes), axis=0) / np.maximum(lengths.sum(axis=0), 1e-9)).T


def find_scaling(problem: Problem, training: Observations, slopes: Array, relevant: NDArray[np.bool_]) -> Scaling:
    learned = problem.learned
    present = ~np.isnan(training.values)
    values, mismatch = tables = np.where(present, [training.values, training.values - training.model], 0.0)
    steepness = np.linalg.norm(slopes, axis=1)
    modelled = steepness[learned]
    (measured, mismatched), evidence = _data_slopes(training, tables, relevant)

    # With neither a model nor any spread in the data, the distance to the limit is the only scale there is.
    size = np.abs(values).max(axis=0)
    guess = np.where(learned == 0, 0.3, 3.0) * np.where(size > 1e-100, size, 1.0)
    rounding = 1e-11 * size + 1e-100
    whole = np.sqrt((1 - evidence / 2) * modelled**2 + np.where(modelled > 0, evidence / 2, 1.0) * measured**2)
    whole = np.where(whole > rounding, whole, guess * np.maximum(1 - evidence, 1e-3))
    steepness[learned] = whole
    steepness[steepness == 0] = 1.0

    shares = np.square(slopes[learned] / np.where(modelled > 0, modelled, 1.0)[:, None])
    shares = np.where(modelled[:, None] > 0, shares * relevant.sum(axis=1, keepdims=True), 1.0)
    doubt = np.where(
        modelled > 0, MODEL_DOUBT + (1 - MODEL_DOUBT) * (1 - evidence) ** 2, np.where(measured > rounding, 0, 1)
    )
    return Scaling(
        origin=training.features.mean(axis=0),
        bias=mismatch.sum(axis=0) / np.maximum(present.sum(axis=0), 1),
        level=training.model.mean(axis=0),
        unit=np.hypot(mismatched, doubt * whole),
        steepness=steepness,
        sensitivity=(1 + shares) / 2,
    )


def _data_slopes(training: Observations, tables: Array, relevant: NDArray[np.bool_]) -> tuple[Array, Array]:
    """The gradient's norm that would explain each column's spread, and how far (0 to 1) the data can tell.

    `tables` is (tables, n, m) with 0 for a missing value. Only points with no change between them are compared.
    """
    present = 1.0 - np.isnan(training.values)
    variation = np.zeros((len(tables), present.shape[1]))
    spread, contrasts = np.zeros((2, present.shape[1]))
    for period in sorted(set(training.changes_since.tolist())):
        inside = training.changes_since == period
        weights, features, values = present[inside], training.features[inside], tables[:, inside]
        count = np.maximum(weights.sum(axis=0), 1)
        variation += np.square((values - values.sum(axis=1, keepdims=True) / count) * weights).sum(axis=1)
        scatter = weights.T @ np.square(features) - np.square(weights.T @ features) / count[:, None]
        spread += (np.maximum(scatter, 0) * relevant).sum(axis=1)
        contrasts += count - 1
    moved = np.maximum((relevant & (training.features != training.features[0]).any(axis=0)).sum(axis=1), 1)
    floor = SMALLEST_SPREAD**2 * np.maximum(contrasts, 1)
    evidence = np.minimum(contrasts / (moved + 1), 1) * spread / (spread + floor / 4)
    return np.sqrt(variation * moved / np.maximum(spread, floor)), evidence
