"""Steady-state models with equations: Newton's method for the states, the implicit function theorem for slopes."""

import contextlib

import casadi as ca
import numpy as np
from scipy.optimize import least_squares

from app.plant.definition import SteadyStateModel
from app.plant.layout import Array
from app.plant.model_text import steady_state_system
from app.plant.statement import Statement
from app.plant.symbolic import SYMBOLIC, Compiled, column, scalars

NEWTON_OPTIONS = {
    "abstol": 1e-100,  # the residuals' units are the user's, so only the step size can end the search
    "abstolStep": 1e-11,
    "max_iter": 40,
    "error_on_fail": False,
    "show_eval_warnings": False,
}
STEP_TOLERANCE = 1e-7
CONTINUATION_STEPS = 5


class ImplicitModel:
    """Every solve starts from the states at `reference`, so a result never depends on what was asked before."""

    def __init__(self, model: SteadyStateModel, statement: Statement, reference: Array) -> None:
        count = len(model.states)
        states, conditions = ca.SX.sym("states", count), ca.SX.sym("conditions", statement.conditions.size)
        residuals, outputs = map(
            column, steady_state_system(SYMBOLIC, model, statement, scalars(conditions), scalars(states))
        )
        both = ca.vertcat(states, conditions)
        blocks = [ca.jacobian(residuals, states), ca.horzcat(residuals, ca.jacobian(residuals, conditions))]
        blocks += [outputs, ca.jacobian(outputs, states), ca.jacobian(outputs, conditions)]
        self._residuals = Compiled(both, [residuals, blocks[0]])
        self.is_square = ca.sprank(blocks[0].sparsity()) == count
        self.causes = np.ones((statement.outputs.size, statement.conditions.size), dtype=bool)
        self.first_guess = np.array(list(model.states.values()))
        if not self.is_square:
            return
        equations = ca.Function("equations", [states, conditions], [residuals])
        newton = ca.rootfinder("newton", "newton", equations, NEWTON_OPTIONS)
        argument = ca.MX.sym("argument", both.numel())
        root = newton(argument[:count], argument[count:])
        self._newton = Compiled(
            argument, [root, *ca.Function("blocks", [states, conditions], blocks)(root, argument[count:])]
        )
        self._reference = reference
        self._guess = self._solve_reference()

    def values(self, conditions: Array) -> Array:
        return self.derivatives(conditions)[0]

    def derivatives(self, conditions: Array) -> tuple[Array, Array]:
        """Outputs (points, outputs) and their Jacobian (points, outputs, conditions); NaN where nothing solves."""
        _, outputs, jacobian = self._solve(self._guess, conditions)
        for attempt in (self._by_continuation, self._from_first_guess):
            failed = np.isnan(outputs[:, 0])
            if not failed.any():
                break
            outputs[failed], jacobian[failed] = attempt(conditions[failed])
        return outputs, jacobian

    def residuals(self, states: Array, conditions: Array) -> Array:
        return self._residuals(np.concatenate([states, conditions])[None])[0][0, :, 0]

    def closest_states(self, conditions: Array) -> Array:
        """The least-squares answer, which reaches further than Newton's method from a poor guess."""

        def jacobian(states: Array) -> Array:
            return np.nan_to_num(self._residuals(np.concatenate([states, conditions])[None])[1][0], posinf=0, neginf=0)

        with contextlib.suppress(ValueError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            fit = least_squares(lambda x: self.residuals(x, conditions), self.first_guess, jacobian, max_nfev=300)
            return fit.x
        return self.first_guess

    def _solve_reference(self) -> Array:
        states, outputs, _ = self._solve(self.first_guess, self._reference[None])
        if np.isnan(outputs[0, 0]):
            states, outputs, _ = self._solve(self.closest_states(self._reference), self._reference[None])
        return self.first_guess if np.isnan(outputs[0, 0]) else states[0]

    def _by_continuation(self, conditions: Array) -> tuple[Array, Array]:
        states = self._guess
        for share in np.linspace(0, 1, CONTINUATION_STEPS + 1)[1:-1]:
            states = self._solve(states, self._reference + share * (conditions - self._reference))[0]
        return self._solve(states, conditions)[1:]

    def _from_first_guess(self, conditions: Array) -> tuple[Array, Array]:
        return self._solve(self.first_guess, conditions)[1:]

    def _solve(self, guess: Array, conditions: Array) -> tuple[Array, Array, Array]:
        count = guess.shape[-1]
        argument = np.empty((len(conditions), count + conditions.shape[1]))
        argument[:, :count], argument[:, count:] = guess, conditions
        root, by_states, right_side, outputs, outputs_by_states, outputs_by_conditions = self._newton(argument)
        with np.errstate(all="ignore"):
            solution = _solve_each(by_states, right_side)
            states, next_step = root[:, :, 0], solution[:, :, 0]
            tolerance = STEP_TOLERANCE * (np.abs(states) + 1e-3 * np.abs(self.first_guess) + 1e-6)
            solved = (np.abs(next_step) <= tolerance).all(axis=1) | (right_side[:, :, 0] == 0).all(axis=1)
            jacobian = outputs_by_conditions - outputs_by_states @ solution[:, :, 1:]
        return states, np.where(solved[:, None], outputs[:, :, 0], np.nan), jacobian


def _solve_each(matrices: Array, right_sides: Array) -> Array:
    try:
        return np.asarray(np.linalg.solve(matrices, right_sides), dtype=float)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full_like(right_sides, np.nan)
        return np.concatenate([_solve_each(a[None], b[None]) for a, b in zip(matrices, right_sides, strict=True)])
