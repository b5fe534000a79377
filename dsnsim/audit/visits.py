"""Checks that the crew came when [maintenance] says, and changed what it says."""

import math

import numpy as np

from dsnsim.audit.failures import FailureCheck
from dsnsim.audit.findings import Findings
from dsnsim.audit.ledger import Ledger
from dsnsim.audit.log import Log
from dsnsim.core.arrays import Floats, mask_of
from dsnsim.results.result import Result, site_of

_NEARLY = 1e-10
_NEAR_THRESHOLD = 1e-7  # of a battery: too near to call


class VisitCheck:
    """Checks when the crew came, and what it swapped."""

    def __init__(self, result: Result, log: Log, findings: Findings) -> None:
        self._log, self._findings, self._end_s = log, findings, result.end_s
        settings = result.scenario.settings
        self._keys, self._round_s = settings.maintenance, settings.policy.round
        self._site = site_of(result)
        self._capacity = self._site.sensors.capacity_j
        self._due_s = (self._keys and self._keys.every) or math.inf
        self._visits = 0

    def check(self, now: float, failures: FailureCheck, ledger: Ledger) -> None:
        keys, visits = self._keys, len(self._log.at(now, "visit"))
        swapped, renewed = (
            mask_of(self._log.sensors_at(now, kind), len(self._capacity))
            for kind in ("battery_replaced", "sensor_replaced")
        )
        if keys is not None and keys.delay is not None and failures.has_new_death:
            self._due_s = min(self._due_s, now + keys.delay)
        # No visit is made at the instant that cuts a run short.
        is_overdue = self._due_s < now * (1 - _NEARLY) or (self._due_s == now < self._end_s and not visits)
        if is_overdue:
            self._findings.add("maintenance: a visit is missing", f", at {self._due_s:g} s")
        if visits > (keys is not None and self._due_s <= now * (1 + _NEARLY)) or (
            not visits and (swapped | renewed).any()
        ):
            self._findings.add("maintenance: a visit comes when nothing calls for one", f", at {now:g} s")
        if keys is not None and visits:
            self._visits += 1
            self._due_s = math.inf if keys.every is None else (self._visits + 1) * keys.every
            broken, charge = failures.broken_before_visit, ledger.charge_before_visit
            margin = charge - self._threshold_j(now, ledger)
            has_battery, doubt = ~broken & (self._capacity > 0), _NEAR_THRESHOLD * self._capacity
            must, may = has_battery & ((margin < -doubt) | ledger.was_flat), has_battery & (margin <= doubt)
            wrong = (swapped & ~(may | must)) | (must & ~swapped) | (renewed != broken)
            self._findings.blame("maintenance: a visit changes the wrong things", np.flatnonzero(wrong), now)
        if keys is not None and keys.delay is not None and failures.has_death_on_switching:
            self._due_s = min(self._due_s, now + (keys.delay or self._round_s))

    def _threshold_j(self, now: float, ledger: Ledger) -> Floats:
        keys, sensors, harvest = self._keys, self._site.sensors, self._site.harvest
        assert keys is not None
        if not keys.replaces_as_needed or keys.every is None:
            return keys.replace_below * self._capacity
        active_w = sensors.levels.greatest(sensors.levels.active_w)
        own_w = np.max([np.where(sensors.range_m == 0, 0, active_w), sensors.idle_w, sensors.sleep_w], axis=0)
        draw_w = np.maximum(own_w + sensors.self_discharge_w + sensors.relaying_w, ledger.power_before)
        edges_s, power_w = harvest.between(now, now + keys.every) if harvest else (np.array([0, keys.every]), [0.0])
        needed_j = np.zeros(len(draw_w))
        for length_s, harvest_w in zip(np.diff(edges_s)[::-1], power_w[::-1], strict=True):  # back from the next visit
            needed_j = np.maximum(needed_j + (draw_w - harvest_w * sensors.harvest_factor) * length_s, 0.0)
        return np.minimum(ledger.locked_j + needed_j, self._capacity)
