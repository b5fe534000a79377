"""Checks that the outgoing sensors stay on for as long as policy.handover says, and no longer."""

import math

import numpy as np

from dsnsim.audit.findings import Findings
from dsnsim.audit.log import Log
from dsnsim.core.arrays import Floats
from dsnsim.results.result import Result

_NEARLY = 1e-10


class HandoverCheck:
    """Follows the stages of each overlapping handover."""

    def __init__(self, result: Result, log: Log, findings: Findings) -> None:
        self._log, self._findings = log, findings
        self.overlaps = result.scenario.settings.policy.handover == "overlap"
        self._due_s = math.inf
        self.was_under_way = self.is_due = False  # as this instant began

    @property
    def is_under_way(self) -> bool:
        return math.isfinite(self._due_s)

    def check(self, now: float, ready_s: Floats) -> None:
        steps = self._log.at(now, "handover")
        self.was_under_way, self.is_due = self.is_under_way, self._due_s <= now * (1 + _NEARLY)
        if self._due_s < now * (1 - _NEARLY):
            self._findings.add("policy: a handover goes on after the incoming are ready", f", at {self._due_s:g} s")
        if steps and not (self.overlaps and (self.is_due or self._log.at(now, "solve"))):
            self._findings.add("policy: a handover overlaps when nothing calls for it", f", at {now:g} s")
        if steps:
            self._due_s = steps[-1].until_s if steps[-1].detail == "waits" else math.inf
            if self.is_under_way and not np.isclose(ready_s, self._due_s, rtol=_NEARLY, atol=0).any():
                self._findings.add("policy: a handover waits for nobody", f", at {now:g} s")
