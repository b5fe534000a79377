"""[power], [switching] and [harvest]."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from dsnsim.core.errors import suggestion
from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.common import RequiredFile
from dsnsim.scenario.keys.presets import POWER_PRESETS
from dsnsim.scenario.keys.values import Section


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


Harvest = ConstantHarvest | CycleHarvest | TraceHarvest
