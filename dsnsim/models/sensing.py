"""What a sensing model is asked, and what it answers."""

from typing import NamedTuple, Protocol

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.own_code import Rule, answer_of, checked_numbers

NO_TARGET = -1


class Views(NamedTuple):
    """Pairs of a sensor and a point that is in its range, view and sight."""

    distance_m: Floats
    range_m: Floats  # of the sensor's level; never less than the distance
    off_axis_deg: Floats  # from 0 to half the view. It is 0 in a view of 360°, and at the sensor's own position
    sensor: Ints
    target: Ints  # NO_TARGET for a place on a map


class SensingModel(Protocol):
    """It may also set `ignores_angle` or `is_uniform`. Each allows shortcuts, which are not taken without it."""

    def gain(self, views: Views) -> Floats: ...


def is_uniform(model: SensingModel) -> bool:
    """Whether an option gives the same to all that it sees. Cells that the same options see can then be merged."""
    return getattr(model, "is_uniform", False)


def ignores_angle(model: SensingModel) -> bool:
    """Whether `off_axis_deg` changes no gain. A few headings then stand for all that a sensor could take."""
    return getattr(model, "ignores_angle", False) or is_uniform(model)


_RULE = Rule("gain")


def gains_of(model: SensingModel, views: Views, rule: Rule = _RULE) -> Floats:
    """The model's answer, checked, with an entry for each pair. It is not asked about none."""
    if not (size := len(views.sensor)):
        return np.zeros(0)
    if getattr(model, "checks_itself", False):  # it stands for a user's, whose name its errors must bear
        return model.gain(views)
    gain = checked_numbers(model, "sensing", rule, answer_of(model, "sensing", "gain", views), size)
    return gain if gain.ndim else np.full(size, gain)
