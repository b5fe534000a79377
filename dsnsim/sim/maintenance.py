"""The crew: when it comes, and which batteries it swaps."""

import math

import numpy as np

from dsnsim.core.arrays import Bools, Floats
from dsnsim.scenario.keys.maintenance import Maintenance
from dsnsim.sim.actors import Failures
from dsnsim.sim.clock import Instant, Precedence
from dsnsim.sim.fleet import Fleet
from dsnsim.sim.power import hungriest_state_w
from dsnsim.sim.sensor import SensorProcesses

_AT_THRESHOLD = 1e-9  # of a battery: this near to replace_below is not below it


class Crew:
    """It comes at regular intervals, or when a death calls it out."""

    precedence = Precedence.VISIT

    def __init__(self, keys: Maintenance, fleet: Fleet, sensors: SensorProcesses, failures: list[Failures]) -> None:
        self._keys, self._fleet, self._sensors, self._failures = keys, fleet, sensors, failures
        self._visits = 0
        self.next_s = keys.every or math.inf
        if keys.delay is not None:
            fleet.on_mendable_death.append(self._call_out)

    def act(self, instant: Instant) -> None:
        if instant.is_cut:
            return
        for failures in self._failures:
            failures.renew(instant.now, np.flatnonzero(self._fleet.health.broken))
        self._sensors.returning += self._fleet.service(instant.now, self._low_batteries(instant.now)).tolist()
        instant.needs_trace = True
        self._visits += 1
        self.next_s = math.inf if self._keys.every is None else (self._visits + 1) * self._keys.every

    def _call_out(self, now: float, on_switching: bool) -> None:
        """One visit serves all calls, at the time of the first due."""
        # With no delay, a battery that one switch empties would be replaced for ever within the instant.
        at_once_s = self._fleet.setup.settings.policy.round if on_switching else 0.0
        self.next_s = min(self.next_s, now + (self._keys.delay or at_once_s))

    def _low_batteries(self, now: float) -> Bools:
        keys, capacity_j, batteries = self._keys, self._fleet.setup.capacity_j, self._fleet.batteries
        charge_j, slack_j = batteries.charge_j(now), _AT_THRESHOLD * capacity_j
        left_j = charge_j - batteries.stores.locked_j
        if keys.replaces_as_needed and keys.every:  # one that would empty just as the crew comes does not last
            is_low = (left_j <= self._needed_j(now, now + keys.every) + slack_j) & (charge_j < capacity_j - slack_j)
        else:
            is_low = charge_j < (keys.replace_below - _AT_THRESHOLD) * capacity_j
        return is_low | (left_j <= 0)

    def _needed_j(self, now: float, until_s: float) -> Floats:
        """The charge that just lasts, if a sensor is asked for its hungriest state all the while."""
        setup, harvest = self._fleet.setup, self._fleet.setup.site.harvest
        own_w = hungriest_state_w(setup) + setup.site.sensors.relaying_w
        draw_w = np.maximum(own_w, self._fleet.batteries.draw_w)  # which has its radio
        if harvest is None:
            return draw_w * (until_s - now)
        edges_s, power_w = harvest.between(now, until_s)
        harvested_j = (power_w * np.diff(edges_s)).cumsum()
        kinds, kind = np.unique(np.column_stack([draw_w, setup.harvest_factor]), axis=0, return_inverse=True)
        deepest_j = [(each_w * (edges_s[1:] - now) - factor * harvested_j).max() for each_w, factor in kinds]
        return np.array(deepest_j)[kind.ravel()]
