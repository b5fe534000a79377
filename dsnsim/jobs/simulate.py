"""A scenario in, a result out."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from dsnsim.bounds.ceiling import Ceiling, ceiling_of
from dsnsim.core.compiling import compile_clock
from dsnsim.jobs.prepare import ScenarioLike, prepare, solver_notes
from dsnsim.results.result import Result
from dsnsim.results.summary import Digest, digest_of, result_of
from dsnsim.sim.endless import refuse_endless_run
from dsnsim.sim.simulation import Simulation
from dsnsim.sim.stopping import Ending

_Outcome = TypeVar("_Outcome", Result, Digest)


def simulate(
    scenario: ScenarioLike,
    solver: Any = None,
    *,
    routing: Any = None,
    seed: int | None = None,
    progress: Callable[[float, float | None], None] | None = None,
) -> Result:
    """Run a scenario to its end.

    solver: a name, "file.py:Class", a class or an object, in place of the scenario's policy.solver.
    routing: the same, in place of its network.routing.
    progress: called with the simulated seconds so far, and with their likely limit if one is known.
    """
    return _run(result_of, scenario, solver, routing, seed, progress)


def summarise(scenario: ScenarioLike, solver: Any, seed: int | None) -> Digest:
    """The same for a study, which keeps only a run's summary and a sample of its trace."""
    return _run(digest_of, scenario, solver, None, seed, None)


def _run(
    finish: Callable[[Simulation, Ending, Ceiling], _Outcome],
    scenario: ScenarioLike,
    solver: Any,
    routing: Any,
    seed: int | None,
    progress: Callable[[float, float | None], None] | None,
) -> _Outcome:
    started = time.perf_counter()
    compiled_s = compile_clock()
    setup, recipe = prepare(scenario, solver, seed, routing=routing)
    policy = recipe.make(setup.scenario)
    refuse_endless_run(setup, policy)
    if notes := solver_notes(setup, policy):
        setup = setup.with_notes(notes)
    settings, ceiling = setup.settings, ceiling_of(setup)
    limits = [settings.stop.horizon, ceiling.seconds if settings.stop.when != "all_dead" else None]
    limit_s = min((limit for limit in limits if limit), default=None)
    report = None if progress is None else lambda now: progress(now, limit_s)
    simulation = Simulation(setup, policy, recipe.name, report)
    result = finish(simulation, simulation.run(), ceiling)
    result.summary["timings"] = {
        "total_s": time.perf_counter() - started,
        "solver_s": simulation.solver_s,
        "compile_s": compile_clock() - compiled_s,
    }
    return result
