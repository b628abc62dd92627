"""Each input's effect on every row while the others stand still. For units in parallel, these effects add up."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.optimizer.choosing import constants
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.search.budget import RiskBudget
from app.plant.layout import Array
from app.plant.switching.units import Flags


@dataclass(frozen=True)
class Levels:
    """k values, each of one input. Those of an input follow each other, in rising order."""

    base: Array  # the inputs from which each is a change
    input: NDArray[np.int64]  # (k,)
    value: Array  # (k,)
    is_off: Flags  # (k,)

    @classmethod
    def around(cls, surrogate: Surrogate, x: Array) -> "Levels":
        space, units = surrogate.problem.space, surrogate.problem.statement.units
        base = space.unscale(np.clip(x, space.floor, space.ceiling))
        as_running = space.with_lineup(np.ones_like(space.running))
        lowest, highest = as_running.unscale(as_running.floor), as_running.unscale(as_running.ceiling)
        rows = []
        for index in space.free.tolist():
            across = np.linspace(lowest[index], highest[index], constants.LEVELS)
            values = np.unique(
                [*across, *[base[index]] * bool(space.running[index]), *[units.off[index]] * bool(units.is_unit[index])]
            )
            rows += [(index, value) for value in values.tolist()]
        inputs, values = np.transpose(rows)
        return cls(base, inputs.astype(np.int64), values, values < units.threshold[inputs.astype(np.int64)])

    def conditions(self, disturbances: Array) -> Array:
        """(1 + k, conditions): the base, and then each level."""
        conditions = np.tile(np.concatenate([self.base, disturbances]), (1 + len(self.value), 1))
        conditions[1 + np.arange(len(self.value)), self.input] = self.value
        return conditions


@dataclass(frozen=True)
class Table:
    """Arrays have the base and then k levels as their first axis."""

    levels: Levels
    mean: Array  # (1 + k, rows)
    cautious: Array  # with the back-offs
    is_solved: Flags
    doubt: Array  # (1 + k,): the deviation of the cost against the base

    @classmethod
    def now(cls, surrogate: Surrogate, levels: Levels) -> "Table":
        joint = surrogate.joint_under(levels.conditions(surrogate.problem.space.disturbances), 1)
        cautious = joint.mean + RiskBudget(surrogate).backoff(1.0) * joint.sd
        return cls(levels, joint.mean, cautious, joint.is_solved, joint.doubt_of_cost_against(0))

    def under(self, surrogate: Surrogate, disturbances: Array) -> "Table":
        """By the time that they come, the plant will have been measured on the way. So the back-offs stay."""
        mean = surrogate.predict_under(self.levels.conditions(disturbances))[0]
        is_solved, mean = ~np.isnan(mean[:, 0]), np.nan_to_num(mean)
        return Table(self.levels, mean, mean + self.cautious - self.mean, is_solved, self.doubt)


def can_be_foreseen(surrogate: Surrogate) -> Flags:
    """For each input. Not so a unit with an output of which neither a model, a reading nor a sibling tells anything."""
    problem, targets = surrogate.problem, surrogate.problem.targets
    is_read = ~np.isnan(surrogate.training.values).all(axis=0)
    is_known = (targets.kinship @ is_read > 0) | (problem.has_model & (targets.reads @ problem.plant.modelled))
    return ~np.isin(np.arange(problem.statement.inputs.size), targets.owner[~is_known])
