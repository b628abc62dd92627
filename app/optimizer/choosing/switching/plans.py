"""The best line-up and loads under a table, by mixed-integer programming (HiGHS).

variables   a weight for each level; for each piece of a curve that is not convex, whether it is the one in use;
            for each limit, by how much it is missed
minimise    the weighted cost, and a price for each unit that is switched
subject to  each input's weights add up to 1, and lie on two neighbouring levels; that of "off" is 0 or 1
            the base's rows, plus the weighted changes, are at most the misses
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.switching.tables import Table
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.search.mixed import Between, least
from app.plant.layout import Array
from app.plant.switching.units import Flags

FINE = 1e3
"""Rows are counted in this share of their steepness, so that the solver's tolerance is far below any real miss."""
NO_MISS = 1e-4


@dataclass(frozen=True)
class Plan:
    running: Flags
    inputs: Array
    cost: float
    misses: Array  # of the known constraints and of the learned limits, each weighted by rank

    def misses_more_than(self, other: "Plan") -> bool:
        return bool((self.misses > other.misses + NO_MISS).any())


class Planner:
    """`running` is the line-up from which switches are counted. `free` marks the units that may be switched."""

    def __init__(self, surrogate: Surrogate, table: Table, running: Flags) -> None:
        self._surrogate, self._table, self._running = surrogate, table, running
        levels, limits = table.levels, surrogate.problem.limits
        self._count = len(levels.value)
        self._own = levels.input == np.arange(len(running))[:, None]  # (inputs, k)
        self._stops = self._own & levels.is_off & running[:, None]
        self._starts = self._own & ~levels.is_off & ~running[:, None]

        rank = np.argmax([*limits.ranks, np.ones_like(limits.is_learned)], axis=0) * limits.may_give_way
        weights, known = (
            constants.RANK_WEIGHT ** rank.astype(float),
            np.flatnonzero(surrogate.problem.statement.known[1:]) + 1,
        )
        learned = np.flatnonzero(limits.is_learned)
        scaled = FINE / surrogate.steepness
        self._rows = np.hstack(
            [(table.mean * scaled)[:, known], *((each * scaled)[:, learned] for each in (table.mean, table.cautious))]
        )
        self._miss_weights = np.zeros((2, self._rows.shape[1]))
        self._miss_weights[0, : len(known)] = constants.KNOWN_WEIGHT * weights[known]
        self._miss_weights[1, len(known) :] = np.concatenate(
            [weights[learned], constants.BACKOFF_WEIGHT * weights[learned]]
        )

    def safest(self, free: Flags) -> Plan | None:
        """The one that misses the limits by the least, whatever it costs."""
        return self._solve(np.zeros(self._count), 1.0, self._running, free, [], is_exact=False)

    def held_at(self, running: Flags, *, is_exact: bool = True) -> Plan | None:
        """The best loads for one line-up. Unless `is_exact`, each curve is taken as convex, which is quicker."""
        return self._solve(self._costs, FINE, running, np.zeros_like(running), [], is_exact=is_exact)

    def best(
        self,
        free: Flags,
        prices: Array,
        misses: Array,
        *,
        most: int | None = None,
        fewest: int = 0,
        optimism: float = 0.0,
    ) -> Plan | None:
        """With no more than these `misses`, at most `most` starts and as many stops, and no fewer than `fewest` in all.

        `prices` are those of switching each unit, in the cost's own unit.
        """
        switches, scale = self._starts | self._stops, FINE / self._surrogate.steepness[0]
        is_a_unit = self._surrogate.problem.statement.units.is_unit[self._table.levels.input]
        costs = self._costs + scale * (prices @ switches - optimism * self._table.doubt[1:] * is_a_unit)
        counts = np.array([self._starts.sum(axis=0), self._stops.sum(axis=0), switches.sum(axis=0)])
        limits = [
            Between(
                self._over(weights=counts), np.array([0, 0, fewest]), np.array([most or np.inf, most or np.inf, np.inf])
            ),
            Between(self._over(misses=self._miss_weights), upper=misses + NO_MISS / 2),
        ]
        return self._solve(costs, 0.0, self._running, free, limits, is_exact=True)

    @cached_property
    def _costs(self) -> Array:
        return (self._table.mean[1:, 0] - self._table.mean[0, 0]) * FINE / self._surrogate.steepness[0]

    @cached_property
    def _pieces(self) -> Array:
        """(k, pieces): the two levels at the ends of each piece, for the inputs whose cost is not convex."""
        levels, pieces = self._table.levels, []
        for own in self._own & ~levels.is_off:
            places = np.flatnonzero(own)
            if len(places) > 2:
                values, costs = levels.value[places], self._costs[places]
                shares = (values[1:-1] - values[:-2]) / (values[2:] - values[:-2])
                above_the_chord = costs[1:-1] - costs[:-2] - shares * (costs[2:] - costs[:-2])
                pieces += [
                    places[first : first + 2]
                    for first in range(len(places) - 1)
                    if above_the_chord.max() > constants.STRAIGHT
                ]
        ends = np.zeros((self._count, len(pieces)))
        for piece, places in enumerate(pieces):
            ends[places, piece] = 1
        return ends

    def _over(self, weights: Array | None = None, pieces: Array | None = None, misses: Array | None = None) -> Array:
        """Rows of coefficients over all the variables, from those for some of them."""
        parts, sizes = (weights, pieces, misses), (self._count, self._pieces.shape[1], self._rows.shape[1])
        count = next(len(part) for part in parts if part is not None)
        return np.hstack([np.zeros((count, n)) if part is None else part for part, n in zip(parts, sizes, strict=True)])

    @cached_property
    def _structure(self) -> list[Between]:
        own, rows, pieces = self._own[self._own.any(axis=1)], self._rows, self._pieces
        is_pieced = pieces.any(axis=1)
        return [
            Between(self._over(weights=1.0 * own), 1, 1),
            Between(self._over((rows[1:] - rows[0]).T, misses=-np.eye(rows.shape[1])), upper=-rows[0]),
            Between(self._over(np.eye(self._count)[is_pieced], -pieces[is_pieced]), upper=0),
            Between(self._over(pieces=own @ pieces), upper=2),
        ]

    def _solve(
        self,
        costs: Array,
        miss_price: float,
        running: Flags,
        free: Flags,
        limits: list[Between],
        *,
        is_exact: bool,
    ) -> Plan | None:
        levels, table = self._table.levels, self._table
        if not table.is_solved[0]:
            return None
        is_open = table.is_solved[1:] & (free[levels.input] | (levels.is_off != running[levels.input]))
        pieces, misses = np.ones(self._pieces.shape[1]), np.ones(self._rows.shape[1])
        found = least(
            np.concatenate([costs, 0 * pieces, miss_price * self._miss_weights.sum(axis=0)]),
            [*self._structure, *limits],
            upper=np.concatenate([is_open, pieces, np.inf * misses]),
            is_whole=np.concatenate([levels.is_off & free[levels.input], is_exact * pieces, 0 * misses]).astype(bool),
        )
        if found is None:
            return None
        weights = found[: self._count]
        is_off = (self._own & levels.is_off) @ weights > 0.5
        inputs = np.where(self._own.any(axis=1), self._own @ (weights * levels.value), levels.base)
        excess = np.maximum(self._rows[0] + weights @ (self._rows[1:] - self._rows[0]), 0)
        cost = table.mean[0, 0] + weights @ (table.mean[1:, 0] - table.mean[0, 0])
        return Plan(~is_off, inputs, float(cost), self._miss_weights @ excess)
