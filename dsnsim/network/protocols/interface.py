"""What a protocol is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Protocol

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.compiling import inlined, kernel
from dsnsim.network.links import BASE, NO_ROUTE, Graph, Links, entry_of


@dataclass(eq=False)
class Routes:
    """next_hop: for each sensor another's number, `Routes.BASE`, or `Routes.ANY` to leave it to the network layer.

    heads: the sensors that fuse all that they sense and receive into one stream.
    """

    BASE: ClassVar[int] = BASE
    ANY: ClassVar[int] = NO_ROUTE

    next_hop: Ints | Sequence[int]
    heads: Ints | Sequence[int] = ()


@dataclass(eq=False)
class Network:
    """The awake sensors at one instant. docs/protocols.md lists the fields that are public."""

    links: Links = field(repr=False)
    round: int
    is_new_round: bool  # otherwise the awake sensors have changed in mid-round
    awake: Bools
    charge_j: Floats
    initial_charge_j: Floats
    heads: Ints  # in mid-round, those of the round's that are still awake

    @property
    def xy(self) -> Floats:
        return self.links.xy

    @property
    def at_base(self) -> Bools:
        return self.links.graph.at_base

    @property
    def base_distance_m(self) -> Floats:
        return self.links.base_distance_m

    def is_link(self, one: int, other: int) -> bool:
        return one != other and (self.links.joins_every_pair or bool((self.links.neighbours(one) == other).any()))

    def clusters(self, heads: Ints | Sequence[int], or_base: bool = True) -> Routes:
        """Heads send to the base, and the others to their nearest head; with `or_base`, to the base if it is nearer."""
        links, heads = self.links, np.asarray(heads, np.int64)
        if len(heads) and not 0 <= heads.min() <= heads.max() < len(self.awake):
            return Routes(np.full(len(self.awake), NO_ROUTE), heads)  # the check of the routes names the fault
        next_hop = np.empty(len(self.awake), np.int64)
        _join_nearest(links.graph, links.joins_every_pair, links.xy, links.base_distance_m, heads, or_base, next_hop)
        return Routes(next_hop, heads)


class RoutingProtocol(Protocol):
    """Chooses heads and next hops in each round."""

    def route(self, network: Network, rng: np.random.Generator) -> Routes: ...


@inlined
def are_linked(graph: Graph, one: int, other: int) -> bool:
    entry = entry_of(graph, one, other)
    return entry < graph.start[one + 1] and graph.neighbour[entry] == other


@inlined
def squared_distance(xy: Floats, one: int, other: int) -> float:
    return (xy[one, 0] - xy[other, 0]) ** 2 + (xy[one, 1] - xy[other, 1]) ** 2


@kernel
def _join_nearest(
    graph: Graph, joins_every_pair: bool, xy: Floats, base_m: Floats, heads: Ints, or_base: bool, next_hop: Ints
) -> None:
    for sensor in range(len(next_hop)):
        next_hop[sensor] = BASE if graph.at_base[sensor] else NO_ROUTE
        least = base_m[sensor] ** 2 if or_base and graph.at_base[sensor] else np.inf
        for head in heads:
            squared = squared_distance(xy, sensor, head)
            if squared < least and (joins_every_pair or are_linked(graph, sensor, head)):
                next_hop[sensor], least = head, squared
    for head in heads:
        next_hop[head] = BASE if graph.at_base[head] else NO_ROUTE
