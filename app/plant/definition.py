"""The plant definition's schema. `app.plant.parsing.parse_definition` is the way in."""

import hashlib
import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic.functional_validators import ModelWrapValidatorHandler

from app.plant import limits
from app.plant.fields import (
    WHOLE,
    Expression,
    Flag,
    Label,
    Name,
    NoiseEach,
    NonNegativeEach,
    Number,
    NumberEach,
    PositiveEach,
    Risk,
    Section,
    Size,
    Text,
    Value,
    per_element,
)
from app.plant.grades import Grade, with_grade
from app.plant.quoting import AS_WRITTEN, without_quotes
from app.plant.signals import DURATION, LongSpan, Signal, SteadyStateSettings, Wait
from app.plant.tuning import Tuning

Mode = Literal["auto", "advisory", "off"]
SWITCHING_KEYS = ("min_run", "min_rest", "start_cost")
PLANT_ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"


@dataclass(frozen=True)
class Range:
    """Of one scalar input, or one element of a vector."""

    lower: float
    upper: float
    max_move: float  # infinite for none
    resolution: float  # 0 for none
    may_stop: bool = False

    @property
    def has_two_levels(self) -> bool:
        """And no third at 0."""
        steps = (self.upper - self.lower) / self.resolution if self.resolution else 0.0
        return 1 <= steps + 1e-9 < 2 and not (self.may_stop and self.lower > 0)

    @property
    def is_a_switch(self) -> bool:
        return self.may_stop or self.has_two_levels

    @property
    def least_running(self) -> float:
        """Of a switch."""
        return min(float(f"{self.lower + self.resolution:.12g}"), self.upper) if self.has_two_levels else self.lower

    def holds(self, value: float) -> bool:
        return self.lower <= value <= self.upper or (self.may_stop and value == 0)


def _check_may_stop(value: Any) -> Any:
    if not isinstance(value, bool) and value != "advisory":
        raise ValueError("Give true, false or advisory.")
    return value


if TYPE_CHECKING:
    MayStopEach = bool | str | list[bool | str]
    WaitEach = float | list[float]
else:
    MayStopEach = per_element(Annotated[Flag | Literal["advisory"], BeforeValidator(_check_may_stop)])
    WaitEach = per_element(Wait)


def _check_lengths(spec: "Input | Output", *keys: str) -> None:
    for key in keys:
        if isinstance(values := getattr(spec, key), list) and len(values) != spec.size:
            wanted = f"{spec.size} numbers, or one for all" if spec.size else f"one number, or add size: {len(values)}"
            raise ValueError(f"{key} is a list of {len(values)}. Give {wanted}.")


def _of_element(value: Any, index: int) -> Any:
    return value[index] if isinstance(value, list) else value


class Input(Signal):
    """Something the service moves. Equal bounds fix it. A vector takes one number for all its elements, or a list."""

    lower: NumberEach
    upper: NumberEach
    max_move: PositiveEach | None = None
    resolution: PositiveEach | None = None
    """Setpoints lie on a grid of this step, counted from `lower`. 1 makes a whole number."""
    size: Size | None = None
    may_stop: MayStopEach = False
    """A unit that is either stopped, at 0, or within its bounds. With `advisory` each start and stop needs approval."""
    min_run: WaitEach = 0.0
    """The least time from a start to the next stop, such as `3 h`."""
    min_rest: WaitEach = 0.0
    """The least time from a stop to the next start."""
    start_cost: NonNegativeEach = 0.0
    """As an amount of the objective: EUR for one in EUR/h, kWh for one in kW."""

    def each(self, key: str) -> list[Any]:
        """That key's value for each element."""
        return [_of_element(getattr(self, key), index) for index in range(self.size or 1)]

    @property
    def ranges(self) -> list[Range]:
        """A unit with one load is taken as an input with two levels, 0 and that load."""
        keys = "lower", "upper", "max_move", "resolution", "may_stop"
        return [
            Range(0.0, upper, math.inf, upper, True)
            if may_stop and 0 < lower == upper
            else Range(lower, upper, max_move or math.inf, resolution or 0.0, bool(may_stop))
            for lower, upper, max_move, resolution, may_stop in zip(*map(self.each, keys), strict=True)
        ]

    @property
    def spans(self) -> Value:
        """One number if all elements have the same."""
        spans = [item.upper - item.lower for item in self.ranges]
        return spans if len(set(spans)) > 1 else spans[0]

    @model_validator(mode="after")
    def _check_bounds(self) -> "Input":
        _check_lengths(self, "lower", "upper", "max_move", "resolution", "may_stop", *SWITCHING_KEYS)
        for item in self.ranges:
            if item.lower > item.upper:
                raise ValueError(f"lower ({item.lower:g}) is above upper ({item.upper:g}). Swap them.")
            largest = min(item.max_move, item.upper - item.lower or math.inf)
            if item.resolution > largest * (1 + 1e-12):
                raise ValueError(f"With a resolution above its max_move or range ({largest:g}) it could never move.")
            if item.may_stop and not (item.lower > 0 or (item.lower == 0 and item.has_two_levels)):
                raise ValueError("With may_stop, 0 means stopped. Give the least load at which it runs as lower.")
        key = next((key for key in SWITCHING_KEYS if any(self.each(key))), None)
        if key and not any(item.is_a_switch for item in self.ranges):
            raise ValueError(f"{key} is for a unit that may stop. Add may_stop: true, or remove it.")
        return self


