"""A simulation that knows its covered time as it goes."""

import bisect
from typing import NamedTuple

from dsnsim.problem.setup import Setup
from dsnsim.sim.simulation import Simulation


class _Stretch(NamedTuple):
    start_s: float
    covered_before_s: float
    holds: bool


class TalliedSimulation(Simulation):
    def __init__(self, setup: Setup, solver_name: str) -> None:
        super().__init__(setup, None, solver_name)
        self._stretches = [_Stretch(0.0, 0.0, False)]

    def covered_by(self, time_s: float) -> float:
        stretch = self._stretches[bisect.bisect_right(self._stretches, time_s, key=lambda each: each.start_s) - 1]
        return stretch.covered_before_s + stretch.holds * (time_s - stretch.start_s)

    def _commit(self, now: float, always_trace: bool) -> None:
        super()._commit(now, always_trace)
        if (holds := bool(self.fleet.measurement.holding)) != self._stretches[-1].holds:
            self._stretches.append(_Stretch(now, self.covered_by(now), holds))
