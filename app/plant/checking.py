"""Checks that a well-shaped definition also makes sense, cheapest checks first."""

from collections.abc import Collection, Iterable, Iterator
from itertools import islice

import numpy as np

from app.plant import limits
from app.plant.compiled import CompiledPlant, compile_plant
from app.plant.definition import BatchModel, PlantDefinition, SteadyStateModel, TableModel
from app.plant.errors import DefinitionError, Problem, suggest
from app.plant.grades import with_grade
from app.plant.known_region import KnownRegion
from app.plant.language.evaluation import NUMPY, DryRun, elements
from app.plant.layout import Array
from app.plant.models.implicit import ImplicitModel
from app.plant.models.table.variables import variables_of
from app.plant.models.text import batch_dynamics, batch_recipe, batch_states_of, states_of, steady_state_system
from app.plant.parsing import parse_definition
from app.plant.statement import Statement
from app.plant.switching.lineups import nearest_allowed

_TOO_MANY_STATES = Problem(
    "model.states", f"With every element they pass the limit of {limits.MAX_STATES} states. Remove some."
)


def check_definition(definition: PlantDefinition) -> None:
    """Raise DefinitionError unless the optimiser can use this definition, in each of its grades."""
    _check_one_grade(definition)
    for name in definition.grades:
        try:
            _check_one_grade(graded(definition, name))
        except DefinitionError as error:
            problems = [Problem(f"grades.{name}.{each.field}".rstrip("."), each.message) for each in error.problems]
            raise DefinitionError(problems) from None


def graded(definition: PlantDefinition, name: str) -> PlantDefinition:
    """As `in_grade`, with problems told in the document's own terms."""
    if not name.strip():
        raise DefinitionError.at("", "A grade's name cannot be blank. Give it one.")
    if problems := list(_unknown("inputs", definition.grades[name].inputs, definition.inputs, "input")):
        raise DefinitionError(problems)
    # A misspelt price would otherwise be added in silence, and change nothing.
    changed = parse_definition(with_grade(definition.model_dump(exclude_unset=True), name))
    added = changed.parameters.keys() - definition.parameters.keys()
    unused = sorted(added - Statement(changed).names_in_rows()) if added else []
    if problems := list(_unknown("parameters", unused, definition.parameters, "parameter")):
        raise DefinitionError(problems)
    return changed


def _check_one_grade(definition: PlantDefinition) -> None:
    check_shape(definition)
    statement = Statement(definition)
    if isinstance(definition.model, SteadyStateModel | BatchModel):
        _check_model_text(definition.model, statement)
    plant = compile_plant(definition)
    where = "at the start" if definition.start else "in the middle of the bounds (give a start to check it there)"
    outputs = _check_model_solves(definition, plant, where)
    _check_rows(plant, outputs, where)


def check_shape(definition: PlantDefinition) -> None:
    """The part that needs no model to be worked out."""
    problems = [*_sizes(definition), *_names(definition), *_start(definition), *_model_shape(definition)]
    if definition.steady_state.uses_transients and isinstance(definition.model, BatchModel):
        problems.append(Problem("steady_state.learn_from", "A batch is measured as a whole. Leave this key out."))
    if definition.tuning.learn != "outputs" and any(spec.runs_with for spec in definition.outputs.values()):
        problems.append(
            Problem("tuning.learn", "With runs_with each output is learned by itself. Set this to outputs.")
        )
    if problems:
        raise DefinitionError(problems[:50])


def _sizes(definition: PlantDefinition) -> Iterator[Problem]:
    counts = {
        "inputs": (sum(spec.size or 1 for spec in definition.inputs.values()), limits.MAX_INPUTS),
        "outputs": (sum(spec.size or 1 for spec in definition.outputs.values()), limits.MAX_OUTPUTS),
    }
    for field, (count, limit) in counts.items():
        if count > limit:
            yield Problem(
                field, f"With every element there are {count} {field}, past the limit of {limit}. Remove some."
            )
    for name, value in definition.parameters.items():
        if isinstance(value, list) and not 1 <= len(value) <= limits.MAX_VECTOR_SIZE:
            yield Problem(f"parameters.{name}", f"Give from 1 number to the limit of {limits.MAX_VECTOR_SIZE}.")
    if (count := sum(spec.size or 1 for spec in definition.uncertain.values())) > limits.MAX_UNCERTAIN:
        counted = f"With every element there are {count} uncertain parameters"
        yield Problem("parameters", f"{counted}, past the limit of {limits.MAX_UNCERTAIN}. Make some plain numbers.")
    texts = [spec.expression for spec in definition.constraints.values()]
    if isinstance(model := definition.model, SteadyStateModel | BatchModel):
        texts += [*model.define.values(), *model.outputs.values()]
        if isinstance(model, BatchModel):
            texts += [*model.derivatives.values(), *model.stages, *model.states.values()]
        else:
            texts += model.equations
    if sum(map(len, texts)) > limits.MAX_TOTAL_EXPRESSION_LENGTH:
        limit = limits.MAX_TOTAL_EXPRESSION_LENGTH
        yield Problem("model", f"Together the expressions pass the limit of {limit:,} characters. Shorten them.")


