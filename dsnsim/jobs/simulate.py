"""A scenario in, a result out."""

import time
from collections.abc import Callable
from typing import Any

from dsnsim.bounds.ceiling import ceiling_of
from dsnsim.core.compiling import compile_clock
from dsnsim.core.folders import FORMAT_VERSION
from dsnsim.core.release import versions
from dsnsim.jobs.prepare import ScenarioLike, prepare
from dsnsim.problem.caveats import excused
from dsnsim.results import measures
from dsnsim.results.explanation import explain
from dsnsim.results.result import Result
from dsnsim.sim.endless import refuse_endless_run
from dsnsim.sim.records import base_name
from dsnsim.sim.simulation import Simulation


def simulate(
    scenario: ScenarioLike,
    solver: Any = None,
    *,
    seed: int | None = None,
    progress: Callable[[float, float | None], None] | None = None,
) -> Result:
    """Run a scenario to its end.

    solver: a name, "file.py:Class", a class or an object, in place of the scenario's policy.solver.
    progress: called with the simulated seconds so far, and with their likely limit if one is known.
    """
    started = time.perf_counter()
    with compile_clock() as compiling_s:
        setup, recipe = prepare(scenario, solver, seed)
        policy = recipe.make(setup.scenario)
        refuse_endless_run(setup, policy)
        settings, ceiling = setup.settings, ceiling_of(setup)
        limits = [settings.stop.horizon, ceiling.seconds if settings.stop.when != "all_dead" else None]
        limit_s = min((limit for limit in limits if limit), default=None)
        report = None if progress is None else lambda now: progress(now, limit_s)
        simulation = Simulation(setup, policy, recipe.name, report)
        ending, recorder = simulation.run(), simulation.recorder
        states, trace, events = recorder.states(ending.time_s), recorder.trace(), recorder.event_table()
        coverage = measures.coverage_measures(trace, settings, ending.reason, ending.censored)
        summary = {
            "format_version": FORMAT_VERSION,
            "seed": settings.seed,
            "solver": recipe.name,
            **coverage,
            **measures.death_measures(simulation.fleet.death_times_s, len(setup.site.sensors)),
            "solves": sum(event.kind == "solve" for event in recorder.events),
            "misses": sum(event.kind == "miss" for event in recorder.events),
            **measures.energy_measures(setup, states, trace, events),
            "ceiling_s": ceiling.seconds,
            "ceiling_share": coverage["covered_s"] / ceiling.seconds if ceiling.seconds else None,
            "bottleneck_targets": ceiling.targets,
            "bottleneck_sensors": ceiling.sensors,
            **explain(setup, ending, simulation.loss(ending), coverage["lifetime_s"]),
            **excused(setup.site.targets),
            "base_name": base_name(setup.site.sensors.ids),
            "notes": list(setup.site.notes),
            "versions": dict(versions()),
        }
        summary["timings"] = {
            "total_s": time.perf_counter() - started,
            "solver_s": simulation.station.solver_s,
            "compile_s": compiling_s(),
        }
    return Result(summary, states, trace, events, recorder.target_coverage(ending.time_s), setup.scenario, setup.site)
