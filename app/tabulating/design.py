"""Which cases to run: points that fill the bounds evenly, and meet the constraints on inputs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.stats.qmc import Sobol

from app.optimizer.problem.grid import grid_points_near
from app.plant.definition import Disturbance, PlantDefinition
from app.plant.known_region import KnownRegion
from app.plant.layout import Array
from app.plant.models.table.variables import Constant, Variable
from app.plant.statement import Statement
from app.tabulating.errors import TabulatingError

CASES_PER_INPUT, FEWEST_CASES = 30, 30
CANDIDATES = 2**16
STOPPED_SHARE = 0.25
"""Of the cases, for each unit that may stop."""
PARAMETER_REACH = 3.0
"""In stated deviations."""


def _ranges_of(definition: PlantDefinition, statement: Statement) -> tuple[Array, Array]:
    """The lowest and highest value of each of the model's arguments."""
    prior, disturbances = statement.prior, [_ends(spec) for spec in definition.disturbances.values()]
    reach = np.clip(prior.value + PARAMETER_REACH * np.array([-prior.sd, prior.sd]), prior.lower, prior.upper)
    lowest, highest = np.hstack([[statement.lower, statement.upper], np.reshape(disturbances, (-1, 2)).T, reach])
    return lowest, highest


def _ends(spec: Disturbance) -> tuple[float, float]:
    half = 0.25 * abs(spec.nominal) or 0.5
    lower = spec.nominal - half if spec.lower is None else spec.lower
    return lower, spec.nominal + half if spec.upper is None else spec.upper


def cases_by_variable(
    definition: PlantDefinition, variables: Sequence[Variable], count: int | None, seed: int
) -> list[tuple[Variable, Array]]:
    """The values (cases, elements) of each, in the simulator's units. An output's are all NaN."""
    statement = Statement(definition)
    names = np.array(statement.arguments.names)
    cases = _design(definition, statement, np.isin(names, [variable.name for variable in variables]), count, seed)

    def values_of(variable: Variable) -> Array:
        if isinstance(variable.spec, Constant):
            return np.tile(variable.spec.value, (len(cases), 1))
        if variable.role == "output":
            return np.full((len(cases), variable.size or 1), np.nan)
        return cases[:, names == variable.name]

    return [(variable, variable.to_simulator(values_of(variable))) for variable in variables]


def _design(
    definition: PlantDefinition, statement: Statement, is_varied: NDArray[np.bool_], count: int | None, seed: int
) -> Array:
    """(cases, arguments). The start comes first. An argument that is not varied keeps its nominal value."""
    lowest, highest = _ranges_of(definition, statement)
    start = statement.inputs.flatten(definition.start or {})
    usual = statement.arguments_at(
        np.concatenate([np.where(np.isnan(start), statement.lower, start), statement.nominal])
    )
    moving = np.flatnonzero((highest > lowest) & is_varied)
    if not len(moving):
        raise TabulatingError("Every input is fixed by equal bounds, so there is nothing to vary.")
    count = count or max(FEWEST_CASES, CASES_PER_INPUT * len(moving))

    candidates = np.tile(usual, (CANDIDATES, 1))
    stopping = STOPPED_SHARE * np.isin(moving, np.flatnonzero(statement.units.has_a_gap))
    shares = (Sobol(len(moving), rng=seed).random(CANDIDATES) - stopping) / (1 - stopping)
    candidates[:, moving] = np.where(shares < 0, 0.0, lowest[moving] + shares * (highest - lowest)[moving])
    is_allowed = np.concatenate([_is_allowed(statement, part) for part in np.array_split(candidates, 16)])
    # Where too few fall inside, as under an equality, the rest are taken to the nearest place that is.
    ordered = np.vstack([usual[None][: definition.start is not None], candidates[is_allowed], candidates[~is_allowed]])
    cases: dict[bytes, Array] = {}
    for candidate in ordered[: 3 * count + 50]:
        if len(cases) < count and (case := _placed(statement, candidate)) is not None:
            cases.setdefault(((case - lowest) / np.maximum(highest - lowest, 1e-300)).round(6).tobytes(), case)
    if not cases:
        raise TabulatingError("No inputs within the bounds meet the constraints on inputs. Ease one.")
    return np.array(list(cases.values()))


def _is_allowed(statement: Statement, arguments: Array) -> NDArray[np.bool_]:
    values = statement.without_rounding(statement.known_values(arguments[:, : statement.conditions.size]))
    return np.asarray((values[:, 1:][:, statement.known[1:]] <= 0).all(axis=1))


def _placed(statement: Statement, arguments: Array) -> Array | None:
    """Within the constraints and on each input's grid, with no more digits than someone would type."""
    count, units = statement.inputs.size, statement.units
    bounds = units.box(units.running(arguments), statement.lower, statement.upper)
    arguments = np.array([float(f"{value:.6g}") for value in arguments])
    region = KnownRegion(statement, arguments[count : statement.conditions.size])
    inputs = region.project(arguments[None, :count], *bounds)[0]
    if not region.contains(inputs):
        return None
    if statement.resolution.any():
        inputs = next(iter(grid_points_near(statement, region, inputs, *bounds)), inputs)
    return np.concatenate([inputs, arguments[count:]])