class Output(Signal):
    """Something measured."""

    noise: NoiseEach | None = None
    """Standard deviation of one measurement, or as in `0.3%` a share of the reading. Estimated when left out."""
    size: Size | None = None
    runs_with: Label | None = None
    """An input with `may_stop`, or one element of it. While that unit is stopped, this counts as 0."""

    def noise_at(self, index: int, reading: Any) -> Any:
        """The stated noise of one element, for a reading or an array of them. 0 if none is stated."""
        noise = _of_element(self.noise, index) or 0.0
        return float(noise[:-1]) / 100 * abs(reading) if isinstance(noise, str) else noise

    def is_exact(self, index: int) -> bool:
        return self.noise is not None and self.noise_at(index, 1.0) == 0

    @model_validator(mode="after")
    def _check_noise(self) -> "Output":
        _check_lengths(self, "noise")
        return self


class Disturbance(Signal):
    """Something measured that the service cannot move."""

    nominal: Number
    lower: Number | None = None
    upper: Number | None = None

    @model_validator(mode="after")
    def _check_range(self) -> "Disturbance":
        given = [value for value in (self.lower, self.nominal, self.upper) if value is not None]
        if given != sorted(given):
            raise ValueError("Give values with lower <= nominal <= upper.")
        return self


class UncertainParameter(Section):
    """A constant of the model that is fitted to the measurements. A list of values makes a vector."""

    value: NumberEach
    sd: PositiveEach
    """How far the true value may be from `value`, as a standard deviation."""
    lower: NumberEach | None = None
    upper: NumberEach | None = None
    unit: Label | None = None
    description: Text | None = None

    @property
    def size(self) -> int | None:
        return len(self.value) if isinstance(self.value, list) else None

    @property
    def elements(self) -> list[tuple[float, ...]]:
        """The value, sd, lower and upper of each."""
        lower = -math.inf if self.lower is None else self.lower
        upper = math.inf if self.upper is None else self.upper
        numbers = self.value, self.sd, lower, upper
        return [tuple(_of_element(number, index) for number in numbers) for index in range(self.size or 1)]

    @model_validator(mode="after")
    def _check_range(self) -> "UncertainParameter":
        if self.size == 0:
            raise ValueError("value is an empty list. Give at least one number.")
        for key in ("sd", "lower", "upper"):
            if isinstance(given := getattr(self, key), list) and len(given) != self.size:
                raise ValueError(f"{key} is a list of {len(given)}. Give one number, or one for each value.")
        if not all(lower <= value <= upper and lower < upper for value, _, lower, upper in self.elements):
            raise ValueError("Give values with lower <= value <= upper, and lower below upper.")
        return self


def _form_of(value: Any) -> str:
    return "a mapping" if isinstance(value, dict | Section) else "a list" if isinstance(value, list) else "one"


