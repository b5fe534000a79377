"""What every job does first."""

import os
from collections.abc import Sequence
from typing import Any

from dsnsim.problem.setup import Setup, build_setup
from dsnsim.scenario.document import Scenario, as_scenario
from dsnsim.solvers.registry import Recipe, check_tables, recipe_for

ScenarioLike = Scenario | str | os.PathLike[str]


def prepare(source: ScenarioLike, solver: Any, seed: int | None, rivals: Sequence[Recipe] = ()) -> tuple[Setup, Recipe]:
    """Everything that can be refused before a solver runs, but for the run's length.

    `rivals` are the other solvers of a study, which are checked against the same site.
    """
    scenario = as_scenario(source).with_values({} if seed is None else {"seed": seed})
    recipe = recipe_for(scenario, solver)
    if not isinstance(solver, Recipe) or rivals:  # a study's workers need not repeat its checks
        check_tables(scenario, [recipe, *rivals])
    tables = scenario.settings.solvers | {recipe.table: recipe.parameters(scenario)}
    setup = build_setup(scenario.with_values({"policy.solver": recipe.name, "solvers": tables}))
    for each in (recipe, *rivals):
        each.check_fits(scenario, setup.coverage)
    for rival in rivals:
        rival.make(scenario)
    return setup, recipe
