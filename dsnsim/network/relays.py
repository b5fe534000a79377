"""Choose the relays that connect a cover: a node-weighted Steiner tree, on arrays."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Bools, Floats, Ints, mask_of
from dsnsim.core.compiling import kernel
from dsnsim.core.heap import Heap, new_heap, pop, push
from dsnsim.network.links import BASE, Graph, Links, count_hops

_PRUNE_WORK = 3_000_000  # links visited in trying to do without each relay
_THRIFTIEST = 1e-6  # of the hungriest relay's price: even one that draws nothing is not woken needlessly


class Search(NamedTuple):
    price: Floats  # of passing through each sensor: 0 if awake already, infinite if it cannot be used
    distance: Floats
    parent: Ints
    joined: Bools  # awake, with a route to the base
    visited: Ints
    heap: Heap


class Connection(NamedTuple):
    relays: Ints
    distance: Floats  # the price of the relays that each sensor would need to join the tree


def sparing_prices(charge_j: Floats, idle_w: Floats | None = None, is_mains: Bools | None = None) -> Floats:
    """About 1 for a full battery, so that few relays wake; steeply more for one that is nearly empty.

    A relay that draws less than the hungriest costs less in proportion, and all mains units together less than any.
    """
    on_battery = np.ones(len(charge_j), np.bool_) if is_mains is None else ~is_mains
    fullest = charge_j[on_battery].max(initial=0.0) or 1.0
    price = 1 + 0.25 / np.maximum(charge_j / fullest, 1e-3)
    if idle_w is not None and (hungriest_w := idle_w[on_battery].max(initial=0.0)):
        price *= np.maximum(idle_w / hungriest_w, _THRIFTIEST)
    return np.where(on_battery, price, _THRIFTIEST / len(price))


def _new_search(awake: Bools, usable: Bools, price: Floats) -> Search:
    size = len(awake)
    through = np.where(usable, np.where(awake, 0.0, price), np.inf)
    parent = np.empty(size, np.int64)
    return Search(through, np.full(size, np.inf), parent, np.zeros(size, np.bool_), parent.copy(), new_heap(size))


def connect(links: Links, active: Ints, usable: Bools, price: Floats) -> Connection:
    """Relays for a whole cover. Active sensors that no relay can reach are left as they are."""
    if not links.needs_relays:
        return Connection(NO_INDICES, np.zeros(len(usable)))
    awake = mask_of(active, len(usable)) & usable
    search = _new_search(awake, usable, price)
    _grow_from_base(links.graph, awake, search)
    relays = np.flatnonzero(search.joined & ~awake)
    relays = relays[np.argsort(-price[relays], kind="stable")]
    links_searched = search.joined.sum() * len(links.length_m) / len(usable) + len(usable)
    if len(relays) * links_searched <= _PRUNE_WORK:
        _drop_needless(links.graph, relays, search)
    return Connection(np.flatnonzero(search.joined & ~awake), search.distance - search.price.clip(max=1e300))


def reconnect(links: Links, cut_off: Ints, awake: Bools, routed: Bools, usable: Bools, price: Floats) -> Ints:
    """Further relays that join a few sensors to the `routed` ones, searching only around those few."""
    if not links.needs_relays or not len(cut_off):
        return NO_INDICES
    search = _new_search(awake, usable, price)
    search.joined[:] = routed
    for sensor in cut_off[usable[cut_off]].tolist():
        if not search.joined[sensor]:
            _join_outwards(links.graph, sensor, search)
    return np.flatnonzero(search.joined & ~awake)


@kernel
def _relax_neighbours(graph: Graph, sensor: int, search: Search) -> None:
    for link in range(graph.start[sensor], graph.start[sensor + 1]):
        other = graph.neighbour[link]
        distance = search.distance[sensor] + search.price[other]
        if distance < search.distance[other]:
            search.distance[other], search.parent[other] = distance, sensor
            push(search.heap, other, distance)


@kernel
def _grow_from_base(graph: Graph, wanted: Bools, search: Search) -> None:
    """Takahashi and Matsuyama's heuristic: join the nearest wanted sensor, and make its path free."""
    for sensor in range(len(wanted)):
        if graph.at_base[sensor] and search.price[sensor] < np.inf:
            search.distance[sensor], search.parent[sensor] = search.price[sensor], BASE
            push(search.heap, sensor, search.price[sensor])
    while search.heap.size[0] > 0:
        sensor = pop(search.heap)
        if not wanted[sensor] or search.joined[sensor]:
            _relax_neighbours(graph, sensor, search)
            continue
        while sensor != BASE and not search.joined[sensor]:
            search.joined[sensor] = True
            search.distance[sensor] = search.price[sensor] = 0.0
            push(search.heap, sensor, 0.0)
            sensor = search.parent[sensor]


@kernel
def _drop_needless(graph: Graph, relays: Ints, search: Search) -> None:
    awake, hops, queue = search.joined, search.parent, search.visited
    connected = count_hops(graph, awake, hops, queue)
    for relay in relays:
        awake[relay] = False
        if count_hops(graph, awake, hops, queue) == connected - 1:
            connected -= 1
        else:
            awake[relay] = True


@kernel
def _join_outwards(graph: Graph, source: int, search: Search) -> None:
    search.distance[source], search.parent[source] = 0.0, BASE
    push(search.heap, source, 0.0)
    visited, arrived = 0, False
    while search.heap.size[0] > 0:
        sensor = pop(search.heap)
        search.visited[visited] = sensor
        visited += 1
        if arrived:  # only emptying the heap now
            continue
        if search.joined[sensor] or graph.at_base[sensor]:
            arrived = True
            while sensor != BASE:
                search.joined[sensor], search.price[sensor] = True, 0.0
                sensor = search.parent[sensor]
        else:
            _relax_neighbours(graph, sensor, search)
    for place in range(visited):
        search.distance[search.visited[place]] = np.inf
