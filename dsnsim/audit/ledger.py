"""Every battery's account, kept again from the states table."""

import numpy as np

from dsnsim.audit.findings import Findings, differs
from dsnsim.audit.log import Log
from dsnsim.core.arrays import Floats, Ints
from dsnsim.results.replay import Replay
from dsnsim.results.result import Result, site_of
from dsnsim.sim.states import ACTIVE, DEPLETED, IDLE, SLEEP, STATES


class Ledger:
    """Each battery's charge and each sensor's energy by cause, worked out again."""

    def __init__(self, result: Result, replay: Replay, log: Log, findings: Findings) -> None:
        self._replay, self._log, self._findings, self._end_s = replay, log, findings, result.end_s
        self._site, self._settings = site_of(result), result.scenario.settings
        sensors, size = self._site.sensors, len(self._site.sensors)
        self._capacity, self._on_battery, self._everyone = sensors.capacity_j, sensors.on_battery > 0, np.arange(size)
        self._state_power = np.array([sensors.active_w, sensors.idle_w, sensors.sleep_w, *np.zeros((2, size))])
        self._sensing_j = np.zeros(size)
        self.charge, self.power, self.pc_w = self._capacity * sensors.charge, np.zeros(size), 0.0
        self.ready_s, self.power_before = np.zeros(size), self.power
        self.charge_before_visit, self.was_flat = self.charge, np.zeros(size, np.bool_)
        self._now, self._state, self._facing = 0.0, np.full(size, SLEEP), sensors.heading_deg.copy()
        self._time_s, self._radio_w = np.zeros((len(STATES), size)), np.zeros(size)
        self._radio_j, self._switching_j, self._harvested_j = np.zeros((3, size))
        self._awaits_charge = np.zeros(size, np.bool_)
        self._loss_w, self.locked_j, self._charging = *np.zeros((2, size)), np.ones(size)
        self._lost_j = np.zeros(size)

    @property
    def drains(self) -> bool:
        return bool((self.power * self._on_battery).any())

    def check(self, now: float, changed: Ints, radio_w: Floats) -> None:
        replay, blame = self._replay, self._findings.blame
        slack = 1e-9 * self._capacity + 1e-10 * now * self.power
        self._advance(now)
        self.power_before = self.power
        self.locked_j = replay.battery_rates()[1] if now == 0 else self.locked_j
        harvest = self._settings.harvest
        restart_j = np.inf if harvest is None else self.locked_j + harvest.restart * (self._capacity - self.locked_j)
        too_late = (self._state == DEPLETED) & (self.charge > restart_j + slack + 1e-6 * self._capacity)
        blame("energy: a recharged sensor stays depleted", np.flatnonzero(too_late), now)
        blame("energy: a battery is overdrawn", self._overdrawn(slack), now)
        self._deplete(now, slack, on_switching=False)
        self._state[self._log.fallen_at(now)] = DEPLETED  # a visit may bring them back within the instant
        self._recharge(now, slack)
        self._swap_batteries(now, slack)
        too_soon = self._awaits_charge & (replay.state < DEPLETED) & (self.charge < restart_j - slack)
        blame("energy: a depleted sensor is back without its charge", np.flatnonzero(too_soon), now)
        self._awaits_charge &= replay.state >= DEPLETED
        self._pay_for_switching(now, changed)
        blame("energy: a battery is overdrawn", self._overdrawn(slack), now)
        self._deplete(now, slack, on_switching=True)
        changed = np.union1d(changed, self._log.sensors_at(now, "recharged"))
        unexplained = (replay.state[changed] == DEPLETED) & ~self._awaits_charge[changed]
        blame("events: a depletion is missing", changed[unexplained], now)

        self._loss_w, self.locked_j, self._charging = replay.battery_rates()
        self._loss_w = self._loss_w * (replay.state < DEPLETED)
        self._state_power[ACTIVE] = self._site.sensors.levels.active_w[replay.rows.level[replay.row]]
        own = self._state_power[replay.state, self._everyone]
        self.power = own + self._site.sensors.self_discharge_w * (replay.state < DEPLETED) + radio_w + self._loss_w
        self.pc_w, self._radio_w, self._state = float(own.sum()), radio_w, replay.state.copy()
        if now < self._end_s or now == 0:
            wrong = differs(replay.rows.power_w[replay.row], self.power, 1e-300)
            blame("states: power_w is not what the state and the routes draw", np.flatnonzero(wrong), now)

    def accounts(self) -> dict[str, Floats]:
        """By sensor."""
        idle, sleep = (self._time_s * self._state_power)[[IDLE, SLEEP]]
        leaked = self._time_s[:DEPLETED].sum(axis=0) * self._site.sensors.self_discharge_w + self._lost_j
        causes = {"sensing": self._sensing_j, "idle": idle, "sleep": sleep, "radio": self._radio_j}
        causes |= {"switching": self._switching_j, "self_discharge": leaked}
        return {
            **{f"energy_{cause}_j": joules for cause, joules in causes.items()},
            **{f"{state}_s": seconds for state, seconds in zip(STATES, self._time_s, strict=True)},
            "energy_j": np.sum(list(causes.values()), axis=0),
            "harvested_j": self._harvested_j,
            "charge_left_j": np.where(self._on_battery, self.charge, np.nan),
        }

    def figures(self) -> dict[str, float | None]:
        totals = {
            name: float(values.sum()) for name, values in self.accounts().items() if name.startswith(("energy", "harv"))
        }
        return {**totals, "mean_power_w": totals["energy_j"] / self._end_s if self._end_s else None}

    def _advance(self, now: float) -> None:
        harvest, elapsed = self._site.harvest, now - self._now
        drained = self.charge - self.power * self._on_battery * elapsed
        if harvest is not None:  # its power is steady between two instants
            step = np.searchsorted(harvest.start_s, (self._now + elapsed / 2) % harvest.period_s, side="right") - 1
            offered = harvest.power_w[step] * self._site.sensors.harvest_factor * elapsed
            unstored = np.maximum(drained + offered - self.charge, 0.0) * (1 - self._charging)
            refilled = np.minimum(drained + offered - unstored, self._capacity)
            self._harvested_j += refilled - drained
            drained = refilled
        self.charge, self._now = drained, now
        self._time_s[self._state, self._everyone] += elapsed
        self._sensing_j += self._state_power[ACTIVE] * (self._state == ACTIVE) * elapsed
        self._radio_j += self._radio_w * elapsed
        self._lost_j += self._loss_w * elapsed

    def _deplete(self, now: float, slack: Floats, on_switching: bool) -> None:
        entries = self._log.at(now, "depleted")
        emptied = np.array([e.sensor for e in entries if (e.detail == "switching") == on_switching], np.int64)
        has_more = (self.charge > self.locked_j + slack)[emptied] | ~self._on_battery[emptied]
        self._findings.blame("energy: a sensor is depleted with charge left", emptied[has_more], now)
        self.charge[emptied], self._awaits_charge[emptied] = self.charge.clip(0, self.locked_j)[emptied], True

    def _overdrawn(self, slack: Floats) -> Ints:
        may_be_locked_out = self._awaits_charge | (self._now == 0)
        return np.flatnonzero(self.charge < self.locked_j * ~may_be_locked_out - slack)

    def _recharge(self, now: float, slack: Floats) -> None:
        for _, sensor, _, _, energy_j in self._log.at(now, "recharged"):
            self.charge[sensor], self._awaits_charge[sensor] = self.charge[sensor] - energy_j, False
            if energy_j >= 0 or self.charge[sensor] > self._capacity[sensor] + slack[sensor]:
                self._findings.blame("energy: a recharge adds nothing, or more than fits", np.array([sensor]), now)

    def _swap_batteries(self, now: float, slack: Floats) -> None:
        if self._log.at(now, "visit"):
            self.charge_before_visit, self.was_flat = (
                self.charge.copy(),
                self._awaits_charge & (self.charge <= self.locked_j),
            )
        for _, sensor, _, _, energy_j in self._log.at(now, "battery_replaced", "sensor_replaced"):
            if differs(self.charge[sensor] - energy_j, self._capacity[sensor], slack[sensor]):
                self._findings.blame("energy: a new battery is not a full one", np.array([sensor]), now)
            self.charge[sensor], self._awaits_charge[sensor] = self._capacity[sensor], False

    def _pay_for_switching(self, now: float, changed: Ints) -> None:
        replay, costs = self._replay, self._settings.switching
        awake = changed[replay.awake[changed]]
        heading = replay.rows.heading_deg[replay.row[awake]]
        woke = self._state[awake] > IDLE
        turned = np.nan_to_num(np.abs((heading - self._facing[awake] + 180) % 360 - 180))
        turned *= (self._site.sensors.fov_deg[awake] < 360) | (self._site.coverage is not None)
        self._facing[awake] = np.where(np.isnan(heading), self._facing[awake], heading)
        owed, paid = np.zeros(len(self.charge)), np.zeros(len(self.charge))
        self.ready_s[changed[~replay.awake[changed]]] = self.ready_s[awake[woke]] = 0.0
        if now > 0:
            owed[awake] = woke * costs.wake_energy + turned * costs.turn_energy
            delay = woke * self._settings.policy.wake_delay + turned * costs.turn_time
            self.ready_s[awake] = np.where(delay > 0, np.maximum(self.ready_s[awake], now) + delay, self.ready_s[awake])
            early = (replay.state[awake] < IDLE) & (self.ready_s[awake] > now * (1 + 1e-9))
            self._findings.blame("states: a sensor senses before it has woken and turned", awake[early], now)
        for kind, sensor, _, _, energy_j in self._log.at(now, "switch", "depleted"):
            paid[sensor] += energy_j
            owed[sensor] += energy_j if kind == "depleted" else 0.0  # it spent what it had on trying
        if now < self._end_s:
            self._findings.blame("events: a switching cost is wrong", np.flatnonzero(differs(paid, owed)), now)
        self.charge -= paid * self._on_battery
        self._switching_j += paid
