"""Keep a solver that plans ahead from doing worse than the plain ones that it names as its rivals.

A plan rests on a model of the run, and the model leaves things out. So the whole run is first made as a *dry run*,
with no failures, by the solver and if need be by each rival. Whoever covers clearly longest makes the real run.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from dsnsim.core.errors import InputError
from dsnsim.core.wording import duration
from dsnsim.problem.setup import Setup
from dsnsim.results.measures import coverage_measures
from dsnsim.sim.endless import refuse_endless_run
from dsnsim.sim.records import Ending
from dsnsim.sim.simulation import Simulation
from dsnsim.solvers.interface import BuiltIn, Solver
from dsnsim.solvers.registry import Recipe

_NEAR_ENOUGH = 0.98  # of a rival's covered time: a smaller gap says little of a run with failures
# A rival solves every round, and the plan may hold a cover for thousands. Past both limits no rival is worth its time.
_MOST_ROUNDS = 10_000
_MOST_ROUNDS_PER_SOLVE = 10


class Played(NamedTuple):
    """A finished simulation."""

    simulation: Simulation
    ending: Ending
    stand_in: str | None = None  # the rival that made it

    @property
    def covered_s(self) -> float:
        simulation, ending = self.simulation, self.ending
        if ending.reason == "steady_state" and ending.censored:
            return math.inf
        trace, settings = simulation.recorder.trace(), simulation.setup.settings
        return coverage_measures(trace, settings, ending.reason, ending.censored)["covered_s"]


Play = Callable[[Setup, Solver], Played]


def play_out(setup: Setup, solver: Solver, progress: Callable[[float], None] | None = None) -> Played:
    simulation = Simulation(setup, solver, setup.settings.policy.solver, progress)
    return Played(simulation, simulation.run())


def play_guarded(setup: Setup, solver: Solver, play: Play, most_s: Callable[[], float | None]) -> Played:
    """`play` makes the real run. `most_s` gives a covered time that none can pass, or need pass."""
    if not isinstance(solver, BuiltIn) or not (rivals := solver.rivals(setup)):
        return play(setup, solver)
    # With no failures a dry run is the real one, and is not made twice.
    is_real = not setup.settings.live_failures
    calm = setup if is_real else setup.without_failures(setup.scenario.with_values({"failures": None}))
    if not is_real and not _would_end(calm, solver):
        return play(setup, solver)
    dry_run = play if is_real else play_out
    best = dry_run(calm, solver if is_real else type(solver)(solver.params))
    own_s, spent_s = best.covered_s, best.simulation.solver_s
    to_beat_s, limit_s = own_s / _NEAR_ENOUGH, min(most_s() or math.inf, setup.settings.stop.horizon or math.inf)
    for name in rivals if _has_few_rounds(best) else ():
        if to_beat_s < limit_s and _would_end(calm, rival := _made(name, setup)):
            tried = dry_run(calm, rival)._replace(stand_in=name)
            spent_s += tried.simulation.solver_s
            if tried.covered_s > to_beat_s:
                best, to_beat_s = tried, tried.covered_s

    stand_in = best.stand_in
    if not is_real:
        best = play(setup, solver if stand_in is None else _made(stand_in, setup))._replace(stand_in=stand_in)
        spent_s += best.simulation.solver_s
    best.simulation.solver_s = spent_s
    if stand_in is not None:
        best.simulation.setup = setup.with_notes([_note(setup, stand_in, own_s, to_beat_s)])
    return best


def _made(name: str, setup: Setup) -> Solver:
    return Recipe(name, name, name).make(setup.scenario)


def _would_end(setup: Setup, solver: Solver) -> bool:
    try:
        refuse_endless_run(setup, solver)
    except InputError:
        return False
    return True


def _has_few_rounds(own: Played) -> bool:
    """A run that was cut for its rounds does not tell how many a rival would need."""
    rounds = own.ending.time_s / own.simulation.setup.settings.policy.round
    most = max(_MOST_ROUNDS, _MOST_ROUNDS_PER_SOLVE * own.simulation.solves)
    return rounds <= most or own.ending.reason == "round_limit"


def _note(setup: Setup, stand_in: str, own_s: float, rival_s: float) -> str:
    name, calm = setup.settings.policy.solver, " with no failures" * bool(setup.settings.live_failures)
    rival = "for ever" if math.isinf(rival_s) else f"for {duration(rival_s)}"
    return (
        f"{name} ran as {stand_in}. In a dry run{calm} {stand_in} kept the requirement {rival}, "
        f"and the plan for {duration(own_s)}. To follow the plan all the same, set solvers.{name}.guard = false."
    )
