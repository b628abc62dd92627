"""From observations to a surrogate: choose the points, scale them, fit the hyperparameters."""

import numpy as np

from app.optimizer.learning.covariance import (
    AMPLITUDES,
    GAIN,
    JUMP,
    NOISE,
    RAMP,
    SIGNAL,
    TREND,
    WALK,
    Factorization,
    TrainingSet,
)
from app.optimizer.learning.fitting import default_prior, fit_likelihood, fit_with_prior
from app.optimizer.learning.kernels import KERNELS
from app.optimizer.learning.scaling import Scaling, find_scaling, model_slopes
from app.optimizer.learning.selection import select
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import Problem
from app.optimizer.stored import Stored
from app.plant.layout import Array

CONSTANT_VARIANCE = 4.0
IN_ROW_UNITS = [SIGNAL, TREND, NOISE, WALK, RAMP, JUMP]


class Fit(Stored):
    hyperparameters: list[list[float]] | None = None  # amplitudes in the user's units
    fitted_at: int = 0
    without_model: bool = False

    def for_a_new_definition(self) -> "Fit":
        return self.but(hyperparameters=None, without_model=False)

    def with_the_model_dropped(self) -> "Fit":
        return self.but(hyperparameters=None, without_model=True)


class Learner:
    """Hyperparameters come and go in the user's units, because the scaling changes with every point."""

    def __init__(self, problem: Problem, focus: Array, rng: np.random.Generator, *, with_prior: bool) -> None:
        self._problem, self._rng, self._with_prior = problem, rng, with_prior
        self._focus = np.concatenate([focus, problem.space.context])
        self._slopes = model_slopes(problem, focus)
        names = [problem.statement.rows[row].constraint for row in problem.learned]
        self._siblings = [[i for i, n in enumerate(names) if n == name] for name in set(names) if names.count(name) > 1]
        self._relevant = problem.causes() | (not with_prior)

    def learn(self, observations: Observations, previous: Array | None, *, refit: bool = True) -> Surrogate:
        problem = self._problem
        training = select(observations, problem.tuning, self._focus)
        scaling = find_scaling(problem, training, self._slopes, self._relevant)
        data = self._training_set(training, scaling)
        offset = np.zeros((len(problem.learned), data.x.shape[1] + AMPLITUDES))
        offset[:, IN_ROW_UNITS] = np.log(scaling.unit)[:, None]
        theta = None if previous is None or previous.shape != offset.shape else previous - offset
        if theta is None or refit:
            if self._with_prior:
                steepness = self._pooled(scaling.steepness[problem.learned]) / scaling.unit
                theta = fit_with_prior(
                    data, default_prior(data, steepness, scaling.sensitivity, problem.noise_is_stated), theta
                )
            else:
                theta = fit_likelihood(data, theta, self._rng)
        return Surrogate(problem, training, scaling, Factorization(data, theta), theta + offset)

    def _pooled(self, steepness: Array) -> Array:
        """The elements of one constraint come from one instrument, so a flat element is no less noisy for it."""
        pooled = steepness.copy()
        for rows in self._siblings:
            pooled[rows] = np.maximum(steepness[rows], steepness[rows].mean())
        return pooled

    def _training_set(self, training: Observations, scaling: Scaling) -> TrainingSet:
        problem = self._problem
        active = np.ones((len(problem.learned), AMPLITUDES), dtype=bool)
        active[:, [TREND, GAIN]] = self._with_prior
        active[:, NOISE] = ~problem.noise_is_stated | self._with_prior
        active[:, [WALK, RAMP]] = problem.tuning.track_drift
        return TrainingSet(
            x=training.features - scaling.origin,
            y=((training.values - training.model - scaling.bias) / scaling.unit).T.copy(),
            f=scaling.model_feature(training.model).copy(),
            known_variance=(training.known_variance / scaling.unit**2).T.copy(),
            count=training.count.T.copy(),
            age=training.age,
            changes_since=training.changes_since,
            relevant=self._relevant,
            active=active,
            constant=CONSTANT_VARIANCE if self._with_prior else 0.0,
            kernel=KERNELS[problem.tuning.kernel],
        )
