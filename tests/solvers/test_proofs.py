"""What is called optimal is, and a ceiling is valid and tight, whatever the scale of the numbers."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

import dsnsim
from dsnsim.solvers.cheapest import Prices, every_demand
from dsnsim.solvers.milp import Budget, solve_exactly
from tests.helpers import connected_covers, fresh, site, table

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


def relayed(sensors, targets, **values):
    rows = [dict(zip(("id", "x", "y", "battery"), row, strict=True)) for row in sensors]
    return site(rows, targets, network={"base_station": [0, 0], "range": 11}, power__idle=0.25, **values)


def test_a_relay_that_leads_nowhere_does_not_raise_the_ceiling():
    scenario = relayed([("bridge", 0, 10, 30), ("dead end", 0, -10, 9000), ("eye", 0, 20, 9000)], [(0, 28)])
    bound = dsnsim.bound(scenario)
    assert (bound.ceiling_s, bound.best_schedule_s) == pytest.approx((120, 120))
    assert bound.bottleneck_sensors == ["bridge"] and "must relay" in bound.explanation
    result = dsnsim.simulate(scenario, "greedy")
    assert result.ceiling_s == pytest.approx(120) and result.bottleneck_sensors == ["bridge"]


def test_the_narrowest_cut_need_not_be_a_ring():
    """Two separate ways to the eye: one is weak at its first hop, and the other at its second."""
    ways = [("a1", -7, 7, 10), ("a2", -7, 17, 1e9), ("b1", 7, 7, 1e9), ("b2", 7, 17, 20)]
    scenario = relayed([*ways, ("eye", 0, 24, 1e9)], [(0, 33)], policy__round=1e9)
    bound, result = dsnsim.bound(scenario), dsnsim.simulate(scenario, "greedy")
    assert (bound.ceiling_s, bound.best_schedule_s, result.ceiling_s) == pytest.approx((120, 120, 120))
    assert bound.bottleneck_sensors == result.bottleneck_sensors == ["b2", "a1"]


def test_a_cut_that_the_requirement_can_do_without_is_no_limit():
    scenario = relayed(
        [("bridge", 0, 10, 1), ("far", 0, 20, 500), ("near", 0, -10, 500)], [(0, 28), (0, -18)], stop__coverage=0.5
    )
    assert 500 <= dsnsim.simulate(scenario, "planner").covered_s <= dsnsim.simulate(scenario, "greedy").ceiling_s


@pytest.mark.parametrize("decades", [1, 4, 8])
def test_ceilings_against_brute_force_with_unequal_batteries(decades, seeds=range(12)):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        places, battery = rng.uniform((0, -6), (24, 6), (8, 2)), 10 ** rng.uniform(0, decades, 8)
        sensors = [(f"s{n}", *places[n], battery[n]) for n in range(8)]
        scenario = relayed(sensors, rng.uniform((18, -6), (28, 6), (2, 2)), policy__round=1e9)
        draws = [
            np.isin(range(8), list(active)) + 0.25 * np.isin(range(8), list(relays))
            for active, relays in connected_covers(scenario)
        ]
        optimum = -linprog(-np.ones(len(draws)), A_ub=np.array(draws).T, b_ub=battery).fun if draws else 0.0
        bound = dsnsim.bound(scenario)
        assert optimum * (1 - 1e-9) <= bound.ceiling_s <= 1.005 * optimum, seed
        assert 0.99 * optimum <= bound.best_schedule_s <= optimum * (1 + 1e-6), seed
        assert optimum * (1 - 1e-9) <= dsnsim.simulate(scenario, "greedy").ceiling_s, seed
