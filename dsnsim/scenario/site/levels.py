"""The ranges at which sensors can work, and what each draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, Ints, row_starts


class Level(NamedTuple):
    """One setting of a sensor."""

    range_m: float
    active_w: float  # with the loads


@dataclass(frozen=True, eq=False)
class Levels:
    """Every sensor's levels, numbered together and with its longest first. With one each, they have its number."""

    start: Ints  # by sensor
    sensor: Ints
    range_m: Floats
    active_w: Floats

    @property
    def are_several(self) -> bool:
        """Whether any sensor has more than one."""
        return len(self.sensor) >= len(self.start)

    def least(self, by_level: Floats) -> Floats:
        """For each sensor."""
        return np.minimum.reduceat(by_level, self.start[:-1]) if self.are_several else by_level

    def greatest(self, by_level: Floats) -> Floats:
        return np.maximum.reduceat(by_level, self.start[:-1]) if self.are_several else by_level


def levels_of(range_m: Floats, active_w: Floats, shorter: Sequence[Sequence[Level]] | None) -> Levels:
    """From each sensor's longest level, and its others."""
    others = [(sensor, *level) for sensor, own in enumerate(shorter or ()) for level in own]
    table = np.vstack([np.column_stack([np.arange(len(range_m)), range_m, active_w]), np.reshape(others, (-1, 3))])
    sensor, range_m, active_w = table[np.argsort(table[:, 0], kind="stable")].T.copy()
    owner = sensor.astype(np.int64)
    return Levels(row_starts(owner, owner[-1] + 1 if len(owner) else 0), owner, range_m, active_w)
