"""The search for the cheapest connected cover at given prices, which three solvers share."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Floats, Ints, mask_of
from dsnsim.coverage.metrics import is_met
from dsnsim.network.relays import connect
from dsnsim.problem.flat import FlatProblem, choice_of, flatten, hopeless_weight, options_in, spare_weight
from dsnsim.problem.instant import Problem
from dsnsim.solvers.draws import Rng
from dsnsim.solvers.search import weighting
from dsnsim.solvers.search.dominance import essential_targets
from dsnsim.solvers.search.spread import FAR_APART, never_free, with_gaps_narrowed
from dsnsim.solvers.search.weighting import Effort


class Prices(NamedTuple):
    """What a sensor costs in each role."""

    active: Floats  # by level, and so by sensor where each has one
    relay: Floats  # by sensor

    @staticmethod
    def at_any_level(problem: Problem, active: Floats, relay: Floats) -> "Prices":
        """From two prices for each sensor."""
        return Prices(active[problem.coverage.levels.sensor], relay)

    def of(self, problem: Problem, options: Ints, relays: Ints) -> float:
        return float(self.active[problem.coverage.option_level[options]].sum() + self.relay[relays].sum())

    def narrowed(self) -> "Prices":
        return Prices(*np.split(with_gaps_narrowed(np.concatenate(self)), [len(self.active)]))

    def paid_for(self, problem: Problem, found: "Found") -> Floats:
        """What each of a cover's active sensors costs, and then each relay."""
        return np.append(self.active[problem.coverage.option_level[found.options]], self.relay[found.relays])

    def cheaper(self, problem: Problem, kept: "Found", rival: "Found") -> "Found":
        """`kept`, unless the rival costs less. Summed exactly, so that a huge price in both hides nothing."""
        if math.fsum(np.append(self.paid_for(problem, rival), -self.paid_for(problem, kept))) >= 0:
            return kept
        return rival._replace(price=self.of(problem, rival.options, rival.relays))


class Found(NamedTuple):
    """A cover with its relays, and its price."""

    options: Ints
    relays: Ints
    price: float


@dataclass(frozen=True)
class CoverInstance:
    """The set-cover instance of one search. It must satisfy every target, or all but some weight."""

    problem: Problem
    flat: FlatProblem
    spare: float
    ignores_links: bool = False

    def without_relays(self) -> "CoverInstance":
        return replace(self, ignores_links=True)

    @property
    def is_hopeless(self) -> bool:
        return self.spare < 0 or hopeless_weight(self.flat) > self.spare

    @property
    def needs_relays(self) -> bool:
        """A repair's relays are left to the network layer, which knows the routes in force."""
        return self.problem.links.needs_relays and not (self.problem.is_repair or self.ignores_links)

    def connected(self, options: Ints, prices: Prices) -> Found:
        relays = NO_INDICES
        if self.needs_relays:
            problem = self.problem
            relays = connect(
                problem.links, problem.option_sensor[options], problem.usable, never_free(prices.relay)
            ).relays
        return Found(options, relays, prices.of(self.problem, options, relays))


def every_demand(problem: Problem) -> CoverInstance:
    return CoverInstance(problem, flatten(problem, essential_targets(problem.coverage), maximal_only=True), 0.0)


def the_requirement(problem: Problem) -> CoverInstance:
    """Only as many targets as stop.coverage asks for."""
    spare = spare_weight(problem)
    if spare == 0:
        return every_demand(problem)
    within_reach = is_met(problem.coverage.potential(problem.usable), problem.demand)
    flat = flatten(problem, within_reach, maximal_only=True)
    return CoverInstance(problem, flat, spare - float(problem.weight[~within_reach].sum()))


def cheapest_cover(
    instance: CoverInstance, prices: Prices, start: Ints, effort: Effort, passes: int, rng: Rng
) -> Found | None:
    """Each further pass starts afresh from the best cover. With relays it keeps part of that cover's tree,
    and charges sensors for joining it.
    """
    if instance.is_hopeless:
        return None
    effort = Effort(effort.work / passes, effort.patience / passes)
    best, price = None, prices.active
    for _ in range(passes):
        if best is not None:
            start = best.options
            price = _with_joining_costs(instance.problem, best, prices, rng) if instance.needs_relays else price
        choice = weighting.search(
            instance.flat, never_free(price), choice_of(instance.flat, start), instance.spare, effort, rng
        )
        if choice is not None:
            found = instance.connected(options_in(choice), prices)
            best = found if best is None or found.price < best.price else best
    return best


def refined_tier_by_tier(
    instance: CoverInstance, prices: Prices, best: Found, effort: Effort, passes: int, rng: Rng
) -> Found:
    """Where a cover needs sensors far dearer than its others, take those as paid for and search again."""
    problem, left, owner = instance.problem, prices, instance.problem.coverage.levels.sensor
    paid = prices.paid_for(problem, best)
    if paid[paid <= paid.max(initial=0.0) / FAR_APART].any():  # the cheap ones may decide among the dear
        found = cheapest_cover(instance, prices.narrowed(), best.options, effort, passes, rng)
        best = prices.cheaper(problem, best, found or best)
    while True:
        paid = left.paid_for(problem, best)
        dear = paid > paid.max(initial=0.0) / FAR_APART
        if not paid[~dear].any():
            return best
        active = problem.option_sensor[best.options]
        settled_active = mask_of(active[dear[: len(active)]], len(left.relay))
        settled = mask_of(np.append(active, best.relays)[dear], len(left.relay))
        unpaid = np.where(settled[owner], np.maximum(left.active - left.relay[owner], 0.0), left.active)
        left = Prices(np.where(settled_active[owner], 0.0, unpaid), np.where(settled, 0.0, left.relay))
        best = prices.cheaper(problem, best, cheapest_cover(instance, left, best.options, effort, passes, rng) or best)


def _with_joining_costs(problem: Problem, best: Found, prices: Prices, rng: Rng) -> Floats:
    active = problem.option_sensor[best.options]
    kept = active[rng.random(len(active)) < rng.uniform(0.4, 0.9)]
    tree = connect(problem.links, kept, problem.usable, never_free(prices.relay))
    joining = np.where(problem.usable, tree.distance, 0.0) * rng.uniform(0.3, 1.0)  # sensors share their paths
    owner, paid = problem.coverage.levels.sensor, prices.relay * mask_of(tree.relays, len(joining))
    return np.maximum(prices.active + joining[owner] - paid[owner], 0.1 * prices.active)
