"""[field], [sensors], [targets] and [candidates]."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from dsnsim.core.units import compass_heading, quantity, unit_of
from dsnsim.files.windows import looks_like_windows, read_schedule
from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.cameras import Density, Height, PinholeAngle, Pixels, Tilt
from dsnsim.scenario.keys.common import FileKeys, PlaceOptions, one_of, only_beside_a_file
from dsnsim.scenario.keys.levels import LevelList, refuse_range_beside_levels
from dsnsim.scenario.keys.meaning import Meaning, burdens, helps, neutral
from dsnsim.scenario.keys.values import Section

MAINS = "mains"
Layout = Literal["uniform", "grid", "hexagonal", "normal"]
LATTICES = ("grid", "hexagonal")  # the layouts that leave nothing to chance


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
    parts = list(map(str, value)) if isinstance(value, list) else [str(value)]
    text = (", " if all(map(looks_like_windows, parts)) else "; ").join(parts)  # one's days must not reach the next
    read_schedule(text)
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
    """A rectangle on the map."""

    width: v.Length
    height: v.Length
    origin: tuple[v.Coordinate, v.Coordinate] = (0.0, 0.0)

    def grid_shape(self, cell: float) -> tuple[int, int]:
        """The rows and columns of the cells whose centres lie in the field."""
        rows, columns = (max(1, int(min(side / cell, 1e100) + 0.5 + 1e-9)) for side in (self.height, self.width))
        return rows, columns


class FieldKeys(PlaceOptions):
    """[field]."""

    width: Annotated[v.Length | None, burdens("Field width")] = None
    height: Annotated[v.Length | None, burdens("Field height")] = None
    origin: Annotated[tuple[v.Coordinate, v.Coordinate], neutral("Field origin")] = (0.0, 0.0)
    boundary: Annotated[str | None, Meaning("Boundary")] = None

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
    """One part of a mix of ranges."""

    range: Annotated[v.Length, helps("Sensors ranges range")]
    share: Annotated[v.PositiveShare, neutral("Sensors ranges share")]


def check_range_shares(ranges: tuple[RangeShare, ...] | None) -> None:
    if ranges is not None and abs(sum(part.share for part in ranges) - 1) > 0.015:
        raise ValueError("has ranges whose shares do not add up to 1. Correct them.")


class Sensors(PlaceOptions, FileKeys):
    """[sensors]."""

    count: Annotated[v.Count | None, helps("Sensors")] = None
    layout: Annotated[Layout | None, Meaning("Layout of the sensors")] = None
    near_targets: Annotated[v.Length | None, neutral("Placement distance from targets")] = None
    range: Annotated[v.Length | None, helps("Sensing range")] = None
    ranges: Annotated[tuple[RangeShare, ...] | None, Meaning("Mix of sensing ranges")] = None
    levels: Annotated[LevelList | None, Meaning("Levels")] = None
    fov: Annotated[v.ViewAngle, helps("Field of view")] = 360.0
    directions: Annotated[Directions, helps("Directions", "count")] = 1
    heading: Annotated[Heading, neutral("Heading", "degrees")] = 0.0
    height: Annotated[Height | None, neutral("Sensor height")] = None
    tilt: Annotated[Tilt | None, neutral("Tilt")] = None
    vfov: Annotated[PinholeAngle | None, helps("Vertical field of view")] = None
    pixels: Annotated[Pixels | None, helps("Pixels across the picture")] = None
    battery: Annotated[Battery, helps("Battery capacity", "J")] = 72_000.0
    voltage: Annotated[v.Volts | None, helps("Battery voltage")] = None
    usable: Annotated[v.PositiveShare, helps("Usable share of the battery")] = 1.0
    self_discharge: Annotated[v.Amount, burdens("Self-discharge per year")] = 0.0
    charge_spread: Annotated[v.Share, burdens("Spread of initial charge")] = 0.0
    cost: Annotated[v.Amount, neutral("Sensors cost")] = 1.0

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
        refuse_range_beside_levels(self)
        one_of(self, "file", "near_targets", "layout")
        check_range_shares(self.ranges)
        return self


class Targets(PlaceOptions, FileKeys):
    """[targets]."""

    count: Annotated[v.PositiveCount | None, burdens("Targets")] = None
    layout: Annotated[Layout | None, Meaning("Layout of the targets")] = None
    grid: Annotated[v.Length | None, burdens("Grid cell size")] = None
    margin: Annotated[v.Share, Field(lt=0.5), burdens("Targets margin")] = 0.0
    demand: Annotated[Any, PlainValidator(_demand), burdens("Demand per target")] = 1.0
    detection: Annotated[v.PositiveShare | None, burdens("Detection chance asked")] = None
    utility: Literal["count", "quadratic"] = "count"
    cap_demand: bool = False
    priority: Annotated[Any, PlainValidator(_priority), burdens("Targets priority")] = None
    alpha: Annotated[v.Amount, burdens("Targets alpha")] = 2.0
    beta: Annotated[v.Amount, burdens("Targets beta")] = 0.1
    hours: Annotated[Any, PlainValidator(_hours), Meaning("Working hours")] = None
    height: Annotated[Height | None, neutral("Target height")] = None
    pixels_per_m: Annotated[Density | None, burdens("Pixel density needed", "pixels/m")] = None

    @property
    def asks_for_chances(self) -> bool:
        return self.detection is not None or (self.columns or {}).get("detection", "") != ""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        one_of(self, "count", "file", "grid")
        one_of(self, "file", "grid", "layout")
        if self.priority is not None and self.demand != 1:
            raise ValueError("has both demand and priority, which sets the demand. Keep one.")
        return self


class Candidates(PlaceOptions, FileKeys):
    """[candidates]."""

    grid: Annotated[v.Length | None, neutral("Candidates grid")] = None
    devices: Annotated[tuple[str, ...], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        one_of(self, "file", "grid")
        return self
