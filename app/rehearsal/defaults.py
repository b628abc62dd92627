"""What a rehearsal's figures rest on that the engineer has not stated."""

import math
from collections.abc import Iterator, Sequence

from app.optimizer.records import Record
from app.plant.definition import PlantDefinition
from app.plant.signals import duration
from app.plant.statement import Statement
from app.rehearsal.pace import USUAL_LAB_INTERVAL, slow_labs
from app.rehearsal.plants import GAIN, NOISE, WITH_PARAMETERS
from app.rehearsal.stage import Stage
from app.rehearsal.yearly import USUAL_HOURS

TIME = "the time it takes"
_MOST_NAMED = 6


class Default(Record):
    setting: str
    taken_as: str
    bears_on: str
    """The figures that would change."""


def defaults_of(stage: Stage, *, is_timed: bool, lacks_hours: bool) -> Iterator[Default]:
    definition = stage.definition
    statement, timing, tuning = Statement(definition), definition.steady_state, definition.tuning
    factor = math.exp(GAIN * (WITH_PARAMETERS if definition.uncertain else 1.0))
    yield Default(
        setting="The model's error", taken_as=f"slopes off by a factor of about {factor:.1f}", bears_on="every range"
    )
    used = statement.names_in_rows()
    if guessed := [name for name, spec in definition.outputs.items() if spec.noise is None and name in used]:
        taken_as = f"{NOISE[0]:.1%} to {NOISE[1]:.0%} of its change across the bounds"
        yield Default(setting=f"noise of {_some(guessed)}", taken_as=taken_as, bears_on="gain, moves, misses")
    if unbounded := lacking_max_move(definition):
        yield Default(setting=f"max_move of {_some(unbounded)}", taken_as="no limit", bears_on="moves, misses")
    learned = {row.constraint for row in statement.rows if row.constraint and not row.known}
    follows_the_risk = tuning.constraint_backoff is None and any(
        definition.constraints[n].risk is None for n in learned
    )
    if follows_the_risk and "risk" not in tuning.model_fields_set:
        yield Default(setting="tuning.risk", taken_as=f"{tuning.risk:g}", bears_on="gain, setpoint, misses")
    if is_timed and timing.settling_time is None:
        yield Default(setting="steady_state.settling_time", taken_as=duration(timing.settling), bears_on=TIME)
    if is_timed and not timing.uses_transients and "window" not in timing.model_fields_set:
        yield Default(setting="steady_state.window", taken_as=duration(timing.window), bears_on=TIME)
    if timing.uses_transients and timing.move_every is None:
        yield Default(setting="steady_state.move_every", taken_as=duration(timing.time_between_moves), bears_on=TIME)
    if slow_labs(definition) and stage.lab_interval is None:
        yield Default(setting="--lab-every", taken_as=duration(USUAL_LAB_INTERVAL), bears_on="gain, moves, misses")
    if lacks_hours:
        yield Default(setting="--hours", taken_as=f"{USUAL_HOURS:,.0f} h of running", bears_on="the gain in a year")


def lacking_max_move(definition: PlantDefinition) -> list[str]:
    inputs = definition.inputs.items()
    return [name for name, spec in inputs if spec.max_move is None and any(r.lower < r.upper for r in spec.ranges)]


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)
