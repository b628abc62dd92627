"""From observations to a surrogate: choose the points and each target's scale, and fit the hyperparameters."""

import copy
from dataclasses import replace

import numpy as np

from app.optimizer.learning.correction import Correction
from app.optimizer.learning.fit import Fit
from app.optimizer.learning.gp.covariance import (
    AMPLITUDES,
    GAIN,
    JUMP,
    LEVEL,
    NOISE,
    RAMP,
    SIGNAL,
    STEADY_NOISE,
    TREND,
    WALK,
    Factorization,
    TrainingSet,
)
from app.optimizer.learning.gp.fitting import fit_likelihood, fit_with_prior
from app.optimizer.learning.gp.kernels import KERNELS
from app.optimizer.learning.gp.posterior import Posterior
from app.optimizer.learning.gp.priors import LONGEST_STRAIGHT, default_prior
from app.optimizer.learning.model_doubt import ModelDoubt
from app.optimizer.learning.planes import Planes
from app.optimizer.learning.scaling import Scaling, find_scaling
from app.optimizer.learning.selection import select
from app.optimizer.learning.sensitivity import ModelShape
from app.optimizer.learning.surrogate import OutputSurrogate, RowSurrogate, Surrogate
from app.optimizer.learning.warping import can_be_told_apart, first_guess, head_start
from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import Problem
from app.plant.layout import Array

CONSTANT_VARIANCE = 4.0
ON_THE_TARGETS_SCALE = [SIGNAL, TREND, NOISE, STEADY_NOISE, WALK, RAMP, JUMP]