def _names(definition: PlantDefinition) -> Iterator[Problem]:
    shared: dict[str, Iterable[str]] = {
        "inputs": definition.inputs,
        "disturbances": definition.disturbances,
        "parameters": definition.parameters,
    }
    # A state may share its name with an output, since no expression can see both.
    scopes: list[dict[str, Iterable[str]]] = [{**shared, "outputs": definition.outputs}]
    if isinstance(model := definition.model, SteadyStateModel | BatchModel):
        per_stage = model.per_stage if isinstance(model, BatchModel) else {}
        scopes.append(
            {**shared, "model.states": model.states, "model.per_stage": per_stage, "model.define": model.define}
        )
    clashes: dict[str, str] = {}
    for scope in scopes:
        owners: dict[str, str] = {}
        for section, names in scope.items():
            clashes |= {f"{section}.{name}": owners[name] for name in names if name in owners}
            owners |= dict.fromkeys(names, section)
    for field, owner in clashes.items():
        yield Problem(field, f"This name is already used under {owner}. Rename one of them.")
    if isinstance(definition.tuning.noise, dict):
        yield from _unknown("tuning.noise", definition.tuning.noise, definition.outputs, "output")


def _unknown(section: str, names: Iterable[str], valid: Collection[str], what: str) -> Iterator[Problem]:
    for name in islice((name for name in names if name not in valid), 10):
        yield Problem(f"{section}.{name}", f"There is no {what} '{name}'. {suggest(name, valid)}")


def _start(definition: PlantDefinition) -> Iterator[Problem]:
    if definition.start is None:
        return
    yield from _unknown("start", definition.start, definition.inputs, "input")
    for name, spec in definition.inputs.items():
        value = definition.start.get(name)
        if value is None and any(item.lower < item.upper for item in spec.ranges):
            yield Problem(f"start.{name}", "Give a start for every input that can move, or leave start out.")
        elif value is not None and (len(value) if isinstance(value, list) else None) != spec.size:
            yield Problem(f"start.{name}", f"Give a list of {spec.size} numbers." if spec.size else "Give one number.")


def check_start_within_bounds(definition: PlantDefinition) -> None:
    """For a new plant only: later, a bound may well be tightened past the point where the plant once started."""
    for name, value in (definition.start or {}).items():
        spec = definition.inputs.get(name)
        for item, element in zip(spec.ranges if spec else (), elements(value), strict=False):
            if not item.holds(element):
                within = f"within the bounds, {item.lower:g} to {item.upper:g}{', or 0' * item.may_stop}"
                raise DefinitionError.at(f"start.{name}", f"Give a start {within}.")


def _model_shape(definition: PlantDefinition) -> Iterator[Problem]:
    model = definition.model
    if model is None:
        return
    if isinstance(model, TableModel):
        variables_of(definition)
        return
    yield from _unknown("model.outputs", model.outputs, definition.outputs, "output")
    if not model.outputs:
        yield Problem("model.outputs", "Give at least one output's formula, or leave the model out.")
    if isinstance(model, SteadyStateModel):
        if states_of(model).size > limits.MAX_STATES:
            yield _TOO_MANY_STATES
        return
    for name, values in model.per_stage.items():
        if len(values) != len(model.stages):
            yield Problem(f"model.per_stage.{name}", f"Give {len(model.stages)} numbers, one for each stage.")
    yield from _unknown("model.derivatives", model.derivatives, model.states, "state")
    for name in model.states:
        if name not in model.derivatives:
            yield Problem(f"model.derivatives.{name}", "Give a derivative for every state.")
    for name, spec in definition.outputs.items():
        if name in model.outputs and spec.size not in (None, len(model.stages)):
            yield Problem(f"outputs.{name}.size", f"Use {len(model.stages)}, one value a stage, or leave size out.")
    if len(model.stages) * model.steps_per_stage > limits.MAX_INTEGRATION_STEPS:
        limit = limits.MAX_INTEGRATION_STEPS
        yield Problem("model.steps_per_stage", f"The batch passes the limit of {limit:,} integration steps. Use fewer.")


