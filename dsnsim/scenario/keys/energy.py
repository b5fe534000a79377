"""[switching] and [harvest]."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dsnsim.core.units import DAY_S
from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.common import RequiredFile
from dsnsim.scenario.keys.values import Section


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
    period: v.Span = DAY_S
    daylight: v.Span = DAY_S / 2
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


class WeatherHarvest(_Harvest, RequiredFile):
    kind: Literal["weather"] = "weather"
    panel: v.Watts
    tilt: Annotated[v.Degrees, Field(ge=0, le=90)] = 0.0
    azimuth: Annotated[v.Degrees, Field(ge=0, le=360)] = 180.0
    efficiency: v.PositiveShare = 0.8
    utc_offset: Annotated[float, Field(ge=-12, le=14, strict=True)] | None = None
    stamps: Literal["start", "end"] | None = None


Harvest = ConstantHarvest | CycleHarvest | TraceHarvest | WeatherHarvest
