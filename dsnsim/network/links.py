"""Which sensors can talk to each other, what each hop costs, and who can still reach a base station."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from dsnsim.core.arrays import Bools, Floats, Ints, lock, locked_property
from dsnsim.core.compiling import inlined, kernel, unsigned
from dsnsim.models.link import Hops, LinkModel, Pairs, hops_of

# A next hop is a sensor's index or one of these.
BASE = -1
NO_ROUTE = -2

_PER_HOP_M = 1e-9  # of two equally long routes, the one with fewer hops wins


class Graph(NamedTuple):
    """The links in compressed rows, for kernels. Each is listed both ways."""

    start: Ints
    neighbour: Ints
    at_base: Bools  # within one hop of a base station


class Traffic(NamedTuple):
    """What flows over the links."""

    bit_rate: float  # from each active sensor
    fusing_j: float  # for each bit that a head fuses
    relaying_w: Floats  # by sensor: its loads while it forwards another's data


class HopTable(NamedTuple):
    """Some hops, for an LP or a search. The base station is numbered after the sensors, and receives for free."""

    sender: Ints
    receiver: Ints
    send_j: Floats
    receive_j: Floats


@dataclass(frozen=True, eq=False)
class Links:
    """The network that a site could form, with the link model's answer for every hop."""

    graph: Graph
    length_m: Floats  # of each link in the graph
    base_distance_m: Floats  # to the nearest base station that it has a link to; if it has none, to the nearest
    xy: Floats
    hops: Hops  # an *entry* for each link, from the sensor whose row it is; then one for each sensor's hop to the base
    model: LinkModel  # for the pairs that the graph does not list
    traffic: Traffic | None = None  # None if data costs nothing
    routing: str = "direct"
    has_protocol: bool = False
    joins_every_pair: bool = False  # a protocol with no range; the graph then lists no link
    may_be_blocked: bool = False  # so that a relay may reach a nearer base station than a sensor can by itself

    def __post_init__(self) -> None:
        lock(self)

    @property
    def bit_rate(self) -> float:
        return 0.0 if self.traffic is None else self.traffic.bit_rate

    @locked_property
    def needs_relays(self) -> bool:
        return len(self.graph.neighbour) > 0 and not self.graph.at_base.all()

    @locked_property
    def sender(self) -> Ints:
        """Of each link in the graph."""
        return np.repeat(np.arange(len(self.xy)), np.diff(self.graph.start))

    @property
    def reroutes_each_round(self) -> bool:
        return self.has_protocol or self.routing == "energy"

    @locked_property
    def reverse(self) -> Ints:
        """For each link, the same one the other way."""
        return np.argsort(self.graph.neighbour, kind="stable")

    @locked_property
    def route_weight(self) -> Floats:
        """By entry. A route is the path of least weight; energy routing multiplies this by the sender's scarcity."""
        if self.routing == "energy":
            return self.hops.send_j + self.hops.receive_j * (np.arange(len(self.hops.send_j)) < len(self.length_m))
        length_m = np.append(self.length_m, self.base_distance_m)
        if self.routing == "hops":
            return 1 + 1e-6 * length_m / length_m.max(initial=1.0)  # ties go to the shorter route
        return length_m + _PER_HOP_M

    @locked_property
    def cheapest_send_j(self) -> Floats:
        """By sensor, over any of its hops."""
        if self.joins_every_pair:
            nearest_m = cKDTree(self.xy).query(self.xy, k=2)[0][:, 1]
            return self.at_distance(np.minimum(self.base_distance_m, nearest_m)).send_j
        cheapest_j = self._by_sender(np.minimum, self.hops.send_j, np.inf)
        return np.where(np.isinf(cheapest_j), self.least_j, cheapest_j)

    @locked_property
    def dearest_send_j(self) -> Floats:
        """By sensor, or a little more."""
        if self.joins_every_pair:
            return self.at_distance(self.longest_hop_m).send_j
        return self._by_sender(np.maximum, self.hops.send_j, self.least_j)

    @locked_property
    def dearest_receive_j(self) -> float:
        return float((self.at_distance(self.longest_hop_m) if self.joins_every_pair else self.hops).receive_j.max())

    @locked_property
    def least_j(self) -> float:
        """No bit is sent or received for less."""
        hops = self.at_distance(np.zeros(1)) if self.joins_every_pair else self.hops
        return float(min(hops.send_j.min(), hops.receive_j.min()))

    @locked_property
    def typical_forwarding_j(self) -> float:
        """To receive a bit and send it on."""
        if not (count := len(self.length_m)):
            return 0.0
        if getattr(self.model, "by_distance_alone", False):
            typical = self.at_distance(np.array([self.length_m.mean()]))
            return float(typical.send_j[0] + typical.receive_j[0])
        return float((self.hops.send_j + self.hops.receive_j)[:count].mean())

    @locked_property
    def longest_hop_m(self) -> Floats:
        """By sensor, or a little more."""
        longest = self._by_sender(np.maximum, np.append(self.length_m, self.base_distance_m), 0.0)
        if self.joins_every_pair:
            to_corner = np.maximum(self.xy - self.xy.min(axis=0), self.xy.max(axis=0) - self.xy)
            longest = np.maximum(longest, np.hypot(*to_corner.T))
        return longest

    def at_distance(self, distance_m: Floats) -> Hops:
        """Only for a model that goes by distance alone."""
        anyone = np.zeros(len(distance_m), np.int64)
        return hops_of(self.model, Pairs(distance_m, anyone, anyone))

    def hops_among(self, usable: Bools) -> HopTable:
        """The links first, and then the hops to the base."""
        links = np.flatnonzero(usable[self.sender] & usable[self.graph.neighbour])
        last = np.flatnonzero(self.graph.at_base & usable)
        return HopTable(
            np.append(self.sender[links], last),
            np.append(self.graph.neighbour[links], np.full(len(last), len(usable))),
            self.hops.send_j[np.append(links, len(self.length_m) + last)],
            np.append(self.hops.receive_j[links], np.zeros(len(last))),
        )

    def own_hops(self, next_hop: Ints) -> Hops:
        """Each sensor's, over these routes. That of a sensor with no route means nothing."""
        if self.joins_every_pair:
            _measure_hops(self.xy, self.base_distance_m, next_hop, distance_m := np.empty(len(next_hop)))
            return self.model.hops(Pairs(distance_m, self._everyone, next_hop))
        _find_entries(self.graph, next_hop, entries := np.empty(len(next_hop), np.int64))
        return Hops(*(part[entries] for part in self.hops[:3]))

    def neighbours(self, sensor: int) -> Ints:
        return self.graph.neighbour[self.graph.start[sensor] : self.graph.start[sensor + 1]]

    def hop_counts(self, awake: Bools) -> Ints:
        """The fewest hops from each sensor to a base station through `awake` sensors; 0 for no way."""
        if not self.needs_relays:
            return (awake & self.graph.at_base).astype(np.int64)
        hops = np.empty(len(awake), np.int64)
        count_hops(self.graph, awake.copy(), hops, np.empty(len(awake), np.int64))
        return hops

    def reachable(self, awake: Bools) -> Bools:
        return self.hop_counts(awake).astype(np.bool_)

    @locked_property
    def _everyone(self) -> Ints:
        return np.arange(len(self.xy))

    def _by_sender(self, extreme: np.ufunc, values: Floats, otherwise: float) -> Floats:
        found = np.where(self.graph.at_base, values[len(self.length_m) :], otherwise)
        extreme.at(found, self.sender, values[: len(self.length_m)])
        return found


