"""One run, played by actions. It takes the steps of `simulate`, with the same random streams."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from dsnsim.bounds.ceiling import ceiling_of
from dsnsim.core.compiling import compile_clock, work_clock
from dsnsim.jobs.prepare import prepare
from dsnsim.problem.instant import Problem
from dsnsim.results.result import Result
from dsnsim.results.summary import result_of
from dsnsim.rl.action import cover_for
from dsnsim.rl.agent import Agent
from dsnsim.rl.tally import TalliedSimulation
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.streams import Stream, generator
from dsnsim.sim.endless import refuse_endless_run
from dsnsim.sim.stopping import Ending


class Episode:
    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.seed = seed
        self.ending: Ending | None = None
        self.awaits_action = True
        self._paid_s = 0.0
        self._timings = {"total_s": 0.0, "solver_s": 0.0, "compile_s": 0.0}
        self._rng = generator(seed, Stream.SOLVER)
        with self._timed():
            setup, recipe = prepare(scenario, Agent, seed)
            refuse_endless_run(setup, None)
            self._simulation = TalliedSimulation(setup, recipe.name)
            first = self._simulation.advance()
        assert isinstance(first, Problem)  # even a run cut at once gets its first cover
        self.problem = first  # after the end, the network as it was left

    def play(self, action: Any) -> float:
        """Run on to the next decision or the end. Returns the covered time that this adds."""
        simulation = self._simulation
        with self._timed():
            started_s = work_clock()
            cover = cover_for(action, self.problem, self._rng)
            self._timings["solver_s"] += work_clock() - started_s
            self.awaits_action = False  # and stays so if the run is refused on the way
            step = simulation.advance(cover)
        if isinstance(step, Problem):
            self.problem, self.awaits_action = step, True
            resting_s = simulation.resting_since_s
            covered_s = simulation.covered_by((step.time_s or 0.0) if resting_s is None else resting_s)
        else:
            self.problem, self.ending = simulation.problem_at(step.time_s), step
            covered_s = simulation.covered_by(step.time_s)
        reward, self._paid_s = covered_s - self._paid_s, covered_s
        return float(reward)

    @cached_property
    def result(self) -> Result:
        """Made on demand, as its tables and its ceiling can cost more than the episode."""
        assert self.ending is not None
        with self._timed():
            result = result_of(self._simulation, self.ending, ceiling_of(self._simulation.setup))
        result.summary["timings"] = self._timings
        return result

    @contextmanager
    def _timed(self) -> Iterator[None]:
        started = time.perf_counter()
        compiled_s = compile_clock()
        yield
        self._timings["compile_s"] += compile_clock() - compiled_s
        self._timings["total_s"] += time.perf_counter() - started
