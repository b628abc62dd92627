"""What goes into a step and what comes out, all in the user's names, units and sign."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from app.plant.fields import Value
from app.plant.paths import Path

Point = dict[str, Value]
Status = Literal["initializing", "optimizing", "converged", "recovering", "holding"]
AlarmKind = Literal[
    "input_invalid",
    "input_outside",
    "input_jumped",
    "input_stuck",
    "input_offset",
    "output_invalid",
    "output_frozen",
    "output_shifted",
    "output_missing",
    "disturbance_invalid",
    "disturbance_outside",
    "clock_ahead",
    "model_dropped",
    "limit_broken",
    "settling_time_short",
    "no_steady_state",
    "no_readings",
    "unit_tripped",
    "unit_not_started",
    "unit_not_stopped",
]
State = dict[str, Any]
"""The optimiser's memory between steps: plain JSON, opaque to callers, and `{}` for a new plant."""


@dataclass(frozen=True, slots=True)
class Measurement:
    """One steady state, or with a `path` one reading on the way.

    A step takes them oldest first by time, without those an engineer excluded.
    """

    id: int  # 1, 2, 3, ... for each plant, in order of arrival
    inputs: Mapping[str, Value]
    outputs: Mapping[str, float | Sequence[float | None] | None]
    disturbances: Mapping[str, float] = field(default_factory=dict)
    setpoint_id: int | None = None
    standard_errors: Mapping[str, float] = field(default_factory=dict)  # of outputs that were averaged
    asked: Mapping[str, Value] | None = None  # the setpoint that the plant was meant to be at
    seconds_ahead: float = 0.0  # of its arrival, by its own time stamp
    time: datetime | None = None  # only if it came with one; those without count as evenly spaced
    path: Path | None = None  # of the inputs and disturbances, unless they had come to rest
    arrived: datetime | None = None  # times the runs and rests of units, for one with no time
    beyond: Collection[str] = ()  # the outputs that were beyond their instrument's range, and read as its end
    may_repeat: Collection[str] = ()  # those whose samples showed a rounded or slow instrument, and no frozen one


@dataclass(frozen=True, slots=True)
class KnownChange:
    """A person has said that the plant or an instrument changed."""

    after_measurement: int  # of the measurements with no time, those up to this id came before it
    time: datetime | None = None  # of the others, those up to this time did; without it they go by id too
    outputs: Sequence[str] = ()  # by name; none means all


@dataclass(frozen=True, slots=True)
class Acceptance:
    """A person has accepted an alarm."""

    kind: str
    variable: str | None
    measurement_id: int  # the latest at the time
    value: float | None = None  # of a disturbance


@dataclass(frozen=True, slots=True)
class OperatorLimit:
    lower: float | None = None
    upper: float | None = None
    hold: bool = False


@dataclass(frozen=True, slots=True)
class Situation:
    """What is known of the present beyond the measurements."""

    disturbances: Mapping[str, float] = field(default_factory=dict)  # newer than any measurement's
    position: Mapping[str, Value] | None = None  # where the plant is, if not at the latest measurement's inputs
    rejected: Sequence[Mapping[str, Value]] = ()  # proposals that an operator turned down
    open_setpoint_id: int | None = None  # the setpoint whose step produced the state
    standing: Mapping[str, Value] | None = None  # the inputs that are being served, if not the last decision's
    operator_limits: Mapping[str, OperatorLimit] = field(default_factory=dict)  # by input, or by element as in I[2]
    accepted: Sequence[Acceptance] = ()
    changes: Sequence[KnownChange] = ()
    withdrawn: Mapping[int, Sequence[str]] = field(default_factory=dict)  # outputs by name, for a measurement's id
    sampled_at: float | None = None  # the newest raw sample's time, in seconds since 1970
    stopped: Mapping[str, float] = field(default_factory=dict)  # since when, for units that only raw samples show so
    grade: str | None = None  # the name of the one that the definition is in; see `PlantDefinition.in_grade`
    is_on_its_way: bool = False  # to `standing`, since only late measurements have come after that was sent
    test_point: Mapping[str, Value] | None = None  # the baseline, while an on/off test wants the plant there


