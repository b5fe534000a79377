"""Column generation: find the covers that lengthen the schedule, and prove when none is left.

1. Seed the master with covers from a rehearsal.
2. Search for covers at the master's prices, harder each time that none is found.
3. When the search is exhausted, let the MILP find one or prove a bound.
"""

import time
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsnsim.bounds.certificate import Certificate, net_power
from dsnsim.core import portable
from dsnsim.core.arrays import NO_INDICES, Floats
from dsnsim.solvers.draws import Rng
from dsnsim.solvers.planning.existence import LARGEST_MILP_ENTRIES
from dsnsim.solvers.planning.master import Master
from dsnsim.solvers.planning.milp import Budget, CoverModel, solve_exactly
from dsnsim.solvers.planning.pricing import Pricing
from dsnsim.solvers.planning.rehearsal import Rehearsal
from dsnsim.solvers.search.cheapest import CoverInstance, Prices, cheapest_cover
from dsnsim.solvers.search.scarcity import (
    DRAIN_GROWTH,
    bottleneck_shares,
    joule_prices,
    role_prices,
    thrift_of,
)
from dsnsim.solvers.search.weighting import Effort

_DEEPEST = 256.0  # by then the MILP is the quicker way to a cover
_DEEPEST_WITHOUT_PROOF = 4.0  # a plan that will soon be made again is not worth more
_LAST_RESORT_DEPTH = 100.0  # for the very first cover, without which there is no plan
_MILP_START = Effort(work=1e6, patience=1e4)  # a good first cover lets the MILP prune from its root
_MILP_START_PASSES = 3  # only a later pass sees what relays cost

_SEED_BELOW = 0.85  # of the bound: a longer plan already has the covers that seeding would bring
_SEED_COVERS = 24  # in the first stage, which is enough where one target is the limit
_SEED_GAIN = 1.06  # a stage that gains less is slower than the master's prices would be
_REMEMBERED = 10  # sets of prices in a running mean: more would lag behind the search

_BATCH = 6  # covers for each solve of the master, which costs as much as several searches
_STALL_ITERATIONS = 10  # single iterations gain too unevenly to judge by
_STEADY_SHARE, _ANCHOR_SHARE = 3.0, 0.5  # beside the master's latest prices: their mean, and those of the bound
_PUSH = 0.2  # on the price of a sensor just used, so that a batch's covers complement each other
_TIE_BREAK_SHARE = 0.1  # of a cover's price: small enough to leave the master's prices in charge
_NEARLY_EMPTY_SHARE = 1e-3  # of the fullest battery: lower charges would swamp the tie-break
_REPEAT_FACTOR = 3  # on the tie-break of a sensor just used, so that a batch's covers differ
_LP_SLACK = 1 + 1e-7  # HiGHS's tolerance, by which a bound is rounded up
_TINY = 1e-300  # for a divisor that may be 0 where the dividend is 0 too


class SearchLimits(NamedTuple):
    """When column generation stops."""

    iterations: int
    work: float  # matrix entries that the searches may visit
    tolerance: float
    penalty: float  # the share of a frugal cover's time that is held against it for the scarce energy it uses
    proofs: int  # calls of the MILP
    least_gain: float  # of the plan, over the last few iterations; below it the search has stalled
    budget: Budget  # of each call; its deadline ends the search too


