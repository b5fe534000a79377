"""LEACH-C (Heinzelman, Chandrakasan and Balakrishnan, 2002), by the rules of MIT's extension of ns-2."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainValidator

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.compiling import kernel
from dsnsim.core.units import quantity
from dsnsim.network.protocols.interface import Network, Routes, squared_distance
from dsnsim.scenario.keys.meaning import helps, neutral
from dsnsim.scenario.keys.values import Count, Section

_ROUNDING = 1 - 1e-12  # equal charges can all lie a bit below their own mean
_FIRST_HEAT, _COOLING = 0.05, 100.0  # the worsening that is usual at first, as a share of the cost; and its fall


def _share_or_number(value: Any) -> float:
    if (heads := quantity(value, "")) <= 0 or (heads > 1 and heads % 1):
        raise ValueError("is neither a share below 1 nor a whole number of heads. Write 0.05, or 5.")
    return heads


class LeachCParams(Section):
    """[routing.leach-c]."""

    heads: Annotated[float, PlainValidator(_share_or_number), neutral("Heads of {}")] = 0.1
    iterations: Annotated[Count, helps("Routing leach-c iterations")] = 500


class Members(NamedTuple):
    """Each sensor's nearest head, and how far that and the next one are."""

    sensor: Ints
    nearest: Ints  # the place of its head among the candidates
    squared: Floats  # the distance to that head
    second_squared: Floats  # and to the next nearest


class LeachC:
    """The base station picks heads from those with at least the mean charge, to bring them near their members."""

    Params = LeachCParams

    def __init__(self, params: LeachCParams) -> None:
        self.params = params

    def route(self, network: Network, rng: np.random.Generator) -> Routes:
        if not network.is_new_round:
            return network.clusters(network.heads, or_base=False)
        awake, asked = np.flatnonzero(network.awake), self.params.heads
        charge_j = network.charge_j[awake]
        candidates = rng.permutation(awake[charge_j >= charge_j.mean() * _ROUNDING])
        count = min(max(int(asked if asked >= 1 else asked * len(awake) + 0.5), 1), len(candidates))
        members, best = Members(awake, awake.copy(), *np.empty((2, len(awake)))), candidates[:count].copy()
        if count < len(candidates):
            _anneal(network.xy, rng, self.params.iterations, candidates, members, best)
        return network.clusters(np.sort(best), or_base=False)


@kernel
def _assign(xy: Floats, heads: Ints, members: Members) -> float:
    total = 0.0
    for member in range(len(members.sensor)):
        least = second = np.inf
        for place in range(len(heads)):
            squared = squared_distance(xy, members.sensor[member], heads[place])
            second = min(second, max(least, squared))
            if squared < least:
                least, members.nearest[member] = squared, place
        members.squared[member], members.second_squared[member] = least, second
        total += least
    return total


@kernel
def _anneal(xy: Floats, rng: np.random.Generator, steps: int, candidates: Ints, members: Members, best: Ints) -> None:
    """The heads are the first of the candidates. Each step tries another in the place of one."""
    count = len(best)
    cost = least = _assign(xy, candidates[:count], members)
    for step in range(steps):
        out, into = int(rng.random() * count), count + int(rng.random() * (len(candidates) - count))
        tried = 0.0
        for member in range(len(members.sensor)):
            left = members.second_squared[member] if members.nearest[member] == out else members.squared[member]
            tried += min(left, squared_distance(xy, members.sensor[member], candidates[into]))
        heat = _FIRST_HEAT * least * _COOLING ** (-step / steps)
        if tried <= cost - heat * math.log(1 - rng.random()):
            candidates[out], candidates[into] = candidates[into], candidates[out]
            cost = _assign(xy, candidates[:count], members)
            for place in range(count if cost < least else 0):
                best[place] = candidates[place]
            least = min(least, cost)
