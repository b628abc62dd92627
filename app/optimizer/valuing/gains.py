"""What each measurement of a stretch gained over its baseline, at its own disturbances and prices.

The plant never runs at two points at once. So GPs that have seen its whole life predict it at three, as it was at
that time: where it ran, where people's own moves would have left it, and the baseline. What the predictions have in
common cancels.
"""

import numpy as np

from app.optimizer.problem.constants import SAME_POINT
from app.optimizer.problem.paths import Paths
from app.optimizer.valuing import constants
from app.optimizer.valuing.accounts import Accounts, accounts_of
from app.optimizer.valuing.hindsight import Hindsight
from app.optimizer.valuing.objective import Objective
from app.optimizer.valuing.runs import Runs
from app.optimizer.valuing.stretch import Flags, Stretch
from app.optimizer.valuing.sums import Gains
from app.plant.layout import Array

_PARTS = np.array([[-1.0, 1.0, 0.0], [0.0, -1.0, 1.0]])
"""From the costs at the three points to the gains from setpoints and from moves by hand."""


@np.errstate(all="ignore")
def gains(stretch: Stretch) -> Gains:
    statement, count = stretch.statements[-1], len(stretch.measurements)
    mean, group_of = np.outer(np.ones(2), np.where(stretch.can_be_valued, 0.0, np.nan)), np.zeros(count, dtype=np.int64)
    certain = Gains(mean, group_of, np.zeros((2, 1, 2, 1)))
    moved = np.flatnonzero(stretch.can_be_valued & has_moved(stretch))
    if not len(moved):
        return certain
    objective, shares = Objective(stretch, moved), _hand_shares(stretch)
    points = np.array([stretch.ran, _left_by_hand(stretch, shares), stretch.at_the_baseline])[:, moved]
    if statement.known[0]:
        no_outputs = np.ones((len(moved), statement.outputs.size))
        mean[:, moved] = _PARTS @ [objective.costs(each, no_outputs) for each in points]
        return certain
    hindsight = hindsight_of_the_objective(stretch, np.vstack(list(points)))
    if hindsight is None:
        mean[:, moved] = np.nan
        return certain

    accounts = accounts_of(hindsight, stretch.moved_by_hand)
    ran = Runs.of(stretch.measurements, hindsight.problem)[moved]
    sides = [ran, ran.instead_at(points[1], shares[moved]), ran.instead_at(points[2], 0 * shares[moved])]
    as_run, at_the_baseline = (targets_at(hindsight, accounts, side) for side in sides[::2])
    targets = [as_run, targets_at(hindsight, accounts, sides[1]) if shares.any() else at_the_baseline, at_the_baseline]
    outputs = map(hindsight.outputs, targets)
    mean[:, moved] = _PARTS @ list(map(objective.costs, (side.mean_conditions for side in sides), outputs))

    groups = np.array_split(np.arange(len(moved)), min(len(moved), constants.GROUPS))
    for number, group in enumerate(groups, 1):  # the first is for those that are at the baseline
        group_of[moved[group]] = number
    middles = np.array([group[len(group) // 2] for group in groups])
    sampled, there = Runs.joined([side[middles] for side in sides]), np.vstack([each[middles] for each in targets])
    slopes = Objective(stretch, np.tile(moved[middles], len(sides))).slopes(hindsight, sampled, there)
    return Gains(mean, group_of, _covariance_of_parts(slopes, accounts.covariance(hindsight.question(sampled))))


def _covariance_of_parts(slopes: Array, of_targets: Array) -> Array:
    """From that of the targets at the three points of each group. An empty group comes first."""
    of_costs = np.einsum("mp,mpq,mq->pq", slopes, of_targets, slopes)
    by_point_and_group = of_costs.reshape(2 * (3, len(of_costs) // 3))
    of_parts = np.einsum("as,sgth,bt->agbh", _PARTS, by_point_and_group, _PARTS)
    return np.pad(np.nan_to_num(of_parts), 2 * [(0, 0), (1, 0)])


def hindsight_of_the_objective(stretch: Stretch, asked: Array) -> Hindsight | None:
    definition = stretch.definitions[-1].model_copy(update={"constraints": {}})
    return Hindsight.of(stretch, definition, stretch.evidence, asked)


def targets_at(hindsight: Hindsight, accounts: Accounts, runs: Runs) -> Array:
    firsts = range(0, len(runs), constants.POINTS_AT_ONCE)
    return np.vstack([accounts.mean(hindsight.question(runs[i : i + constants.POINTS_AT_ONCE])) for i in firsts])


def has_moved(stretch: Stretch) -> Flags:
    """A plant that is back at its baseline may not have come to rest there yet."""
    statement, timing = stretch.statements[-1], stretch.definitions[-1].steady_state
    steps = Paths.of(statement, stretch.measurements, timing.step).steps
    way = np.abs(np.cumsum(steps, axis=2)).max(axis=2, initial=0.0)
    apart = np.maximum(np.abs(stretch.ran - stretch.at_the_baseline), way)[:, : statement.inputs.size]
    same_point = SAME_POINT * (statement.upper - statement.lower) + 1e-12 * np.abs(statement.upper)
    return np.asarray((apart > same_point).any(axis=1))


def _hand_shares(stretch: Stretch) -> Array:
    """(measurements, inputs). Nothing is claimed of an input whose moves were not followed."""
    whole = np.ones(len(stretch.measurements))
    return np.column_stack([stretch.hand_shares.get(label, whole) for label in stretch.statements[-1].inputs.labels])


def _left_by_hand(stretch: Stretch, shares: Array) -> Array:
    way = stretch.ran - stretch.at_the_baseline
    way[:, : shares.shape[1]] *= shares
    is_all_by_hand = np.isclose(stretch.at_the_baseline + way, stretch.ran).all(axis=1, keepdims=True)
    return np.where(is_all_by_hand, stretch.ran, stretch.meeting_the_equalities(stretch.at_the_baseline + way))
