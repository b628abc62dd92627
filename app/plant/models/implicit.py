"""Steady-state models with equations: Newton's method for the states, the implicit function theorem for slopes."""

import contextlib

import casadi as ca
import numpy as np
from scipy.optimize import least_squares

from app.plant.definition import SteadyStateModel
from app.plant.language.symbolic import SYMBOLIC, Compiled, column, scalars
from app.plant.layout import Array
from app.plant.models.text import states_of, steady_state_system
from app.plant.statement import Statement

NEWTON_OPTIONS = {
    "abstol": 1e-100,  # the residuals' units are the user's, so only the step size can end the search
    "abstolStep": 1e-10,
    "max_iter": 40,
    "error_on_fail": False,
    "show_eval_warnings": False,
}
STEP_TOLERANCE = 1e-7
CONTINUATION_STEPS = 5


class ImplicitModel:
    """Every solve starts from the states at `reference`, so a result never depends on what was asked before."""

    def __init__(self, model: SteadyStateModel, statement: Statement, reference: Array) -> None:
        layout = states_of(model)
        count = layout.size
        states, arguments = ca.SX.sym("states", count), ca.SX.sym("arguments", statement.arguments.size)
        written, formulas = steady_state_system(SYMBOLIC, model, statement, scalars(arguments), scalars(states))
        self.equation_of = [index for index, equation in enumerate(written) for _ in equation]
        """For each residual, its place among the definition's equations."""
        residuals, outputs = (
            ca.cse(column([part for equation in written for part in equation])),
            ca.cse(column(formulas)),
        )
        by_states = ca.jacobian(residuals, states)
        self.first_guess = layout.flatten(model.guesses)
        self.causes = np.ones((statement.outputs.size, statement.arguments.size), dtype=bool)
        self.modelled = np.isin(statement.outputs.names, list(model.outputs))
        self.is_square = ca.sprank(by_states.sparsity()) == count
        if not self.is_square:
            return
        self._residuals = Compiled(ca.vertcat(states, arguments), [residuals, by_states])

        both = ca.MX.sym("both", count + arguments.numel())
        guess, given = both[:count], both[count:]
        equations = ca.Function("equations", [states, arguments], [residuals])
        root = ca.rootfinder("newton", "newton", equations, NEWTON_OPTIONS)(guess, given)
        blocks = [by_states, ca.horzcat(residuals, ca.jacobian(residuals, arguments)), outputs]
        blocks += [ca.jacobian(outputs, states), ca.jacobian(outputs, arguments)]
        matrix, right_side, values, values_by_states, values_by_arguments = ca.Function(
            "blocks", [states, arguments], blocks
        )(root, given)
        solution = ca.solve(matrix, ca.densify(right_side), "qr")
        tolerance = STEP_TOLERANCE * (ca.fabs(root) + 1e-3 * np.abs(self.first_guess) + 1e-6)
        solved = ca.sum1(ca.fabs(solution[:, 0]) <= tolerance) == count
        checked = values + ca.if_else(solved, 0.0, np.nan)
        self._newton = Compiled(both, [root, checked, values_by_arguments - values_by_states @ solution[:, 1:]])
        self._reference = reference
        self._guess = self._solve_reference()

    def values(self, arguments: Array) -> Array:
        return self.derivatives(arguments)[0]

    def derivatives(self, arguments: Array) -> tuple[Array, Array]:
        """Outputs (points, outputs) and their Jacobian (points, outputs, arguments); NaN where nothing solves."""
        _, outputs, jacobian = self._solve(self._guess, arguments)
        for attempt in (self._by_continuation, self._from_first_guess):
            failed = np.isnan(outputs[:, 0])
            if not failed.any():
                break
            outputs[failed], jacobian[failed] = attempt(arguments[failed])
        return outputs, jacobian

    def residuals(self, states: Array, arguments: Array) -> Array:
        return self._residuals(np.concatenate([states, arguments])[None])[0][0, :, 0]

    def closest_states(self, arguments: Array) -> Array:
        """The least-squares answer, which reaches further than Newton's method from a poor guess."""

        def jacobian(states: Array) -> Array:
            return np.nan_to_num(self._residuals(np.concatenate([states, arguments])[None])[1][0], posinf=0, neginf=0)

        with contextlib.suppress(ValueError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            fit = least_squares(lambda x: self.residuals(x, arguments), self.first_guess, jacobian, max_nfev=300)
            return fit.x
        return self.first_guess

    def _solve_reference(self) -> Array:
        states, outputs, _ = self._solve(self.first_guess, self._reference[None])
        if np.isnan(outputs[0, 0]):
            states, outputs, _ = self._solve(self.closest_states(self._reference), self._reference[None])
        if np.isnan(outputs[0, 0]):
            # A guess of all zeros often sits where the equations have no slope.
            self.first_guess = self.first_guess + 0.1 * np.maximum(np.abs(self.first_guess), 1.0)
            states, outputs, _ = self._solve(self.closest_states(self._reference), self._reference[None])
        return self.first_guess if np.isnan(outputs[0, 0]) else states[0]

    def _by_continuation(self, arguments: Array) -> tuple[Array, Array]:
        states = self._guess
        for share in np.linspace(0, 1, CONTINUATION_STEPS + 1)[1:-1]:
            states = self._solve(states, self._reference + share * (arguments - self._reference))[0]
        return self._solve(states, arguments)[1:]

    def _from_first_guess(self, arguments: Array) -> tuple[Array, Array]:
        return self._solve(self.first_guess, arguments)[1:]

    def _solve(self, guess: Array, arguments: Array) -> tuple[Array, Array, Array]:
        count = guess.shape[-1]
        both = np.empty((len(arguments), count + arguments.shape[1]))
        both[:, :count], both[:, count:] = guess, arguments
        root, outputs, jacobian = self._newton(both)
        return root[:, :, 0], outputs[:, :, 0], jacobian
