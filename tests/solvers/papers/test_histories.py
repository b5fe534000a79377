"""The GAs' evaluations, counted and judged in the terms of `problem.score`."""

import numpy as np
import pytest

import dsnsim
from dsnsim.jobs.prepare import prepare
from dsnsim.scenario.streams import Stream, generator
from dsnsim.sim.assignment import assign, checked_cover
from tests.helpers import field, fresh, stacked

pytestmark = pytest.mark.slow  # they compile every GA

GENETIC = ("mscd-ga", "priority-ga", "kcover-ga", "dsga", "gama", "sdd-iga", "sga")
EVERY_CHILD = {"crossover_rate": 1, "mutation_rate": 1}


def tuned(scenario, solver, **params):
    return scenario.with_values({f"solvers.{solver}": {"population": 10, "generations": 7, "patience": 0} | params})


@pytest.mark.parametrize(
    ("solver", "params", "evaluations"),
    [
        ("gama", {}, 10 + 7 * 10),
        ("sdd-iga", EVERY_CHILD, 10 + 7 * 10),
        ("sga", {"crossover_rate": 0, "mutation_rate": 0}, 10),  # a copy is not judged again
        ("kcover-ga", EVERY_CHILD, 10 + 7 * 10),  # one target cannot be crossed, so only the mutants
        ("priority-ga", {}, 2 * (10 + 7 * 10)),  # before and after thinning
        ("mscd-ga", {}, (10 + 7 * 8) * 4 * 10),  # two elites stay, and four batteries pay for ten rounds each
    ],
)
def test_evaluations_by_hand(solver, params, evaluations):
    history = dsnsim.solve(tuned(stacked(4), solver, **params), solver).history
    assert history.iloc[-1].tolist()[:2] == [evaluations, 0]


@pytest.mark.parametrize("solver", GENETIC)
@pytest.mark.parametrize(
    "values",
    [
        {},
        {"targets__demand": [2, 9]},
        {"stop__coverage": 0.6, "targets__demand": 3},
        {"devices": {"mast": {"range": 0, "share": 0.5}}},
    ],
)
def test_the_best_so_far_is_no_worse_than_the_answer_and_changes_nothing(solver, values):
    scenario = tuned(field(24, 8, **values), solver, generations=30)
    solution, problem = dsnsim.solve(scenario, solver), fresh(scenario)
    setup, recipe = prepare(scenario, solver, None)
    uncounted = recipe.make(setup.scenario).solve(problem, generator(setup.settings.seed, Stream.SOLVER))
    option = assign(checked_cover(uncounted, problem, solver), problem).option
    assert solution.active["sensor"].tolist() == [problem.sensor_ids[sensor] for sensor in np.flatnonzero(option >= 0)]
    answer = problem.score(np.where(option >= 0, option - problem.coverage.sensor_start[:-1], -1))
    steps = list(solution.history[["short", "active"]].itertuples(index=False, name=None))
    assert steps == sorted(steps, reverse=True) and steps[-1] <= answer
    assert solution.history["evaluations"].is_monotonic_increasing and solution.history["evaluations"][0] == 1
    if (
        solver not in ("mscd-ga", "gama")
        and solution.metrics["satisfied"]
        and list(values) in ([], ["targets__demand"])
    ):
        assert steps[-1] == answer  # these rank full covers as the history does
    least = problem.weight @ np.maximum(problem.demand - problem.coverage.potential(problem.usable), 0)
    assert problem.required_share < 1 or steps[-1][0] >= least


@pytest.mark.parametrize("solver", GENETIC)
def test_unmet_demand_by_hand(solver):
    history = dsnsim.solve(tuned(stacked(3, targets__demand=5), solver, generations=40), solver).history
    assert history.iloc[-1].tolist()[1:] == [2, 3]
    assert (history["short"] + history["active"] == 5).all()
