"""Checks on the trace and on each target's covered time, with the papers' metrics worked out again."""

import itertools
import math
from typing import Any

import numpy as np

from dsnsim.audit.findings import Findings, differs
from dsnsim.audit.ledger import Ledger
from dsnsim.audit.log import Log
from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.results.replay import Replay
from dsnsim.results.result import Result, site_of
from dsnsim.sim.states import ACTIVE, DEPLETED, IDLE, SLEEP


def _indices(supply: Floats, demand: Floats, weight: Floats) -> dict[str, float]:
    got, wanted = np.minimum(supply, demand), float(weight @ demand**2)
    if wanted == 0:
        return {"qbi": 1.0, "di": 1.0}
    qbi = (weight @ got / (weight @ demand)) ** 3 * wanted / (weight @ got**2) if got.any() else 0.0
    return {"qbi": float(qbi), "di": 1 - float(weight @ (demand - got) ** 2) / wanted}


class TraceCheck:
    """Works the coverage out again at each instant."""

    def __init__(self, result: Result, replay: Replay, log: Log, findings: Findings) -> None:
        self._result, self._replay, self._log, self._findings = result, replay, log, findings
        self._settings, self._has_geometry = result.scenario.settings, site_of(result).coverage is None
        self._has_traffic = self._settings.bit_rate is not None or site_of(result).sensors.relaying_w.any()
        self._trace = {row["time_s"]: row for row in result.trace.to_dict("records")}
        self.met, self._met_s = np.zeros(len(replay.demand), np.bool_), np.zeros(len(replay.demand))
        self._coverage: dict[str, float] = {}
        self._now, self._reporting, self._reported_s = 0.0, 0, 0.0
        self._demanded_s, self._is_open = np.zeros(len(replay.demand)), replay.asked.is_open
        self._spells: list[tuple[float, str]] = []  # each start, and "held", "gap" or "undemanded"
        self._status = "gap"
        self.supply = np.zeros(len(replay.demand))
        self.end_is_shown = True  # false if the last instant changed something that is in no table but the trace
        self._last_status = self._status_at(float(result.trace["covered_share"].iloc[-1]))

    @property
    def holds(self) -> bool:
        return self._status == "held"

    @property
    def holds_at_the_end(self) -> bool:
        return self._last_status == "held"

    @property
    def held_to_the_end(self) -> bool:
        return bool(self._spells) and self._spells[-1][1] == "held"

    def _status_at(self, share: float) -> str:
        return "undemanded" if math.isnan(share) else "held" if share >= self._settings.stop.coverage - 1e-12 else "gap"

    def check(self, now: float, changed: Ints, routed: Bools, ledger: Ledger) -> None:
        replay, is_last = self._replay, now == self._result.end_s > 0
        self._met_s += (self.met & self._is_open) * (now - self._now)
        self._demanded_s += self._is_open * (now - self._now)
        self._reported_s += self._reporting * (now - self._now)
        self._now, self._is_open, before = now, replay.asked.is_open, self._status
        has_changed = len(changed) > 0 or replay.demand_has_changed
        if is_last:
            has_new_cover = self._result.summary.get("end_reason") == "steady_state" and self._log.at(now, "solve")
            self.end_is_shown = not (has_new_cover or np.isclose(ledger.ready_s, now, rtol=1e-9, atol=0).any())
        if has_changed:
            self.supply, quality = replay.supply(routed)
            self.met = self.supply >= replay.demand - 1e-9
            self._coverage = dict.fromkeys(("qbi", "di", "covered_share"), math.nan)
            if self._is_open.any():
                self._coverage = _indices(self.supply, replay.demand, replay.asked.weight)
                self._coverage["covered_share"] = replay.asked.share_of(self.met)
            self._reporting = int(np.count_nonzero(routed & (replay.state == ACTIVE)))
            self._coverage["cq"] = quality if self._has_geometry else math.nan
            self._status = self._status_at(self._coverage["covered_share"])
            if now < self._result.end_s and (not self._spells or self._spells[-1][1] != self._status):
                self._spells.append((now, self._status))
        self._check_gap_events(now, before == "gap", (self._last_status if is_last else self._status) == "gap")
        if now not in self._trace:
            if has_changed:
                self._findings.add("trace: a change has no row", f", at {now:g} s")
            return
        expected = {"energy_left_j": float(ledger.charge.sum()), "dead": float((replay.state >= DEPLETED).sum())}
        if self.end_is_shown:
            counts = {"active": ACTIVE, "idle": IDLE, "sleep": SLEEP}
            expected |= {name: float((replay.state == state).sum()) for name, state in counts.items()}
            expected |= self._coverage | {"pc_w": ledger.pc_w}
            expected |= {"reporting": float(self._reporting)} if "reporting" in self._trace[now] else {}
            expected |= {} if is_last and self._has_traffic else {"power_w": float(ledger.power.sum())}
        scale_j = float(site_of(self._result).sensors.battery_j.sum())
        for name, value in expected.items():
            if differs(
                found := self._trace[now][name],
                value,
                1e-9 * scale_j if name == "energy_left_j" else 1e-9 * (name[-2:] != "_w"),
            ):
                self._findings.add(f"trace: {name} is wrong", f" at {now:g} s: {found!r}, not {value!r}")

    def _check_gap_events(self, now: float, was_in_gap: bool, is_in_gap: bool) -> None:
        steps = [1 if entry.kind == "gap_starts" else -1 for entry in self._log.at(now, "gap_starts", "gap_ends")]
        if now > 0 and sum(steps) != is_in_gap - was_in_gap:
            self._findings.add("events: a gap's start or end is wrong", f", at {now:g} s")

    def figures(self, censored: bool) -> dict[str, Any]:
        result, end_s = self._result, self._result.end_s
        shares = np.divide(
            self._met_s, self._demanded_s, out=np.full(len(self.met), np.nan), where=self._demanded_s > 0
        )
        shares = shares if end_s else (self.met & self._is_open).astype(float)
        table = result.target_coverage
        if (
            differs(table["covered_s"].to_numpy(), self._met_s, 1e-9 * end_s).any()
            or differs(table["share"].to_numpy(), shares, 1e-9).any()
        ):
            self._findings.add("target_coverage: a target's covered time is wrong")
        outlasts = censored and (self.holds_at_the_end or self.held_to_the_end)
        last = "held" if outlasts else "undemanded" if self._last_status == "undemanded" else "gap"
        marks = [*self._spells, (end_s, last)]
        spells = [(start, end, status, after) for (start, status), (end, after) in itertools.pairwise(marks)]
        covered = [(start, end) for start, end, status, _ in spells if status == "held"]
        gaps = [(start, end) for start, end, status, _ in spells if status == "gap"]
        mended = [end - start for start, end, *change in spells if start > 0 and change == ["gap", "held"]]
        ceased = [start for start, status in marks if status == "gap" and covered and start > covered[0][0]]
        covered_s, gap_s = (math.fsum(end - start for start, end in spans) for spans in (covered, gaps))
        return {
            "lifetime_s": end_s if outlasts else max((end for _, end in covered), default=0.0),
            "covered_s": covered_s,
            "demanded_s": covered_s + gap_s,
            "first_gap_s": min(ceased, default=None),
            "availability": covered_s / (covered_s + gap_s) if covered or gaps else None,
            "gaps": len(gaps),
            "gap_s": gap_s,
            "longest_gap_s": max((end - start for start, end in gaps), default=None),
            "mean_recovery_s": sum(mended) / len(mended) if mended else None,
            "censored": censored,
            "delivered_bits": None if (rate := self._settings.bit_rate) is None else rate * self._reported_s,
        }