Parameter = Annotated[
    Annotated[Number, Tag("one")]
    | Annotated[list[Number], Tag("a list")]
    | Annotated[UncertainParameter, Tag("a mapping")],
    Discriminator(_form_of),
]


class Objective(Section):
    maximize: Expression | None = None
    minimize: Expression | None = None
    name: Label | None = None
    """What reasons and pages call it, in place of its expression."""
    unit: Label | None = None

    @model_validator(mode="after")
    def _check_one_direction(self) -> "Objective":
        if (self.maximize is None) == (self.minimize is None):
            raise ValueError("Give exactly one of maximize and minimize.")
        return self

    @property
    def expression(self) -> str:
        return self.maximize or self.minimize or ""

    @property
    def sign(self) -> float:
        """Turns the objective into a cost, and back."""
        return 1.0 if self.maximize is None else -1.0


class Constraint(Section):
    expression: Expression
    relaxable: Flag = False
    """Whether the limit may be broken on the way to the optimum."""
    rank: Annotated[int, Field(strict=True, ge=1, le=limits.MAX_CONSTRAINTS), WHOLE] = 1
    """When not all limits can be met, the highest number gives way first, and a `relaxable` limit before any."""
    risk: Risk | None = None
    """Overrides `tuning.risk` for this limit."""
    averaged_over: LongSpan | None = None
    """The limit is on the rolling mean over this time, such as `24 h`, and not on each moment."""
    unit: Label | None = None
    description: Text | None = None


class VectorState(Section):
    size: Size
    guess: Number


Numbers = Annotated[list[Number], Field(min_length=1, max_length=limits.MAX_VECTOR_SIZE)]


class SteadyStateModel(Section):
    kind: Literal["steady_state"] = "steady_state"
    states: Annotated[dict[Name, Number | Numbers | VectorState], Field(max_length=limits.MAX_STATES)] = {}
    """Unknowns with their first guesses."""
    define: Annotated[dict[Name, Expression], Field(max_length=limits.MAX_DEFINES)] = {}
    equations: Annotated[list[Expression], Field(max_length=limits.MAX_STATES)] = []
    outputs: dict[Name, Expression]

    @property
    def guesses(self) -> dict[str, Value]:
        return {
            name: [state.guess] * state.size if isinstance(state, VectorState) else state
            for name, state in self.states.items()
        }


def _list_to_vector(value: Any) -> Any:
    is_plain = isinstance(value, list) and all(type(item) in (int, float, str) for item in value)
    return f"[{', '.join(map(str, value))}]" if is_plain else value


InitialValue = Annotated[Expression, BeforeValidator(_list_to_vector, json_schema_input_type=str | float | list[float])]


class BatchModel(Section):
    kind: Literal["batch"]
    stages: Annotated[list[Expression], Field(min_length=1, max_length=limits.MAX_VECTOR_SIZE)]
    """Each stage's duration."""
    steps_per_stage: Annotated[int, Field(strict=True, ge=1, le=limits.MAX_INTEGRATION_STEPS), WHOLE] = 25
    states: Annotated[dict[Name, InitialValue], Field(min_length=1, max_length=limits.MAX_STATES)]
    """Initial values. A list makes a vector."""
    per_stage: Annotated[dict[Name, Numbers], Field(max_length=limits.MAX_STATES)] = {}
    """Constants with a value for each stage."""
    define: Annotated[dict[Name, Expression], Field(max_length=limits.MAX_DEFINES)] = {}
    derivatives: dict[Name, Expression]
    outputs: dict[Name, Expression]


class SimulatorVariable(Section):
    """A variable as a simulator has it: ours is `scale` times the simulator's, plus `offset`."""

    name: Label | Annotated[list[Label], Field(max_length=limits.MAX_VECTOR_SIZE)] | None = None
    """A column's heading, or an FMU's variable. A vector takes a list, and so does a scalar that feeds several."""
    scale: Number = 1.0
    offset: Number = 0.0

    @model_validator(mode="before")
    @classmethod
    def _from_name_alone(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str | list) else data

    @model_validator(mode="after")
    def _check_scale(self) -> "SimulatorVariable":
        if self.scale == 0:
            raise ValueError("A scale of 0 would erase the value. Give another, or leave it out.")
        return self


