"""What a setpoint must allow for because the plant answers it late."""

import numpy as np

from app.optimizer.learning import constants
from app.optimizer.learning.dynamics.forecast import Responses, on_the_way
from app.optimizer.learning.surrogate import Allowance, Surrogate
from app.plant.layout import Array


def for_what_is_to_come(surrogate: Surrogate, responses: Responses, backoff: Array) -> Allowance:
    """How much further from each limit the plant must head, for the way there to be safe too.

    With a share s(t) of a move arrived, a row is at staying(t) + s(t) * (at rest there - at rest here).
    """
    problem = surrogate.problem
    ahead = problem.way_times
    mean, sd = (table[0] for table in on_the_way(surrogate, problem.position[None], np.append(ahead, np.inf)))
    worst = mean + backoff * sd
    arrived = responses.arrived(problem.space.size, ahead - 0.5)
    needed = np.where(arrived > constants.MOSTLY_ARRIVED, worst[:-1] / arrived, -np.inf).max(axis=0)
    lead = np.fmax(needed - worst[-1], 0)
    return Allowance(lead, 0 * lead, lead=lead)
