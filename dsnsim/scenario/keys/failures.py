"""[[failures]], a class for each kind."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.common import DateText, Place, RequiredFile, one_of
from dsnsim.scenario.keys.values import Section


class Repairable(Section):
    repair: v.Span | None = None
    repair_distribution: Literal["fixed", "exponential"] = "fixed"


class Exponential(Repairable):
    kind: Literal["exponential"] = "exponential"
    mean: v.Span
    active_factor: v.Amount = 1.0


class Weibull(Repairable):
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


class Regional(Repairable):
    kind: Literal["regional"] = "regional"
    radius: v.Length
    time: v.Seconds | None = None
    mean: v.Span | None = None
    centre: Place | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        one_of(self, "time", "mean", required=True)
        return self


class Adversary(Repairable):
    kind: Literal["adversary"] = "adversary"
    interval: v.Span
    count: v.PositiveCount | None = None


Failure = Exponential | Weibull | Survival | Scripted | OutageLog | Regional | Adversary
