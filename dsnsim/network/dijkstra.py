"""The awake network as a networkx graph, and its Dijkstra tree."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import networkx as nx
import numpy as np

from dsnsim.core.arrays import NO_INDICES, Bools, Floats, Ints, filled, indices_of
from dsnsim.core.compiling import inlined, kernel
from dsnsim.network.links import BASE, NO_ROUTE, Graph, Links, entry_of

_NO_WAY = (math.inf, BASE)
_SMALL_GRAPH = 40  # up to here, one search of everything is quicker than finding what changed


class Edges(NamedTuple):
    """Workspace for the hops that newly woken sensors bring."""

    receiver: Ints
    sender: Ints
    entry: Ints  # in the links' tables


class _RouteGraph(nx.DiGraph):
    """A directed graph that takes many edges at once."""

    def extend(self, nodes: list[int], edges: Iterable[tuple[int, int, float]]) -> None:
        """What `add_nodes_from` and `add_edge` do, without their checks, which take a twentieth of a small run."""
        data, successors, predecessors = self._node, self._succ, self._pred
        for node in nodes:
            data[node], successors[node], predecessors[node] = {}, {}, {}
        for tail, head, weight in edges:
            successors[tail][head] = predecessors[head][tail] = {"weight": weight}


class RouteTree:
    """Edges point from receiver to sender, so that one search from the base finds every route."""

    def __init__(self, links: Links) -> None:
        self._links, self._weight = links, links.route_weight
        self._graph = _RouteGraph()
        self.next_hop: Ints = filled(len(links.xy), NO_ROUTE)
        self.rerouted = 0  # how many sensors the last update searched routes for
        self._awake: Bools = np.zeros(len(links.xy), np.bool_)
        self._sensors = NO_INDICES  # the same, by number
        self._distance: dict[int, float] = {BASE: 0.0}
        self._scarcity = np.ones(len(links.xy))
        # No way through a relay is shorter than a straight hop to the base, so such edges are left out.
        self._may_use_relays = ~links.graph.at_base | (links.routing == "energy" or links.may_be_blocked)
        most = len(links.length_m) + len(links.xy)
        self._edges = Edges(*(np.empty(most, np.int64) for _ in Edges._fields))

    def next_hops(self, awake: Bools, scarcity: Floats | None) -> Ints:
        """`scarcity` weighs the links anew, under energy routing."""
        reweighs, changes = self._links.routing == "energy", int(np.count_nonzero(awake != self._awake))
        if reweighs and scarcity is not None:
            self._scarcity = scarcity
        elif not changes:
            return self.next_hop
        elif changes <= (len(self._sensors) + 1) / 4:
            self._mend(awake)
            return self.next_hop
        self._awake, self._sensors = awake.copy(), indices_of(awake)
        self._graph.clear()
        self._graph.extend([BASE, *self._sensors.tolist()], self._edges_of(self._awake))
        self._route_everyone()
        return self.next_hop

    def _mend(self, awake: Bools) -> None:
        gone, is_new = set(indices_of(self._awake > awake).tolist()), awake > self._awake
        self._awake, self._sensors, new = awake.copy(), indices_of(awake), indices_of(is_new).tolist()
        is_small = len(self._sensors) < _SMALL_GRAPH
        orphans = set() if is_small else self._subtrees(gone) - gone
        self._graph.remove_nodes_from(gone)
        if new:
            self._graph.extend(new, self._edges_of(is_new))
        if is_small:
            self._route_everyone()
        else:
            self._forget(gone)
            self._route_region(orphans.union(new))

    def _edges_of(self, is_new: Bools) -> Iterable[tuple[int, int, float]]:
        links, edges = self._links, self._edges
        count = _list_edges(links.graph, self._may_use_relays, self._awake, is_new, edges)
        receiver, sender = edges.receiver[:count], edges.sender[:count]
        weight = self._weight[edges.entry[:count]]
        if links.routing == "energy":
            weight *= self._scarcity[sender]
        return zip(receiver.tolist(), sender.tolist(), weight.tolist(), strict=True)

    def _route_everyone(self) -> None:
        before, self._distance = nx.dijkstra_predecessor_and_distance(self._graph, BASE)
        del before[BASE]
        self.next_hop.fill(NO_ROUTE)
        next_hop, self.rerouted = self.next_hop.data, len(self._sensors)  # a view takes single numbers sooner
        for sensor, tied in before.items():
            next_hop[sensor] = tied[0]

    def _subtrees(self, roots: set[int]) -> set[int]:
        found, stack = set(roots), list(roots)
        while stack:
            sensor = stack.pop()
            children = [c for c in self._graph.successors(sensor) if self.next_hop[c] == sensor and c not in found]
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
                for sensor, other, weight in self._graph.out_edges(routed, data="weight")
                if self._distance[sensor] + weight < self._distance.get(other, math.inf)
            }
            region = self._subtrees(improved)

    def _search_within(self, region: set[int]) -> list[int]:
        """Dijkstra on the region, with BASE standing for everything outside it that has a route."""
        edges, known = [], self._distance
        way_out: dict[int, tuple[float, int]] = {}  # the least distance by a hop out of the region, and that hop
        for other, sensor, weight in self._graph.in_edges(sorted(region), data="weight"):
            if other in region:
                edges.append((other, sensor, weight))
            elif other in known and (way := (known[other] + weight, other)) < way_out.get(sensor, _NO_WAY):
                way_out[sensor] = way
        inside = _RouteGraph()
        inside.extend([BASE, *region], [*edges, *((BASE, sensor, way[0]) for sensor, way in way_out.items())])
        before, distance_of = nx.dijkstra_predecessor_and_distance(inside, BASE)
        del before[BASE]
        for sensor, tied in before.items():
            self.next_hop[sensor] = way_out[sensor][1] if tied[0] == BASE else tied[0]
        self._distance.update(distance_of)
        return list(before)


@inlined
def _append(edges: Edges, count: int, receiver: int, sender: int, entry: int) -> int:
    edges.receiver[count], edges.sender[count], edges.entry[count] = receiver, sender, entry
    return count + 1


@kernel
def _list_edges(graph: Graph, may_use_relays: Bools, awake: Bools, is_new: Bools, edges: Edges) -> int:
    """Those that the new sensors bring: from them, then to them. Their order decides between equal routes."""
    count = 0
    for outwards in (True, False):
        for sensor in range(len(awake)):
            if not is_new[sensor]:
                continue
            if outwards and graph.at_base[sensor]:
                count = _append(edges, count, BASE, sensor, len(graph.neighbour) + sensor)
            for link in range(graph.start[sensor], graph.start[sensor + 1]):
                other = graph.neighbour[link]
                if awake[other] and outwards and may_use_relays[sensor]:
                    count = _append(edges, count, other, sensor, link)
                elif awake[other] and not (outwards or is_new[other]) and may_use_relays[other]:
                    count = _append(edges, count, sensor, other, entry_of(graph, other, sensor))
    return count
