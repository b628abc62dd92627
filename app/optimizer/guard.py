"""The last word on a setpoint, and the answer when no move can be worked out.

Needs no CasADi, so it is safe in any thread.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from app.optimizer.problem.space import Space
from app.optimizer.records import Best, Decision, Measurement, Point, Situation, State, TrustRegion
from app.plant.definition import PlantDefinition
from app.plant.fields import Value
from app.plant.layout import Array
from app.plant.statement import Statement


def allowed(space: Space, inputs: Array) -> Array:
    """The nearest point to `inputs` that may be served."""
    inputs = space.admissible(inputs)
    if not np.isfinite(inputs).all():
        raise ArithmeticError("the move is not finite")
    return inputs


def hold(
    definition: PlantDefinition,
    state: State,
    measurements: Sequence[Measurement],
    reason: str,
    situation: Situation | None = None,
) -> Decision:
    """Stay at, or head back to, the last safe point. Raises NoStartError if no point at all is known."""
    statement = Statement(definition)
    space = Space(definition, statement, measurements, situation or Situation())
    values = statement.values(space.measured, statement.outputs.table(m.outputs for m in measurements))
    remembered = state.get("settled_at") or state.get("center")
    safe = space.inputs_of(remembered, space.position) if remembered else None
    safe = space.first_point(values) if safe is None else _unless_seen_to_break(safe, space, values)
    center = statement.inputs.record(safe)
    return Decision(
        status="holding",
        inputs=statement.inputs.record(space.admissible(safe)),
        reason=reason,
        best=Best(inputs=center),
        trust_region=TrustRegion(center=center, radius=state.get("radius") or 0.0),
    )


def nearest_allowed(
    definition: PlantDefinition,
    point: Mapping[str, Value],
    position: Mapping[str, Value] | None,
    disturbances: Mapping[str, float],
) -> Point:
    """`point`, which may predate the definition, moved within today's bounds, known constraints and `max_move`."""
    statement = Statement(definition)
    space = Space(definition, statement, [], Situation(disturbances=disturbances, position=position or point))
    fallback = (statement.lower + statement.upper) / 2 if space.position is None else space.position
    inputs = statement.inputs.flatten(point)
    return statement.inputs.record(space.admissible(np.where(np.isnan(inputs), fallback, inputs)))


def _unless_seen_to_break(safe: Array, space: Space, values: Array) -> Array:
    """A limit may have been tightened since; then the latest point that meets today's limits is the safer one."""
    there, feasible = space.measured_at(space.scale(safe)), space.latest_feasible(values)
    if there.any() and feasible is not None and (values[there][-1, 1:] > 0).any():
        return feasible
    return safe
