"""Which plant of the family changes in which ways."""

from collections import Counter
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal, get_args

import numpy as np

from plant_sim.family.mismatch import ModelQuality

Change = Literal[
    "fouling",
    "faster fouling",
    "cleaning",
    "daily cycle",
    "wander",
    "disturbance",
    "heavy tails",
    "bad readings",
    "late lab",
    "price",
    "stop",
]
CHANGES: tuple[Change, ...] = get_args(Change)

SEED = 2026
_HALF = 40
_PLANTS_WITH_A_CHANGE = 6  # in each half, which makes 14 plants with one change and 26 with two
TUNING = [f"changing-{number}" for number in range(_HALF)]
REPORTING = [f"changing-{number}" for number in range(_HALF, 2 * _HALF)]

# A surface fouls in one way only, and three bad results in a row from a sparse lab are a change of plant to anyone.
_NEVER_PAIRED: list[set[Change]] = [{"fouling", "faster fouling", "cleaning"}, {"bad readings", "late lab"}]


@dataclass(frozen=True)
class Traits:
    changes: tuple[Change, ...]
    inputs: int
    constraints: int
    model: ModelQuality
    objective_noise: float  # as a share of the gain
    backoff_cost: float  # the share of the gain that is lost by keeping one noise sd inside every limit


def _changes_of_half(rng: np.random.Generator) -> list[tuple[Change, ...]]:
    """Each change comes alone at least once, and no pair comes twice."""
    allowed = [pair for pair in combinations(CHANGES, 2) if not any(set(pair) <= group for group in _NEVER_PAIRED)]
    while True:
        left = Counter(CHANGES * (_PLANTS_WITH_A_CHANGE - 1))
        pairs: list[tuple[Change, ...]] = []
        for pair in (allowed[index] for index in rng.permutation(len(allowed))):
            if all(left[change] for change in pair):
                left.subtract(pair)
                pairs.append(pair)
            if len(CHANGES) + left.total() + len(pairs) == _HALF:
                return [*((change,) for change in (*CHANGES, *left.elements())), *pairs]


def _traits_of_half(half: int) -> list[Traits]:
    rng = np.random.default_rng([SEED, half])
    levels: list[Any] = [(2, 3, 4), (1, 2, 3), get_args(ModelQuality), (0.003, 0.01, 0.03), (0.004, 0.006, 0.008)]
    columns = [[level[index % len(level)] for index in rng.permutation(_HALF)] for level in levels]
    return [Traits(*row) for row in zip(_changes_of_half(rng), *columns, strict=True)]


TRAITS = dict(zip(TUNING + REPORTING, _traits_of_half(0) + _traits_of_half(1), strict=True))
