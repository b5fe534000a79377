"""The rules of docs/model.md against hand sums, and the faults that other simulators shipped."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import dsnsim
from analysis import outside
from tests.helpers import (
    chain,
    energy_by_sensor,
    field,
    needs_outside_data,
    rows_of,
    run,
    scenarios,
    scripted,
    site,
    stacked,
    table,
)

THREE_POWERS = {"active": 5, "idle": 2, "sleep": 0.5}


def test_empty_and_tiny_batteries():
    result = run(site([{"x": 0, "y": 0, "battery": joules} for joules in (0, 0.25)]))
    assert (result.first_death_s, result.last_death_s, result.lifetime_s) == (0, 0.25, 0.25)
    assert result.trace["energy_left_j"].tolist() == [0.25, 0]


def test_a_run_with_no_drain_ends_and_says_why():
    result = run(stacked(2, power__active=0))
    assert (result.end_reason, result.censored, result.ceiling_s) == ("steady_state", True, None)
    assert "nothing could change" in result.explanation


def test_a_relay_that_fails_as_it_runs_out_dies_once():
    result = run(
        chain(
            power={"active": 1, "idle": 4, "sleep": 0},
            failures=scripted(("relay", 25)),
            stop__when="all_dead",
            stop__horizon=40,
        )
    )
    assert result.events.dropna(subset="sensor")["sensor"].tolist() == ["relay"] and result.lifetime_s == 25
    assert not ((result.states["next_hop"] == "relay") & (result.states["end_s"] > 25)).any()


def test_a_failure_inside_a_round():
    result = run(stacked(1, failures=scripted(("s1", 2.5))))
    assert (result.lifetime_s, result.first_gap_s, result.rounds, result.lost_targets) == (2.5, 2.5, 1, ["t1"])


def test_each_sensors_energy_is_the_hand_sum():
    result = run(chain(power=THREE_POWERS, stop__horizon=12))
    assert energy_by_sensor(result).to_dict() == {"source": 60, "relay": 24, "sleeper": 6}
    assert (result.energy_sensing_j, result.energy_idle_j, result.energy_sleep_j, result.mean_power_w) == (
        60,
        24,
        6,
        7.5,
    )


def test_bits_are_charged_once_to_each_sender_and_receiver():
    result = run(chain(power__active=0, radio={}, stop__horizon=1))
    assert energy_by_sensor(result).to_dict() == pytest.approx(
        {"source": 311.25e-6, "relay": 311.25e-6 + 207.5e-6, "sleeper": 0}
    )
    assert result.trace["pc_w"].max() == 0 and result.energy_radio_j == pytest.approx(830e-6)


def test_a_sleeper_runs_out():
    assert run(
        site([(99, 99)], sensors__battery=1, power__sleep="1 mW", stop__when="all_dead")
    ).last_death_s == pytest.approx(1000)


def test_a_billion_seconds_tile():
    result = run(stacked(3, sensors__battery=4e8, power__sleep=1e-3, policy__round=3.3e6, stop__horizon=1e9))
    assert (result.states["end_s"] - result.states["start_s"]).groupby(
        result.states["sensor"]
    ).sum().tolist() == pytest.approx([1e9] * 3, rel=1e-13)


def test_tenths_make_ten_rounds():
    cut, spent = (
        run(stacked(1, policy__round=0.1, stop__horizon=1)),
        run(stacked(3, policy__round=0.1, sensors__battery=1)),
    )
    assert (cut.rounds, cut.solves, cut.censored) == (10, 10, True)
    assert (spent.rounds, spent.solves, spent.lifetime_s) == (30, 31, 3)


def test_sensors_at_one_place_with_like_ids_stay_two():
    result = run(
        site([{"id": name, "x": 0, "y": 0} for name in ("007", "7")], network={"base_station": [0, 0], "range": 1})
    )
    assert result.lifetime_s == 200 and set(result.states["sensor"]) == {"007", "7"}


def test_the_exact_event_log_of_a_delayed_handover():
    result = run(
        stacked(2, failures=scripted(("s1", 20)), policy={"round": 1000, "detection_delay": 5, "wake_delay": 3})
    )
    log = [
        (20, "failed"),
        (20, "gap_starts"),
        (25, "solve"),
        (28, "gap_ends"),
        (128, "depleted"),
        (128, "gap_starts"),
        (133, "solve"),
        (133, "end"),
    ]
    assert list(result.events[["time_s", "kind"]].itertuples(index=False, name=None)) == [(0, "solve"), *log]
    assert rows_of(result, "s2") == [(0, 25, "sleep"), (25, 28, "idle"), (28, 128, "active"), (128, 133, "depleted")]
    assert (
        result.lifetime_s,
        result.covered_s,
        result.first_gap_s,
        result.gaps,
        result.longest_gap_s,
        result.mean_recovery_s,
    ) == (128, 120, 20, 2, 8, 8)


@pytest.mark.parametrize(
    ("policy", "gap"), [({}, 8), ({"standby": 1}, 5), ({"on_failure": "repair"}, 8), ({"on_failure": "wait"}, 33)]
)
def test_what_a_failure_costs_under_each_policy(policy, gap):
    values = {"round": 50, "detection_delay": 5, "wake_delay": 3} | policy
    gaps = run(stacked(4, failures=scripted(("s1", 20)), policy=values, stop__horizon=60)).events.query(
        "kind == 'gap_ends'"
    )
    assert gaps["time_s"].iloc[0] == 20 + gap


@pytest.mark.parametrize(("mode", "kept"), [("repair", True), ("resolve", False)])
def test_repair_keeps_the_survivors(mode, kept):
    scenario = table(
        [("a", "t"), ("b", "t"), ("c", "u"), ("d", "u")],
        failures=scripted(("a", 4)),
        policy__on_failure=mode,
        stop__horizon=9,
    )
    assert (rows_of(run(scenario), "c") == [(0, 9, "active")]) == kept


def test_a_sleepers_failure_brings_no_solve():
    assert run(stacked(2, failures=scripted(("s2", 4)), stop__horizon=9)).solves == 1


def test_the_solvers_word_is_not_taken():
    class NoRelays:
        def solve(self, problem, rng):
            return dsnsim.Cover([0], relays=[])

    result = run(chain(), NoRelays)
    assert result.lifetime_s == 0 and result.cover_existed is True


def test_a_cover_is_held_as_long_as_it_asks():
    class Holding:
        def solve(self, problem, rng):
            return dsnsim.Cover([0], hold_s=25 if problem.time_s == 0 else None)

    assert run(stacked(1, stop__horizon=45), Holding).events.query("kind == 'solve'")["time_s"].tolist() == [
        0,
        25,
        30,
        40,
    ]


@pytest.mark.parametrize(
    ("stop", "expected"),
    [
        ({}, (100, 100, "coverage_lost", False)),
        ({"coverage": 0.5}, (200, 200, "coverage_lost", False)),
        ({"when": "all_dead"}, (100, 200, "all_dead", False)),
        ({"when": "first_death"}, (100, 100, "first_death", False)),
        ({"when": "first_death", "coverage": 0.5}, (100, 100, "first_death", True)),
        ({"horizon": 55}, (55, 55, "horizon", True)),
        ({"when": "all_dead", "horizon": 150}, (100, 150, "horizon", False)),
    ],
)
def test_stop_rules(stop, expected):
    result = run(table([("a", "t"), ("b", "u"), ("c", "u")], stop=stop))
    assert (result.lifetime_s, result.end_s, result.end_reason, result.censored) == expected


def test_a_first_death_with_a_spare_is_censored():
    assert run(stacked(2, stop__when="first_death", policy__round=500)).censored


def test_a_network_that_never_covers_says_what_to_change():
    lonely, cut_off = run(site([(0, 0)], [(0, 1), (50, 0)])), run(chain(network__range=10))
    assert (lonely.lifetime_s, lonely.first_gap_s, lonely.lost_targets) == (0, None, ["t2"])
    assert "t2 (needs 1, can get 0)" in lonely.explanation and "sensors.range" in lonely.explanation
    assert "network.range" in cut_off.explanation


@settings(max_examples=60)
@given(scenarios())
def test_invariants_of_any_run(scenario):
    result = run(scenario)
    states, sensors = result.states, result.sensors
    initial = (sensors["battery"] * sensors["charge"]).sum()
    drawn = energy_by_sensor(result).sum() + result.events["energy_j"].sum()
    assert initial + result.harvested_j - drawn == pytest.approx(result.trace["energy_left_j"].iloc[-1], abs=1e-6)
    assert (states["start_s"] == states.groupby("sensor")["end_s"].shift().fillna(0)).all()  # so none faces two ways
    hops = states.merge(states, left_on="next_hop", right_on="sensor", suffixes=("", "_hop"))
    at_once = np.maximum(hops["start_s"], hops["start_s_hop"]) < np.minimum(hops["end_s"], hops["end_s_hop"])
    assert hops.loc[at_once, "state_hop"].isin(["active", "idle"]).all()


@settings(max_examples=15)
@given(scenarios())
def test_a_saved_scenario_repeats_its_run(tmp_path, scenario):
    result = dsnsim.simulate(scenario, "random")
    result.save(tmp_path / "run", force=True)
    for other in (dsnsim.simulate(tmp_path / "run" / "scenario.toml"), dsnsim.load_result(tmp_path / "run")):
        for name in ("states", "trace", "events", "target_coverage", "sensors", "targets"):
            pd.testing.assert_frame_equal(getattr(other, name), getattr(result, name), check_exact=True)


def test_every_solver_meets_the_same_failures():
    scenario = field(
        sensors__battery=1e6,
        failures=[{"kind": "exponential", "mean": 300, "repair": 40}],
        stop={"when": "all_dead", "horizon": 400},
    )
    first, second = (
        run(scenario, solver).events.query("kind == 'failed'")[["time_s", "sensor"]].values.tolist()
        for solver in ("random", "all-on")
    )
    assert first == second and len(first) > 20


@needs_outside_data
@pytest.mark.parametrize("solver", ["greedy", "kcover-ga", "all-on"])
def test_the_intel_lab(solver):
    result = run(
        outside.intel_lab({"failures": [{"kind": "exponential", "mean": "5 d"}], "policy.round": "1 h"}), solver
    )
    assert (len(result.sensors), len(result.targets)) == (54, 336) and result.lifetime_s >= 72_000 / 5.268 - 1e-6
