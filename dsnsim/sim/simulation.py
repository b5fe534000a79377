"""One run. The base station's SimPy process follows the rules of docs/model.md, and stops to ask for each cover."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Bools, Ints
from dsnsim.core.compiling import work_clock
from dsnsim.problem.instant import Cover, Problem
from dsnsim.problem.setup import Setup
from dsnsim.scenario.streams import Stream, generator
from dsnsim.sim.adversary import most_valuable
from dsnsim.sim.assignment import Assignment
from dsnsim.sim.clock import SAME_INSTANT, Clock, Process
from dsnsim.sim.endless import may_hold_covers, refuse_endless_run
from dsnsim.sim.failures import Fault, build_sources
from dsnsim.sim.fleet import Fleet
from dsnsim.sim.maintenance import Crew, low_batteries
from dsnsim.sim.recorder import Recorder
from dsnsim.sim.records import Event
from dsnsim.sim.sensor import SensorProcesses
from dsnsim.sim.states import ACTIVE
from dsnsim.sim.station import Decision, Station
from dsnsim.sim.stopping import Ending, StopRules
from dsnsim.sim.timetable import Timetable
from dsnsim.solvers.interface import BuiltIn, Solver


class Loss(NamedTuple):
    """The network when the policy gave up on it."""

    problem: Problem
    short: Bools
    short_at_first: Bools  # when the requirement last ceased to hold, which may have been earlier


class Simulation:
    """`run` plays it to its end. `advance` plays it one decision at a time, for which it needs no solver."""

    def __init__(
        self, setup: Setup, solver: Solver | None, solver_name: str, progress: Callable[[float], None] | None = None
    ) -> None:
        self.setup, self._solver, self._progress = setup, solver, progress
        self._clock = Clock()
        self.fleet = Fleet(setup)
        self.recorder = Recorder(self.fleet)
        self.solver_s = 0.0
        self._rng = generator(setup.settings.seed, Stream.SOLVER)
        self._unused = self._rng.bit_generator.state
        self._timetable = Timetable(setup.settings.policy)
        self._crew, self._deaths_reported = Crew(setup.settings.maintenance), 0
        self._sources = build_sources(setup.settings, setup.site, partial(most_valuable, self.fleet))
        self._stop = StopRules(
            self.fleet,
            self._timetable,
            self._sources,
            self.recorder,
            isinstance(solver, BuiltIn),
            self._solver_has_drawn,
        )
        self._station = Station(self.fleet, self._clock.ask, solver_name, self._stop.allows_rest)
        self._harvest_step = 0
        self._only_elects = False  # whether the present instant is only the start of a protocol's round
        self._loss: Loss | None = None  # at the first solve that fell short since the last that did not
        self._short_at_first: Bools | None = None  # unless the requirement held when last demanded
        self._clock.start(self._base_station())

    def advance(self, cover: Cover | None = None) -> Problem | Ending:
        """Answer the last problem, if there was one, and run on to the next or to the end."""
        return self._clock.resume(cover)

    def run(self) -> Ending:
        assert self._solver is not None
        step = self.advance()
        while isinstance(step, Problem):
            started_s = work_clock()
            cover = self._solver.solve(step, self._rng)
            self.solver_s += work_clock() - started_s
            step = self._clock.resume(cover)
        return step

    @property
    def has_drawn(self) -> bool:
        """Whether the solver or the protocol has used a random number so far."""
        return self._solver_has_drawn() or (self.fleet.elections is not None and self.fleet.elections.has_drawn)

    @property
    def resting_since_s(self) -> float | None:
        """The time since then is struck from the record if it proves to be a steady state."""
        return self._stop.resting_since_s

    def problem_at(self, now: float) -> Problem:
        return self._station.problem(now, self.fleet.measurement.demand)

    def loss(self, ending: Ending) -> Loss | None:
        """None unless the requirement was lost for good."""
        if ending.censored:
            return None
        demand, short = self.fleet.measurement.coming_shortfall()
        return self._loss or self._loss_of(self._station.problem(ending.time_s, demand), short)

    def _solver_has_drawn(self) -> bool:
        return self._rng.bit_generator.state != self._unused

    def _base_station(self) -> Process:
        now = 0.0
        ending = yield from self._settle(now, now, np.arange(len(self.fleet.state)))
        if ending is None and may_hold_covers(self.setup, self._solver) and not self._timetable.is_held:
            refuse_endless_run(self.setup, self._solver, gave_no_hold=True)
        sensors = SensorProcesses(self._clock, self.fleet.deadline_s)
        while ending is None:
            if self._progress is not None and now:
                self._progress(now)
            now, limit_s, due = yield from self._next_instant(now, sensors)
            ending = yield from self._settle(now, limit_s, due)
        self.recorder.log([Event(ending.time_s, "end", None, ending.reason)])
        return ending

    def _settle(self, now: float, limit_s: float, due: Ints) -> Process:
        """One instant: losses, a visit, recoveries, the harvest, the demand, a decision or a handover, the end."""
        if self._only_elects and self._stop.may_pass_quietly():
            self.recorder.record(now, self.fleet.hold_election(now), always_trace=False)
            return self._stop.ending(now, solved=False)
        gone_count = self.fleet.health.gone_count
        lost_awake = self._take_losses(now, limit_s, due)
        self._stop.look_for_cut(limit_s)
        is_visited = self._crew.next_s <= limit_s and not self._stop.has_reason
        recovered = self._recover(now, limit_s, np.union1d(due, self._visit(now)) if is_visited else due)
        if recovered or self.fleet.health.gone_count > gone_count:
            self._timetable.resume(now)
        if lost_awake or (recovered and self.fleet.measurement.scores.covered_share < 1):
            self._timetable.alert(now, "failure" if lost_awake else "recovery")
        harvest_changed = self._follow_harvest(now, limit_s)
        if self.fleet.measurement.next_change_s <= limit_s and not self._stop.has_reason:
            self.fleet.change_demand()
            self._timetable.follow_demand(now)
        occasion, short = self._timetable.take_occasion(limit_s), None
        if occasion and (now == 0 or not self._stop.has_reason):  # even a run cut at once gets its first cover
            short = yield from self._decide(now, occasion)
        while self.fleet.handover.next_s <= limit_s and not self._stop.has_reason:
            if not self._move_towards(now, self.fleet.handover.goal, may_overlap=True, reroute=False):
                short = None if self._stop.has_reason else (yield from self._decide(now, "handover"))
        # With no delay, a battery that one switch empties would be replaced for ever within the instant.
        self._report_deaths(now, if_at_once_s=self.setup.settings.policy.round)
        self._commit(now, always_trace=harvest_changed or is_visited)
        if short is not None and (self._loss is None or self._stop.has_given_up):
            self._loss = self._loss_of(short.problem, ~self.fleet.measurement.met)
        return self._stop.ending(now, solved=occasion is not None)

    def _next_instant(self, last_s: float, sensors: SensorProcesses) -> Process:
        """Its time, the latest time that counts as part of it, and the sensors whose deadline it is."""
        # Where several fall on one instant, the first of these gives it its time.
        planned = [
            self.setup.settings.stop.horizon or math.inf,
            self.fleet.measurement.next_change_s,
            self._timetable.next_s,
            *[source.next_s() for source in self._sources],
            self._harvest_s(),
            self._crew.next_s,
            self.fleet.handover.next_s,
        ]
        others_s = min(planned)
        planned.append(math.inf if self.fleet.elections is None else self.fleet.elections.next_s)
        sensors.notify(latest_s := min(others_s, planned[-1]))
        reports = yield from self._clock.next_instant(latest_s)
        due = np.array(sorted(reports), np.int64) if reports else NO_INDICES
        limit_s = max(self._clock.env.now, last_s) * SAME_INSTANT**2
        self._only_elects = not reports and planned[-1] <= limit_s < others_s
        for time_s in planned:
            if time_s <= limit_s:
                return max(last_s, time_s), limit_s, due
        return max(last_s, float(self.fleet.deadline_s[due].min(initial=limit_s))), limit_s, due

    def _take_losses(self, now: float, limit_s: float, due: Ints) -> bool:
        """Returns whether an awake sensor was among them."""
        faults = [fault for source in self._sources if not source.aims for fault in source.strike(limit_s)]
        lost_awake = self._lose(now, limit_s, due, faults)
        for adversary in (source for source in self._sources if source.aims):
            lost_awake |= self._lose(now, limit_s, NO_INDICES, adversary.strike(limit_s))
        return lost_awake

    def _lose(self, now: float, limit_s: float, due: Ints, faults: list[Fault]) -> bool:
        if not (len(due) or faults):
            return False
        losses = self.fleet.take_losses(now, limit_s, due, faults)
        self.recorder.log(losses.events)
        self._report_deaths(now)
        return losses.any_was_awake

    def _report_deaths(self, now: float, if_at_once_s: float = 0.0) -> None:
        if self.fleet.health.mendable_deaths > self._deaths_reported:
            self._deaths_reported = self.fleet.health.mendable_deaths
            self._crew.call_out(now, if_at_once_s)

    def _visit(self, now: float) -> Ints:
        for source in self._sources:
            source.renew(now, np.flatnonzero(self.fleet.health.broken))
        events, serviced = self.fleet.service(now, low_batteries(self.fleet, now))
        self.recorder.log(events)
        self._crew.leave()
        return serviced

    def _recover(self, now: float, limit_s: float, due: Ints) -> bool:
        if not len(due):
            return False
        self.recorder.log(recoveries := self.fleet.recover(now, limit_s, due))
        return bool(recoveries)

    def _harvest_s(self) -> float:
        harvest = self.setup.site.harvest
        return math.inf if harvest is None else harvest.step(self._harvest_step)[0]

    def _follow_harvest(self, now: float, limit_s: float) -> bool:
        harvest, first = self.setup.site.harvest, self._harvest_step
        while harvest is not None and self._harvest_s() <= limit_s:
            self.fleet.set_harvest(now, harvest.step(self._harvest_step)[1])
            self._harvest_step += 1
        return self._harvest_step > first

    def _decide(self, now: float, occasion: str) -> Process:
        """Solve, and again for as long as switching empties a battery. Returns the decision if it fell short."""
        fleet, stop = self.fleet, self._stop
        while True:
            decision: Decision = yield from self._station.decide(now, occasion)
            is_miss = not decision.holds and self._cover_in_force_holds()
            is_kept = is_miss and stop.keeps_cover_on_miss
            self.recorder.log(decision.events(now, occasion, is_miss, is_kept))
            short = None if decision.holds or is_kept else decision
            stop.note_solve(fell_short=short is not None)
            self._loss = None if short is None and fleet.measurement.is_demanded else self._loss
            if is_kept:
                self._keep_cover(now)
                return None
            if stop.has_given_up and now > 0:
                return short
            if self._move_towards(now, decision.assignment, may_overlap=decision.holds, reroute=not decision.is_patch):
                self._timetable.plan_after(now, decision, pause=self._station.has_nothing_to_choose())
                return short
            if stop.has_reason:
                return None

    def _cover_in_force_holds(self) -> bool:
        """During a handover, either the new cover or all that is awake will do."""
        fleet, would_hold = self.fleet, self.fleet.measurement.would_hold
        return would_hold(fleet.handover.goal) or (fleet.handover.is_under_way and would_hold(fleet.roster.assignment))

    def _keep_cover(self, now: float) -> None:
        handover = self.fleet.handover
        if handover.is_under_way and not self.fleet.measurement.would_hold(handover.goal):
            self.recorder.log(handover.note_stage(now, self.fleet.roster.assignment, NO_INDICES))
        self._timetable.plan_next_round(now)

    def _move_towards(self, now: float, goal: Assignment, may_overlap: bool, reroute: bool) -> bool:
        """Put it in force, or its next stage. False if the switch emptied a battery instead."""
        fleet, stage, awaited = self.fleet, goal, NO_INDICES
        if may_overlap and self.setup.settings.policy.handover == "overlap":
            stage, awaited = fleet.handover.stage_towards(now, goal)
        switch = fleet.roster.switch_to(now, stage)
        if exhausted := fleet.exhaust_by(now, switch):
            self.recorder.log(exhausted)
            self._stop.look_for_first_death()
            return False
        self.recorder.log(
            fleet.put_in_force(now, stage, switch, reroute) + fleet.handover.note_stage(now, goal, awaited)
        )
        return True

    def _commit(self, now: float, always_trace: bool) -> None:
        fleet, measurement = self.fleet, self.fleet.measurement
        was_in_gap, changes = measurement.in_gap, fleet.commit(now)
        self.recorder.record(now, changes, always_trace)
        for source in self._sources:
            source.observe(now, changes.sensors, fleet.state == ACTIVE, fleet.health.gone)
        if measurement.in_gap != was_in_gap and now > 0:
            self.recorder.log([Event(now, "gap_starts" if measurement.in_gap else "gap_ends", None, None)])
        if measurement.holding:
            self._short_at_first = None
        elif measurement.in_gap and self._short_at_first is None:
            self._short_at_first = ~measurement.met

    def _loss_of(self, problem: Problem, short: Bools) -> Loss:
        return Loss(problem, short, short if self._short_at_first is None else self._short_at_first)
