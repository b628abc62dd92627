"""Judges each new reading by what was predicted before it came.

A reading in doubt is left out of the fit. An error that lasts is the plant's own: it has jumped, or it is more
restless than the fit knew.
"""

from dataclasses import replace

import numpy as np

from app.optimizer.learning import constants
from app.optimizer.learning.believing.appeal import advantage, on_appeal
from app.optimizer.learning.believing.belief import SeenError
from app.optimizer.learning.believing.surprise import Errors, weighed
from app.optimizer.learning.believing.verdict import Verdict
from app.optimizer.learning.gp.data import Flags
from app.optimizer.learning.learner import Learner
from app.optimizer.problem.problem import Problem, is_among_the_latest
from app.optimizer.records import Notice


def judge_news(problem: Problem, verdict: Verdict, learner: Learner, last_seen: int) -> Verdict:
    """The measurements after `last_seen` are the new ones."""
    observations = verdict.observations
    is_new, seen = observations.ids > last_seen, verdict.trusted[verdict.trusted.ids <= last_seen]
    if is_new.sum() > constants.LASTED:  # a history that is loaded late is left to hindsight, unlike a late result
        is_new &= np.cumprod(is_new[::-1])[::-1] > 0
    if not len(seen) or not is_new.any():
        return verdict

    news = is_new[:, None] & ~np.isnan(observations.values) & ~np.isnan(seen.values).all(axis=0)
    unlearned = verdict.open_doubts | news
    places = unlearned.any(axis=1)
    if not places.any():  # all that is new is the first reading of an output
        return verdict
    before = learner.learn(seen, verdict.hint, refit=False)
    errors = Errors(before, observations[places])
    verdict = _with_their_errors(problem, verdict, errors, is_new[places])
    if not problem.tuning.screen_readings:
        return verdict

    verdict = weighed(verdict, errors, unlearned)
    in_doubt = (verdict.doubted & news).any(axis=0)
    if not in_doubt.any():
        return verdict
    has_lasted = _in_long_runs(verdict, news)
    if has_lasted.any():
        return _taking_in_a_run(verdict, learner, has_lasted, errors)
    recent = verdict.doubted & is_among_the_latest(observations.values, constants.APPEAL_SPAN)
    return on_appeal(verdict, learner, recent & in_doubt)


def _with_their_errors(problem: Problem, verdict: Verdict, errors: Errors, is_new: Flags) -> Verdict:
    of_rows, sd = (table[is_new][:, problem.learned] for table in errors.of_rows())
    new = map(SeenError.of, errors.points.ids[is_new].tolist(), of_rows, sd, errors.z[is_new].round(3))
    return verdict.believing(errors=[*verdict.belief.errors, *new][-constants.ERRORS_KEPT :])


def _in_long_runs(verdict: Verdict, news: Flags) -> Flags:
    """The readings of each target's first unbroken run of doubt that is long enough, and has a new one in it."""
    is_sound = ~np.isnan(verdict.observations.values) & ~verdict.doubted
    runs, found = np.cumsum(is_sound, axis=0), np.zeros_like(news)
    for place, target in np.argwhere(verdict.doubted & news)[::-1].tolist():
        run = verdict.doubted[:, target] & (runs[:, target] == runs[place, target])
        if run.sum() >= constants.LASTED:
            found[:, target] = run
    return found


def _taking_in_a_run(verdict: Verdict, learner: Learner, runs: Flags, errors: Errors) -> Verdict:
    """As a jump in the plant, if that explains it better than a fit with none."""
    observations, targets = verdict.observations, np.any(runs, axis=0)
    ids, since = observations.ids, np.cumsum(runs.any(axis=1)) > 0
    first, in_runs = int(np.argmax(since)), np.isin(errors.points.ids, ids[runs.any(axis=1)])
    taken_in = replace(verdict, doubted=verdict.doubted & ~since[:, None])

    training = learner.choose(taken_in.trusted)
    sizes = np.abs(errors.size[in_runs])
    size = np.nanmedian(np.where(np.isnan(sizes).all(axis=0), 0.0, sizes), axis=0)
    with_a_jump = {**verdict.hint, "jump#0": np.fmax(verdict.hint["jump#0"], np.log(size))}
    jumping, smooth = (
        learner.train(training.with_changes([ids[since].tolist()]), with_a_jump),
        learner.train(training, {}, rethink=True),
    )
    if advantage(jumping, smooth)[targets].sum() < constants.JUMP_COST:
        return replace(taken_in, hint=smooth.correction.hyperparameters)

    witnesses = ids[since][: constants.LASTED].tolist()
    return replace(
        taken_in.believing(changes=[*verdict.belief.changes, witnesses], shocks=[]),
        observations=observations.with_changes([witnesses]),
        hint=jumping.correction.hyperparameters,
        notices=(_announcement(jumping.problem, errors, int(ids[first]), runs[first], targets),),
        changed=True,
    )


def _announcement(problem: Problem, errors: Errors, first: int, leading: Flags, targets: Flags) -> Notice:
    point, target = int(np.argmax(errors.points.ids == first)), int(np.argmax(leading))
    distance = errors.points.values[point, target] - errors.predicted[point, target]
    message = (
        f"The plant has changed: from measurement {first} on, {problem.targets.names[target]} is {abs(distance):.3g} "
        f"{'above' if distance > 0 else 'below'} its prediction. Older measurements now count for less."
    )
    return Notice(kind="plant_changed", message=message, measurement_id=first, outputs=problem.outputs_of(targets))
