"""One run: the base station's SimPy process, which settles each instant by the rules of docs/model.md."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Ints
from dsnsim.problem.instant import Problem
from dsnsim.problem.setup import Setup
from dsnsim.sim.adversary import most_valuable
from dsnsim.sim.clock import SAME_INSTANT, Clock, Process
from dsnsim.sim.endless import may_hold_covers, refuse_endless_run
from dsnsim.sim.failures import build_sources
from dsnsim.sim.fleet import Fleet
from dsnsim.sim.recorder import Recorder
from dsnsim.sim.records import Event
from dsnsim.sim.sensor import SensorProcesses
from dsnsim.sim.states import ACTIVE
from dsnsim.sim.station import Decision, Station
from dsnsim.sim.stopping import Ending, StopRules
from dsnsim.solvers.interface import Solver


class Loss(NamedTuple):
    """The network when the policy gave up on it."""

    problem: Problem
    short: Bools
    short_at_first: Bools  # when the requirement last ceased to hold, which may have been earlier


class Simulation:
    def __init__(
        self, setup: Setup, solver: Solver, solver_name: str, progress: Callable[[float], None] | None = None
    ) -> None:
        self.setup, self._progress = setup, progress
        self.recorder = Recorder(setup)
        self.fleet = Fleet(setup, self.recorder)
        self.station = Station(self.fleet, solver, solver_name)
        self._sources = build_sources(setup.settings, setup.site, partial(most_valuable, self.fleet))
        self._stop = StopRules(self.fleet, self.station, self._sources, self.recorder)
        self._clock = Clock()
        self._sensors: SensorProcesses | None = None
        self._harvest_step = 0
        self._loss: Loss | None = None  # at the first solve that fell short since the last that did not
        self._short_at_first = ~self.fleet.met

    def run(self) -> Ending:
        ending = self._settle(0.0, 0.0, np.arange(len(self.fleet.state)))
        if ending is None:
            if may_hold_covers(self.setup, self.station.solver) and not self.station.is_held:
                refuse_endless_run(self.setup, self.station.solver, gave_no_hold=True)
            self._sensors = SensorProcesses(self._clock, self.fleet.deadline_s)
            # Stale timeouts stay in SimPy's heap, so the run stops on this process and not on an empty heap.
            ending = self._clock.env.run(until=self._clock.env.process(self._base_station()))
        assert ending is not None
        self.recorder.events.append(Event(ending.time_s, "end", None, ending.reason))
        return ending

    def loss(self, ending: Ending) -> Loss | None:
        """None unless the requirement was lost for good."""
        if ending.censored:
            return None
        return self._loss or Loss(self.station.problem(ending.time_s), ~self.fleet.met, self._short_at_first)

    def _base_station(self) -> Process:
        now = 0.0
        while True:
            # Where several fall on one instant, the first of these gives it its time.
            planned = [
                self.setup.settings.stop.horizon or math.inf,
                self.station.next_s,
                *(s.next_s() for s in self._sources),
                self._harvest_s(),
            ]
            due = np.array(sorted((yield from self._clock.next_instant(min(planned)))), np.int64)
            limit_s = max(self._clock.env.now, now) * SAME_INSTANT**2
            own_s = float(self.fleet.deadline_s[due].min(initial=limit_s))
            now = max(now, next((time_s for time_s in planned if time_s <= limit_s), own_s))
            if ending := self._settle(now, limit_s, due):
                return ending
            if self._progress is not None:
                self._progress(now)

    def _harvest_s(self) -> float:
        harvest = self.setup.site.harvest
        return math.inf if harvest is None else harvest.step(self._harvest_step)[0]

    def _settle(self, now: float, limit_s: float, due: Ints) -> Ending | None:
        fleet, station, deaths = self.fleet, self.station, len(self.fleet.death_times_s)
        faults = [fault for source in self._sources for fault in source.strike(limit_s)]
        lost_awake, recovered = fleet.settle(now, limit_s, due, faults)
        harvest_changes = self._harvest_s() <= limit_s
        while self.setup.site.harvest is not None and self._harvest_s() <= limit_s:
            fleet.set_harvest(now, self.setup.site.harvest.step(self._harvest_step)[1])
            self._harvest_step += 1
        if recovered or len(fleet.death_times_s) > deaths:
            station.resume(now)
        if lost_awake:
            station.alert(now, "failure")
        elif recovered and fleet.scores.covered_share < 1:
            station.alert(now, "recovery")

        reason, occasion, short = self._stop.before_solving(limit_s), station.take_reason(limit_s), None
        if occasion and (reason is None or now == 0):
            verdict, short = self._solve(now, occasion)
            reason = reason or verdict
        self._commit(now, always_trace=harvest_changes)
        if short is not None and (self._loss is None or reason == "coverage_lost"):
            self._loss = Loss(short.problem, ~fleet.met, self._short_at_first)
        return self._stop.after_settling(now, reason, solved=occasion is not None)

    def _solve(self, now: float, occasion: str) -> tuple[str | None, Decision | None]:
        """Returns why the run ends here, if it does, and the decision if it fell short."""
        fleet, station = self.fleet, self.station
        while True:
            decision = station.decide(now, occasion)
            is_miss = not decision.holds and station.cover_in_force_holds()
            is_kept = is_miss and self._stop.keeps_cover_on_miss
            self._log(now, occasion, decision, is_miss, is_kept)
            if decision.holds or is_kept:
                self._loss = None
            if is_kept:
                station.keep_cover(now)
                return None, None
            reason, short = (None, None) if decision.holds else (self._stop.on_short_cover(), decision)
            if reason and now > 0:
                return reason, short
            switch = fleet.switch_to(now, decision.assignment)
            if not len(drained := fleet.cannot_afford(now, switch)):
                break
            fleet.lose(now, drained, [], on_switching=True)
            if self._stop.first_death_has_come:
                return "first_death", None
        fleet.apply(now, decision.assignment, switch, reweigh_routes=decision.method == "solve")
        station.adopt(now, decision)
        return reason, short

    def _log(self, now: float, occasion: str, decision: Decision, is_miss: bool, is_kept: bool) -> None:
        events = self.recorder.events
        events += [Event(now, "patch_short", None, method) for method in decision.short_patches]
        until_s = math.nan if decision.hold_s is None or is_kept else now + float(decision.hold_s)
        events.append(Event(now, "solve", None, occasion if decision.method == "solve" else decision.method, until_s))
        if is_miss:
            events.append(Event(now, "miss", None, "kept" if is_kept else "replaced"))

    def _commit(self, now: float, always_trace: bool) -> None:
        fleet, held = self.fleet, self.fleet.holding
        changed = fleet.commit(now, always_trace)
        if self._sensors is not None:
            self._sensors.notify(changed)
        for source in self._sources:
            source.observe(now, changed, fleet.state == ACTIVE, fleet.gone)
        if fleet.holding != held and now > 0:
            self.recorder.events.append(Event(now, "gap_ends" if fleet.holding else "gap_starts", None, None))
        if held and not fleet.holding:
            self._short_at_first = ~fleet.met