class Learner:
    """Hyperparameters come and go on the targets' own scales, because the scaling changes with every point."""

    def __init__(
        self, problem: Problem, trusted: Observations, fit: Fit, rng: np.random.Generator, *, with_prior: bool
    ) -> None:
        self._problem, self._rng, self._with_prior = problem, rng, with_prior
        self._focus = np.concatenate([problem.last_center, problem.space.context])
        self._shape = ModelShape.around(problem, problem.last_center)
        self._target_shape = self._shape.only(problem.targets.index)
        self._relevant = problem.causes() | (not with_prior)
        self._first_guess = first_guess(problem, trusted, self._target_shape)
        is_known = problem.targets.are_outputs and len(fit.noise) == len(problem.targets)
        self._plain_noise = np.array(fit.noise) if is_known else np.zeros(len(problem.targets))
        self._use_scales(fit.logarithmic)

    def _use_scales(self, logarithmic: dict[str, bool]) -> None:
        guess = self._first_guess
        chosen = list(map(logarithmic.get, self._problem.targets.instruments, guess.is_logarithmic))
        self._warp = replace(guess, is_logarithmic=np.array(chosen, dtype=bool) & (guess.knee > 0))
        self._slopes = self._target_shape.slopes(self._warp)
        self._noise = self._plain_noise / self._warp.stretch(self._problem.latest_readings)

    def usable(self, hyperparameters: list[list[float]] | None) -> Array | None:
        """Stored ones, unless an earlier release fitted them with other terms."""
        shape = (len(self._relevant), self._relevant.shape[1] + AMPLITUDES)
        return np.array(hyperparameters) if hyperparameters and np.shape(hyperparameters) == shape else None

    def has_scales(self, logarithmic: dict[str, bool]) -> bool:
        pairs = zip(self._problem.targets.instruments, self._warp.is_logarithmic.tolist(), strict=True)
        return all(logarithmic.get(instrument, present) == present for instrument, present in pairs)

    def with_scales(self, logarithmic: dict[str, bool]) -> "Learner":
        learner = copy.copy(self)
        learner._use_scales(logarithmic)
        return learner

    def better_scales(self, surrogate: Surrogate, observations: Observations) -> dict[str, bool]:
        """For each instrument on which the data has a say: whether its readings are likelier on a logarithmic scale."""
        instruments, warp = self._problem.targets.instruments, self._warp
        firsts = {group[0]: group for group in can_be_told_apart(self._problem, warp, surrogate.training)}
        if not firsts:
            return {}
        present = dict(zip(instruments, warp.is_logarithmic.tolist(), strict=True))
        flipped = {instruments[first]: not warp.is_logarithmic[first] for first in firsts}
        rival = self.with_scales(present | flipped).learn(observations, None)
        advantage = rival.correction.misfit(rival.training) - surrogate.correction.misfit(surrogate.training)
        advantage *= np.where(warp.is_logarithmic, 1, -1)
        # Each element of a vector brings its own evidence, and they share one first guess.
        prior_odds = head_start(self._problem, self._first_guess)
        odds = {first: advantage[group].sum() + prior_odds[group].mean() for first, group in firsts.items()}
        return {instruments[first]: bool(value > 0) for first, value in odds.items()}

    def learn(self, observations: Observations, previous: Array | None, *, refit: bool = True) -> Surrogate:
        problem, warp = self._problem, self._warp
        training = select(observations, problem.tuning, self._focus)
        warped = warp.of(training)
        guess = self._guess_steepness(warped)
        scaling = find_scaling(problem, warped, self._slopes, self._relevant, guess, self._noise)
        stretch = warp.stretch(np.nan_to_num(training.values))
        usual_stretch = warp.stretch(problem.typical_readings)
        data, planes = self._training_set(warped, scaling, np.square(usual_stretch / stretch))

        offset = np.zeros((len(problem.targets), data.x.shape[1] + AMPLITUDES))
        offset[:, ON_THE_TARGETS_SCALE], offset[:, LEVEL] = np.log(scaling.unit)[:, None], -np.log(scaling.unit)
        theta = None if previous is None else previous - offset
        prior = None
        if (theta is None or refit) and self._with_prior:
            prior = default_prior(problem, data, scaling, warp.is_logarithmic, planes.steepness)
            theta = fit_with_prior(data, prior, theta)
        elif theta is None or refit:
            theta = fit_likelihood(data, theta, self._rng)

        doubt = ModelDoubt(problem, warp, scaling.unit) if problem.nominal.has_variants else None
        posterior = Posterior(Factorization(data, theta), doubt.shapes(training.features) if doubt else None)
        correction = Correction(warp, scaling, posterior, prior, offset, usual_stretch, doubt)
        kind = OutputSurrogate if problem.targets.are_outputs else RowSurrogate
        return kind(problem, training, correction, self._shape)

    def _guess_steepness(self, warped: Observations) -> Array:
        """With neither a model nor any spread in the data, a reading's size and its margin are the only scales."""
        problem = self._problem
        size = np.abs(np.nan_to_num(warped.values)).max(axis=0)
        if problem.targets.are_outputs:
            margin = np.fmin.reduce(np.abs(problem.headroom), axis=0, initial=np.inf)
            size = np.where(self._warp.is_logarithmic, 3.0, np.maximum(0.3 * size, 3 * np.nan_to_num(margin, posinf=0)))
            return np.where(size > 1e-100, size, 1.0)
        return np.where(problem.targets.index == 0, 0.3, 3.0) * np.where(size > 1e-100, size, 1.0)

    def _training_set(self, warped: Observations, scaling: Scaling, steady_share: Array) -> tuple[TrainingSet, Planes]:
        problem = self._problem
        active = np.ones((len(problem.targets), AMPLITUDES), dtype=bool)
        active[:, [TREND, GAIN]] = self._with_prior
        active[:, NOISE] = ~problem.noise_is_stated | self._with_prior
        active[:, STEADY_NOISE] = self._warp.is_logarithmic & self._with_prior
        active[:, [WALK, RAMP]] = problem.tuning.track_drift
        x = warped.features - scaling.origin
        y = ((warped.values - warped.model - scaling.bias) / scaling.unit).T.copy()
        planes = Planes.through(x, y)
        steepness = np.maximum(scaling.steepness, planes.steepness * scaling.unit / 2)
        active[:, LEVEL] = self._warp.is_logarithmic & (steepness > LONGEST_STRAIGHT) & self._with_prior
        data = TrainingSet(
            x=x,
            y=y,
            f=scaling.model_feature(warped.model).copy(),
            plane=planes.slopes * (~scaling.is_modelled[:, None] & planes.is_tested),
            known_variance=(warped.known_variance / scaling.unit**2).T.copy(),
            steady_share=steady_share.T.copy(),
            count=warped.count.T.copy(),
            age=warped.age,
            changes_since=warped.changes_since,
            relevant=self._relevant,
            active=active,
            constant=CONSTANT_VARIANCE if self._with_prior else 0.0,
            kernel=KERNELS[problem.tuning.kernel],
        )
        return data, planes
