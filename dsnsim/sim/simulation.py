"""One run, put together: the sensors, the actors and the base station, which stops to ask for each cover."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dsnsim.core.compiling import work_clock
from dsnsim.problem.instant import Cover, Problem
from dsnsim.problem.setup import Setup
from dsnsim.scenario.streams import Stream, generator
from dsnsim.sim.actors import Actor, Depletions, Failures, HarvestChanges, Recoveries, WorkingHours
from dsnsim.sim.adversary import most_valuable
from dsnsim.sim.base_station import BaseStation, Shortfall
from dsnsim.sim.clock import Clock
from dsnsim.sim.elections import Elections
from dsnsim.sim.endless import may_hold_covers, refuse_endless_run
from dsnsim.sim.failures import FailureSource, build_sources
from dsnsim.sim.fleet import Fleet
from dsnsim.sim.maintenance import Crew
from dsnsim.sim.own_processes import OwnProcesses
from dsnsim.sim.recorder import Recorder
from dsnsim.sim.records import Ending, EventLog
from dsnsim.sim.scheduler import Scheduler
from dsnsim.sim.sensor import SensorProcesses
from dsnsim.sim.steady_state import SteadyState
from dsnsim.sim.stopping import StopRules
from dsnsim.sim.timetable import Timetable
from dsnsim.solvers.interface import BuiltIn, Solver


def actors_of(fleet: Fleet, sensors: SensorProcesses, sources: list[FailureSource], stop: StopRules) -> list[Actor]:
    """Simultaneous events apply in this order. What a scenario lacks is left out, and costs nothing."""
    settings, site = fleet.setup.settings, fleet.setup.site
    by_chance, adversaries = [each for each in sources if not each.aims], [[each] for each in sources if each.aims]
    failures = [Failures(fleet, group) for group in (by_chance, *adversaries) if group]
    actors = [
        Depletions(fleet, sensors),
        *failures,
        settings.has_processes and OwnProcesses(fleet),
        stop,
        settings.maintenance and Crew(settings.maintenance, fleet, sensors, failures),
        Recoveries(fleet, sensors),
        site.harvest and HarvestChanges(fleet, site.harvest),
        site.hours and WorkingHours(fleet),
    ]
    return [actor for actor in actors if actor]


class Simulation:
    """`run` plays it to its end. `advance` plays it one decision at a time, for which it needs no solver."""

    def __init__(
        self, setup: Setup, solver: Solver | None, solver_name: str, progress: Callable[[float], None] | None = None
    ) -> None:
        self.setup, self._solver, self._progress, self.solver_s = setup, solver, progress, 0.0
        self._rng = generator(setup.settings.seed, Stream.SOLVER)
        self._unused = self._rng.bit_generator.state
        self._clock, self._timetable, events = Clock(), Timetable(setup.settings.policy), EventLog()
        self.fleet = fleet = Fleet(setup, events.add)
        self.recorder = Recorder(fleet, events)
        sensors = SensorProcesses(self._clock, fleet.vitals)
        fails_instead = setup.site.sensors.is_dead & (setup.capacity_j > 0)  # with no battery, no visit can help
        sensors.emptied += [each for each in fleet.batteries.empty_at_the_start() if not fails_instead[each]]
        sources = build_sources(setup.settings, setup.site, partial(most_valuable, fleet))

        is_built_in = isinstance(solver, BuiltIn)
        self._steady_state = SteadyState(fleet, self._timetable, sources, is_built_in, self._solver_has_drawn)
        self._steady_state.on_rest.append(self.recorder.set_checkpoint)
        stop = StopRules(fleet, self._steady_state)
        self._scheduler = Scheduler(fleet, self._clock.ask, solver_name, stop.allows_rest)
        actors = actors_of(fleet, sensors, sources, stop)
        self._may_draw = [each for each in (fleet.elections, *actors) if isinstance(each, Elections | OwnProcesses)]
        self.base_station = BaseStation(fleet, sensors, actors, self._timetable, self._scheduler, stop, self.recorder)
        self.base_station.on_settled.append(self._after_an_instant)
        self._clock.start(self.base_station.live())

    def advance(self, cover: Cover | None = None) -> Problem | Ending:
        """Answer the last problem, if there was one, and run on to the next or to the end."""
        return self._clock.resume(cover)

    def run(self) -> Ending:
        assert self._solver is not None
        step = self.advance()
        while isinstance(step, Problem):
            step = self._clock.resume(self.cover_by(self._solver.solve, step))
        return step

    def cover_by(self, solve: Callable[[Problem, np.random.Generator], Cover], problem: Problem) -> Cover:
        """With the solver's random stream, and on its clock."""
        started_s = work_clock()
        cover = solve(problem, self._rng)
        self.solver_s += work_clock() - started_s
        return cover

    @property
    def has_drawn(self) -> bool:
        """Whether the solver, the protocol or a user's process has used a random number so far."""
        return self._solver_has_drawn() or any(each.has_drawn for each in self._may_draw)

    @property
    def solves(self) -> int:
        return self._steady_state.solves

    @property
    def resting_since_s(self) -> float | None:
        """The time since then is struck from the record if it proves to be a steady state."""
        return self._steady_state.since_s

    def problem_at(self, now: float) -> Problem:
        return self._scheduler.problem(now, self.fleet.measurement.demand)

    def loss(self, ending: Ending) -> Shortfall | None:
        """None unless the requirement was lost for good."""
        if ending.censored:
            return None
        demand, short = self.fleet.measurement.coming_shortfall()
        base_station = self.base_station
        return base_station.shortfall or base_station.shortfall_of(
            self._scheduler.problem(ending.time_s, demand), short
        )

    def _solver_has_drawn(self) -> bool:
        return self._rng.bit_generator.state != self._unused

    def _after_an_instant(self, now: float) -> None:
        if now == 0 and may_hold_covers(self.setup, self._solver) and not self._timetable.is_held:
            refuse_endless_run(self.setup, self._solver, gave_no_hold=True)
        elif now and self._progress is not None:
            self._progress(now)
