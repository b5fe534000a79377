"""Checks on the chances of detection, as plain products of the chances of a miss."""

import math

import numpy as np

from dsnsim.audit.findings import Findings, differs
from dsnsim.audit.timeline import TraceCheck
from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.results.replay import Replay
from dsnsim.results.result import Result, site_of
from dsnsim.sim.records import CHANCE_COLUMNS
from dsnsim.sim.states import ACTIVE

_SLACK = 1e-9


class ChanceCheck:
    """Follows the `TraceCheck` through the instants of a run whose targets ask for chances."""

    def __init__(self, result: Result, replay: Replay, timeline: TraceCheck, findings: Findings) -> None:
        self._result, self._replay, self._timeline, self._findings = result, replay, timeline, findings
        self._targets = targets = site_of(result).targets
        self._needed = 1 - (1 - np.asarray(targets.detection)) ** targets.demand
        self._trace = dict(zip(result.trace["time_s"], result.trace[list(CHANCE_COLUMNS)].to_numpy(float), strict=True))
        self._seen: dict[int, tuple[Ints, Floats]] = {}  # by row of the states
        self._now, self._chance, self._was_served = 0.0, np.full(len(targets), np.nan), False
        self._least, self._chance_s, self._asked_s = self._chance.copy(), *np.zeros((2, len(targets)))
        self._served: list[tuple[float, float, float]] = []  # how long, and the least and the mean chance

    def check(self, now: float, routed: Bools) -> None:
        self._pass_to(now)
        replay, missed = self._replay, np.ones(len(self._targets))
        rows = replay.row[routed & (replay.state == ACTIVE)].tolist()
        self._seen = {row: self._seen.get(row) or replay.chances_in(row) for row in rows}
        for targets, chances in self._seen.values():
            missed[targets] *= 1 - chances
        is_asked = replay.asked.is_open & (self._targets.uncapped_demand > 0)
        self._chance, self._was_served = np.where(is_asked, 1 - missed, np.nan), self._timeline.holds
        excess = self._chance - self._needed
        if np.where(self._timeline.met, excess < -1e-7, excess > 1e-7).any():
            self._findings.add("trace: a target is met without its chance, or short with it", f", at {now:g} s")
        if now in self._trace and self._timeline.end_is_shown:
            for name, found, value in zip(CHANCE_COLUMNS, self._trace[now], self._least_and_mean(), strict=True):
                if differs(found, value, _SLACK):
                    self._findings.add(f"trace: {name} is wrong", f" at {now:g} s: {found:.12g}, not {value:.12g}")

    def _least_and_mean(self) -> tuple[float, float]:
        asked = self._chance[~np.isnan(self._chance)]
        return (float(asked.min()), math.fsum(asked) / len(asked)) if len(asked) else (math.nan, math.nan)

    def _pass_to(self, now: float) -> None:
        span_s, self._now, is_asked = now - self._now, now, ~np.isnan(self._chance)
        if span_s > 0 and is_asked.any():
            self._least = np.fmin(self._least, self._chance)
            self._chance_s[is_asked] += span_s * self._chance[is_asked]
            self._asked_s[is_asked] += span_s
            self._served += [(span_s, *self._least_and_mean())] * self._was_served

    def finish(self) -> None:
        result = self._result
        mean = self._chance_s / np.where(self._asked_s > 0, self._asked_s, np.nan)
        by_target = (self._least, mean) if result.end_s else (self._chance, self._chance)
        overall = [math.nan, math.nan]
        if self._served:
            spans_s, least, means = np.transpose(self._served)
            overall = [least.min(), np.average(means, weights=spans_s)]
        for name, values, value in zip(CHANCE_COLUMNS, by_target, overall, strict=True):
            if differs(result.target_coverage[name].to_numpy(float), values, _SLACK).any():
                self._findings.add(f"target_coverage: a target's {name} is wrong")
            found = math.nan if (stored := result.summary.get(name, "missing")) is None else stored
            if not isinstance(found, int | float) or differs(found, value, _SLACK):
                self._findings.add(f"summary: {name} is wrong", f": {stored!r}, not {value:.12g}")
