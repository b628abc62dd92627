"""The inputs allowed by the constraints that name no output. Needs no CasADi, so the API can hold with it."""

import numpy as np

from app.plant.layout import Array
from app.plant.statement import Statement


class KnownRegion:
    def __init__(self, statement: Statement, disturbances: Array) -> None:
        self._statement = statement
        self._disturbances = disturbances
        self._rows = np.flatnonzero(statement.known[1:]) + 1

    def excess(self, inputs: Array) -> Array:
        """Shape (points, known constraints): positive where one is broken, NaN where it has no value."""
        if not len(self._rows):
            return np.empty((len(inputs), 0))
        conditions = np.hstack([inputs, np.tile(self._disturbances, (len(inputs), 1))])
        return self._statement.values(conditions, np.zeros((len(inputs), self._statement.outputs.size)))[:, self._rows]

    def contains(self, inputs: Array) -> bool:
        return bool((self.excess(inputs[None]) <= 0).all())

    def nearest(self, inputs: Array, lower: Array, upper: Array) -> Array | None:
        """The closest point of the box that meets every known constraint to the last bit, if one is found."""
        inputs = np.clip(inputs, lower, upper)
        if self.contains(inputs):
            return inputs
        # Imported here, because the API process seldom gets this far.
        from scipy.optimize import Bounds, minimize

        span = np.where(upper > lower, self._statement.upper - self._statement.lower, 1.0)
        low, high = (lower - inputs) / span, (upper - inputs) / span
        spread = np.random.default_rng(0).uniform(low, high, (16, len(inputs)))
        excess = self.excess(inputs + spread * span)
        scale = np.maximum(np.nan_to_num(np.abs(excess)).max(axis=0), 1e-300)

        def slack(shift: Array, clearance: float) -> Array:
            return np.nan_to_num(-self.excess((inputs + shift * span)[None])[0] / scale - clearance, nan=-1.0)

        for start in (np.zeros(len(inputs)), *spread[:4]):
            for clearance in (1e-9, 1e-6, 0.0):
                result = minimize(
                    lambda shift: (shift @ shift, 2 * shift),
                    start,
                    jac=True,
                    method="SLSQP",
                    bounds=Bounds(low, high),
                    constraints={"type": "ineq", "fun": slack, "args": (clearance,)},
                    options={"ftol": 1e-14, "maxiter": 50},
                )
                point = np.clip(inputs + result.x * span, lower, upper)
                if self.contains(point):
                    return point
        return None
