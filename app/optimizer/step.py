"""One step of the optimiser: from a plant's definition, memory and measurements to its next setpoint."""

import json
from collections.abc import Sequence

import numpy as np

from app.optimizer import records
from app.optimizer.explaining import explain
from app.optimizer.history import RECENT
from app.optimizer.holding import hold
from app.optimizer.learning import Learner
from app.optimizer.memory import Memory, OpenMove
from app.optimizer.moves import Move, Purpose
from app.optimizer.policy import next_move, retreat
from app.optimizer.probing import choose_probe, needs_probe
from app.optimizer.problem import Problem, fingerprint
from app.optimizer.records import Best, Decision, Estimate, Measurement, Notice, Situation, State
from app.optimizer.reporting import gain_since_start, predictions
from app.optimizer.risk import RiskBudget
from app.optimizer.screening import Screening
from app.optimizer.search import Search
from app.optimizer.trust_region import TrustRegion, find_answer
from app.plant.definition import PlantDefinition

MODEL_EDGE = 0.05
"""A search that ends this near a point where the model has no answer was stopped by the model, not by the plant."""


def step(
    definition: PlantDefinition,
    state: State,
    measurements: Sequence[Measurement],
    seed: int,
    situation: Situation | None = None,
) -> tuple[Decision, State]:
    """The same arguments give the same result. Raises NoStartError if there is neither a start nor a measurement."""
    situation = situation or Situation()
    memory = Memory.model_validate(state)
    try:
        with np.errstate(all="ignore"):
            problem = Problem(definition, memory, measurements, situation)
            question = _question(problem, seed)
            none_excluded = {m.id for m in measurements}.issuperset(memory.landmarks)
            if memory.answer is not None and memory.question == question and none_excluded:
                return memory.answer.model_copy(update={"notices": []}), state
            decision = _Step(problem, memory, situation, np.random.default_rng([seed, memory.moves])).decide()
        memory.moves += 1
        memory.last_seen = max([memory.last_seen, *(m.id for m in measurements)])
        memory.question, memory.answer = question, decision
        new_state = memory.model_dump(mode="json")
        json.dumps(new_state, allow_nan=False)  # raises ValueError rather than store or serve a NaN
    except (np.linalg.LinAlgError, ArithmeticError, ValueError, RuntimeError) as error:
        reason = "The calculation failed, so the last safe point is held."
        decision = hold(definition, state, measurements, reason, situation)
        decision.notices.append(Notice(kind="solve_failed", message=f"{reason} {type(error).__name__}: {error}"[:500]))
        # The next try starts its fit afresh, in case the stored hyperparameters were the cause.
        return decision, {**state, "hyperparameters": None, "open_move": None, "settled_at": None, "answer": None}
    return decision, new_state


def _question(problem: Problem, seed: int) -> str:
    """Older measurements come and go with the landmarks, so only the latest ones count as part of the question."""
    ids = [m.id for m in problem.measurements]
    situation = [problem.space.disturbances, problem.position, *problem.rejected]
    return fingerprint(
        problem.identity, seed, ids[-RECENT:], max(ids, default=0), [array.tobytes() for array in situation]
    )


