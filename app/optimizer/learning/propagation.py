"""From what is believed of the outputs to the cost and limits, through the user's expressions.

Each output has a mean and a deviation on its own scale. A row's mean is its expression at the outputs' means. For its
deviation, each output in turn is moved `reach` deviations to the side that is worse for that row. The rises, divided
by the reach, add in quadrature. So mean + reach * deviation is exact for a limit on one output, on either scale, and
a kink such as max(a, b) counts the branch that is not the larger one yet.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from app.optimizer.learning import constants
from app.plant.compiled import CompiledPlant, symbolic_rows
from app.plant.language.symbolic import Compiled, scalars
from app.plant.layout import Array


class Propagation:
    """An argument is the conditions, the means, deviations and knees of the outputs in use, and each row's reach.

    It ends with each row's turn. A row that is beyond that takes its deviation from the side that mends it.
    """

    def __init__(self, plant: CompiledPlant) -> None:
        statement, used = plant.statement, np.flatnonzero(plant.uses_output.any(axis=0)).tolist()
        conditions, outputs = ca.SX.sym("conditions", statement.conditions.size), ca.SX.sym("outputs", len(used))
        mean, sd, knee = (ca.SX.sym(name, len(used)) for name in ("mean", "sd", "knee"))
        reaches, turns = (ca.SX.sym(name, len(statement.rows)) for name in ("reaches", "turns"))
        every_output = [ca.SX(0)] * statement.outputs.size
        for place, output in zip(used, scalars(outputs), strict=True):
            every_output[place] = output
        rows = symbolic_rows(statement, scalars(conditions), every_output)

        middle = _in_own_unit(mean, knee)

        def shifts(reach: Any, index: int) -> list[Any]:
            spans = (side * reach * sd[index] for side in (1, -1))
            return [
                ca.if_else(knee[index] > 0, _in_own_unit(mean[index] + s, knee[index]) - middle[index], s)
                for s in spans
            ]

        def even_shifts(reach: Any, index: int) -> list[Any]:
            """Nobody backs off from the cost, so it is given an even deviation."""
            shift = ca.if_else(knee[index] > 0, ca.hypot(knee[index], middle[index]), 1.0) * sd[index]
            return [shift, -shift]

        deviations = [_deviation(rows[0], outputs, even_shifts, 1.0, 1.0)]
        for row, reach, turn in zip(*(scalars(each)[1:] for each in (rows, reaches, turns)), strict=True):
            deviations.append(_deviation(row, outputs, shifts, reach, ca.if_else(row > turn, -1.0, 1.0)))
        results = ca.substitute(ca.vertcat(rows, *deviations), outputs, middle)

        variables = ca.vertcat(conditions, mean, sd)
        argument = ca.vertcat(variables, knee, reaches, turns)
        self._values = Compiled(argument, [results])
        self._linearized = Compiled(argument, [ca.horzcat(results, ca.jacobian(results, variables))])
        by_means = ca.jacobian(results[: len(statement.rows)], mean)
        self._slopes = Compiled(ca.vertcat(conditions, mean, knee), [by_means])

    def values(self, arguments: Array) -> Array:
        """Shape (points, 2 * rows): the means, then the deviations."""
        return self._values(arguments)[0][:, :, 0]

    def slopes(self, arguments: Array) -> Array:
        """Shape (points, rows, outputs): of the rows by the means. These arguments are conditions, means and knees."""
        return self._slopes(arguments)[0]

    def linearize(self, argument: Array) -> tuple[Array, Array]:
        """The same at one point, and its Jacobian by the conditions, means and deviations."""
        table = self._linearized(argument[None])[0][0]
        return table[:, 0], table[:, 1:]


@lru_cache(maxsize=256)
def propagation_of(plant: CompiledPlant) -> Propagation:
    return Propagation(plant)


def _in_own_unit(warped: Any, knee: Any) -> Any:
    return ca.if_else(
        knee > 0, knee * ca.sinh(ca.fmin(ca.fmax(warped, -constants.FURTHEST), constants.FURTHEST)), warped
    )


def _deviation(row: Any, outputs: Any, shifts_of: Callable[[Any, int], list[Any]], reach: Any, side: Any) -> Any:
    slopes = ca.jacobian(row, outputs)
    variance = ca.SX(0)
    for index in slopes.sparsity().get_col():
        output, slope, shifts = outputs[index], slopes[index], shifts_of(reach, index)
        rises = [slope * shift for shift in shifts]
        if ca.depends_on(slope, outputs):
            exact = [ca.substitute(row, output, output + shift) - row for shift in shifts]
            # Where the expression has no value that far out, as with a root, its tangent must do.
            rises = [ca.if_else(ca.fabs(e) < np.inf, e, tangent) for e, tangent in zip(exact, rises, strict=True)]
        variance += (ca.fmax(ca.fmax(side * rises[0], side * rises[1]), 0) / reach) ** 2
    return ca.sqrt(variance + 1e-280) if slopes.nnz() else variance
