"""Polynomials in Chebyshev's basis that go on straight beyond the cases.

Notation, here and beside: t (n, d) is the inputs, scaled so that the cases span [-1, 1].
"""

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np
from numpy.polynomial.chebyshev import cheb2poly

from app.plant.layout import Array

HIGHEST_DEGREE = 8
MOST_FACTORS = 3
Term = tuple[tuple[int, int], ...]
"""A product of factors, each an input and its degree."""

_POWERS = np.arange(HIGHEST_DEGREE + 1)
_VALUES = np.array([np.pad(cheb2poly([0] * k + [1]), (0, HIGHEST_DEGREE - k)) for k in _POWERS.tolist()]).T
_SLOPES = np.roll(_POWERS[:, None] * _VALUES, -1, axis=0)


def terms_of(inputs: Sequence[int], highest: Sequence[int], own: int, joint: int) -> list[Term]:
    """Each input alone up to degree `own`, and products up to a total of `joint`. `highest` caps each input's."""
    terms: list[Term] = [((i, degree),) for i in inputs for degree in range(1, min(own, highest[i]) + 1)]
    for count in range(2, min(joint, MOST_FACTORS) + 1):
        patterns = [degrees for degrees in product(range(1, joint), repeat=count) if sum(degrees) <= joint]
        products = (tuple(zip(group, p, strict=True)) for group in combinations(inputs, count) for p in patterns)
        terms += [term for term in products if all(degree <= highest[i] for i, degree in term)]
    return terms


class Polynomials:
    def __init__(self, terms: Sequence[Term], dimensions: int) -> None:
        padded = np.array([[*term, *[(0, 0)] * (MOST_FACTORS - len(term))] for term in terms], dtype=int)
        inputs, degrees = padded.reshape(len(terms), MOST_FACTORS, 2).T
        self.degrees = degrees.sum(axis=0)
        self._places = inputs * len(_POWERS) + degrees  # (factors, terms)
        self._owners = 1.0 * (inputs[:, None] == np.arange(dimensions)[:, None])  # (factors, d, terms)

    def values(self, t: Array) -> Array:
        """(n, terms)"""
        return _basis(t)[0][:, self._places].prod(axis=1)

    def linearize(self, t: Array) -> tuple[Array, Array]:
        """(n, terms) and (n, d, terms)"""
        values, slopes = (table[:, self._places] for table in _basis(t))
        other_factors = values[:, [1, 0, 0]] * values[:, [2, 2, 1]]
        return values.prod(axis=1), np.einsum("nfk,fdk->ndk", slopes * other_factors, self._owners)


def _basis(t: Array) -> tuple[Array, Array]:
    inside = np.minimum(np.maximum(t, -1.0), 1.0)
    powers = inside[:, :, None] ** _POWERS
    slopes = powers @ _SLOPES
    values = powers @ _VALUES + slopes * (t - inside)[:, :, None]
    shape = (len(t), t.shape[1] * len(_POWERS))
    return values.reshape(shape), slopes.reshape(shape)
