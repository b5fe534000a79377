"""Every battery's account, kept again from the states table."""

import numpy as np

from dsnsim.audit.findings import Findings, differs
from dsnsim.audit.log import Log
from dsnsim.core.arrays import Floats, Ints
from dsnsim.results.replay import Replay
from dsnsim.results.result import Result, site_of
from dsnsim.scenario.site import YEAR_S
from dsnsim.sim.states import ACTIVE, DEPLETED, IDLE, SLEEP

_CAUSES = ("sensing", "idle", "sleep", "radio", "self_discharge")


class Ledger:
    def __init__(self, result: Result, replay: Replay, log: Log, findings: Findings) -> None:
        self._replay, self._log, self._findings, self._end_s = replay, log, findings, result.end_s
        self._site, self._settings = site, settings = site_of(result), result.scenario.settings
        size = len(site.sensors)
        self._capacity = site.sensors.battery_j * settings.sensors.usable
        self._leak = site.sensors.battery_j * settings.sensors.self_discharge / YEAR_S
        self._state_power = np.array([settings.power.active, settings.power.idle, settings.power.sleep, 0, 0])
        self.charge, self.power, self.pc_w = self._capacity * site.sensors.charge, np.zeros(size), 0.0
        self.ready_s = np.zeros(size)
        self._now, self._state, self._facing = 0.0, np.full(size, SLEEP), site.sensors.heading_deg.copy()
        self._rates, self._spent = np.zeros(len(_CAUSES)), np.zeros(len(_CAUSES))
        self._switching_j = self._harvested_j = 0.0
        self._awaits_charge = np.zeros(size, np.bool_)

    def check(self, now: float, changed: Ints, radio_w: Floats) -> None:
        replay, blame = self._replay, self._findings.blame
        slack = 1e-9 * self._capacity + 1e-10 * now * self.power
        self._advance(now)
        self._check_restarts(now, slack)
        self._pay_for_switching(now, changed)
        blame("energy: a battery is overdrawn", np.flatnonzero(self.charge < -slack), now)
        emptied = np.array([entry.sensor for entry in self._log.at(now, "depleted")], np.int64)
        blame("energy: a sensor is depleted with charge left", emptied[self.charge[emptied] > slack[emptied]], now)
        self.charge[emptied], self._awaits_charge[emptied] = 0.0, True
        unexplained = (replay.state[changed] == DEPLETED) & ~self._awaits_charge[changed]
        blame("events: a depletion is missing", changed[unexplained], now)
        alive = replay.state < DEPLETED
        own = self._state_power[replay.state]
        self.power, self.pc_w = own + self._leak * alive + radio_w, float(own.sum())
        if now < self._end_s or now == 0:
            wrong = differs(replay.rows.power_w[replay.row], self.power, 1e-300)
            blame("states: power_w is not what the state and the routes draw", np.flatnonzero(wrong), now)
        by_state = [own[replay.state == state].sum() for state in (ACTIVE, IDLE, SLEEP)]
        self._rates, self._state = (np.array([*by_state, radio_w.sum(), self._leak[alive].sum()]), replay.state.copy())

    def figures(self) -> dict[str, float | None]:
        total = float(self._spent.sum() + self._switching_j)
        causes = {f"energy_{cause}_j": float(joules) for cause, joules in zip(_CAUSES, self._spent, strict=True)}
        mean = total / self._end_s if self._end_s else None
        return causes | {
            "energy_j": total,
            "mean_power_w": mean,
            "energy_switching_j": self._switching_j,
            "harvested_j": self._harvested_j,
        }

    def _advance(self, now: float) -> None:
        harvest, elapsed = self._site.harvest, now - self._now
        drained = self.charge - self.power * elapsed
        if harvest is not None:  # its power is steady between two instants
            step = np.searchsorted(harvest.start_s, (self._now + elapsed / 2) % harvest.period_s, side="right") - 1
            refilled = np.minimum(drained + harvest.power_w[step] * elapsed, self._capacity)
            self._harvested_j += float((refilled - drained).sum())
            drained = refilled
        self.charge, self._now = drained, now
        self._spent += self._rates * elapsed

    def _pay_for_switching(self, now: float, changed: Ints) -> None:
        replay, costs = self._replay, self._settings.switching
        awake = changed[replay.awake[changed]]
        heading = replay.rows.heading_deg[replay.row[awake]]
        woke, turned = (
            self._state[awake] > IDLE,
            np.nan_to_num(np.abs((heading - self._facing[awake] + 180) % 360 - 180)),
        )
        turned *= (self._site.sensors.fov_deg[awake] < 360) | (self._site.coverage is not None)
        self._facing[awake] = np.where(np.isnan(heading), self._facing[awake], heading)
        owed, paid = np.zeros(len(self.charge)), np.zeros(len(self.charge))
        self.ready_s[changed[~replay.awake[changed]]] = 0.0
        if now > 0:
            owed[awake] = woke * costs.wake_energy + turned * costs.turn_energy
            delay = woke * self._settings.policy.wake_delay + turned * costs.turn_time
            self.ready_s[awake] = np.where(delay > 0, np.maximum(self.ready_s[awake], now) + delay, self.ready_s[awake])
            early = (replay.state[awake] == ACTIVE) & (self.ready_s[awake] > now * (1 + 1e-9))
            self._findings.blame("states: a sensor senses before it has woken and turned", awake[early], now)
        for kind, sensor, _, _, energy_j in self._log.at(now, "switch", "depleted"):
            paid[sensor] += energy_j
            owed[sensor] += energy_j if kind == "depleted" else 0.0  # it spent what it had on trying
        if now < self._end_s:
            self._findings.blame("events: a switching cost is wrong", np.flatnonzero(differs(paid, owed)), now)
        self.charge -= paid
        self._switching_j += float(paid.sum())

    def _check_restarts(self, now: float, slack: Floats) -> None:
        harvest, state = self._settings.harvest, self._replay.state
        threshold = np.inf if harvest is None else harvest.restart * self._capacity
        too_soon = self._awaits_charge & (state < DEPLETED) & (self.charge < threshold - slack)
        self._findings.blame("energy: a depleted sensor is back without its charge", np.flatnonzero(too_soon), now)
        too_late = (self._state == DEPLETED) & (self.charge > threshold + slack + 1e-6 * self._capacity)
        self._findings.blame("energy: a recharged sensor stays depleted", np.flatnonzero(too_late), now)
        self._awaits_charge &= state >= DEPLETED
