"""How the awake sensors reach a base station. A way of routing is a class with one method."""

from typing import Protocol

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.network.dijkstra import RouteTree
from dsnsim.network.links import BASE, NO_ROUTE, Links

_NEARLY_FREE = 1e-9


class Router(Protocol):
    """A way of routing."""

    def next_hops(self, awake: Bools, scarcity: Floats | None) -> Ints:
        """Each sensor's next hop: an awake sensor, BASE or NO_ROUTE. The array may be reused by the next call.

        `scarcity` comes with a whole new cover under energy routing. Without it the routes need only be mended.
        """
        ...


class Direct:
    """Where no sensor has a link to another."""

    def __init__(self, links: Links) -> None:
        self._at_base = links.graph.at_base

    def next_hops(self, awake: Bools, scarcity: Floats | None) -> Ints:
        return np.where(awake & self._at_base, BASE, NO_ROUTE)


def router_for(links: Links) -> Router:
    return RouteTree(links) if len(links.length_m) else Direct(links)


def scarcity_of(charge_j: Floats, drain_per_w: Floats) -> Floats:
    """What a joule drawn is worth to each sensor. On mains it is all but free: only enough to break ties."""
    return np.maximum(drain_per_w, _NEARLY_FREE) / np.maximum(charge_j, 1e-100)
