"""A scenario in, a result out."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any, TypeVar

from dsnsim.bounds.ceiling import Ceiling, ceiling_of
from dsnsim.core.compiling import compile_clock
from dsnsim.jobs.guard import play_guarded, play_out
from dsnsim.jobs.prepare import ScenarioLike, prepare, solver_for
from dsnsim.results.digest import Digest
from dsnsim.results.result import Result
from dsnsim.results.summary import digest_of, result_of
from dsnsim.sim.records import Ending
from dsnsim.sim.simulation import Simulation

_Outcome = TypeVar("_Outcome", Result, Digest)
Progress = Callable[[float, float | None], None]


def simulate(
    scenario: ScenarioLike,
    solver: Any = None,
    *,
    routing: Any = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a scenario to its end.

    solver: a name, "file.py:Class", a class or an object, in place of the scenario's policy.solver.
    routing: the same, in place of its network.routing.
    progress: called with the simulated seconds so far, and with their likely limit if one is known.
    """
    return Run(scenario, solver, seed, routing, progress).play(result_of)


def summarise(scenario: ScenarioLike, solver: Any, seed: int | None) -> Digest:
    """The same for a study, which keeps only a run's summary and a sample of its trace."""
    return Run(scenario, solver, seed).play(digest_of)


class Run:
    """A simulation that is ready to start, with its ceiling and its timings."""

    def __init__(
        self,
        scenario: ScenarioLike,
        solver: Any,
        seed: int | None,
        routing: Any = None,
        progress: Progress | None = None,
    ) -> None:
        self._total_s = self._compile_s = 0.0
        with self.timed():
            setup, recipe = prepare(scenario, solver, seed, routing=routing)
            self._setup, self._policy = solver_for(setup, recipe)
        self._report = None if progress is None else lambda now: progress(now, self._likely_end_s)

    @cached_property
    def simulation(self) -> Simulation:
        """For a caller that plays it step by step."""
        return Simulation(self._setup, self._policy, self._setup.settings.policy.solver)

    def play(self, finish: Callable[[Simulation, Ending, Ceiling], _Outcome]) -> _Outcome:
        with self.timed():
            play = partial(play_out, progress=self._report)
            self.simulation, ending, stand_in = play_guarded(
                self._setup, self._policy, play, lambda: self._ceiling.seconds
            )
        outcome = self.outcome(finish, ending)
        if stand_in is not None:
            outcome.summary["stand_in"] = stand_in
        return outcome

    def outcome(self, finish: Callable[[Simulation, Ending, Ceiling], _Outcome], ending: Ending) -> _Outcome:
        with self.timed():
            outcome = finish(self.simulation, ending, self._ceiling)
        timings = {"total_s": self._total_s, "solver_s": self.simulation.solver_s, "compile_s": self._compile_s}
        outcome.summary["timings"] = timings
        return outcome

    @contextmanager
    def timed(self) -> Iterator[None]:
        started_s, compiled_s = time.perf_counter(), compile_clock()
        yield
        self._compile_s += compile_clock() - compiled_s
        self._total_s += time.perf_counter() - started_s

    @cached_property
    def _ceiling(self) -> Ceiling:
        return ceiling_of(self._setup)

    @cached_property
    def _likely_end_s(self) -> float | None:
        stop = self._setup.settings.stop
        limits = [stop.horizon, self._ceiling.seconds if stop.when != "all_dead" else None]
        return min((limit for limit in limits if limit), default=None)
