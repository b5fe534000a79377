"""Choose the relays that connect a cover: a node-weighted Steiner tree, on arrays."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Bools, Floats, Ints, indices_of, mask_of
from dsnsim.core.compiling import inlined, kernel, signed, unsigned
from dsnsim.core.heap import Heap, new_heap, pop, push
from dsnsim.network.links import BASE, Graph, Links, count_hops

_PRUNE_WORK = 3_000_000  # links visited in trying to do without each relay
_THRIFTIEST = 1e-6  # of the hungriest relay's price: even one that draws nothing is not woken needlessly


class Search(NamedTuple):
    """Workspace for Dijkstra's search among relays."""

    price: Floats  # of passing through each sensor: 0 if awake already, infinite if it cannot be used
    distance: Floats
    parent: Ints
    joined: Bools  # awake, with a route to the base
    visited: Ints
    heap: Heap


class Connection(NamedTuple):
    """The relays that join a cover to the base."""

    relays: Ints
    distance: Floats  # the price of the relays that each sensor would need to join the tree


def sparing_prices(charge_j: Floats, relay_w: Floats, drain_per_w: Floats) -> Floats:
    """About 1 for a full battery, so that few relays wake; steeply more for one that is nearly empty.

    A relay that draws less than the hungriest costs less in proportion, and all mains units together less than any.
    """
    price = np.empty(len(charge_j))
    _price_relays(charge_j, relay_w, drain_per_w, price)
    return price


def new_search(size: int) -> Search:
    """For a kernel to open."""
    whole = np.int64
    return Search(
        np.empty(size),
        np.empty(size),
        np.empty(size, whole),
        np.zeros(size, np.bool_),
        np.empty(size, whole),
        new_heap(size),
    )


def relays_for(links: Links, active: Bools, usable: Bools, price: Floats, search: Search | None = None) -> Ints:
    """For a whole cover. Active sensors that no relay can reach are left as they are.

    A `search` spares making one, and holds the result until its next use.
    """
    search = search or new_search(len(usable))
    count = _connect(links.graph, active & usable, usable.copy(), price, False, search)
    return search.heap.items[:count]


def connect(links: Links, active: Ints, usable: Bools, price: Floats) -> Connection:
    """The same, but searching on until every sensor's distance is known."""
    if not links.needs_relays:
        return Connection(NO_INDICES, np.zeros(len(usable)))
    awake, search = mask_of(active, len(usable)) & usable, new_search(len(usable))
    _connect(links.graph, awake, usable.copy(), np.array(price, float), True, search)
    return Connection(indices_of(search.joined & ~awake), search.distance - search.price.clip(max=1e300))


def reconnect(links: Links, cut_off: Ints, awake: Bools, routed: Bools, usable: Bools, price: Floats) -> Ints:
    """Further relays that join a few sensors to the `routed` ones, searching only around those few."""
    if not links.needs_relays or not len(cut_off):
        return NO_INDICES
    search = new_search(len(usable))
    _open(awake, usable.copy(), price, search)
    search.joined[:] = routed
    for sensor in cut_off[usable[cut_off]].tolist():
        if not search.joined[sensor]:
            _join_outwards(links.graph, sensor, search)
    return indices_of(search.joined & ~awake)


@kernel
def _price_relays(charge_j: Floats, relay_w: Floats, drain_per_w: Floats, price: Floats) -> None:
    fullest_j = hungriest_w = 0.0
    for sensor in range(len(price)):
        if drain_per_w[sensor] > 0:
            fullest_j, hungriest_w = (
                max(fullest_j, charge_j[sensor]),
                max(hungriest_w, relay_w[sensor] * drain_per_w[sensor]),
            )
    for sensor in range(len(price)):
        own = 1 + 0.25 / max(charge_j[sensor] / (fullest_j if fullest_j else 1.0), 1e-3)
        own *= max(relay_w[sensor] * drain_per_w[sensor] / hungriest_w, _THRIFTIEST) if hungriest_w else 1.0
        price[sensor] = own if drain_per_w[sensor] > 0 else _THRIFTIEST / len(price)


@kernel
def _open(awake: Bools, usable: Bools, price: Floats, search: Search) -> None:
    for sensor in range(len(awake)):
        search.price[sensor] = np.inf if not usable[sensor] else 0.0 if awake[sensor] else price[sensor]
        search.distance[sensor], search.joined[sensor], search.heap.place[sensor] = np.inf, False, -1
    search.heap.size[0] = 0


@kernel
def _connect(graph: Graph, awake: Bools, usable: Bools, price: Floats, to_the_end: bool, search: Search) -> int:
    """Returns the number of relays, and leaves them at the front of the heap's items."""
    _open(awake, usable, price, search)
    _grow_from_base(graph, awake, to_the_end, search)
    relays, count, joined = search.heap.items, 0, 0
    for sensor in range(len(awake)):
        joined += search.joined[sensor]
        if search.joined[sensor] and not awake[sensor]:
            relays[count] = sensor
            count += 1
    if count * (joined * len(graph.neighbour) / len(awake) + len(awake)) > _PRUNE_WORK:
        return count
    _sort_dearest_first(relays, count, price)
    return _drop_needless(graph, relays, count, search)


@kernel
def _sort_dearest_first(relays: Ints, count: int, price: Floats) -> None:
    """By insertion, which is stable, and quick to compile."""
    for place in range(1, count):
        relay = relays[place]
        while place > 0 and price[relays[place - 1]] < price[relay]:
            relays[place] = relays[place - 1]
            place -= 1
        relays[place] = relay


@inlined
def _relax_neighbours(graph: Graph, sensor: int, search: Search) -> None:
    own = search.distance[sensor]
    for link in range(graph.start[sensor], graph.start[sensor + 1]):
        other = unsigned(graph.neighbour[unsigned(link)])
        distance = own + search.price[other]
        if distance < search.distance[other]:
            search.distance[other], search.parent[other] = distance, sensor
            push(search.heap, signed(other), distance)


@kernel
def _grow_from_base(graph: Graph, wanted: Bools, to_the_end: bool, search: Search) -> None:
    """Takahashi and Matsuyama's heuristic: join the nearest wanted sensor, and make its path free."""
    left = 0
    for sensor in range(len(wanted)):
        left += wanted[sensor]
        if graph.at_base[sensor] and search.price[sensor] < np.inf:
            search.distance[sensor], search.parent[sensor] = search.price[sensor], BASE
            push(search.heap, sensor, search.price[sensor])
    while search.heap.size[0] > 0 and (left or to_the_end):
        sensor = pop(search.heap)
        if not wanted[sensor] or search.joined[sensor]:
            _relax_neighbours(graph, sensor, search)
            continue
        while sensor != BASE and not search.joined[sensor]:
            search.joined[sensor] = True
            left -= wanted[sensor]
            search.distance[sensor] = search.price[sensor] = 0.0
            push(search.heap, sensor, 0.0)
            sensor = search.parent[sensor]


@kernel
def _drop_needless(graph: Graph, relays: Ints, count: int, search: Search) -> int:
    """Returns how many are left, at the front of `relays`."""
    awake, hops, queue = search.joined, search.parent, search.visited
    connected, kept = count_hops(graph, awake, hops, queue), 0
    for place in range(count):
        relay = relays[place]
        awake[relay] = False
        if count_hops(graph, awake, hops, queue) == connected - 1:
            connected -= 1
        else:
            awake[relay], relays[kept] = True, relay
            kept += 1
    return kept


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
