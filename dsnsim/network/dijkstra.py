"""The awake network as a networkx graph, and its Dijkstra tree."""

import math

import networkx as nx
import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints, mask_of, row_entries
from dsnsim.network.links import BASE, NO_ROUTE, Links
from dsnsim.network.radio import send_joules_per_bit
from dsnsim.scenario.keys.network import Radio

_PER_HOP_M = 1e-9  # of two equally long routes, the one with fewer hops wins
_SMALL_GRAPH = 40  # up to here, one search of everything is quicker than finding what changed


def scarcity_of(charge_j: Floats) -> Floats:
    return 1 / np.maximum(charge_j, 1e-100)


def hop_weights(links: Links, radio: Radio, length_m: Floats, scarcity: Floats, to_sensor: bool) -> Floats:
    """A route is the path of least weight. `scarcity` is that of each hop's sender."""
    if links.routing == "hops":
        return 1 + 1e-6 * length_m / links.longest_m  # ties go to the shorter route
    if links.routing == "energy":
        return (send_joules_per_bit(radio, length_m) + to_sensor * radio.electronics) * scarcity
    return length_m + _PER_HOP_M


class RouteTree:
    """Edges point from receiver to sender, so that one search from the base finds every route."""

    def __init__(self, links: Links, radio: Radio | None) -> None:
        self._links = links
        self._radio = radio or Radio()
        self.graph = nx.DiGraph()
        self.graph.add_node(BASE)
        self.next_hop: Ints = np.full(len(links.xy), NO_ROUTE)
        self.rerouted = 0  # how many sensors the last update searched routes for
        self._awake: Bools = np.zeros(len(links.xy), np.bool_)
        self._distance: dict[int, float] = {BASE: 0.0}
        self._scarcity = np.ones(len(links.xy))

    def next_hops(self, awake: Bools, charge_j: Floats | None) -> Ints:
        """`charge_j` weighs the links anew, under energy routing."""
        links = self._links
        reweigh = charge_j is not None and links.routing == "energy"
        if charge_j is not None and reweigh:
            self._scarcity = scarcity_of(charge_j)
        gone, new = np.flatnonzero(self._awake & ~awake), np.flatnonzero(awake & ~self._awake)
        self._awake = awake.copy()
        if reweigh or len(gone) + len(new) > len(self.graph) / 4:
            self.graph.clear()
            self._add(np.flatnonzero(awake))
            self._route_everyone()
        elif len(gone) or len(new):
            orphans = self._subtrees(set(gone.tolist())) - set(gone.tolist())
            self.graph.remove_nodes_from(gone.tolist())
            self._add(new)
            self._forget(set(gone.tolist()))
            if len(self.graph) <= _SMALL_GRAPH:
                self._route_everyone()
            else:
                self._route_region(orphans | set(new.tolist()))
        return self.next_hop

    def _weights(self, sender: Ints, length_m: Floats, to_sensor: bool) -> Floats:
        return hop_weights(self._links, self._radio, length_m, self._scarcity[sender], to_sensor)

    def _add(self, sensors: Ints) -> None:
        links = self._links
        entries, _ = row_entries(links.graph.start, sensors)
        entries = entries[self._awake[links.graph.neighbour[entries]]]
        own, other, length = links.sender[entries], links.graph.neighbour[entries], links.length_m[entries]
        old = ~mask_of(sensors, len(self._awake))[other]
        sender, receiver = np.append(own, other[old]), np.append(other, own[old])
        weights = self._weights(sender, np.append(length, length[old]), to_sensor=True)
        last = sensors[links.graph.at_base[sensors]]
        self.graph.add_nodes_from([BASE, *sensors.tolist()])
        self._add_edges(np.full(len(last), BASE), last, self._weights(last, links.base_distance_m[last], False))
        self._add_edges(receiver, sender, weights)

    def _add_edges(self, receiver: Ints, sender: Ints, weight: Floats) -> None:
        self.graph.add_weighted_edges_from(zip(receiver.tolist(), sender.tolist(), weight.tolist(), strict=True))

    def _route_everyone(self) -> None:
        before, self._distance = nx.dijkstra_predecessor_and_distance(self.graph, BASE)
        del before[BASE]
        self.next_hop.fill(NO_ROUTE)
        self.next_hop[list(before)] = [tied[0] for tied in before.values()]
        self.rerouted = len(self.graph) - 1

    def _subtrees(self, roots: set[int]) -> set[int]:
        found, stack = set(roots), list(roots)
        while stack:
            sensor = stack.pop()
            children = [c for c in self.graph.successors(sensor) if self.next_hop[c] == sensor and c not in found]
            found.update(children)
            stack += children
        return found

    def _forget(self, sensors: set[int]) -> None:
        self.next_hop[list(sensors)] = NO_ROUTE
        for sensor in sensors:
            self._distance.pop(sensor, None)

    def _route_region(self, region: set[int]) -> None:
        """Search only `region`, then whoever gains a shorter route through it, until nobody does."""
        self.rerouted = 0
        while region:
            self.rerouted += len(region)
            self._forget(region)
            routed = self._search_within(region)
            improved = {
                other
                for sensor in routed
                for other, link in self.graph.succ[sensor].items()
                if self._distance[sensor] + link["weight"] < self._distance.get(other, math.inf)
            }
            region = self._subtrees(improved)

    def _search_within(self, region: set[int]) -> list[int]:
        """Dijkstra on the region, with BASE standing for everything outside it that has a route."""
        inside = nx.DiGraph()
        inside.add_node(BASE)
        way_out = {}
        for sensor in sorted(region):
            links = [(receiver, link["weight"]) for receiver, link in self.graph.pred[sensor].items()]
            inside.add_weighted_edges_from((other, sensor, weight) for other, weight in links if other in region)
            exits = [(self._distance[other] + weight, other) for other, weight in links if other in self._distance]
            if exits:
                distance, way_out[sensor] = min(exits)
                inside.add_edge(BASE, sensor, weight=distance)
        before, distance_of = nx.dijkstra_predecessor_and_distance(inside, BASE)
        del before[BASE]
        for sensor, tied in before.items():
            self.next_hop[sensor] = way_out[sensor] if tied[0] == BASE else tied[0]
        self._distance.update(distance_of)
        return list(before)
