import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import dsnsim
from analysis import outside
from tests.helpers import (
    UNIT_POWER,
    connected_covers,
    every_cover,
    field,
    fresh,
    needs_outside_data,
    scenarios,
    site,
    stacked,
    table,
)

TRIANGLE = [("a", "t"), ("a", "u"), ("b", "u"), ("b", "v"), ("c", "v"), ("c", "t")]


def lp_optimum(draws, charge):
    """Over every cover's power vector."""
    return -linprog(-np.ones(len(draws)), A_ub=np.array(draws).T, b_ub=charge).fun if draws else 0.0


def test_overlapping_covers_outlast_disjoint_ones():
    bound = dsnsim.bound(table(TRIANGLE))
    assert (bound.best_schedule_s, bound.ceiling_s) == pytest.approx((150, 150), rel=1e-3)
    assert sorted(bound.bottleneck_sensors) == ["a", "b", "c"]


@settings(max_examples=25)
@given(st.integers(0, 9999), st.sampled_from([1, 2]))
def test_the_planner_reaches_the_lp_optimum(seed, demand):
    scenario = field(
        7, 4, seed=seed, sensors__range=75, sensors__charge_spread=0.7, targets__demand=demand, power=UNIT_POWER
    )
    problem = fresh(scenario)
    optimum = lp_optimum(
        [np.isin(range(7), problem.option_sensor[cover]) * 1.0 for cover in every_cover(problem)], problem.charge_j
    )
    bound = dsnsim.bound(scenario)
    assert (
        0.995 * optimum <= bound.best_schedule_s <= optimum + 1e-6
        and optimum - 1e-6 <= bound.ceiling_s <= 1.005 * optimum
    )
    assert dsnsim.simulate(scenario, "planner").lifetime_s == pytest.approx(bound.best_schedule_s, rel=0.005)


@settings(max_examples=25)
@given(st.integers(0, 9999))
def test_the_planner_counts_the_relays_draw(seed):
    scenario = field(
        8, 2, seed=seed, sensors__range=55, network={"range": 38}, power={"active": 1, "idle": 0.6, "sleep": 0}
    )
    draws = [
        np.isin(range(8), list(active)) + 0.6 * np.isin(range(8), list(relays))
        for active, relays in connected_covers(scenario)
    ]
    optimum, bound = lp_optimum(draws, np.full(8, 100)), dsnsim.bound(scenario)
    assert (
        0.995 * optimum <= bound.best_schedule_s <= optimum + 1e-6
        and optimum - 1e-6 <= bound.ceiling_s <= 1.005 * optimum
    )


def test_an_emptied_sensor_stops_paying_for_sleep():
    """Charging all four for sleep until the end would give 400 / 1.3 = 308 s, which the planner beats."""
    bound = dsnsim.bound(stacked(4, power={"active": 1, "idle": 0.5, "sleep": 0.1}))
    assert bound.best_schedule_s == pytest.approx(100 + 90 + 81 + 72.9)
    assert bound.ceiling_s == pytest.approx(bound.best_schedule_s)


@settings(max_examples=70)
@given(scenarios(), st.sampled_from(["planner", "planner", "local-search", "greedy", "random", "cgkca", "all-on"]))
def test_no_solver_passes_the_ceiling(scenario, solver):
    result = dsnsim.simulate(scenario, solver)
    assert result.ceiling_s is None or result.covered_s <= result.ceiling_s
    assert dsnsim.verify(result) == []


@settings(max_examples=12)
@given(scenarios())
@pytest.mark.slow
def test_the_proved_ceiling_holds_even_when_cut_short(scenario):
    covered = dsnsim.simulate(scenario, "planner").covered_s
    for effort in ({}, {"iterations": 0}, {"time_limit": 1e-9}):
        bound = dsnsim.bound(scenario.with_values({"solvers.planner": effort}))
        assert bound.ceiling_s is None or max(covered, bound.best_schedule_s) <= bound.ceiling_s


def test_the_planner_leaves_out_what_the_requirement_allows():
    scenario = table([("a", "t"), ("b", "u"), ("c", "v")], stop__coverage=0.6)
    assert dsnsim.bound(scenario).best_schedule_s == pytest.approx(150) == dsnsim.bound(scenario).ceiling_s


def test_the_bottleneck_may_be_a_target_or_a_relay():
    watched = dsnsim.bound(table([("a", "rare"), ("b", "common"), ("c", "common")]))
    assert (watched.bottleneck_targets, watched.bottleneck_sensors) == (["rare"], ["a"])
    line = site(
        [(10, 0), (20, 0), (20, 1), (20, 2)], [(25, 0)], network={"base_station": [0, 0], "range": 12}, power__idle=0.5
    )
    relayed = dsnsim.bound(line)
    assert (
        relayed.ceiling_s == pytest.approx(200)
        and relayed.bottleneck_sensors == ["s1"]
        and "must relay" in relayed.explanation
    )


def test_planned_handovers_leave_no_gap():
    result = dsnsim.simulate(field(policy__detection_delay=5, network={"range": 40}), "planner")
    assert result.lifetime_s > 300 and result.covered_s == pytest.approx(result.lifetime_s)


def test_with_a_radio_our_solvers_choose_the_cheap_sender():
    sensors = [{"id": "far", "x": 80, "y": 0}, {"id": "near", "x": 10, "y": 0}]
    scenario = site(
        sensors,
        [(45, 0)],
        sensors__range=40,
        power__active=0,
        network={"base_station": [0, 0], "routing": "direct"},
        radio={"bit_rate": 1e6},
    )
    first = dsnsim.simulate(scenario, "local-search").states.query("start_s == 0 and state == 'active'")
    assert first["sensor"].tolist() == ["near"]
    assert dsnsim.simulate(scenario, "planner").lifetime_s == pytest.approx(100 / 0.114 + 100 / 0.051)


@pytest.mark.parametrize(
    ("pairs", "solver", "existed"),
    [
        ([("a", "t", "n"), ("a", "u", "s")], "greedy", False),
        ([("a", "t", "n"), ("a", "u", "s"), ("a", "v", "s"), ("b", "u", "n"), ("c", "v", "n")], "cgkca", True),
    ],
)
def test_a_lost_run_says_whether_a_cover_existed(pairs, solver, existed):
    assert dsnsim.simulate(table(pairs), solver).cover_existed is existed


@needs_outside_data
@pytest.mark.parametrize("name", ["fichier-exemple", "moyen_test_2"])
def test_proved_outside_lifetimes(tmp_path, name):
    assert dsnsim.simulate(outside.lifetime(name, tmp_path), "planner").lifetime_s == pytest.approx(
        outside.LONGEST_LIFETIME[name]
    )


@pytest.mark.slow
def test_those_that_wait_for_the_bottleneck_keep_enough_for_their_sleep():
    """The LP may spend all of a battery that is not scarce, which then cannot last until its last cover."""
    shares = [
        dsnsim.simulate(dsnsim.load("campus", {"failures": None, "seed": seed}), "planner").ceiling_share
        for seed in (1, 2, 3)
    ]
    assert min(shares) > 0.999
