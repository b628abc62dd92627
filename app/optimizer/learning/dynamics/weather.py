"""What measured disturbances do to each row before a move can answer, judged by replaying their latest paths.

The moves make up for a disturbance as it stands, and for a share of how it has lately changed. A smooth or cycling one
goes on as it went, and one that acts sooner than the inputs must be overtaken. Least squares gives that share, and
what it leaves is the allowance's variance.
"""

import numpy as np

from app.optimizer.learning import constants
from app.optimizer.learning.dynamics.forecast import Responses
from app.optimizer.learning.surrogate import Allowance, Surrogate
from app.optimizer.problem.paths import AGES
from app.plant.layout import Array


def for_the_weather(surrogate: Surrogate, responses: Responses, backoff: Array) -> Allowance:
    problem, size = surrogate.problem, surrogate.problem.space.size
    steps, gains = problem.observations.steps[-constants.PATHS_KEPT :, size:], responses.gains[size:]
    delay = constants.READING_AGE + problem.tempo.lateness + constants.LATE_IN_THE_STAND * problem.tempo.stride
    spans, ages = np.array(constants.TREND_SPANS), AGES - delay
    answered = responses.arrived(size, ages)
    uncovered = gains[:, None] * (1 - answered) - responses.to_come[size:]
    # Old steps have long been made up for, whatever a slow tail still adds.
    errors = np.einsum("nia,iaq->qn", steps * (ages <= problem.settling + spans.max()), uncovered)

    effects = np.einsum("nia,iq->qna", steps, gains)
    pulses = np.array([answered - responses.arrived(size, ages - span) for span in spans])
    covered, trends = np.einsum("qna,kaq->qnk", effects, pulses), effects @ _within(spans).T
    effort = constants.TREND_EFFORT + constants.TREND_DOUBT / len(steps)
    normal = covered.mT @ covered + effort * (trends.mT @ trends) * np.eye(len(spans))
    shares = np.linalg.pinv(normal) @ (covered.mT @ errors[:, :, None])
    variance = np.square(errors - (covered @ shares)[:, :, 0]).mean(axis=1)

    # The paths tell of means over a step, which lag behind the latest value.
    newest = -problem.space.scaled_steps(problem.paths.behind[-1, :, None])[size:, 0] @ gains
    latest = newest[:, None] + effects[:, -1] @ _within(spans - 0.5).T
    # Should the readings stop, the plant must still come to rest within its limits.
    shift = np.maximum(np.vecdot(latest, shares[:, :, 0]), -backoff * np.sqrt(variance))
    room = _room_to_wait(surrogate, effects)
    return Allowance(shift + room, variance, room=room)


def _within(spans: Array) -> Array:
    """(spans, AGES): the share of the steps of each age that lie within the span."""
    widths = np.gradient(AGES)
    return np.clip((spans[:, None] - AGES) / widths + 0.5, 0, 1) * (spans[:, None] > 0)


def _room_to_wait(surrogate: Surrogate, effects: Array) -> Array:
    """Where moves are further apart than readings: for what the disturbances do until the next is due."""
    timing = surrogate.problem.definition.steady_state
    waited = np.array(
        [min(timing.time_between_moves / timing.step - surrogate.problem.tempo.stride, constants.LONGEST_WAIT)]
    )
    return constants.WAITING_ROOM * np.sqrt(np.square(effects @ _within(waited)[0]).mean(axis=1))
