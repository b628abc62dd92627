"""A changing plant is a list of moments: one for each routine measurement, the first at the start point."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from plant_sim.plant import Plant


@dataclass(frozen=True)
class Moment:
    hours: float  # since the first measurement
    plant: Plant  # as it is then
    has_heavy_tails: bool = False
    errors: Mapping[str, float] = field(default_factory=dict)  # of bad readings, in noise sd
    unread: tuple[str, ...] = ()  # outputs that the routine measurement lacks
    lab_delay: int | None = None  # if a sample of those is drawn: how many measurements later its result comes
    follows_a_stop: bool = False  # the plant has restarted at its start point, whatever was asked
    announces_disturbances: bool = False  # their values are posted before the setpoint is asked for
