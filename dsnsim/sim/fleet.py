"""All the sensors: keeps their health, roster, power and measurement in step. It records nothing."""

import math
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.network.links import NO_ROUTE
from dsnsim.problem.flat import OFF
from dsnsim.problem.setup import Setup
from dsnsim.sim.assignment import Assignment
from dsnsim.sim.battery import Batteries
from dsnsim.sim.elections import Elections
from dsnsim.sim.failures import Fault
from dsnsim.sim.handover import Handover
from dsnsim.sim.health import Health
from dsnsim.sim.measurement import Measurement
from dsnsim.sim.power import Power
from dsnsim.sim.records import Event, Stretches
from dsnsim.sim.roster import Roster, Switch
from dsnsim.sim.states import ACTIVE, SLEEP

_LEAST_LEFT = 1e-9  # of a battery: a switch that leaves no more has emptied it
_AT_THRESHOLD = 1e-9  # of a battery: this near to replace_below is not below it
_NO_HEADING = -1.0  # in place of NaN, which never equals itself


class Losses(NamedTuple):
    events: list[Event]
    any_was_awake: bool


class Changes(NamedTuple):
    """What an instant came to."""

    sensors: Ints  # those whose deadlines may have moved
    rows: Stretches  # of those that the tables show to differ
    was_measured: bool


