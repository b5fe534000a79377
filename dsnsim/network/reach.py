"""The living sensors that could reach a base station: before a run, and as they die."""

import numpy as np

from dsnsim.core.arrays import Bools, Ints, indices_of, mask_of, row_entries
from dsnsim.network.links import Links

_SMALL_NETWORK = 2000  # below this, a fresh search is quicker than looking around the dead
_LOOK_AROUND_HOPS = 4


def reachable_before_run(links: Links, alive: Bools) -> Bools:
    """What `Links.reachable` says, more slowly, for the checks and refusals that must not wait for a kernel."""
    front = indices_of(alive & links.graph.at_base)
    unseen = alive & ~links.graph.at_base
    while len(front) and links.needs_relays:
        front = indices_of(
            unseen & mask_of(links.graph.neighbour[row_entries(links.graph.start, front)[0]], len(alive))
        )
        unseen[front] = False
    return alive & ~unseen


def still_reachable(links: Links, reachable: Bools, alive: Bools, died: Ints) -> Bools:
    """`reachable` after deaths. A death whose neighbours can go round it cuts nobody off."""
    if len(alive) < _SMALL_NETWORK or len(died) > 1 or not links.needs_relays:
        return links.reachable(alive)
    after = reachable.copy()
    after[died] = False
    return after if all(_can_go_round(links, after, sensor) for sensor in died) else links.reachable(alive)


def _can_go_round(links: Links, usable: Bools, dead: int) -> bool:
    around = links.neighbours(dead)
    around = around[usable[around]]
    front = around[links.graph.at_base[around]] if links.graph.at_base[dead] else around[:1]
    seen = np.zeros(len(usable), np.bool_)
    for _ in range(_LOOK_AROUND_HOPS):
        seen[front] = True
        if seen[around].all():
            return True
        beyond = links.graph.neighbour[row_entries(links.graph.start, front)[0]]
        front = np.unique(beyond[usable[beyond] & ~seen[beyond]])
    return False
