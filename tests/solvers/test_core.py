"""The Lagrangian core of large weighted problems."""

import numpy as np
import pytest

import dsnsim
from analysis import outside
from dsnsim.solvers.search.cheapest import Prices, every_demand
from dsnsim.solvers.search.core import refined_in_core
from dsnsim.solvers.search.weighting import Effort
from tests.helpers import fresh, needs_outside_data, table

pytestmark = pytest.mark.slow


@needs_outside_data
def test_a_large_weighted_cover_is_near_the_best_known(tmp_path):
    metrics = dsnsim.solve(outside.set_cover("scpnrg1", tmp_path), "local-search").metrics
    assert metrics["satisfied"] and metrics["cost"] <= 1.015 * outside.BEST_KNOWN_COST["scpnrg1"]


@pytest.mark.parametrize("seed", range(3))
def test_the_core_holds_the_optimum_with_fractions_demands_and_directions(seed):
    rng = np.random.default_rng(seed)
    pairs = [
        (f"s{sensor}", f"t{target}", direction, rng.uniform(0.4, 1))
        for sensor in range(400)
        for direction in (0, 1)
        for target in rng.choice(6, 2, replace=False)
    ]
    sensors = [{"id": f"s{sensor}", "cost": rng.uniform(1, 30)} for sensor in range(400)]
    scenario = table(pairs, sensors, [{"id": f"t{target}", "demand": 2} for target in range(6)])
    problem = fresh(scenario)
    instance, prices = every_demand(problem), Prices(problem.cost, problem.cost)
    poor = instance.connected(problem.coverage.sensor_start[:1], prices)
    for option in problem.coverage.sensor_start[1:-1]:  # whichever come first and help
        lacking = problem.supply(poor.options) < problem.demand
        if problem.supply([option])[lacking].any():
            poor = instance.connected(np.append(poor.options, option), prices)
    found = refined_in_core(instance, prices, poor, Effort(1e7, 1e5), 5, rng)
    assert problem.covered_share(found.options) == 1
    assert len(set(problem.option_sensor[found.options])) == len(found.options)
    assert found.price == pytest.approx(dsnsim.solve(scenario, "exact").metrics["cost"], rel=0.02)
