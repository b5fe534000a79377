"""Column generation: find the covers that lengthen the schedule, and prove when none is left.

1. Seed the master with covers from a quick play-out of the network.
2. Search for covers at the master's prices, harder each time that none is found.
3. When the search is exhausted, let the MILP find one or prove a bound.
"""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsnsim.bounds.certificate import Certificate, net_power
from dsnsim.core.arrays import NO_INDICES, Floats, Ints, mask_of
from dsnsim.network.radio import radio_power
from dsnsim.network.routing import Router
from dsnsim.solvers.draws import Rng
from dsnsim.solvers.planning.existence import LARGEST_MILP_ENTRIES
from dsnsim.solvers.planning.master import Column, Master
from dsnsim.solvers.planning.milp import Budget, CoverModel, solve_exactly
from dsnsim.solvers.search.cheapest import Found, Prices, Quota, cheapest_cover
from dsnsim.solvers.search.mains import without_needless_mains
from dsnsim.solvers.search.scarcity import (
    DRAIN_GROWTH,
    bottleneck_shares,
    forwarding_power,
    joule_prices,
    role_prices,
    thrift_of,
)
from dsnsim.solvers.search.weighting import Effort

# A search's *depth* multiplies its least effort, which is enough to mend a cover that is nearly right.
_LEAST_WORK, _WORK_PER_ENTRY, _LEAST_PATIENCE = 1e4, 10.0, 20.0
_DEPTH_PER_PASS = 16.0  # beyond this, starting afresh finds more than going on
_PASSES_WITH_RELAYS = 3  # only a later pass sees what relays cost
_DEEPEST = 256.0  # by then the MILP is the quicker way to a cover
_DEEPEST_WITHOUT_PROOF = 4.0  # a plan that will soon be made again is not worth more
_LAST_RESORT_DEPTH = 100.0  # for the very first cover, without which there is no plan
_MILP_START = Effort(work=1e6, patience=1e4)  # a good first cover lets the MILP prune from its root

_SEED_BELOW = 0.8  # of the bound: a longer plan already has the covers that seeding would bring
_SEED_COVERS = 24  # steps of the play-out; each spends about 4% of the scarcest energy
_STEEPEST_EXPONENT = 10  # keeps a battery that the play-out overdraws at a finite price
_EMPTY_SHARE = 1e-9  # of the fullest battery: stands in for an empty one, to be divided by

_BATCH = 6  # covers for each solve of the master, which costs as much as several searches
_TIE_BREAK_SHARE = 0.1  # of a cover's price: small enough to leave the master's prices in charge
_NEARLY_EMPTY_SHARE = 1e-3  # of the fullest battery: lower charges would swamp the tie-break
_REPEAT_FACTOR = 3  # on the tie-break of a sensor just used, so that a batch's covers differ
_STEERING_PENALTY = 0.1  # a penalty above this shapes the plan, and not just its ties
_LP_SLACK = 1 + 1e-7  # HiGHS's tolerance, by which a bound is rounded up
_TINY = 1e-300  # for a divisor that may be 0 where the dividend is 0 too


class SearchLimits(NamedTuple):
    iterations: int
    work: float  # matrix entries that the searches may visit
    tolerance: float
    penalty: float  # the share of a frugal cover's time that is held against it for the scarce energy it uses
    proofs: int  # calls of the MILP
    budget: Budget  # of each call; its deadline ends the search too


