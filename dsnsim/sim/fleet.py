"""The state of every sensor, and what follows from it: routes, power and coverage."""

import math
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Bools, Floats, Ints
from dsnsim.coverage.geometry import degrees_apart
from dsnsim.coverage.metrics import Scores, holds, is_met, scores
from dsnsim.network.dijkstra import RouteTree
from dsnsim.network.links import NO_ROUTE
from dsnsim.network.radio import radio_power
from dsnsim.network.reach import still_reachable
from dsnsim.problem.flat import OFF
from dsnsim.problem.setup import Setup
from dsnsim.sim.assignment import Assignment
from dsnsim.sim.battery import Batteries
from dsnsim.sim.failures import Fault
from dsnsim.sim.recorder import Recorder
from dsnsim.sim.records import Event, Stretches
from dsnsim.sim.states import ACTIVE, DEPLETED, FAILED, IDLE, SLEEP


class Switch(NamedTuple):
    """What it takes to move to a new assignment, for the sensors that it concerns."""

    sensors: Ints
    energy_j: Floats
    time_s: Floats


class Fleet:
    def __init__(self, setup: Setup, recorder: Recorder) -> None:
        self.setup, self._recorder = setup, recorder
        size, power = len(setup.site.sensors), setup.settings.power
        self.batteries = Batteries(setup.capacity_j, setup.initial_charge_j)
        self.routes = RouteTree(setup.links, setup.settings.radio)
        self.assignment = Assignment.nobody(size)
        self.state = np.full(size, SLEEP, np.int8)
        self.alive: Bools = np.ones(size, np.bool_)
        self.reachable = setup.links.reachable(self.alive)
        self.gone: Bools = np.zeros(size, np.bool_)  # dead for good
        self.death_times_s: list[float] = []
        self.deadline_s = np.full(size, np.inf)  # of each sensor's own next event
        self.scores = Scores(0.0, 0.0, 0.0, 0.0)
        self.met: Bools = np.zeros(len(setup.coverage.demand), np.bool_)
        self.holding = False  # whether the requirement holds
        self._state_power = np.array([power.active, power.idle, power.sleep, 0.0, 0.0])
        self._empty: Bools = np.zeros(size, np.bool_)
        self._down_until_s = np.zeros(size)  # 0 while no fault is upon it
        self._ready_s = np.zeros(size)
        self._facing_deg = setup.site.sensors.heading_deg.copy()
        self._touched: Bools = np.ones(size, np.bool_)
        self._quality = 0.0
        self._recorded = (np.full(size, -1, np.int8), np.full(size, OFF), np.full(size, -1.0), np.full(size, NO_ROUTE))

    @property
    def recovery_due(self) -> bool:
        return bool((~self.alive & ~self.gone).any())

    def settle(self, now: float, limit_s: float, due: Ints, faults: list[Fault]) -> tuple[bool, bool]:
        """Deaths, then recoveries. Returns whether an awake sensor died, and whether any came back."""
        self._touched[due] = True
        living = due[self.alive[due]]
        ran_out = living[(self.batteries.empty_at(living) <= limit_s) | (self.batteries.charge_j(now, living) <= 0)]
        lost_awake = self.lose(now, ran_out, faults)
        recovered = self._recover(now, limit_s, due[~self.alive[due] & ~self.gone[due]])
        self._ready_s[living[self._ready_s[living] <= limit_s]] = 0.0
        return lost_awake, recovered

    def lose(self, now: float, ran_out: Ints, faults: list[Fault], on_switching: bool = False) -> bool:
        if not len(ran_out) and not faults:
            return False
        log, was_alive = self._recorder.events.append, self.alive.copy()
        left_j = self.batteries.charge_j(now, ran_out).tolist()
        self.batteries.set_charge(now, ran_out, 0.0)
        for sensor, spent_j in zip(ran_out.tolist(), left_j, strict=True):
            log(
                Event(now, "depleted", sensor, "switching", energy_j=spent_j)
                if on_switching
                else Event(now, "depleted", sensor, None)
            )
            self._empty[sensor] = True
            self._take_down(now, sensor, DEPLETED, not (self.setup.recharges and self.setup.capacity_j[sensor] > 0))
        for sensor, until_s, kind in faults:
            if not self.gone[sensor]:
                log(Event(now, "failed", sensor, kind, math.nan if math.isinf(until_s) else until_s))
                self._down_until_s[sensor] = max(self._down_until_s[sensor], until_s)
                self._take_down(now, sensor, FAILED, math.isinf(until_s))
        died = np.flatnonzero(was_alive & ~self.alive)
        self.reachable = still_reachable(self.setup.links, self.reachable, self.alive, died)
        if not self.assignment.awake[died].any():
            return False
        self.assignment = self.assignment.among(self.alive)
        self.routes.update(self.assignment.awake)
        return True

    def _take_down(self, now: float, sensor: int, state: int, for_good: bool) -> None:
        self.state[sensor], self.alive[sensor], self._touched[sensor], self._ready_s[sensor] = (state, False, True, 0.0)
        if for_good:
            self.gone[sensor] = True
            self.death_times_s.append(now)

    def _recover(self, now: float, limit_s: float, down: Ints) -> bool:
        if not len(down):
            return False
        self._down_until_s[down[self._down_until_s[down] <= limit_s]] = 0.0
        self._empty[down[self._refilled_at(down) <= limit_s]] = False
        mended = down[self._down_until_s[down] == 0]
        self.state[mended] = np.where(self._empty[mended], DEPLETED, SLEEP)
        back = mended[~self._empty[mended]]
        self.alive[back] = True
        self._recorder.events += [Event(now, "recovered", sensor, None) for sensor in back.tolist()]
        if len(back):
            self.reachable = self.setup.links.reachable(self.alive)
        return len(back) > 0

    def _refilled_at(self, sensors: Ints) -> Floats:
        harvest = self.setup.settings.harvest
        refilled = np.inf if harvest is None else self.batteries.refilled_at(sensors, harvest.restart)
        return np.where(self._empty[sensors], refilled, np.inf)

    def set_harvest(self, now: float, power_w: float) -> None:
        self.batteries.set_harvest(now, power_w)
        self._touched[:] = True

    def switch_to(self, now: float, new: Assignment) -> Switch:
        """The first cover is set up before the clock starts, so it is free."""
        costs, wake_delay = self.setup.settings.switching, self.setup.settings.policy.wake_delay
        if now == 0 or not (wake_delay or costs.wake_energy or costs.turn_energy or costs.turn_time):
            return Switch(NO_INDICES, np.zeros(0), np.zeros(0))
        sensors = np.flatnonzero(new.awake)
        waking = ~self.assignment.awake[sensors]
        turn = np.nan_to_num(degrees_apart(new.heading_deg[sensors], self._facing_deg[sensors]))
        turn *= self.setup.site.sensors.fov_deg[sensors] < 360 if self.setup.coverage.sight is not None else 1
        return Switch(
            sensors, waking * costs.wake_energy + turn * costs.turn_energy, waking * wake_delay + turn * costs.turn_time
        )

    def cannot_afford(self, now: float, switch: Switch) -> Ints:
        left = self.batteries.charge_j(now, switch.sensors) - switch.energy_j
        return switch.sensors[(switch.energy_j > 0) & (left <= 1e-9 * self.setup.capacity_j[switch.sensors])]

    def apply(self, now: float, new: Assignment, switch: Switch, reweigh_routes: bool) -> None:
        old, awake = self.assignment, new.awake
        self._touched |= (
            (old.awake != awake) | (old.option != new.option) | (new.active & (old.heading_deg != new.heading_deg))
        )
        self._ready_s[old.awake & ~awake] = 0.0
        slow, paying = switch.time_s > 0, switch.energy_j > 0
        self._ready_s[switch.sensors[slow]] = np.maximum(self._ready_s[switch.sensors[slow]], now) + switch.time_s[slow]
        if paying.any():
            payers, paid = switch.sensors[paying], switch.energy_j[paying]
            self.batteries.set_charge(now, payers, self.batteries.charge_j(now, payers) - paid)
            self._recorder.events += [
                Event(now, "switch", s, None, energy_j=j) for s, j in zip(payers.tolist(), paid.tolist(), strict=True)
            ]
        np.copyto(self._facing_deg, new.heading_deg, where=~np.isnan(new.heading_deg))
        self.assignment = new
        self.routes.update(awake, self.batteries.charge_j(now) if reweigh_routes else None)

    def commit(self, now: float, always_trace: bool) -> Ints:
        """Work out the consequences of this instant and record them. Returns the sensors concerned."""
        assignment, hops, radio = self.assignment, self.routes.next_hop, self.setup.settings.radio
        old_state, old_option, old_heading, old_hops = self._recorded
        self._touched |= hops != old_hops
        sensors = np.flatnonzero(self._touched)
        living = sensors[self.alive[sensors]]
        sensing = (assignment.option[living] != OFF) & (self._ready_s[living] <= now)
        self.state[living] = np.where(sensing, ACTIVE, np.where(assignment.awake[living], IDLE, SLEEP))
        if radio is None:
            draw = self._own_draw(sensors)
        else:  # a stream changes the load of every sensor on its way
            everyone = self._own_draw(slice(None)) + radio_power(radio, self.setup.links, hops, self.state == ACTIVE)
            sensors = np.flatnonzero(self._touched | (everyone != self.batteries.draw_w))
            draw = everyone[sensors]
        state, option, heading = (self.state[sensors], assignment.option[sensors], assignment.heading_deg[sensors])
        # Under free rotation the heading says all; an option's number there is only a name for the sensor.
        aim = (option != OFF) - 1 if self.setup.coverage.directions is None else option
        turned = (aim != old_option[sensors]) | (np.where(heading == heading, heading, -1.0) != old_heading[sensors])
        changed = (
            turned
            | (state != old_state[sensors])
            | (hops[sensors] != old_hops[sensors])
            | (draw != self.batteries.draw_w[sensors])
        )
        rows = Stretches(sensors, np.full(len(sensors), now), state, option, heading, hops[sensors], draw)
        rows = rows.only(changed)
        affects_coverage = ((rows.state == ACTIVE) | (old_state[rows.sensor] == ACTIVE)).any() or now == 0
        old_state[sensors], old_option[sensors], old_hops[sensors] = state, aim, hops[sensors]
        old_heading[sensors] = np.where(heading == heading, heading, -1.0)
        self.batteries.set_draw(now, rows.sensor, rows.power_w)
        self._set_deadlines(now, sensors)
        self._touched[:] = False
        if len(rows.sensor):
            self._recorder.add_stretches(rows)
        if affects_coverage:
            self._measure(now)
        if len(rows.sensor) or always_trace:
            self.trace(now)
        return sensors

    def _own_draw(self, sensors: Ints | slice) -> Floats:
        return self._state_power[self.state[sensors]] + self.setup.self_discharge_w[sensors] * self.alive[sensors]

    def _set_deadlines(self, now: float, sensors: Ints) -> None:
        alive = self.alive[sensors]
        living, down = sensors[alive], sensors[~alive]
        ready = np.where(
            (self._ready_s[living] > now) & (self.assignment.option[living] != OFF), self._ready_s[living], np.inf
        )
        self.deadline_s[living] = np.minimum(self.batteries.empty_at(living), ready)
        if len(down):
            mended = np.where(self._down_until_s[down] > 0, self._down_until_s[down], np.inf)
            self.deadline_s[down] = np.where(self.gone[down], np.inf, np.minimum(mended, self._refilled_at(down)))

    def counting(self) -> Bools:
        """The active sensors with a route to a base station."""
        return (self.state == ACTIVE) & (self.routes.next_hop != NO_ROUTE)

    def _measure(self, now: float) -> None:
        coverage = self.setup.coverage
        supply, self._quality = self.assignment.supply(coverage, self.counting())
        self.scores = scores(supply, coverage.demand, coverage.weight)
        self.met = is_met(supply, coverage.demand)
        self.holding = holds(self.scores.covered_share, self.setup.settings.stop.coverage)
        self._recorder.set_met(now, self.met)

    def trace(self, now: float) -> None:
        counts = [np.count_nonzero(self.state == state) for state in (ACTIVE, IDLE, SLEEP)]
        pc_w = float((self._state_power[:3] * counts).sum())
        totals = self.batteries.draw_w.sum(), pc_w, self.batteries.charge_j(now).sum()
        share, _, qbi, di = self.scores
        self._recorder.add_trace((now, *counts, len(self.state) - sum(counts), *totals, share, qbi, di, self._quality))
