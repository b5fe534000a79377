import numpy as np
import pytest
from scipy import stats

import dsnsim
from dsnsim.study.statistics import kaplan_meier, mean_interval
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