@dataclass
class ColumnSearch:
    """Extends the master for one state of the network."""

    quota: Quota
    master: Master
    bound: Certificate
    router: Router | None  # only with a radio, whose power depends on the routes
    rng: Rng

    def __post_init__(self) -> None:
        self.problem = self.quota.problem
        self.net = net_power(self.problem)
        self.forwarding_w = forwarding_power(self.problem)
        self.scarcity = bottleneck_shares(self.problem)
        self.searched = False
        self.work = 0.0

    def run(self, limits: SearchLimits) -> None:
        master, proofs, depth = self.master, limits.proofs, 1.0
        self._penalise_scarce_energy(limits.penalty)
        master.solve()
        if master.value_s < _SEED_BELOW * (1 - limits.tolerance) * self.bound.net_s:
            self._seed()
        for _ in range(limits.iterations):
            if not self._can_improve(limits) or self._is_out_of_budget(limits):
                break
            self.searched = True
            if added := self._search_batch(depth):
                master.solve()
                depth = max(1.0, depth / 2) if added > _BATCH // 2 else depth
            elif depth < (_DEEPEST if proofs else _DEEPEST_WITHOUT_PROOF):
                depth *= 2
            elif proofs and self._ask_milp(limits):
                proofs -= 1
            else:
                return
        if proofs and self._can_improve(limits):
            self._ask_milp(limits)

    def _can_improve(self, limits: SearchLimits) -> bool:
        if not self.master.columns or self.master.free_column is not None:
            return False
        return self.master.value_s < (1 - limits.tolerance) * self.bound.net_s

    def _is_out_of_budget(self, limits: SearchLimits) -> bool:
        return time.monotonic() > limits.budget.deadline or (self.searched and self.work > limits.work)

    def _penalise_scarce_energy(self, share: float) -> None:
        """The penalty is scaled by the most frugal cover, so one that steers the plan needs a good such cover.

        It counts energy in seconds of sensing, or the covers of hungry devices would be priced out of the plan.
        """
        master, price, steers = self.master, joule_prices(self.problem), share > _STEERING_PENALTY
        price *= thrift_of(self.problem, self.problem.active_w)[1]
        if steers or not master.columns:
            start = master.columns[int((master.power_w @ price).argmin())].options if master.columns else NO_INDICES
            if (column := self._search(price, start, _DEPTH_PER_PASS if steers else 1.0)) is not None:
                master.add(column)
        if master.columns and master.free_column is None:
            master.set_penalty(price * share / (master.power_w @ price).min())

    def _seed(self) -> None:
        """Play the network out in a few equal steps, with prices that rise as batteries empty."""
        charge = np.maximum(self.problem.charge_j, _EMPTY_SHARE * self.problem.charge_j.max())
        used, start = np.zeros(len(charge)), NO_INDICES
        for step in range(_SEED_COVERS):
            price = self.scarcity * np.exp(np.minimum(DRAIN_GROWTH * used, _STEEPEST_EXPONENT)) / charge
            column = self._search(price, start, 1.0)
            if column is None and step == 0:
                column = self._search(price, start, _LAST_RESORT_DEPTH)
            if column is None:
                break
            self.master.add(column)
            if column.is_free:
                break
            held_s = min(self.bound.net_s / _SEED_COVERS, 1 / (column.power_w / charge[column.sensors]).max())
            used[column.sensors] += held_s * column.power_w / charge[column.sensors]
            start = column.options
        self.master.solve()

    def _search_batch(self, depth: float) -> int:
        """Several covers at the master's prices, each pushed away from the sensors of the ones before.

        Returns how many of them lengthen the schedule. A deeper search trusts those prices more.
        """
        master, in_use, added = self.master, np.flatnonzero(self.master.times_s), 0
        if not len(in_use):
            return 0
        dual, typical = master.joule_price, master.columns[in_use[0]]
        tie_break, anchor = self._tie_break(), self._proving_prices()
        tie_break *= _TIE_BREAK_SHARE / depth**2 / typical.price(tie_break)
        anchor /= depth**2 * (typical.price(anchor) or np.inf)
        for _ in range(_BATCH):
            start = master.columns[self.rng.choice(in_use)].options
            column = self._search(dual + master.penalty + tie_break + anchor, start, depth)
            if column is not None:
                added += master.would_help(column) and master.add(column)
                tie_break[column.sensors] *= _REPEAT_FACTOR
        return added

    def _tie_break(self) -> Floats:
        """Among the sensors that the master prices at nothing, prefer those with energy to spare."""
        charge, spent = self.problem.charge_j, self.master.times_s @ self.master.power_w
        growth = np.exp(DRAIN_GROWTH * spent / np.maximum(charge, _TINY).clip(min=spent))
        return self.scarcity * growth / charge.clip(min=_NEARLY_EMPTY_SHARE * charge.max())

    def _proving_prices(self) -> Floats:
        """The master's prices swing from one solve to the next; those that prove the bound steady them."""
        return self.bound.sensor_weight / self.problem.charge_j.clip(min=_TINY)

    def _search(self, joule_price: Floats, start: Ints, depth: float) -> Column | None:
        flat = self.quota.flat
        prices = role_prices(self.problem, joule_price, self.net.active, self.net.relay + self.forwarding_w)
        work, patience = _LEAST_WORK + _WORK_PER_ENTRY * len(flat.option_target), _LEAST_PATIENCE + len(flat.demand)
        passes = max(int(depth / _DEPTH_PER_PASS), _PASSES_WITH_RELAYS if depth > 1 and self.quota.needs_relays else 1)
        self.work += depth * work
        found = cheapest_cover(self.quota, prices, start, Effort(depth * work, depth * patience), passes, self.rng)
        return None if found is None else self._column(found, prices)

    def _column(self, found: Found, prices: Prices) -> Column:
        problem, found = self.problem, without_needless_mains(self.quota, prices, found)
        active = problem.option_sensor[found.options]
        sensors, size = np.concatenate([active, found.relays]), len(problem.usable)
        power = np.append(self.net.active[active], self.net.relay[found.relays])
        if self.router is not None and problem.radio is not None:
            next_hop = self.router.next_hops(mask_of(sensors, size), problem.charge_j)
            power += radio_power(problem.radio, problem.links, next_hop, mask_of(active, size))[sensors]
        return Column(found.options, found.relays, sensors, power * ~problem.is_mains[sensors])

    def _ask_milp(self, limits: SearchLimits) -> bool:
        """The last word on the present prices: a bound in any case, and True for a cover that helps."""
        master, problem, quota = self.master, self.problem, self.quota
        dual = master.joule_price
        if len(quota.flat.option_target) > LARGEST_MILP_ENTRIES or not dual.any():
            return False
        prices = role_prices(problem, dual, self.net.active, self.net.relay)
        start = cheapest_cover(quota, prices, NO_INDICES, _MILP_START, _PASSES_WITH_RELAYS, self.rng)
        outcome = solve_exactly(quota, prices, limits.budget, start)
        stock = dual * problem.charge_j * problem.usable
        if outcome.lower_bound > 0 and (net_s := stock.sum() / outcome.lower_bound * _LP_SLACK) < self.bound.net_s:
            self.bound = Certificate(float(net_s), stock, self._target_weights(prices))
        column = None if outcome.best is None else self._column(outcome.best, prices)
        if column is None or not master.would_help(column) or not master.add(column):
            return False
        master.solve()
        return True

    def _target_weights(self, prices: Prices) -> Floats:
        weights = np.zeros(len(self.problem.demand))
        weights[self.quota.flat.target] = CoverModel(self.quota, prices).target_prices()
        return weights
