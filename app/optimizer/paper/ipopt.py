"""`solver: ipopt`."""

from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np

from app.optimizer.search.solvers import Evaluate
from app.plant.layout import Array

IPOPT_OPTIONS: dict[str, Any] = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "hessian_approximation": "limited-memory",
        "limited_memory_max_history": 12,
        "tol": 1e-3,
        "constr_viol_tol": 1e-6,
        "max_iter": 40,
        "bound_relax_factor": 0.0,
    },
}


def ipopt(evaluate: Evaluate, starts: Sequence[Array], lower: Array, upper: Array, equalities: int) -> list[Array]:
    size, count = len(lower), len(evaluate(starts[0])[2])
    objective = _Callback("f", size, [(1, 1)], lambda s: evaluate(s)[:1])
    constraints = _Callback("g", size, [(count, 1)], lambda s: evaluate(s)[2:3])
    gradient = _Callback("grad_f", size, [(1, 1), (size, 1)], lambda s: evaluate(s)[:2])
    jacobian = _Callback("jac_g", size, [(count, 1), (count, size)], lambda s: evaluate(s)[2:])
    s, none = ca.MX.sym("s", size), ca.MX(0, 1)
    program: dict[str, Any] = {"x": s, "f": objective(s, none), "g": constraints(s, none)}
    options: dict[str, Any] = {**IPOPT_OPTIONS, "grad_f": gradient, "jac_g": jacobian}
    solver = ca.nlpsol("subproblem", "ipopt", program, options)
    least = np.where(np.arange(count) < equalities, 0.0, -np.inf)
    return [solver(x0=start, lbx=lower, ubx=upper, lbg=least, ubg=0)["x"].full().ravel() for start in starts]


class _Callback(ca.Callback):
    """A NumPy function with the signature (x, p) that CasADi's solvers call."""

    def __init__(self, name: str, size: int, shapes: list[tuple[int, int]], function: Callable[[Array], Any]) -> None:
        super().__init__()
        self._size, self._shapes, self._function = size, shapes, function
        self.construct(name, {})

    def get_n_in(self) -> int:
        return 2

    def get_n_out(self) -> int:
        return len(self._shapes)

    def get_sparsity_in(self, index: int) -> Any:
        return ca.Sparsity.dense(self._size if index == 0 else 0, 1)

    def get_sparsity_out(self, index: int) -> Any:
        return ca.Sparsity.dense(*self._shapes[index])

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[Any], results: Sequence[Any]) -> int:
        for buffer, value in zip(results, self._function(np.frombuffer(arguments[0]).copy()), strict=True):
            if buffer is not None:
                np.frombuffer(buffer)[:] = np.ravel(value, order="F")
        return 0
