"""The first half of a step, which questions about a plant share: pose the problem, believe, learn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.optimizer.choosing.probing.choosing import lacks_spread
from app.optimizer.learning import constants
from app.optimizer.learning.allowances import sound_surprises, with_allowances
from app.optimizer.learning.believing.fences import fences_around_violations
from app.optimizer.learning.believing.hindsight import look_back
from app.optimizer.learning.believing.screening import judge_news
from app.optimizer.learning.believing.verdict import Verdict
from app.optimizer.learning.dynamics.settling import better_settling
from app.optimizer.learning.dynamics.timing import with_the_settling_shown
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
    watched = watch(definition, plant.statement, memory.watch, measurements, situation, memory.ledger.answer)
    problem = Problem(
        definition,
        plant,
        watched.measurements,
        watched.situation,
        watched.room,
        origin=memory.ledger.origin,
        center=memory.course.center,
        given_up=memory.course.given_up,
        grade_points=[record.best for record in memory.course.grades.values()],
        asked_at=memory.ledger.asked_at,
        settling_time=memory.fit.settling_time,
    )
    memory = replace(memory, watch=watched.watch).for_the_grade(situation.grade, problem)
    if memory.fit.parameters is not None:
        problem = problem.with_parameters(memory.fit.parameters.as_arrays())
    memory = replace(memory, fit=memory.fit.where_the_model(fails=problem.runs_where_the_model_fails))
    return problem.without_model() if memory.fit.without_model else problem, watched, memory


def understand(problem: Problem, memory: Memory, rng: np.random.Generator, *, may_refit: bool = True) -> Understanding:
    ledger, fit, tuning = memory.ledger, memory.fit, problem.tuning
    # During start-up nothing was predicted that a reading could contradict, and each fit starts afresh.
    has_started = memory.course.has_searched
    hint = fit.hyperparameters_of(problem.targets, len(problem.space.columns)) if has_started else {}
    verdict = earlier = Verdict.resumed(problem, memory.belief, hint)
    with_prior = tuning.fit == "priors" or (not memory.course.started and lacks_spread(problem, verdict.trusted))
    technique = technique_for(tuning, needs_priors=with_prior)
    learner = Learner(problem, verdict.trusted, fit, rng, technique)

    # Believe.
    verdict = judge_news(problem, verdict, learner, ledger.last_seen) if has_started else verdict

    # Learn: first the parameters, and then what they leave.
    if problem.has_model and problem.statement.uncertain.size and (may_refit or fit.parameters is None):
        problem = problem.with_parameters(fit_parameters(problem, verdict.trusted))
        fit = fit.but(parameters=FittedParameters.of(problem.nominal.parameters))
        verdict, earlier = verdict.for_the_model_of(problem), earlier.for_the_model_of(problem)
        learner = Learner(problem, verdict.trusted, fit, rng, technique)
    surprise = np.nan_to_num(np.abs(sound_surprises(verdict, ledger.last_seen))).max(initial=0)
    if verdict.changed or len(fences_around_violations(problem, verdict).centers):
        surprise = np.inf  # beside a cliff, stale length scales are not safe
    is_due = not hint or (may_refit and fit.is_due(tuning.refit_every, ledger.moves, len(verdict.trusted), surprise))
    surrogate = learner.learn(verdict.trusted, verdict.hint, refit=is_due or verdict.changed)
    for _ in range(constants.SETTLING_TURNS if is_due and problem.paths.are_kept else 0):
        settling = better_settling(surrogate)
        fit = fit.but(settling_time=settling * problem.definition.steady_state.step)
        if abs(np.log(settling / problem.settling)) < constants.SETTLING_STEP / 2:
            break  # near enough to wait for the next step
        problem = problem.with_settling(settling)
        verdict, earlier = verdict.for_the_model_of(problem), earlier.for_the_model_of(problem)
        learner = Learner(problem, verdict.trusted, fit, rng, technique)
        surrogate = learner.learn(verdict.trusted, surrogate.correction.hyperparameters)
    verdict, surrogate = look_back(verdict, surrogate, learner, ledger.moves)
    if is_due and with_prior and fit.are_scales_due(len(surrogate.training), ledger.moves):
        chosen = fit.logarithmic | learner.better_scales(surrogate, verdict.trusted)
        if not learner.has_scales(chosen):
            surrogate = learner.with_scales(chosen).learn(verdict.trusted, {})
        fit = fit.but(logarithmic=chosen, scales_chosen_from=len(surrogate.training), scales_chosen_at=ledger.moves)

    fit = fit.with_values(problem.targets, surrogate.correction.hyperparameters, surrogate.plain_noise)
    fit = fit.but(fitted_at=ledger.moves) if is_due else fit
    fit = with_the_settling_shown(fit, surrogate) if is_due and problem.is_on_the_move else fit
    return Understanding(verdict.concluded(problem, earlier), with_allowances(surrogate, verdict), fit)
