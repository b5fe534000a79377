"""The sensing models that go by distance alone."""

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.models.sensing import Views


class Disc:
    """Whatever is in view counts once, so a demand is a number of sensors."""

    is_uniform = True

    def gain(self, views: Views) -> Floats:
        return np.ones(len(views.distance_m))


class QuadraticDisc:
    """The utility of Wang, Niu and Shen, which falls from 1 at the sensor to 0 at its range."""

    ignores_angle = True

    def gain(self, views: Views) -> Floats:
        return 1 - (views.distance_m / views.range_m) ** 2
