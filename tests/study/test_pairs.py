"""Every two solvers, and who is best."""

import json
import math
import shutil

import pandas as pd
import pytest
from scipy import stats

import dsnsim
from dsnsim.report.pages import study_page
from dsnsim.study import prose, verdict
from dsnsim.study.audit import audit_study
from dsnsim.study.digits import p_text
from dsnsim.study.verdict import who_is_best
from tests.helpers import ROOT, field
from tests.study.made_up import covers, cut, endless, lives, ran, row_of, study_of

A = (50, 61, 47, 70, 55, 66, 58, 49)
B = (61, 70, 60, 78, 67, 76, 65, 63)
C = (62, 68, 63, 74, 72, 70, 72, 55)  # about as good as B


def notes(study):
    return " ".join(verdict.notes_on_tests(study))


@pytest.mark.parametrize(("test", "reference"), [("t", stats.ttest_rel), ("wilcoxon", stats.wilcoxon)])
def test_every_pair_is_tested_and_each_table_says_its_family(test, reference):
    study = study_of(test=test, a=lives(*A), b=lives(*B), c=lives(*C))
    pairs = study.pairs
    assert pairs.iloc[:, :4].to_numpy().tolist() == [["a", "b", 0, -10.5], ["a", "c", 0, -10], ["b", "c", 0, 0.5]]
    assert pairs["p_value"].tolist() == pytest.approx([reference(*two).pvalue for two in ((A, B), (A, C), (B, C))])
    assert pairs["p_adjusted"][1] == pytest.approx(pairs["p_value"][1] * 3 / 2 * (1 + 1 / 2 + 1 / 3))
    assert pairs["better"].fillna("").tolist() == ["b", "c", ""] and set(pairs["test"]) == {test}
    assert study.comparison["p_value"][1:].tolist() == pairs["p_value"][:2].tolist()
    assert "the 2 tests against a" in notes(study) and "all 3 pairs" in notes(study)
    assert who_is_best(study).startswith("By lifetime, the best two, b and c, cannot be told apart (p = 0.")
    assert row_of(study, "a")[["mean_rank", "sd"]].tolist() == [3, pytest.approx(math.sqrt(484 / 7))]
    assert row_of(study, "a")["friedman_chi2"] == pytest.approx(12 / (8 * 3 * 4) * (24**2 + 2 * 12**2) - 3 * 8 * 4)


def test_the_best_must_beat_every_other():
    study = study_of(a=lives(*A), b=lives(*B))
    assert who_is_best(study) == "b is best by lifetime: it beats a (p < 0.001 by the paired t-test)."
    erratic = study_of(a=lives(*A), b=lives(*B), c=lives(5, 120, 9, 110, 3, 100, 8, 90))
    assert "b ranks first, but cannot be told apart from c" in who_is_best(erratic)


def test_ranks_that_go_against_the_mean_crown_nobody():
    study = study_of(test="wilcoxon", steady=lives(*range(101, 115)), lucky=lives(*[100] * 13, 9000))
    assert study.pairs["better"][0] == "steady" and "lucky has the best mean, but" in who_is_best(study)
    assert "goes by ranks" in prose.sentences(study)[0] and "could be chance" not in prose.sentences(study)[0]


@pytest.mark.parametrize(
    ("b", "said"),
    [
        (B[:5], "With 5 runs no test of ranks or signs can tell solvers apart: make 6 or more."),
        ([each * (1 + 1e-15) for each in A], "(a tie in all 8 runs)."),
        (B[:1], "b ranks first by lifetime, but that may be chance: a test needs two paired runs or more."),
    ],
)
def test_it_says_why_two_cannot_be_told_apart(b, said):
    assert who_is_best(study_of(test="wilcoxon", a=lives(*A[: len(b)]), b=lives(*b))).endswith(said)


def test_each_p_names_its_test():
    study = study_of(a=lives(*A), b=lives(*B), even=lives(*(each + 3 for each in A)), rare=lives(*A[:-1], 99))
    assert study.comparison["test"][1:].tolist() == ["t", "sign", "widened t"]
    assert "| 0.008 | 0.021 | sign test |" in study.to_markdown() and p_text(0.0497) == "< 0.05"


def test_runs_at_the_horizon_tie_and_have_no_sd():
    a, b = [*lives(10, 20, 30, 40, 50, 60), cut(100), cut(100)], [*lives(11, 22), *[cut(100)] * 6]
    study = study_of(test="wilcoxon", horizon_s=100, a=a, b=b)
    (pair,) = study.pairs.itertuples()
    sides = (
        stats.CensoredData([run["end_s"] for run in own[:n]], right=[100] * (8 - n)) for own, n in ((a, 6), (b, 2))
    )
    assert (pair.p_value, pair.log_rank_p) == pytest.approx((2 / 2**6, stats.logrank(*sides).pvalue))
    assert study.comparison["sd"].isna().all() and "ignores the pairing" in notes(study)
    assert "lifetime up to 100 s" in who_is_best(study)


def test_a_run_cut_before_the_horizon_is_not_ranked():
    solvers = {"a": lives(*A), "b": [cut(5, "first_death"), *lives(*B[1:])], "c": [*lives(*C[:-1]), endless()]}
    study = study_of("lifetime", test="wilcoxon", **solvers)
    assert (study.pairs["test"] == "wilcoxon").tolist() == [False, True, False]
    assert study.comparison["mean_rank"].isna().all() and "has no rank" in notes(study)