class _Step:
    def __init__(self, problem: Problem, memory: Memory, situation: Situation, rng: np.random.Generator) -> None:
        self._problem, self._memory, self._situation, self._rng = problem, memory, situation, rng

    def decide(self) -> Decision:
        problem, memory, tuning = self._problem, self._memory, self._problem.tuning
        if not len(problem.observations) or not problem.space.size:
            return self._stay_at_start()
        memory.origin = memory.origin or problem.space.record(problem.origin)
        probing = needs_probe(problem, memory)
        learner = Learner(problem, problem.last_center, self._rng, with_prior=probing or tuning.fit == "priors")
        if not memory.started:
            memory.hyperparameters = None
        refit = memory.hyperparameters is None or memory.moves - memory.fitted_at >= tuning.refit_every
        memory.fitted_at = memory.moves if refit else memory.fitted_at
        screening = Screening(problem, memory, learner)
        self._surrogate, self._findings = screening.learn(refit=refit), screening.findings
        self._budget = RiskBudget(self._surrogate)

        self._region = TrustRegion(self._surrogate, self._budget, memory, self._rng)
        answer = find_answer(problem, memory, self._situation.open_setpoint_id)
        if answer is not None and memory.open_move is not None and memory.open_move.is_probe:
            memory.probes += 1
        if self._findings.changed:
            self._region.reopen(self._rng)
            memory.restart_search()
            memory.center_reading, memory.open_move, memory.probes = None, None, 0
        move = self._choose(answer, probing=probing)
        if self._stopped_by_model(move):
            problem.drop_model(memory)
            memory.restart_search()
            memory.open_move = None
            memory.last_seen = max(m.id for m in problem.measurements)
            return self.decide()
        return self._conclude(self._unless_rejected(move))

    def _choose(self, answer: int | None, *, probing: bool) -> Move:
        memory, region = self._memory, self._region
        if np.isnan(self._surrogate.training.values).all(axis=0).any():
            return Move(region.center, "holding", Purpose.WAIT_FOR_READING)
        if probing and (probe := choose_probe(self._surrogate, memory)) is not None:
            return Move(probe, "initializing" if region.feasible.any() else "recovering", Purpose.PROBE)
        memory.started = True
        region.update(answer)
        if self._findings.caution is not None:
            return retreat(Search(self._surrogate, self._budget, region, memory, self._rng), self._findings.caution)
        if (repeat := self._repeat_for_suspect()) is not None:
            return repeat
        region.check_criticality()
        return next_move(Search(self._surrogate, self._budget, region, memory, self._rng))

    def _repeat_for_suspect(self) -> Move | None:
        """A wild reading moves nothing, unless something else has made the last setpoint unsafe."""
        memory, space = self._memory, self._problem.space
        if (
            memory.suspect != self._problem.observations.ids[-1]
            or memory.answer is None
            or memory.settled_at is not None
        ):
            return None
        inputs = space.inputs_of(memory.answer.inputs, None)
        if inputs is None or self._region.is_reopened:
            return None
        return Move(space.scale(inputs), "holding", Purpose.RECHECK, inputs=inputs)

    def _stopped_by_model(self, move: Move) -> bool:
        if move.subproblem is None or self._problem.nominal.model is None:
            return False
        stuck = move.purpose in (Purpose.SETTLE, Purpose.STAY) or np.linalg.norm(move.x - self._region.center) < 0.005
        return bool(stuck and any(np.linalg.norm(x - move.x) < MODEL_EDGE for x in move.subproblem.unsolved))

    def _unless_rejected(self, move: Move) -> Move:
        problem = self._problem
        if problem.is_rejected(move.x):
            return Move(problem.position, "holding", Purpose.ALL_REJECTED, inputs=problem.space.position)
        return move

    def _conclude(self, move: Move) -> Decision:
        problem, memory, region, surrogate = self._problem, self._memory, self._region, self._surrogate
        space, statement = problem.space, problem.statement
        inputs = space.admissible(space.unscale(move.x) if move.inputs is None else move.inputs)
        if not np.isfinite(inputs).all():
            raise ArithmeticError("the move is not finite")
        x = space.scale(inputs)
        mean, sd = surrogate.predict(np.array([x, problem.position, region.center]))
        reason, explanation = explain(surrogate, move, x, mean[:2], sd[:2])
        setpoint, center = statement.inputs.record(inputs), space.record(region.center)

        memory.center, memory.radius, memory.context = center, region.radius, space.context.tolist()
        if move.purpose in (Purpose.SETTLE, Purpose.STAY):
            memory.settled_at = setpoint
        if move.purpose is not Purpose.RECHECK:
            memory.open_move = None
        if move.purpose in (Purpose.PROBE, Purpose.IMPROVE, Purpose.RECOVER, Purpose.LEAST_RISK):
            memory.open_move = OpenMove(
                inputs=setpoint,
                predicted_decrease=np.nan_to_num(mean[2, 0] - mean[0, 0]),
                full_step=move.solution is not None and move.solution.on_edge,
                is_probe=move.purpose is Purpose.PROBE,
            )
        witnesses = [i for ids in memory.changes for i in ids]
        memory.landmarks = sorted({*surrogate.training.ids.tolist(), *witnesses})

        best = Estimate(mean=statement.sign * mean[2, 0], sd=sd[2, 0]) if np.isfinite(mean[2, 0]) else None
        has_read_all = move.purpose is not Purpose.WAIT_FOR_READING
        return Decision(
            status=move.status,
            inputs=setpoint,
            reason=reason,
            predicted=predictions(surrogate, self._budget, mean[:1], sd[:1])[0] if has_read_all else None,
            best=Best(inputs=center, objective=best if has_read_all else None),
            trust_region=records.TrustRegion(center=center, radius=region.radius),
            explanation=explanation,
            gain_since_start=gain_since_start(surrogate) if has_read_all else None,
            notices=self._findings.notices + region.notices,
            flagged=sorted(memory.flagged),
        )

    def _stay_at_start(self) -> Decision:
        problem, space = self._problem, self._problem.space
        start = problem.statement.inputs.record(space.admissible(space.first_point(problem.values)))
        self._memory.open_move = None
        if not space.size:
            reason = "Every input is fixed by equal bounds, so there is nothing to move."
        elif problem.measurements:
            reason = "No measurement has every input and a usable reading yet, so the plant stays at its start."
        else:
            reason = "There is no measurement yet, so run the plant at its start and post the result."
        return Decision(
            status="initializing" if space.size else "holding",
            inputs=start,
            reason=reason,
            best=Best(inputs=start),
            trust_region=records.TrustRegion(center=start, radius=problem.tuning.probe_size),
        )
