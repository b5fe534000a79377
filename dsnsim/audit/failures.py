"""Checks that the failures are those of the scenario and its seed, and that the states follow them."""

import math

import numpy as np

from dsnsim.audit.findings import Findings
from dsnsim.audit.log import Log, LoggedEvent
from dsnsim.audit.provenance import Provenance
from dsnsim.core.arrays import Ints
from dsnsim.results.replay import Replay
from dsnsim.results.result import Result, site_of
from dsnsim.sim.failures import BY_PROCESS, Fault, build_sources
from dsnsim.sim.states import ACTIVE, DEPLETED, FAILED

_NEARLY = 1e-10


class FailureCheck:
    """Draws the failures again, and follows who is down and who is dead."""

    def __init__(self, result: Result, replay: Replay, log: Log, findings: Findings, provenance: Provenance) -> None:
        self._replay, self._log, self._findings, self._end_s = replay, log, findings, result.end_s
        site, size = site_of(result), len(site_of(result).sensors)
        self._has_battery = site.sensors.capacity_j > 0
        self._refills = self._has_battery & (site.sensors.harvest_factor > 0)
        self._refills &= site.harvest is not None and bool(site.harvest.power_w.any())
        self._was_dead = site.sensors.is_dead  # before the run, so that its death is none of the run's
        self._is_maintained = result.scenario.settings.maintenance is not None
        self._may_get_charge = result.scenario.settings.is_tended
        self._is_awake_at_the_end = bool(result.trace[["active", "idle"]].iloc[-1].any())
        self._victims: list[int] = []
        self._sources = build_sources(result.scenario.settings, site, self._next_victim)
        self._aims_last, self._attacks_in_vain = provenance.format.adversary_aims_last, 0
        if self._aims_last:
            self._sources.sort(key=lambda source: source.aims)
        self.gone, self._broken, self._was_awake = np.zeros((3, size), np.bool_)
        self._unit_down_until_s, self._place_down_until_s = np.zeros((2, size))
        self.death_s, self.causes = np.full(size, np.nan), [""] * size  # of each sensor's first death
        self.broken_before_visit = self._broken
        self.has_new_death = self.has_death_on_switching = False  # at this instant, of one that a visit could mend

    def check(self, now: float) -> None:
        logged, blame = self._log.at(now, "failed", "depleted"), self._findings.blame
        missed = [fault.sensor for fault in self._due(now * (1 - _NEARLY)) if self._can_strike(fault)] if now else []
        blame("events: a failure that the scenario calls for is missing", np.array(missed, np.int64), now)
        self._victims = [entry.sensor for entry in logged if entry.detail == "adversary"]
        self._attacks_in_vain = 0
        self.has_new_death = self._deplete(now, [e.sensor for e in logged if e.kind == "depleted" and not e.detail])
        expected = [fault for fault in self._due(now * (1 + _NEARLY)) if self._strike(now, fault)]
        found = [Fault(e.sensor, np.nan_to_num(e.until_s, nan=np.inf), e.detail) for e in logged if e.kind == "failed"]
        # What a user's process does answers to no seed, so only its consequences can be checked.
        expected += [fault for fault in found if fault.kind == BY_PROCESS and self._strike(now, fault)]
        logged_as, due_as = ([fault[:2] for fault in faults] for faults in (found, expected))
        if len(found) != len(expected) or not np.allclose(logged_as, due_as, rtol=_NEARLY, atol=0):
            self._findings.add("events: the failures are not those of the scenario and its seed", f", at {now:g} s")
        self._check_attacks(now, [entry for entry in logged if entry.detail != "switching"])
        self._replace(now)
        self.has_death_on_switching = self._deplete(now, [e.sensor for e in logged if e.detail == "switching"])

        is_down = self._broken | (np.maximum(self._unit_down_until_s, self._place_down_until_s) > now * (1 + _NEARLY))
        if now < self._end_s:
            mismatch = (self._replay.state == FAILED) != is_down
            blame("states: the failed rows do not match the failures", np.flatnonzero(mismatch), now)
        if now == 0:
            blame("states: a unit that was dead from the start works", self._risen(), now)
        self._was_awake = self._replay.awake
        for source in self._sources:
            source.observe(now, np.arange(len(is_down)), self._replay.state == ACTIVE, self.gone)

    @property
    def has_died(self) -> bool:
        return not np.isnan(self.death_s[~self._was_dead]).all()

    def are_threatening(self) -> bool:
        """Whether a failure is still due. An adversary needs an awake victim, which the last trace row may lack."""
        return any(
            math.isfinite(source.next_s()) and (self._is_awake_at_the_end or not source.aims)
            for source in self._sources
        )

    def figures(self) -> dict[str, float | None]:
        times_s = np.sort(self.death_s[~self._was_dead]).tolist() or [math.nan]
        deaths = [None if math.isnan(time_s) else time_s for time_s in times_s]
        return {"first_death_s": deaths[0], "half_death_s": deaths[(len(deaths) - 1) // 2], "last_death_s": deaths[-1]}

    def _risen(self) -> Ints:
        return np.setdiff1d(
            np.flatnonzero(self._was_dead & (self._replay.state < DEPLETED)),
            self._log.sensors_at(0.0, "sensor_replaced"),
        )

    def _next_victim(self) -> int | None:
        self._attacks_in_vain += not self._victims
        return self._victims.pop(0) if self._victims else None

    def _check_attacks(self, now: float, losses: list[LoggedEvent]) -> None:
        standing = self._was_awake.copy()
        for entry in losses:
            if entry.detail == "adversary" and not (standing if self._aims_last else self._was_awake)[entry.sensor]:
                self._findings.add("events: the adversary struck a sensor that was not awake", f", at {now:g} s")
            standing[entry.sensor] = False
        if self._attacks_in_vain and standing.any():
            if self._aims_last:
                self._findings.add("events: the adversary struck nobody, though a sensor was awake", f", at {now:g} s")
            else:
                self._findings.skip("an attack that its release wasted on a sensor that died at the same instant")

    def _due(self, limit_s: float) -> list[Fault]:
        faults = []
        for source in self._sources:
            while source.next_s() <= limit_s:
                faults += source.strike(limit_s)
        return faults

    def _can_strike(self, fault: Fault) -> bool:
        """A broken unit cannot fail again, but its place can still be cut off."""
        is_of_the_place = math.isfinite(fault.until_s) and not fault.is_wear
        return not self.gone[fault.sensor] and (is_of_the_place or not self._broken[fault.sensor])

    def _strike(self, now: float, fault: Fault) -> bool:
        if not self._can_strike(fault):
            return False
        if math.isinf(fault.until_s):
            self._broken[fault.sensor] = self.has_new_death = True
            self._die(now, fault.sensor, fault.kind, for_good=not self._is_maintained)
        else:
            until_s = self._unit_down_until_s if fault.is_wear else self._place_down_until_s
            until_s[fault.sensor] = max(until_s[fault.sensor], fault.until_s)
        return True

    def _deplete(self, now: float, sensors: list[int]) -> bool:
        dead = [sensor for sensor in sensors if not self._refills[sensor]]
        for sensor in dead:
            self._die(now, sensor, "depleted", for_good=not (self._may_get_charge and self._has_battery[sensor]))
        return not self.gone[dead].all()

    def _die(self, now: float, sensor: int, cause: str, for_good: bool) -> None:
        self.gone[sensor] = for_good
        if not self.causes[sensor]:
            self.death_s[sensor], self.causes[sensor] = now, cause

    def _replace(self, now: float) -> None:
        if self._log.at(now, "visit"):
            self.broken_before_visit, new = self._broken.copy(), self._log.sensors_at(now, "sensor_replaced")
            self._broken[new], self._unit_down_until_s[new] = False, 0.0
            for source in self._sources:
                source.renew(now, new)
