"""From what is believed of the outputs to the cost and limits, through the user's expressions.

Each output has a mean and a deviation on its own scale. A row's mean is its expression at the outputs' means. For its
deviation, each output in turn is moved `reach` deviations to the side that is worse for that row. The rises, divided
by the reach, add in quadrature. So mean + reach * deviation is exact for a limit on one output, on either scale, and
a kink such as max(a, b) counts the branch that is not the larger one yet.
"""

from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from app.plant.compiled import CompiledPlant
from app.plant.language.symbolic import SYMBOLIC, Compiled, column, scalars
from app.plant.layout import Array

FURTHEST = 60.0
"""On a logarithmic scale. Keeps a doubt far from the data finite."""


class Propagation:
    """An argument is the conditions, then for the m outputs in use their means, deviations, knees and reaches.

    It ends with a switch. If that is 1, a row that is past its limit takes its deviation from the side that mends it.
    """

    def __init__(self, plant: CompiledPlant) -> None:
        statement, used = plant.statement, np.flatnonzero(plant.uses_output.any(axis=0)).tolist()
        conditions, outputs = ca.SX.sym("conditions", statement.conditions.size), ca.SX.sym("outputs", len(used))
        mean, sd, knee, reach = (ca.SX.sym(name, len(used)) for name in ("mean", "sd", "knee", "reach"))
        switch = ca.SX.sym("switch")
        every_output = [ca.SX(0)] * statement.outputs.size
        for place, output in zip(used, scalars(outputs), strict=True):
            every_output[place] = output
        rows = column(statement.evaluate(SYMBOLIC, scalars(conditions), every_output))

        def in_own_unit(warped: Any) -> Any:
            return ca.if_else(knee > 0, knee * ca.sinh(ca.fmin(ca.fmax(warped, -FURTHEST), FURTHEST)), warped)

        middle = in_own_unit(mean)
        shifts = [ca.if_else(knee > 0, in_own_unit(mean + s * reach * sd) - middle, s * reach * sd) for s in (1, -1)]
        # Nobody backs off from the cost, so it is given an even deviation.
        even_shift = ca.if_else(knee > 0, ca.hypot(knee, middle), 1.0) * sd
        deviations = [_deviation(rows[0], outputs, [even_shift, -even_shift], ca.SX.ones(len(used)), 1.0)]
        for row in scalars(rows)[1:]:
            deviations.append(_deviation(row, outputs, shifts, reach, ca.if_else(switch * row > 0, -1.0, 1.0)))
        results = ca.substitute(ca.vertcat(rows, *deviations), outputs, middle)

        variables = ca.vertcat(conditions, mean, sd)
        argument = ca.vertcat(variables, knee, reach, switch)
        self._values = Compiled(argument, [results])
        self._linearized = Compiled(argument, [ca.horzcat(results, ca.jacobian(results, variables))])

    def values(self, arguments: Array) -> Array:
        """Shape (points, 2 * rows): the means, then the deviations."""
        return self._values(arguments)[0][:, :, 0]

    def linearize(self, argument: Array) -> tuple[Array, Array]:
        """The same at one point, and its Jacobian by the conditions, means and deviations."""
        table = self._linearized(argument[None])[0][0]
        return table[:, 0], table[:, 1:]


@lru_cache(maxsize=256)
def propagation_of(plant: CompiledPlant) -> Propagation:
    return Propagation(plant)


def _deviation(row: Any, outputs: Any, shifts: list[Any], reach: Any, side: Any) -> Any:
    slopes = ca.jacobian(row, outputs)
    variance = ca.SX(0)
    for index in slopes.sparsity().get_col():
        output, slope = outputs[index], slopes[index]
        rises = [slope * shift[index] for shift in shifts]
        if ca.depends_on(slope, outputs):
            exact = [ca.substitute(row, output, output + shift[index]) - row for shift in shifts]
            # Where the expression has no value that far out, as with a root, its tangent must do.
            rises = [ca.if_else(ca.fabs(e) < np.inf, e, tangent) for e, tangent in zip(exact, rises, strict=True)]
        variance += (ca.fmax(ca.fmax(side * rises[0], side * rises[1]), 0) / reach[index]) ** 2
    return ca.sqrt(variance + 1e-280) if slopes.nnz() else variance
