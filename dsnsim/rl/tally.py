"""A run's covered time, kept as it goes."""

import bisect
from typing import NamedTuple

from dsnsim.core.arrays import Ints
from dsnsim.sim.fleet import Fleet


class _Stretch(NamedTuple):
    """A time in which the requirement held throughout, or did not."""

    start_s: float
    covered_before_s: float
    holds: bool


class Tally:
    """Notes each time that the requirement begins or ceases to hold."""

    def __init__(self, fleet: Fleet) -> None:
        self._measurement, self._stretches = fleet.measurement, [_Stretch(0.0, 0.0, False)]
        fleet.on_change.append(self._note)

    def covered_by(self, time_s: float) -> float:
        stretch = self._stretches[bisect.bisect_right(self._stretches, time_s, key=lambda each: each.start_s) - 1]
        return stretch.covered_before_s + stretch.holds * (time_s - stretch.start_s)

    def _note(self, now: float, _: Ints) -> None:
        if (holds := bool(self._measurement.holding)) != self._stretches[-1].holds:
            self._stretches.append(_Stretch(now, self.covered_by(now), holds))