def _check_model_text(model: SteadyStateModel | BatchModel, statement: Statement) -> None:
    dry_run = DryRun()
    arguments = [0.0] * statement.arguments.size
    if isinstance(model, SteadyStateModel):
        unknowns = states_of(model).size
        equations = sum(map(len, steady_state_system(dry_run, model, statement, arguments, [0.0] * unknowns)[0]))
        if equations != unknowns:
            counts = f"There are {equations} equations for {unknowns} states."
            mend = "Give as many equations as states. A vector counts once for each element."
            raise DefinitionError.at("model.equations", f"{counts} {mend}")
        return
    states = [0.0] * batch_states_of(model, statement).size
    if len(states) > limits.MAX_STATES:
        raise DefinitionError([_TOO_MANY_STATES])
    batch_recipe(dry_run, model, statement, arguments)
    batch_dynamics(dry_run, model, statement, arguments, states, 0)
    runge_kutta_step = 4 * dry_run.count + 13 * len(states)
    if runge_kutta_step * model.steps_per_stage * len(model.stages) > limits.MAX_MODEL_OPERATIONS:
        raise DefinitionError.at(
            "model.steps_per_stage",
            f"Integrating the batch passes the limit of {limits.MAX_MODEL_OPERATIONS:,} operations. Use fewer steps.",
        )


def _check_model_solves(definition: PlantDefinition, plant: CompiledPlant, where: str) -> Array:
    """The model's outputs at the reference point, with NaN for those it leaves out."""
    statement = plant.statement
    reference = statement.arguments_at(plant.reference)
    if isinstance(plant.model, ImplicitModel) and not plant.model.is_square:
        raise DefinitionError.at(
            "model.equations", "The equations cannot settle every state. Give each state an equation that uses it."
        )
    if isinstance(definition.model, BatchModel):
        with np.errstate(all="ignore"):
            _, durations = batch_recipe(NUMPY, definition.model, statement, list(reference))
        for index, duration in enumerate(durations):
            if not 0 < duration < np.inf:
                raise DefinitionError.at(
                    f"model.stages.{index}", f"The duration is {duration:g} {where}. Make it positive."
                )
    outputs = plant.outputs_at_reference()
    if isinstance(definition.model, TableModel) and np.isnan(outputs).all():
        raise DefinitionError.at(
            "model.rows", f"The table has no answer {where}: the cases around it failed. Run some there that solve."
        )
    if isinstance(plant.model, ImplicitModel) and np.isnan(outputs).all():
        misfit = np.abs(plant.model.residuals(plant.model.closest_states(reference), reference))
        worst = int(np.argmax(np.nan_to_num(misfit, nan=np.inf)))
        if not misfit[worst] < 1e-9:
            how = f"stays off by {misfit[worst]:.3g}" if np.isfinite(misfit[worst]) else "has no finite value"
            raise DefinitionError.at(
                f"model.equations.{plant.model.equation_of[worst]}",
                f"The model does not solve {where}: this equation {how}. Check it, and the states' first guesses.",
            )
    for name, value, modelled in zip(statement.outputs.names, outputs, plant.modelled, strict=True):
        if modelled and not np.isfinite(value):
            mend = "raise steps_per_stage" if isinstance(definition.model, BatchModel) else "for equations that repeat"
            raise DefinitionError.at(
                f"model.outputs.{name}",
                f"The model does not solve {where}: this output has no finite value. "
                f"Look for a division by zero or a log or root of a negative number, or {mend}.",
            )
    return outputs


def _check_rows(plant: CompiledPlant, outputs: Array, where: str) -> None:
    values = plant.statement.values(plant.reference[None], outputs[None])[0]
    computable = ~(plant.uses_output & ~plant.modelled).any(axis=1) & ~plant.statement.resting_rows(plant.reference)
    for row, value, expected in zip(plant.statement.rows, values, computable, strict=True):
        if expected and np.isnan(value):
            raise DefinitionError.at(
                row.field,
                f"This has no finite value {where}. Look for a division by zero, or a log or root of a negative.",
            )
    _check_known_constraints(plant, values)


def _check_known_constraints(plant: CompiledPlant, values: Array) -> None:
    """Refuse constraints on the inputs alone that nothing within the bounds can meet."""
    statement = plant.statement
    rows = np.flatnonzero(statement.known[1:]) + 1
    if (statement.without_rounding(values)[rows] <= 0).all():
        return
    region = KnownRegion(statement, statement.nominal)
    inputs = plant.reference[: statement.inputs.size]
    if len(statement.units) and region.contains(nearest_allowed(statement, statement.nominal, inputs)):
        return
    if region.nearest(inputs, statement.lower, statement.upper) is None:
        row = statement.rows[rows[int(np.argmax(values[rows]))]]
        raise DefinitionError.at(
            row.field, "No inputs within the bounds meet this and the other constraints on inputs. Ease one."
        )
