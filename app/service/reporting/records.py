"""What a report holds. Durations are seconds."""

from datetime import datetime

from pydantic import ConfigDict, Field

from app.optimizer.records import Estimate, LimitWorth, Point, Record
from app.service.reporting.onoff.records import Comparison


class Baseline(Record):
    inputs: Point
    set_at: datetime
    set_by: str
    """`optimizer` for the first, which is where the plant ran when it was switched on."""
    reason: str | None = None
    grade: str | None = None
    """Each has baselines of its own."""
    after_revision: int
    """It holds for the measurements that came after this revision of the plant."""


class RunningTotal(Estimate):
    time: datetime
    from_setpoints: Estimate


class Benefit(Record):
    total: Estimate
    """What the objective gained over the baseline, at the same disturbances and prices."""
    from_setpoints: Estimate
    """The part of it that came from setpoints that were sent: in `auto`, or once approved."""
    from_hand_moves: Estimate
    """The rest, which came from moves that no such setpoint asked for."""
    unit: str | None
    is_rate: bool
    """Whether the objective is per unit of time. If not, each measurement counts once."""
    below_baseline: float
    """What was lost while the plant did worse than the baseline, as when it explored. It is part of `total`."""
    start_costs: float = 0.0
    """Of the units that setpoints started. It is already taken off `from_setpoints` and `total`."""
    by_mode: dict[str, Estimate]
    cumulative: list[RunningTotal]
    measurements: int
    seconds_counted: float
    """The rest of the period came before the first baseline, or had no fresh and credible measurement."""
    baselines: list[Baseline]


class Proposals(Record):
    made: int
    approved: int
    rejected: int


class AlarmSummary(Record):
    kind: str
    variable: str | None
    count: int
    seconds: float


class Report(Record):
    model_config = ConfigDict(populate_by_name=True)

    plant: str
    objective: str
    objective_unit: str | None
    start: datetime = Field(alias="from")
    end: datetime = Field(alias="to")
    benefit: Benefit
    seconds_in_mode: dict[str, float]
    proposals: Proposals
    seconds_past_limit: dict[str, float]
    """An estimate for the true plant, with the noise of the readings taken out."""
    seconds_on_ramps: dict[str, float] = Field(default_factory=dict)
    """Past a limit on the way from one grade to another, which `seconds_past_limit` leaves out."""
    seconds_in_grade: dict[str, float] = Field(default_factory=dict)
    """The rest of the period was in none."""
    onoff_tests: list[Comparison] = Field(default_factory=list)
    """Those that reach into the period, each as a whole."""
    alarms: list[AlarmSummary]
    limits: list[LimitWorth]
    """Those that hold the plant back at the end of the period, the dearest first."""
    ranks: dict[str, int] = Field(default_factory=dict)
    """Of each constraint, at the end of the period."""
    notes: list[str]
