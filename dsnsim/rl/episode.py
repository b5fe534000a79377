"""One run, played by actions, with the random streams that `simulate` has."""

from functools import cached_property, partial
from typing import Any

from dsnsim.jobs.simulate import Run
from dsnsim.problem.instant import Problem
from dsnsim.results.result import Result
from dsnsim.results.summary import result_of
from dsnsim.rl.action import cover_for
from dsnsim.rl.agent import Agent
from dsnsim.rl.tally import Tally
from dsnsim.scenario.document import Scenario
from dsnsim.sim.records import Ending


class Episode:
    """A run that waits at each decision."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.seed = seed
        self.ending: Ending | None = None
        self.awaits_action = True
        self._paid_s = 0.0
        self._run = Run(scenario, Agent(lambda _: None), seed)
        self._tally = Tally(self._run.simulation.fleet)
        with self._run.timed():
            first = self._run.simulation.advance()
        assert isinstance(first, Problem)  # even a run cut at once gets its first cover
        self.problem = first  # after the end, the network as it was left

    def play(self, action: Any) -> float:
        """Run on to the next decision or the end. Returns the covered time that this adds."""
        simulation = self._run.simulation
        with self._run.timed():
            cover = simulation.cover_by(partial(cover_for, action), self.problem)
            self.awaits_action = False  # and stays so if the run is refused on the way
            step = simulation.advance(cover)
        if isinstance(step, Problem):
            self.problem, self.awaits_action = step, True
            resting_s = simulation.resting_since_s
            covered_s = self._tally.covered_by((step.time_s or 0.0) if resting_s is None else resting_s)
        else:
            self.problem, self.ending = simulation.problem_at(step.time_s), step
            covered_s = self._tally.covered_by(step.time_s)
        reward, self._paid_s = covered_s - self._paid_s, covered_s
        return float(reward)

    @cached_property
    def result(self) -> Result:
        """Made on demand, as its tables and its ceiling can cost more than the episode."""
        assert self.ending is not None
        return self._run.outcome(result_of, self.ending)
