"""What the planner does with the harvest to come, the radio's routes, sleep and wear, and what every policy is told."""

import math
from dataclasses import replace

import numpy as np
import pytest

import dsnsim
from dsnsim.problem.setup import build_setup
from dsnsim.scenario.site.series import HarvestSteps
from dsnsim.solvers.planning.planner import Planner
from tests.helpers import field, fresh, run, scripted, site, stacked, table

DAYS = {"kind": "cycle", "power": 1, "period": 1000, "daylight": 500}
WEAR = {"kind": "weibull", "shape": 2, "scale": 400}


class Witness:
    def __init__(self):
        self.seen = {}

    def __deepcopy__(self, memo):
        return self

    def solve(self, problem, rng):
        self.seen[problem.time_s] = problem
        return dsnsim.Cover(np.flatnonzero(problem.alive)[:1])


def problems_of(scenario):
    dsnsim.simulate(scenario, witness := Witness())
    return witness.seen


def test_a_policy_is_told_the_harvest_to_come():
    problem = problems_of(stacked(2, harvest=DAYS, stop__horizon=600, policy__round=100))[400]
    assert problem.harvest_j(700) == pytest.approx([200, 200]) and problem.horizon_s == 600
    assert list(fresh(stacked(2)).harvest_j(700)) == [0, 0]


def test_a_policy_is_told_chances_and_ages_but_no_draws():
    values = {"maintenance": {"every": 30}, "stop__horizon": 60, "sensors__battery": 1000}
    failures = [WEAR | {"scale": 4000, "active_factor": 3}, *scripted(("s1", 5), ("s2", 55))]
    problem = problems_of(stacked(2, failures=failures, **values))[40]
    assert list(problem.age_s) == [10, 40]
    hazard = np.array([110**2 - 10**2, 140**2 - 40**2]) / 4000**2
    assert problem.survival(100) == pytest.approx(np.exp(-hazard))
    assert problem.survival(100, active=True) == pytest.approx(np.exp(-3 * hazard))


def test_a_policy_may_rest_only_while_a_watcher_is_due_back():
    seen = problems_of(stacked(2, harvest=DAYS | {"sunrise": 500}, stop__horizon=150))
    assert (seen[90].may_rest, seen[100].may_rest) == (False, True)


def test_the_steps_of_a_harvest_between_two_times():
    edges_s, power_w = HarvestSteps(np.array([0.0, 4]), np.array([1.0, 0]), 10).between(12, 24)
    assert (list(edges_s), list(power_w)) == ([12, 14, 20, 24], [1, 0, 1])


def test_batteries_are_full_at_dusk_and_alive_at_dawn():
    """Three days are covered whole, and each night for the three batteries' 300 s."""
    result = run(stacked(3, harvest=DAYS, stop__horizon=3000, policy__round=50), "planner")
    assert 0.995 * 3 * (500 + 300) < result.covered_s <= 3 * (500 + 300)


def test_the_sensor_with_a_panel_makes_room_for_the_harvest():
    """It works first, then all day on the sun, which leaves both batteries for the night."""
    sensors = [{"x": 1, "y": 0, "harvest": 0}, {"x": 1, "y": 0, "harvest": 1}]
    harvest = {"kind": "cycle", "power": 2, "period": 1000, "daylight": 300, "sunrise": 90}
    result = run(site(sensors, harvest=harvest, stop__horizon=1000), "planner")
    assert result.covered_s == pytest.approx(90 + 300 + 200, rel=0.005)


def test_a_run_says_when_the_planner_knew_the_weather(tmp_path):
    (tmp_path / "sun.csv").write_text("time,power\n0,1\n50,0\n")
    scenario = stacked(2, harvest={"kind": "trace", "file": str(tmp_path / "sun.csv")}, stop__horizon=300)
    assert ["in advance" in "".join(run(scenario, solver).notes) for solver in ("planner", "greedy")] == [True, False]


@pytest.mark.parametrize(("rival", "times_said"), [("planner", 1), ("all-on", 0)])
def test_a_study_says_once_that_the_planner_knew_the_weather(tmp_path, rival, times_said):
    (tmp_path / "sun.csv").write_text("time,power\n0,1\n50,0\n")
    scenario = stacked(2, harvest={"kind": "trace", "file": str(tmp_path / "sun.csv")}, stop__horizon=300)
    study = dsnsim.compare(scenario, ["greedy", rival], runs=1, vary={"stop.horizon": [200, 300]}, jobs=1)
    assert sum("in advance" in note for note in study.notes) == times_said


def test_relays_take_turns_under_a_radio():
    """Each of three relays can forward for 100 J / (2 × 0.05 W), though the nearest alone is on the shortest route."""
    relays = [{"x": 40, "y": y, "battery": 100} for y in (0, 10, -20)]
    values = {
        "network": {"base_station": [0, 0], "range": 50},
        "radio": {"bit_rate": 1e6, "free_space": 1e-30, "multipath": 0},
    }
    scenario = site([{"x": 80, "y": 0, "battery": 1e4}, *relays], [(85, 0)], power__active=0, **values)
    assert run(scenario, "planner").lifetime_s == pytest.approx(3000)


def test_under_much_sleep_each_battery_is_finished_before_the_next_is_begun():
    pairs = [(f"{target}{number}", target) for target in "tuv" for number in range(6)]
    result = run(table(pairs, power={"active": 1, "idle": 0.5, "sleep": 0.2}), "planner")
    assert 0.98 * result.ceiling_s < result.lifetime_s and result.ceiling_s == pytest.approx(500 * (1 - 0.8**6))


@pytest.mark.parametrize("old", [0, 1, 2])
def test_a_worn_unit_is_used_before_new_ones(old):
    problem = build_setup(stacked(3, failures=[WEAR])).fresh_problem()
    problem = replace(problem, time_s=0.0, age_s=500.0 * (np.arange(3) == old))
    assert list(Planner().solve(problem, np.random.default_rng(1)).options) == [old]


def test_wear_that_sets_in_during_a_plan_brings_no_empty_sensor_back():
    wear = {"kind": "weibull", "shape": 12, "scale": "9 d"}
    values = {"sensors__battery": 20_000, "targets__hours": "06:00-12:00", "policy__round": "1 h"}
    assert run(stacked(8, failures=[wear], **values), "planner").covered_s > 100_000


@pytest.mark.parametrize("values", [{}, {"policy__wake_delay": 1, "policy__handover": "overlap"}])
def test_a_field_too_large_for_the_lp_is_steered_near_to_its_plan(values):
    scenario = field(40, 4, seed=3, network={"range": 40}, **values)
    steered = run(scenario.with_values({"solvers.planner.batteries": 20}), "planner")
    assert steered.covered_s > 0.9 * dsnsim.simulate(scenario, "planner").covered_s
    assert math.isclose(steered.covered_s, steered.lifetime_s)