class Fleet:
    def __init__(self, setup: Setup) -> None:
        self.setup, size = setup, len(setup.site.sensors)
        self.batteries = Batteries(
            setup.capacity_j, setup.initial_charge_j, setup.harvest_factor, setup.site.sensors.is_mains
        )
        self.health, self.roster = Health(setup, self.batteries), Roster(setup)
        self.power, self.measurement = Power(setup), Measurement(setup)
        self.handover = Handover(self.roster, by_heading=setup.coverage.directions is None)
        self.elections = Elections(setup) if setup.links.has_protocol else None
        self._fuses: Bools = np.zeros(size, np.bool_)
        self.state: np.ndarray = np.full(size, SLEEP, np.int8)
        self.deadline_s = np.full(size, np.inf)  # of each sensor's own next event
        self._touched: Bools = np.ones(size, np.bool_)  # since the last commit
        self._is_new = self._must_measure = True
        self._aim, self._heading_deg, self._next_hop = (np.full(size, none) for none in (OFF, _NO_HEADING, NO_ROUTE))

    def take_losses(self, now: float, limit_s: float, due: Ints, faults: list[Fault]) -> Losses:
        """Depletions among the sensors whose deadline has come, then failures."""
        self._touched[due] = True
        living = due[self.health.alive[due]]
        self.roster.finish_waking(limit_s, living)
        emptied = living[(self.batteries.empty_at(living) <= limit_s) | (self.batteries.charge_j(now, living) <= 0)]
        return self._lose(now, [Event(now, "depleted", sensor, None) for sensor in emptied.tolist()], emptied, faults)

    def service(self, now: float, replace_below: float) -> tuple[list[Event], Ints]:
        """A visit. Returns its events, and the sensors that got a new battery or were replaced."""
        health, capacity_j, charge_j = self.health, self.setup.capacity_j, self.batteries.charge_j(now)
        is_low = (charge_j < (replace_below - _AT_THRESHOLD) * capacity_j) | (charge_j <= 0)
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
        charge_j = self.batteries.charge_j(now, switch.sensors)
        short = (switch.energy_j > 0) & (
            charge_j - switch.energy_j <= _LEAST_LEFT * self.setup.capacity_j[switch.sensors]
        )
        short &= ~self.setup.site.sensors.is_mains[switch.sensors]
        spent = zip(switch.sensors[short].tolist(), charge_j[short].tolist(), strict=True)
        events = [Event(now, "depleted", sensor, "switching", energy_j=joules) for sensor, joules in spent]
        return self._lose(now, events, switch.sensors[short], []).events

    def put_in_force(self, now: float, new: Assignment, switch: Switch, reroute: bool) -> list[Event]:
        payers, paid_j = switch.sensors[switch.energy_j > 0], switch.energy_j[switch.energy_j > 0]
        if len(payers):
            self.batteries.spend(now, payers, paid_j)
        self._touched |= self.roster.put_in_force(now, new, switch, self.batteries.charge_j(now) if reroute else None)
        paid = zip(payers.tolist(), paid_j.tolist(), strict=True)
        return [Event(now, "switch", sensor, None, energy_j=joules) for sensor, joules in paid]

    def commit(self, now: float) -> Changes:
        """Work out what follows from this instant: states, then draws, then deadlines, then coverage."""
        if self.elections is not None:
            self.elections.follow(now, self.roster.assignment.awake, self.roster.next_hop, self.batteries.charge_j(now))
        next_hop, fuses = self._routes
        sensors = np.flatnonzero(self._touched | (next_hop != self._next_hop) | (fuses != self._fuses))
        old_state = self.state.copy()
        self._set_states(now, sensors)
        sensors, draw_w = self._draws(sensors)
        rows = self._differing(now, sensors, draw_w, old_state)
        self.power.recount(rows.sensor, old_state[rows.sensor], rows.state)
        self.batteries.set_draw(now, rows.sensor, rows.power_w)
        self._set_deadlines(now, sensors)
        affects_coverage = self._must_measure or bool(
            ((rows.state == ACTIVE) | (old_state[rows.sensor] == ACTIVE)).any()
        )
        if affects_coverage:
            self.measurement.update(self.roster.assignment, self.counting())
        self._touched[:] = self._is_new = self._must_measure = False
        return Changes(sensors, rows, affects_coverage)

    def hold_election(self, now: float) -> Changes:
        """The same for an instant that only starts a protocol's round. States and coverage stay as they are."""
        assert self.elections is not None
        batteries, assignment = self.batteries, self.roster.assignment
        self.elections.follow(now, None, self.roster.next_hop, batteries.charge_j(now))
        next_hop, fuses = self._routes
        draw_w = self.power.whole_draw_w(self.state, next_hop, fuses)
        sensors = np.flatnonzero((next_hop != self._next_hop) | (fuses != self._fuses) | (draw_w != batteries.draw_w))
        self._next_hop[:], self._fuses[:] = next_hop, fuses
        start_s, aim = np.full(len(draw_w), now), (assignment.option, assignment.heading_deg)
        rows = Stretches(np.arange(len(draw_w)), start_s, self.state, *aim, next_hop, draw_w, fuses).only(sensors)
        batteries.set_draw(now, sensors, rows.power_w)
        self._set_deadlines(now, sensors)
        return Changes(sensors, rows, False)

    @property
    def _routes(self) -> tuple[Ints, Bools]:
        """The roster's show who can reach a base station, and are the true ones unless a protocol chooses."""
        if self.elections is None:
            return self.roster.next_hop, self._fuses
        return self.elections.next_hop, self.elections.fuses

    def counting(self) -> Bools:
        """The active sensors with a route to a base station."""
        return (self.state == ACTIVE) & (self.roster.next_hop != NO_ROUTE)

    def _lose(self, now: float, depletions: list[Event], emptied: Ints, faults: list[Fault]) -> Losses:
        if not len(emptied) and not faults:
            return Losses([], False)
        self.batteries.set_charge(now, emptied, 0.0)
        lost, struck = self.health.take_down(now, emptied, faults)
        self.handover.strike_off(self.health.alive)
        self._touched[[*emptied, *(fault.sensor for fault in struck)]] = True
        failures = [
            Event(now, "failed", sensor, kind, math.nan if math.isinf(until_s) else until_s)
            for sensor, until_s, kind in struck
        ]
        return Losses(depletions + failures, self.roster.strike_off(lost, self.health.alive))

    def _set_states(self, now: float, sensors: Ints) -> None:
        alive = self.health.alive[sensors]
        self.state[sensors[alive]] = self.roster.states_of(now, sensors[alive])
        if not alive.all():
            self.state[sensors[~alive]] = self.health.states_of(sensors[~alive])

    def _draws(self, sensors: Ints) -> tuple[Ints, Floats]:
        """These sensors and any whose radio load has changed, with what they draw."""
        if self.setup.settings.radio is None:
            return sensors, self.power.own_draw_w(self.state, sensors)
        draw_w = self.power.whole_draw_w(self.state, *self._routes)
        concerned = draw_w != self.batteries.draw_w
        concerned[sensors] = True
        return np.flatnonzero(concerned), draw_w[concerned]

    def _differing(self, now: float, sensors: Ints, draw_w: Floats, old_state: Ints) -> Stretches:
        assignment, state = self.roster.assignment, self.state[sensors]
        hop, fuses = self._routes[0][sensors], self._routes[1][sensors]
        option, heading = assignment.option[sensors], assignment.heading_deg[sensors]
        # Under free rotation the heading says all; an option's number there is only a name for the sensor.
        aim = (option != OFF) - 1 if self.setup.coverage.directions is None else option
        facing = np.where(heading == heading, heading, _NO_HEADING)
        differs = (
            (aim != self._aim[sensors]) | (facing != self._heading_deg[sensors]) | (hop != self._next_hop[sensors])
        )
        differs |= (state != old_state[sensors]) | (draw_w != self.batteries.draw_w[sensors]) | self._is_new
        differs |= fuses != self._fuses[sensors]
        self._fuses[sensors] = fuses
        self._aim[sensors], self._heading_deg[sensors], self._next_hop[sensors] = aim, facing, hop
        return Stretches(sensors, np.full(len(sensors), now), state, option, heading, hop, draw_w, fuses).only(differs)

    def _set_deadlines(self, now: float, sensors: Ints) -> None:
        alive = self.health.alive[sensors]
        living, down = sensors[alive], sensors[~alive]
        self.deadline_s[living] = np.minimum(self.batteries.empty_at(living), self.roster.ready_at(now, living))
        if len(down):
            self.deadline_s[down] = self.health.next_change_s(down)
