"""[study]."""

from typing import Any, Literal

from pydantic import Field

from dsnsim.scenario.keys import values as v
from dsnsim.scenario.keys.values import Section


class StudyPlan(Section):
    solvers: tuple[str, ...] | None = None
    runs: v.PositiveCount = 10
    baseline: str | None = None
    mode: Literal["lifetime", "solve"] = "lifetime"
    metric: Literal[
        "auto",
        "lifetime",
        "covered",
        "availability",
        "first_gap",
        "first_death",
        "half_death",
        "last_death",
        "delivered",
    ] = "auto"
    vary: dict[str, Any] = Field(default_factory=dict)
