"""The plain lag by which the model is made to follow the inputs. All outputs share it, and the GPs learn the rest."""

import numpy as np

from app.optimizer.learning import constants
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.problem.paths import AGES, to_come
from app.plant.paths import STEPS_TO_SETTLE

_TRIAL = 0.05  # a change in the logarithm that is as good as a derivative


def better_settling(surrogate: Surrogate) -> float:
    """One Gauss-Newton step in its logarithm, with the stated settling time as the prior's median."""
    problem, training, correction = surrogate.problem, surrogate.training, surrogate.correction
    slower = to_come(AGES, problem.settling * np.exp(_TRIAL)) - to_come(AGES, problem.settling)
    features = np.vstack([training.features, training.features - training.steps @ slower])
    model = problem.nominal.values(problem.space.conditions_at(features))[:, problem.targets.index]
    before, after = np.split(correction.predict(features, correction.warp(model))[0], 2)
    slopes = np.nan_to_num((after - before) / (_TRIAL * correction.scaling.unit)).T

    factors, precision = correction.factors, constants.SETTLING_SD**-2
    whitened = factors.inverse_root @ slopes[:, :, None]
    pull = (slopes * factors.alpha).sum() - precision * np.log(problem.settling / STEPS_TO_SETTLE)
    step = pull / (np.square(whitened).sum() + precision)
    return float(problem.settling * np.exp(np.clip(step, -constants.SETTLING_STEP, constants.SETTLING_STEP)))
