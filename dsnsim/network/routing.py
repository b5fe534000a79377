"""How the awake sensors reach a base station. A way of routing is a class with one method."""

from typing import Protocol

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.network.dijkstra import RouteTree
from dsnsim.network.links import BASE, NO_ROUTE, Links
from dsnsim.scenario.keys.network import Radio


class Router(Protocol):
    def next_hops(self, awake: Bools, charge_j: Floats | None) -> Ints:
        """Each sensor's next hop: an awake sensor, BASE or NO_ROUTE. The array may be reused by the next call.

        `charge_j` comes with a whole new cover under energy routing. Without it the routes need only be mended.
        """
        ...


class Direct:
    def __init__(self, links: Links) -> None:
        self._at_base = links.graph.at_base

    def next_hops(self, awake: Bools, charge_j: Floats | None) -> Ints:
        return np.where(awake & self._at_base, BASE, NO_ROUTE)


def router_for(links: Links, radio: Radio | None) -> Router:
    return RouteTree(links, radio) if len(links.length_m) else Direct(links)
