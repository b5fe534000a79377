"""[policy] and [stop]."""

from typing import Literal

from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.values import Section


class Policy(Section):
    solver: str = "greedy"
    round: v.Span = 600.0
    on_failure: Literal["resolve", "repair", "wait"] = "resolve"
    detection_delay: v.Seconds = 0.0
    wake_delay: v.Seconds = 0.0
    handover: Literal["break", "overlap"] = "break"
    standby: v.Count = 0


class Stop(Section):
    when: Literal["coverage_lost", "all_dead", "first_death"] = "coverage_lost"
    coverage: v.PositiveShare = 1.0
    horizon: v.Span | None = None
