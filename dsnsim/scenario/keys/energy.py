"""[switching] and [harvest]."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dsnsim.core.units import DAY_S
from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.common import RequiredFile
from dsnsim.scenario.keys.meaning import burdens, helps, neutral
from dsnsim.scenario.keys.values import Section

UtcOffset = Annotated[float, Field(ge=-12, le=14, strict=True)]


class Switching(Section):
    """[switching]."""

    wake_energy: Annotated[v.Joules, burdens("Energy to wake")] = 0.0
    turn_energy: Annotated[v.JoulesPerDegree, burdens("Energy to turn")] = 0.0
    turn_time: Annotated[v.SecondsPerDegree, burdens("Time to turn")] = 0.0


class _Harvest(Section):
    """What every kind of [harvest] has."""

    restart: Annotated[v.Share, Field(ge=0.001), neutral("Share of charge to restart")] = 0.1


class ConstantHarvest(_Harvest):
    """The same power at all times."""

    kind: Literal["constant"] = "constant"
    power: Annotated[v.Watts, helps("Harvested power")]


class CycleHarvest(_Harvest):
    """A square wave of day and night."""

    kind: Literal["cycle"] = "cycle"
    power: Annotated[v.Watts, helps("Harvested power")]
    period: Annotated[v.Span, neutral("Harvest period")] = DAY_S
    daylight: Annotated[v.Span, helps("Daylight")] = DAY_S / 2
    sunrise: Annotated[v.Seconds, neutral("Sunrise")] = 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.daylight >= self.period or self.sunrise >= self.period:
            raise ValueError("has a daylight or sunrise as long as its period. Shorten it.")
        return self


class TraceHarvest(_Harvest, RequiredFile):
    """Power by time, from a file."""

    kind: Literal["trace"] = "trace"
    scale: Annotated[v.Amount, helps("Harvest scale")] = 1.0
    period: Annotated[v.Span | None, neutral("Harvest period")] = None


class WeatherHarvest(_Harvest, RequiredFile):
    """A solar panel under a weather file."""

    kind: Literal["weather"] = "weather"
    panel: Annotated[v.Watts, helps("Panel rating")]
    tilt: Annotated[v.Degrees, Field(ge=0, le=90), neutral("Panel tilt")] = 0.0
    azimuth: Annotated[v.Degrees, Field(ge=0, le=360), neutral("Panel azimuth")] = 180.0
    efficiency: Annotated[v.PositiveShare, helps("Harvest efficiency")] = 0.8
    utc_offset: Annotated[UtcOffset | None, neutral("Offset from UTC", "h")] = None
    stamps: Literal["start", "end"] | None = None


Harvest = ConstantHarvest | CycleHarvest | TraceHarvest | WeatherHarvest
