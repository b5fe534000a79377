"""[field], [sensors], [targets] and [candidates]."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from dsnsim.core.units import compass_heading, quantity, unit_of
from dsnsim.files.windows import read_windows
from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.common import FileKeys, PlaceOptions, one_of, only_beside_a_file
from dsnsim.scenario.keys.values import Section

MAINS = "mains"


def _directions(value: Any) -> int | str:
    if value == "free" or (type(value) is int and 1 <= value <= 360):
        return value
    raise ValueError('is not a number of sectors. Write a whole number from 1 to 360, or "free".')


def _heading(value: Any) -> float | str:
    if value == "random":
        return value
    named = compass_heading(value) if isinstance(value, str) else None
    return quantity(value, "degree") % 360 if named is None else named


def _battery(value: Any, info: ValidationInfo) -> float | str:
    if isinstance(value, str) and value.strip().lower() == MAINS:
        return MAINS
    if isinstance(value, str) and not unit_of(value) and not any(map(str.isdigit, value)):
        raise ValueError('is not an energy. Write a number, in Wh or J, or "mains".')
    if (energy := quantity(value, "J", (info.context or {}).get("voltage"))) < 0:
        raise ValueError("is too small. Make it at least 0.")
    return energy


def _hours(value: Any) -> str:
    text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
    read_windows(text)
    return text


def _demand(value: Any) -> float | list[int]:
    if isinstance(value, list | tuple):
        if len(value) != 2 or any(type(q) is not int for q in value) or not 0 <= value[0] <= value[1] <= 1e6:
            raise ValueError("is not a range of demands. Write two whole numbers, the lower first: [1, 6].")
        return list(value)
    if not 0 < (demand := quantity(value, "")) <= 1e9:
        raise ValueError("is out of range. Make it more than 0 and at most 1e9.")
    return demand


def _priority(value: Any) -> float | str:
    if value != "random" and quantity(value, "") < 0:
        raise ValueError('is too small. Make it at least 0, or "random".')
    return value if value == "random" else quantity(value, "")


Directions = Annotated[Any, PlainValidator(_directions)]
Heading = Annotated[Any, PlainValidator(_heading)]
Battery = Annotated[Any, PlainValidator(_battery)]


class Area(Section):
    width: v.Length
    height: v.Length
    origin: tuple[v.Coordinate, v.Coordinate] = (0.0, 0.0)

    def grid_shape(self, cell: float) -> tuple[int, int]:
        """The rows and columns of the cells whose centres lie in the field."""
        rows, columns = (max(1, int(min(side / cell, 1e100) + 0.5 + 1e-9)) for side in (self.height, self.width))
        return rows, columns


class FieldKeys(PlaceOptions):
    width: v.Length | None = None
    height: v.Length | None = None
    origin: tuple[v.Coordinate, v.Coordinate] = (0.0, 0.0)
    boundary: str | None = None

    @property
    def file(self) -> str | None:
        return self.boundary

    @property
    def rectangle(self) -> Area | None:
        if self.width is None or self.height is None:
            return None
        return Area(width=self.width, height=self.height, origin=self.origin)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        only_beside_a_file(self, "boundary")
        for side in ("width", "height"):
            one_of(self, side, "boundary", required=True)
        if self.boundary is not None and any(self.origin):
            raise ValueError("has both origin and boundary. Keep one.")
        return self


class RangeShare(Section):
    range: v.Length
    share: v.PositiveShare


def check_range_shares(ranges: tuple[RangeShare, ...] | None) -> None:
    if ranges is not None and abs(sum(part.share for part in ranges) - 1) > 0.015:
        raise ValueError("has ranges whose shares do not add up to 1. Correct them.")


class Sensors(PlaceOptions, FileKeys):
    count: v.Count | None = None
    near_targets: v.Length | None = None
    range: v.Length | None = None
    ranges: tuple[RangeShare, ...] | None = None
    fov: v.ViewAngle = 360.0
    directions: Directions = 1
    heading: Heading = 0.0
    battery: Battery = 72_000.0
    voltage: v.Volts | None = None
    usable: v.PositiveShare = 1.0
    self_discharge: v.Amount = 0.0
    charge_spread: v.Share = 0.0
    cost: v.Amount = 1.0

    @model_validator(mode="before")
    @classmethod
    def _sectors_tile_the_disc(cls, data: Any) -> Any:
        if isinstance(data, dict) and type(data.get("directions")) is int and 0 < data["directions"] <= 360:
            return {"fov": 360 / data["directions"], **data}
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        one_of(self, "count", "file")
        one_of(self, "range", "ranges")
        one_of(self, "file", "near_targets")
        check_range_shares(self.ranges)
        return self


class Targets(PlaceOptions, FileKeys):
    count: v.PositiveCount | None = None
    grid: v.Length | None = None
    margin: Annotated[v.Share, Field(lt=0.5)] = 0.0
    demand: Annotated[Any, PlainValidator(_demand)] = 1.0
    utility: Literal["count", "quadratic"] = "count"
    cap_demand: bool = False
    priority: Annotated[Any, PlainValidator(_priority)] = None
    alpha: v.Amount = 2.0
    beta: v.Amount = 0.1
    hours: Annotated[Any, PlainValidator(_hours)] = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        one_of(self, "count", "file", "grid")
        if self.priority is not None and self.demand != 1:
            raise ValueError("has both demand and priority, which sets the demand. Keep one.")
        return self


class Candidates(PlaceOptions, FileKeys):
    grid: v.Length | None = None
    devices: Annotated[tuple[str, ...], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        one_of(self, "file", "grid")
        return self
