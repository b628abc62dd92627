"""Natural units for each target, so that one prior suits any plant and no choice of unit changes a setpoint."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from app.optimizer.learning import constants
from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array


@dataclass(frozen=True)
class Scaling:
    """m targets, each on its own scale, and d features."""

    origin: Array  # (d,), the middle of the data
    bias: Array  # (m,), the mean of plant minus model
    level: Array  # (m,), the mean of the model
    unit: Array  # (m,), the mismatch's expected change across the inputs' range
    steepness: Array  # (m,), the same for the whole target
    shares: Array  # (m, d), each feature's expected share of the squared slope
    felt: NDArray[np.bool_]  # (m, d), which features are expected to matter
    is_modelled: NDArray[np.bool_]  # (m,)
    bias_variance: Array  # (m,), in that unit: the doubt about `bias` before any reading

    def model_feature(self, model: Array) -> Array:
        return ((model - self.level) / self.unit).T


def find_scaling(
    problem: Problem, training: Observations, slopes: Array, relevant: NDArray[np.bool_], guess: Array, noise: Array
) -> Scaling:
    """`slopes` (m, d) are the model's. `guess` stands for the steepness where neither it nor the data shows any.

    `noise` is the last estimate of it, or 0.
    """
    present = ~np.isnan(training.values)
    values, mismatch = tables = np.where(present, [training.values, training.values - training.model], 0.0)
    modelled = np.linalg.norm(slopes, axis=1)
    is_modelled = modelled > 0
    felt = _felt(problem, slopes, relevant) if problem.targets.are_outputs else relevant
    (measured, mismatched), evidence = _data_slopes(training, tables, felt, noise, modelled)

    rounding = 1e-11 * np.abs(values).max(axis=0) + 1e-100
    weight_of_data = np.where(is_modelled, evidence / 2, 1.0)
    steepness = np.sqrt((1 - evidence / 2) * modelled**2 + weight_of_data * measured**2)
    steepness = np.where(steepness > rounding, steepness, guess * np.maximum(1 - evidence, 1e-3))

    doubt_of_model = constants.MODEL_DOUBT + (1 - constants.MODEL_DOUBT) * (1 - evidence) ** 2
    # Without a model the mismatch is the whole target, so it needs a doubt only while the data shows no change.
    doubt = np.where(is_modelled, doubt_of_model, measured <= rounding)

    most_doubt = np.maximum(constants.SHORTFALL_DOUBT * problem.shortfall, constants.LEAST_DOUBT)
    mismatch_size = np.minimum(np.hypot(mismatched, doubt * steepness), most_doubt * steepness)

    even_shares = 1 / np.maximum(felt.sum(axis=1, keepdims=True), 1)
    model_shares = np.where(is_modelled[:, None], np.square(slopes / modelled[:, None]), _own_shares(problem, felt))
    scaling = Scaling(
        origin=training.features.mean(axis=0),
        bias=mismatch.sum(axis=0) / np.maximum(present.sum(axis=0), 1),
        level=training.model.mean(axis=0),
        unit=np.maximum(mismatch_size, noise),  # or the level would seem surer than it is
        steepness=steepness,
        shares=np.where(felt, (even_shares + model_shares) / 2, constants.UNFELT_SHARE),
        felt=felt,
        is_modelled=is_modelled,
        bias_variance=np.full(len(modelled), constants.OFFSET_VARIANCE),
    )
    return _for_units(problem, training, scaling) if problem.statement.units.may_stop.any() else scaling


def _for_units(problem: Problem, training: Observations, scaling: Scaling) -> Scaling:
    """Only the time for which a unit ran says where its middle is. One that never has is taken to be like its siblings.

    It differs from their mean as much as they differ from each other, which with few of them is itself in doubt.
    """
    space, targets, present = problem.space, problem.targets, ~np.isnan(training.values)
    origin, ran = scaling.origin.copy(), training.features[:, space.is_a_flag] > 0.5
    origin[space.loads] = _mean_where(ran, training.features[:, space.loads], otherwise=0.5)
    level = _mean_where(present, training.model, otherwise=scaling.level)

    is_read = np.any(present, axis=0)
    steepness = targets.as_siblings(scaling.steepness, is_read | scaling.is_modelled)
    unit = steepness * targets.as_siblings(scaling.unit / scaling.steepness, is_read)
    shares = scaling.bias / steepness
    common = targets.as_siblings(shares, is_read)
    siblings = (targets.kinship > 0) & is_read
    count, scatter = siblings.sum(axis=1), (siblings * np.square(shares - common[:, None])).sum(axis=1)
    between = (constants.SIBLINGS_APART**2 + scatter) / np.maximum(count, 1)
    is_borrowed = targets.is_owned & ~is_read & (count > 0)
    borrowed_variance = between * (1 + 1 / np.maximum(count, 1)) * np.square(steepness / unit)
    return replace(
        scaling,
        origin=origin,
        level=np.where(targets.is_owned, level, scaling.level),
        steepness=steepness,
        unit=unit,
        bias=common * steepness,
        bias_variance=np.where(is_borrowed, borrowed_variance, scaling.bias_variance),
    )


def _mean_where(counts: NDArray[np.bool_], table: Array, otherwise: Array | float) -> Array:
    return np.where(counts.any(axis=0), (table * counts).sum(axis=0) / np.maximum(counts.sum(axis=0), 1), otherwise)


def _own_shares(problem: Problem, relevant: NDArray[np.bool_]) -> Array:
    """With no model: the third element of a vector of units or stages most likely follows the third of its inputs."""
    inputs, outputs, is_own = problem.statement.conditions, problem.statement.outputs, np.zeros_like(relevant)
    if problem.targets.are_outputs:
        is_own = (outputs.places[problem.targets.index, None] == inputs.places[problem.space.columns]).all(axis=2)
        is_own &= relevant & (outputs.places[problem.targets.index, :1] > 1)
        is_own = np.where(problem.targets.is_owned[:, None], problem.own_loads, is_own)
    expected = np.where(is_own.any(axis=1, keepdims=True), is_own, relevant)
    return expected / np.maximum(expected.sum(axis=1, keepdims=True), 1)


def _felt(problem: Problem, slopes: Array, relevant: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A model's silence counts only if it says something of that target, and something of that feature.

    A unit's own output is not expected to feel the other units, or a demand that they share.
    """
    has_effect = slopes > 1e-6 * slopes.max(axis=1, keepdims=True, initial=0.0)
    is_unknown = ~has_effect.any(axis=1, keepdims=True) | ~has_effect.any(axis=0)
    if problem.targets.is_owned.any():
        is_unit = np.pad(problem.statement.units.is_unit, (0, problem.statement.disturbances.size))
        is_shared = (is_unit | problem.plant.uses_condition.any(axis=0))[problem.space.columns]
        is_unknown = is_unknown & ~np.outer(problem.targets.is_owned, is_shared) | problem.own_loads
    return relevant & (has_effect | is_unknown)


