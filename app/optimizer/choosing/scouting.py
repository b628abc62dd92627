"""When the safe step gains next to nothing: is there more further off, and which safe move would open the way?

On a ridge between two limits the back-off grows faster than the gain, so no safe neighbour is better. A step to the
inside costs a little, but has room to go far along the ridge, and measuring there takes the back-off away.
"""

from dataclasses import dataclass, replace

import numpy as np

from app.optimizer.choosing import constants
from app.optimizer.choosing.losses import within_loss
from app.optimizer.choosing.moves import Move, Purpose
from app.optimizer.choosing.region import automatic_radius
from app.optimizer.choosing.worth import Worth, worth
from app.optimizer.search.search import Search
from app.plant.layout import Array


@dataclass(frozen=True)
class Prospect:
    """The best point if the GPs' means are right, and it could be known as well as today's best."""

    x: Array
    gain: float


def find_prospect(search: Search, best: Array) -> Prospect:
    here = search.subproblem.local(best)
    margins = np.clip(-here.mean, 0, np.maximum(search.backoff, 0) * here.sd)
    wide = _at_least(search, constants.LARGEST_RADIUS).with_margins(margins)
    found = wide.solve(wide.cost(), best)
    return Prospect(found.x, max(here.mean[0] - found.local.mean[0], 0.0)) if found.feasible else Prospect(best, 0.0)


def scout(search: Search, best: Array, prices: Array, prospect: Prospect) -> tuple[Move, Worth] | None:
    """The safe move with the best hopes, and what it is worth."""
    search = _at_least(search, constants.FIRST_RADIUS)
    hope = search.hopeful(constants.OPTIMISM, prices, constants.READINGS, best)
    found = search.solve(
        hope, search.anchor + 0.3 * (prospect.x - search.anchor), search.along_the_ridge(hope, best, prices)
    )
    search, found, _ = search.within_risk(hope, found)
    capped, found = within_loss(search, hope, found, best, prices, prize=prospect.gain)
    if not found.feasible:
        return None
    move = replace(Move.to(found, capped, "optimizing", Purpose.SCOUT), is_capped=capped is not search)
    return move, worth(capped, found, best, prices, constants.READINGS)


def gain_left(search: Search, x: Array, prices: Array) -> float:
    """What staying at x may forgo nearby: the cost of its margins, and the best that a point further off may hold."""
    here = search.subproblem.local(x)
    wide = _at_least(search, constants.LARGEST_RADIUS).with_margins(0 * prices)
    hope = wide.hopeful(constants.HOPE, prices, constants.READINGS, x)
    found = wide.solve(hope, x, wide.along_the_ridge(hope, x, prices))
    doubt_of_margins = float(np.linalg.norm(prices * here.sd))
    of_margins = float(prices @ np.maximum(-here.mean, 0)) + constants.HOPE * doubt_of_margins
    if not found.feasible:
        return of_margins
    value = worth(wide, found, x, prices)
    # However sure the GPs are of a shape, a gain below the doubt about the cost itself may have been missed.
    doubt = float(np.linalg.norm([value.doubt, doubt_of_margins, here.sd[0]]))
    return max(max(value.gain, -value.doubt) + constants.HOPE * doubt, of_margins)


def _at_least(search: Search, radius_per_input: float) -> Search:
    """In a ball of this size or more, as far as `max_radius` allows."""
    largest = search.problem.tuning.max_radius
    wanted = min(automatic_radius(search.problem, radius_per_input), np.inf if largest == "auto" else largest)
    return search if wanted <= search.subproblem.radius else search.within(wanted)
