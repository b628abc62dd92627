"""GPs for the plant as it was at any time of its life. The optimiser's own are for the plant as it is now."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.optimizer.learning.correction import Correction
from app.optimizer.learning.learner import Learner, Technique
from app.optimizer.memory import Memory
from app.optimizer.problem.clock import Moments
from app.optimizer.problem.observations import Observations
from app.optimizer.problem.problem import Problem
from app.optimizer.problem.readings import conditions_of
from app.optimizer.problem.room import Room
from app.optimizer.records import Measurement, Situation
from app.optimizer.understanding import understand
from app.optimizer.valuing import constants
from app.optimizer.valuing.runs import Runs
from app.optimizer.valuing.stretch import Stretch, readings_of
from app.plant.compiled import compile_plant
from app.plant.definition import PlantDefinition
from app.plant.layout import Array
from app.plant.tuning import Tuning


@dataclass(frozen=True)
class Question:
    """Some runs as the GPs see them."""

    runs: Runs
    features: Array
    model: Array  # on the targets' scales
    when: Moments


@dataclass(frozen=True)
class Hindsight:
    problem: Problem
    learner: Learner
    trusted: Observations
    first_fit: Correction  # to the points that a step would choose, which favour the present

    @classmethod
    def of(
        cls, stretch: Stretch, definition: PlantDefinition, measurements: Sequence[Measurement], asked: Array
    ) -> "Hindsight | None":
        """Of the outputs that the definition's objective and limits name; None if one has never been read.

        It learns in the default way, whatever the plant's tuning. The model is used if it solves at those `asked`.
        """
        tuning = Tuning(use_model=definition.tuning.use_model, noise=definition.tuning.noise)
        definition = definition.model_copy(update={"tuning": tuning})
        plant = compile_plant(definition)
        statement = plant.statement
        is_credible = stretch.are_credible(conditions_of(statement, measurements))
        readings = zip(measurements, readings_of(statement, measurements).tolist(), is_credible, strict=True)
        kept = [replace(each, outputs=statement.outputs.split(read)) for each, read, is_kept in readings if is_kept]
        if not kept:
            return None
        changes = {
            (
                int(np.searchsorted([m.id for m in kept], change.after_measurement, side="right")),
                *change.outputs,
            ): change
            for change in stretch.changes
            if kept[0].id <= change.after_measurement < kept[-1].id
        }  # those with no measurement between them are one
        problem = Problem(definition, plant, kept, Situation(changes=list(changes.values())), Room.of(statement))
        for trial in (problem, problem.without_model()):
            if len(trial.observations) and not trial.targets.lack_a_reading(trial.observations.values):
                rng = np.random.default_rng(0)
                understood = understand(trial, Memory.read({}), rng)
                posed, trusted = understood.surrogate.problem, understood.verdict.trusted
                if np.isfinite(posed.nominal.values(asked[:: 1 + len(asked) // 40])).all():
                    learner = Learner(posed, trusted, understood.fit, rng, Technique(even_change=constants.EVEN_CHANGE))
                    return cls(posed, learner, trusted, understood.surrogate.correction)
        return None

    def question(self, runs: Runs) -> Question:
        problem, felt = self.problem, runs.felt(self.problem.settling)
        model = self.learner.warp(problem.nominal.values(felt)[:, problem.targets.index])
        steps = problem.space.scaled_steps(runs.steps) if runs.steps.shape[2] and problem.paths.are_kept else None
        when = Moments(runs.age, runs.daily, runs.changes_since.T, steps)
        return Question(runs, problem.space.features(felt), model, when)

    def outputs(self, targets: Array) -> Array:
        """From the targets on their scales. No row names the other outputs."""
        outputs = np.ones((*targets.shape[:-1], self.problem.statement.outputs.size))
        outputs[..., self.problem.targets.index] = self.learner.warp.undo(targets)
        return outputs
