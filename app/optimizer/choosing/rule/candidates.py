"""The points that the rule weighs: those to which the plant could move now, and those at which it could end up."""

from dataclasses import replace

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.rule.aim import Aim
from app.optimizer.choosing.rule.sliding import Seeds, Track
from app.optimizer.search.search import Search
from app.optimizer.search.subproblem import Solution
from app.plant.layout import Array


def steps_along_lines(aim: Aim, radius: float, rng: np.random.Generator) -> Array:
    """Both ways and of several lengths, along single inputs and along mixtures of them."""
    space = aim.search.problem.space
    count = min(constants.MOST_LINES, constants.LINES_PER_INPUT * space.size - 1)
    axes = np.eye(space.size)[rng.permutation(space.size)[: (count + 1) // 2]]
    mixtures = rng.normal(size=(count - len(axes), space.size))
    # Most mixtures leave the inputs on their bounds, where each step off one costs in proportion to its length.
    is_on_a_bound = aim.search.subproblem.prices(aim.solution, aim.search.backoff)[2] != 0
    mixtures[1:] *= ~is_on_a_bound | is_on_a_bound.all()
    directions = np.vstack([axes, mixtures]) * (space.ceiling > space.floor)
    directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    halvings = np.arange(constants.RUNGS) + rng.uniform(size=(count, 1))
    lengths = constants.LONGEST_STEP * radius * 0.5**halvings
    steps = (lengths[:, :, None] * directions[:, None]).reshape(-1, space.size)
    return np.vstack([steps, -steps])


def destinations(aim: Aim, steps: Array) -> Array:
    """The aim, and its rivals along the limits that hold it. Their prices make up for a rough landing."""
    rivals = Seeds.alike(aim.solution.x + steps, aim.search.backoff, aim.multipliers > 0)
    return _landed(Track(aim.search.subproblem, aim.solution), rivals, turns=1)


def moves(search: Search, safe: Solution, aim: Aim, steps: Array) -> Array:
    """The best safe point, and steps from it along the limits. Also free steps, shorter ones, and ones inward."""
    sharing = constants.ROOM * max(search.sharing, int(np.count_nonzero(aim.prices)))
    backoff = search.budget.backoff(sharing) + constants.LANDING
    center, is_priced = search.anchor, aim.multipliers > 0
    shares, depths = np.array(constants.WAY_SHARES)[:, None], np.array(constants.DEPTHS)[:, None]
    ways = np.vstack([shares * (aim.solution.x - center), shares[1::2] * (safe.x - center)])

    seeds = Seeds.alike(safe.x + steps, backoff, is_priced)
    seeds += Seeds.alike(center + np.vstack([steps[:: constants.FREE_EVERY], ways]), backoff, False)
    for point in (safe.x, center):
        seeds += Seeds.alike(np.tile(point, (len(depths), 1)), backoff + depths, is_priced)
    return _landed(Track(search.subproblem, safe), seeds, constants.SLIDES)


def part_of_the_way(search: Search, safe: Solution, here: Array, wanted: Array) -> Array:
    """Shorter moves toward a point, each also kept further inside the limits."""
    ways = here + np.array(constants.SLOWER_SHARES)[:, None] * (wanted - here)
    backoff = search.budget.backoff(constants.ROOM * search.sharing) + constants.LANDING
    first, *others = (Seeds.alike(ways, backoff + depth, False) for depth in constants.SLOWER_DEPTHS)
    return _landed(Track(search.subproblem, safe), sum(others, first), constants.SLIDES)


def _landed(track: Track, seeds: Seeds, turns: int) -> Array:
    """The track's own solution and the seeds, as points that a DCS can hold."""
    space, best = track.subproblem.surrogate.problem.space, track.near.x
    slid = track.slide(seeds, turns)
    if not space.has_grid:
        return np.vstack([best, space.allowed_near(slid.x)])

    is_stepped = space.spacing > 0
    one_level = np.diag(space.spacing)[is_stepped]
    levels = [point + sign * one_level for point in (best, track.subproblem.center) for sign in (1, -1)]
    seeds = slid + Seeds.alike(np.vstack([best, *levels]), seeds.backoff[0], seeds.is_held[0])
    x = space.rounded(seeds.x, *track.subproblem.box)
    if not is_stepped.all():  # the other inputs make up for the rounding
        x = replace(track, is_movable=~is_stepped).slide(replace(seeds, x=x), constants.SLIDES).x
    # These meet the known constraints, which few of the others may do.
    nearest = space.grid_points_near(space.setpoint_for(best))[: constants.NEAREST_ON_THE_GRID]
    return np.vstack([x, space.reached_by(nearest)])
