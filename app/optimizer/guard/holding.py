"""The last word on every setpoint that is served, in every mode.

1. It lies within the bounds, the known constraints, `max_move` of where the plant credibly is, and the operators'
   limits, in that order of rank, and on the grid of each `resolution`.
2. While the data cannot be believed, the last setpoint is held.
3. Outside auto mode it is a point that someone approved, or at which the plant credibly ran.
4. A move is within the risk. If no reachable point is, the last ranks of limits give way, or it goes to the safest.

Only the last rule needs the GPs, and so CasADi. It stands in `judging`; this file is safe in any thread.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.optimizer.problem.room import Room
from app.optimizer.problem.space import Space
from app.optimizer.records import Best, Decision, Measurement, Point, Situation, State, TrustRegion
from app.optimizer.watching.constants import BY_HAND
from app.optimizer.watching.watching import Watch, Watched, watch
from app.plant.definition import PlantDefinition
from app.plant.fields import Value
from app.plant.layout import Array
from app.plant.statement import Statement


@dataclass(frozen=True)
class Held:
    """The point that is served while the optimiser may not move the plant."""

    inputs: Point
    measurement_id: int | None  # the latest credible one when the point was chosen
    approved: Point | None = None  # a point that stands while it is within reach
    is_retreat: bool = False  # a move away from a broken limit, which was under way when auto mode ended


def allowed(space: Space, inputs: Array, *, is_kept: bool = False) -> Array:
    """The nearest setpoint to `inputs` that may be served. One that is kept keeps its nudge on a stuck input."""
    inputs = space.admissible_if_freed(inputs, space.room.trial > 0) if is_kept else space.admissible(inputs)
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
    watched, space = _look(definition, state, measurements, situation)
    statement, standing = space.statement, watched.situation.standing or (state.get("answer") or {}).get("inputs")
    values = statement.values(space.measured, statement.outputs.table(m.outputs for m in watched.measurements))
    remembered = state.get("settled_at") or state.get("center")
    safe = space.inputs_of(remembered, space.position) if remembered else None
    safe = space.first_point(values) if safe is None else _unless_seen_to_break(safe, space, values)
    kept = space.inputs_of(standing, space.position) if watched.lost and standing else None
    if kept is None:
        kept = space.position if watched.lost and space.position is not None else safe - space.room.offset
    center = statement.inputs.record(safe)
    if (statement.units.running(kept) != space.running).any() and space.position is not None:
        kept = np.where(statement.units.is_unit, space.position, kept)  # a hold switches nothing back
    inputs = statement.inputs.record(allowed(space, kept, is_kept=watched.lost is not None))
    return Decision(
        status="holding",
        inputs=inputs,
        units=watched.unit_states(statement, definition.mode, inputs),
        grade=watched.situation.grade,
        reason=reason,
        best=Best(inputs=center),
        trust_region=TrustRegion(center=center, radius=state.get("radius") or 0.0),
        flagged=sorted(watched.flagged.union(state.get("flagged", ()))),
        alarms=watched.findings,
    )


def credible_position(
    definition: PlantDefinition, state: State, measurements: Sequence[Measurement], situation: Situation
) -> Point | None:
    """Where the plant runs, or with no measurement its start."""
    space = _look(definition, state, measurements, situation)[1]
    return None if space.position is None else space.statement.inputs.record(space.position)


def next_held(
    definition: PlantDefinition,
    state: State,
    measurements: Sequence[Measurement],
    situation: Situation,
    held: Held | None,
) -> Held:
    """Outside auto mode. An approved point stands while within reach. Any other follows a plant that is moved by hand.

    It stays put rather than echo each measurement: with a DCS that writes it back, an offset between setpoint and
    reading would otherwise walk the plant away.
    """
    watched, limited = _look(definition, state, measurements, situation)
    statement, latest_id = limited.statement, watched.measurements[-1].id if watched.measurements else None
    # An operator's limit is a reason to propose a move, and no approval of one.
    space = _space(definition, statement, state, watched, Room.of(statement))
    if (roster := watched.room.roster) is not None:
        space = space.with_lineup(roster.standing)
    is_measured = latest_id is not None or situation.position is not None
    position = space.position if is_measured else None

    def is_near(point: Mapping[str, Value], other: Array) -> bool:
        distance = np.abs(statement.inputs.flatten(point) - other)[space.free]
        return not (distance > BY_HAND * space.span).any()

    middle = (statement.lower + statement.upper) / 2
    here = middle if space.position is None else space.position
    if held is not None and held.is_retreat and held.measurement_id == latest_id:
        here = _safe_point_near(statement.inputs.flatten(held.inputs), space, watched.measurements, otherwise=here)
    if held is None or held.is_retreat:
        return Held(statement.inputs.record(allowed(space, here)), latest_id)
    before = statement.inputs.flatten(held.inputs)
    kept = allowed(space, np.where(np.isnan(before), here, before))
    if held.approved:
        lowest, highest = np.where(limited.room.trial > 0, [statement.lower, statement.upper], limited.room.ends)
        # A limit that an operator sets after approving stops a move that is still to be made.
        is_stopped = ((kept < lowest) | (kept > highest)).any() and latest_id == held.measurement_id
        stands = position is None or (is_near(held.approved, kept) and not is_stopped)
    else:
        stands = position is None or latest_id == held.measurement_id or is_near(held.inputs, position)
    inputs = statement.inputs.record(kept if stands else allowed(space, here))
    return Held(inputs, latest_id, held.approved if stands else None)


def _safe_point_near(wanted: Array, space: Space, measurements: Sequence[Measurement], otherwise: Array) -> Array:
    """The nearest within reach at which the plant has run and met every limit."""
    statement, points = space.statement, space.measured[:, : space.statement.inputs.size]
    values = statement.values(space.measured, statement.outputs.table(m.outputs for m in measurements))
    was_safe = space.meets_the_limits(values)
    points = points[was_safe & ((points >= space.lowest) & (points <= space.highest)).all(axis=1)]
    distances = np.nansum(np.square(space.scale(points) - space.scale(wanted)), axis=1)
    return points[np.argmin(distances)] if len(points) else otherwise


def _look(
    definition: PlantDefinition, state: State, measurements: Sequence[Measurement], situation: Situation | None
) -> tuple[Watched, Space]:
    statement = Statement(definition)
    with np.errstate(all="ignore"):
        answer = Decision.model_validate(state["answer"]) if len(statement.units) and state.get("answer") else None
        watched = watch(definition, statement, Watch.read(state), measurements, situation or Situation(), answer)
    return watched, _space(definition, statement, state, watched, watched.room)


def _space(definition: PlantDefinition, statement: Statement, state: State, watched: Watched, room: Room) -> Space:
    """A limit that has given way stays so, or a plant that is held would be sent through an earlier one."""
    space = Space(definition, statement, watched.measurements, watched.situation, room)
    return space.keeping(space.kept & ~space.limits.named(state.get("given_up") or ()))


def _unless_seen_to_break(safe: Array, space: Space, values: Array) -> Array:
    """A limit may have been tightened since; then the latest point that meets today's limits is the safer one."""
    there, feasible = space.measured_at(space.scale(safe)), space.latest_feasible(values)
    if there.any() and feasible is not None and ((values[there][-1] > 0) & ~space.statement.is_equality)[1:].any():
        return feasible
    return safe
