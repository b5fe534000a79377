"""Checks that the failures are those of the scenario and its seed, and that the states follow them."""

import math

import numpy as np

from dsnsim.audit.findings import Findings
from dsnsim.audit.log import Log
from dsnsim.results.replay import Replay
from dsnsim.results.result import Result, site_of
from dsnsim.sim.failures import AdversarySource, build_sources
from dsnsim.sim.states import ACTIVE, FAILED

_NEARLY = 1e-10


class Failures:
    def __init__(self, result: Result, replay: Replay, log: Log, findings: Findings) -> None:
        self._replay, self._log, self._findings, self._end_s = replay, log, findings, result.end_s
        site = site_of(result)
        self._returns = np.full(len(site.sensors), site.harvest is not None and site.harvest.power_w.any()) & (
            site.sensors.battery_j > 0
        )
        self._is_awake_at_the_end = bool(result.trace[["active", "idle"]].iloc[-1].any())
        self._victims: list[int] = []
        self._sources = build_sources(
            result.scenario.settings, site, lambda: self._victims.pop(0) if self._victims else None
        )
        self.gone, self._was_awake = (np.zeros(len(site.sensors), np.bool_), np.zeros(len(site.sensors), np.bool_))
        self._down_until_s = np.zeros(len(site.sensors))
        self._deaths_s: list[float] = []

    def check(self, now: float) -> None:
        logged, blame = self._log.at(now, "failed", "depleted"), self._findings.blame
        missed = self._due(now * (1 - _NEARLY)) if now else []
        blame(
            "events: a failure that the scenario calls for is missing",
            np.array([s for s, _ in missed if not self.gone[s]], np.int64),
            now,
        )
        self._victims = [entry.sensor for entry in logged if entry.detail == "adversary"]
        blame(
            "events: the adversary struck a sensor that was not awake",
            np.array([s for s in self._victims if not self._was_awake[s]], np.int64),
            now,
        )
        for kind, sensor, detail, _, _ in logged:
            if kind == "depleted" and detail != "switching" and not self._returns[sensor]:
                self._die(now, sensor)
        expected = []
        for sensor, until_s in self._due(now * (1 + _NEARLY)):
            if not self.gone[sensor]:
                expected.append((sensor, until_s))
                self._down_until_s[sensor] = max(self._down_until_s[sensor], until_s)
                if math.isinf(until_s):
                    self._die(now, sensor)
        for entry in logged:  # these come after the instant's failures
            if entry.detail == "switching" and not self._returns[entry.sensor]:
                self._die(now, entry.sensor)
        found = [
            (sensor, math.inf if math.isnan(until_s) else until_s)
            for kind, sensor, _, until_s, _ in logged
            if kind == "failed"
        ]
        if len(found) != len(expected) or not np.allclose(found, expected, rtol=_NEARLY, atol=0):
            self._findings.add("events: the failures are not those of the scenario and its seed", f", at {now:g} s")
        is_down = self._down_until_s > now * (1 + _NEARLY)
        mismatch = (self._replay.state == FAILED) != is_down
        if now < self._end_s:
            blame("states: the failed rows do not match the failures", np.flatnonzero(mismatch), now)
        self._was_awake = self._replay.awake
        for source in self._sources:
            source.observe(now, np.arange(len(is_down)), self._replay.state == ACTIVE, self.gone)

    def are_threatening(self) -> bool:
        """Whether a failure is still due. An adversary needs an awake victim, which the last trace row may lack."""
        return any(
            math.isfinite(source.next_s()) and (self._is_awake_at_the_end or not isinstance(source, AdversarySource))
            for source in self._sources
        )

    def figures(self) -> dict[str, float | None]:
        deaths = self._deaths_s + [None] * (len(self.gone) - len(self._deaths_s))
        return {"first_death_s": deaths[0], "half_death_s": deaths[(len(deaths) - 1) // 2], "last_death_s": deaths[-1]}

    def _due(self, limit_s: float) -> list[tuple[int, float]]:
        faults = []
        for source in self._sources:
            while source.next_s() <= limit_s:
                faults += [(fault.sensor, fault.until_s) for fault in source.strike(limit_s)]
        return faults

    def _die(self, now: float, sensor: int) -> None:
        self.gone[sensor] = True
        self._deaths_s.append(now)
