"""Chooses each output's form by cross-validation: its scale, the inputs that it depends on, and its shape."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence

import numpy as np

from app.plant.layout import Array
from app.plant.models.table.forms import Curve, Form, constant, fit, with_bumps
from app.plant.models.table.polynomials import terms_of

POLYNOMIALS = (
    ("linear", 1, 1),
    ("a curve for each input", 2, 1),
    ("a curve for each input", 4, 1),
    ("quadratic", 2, 2),
    ("a curve for each input", 8, 1),
    ("polynomial", 4, 2),
    ("cubic", 3, 3),
    ("polynomial", 8, 2),
    ("polynomial", 6, 4),
)
"""The simplest first: a name, the degree of each input alone, and the degree of their products."""
MOST_TERMS, CASES_PER_TERM = 320, 1.25
CLEARLY_BETTER = 0.9
"""A less simple form must cut the error to this share."""
GOOD_ENOUGH = 1e-4
"""Of the output's standard deviation over the cases."""
WIDTHS, ROUNDS = (0.7, 2.0, 5.0), 2
"""The bumps' widths that are tried, and how often their metric is turned along the best curve so far."""
CLEAR_EFFECT = 8.0
"""An input surely matters if its effect is this many times the error."""
SPANNING_RATIO = 3.0
TRIAL_VALUES, FEWEST_TRIAL_CASES, MOST_TRIAL_CASES = 12_000, 500, 1500
"""Forms are compared on a sample of a large table. The one that is chosen is then fitted to all of it."""


