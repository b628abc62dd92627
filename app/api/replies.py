"""Response bodies."""

from datetime import datetime
from typing import Any, Self

from pydantic import Field, model_validator

from app.optimizer.records import (
    AlarmKind,
    Best,
    BestPoint,
    Estimate,
    Explanation,
    Point,
    Prediction,
    Reading,
    Record,
    Status,
    TrustRegion,
    UnitState,
)
from app.plant.definition import Mode
from app.service.change import now
from app.service.documents import loaded
from app.service.freshness import fresh_until
from app.service.overrides import OVERRIDES, Override
from app.service.roles import Role
from app.store.measurements import StoredMeasurement
from app.store.plants import Plant
from app.store.setpoints import StoredSetpoint


class Alarm(Record):
    kind: AlarmKind
    variable: str | None
    """The input, output, disturbance or constraint, or an element as in `I[2]`."""
    message: str
    """What was seen, and what to do."""
    since: datetime
    accepted: bool
    """Whether someone has overridden it, with `alarms/accept`. It stays listed for as long as its cause lasts."""
    acknowledged_by: str | None = None
    """Who first marked it as seen. A setpoint shows this as it was when it was issued."""
    acknowledged_at: datetime | None = None
    measurements: tuple[int, int] | None = None
    """For an output: the ids of the first and the last measurement whose reading is in doubt."""
    override: Override | None = None
    """What `alarms/accept` would do. Null if it would only mark the alarm."""

    @model_validator(mode="after")
    def _with_its_override(self) -> Self:
        self.override = OVERRIDES.get(self.kind)
        return self


class LastBenefit(Estimate):
    from_setpoints: Estimate | None = None
    """The part that came from setpoints. Missing until a report has been made by a release that tells it."""
    unit: str | None
    until: datetime
    revision: int


class PlantState(Record):
    status: Status | None
    """Of the latest setpoint, as are `reason` and `gain`. Null before the first."""
    reason: str | None
    gain: Estimate | None
    """Improvement of the objective since the start."""
    objective_unit: str | None
    benefit: LastBenefit | None = None
    """The total of the last report on the plant's whole life. Asking for that report brings it up to date."""
    limits_broken: list[str]
    """Constraints broken, by more than 2.5 times their noise, in the last measurement that the latest setpoint saw."""
    on_the_ramp: list[str] = Field(default_factory=list)
    """The limits of a new grade that the plant is still on its way to meet. They do not count as broken."""
    alarms: list[Alarm]
    """What was wrong at the latest setpoint."""
    operator_limits: dict[str, dict[str, float | bool]]
    setpoint_current: bool
    """False when something has changed since the latest setpoint, so that the next request solves."""
    proposal_pending: bool
    measurements: int
    setpoints: int
    events: int
    last_data_at: datetime | None
    data_age: float | None
    """Seconds since the latest measurement."""
    stale: bool
    steady_state: dict[str, Any] | None
    """What detection from raw samples is waiting for."""
    disturbances: dict[str, float] | None = None
    """Their latest values. Null in a list of plants."""


class PlantSummary(Record):
    id: str
    description: str | None
    mode: Mode
    grade: str | None = None
    """The one in force, of the definition's `grades`."""
    version: int
    """Of the definition. Also the ETag."""
    revision: int
    """Rises with every change to the definition or the data."""
    created_at: datetime
    archived_at: datetime | None
    state: PlantState

    @classmethod
    def of(cls, plant: Plant, disturbances: dict[str, float] | None = None, **more: Any) -> Self:
        outlook, time = plant.outlook or {}, now()
        is_current = outlook.get("revision") == plant.revision
        state = PlantState(
            status=outlook.get("status"),
            reason=outlook.get("reason"),
            gain=outlook.get("gain"),
            objective_unit=plant.headline["objective_unit"],
            benefit=LastBenefit.model_validate(plant.benefit) if plant.benefit else None,
            limits_broken=outlook.get("limits_broken", []),
            on_the_ramp=outlook.get("on_the_ramp", []),
            alarms=[Alarm.model_validate(alarm) for alarm in plant.alarms or ()],
            operator_limits=plant.operator_limits or {},
            setpoint_current=is_current,
            proposal_pending=is_current and outlook["proposal"],
            measurements=plant.last_measurement_id,
            setpoints=plant.last_setpoint_id,
            events=plant.last_event_id,
            last_data_at=plant.measured_at,
            data_age=max(0.0, (time - plant.measured_at).total_seconds()) if plant.measured_at else None,
            stale=time >= fresh_until(plant, time),
            steady_state=plant.steady_state,
            disturbances=disturbances,
        )
        return cls.model_validate(vars(plant) | plant.headline | {"state": state} | more)


class PlantReply(PlantSummary):
    definition: dict[str, Any]
    """As it was sent."""


class CreatedReply(PlantReply):
    warnings: list[str]
    """As from a check of the definition, such as a table that fits poorly near a limit."""


class DefinitionVersionReply(Record):
    version: int
    created_at: datetime
    actor: str
    definition: dict[str, Any]

    @classmethod
    def of(cls, row: Any, *, with_rows: bool) -> Self:
        return cls.model_validate(vars(row) | {"definition": loaded(row.document, with_rows=with_rows)})


class CheckReply(Record):
    valid: bool = True
    definition: dict[str, Any]
    notes: list[str] = Field(default_factory=list)
    """A table's errors, and each limit at the start."""
    warnings: list[str] = Field(default_factory=list)


