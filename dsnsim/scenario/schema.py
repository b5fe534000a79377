"""The scenario's keys, their defaults and the rules between them. docs/scenario.md is the manual."""

import codecs
import math
from datetime import date
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, field_validator, model_validator

from dsnsim.core.errors import InputError, suggestion
from dsnsim.scenario import values as v
from dsnsim.scenario.presets import POWER_PRESETS
from dsnsim.scenario.units import compass_heading, quantity
from dsnsim.scenario.values import Section


class LatLon(NamedTuple):
    lat: float
    lon: float


def _place(value: Any) -> tuple[float, float] | LatLon | str:
    if value in ("centre", "center"):
        return "centre"
    if isinstance(value, dict) and set(value) == {"lat", "lon"}:
        place = LatLon(quantity(value["lat"], ""), quantity(value["lon"], ""))
        if abs(place.lat) > 90 or abs(place.lon) > 180:
            raise ValueError("is not on Earth. Keep lat within ±90 and lon within ±180.")
        return place
    if isinstance(value, list | tuple) and len(value) == 2:
        return quantity(value[0], "m"), quantity(value[1], "m")
    raise ValueError('is not a place. Write [x, y], { lat = …, lon = … } or "centre".')


def _as_places(value: Any) -> Any:
    several = isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple | dict)
    return value if several else [value]


def _directions(value: Any) -> int | str:
    if value == "free" or (type(value) is int and 1 <= value <= 360):
        return value
    raise ValueError('is not a number of sectors. Write a whole number from 1 to 360, or "free".')


def _heading(value: Any) -> float | str:
    if value == "random":
        return value
    named = compass_heading(value) if isinstance(value, str) else None
    return quantity(value, "degree") % 360 if named is None else named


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


def _plain_place(place: Any) -> Any:
    return place._asdict() if isinstance(place, LatLon) else place


Place = Annotated[Any, PlainValidator(_place), PlainSerializer(_plain_place)]
DateText = Annotated[str, BeforeValidator(lambda day: day.isoformat() if isinstance(day, date) else day)]


def _one_of(section: Section, *keys: str, required: bool = False) -> None:
    given = [key for key in keys if getattr(section, key) is not None]
    if len(given) > 1:
        raise ValueError(f"has both {given[0]} and {given[1]}. Keep one.")
    if required and not given:
        raise ValueError(f"needs {' or '.join(keys)}. Add one.")


class FileKeys(Section):
    """The keys of any table that can name a file."""

    file: str | None = None
    columns: dict[str, str | int] | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "a".encode(codecs.lookup(name).name)
        except (LookupError, ValueError):
            raise ValueError('is not a known encoding. Use a name such as "utf-8" or "cp1252".') from None
        return name


class RequiredFile(FileKeys):
    file: str


class Area(Section):
    width: v.Length
    height: v.Length
    origin: tuple[v.Coordinate, v.Coordinate] = (0.0, 0.0)

    def grid_shape(self, cell: float) -> tuple[int, int]:
        """The rows and columns of the cells whose centres lie in the field."""
        rows, columns = (max(1, int(min(side / cell, 1e100) + 0.5 + 1e-9)) for side in (self.height, self.width))
        return rows, columns


class RangeShare(Section):
    range: v.Length
    share: v.PositiveShare


class Sensors(FileKeys):
    count: v.PositiveCount | None = None
    near_targets: v.Length | None = None
    range: v.Length | None = None
    ranges: tuple[RangeShare, ...] | None = None
    fov: v.ViewAngle = 360.0
    directions: Annotated[Any, PlainValidator(_directions)] = 1
    heading: Annotated[Any, PlainValidator(_heading)] = 0.0
    battery: v.Joules = 72_000.0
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
        _one_of(self, "count", "file")
        _one_of(self, "range", "ranges")
        _one_of(self, "file", "near_targets")
        if self.ranges is not None and abs(sum(part.share for part in self.ranges) - 1) > 0.015:
            raise ValueError("has ranges whose shares do not add up to 1. Correct them.")
        return self


