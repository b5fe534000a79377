"""The base station's process. It solves at the start of each round, and again when it learns of a failure."""

import math
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import NamedTuple

from dsnsim.core.arrays import NO_INDICES, Bools
from dsnsim.problem.instant import Problem
from dsnsim.sim.actors import Actor, Timed
from dsnsim.sim.assignment import Assignment
from dsnsim.sim.clock import SAME_INSTANT, Instant, Process
from dsnsim.sim.fleet import Fleet
from dsnsim.sim.recorder import Recorder
from dsnsim.sim.scheduler import Decision, Scheduler
from dsnsim.sim.sensor import SensorProcesses
from dsnsim.sim.stopping import StopRules
from dsnsim.sim.timetable import Timetable


class Shortfall(NamedTuple):
    """The network when the policy gave up on it."""

    problem: Problem
    short: Bools
    short_at_first: Bools  # when the requirement last ceased to hold, which may have been earlier


class BaseStation:
    """Drives a run from instant to instant, by the rules of docs/model.md."""

    def __init__(
        self,
        fleet: Fleet,
        sensors: SensorProcesses,
        actors: Sequence[Actor],
        timetable: Timetable,
        scheduler: Scheduler,
        stop: StopRules,
        recorder: Recorder,
    ) -> None:
        self._fleet, self._sensors, self._actors, self._recorder = fleet, sensors, actors, recorder
        self._timetable, self._scheduler, self._stop = timetable, scheduler, stop
        self._awaited: list[Timed] = sorted([*actors, timetable, fleet.handover], key=attrgetter("precedence"))
        self.on_settled: list[Callable[[float], None]] = []  # called after each instant but the last
        self.shortfall: Shortfall | None = None  # at the first solve that fell short since the last that did not

    def live(self) -> Process:
        """Returns the run's `Ending`."""
        instant = Instant(0.0, 0.0)
        ending = yield from self._settle(instant)
        self._sensors.start()
        while ending is None:
            for listener in self.on_settled:
                listener(instant.now)
            instant, only_elects = yield from self._next_instant(instant.now)
            if only_elects and self._stop.may_pass_quietly():
                self._recorder.record(instant.now, self._fleet.hold_election(instant.now), needs_trace=False)
                ending = self._stop.ending(instant.now, solved=False)
            else:
                ending = yield from self._settle(instant)
        self._recorder.close(instant.now, ending)
        return ending

    def _settle(self, instant: Instant) -> Process:
        """Let everything happen that is due, solve if there is an occasion, and work out what follows."""
        now, fleet, stop, gone_before = instant.now, self._fleet, self._stop, self._fleet.health.gone_count
        stop.count_instant()
        for actor in self._actors:
            if actor.next_s <= instant.limit_s:
                actor.act(instant)

        self._take_note(instant, has_new_death=fleet.health.gone_count > gone_before)
        occasion, short = self._timetable.take_occasion(instant.limit_s), None
        if occasion and (now == 0 or not stop.has_reason):  # even a run cut at once gets its first cover
            short = yield from self._solve(now, occasion)
        while fleet.handover.next_s <= instant.limit_s and not stop.has_reason:
            if not self._move_towards(now, fleet.handover.goal, may_overlap=True, reroute=False):
                short = None if stop.has_reason else (yield from self._solve(now, "handover"))

        self._recorder.record(now, fleet.commit(now), instant.needs_trace)
        if short is not None and (self.shortfall is None or stop.has_given_up):
            self.shortfall = self.shortfall_of(short.problem, ~fleet.measurement.met)
        return stop.ending(now, solved=occasion is not None)

    def shortfall_of(self, problem: Problem, short: Bools) -> Shortfall:
        at_first = self._fleet.measurement.short_at_first
        return Shortfall(problem, short, short if at_first is None else at_first)

    def _take_note(self, instant: Instant, has_new_death: bool) -> None:
        """The loss of an awake sensor calls for a solve, and so does a return while some target is short."""
        if instant.recovered or has_new_death:
            self._timetable.resume(instant.now)
        if instant.lost_awake:
            self._timetable.alert(instant.now, "failure")
        elif instant.recovered and self._fleet.measurement.scores.covered_share < 1:
            self._timetable.alert(instant.now, "recovery")
        if instant.demand_changed:
            self._timetable.follow_demand(instant.now)

    def _solve(self, now: float, occasion: str) -> Process:
        """And again for as long as switching empties a battery. Returns the decision if it fell short."""
        fleet, stop = self._fleet, self._stop
        while True:
            decision: Decision = yield from self._scheduler.decide(now, occasion)
            is_miss = not decision.holds and self._cover_in_force_holds()
            is_kept = is_miss and stop.keeps_cover_on_miss
            fleet.log(decision.events(now, occasion, is_miss, is_kept))
            short = None if decision.holds or is_kept else decision
            stop.note_solve(fell_short=short is not None)
            if short is None and fleet.measurement.is_demanded:
                self.shortfall = None
            if is_kept:
                self._keep_cover(now)
                return None
            if stop.has_given_up and now > 0:
                return short
            if self._move_towards(now, decision.assignment, may_overlap=decision.holds, reroute=not decision.is_patch):
                self._timetable.plan_after(now, decision, pause=self._scheduler.has_nothing_to_choose())
                return short
            if stop.has_reason:
                return None

    def _cover_in_force_holds(self) -> bool:
        """During a handover, either the new cover or all that is awake will do."""
        fleet, would_hold = self._fleet, self._fleet.measurement.would_hold
        return would_hold(fleet.handover.goal) or (fleet.handover.is_under_way and would_hold(fleet.roster.assignment))

    def _keep_cover(self, now: float) -> None:
        fleet, handover = self._fleet, self._fleet.handover
        if handover.is_under_way and not fleet.measurement.would_hold(handover.goal):
            fleet.log(handover.note_stage(now, fleet.roster.assignment, NO_INDICES))
        self._timetable.plan_next_round(now)

    def _move_towards(self, now: float, goal: Assignment, may_overlap: bool, reroute: bool) -> bool:
        """Put it in force, or its next stage. False if the switch emptied a battery instead."""
        fleet, stage, awaited = self._fleet, goal, NO_INDICES
        if may_overlap and fleet.setup.settings.policy.handover == "overlap":
            stage, awaited = fleet.handover.stage_towards(now, goal)
        if not fleet.switch_to(now, stage, reroute):
            self._stop.look_for_first_death()
            return False
        fleet.log(fleet.handover.note_stage(now, goal, awaited))
        return True

    def _next_instant(self, last_s: float) -> Process:
        """Wait for it. Also returns whether it is only the start of a protocol's round."""
        fleet, clock = self._fleet, self._sensors.clock
        planned = [each.next_s for each in self._awaited]
        others_s, election_s = min(planned), math.inf if fleet.elections is None else fleet.elections.next_s
        self._sensors.notify(latest_s := min(others_s, election_s))
        due = yield from clock.next_instant(latest_s)
        fleet.touch(due)
        limit_s = max(clock.env.now, last_s) * SAME_INSTANT**2
        for now in (*planned, election_s):
            if now <= limit_s:
                break
        else:
            now = float(fleet.deadline_s[due].min(initial=limit_s))
        return Instant(max(last_s, now), limit_s), not due and election_s <= limit_s < others_s
