"""Checks on the trace and on each target's covered time, with the papers' metrics worked out again."""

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


def _indices(supply: Floats, demand: Floats) -> dict[str, float]:
    got, wanted = np.minimum(supply, demand), float((demand**2).sum())
    if wanted == 0:
        return {"qbi": 1.0, "di": 1.0}
    qbi = (got.sum() / demand.sum()) ** 3 * wanted / (got**2).sum() if got.any() else 0.0
    return {"qbi": float(qbi), "di": 1 - float(((demand - got) ** 2).sum()) / wanted}


class Timeline:
    def __init__(self, result: Result, replay: Replay, log: Log, findings: Findings) -> None:
        self._result, self._replay, self._log, self._findings = result, replay, log, findings
        self._settings, self._has_geometry = result.scenario.settings, site_of(result).coverage is None
        self._trace = {row["time_s"]: row for row in result.trace.to_dict("records")}
        self.met, self._met_s = np.zeros(len(replay.demand), np.bool_), np.zeros(len(replay.demand))
        self._coverage: dict[str, float] = {}
        self._now = 0.0
        self._spells: list[tuple[float, bool]] = []  # when the requirement starts or ceases to hold
        self.holds = False
        self.end_is_shown = True  # false if the last instant changed something that is in no table but the trace
        self.holds_at_the_end = bool(result.trace["covered_share"].iloc[-1] >= self._settings.stop.coverage - 1e-12)

    @property
    def held_to_the_end(self) -> bool:
        return bool(self._spells) and self._spells[-1][1]

    def check(self, now: float, changed: Ints, routed: Bools, ledger: Ledger) -> None:
        replay, is_last = self._replay, now == self._result.end_s > 0
        self._met_s += self.met * (now - self._now)
        self._now, held = now, self.holds
        if is_last:
            has_new_cover = self._result.summary.get("end_reason") == "steady_state" and self._log.at(now, "solve")
            self.end_is_shown = not (has_new_cover or np.isclose(ledger.ready_s, now, rtol=1e-9, atol=0).any())
        if len(changed):
            supply, quality = replay.supply(routed)
            self.met = supply >= replay.demand - 1e-9
            self._coverage = _indices(supply, replay.demand)
            self._coverage |= {
                "covered_share": float(self.met.mean()),
                "cq": quality if self._has_geometry else math.nan,
            }
            self.holds = self._coverage["covered_share"] >= self._settings.stop.coverage - 1e-12
            if now < self._result.end_s and (not self._spells or self._spells[-1][1] != self.holds):
                self._spells.append((now, self.holds))
        self._check_gap_events(now, held, self.holds_at_the_end if is_last else self.holds)
        if now not in self._trace:
            if len(changed):
                self._findings.add("trace: a change has no row", f", at {now:g} s")
            return
        expected = {"energy_left_j": float(ledger.charge.sum()), "dead": float((replay.state >= DEPLETED).sum())}
        if self.end_is_shown:
            counts = {"active": ACTIVE, "idle": IDLE, "sleep": SLEEP}
            expected |= {name: float((replay.state == state).sum()) for name, state in counts.items()}
            expected |= self._coverage | {"pc_w": ledger.pc_w}
            expected |= {} if is_last and self._settings.radio else {"power_w": float(ledger.power.sum())}
        scale_j = float(site_of(self._result).sensors.battery_j.sum())
        for name, value in expected.items():
            if differs(
                found := self._trace[now][name],
                value,
                1e-9 * scale_j if name == "energy_left_j" else 1e-9 * (name[-2:] != "_w"),
            ):
                self._findings.add(f"trace: {name} is wrong", f" at {now:g} s: {found!r}, not {value!r}")

    def _check_gap_events(self, now: float, held: bool, holds: bool) -> None:
        steps = [1 if entry.kind == "gap_ends" else -1 for entry in self._log.at(now, "gap_starts", "gap_ends")]
        if now > 0 and sum(steps) != holds - held:
            self._findings.add("events: a gap's start or end is wrong", f", at {now:g} s")

    def figures(self, censored: bool) -> dict[str, Any]:
        result, end_s = self._result, self._result.end_s
        shares = self._met_s / end_s if end_s else self.met.astype(float)
        table = result.target_coverage
        if (
            differs(table["covered_s"].to_numpy(), self._met_s, 1e-9 * end_s).any()
            or differs(table["share"].to_numpy(), shares, 1e-9).any()
        ):
            self._findings.add("target_coverage: a target's covered time is wrong")
        ends = [start for start, _ in self._spells[1:]] + [end_s]
        spells = [(start, end, held) for (start, held), end in zip(self._spells, ends, strict=False)]
        outlasts = censored and (self.holds_at_the_end or self.held_to_the_end)
        covered = [(start, end) for start, end, held in spells if held]
        gaps = [(start, end) for start, end, held in spells if not held]
        mended = [end - start for start, end in gaps if start > 0 and (end < end_s or outlasts)]
        ceased = [end for _, end in covered if end < end_s or not outlasts]
        covered_s = math.fsum(end - start for start, end in covered)
        return {
            "lifetime_s": end_s if outlasts else max((end for _, end in covered), default=0.0),
            "covered_s": covered_s,
            "first_gap_s": min(ceased, default=None),
            "availability": covered_s / end_s if end_s else None,
            "gaps": len(gaps),
            "gap_s": end_s - covered_s,
            "longest_gap_s": max((end - start for start, end in gaps), default=None),
            "mean_recovery_s": sum(mended) / len(mended) if mended else None,
            "censored": censored,
        }