class Record(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Estimate(Record):
    mean: float
    sd: float


class Margin(Record):
    margin: float
    """Distance to the limit, negative when it is broken."""
    sd: float
    violation_probability: float
    noise: float = 0.0
    """Standard deviation of one reading."""
    resting: bool | None = None
    """True if the limit does not apply, since it is on a stopped unit alone. The numbers are then 0."""


class ConstraintPrediction(Margin):
    """For a vector or two-sided constraint, the element most likely to break."""

    elements: list[Margin] | None = None


class Prediction(Record):
    objective: Estimate
    constraints: dict[str, ConstraintPrediction]


class Best(Record):
    inputs: Point
    objective: Estimate | None = None


class TrustRegion(Record):
    center: Point
    radius: float
    """In inputs scaled to [0, 1]."""


class Explanation(Record):
    expected_gain: float | None = None
    """Improvement of the objective over where the plant is now; negative for a move that gives some up. If the plant
    misses an equality, as when a demand has changed, it is over the nearest point that meets it."""
    limited_by: list[str] = []
    """Constraint names, `trust_region`, `max_loss`, or an input's `NAME.lower`, `NAME.upper`,
    `NAME.max_move` or `NAME.operator_limit`."""
    shadow_prices: dict[str, float] = {}
    """For each active constraint or bound, what the objective gains when it is eased by one of its units."""
    worth_of_one_percent: dict[str, float] | None = None
    """The same for 1% of the limit's value, as in the benefit report. A limit of 0 is left out."""
    gain_left: float | None = None
    """Once the search has ended: how much better the objective may still be nearby. An estimate, and no bound."""
    may_cost: float | None = None
    """For a probe or a test: what it gives up against where the plant is now, with bad luck at the plant's risk."""
    saving: float | None = None
    """For a start or a stop: by how much the objective is better than the best that the units so far could do."""


class Notice(Record):
    """Something that the step found and that belongs in the event log."""

    kind: Literal[
        "reading_flagged",
        "reading_cleared",
        "plant_changed",
        "move_rejected",
        "solve_failed",
        "settling_time_contradicted",
    ]
    message: str
    measurement_id: int | None = None
    outputs: list[str] = []
    """Those that it concerns, if not all. A vector's elements are named as in y[0]."""


class Finding(Record):
    """Something that is wrong now. The service makes an alarm of it."""

    kind: AlarmKind
    variable: str | None = None
    message: str
    """What was seen, and what to do."""
    value: float | None = None
    accepted: bool = False
    measurements: tuple[int, int] | None = None
    """For an output: the ids of the first and the last measurement whose reading is in doubt."""


class UnitState(Record):
    state: Literal["running", "stopped", "starting", "stopping"]
    """The last two while a setpoint asks for a switch that no measurement has shown yet."""
    since: datetime | None = None
    """When it was first seen in its present state. Null if it has never been seen to switch."""
    may_switch_at: datetime | None = None
    """The end of its `min_run` or `min_rest`. Null if that is over, or has not begun."""
    kept_by: Literal["operator", "alarm"] | None = None
    """What keeps it in its state, however long it has been so."""


class Switch(Record):
    """A start or a stop that waits for approval."""

    inputs: Point
    reason: str
    predicted: Prediction | None = None
    explanation: Explanation = Explanation()


class Decision(Record):
    status: Status
    inputs: Point
    reason: str
    predicted: Prediction | None = None
    """Absent while there is no data to predict from."""
    best: Best
    trust_region: TrustRegion
    explanation: Explanation = Explanation()
    gain_since_start: Estimate | None = None
    """Of the objective, from the start to where the plant is now."""
    parameters: dict[str, Estimate] | None = None
    """The uncertain ones, as fitted. A vector's elements are named as in k[0]."""
    units: dict[str, UnitState] | None = None
    """Those that may stop, and the inputs with two levels. A vector's elements are named as in load[0]."""
    grade: str | None = None
    on_the_ramp: list[str] | None = None
    """The limits of a new grade that the plant is still on its way to meet. They raise no alarm meanwhile."""
    switch: Switch | None = None
    """For a unit with `may_stop: advisory`. `inputs` leave it as it is."""
    notices: list[Notice] = []
    flagged: list[int] = []
    """Ids of the measurements that this step set aside, in whole or in part."""
    alarms: list[Finding] = []


class PredictionError(Record):
    measurement_id: int
    error: float
    """Measured minus predicted, as objective or as margin."""
    z: float
    """The error in standard deviations."""


class FunctionDiagnostics(Record):
    noise: float
    """Standard deviation of one reading."""
    recent_errors: list[PredictionError]
    model_benefit: float | None
    """Share of the prediction error that the model removes: 0 is no help, negative is harm. Absent with no model."""


class PastEstimate(Estimate):
    time: datetime


class ParameterDiagnostics(Estimate):
    stated: Estimate
    """What the definition says."""
    confounded_with: list[str] = []
    """Parameters whose effect the data cannot tell from this one's."""
    note: str | None = None
    """Why the estimate should be read with care, if it should."""
    history: list[PastEstimate] = []
    """As of earlier setpoints, oldest first. The service fills this in."""


class SettlingTime(Record):
    """In seconds."""

    stated: float
    shown: float
    """By the readings."""
    note: str | None = None
    """What to do, if they contradict the stated one."""


class Diagnostics(Record):
    measurements_used: int
    objective: FunctionDiagnostics | None = None
    constraints: dict[str, FunctionDiagnostics] = {}
    gain_since_start: Estimate | None = None
    parameters: dict[str, ParameterDiagnostics] = {}
    """The uncertain ones. A vector's elements are named as in k[0]."""
    settling_time: SettlingTime | None = None
    """With `learn_from: transients`, once the readings show one."""


class ResponsePoint(Estimate):
    seconds: float
    """After the step."""


class StepResponse(Record):
    """An output's change, in its own unit, after a step from the present setpoint."""

    step: float
    """In the unit of the input or disturbance."""
    way: list[ResponsePoint]
    at_rest: Estimate


class OutputDynamics(Record):
    heading: list[PastEstimate]
    """The true values to come, if the setpoint and the disturbances stay as they are."""
    at_rest: Estimate
    responses: dict[str, StepResponse]
    """By input or disturbance."""


class Dynamics(Record):
    """Empty unless the plant learns from transients."""

    settling_time: SettlingTime | None = None
    """Null until the readings show one."""
    outputs: dict[str, OutputDynamics] = {}
    """Those that the objective and the limits use. A vector's elements are named as in y[0]."""


class LimitWorth(Record):
    """Amounts are in the objective's unit."""

    name: str
    """A constraint's, or an input's `NAME.lower` or `NAME.upper`."""
    shadow_price: float
    """What easing it by one of its own units gains."""
    worth_of_one_percent: float | None
    """What easing it by 1% of its value gains. Null for a limit of 0."""
    backoff: float
    """The distance that is kept from it, for the sake of the accepted risk."""
    backoff_cost: float


class BestPoint(Record):
    inputs: Point
    predicted: Prediction
    is_feasible: bool
    """False if no point was found that meets every limit."""
    is_far: bool
    """Whether it lies as far from the measurements as the search looks, so that a better one may lie beyond."""
    limits: list[LimitWorth]
    """Those that hold it back, the dearest first."""


class Reading(Record):
    """A measurement's objective and smallest margins under today's definition; absent where an output is."""

    objective: float | None
    margins: dict[str, float | None]


class NoStartError(Exception):
    """The definition has no start and no measurement gives one."""
