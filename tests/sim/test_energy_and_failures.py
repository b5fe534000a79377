"""Batteries, switching, harvesting and failure sources, against hand sums and closed forms."""

import math

import numpy as np
import pytest

import dsnsim
from analysis import outside
from dsnsim.scenario.document import bundled_scenarios
from tests.helpers import chain, needs_outside_data, rows_of, run, site, stacked

FOR_EVER = {"sensors__battery": 1e12, "policy__round": 1e9}


def failure_times(result):
    return result.events.query("kind == 'failed'").set_index("sensor")["time_s"]


def within_sampling_error(values, expected):
    return abs(np.mean(values) - expected) < 3.5 * np.std(values, ddof=1) / math.sqrt(len(values))


@pytest.mark.slow
def test_the_death_times_of_the_darolt_simulator():
    network = {"base_station": [50, 175], "routing": "direct"}
    positions = np.random.RandomState(0).uniform(0, 100, (100, 2))
    scenario = site(
        positions,
        sensors__battery=0.5,
        power__active=0,
        network=network,
        radio={},
        policy__round=1,
        stop__when="all_dead",
    )
    result = run(scenario, "all-on")
    assert (result.first_death_s, result.half_death_s, result.last_death_s) == pytest.approx(
        (89.6816, 300.2422, 1085.2955), abs=1e-4
    )


@pytest.mark.parametrize("k", [1, 3])
def test_k_coverage_lasts_until_an_order_statistic(k):
    scenario = stacked(5, targets__demand=k, failures=[{"kind": "exponential", "mean": 100}], **FOR_EVER)
    lifetimes = [dsnsim.simulate(scenario, seed=seed).lifetime_s for seed in range(150)]
    assert within_sampling_error(lifetimes, sum(100 / left for left in range(k, 6)))


@pytest.mark.parametrize("factor", [1, 4])
def test_weibulls_mean(factor):
    scenario = stacked(
        1500,
        failures=[{"kind": "weibull", "shape": 2, "scale": 100, "active_factor": factor}],
        policy__on_failure="wait",
        **FOR_EVER,
    )
    assert within_sampling_error(
        failure_times(dsnsim.simulate(scenario, "all-on")), 100 / math.sqrt(factor) * math.gamma(1.5)
    )


@pytest.mark.parametrize(("sensors", "distribution"), [(1, "fixed"), (2, "exponential")])
def test_steady_availability_with_repair(sensors, distribution):
    failures = [{"kind": "exponential", "mean": 30, "repair": 10, "repair_distribution": distribution}]
    scenario = stacked(sensors, failures=failures, stop__horizon=2500, **FOR_EVER)
    assert within_sampling_error(
        [dsnsim.simulate(scenario, seed=seed).availability for seed in range(16)], 1 - 0.25**sensors
    )


def test_a_sensors_threshold_is_the_same_under_any_solver():
    """One that is active throughout fails three times as early as one that sleeps throughout."""
    scenario = site(
        [(99, 99)] * 5,
        failures=[{"kind": "exponential", "mean": 100, "active_factor": 3}],
        stop__when="all_dead",
        **FOR_EVER,
    )
    assert (failure_times(run(scenario)) / failure_times(run(scenario, "all-on"))).tolist() == pytest.approx([3] * 5)


def test_a_regional_outage_takes_its_disc_and_the_run_waits_for_recovery():
    outage = {"kind": "regional", "time": 15, "centre": [0, 0], "radius": 5, "repair": 7}
    result = run(site([(3, 4), (0, 1), (30, 0)], failures=[outage]))
    assert failure_times(result).to_dict() == {"s1": 15, "s2": 15}
    assert (result.lifetime_s, result.covered_s, result.mean_recovery_s, result.first_death_s > 22) == (
        207,
        200,
        7,
        True,
    )


def test_the_adversary_takes_the_relay_that_two_sources_need():
    sensors = [(100, 0), (50, 50), (50, 0)]
    scenario = site(
        sensors,
        sensors[:2],
        network={"base_station": [0, 0], "range": 50},
        failures=[{"kind": "adversary", "interval": 7}],
    )
    assert failure_times(run(scenario)).to_dict() == {"s3": 7}


@pytest.mark.parametrize(
    "log",
    [
        "sensor,start,end\ns1,5,8\ns1,20,\n",
        "Node;Start (min);Duration\ns1;5 s;3\ns1;20 s;\n",
        "sensor,from,to\ns1,2024-02-01T00:00:05Z,2024-02-01 00:00:08\ns1,2024-02-01 00:00:20,\n",
    ],
)
def test_an_outage_log(tmp_path, log):
    (tmp_path / "log.csv").write_text(log)
    result = run(stacked(1, failures=[{"kind": "log", "file": tmp_path / "log.csv", "start": "2024-02-01"}]))
    assert rows_of(result, "s1") == [(0, 5, "active"), (5, 8, "failed"), (8, 20, "active")]
    result.save(tmp_path / "run")
    assert dsnsim.simulate(tmp_path / "run" / "scenario.toml").states.equals(result.states)


