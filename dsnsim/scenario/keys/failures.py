"""[[failures]], a class for each kind."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.common import DateText, Place, RequiredFile, one_of
from dsnsim.scenario.keys.meaning import burdens, helps, neutral
from dsnsim.scenario.keys.values import Section


class Repairable(Section):
    """A source whose failures may be mended."""

    repair: Annotated[v.Span | None, burdens("Time to repair")] = None
    repair_distribution: Literal["fixed", "exponential"] = "fixed"


class Exponential(Repairable):
    """Failures at a constant hazard."""

    kind: Literal["exponential"] = "exponential"
    mean: Annotated[v.Span, helps("Mean time to failure")]
    active_factor: Annotated[v.Amount, burdens("Failure rate factor while active")] = 1.0


class Weibull(Repairable):
    """Failures whose hazard changes with age."""

    kind: Literal["weibull"] = "weibull"
    shape: Annotated[v.Amount, Field(ge=0.05, le=100), neutral("Weibull shape")]
    scale: Annotated[v.Span, helps("Weibull scale")]
    active_factor: Annotated[v.Amount, burdens("Failure rate factor while active")] = 1.0


class Survival(RequiredFile):
    """Lives that follow a measured curve."""

    kind: Literal["survival"] = "survival"


class ScriptedEvent(Section):
    """One failure at a set time."""

    sensor: v.Id
    time: Annotated[v.Seconds, helps("Failures events time")]
    repair: Annotated[v.Span | None, burdens("Failures events repair")] = None


class Scripted(Section):
    """Failures that the scenario lists."""

    kind: Literal["scripted"] = "scripted"
    events: tuple[ScriptedEvent, ...]


class OutageLog(RequiredFile):
    """Failures that a file lists."""

    kind: Literal["log"] = "log"
    start: DateText | None = None


class Regional(Repairable):
    """Failures of every sensor in a disc."""

    kind: Literal["regional"] = "regional"
    radius: Annotated[v.Length, burdens("Outage radius")]
    time: Annotated[v.Seconds | None, helps("Time of the outage")] = None
    mean: Annotated[v.Span | None, helps("Mean time between outages")] = None
    centre: Place | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        one_of(self, "time", "mean", required=True)
        return self


class Adversary(Repairable):
    """Attacks on the most valuable sensor."""

    kind: Literal["adversary"] = "adversary"
    interval: Annotated[v.Span, helps("Time between attacks")]
    count: Annotated[v.PositiveCount | None, burdens("Attacks")] = None


Failure = Exponential | Weibull | Survival | Scripted | OutageLog | Regional | Adversary
