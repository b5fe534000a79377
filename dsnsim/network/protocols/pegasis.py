"""PEGASIS (Lindsey and Raghavendra, 2002), as it is commonly described."""

from typing import Annotated

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Floats, Ints
from dsnsim.core.compiling import kernel
from dsnsim.network.protocols.interface import Network, Routes, squared_distance
from dsnsim.scenario.keys.meaning import neutral
from dsnsim.scenario.keys.values import Length, Section


class PegasisParams(Section):
    """The paper bars a sensor with a distant neighbour on the chain from leading, but names no distance."""

    leader_hop: Annotated[Length | None, neutral("Longest hop of a leader")] = None


class Pegasis:
    """One greedy chain, in which each sensor fuses what it receives. They take turns to send to the base."""

    Params = PegasisParams

    def __init__(self, params: PegasisParams) -> None:
        self._leader_hop_m = params.leader_hop or np.inf
        self._awake, self._chain, self._is_link = NO_INDICES, NO_INDICES, np.zeros(0, np.bool_)
        self._leaders, self._leader = NO_INDICES, -1

    def route(self, network: Network, rng: np.random.Generator) -> Routes:
        if not np.array_equal(awake := np.flatnonzero(network.awake), self._awake):
            self._awake, self._chain = awake, awake.copy()
            _order_greedily(network.xy, int(network.base_distance_m[awake].argmax()), self._chain)
            self._is_link = np.array(list(map(network.is_link, self._chain[:-1], self._chain[1:])), np.bool_)
            self._leaders = self._may_lead(network)
        chain, next_hop = self._chain, np.full(len(network.awake), Routes.ANY)
        if not len(self._leaders):
            return Routes(next_hop)
        if network.is_new_round or self._leader not in self._leaders:
            self._leader = int(self._leaders[network.round % len(self._leaders)])
        place = int((chain == self._leader).argmax())
        next_hop[chain[:place]] = np.where(self._is_link[:place], chain[1 : place + 1], Routes.ANY)
        next_hop[chain[place + 1 :]] = np.where(self._is_link[place:], chain[place:-1], Routes.ANY)
        next_hop[self._leader] = Routes.BASE
        return Routes(next_hop, np.unique(next_hop[next_hop >= 0]))

    def _may_lead(self, network: Network) -> Ints:
        """In the chain's order. If the rule would bar all that reach the base, it bars none."""
        is_able = network.at_base[self._chain]
        is_long = np.square(np.diff(network.xy[self._chain], axis=0)).sum(axis=1) > self._leader_hop_m**2
        is_barred = np.append(is_long, False) | np.append(False, is_long)
        return self._chain[is_able & ~is_barred if (is_able & ~is_barred).any() else is_able]


@kernel
def _order_greedily(xy: Floats, first: int, chain: Ints) -> None:
    """From the one in place `first`, always on to the nearest that is left."""
    nearest = first
    for place in range(len(chain)):
        chain[place], chain[nearest] = chain[nearest], chain[place]
        least = np.inf
        for other in range(place + 1, len(chain)):
            squared = squared_distance(xy, chain[place], chain[other])
            if squared < least:
                nearest, least = other, squared
