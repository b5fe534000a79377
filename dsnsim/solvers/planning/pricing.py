"""The cheapest cover at given prices on energy, as a column of the master."""

import numpy as np

from dsnsim.bounds.certificate import net_power
from dsnsim.core.arrays import NO_INDICES, Floats, Ints, mask_of
from dsnsim.network.links import Links
from dsnsim.network.routing import router_for, scarcity_of
from dsnsim.network.traffic import traffic_w
from dsnsim.problem.instant import Problem
from dsnsim.solvers.draws import Rng
from dsnsim.solvers.planning.master import Column
from dsnsim.solvers.search.backbone import HopCosts
from dsnsim.solvers.search.cheapest import CoverInstance, Found, Prices, cheapest_cover
from dsnsim.solvers.search.local_search import round_effort
from dsnsim.solvers.search.mains import without_needless_mains
from dsnsim.solvers.search.rebuilding import StreamCosts, rebuilt_cover
from dsnsim.solvers.search.scarcity import forwarding_power, role_prices
from dsnsim.solvers.search.weighting import Effort

# A search's *depth* multiplies its least effort, which is enough to mend a cover that is nearly right.
_LEAST_WORK, _WORK_PER_ENTRY, _LEAST_PATIENCE = 1e4, 10.0, 20.0
_DEPTH_PER_PASS = 16.0  # beyond this, starting afresh finds more than going on
_LEAST_STEPS = 20  # of ruin and recreate: enough to touch each part of a cover of a few dozen sensors
_WORK_PER_LINK = 2.0  # a step looks at each link about twice
_LARGE_PASSES = 2  # only a later pass sees what relays cost


def routes_of(problem: Problem, awake: Ints) -> Ints:
    """The next hops that the network would take."""
    scarcity = scarcity_of(problem.charge_j, problem.drain_per_w)
    return router_for(problem.links).next_hops(mask_of(awake, len(scarcity)), scarcity)


def _inbound(links: Links, by_entry: Floats) -> HopCosts:
    return HopCosts(by_entry[links.reverse], by_entry[len(links.reverse) :].copy())


class Pricing:
    """For one state of the network."""

    def __init__(self, instance: CoverInstance, rng: Rng) -> None:
        self.instance, self.problem, self.rng = instance, instance.problem, rng
        self.net = net_power(self.problem)
        self.work = 0.0  # matrix entries and links visited so far
        self._forwarding_w = forwarding_power(self.problem)
        if (links := self.problem.links).traffic is not None and instance.needs_relays:
            scarcity = scarcity_of(self.problem.charge_j, self.problem.drain_per_w)
            self._send_w = _inbound(links, links.bit_rate * links.hops.send_j)
            self._receive_w = _inbound(links, links.bit_rate * links.hops.receive_j).link
            weight = _inbound(links, links.route_weight)
            by_energy = HopCosts(weight.link * scarcity[links.graph.neighbour], weight.last * scarcity)
            self._route_weight = by_energy if links.routing == "energy" else weight

    def cheapest(self, joule_price: Floats, start: Column | None, depth: float) -> Column | None:
        if start is not None and self.instance.needs_relays:
            if column := self._rebuilt(joule_price, start.options, start.relays, depth):
                return column
        flat = self.instance.flat
        work, patience = _LEAST_WORK + _WORK_PER_ENTRY * len(flat.option_target), _LEAST_PATIENCE + len(flat.demand)
        passes = max(int(depth / _DEPTH_PER_PASS), 1)
        return self._covering(joule_price, start, Effort(depth * work, depth * patience), passes, depth)

    def cheapest_on_large_field(self, joule_price: Floats, start: Column | None, depth: float) -> Column | None:
        """Ruin and recreate changes too little of a large cover in a step, so it only polishes."""
        passes = _LARGE_PASSES if self.instance.needs_relays else 1
        return self._covering(joule_price, start, round_effort(self.instance), passes, depth)

    def column(self, found: Found, joule_price: Floats, next_hop: Ints | None = None) -> Column:
        problem, size = self.problem, len(joule_price)
        if not problem.drain_per_w.all():
            leaner = without_needless_mains(self.instance, self._own_prices(joule_price), found)
            if problem.links.traffic is None or len(leaner.options) < len(
                found.options
            ):  # a relay may spare a battery's radio
                found, next_hop = leaner, None
        active = problem.option_sensor[found.options]
        sensors = np.concatenate([active, found.relays])
        levels = problem.coverage.option_level[found.options]
        power = np.concatenate([self.net.by_level[levels], self.net.idle[found.relays]])
        if problem.links.traffic is not None:
            if next_hop is None:
                next_hop = routes_of(problem, sensors)
            power += traffic_w(problem.links, next_hop, mask_of(active, size))[sensors]
        return Column(found.options, found.relays, sensors, power * problem.drain_per_w[sensors])

    def _own_prices(self, joule_price: Floats) -> Prices:
        return Prices(
            joule_price[self.problem.coverage.levels.sensor] * self.net.by_level, joule_price * self.net.relay
        )

    def _covering(
        self, joule_price: Floats, start: Column | None, effort: Effort, passes: int, depth: float
    ) -> Column | None:
        prices = role_prices(self.problem, joule_price, self.net.by_level, self.net.relay + self._forwarding_w)
        self.work += effort.work
        found = cheapest_cover(
            self.instance, prices, NO_INDICES if start is None else start.options, effort, passes, self.rng
        )
        if found is None:
            return None
        polished = self.instance.needs_relays and self._rebuilt(joule_price, found.options, found.relays, depth)
        return polished or self.column(found, joule_price)

    def _rebuilt(self, joule_price: Floats, options: Ints, relays: Ints, depth: float) -> Column | None:
        links, steps = self.problem.links, int(depth * _LEAST_STEPS)
        self.work += steps * (_WORK_PER_LINK * len(links.length_m) + len(self.instance.flat.option_target))
        prices, streams = self._own_prices(joule_price), self._streams(joule_price)
        rebuilt = rebuilt_cover(self.instance, prices, streams, options, relays, steps, self.rng)
        return rebuilt and self.column(rebuilt.found, joule_price, rebuilt.next_hop)

    def _streams(self, joule_price: Floats) -> StreamCosts | None:
        if (links := self.problem.links).traffic is None:
            return None
        price = joule_price * self.problem.drain_per_w
        receiving = price[links.sender] * self._receive_w
        hop_prices = HopCosts(price[links.graph.neighbour] * self._send_w.link + receiving, price * self._send_w.last)
        return StreamCosts(hop_prices, self._route_weight)
