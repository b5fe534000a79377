"""The assignment in force: each sensor's job, when it is ready for it, and its route."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Bools, Floats, Ints, any_of
from dsnsim.core.compiling import kernel
from dsnsim.coverage.geometry import degrees_apart
from dsnsim.network.links import NO_ROUTE
from dsnsim.network.routing import router_for
from dsnsim.problem.flat import OFF
from dsnsim.problem.setup import Setup
from dsnsim.sim.assignment import Assignment


class Switch(NamedTuple):
    """What it takes to move to a new assignment, for the sensors that it concerns."""

    sensors: Ints
    energy_j: Floats
    time_s: Floats


_FREE_SWITCH = Switch(NO_INDICES, np.zeros(0), np.zeros(0))


class Roster:
    """Wakes sensors and puts them to sleep, as the base station says."""

    def __init__(self, setup: Setup) -> None:
        self._setup, size = setup, len(setup.site.sensors)
        self.assignment = Assignment.nobody(size)
        self.next_hop: Ints = np.full(size, NO_ROUTE)
        self.router = router_for(setup.links)
        self.ready_s = np.zeros(size)  # 0 once it is ready
        self.facing_deg = setup.site.sensors.heading_deg.copy()

    def cost_of(self, now: float, new: Assignment) -> Switch:
        """The first cover is set up before the clock starts, so it is free."""
        setup = self._setup
        costs, wake_delay = setup.settings.switching, setup.settings.policy.wake_delay
        if now == 0 or not (wake_delay or costs.wake_energy or costs.turn_energy or costs.turn_time):
            return _FREE_SWITCH
        sensors = np.flatnonzero(new.awake)
        waking = ~self.assignment.awake[sensors]
        turn = np.nan_to_num(degrees_apart(new.heading_deg[sensors], self.facing_deg[sensors]))
        turn *= setup.faces_a_way[sensors]
        return Switch(
            sensors, waking * costs.wake_energy + turn * costs.turn_energy, waking * wake_delay + turn * costs.turn_time
        )

    def put_in_force(
        self, now: float, new: Assignment, switch: Switch, scarcity: Floats | None, touched: Bools
    ) -> None:
        """Marks in `touched` those whose job has changed. With `scarcity` the links are weighed anew."""
        _change_jobs(self.assignment, new, self.ready_s, self.facing_deg, touched)
        if len(switch.sensors):
            slow, time_s = switch.sensors[switch.time_s > 0], switch.time_s[switch.time_s > 0]
            self.ready_s[slow] = np.maximum(self.ready_s[slow], now) + time_s
        self.assignment, self.next_hop = new, self.router.next_hops(new.awake, scarcity)

    def strike_off(self, lost: Ints, alive: Bools) -> bool:
        """Returns whether any of the `lost` was awake."""
        self.ready_s[lost] = 0.0
        if not any_of(self.assignment.awake[lost]):
            return False
        self.assignment = self.assignment.among(alive)
        self.next_hop = self.router.next_hops(self.assignment.awake, None)
        return True


@kernel
def _change_jobs(old: Assignment, new: Assignment, ready_s: Floats, facing_deg: Floats, touched: Bools) -> None:
    for sensor in range(len(touched)):
        if not (old.awake[sensor] or new.awake[sensor]):
            continue
        heading_deg = new.heading_deg[sensor]
        if not new.awake[sensor]:
            ready_s[sensor] = 0.0
        if heading_deg == heading_deg:  # not NaN
            facing_deg[sensor] = heading_deg
        turns = new.option[sensor] != OFF and old.heading_deg[sensor] != heading_deg
        touched[sensor] |= turns or old.awake[sensor] != new.awake[sensor] or old.option[sensor] != new.option[sensor]