def test_failed_runs_are_left_out_in_pairs_and_named():
    failed = ran(math.nan, error="RuntimeError: no")
    study = study_of(a=lives(*A), b=[failed, *lives(*B[1:])], c=lives(*C), d=[failed] * 8)
    assert study.pairs["pairs"].tolist() == [7, 8, 0, 7, 0, 0] and study.pairs["p_value"].count() == 3
    assert row_of(study, "b")["mean_rank"] == pytest.approx(10 / 7) and "1 of b and 8 of d" in who_is_best(study)


def test_one_solver_has_no_pairs():
    study = study_of(a=lives(*A))
    assert study.pairs.empty and "p_adjusted" in study.pairs and not who_is_best(study) and not notes(study)


def test_fewer_sensors_are_better_unless_they_leave_demand_unmet():
    idle = covers(*[1] * 8, satisfied=False, qbi=0.4)
    study = study_of(mode="solve", b=covers(*B), a=covers(*A), idle=idle)
    assert study.pairs["better"].fillna("").tolist() == ["a", "", ""]
    assert study.comparison["mean_rank"].tolist() == [2, 1, 3]
    assert who_is_best(study).startswith("a is best by demand met") and "of the runs satisfied" in who_is_best(study)


def test_a_sweep_is_summed_up_over_its_points():
    study = study_of(vary={"sensors.count": [10, 20, 30]}, a=lives(*A, *A, *C), b=lives(*B, *B, *B))
    assert who_is_best(study) == (
        "By lifetime, b is best at 2 of 3 points (10, 20); a and b cannot be told apart at 1 of 3 points (30)."
    )


@pytest.mark.slow
def test_another_test_reruns_nothing_and_pairs_are_saved_and_audited(tmp_path, monkeypatch):
    scenario, solvers = field(failures=[{"kind": "exponential", "mean": 600}]), {"=a": "greedy", "7": "all-on"}
    first = dsnsim.compare(scenario, solvers, runs=6, out=tmp_path, jobs=1)
    again = dsnsim.compare(scenario.with_values({"study.test": "wilcoxon"}), solvers, runs=6, out=tmp_path, jobs=1)
    assert again.timings.equals(first.timings) and (first.test, again.pairs["test"][0]) == ("t", "wilcoxon")
    pd.testing.assert_frame_equal(dsnsim.load_result(tmp_path).pairs, again.pairs)
    assert not audit_study(tmp_path)[0] and who_is_best(again) in (tmp_path / "comparison.md").read_text("utf-8")
    (tmp_path / "journal.sqlite").unlink()  # so that each audit is quick
    honest = pd.read_csv(tmp_path / "pairs.csv", dtype=object)
    for column in honest:
        honest.assign(**{column: 3.5}).to_csv(tmp_path / "pairs.csv", index=False)
        assert "pairs.csv" in audit_study(tmp_path)[0][0], column


@pytest.mark.slow
def test_the_command_opens_with_who_is_best(cli, tmp_path):
    command = "compare", "campus", "--solvers", "all-on,greedy", "--runs", 7, "--jobs", 1, "--no-plots", "-o", "out"
    printed = cli(*command, "--test", "wilcoxon")[1].splitlines()
    assert printed[0].startswith("greedy is best by lifetime") and "Wilcoxon" in printed[0]
    assert max(len(line) for line in printed if line.startswith(" ")) <= 132
    assert json.loads(cli(*command, "--json")[1])["pairs"][0]["better"] == "greedy"
    page = study_page(dsnsim.load_result(tmp_path / "out"), []).decode()
    assert page.index("greedy is best") < page.index("<table")


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_older_study_gets_its_pairs_on_loading(version, tmp_path):
    study = dsnsim.load_result(
        shutil.copytree(ROOT / "tests" / "stored" / f"format-{version}" / "study", tmp_path / "s")
    )
    stored = study.comparison.dropna(subset="difference").merge(
        study.pairs, left_on=["baseline", "solver", "point"], right_on=["one", "other", "point"]
    )
    assert len(stored) and stored["difference_x"].tolist() == pytest.approx((-stored["difference_y"]).tolist())
    assert who_is_best(study) and "±" in study.to_markdown(rows="solver")


def test_the_verdict_says_where_the_table_would_decide_otherwise():
    # Each raw p against a is 2 / 2**7. Adjusted, that is 0.029 among 3 tests, and 0.077 among 6.
    a, b, c = A[:7], B[:7], C[:7]
    study = study_of(test="wilcoxon", a=lives(*a), b=lives(*b), c=lives(*c), d=lives(60, 71, 59, 79, 66, 77, 64))
    assert (row_of(study, "c")["p_adjusted"], study.pairs["p_adjusted"][1]) == pytest.approx((11 / 384, 4.9 / 64))
    assert "The table does tell c from a, as it adjusts only for the 3 tests against" in who_is_best(study)
    assert "The table" not in who_is_best(study_of(a=lives(*A), b=lives(*B), c=lives(*C)))


def test_an_error_opens_the_answer_and_names_the_users_line():
    class Fractions:
        def solve(self, problem, rng):
            problem.score([0.5] * len(problem.alive))

    study = dsnsim.compare(field(), {"Ours": Fractions, "Greedy": "greedy"}, mode="solve", runs=1, jobs=1)
    assert who_is_best(study) == "Nothing can be compared, since runs raised an error: 1 of Ours."
    assert study.runs["error"][0].endswith(f"(test_pairs.py, line {Fractions.solve.__code__.co_firstlineno + 1})")
