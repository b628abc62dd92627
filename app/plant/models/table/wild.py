"""Cases whose result cannot be true: far from a fit that ignores them, and from their neighbours."""

import numpy as np
from numpy.typing import NDArray

from app.plant.layout import Array
from app.plant.models.table.polynomials import Polynomials, terms_of

Flags = NDArray[np.bool_]
SHARE_OF_RANGE, DEVIATIONS = 0.3, 15.0
"""A wild result is off by more than both: of the other results' range, and of the fit's usual error."""
NEIGHBOURS, ALONE = 3, 0.1
"""The foot of a cliff shows in the nearest cases too, by more than this share."""
MOST_WILD = 0.2
MOST_TERMS, CASES_PER_TERM, ROUNDS = 70, 4, 12
_TUKEY = 4.7


def usual_range(values: Array) -> float:
    """The range, but that a few far values cannot inflate it."""
    lowest, low, high, highest = np.quantile(values, [0, 0.05, 0.95, 1], method="nearest")
    return float(min(highest - lowest, 2 * (high - low) or np.inf))


def may_hold_wild(values: Array, error: float, *, is_logarithmic: bool) -> bool:
    """One wild result among n adds its own size over the root of n to a fit's `error`."""
    return bool(error * np.sqrt(len(values)) > SHARE_OF_RANGE / 2 * (1.0 if is_logarithmic else usual_range(values)))


def wild_cases(t: Array, y: Array) -> Flags:
    """Of one output. A steep one is judged by its logarithm too, and must look wild both ways."""
    features = _features(t)
    if features is None:
        return np.zeros(len(y), dtype=bool)
    wild, is_positive = _stand_out(t, features, y), y > 0
    if wild.any() and is_positive[~wild].all():
        wild[is_positive] &= _stand_out(t[is_positive], features[is_positive], np.log(y[is_positive]))
    return wild & (wild.mean() <= MOST_WILD)


def _features(t: Array) -> Array | None:
    count = t.shape[1]
    for own, joint in ((3, 3), (2, 2), (2, 1), (1, 1)):
        terms = list(terms_of(range(count), [own] * count, own, joint))
        if len(terms) <= min(MOST_TERMS, len(t) / CASES_PER_TERM):
            return np.column_stack([np.ones(len(t)), Polynomials(terms, count).values(t)])
    return None


def _stand_out(t: Array, features: Array, y: Array) -> Flags:
    errors = y - np.median(y)
    for _ in range(ROUNDS):
        usual = 1.48 * np.median(np.abs(errors)) + 1e-9 * np.abs(np.median(y)) + 1e-300
        roots = np.maximum(1 - np.square(np.minimum(np.abs(errors) / (_TUKEY * usual), 1)), 0)
        errors = y - features @ np.linalg.lstsq(features * roots[:, None], y * roots)[0]
    is_far = np.abs(errors) > DEVIATIONS * usual
    if is_far.mean() > 0.5:
        return np.zeros(len(y), dtype=bool)
    wild = is_far & (np.abs(errors) > SHARE_OF_RANGE * np.ptp(y[~is_far])) & (np.ptp(y[~is_far]) > 0)
    for case in np.flatnonzero(wild).tolist():
        distances = np.square(t - t[case]).sum(axis=1)
        distances[y == y[case]] = np.inf  # itself, and the same failure again
        nearest = np.argsort(distances)[:NEIGHBOURS]
        wild[case] = (errors[nearest] / errors[case]).max() < ALONE
    return wild
