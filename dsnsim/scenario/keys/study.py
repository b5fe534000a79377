"""[study]."""

from typing import Any, Literal

from pydantic import Field

from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.metrics import Metric
from dsnsim.scenario.keys.values import Section


class StudyPlan(Section):
    """What `compare` runs unless it is told otherwise."""

    solvers: tuple[str, ...] | None = None
    runs: v.PositiveCount = 10
    baseline: str | None = None
    mode: Literal["lifetime", "solve"] = "lifetime"
    metric: Metric = "auto"
    test: Literal["t", "wilcoxon"] = "t"
    deployment: Literal["fresh", "fixed"] = "fresh"
    vary: dict[str, Any] = Field(default_factory=dict)
