import json
import math
import sqlite3

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import dsnsim
from dsnsim.questions.trials import chance_of
from dsnsim.scenario.site.hours import Hours
from tests.helpers import field, scripted, site, stacked


def spares(**values):
    """Units on mains that all see the one target, and live for 1000 s on average."""
    keys = {"sensors__range": 200, "sensors__directions": 1, "sensors__battery": "mains", "policy__round": 1e6}
    return field(1, 1, **keys, failures=[{"kind": "exponential", "mean": 1000}], **values)


def chance_with_spares(count, goal_s):
    return 1 - (1 - math.exp(-goal_s / 1000)) ** count


def size(*arguments, **options):
    return dsnsim.size(*arguments, **{"jobs": 1} | options)


@pytest.mark.slow
def test_spares_with_exponential_lives():
    assert chance_with_spares(2, 560) < 0.82 and chance_with_spares(3, 560) > 0.92
    sizing = size(spares(), "sensors.count", (1, 9), 560, confidence=0.87, runs=150)
    assert (sizing.value, sizing.exact, sizing.monotone) == (3, False, True)
    assert sizing.chance_low < chance_with_spares(3, 560) < sizing.chance_high
    runs = sizing.tried.set_index("value")["runs"]
    assert runs[1] <= 32 and runs[9] <= 64 and runs[3] >= 128  # spent near the answer


@pytest.mark.slow
def test_the_true_chance_is_below_chance_low_no_more_often_than_stated():
    sizings = [size(spares(seed=seed), "sensors.count", (1, 3), 400, confidence=0.8, runs=20) for seed in range(200)]
    misses = sum(chance_with_spares(sizing.nearest, 400) < sizing.chance_low for sizing in sizings)
    assert misses <= 0.025 * 200
    assert len({sizing.chance_low for sizing in sizings}) > 3


@pytest.mark.parametrize(("hits", "runs"), [(0, 10), (7, 10), (10, 10), (361, 400)])
def test_the_interval_is_clopper_and_pearsons(hits, runs):
    interval = stats.binomtest(hits, runs).proportion_ci()
    assert chance_of(np.arange(runs) < hits) == pytest.approx((hits / runs, interval.low, interval.high))


def test_a_battery_with_no_failures_is_exact_from_few_runs():
    sizing = size(stacked(2, power__active=3), "sensors.battery", ("1 J", "1 kJ"), "123 s")
    assert (sizing.value, sizing.exact, sizing.chance, sizing.chance_low) == (184.5, True, 1, 1)
    assert sizing.runs <= 12 and "0.1845 kJ" in sizing.explanation


def test_random_places_that_cannot_matter_leave_it_exact():
    scenario = field(1, 1, sensors__range=200, sensors__directions=1)
    sizing = size(scenario, "sensors.battery", (10, 1000), 250)
    assert sizing.exact and sizing.value == 250


def test_where_less_is_better_it_gives_the_greatest():
    sizing = size(stacked(1), "power.active", (0.1, 50), 40)
    assert sizing.value == 2.5 and "greatest" in sizing.explanation and sizing.runs < 22


def test_a_visit_interval_for_an_availability():
    """A battery serves 100 s of each interval, so the eighth must start by 900 s."""
    scenario = stacked(1, stop__horizon=1000, maintenance={"every": 50, "replace_below": 1})
    assert size(scenario, "maintenance.every", (60, 400), "80 %").value == pytest.approx(900 / 7, abs=1e-3)


def test_working_hours_count_only_what_is_demanded():
    scenario = stacked(1, targets__hours="06:00-07:00", policy__round=3600)
    assert size(scenario, "sensors.battery", (100, 1e5), "3 d").value == 3 * 3600


@given(st.floats(1, 1e7))
def test_time_to_demand_is_the_inverse_of_demanded_time(demanded_s):
    hours = Hours(np.array([0.0, 3600, 9000, 50_000]), np.array([[0], [1], [0], [1]], bool), np.zeros(1, int))
    time_s = hours.time_to_demand_s(demanded_s)
    assert hours.demanded_s(time_s) == pytest.approx(demanded_s) and hours.demanded_s(time_s - 0.5) < demanded_s


def test_a_goal_out_of_reach_is_said_to_be_and_names_the_target():
    sizing = size(stacked(1), "sensors.battery", (10, 50), 100)
    assert (sizing.value, sizing.nearest, sizing.chance) == (None, 50, 0)
    assert "out of reach" in sizing.explanation and "t1" in sizing.explanation


def test_the_end_of_the_range_is_said_to_be():
    for key, between, end in (("sensors.battery", (500, 900), 500), ("power.active", (0.01, 0.1), 0.1)):
        sizing = size(stacked(1), key, between, 10)
        assert sizing.value == end and "end of the range" in sizing.explanation


