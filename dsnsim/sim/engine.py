"""A scenario in, a result out."""

import os
import platform
import time
from collections.abc import Callable, Sequence
from functools import cache
from importlib.metadata import version
from typing import Any

from llvmlite.binding import get_host_cpu_name  # type: ignore[import-untyped]

import dsnsim
from dsnsim.core.compiled import compile_clock
from dsnsim.core.folders import FORMAT_VERSION
from dsnsim.scenario.document import Scenario, as_scenario
from dsnsim.sim import measures
from dsnsim.sim.caveats import excused
from dsnsim.sim.ceilings import ceiling_of
from dsnsim.sim.diagnosis import explain
from dsnsim.sim.length import refuse_endless_run
from dsnsim.sim.model import Model, build_model
from dsnsim.sim.recorder import base_name
from dsnsim.sim.result import Result
from dsnsim.sim.simulation import Simulation
from dsnsim.solvers.registry import Recipe, check_tables, recipe_for

Source = Scenario | str | os.PathLike[str]


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "simpy", "networkx", "highspy")}
    # The last bits of some functions differ between processors, and a tie may then fall the other way.
    machine = f"{platform.system()} {platform.machine()} {get_host_cpu_name()}"
    return {"dsnsim": dsnsim.__version__, "python": platform.python_version(), **libraries, "machine": machine}


def prepare(source: Source, solver: Any, seed: int | None, rivals: Sequence[Recipe] = ()) -> tuple[Model, Recipe]:
    """Everything that can be refused before a solver runs, but for the run's length.

    `rivals` are the other solvers of a study, which are checked against the same site.
    """
    scenario = as_scenario(source).with_values({} if seed is None else {"seed": seed})
    recipe = recipe_for(scenario, solver)
    if not isinstance(solver, Recipe) or rivals:  # a study's workers need not repeat its checks
        check_tables(scenario, [recipe, *rivals])
    tables = scenario.settings.solvers | {recipe.table: recipe.parameters(scenario)}
    model = build_model(scenario.with_values({"policy.solver": recipe.name, "solvers": tables}))
    for each in (recipe, *rivals):
        each.check_fits(scenario, model.coverage)
    for rival in rivals:
        rival.make(scenario)
    return model, recipe


def simulate(
    scenario: Source,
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
        model, recipe = prepare(scenario, solver, seed)
        policy = recipe.make(model.scenario)
        refuse_endless_run(model, policy)
        settings, ceiling = model.settings, ceiling_of(model)
        limits = [settings.stop.horizon, ceiling.seconds if settings.stop.when != "all_dead" else None]
        limit_s = min((limit for limit in limits if limit), default=None)
        report = None if progress is None else lambda now: progress(now, limit_s)
        simulation = Simulation(model, policy, recipe.name, report)
        ending, recorder = simulation.run(), simulation.recorder
        states, trace, events = recorder.states(ending.time_s), recorder.trace(), recorder.event_table()
        coverage = measures.coverage_measures(trace, settings, ending.reason, ending.censored)
        summary = {
            "format_version": FORMAT_VERSION,
            "seed": settings.seed,
            "solver": recipe.name,
            **coverage,
            **measures.death_measures(simulation.fleet.death_times_s, len(model.site.sensors)),
            "solves": sum(event.kind == "solve" for event in recorder.events),
            "misses": sum(event.kind == "miss" for event in recorder.events),
            **measures.energy_measures(model, states, trace, events),
            "ceiling_s": ceiling.seconds,
            "ceiling_share": coverage["covered_s"] / ceiling.seconds if ceiling.seconds else None,
            "bottleneck_targets": ceiling.targets,
            "bottleneck_sensors": ceiling.sensors,
            **explain(model, ending, simulation.loss(ending), coverage["lifetime_s"]),
            **excused(model.site.targets),
            "base_name": base_name(model.site.sensors.ids),
            "notes": list(model.site.notes),
            "versions": dict(versions()),
        }
        summary["timings"] = {
            "total_s": time.perf_counter() - started,
            "solver_s": simulation.station.solver_s,
            "compile_s": compiling_s(),
        }
    return Result(summary, states, trace, events, recorder.target_coverage(ending.time_s), model.scenario, model.site)