class Targets(FileKeys):
    count: v.PositiveCount | None = None
    grid: v.Length | None = None
    margin: Annotated[v.Share, Field(lt=0.5)] = 0.0
    demand: Annotated[Any, PlainValidator(_demand)] = 1.0
    utility: Literal["count", "quadratic"] = "count"
    cap_demand: bool = False
    priority: Annotated[Any, PlainValidator(_priority)] = None
    alpha: v.Amount = 2.0
    beta: v.Amount = 0.1

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _one_of(self, "count", "file", "grid")
        if self.priority is not None and self.demand != 1:
            raise ValueError("has both demand and priority, which sets the demand. Keep one.")
        return self


class Power(Section):
    preset: str = "camera"
    active: v.Watts = POWER_PRESETS["camera"][0]
    idle: v.Watts = POWER_PRESETS["camera"][1]
    sleep: v.Watts = POWER_PRESETS["camera"][2]

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, data: Any) -> Any:
        if not isinstance(data, dict) or "preset" not in data:
            return data
        if (name := str(data["preset"])) not in POWER_PRESETS:
            raise ValueError(f'has the unknown preset "{name}". {suggestion(name, POWER_PRESETS)}')
        return dict(zip(("active", "idle", "sleep"), POWER_PRESETS[name], strict=True)) | data


class Network(Section):
    base_station: Annotated[tuple[Place, ...], BeforeValidator(_as_places)] = ("centre",)
    range: v.Length | None = None
    routing: Literal["distance", "hops", "energy", "direct"] = "distance"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.range is None and self.routing != "direct":
            raise ValueError('needs range, the longest link. Add it, or set routing = "direct".')
        return self


class Radio(Section):
    bit_rate: v.BitRate = 4150.0
    electronics: v.JoulesPerBit = 50e-9
    free_space: v.JoulesPerBitM2 = 10e-12
    multipath: v.JoulesPerBitM4 = 0.0013e-12


class Switching(Section):
    wake_energy: v.Joules = 0.0
    turn_energy: v.JoulesPerDegree = 0.0
    turn_time: v.SecondsPerDegree = 0.0


class _Harvest(Section):
    restart: Annotated[v.Share, Field(ge=0.001)] = 0.1


class ConstantHarvest(_Harvest):
    kind: Literal["constant"] = "constant"
    power: v.Watts


class CycleHarvest(_Harvest):
    kind: Literal["cycle"] = "cycle"
    power: v.Watts
    period: v.Span = 86_400.0
    daylight: v.Span = 43_200.0
    sunrise: v.Seconds = 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.daylight >= self.period or self.sunrise >= self.period:
            raise ValueError("has a daylight or sunrise as long as its period. Shorten it.")
        return self


class TraceHarvest(_Harvest, RequiredFile):
    kind: Literal["trace"] = "trace"
    scale: v.Amount = 1.0
    period: v.Span | None = None


class Policy(Section):
    solver: str = "greedy"
    round: v.Span = 600.0
    on_failure: Literal["resolve", "repair", "wait"] = "resolve"
    detection_delay: v.Seconds = 0.0
    wake_delay: v.Seconds = 0.0
    standby: v.Count = 0


class Stop(Section):
    when: Literal["coverage_lost", "all_dead", "first_death"] = "coverage_lost"
    coverage: v.PositiveShare = 1.0
    horizon: v.Span | None = None


class _Repairable(Section):
    repair: v.Span | None = None
    repair_distribution: Literal["fixed", "exponential"] = "fixed"


class Exponential(_Repairable):
    kind: Literal["exponential"] = "exponential"
    mean: v.Span
    active_factor: v.Amount = 1.0


class Weibull(_Repairable):
    kind: Literal["weibull"] = "weibull"
    shape: Annotated[v.Amount, Field(ge=0.05, le=100)]
    scale: v.Span
    active_factor: v.Amount = 1.0


class Survival(RequiredFile):
    kind: Literal["survival"] = "survival"


class ScriptedEvent(Section):
    sensor: v.Id
    time: v.Seconds
    repair: v.Span | None = None


class Scripted(Section):
    kind: Literal["scripted"] = "scripted"
    events: tuple[ScriptedEvent, ...]