def _data_slopes(
    training: Observations, tables: Array, relevant: NDArray[np.bool_], noise: Array, modelled: Array
) -> tuple[Array, Array]:
    """The gradient's norm that would explain each column's spread, and how far (0 to 1) the data can tell.

    `tables` is (tables, n, m) with 0 for a missing value. Only points with no change between them are compared.
    """
    present = 1.0 - np.isnan(training.values)
    variation = np.zeros((len(tables), present.shape[1]))
    spread, contrasts = np.zeros((2, present.shape[1]))
    for period in sorted(set(training.periods.tolist())):
        inside = training.periods == period
        weights, features, values = present[inside], training.features[inside], tables[:, inside]
        count = np.maximum(weights.sum(axis=0), 1)
        variation += np.square((values - values.sum(axis=1, keepdims=True) / count) * weights).sum(axis=1)
        scatter = weights.T @ np.square(features) - np.square(weights.T @ features) / count[:, None]
        spread += (np.maximum(scatter, 0) * relevant).sum(axis=1)
        contrasts += count - 1
    moved = np.maximum((relevant & (training.features != training.features[0]).any(axis=0)).sum(axis=1), 1)
    floor = constants.SMALLEST_SPREAD**2 * np.maximum(contrasts, 1)
    evidence = np.minimum(contrasts / (moved + 1), 1) * spread / (spread + floor / 4)
    if not noise.any():
        return np.sqrt(variation * moved / np.maximum(spread, floor)), evidence

    # Noise among points that lie close together must not pass for steepness: short moves would follow, and more of it.
    spread = np.maximum(spread, floor / 4)
    scatter_of_one = np.square(noise) * (present / training.count).sum(axis=0) / np.maximum(present.sum(axis=0), 1)
    beyond_noise = np.maximum(variation - contrasts * scatter_of_one, 0)
    blur = scatter_of_one * np.sqrt(2 * contrasts)
    expected = np.maximum(beyond_noise[0], modelled**2 * spread / moved)
    clarity = np.where(modelled > 0, expected / (expected + blur + 1e-300), 1.0)
    could_be_hidden = np.where(modelled > 0, 0.0, blur)
    return np.sqrt((beyond_noise * clarity + could_be_hidden) * moved / spread), evidence * clarity