@inlined
def entry_of(graph: Graph, sender: int, receiver: int) -> int:
    """Where that link is listed, if it is; otherwise where it would be."""
    low, high = graph.start[sender], graph.start[sender + 1]
    while low < high:
        middle = (low + high) // 2
        if graph.neighbour[middle] < receiver:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _find_entries(graph: Graph, next_hop: Ints, entries: Ints) -> None:
    for sensor in range(len(next_hop)):
        hop = next_hop[sensor]
        entries[sensor] = entry_of(graph, sensor, hop) if hop >= 0 else len(graph.neighbour) + sensor


@kernel
def _measure_hops(xy: Floats, base_m: Floats, next_hop: Ints, distance_m: Floats) -> None:
    for sensor in range(len(next_hop)):
        hop, distance_m[sensor] = next_hop[sensor], base_m[sensor]
        if hop >= 0:
            distance_m[sensor] = np.sqrt((xy[sensor, 0] - xy[hop, 0]) ** 2 + (xy[sensor, 1] - xy[hop, 1]) ** 2)


@kernel
def count_hops(graph: Graph, awake: Bools, hops: Ints, queue: Ints) -> int:
    """Breadth-first search from the base. Returns how many sensors it reached, and leaves them in `queue`."""
    reached = 0
    for sensor in range(len(awake)):
        hops[sensor] = 0
        if awake[sensor] and graph.at_base[sensor]:
            hops[sensor], queue[reached] = 1, sensor
            reached += 1
    done = 0
    while done < reached:
        sensor = queue[done]
        done += 1
        for link in range(graph.start[sensor], graph.start[sensor + 1]):
            other = unsigned(graph.neighbour[unsigned(link)])
            if awake[other] and hops[other] == 0:
                hops[other], queue[reached] = hops[sensor] + 1, other
                reached += 1
    return reached
