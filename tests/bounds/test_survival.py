"""The ceiling on the mean under failures: closed forms, dynamic programming and simulated means."""

import itertools
import math
from functools import cache

import numpy as np
import pytest
from scipy.special import erfi

import dsnsim
from dsnsim.bounds.ceiling import ceiling_of
from dsnsim.problem.setup import build_setup
from dsnsim.results.result import headline_of
from dsnsim.solvers.catalogue import BUILT_IN
from tests.helpers import every_cover, field, fresh, scripted, stacked
from tests.solvers.mixed_sites import equipped, with_hours


def exponential(mean, **keys):
    return {"kind": "exponential", "mean": mean, **keys}


def expected_s(scenario):
    return ceiling_of(build_setup(scenario)).expected_s


def is_just_above(found, exact):
    return exact <= found <= exact * 1.001


@pytest.mark.parametrize(
    ("failures", "mean"),
    [
        ([exponential(200)], 200),
        ([exponential(1e-3)], 1e-3),
        ([exponential(300), {"kind": "weibull", "shape": 1, "scale": 600}], 200),
        ([exponential(200), exponential(5, repair=1)], 200),
        ([exponential(100, active_factor=0.5)], 200),
    ],
)
def test_a_constant_hazard_gives_a_logarithm(failures, mean):
    assert is_just_above(expected_s(stacked(4, failures=failures)), mean * math.log1p(400 / mean))


def test_weibull_of_shape_two():
    found = expected_s(stacked(4, failures=[{"kind": "weibull", "shape": 2, "scale": 300}]))
    assert is_just_above(300 * math.sqrt(math.pi) / 2 * erfi(found / 300), 400)


def test_a_straight_survival_curve(tmp_path):
    (tmp_path / "curve.csv").write_text("time,alive\n0,1\n500,0\n")
    failures = [{"kind": "survival", "file": str(tmp_path / "curve.csv")}]
    assert is_just_above(expected_s(stacked(4, failures=failures)), -500 * math.expm1(-400 / 500))


def test_sleep_and_failures_add_up():
    sleep = {"power__idle": 0.1, "power__sleep": 0.1}
    both, time_s = expected_s(stacked(9, failures=[exponential(900)], **sleep)), np.linspace(0, 1, 100_000)
    counted = both * np.mean(np.exp(both * time_s / 900) / (1 - both * time_s / 1000))
    assert counted == pytest.approx(9 * -1000 * math.log(0.9), rel=1e-3)  # each sensor's 100 s, counted


def test_a_higher_hazard_while_active_shortens_each_battery():
    stock_s = 4 * 50 * -math.expm1(-100 / 50)
    found = expected_s(stacked(4, failures=[exponential(200, active_factor=5)]))
    assert is_just_above(found, 200 * math.log1p(stock_s / 200))


def test_sensors_fail_through_the_hours_that_are_not_demanded():
    setup = build_setup(stacked(4, sensors__battery=1e6, failures=[exponential(1e6)]))
    halves = ceiling_of(with_hours(setup, [0, 12], [[1], [0]], [0])).expected_s
    assert 5e5 * math.log1p(8) < halves < 1.03 * 5e5 * math.log1p(8)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"failures": [exponential(50, repair=5)]},
        {"failures": [exponential(50, active_factor=0)]},
        {"failures": scripted(("s1", 5))},
        {"failures": [exponential(50)], "maintenance": {"every": 500}, "stop__horizon": 1000},
    ],
)
def test_it_is_the_plain_ceiling_where_the_argument_fails(keys):
    ceiling = ceiling_of(build_setup(stacked(3, **keys)))
    assert ceiling.expected_s == ceiling.seconds > 0


def test_mains_that_can_cover_leave_none():
    assert ceiling_of(equipped(stacked(2, failures=[exponential(50)]), [0])).expected_s is None


