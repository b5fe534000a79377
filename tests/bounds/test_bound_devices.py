"""`bound` and the planner's runs with mains, hours and visits, from the scenario's keys."""

import pytest

import dsnsim
from tests.helpers import run, site, stacked, table

HOUR = 3600
MAST = {"mast": {"battery": "mains"}}
TRIANGLE = [("a", "t"), ("a", "u"), ("b", "u"), ("b", "v"), ("c", "v"), ("c", "t")]


def watchers(*devices, **values):
    return site([{"x": 1, "y": 0, "device": device} for device in devices], devices=MAST, **values)


def test_mains_that_can_cover_are_held_and_have_no_ceiling():
    scenario = watchers("", "mast", "mast", stop__horizon="1000 d")
    bound, result = dsnsim.bound(scenario), run(scenario, "planner")
    assert bound.ceiling_s is bound.best_schedule_s is result.ceiling_s is None and "mains" in bound.explanation
    assert result.covered_s == result.energy_j == 1000 * 24 * HOUR and result.solves < 30


def test_a_run_on_mains_comes_to_rest():
    assert run(watchers("", "mast", power__idle=0.1, power__sleep=0.1), "planner").end_reason == "steady_state"


def test_mains_with_too_much_to_do_leave_the_batteries_as_the_limit():
    bound = dsnsim.bound(watchers("mast", "", "", targets__demand=2))
    assert (bound.best_schedule_s, bound.ceiling_s) == pytest.approx((200, 200))
    assert bound.bottleneck_sensors == ["s2", "s3"]


def test_the_milp_proves_a_ceiling_that_no_quick_bound_sees():
    """Half of each direction would serve all four targets, but no two whole directions do."""
    pairs = [("m", "tu", "1"), ("m", "vw", "2"), ("n", "tv", "1"), ("n", "uw", "2"), ("b", "tuvw", "1")]
    rows = [(sensor, target, direction) for sensor, targets, direction in pairs for target in targets]
    sensors = [{"id": name, "x": 0, "y": 0, "device": "" if name == "b" else "mast"} for name in "mnb"]
    scenario = table(rows, sensors, devices=MAST)
    bound, result = dsnsim.bound(scenario), run(scenario, "planner")
    assert result.ceiling_s is None
    assert (result.covered_s, bound.best_schedule_s, bound.ceiling_s) == pytest.approx((100, 100, 100))


def test_the_plan_outlives_the_idle_hours():
    scenario = table(TRIANGLE, sensors__battery=20 * HOUR, targets__hours="22:00-05:00", policy__round=HOUR)
    bound = dsnsim.bound(scenario)
    assert (bound.best_schedule_s, bound.ceiling_s) == pytest.approx((30 * HOUR, 30 * HOUR), rel=1e-3)
    assert run(scenario, "planner").covered_s == pytest.approx(30 * HOUR) and "demanded time" in bound.explanation


def test_sleep_before_the_first_demand_is_not_counted_twice():
    """By noon each battery has 2,000 J left, and the two then draw 1.1 W until one is empty."""
    power = {"active": 1, "idle": 0.1, "sleep": 0.1}
    bound = dsnsim.bound(stacked(2, sensors__battery=6320, power=power, targets__hours="12:00-18:00"))
    assert bound.best_schedule_s == pytest.approx(2000 + 1800) and bound.ceiling_s > bound.best_schedule_s


def test_visits_give_the_planner_new_batteries():
    scenario = table(TRIANGLE, maintenance={"every": 200, "replace_below": 1}, stop__horizon=600)
    bound = dsnsim.bound(scenario)
    assert (bound.best_schedule_s, bound.ceiling_s) == pytest.approx((450, 450), rel=1e-3)
    assert "maintenance.every" in bound.explanation
