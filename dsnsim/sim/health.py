"""Who is alive, who is down and until when, and who is dead for good."""

import math

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.network.reach import still_reachable
from dsnsim.problem.setup import Setup
from dsnsim.sim.battery import Batteries
from dsnsim.sim.failures import Fault
from dsnsim.sim.states import DEPLETED, FAILED


class Health:
    def __init__(self, setup: Setup, batteries: Batteries) -> None:
        self._setup, self._batteries, size = setup, batteries, len(setup.site.sensors)
        self.alive: Bools = np.ones(size, np.bool_)
        self.reachable = setup.links.reachable(self.alive)  # alive, with a way to a base station through the living
        self.gone: Bools = np.zeros(size, np.bool_)  # dead for good
        self.death_times_s: list[float] = []
        self._empty: Bools = np.zeros(size, np.bool_)
        self._down_until_s = np.zeros(size)  # 0 while no fault is upon it

    @property
    def recovery_due(self) -> bool:
        return bool((~self.alive & ~self.gone).any())

    def take_down(self, now: float, emptied: Ints, faults: list[Fault]) -> tuple[Ints, list[Fault]]:
        """Returns who was alive until now, and the faults that found a sensor to strike."""
        was_alive, struck = self.alive.copy(), []
        for sensor in emptied.tolist():
            self._empty[sensor] = True
            self._lose(now, sensor, for_good=not self._setup.refills[sensor])
        for fault in faults:
            if not self.gone[fault.sensor]:
                struck.append(fault)
                self._down_until_s[fault.sensor] = max(self._down_until_s[fault.sensor], fault.until_s)
                self._lose(now, fault.sensor, for_good=math.isinf(fault.until_s))
        lost = np.flatnonzero(was_alive & ~self.alive)
        self.reachable = still_reachable(self._setup.links, self.reachable, self.alive, lost)
        return lost, struck

    def recover(self, limit_s: float, due: Ints) -> Ints:
        """Those of `due` that are both mended and recharged by `limit_s`."""
        down = due[~self.alive[due] & ~self.gone[due]]
        if not len(down):
            return down
        self._down_until_s[down[self._down_until_s[down] <= limit_s]] = 0.0
        self._empty[down[self._refilled_at(down) <= limit_s]] = False
        back = down[(self._down_until_s[down] == 0) & ~self._empty[down]]
        if len(back):
            self.alive[back] = True
            self.reachable = self._setup.links.reachable(self.alive)
        return back

    def states_of(self, down: Ints) -> Ints:
        return np.where(self._down_until_s[down] > 0, FAILED, DEPLETED)

    def next_change_s(self, down: Ints) -> Floats:
        mended_s = np.where(self._down_until_s[down] > 0, self._down_until_s[down], np.inf)
        return np.where(self.gone[down], np.inf, np.minimum(mended_s, self._refilled_at(down)))

    def _lose(self, now: float, sensor: int, for_good: bool) -> None:
        self.alive[sensor] = False
        if for_good:
            self.gone[sensor] = True
            self.death_times_s.append(now)

    def _refilled_at(self, sensors: Ints) -> Floats:
        harvest = self._setup.settings.harvest
        refilled = np.inf if harvest is None else self._batteries.refilled_at(sensors, harvest.restart)
        return np.where(self._empty[sensors], refilled, np.inf)
