"""LEACH (Heinzelman, Chandrakasan and Balakrishnan, 2000), by the rules of the SEP authors' script."""

from typing import Annotated

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.compiling import kernel
from dsnsim.network.protocols.interface import Network, Routes
from dsnsim.scenario.keys.meaning import neutral
from dsnsim.scenario.keys.values import PositiveShare, Section


class LeachParams(Section):
    """[routing.leach] and [routing.sep]."""

    heads: Annotated[PositiveShare, neutral("Heads of {}")] = 0.1


class Leach:
    """Each sensor leads once in an epoch, in a round that it draws."""

    Params = LeachParams

    def __init__(self, params: LeachParams) -> None:
        self.params, self._last_round = params, -1
        self._chance: Floats | None = None

    def chances(self, network: Network) -> Floats:
        return np.full(len(network.awake), self.params.heads)

    def route(self, network: Network, rng: np.random.Generator) -> Routes:
        if not network.is_new_round:
            return network.clusters(network.heads)
        if self._chance is None:
            self._chance = self.chances(network).clip(max=1.0)
            self._epoch = np.floor(1 / self._chance.clip(min=1e-15) + 0.5).astype(np.int64)
            self._longest = int(self._epoch[self._chance > 0].max(initial=1))
            self._eligible = np.ones(len(self._chance), np.bool_)
        heads, rounds = np.empty(len(self._chance), np.int64), (self._last_round, network.round, self._longest)
        draws = rng.random(len(heads))  # for all, so that one sensor's death changes no other's luck
        count = _elect(self._chance, self._epoch, rounds, network.awake, draws, self._eligible, heads)
        self._last_round = network.round
        return network.clusters(heads[:count])


@kernel
def _elect(
    chance: Floats, epoch: Ints, rounds: tuple[int, int, int], awake: Bools, draws: Floats, eligible: Bools, heads: Ints
) -> int:
    (last, number, longest), count = rounds, 0
    for sensor in range(len(chance)):
        # Rounds in which nobody was awake are skipped, and may have begun an epoch.
        eligible[sensor] |= number // longest != last // longest or number // epoch[sensor] != last // epoch[sensor]
        threshold = chance[sensor] / (1 - chance[sensor] * (number % epoch[sensor]))
        if awake[sensor] and eligible[sensor] and draws[sensor] < threshold:
            heads[count], eligible[sensor] = sensor, False
            count += 1
    return count
