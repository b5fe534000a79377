"""The cheapest cover, proved by HiGHS or given with its gap."""

import math

from dsnsim.scenario.keys.values import PositiveCount
from dsnsim.solvers.draws import Rng
from dsnsim.solvers.planning.milp import Budget, solve_exactly
from dsnsim.solvers.search.cheapest import CoverInstance, Found, Prices
from dsnsim.solvers.search.local_search import LocalSearch, PricingParams
from dsnsim.solvers.search.mains import without_needless_mains
from dsnsim.solvers.search.turning_down import turned_down

_LONE_SOLVE_BUDGET = Budget(nodes=2000, cut_rounds=30)
_ROUND_BUDGET = Budget(nodes=100, cut_rounds=1)
_FAINT = 1e-6  # of a cover's price


class ExactParams(PricingParams):
    """[solvers.exact]."""

    nodes: PositiveCount | None = None
    cut_rounds: PositiveCount | None = None


class Exact(LocalSearch):
    """Local search supplies the first cover, so that a work limit never leaves it with none."""

    Params = ExactParams

    def cheapest(self, instance: CoverInstance, prices: Prices, rng: Rng) -> tuple[Found | None, dict[str, object]]:
        first, _ = super().cheapest(instance, prices, rng)
        default = _LONE_SOLVE_BUDGET if instance.problem.time_s is None else _ROUND_BUDGET
        budget = Budget(self.params.nodes or default.nodes, self.params.cut_rounds or default.cut_rounds)
        outcome = solve_exactly(instance, prices, budget, first)
        if outcome.best is None:
            return None, {"optimal": False, "gap": None, "infeasible": math.isinf(outcome.lower_bound)}
        best, is_settled = _with_cheap_tiers_solved(instance, prices, budget, outcome.best)
        best = turned_down(instance, prices, without_needless_mains(instance, prices, best))
        lower_bound, is_optimal = min(outcome.lower_bound, best.price), outcome.is_optimal and is_settled
        return best, {
            "objective": best.price,
            "lower_bound": lower_bound,
            "optimal": is_optimal,
            "gap": 0.0 if is_optimal or not best.price else 1 - lower_bound / best.price,
        }


def _with_cheap_tiers_solved(
    instance: CoverInstance, prices: Prices, budget: Budget, best: Found
) -> tuple[Found, bool]:
    """Beside a huge price that must be paid, the others vanish in HiGHS's tolerance, so they get a solve of their own.

    Also returns whether that solve was proved, or not needed.
    """
    problem = instance.problem
    paid = prices.paid_for(problem, best)
    if not ((paid > 0) & (paid < _FAINT * best.price)).any():
        return best, True
    narrowed = prices.narrowed()
    start = best._replace(price=narrowed.of(problem, best.options, best.relays))
    outcome = solve_exactly(instance, narrowed, budget, start)
    return prices.cheaper(problem, best, outcome.best or best), outcome.is_optimal
