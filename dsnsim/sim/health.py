"""Who is alive, who is down and until when, and who is dead for good."""

import math

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints, indices_of
from dsnsim.network.reach import still_reachable
from dsnsim.problem.setup import Setup
from dsnsim.sim.battery import Batteries
from dsnsim.sim.failures import Fault
from dsnsim.sim.sensor import Condition


class Health:
    """Takes sensors down and brings them back, and keeps who can still reach a base station."""

    def __init__(self, setup: Setup, batteries: Batteries) -> None:
        self._setup, self._batteries, size = setup, batteries, len(setup.site.sensors)
        self.alive: Bools = np.ones(size, np.bool_)
        self.reachable = setup.links.reachable(self.alive)  # alive, with a way to a base station through the living
        self.gone: Bools = np.zeros(size, np.bool_)  # dead for good
        self.gone_count = 0
        self.broken: Bools = np.zeros(size, np.bool_)
        self.new_at_s: Floats = 0.0 - setup.site.sensors.age_s  # when each unit was put in place
        self.death_times_s: list[float] = []  # of each sensor's first death, unless that was before the run
        self.mendable_deaths = 0  # so far: those that a visit can make good
        self._has_died: Bools = setup.site.sensors.is_dead.copy()
        self._empty: Bools = np.zeros(size, np.bool_)
        self._down_until_s = np.zeros(size)
        self._place_down_until_s = np.zeros(size)  # by those of the faults that a new unit would suffer too
        self.condition = Condition(self.alive, self.broken, self._down_until_s)

    @property
    def recovery_due(self) -> bool:
        return bool((~self.alive & ~self.gone).any())

    def take_down(self, now: float, emptied: Ints, faults: list[Fault]) -> tuple[Ints, list[Fault]]:
        """Returns who was alive until now, and the faults that found a sensor to strike."""
        was_alive, is_maintained = self.alive.copy(), self._setup.settings.maintenance is not None
        self.alive[emptied], self._empty[emptied] = False, True
        for sensor in emptied[~self._setup.refills[emptied]].tolist():
            self._die(now, sensor, for_good=not (self._setup.settings.is_tended and self._setup.capacity_j[sensor] > 0))
        struck = [fault for fault in faults if self._strike(now, fault, is_maintained)]
        lost = indices_of(was_alive & ~self.alive)
        self.reachable = still_reachable(self._setup.links, self.reachable, self.alive, lost)
        return lost, struck

    def recover(self, limit_s: float, due: Ints) -> Ints:
        """Those of `due` that are both mended and recharged by `limit_s`."""
        down = due[~self.alive[due] & ~self.gone[due]]
        if not len(down):
            return down
        self._down_until_s[down[self._down_until_s[down] <= limit_s]] = 0.0
        self._empty[down[self._refilled_at(down) <= limit_s]] = False
        back = down[(self._down_until_s[down] == 0) & ~self._empty[down] & ~self.broken[down]]
        if len(back):
            self.alive[back] = True
            self.reachable = self._setup.links.reachable(self.alive)
        return back

    def renew(self, now: float, recharged: Ints, replaced: Ints) -> None:
        """`recover` then brings back those that nothing else keeps down."""
        self._empty[recharged] = self._empty[replaced] = self.broken[replaced] = False
        self.new_at_s[replaced] = now
        outage_s = self._place_down_until_s[replaced]
        self._down_until_s[replaced] = np.where(outage_s > now, outage_s, 0.0)

    def next_change_s(self, down: Ints) -> Floats:
        """None of them may be gone."""
        mended_s = np.where(self._down_until_s[down] > 0, self._down_until_s[down], np.inf)
        return np.minimum(mended_s, self._refilled_at(down))

    def _strike(self, now: float, fault: Fault, is_maintained: bool) -> bool:
        sensor, is_permanent = fault.sensor, math.isinf(fault.until_s)
        if self.gone[sensor] or (self.broken[sensor] and (is_permanent or fault.is_wear)):
            return False
        self.alive[sensor] = False
        if is_permanent:
            self.broken[sensor] = True
            self._die(now, sensor, for_good=not is_maintained)
            return True
        self._down_until_s[sensor] = max(self._down_until_s[sensor], fault.until_s)
        if not fault.is_wear:
            self._place_down_until_s[sensor] = max(self._place_down_until_s[sensor], fault.until_s)
        return True

    def _die(self, now: float, sensor: int, for_good: bool) -> None:
        self.gone[sensor] = for_good
        self.gone_count += for_good
        self.mendable_deaths += not for_good
        if not self._has_died[sensor]:
            self._has_died[sensor] = True
            self.death_times_s.append(now)

    def _refilled_at(self, sensors: Ints) -> Floats:
        harvest = self._setup.settings.harvest
        refilled = np.inf if harvest is None else self._batteries.refilled_at(sensors, harvest.restart)
        return np.where(self._empty[sensors], refilled, np.inf)