class OutageLog(RequiredFile):
    kind: Literal["log"] = "log"
    start: DateText | None = None


class Regional(_Repairable):
    kind: Literal["regional"] = "regional"
    radius: v.Length
    time: v.Seconds | None = None
    mean: v.Span | None = None
    centre: Place | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _one_of(self, "time", "mean", required=True)
        return self


class Adversary(_Repairable):
    kind: Literal["adversary"] = "adversary"
    interval: v.Span
    count: v.PositiveCount | None = None


Failure = Exponential | Weibull | Survival | Scripted | OutageLog | Regional | Adversary
Harvest = ConstantHarvest | CycleHarvest | TraceHarvest


class Limits(Section):
    sensors: v.PositiveCount = 1_000_000
    targets: v.PositiveCount = 1_000_000
    cells: v.PositiveCount = 10_000_000
    pairs: v.PositiveCount = 100_000_000
    links: v.PositiveCount = 20_000_000
    rounds: v.PositiveCount = 2_000_000
    file_bytes: v.PositiveCount = 200_000_000
    runs: v.PositiveCount = 1_000_000

    def enforce(self, name: str, amount: float, cause: str, way_out: str) -> None:
        """`cause` is a sentence's start, with {} where the amount goes."""
        limit = getattr(self, name)
        if amount > limit:
            shown = f"{amount:,.0f}" if amount < 1e15 else f"{amount:.2g}"
            head, _, tail = cause.rpartition("{}")
            raise InputError(f"{head}{shown}{tail}, over the limit of {limit:,}. {way_out}, or raise limits.{name}.")

    def enforce_cells(self, field: Area, cell: float, source: str) -> None:
        cause = f"{source}: targets.grid = {cell:g} m makes {{}} cells"
        self.enforce("cells", float(math.prod(field.grid_shape(cell))), cause, "Use larger cells")


class StudyPlan(Section):
    solvers: tuple[str, ...] | None = None
    runs: v.PositiveCount = 10
    baseline: str | None = None
    mode: Literal["lifetime", "solve"] = "lifetime"
    metric: Literal[
        "auto", "lifetime", "covered", "availability", "first_gap", "first_death", "half_death", "last_death"
    ] = "auto"
    vary: dict[str, Any] = Field(default_factory=dict)


class Settings(Section):
    seed: v.Count = 1
    field: Area | None = None
    sensors: Sensors = Field(default_factory=Sensors)
    targets: Targets = Field(default_factory=Targets)
    coverage: RequiredFile | None = None
    power: Power = Field(default_factory=Power)
    network: Network | None = None
    radio: Radio | None = None
    switching: Switching = Field(default_factory=Switching)
    harvest: Annotated[Harvest, Field(discriminator="kind")] | None = None
    policy: Policy = Field(default_factory=Policy)
    stop: Stop = Field(default_factory=Stop)
    failures: tuple[Annotated[Failure, Field(discriminator="kind")], ...] = ()
    solvers: dict[str, dict[str, Any]] = Field(default_factory=dict)
    limits: Limits = Field(default_factory=Limits)
    study: StudyPlan | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        sensors, targets = self.sensors, self.targets
        if self.coverage is None:
            if sensors.count is None and sensors.file is None:
                raise ValueError("[sensors] needs count or file. Add one.")
            if targets.count is None and targets.file is None and targets.grid is None:
                raise ValueError("[targets] needs count, file or grid. Add one.")
            if self.field is None and sensors.file is None and targets.file is None:
                raise ValueError("[field] is missing, and random placement needs it. Add width and height.")
        elif targets.grid is not None or targets.utility != "count" or sensors.near_targets is not None:
            raise ValueError(
                "[coverage] replaces geometry. Remove targets.grid, targets.utility and sensors.near_targets."
            )
        if self.radio is not None and self.network is None:
            raise ValueError("[radio] needs distances to a base station. Add [network] with base_station.")
        if self.harvest is not None and self.stop.horizon is None:
            raise ValueError('[harvest] can keep a network alive for ever. Add stop.horizon, such as "30 d".')
        return self
