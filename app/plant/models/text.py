"""Reads a model's expressions, in any arithmetic."""

from graphlib import CycleError, TopologicalSorter
from typing import Any

from app.plant.definition import BatchModel, SteadyStateModel
from app.plant.errors import DefinitionError
from app.plant.language.evaluation import Arithmetic, DryRun, Scope, elements
from app.plant.language.expression import difference, parse_at, parse_expression
from app.plant.layout import Layout
from app.plant.statement import Statement


def with_defines(arithmetic: Arithmetic, defines: dict[str, str], scope: Scope) -> dict[str, Any]:
    trees = {name: parse_expression(f"model.define.{name}", text) for name, text in defines.items()}
    needs = {name: [used for used in tree.names() if used in trees] for name, tree in trees.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise DefinitionError.at(
            f"model.define.{cycle[0]}",
            f"This definition is circular: {' -> '.join(cycle[:12])}. Make one of them a state with an equation.",
        ) from None
    # Every name is present from the start, so that a misspelling can be matched to a later one.
    extended = dict(scope) | dict.fromkeys(order)
    for name in order:
        extended[name] = arithmetic.evaluate(f"model.define.{name}", trees[name], extended)
    return extended


def scalar_at(arithmetic: Arithmetic, field: str, text: str, scope: Scope) -> Any:
    return arithmetic.scalar(field, parse_expression(field, text), scope)


def states_of(model: SteadyStateModel) -> Layout:
    return Layout({name: len(guess) if isinstance(guess, list) else None for name, guess in model.guesses.items()})


def steady_state_system(
    arithmetic: Arithmetic, model: SteadyStateModel, statement: Statement, arguments: list[Any], states: list[Any]
) -> tuple[list[list[Any]], list[Any]]:
    """Each equation's residuals, and every output's elements (0 for those that the model leaves out)."""
    scope = statement.model_scope(arithmetic, arguments) | states_of(model).split(states)
    scope = with_defines(arithmetic, model.define, scope)
    residuals = []
    for index, text in enumerate(model.equations):
        field = f"model.equations.{index}"
        terms = parse_at(field, text, {(), ("=",), ("==",)}, "left = right").terms
        residual = difference(*terms) if len(terms) == 2 else terms[0]
        residuals.append(elements(arithmetic.evaluate(field, residual, scope)))
    outputs = []
    for name, size in statement.outputs.sizes.items():
        field = f"model.outputs.{name}"
        if name not in model.outputs:
            outputs += [arithmetic.number(0.0)] * (size or 1)
            continue
        value = elements(_value_at(arithmetic, field, model.outputs[name], scope))
        if len(value) != (size or 1):
            raise DefinitionError.at(field, f"This gives {len(value)} values for an output of {size or 1}. Match them.")
        outputs += value
    return residuals, outputs


def batch_states_of(model: BatchModel, statement: Statement) -> Layout:
    dry_run = DryRun()
    initial = _initial_states(dry_run, model, statement.model_scope(dry_run, [0.0] * statement.arguments.size))
    return Layout({name: len(value) if isinstance(value, list) else None for name, value in initial.items()})


def _initial_states(arithmetic: Arithmetic, model: BatchModel, scope: Scope) -> dict[str, Any]:
    return {name: _value_at(arithmetic, f"model.states.{name}", text, scope) for name, text in model.states.items()}


def _value_at(arithmetic: Arithmetic, field: str, text: str, scope: Scope) -> Any:
    return arithmetic.evaluate(field, parse_expression(field, text), scope)


def batch_recipe(
    arithmetic: Arithmetic, model: BatchModel, statement: Statement, arguments: list[Any]
) -> tuple[list[Any], list[Any]]:
    """The initial states and the stages' durations."""
    scope = statement.model_scope(arithmetic, arguments)
    initial = [element for value in _initial_states(arithmetic, model, scope).values() for element in elements(value)]
    durations = [scalar_at(arithmetic, f"model.stages.{k}", text, scope) for k, text in enumerate(model.stages)]
    return initial, durations


def batch_dynamics(
    arithmetic: Arithmetic,
    model: BatchModel,
    statement: Statement,
    arguments: list[Any],
    states: list[Any],
    stage: int,
) -> tuple[list[Any], list[Any]]:
    """Within one stage, the states' derivatives and the value of each output that the model has."""
    layout = batch_states_of(model, statement)
    scope = statement.model_scope(arithmetic, arguments) | layout.split(states)
    scope |= {name: scope[name][stage] for name, size in statement.inputs.sizes.items() if size == len(model.stages)}
    scope |= {name: arithmetic.number(values[stage]) for name, values in model.per_stage.items()}
    scope = with_defines(arithmetic, model.define, scope)
    rates = []
    for name, size in layout.sizes.items():
        field = f"model.derivatives.{name}"
        rate = elements(_value_at(arithmetic, field, model.derivatives[name], scope))
        if len(rate) != (size or 1):
            raise DefinitionError.at(field, f"This gives {len(rate)} values for a state of {size or 1}. Match them.")
        rates += rate
    return rates, [scalar_at(arithmetic, f"model.outputs.{name}", text, scope) for name, text in model.outputs.items()]
