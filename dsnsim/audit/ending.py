"""Checks that the run ended when and why its stop rule says, and on what it says of the coverage that was lost."""

import math
from typing import Any, NamedTuple

import numpy as np

from dsnsim.audit.covers import Verdict
from dsnsim.audit.duties import DutyCheck
from dsnsim.audit.evidence import Evidence
from dsnsim.audit.failures import FailureCheck
from dsnsim.audit.timeline import TraceCheck
from dsnsim.core.arrays import Bools
from dsnsim.core.wording import MOST_NAMED
from dsnsim.results.replay import Asked
from dsnsim.results.result import site_of
from dsnsim.sim.states import DEPLETED

_CUTS = ("first_death", "horizon", "round_limit")


class LossCandidate(NamedTuple):
    """A solve at which the policy may have given up, or the end."""

    alive: Bools
    asked: Asked
    short: Bools | None  # None where the tables do not show it


class EndingCheck:
    """Checks when and why the run ended."""

    def __init__(self, evidence: Evidence, failures: FailureCheck, timeline: TraceCheck, duties: DutyCheck) -> None:
        result, replay, log, findings, provenance, covers, self._handovers = evidence
        self._result, self._replay, self._log, self._findings = result, replay, log, findings
        self._is_present, self._covers, self._failures = provenance.format.has_present_endings, covers, failures
        self._timeline, self._duties = timeline, duties
        self._stop, self._reason = result.scenario.settings.stop, result.events["detail"].iloc[-1]
        self._held, self._instants, self._had_died = False, 0, False
        self._moments: list[LossCandidate] = []
        self._has_given_up = False
        self._outlooks: dict[tuple[int, int], Verdict] = {}
        hours = site_of(result).hours
        self._shifts = [replay.asked_in(shift) for shift in range(1 if hours is None else hours.shift_count)]

    def check(self, now: float, routed: Bools, drains: bool) -> None:
        self._instants += 1
        is_last, solves = now == self._result.end_s, len(self._log.at(now, "solve"))
        if not is_last:
            self._require_no_earlier_end(now)
        if solves and (not is_last or now == 0):
            # Only a cover that meets the requirement is given an overlap, or kept.
            is_overlapping = self._handovers.is_under_way
            holds = True if is_overlapping else self._chosen_cover_holds(now, routed)
            if holds:
                self._duties.check_overlap(now)
            self._check_miss(now, holds)
            if not is_overlapping and not any(entry.detail == "kept" for entry in self._log.at(now, "miss")):
                self._duties.check_standbys(now)
            if holds is False and not is_last and self._stop.when == "coverage_lost" and self._awaits_help() is False:
                self._wrong("the run goes on after coverage was lost for good", now)
            self._note_solve(holds, solves)
        elif solves:
            self._note_solve(None, solves)
        elif self._log.at(now, "miss", "patch_short"):
            self._findings.add("events: a miss or a patch comes with no solve", f", at {now:g} s")
        if is_last:
            self._check_reason(now, solves > 0, routed, drains)
        self._held, self._had_died = self._timeline.holds, self._failures.has_died

    def censored(self) -> bool:
        claimed, timeline = self._result.summary.get("censored") is True, self._timeline
        if self._reason not in (*_CUTS, "steady_state"):
            return False
        if timeline.holds_at_the_end:
            if (
                not timeline.end_is_shown
                and self._covers.among(self._replay.state < DEPLETED, self._replay.asked).exists is False
            ):
                self._findings.add("trace: the requirement holds at the end, though no cover exists")
            return True
        if not self._is_present:  # it then took a death at the very cut, and a solver that could make it good
            return (
                claimed and timeline.held_to_the_end and self._when_all_are_back(self._replay.asked).exists is not False
            )
        if self._reason == "steady_state":
            return False
        outlooks = [self._when_all_are_back(asked) for asked in self._shifts if asked.is_open.any()]
        if any(outlook.exists for outlook in outlooks):
            return True
        if not claimed and any(outlook.exists is None for outlook in outlooks):
            self._findings.skip("whether the run is censored, as the search for a cover was not conclusive")
        return claimed and not all(outlook.is_plain and outlook.exists is False for outlook in outlooks)

    def check_loss(self, censored: bool) -> None:
        summary = self._result.summary
        claim = tuple(summary.get(name, "missing") for name in ("cover_existed", "lost_targets", "lost_target_count"))
        if claim == (None, [], 0) and (censored or not (self._is_present or self._has_given_up)):
            return
        if censored:
            self._findings.add("summary: a censored run has lost targets or cover_existed")
            return
        end = self._moment(self._replay.coming_demand())
        moments = [] if self._reason == "coverage_lost" else self._moments
        faults = []
        for moment in moments if moments and self._has_given_up else [*moments, end]:
            fault, doubts = self._judge_loss(moment, *claim)
            if fault is None:
                for doubt in doubts:
                    self._findings.skip(doubt)
                return
            faults.append(fault)
        self._findings.add(faults[0])

    def _moment(self, asked: Asked) -> LossCandidate:
        short = self._timeline.supply < asked.demand - 1e-9
        return LossCandidate(self._replay.state < DEPLETED, asked, short if self._timeline.end_is_shown else None)

    def _judge_loss(self, moment: LossCandidate, existed: Any, names: Any, count: Any) -> tuple[str | None, list[str]]:
        verdict, ids, doubts = self._covers.among(moment.alive, moment.asked), site_of(self._result).targets.ids, []
        if verdict.exists is None and existed is not None:
            doubts.append("cover_existed, as the search for a cover was not conclusive")
        elif existed is not verdict.exists and (existed is not None or verdict.is_plain):
            return f"summary: cover_existed is wrong: {existed!r}, not {verdict.exists!r}", []
        lost = moment.short if self._is_present else None  # format 1 went by a cover that no table holds
        lost = verdict.hopeless if existed is False and verdict.hopeless.any() else lost
        if lost is None:
            is_sound = isinstance(names, list) and isinstance(count, int) and len(names) == min(count, MOST_NAMED) > 0
            is_sound = is_sound and all(name in site_of(self._result).targets.index_of for name in map(str, names))
            doubts.append("which targets were lost, as no table holds the last cover")
        else:
            expected = [ids[target] for target in np.flatnonzero(lost)[:MOST_NAMED]]
            is_sound = (names, count) == (expected, int(lost.sum()))
        return (None if is_sound else "summary: lost_targets or lost_target_count is wrong"), doubts

    def _chosen_cover_holds(self, now: float, routed: Bools) -> bool | None:
        """Once its sensors are ready. None where the tables do not show who they are."""
        if self._timeline.holds:
            return True
        surely, perhaps = (
            self._covers.meets_requirement(self._replay.supply_of(chosen & routed), self._replay.asked)
            for chosen in self._duties.chosen(now)
        )
        return surely if surely == perhaps else None

    def _check_miss(self, now: float, holds: bool | None) -> None:
        if not self._is_present:
            return
        misses = [entry.detail for entry in self._log.at(now, "miss")]
        is_undisturbed = not (self._log.at(now, "failed", "depleted") or self._replay.demand_has_changed)
        if misses and set(misses) != {"kept" if self._stop.when == "coverage_lost" else "replaced"}:
            self._wrong("a miss is not treated as stop.when says", now)
        elif is_undisturbed and holds is not None and misses not in ([], ["kept" if holds else "replaced"]):
            self._findings.add("events: a miss does not fit the cover that follows it", f", at {now:g} s")
        elif is_undisturbed and self._held and holds is False and not misses:
            self._findings.add("events: a miss is missing", f", at {now:g} s")

    def _note_solve(self, holds: bool | None, solves: int) -> None:
        if not self._replay.asked.is_open.any():
            return
        if holds:
            self._moments, self._has_given_up = [], False
            return
        if not self._has_given_up or holds is None or solves > 1:
            self._moments.append(self._moment(self._replay.asked))
        self._has_given_up = holds is False

    def _when_all_are_back(self, asked: Asked) -> Verdict:
        gone = self._failures.gone
        if (key := (int(gone.sum()), asked.shift)) not in self._outlooks:
            self._outlooks[key] = self._covers.among(~gone, asked)
        return self._outlooks[key]

    def _awaits_help(self) -> bool | None:
        """Whether sensors that are down could restore the requirement; None if that is too hard to tell."""
        alive, covers = self._replay.state < DEPLETED, self._covers
        if not self._is_present or (alive | self._failures.gone).all():
            return not (alive | self._failures.gone).all()
        if not (
            covers.reachable(~self._failures.gone) & ~covers.reachable(alive) & covers.watchers(self._replay.asked)
        ).any():
            return False
        outlook = self._when_all_are_back(self._replay.asked)
        return outlook.exists if outlook.exists or outlook.is_plain else None

    def _require_no_earlier_end(self, now: float) -> None:
        gone, settings = self._failures.gone, self._result.scenario.settings
        # In format 1 a death on switching was noticed only at the next instant.
        is_noticed = self._is_present or not any(e.detail == "switching" for e in self._log.at(now, "depleted"))
        if self._stop.when == "first_death" and self._failures.has_died and (is_noticed or self._had_died):
            self._wrong("the run goes on after the first death", now)
        if self._stop.when == "all_dead" and gone.all():
            self._wrong("the run goes on after the last death", now)
        if self._instants > settings.limits.rounds + 10 * len(gone):
            self._wrong("the run goes on past limits.rounds", now)

    def _check_reason(self, now: float, solved: bool, routed: Bools, drains: bool) -> None:
        stop, gone, horizon_s = self._stop, self._failures.gone, self._stop.horizon or math.inf
        has_died = stop.when == "first_death" and self._failures.has_died
        if now > horizon_s * (1 + 1e-10):
            self._wrong("the run goes on past stop.horizon", horizon_s)
        if self._reason == "first_death" or has_died:
            is_due = has_died and self._reason == "first_death"
        elif self._reason == "horizon" or now >= horizon_s:
            is_due = self._reason == "horizon" and now >= horizon_s * (1 - 1e-10)
        elif self._reason == "coverage_lost":
            is_due = stop.when == "coverage_lost" and solved and not self._awaits_help()
            is_due = is_due and not (self._is_present and self._chosen_cover_holds(now, routed))
        elif self._reason == "all_dead":
            is_due = stop.when == "all_dead" and bool(gone.all())
        elif self._reason == "steady_state":
            if not site_of(self._result).sensors.on_battery.all():
                drains = drains and self._timeline.end_is_shown
            else:
                drains = self._result.trace["power_w"].iloc[-1] != 0
            is_still = not drains and ((self._replay.state < DEPLETED) | gone).all()
            is_due = is_still and stop.horizon is None and (gone.all() or not self._failures.are_threatening())
            is_due = is_due and not (stop.when == "all_dead" and gone.all())
            is_due = is_due and (stop.when != "coverage_lost" or self._timeline.holds_at_the_end)
        else:
            is_due = self._reason == "round_limit"
            self._findings.skip("that the run reached limits.rounds, as some instants leave no row")
        if not is_due:
            self._wrong(f'"{self._reason}" is not why the scenario would end', now)

    def _wrong(self, rule: str, now: float) -> None:
        self._findings.add(f"stop: {rule}", f", at {now:g} s")
