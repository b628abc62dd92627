"""From observations to a surrogate: choose the points and each target's scale, and fit the hyperparameters."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from app.optimizer.learning import constants
from app.optimizer.learning.correction import Correction
from app.optimizer.learning.fit import Fit, Hyperparameters
from app.optimizer.learning.gp.covariance import Covariance, Factorization
from app.optimizer.learning.gp.data import Points, TrainingSet
from app.optimizer.learning.gp.fitting import fit_with_prior
from app.optimizer.learning.gp.kernels import KERNELS
from app.optimizer.learning.gp.posterior import Posterior
from app.optimizer.learning.gp.priors import Expectations
from app.optimizer.learning.gp.terms.drift import Cycle, Drift, Jumps, Trend, Wander
from app.optimizer.learning.gp.terms.mismatch import Bowl, Gain, Shape
from app.optimizer.learning.gp.terms.noise import Noise
from app.optimizer.learning.gp.terms.response import Response
from app.optimizer.learning.gp.terms.term import Term
from app.optimizer.learning.model_doubt import ModelDoubt
from app.optimizer.learning.planes import Planes
from app.optimizer.learning.scaling import Scaling, find_scaling
from app.optimizer.learning.selection import select
from app.optimizer.learning.sensitivity import ModelShape
from app.optimizer.learning.surrogate import OutputSurrogate, Surrogate
from app.optimizer.learning.warping import can_be_told_apart, first_guess, head_start
from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array


@dataclass(frozen=True)
class Technique:
    """What a tuning may replace in the way of learning."""

    surrogate: type[Surrogate] = OutputSurrogate
    fit_without_prior: Callable[[Covariance, Array | None, np.random.Generator], Array] | None = None
    even_change: float = 0.0  # as in `Drift`


class Learner:
    """Hyperparameters come and go on the targets' own scales, because the scaling changes with every point."""

    def __init__(
        self, problem: Problem, trusted: Observations, fit: Fit, rng: np.random.Generator, technique: Technique
    ) -> None:
        self._problem, self._rng, self.technique = problem, rng, technique
        self._with_prior = with_prior = technique.fit_without_prior is None
        self._focus = np.concatenate([problem.last_center, problem.space.context])
        self._shape = ModelShape.around(problem, problem.last_center)
        self._target_shape = self._shape.only(problem.targets.index)
        self._relevant = problem.causes() | (not with_prior)
        self._first_guess = first_guess(problem, trusted, self._target_shape)
        self._plain_noise = fit.noise_of(problem.targets)
        self._use_scales(fit.logarithmic)

    def _use_scales(self, logarithmic: dict[str, bool]) -> None:
        guess = self._first_guess
        chosen = list(map(logarithmic.get, self._problem.targets.instruments, guess.is_logarithmic))
        self.warp = replace(guess, is_logarithmic=np.array(chosen, dtype=bool) & (guess.knee > 0))
        self._slopes = self._target_shape.slopes(self.warp)
        self._noise = self._plain_noise / self.warp.stretch(self._problem.latest_readings)

    def has_scales(self, logarithmic: dict[str, bool]) -> bool:
        pairs = zip(self._problem.targets.instruments, self.warp.is_logarithmic.tolist(), strict=True)
        return all(logarithmic.get(instrument, present) == present for instrument, present in pairs)

    def with_scales(self, logarithmic: dict[str, bool]) -> "Learner":
        learner = copy.copy(self)
        learner._use_scales(logarithmic)
        return learner

    def better_scales(self, surrogate: Surrogate, observations: Observations) -> dict[str, bool]:
        """For each instrument on which the data has a say: whether its readings are likelier on a logarithmic scale."""
        instruments, warp = self._problem.targets.instruments, self.warp
        firsts = {group[0]: group for group in can_be_told_apart(self._problem, warp, surrogate.training)}
        if not firsts:
            return {}
        present = dict(zip(instruments, warp.is_logarithmic.tolist(), strict=True))
        flipped = {instruments[first]: not warp.is_logarithmic[first] for first in firsts}
        rival = self.with_scales(present | flipped).learn(observations, {})
        advantage = rival.correction.misfit(rival.training) - surrogate.correction.misfit(surrogate.training)
        advantage *= np.where(warp.is_logarithmic, 1, -1)
        # Each element of a vector brings its own evidence, and they share one first guess.
        prior_odds = head_start(self._problem, self._first_guess)
        odds = {first: advantage[group].sum() + prior_odds[group].mean() for first, group in firsts.items()}
        return {instruments[first]: bool(value > 0) for first, value in odds.items()}

    def choose(self, observations: Observations) -> Observations:
        return select(observations, self._problem, self._focus)

    def learn(self, observations: Observations, previous: Hyperparameters, *, refit: bool = True) -> Surrogate:
        return self.train(self.choose(observations), previous, refit=refit)

    def train(
        self, training: Observations, previous: Hyperparameters, *, refit: bool = True, rethink: bool = False
    ) -> Surrogate:
        """With no `previous` hyperparameters they are fitted afresh."""
        problem, warp = self._problem, self.warp
        warped = warp.of(training)
        guess = self._guess_steepness(warped)
        scaling = find_scaling(problem, warped, self._slopes, self._relevant, guess, self._noise)
        stretch = warp.stretch(training.filled)
        usual_stretch = warp.stretch(problem.typical_readings)
        data = _training_set(warped, scaling)
        planes = Planes.through(data.points.x, data.y)
        covariance = self._covariance(data, planes, scaling, np.square(usual_stretch / stretch))

        offset = np.outer(np.log(scaling.unit), [each.power for each in covariance.hyperparameters])
        missing = np.full(len(problem.targets), np.nan)
        theta = np.column_stack([previous.get(label, missing) for label in covariance.labels]) - offset
        is_due = refit or np.isnan(theta).any()
        prior = covariance.prior(self._expectations(data, planes, scaling)) if is_due else None
        if prior is not None and self.technique.fit_without_prior is not None:
            theta = self.technique.fit_without_prior(covariance, None if np.isnan(theta).any() else theta, self._rng)
            prior = None
        elif prior is not None:
            theta = fit_with_prior(covariance, prior, theta, rethink=rethink and problem.tuning.track_drift)

        doubt = ModelDoubt(problem, warp, scaling.unit) if problem.nominal.has_variants else None
        shapes, outlook = (
            doubt.shapes(training.features) if doubt else None,
            problem.clock.ahead(np.ones(1), len(theta)),
        )
        posterior = Posterior(Factorization(covariance, theta), outlook, shapes)
        correction = Correction(warp, scaling, posterior, prior, offset, usual_stretch, doubt)
        return self.technique.surrogate(problem, training, correction, self._shape)

    def _guess_steepness(self, warped: Observations) -> Array:
        """With neither a model nor any spread in the data, a reading's size and its margin are the only scales."""
        problem = self._problem
        size = np.abs(warped.filled).max(axis=0)
        if problem.targets.are_outputs:
            margin = np.fmin.reduce(np.abs(problem.headroom), axis=0, initial=np.inf)
            size = np.where(self.warp.is_logarithmic, 3.0, np.maximum(0.3 * size, 3 * np.nan_to_num(margin, posinf=0)))
            return np.where(size > 1e-100, size, 1.0)
        return np.where(problem.targets.index == 0, 0.3, 3.0) * np.where(size > 1e-100, size, 1.0)

    def _covariance(self, data: TrainingSet, planes: Planes, scaling: Scaling, steady_share: Array) -> Covariance:
        problem, with_prior, is_logarithmic = self._problem, self._with_prior, self.warp.is_logarithmic
        points = data.points
        steepness = np.maximum(scaling.steepness, planes.steepness * scaling.unit / 2)
        has_level = is_logarithmic & (steepness > constants.LONGEST_STRAIGHT) & with_prior
        plane = planes.slopes * (~scaling.is_modelled[:, None] & planes.is_tested)
        # Under the cost it would explain a valley away as the bottom of a bowl, and end the search early.
        has_bowl = problem.targets.is_limited & ~scaling.is_modelled & (with_prior and problem.space.size > 2)
        bowls = np.where(problem.targets.is_owned[:, None], problem.own_loads, self._relevant & has_bowl[:, None])
        drifts = problem.tuning.track_drift
        rhythms = {
            Wander(): drifts,
            Trend(): drifts,
            Cycle(): drifts and points.when.daily.any(),
            Jumps(): points.when.changes_since.any(),
        }
        in_use = np.tile(list(rhythms.values()), (len(data.y), 1))
        terms: list[Term] = [
            Shape(points, KERNELS[problem.tuning.kernel], plane, self._relevant, has_level, with_prior),
            *[Gain(points, scaling.bias_variance)] * with_prior,
            *([Bowl(points, bowls)] if has_bowl.any() or bowls.any() else []),
            Drift(points, list(rhythms), in_use, self.technique.even_change),
            *([] if points.when.steps is None else [self._response(points, planes, scaling)]),
        ]
        noise = Noise(
            data, steady_share.T, np.logical_or(~problem.noise_is_stated, with_prior), is_logarithmic & with_prior
        )
        return Covariance(data, terms, noise)

    def _response(self, points: Points, planes: Planes, scaling: Scaling) -> Response:
        slopes = self._target_shape.gradients(self.warp) / scaling.unit[:, None] + planes.clear_slopes
        sizes = (scaling.steepness / scaling.unit)[:, None] * np.sqrt(scaling.shares) * self._relevant
        return Response(points, slopes, sizes, self._problem.settling)

    def _expectations(self, data: TrainingSet, planes: Planes, scaling: Scaling) -> Expectations:
        problem, is_logarithmic = self._problem, self.warp.is_logarithmic
        swing = np.where(is_logarithmic, np.minimum(scaling.steepness, constants.LONGEST_STRAIGHT), scaling.steepness)
        pooled_swing = problem.targets.kinship @ swing / scaling.unit
        usual = constants.NOISE_SIZE * pooled_swing
        stated, is_stated = np.sqrt((data.known_variance * data.count).max(axis=1)), problem.noise_is_stated
        unstated = np.where(is_stated, np.maximum(0.1 * stated, 0.01 * usual), usual)
        expected_noise = np.where(is_stated, np.maximum(stated, unstated), usual)
        return Expectations(
            unit=scaling.unit,
            shares=scaling.shares,
            felt=scaling.felt,
            slope=planes.steepness,
            straight_share=swing / scaling.steepness,
            swing=pooled_swing,
            noise=expected_noise,
            drift=expected_noise * np.clip(np.sqrt(problem.clock.hours), constants.LEAST_PACE, 1.0),
            unstated_noise=unstated,
            is_limited=problem.targets.is_limited,
            is_modelled=scaling.is_modelled,
            is_owned=problem.targets.is_owned,
            is_logarithmic=is_logarithmic,
            kinship=problem.targets.kinship,
        )


def _training_set(warped: Observations, scaling: Scaling) -> TrainingSet:
    points = Points(warped.features - scaling.origin, scaling.model_feature(warped.model).copy(), warped.when)
    y = ((warped.values - warped.model - scaling.bias) / scaling.unit).T.copy()
    return TrainingSet(points, y, (warped.known_variance / scaling.unit**2).T.copy(), warped.count.T.copy())
