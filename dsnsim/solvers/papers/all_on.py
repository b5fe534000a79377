"""No scheduling: every living sensor is active."""

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Ints
from dsnsim.problem.instant import Cover, Problem
from dsnsim.scenario.keys.settings import Settings
from dsnsim.solvers.interface import BuiltIn
from dsnsim.solvers.papers.greedy import Greedy


class AllOn(BuiltIn):
    """Sensors keep their headings while those meet every demand; otherwise `greedy` aims them anew."""

    @classmethod
    def gives_holds(cls, settings: Settings) -> bool:
        return settings.gathers_data and (settings.network is None or settings.network.routing != "energy")

    def solve(self, problem: Problem, rng: np.random.Generator) -> Cover:
        kept = NO_INDICES if problem.current is None else np.asarray(problem.current.options)
        if problem.gathers_data:
            return _everyone(problem)
        if problem.is_repair:
            free = problem.alive.copy()
            free[problem.option_sensor[kept]] = False
            options = _filled(problem, np.asarray(Greedy().solve(problem, rng).options))
            return Cover(options[(free & problem.usable)[problem.option_sensor[options]]])
        options = _filled(problem, kept)
        can_turn = len(problem.option_sensor) > len(problem.alive)
        if can_turn and problem.covered_share(_heard(problem, options)) < 1:
            aimed = _filled(problem, np.asarray(Greedy().solve(problem, rng).options))
            options = max(options, aimed, key=lambda options: problem.merit(_heard(problem, options)))
        return Cover(options, relays=NO_INDICES)


def _everyone(problem: Problem) -> Cover:
    """Each sensor has one option, so only routes that follow the charges are worth a solve in each round."""
    hold_s = None if problem.links.routing == "energy" else np.inf
    return Cover(np.flatnonzero(problem.usable if problem.is_repair else problem.alive), NO_INDICES, hold_s)


def _heard(problem: Problem, options: Ints) -> Ints:
    return options[problem.usable[problem.option_sensor[options]]]


def _filled(problem: Problem, options: Ints) -> Ints:
    """These options, and for each other living sensor the one that sees most."""
    coverage = problem.coverage
    if "best-seeing options" not in coverage.memo:
        best_seeing_first = np.lexsort((-(coverage.utility @ coverage.weight), coverage.option_sensor))
        coverage.memo["best-seeing options"] = best_seeing_first[coverage.sensor_start[:-1]]
    choice = coverage.memo["best-seeing options"].copy()
    choice[coverage.option_sensor[options]] = options
    return choice[problem.alive]
