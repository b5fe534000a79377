"""The kinds of value that scenario keys take, and pydantic's complaints turned into plain errors."""

import json
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, ValidationError, ValidationInfo

from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.units import quantity


class Section(BaseModel):
    """A table of a scenario: closed to unknown keys, and immutable."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


@dataclass(frozen=True)
class _Conversion:
    """Brings a quantity to one unit."""

    unit: str
    may_be_infinite: bool = False

    def __call__(self, value: object, info: ValidationInfo) -> float:
        if self.may_be_infinite and is_infinite(value):
            return math.inf
        return quantity(value, self.unit, (info.context or {}).get("voltage"))


def is_infinite(value: object) -> bool:
    """As a number, or as text with or without a unit."""
    if isinstance(value, str):
        return bool(re.fullmatch(r"(?i)\s*\+?(inf|infinity|infinite|never|∞)( [a-z]+)?\s*", value))
    return isinstance(value, float) and value == math.inf


def _measured_in(unit: str) -> BeforeValidator:
    return BeforeValidator(_Conversion(unit))


def _whole(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("is not a whole number. Write one, such as 3.")
    return value


def unit_read_by(validator: object) -> str | None:
    """As a label shows it. None for a plain number, and for any other part of an annotation."""
    read = getattr(validator, "func", None)
    if isinstance(read, _Conversion):
        return {"degree": "degrees", "": None}.get(read.unit, read.unit)
    return "count" if read is _whole else None


Coordinate = Annotated[float, _measured_in("m"), Field(ge=-1e9, le=1e9)]
Length = Annotated[float, _measured_in("m"), Field(gt=0, le=1e12)]
LengthOrZero = Annotated[float, _measured_in("m"), Field(ge=0, le=1e12)]
Seconds = Annotated[float, _measured_in("s"), Field(ge=0)]
Span = Annotated[float, _measured_in("s"), Field(gt=0)]
# The wait for something that may never come. JSON has no infinity, so it is dumped as text.
_OR_NEVER = BeforeValidator(_Conversion("s", may_be_infinite=True))
_AS_TEXT = PlainSerializer(lambda wait: "inf" if math.isinf(wait) else wait, when_used="json")
SecondsOrNever = Annotated[float, Field(ge=0, allow_inf_nan=True), _OR_NEVER, _AS_TEXT]
SpanOrNever = Annotated[float, Field(gt=0, allow_inf_nan=True), _OR_NEVER, _AS_TEXT]
Joules = Annotated[float, _measured_in("J"), Field(ge=0)]
Watts = Annotated[float, _measured_in("W"), Field(ge=0)]
Volts = Annotated[float, _measured_in("V"), Field(gt=0)]
Degrees = Annotated[float, _measured_in("degree")]
ViewAngle = Annotated[float, _measured_in("degree"), Field(gt=0, le=360)]
BitRate = Annotated[float, _measured_in("bit/s"), Field(ge=0)]
JoulesPerBit = Annotated[float, _measured_in("J/bit"), Field(ge=0)]
JoulesPerBitM2 = Annotated[float, _measured_in("J/bit/m^2"), Field(ge=0)]
JoulesPerBitM4 = Annotated[float, _measured_in("J/bit/m^4"), Field(ge=0)]
JoulesPerDegree = Annotated[float, _measured_in("J/degree"), Field(ge=0)]
SecondsPerDegree = Annotated[float, _measured_in("s/degree"), Field(ge=0)]
Amount = Annotated[float, _measured_in(""), Field(ge=0)]
Share = Annotated[float, _measured_in(""), Field(ge=0, le=1)]
PositiveShare = Annotated[float, _measured_in(""), Field(gt=0, le=1)]
Count = Annotated[int, BeforeValidator(_whole), Field(ge=0, lt=2**63)]
PositiveCount = Annotated[int, BeforeValidator(_whole), Field(ge=1, lt=2**63)]
Id = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]

Model = TypeVar("Model", bound=BaseModel)

_COMPLAINTS: dict[str, Callable[[dict[str, Any]], str]] = {
    "greater_than": lambda limits: f"is too small. Make it more than {limits['gt']:g}.",
    "greater_than_equal": lambda limits: f"is too small. Make it at least {limits['ge']:g}.",
    "less_than": lambda limits: f"is too large. Make it less than {limits['lt']:g}.",
    "less_than_equal": lambda limits: f"is too large. Make it at most {limits['le']:g}.",
    "literal_error": lambda limits: f"is not a known choice. Use {limits['expected']}.".replace("'", '"'),
    "value_error": lambda limits: str(limits["error"]),
    "model_type": lambda _: "is not a table. Write it under a [heading], or as { key = value }.",
    "tuple_type": lambda _: "is not a list. Write it in [brackets], or under a [[doubled heading]].",
}


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)


def _locate(model: type[BaseModel], location: tuple[int | str, ...]) -> tuple[list[str], list[str]]:
    """The key that an error's location means, and the keys allowed beside its last part."""
    parts: list[str] = []
    candidates, allowed, is_name = [model], [], False
    for part in location:
        if is_name:  # the user's own, as in devices.NAME
            parts.append(str(part))
            is_name = False
            continue
        tagged = [m for m in candidates if "kind" in m.model_fields and m.model_fields["kind"].default == part]
        if tagged:  # pydantic puts a union's tag in the location
            candidates = tagged
            continue
        parts.append(str(part))
        if isinstance(part, str) and candidates:
            fields = candidates[0].model_fields
            allowed = list(fields)
            candidates = list(models_in(fields[part].annotation)) if part in fields else []
            is_name = part in fields and get_origin(fields[part].annotation) is dict
    return parts, allowed


def _describe(model: type[BaseModel], problem: Any, prefix: str) -> str:
    parts, allowed = _locate(model, problem["loc"])
    key, kind, details = prefix + ".".join(parts), problem["type"], problem.get("ctx", {})
    if kind == "extra_forbidden":
        return f"{key} is not a known key. {suggestion(parts[-1], allowed) if allowed else 'Remove it.'}"
    if kind == "missing":
        return f"{key} is missing. Add it."
    if kind == "union_tag_not_found":
        return f"{key}.kind is missing. Add it."
    if kind == "union_tag_invalid":
        kinds = details["expected_tags"].replace("'", "").split(", ")
        return f'{key}.kind = "{details["tag"]}" is not a known kind. {suggestion(details["tag"], kinds)}'
    complaint = _COMPLAINTS[kind](details) if kind in _COMPLAINTS else f"is not valid. {problem['msg']}."
    if isinstance(problem["input"], dict) or (parts[-1:] == ["loads"] and kind == "value_error"):
        return f"{key} {complaint}".strip()
    return f"{key} = {json.dumps(problem['input'], ensure_ascii=False, default=str)[:80]} {complaint}"


def validate(model: type[Model], data: Any, source: str, prefix: str = "", **context: Any) -> Model:
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        # A misspelt key comes first: it is the likely cause of a missing one.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError("\n".join(f"{source}: {_describe(model, p, prefix)}" for p in problems[:5])) from None
