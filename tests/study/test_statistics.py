import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import dsnsim
from dsnsim.study.statistics import kaplan_meier, mean_interval, paired_difference, pseudo_values
from tests.helpers import field, stacked

FAILING = [{"kind": "exponential", "mean": 600}]


def test_an_interval_and_a_survival_curve_by_hand():
    assert mean_interval([1, 2, 3]) == pytest.approx((2, 2 - 4.302653 / 3**0.5, 2 + 4.302653 / 3**0.5))
    times, share = kaplan_meier([1, 2, 3, 4], [False, True, False, False])
    assert (times.tolist(), share.tolist()) == ([0, 1, 2, 3, 4], [1, 0.75, 0.75, 0.375, 0])


def test_differences_are_paired_and_corrected():
    study = dsnsim.compare(field(failures=FAILING), ["greedy", "all-on", "random"], runs=8, jobs=1)
    lifetimes, row = (
        study.runs.pivot(index="replication", columns="solver", values="lifetime_s"),
        study.comparison.iloc[1],
    )
    test = stats.ttest_rel(lifetimes["all-on"], lifetimes["greedy"])
    assert (row["difference_low"], row["difference_high"], row["p_value"]) == pytest.approx(
        (*test.confidence_interval(), test.pvalue)
    )
    assert row["p_adjusted"] == pytest.approx(row["p_value"] * 2 * (1 + 1 / 2))
    assert (study.runs.groupby("replication")[["seed", "ceiling_s"]].nunique() == 1).all().all()


def test_a_censored_run_is_not_averaged_as_if_it_had_ended():
    scenario = stacked(1, sensors__battery=1e6, failures=FAILING, stop__horizon=500, policy__round=1000)
    study = dsnsim.compare(scenario, runs=20, jobs=1)
    row = study.comparison.iloc[0]
    assert (row["metric"], row["restricted_to_s"]) == ("restricted_lifetime_s", 500) and 0 < row["censored"] < 20
    times, share = kaplan_meier(study.runs["lifetime_s"], study.runs["censored"])
    assert (
        row["mean"] == pytest.approx((np.diff(times) * share[:-1]).sum()) and "Restricted mean" in study.to_markdown()
    )


def test_fields_that_never_cover_are_counted():
    study = dsnsim.compare(field(6), runs=12, jobs=1)
    assert (
        0 < study.comparison["never_covered"][0] == (study.runs["lifetime_s"] == 0).sum()
        and "Never covered" in study.to_markdown()
    )


def test_one_solver_under_two_labels_in_single_solves():
    labels = {"eager_1": {"solver": "greedy", "alpha": 1}, "50%": {"solver": "greedy", "alpha": 0}}
    study = dsnsim.compare(
        field(40, 10, solvers=labels), list(labels), runs=5, mode="solve", vary={"targets.demand": [1, [1, 2]]}, jobs=1
    )
    assert study.runs["targets.demand"].unique().tolist() == ["1", "[1, 2]"]
    assert (study.comparison["difference"].dropna() > 0).all()
    assert r"eager\_1 &" in study.to_latex() and r"50\% &" in study.to_latex()


def area_under_scipys_curve(lives, censored, horizon):
    curve = stats.ecdf(stats.CensoredData.right_censored(lives, censored)).sf
    edges = np.unique(np.clip([0, *lives, horizon], 0, horizon))
    return (curve.evaluate(edges[:-1]) * np.diff(edges)).sum()


@given(st.lists(st.tuples(st.integers(0, 12), st.booleans()), min_size=1, max_size=15), st.integers(1, 12))
def test_pseudo_values_average_to_the_area_under_the_curve(runs, horizon):
    lives, censored = (np.array(column) for column in zip(*runs, strict=True))
    scores = pseudo_values(lives.astype(float), censored, horizon)
    assert scores.mean() == pytest.approx(area_under_scipys_curve(lives, censored, horizon))


def test_pseudo_values_have_greenwoods_variance():
    # The curve is 3/4 from 1 and 3/8 from 3, so the areas left at those times are 15/8 and 3/8.
    scores = pseudo_values(np.array([1.0, 2, 3, 9]), [False, True, False, False], 4)
    assert scores.mean() == pytest.approx(1 + 15 / 8)
    assert scores.var() / 4 == pytest.approx((15 / 8) ** 2 / (4 * 3) + (3 / 8) ** 2 / (2 * 1))


def test_intervals_hold_their_level_when_one_solver_is_cut_more_often():
    rng, horizon, caught = np.random.default_rng(5), 1.5, []
    truth = 1.5 * (1 - np.exp(-horizon / 1.5)) - (1 - np.exp(-horizon))
    for _ in range(500):
        shared = rng.exponential(2, 30)  # the least of two such lives is exponential with mean 1
        arms = []
        for mean, mean_cut in ((1.5, 2), (1, 8)):
            lives, cuts = mean * np.minimum(shared, rng.exponential(2, 30)), rng.exponential(mean_cut, 30)
            unknown = cuts < np.minimum(lives, horizon)
            arms.append((pseudo_values(np.minimum(lives, cuts), cuts < lives, horizon), 30 - unknown.sum()))
        difference = paired_difference(arms[0][0], arms[1][0], min(arms[0][1], arms[1][1]))
        caught.append(difference.low <= truth <= difference.high)
    assert 0.925 < np.mean(caught) < 0.98


@pytest.mark.parametrize("pairs", [2, 5, 6, 9])
def test_equal_differences_get_the_sign_test(pairs):
    baseline = np.arange(pairs) * 1000.1
    difference = paired_difference(baseline + 0.3, baseline)
    assert difference.p_value == pytest.approx(stats.binomtest(pairs, pairs).pvalue)
    assert difference[1:3] == pytest.approx((0.3, 0.3) if pairs > 5 else (-np.inf, np.inf))


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=2, max_size=9))
def test_an_interval_excludes_0_just_when_its_test_does(pairs):
    own, baseline = np.array(pairs, float).T
    difference, mirrored = paired_difference(own, baseline), paired_difference(baseline, own)
    assert (difference.p_value < 0.05) == (not difference.low <= 0 <= difference.high) and difference.p_value > 0
    assert (mirrored.low, mirrored.p_value) == pytest.approx((-difference.high, difference.p_value))
