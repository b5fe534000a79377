"""The assignment in force: each sensor's job, when it is ready for it, and its route."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Bools, Floats, Ints
from dsnsim.coverage.geometry import degrees_apart
from dsnsim.network.links import NO_ROUTE
from dsnsim.network.routing import router_for
from dsnsim.problem.flat import OFF
from dsnsim.problem.setup import Setup
from dsnsim.sim.assignment import Assignment
from dsnsim.sim.states import ACTIVE, IDLE, SLEEP


class Switch(NamedTuple):
    """What it takes to move to a new assignment, for the sensors that it concerns."""

    sensors: Ints
    energy_j: Floats
    time_s: Floats


class Roster:
    def __init__(self, setup: Setup) -> None:
        self._setup, size = setup, len(setup.site.sensors)
        self.assignment = Assignment.nobody(size)
        self.next_hop: Ints = np.full(size, NO_ROUTE)
        self.router = router_for(setup.links, setup.settings.radio)
        self.ready_s = np.zeros(size)  # 0 once it is ready
        self.facing_deg = setup.site.sensors.heading_deg.copy()

    def switch_to(self, now: float, new: Assignment) -> Switch:
        """The first cover is set up before the clock starts, so it is free."""
        setup = self._setup
        costs, wake_delay = setup.settings.switching, setup.settings.policy.wake_delay
        if now == 0 or not (wake_delay or costs.wake_energy or costs.turn_energy or costs.turn_time):
            return Switch(NO_INDICES, np.zeros(0), np.zeros(0))
        sensors = np.flatnonzero(new.awake)
        waking = ~self.assignment.awake[sensors]
        turn = np.nan_to_num(degrees_apart(new.heading_deg[sensors], self.facing_deg[sensors]))
        turn *= setup.faces_a_way[sensors]
        return Switch(
            sensors, waking * costs.wake_energy + turn * costs.turn_energy, waking * wake_delay + turn * costs.turn_time
        )

    def put_in_force(self, now: float, new: Assignment, switch: Switch, charge_j: Floats | None) -> Bools:
        """Returns whose job has changed. With `charge_j` the routes are chosen afresh, not just mended."""
        old, awake = self.assignment, new.awake
        self.ready_s[old.awake & ~awake] = 0.0
        slow = switch.time_s > 0
        self.ready_s[switch.sensors[slow]] = np.maximum(self.ready_s[switch.sensors[slow]], now) + switch.time_s[slow]
        np.copyto(self.facing_deg, new.heading_deg, where=~np.isnan(new.heading_deg))
        self.assignment, self.next_hop = new, self.router.next_hops(awake, charge_j)
        return (old.awake != awake) | (old.option != new.option) | (new.active & (old.heading_deg != new.heading_deg))

    def strike_off(self, lost: Ints, alive: Bools) -> bool:
        """Returns whether any of the `lost` was awake."""
        self.ready_s[lost] = 0.0
        if not self.assignment.awake[lost].any():
            return False
        self.assignment = self.assignment.among(alive)
        self.next_hop = self.router.next_hops(self.assignment.awake, None)
        return True

    def finish_waking(self, limit_s: float, sensors: Ints) -> None:
        self.ready_s[sensors[self.ready_s[sensors] <= limit_s]] = 0.0

    def states_of(self, now: float, living: Ints) -> Ints:
        sensing = (self.assignment.option[living] != OFF) & (self.ready_s[living] <= now)
        return np.where(sensing, ACTIVE, np.where(self.assignment.awake[living], IDLE, SLEEP))

    def ready_at(self, now: float, living: Ints) -> Floats:
        """Infinite unless a sensor is getting ready to sense."""
        ready_s = self.ready_s[living]
        return np.where((ready_s > now) & (self.assignment.option[living] != OFF), ready_s, np.inf)
