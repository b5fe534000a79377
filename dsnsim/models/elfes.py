"""Probabilistic sensing, after Elfes."""

from dataclasses import dataclass

import numpy as np

from dsnsim.core import portable
from dsnsim.core.arrays import Floats
from dsnsim.models.sensing import Views

_EDGE = 1 + 1e-9  # it is certain too, whatever the rounding


@dataclass(frozen=True)
class Elfes:
    """The chance is 1 up to `certain_m`, and then decays with distance."""

    certain_m: float
    decay: float
    exponent: float
    ignores_angle = True

    def gain(self, views: Views) -> Floats:
        beyond_m = np.where(views.distance_m <= self.certain_m * _EDGE, 0.0, views.distance_m - self.certain_m)
        return portable.exp(-self.decay * portable.power(beyond_m, self.exponent))
