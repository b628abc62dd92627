"""Request bodies. Names and numbers are checked later, against the plant's own definition."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from app.plant.fields import WHOLE, Expression, Flag, Label, Name, Number, Section, Text
from app.plant.limits import MAX_CONSTRAINTS, MAX_OUTPUTS, MAX_PARAMETERS
from app.plant.signals import Span
from app.service.change import now
from app.service.errors import InvalidError

MAX_MEASUREMENTS = 10_000
MAX_POINTS = 2500
MAX_PAIRS = 50
EARLIEST = datetime(1900, 1, 1, tzinfo=UTC)
MAX_AHEAD = timedelta(days=1)


def _values(*kinds: dict[str, Any]) -> WithJsonSchema:
    return WithJsonSchema({"type": "object", "additionalProperties": {"anyOf": list(kinds)}})


_NUMBER, _NUMBER_OR_NULL = {"type": "number"}, {"type": ["number", "null"]}
Numbers = Annotated[dict[str, Any], _values(_NUMBER)]
Inputs = Annotated[dict[str, Any], _values(_NUMBER, {"type": "array", "items": _NUMBER})]
Outputs = Annotated[dict[str, Any], _values(_NUMBER_OR_NULL, {"type": "array", "items": _NUMBER_OR_NULL})]


def _read_time(text: Any) -> datetime:
    try:
        time = datetime.fromisoformat(text.upper())
    except (AttributeError, ValueError):
        raise ValueError("Give an ISO 8601 time, such as 2025-03-03T08:00:00Z.") from None
    if time.tzinfo is None:
        raise ValueError("Add the time's offset from UTC, such as Z or +01:00.")
    # A mistyped year would pass for the plant's latest state until that year came.
    if not EARLIEST <= time <= now() + MAX_AHEAD:
        raise ValueError("This is before 1900 or more than a day ahead. Check the date, and the sender's clock.")
    return time


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("Say why, for the event log.")
    return text.strip()


def _a_list(names: Any) -> Any:
    if not isinstance(names, list):
        raise ValueError('Give a list of the outputs\' names, such as ["X_G"].')
    return names


def _not_empty(names: list[str]) -> list[str]:
    if not names:
        raise ValueError("Name at least one output, or leave this out for the whole measurement.")
    return names


OutputNames = Annotated[list[Label], Field(max_length=MAX_OUTPUTS), BeforeValidator(_a_list)]
Time = Annotated[datetime, PlainValidator(_read_time), WithJsonSchema({"type": "string", "format": "date-time"})]


class MeasurementRequest(Section):
    inputs: Inputs
    """Where the plant really ran."""
    outputs: Outputs
    """Every output, with null for one that has no reading."""
    disturbances: Numbers | None = None
    """One left out keeps its last known value."""
    time: Time | None = None
    """Now, if left out."""
    setpoint_id: Annotated[int, Field(strict=True), WHOLE] | None = None
    standard_errors: Numbers | None = None
    """Of outputs that are averages."""


class ReasonRequest(Section):
    reason: Annotated[Text, AfterValidator(_not_blank)]


class ExclusionRequest(ReasonRequest):
    outputs: Annotated[OutputNames, AfterValidator(_not_empty)] | None = None
    """Only the readings of these. The whole measurement, if left out."""


class ChangeRequest(ReasonRequest):
    outputs: OutputNames | None = None
    """Those that it affects. All, if left out."""
    time: Time | None = None
    """When it happened. If left out, after the measurements that have arrived so far."""


class BaselineRequest(ReasonRequest):
    inputs: Inputs | None = None
    """Where the plant runs now, if left out."""
    retroactive: Flag = False
    """Whether it also replaces the earlier baselines, and so changes past reports."""


class OnOffWish(Section):
    spell: Span | None = None
    """How long each lasts, in seconds or as text such as `12 h`. By default, three changeovers."""
    pairs: Annotated[int, Field(strict=True, ge=2, le=MAX_PAIRS), WHOLE] = 4
    """Of one spell at the baseline and one optimised."""
    start: Annotated[str | None, Field(max_length=64)] = None
    """A date in UTC, or a time with its offset. By default, now."""


class OnOffRequest(OnOffWish, ReasonRequest):
    pass


class RemakeRequest(ReasonRequest):
    start: Annotated[str | None, Field(max_length=64)] = None
    """A date in UTC, or a time with its offset. By default, all the samples that are stored."""
    end: Annotated[str | None, Field(max_length=64)] = None
    with_excluded: Flag = False
    """Also use the time of measurements that a person has excluded."""
    dry_run: Flag = False
    """Tell what would happen, and change nothing."""


class BestPointRequest(Section):
    parameters: Annotated[dict[Name, Number | list[Number]], Field(max_length=MAX_PARAMETERS)] = Field(
        default_factory=dict
    )
    """Other values for prices, or for any parameter that the objective or a limit names."""
    limits: Annotated[dict[Label, Expression], Field(max_length=MAX_CONSTRAINTS)] = Field(default_factory=dict)
    """Other expressions for constraints, by name."""
    disturbances: Numbers = Field(default_factory=dict)


class RemarkRequest(Section):
    reason: Text | None = None


class GradeRequest(Section):
    grade: Label | None
    """One of the definition's `grades`, or null for none."""
    reason: Text | None = None


class AlarmRequest(Section):
    kind: Text
    variable: Text | None = None
    """Needed only if several alarms have this kind."""
    reason: Text | None = None


class OperatorLimitRequest(Section):
    lower: Number | None = None
    upper: Number | None = None
    hold: Flag = False
    """Keep the input where it is."""


class PredictionRequest(Section):
    inputs: Inputs | None = None
    """One point."""
    points: Annotated[list[Inputs], Field(min_length=1, max_length=MAX_POINTS)] | None = None
    """Or many."""
    disturbances: Numbers | None = None
    """One left out has its latest value."""

    @model_validator(mode="after")
    def _check_one_form(self) -> "PredictionRequest":
        if (self.inputs is None) == (self.points is None):
            raise ValueError("Give either inputs, for one point, or points, for a list.")
        return self


def moment_of(field: str, text: str | None) -> datetime | None:
    """A date for its midnight in UTC, or a time with its offset."""
    if not text:
        return None
    try:
        # An unescaped plus arrives from a URL as a space.
        date, _, clock = text.strip().upper().replace("T", " ", 1).partition(" ")
        time = datetime.fromisoformat(f"{date}T{clock.replace(' ', '+') or '00:00Z'}")
        if time.tzinfo is None:
            raise InvalidError.at(field, "Add the time's offset from UTC, such as Z or +01:00.")
        return max(time.astimezone(UTC), EARLIEST)
    except (ValueError, OverflowError):
        raise InvalidError.at(field, "Give a date or an ISO 8601 time, such as 2025-03-03T08:00:00Z.") from None
