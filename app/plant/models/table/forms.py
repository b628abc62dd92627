"""The forms that an output may take, each fitted by ridge regression and scored by leaving out one case at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from app.plant.layout import Array
from app.plant.models.table.bumps import Bumps, heights
from app.plant.models.table.polynomials import Polynomials, Term

PENALTIES = np.logspace(-10, 1, 8)
DECAY = 0.5
"""A term of one degree more is expected to be this much smaller."""


@dataclass(frozen=True)
class Form:
    name: str
    terms: tuple[Term, ...]
    metric: Array | None = field(default=None, compare=False)  # of the bumps that are added to the polynomial


@dataclass(frozen=True)
class Curve:
    """One output as a function of t."""

    form: Form
    constant: float
    weights: Array  # of the terms, then of the bumps
    error: float  # the root mean square over the cases, each predicted without itself
    is_logarithmic: bool = False

    def gradients(self, t: Array, centers: Array) -> Array:
        """(n, d)"""
        count = len(self.form.terms)
        gradients = Polynomials(self.form.terms, t.shape[1]).linearize(t)[1] @ self.weights[:count]
        if self.form.metric is None:
            return gradients
        return gradients + Bumps(centers, self.form.metric[None], self.weights[None, count:]).linearize(t)[1][:, 0]


def fit(form: Form, t: Array, y: Array, centers: Array, is_logarithmic: Sequence[bool]) -> list[Curve]:
    """A curve for each column of y (n, k), which is on its own scale already."""
    # Importing scikit-learn takes longer than many steps, and most plants have no table.
    from sklearn.linear_model import RidgeCV

    polynomials = Polynomials(form.terms, t.shape[1])
    shrinking = DECAY ** (polynomials.degrees - 1)
    features, whitening = polynomials.values(t) * shrinking, np.empty((0, 0))
    if form.metric is not None:
        whitening = _inverse_root(heights(centers, centers, form.metric))
        features = np.hstack([features, heights(t, centers, form.metric) @ whitening])
    unit = np.where(np.ptp(y, axis=0) > 0, y.std(axis=0), 1.0)
    ridge = RidgeCV(alphas=PENALTIES, alpha_per_target=True, gcv_mode="svd").fit(features, y / unit)

    found, count = ridge.coef_.reshape(len(unit), -1) * unit[:, None], len(form.terms)
    weights = np.hstack([found[:, :count] * shrinking, found[:, count:] @ whitening.T])
    errors = np.sqrt(np.nan_to_num(-np.atleast_1d(ridge.best_score_), nan=np.inf)) * unit
    parts = zip((ridge.intercept_ * unit).tolist(), weights, errors.tolist(), is_logarithmic, strict=True)
    return [Curve(form, *part) for part in parts]


def constant(value: float) -> Curve:
    return Curve(Form("constant", ()), value, np.empty(0), 0.0)


def with_bumps(plane: Form, metric: Array) -> Form:
    return replace(plane, name="radial basis", metric=metric)


def _inverse_root(matrix: Array) -> Array:
    strengths, directions = np.linalg.eigh(matrix)
    kept = strengths > 1e-11 * strengths[-1]
    return directions[:, kept] / np.sqrt(strengths[kept])
