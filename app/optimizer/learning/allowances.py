"""What the GPs' prediction for one moment leaves out, and a setpoint must still allow for.

Each allowance is worked out at the operating point, and shifts or widens a row's prediction everywhere alike.
"""

import numpy as np
from scipy.special import log_ndtr, softmax, stdtr, stdtrit

from app.optimizer.learning import constants
from app.optimizer.learning.averaging import for_the_rolling_means
from app.optimizer.learning.believing.surprise import Errors
from app.optimizer.learning.believing.verdict import Verdict
from app.optimizer.learning.dynamics.forecast import Responses
from app.optimizer.learning.dynamics.lead import for_what_is_to_come
from app.optimizer.learning.dynamics.weather import for_the_weather
from app.optimizer.learning.surrogate import Allowance, Surrogate
from app.optimizer.problem.problem import is_among_the_latest
from app.plant.layout import Array


def with_allowances(surrogate: Surrogate, verdict: Verdict) -> Surrogate:
    """With a fixed `constraint_backoff` nobody has asked for a risk, so only bad news and rolling means count."""
    problem = surrogate.problem
    if problem.tuning.fit == "priors":
        surrogate = surrogate.widened(_extrapolation(surrogate, verdict))
    allowance = bad_news = _for_bad_news(surrogate, verdict)
    backoff = -stdtrit(surrogate.freedom, problem.limits.risk)
    if problem.tuning.constraint_backoff is None and problem.limits.is_learned.any():
        here = _operating_point(surrogate)
        for_the_stand, sd = _for_the_stand(surrogate, here)
        allowance += for_the_stand + _for_disturbances(surrogate, here) + _for_a_lasting_bias(surrogate, verdict, sd)
        if problem.is_on_the_move:
            responses = Responses.of_rows(surrogate, here)
            allowance += for_the_weather(surrogate, responses, backoff)
            allowance += for_what_is_to_come(_allowing(surrogate, allowance), responses, backoff)
    if (is_averaged := problem.windows > 0).any():
        averaged = bad_news + for_the_rolling_means(surrogate, verdict.trusted, backoff)
        allowance = allowance.only(~is_averaged, ~is_averaged) + averaged.only(is_averaged, is_averaged)
    return _allowing(surrogate, allowance)


def _allowing(surrogate: Surrogate, allowance: Allowance) -> Surrogate:
    problem = surrogate.problem
    return surrogate.allowing(allowance.only(problem.limits.is_learned, ~problem.statement.known))


def _operating_point(surrogate: Surrogate) -> Array:
    """The measured point nearest the search's centre. The doubt about an unknown place would count everywhere."""
    space = surrogate.problem.space
    measured = surrogate.training.features[:, : space.size]
    nearest = np.argmin(np.linalg.norm(measured - surrogate.problem.last_center, axis=1))
    return space.conditions(np.clip(measured[nearest], 0, 1)[None])


def sound_surprises(verdict: Verdict, since: int = 0) -> Array:
    """(measurements, targets): the errors after the id `since`, in deviations.

    NaN for a reading that is in doubt, has been withdrawn, or showed a jump.
    """
    belief, trusted = verdict.belief, verdict.trusted
    seen = [each for each in belief.errors if each.id > since]
    z = np.array([each.z for each in seen], dtype=float).reshape(len(seen), len(belief.error_targets))
    is_sound = dict(zip(trusted.ids.tolist(), ~np.isnan(trusted.values), strict=True))
    for row, each in zip(z, seen, strict=True):
        row[np.logical_not(each.id not in belief.witnesses and is_sound.get(each.id, False))] = np.nan
    return z


def _extrapolation(surrogate: Surrogate, verdict: Verdict) -> Array:
    """How much wider than its GP says the errors of each target under a limit are taken to be, away from the data."""
    targets, z = surrogate.problem.targets, sound_surprises(verdict)[-constants.ERRORS_POOLED :]
    squares, count = np.nansum(np.minimum(z * z, 64), axis=0), (~np.isnan(z)).sum(axis=0)
    own = (constants.ERRORS_ASSUMED + squares) / (constants.ERRORS_ASSUMED + count)
    # What has surprised one element of a vector may surprise the next.
    widening = np.maximum(np.sqrt(np.maximum(own, targets.kinship @ own)), constants.LEAST_WIDENING)
    return (widening * constants.EXTRAPOLATION - 1) * targets.is_limited


def _for_bad_news(surrogate: Surrogate, verdict: Verdict) -> Allowance:
    """A latest reading that is in doubt is taken as true for each limit that it brings nearer."""
    places = verdict.pending.any(axis=1)
    if not places.any():
        return surrogate.allowance
    errors = Errors(surrogate, verdict.observations[places]).of_rows()[0]
    errors = np.where(verdict.pending[places] @ surrogate.problem.targets.feeds.T, errors, 0.0)
    worse = np.fmax.reduce(errors, axis=0, initial=0.0)
    # One reading in a wrong unit must not send the plant to the far end of its range.
    is_repeated = (verdict.doubted & is_among_the_latest(verdict.observations.values, 2)).sum(axis=0) == 2
    is_credible = (worse < surrogate.steepness) | surrogate.problem.targets.feeds @ is_repeated
    shift = np.where(is_credible, worse, np.minimum(worse, constants.LARGEST_RETREAT * surrogate.noise))
    return Allowance(shift, 0 * shift)


