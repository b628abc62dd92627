"""Disturbance values that cannot be true. The last one that can stands in for them."""

from collections.abc import Mapping, Sequence

from app.optimizer.records import Acceptance, Finding
from app.optimizer.watching import constants
from app.plant.definition import PlantDefinition


def doubt_disturbances(
    definition: PlantDefinition, values: Mapping[str, float], accepted: Sequence[Acceptance]
) -> dict[str, Finding]:
    doubts = {}
    for name, value in values.items():
        if (spec := definition.disturbances.get(name)) is None:
            continue
        if not spec.valid.holds(value):
            message = f"{name} reads {value:g}, outside its valid range. Check the instrument, and post a true value."
            doubts[name] = Finding(kind="disturbance_invalid", variable=name, message=message)
        elif spec.lower is not None and spec.upper is not None and spec.upper > spec.lower:
            reach = constants.FAR_DISTURBANCE * (spec.upper - spec.lower)
            vouched_for = [a.value for a in accepted if a.variable == name and a.value is not None]
            if not spec.lower - reach <= value <= spec.upper + reach and all(
                abs(value - v) > reach for v in vouched_for
            ):
                message = (
                    f"{name} reads {value:g}, far outside its range of {spec.lower:g} to {spec.upper:g}. "
                    "Post a true value or, if this one is, override this alarm."
                )
                doubts[name] = Finding(kind="disturbance_outside", variable=name, message=message, value=value)
    return doubts
