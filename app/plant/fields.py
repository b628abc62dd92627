"""Building blocks of the definition's schema."""

import re
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainSerializer,
    Tag,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from app.plant import limits
from app.plant.synonyms import suggest_key

NAME_PATTERN = r"[^\W\d]\w*"


def _check_name(name: str) -> str:
    if len(name) > 64 or not re.fullmatch(NAME_PATTERN, name):
        raise ValueError(
            "A name has at most 64 letters, digits and underscores, and starts with no digit. "
            "Put a historian's name for it in `tag`."
        )
    return name


def _check_text(text: str) -> str:
    if re.search("[\x00\ud800-\udfff]", text):
        raise ValueError("Remove the NUL or broken Unicode character.")
    return text


def _check_magnitude(number: float) -> float:
    if abs(number) > limits.MAX_MAGNITUDE:
        raise ValueError(f"Give a number no larger than the limit of {limits.MAX_MAGNITUDE:g}.")
    return number


def _whole_float_to_int(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _number_to_text(value: Any) -> Any:
    return repr(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


Name = Annotated[str, AfterValidator(_check_name)]
Label = Annotated[str, Field(max_length=200), AfterValidator(_check_text)]
Text = Annotated[str, Field(max_length=2000), AfterValidator(_check_text)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False), AfterValidator(_check_magnitude)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0), AfterValidator(_check_magnitude)]
NonNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0), AfterValidator(_check_magnitude)]
Flag = Annotated[bool, Field(strict=True)]
Risk = Annotated[float, Field(strict=True, ge=1e-6, le=0.5)]
Expression = Annotated[
    str,
    Field(max_length=limits.MAX_EXPRESSION_LENGTH),
    AfterValidator(_check_text),
    BeforeValidator(_number_to_text, json_schema_input_type=str | float),
]
WHOLE = BeforeValidator(_whole_float_to_int)
Size = Annotated[int, Field(strict=True, ge=1, le=limits.MAX_VECTOR_SIZE), WHOLE]


def _shape_of(value: Any) -> str:
    return "a list" if isinstance(value, list) else "a number"


def per_element(item: Any) -> Any:
    """One for all of a vector's elements, or a list of one each. Only the form that was given is found fault with."""
    listed = Annotated[list[item], Field(max_length=limits.MAX_VECTOR_SIZE), Tag("a list")]
    return Annotated[Annotated[item, Tag("a number")] | listed, Discriminator(_shape_of)]


def _check_noise(value: Any, as_number: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, str) and value.endswith("%"):
        if not re.fullmatch(r"\d{1,2}(\.\d{1,12})? ?%", value, re.ASCII):
            raise ValueError("Give a share of the reading below 100%, with a decimal point, as in 0.3%.")
        return value
    return as_number(value)


_NOISE_SCHEMA = {"anyOf": [{"type": "number", "minimum": 0}, {"type": "string", "pattern": r"^\d\d?(\.\d+)? ?%$"}]}
_Noise = Annotated[
    NonNegative,
    WrapValidator(_check_noise),
    PlainSerializer(lambda value: value),
    WithJsonSchema(_NOISE_SCHEMA),
]
if TYPE_CHECKING:
    NumberEach = float | list[float]
    PositiveEach = float | list[float]
    NonNegativeEach = float | list[float]
    NoiseEach = float | str | list[float | str]
else:
    NumberEach, PositiveEach, NonNegativeEach, NoiseEach = map(per_element, (Number, Positive, NonNegative, _Noise))

Value = float | list[float]
"""A scalar's number, or a vector's list."""


class Section(BaseModel):
    """A part of the definition. It refuses unknown keys and offers the nearest valid one."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if data is None:  # YAML's `X_A:` with nothing after it
            return {}
        if isinstance(data, dict):
            unknown = [str(key).encode(errors="replace").decode() for key in data if key not in cls.model_fields]
            if unknown:
                raise ValidationError.from_exception_data(cls.__name__, [cls._unknown(key) for key in unknown[:10]])
        return data

    @classmethod
    def _unknown(cls, key: str) -> InitErrorDetails:
        error = PydanticCustomError("unknown_key", "Unknown key. {hint}", {"hint": suggest_key(key, cls.model_fields)})
        return InitErrorDetails(type=error, loc=(key,), input=key)
