"""What a definition says, in the three parts that call for different responses when they change. Labels are in none."""

import numpy as np

from app.optimizer.problem import constants
from app.optimizer.problem.problem import Problem, fingerprint
from app.optimizer.stored import Stored
from app.plant.definition import TableModel, UncertainParameter

LABELS = {"unit", "description", "name", "tag"}
EACH_UNLABELLED = {"__all__": LABELS}
LEARNING_OPTIONS = {"use_model", "learn", "kernel", "fit", "noise"}


class Terms(Stored):
    basis: str  # fingerprint of what the fit rests on: the variables, the model, and the way of learning
    aims: str  # of the rest that is not a label or a price: the objective, limits, bounds and tuning
    prices: list[float]  # the parameters that are plain numbers

    @classmethod
    def of(cls, problem: Problem) -> "Terms":
        definition, model = problem.definition, problem.definition.model
        basis = [
            problem.statement.conditions.labels,
            problem.space.columns.tolist(),
            model.digest if isinstance(model, TableModel) else model and model.model_dump(exclude_defaults=True),
            {name: spec.elements for name, spec in definition.uncertain.items()},
            definition.tuning.model_dump(include=LEARNING_OPTIONS, exclude_defaults=True),
        ]
        sections = dict.fromkeys(["inputs", "outputs", "disturbances", "constraints"], EACH_UNLABELLED)
        unlabelled = definition.model_dump(
            include={*sections, "objective", "start", "tuning"},
            exclude={**sections, "objective": LABELS},
            exclude_defaults=True,
        )
        limits = list(unlabelled.pop("constraints", {}).values())  # a limit's name is a label too
        plain = [value for value in definition.parameters.values() if not isinstance(value, UncertainParameter)]
        return cls(
            basis=fingerprint(*basis), aims=fingerprint(unlabelled, limits), prices=np.hstack([[], *plain]).tolist()
        )


def are_far_apart(prices: list[float], others: list[float]) -> bool:
    """Whether the optimum may lie somewhere else altogether."""
    return len(prices) != len(others) or not np.allclose(prices, others, rtol=constants.LARGE_PRICE_CHANGE, atol=0)
