"""When the crew comes: at regular intervals, or when a death calls it out."""

import math

import numpy as np

from dsnsim.core.arrays import Bools, Floats
from dsnsim.scenario.keys.maintenance import Maintenance
from dsnsim.sim.fleet import Fleet

_AT_THRESHOLD = 1e-9  # of a battery: this near to replace_below is not below it


class Crew:
    def __init__(self, keys: Maintenance | None) -> None:
        self._every_s, self._delay_s = (None, None) if keys is None else (keys.every, keys.delay)
        self._visits = 0
        self.next_s = self._every_s or math.inf

    def call_out(self, now: float, if_at_once_s: float = 0.0) -> None:
        """One visit serves all calls, at the time of the first due. `if_at_once_s` stands in for a delay of 0."""
        if self._delay_s is not None:
            self.next_s = min(self.next_s, now + (self._delay_s or if_at_once_s))

    def leave(self) -> None:
        self._visits += 1
        self.next_s = math.inf if self._every_s is None else (self._visits + 1) * self._every_s


def low_batteries(fleet: Fleet, now: float) -> Bools:
    """Those that a visit swaps."""
    keys, capacity_j, charge_j = fleet.setup.settings.maintenance, fleet.setup.capacity_j, fleet.batteries.charge_j(now)
    assert keys is not None
    if keys.replaces_as_needed and keys.every:
        slack_j = _AT_THRESHOLD * capacity_j  # one that would empty just as the crew comes does not last
        is_low = (charge_j <= _needed_j(fleet, now, now + keys.every) + slack_j) & (charge_j < capacity_j - slack_j)
    else:
        is_low = charge_j < (keys.replace_below - _AT_THRESHOLD) * capacity_j
    return is_low | (charge_j <= 0)


def _needed_j(fleet: Fleet, now: float, until_s: float) -> Floats:
    """The charge that just lasts, if a sensor is asked for its hungriest state all the while."""
    setup, harvest = fleet.setup, fleet.setup.site.harvest
    active_w, idle_w, sleep_w = setup.draw_w
    hungriest_w = np.max([active_w * ~setup.coverage.only_relays, idle_w, sleep_w], axis=0) + setup.self_discharge_w
    draw_w = np.maximum(hungriest_w, fleet.batteries.draw_w)  # which has its radio
    if harvest is None:
        return draw_w * (until_s - now)
    edges_s, power_w = harvest.between(now, until_s)
    harvested_j = (power_w * np.diff(edges_s)).cumsum()
    kinds, kind = np.unique(np.column_stack([draw_w, setup.harvest_factor]), axis=0, return_inverse=True)
    deepest_j = [(own_w * (edges_s[1:] - now) - factor * harvested_j).max() for own_w, factor in kinds]
    return np.array(deepest_j)[kind.ravel()]
