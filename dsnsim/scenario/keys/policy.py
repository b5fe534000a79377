"""[policy] and [stop]."""

from typing import Annotated, Literal

from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.meaning import Meaning, burdens, helps
from dsnsim.scenario.keys.values import Section


class Policy(Section):
    """[policy]."""

    solver: str = "greedy"
    round: Annotated[v.Span, burdens("Round length")] = 600.0
    on_failure: Annotated[Literal["resolve", "repair", "wait"], Meaning("Response to failure")] = "resolve"
    detection_delay: Annotated[v.Seconds, burdens("Detection delay")] = 0.0
    wake_delay: Annotated[v.Seconds, burdens("Wake-up delay")] = 0.0
    handover: Literal["break", "overlap"] = "break"
    standby: Annotated[v.Count, helps("Standby sensors")] = 0


class Stop(Section):
    """[stop]."""

    when: Annotated[Literal["coverage_lost", "all_dead", "first_death"], Meaning("Stop rule")] = "coverage_lost"
    coverage: Annotated[v.PositiveShare, burdens("Required share of targets")] = 1.0
    horizon: Annotated[v.Span | None, burdens("Horizon")] = None