def test_a_survival_curve_is_followed(tmp_path):
    (tmp_path / "curve.csv").write_text("time,alive (%)\n0,100\n10,100\n20,50\n40,20\n")
    scenario = stacked(
        1200,
        failures=[{"kind": "survival", "file": tmp_path / "curve.csv"}],
        policy__on_failure="wait",
        stop__horizon=99,
        **FOR_EVER,
    )
    times = failure_times(dsnsim.simulate(scenario))
    assert [(times <= time).sum() / 1200 for time in (10, 15, 20, 30, 99)] == pytest.approx(
        [0, 0.25, 0.5, 0.65, 0.8], abs=0.04
    )


@needs_outside_data
def test_the_intel_lab_under_its_own_survival_curve():
    values = {
        "failures": [outside.intel_survival()],
        "power": {"active": 1e-3, "idle": 0, "sleep": 0},
        "policy.round": "2 d",
        "stop.when": "all_dead",
    }
    assert 22 <= run(outside.intel_lab(values)).half_death_s / 86400 <= 26  # the lab's own fell to half on day 24


def test_usable_share_self_discharge_and_spread():
    leaky = run(stacked(1, sensors__usable=0.8, sensors__self_discharge=365.25 * 864))  # 1 W
    assert (leaky.lifetime_s, leaky.energy_self_discharge_j) == pytest.approx((40, 40))
    spread = run(stacked(20, sensors__charge_spread=0.5))
    assert (
        spread.sensors["charge"].between(0.5, 1).all()
        and spread.lifetime_s == pytest.approx(100 * spread.sensors["charge"].sum()) != 2000
    )


def test_reshuffling_pays_for_each_wake_up():
    every_round, never = (run(stacked(2, switching={"wake_energy": 2}, policy__round=length)) for length in (10, 1000))
    assert (never.lifetime_s, never.energy_switching_j) == (198, 2)
    assert every_round.lifetime_s == 200 - every_round.energy_switching_j < 175


def test_turning_takes_energy_and_time():
    class Turning:
        def solve(self, problem, rng):
            return dsnsim.Cover([0 if problem.time_s == 0 else 3])

    result = run(
        site([(0, 0)], sensors__directions=4, switching={"turn_energy": 0.1, "turn_time": 0.05}, stop__horizon=20),
        Turning,
    )
    assert rows_of(result, "s1") == [(0, 10, "active"), (10, 14.5, "idle"), (14.5, 20, "active")]
    assert result.energy_switching_j == pytest.approx(9)


def test_a_depleted_sensor_returns_at_its_threshold():
    result = run(stacked(1, harvest={"kind": "constant", "power": 0.5, "restart": 0.2}, stop__horizon=300))
    assert rows_of(result, "s1") == [
        (0, 200, "active"),
        (200, 240, "depleted"),
        (240, 280, "active"),
        (280, 300, "depleted"),
    ]
    assert (result.availability, result.longest_gap_s, result.harvested_j) == (0.8, 40, 150)


@pytest.mark.parametrize("kind", ["cycle", "trace"])
def test_charge_is_capped_by_day_and_runs_out_by_night(tmp_path, kind):
    (tmp_path / "sun.csv").write_text("time,power (mW)\n0,5000\n150,0\n")
    source = {"cycle": {"power": 5, "period": 300, "daylight": 150}, "trace": {"file": tmp_path / "sun.csv"}}[kind]
    result = run(stacked(1, harvest={"kind": kind, **source}, stop__horizon=600))
    assert rows_of(result, "s1") == [
        (0, 250, "active"),
        (250, 302, "depleted"),
        (302, 550, "active"),
        (550, 600, "depleted"),
    ]
    assert result.trace["energy_left_j"].max() == 100


def test_coverage_per_target():
    result = run(chain(stop={"when": "all_dead", "horizon": 400}))
    assert result.target_coverage.values.tolist() == [["t1", 100, 0.25]]


@pytest.mark.parametrize("name", sorted(bundled_scenarios().keys() - {"energy-hole"}))
@pytest.mark.slow
def test_bundled_scenarios_run(name):
    result = run(dsnsim.load(name))
    assert result.half_death_s > 600 if result.gathers_data else result.lifetime_s > 4 * 3600


def test_the_night_cameras_go_short_in_winter_alone():
    result = dsnsim.simulate("night-cameras")
    gap_days = result.events.query("kind == 'gap_starts'")["time_s"] / 86_400  # from 1 July
    assert len(gap_days) and gap_days.between(92, 243).all() and result.visits == 12


def test_the_energy_hole_opens_at_the_base():
    result = run(dsnsim.load("energy-hole"))
    away = np.hypot(*(result.sensors.set_index("id")[["x", "y"]] - 100).T.values)
    dead = result.sensors["id"].isin(result.events.query("kind == 'depleted'")["sensor"])
    assert dead[away < 28].mean() > 0.75 and dead[away > 70].mean() < 0.1


def test_endless_repairs_with_no_drain_need_a_horizon():
    with pytest.raises(dsnsim.InputError, match=r"Add stop\.horizon"):
        dsnsim.simulate(stacked(1, power__active=0, failures=[{"kind": "exponential", "mean": 5, "repair": 1}]))
