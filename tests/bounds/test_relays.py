"""Ceilings where relays are the limit, against brute force."""

import numpy as np
import pytest
from scipy.optimize import linprog

import dsnsim
from tests.helpers import connected_covers, site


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
