"""Local solvers for: minimise f(s) subject to c(s) <= 0 and lower <= s <= upper, with exact first derivatives.

The first `equalities` entries of c must equal 0.
"""

from collections.abc import Callable, Sequence
from typing import Any

from scipy.optimize import Bounds, minimize

from app.plant.layout import Array

Evaluate = Callable[[Array], tuple[float, Array, Array, Array]]
"""s (d,) to f, its gradient (d,), c (k,) and its Jacobian (k, d)."""

Solver = Callable[[Evaluate, Sequence[Array], Array, Array, int], list[Array]]


def slsqp(evaluate: Evaluate, starts: Sequence[Array], lower: Array, upper: Array, equalities: int) -> list[Array]:
    def constraint(kind: str, part: slice) -> dict[str, Any]:
        return {"type": kind, "fun": lambda s: -evaluate(s)[2][part], "jac": lambda s: -evaluate(s)[3][part]}

    constraints = [constraint("ineq", slice(equalities, None))]
    if equalities:
        constraints.append(constraint("eq", slice(equalities)))
    return [
        minimize(
            lambda s: evaluate(s)[0],
            start,
            jac=lambda s: evaluate(s)[1],
            method="SLSQP",
            bounds=Bounds(lower, upper),
            constraints=constraints,
            options={"maxiter": 30 + 2 * len(start), "ftol": 3e-5},
        ).x
        for start in starts
    ]