@dataclass
class ColumnSearch:
    """Extends the master for one state of the network."""

    instance: CoverInstance
    master: Master
    bound: Certificate
    rng: Rng

    def __post_init__(self) -> None:
        self.problem = self.instance.problem
        self.net = net_power(self.problem)
        self.pricing = Pricing(self.instance, self.rng)
        self.scarcity = bottleneck_shares(self.problem)
        self.searched = False

    def run(self, limits: SearchLimits) -> None:
        master, proofs, depth = self.master, limits.proofs, 1.0
        self._penalise_scarce_energy(limits.penalty)
        master.solve()
        if self._is_far_from_bound(limits):
            self._seed(limits)
        values_s: deque[float] = deque(maxlen=_STALL_ITERATIONS)
        for _ in range(limits.iterations):
            if not self._can_improve(limits) or self._is_out_of_budget(limits):
                break
            may_stall = limits.least_gain and len(values_s) == _STALL_ITERATIONS
            if may_stall and master.value_s < (1 + limits.least_gain) * values_s[0]:
                break
            values_s.append(master.value_s)
            self.searched = True
            if added := self._search_batch(depth):
                master.solve()
                depth = max(1.0, depth / 2) if added > _BATCH // 2 else depth
            elif depth < (_DEEPEST if proofs else _DEEPEST_WITHOUT_PROOF):
                depth *= 2
            elif proofs and self.ask_milp(limits, master.joule_price):
                proofs -= 1
            else:
                return
        if proofs and self._can_improve(limits):
            self.ask_milp(limits, master.steady_price if master.steady_price.any() else master.joule_price)

    def _can_improve(self, limits: SearchLimits) -> bool:
        if not self.master.columns or self.master.free_column is not None:
            return False
        return self.master.value_s < (1 - limits.tolerance) * self.bound.net_s

    def _is_out_of_budget(self, limits: SearchLimits) -> bool:
        return time.monotonic() > limits.budget.deadline or (self.searched and self.pricing.work > limits.work)

    def _penalise_scarce_energy(self, share: float) -> None:
        """It counts energy in seconds of sensing, or the covers of hungry devices would be priced out of the plan."""
        master, price = self.master, joule_prices(self.problem)
        price *= thrift_of(self.problem, self.problem.active_w)[1]
        if not master.columns and (column := self.pricing.cheapest(price, None, 1.0)) is not None:
            master.add(column)
        if master.columns and master.free_column is None:
            master.set_penalty(price * share / (master.power_w @ price).min())

    def _seed(self, limits: SearchLimits) -> None:
        """Rehearse in stages of doubling length, for as long as a stage lengthens the plan by much."""
        master = self.master
        rehearsal = Rehearsal(self.pricing.cheapest, self.problem.charge_j, self.scarcity, _REMEMBERED)
        first = rehearsal.next_cover() or rehearsal.next_cover(_LAST_RESORT_DEPTH)
        if first is None:
            return
        master.add(first)
        before_s, covers = 0.0, _SEED_COVERS
        while not first.is_free:
            for _ in range(covers):
                if (column := rehearsal.next_cover()) is not None:
                    master.add(column)
            master.solve()
            has_stalled = master.value_s <= _SEED_GAIN * before_s
            if has_stalled or not self._is_far_from_bound(limits) or self._is_out_of_budget(limits):
                break
            before_s, covers = master.value_s, 2 * covers
        master.solve()
        master.steady(rehearsal.joule_price * self.problem.usable, self.problem.charge_j, 1.0)

    def _is_far_from_bound(self, limits: SearchLimits) -> bool:
        return self.master.value_s < _SEED_BELOW * (1 - limits.tolerance) * self.bound.net_s

    def _search_batch(self, depth: float) -> int:
        """Several covers near the master's prices, each pushed away from the sensors of the ones before.

        Returns how many of them lengthen the schedule. A deeper search trusts those prices more.
        """
        master, in_use, added = self.master, np.flatnonzero(self.master.times_s), 0
        if not len(in_use):
            return 0
        master.steady(master.joule_price, self.problem.charge_j, 1 / _REMEMBERED)
        typical, doubt = master.columns[in_use[0]], 1 / depth**2
        tie_break, anchor = self.tie_break(), self._proving_prices()
        tie_break *= _TIE_BREAK_SHARE * doubt / typical.price(tie_break)
        anchor *= _ANCHOR_SHARE * doubt / (typical.price(anchor) or np.inf)
        steadied = master.steady_price * (_STEADY_SHARE * doubt / (typical.price(master.steady_price) or np.inf))
        price = master.joule_price + master.penalty + anchor + steadied
        for _ in range(_BATCH):
            start = master.columns[in_use[self.rng.integers(len(in_use))]]
            column = self.pricing.cheapest(price + tie_break, start, depth)
            if column is not None and not column.is_free:
                tie_break[column.sensors] *= _REPEAT_FACTOR
                price[column.sensors] *= 1 + _PUSH * doubt * column.power_w / column.power_w.max()
            added += column is not None and master.would_help(column) and master.add(column)
        return added

    def tie_break(self) -> Floats:
        """Among the sensors that the master prices at nothing, prefer those with energy to spare."""
        charge, spent = self.problem.charge_j, self.master.times_s @ self.master.power_w
        growth = portable.exp(DRAIN_GROWTH * spent / np.maximum(charge, _TINY).clip(min=spent))
        return self.scarcity * growth / charge.clip(min=_NEARLY_EMPTY_SHARE * charge.max())

    def _proving_prices(self) -> Floats:
        """The master's prices swing from one solve to the next; those that prove the bound steady them."""
        return self.bound.sensor_weight / self.problem.charge_j.clip(min=_TINY)

    def ask_milp(self, limits: SearchLimits, dual: Floats) -> bool:
        """The last word on these prices: a bound in any case, and True for a cover that helps."""
        master, problem, instance = self.master, self.problem, self.instance
        if len(instance.flat.option_target) > LARGEST_MILP_ENTRIES or not dual.any():
            return False
        prices = role_prices(problem, dual, self.net.by_level, self.net.relay)
        start = cheapest_cover(instance, prices, NO_INDICES, _MILP_START, _MILP_START_PASSES, self.rng)
        outcome = solve_exactly(instance, prices, limits.budget, start)
        stock = dual * problem.charge_j * problem.usable
        if outcome.lower_bound > 0 and (net_s := stock.sum() / outcome.lower_bound * _LP_SLACK) < self.bound.net_s:
            self.bound = Certificate(float(net_s), stock, self._target_weights(prices))
        column = None if outcome.best is None else self.pricing.column(outcome.best, dual)
        if column is None or not master.would_help(column) or not master.add(column):
            return False
        master.solve()
        return True

    def _target_weights(self, prices: Prices) -> Floats:
        weights = np.zeros(len(self.problem.demand))
        weights[self.instance.flat.target] = CoverModel(self.instance, prices).target_prices()
        return weights
