"""The cheapest cover by anytime local search, warm-started from the cover in force."""

from typing import ClassVar

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Floats, Ints
from dsnsim.problem.flat import spare_weight
from dsnsim.problem.instant import Cover, Problem
from dsnsim.scenario.keys.values import Amount, PositiveCount, Section
from dsnsim.solvers.draws import Rng
from dsnsim.solvers.interface import BuiltIn
from dsnsim.solvers.search.balancing import best_balanced
from dsnsim.solvers.search.cheapest import (
    CoverInstance,
    Found,
    Prices,
    cheapest_cover,
    every_demand,
    refined_tier_by_tier,
    the_requirement,
)
from dsnsim.solvers.search.core import refined_in_core
from dsnsim.solvers.search.mains import mains_cover, without_needless_mains
from dsnsim.solvers.search.scarcity import forwarding_power, joule_prices, role_prices
from dsnsim.solvers.search.spread import never_free
from dsnsim.solvers.search.switching import switching_takes_energy, with_switching
from dsnsim.solvers.search.turning_down import turned_down
from dsnsim.solvers.search.weighting import Effort

_RESTARTS = 20


class PricingParams(Section):
    """How sensors are priced, for `local-search` and `exact`."""

    energy_aware: bool = True
    relay_cost: Amount | None = None  # as a share of a sensor's cost; by default its idle over its active power


class LocalSearchParams(PricingParams):
    """[solvers.local-search]."""

    work: PositiveCount | None = None
    patience: PositiveCount | None = None


class LocalSearch(BuiltIn):
    """Finds a cheap cover, where scarce energy is dear."""

    Params: ClassVar[type[PricingParams]] = LocalSearchParams
    wakes_only_needed = True

    def solve(self, problem: Problem, rng: Rng) -> Cover:
        if problem.is_off_hours:
            return Cover(NO_INDICES)
        prices = self.prices(problem)
        instances = [every_demand, the_requirement] if spare_weight(problem) else [every_demand]
        info: dict[str, object] = {}
        for make_instance in instances:
            instance = make_instance(problem)
            found, info = self.cheapest(instance, prices, rng)
            if found is not None:
                return Cover(found.options, found.relays if instance.needs_relays else None, info=info)
        return Cover(best_balanced(problem, never_free(prices.active), self.effort(instance), rng), info=info)

    def cheapest(self, instance: CoverInstance, prices: Prices, rng: Rng) -> tuple[Found | None, dict[str, object]]:
        problem = instance.problem
        start: Ints = NO_INDICES if problem.current is None else np.asarray(problem.current.options)
        passes = 4 if instance.needs_relays else 1
        if problem.time_s is None:
            passes = 40 if instance.needs_relays else _RESTARTS if _is_weighted(problem) else 1
        found = mains_cover(instance, self.effort(instance), rng) if self.prices_energy(problem) else None
        found = found or cheapest_cover(instance, prices, start, self.effort(instance), passes, rng)
        if found is None and problem.time_s is not None:  # the run may end on this answer: look harder
            found = cheapest_cover(instance, prices, start, thorough_effort(instance), 1, rng)
        if found is not None and problem.time_s is None and _is_weighted(problem):
            found = refined_in_core(instance, prices, found, self.effort(instance), passes, rng)
        if found is not None and not self.prices_energy(problem):
            found = refined_tier_by_tier(instance, prices, found, self.effort(instance), passes, rng)
        found = found and turned_down(instance, prices, without_needless_mains(instance, prices, found))
        return found, {} if found is None else {"objective": found.price}

    def prices_energy(self, problem: Problem) -> bool:
        """Otherwise the prices are the sensors' costs."""
        draws = bool(problem.coverage.levels.active_w.any()) or problem.links.traffic is not None
        return problem.time_s is not None and self.params.energy_aware and draws

    def prices(self, problem: Problem) -> Prices:
        level_w, relay_cost = problem.coverage.levels.active_w, self.params.relay_cost
        if self.prices_energy(problem):
            relay_w = problem.relay_w if relay_cost is None else relay_cost * problem.active_w
            joule_price = joule_prices(problem)
            prices = role_prices(problem, joule_price, level_w, relay_w + forwarding_power(problem))
            return with_switching(problem, prices, joule_price) if switching_takes_energy(problem) else prices
        if relay_cost is None:
            relay_cost = relay_shares(problem) * problem.drain_per_w
        return Prices.at_any_level(problem, problem.cost, problem.cost * relay_cost)

    def effort(self, instance: CoverInstance) -> Effort:
        """A single solve gets about a second. A round, which starts warm, gets far less."""
        default = lone_solve_effort(instance) if instance.problem.time_s is None else round_effort(instance)
        work, patience = getattr(self.params, "work", None), getattr(self.params, "patience", None)
        return Effort(float(work or default.work), float(patience or (np.inf if work else default.patience)))


def relay_shares(problem: Problem) -> Floats:
    """What relaying draws, as a share of sensing, and at most all of it."""
    active_w = problem.active_w
    return np.divide(problem.relay_w, active_w, out=np.ones(len(active_w)), where=active_w > 0).clip(max=1.0)


def lone_solve_effort(instance: CoverInstance) -> Effort:
    entries = len(instance.flat.option_target)
    # Unequal costs and relays make a rougher landscape, which takes restarts.
    scale = 3 if instance.needs_relays or _is_weighted(instance.problem) else 1
    return Effort(scale * max(1e8, 200.0 * entries), scale * (100.0 * entries + 1000))


def _is_weighted(problem: Problem) -> bool:
    return bool(problem.cost.min() < problem.cost.max())


def round_effort(instance: CoverInstance) -> Effort:
    return Effort(2e5 + 100.0 * len(instance.flat.option_target), 200.0 + 20 * len(instance.flat.demand))


def thorough_effort(instance: CoverInstance) -> Effort:
    quick = round_effort(instance)
    return Effort(20 * quick.work, 20 * quick.patience)
