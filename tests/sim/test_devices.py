"""Mixed hardware, loads, working hours and maintenance in a run, against hand sums."""

import dataclasses

import numpy as np
import pytest

import dsnsim
from dsnsim.jobs.verify import verify_run
from tests.helpers import ROOT, field, rows_of, run, scripted, site, stacked, table

HOUR, DAY = 3600, 86_400
NIGHTS = {"targets__hours": "18:00-06:00", "policy__round": HOUR, "sensors__battery": 20 * HOUR}
MAST = {"battery": "mains", "range": 0, "idle": 3}


def by_sensor(result, *columns):
    return {row[0]: row[1:] for row in result.sensor_summary[["sensor", *columns]].itertuples(index=False, name=None)}


def behind_a_mast(**values):
    sensors = [{"id": "camera", "x": 100, "y": 0, "device": ""}, {"id": "mast", "x": 50, "y": 0, "device": "mast"}]
    return site(sensors, [(100, 1)], network={"base_station": [0, 0], "range": 50}, devices={"mast": MAST}, **values)


@pytest.mark.parametrize("solver", ["greedy", "all-on", "gama", "planner"])
def test_a_mains_relay_never_runs_out_and_its_energy_is_counted(solver):
    result = run(behind_a_mast(sensors__battery=5000, policy__round=900), solver)
    assert rows_of(result, "mast") == [(0, 5000, "idle")] and result.lifetime_s == 5000
    assert by_sensor(result, "energy_sensing_j", "energy_idle_j") == {"camera": (5000, 0), "mast": (0, 15_000)}
    assert (result.energy_j, result.trace["pc_w"][0], result.trace["energy_left_j"][0]) == (20_000, 4, 5000)
    assert result.sensor_summary["charge_left_j"].isna().tolist() == [False, True]


def test_a_mains_camera_lasts_for_ever_and_pays_for_nothing():
    result = run(stacked(1, sensors__battery="mains", switching={"wake_energy": 1e9}, failures=scripted(("s1", 5, 10))))
    assert (result.end_reason, result.censored, result.end_s, result.energy_j) == ("steady_state", True, 15, 5 + 1e9)


def test_a_load_shortens_the_life_by_its_average():
    loads = [
        {"state": "active", "every": 60, "draw": 10, "duration": 1.5},
        {"state": "sleep", "every": 10, "energy": 1},
    ]
    result = run(stacked(2, power__loads=loads, policy__round=1000))
    assert result.lifetime_s == pytest.approx(80 + (100 - 8) / 1.25)
    assert by_sensor(result, "active_s", "sleep_s", "energy_sleep_j")["s2"] == pytest.approx((73.6, 80, 8))


def test_each_sensor_harvests_its_own_share():
    sensors = [{"x": 1, "y": 0, "harvest": factor} for factor in (0, 0.5, 3)]
    result = run(site(sensors, harvest={"kind": "constant", "power": 0.5}, stop__horizon=120), "all-on")
    assert by_sensor(result, "harvested_j", "charge_left_j") == {"s1": (0, 0), "s2": (30, 10), "s3": (120, 100)}
    assert result.first_death_s == 100 and result.sensor_summary["death_cause"].fillna("").tolist() == [
        "depleted",
        "",
        "",
    ]


def test_only_demanded_time_counts():
    result = run(stacked(1, **NIGHTS))  # 6 h, 12 h and 2 h
    assert (result.lifetime_s, result.covered_s, result.availability, result.gaps) == (44 * HOUR, 20 * HOUR, 1, 0)
    assert [state for *_, state in rows_of(result, "s1")] == ["active", "sleep", "active", "sleep", "active"]
    assert result.target_coverage["share"].tolist() == [1] and result.trace["covered_share"].isna().sum() == 2


def test_the_start_sets_the_clock():
    assert run(stacked(1, **NIGHTS, start="2026-06-01T12:00:00")).lifetime_s == (6 + 24 + 8) * HOUR


def test_a_battery_that_ends_with_the_night_is_missed_at_dusk():
    result = run(stacked(1, **NIGHTS | {"sensors__battery": 6 * HOUR}, policy__detection_delay=60))
    assert result.end_s == 18 * HOUR
    assert (result.lifetime_s, result.first_gap_s, result.gap_s, result.cover_existed) == (
        6 * HOUR,
        18 * HOUR,
        0,
        False,
    )


