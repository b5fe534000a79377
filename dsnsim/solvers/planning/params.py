"""[solvers.planner]."""

from typing import Any

from pydantic import ValidationInfo, model_validator

from dsnsim.scenario.keys.values import Count, PositiveCount, Section, Share, Span

_BATTERIES_WITH_LEVELS = 500  # steering goes by the joules in reach of a target, which say little once draws differ


class PlannerParams(Section):
    """[solvers.planner]."""

    guard: bool = True
    iterations: Count = 400
    replan_iterations: Count = 3
    work: PositiveCount = 1_000_000_000
    batteries: PositiveCount = 200
    tolerance: Share = 0.002
    proofs: Count = 5
    nodes: PositiveCount | None = None
    cut_rounds: PositiveCount | None = None
    time_limit: Span | None = None  # for the first plan; results then depend on the machine

    @model_validator(mode="before")
    @classmethod
    def _plans_more_with_levels(cls, data: Any, info: ValidationInfo) -> Any:
        return {"batteries": _BATTERIES_WITH_LEVELS} | data if (info.context or {}).get("has_levels") else data
