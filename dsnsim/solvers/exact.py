"""The cheapest cover, proved by HiGHS or given with its gap."""

import math

from dsnsim.scenario.values import PositiveCount
from dsnsim.solvers.chance import Rng
from dsnsim.solvers.cheapest import Found, Goal, Prices
from dsnsim.solvers.local_search import LocalSearch, PricingParams
from dsnsim.solvers.milp import Budget, solve_exactly

_SINGLE_BUDGET = Budget(nodes=2000, cut_rounds=30)
_ROUND_BUDGET = Budget(nodes=100, cut_rounds=1)


class ExactParams(PricingParams):
    nodes: PositiveCount | None = None
    cut_rounds: PositiveCount | None = None


class Exact(LocalSearch):
    """Local search supplies the first cover, so that a work limit never leaves it with none."""

    Params = ExactParams

    def cheapest(self, goal: Goal, prices: Prices, rng: Rng) -> tuple[Found | None, dict[str, object]]:
        first, _ = super().cheapest(goal, prices, rng)
        default = _SINGLE_BUDGET if goal.problem.time_s is None else _ROUND_BUDGET
        budget = Budget(self.params.nodes or default.nodes, self.params.cut_rounds or default.cut_rounds)
        outcome = solve_exactly(goal, prices, budget, first)
        if outcome.best is None:
            return None, {"optimal": False, "gap": None, "infeasible": math.isinf(outcome.lower_bound)}
        price = outcome.best.price
        gap = 0.0 if outcome.is_optimal else 1 - outcome.lower_bound / price
        return outcome.best, {
            "objective": price,
            "lower_bound": outcome.lower_bound,
            "optimal": outcome.is_optimal,
            "gap": gap,
        }
