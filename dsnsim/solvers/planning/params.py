"""[solvers.planner]."""

from dsnsim.scenario.keys.values import Count, PositiveCount, Section, Share, Span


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
