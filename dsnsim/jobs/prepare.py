"""What every job does first."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from dsnsim.bounds.ceiling import ceiling_notes
from dsnsim.jobs.policies import policy_of, protocol_maker
from dsnsim.models.traits import in_words
from dsnsim.network.protocols.catalogue import checked_tables
from dsnsim.problem.caveats import foresight_notes
from dsnsim.problem.setup import Setup, build_setup
from dsnsim.scenario.document import Scenario, as_scenario
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.own_models import processes_of
from dsnsim.sim.endless import refuse_endless_run
from dsnsim.solvers.interface import BuiltIn, Solver
from dsnsim.solvers.registry import Recipe, check_tables

_STAND_IN = "local-search"

ScenarioLike = Scenario | str | os.PathLike[str]


def prepare(
    source: ScenarioLike, solver: Any, seed: int | None, rivals: Sequence[Recipe] = (), routing: Any = None
) -> tuple[Setup, Recipe]:
    """Everything that can be refused before a solver runs, but for the run's length.

    `rivals` are the other solvers of a study, which are checked against the same site.
    """
    scenario, recipe = policy_of(
        as_scenario(source).with_values({} if seed is None else {"seed": seed}), solver, routing
    )
    if not isinstance(solver, Recipe) or rivals:  # a study's workers need not repeat its checks
        check_tables(scenario, [recipe, *rivals])
    notes = []
    if only := scenario.settings.purpose.only_solver:
        notes = [
            _unused(each) for each in dict.fromkeys(each.name for each in (recipe, *rivals) if each.origin != only)
        ]
        rivals = ()
        if recipe.origin != only:
            recipe = Recipe(only, only, only, recipe.protocol)
    tables = scenario.settings.solvers | {recipe.table: recipe.parameters(scenario)}
    values = {"policy.solver": recipe.name, "solvers": tables, "routing": checked_tables(scenario)}
    setup = build_setup(scenario.with_values(values))
    if recipe.is_published and setup.coverage.levels.are_several:
        notes.append(
            f"{recipe.name} picks levels by what they see and not by what they draw, so it gains little from short "
            'ranges. "planner" and "local-search" weigh the draw.'
        )
    setup = replace(setup.with_notes(notes), own_protocol=protocol_maker(scenario, recipe))
    processes_of(scenario)  # for their faults
    if setup.links.has_protocol:
        setup.new_protocol()  # for its faults
    for each in (recipe, *rivals):
        each.check_fits(scenario, setup.coverage)
    for rival in rivals:
        rival.make(scenario)
    return setup, recipe


def solver_for(setup: Setup, recipe: Recipe) -> tuple[Setup, Solver]:
    """The solver of a whole run that can end, and the setup with what a reader must know of that run."""
    solver, notes = solver_and_notes(setup, recipe)
    refuse_endless_run(setup, solver)
    return setup.with_notes(notes) if notes else setup, solver


def solver_and_notes(setup: Setup, recipe: Recipe) -> tuple[Solver, list[str]]:
    """The one that will really run, which in a world that it does not allow for is a stand-in."""
    solver, notes = recipe.make(setup.scenario), ceiling_notes(setup)
    if isinstance(solver, BuiltIn) and solver.allows_for is not None and (unknown := setup.traits - solver.allows_for):
        solver = Recipe(recipe.name, _STAND_IN, _STAND_IN).make(setup.scenario)
        notes.append(f"{recipe.name} does not allow for {in_words(unknown)}, so it ran as {_STAND_IN}.")
    if isinstance(solver, BuiltIn) and solver.foresees_harvest:
        notes += foresight_notes(setup.settings)
    return solver, notes


def idle_process_notes(settings: Settings) -> list[str]:
    """For a single cover."""
    return ["No time passes in a single solve, so no process of your own is run."] * settings.has_processes


def _unused(solver: str) -> str:
    return f'With no [targets] every living sensor is active, so the solver of "{solver}" is not used.'
