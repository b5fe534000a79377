"""Ceilings among unlike devices, and with mains, hours and visits: hand sums and brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from dsnsim.bounds.ceiling import Ceiling, ceiling_of
from dsnsim.problem.setup import build_setup
from tests.helpers import scripted, site, stacked, table
from tests.solvers.mixed_sites import battery_draws, equipped, longest_schedule_s, mixed, with_hours

HOUR, DAY = 3600, 86_400


def seconds(setup):
    return ceiling_of(setup).seconds


def nights(scenario):
    return with_hours(build_setup(scenario), [0, 6, 18], [[1], [0], [1]], [0])


def test_each_watcher_lasts_by_its_own_draw():
    assert seconds(equipped(stacked(2), active_w=[1, 4])) == pytest.approx(100 + 25)


def test_a_device_that_never_sleeps_still_has_a_ceiling():
    assert 100 <= seconds(equipped(stacked(2), idle_w=[1, 0], sleep_w=[1, 0])) <= 200.001


def test_mains_that_can_cover_leave_no_ceiling():
    assert ceiling_of(equipped(stacked(2), [0])) == Ceiling(None, [], [])


def test_mains_meet_only_their_part_of_a_demand():
    ceiling = ceiling_of(equipped(stacked(3, targets__demand=2), [0], active_w=[9, 1, 2]))
    assert ceiling.seconds == pytest.approx(100 + 50) and ceiling.sensors == ["s2", "s3"]


def test_a_mains_unit_faces_one_way_at_a_time():
    setup = equipped(table([("m", "t", "left"), ("m", "u", "right"), ("b", "t", "left")]), [0])
    assert setup.site.sensors.ids[0] == "m" and seconds(setup) == pytest.approx(100, rel=1e-5)


def test_a_mains_watcher_depends_on_its_battery_relays():
    places = [(0, 20), (1, 10), (-1, 10), (0, -10)]  # the last is a mains unit that leads nowhere
    scenario = site(places, [(0, 28)], network={"base_station": [0, 0], "range": 11})
    assert seconds(equipped(scenario, [0, 3], idle_w=[1, 0.5, 0.25, 1])) == pytest.approx(200 + 400)


def test_each_sensor_gets_its_own_share_of_the_harvest():
    scenario = stacked(3, harvest={"kind": "constant", "power": 0.1}, stop__horizon=1000)
    assert seconds(equipped(scenario, harvest_factor=[0, 0.5, 2])) == pytest.approx(300 + 250)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"maintenance": {"every": 250}}, 4 * 100),  # no visit at the horizon itself
        ({"maintenance": {"every": 320}}, 3 * 100 + 40),
        ({"maintenance": {"every": 80}}, 1000),
        ({"maintenance": {"delay": 500}}, 1000),
        ({"maintenance": {"every": 250}, "harvest": {"kind": "constant", "power": 0.1}}, 4 * 100 + 100),
    ],
)
def test_visits(values, expected):
    assert seconds(build_setup(stacked(1, stop__horizon=1000, **values))) == pytest.approx(expected)


def test_only_the_first_interval_has_the_starting_charge():
    assert seconds(equipped(stacked(1, maintenance={"every": 250}, stop__horizon=1000), charge=[0.2])) == pytest.approx(
        20 + 3 * 100
    )


def test_sleep_counts_afresh_after_each_visit_unless_failed_sensors_return():
    values = {"power": {"active": 1, "idle": 0.5, "sleep": 0.5}, "maintenance": {"every": 500}, "stop__horizon": 1000}
    assert seconds(build_setup(stacked(3, **values))) == pytest.approx(2 * (100 + 50 + 25))
    assert seconds(build_setup(stacked(3, failures=scripted(("s1", 0, 9)), **values))) == pytest.approx(2 * 300)


def test_the_horizon_caps_at_the_demanded_time():
    scenario = stacked(1, maintenance={"delay": 60}, stop__horizon=2 * DAY + 19 * HOUR)
    assert seconds(nights(scenario)) == pytest.approx((2 * 12 + 6 + 1) * HOUR)


def test_sleep_in_the_idle_hours_lowers_the_ceiling():
    """A day takes 12 h at 1 W and 12 h at 0.5 W, so the battery pays for 100 nights."""
    scenario = stacked(1, sensors__battery=100 * 18 * HOUR, power={"active": 1, "idle": 0.5, "sleep": 0.5})
    assert 100 * 12 * HOUR <= seconds(nights(scenario)) <= 131 * 12 * HOUR < seconds(build_setup(scenario))


def test_shifts_add_up_unless_they_share_a_target():
    setup = build_setup(table([("a", "t"), ("b", "u"), ("c", "u")]))
    assert seconds(with_hours(setup, [0, 12], [[1, 0], [0, 1]], [0, 1])) == pytest.approx(100 + 200)
    assert seconds(with_hours(setup, [0, 12], [[1, 0], [1, 1]], [0, 1])) == pytest.approx(100)
    assert seconds(with_hours(setup, [0, 8, 16], [[1, 0], [1, 1], [0, 1]], [0, 1])) == pytest.approx(100 + 200)


@given(st.integers(0, 9999))
def test_no_schedule_of_a_mixed_site_passes_the_ceiling(seed):
    setup = mixed(seed)
    ceiling_s, optimum_s = seconds(setup), longest_schedule_s(setup.fresh_problem())
    assert ceiling_s is None or ceiling_s >= optimum_s * (1 - 1e-9)
    assert ceiling_s is not None or setup.site.sensors.is_mains.any()


@given(st.integers(0, 9999))
@pytest.mark.slow
def test_no_schedule_over_several_shifts_passes_the_ceiling(seed):
    setup = mixed(seed)
    timetable = setup.coverage.target_of % 2
    setup = with_hours(setup, [0, 8, 16], [[1, seed % 2], [0, 1], [1, 1]], timetable)
    problems = [setup.fresh_problem(demand=demand) for demand in setup.demands if demand.is_open.any()]
    draws = np.concatenate([battery_draws(problem) for problem in problems])
    if not draws.any(axis=1).all():
        assert seconds(setup) is None
    elif len(draws) and seconds(setup) is not None:
        best = linprog(-np.ones(len(draws)), A_ub=draws.T, b_ub=setup.initial_charge_j)
        assert seconds(setup) >= -best.fun * (1 - 1e-9)


@given(st.integers(0, 9999))
@pytest.mark.slow
def test_no_schedule_that_pays_for_sleep_passes_the_ceiling(seed):
    setup = mixed(seed, sleep=0.8)
    problem = setup.fresh_problem()
    draws = battery_draws(problem)
    draws = np.where(draws > 0, draws, problem.sleep_w * ~problem.is_mains)
    if len(draws) and seconds(setup) is not None:
        assert seconds(setup) >= -linprog(-np.ones(len(draws)), A_ub=draws.T, b_ub=problem.charge_j).fun * (1 - 1e-9)
