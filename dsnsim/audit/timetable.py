"""Checks that the base station solved whenever the scenario says, in the way that it says, and at no other time."""

import math
from typing import NamedTuple

from dsnsim.audit.evidence import Evidence
from dsnsim.audit.failures import FailureCheck
from dsnsim.audit.log import LoggedEvent
from dsnsim.audit.timeline import TraceCheck
from dsnsim.sim.states import DEPLETED

# Times this close are surely one instant; up to _NEARLY they may be one or two.
_SURELY, _NEARLY = 1e-12, 1e-10


class Alarm(NamedTuple):
    """A solve that a death or a return calls for."""

    time_s: float
    cause: str
    is_sure: bool  # false where the tables cannot show whether it was raised, or has been served


class TimetableCheck:
    """Checks that the base station solved when it had to, and only then."""

    def __init__(self, evidence: Evidence) -> None:
        result, replay, log, findings, provenance, covers, self._handovers = evidence
        self._replay, self._log, self._findings, self._covers = replay, log, findings, covers
        self._policy, self._provenance = result.scenario.settings.policy, provenance
        self._planned_s, self._planned = 0.0, "round"
        self._is_known = True  # false while an old run's solver may be holding its cover
        self._is_paused, self._gone = False, 0
        self._alarms: list[Alarm] = []
        self._was_awake = replay.awake
        self._was_short = True
        if provenance.has_unrecorded_holds:
            findings.skip("whether each round start had its solve, as this format does not record a cover's hold")

    def check(self, now: float, failures: FailureCheck, timeline: TraceCheck) -> None:
        entries = self._log.at(now)
        self._require_nothing_overdue(now)
        gone = int(failures.gone.sum())
        if self._is_paused and (gone > self._gone or any(entry.kind == "recovered" for entry in entries)):
            self._is_paused = False
            if self._planned_s < now * (1 - _SURELY):
                self._planned_s, self._planned = self._round_from(now), "round"
        solves = [place for place, entry in enumerate(entries) if entry.kind == "solve"]
        self._raise_alarm(now, entries[: solves[0]] if solves else entries, is_sure=True)
        if self._replay.demand_has_changed:
            self._planned_s, self._planned, self._is_paused = now, "hours", False
        occasions: set[str] = set()
        for start, place in zip([0, *solves], solves, strict=False):
            since = entries[start:place]
            if not (occasions and any(entry.detail == "switching" for entry in since)):  # otherwise a second try
                if occasions:
                    self._raise_alarm(now, since, is_sure=False)
                occasions = self._take_occasions(now)
            if self._handovers.is_due and any(entry.detail == "switching" for entry in since):
                occasions = occasions | {"handover"}
            self._check_solve(now, entries[place], occasions, since)
        if solves:
            self._plan_after(now, entries[solves[-1]])
            self._raise_alarm(now, entries[solves[-1] :], is_sure=False)
            self._is_paused = self._provenance.format.has_present_timetable and self._has_nothing_to_choose()
        self._gone, self._was_awake, self._was_short = gone, self._replay.awake, not timeline.met.all()

    def _require_nothing_overdue(self, now: float) -> None:
        past_s = now * (1 - _NEARLY)
        overdue = [(alarm.time_s, alarm.cause) for alarm in self._alarms if alarm.is_sure and alarm.time_s < past_s]
        if self._planned_s < past_s and self._is_known and not self._is_paused:
            overdue.append((self._planned_s, self._planned))
        for time_s, cause in sorted(overdue)[:1]:
            self._findings.add("policy: a solve that the scenario calls for is missing", f": {cause} at {time_s:g} s")
        self._alarms = [alarm for alarm in self._alarms if alarm.time_s >= past_s]

    def _raise_alarm(self, now: float, entries: list[LoggedEvent], is_sure: bool) -> None:
        """After a solve in the same instant, the tables do not show who was awake."""
        fallen = [e.sensor for e in entries if e.kind in ("failed", "depleted") and e.detail != "switching"]
        if any(self._was_awake[sensor] or not is_sure for sensor in fallen):
            cause = "failure"
        elif any(entry.kind == "recovered" for entry in entries) and self._was_short:
            cause = "recovery"
        else:
            return
        if self._policy.on_failure != "wait":
            self._alarms.append(Alarm(now + self._policy.detection_delay, cause, is_sure))
        elif self._round_from(now) < self._planned_s or not self._is_known:
            self._planned_s, self._planned = self._round_from(now), "round"
            self._is_known = self._is_known and is_sure

    def _take_occasions(self, now: float) -> set[str]:
        """What may have brought a solve now."""
        soon_s, sure_s = now * (1 + _NEARLY), now * (1 + _SURELY)
        occasions = {alarm.cause for alarm in self._alarms if alarm.time_s <= soon_s}
        self._alarms = [
            alarm._replace(is_sure=alarm.is_sure and alarm.time_s > soon_s)
            for alarm in self._alarms
            if alarm.time_s > sure_s
        ]
        planned = {self._planned} if self._provenance.format.has_present_timetable else {"round", "hold"}
        if not self._is_known:
            at_round_start = self._round_from(now * (1 - _NEARLY)) <= soon_s
            return occasions | {"hold"} | ({"round"} if at_round_start else set())
        if self._is_paused or self._planned_s > soon_s:
            return occasions
        return planned if self._planned_s <= sure_s else planned | occasions

    def _check_solve(self, now: float, solve: LoggedEvent, occasions: set[str], since: list[LoggedEvent]) -> None:
        policy = self._policy
        allowed = set()
        for occasion in occasions:
            patches = ["standby"] * bool(policy.standby and occasion == "failure")
            patches += ["repair"] * (policy.on_failure == "repair" and occasion in ("failure", "recovery"))
            ways = [*patches, occasion]  # each is tried only if those before it fell short
            allowed |= {(way, tuple(ways[:place])) for place, way in enumerate(ways)}
        short = tuple(entry.detail for entry in since if entry.kind == "patch_short")
        if not occasions:
            self._findings.add("policy: a solve comes when nothing calls for one", f", at {now:g} s")
        elif not any(
            way == solve.detail and (tried == short or not self._provenance.format.has_present_timetable)
            for way, tried in allowed
        ):
            self._findings.add(
                "policy: a solve is not of the kind that the scenario calls for", f': "{solve.detail}" at {now:g} s'
            )
        if not math.isnan(solve.until_s) and not self._provenance.may_hold_covers:
            self._findings.add("policy: a cover is held by a solver that never holds one", f", at {now:g} s")

    def _plan_after(self, now: float, solve: LoggedEvent) -> None:
        next_round_s = (math.floor(now * (1 + 2 * _SURELY) / self._policy.round) + 1) * self._policy.round
        if solve.detail in ("repair", "standby"):
            if next_round_s < self._planned_s:
                self._planned_s, self._planned = next_round_s, "round"
        elif math.isnan(solve.until_s):
            self._planned_s, self._planned = next_round_s, "round"
            self._is_known = not self._provenance.has_unrecorded_holds
        else:
            self._planned_s, self._planned, self._is_known = solve.until_s, "hold", True

    def _has_nothing_to_choose(self) -> bool:
        replay, covers = self._replay, self._covers
        return (
            not replay.awake.any()
            and not (covers.reachable(replay.state < DEPLETED) & covers.watchers(replay.asked)).any()
        )

    def _round_from(self, time_s: float) -> float:
        return math.ceil(time_s / self._policy.round / (1 + _SURELY)) * self._policy.round
