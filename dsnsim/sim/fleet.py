"""All the sensors: keeps their health, roster, power and measurement in step. It records nothing."""

import math
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Ints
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
from dsnsim.sim.power import Power
from dsnsim.sim.records import Event
from dsnsim.sim.roster import Roster, Switch
from dsnsim.sim.settling import Duties, new_board, set_states, settle
from dsnsim.sim.states import ACTIVE

_LEAST_LEFT = 1e-9  # of a battery: a switch that leaves no more has emptied it


class Losses(NamedTuple):
    events: list[Event]
    any_was_awake: bool


class Changes(NamedTuple):
    """What an instant came to. The next one reuses the arrays."""

    sensors: Ints  # those whose deadlines may have moved
    rows: np.ndarray  # a STRETCH for each of those that the tables show to differ
    was_measured: bool


class Fleet:
    def __init__(self, setup: Setup) -> None:
        self.setup, size = setup, len(setup.site.sensors)
        self.batteries = Batteries(setup.capacity_j, setup.initial_charge_j, setup.harvest_factor, setup.on_battery)
        self.health, self.roster = Health(setup, self.batteries), Roster(setup)
        self.power, self.measurement = Power(setup), Measurement(setup)
        self._by_heading = setup.coverage.directions is None
        self.handover = Handover(self.roster, self._by_heading)
        self.elections = Elections(setup) if setup.links.has_protocol else None
        self._nobody_fuses: Bools = np.zeros(size, np.bool_)
        self._board = new_board(size)
        self.state, self.deadline_s, self._touched = self._board.state, self._board.deadline_s, self._board.touched
        self._must_measure = True

    def take_losses(self, now: float, limit_s: float, due: Ints, faults: list[Fault]) -> Losses:
        """Depletions among the sensors whose deadline has come, then failures."""
        self._touched[due] = True
        living = due[self.health.alive[due]]
        self.roster.finish_waking(limit_s, living)
        emptied = self.batteries.emptied(now, limit_s, living)
        return self._lose(now, [Event(now, "depleted", sensor, None) for sensor in emptied.tolist()], emptied, faults)

    def service(self, now: float, is_low: Bools) -> tuple[list[Event], Ints]:
        """A visit. Returns its events, and the sensors that got a new battery or were replaced."""
        health, capacity_j, charge_j = self.health, self.setup.capacity_j, self.batteries.charge_j(now)
        recharged, replaced = np.flatnonzero(is_low & ~health.broken & ~health.gone), np.flatnonzero(health.broken)
        events = [Event(now, "visit", None, None)]
        for kind, sensors in (("battery_replaced", recharged), ("sensor_replaced", replaced)):
            taken = zip(sensors.tolist(), (charge_j - capacity_j)[sensors].tolist(), strict=True)
            events += [Event(now, kind, sensor, None, energy_j=joules) for sensor, joules in taken]
        serviced = np.append(recharged, replaced)
        self.batteries.set_charge(now, serviced, capacity_j[serviced])
        health.renew(now, recharged, replaced)
        self._touched[serviced] = True
        return events, serviced

    def change_demand(self) -> None:
        self.measurement.change_demand()
        self._must_measure = True

    def recover(self, now: float, limit_s: float, due: Ints) -> list[Event]:
        return [Event(now, "recovered", sensor, None) for sensor in self.health.recover(limit_s, due).tolist()]

    def set_harvest(self, now: float, power_w: float) -> None:
        self.batteries.set_harvest(now, power_w)
        self._touched[:] = True

    def exhaust_by(self, now: float, switch: Switch) -> list[Event]:
        """Those that cannot afford a switch spend what they have on trying."""
        if not len(switch.sensors):
            return []
        charge_j = self.batteries.charge_j(now)[switch.sensors]
        short = (switch.energy_j > 0) & (
            charge_j - switch.energy_j <= _LEAST_LEFT * self.setup.capacity_j[switch.sensors]
        )
        short &= self.setup.on_battery[switch.sensors] > 0
        spent = zip(switch.sensors[short].tolist(), charge_j[short].tolist(), strict=True)
        events = [Event(now, "depleted", sensor, "switching", energy_j=joules) for sensor, joules in spent]
        return self._lose(now, events, switch.sensors[short], []).events

    def put_in_force(self, now: float, new: Assignment, switch: Switch, reroute: bool) -> list[Event]:
        events = self._pay_for(now, switch) if len(switch.sensors) else []
        reweighs = reroute and self.setup.links.routing == "energy"
        scarcity = scarcity_of(self.batteries.charge_j(now), self.setup.drain_per_w) if reweighs else None
        self.roster.put_in_force(now, new, switch, scarcity, self._touched)
        return events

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
            self.measurement.update(assignment, self.counting())
        return Changes(sensors, rows, must_measure)

    def hold_election(self, now: float) -> Changes:
        """The same for an instant that only starts a protocol's round. States and coverage stay as they are."""
        assert self.elections is not None
        self.elections.follow(now, None, self.roster.next_hop, self.batteries.charge_j(now))
        sensors, rows, _ = self._settle(now)
        return Changes(sensors, rows, False)

    def counting(self) -> Bools:
        """The active sensors with a route to a base station."""
        return (self.state == ACTIVE) & (self.roster.next_hop != NO_ROUTE)

    def _lose(self, now: float, depletions: list[Event], emptied: Ints, faults: list[Fault]) -> Losses:
        if not len(emptied) and not faults:
            return Losses([], False)
        self.batteries.set_charge(now, emptied, 0.0)
        lost, struck = self.health.take_down(now, emptied, faults)
        self.handover.strike_off(self.health.alive)
        self._touched[[*emptied.tolist(), *(fault.sensor for fault in struck)]] = True
        failures = [
            Event(now, "failed", sensor, kind, math.nan if math.isinf(until_s) else until_s)
            for sensor, until_s, kind in struck
        ]
        return Losses(depletions + failures, self.roster.strike_off(lost, self.health.alive))

    def _pay_for(self, now: float, switch: Switch) -> list[Event]:
        payers, paid_j = switch.sensors[switch.energy_j > 0], switch.energy_j[switch.energy_j > 0]
        if len(payers):
            self.batteries.spend(now, payers, paid_j)
        paid = zip(payers.tolist(), paid_j.tolist(), strict=True)
        return [Event(now, "switch", sensor, None, energy_j=joules) for sensor, joules in paid]

    def _settle(self, now: float) -> tuple[Ints, np.ndarray, bool]:
        roster, board, elections = self.roster, self._board, self.elections
        # The roster's routes show who can reach a base station, and are the true ones unless a protocol chooses.
        routes = (roster.next_hop, self._nobody_fuses) if elections is None else (elections.next_hop, elections.fuses)
        duties = Duties(roster.assignment.option, roster.assignment.heading_deg, roster.ready_s, *routes)
        radio_w = self.power.radio_w(self.state, *routes)
        settled, rows, affects_coverage, any_is_down = settle(
            now, duties, self._by_heading, radio_w, self.power.draws, self.batteries.cells, board
        )
        sensors = board.settled[:settled]
        if any_is_down:
            down = sensors[~(self.health.alive | self.health.gone)[sensors]]
            if len(down):
                self.deadline_s[down] = self.health.next_change_s(down)
        return sensors, board.rows[:rows], affects_coverage
