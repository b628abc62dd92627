"""The inputs allowed by the constraints that name no output. Needs no CasADi, so the API can hold with it."""

import numpy as np
from numpy.typing import NDArray

from app.plant.layout import Array
from app.plant.statement import Statement

NEWTON_STEPS = 12
CLEARANCE = 1e-12
"""How far inside an inequality a projection aims, as a share of its size, so that rounding does not undo it."""
TOUCH_UP = 1e-5
"""A point that is off by less than this share of a constraint's size keeps every input that is on a bound there."""


class KnownRegion:
    def __init__(self, statement: Statement, disturbances: Array, rows: NDArray[np.bool_] | bool = True) -> None:
        """Only the `rows` count."""
        self._statement = statement
        self._disturbances = disturbances
        self._rows = np.flatnonzero((statement.known & rows)[1:]) + 1

    def excess(self, inputs: Array) -> Array:
        """Shape (points, known constraints): positive where one is broken, NaN where it has no value."""
        if not len(self._rows):
            return np.empty((len(inputs), 0))
        return self._statement.without_rounding(self._values(inputs))[:, self._rows]

    def miss(self, inputs: Array) -> Array:
        """(points,): the sum of the excesses, each as a share of its constraint's size."""
        shares = np.nan_to_num(self.excess(inputs), nan=np.inf) / self._statement.sizes[self._rows]
        return np.asarray(np.maximum(shares, 0).sum(axis=1))

    def contains(self, inputs: Array) -> bool:
        return bool((self.excess(inputs[None]) <= 0).all())

    def free_directions(self, inputs: Array, is_fixed: NDArray[np.bool_]) -> Array:
        """An orthonormal basis (directions, inputs) of the moves that keep the equalities, in shares of the ranges."""
        statement = self._statement
        blocked = np.diag(1.0 * is_fixed)
        if statement.is_equality.any():
            slopes = self._linearize(inputs[None])[1][0, statement.is_equality[self._rows]]
            blocked = np.vstack([blocked, slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-300)])
        _, strengths, directions = np.linalg.svd(blocked)
        return directions[strengths < 1e-6]

    def project(self, points: Array, lower: Array, upper: Array) -> Array:
        """Each point moved a short way into the region and the box, by Newton's method, which may fail to get there."""
        points = np.clip(points, lower, upper)
        outside = np.flatnonzero((self.excess(points) > 0).any(axis=1))
        if not len(outside):
            return points
        statement, moving = self._statement, points[outside]
        lower, upper = (np.broadcast_to(side, points.shape)[outside] for side in (lower, upper))
        span, is_equality = statement.upper - statement.lower, statement.is_equality[self._rows]
        excess, slopes = self._linearize(moving)
        is_slight = (excess <= TOUCH_UP).all(axis=1, keepdims=True)
        held = (lower == upper) | (is_slight & ((moving == lower) | (moving == upper)))
        active = np.broadcast_to(is_equality, excess.shape)
        for _ in range(NEWTON_STEPS):
            active = active | (excess > 0)
            error = (excess + CLEARANCE * ~is_equality) * active
            usable_slopes = slopes * active[:, :, None] * ~held[:, None, :]
            wanted = moving - span * (np.linalg.pinv(usable_slopes, rcond=1e-7) @ error[:, :, None])[:, :, 0]
            moving = np.clip(wanted, lower, upper)
            held = held | (moving != wanted)
            if not (self.excess(moving) > 0).any():
                break
            excess, slopes = self._linearize(moving)
        points[outside] = moving
        return points

    def nearest(self, inputs: Array, lower: Array, upper: Array) -> Array | None:
        """The closest point of the box that meets every known constraint, if one is found.

        An inequality is met to the last bit, and an equality but for rounding.
        """
        inputs = np.clip(inputs, lower, upper)
        if self.contains(inputs):
            return inputs
        if self.contains(point := self.project(inputs[None], lower, upper)[0]):
            return point
        # Imported here, because the API process seldom gets this far.
        from scipy.optimize import Bounds, minimize

        span = np.where(upper > lower, self._statement.upper - self._statement.lower, 1.0)
        low, high = (lower - inputs) / span, (upper - inputs) / span
        # As two inequalities, an equality leaves the solver no room. The projection takes up what is allowed here.
        room = 1e-7 * self._statement.is_equality[self._rows]

        def slack(shift: Array) -> Array:
            excess = self.excess((inputs + shift * span)[None])[0] / self._statement.sizes[self._rows]
            return np.nan_to_num(room - excess, nan=-1.0)

        for start in (np.zeros(len(inputs)), *np.random.default_rng(0).uniform(low, high, (4, len(inputs)))):
            result = minimize(
                lambda shift: (shift @ shift, 2 * shift),
                start,
                jac=True,
                method="SLSQP",
                bounds=Bounds(low, high),
                constraints={"type": "ineq", "fun": slack},
                options={"ftol": 1e-14, "maxiter": 50},
            )
            if self.contains(point := self.project((inputs + result.x * span)[None], lower, upper)[0]):
                return point
        return None

    def _values(self, inputs: Array) -> Array:
        return self._statement.known_values(np.hstack([inputs, np.tile(self._disturbances, (len(inputs), 1))]))

    def _linearize(self, points: Array) -> tuple[Array, Array]:
        """The known rows (points, rows) as shares of their sizes, and their slopes (points, rows, inputs) by range."""
        statement, (count, size) = self._statement, points.shape
        inward = np.where(points > (statement.lower + statement.upper) / 2, -1e-6, 1e-6)
        nudges = np.eye(size + 1, size, -1) * (inward * (statement.upper - statement.lower))[:, None]
        values = self._values((points[:, None] + nudges).reshape(-1, size)) / statement.sizes
        values = values[:, self._rows].reshape(count, size + 1, -1)
        slopes = (values[:, 1:] - values[:, :1]) / inward[:, :, None]
        return np.nan_to_num(values[:, 0]), np.nan_to_num(slopes).transpose(0, 2, 1)