def _for_the_stand(surrogate: Surrogate, here: Array) -> tuple[Allowance, Array]:
    """For the worst moment from now to the next measurement, whenever that comes. Also each row's own deviation."""
    problem = surrogate.problem
    shares = np.array(constants.GAP_SHARES)
    gaps = np.sort(np.minimum(problem.clock.gaps, constants.LONGEST_STAND))
    gaps = gaps + problem.is_on_the_move * (problem.tempo.stride - 0.5 + problem.settling / 4)
    middles = np.cumsum(shares) - shares / 2
    stands = gaps[(middles * len(gaps)).astype(int)]
    times, time_of = np.unique(np.concatenate([[1.0, 0.0], stands]), return_inverse=True)
    mean, sd = surrogate.predict_under(
        here.repeat(len(times), axis=0), problem.clock.ahead(times, len(problem.targets))
    )
    usual_mean, usual_sd = mean[time_of[0]], sd[time_of[0]]

    worst, sd = np.maximum.accumulate(mean)[time_of[2:]], np.maximum.accumulate(sd)[time_of[2:]]
    expected, risk = shares @ worst, np.minimum(problem.limits.risk, 0.25)
    reach = -stdtrit(surrogate.freedom, risk)
    # The level that is passed with the accepted risk, over all lengths of the stand.
    low, high = (worst + reach * sd)[[0, -1]]
    for _ in range(constants.BISECTIONS if stands[0] < stands[-1] else 0):
        middle = (low + high) / 2
        is_passed = shares @ stdtr(surrogate.freedom, (worst - middle) / sd) > risk
        low, high = np.where(is_passed, middle, low), np.where(is_passed, high, middle)
    variance = np.square((high - expected) / reach) - np.square(usual_sd)
    return Allowance(expected - usual_mean, np.maximum(variance, 0)), usual_sd


def _for_disturbances(surrogate: Surrogate, here: Array) -> Allowance:
    """Measured disturbances may move as they lately have between two measurements. A rare step says nothing of that."""
    space, clock = surrogate.problem.space, surrogate.problem.clock
    count = space.statement.inputs.size
    moves = np.diff(space.measured[:, count:], axis=0)[np.diff(clock.age) < -constants.SHORTEST_STAND]
    moves = moves[-constants.ERRORS_KEPT :]
    if len(moves) < 2 or not moves.any():
        return surrogate.allowance
    usual = np.sort(np.abs(moves), axis=0)[min(int(constants.USUAL_MOVES * len(moves)), len(moves) - 2)]
    moves = np.clip(moves, -constants.LARGEST_MOVE * usual, constants.LARGEST_MOVE * usual)
    ways = np.linalg.qr(moves, mode="r") / np.sqrt(len(moves))  # independent, and each of one deviation
    moved = here + np.pad(np.vstack([0 * usual, ways, -ways]), ((0, 0), (count, 0)))
    mean, sd = surrogate.predict_under(moved)
    rises = np.maximum(np.square(sd[1:]) - np.square(sd[0]), 0)
    if not surrogate.problem.is_on_the_move:  # or else their known effect comes by the way that has been learned
        rises += np.square(np.maximum(mean[1:] - mean[0], 0))
    variance = np.nan_to_num(rises).reshape(2, len(ways), -1).max(axis=0).sum(axis=0)
    return Allowance(0 * variance, variance)


def _for_a_lasting_bias(surrogate: Surrogate, verdict: Verdict, sd: Array) -> Allowance:
    """The risk checks itself: a limit's latest errors may share a bias toward it, whatever the cause.

    Beforehand such a bias is half-normal, in deviations of an error. The rivals are that there is none, and that there
    is one over each of a few spans. Each counts as much as it is probable.
    """
    problem, belief = surrogate.problem, verdict.belief
    since = max([*belief.witnesses, *belief.reported], default=0)
    seen = [each for each in belief.errors if each.id > since]
    if not seen:
        return surrogate.allowance
    errors, sds = np.array([[each.errors, each.sds] for each in seen], dtype=float).transpose(1, 0, 2)
    z = np.clip(
        errors / np.hypot(sds, surrogate.noise[problem.learned]), -constants.LARGEST_ERROR, constants.LARGEST_ERROR
    )
    ids = np.array([each.id for each in seen])
    z[problem.rows_unread(ids, np.isnan(sound_surprises(verdict, since)))[:, problem.learned]] = np.nan

    spans = np.array([is_among_the_latest(z, span) for span in constants.BIAS_SPANS])
    total, doubt = np.where(spans, z, 0.0).sum(axis=1), 1 / (1 + spans.sum(axis=1))
    bias = total * doubt
    evidence = bias * total / 2 + np.log(2 * np.sqrt(doubt)) + log_ndtr(bias / np.sqrt(doubt))
    chances = softmax(np.vstack([0 * total[0], evidence + np.log(constants.BIAS_ODDS)]), axis=0)[1:]
    mean = (chances * np.maximum(bias, 0)).sum(axis=0)
    square = (chances * (np.square(np.maximum(bias, 0)) + doubt)).sum(axis=0)

    # A fit that has since grown doubtful must not blow the bias up beyond any error that was seen.
    largest = np.where(spans[-1], errors, 0.0).max(axis=0, initial=0.0)
    unit = np.minimum(np.hypot(sd, surrogate.noise)[problem.learned], largest / np.maximum(np.sqrt(square), 1e-12))
    shift, variance = np.zeros((2, len(sd)))
    shift[problem.learned], variance[problem.learned] = mean * unit, (square - mean * mean) * unit * unit
    return Allowance(shift * problem.limits.is_learned, variance * problem.limits.is_learned)
