"""What is remembered of the last fit."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from app.optimizer.learning import constants
from app.optimizer.problem.nominal import Parameters
from app.optimizer.problem.targets import Targets, numbered
from app.optimizer.stored import Stored, realigned
from app.plant.layout import Array

Hyperparameters = Mapping[str, Array]
"""For each label, the logarithm for each target, or NaN where it is not known."""
EARLIER_LABELS = ("level", "steady_noise", "signal", "tilt", "gain", "noise", "wander", "trend", "jump")
"""A state that names no labels has these after its lengths."""


class FittedParameters(Stored):
    value: list[float]
    deviations: list[list[float]]
    shortfall: list[float] | None = None

    @classmethod
    def of(cls, fitted: Parameters) -> "FittedParameters":
        shortfall = None if fitted.shortfall is None else fitted.shortfall.tolist()
        return cls(value=fitted.value.tolist(), deviations=fitted.deviations.tolist(), shortfall=shortfall)

    def as_arrays(self) -> Parameters:
        shortfall = None if self.shortfall is None else np.array(self.shortfall)
        return Parameters(np.array(self.value), np.array(self.deviations), shortfall)


class Fit(Stored):
    hyperparameters: list[list[float]] | None = None  # amplitudes on the targets' scales
    hyperparameter_labels: list[str] = []  # of its columns
    fitted_targets: list[str] = []  # the keys of its rows, and of `noise`
    noise: list[float] = []  # of each target, in its own unit
    fitted_at: int = 0
    without_model: bool = False
    until_it_solves: bool = False  # whether the model comes back once the plant is where it has an answer
    logarithmic: dict[str, bool] = {}  # for each instrument whose scale the data has chosen
    scales_chosen_from: int = 0  # how many training points there were then
    scales_chosen_at: int = 0
    parameters: FittedParameters | None = None
    settling_time: float | None = None  # of the plain lag that fits best, in seconds
    settling_shown: float | None = None  # by the whole responses
    contradicted: float | None = None  # the stated settling time, if that is far from it

    def hyperparameters_of(self, targets: Targets, dimensions: int) -> Hyperparameters:
        labels = self.hyperparameter_labels or numbered([*["length"] * dimensions, *EARLIER_LABELS])
        if not self.hyperparameters or len(self.hyperparameters[0]) != len(labels):
            return {}
        table = realigned(np.array(self.hyperparameters).T, self.fitted_targets, targets.keys)
        return dict(zip(labels, table, strict=True))

    def noise_of(self, targets: Targets) -> Array:
        """0 where there is no estimate."""
        noise = np.array(self.noise if targets.are_outputs else [])
        return np.nan_to_num(realigned(noise, self.fitted_targets, targets.keys))

    def with_values(self, targets: Targets, hyperparameters: Hyperparameters, noise: Array) -> "Fit":
        return self.but(
            hyperparameters=np.column_stack(list(hyperparameters.values())).tolist(),
            hyperparameter_labels=list(hyperparameters),
            fitted_targets=targets.keys,
            noise=noise.tolist(),
        )

    def afresh(self) -> "Fit":
        return Fit(fitted_at=self.fitted_at)

    def with_the_model_dropped(self) -> "Fit":
        return Fit(fitted_at=self.fitted_at, without_model=True)

    def where_the_model(self, *, fails: bool) -> "Fit":
        """Dropped while the plant runs where the model has no answer, and taken back afterwards."""
        if fails and not self.without_model:
            return self.with_the_model_dropped().but(until_it_solves=True)
        return self.afresh() if self.until_it_solves and not fails else self

    def is_due(self, every: int | Literal["auto"], move: int, points: int, surprise: float) -> bool:
        """`surprise` is the largest error of the new measurements, in deviations."""
        waited = move - self.fitted_at
        if every != "auto":
            return waited >= every
        return surprise > constants.REFIT_SURPRISE or waited >= min(
            constants.REFIT_WAIT, constants.REFIT_GROWTH * points
        )

    def are_scales_due(self, points: int, move: int) -> bool:
        """Choosing takes a second fit, so it waits until the data has grown by a good part, or has been renewed."""
        return points >= max(4, 1.3 * self.scales_chosen_from) or move - self.scales_chosen_at >= 50