class Difference(Record):
    field: str
    old: Any
    """Null for a key that is new, as `new` is for one that goes."""
    new: Any


class ChangeCheckReply(Record):
    changes: list[Difference]
    notes: list[str]
    warnings: list[str]


class CasesReply(Record):
    definition: dict[str, Any]
    """With the file's cases as `model.rows`."""
    notes: list[str]
    """On how the file was read."""


class StoredReply(Record):
    id: int
    """Of the last measurement sent."""
    ids: list[int]
    revision: int


class MeasurementReply(Record):
    id: int
    time: datetime
    received_at: datetime
    placed_at: datetime
    """Its place in the history: its `time`, or its arrival if that came first."""
    source: str
    inputs: Point
    outputs: dict[str, float | list[float | None] | None]
    disturbances: dict[str, float]
    standard_errors: dict[str, float]
    setpoint_id: int | None
    objective: float | None
    """Under today's definition, as are `margins`. Neither uses a reading that is `withdrawn`."""
    margins: dict[str, float | None]
    """Distance to each limit, negative when it is broken."""
    margins_then: dict[str, float | None] = Field(default_factory=dict)
    """The same under the definition and the grade of its own time."""
    grade: str | None = None
    """At its own time."""
    flagged: bool
    """Set aside by the optimiser, in whole or in part, as wild or not credible."""
    sent_by: str | None = None
    """The name of the key that it came with."""
    excluded: bool
    exclusion_reason: str | None
    superseded: bool = False
    """Its data has been corrected, or read anew. It is then `excluded` for good."""
    beyond: dict[str, str] = Field(default_factory=dict)
    """The outputs that were beyond their instrument's range, each with `>` or `<`. `outputs` has the range's end."""
    withdrawn: dict[str, str] = Field(default_factory=dict)
    """The outputs whose readings a person has withdrawn, each with the reason. `outputs` still shows the readings."""

    @classmethod
    def of(cls, row: StoredMeasurement, reading: Reading, then: Reading, grade: str | None) -> Self:
        defaults: dict[str, Any] = {
            "disturbances": {},
            "standard_errors": {},
            "excluded": row.exclusion_reason is not None,
        }
        defaults["placed_at"] = row.time
        marks: dict[str, Any] = {"withdrawn": row.withdrawn or {}, "margins_then": then.margins, "grade": grade}
        marks["superseded"] = bool(row.superseded)
        return cls.model_validate(defaults | vars(row) | row.values | vars(reading) | marks)


class ChangeReply(Record):
    id: int
    reason: str
    outputs: list[str]
    """Those that it affects. Empty for all."""
    time: datetime | None
    """When it happened, if that was said."""
    after_measurement: int
    """The last that had arrived by then, or 0. Measurements go by this unless both they and the change have a time."""
    reported_at: datetime
    actor: str
    revision: int


class Proposal(Record):
    inputs: Point


class SetpointReply(Record):
    id: int
    status: Status
    inputs: Point
    """Always safe to write to the DCS. Never an unapproved move."""
    reason: str
    proposal: Proposal | None
    """A move that waits for approval. `status`, `reason`, `predicted` and `explanation` then speak of it."""
    approved: bool
    """Whether an operator approved exactly these `inputs`. In auto mode, only for an advisory unit."""
    alarms: list[Alarm] = Field(default_factory=list)
    """What is wrong. Empty when all is well."""
    predicted: Prediction | None = None
    explanation: Explanation
    gain_since_start: Estimate | None = None
    parameters: dict[str, Estimate] | None = None
    """The uncertain ones, as fitted."""
    units: dict[str, UnitState] | None = None
    """Those that may stop, and the inputs with two levels. A vector's elements are named as in load[0]."""
    grade: str | None = None
    on_the_ramp: list[str] | None = None
    """The limits of a new grade that the plant is still on its way to meet."""
    best: Best
    trust_region: TrustRegion
    mode: Mode
    revision: int
    version: int
    created_at: datetime
    expires_at: datetime
    """The latest measurement's time plus the definition's `stale_after`."""
    stale: bool
    """Whether `expires_at` has passed."""

    @classmethod
    def of(cls, row: StoredSetpoint) -> Self:
        proposal = row.proposal and {"inputs": row.proposal}
        of_the_switch = {
            key: row.decision["switch"].get(key) for key in ("predicted", "explanation") if "switch" in row.decision
        }
        state = {"proposal": proposal, "stale": now() >= row.expires_at}
        return cls.model_validate(row.decision | of_the_switch | vars(row) | state)


class SolvingReply(Record):
    detail: str = "The setpoint is still being solved. Ask again."
    revision: int


class RejectionReply(Record):
    rejected: int
    revision: int


class DisturbancesReply(Record):
    disturbances: dict[str, float]
    """The latest value of each that has had one."""
    revision: int


class PredictionsReply(Record):
    items: list[Prediction | None]
    """Null where the model does not solve."""


class BestPointsReply(Record):
    now: BestPoint
    changed: BestPoint


class EventReply(Record):
    id: int
    time: datetime
    actor: str
    """A key's name, `anonymous` or `optimizer`."""
    kind: str
    message: str
    revision: int
    details: dict[str, Any]


class CallerReply(Record):
    name: str
    role: Role
    plants: list[str] | None = Field(description="Null for all.")
    authenticated: bool
    """False while the service has no keys."""


class HealthReply(Record):
    status: str
    version: str
