"""One run: the base station's SimPy process, which settles each instant and decides when to stop."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Ints
from dsnsim.coverage.metrics import holds
from dsnsim.sim.adversary import most_valuable
from dsnsim.sim.clock import SAME_INSTANT, Clock, Process
from dsnsim.sim.failures import Adversary, build_sources
from dsnsim.sim.fleet import Fleet
from dsnsim.sim.model import Model
from dsnsim.sim.recorder import Event, Recorder
from dsnsim.sim.sensor import ACTIVE, SensorProcesses
from dsnsim.sim.station import Decision, Station
from dsnsim.solvers.problem import Solver


class Ending(NamedTuple):
    time_s: float
    reason: str
    censored: bool = False


class Simulation:
    def __init__(
        self, model: Model, solver: Solver, solver_name: str, progress: Callable[[float], None] | None = None
    ) -> None:
        self.model, self._progress = model, progress
        self.recorder = Recorder(model)
        self.fleet = Fleet(model, self.recorder)
        self.station = Station(self.fleet, solver, solver_name)
        self.first_miss: tuple[float, Decision] | None = (
            None  # the first solve that fell short since the last that did not
        )
        self._stop = model.settings.stop
        self._sources = build_sources(model.settings, model.site, partial(most_valuable, self.fleet))
        self._clock = Clock()
        self._sensors: SensorProcesses | None = None
        self._harvest_step = 0
        self._holding = False

    def run(self) -> Ending:
        ending = self._settle(0.0, 0.0, np.arange(len(self.fleet.state)))
        if ending is None:
            self._sensors = SensorProcesses(self._clock, self.fleet.deadline_s)
            # Stale timeouts stay in SimPy's heap, so the run stops on this process and not on an empty heap.
            ending = self._clock.env.run(until=self._clock.env.process(self._base_station()))
        assert ending is not None
        self.recorder.events.append(Event(ending.time_s, "end", None, ending.reason))
        return ending

    def _base_station(self) -> Process:
        now, instants_left = 0.0, self.model.settings.limits.rounds + 10 * len(self.fleet.state)
        while True:
            # Where several fall on one instant, the first of these gives it its time.
            planned = [
                self._stop.horizon or math.inf,
                self.station.next_s,
                *(s.next_s() for s in self._sources),
                self._harvest_s(),
            ]
            due = np.array(sorted((yield from self._clock.next_instant(min(planned)))), np.int64)
            limit_s = max(self._clock.env.now, now) * SAME_INSTANT**2
            own_s = float(self.fleet.deadline_s[due].min(initial=limit_s))
            now = max(now, next((time_s for time_s in planned if time_s <= limit_s), own_s))
            instants_left -= 1
            if ending := self._settle(now, limit_s, due, out_of_time=instants_left <= 0):
                return ending
            if self._progress is not None:
                self._progress(now)

    def _harvest_s(self) -> float:
        harvest = self.model.site.harvest
        return math.inf if harvest is None else harvest.step(self._harvest_step)[0]

    def _settle(self, now: float, limit_s: float, due: Ints, out_of_time: bool = False) -> Ending | None:
        fleet, station, held_until_now = self.fleet, self.station, self._holding
        faults = [fault for source in self._sources for fault in source.strike(limit_s)]
        lost_awake, recovered = fleet.settle(now, limit_s, due, faults)
        harvest_changes = self._harvest_s() <= limit_s
        while self.model.site.harvest is not None and self._harvest_s() <= limit_s:
            fleet.set_harvest(now, self.model.site.harvest.step(self._harvest_step)[1])
            self._harvest_step += 1
        if lost_awake:
            station.alert(now, "failure")
        elif recovered and fleet.scores.covered_share < 1:
            station.alert(now, "recovery")
        reason = self._cut_short(limit_s) or ("round_limit" if out_of_time else None)
        occasion = station.take_reason(limit_s)
        if occasion and (reason is None or now == 0) and not self._solve(now, occasion):
            reason = reason or "coverage_lost"
        self._commit(now, always_trace=harvest_changes or reason is not None)
        if reason is None and self._stop.when == "all_dead" and fleet.gone.all():
            reason = "all_dead"
        if reason is None and occasion and self._nothing_can_change():
            reason = "steady_state"
            fleet.commit(now, always_trace=True)
        if reason is None:
            return None
        if reason in ("coverage_lost", "all_dead"):
            return Ending(now, reason)
        # A death at the very cut does not make the lifetime known if the station could have covered for it.
        return Ending(now, reason, self._holding or (held_until_now and station.decide(now, "round").holds))

    def _cut_short(self, limit_s: float) -> str | None:
        if self._stop.when == "first_death" and self.fleet.death_times_s:
            return "first_death"
        return "horizon" if (self._stop.horizon or math.inf) <= limit_s else None

    def _solve(self, now: float, occasion: str) -> bool:
        """Returns False if the run ends here for lost coverage."""
        fleet = self.fleet
        while True:
            decision = self.station.decide(now, occasion)
            detail = occasion if decision.method == "solve" else decision.method
            self.recorder.events.append(Event(now, "solve", None, detail))
            self.first_miss = None if decision.holds else self.first_miss or (now, decision)
            goes_on = decision.holds or self._stop.when != "coverage_lost" or fleet.recovery_due
            if not goes_on and now > 0:
                self.first_miss = now, decision
                return False
            switch = fleet.switch_to(now, decision.assignment)
            if not len(drained := fleet.cannot_afford(now, switch)):
                break
            fleet.lose(now, drained, [], on_switching=True)
        fleet.apply(now, decision.assignment, switch, reweigh_routes=decision.method == "solve")
        self.station.adopt(now, decision)
        return goes_on

    def _commit(self, now: float, always_trace: bool) -> None:
        fleet = self.fleet
        changed = fleet.commit(now, always_trace)
        if self._sensors is not None:
            self._sensors.notify(changed)
        for source in self._sources:
            source.observe(now, changed, fleet.state == ACTIVE, fleet.gone)
        holding = holds(fleet.scores.covered_share, self._stop.coverage)
        if holding != self._holding and now > 0:
            self.recorder.events.append(Event(now, "gap_ends" if holding else "gap_starts", None, None))
        self._holding = holding

    def _nothing_can_change(self) -> bool:
        """With a horizon the run goes on to it, so that the covered time is whole."""
        fleet = self.fleet
        if self._stop.horizon is not None or self.station.is_alerted or np.isfinite(fleet.deadline_s).any():
            return False
        threats = [s for s in self._sources if fleet.assignment.awake.any() or not isinstance(s, Adversary)]
        return bool(fleet.gone.all()) or all(math.isinf(source.next_s()) for source in threats)
