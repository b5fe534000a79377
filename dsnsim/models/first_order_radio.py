"""The first-order radio (Heinzelman, Chandrakasan and Balakrishnan 2000). It loses nothing, and takes no time."""

import math

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.wording import figure
from dsnsim.models.link import Hops, Pairs
from dsnsim.scenario.keys.network import Radio

# Ten thousand times the default electronics: the default amplifier reaches it at 790 m.
_IMPLAUSIBLE_J_PER_BIT = 5e-4


class FirstOrderRadio:
    """Both ends pay for their electronics, and the sender for an amplifier that grows with d², or further out d⁴."""

    by_distance_alone = True

    def __init__(self, keys: Radio) -> None:
        self._keys = keys
        self._crossover_m = math.sqrt(keys.free_space / keys.multipath) if keys.multipath else math.inf

    def hops(self, pairs: Pairs) -> Hops:
        return Hops(self._keys.electronics + self._amplifier_j(pairs.distance_m), self._keys.electronics)

    def notes(self, longest_m: float) -> list[str]:
        if (amplifier_j := float(self._amplifier_j(np.array([longest_m]))[0])) < _IMPLAUSIBLE_J_PER_BIT:
            return []
        return [
            f"The radio model is far outside its range: it is meant for hops of a few hundred metres, and charges "
            f"{figure(amplifier_j)} J for each bit over {figure(longest_m)} m. For a long-range radio, set "
            "radio.free_space and radio.multipath to 0, and radio.electronics to its measured energy per bit."
        ]

    def _amplifier_j(self, distance_m: Floats) -> Floats:
        keys, squared = self._keys, distance_m**2
        return np.where(distance_m < self._crossover_m, keys.free_space, keys.multipath * squared) * squared
