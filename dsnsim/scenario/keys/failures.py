"""[[failures]], a class for each kind."""

import math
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
    mean: Annotated[v.SpanOrNever, helps("Mean time to failure")]
    active_factor: Annotated[v.Amount, burdens("Failure rate factor while active")] = 1.0


class Weibull(Repairable):
    """Failures whose hazard changes with age."""

    kind: Literal["weibull"] = "weibull"
    shape: Annotated[v.Amount, Field(ge=0.05, le=100), neutral("Weibull shape")]
    scale: Annotated[v.SpanOrNever, helps("Weibull scale")]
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
    time: Annotated[v.SecondsOrNever | None, helps("Time of the outage")] = None
    mean: Annotated[v.SpanOrNever | None, helps("Mean time between outages")] = None
    centre: Place | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        one_of(self, "time", "mean", required=True)
        return self


class Adversary(Repairable):
    """Attacks on the most valuable sensor."""

    kind: Literal["adversary"] = "adversary"
    interval: Annotated[v.SpanOrNever, helps("Time between attacks")]
    count: Annotated[v.PositiveCount | None, burdens("Attacks")] = None


Failure = Exponential | Weibull | Survival | Scripted | OutageLog | Regional | Adversary


def never_strikes(source: Failure) -> bool:
    """Its wait is infinite. It keeps its place among the sources, so that the others keep their draws."""
    return any(getattr(source, key, None) == math.inf for key in ("mean", "scale", "time", "interval"))


def is_random(source: Failure) -> bool:
    if isinstance(source, Regional) and (source.mean is not None or source.centre is None):
        return True
    if isinstance(source, Regional | Adversary):
        return source.repair is not None and source.repair_distribution != "fixed"
    return not isinstance(source, Scripted | OutageLog)


def goes_by_age(source: Failure) -> bool:
    return isinstance(source, Survival) or (isinstance(source, Weibull) and source.shape != 1)
