"""Which sensors can talk to each other, and which can still reach a base station."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from dsnsim.core.arrays import Bools, Floats, Ints, lock, locked_property, row_starts
from dsnsim.core.compiling import kernel, unsigned
from dsnsim.coverage.geometry import RANGE_SLACK, spread_sample
from dsnsim.coverage.occlusion import occlusion_of_links
from dsnsim.network.stations import last_hops
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.site import Site

# A next hop is a sensor's index or one of these.
BASE = -1
NO_ROUTE = -2


class Graph(NamedTuple):
    """The links in compressed rows, for kernels."""

    start: Ints
    neighbour: Ints
    at_base: Bools  # within one hop of a base station


@dataclass(frozen=True, eq=False)
class Links:
    graph: Graph
    length_m: Floats  # of each link in the graph
    base_distance_m: Floats  # to the nearest base station that it has a link to; if it has none, to the nearest
    xy: Floats
    routing: str
    has_protocol: bool = False
    joins_every_pair: bool = False  # a protocol with no range; the graph then lists no link
    may_be_blocked: bool = False  # so that a relay may reach a nearer base station than a sensor can by itself

    def __post_init__(self) -> None:
        lock(self)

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
    def longest_m(self) -> float:
        return float(max(self.length_m.max(initial=1.0), self.base_distance_m.max()))

    @locked_property
    def shortest_hop_m(self) -> Floats:
        """By sensor; 0 if it has none."""
        shortest = np.where(self.graph.at_base, self.base_distance_m, np.inf)
        np.minimum.at(shortest, self.sender, self.length_m)
        if self.joins_every_pair:
            shortest = np.minimum(shortest, cKDTree(self.xy).query(self.xy, k=2)[0][:, 1])
        return np.where(np.isinf(shortest), 0.0, shortest)

    @locked_property
    def longest_hop_m(self) -> Floats:
        """By sensor, or a little more."""
        longest = np.where(self.graph.at_base, self.base_distance_m, 0.0)
        np.maximum.at(longest, self.sender, self.length_m)
        if self.joins_every_pair:
            to_corner = np.maximum(self.xy - self.xy.min(axis=0), self.xy.max(axis=0) - self.xy)
            longest = np.maximum(longest, np.hypot(*to_corner.T))
        return longest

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
        return self.hop_counts(awake) > 0

    def hop_lengths(self, sensors: Ints, next_hop: Ints) -> Floats:
        to_sensor = np.hypot(*(self.xy[sensors] - self.xy[np.maximum(next_hop, 0)]).T)
        return np.where(next_hop == BASE, self.base_distance_m[sensors], to_sensor)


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


def build_links(scenario: Scenario, site: Site) -> Links:
    network, xy = scenario.settings.network, site.sensors.xy
    pairs, base_distance, at_base = np.empty((0, 2), np.int64), np.zeros(len(xy)), np.ones(len(xy), np.bool_)
    if network is not None:
        _, base_distance, at_base = last_hops(scenario.settings, site)
        reach = (network.range or np.inf) * RANGE_SLACK
        if network.routing != "direct" and network.range is not None:
            tree = cKDTree(xy, balanced_tree=False)
            degree = tree.query_ball_point(xy[spread_sample(len(xy))], reach, return_length=True).mean() - 1
            cause = f"{scenario.name}: network.range = {network.range:g} m makes about {{}} links"
            scenario.settings.limits.enforce("links", degree * len(xy) / 2, cause, "Shorten the range")
            pairs = tree.query_pairs(reach, output_type="ndarray").astype(np.int64)
            if (landscape := site.landscape) is not None and scenario.settings.blocks_links:
                occlusion = occlusion_of_links(scenario.settings, landscape)
                pairs = pairs[occlusion.between(landscape.sensors, landscape.sensors)(*pairs.T)]
    ends = np.concatenate([pairs[:, 0] * len(xy) + pairs[:, 1], pairs[:, 1] * len(xy) + pairs[:, 0]])
    sender, neighbour = np.divmod(np.sort(ends), len(xy))
    graph = Graph(row_starts(sender, len(xy)), neighbour, at_base)
    length = np.hypot(xy[sender, 0] - xy[neighbour, 0], xy[sender, 1] - xy[neighbour, 1])
    if network is None:
        return Links(graph, length, base_distance, xy, "direct")
    has_protocol = network.has_protocol
    flags = has_protocol, has_protocol and not network.range, scenario.settings.blocks_links
    return Links(graph, length, base_distance, xy, network.routing, *flags)
