"""What is stored and told of a test. Durations are seconds."""

from datetime import datetime
from typing import Literal

from app.optimizer.records import Estimate, Record

State = Literal["scheduled", "running", "done", "cancelled"]


class Forecast(Record):
    start: datetime
    end: datetime
    spell: float
    pairs: int
    """Each has one spell at the baseline, and one optimised."""
    changeover: float
    """The time to go from one to the other, which is not compared."""
    gain: float
    """Over the baseline as the plant runs now, in `gain_unit`."""
    gain_unit: str | None
    sd_without: float
    """Of that gain, when the test's time has passed with no test."""
    sd_with: float
    """And with it."""
    cost: Estimate
    """The gain that is given up at the baseline, and any starts of units, in `cost_unit`."""
    cost_unit: str | None


class OnOffTest(Record):
    id: int
    plan: Forecast
    scheduled_by: str
    reason: str
    stopped_at: datetime | None = None
    """If it was cancelled: how far it had come, by the measurements' times."""


class Difference(Estimate):
    low: float
    """This and `high` hold the true value 19 times in 20, by Student's t over the pairs."""
    high: float


class Comparison(OnOffTest):
    state: State
    pairs_compared: int
    gain: Difference | None
    """The optimised spells less those at the baseline, as measured. It takes two pairs."""
    notes: list[str]
