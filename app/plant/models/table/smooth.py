"""The fitted table. One evaluation costs the same however many cases there were."""

from collections import OrderedDict

import numpy as np
from numpy.typing import NDArray

from app.plant.definition import TableModel
from app.plant.layout import Array
from app.plant.models.table.bumps import Bumps, spread_out
from app.plant.models.table.cases import Cases, read_cases
from app.plant.models.table.choosing import choose_curves
from app.plant.models.table.coverage import Failures, Reach
from app.plant.models.table.forms import Curve
from app.plant.models.table.polynomials import Polynomials
from app.plant.models.table.wild import may_hold_wild, wild_cases
from app.plant.statement import Statement

CENTERS = 160
POINTS_AT_ONCE = 64
FURTHEST = 200.0
"""On a logarithmic scale. Keeps an answer far from the cases finite."""
KEPT = 64
_fitted: OrderedDict[str, "SmoothTable"] = OrderedDict()


class SmoothTable:
    def __init__(self, cases: Cases, statement: Statement) -> None:
        self.cases, self.failed = len(cases.points), int(cases.failed.sum())
        self.varied, self._arguments, count = cases.varied, statement.arguments.size, statement.outputs.size
        solved = cases.points[~cases.failed]
        self.lowest, self.highest = solved.min(axis=0), solved.max(axis=0)
        self._middle, self._half = (self.lowest + self.highest) / 2, (self.highest - self.lowest) / 2
        t = (solved - self._middle) / self._half
        centers = t[spread_out(t, CENTERS)]
        curves, wild = _without_wild_cases(t, cases.outputs[~cases.failed], centers)
        self.curves, self.wild = curves, {index: np.flatnonzero(~cases.failed)[found] for index, found in wild.items()}
        """For each output that has any, the cases whose result was left out."""
        self.failures = Failures((cases.points - self._middle) / self._half, cases.failed)
        self._reach = Reach(t, centers)
        self.modelled = np.isin(np.arange(count), list(curves))
        self.causes = np.ones((count, self._arguments), dtype=bool)

        terms = dict.fromkeys(term for curve in curves.values() for term in curve.form.terms)
        place_of = {term: place for place, term in enumerate(terms)}
        self._polynomials = Polynomials(list(terms), t.shape[1])
        self._weights, self._constants, self._steepness = np.zeros((len(terms), count)), *np.zeros((2, count))
        for index, curve in curves.items():
            self._weights[[place_of[term] for term in curve.form.terms], index] = curve.weights[: len(curve.form.terms)]
            self._constants[index] = curve.constant
            self._steepness[index] = np.linalg.norm(curve.gradients(centers, centers), axis=1).mean()
        self._logged = [index for index, curve in curves.items() if curve.is_logarithmic]
        self._bumpy = [index for index, curve in curves.items() if curve.form.metric is not None]
        metrics = np.array([curves[index].form.metric for index in self._bumpy])
        self._bumps = Bumps(centers, metrics, np.array([curves[i].weights[-len(centers) :] for i in self._bumpy]))

    @classmethod
    def of(cls, model: TableModel, statement: Statement) -> "SmoothTable":
        """A fit takes seconds, so it outlasts a change of prices or limits."""
        movable = (statement.upper > statement.lower).tolist()
        owners = statement.units.owner.tolist()
        key = repr((model.digest, model.file, statement.arguments.sizes, statement.outputs.sizes, movable, owners))
        if key not in _fitted:
            _fitted[key] = cls(read_cases(model, statement), statement)
        _fitted.move_to_end(key)
        if len(_fitted) > KEPT:
            _fitted.popitem(last=False)
        return _fitted[key]

    def values(self, arguments: Array, leaning: float = 0.0) -> Array:
        parts = np.array_split(arguments, 1 + len(arguments) // POINTS_AT_ONCE)
        return np.concatenate([self._evaluate(part, leaning, with_slopes=False)[0] for part in parts])

    def derivatives(self, arguments: Array, leaning: float = 0.0) -> tuple[Array, Array]:
        """Outputs (points, outputs) and their Jacobian (points, outputs, arguments); NaN among failed cases.

        `leaning` adds that share of the doubt outside the cases, where the slopes may be wholly wrong.
        """
        outputs, slopes = self._evaluate(arguments, leaning, with_slopes=True)
        jacobian = np.zeros((*outputs.shape, self._arguments))
        jacobian[:, :, self.varied] = slopes / self._half
        return outputs, jacobian

    def _evaluate(self, arguments: Array, leaning: float, *, with_slopes: bool) -> tuple[Array, Array]:
        t = (arguments[:, self.varied] - self._middle) / self._half
        if with_slopes:
            terms, term_slopes = self._polynomials.linearize(t)
            slopes = (term_slopes @ self._weights).transpose(0, 2, 1)
        else:
            terms, slopes = self._polynomials.values(t), np.zeros((len(t), len(self._constants), t.shape[1]))
        outputs = self._constants + terms @ self._weights
        if self._bumpy:
            bumps, bump_slopes = self._bumps.linearize(t)
            outputs[:, self._bumpy] += bumps
            slopes[:, self._bumpy] += bump_slopes
        if leaning:
            distance, direction = self._reach.distance_outside(t)
            outputs += leaning * distance[:, None] * self._steepness
            slopes += leaning * direction[:, None] * self._steepness[:, None]
        if self._logged:
            outputs[:, self._logged] = np.exp(np.minimum(outputs[:, self._logged], FURTHEST))
            slopes[:, self._logged] *= outputs[:, self._logged, None]
        outputs[self.failures.cover(t)] = np.nan
        return outputs, slopes


def _without_wild_cases(
    t: Array, outputs: Array, centers: Array
) -> tuple[dict[int, Curve], dict[int, NDArray[np.intp]]]:
    curves, wild = choose_curves(t, outputs, centers), {}
    for index, curve in curves.items():
        given = np.flatnonzero(~np.isnan(outputs[:, index]))
        values = outputs[given, index]
        is_suspect = may_hold_wild(values, curve.error, is_logarithmic=curve.is_logarithmic)
        if is_suspect and (found := wild_cases(t[given], values)).any():
            wild[index] = given[found]
    if wild:
        kept = np.full(outputs.shape, np.nan)
        for index, cases in wild.items():
            kept[:, index] = outputs[:, index]
            kept[cases, index] = np.nan
        curves |= choose_curves(t, kept, centers)
    return curves, wild
