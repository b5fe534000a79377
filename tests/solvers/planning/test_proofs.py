"""What is called optimal is, and a ceiling is valid and tight, whatever the scale of the numbers."""

from fractions import Fraction

import numpy as np
import pytest

import dsnsim
from dsnsim.solvers.planning.milp import Budget, solve_exactly
from dsnsim.solvers.search.cheapest import Prices, every_demand
from tests.helpers import fresh, table

SENSORS, TARGETS = 14, 12
SUBSETS = (np.arange(2**SENSORS)[:, None] >> np.arange(SENSORS)) & 1
SPREADS = {
    "one huge": lambda cost, rng: np.append(1e12, cost[1:]),
    "two huge": lambda cost, rng: np.append([1e25, 1e25], cost[2:]),
    "huge and nearly equal": lambda cost, rng: cost + 1e9 * (np.arange(SENSORS) < 5),
    "three tiers": lambda cost, rng: cost * rng.choice([2.0**-40, 1, 2.0**40], SENSORS),
    "all tiny": lambda cost, rng: cost * 2.0**-70,
    "some free": lambda cost, rng: cost * rng.choice([0, 1, 1, 1e10], SENSORS),
    "every size": lambda cost, rng: 10 ** rng.uniform(-9, 9, SENSORS),
}


def priced_table(spread, seed, first_two_needed):
    """A scenario, its costs, and the least that a cover costs, summed without rounding."""
    rng = np.random.default_rng(seed)
    sees = rng.random((SENSORS, TARGETS)) < 0.25
    sees[np.arange(SENSORS), rng.integers(1, TARGETS, SENSORS)] = True
    sees[rng.integers(SENSORS, size=TARGETS), np.arange(TARGETS)] = True
    if first_two_needed:
        sees[:, 0] = np.arange(SENSORS) < 2
    cost = SPREADS[spread](rng.integers(1, 20, SENSORS).astype(float), rng)
    scenario = table(np.argwhere(sees).tolist(), [{"id": s, "cost": c} for s, c in enumerate(cost)])
    cost = fresh(scenario).cost
    covers = SUBSETS[(SUBSETS @ sees).all(axis=1)]
    nearly_best = covers[covers @ cost <= (covers @ cost).min() * (1 + 1e-9)]
    return scenario, cost, min(exact_sum(cost[cover == 1]) for cover in nearly_best)


def exact_sum(costs):
    return sum(map(Fraction, costs))


def solved_cost(scenario, solver, cost):
    solution = dsnsim.solve(scenario, solver)
    assert solution.metrics["satisfied"]
    return exact_sum(cost[solution.active["sensor"].astype(int)]), solution.info


@pytest.mark.parametrize("first_two_needed", [False, True])
@pytest.mark.parametrize("spread", SPREADS)
def test_the_cheapest_cover_at_any_spread_of_costs(spread, first_two_needed, seeds=range(3)):
    for seed in seeds:
        scenario, cost, least = priced_table(spread, seed, first_two_needed)
        paid, info = solved_cost(scenario, "exact", cost)
        assert paid == least and info["optimal"] and info["lower_bound"] <= float(least) * (1 + 1e-15)
        searched, _ = solved_cost(scenario, "local-search", cost)
        assert searched == least


@pytest.mark.parametrize("spread", SPREADS)
def test_the_milp_needs_no_first_cover_to_find_its_scale(spread, seeds=range(3)):
    for seed in seeds:
        scenario, cost, least = priced_table(spread, seed, first_two_needed=False)
        outcome = solve_exactly(every_demand(fresh(scenario)), Prices(cost, cost), Budget(1000))
        assert outcome.is_optimal and outcome.lower_bound == pytest.approx(float(least), rel=1e-10, abs=0)


def test_a_free_sensor_that_is_not_needed_stays_off():
    sensors = [{"id": "dear", "cost": 1e9}, *({"id": f"free{n}", "cost": 0} for n in range(5))]
    scenario = table([("dear", "t"), *((f"free{n}", "u") for n in range(5))], sensors)
    assert [dsnsim.solve(scenario, solver).metrics["active"] for solver in ("local-search", "exact")] == [2, 2]
