"""Standard errors that allow for autocorrelation.

A window's cell means are taken as a first-order autoregression. So few of them cannot pin down its coefficient, and
an estimate put in its place gives errors far too small. The error is averaged over the coefficient's posterior instead.
Arrays have one row for each window.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from app.historian.steady.grid import CELLS
from app.reading.series import Mask, Values

_COEFFICIENTS = np.array([0.0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.87, 0.92, 0.95])
_PRIOR = np.array([4.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.5, 1.5])
RAMP = (np.arange(CELLS) - (CELLS - 1) / 2) / CELLS
"""A signal that rises by one over a window."""
_BOW = RAMP**2 - np.mean(RAMP**2)


def drift(windows: Values) -> Values:
    """How much the least-squares line rises over each window."""
    return (windows - windows[:, :1]) @ RAMP / (RAMP @ RAMP)


def swing(windows: Values) -> Values:
    """The standard deviation about that line."""
    return np.sqrt((windows.var(axis=1) - drift(windows) ** 2 * np.mean(RAMP**2)).clip(0))


def error_of_mean(windows: Values) -> Values:
    return _standard_error(windows, _fits(0))


def error_of_drift(windows: Values) -> Values:
    return _standard_error(windows, _fits(1))


def bend(windows: Values) -> Values:
    """By how much the least-squares parabola's rise over a window differs at its ends from that in its middle."""
    return (windows - windows[:, :1]) @ _BOW / (_BOW @ _BOW)


def is_bent(windows: Values, least: Values, errors: float) -> Mask:
    """By more than the `least`, and than so many standard errors."""
    bends = bend(windows)
    left = (swing(windows) ** 2 - bends**2 * np.mean(_BOW**2)).clip(0)
    bent = np.abs(bends) > np.maximum(least, errors * np.sqrt(left / (_BOW @ _BOW)))  # white noise has the least error
    bent[bent] = np.abs(bends[bent]) > errors * _standard_error(windows[bent], _fits(2))
    return np.asarray(bent)


def jitter(windows: Values) -> Values:
    """The size of steps that go both ways. Noise has it; a step, a ramp and a settling curve have none."""
    steps = np.diff(windows, axis=1)
    steps[np.isnan(steps)] = 0.0
    # A ramp there and back has steps both ways too, but few bends.
    return np.minimum(_third_largest_both_ways(steps), _third_largest_both_ways(np.diff(steps, axis=1)))


def _third_largest_both_ways(changes: Values) -> Values:
    ordered = np.sort(changes, axis=1)
    return np.minimum(-ordered[:, 2], ordered[:, -3]).clip(0)


@dataclass(frozen=True)
class _Fits:
    """For each coefficient, with a variance of one."""

    residual_forms: Values  # x' F x is the generalised sum of squared residuals
    log_weights: Values
    variances: Values  # of the least-squares estimate
    freedom: int


@cache
def _fits(degree: int) -> _Fits:
    """Of the highest term of a polynomial."""
    design = np.column_stack([np.ones(CELLS), RAMP, _BOW][: degree + 1])
    estimator = np.linalg.pinv(design)[-1]
    lags = np.abs(np.subtract.outer(np.arange(CELLS), np.arange(CELLS)))
    forms, log_weights, variances = [], [], []
    for coefficient, prior in zip(_COEFFICIENTS, _PRIOR, strict=True):
        correlation = coefficient**lags
        precision = np.linalg.inv(correlation)
        information = design.T @ precision @ design
        forms.append(precision - precision @ design @ np.linalg.solve(information, design.T @ precision))
        log_weights.append(np.log(prior) - (np.linalg.slogdet(correlation)[1] + np.linalg.slogdet(information)[1]) / 2)
        variances.append(estimator @ correlation @ estimator)
    return _Fits(np.array(forms), np.array(log_weights), np.array(variances), CELLS - design.shape[1])


def _standard_error(windows: Values, fits: _Fits) -> Values:
    if not len(windows):
        return np.empty(0)
    centred = windows - windows.mean(axis=1, keepdims=True)
    squares = np.array([np.einsum("ij,ij->i", centred @ form, centred) for form in fits.residual_forms]).clip(1e-300)
    log_posterior = fits.log_weights[:, None] - fits.freedom / 2 * np.log(squares)
    weights = np.exp(log_posterior - log_posterior.max(axis=0))
    variances = squares / (fits.freedom - 2) * fits.variances[:, None]
    # On a log scale, or the slight chance of a coefficient near one would double the error of white noise.
    return np.exp(np.sum(weights * np.log(variances), axis=0) / weights.sum(axis=0) / 2)