class TableModel(Section):
    """The cases of a simulator's case study."""

    kind: Literal["table"]
    rows: Annotated[list[dict[str, Any]], Field(max_length=limits.MAX_CASES, fail_fast=True)] | None = None
    """A case gives each input and output by name, in the definition's units. A failed case has null outputs."""
    file: Text | None = None
    """A CSV or xlsx file, which the command line reads into `rows`. The service opens no file."""
    variables: Annotated[dict[Name, SimulatorVariable], Field(max_length=limits.MAX_OUTPUTS)] = {}
    """For those that the file or the FMU calls something else, or has in another unit."""
    sheet: Label | None = None
    """This and the next three settle a file that can be read in more than one way."""
    decimal: Literal["point", "comma"] | None = None
    separator: Label | None = None
    encoding: Label | None = None

    @cached_property
    def digest(self) -> str:
        """Stands for the rows, which are too many to compare at every step."""
        return hashlib.blake2b(json.dumps(self.rows, default=repr).encode(), digest_size=16).hexdigest()


class PlantDefinition(Section):
    id: Annotated[str, Field(pattern=PLANT_ID_PATTERN)]
    description: Text | None = None
    mode: Mode = "auto"
    inputs: Annotated[dict[Name, Input], Field(min_length=1, max_length=limits.MAX_INPUTS)]
    outputs: Annotated[dict[Name, Output], Field(min_length=1, max_length=limits.MAX_OUTPUTS)]
    disturbances: Annotated[dict[Name, Disturbance], Field(max_length=limits.MAX_DISTURBANCES)] = {}
    parameters: Annotated[dict[Name, Parameter], Field(max_length=limits.MAX_PARAMETERS)] = {}
    objective: Objective
    constraints: Annotated[dict[Label, Constraint], Field(max_length=limits.MAX_CONSTRAINTS)] = {}
    start: dict[Name, Number | list[Number]] | None = None
    model: Annotated[SteadyStateModel | BatchModel | TableModel, Field(discriminator="kind")] | None = None
    grades: Annotated[dict[Label, Grade], Field(max_length=limits.MAX_GRADES)] = {}
    """Named patches, of which an operator chooses one."""
    tuning: Tuning = Tuning()
    steady_state: SteadyStateSettings = SteadyStateSettings()
    stale_after: Annotated[float, Field(strict=True, gt=0, le=1e9), DURATION] = 86_400.0
    """With no new data for this long, in seconds or as `8 h`, the plant is stale and its setpoint expires."""

    @property
    def objective_unit(self) -> str | None:
        """The stated one, or that of the output which is the whole objective."""
        output = self.outputs.get(self.objective.expression.strip())
        return self.objective.unit or (output.unit if output else None)

    @property
    def uncertain(self) -> dict[str, UncertainParameter]:
        return {name: spec for name, spec in self.parameters.items() if isinstance(spec, UncertainParameter)}

    def in_grade(self, name: str | None) -> "PlantDefinition":
        """With that grade's patch applied, or with none. Raises DefinitionError if there is no such grade."""
        return PlantDefinition.model_validate(with_grade(self.model_dump(exclude_unset=True), name))

    @model_validator(mode="before")
    @classmethod
    def _fill_shorthand(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        # An empty YAML section arrives as None.
        may_be_empty = ("disturbances", "parameters", "constraints", "grades")
        data = {k: v for k, v in data.items() if v is not None or k not in may_be_empty}
        if isinstance(data.get("model"), dict) and "kind" not in data["model"]:
            is_table = "rows" in data["model"] or "file" in data["model"]
            data["model"] = {"kind": "table" if is_table else "steady_state", **data["model"]}
        return data

    @model_validator(mode="wrap")
    @classmethod
    def _accept_quoted_numbers(
        cls, data: Any, validate: ModelWrapValidatorHandler["PlantDefinition"], info: ValidationInfo
    ) -> "PlantDefinition":
        try:
            return validate(data)
        except ValidationError as error:
            if info.context == AS_WRITTEN or (mended := without_quotes(data, error)) is data:
                raise
        return validate(mended)
