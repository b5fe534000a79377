"""A protocol's routes, checked against the rules and completed where it left them open."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dsnsim.core.arrays import Bools, Ints
from dsnsim.core.compiling import kernel
from dsnsim.network.links import BASE, NO_ROUTE, Graph
from dsnsim.network.protocols.interface import Network, Routes, are_linked

_FAULTS = (
    "sensor {} has a next hop that is neither a sensor's number, Routes.BASE nor Routes.ANY",
    "sensor {} sends to one that is dead or asleep",
    "sensor {} sends over a hop that is no link, being too long or blocked",
    "the route from sensor {} runs in a cycle",
    "head {} is dead or asleep",
)
_UNKNOWN_HOP, _DEAD_HOP, _NO_LINK, _CYCLE, _DEAD_HEAD, _UNKNOWN_HEAD, _SOUND = range(7)
_UNSEEN, _ROUTED, _STRANDED = -1, -2, -3  # marks; while a chain is being followed, the sensor that it began at


def completed_routes(
    routes: Any, network: Network, shortest: Ints, ids: Sequence[str], illegal: Callable[[str], Exception]
) -> tuple[Ints, Bools]:
    """Each sensor's next hop, and whether it fuses. Whoever has none is taken along the `shortest` routes."""
    if not isinstance(routes, Routes):
        raise illegal(f"route must return a dsnsim.Routes, not {type(routes).__name__}")
    next_hop, heads, size = np.asarray(routes.next_hop), np.asarray(routes.heads), len(ids)
    if next_hop.shape != (size,) or next_hop.dtype.kind not in "iu":
        raise illegal(f"next_hop must have a whole number for each of the {size} sensors")
    if heads.ndim != 1 or (len(heads) and heads.dtype.kind not in "iu"):
        raise illegal("heads must be a list of sensors' numbers")
    next_hop, fuses, links = next_hop.astype(np.int64), np.zeros(size, np.bool_), network.links
    fault, sensor = _check_and_complete(
        links.graph,
        links.joins_every_pair,
        network.awake,
        shortest,
        heads.astype(np.int64),
        next_hop,
        fuses,
        np.empty(size, np.int64),
    )
    if fault == _UNKNOWN_HEAD:
        raise illegal(f"there is no sensor {sensor} to be a head; they are numbered from 0 to {size - 1}")
    if fault != _SOUND:
        raise illegal(_FAULTS[fault].format(f'"{ids[sensor]}"'))
    return next_hop, fuses


@kernel
def _check_and_complete(
    graph: Graph,
    joins_every_pair: bool,
    awake: Bools,
    shortest: Ints,
    heads: Ints,
    next_hop: Ints,
    fuses: Bools,
    mark: Ints,
) -> tuple[int, int]:
    size = len(awake)
    for head in heads:
        if not 0 <= head < size:
            return _UNKNOWN_HEAD, head
        if not awake[head]:
            return _DEAD_HEAD, head
        fuses[head] = True
    for sensor in range(size):
        hop = next_hop[sensor] = next_hop[sensor] if awake[sensor] else NO_ROUTE
        if not NO_ROUTE <= hop < size:
            return _UNKNOWN_HOP, sensor
        if hop == sensor:
            return _CYCLE, sensor
        if hop >= 0 and not awake[hop]:
            return _DEAD_HOP, sensor
        if not (
            graph.at_base[sensor] if hop == BASE else hop < 0 or joins_every_pair or are_linked(graph, sensor, hop)
        ):
            return _NO_LINK, sensor
    looping = _follow_chains(next_hop, mark)
    if looping >= 0:
        return _CYCLE, looping
    for root in range(size):
        if next_hop[root] == NO_ROUTE and shortest[root] != NO_ROUTE:
            sensor = root
            while sensor != BASE and mark[sensor] != _ROUTED:  # so no route that is whole is changed
                next_hop[sensor], sensor = shortest[sensor], shortest[sensor]
            _follow_chains(next_hop, mark)
    for sensor in range(size):
        if mark[sensor] != _ROUTED:
            next_hop[sensor], fuses[sensor] = NO_ROUTE, False
    return _SOUND, 0


@kernel
def _follow_chains(next_hop: Ints, mark: Ints) -> int:
    """Mark who reaches the base. Returns a sensor on a cycle, or -1."""
    for sensor in range(len(mark)):
        mark[sensor] = _UNSEEN
    for first in range(len(mark)):
        sensor = first
        while sensor >= 0 and mark[sensor] == _UNSEEN:
            mark[sensor], sensor = first, next_hop[sensor]
        if sensor >= 0 and mark[sensor] == first:
            return sensor
        outcome = mark[sensor] if sensor >= 0 else _ROUTED if sensor == BASE else _STRANDED
        sensor = first
        while sensor >= 0 and mark[sensor] == first:
            mark[sensor], sensor = outcome, next_hop[sensor]
    return -1