def test_a_gap_stops_at_dawn():
    result = run(stacked(1, **NIGHTS, failures=scripted(("s1", 5 * HOUR, 15 * HOUR)), stop__horizon=DAY))
    assert (result.gaps, result.gap_s, result.longest_gap_s, result.demanded_s) == (2, 3 * HOUR, 2 * HOUR, 12 * HOUR)
    assert (result.availability, result.mean_recovery_s, result.first_gap_s) == (0.75, 2 * HOUR, 5 * HOUR)


def test_the_requirement_goes_by_the_targets_that_are_demanded():
    targets = [{"x": 0, "y": 0, "hours": "00:00-12:00"}, {"x": 500, "y": 0, "hours": "06:00-18:00"}]
    stop = {"coverage": 0.5, "when": "all_dead", "horizon": DAY}
    result = run(site([(1, 0)], targets, sensors__battery=DAY, policy__round=HOUR, stop=stop))
    assert (result.covered_s, result.gap_s, result.censored) == (12 * HOUR, 6 * HOUR, True)


def test_mains_at_night_is_a_steady_state_only_without_gaps():
    scenario = stacked(1, **NIGHTS | {"sensors__battery": "mains"})
    assert (run(scenario).end_reason, run(scenario).censored) == ("steady_state", True)
    with pytest.raises(dsnsim.InputError, match=r"Add stop\.horizon"):
        dsnsim.simulate(scenario.with_values({"policy.wake_delay": 5}))


@pytest.mark.parametrize(
    ("maintenance", "expected"),
    [
        ({"every": 150}, (2, 2, 300)),  # flat from 100 to 150, 250 to 300 and 400 on
        ({"every": 60, "replace_below": 0.5}, (7, 7, 450)),
        ({"every": 60, "replace_below": 0.4}, (7, 3, 390)),  # 40 J is not below 0.4, so each lasts 100 s of 120
        ({"delay": 25}, (3, 3, 375)),
        ({"delay": 0}, (4, 4, 450)),
    ],
)
def test_visits_and_call_outs(maintenance, expected):
    result = run(stacked(1, maintenance=maintenance, stop__horizon=450))
    assert (result.visits, result.batteries_replaced, result.covered_s) == expected
    assert result.energy_j == result.covered_s and result.censored and result.sensors_replaced == 0


def test_a_visit_that_waits_after_a_switch_holds_up_no_other():
    class TriesTheWeakOne:
        def solve(self, problem, rng):
            return dsnsim.Cover([1 if problem.time_s == 10 and problem.usable[1] else 0])

    sensors = [{"x": 1, "y": 0, "battery (J)": battery} for battery in (100, 2)]
    values = {"maintenance": {"delay": 0}, "switching__wake_energy": 5, "failures": scripted(("s1", 15))}
    events = run(site(sensors, stop__horizon=30, **values), TriesTheWeakOne()).events
    assert events.loc[events["kind"] == "depleted", "time_s"].tolist() == [10]
    assert events.loc[events["kind"] == "visit", "time_s"].tolist() == [15]


def test_a_waking_sensor_that_the_table_leaves_out_is_no_standby():
    sensors = [{"id": name, "x": 0, "y": 0} for name in "ab"]
    values = {"maintenance": {"delay": 0}, "policy__wake_delay": 3, "failures": scripted(("b", 5))}
    result = run(table([("a", "t", "north", 1)], sensors, stop__horizon=30, **values), "all-on")
    assert by_sensor(result, "idle_s")["b"] == (3,)


def test_one_call_out_serves_later_deaths_and_replaces_what_failed():
    failures = scripted(("s1", 10), ("s2", 30), ("s3", 35, 100))
    result = run(stacked(3, maintenance={"delay": 40}, failures=failures, stop__horizon=80), "all-on")
    assert (result.visits, result.sensors_replaced, result.batteries_replaced, result.gap_s) == (1, 2, 0, 15)
    assert by_sensor(result, "failed_s", "charge_left_j") == {"s1": (40, 70), "s2": (20, 70), "s3": (45, 65)}
    assert (result.first_death_s, result.half_death_s, result.last_death_s) == (10, 30, None)


def test_a_power_cut_outlasts_a_replacement():
    result = run(stacked(1, maintenance={"every": 50}, failures=scripted(("s1", 10), ("s1", 40, 30)), stop__horizon=90))
    assert rows_of(result, "s1") == [(0, 10, "active"), (10, 70, "failed"), (70, 90, "active")]


