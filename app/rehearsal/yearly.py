"""The gain in a year, of an objective that is a rate."""

from collections.abc import Sequence

from app.optimizer.records import Record
from app.plant.rates import SECONDS_PER, split_rate
from app.rehearsal.spread import Spread

USUAL_HOURS = 8000.0


class Year(Record):
    gain: Spread
    unit: str | None
    hours: float
    """Of running at the final setpoint."""


def year_of(gains: Sequence[float], unit: str | None, hours: float | None) -> Year | None:
    """None, unless the unit is one per time or a power."""
    amount, seconds = split_rate(unit)
    if seconds is None:
        return None
    hours = hours or USUAL_HOURS
    return Year(gain=Spread.of([gain * hours * SECONDS_PER["h"] / seconds for gain in gains]), unit=amount, hours=hours)
