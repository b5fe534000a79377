"""Find where a fractional cover is cut off from the base, by maximum flow."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from dsnsim.core.arrays import Bools, Floats, mask_of
from dsnsim.network.links import Links

_WHOLE = 100_000  # SciPy's flows are integers


class Separators:
    """Each sensor is an entrance and an exit, joined by an arc as wide as the sensor is awake."""

    def __init__(self, links: Links, usable: Bools) -> None:
        self._links, self._usable, size = links, usable, len(usable)
        live = usable[links.sender] & usable[links.graph.neighbour]
        sensors, first = np.arange(size), np.flatnonzero(links.graph.at_base & usable)
        self._source, self._sink = 2 * size, 2 * size + 1
        tails = [sensors, sensors + size, links.sender[live] + size, np.full(len(first), self._source)]
        heads = [sensors + size, np.full(size, self._sink), links.graph.neighbour[live], first]
        ends = np.concatenate(tails).astype(np.int32), np.concatenate(heads).astype(np.int32)
        # Only the widths change, so the arcs are sorted once, each carrying its number.
        self._graph = csr_array((np.arange(len(ends[0]), dtype=np.int32), ends), shape=(2 * size + 2, 2 * size + 2))
        self._order = self._graph.data
        self._wide = np.full(live.sum() + len(first), 100 * _WHOLE)

    def narrowest(self, awake: Floats, gives: Floats) -> tuple[Bools, Bools]:
        """The separator of least total `awake` plus `gives` on the base's side of it, and that side."""
        size = len(awake)
        # A trickle through every sensor makes the smallest of equal separators win.
        widths = np.concatenate([awake * _WHOLE + 1, gives * _WHOLE, self._wide]).astype(np.int32)
        graph = self._graph
        graph.data = widths[self._order]
        residual = graph - maximum_flow(graph, self._source, self._sink).flow
        residual.eliminate_zeros()
        reached = mask_of(breadth_first_order(residual, self._source, return_predecessors=False), 2 * size + 2)
        separator = reached[:size] & ~reached[size : 2 * size] & self._usable
        return separator, self._links.reachable(self._usable & ~separator)