def test_a_replaced_sensor_is_new():
    """With so steep a wear-out, an old one would fail again at once."""
    failures = [{"kind": "weibull", "shape": 100, "scale": 100}]
    result = run(stacked(1, power__active=0, maintenance={"delay": 10}, failures=failures, stop__horizon=1050))
    times = result.events.query("kind == 'failed'")["time_s"]
    assert len(times) == 9 and np.diff(times) == pytest.approx(110, abs=8) and len(set(np.diff(times))) == 8


def test_availability_under_call_outs_is_the_closed_form():
    failures = [{"kind": "exponential", "mean": 30}]
    values = {"power__active": 0, "policy__round": 1e5, "stop__horizon": 40_000}
    assert dsnsim.simulate(
        stacked(1, maintenance={"delay": 10}, failures=failures, **values)
    ).availability == pytest.approx(0.75, abs=0.02)


def test_every_solver_meets_the_same_failures_between_visits(tmp_path):
    (tmp_path / "curve.csv").write_text("time,alive\n0,1\n900,0\n")
    failures = [{"kind": "weibull", "shape": 2, "scale": 600}, {"kind": "survival", "file": tmp_path / "curve.csv"}]
    failures.append({"kind": "exponential", "mean": 800, "repair": 40})
    scenario = field(failures=failures, maintenance={"every": 250}, stop={"when": "all_dead", "horizon": 1200})
    first, second = (run(scenario, solver).events.query("kind == 'failed'") for solver in ("greedy", "all-on"))
    assert (
        first[["time_s", "sensor"]].values.tolist() == second[["time_s", "sensor"]].values.tolist() and len(first) > 80
    )


@pytest.fixture(scope="module")
def everything():
    """By night 1.25 W; by day 0.125 W in and nothing out. It starts at dusk with 18 hours' worth of a watt."""
    values = NIGHTS | {"sensors__battery": 18 * HOUR, "start": "2026-03-01T18:00:00", "stop__horizon": 3 * DAY}
    harvest = {"kind": "cycle", "power": 0.125, "sunrise": 12 * HOUR, "restart": 0.5}
    loads = [{"state": "active", "every": 8, "energy": 2}]
    scenario = behind_a_mast(**values, harvest=harvest, power__loads=loads, maintenance={"every": 42 * HOUR})
    return run(scenario.with_values({"devices.mast.loads": []}))


def test_all_of_it_together(everything):
    # 3 Wh is left at dawn and 4.5 at dusk, which lasts 3.6 h. A visit at noon finds 0.75 Wh; the third night is whole.
    hours = np.array([everything.covered_s, everything.demanded_s, everything.lifetime_s]) / HOUR
    assert hours == pytest.approx([27.6, 36, 60]) and (everything.visits, everything.batteries_replaced) == (1, 1)
    camera, mast = (np.array(row) / HOUR for row in by_sensor(everything, "energy_j", "harvested_j").values())
    assert camera == pytest.approx([1.25 * 27.6, 1.5 + 0.75 + 1.5]) and mast == pytest.approx([3 * 27.6, 0])


@pytest.mark.parametrize(
    "edit",
    [
        {"maintenance.every": 40 * HOUR},
        {"maintenance.replace_below": 0.01},
        {"maintenance": {"delay": HOUR}},
        {"maintenance": None},
        {"start": "2026-03-01T17:00:00"},
    ],
)
def test_the_audit_catches_an_edited_rule(everything, tmp_path, edit):
    everything.save(tmp_path / "run")
    assert dsnsim.verify(tmp_path / "run") == []
    (tmp_path / "run" / "scenario.toml").write_text(dsnsim.load(tmp_path / "run" / "scenario.toml", edit).to_toml())
    assert verify_run(dsnsim.load_result(tmp_path / "run"), repeat=False)


def test_the_audit_catches_any_edit_of_the_sensor_summary(everything):
    for name, column in everything.sensor_summary.items():
        edited = everything.sensor_summary.copy()
        edited.loc[0, name] = np.nan_to_num(column[0]) + 1 if column.dtype.kind in "fi" else "other"
        assert dsnsim.verify(dataclasses.replace(everything, sensor_summary=edited)), name


def test_a_run_of_format_1_gets_its_sensor_summary():
    old = dsnsim.load_result(ROOT / "tests" / "stored" / "format-1" / "run")
    assert old.sensor_summary["energy_j"].sum() == pytest.approx(old.energy_j)
    assert old.sensor_summary["charge_left_j"].sum() == pytest.approx(old.trace["energy_left_j"].iloc[-1])