def test_a_response_that_is_not_monotone_is_said_to_be():
    """A longer link first reaches the base, and then lets the route skip the relay at a square's cost."""
    scenario = site(
        [(100, 0), (50, 0)], [(100, 1)], network={"base_station": [0, 0], "range": 50}, radio={"bit_rate": 1e7}
    )
    sizing = size(scenario, "network.range", (20, 130), 40)
    assert not sizing.monotone and "not monotone" in sizing.explanation
    assert sizing.value == pytest.approx(50, rel=1e-5)


def test_a_solver_that_draws_is_not_taken_for_exact():
    class Coin:
        def solve(self, problem, rng):
            return dsnsim.Cover([0] if problem.alive[0] and (problem.time_s or rng.random() < 0.5) else [])

    sizing = size(stacked(1), "sensors.battery", (10, 500), 100, solver=Coin, runs=30)
    assert not sizing.exact and sizing.value is None and 0.2 < sizing.chance < 0.8


def test_scripted_failures_are_no_chance():
    assert size(stacked(2, failures=scripted(("s1", 0))), "sensors.battery", (10, 500), 100).value == 100


def test_every_value_meets_the_same_seeds_and_the_answer_others(tmp_path):
    size(spares(), "sensors.count", (1, 4), 400, runs=20, out=tmp_path / "out")
    rows = sqlite3.connect(tmp_path / "out" / "journal.sqlite").execute("SELECT point, replication, fields FROM runs")
    seeds = {(fresh, run, json.loads(fields)["seed"]) for fresh, run, fields in rows}
    assert len(seeds) == len({seed for *_, seed in seeds}) == 40


def test_it_resumes_without_repeating_a_run(tmp_path, monkeypatch):
    def stop(stage, runs):
        if runs > 30:
            raise KeyboardInterrupt

    ask = spares(), "sensors.count", (1, 4), 400
    with pytest.raises(KeyboardInterrupt):
        size(*ask, runs=20, out=tmp_path / "out", progress=stop)
    whole, made, execute = size(*ask, runs=20), [], dsnsim.study.executors.execute
    monkeypatch.setattr("dsnsim.study.executors.execute", lambda task: made.append(task) or execute(task))
    assert size(*ask, runs=20, out=tmp_path / "out").to_dict() == whole.to_dict()
    assert len(made) == whole.runs - 31
    with pytest.raises(dsnsim.InputError, match="another question"):
        size(*ask[:3], 500, out=tmp_path / "out")


@pytest.mark.parametrize(
    ("key", "between", "goal", "options", "complaint"),
    [
        ("sensors.batery", (1, 2), 10, {}, "sensors.batery is not a known key"),
        ("sensors.battery", (2, 1), 10, {}, "lower end first"),
        ("sensors.battery", ("1 m", "2 m"), 10, {}, "a length, not an energy"),
        ("policy.on_failure", ("wait", "repair"), 10, {}, "not a number"),
        ("seed", (1, 2), 10, {}, "cannot be sized"),
        ("sensors.battery", (1, 2), "soon", {}, "not a time"),
        ("sensors.battery", (1, 2), "120 %", {}, "out of range"),
        ("sensors.battery", (1, 2), "99 %", {}, "stop.horizon"),
        ("stop.horizon", (1, 20), 10, {}, "before the goal"),
        ("sensors.battery", (1, 2), 10, {"confidence": 90}, "between 0 and 1"),
        ("sensors.battery", (1, 2), 10, {"runs": 1}, "at least 2"),
    ],
)
def test_bad_questions_are_refused(key, between, goal, options, complaint):
    with pytest.raises(dsnsim.InputError, match=complaint):
        size(stacked(1), key, between, goal, **options)


def test_a_key_that_a_column_overrides_is_refused_with_a_way_out():
    scenario = site([{"x": 1, "y": 0, "battery": 5}])
    with pytest.raises(dsnsim.InputError, match=r"sensors\.columns\.battery"):
        size(scenario, "sensors.battery", (10, 500), 100)
    assert size(scenario.with_values({"sensors.columns.battery": ""}), "sensors.battery", (10, 500), 100).value == 100


def test_a_time_made_up_of_pieces_is_said_to_be():
    scenario = stacked(1, stop__horizon=1000, maintenance={"every": 100, "replace_below": 1})
    sizing = size(scenario, "sensors.battery", (10, 90), 500)
    assert sizing.value == 50 and "not unbroken" in sizing.explanation and "47%" in sizing.explanation  # 450 of 950 s


def test_a_capped_demand_that_flatters_the_answer_is_said_to():
    notes = " ".join(size(stacked(1, targets__cap_demand=True), "sensors.range", (0.1, 5), 50).notes)
    assert "flatters" in notes
