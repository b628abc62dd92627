"""The first half of a step, which questions about a plant share: pose the problem, believe, learn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.optimizer.choosing.probing.choosing import lacks_spread
from app.optimizer.learning.believing.calibration import extrapolation_allowance
from app.optimizer.learning.believing.hindsight import look_back
from app.optimizer.learning.believing.screening import judge_news
from app.optimizer.learning.believing.verdict import Verdict
from app.optimizer.learning.believing.violations import fences_around_violations
from app.optimizer.learning.fit import Fit, FittedParameters
from app.optimizer.learning.learner import Learner
from app.optimizer.learning.parameters.fitting import fit_parameters
from app.optimizer.learning.surrogate import Surrogate
from app.optimizer.memory import Memory
from app.optimizer.paper.variants import technique_for
from app.optimizer.problem.problem import Problem
from app.optimizer.records import Measurement, Situation
from app.optimizer.watching.watching import Watched, watch
from app.plant.compiled import compile_plant
from app.plant.definition import PlantDefinition


@dataclass(frozen=True)
class Understanding:
    verdict: Verdict
    surrogate: Surrogate
    fit: Fit


def pose(
    definition: PlantDefinition, memory: Memory, measurements: Sequence[Measurement], situation: Situation
) -> tuple[Problem, Watched, Memory]:
    """The problem as far as the data is credible, and the memory brought into line with today's definition."""
    plant = compile_plant(definition)
    watched = watch(definition, plant.statement, memory.watch, measurements, situation)
    known = {"origin": memory.ledger.origin, "center": memory.course.center}
    problem = Problem(definition, plant, watched.measurements, watched.situation, watched.room, **known)
    memory = replace(memory, watch=watched.watch)
    if memory.ledger.problem != problem.identity:
        memory = memory.for_a_new_definition(problem.identity)
    if memory.fit.parameters is not None:
        problem = problem.with_parameters(memory.fit.parameters.as_arrays())
    memory = replace(memory, fit=memory.fit.where_the_model(fails=problem.runs_where_the_model_fails))
    return problem.without_model() if memory.fit.without_model else problem, watched, memory


def understand(problem: Problem, memory: Memory, rng: np.random.Generator, *, may_refit: bool = True) -> Understanding:
    ledger, fit, tuning, has_started = memory.ledger, memory.fit, problem.tuning, memory.course.started
    trusted = problem.observations.without(memory.belief.flagged)
    with_prior = tuning.fit == "priors" or (not has_started and lacks_spread(problem, trusted))
    technique = technique_for(tuning, needs_priors=with_prior)
    learner = Learner(problem, trusted, fit, rng, technique)
    hint = learner.usable(fit.hyperparameters) if has_started else None

    # Believe. During start-up nothing was predicted that a reading could contradict.
    verdict = judge_news(problem, memory.belief, learner, hint, ledger.last_seen if has_started else 0)

    # Learn: first the parameters, and then what they leave.
    if problem.has_model and problem.statement.uncertain.size and (may_refit or fit.parameters is None):
        problem = problem.with_parameters(fit_parameters(problem, verdict.trusted()))
        fit = fit.but(parameters=FittedParameters.of(problem.nominal.parameters))
        verdict = replace(verdict, observations=problem.observations.with_changes(verdict.belief.changes))
        learner = Learner(problem, verdict.trusted(), fit, rng, technique)
    surprise = np.nan_to_num(np.abs(verdict.belief.surprises(len(problem.targets), ledger.last_seen)[1])).max(initial=0)
    if len(fences_around_violations(problem, verdict).centers):
        surprise = np.inf  # beside a cliff, stale length scales are not safe
    is_due = hint is None or (may_refit and fit.is_due(tuning.refit_every, ledger.moves, len(trusted), surprise))
    surrogate = learner.learn(verdict.trusted(), verdict.hint, refit=is_due or verdict.changed)
    verdict, surrogate = look_back(verdict, surrogate, learner, ledger.moves)
    if is_due and with_prior and fit.are_scales_due(len(surrogate.training), ledger.moves):
        chosen = fit.logarithmic | learner.better_scales(surrogate, verdict.trusted())
        if not learner.has_scales(chosen):
            surrogate = learner.with_scales(chosen).learn(verdict.trusted(), None)
        fit = fit.but(logarithmic=chosen, scales_chosen_from=len(surrogate.training), scales_chosen_at=ledger.moves)
    if tuning.fit == "priors":
        surrogate = surrogate.widened(extrapolation_allowance(problem, verdict.belief))
    fit = fit.but(
        hyperparameters=learner.stored(surrogate.correction.theta),
        noise=surrogate.plain_noise.tolist(),
        fitted_at=ledger.moves if is_due else fit.fitted_at,
    )
    return Understanding(verdict, surrogate, fit)
