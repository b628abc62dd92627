"""How a plant's variables are found in historian data, and when they count as steady."""

import math
import re
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from app.plant import limits
from app.plant.errors import suggest
from app.plant.fields import Flag, Label, Number, Positive, Section, Text
from app.plant.paths import STEPS_TO_SETTLE

DAY = 86_400.0
MAX_SETTLING_WINDOWS = 100
STEPS_BETWEEN_MOVES = 1
_SECONDS_IN = {
    **dict.fromkeys(("", "s", "sec", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), DAY),
}


def to_seconds(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    match = re.fullmatch(r"(\d{1,12}(?:\.\d{1,12})?) ?([a-z]*)", value.strip().lower())
    if not match or match[2] not in _SECONDS_IN:
        raise ValueError("Give a number of seconds, or a duration such as '90 s', '15 min', '2 h' or '30 d'.")
    return float(match[1]) * _SECONDS_IN[match[2]]


def duration(seconds: float) -> str:
    """In words that `to_seconds` reads."""
    for unit, size, least in (("d", DAY, 2), ("h", 3600, 2), ("min", 60, 1)):
        if seconds >= least * size:
            return f"{round(seconds / size, 1):g} {unit}"
    return f"{seconds:.2g} s"


def find_zone(name: str) -> tzinfo:
    """The zone of an IANA name, `UTC`, or a fixed offset such as `+01:00`."""
    name = name.strip()
    if name.upper() in ("UTC", "Z", "GMT"):
        return UTC
    # The plus is optional because an unescaped one arrives from a URL as a space.
    if match := re.fullmatch(r"(?:UTC ?)?([+-]?)([01]?\d)(?::?([0-5]\d))?", name, re.ASCII):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggest(name, sorted(available_timezones()))
        nearest = f" {hint}" if hint.endswith("?") else ""
        raise ValueError(f"Give a time zone such as Europe/Berlin, UTC or +01:00.{nearest}") from None


def _check_zone(name: str) -> str:
    find_zone(name)
    return name


def _check_tag(tag: str) -> str:
    if not tag.strip():
        raise ValueError("A tag cannot be blank. Leave it out to match by the variable's name.")
    return tag


DURATION = BeforeValidator(to_seconds, json_schema_input_type=float | str)
Wait = Annotated[float, Field(strict=True, ge=0, le=30 * DAY), DURATION]
Span = Annotated[float, Field(strict=True, ge=0.001, le=30 * DAY), DURATION]
LongSpan = Annotated[float, Field(strict=True, ge=0.001, le=3660 * DAY), DURATION]
ZoneName = Annotated[Label, AfterValidator(_check_zone)]
Tag = Annotated[Label, AfterValidator(_check_tag)]


class ValidRange(Section):
    """What the instrument can really read, in the variable's own unit."""

    lower: Number | None = None
    upper: Number | None = None

    @model_validator(mode="after")
    def _check_order(self) -> "ValidRange":
        if self.lower is not None and self.upper is not None and self.lower > self.upper:
            raise ValueError(f"lower ({self.lower:g}) is above upper ({self.upper:g}). Swap them.")
        return self

    @property
    def ends(self) -> tuple[float, float]:
        return -math.inf if self.lower is None else self.lower, math.inf if self.upper is None else self.upper

    def holds(self, value: float) -> bool:
        return self.ends[0] <= value <= self.ends[1]


class Signal(Section):
    """What inputs, outputs and disturbances have in common."""

    unit: Label | None = None
    description: Text | None = None
    tag: Tag | Annotated[list[Tag], Field(max_length=limits.MAX_VECTOR_SIZE)] | None = None
    """The historian's name for it; by default its own. A vector takes a list, or is found as NAME[0], NAME[1], ..."""
    scale: Number = 1.0
    """The variable is `scale` times the tag's value, plus `offset`."""
    offset: Number = 0.0
    valid: ValidRange = ValidRange()
    """A value outside this range is not believed."""
    tolerance: Positive | None = None
    """The most that it may drift or swing in a steady window. Judged from its noise when left out."""
    delay: Wait = 0.0
    """How long after the process a value is stamped, as by an analyser."""
    lab: Flag = False
    """Whether values come now and then from a laboratory. Nothing waits for them."""
    max_gap: LongSpan | None = None
    """How long a sample stands for when no other follows."""
    interpolation: Literal["step", "linear"] | None = None
    """Between two samples of a compressed tag: the first stands, or the value runs straight from one to the other."""
    may_be_flat: Flag = False
    """Whether an output that does not change at all is believed, not flagged as frozen."""

    @model_validator(mode="after")
    def _check_signal(self) -> "Signal":
        if self.scale == 0:
            raise ValueError("A scale of 0 would erase the tag's value. Give another, or leave it out.")
        size = getattr(self, "size", None)
        if isinstance(self.tag, list) and len(self.tag) != (size or 1):
            raise ValueError(f"Give one tag for each element: {size or 1}, not {len(self.tag)}.")
        return self


class SteadyStateSettings(Section):
    """How raw samples become measurements. Durations are seconds, or text such as `15 min`."""

    learn_from: Literal["steady", "transients"] = "steady"
    """With `transients` every eighth of the settling time makes a measurement, steady or not."""
    move_every: Span | None = None
    """The least time between two moves, unless a limit needs one. With `transients`, an eighth of the settling time."""
    window: Span = 1200.0
    """How long every tag must be steady. The measurement is the average over it."""
    settling_time: Wait | None = None
    """How long after an input or disturbance moved a window may start. One window when left out."""
    max_period: Span = 8 * 3600.0
    """Steady windows that arrive together and follow each other make one measurement, up to this length."""
    retention: LongSpan = 30 * DAY
    """How long raw samples are kept after they arrive. Measurements are kept for ever."""
    time_zone: ZoneName | None = None
    """The zone of times that name none, such as Europe/Berlin."""

    @property
    def uses_transients(self) -> bool:
        return self.learn_from == "transients"

    @property
    def settling(self) -> float:
        """The stated time, or its default."""
        return self.settling_time or self.window

    @property
    def step(self) -> float:
        return self.settling / STEPS_TO_SETTLE

    @property
    def window_in_use(self) -> float:
        """With `transients` it only says when a tag is silent or frozen, which is never within a step."""
        return max(self.window, 2 * self.step) if self.uses_transients else self.window

    @property
    def time_between_moves(self) -> float:
        return self.move_every or STEPS_BETWEEN_MOVES * self.step * self.uses_transients

    @model_validator(mode="after")
    def _check_settling_time(self) -> "SteadyStateSettings":
        if self.uses_transients and (self.settling_time or 0) < 0.01:
            raise ValueError(
                "learn_from: transients needs a settling_time of 0.01 s or more. "
                "Give how long the slowest output takes to settle after a move, such as '2 h'."
            )
        if (self.settling_time or 0) > MAX_SETTLING_WINDOWS * self.window_in_use:
            raise ValueError(f"settling_time is past the limit of {MAX_SETTLING_WINDOWS} windows. Lengthen the window.")
        return self
