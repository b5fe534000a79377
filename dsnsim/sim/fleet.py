"""All the sensors, as arrays. Every change to them comes through here, which keeps the parts in step and logs it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Bools, Ints
from dsnsim.core.compiling import kernel
from dsnsim.network.links import NO_ROUTE
from dsnsim.network.routing import scarcity_of
from dsnsim.problem.setup import Setup
from dsnsim.sim.assignment import Assignment
from dsnsim.sim.battery import Batteries
from dsnsim.sim.elections import Elections
from dsnsim.sim.failures import Fault
from dsnsim.sim.handover import Handover
from dsnsim.sim.health import Health
from dsnsim.sim.measurement import Measurement
from dsnsim.sim.power import PowerModel, hungriest_state_w
from dsnsim.sim.records import Event
from dsnsim.sim.roster import Roster, Switch
from dsnsim.sim.sensor import Vitals, set_states
from dsnsim.sim.settling import Duties, new_status, settle
from dsnsim.sim.states import ACTIVE

_LEAST_LEFT = 1e-9  # of a battery: a switch that leaves no more has emptied it


class Changes(NamedTuple):
    """What an instant came to. The next one reuses the arrays."""

    rows: np.ndarray  # a STATE_ROW for each sensor that the tables show to differ
    was_measured: bool


class Fleet:
    """The sensors' health, batteries, jobs and draws, and the coverage that they give."""

    def __init__(self, setup: Setup, log: Callable[[list[Event]], None]) -> None:
        self.setup, self.log, size = setup, log, len(setup.site.sensors)
        self.batteries = Batteries(setup.capacity_j, setup.initial_charge_j, setup.harvest_factor, setup.on_battery)
        self.health, self.roster = Health(setup, self.batteries), Roster(setup)
        self.power, self.measurement = PowerModel(setup, self.batteries, self.health.new_at_s), Measurement(setup)
        self._by_heading = setup.coverage.directions is None
        self.handover = Handover(self.roster, setup.coverage)
        self.elections = Elections(setup) if setup.links.has_protocol else None
        self._nobody_fuses: Bools = np.zeros(size, np.bool_)
        self._status = new_status(size)
        self.state, self.deadline_s, self._touched = self._status.state, self._status.deadline_s, self._status.touched
        self.vitals = Vitals(self.health.alive, self.roster.ready_s, self._status.empty_s, self.deadline_s)
        self._must_measure = True
        self.on_change: list[Callable[[float, Ints], None]] = []  # after each instant, with the sensors that it touched
        self.on_mendable_death: list[Callable[[float, bool], None]] = []  # with whether a switch caused it
        # A battery may lock its charge.
        self.power.extra_w(0.0, self.state, self.roster.assignment.option, self.roster.next_hop, self._nobody_fuses)

    def touch(self, sensors: list[int]) -> None:
        """Their deadlines have come, so they need new ones."""
        for sensor in sensors:
            self._touched[sensor] = True

    def deplete(self, now: float, sensors: Ints) -> bool:
        """Returns whether any was awake."""
        self.log([Event(now, "depleted", sensor, None) for sensor in sensors.tolist()])
        return self._lose(now, sensors, [])

    def fail(self, now: float, faults: list[Fault]) -> bool:
        """Returns whether any was awake."""
        return bool(faults) and self._lose(now, NO_INDICES, faults)

    def service(self, now: float, is_low: Bools) -> Ints:
        """A visit. Returns the sensors that got a new battery or were replaced."""
        health, capacity_j, charge_j = self.health, self.setup.capacity_j, self.batteries.charge_j(now)
        recharged, replaced = np.flatnonzero(is_low & ~health.broken & ~health.gone), np.flatnonzero(health.broken)
        self.log([Event(now, "visit", None, None)])
        for kind, sensors in (("battery_replaced", recharged), ("sensor_replaced", replaced)):
            taken = zip(sensors.tolist(), (charge_j - capacity_j)[sensors].tolist(), strict=True)
            self.log([Event(now, kind, sensor, None, energy_j=joules) for sensor, joules in taken])
        serviced = np.append(recharged, replaced)
        self.batteries.set_charge(now, serviced, capacity_j[serviced])
        health.renew(now, recharged, replaced)
        self._touched[serviced] = True
        return serviced

    def recharge(self, now: float, limit_s: float, sensor: int, joules: float) -> bool:
        """As far as it has room. Returns whether that brought it back."""
        if not self.setup.on_battery[sensor]:  # even a dead one, which shows no charge
            return False
        charge_j, sensors = float(self.batteries.charge_j(now)[sensor]), np.array([sensor])
        # A remnant of rounding must not revive a sensor that would run out again within the instant.
        remnant_j = (limit_s - now) * float(hungriest_state_w(self.setup)[sensor])
        if (filled_j := min(charge_j + joules, float(self.setup.capacity_j[sensor]))) <= charge_j + remnant_j:
            return False
        self.log([Event(now, "recharged", sensor, None, energy_j=charge_j - filled_j)])
        self.batteries.set_charge(now, sensors, filled_j)
        self.health.renew(now, sensors, NO_INDICES)
        self._touched[sensor] = True
        return self.recover(now, limit_s, sensors)

    def recover(self, now: float, limit_s: float, sensors: Ints) -> bool:
        """Returns whether any of them came back."""
        back = self.health.recover(limit_s, sensors).tolist()
        self.log([Event(now, "recovered", sensor, None) for sensor in back])
        return bool(back)

    def change_demand(self) -> None:
        self.measurement.change_demand()
        self._must_measure = True

    def set_harvest(self, now: float, power_w: float) -> None:
        self.batteries.set_harvest(now, power_w)
        self._touched[:] = True

    def switch_to(self, now: float, new: Assignment, reroute: bool) -> bool:
        """Wake, turn and put to sleep as it says. False if that emptied a battery instead."""
        if len((switch := self.roster.cost_of(now, new)).sensors):
            if self._exhaust_by(now, switch):
                return False
            self._pay_for(now, switch)
        reweighs = reroute and self.setup.links.routing == "energy"
        scarcity = scarcity_of(self.batteries.charge_j(now), self.setup.drain_per_w) if reweighs else None
        self.roster.put_in_force(now, new, switch, scarcity, self._touched)
        return True

    def commit(self, now: float) -> Changes:
        """Work out what follows from this instant: states, then draws, then deadlines, then coverage."""
        roster, assignment = self.roster, self.roster.assignment
        if self.elections is not None:
            self.elections.follow(now, assignment.awake, roster.next_hop, self.batteries.charge_j(now))
        set_states(
            now, assignment.awake, assignment.option, roster.ready_s, self.health.condition, self._touched, self.state
        )
        sensors, rows, affects_coverage = self._settle(now)
        must_measure, self._must_measure = affects_coverage or self._must_measure, False
        if must_measure:
            self._measure(now)
        for listener in self.on_change:
            listener(now, sensors)
        return Changes(rows, must_measure)

    def hold_election(self, now: float) -> Changes:
        """The same for an instant that only starts a protocol's round. States and coverage stay as they are."""
        assert self.elections is not None
        self.elections.follow(now, None, self.roster.next_hop, self.batteries.charge_j(now))
        return Changes(self._settle(now)[1], False)

    def counting(self) -> Bools:
        """The active sensors with a route to a base station."""
        _mark_reporting(self.state, self.roster.next_hop, reporting := np.empty(len(self.state), np.bool_))
        return reporting

    def _lose(self, now: float, emptied: Ints, faults: list[Fault], on_switching: bool = False) -> bool:
        mendable_before = self.health.mendable_deaths
        self.batteries.empty(now, emptied)
        lost, struck = self.health.take_down(now, emptied, faults)
        self.handover.strike_off(self.health.alive)
        self._touched[emptied] = True
        for sensor, until_s, kind in struck:
            self._touched[sensor] = True
            self.log([Event(now, "failed", sensor, kind, math.nan if math.isinf(until_s) else until_s)])
        for listener in self.on_mendable_death if self.health.mendable_deaths > mendable_before else ():
            listener(now, on_switching)
        return self.roster.strike_off(lost, self.health.alive)

    def _exhaust_by(self, now: float, switch: Switch) -> bool:
        """Those that cannot afford it spend what they have on trying. Returns whether there were any."""
        sensors, setup = switch.sensors, self.setup
        left_j = (self.batteries.charge_j(now) - self.batteries.stores.locked_j)[sensors]
        is_short = left_j - switch.energy_j <= _LEAST_LEFT * setup.capacity_j[sensors]
        if not (short := is_short & (switch.energy_j * setup.on_battery[sensors] > 0)).any():
            return False
        spent = zip(sensors[short].tolist(), left_j[short].tolist(), strict=True)
        self.log([Event(now, "depleted", sensor, "switching", energy_j=joules) for sensor, joules in spent])
        self._lose(now, sensors[short], [], on_switching=True)
        return True

    def _pay_for(self, now: float, switch: Switch) -> None:
        payers, paid_j = switch.sensors[switch.energy_j > 0], switch.energy_j[switch.energy_j > 0]
        if len(payers):
            self.batteries.spend(now, payers, paid_j)
        paid = zip(payers.tolist(), paid_j.tolist(), strict=True)
        self.log([Event(now, "switch", sensor, None, energy_j=joules) for sensor, joules in paid])

    def _measure(self, now: float) -> None:
        was_in_gap = self.measurement.in_gap
        self.measurement.update(self.roster.assignment, self.counting())
        if self.measurement.in_gap != was_in_gap and now > 0:
            self.log([Event(now, "gap_starts" if self.measurement.in_gap else "gap_ends", None, None)])

    def _settle(self, now: float) -> tuple[Ints, np.ndarray, bool]:
        roster, status, elections = self.roster, self._status, self.elections
        # The roster's routes show who can reach a base station, and are the true ones unless a protocol chooses.
        routes = (roster.next_hop, self._nobody_fuses) if elections is None else (elections.next_hop, elections.fuses)
        duties = Duties(roster.assignment.option, roster.assignment.heading_deg, roster.ready_s, *routes)
        extra_w = self.power.extra_w(now, self.state, duties.option, *routes)
        settled, rows, affects_coverage, any_is_down = settle(
            now, duties, self._by_heading, extra_w, self.power.draws, self.batteries.stores, status
        )
        sensors = status.settled[:settled]
        if any_is_down:
            down = sensors[~(self.health.alive | self.health.gone)[sensors]]
            if len(down):
                self.deadline_s[down] = self.health.next_change_s(down)
        return sensors, status.rows[:rows], affects_coverage


@kernel
def _mark_reporting(state: np.ndarray, next_hop: Ints, reporting: Bools) -> None:
    for sensor in range(len(state)):
        reporting[sensor] = state[sensor] == ACTIVE and next_hop[sensor] != NO_ROUTE
