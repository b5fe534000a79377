"""A scenario in, a result out."""

import time
from collections.abc import Callable
from typing import Any

from dsnsim.bounds.ceiling import ceiling_of
from dsnsim.core.compiling import compile_clock
from dsnsim.jobs.prepare import ScenarioLike, prepare
from dsnsim.problem.caveats import foresight_notes
from dsnsim.results.result import Result
from dsnsim.results.summary import result_of
from dsnsim.sim.endless import refuse_endless_run
from dsnsim.sim.simulation import Simulation
from dsnsim.solvers.interface import BuiltIn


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
    started = time.perf_counter()
    with compile_clock() as compiling_s:
        setup, recipe = prepare(scenario, solver, seed, routing=routing)
        policy = recipe.make(setup.scenario)
        refuse_endless_run(setup, policy)
        if isinstance(policy, BuiltIn) and policy.foresees_harvest:
            setup = setup.with_notes(foresight_notes(setup.settings))
        settings, ceiling = setup.settings, ceiling_of(setup)
        limits = [settings.stop.horizon, ceiling.seconds if settings.stop.when != "all_dead" else None]
        limit_s = min((limit for limit in limits if limit), default=None)
        report = None if progress is None else lambda now: progress(now, limit_s)
        simulation = Simulation(setup, policy, recipe.name, report)
        result = result_of(simulation, simulation.run(), ceiling)
        result.summary["timings"] = {
            "total_s": time.perf_counter() - started,
            "solver_s": simulation.solver_s,
            "compile_s": compiling_s(),
        }
    return result