def choose_curves(t: Array, outputs: Array, centers: Array) -> dict[int, Curve]:
    """For each output that any case gives."""
    present = ~np.isnan(outputs)
    given = np.flatnonzero(present.any(axis=0)).tolist()
    size = int(np.clip(TRIAL_VALUES // len(given), FEWEST_TRIAL_CASES, MOST_TRIAL_CASES))
    curves: dict[int, Curve] = {}
    for group in _grouped(given, [present[:, index].tobytes() for index in given]):
        cases, y = np.flatnonzero(present[:, group[0]]), outputs[:, group]
        sample = np.sort(np.random.default_rng(0).permutation(cases)[:size])
        chosen = _Trial(t[sample], y[sample], centers, y[cases]).best()
        if len(sample) < len(cases):
            chosen = _refitted(chosen, t[cases], y[cases], centers)
        curves.update(zip(group, chosen, strict=True))
    return curves


def _grouped(items: Iterable[int], keys: Iterable[Hashable]) -> list[list[int]]:
    groups = defaultdict(list)
    for item, key in zip(items, keys, strict=True):
        groups[key].append(item)
    return list(groups.values())


def _on_scales(y: Array, is_logarithmic: Sequence[bool]) -> Array:
    return np.column_stack([np.log(c) if logged else c for c, logged in zip(y.T, is_logarithmic, strict=True)])


def _refitted(curves: list[Curve], t: Array, y: Array, centers: Array) -> list[Curve]:
    refitted = dict(enumerate(curves))
    varying = [index for index, curve in refitted.items() if curve.form.terms]
    forms = [curves[index].form if curves[index].form.metric is None else index for index in varying]
    for group in _grouped(varying, forms):
        scales = [curves[index].is_logarithmic for index in group]
        fitted = fit(curves[group[0]].form, t, _on_scales(y[:, group], scales), centers, scales)
        refitted.update(zip(group, fitted, strict=True))
    return list(refitted.values())


class _Trial:
    """Some outputs at the cases that give them all. `whole` is their values in the table that these are a sample of."""

    def __init__(self, t: Array, y: Array, centers: Array, whole: Array) -> None:
        self._t, self._y, self._centers = t, y, centers
        lowest, highest = whole.min(axis=0), whole.max(axis=0)
        self._is_flat = highest - lowest <= 1e-12 * np.abs(highest)
        self._may_be_logarithmic = (lowest > 0) & (highest > SPANNING_RATIO * lowest)
        # On a grid, no case that is left out tests the curve between two levels. So it may not bend there.
        levels = [np.unique(column.round(6)) for column in t.T]
        self._highest_degree = [len(values) - 1 for values in levels]
        self._widest_gap = np.array([np.diff(values).max(initial=0.0) for values in levels])

    def best(self) -> list[Curve]:
        varying, every_input = np.flatnonzero(~self._is_flat).tolist(), tuple(range(self._t.shape[1]))
        curves = self._best_polynomials(varying, every_input)
        inputs = dict.fromkeys(varying, every_input)
        # An input that does not matter gets a slight slope from any fit, and the optimiser would have to learn it away.
        for bar in (CLEAR_EFFECT, 1.0):
            fewer = {index: self._inputs_felt(index, curves[index], bar) for index in varying}
            reducible = [index for index in varying if 0 < len(fewer[index]) < len(inputs[index])]
            for group in _grouped(reducible, map(fewer.get, reducible)):
                for index, curve in self._best_polynomials(group, fewer[group[0]]).items():
                    if CLEARLY_BETTER * self._loss(index, curve) <= self._loss(index, curves[index]):
                        curves[index], inputs[index] = curve, fewer[index]
        curves = {index: self._refined(index, curves[index], inputs[index]) for index in varying}
        return [curves.get(index) or constant(float(self._y[0, index])) for index in range(len(self._is_flat))]

    def _loss(self, index: int, curve: Curve) -> float:
        """In the output's own unit, so that scales can be compared."""
        values = self._y[:, index]
        typical = np.exp(np.log(values).mean()) if curve.is_logarithmic else 1.0
        return float(max(curve.error * typical, GOOD_ENOUGH * self._spread(index)))

    def _spread(self, index: int) -> float:
        values = self._y[:, index]
        return float(min(values.std(), np.median(values)) if self._may_be_logarithmic[index] else values.std())

    def _is_good_enough(self, index: int, curve: Curve) -> bool:
        return self._loss(index, curve) <= GOOD_ENOUGH * self._spread(index)

    def _fit(self, form: Form, indexes: list[int]) -> Iterator[tuple[int, Curve]]:
        """Each output on each scale that it may have."""
        logged = [index for index in indexes if self._may_be_logarithmic[index]]
        columns, scales = indexes + logged, [False] * len(indexes) + [True] * len(logged)
        curves = fit(form, self._t, _on_scales(self._y[:, columns], scales), self._centers, scales)
        return zip(columns, curves, strict=True)

    def _polynomial(self, inputs: Sequence[int], name: str, own: int, joint: int) -> Form:
        return Form(name, tuple(terms_of(inputs, self._highest_degree, own, joint)))

    def _best_polynomials(self, indexes: list[int], inputs: Sequence[int]) -> dict[int, Curve]:
        best: dict[int, Curve] = {}
        tried: set[frozenset[object]] = {frozenset()}
        for form in (self._polynomial(inputs, *kind) for kind in POLYNOMIALS):
            unsettled = [
                index for index in indexes if index not in best or not self._is_good_enough(index, best[index])
            ]
            is_too_large = bool(best) and len(form.terms) > min(MOST_TERMS, len(self._t) / CASES_PER_TERM)
            if not unsettled or is_too_large or frozenset(form.terms) in tried:
                continue
            tried.add(frozenset(form.terms))
            for index, curve in self._fit(form, unsettled):
                if index not in best or self._loss(index, curve) < CLEARLY_BETTER * self._loss(index, best[index]):
                    best[index] = curve
        # Where no input varies among the cases that give an output, its mean is all that is known.
        return {index: best.get(index) or constant(float(self._y[:, index].mean())) for index in indexes}

    def _gradients(self, curve: Curve) -> Array:
        return curve.gradients(self._t[:: 1 + len(self._t) // 100], self._centers)

    def _inputs_felt(self, index: int, curve: Curve, bar: float) -> tuple[int, ...]:
        """Those whose effect stands out of the curve's error by the factor `bar`."""
        effects = np.sqrt(np.square(self._gradients(curve)).mean(axis=0))
        return tuple(np.flatnonzero(effects > max(bar * curve.error, GOOD_ENOUGH * effects.max())).tolist())

    def _refined(self, index: int, polynomial: Curve, inputs: Sequence[int]) -> Curve:
        """A closer fit may show that yet more inputs do not matter."""
        best = self._with_bumps_if_better(index, polynomial, inputs)
        fewer = self._inputs_felt(index, best, CLEAR_EFFECT)
        if best is polynomial or not 0 < len(fewer) < len(inputs):
            return best
        simpler = self._with_bumps_if_better(index, self._best_polynomials([index], fewer)[index], fewer)
        return simpler if CLEARLY_BETTER * self._loss(index, simpler) <= self._loss(index, best) else best

    def _with_bumps_if_better(self, index: int, best: Curve, inputs: Sequence[int]) -> Curve:
        plane = self._polynomial(inputs, *POLYNOMIALS[0])
        for _ in range(ROUNDS if best.form.terms else 0):
            if self._is_good_enough(index, best):
                break
            before, metric = best, self._metric_along(best, inputs)
            for width in WIDTHS:
                sharpness = np.linalg.norm(metric / width, axis=1) * self._widest_gap
                form = with_bumps(plane, metric / width / np.maximum(sharpness, 1.0)[:, None])
                for _, curve in self._fit(form, [index]):
                    if self._loss(index, curve) < CLEARLY_BETTER * self._loss(index, best):
                        best = curve
            if best is before:
                break
        return best

    def _metric_along(self, curve: Curve, inputs: Sequence[int]) -> Array:
        """Distances count most in the directions in which the curve is steep, whichever way they run."""
        gradients = self._gradients(curve)[:, inputs]
        strengths, directions = np.linalg.eigh(gradients.T @ gradients)
        shares = np.sqrt(np.maximum(strengths, 0) / max(strengths.sum(), 1e-300) + 1e-3)
        metric = np.zeros((self._t.shape[1],) * 2)
        metric[np.ix_(inputs, inputs)] = directions * np.sqrt(shares / shares.sum())
        return metric