def best_mean_s(scenario, mean_s, factor, step_s=50):
    """Of any policy that picks a cover at each step, knowing who has failed. A failure ends its step's cover."""
    problem = fresh(scenario)
    covers = {frozenset(problem.option_sensor[options].tolist()) for options in every_cover(problem)}

    @cache
    def best(steps_left):
        living, values = [sensor for sensor, left in enumerate(steps_left) if left], [0.0]
        for cover in (cover for cover in covers if cover <= set(living)):
            rate = len(cover) * factor / mean_s
            value = -math.expm1(-rate * step_s) / rate
            for fates in itertools.product((0, 1), repeat=len(living)):
                after, chance = list(steps_left), 1.0
                for sensor, survives in zip(living, fates, strict=True):
                    lasts = math.exp(-step_s / mean_s * (factor if sensor in cover else 1))
                    after[sensor] = (after[sensor] - (sensor in cover)) * survives
                    chance *= lasts if survives else 1 - lasts
                value += chance * best(tuple(after))
            values.append(value)
        return max(values)

    return best((100 // step_s,) * len(problem.usable))


@pytest.mark.parametrize(("demand", "factor"), [(1, 1), (2, 1), (1, 4), (2, 0.3)])
def test_it_is_never_below_the_optimum_of_a_tiny_case(demand, factor):
    shares = []
    for seed in range(6):
        keys = {"sensors__range": 150, "sensors__directions": 2, "sensors__fov": 180, "power__sleep": 0}
        failures = [exponential(1000, active_factor=factor)]
        scenario = field(4, 2, seed=seed, targets__demand=demand, failures=failures, **keys)
        shares.append(best_mean_s(scenario, 1000, factor) / expected_s(scenario))
    assert 0.8 < max(shares) <= 1


@pytest.mark.parametrize(
    ("solver", "failure"),
    [
        ("greedy", exponential(900, active_factor=4)),
        ("local-search", {"kind": "weibull", "shape": 0.7, "scale": 600}),
        ("planner", exponential(600)),
    ],
)
def test_a_mean_stays_below_it_though_single_runs_pass_it(solver, failure):
    scenario = stacked(6, failures=[failure], power__idle=0.02, power__sleep=0.02, policy__round=100)
    runs = [dsnsim.simulate(scenario.with_values({"seed": seed}), solver) for seed in range(40)]
    covered_s, ceiling_s = np.array([run.covered_s for run in runs]), runs[0].expected_ceiling_s
    assert 0.75 * ceiling_s < covered_s.mean() < ceiling_s < covered_s.max()


@pytest.mark.parametrize("solver", BUILT_IN)
@pytest.mark.slow
def test_no_solvers_mean_passes_it(solver):
    scenario = stacked(
        5,
        failures=[exponential(500)],
        sensors__directions="free" if solver in ("sdd-iga", "sga") else 1,
        policy__round=100,
    )
    runs = [dsnsim.simulate(scenario.with_values({"seed": seed}), solver) for seed in range(20)]
    covered_s = np.array([run.covered_s for run in runs])
    assert covered_s.mean() - 2 * covered_s.std(ddof=1) / 20**0.5 < runs[0].expected_ceiling_s < runs[0].ceiling_s


def test_runs_and_bound_report_it_and_verify_checks_it():
    scenario = stacked(4, failures=[exponential(200)])
    result, found = dsnsim.simulate(scenario), dsnsim.bound(scenario)
    assert is_just_above(found.to_dict()["expected_ceiling_s"], 200 * math.log(3)) and "average" in found.explanation
    assert "Expected ceiling" in dict(headline_of(result).rows) and dsnsim.verify(result) == []
    result.summary["expected_ceiling_s"] *= 0.99
    assert "expected_ceiling_s is wrong" in dsnsim.verify(result)[0]


def test_a_study_sets_the_mean_against_the_mean_expected_ceiling():
    scenario = stacked(4, sensors__charge_spread=0.5, failures=[exponential(200)])
    study = dsnsim.compare(scenario, runs=4, jobs=1)
    share = study.runs["covered_s"].sum() / study.runs["expected_ceiling_s"].sum()
    assert study.comparison["expected_ceiling_share"][0] == pytest.approx(share)
    assert "Of expected ceiling" in study.to_markdown() and f"{share:.1%}" in study.to_markdown()
    assert "expected_ceiling_share" not in dsnsim.compare(stacked(4), runs=1, jobs=1).comparison
    cut = dsnsim.compare(scenario.with_values({"stop.horizon": 20}), runs=2, jobs=1)
    assert cut.comparison["expected_ceiling_share"].isna().all()
