"""How long a move takes, and how many pass between a lab's results."""

from app.plant.definition import BatchModel, PlantDefinition
from app.plant.statement import Statement

USUAL_LAB_INTERVAL = 8 * 3600.0


def seconds_a_move(definition: PlantDefinition) -> float:
    timing = definition.steady_state
    if timing.uses_transients:
        return timing.step
    settling = timing.window if timing.settling_time is None else timing.settling_time
    delay = max((spec.delay for spec in definition.outputs.values() if not spec.lab), default=0.0)
    return max(settling + timing.window + delay, timing.move_every or 0.0)


def slow_labs(definition: PlantDefinition) -> list[str]:
    """Those that the objective or a limit names. Every batch is taken to have its result."""
    used = set() if isinstance(definition.model, BatchModel) else Statement(definition).names_in_rows()
    return [name for name, spec in definition.outputs.items() if spec.lab and name in used]


def moves_a_result(definition: PlantDefinition, lab_interval: float | None) -> int:
    if not slow_labs(definition):
        return 1
    return max(round((lab_interval or USUAL_LAB_INTERVAL) / seconds_a_move(definition)), 1)
