"""Column generation: find the covers that lengthen the schedule, and prove when none is left."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsnsim.bounds.certificate import Certificate, net_power
from dsnsim.core.arrays import NO_INDICES, Floats, Ints, mask_of
from dsnsim.network.dijkstra import RouteTree
from dsnsim.network.radio import radio_power
from dsnsim.solvers.draws import Rng
from dsnsim.solvers.planning.existence import LARGEST_MILP_ENTRIES
from dsnsim.solvers.planning.master import Column, Master
from dsnsim.solvers.planning.milp import Budget, CoverModel, solve_exactly
from dsnsim.solvers.search.cheapest import Found, Prices, Quota, cheapest_cover
from dsnsim.solvers.search.scarcity import bottleneck_shares, forwarding_power, joule_prices, role_prices
from dsnsim.solvers.search.weighting import Effort

_BATCH = 6
_BOLDEST = 256  # times the least effort of a search
_SEED_COVERS = 24
_SLIGHT_TOLL = 0.1


class Limits(NamedTuple):
    iterations: int
    work: float  # matrix entries that the searches may visit
    tolerance: float
    toll: float  # the share of a frugal cover's time that is held against it for the scarce energy it uses
    proofs: int  # calls of the MILP
    budget: Budget  # of each call; its deadline ends the search too


@dataclass
class ColumnSearch:
    """Extends the master for one state of the network."""

    quota: Quota
    master: Master
    bound: Certificate
    routes: RouteTree | None  # only with a radio, whose power depends on them
    rng: Rng

    def __post_init__(self) -> None:
        self.problem = self.quota.problem
        self.net = net_power(self.problem)
        self.forwarding_w = forwarding_power(self.problem)
        self.scarcity = bottleneck_shares(self.problem)
        self.searched = False
        self.work = 0.0

    def run(self, limits: Limits) -> None:
        master, proofs, boldness = self.master, limits.proofs, 1.0
        self._levy_toll(limits.toll)
        master.solve()
        if master.value_s < 0.8 * (1 - limits.tolerance) * self.bound.net_s:
            self._seed()
        for _ in range(limits.iterations):
            if not master.columns or self._is_closed(limits.tolerance) or time.monotonic() > limits.budget.deadline:
                break
            if self.searched and self.work > limits.work:
                break
            self.searched = True
            if added := self._search_batch(boldness):
                master.solve()
                boldness = max(1.0, boldness / 2) if added > _BATCH // 2 else boldness
            elif boldness < (_BOLDEST if proofs else 4):
                boldness *= 2
            elif proofs and self._ask_milp(limits):
                proofs -= 1
            else:
                return
        if proofs and master.columns and not self._is_closed(limits.tolerance):
            self._ask_milp(limits)

    def _levy_toll(self, share: float) -> None:
        master, price = self.master, joule_prices(self.problem)
        if not master.columns or share > _SLIGHT_TOLL:  # a toll that steers the plan needs a cover that suits it
            start = master.columns[int((master.power_w @ price).argmin())].options if master.columns else NO_INDICES
            if (column := self._search(price, start, 16.0 if share > _SLIGHT_TOLL else 1.0)) is not None:
                master.add(column)
        if master.columns:
            master.set_toll(price * share / (master.power_w @ price).min())

    def _is_closed(self, tolerance: float) -> bool:
        return self.master.value_s >= (1 - tolerance) * self.bound.net_s

    def column(self, found: Found) -> Column:
        problem = self.problem
        active = problem.option_sensor[found.options]
        sensors = np.concatenate([active, found.relays])
        power = np.repeat([self.net.active, self.net.relay], [len(active), len(found.relays)])
        if self.routes is not None and problem.radio is not None:
            self.routes.update(mask_of(sensors, len(problem.usable)), problem.charge_j)
            power += radio_power(
                problem.radio, problem.links, self.routes.next_hop, mask_of(active, len(problem.usable))
            )[sensors]
        return Column(found.options, found.relays, sensors, power)

    def _search(self, joule_price: Floats, start: Ints, boldness: float) -> Column | None:
        flat = self.quota.flat
        prices = role_prices(self.problem, joule_price, self.net.active, self.net.relay + self.forwarding_w)
        effort = Effort(boldness * (1e4 + 10.0 * len(flat.option_target)), boldness * (20.0 + len(flat.demand)))
        passes = max(int(boldness / 16), 3 if boldness > 1 and self.quota.needs_relays else 1)
        self.work += effort.work
        found = cheapest_cover(self.quota, prices, start, effort, passes, self.rng)
        return None if found is None else self.column(found)

    def _seed(self) -> None:
        """Play the network out in a few equal steps, with prices that rise as batteries empty."""
        charge = np.maximum(self.problem.charge_j, 1e-9 * self.problem.charge_j.max())
        used, start = np.zeros(len(charge)), NO_INDICES
        for step in range(_SEED_COVERS):
            price = self.scarcity * np.exp(np.minimum(3 * used, 10)) / charge
            column = self._search(price, start, 1.0) or (self._search(price, start, 100.0) if step == 0 else None)
            if column is None:
                break
            self.master.add(column)
            held_s = min(self.bound.net_s / _SEED_COVERS, 1 / (column.power_w / charge[column.sensors]).max())
            used[column.sensors] += held_s * column.power_w / charge[column.sensors]
            start = column.options
        self.master.solve()

    def _search_batch(self, boldness: float) -> int:
        """Several covers at the LP's prices, each pushed away from the sensors of the ones before.

        Returns how many of them lengthen the schedule.
        """
        master, charge = self.master, self.problem.charge_j
        dual, in_use = master.joule_price, np.flatnonzero(master.times_s)
        if not len(in_use):
            return 0
        spent = master.times_s @ master.power_w
        # Among the sensors that the LP prices at nothing, prefer those with energy to spare.
        nudge = (
            self.scarcity
            * np.exp(3 * spent / np.maximum(charge, 1e-300).clip(min=spent))
            / charge.clip(min=1e-3 * charge.max())
        )
        nudge *= 0.1 / boldness**2 / master.columns[in_use[0]].price(nudge)
        # The LP's prices swing from one solve to the next; those that prove the bound steady them.
        centre = self.bound.sensor_weight / charge.clip(min=1e-300)
        centre /= boldness**2 * (master.columns[in_use[0]].price(centre) or np.inf)
        added = 0
        for _ in range(_BATCH):
            column = self._search(
                dual + master.toll + nudge + centre, master.columns[self.rng.choice(in_use)].options, boldness
            )
            if column is not None:
                if master.would_help(column):
                    added += master.add(column)
                nudge[column.sensors] *= 3
        return added

    def _ask_milp(self, limits: Limits) -> bool:
        """The last word on the present prices: a bound in any case, and True for a cover that helps."""
        master, problem, quota = self.master, self.problem, self.quota
        dual = master.joule_price
        if len(quota.flat.option_target) > LARGEST_MILP_ENTRIES or not dual.any():
            return False
        prices = role_prices(problem, dual, self.net.active, self.net.relay)
        start = cheapest_cover(quota, prices, NO_INDICES, Effort(1e6, 1e4), 3, self.rng)
        outcome = solve_exactly(quota, prices, limits.budget, start)
        stock = dual * problem.charge_j * problem.usable
        if outcome.lower_bound > 0 and (net_s := stock.sum() / outcome.lower_bound * (1 + 1e-7)) < self.bound.net_s:
            self.bound = Certificate(float(net_s), stock, self._target_weights(prices))
        column = None if outcome.best is None else self.column(outcome.best)
        if column is None or not master.would_help(column) or not master.add(column):
            return False
        master.solve()
        return True

    def _target_weights(self, prices: Prices) -> Floats:
        weights = np.zeros(len(self.problem.demand))
        weights[self.quota.flat.target] = CoverModel(self.quota, prices).target_prices()
        return weights
