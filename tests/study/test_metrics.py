"""Studies rank by the right measure, and read each kind of ending rightly."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dsnsim
from dsnsim.scenario.keys.metrics import MEASURES
from dsnsim.study import prose
from tests.helpers import field, scripted, stacked
from tests.study.made_up import cut, endless, ran, row_of, study_of


def test_gaps_are_not_counted_as_service():
    # Three batteries of 100 s. Waiting, each starts a round of 400 s, so the last ends at 900 s.
    study = dsnsim.compare(
        stacked(3, policy__round=400), runs=2, vary={"policy.on_failure": ["resolve", "wait"]}, jobs=1
    )
    figures = study.comparison[["mean", "covered_s", "lifetime_s", "blind_s"]].to_numpy().tolist()
    assert study.metric == "covered" and figures == [[300, 300, 300, 0], [300, 300, 900, 600]]
    assert "Blind in gaps, s" in study.to_markdown() and "| 900 | 600 |" in study.to_markdown()
    assert "gaps" in prose.reading_notes(study)[0]


def test_runs_that_stop_at_the_first_death_are_ranked_by_it():
    # All awake, each lasts 100 s. Taking turns of 10 s, the first is empty after its tenth, at 28 × 10 s.
    study = dsnsim.compare(stacked(3, stop__when="first_death"), ["all-on", "local-search"], runs=2, jobs=1)
    assert study.comparison[["metric", "mean"]].to_numpy().tolist() == [["first_death_s", 100], ["first_death_s", 280]]
    assert "has its first death 180 s later than all-on" in prose.sentences(study)[0]


def test_a_harvesting_network_that_is_lost_early_is_not_always_available():
    scenario = stacked(1, harvest={"kind": "constant", "power": 2}, stop__horizon=400, failures=scripted(("s1", 100)))
    study = dsnsim.compare(scenario, runs=2, jobs=1)
    assert (study.metric, study.comparison["mean"][0]) == ("availability", 0.25)


def test_one_metric_serves_every_point():
    study = dsnsim.compare(stacked(2), runs=1, vary={"stop.when": ["coverage_lost", "first_death"]}, jobs=1)
    assert set(study.comparison["metric"]) == {"first_death_s"}


def test_another_metric_ranks_the_same_runs_anew(cli, tmp_path):
    command = ("compare", "campus", "--runs", 1, "--jobs", 1, "--no-plots", "-o", "out")
    assert "Ranked by" in cli(*command)[1]
    timings = (tmp_path / "out" / "timings.csv").read_bytes()
    printed = json.loads(cli(*command, "--metric", "first_death", "--json")[1])
    study = dsnsim.load_result("out")
    assert printed["metric"] == study.metric == "first_death" and "as asked" in printed["explanation"]
    assert printed["comparison"][0]["mean"] == pytest.approx(study.runs["first_death_s"][0])
    assert (tmp_path / "out" / "timings.csv").read_bytes() == timings


def test_a_metric_that_cannot_be_used_is_not_passed_over():
    with pytest.raises(dsnsim.InputError, match="metric"):
        dsnsim.compare(field(), metric="longest")
    with pytest.raises(dsnsim.InputError, match="single covers"):
        dsnsim.compare(field(), mode="solve", metric="covered")
    assert "not used" in dsnsim.compare(field(study={"metric": "covered"}), mode="solve", runs=1).notes[0]


def test_one_short_censored_run_does_not_cut_the_others():
    study = study_of(a=[cut(10, "round_limit"), ran(100), ran(300)], b=[ran(50), ran(60), ran(400)])
    assert study.comparison["mean"].tolist() == pytest.approx([200, 170])
    assert set(study.comparison["restricted_to_s"]) == {400} and "(400 s)" in prose.reading_notes(study)[1]


def test_no_mean_reaches_past_what_is_known_of_a_solver():
    study = study_of(a=[ran(20), cut(50, "first_death")], b=[ran(40), ran(500)])
    assert study.comparison["mean"].tolist() == [35, 45] and "known of a" in prose.reading_notes(study)[-1]


def test_one_ending_among_early_cuts_proves_nothing():
    early = [cut(time_s, "first_death") for time_s in range(1, 12)]
    study = study_of(a=[*early, ran(100)], b=[*early, ran(130)])
    assert row_of(study, "b")["difference"] == pytest.approx(30)
    assert row_of(study, "b")[["low", "difference_low", "p_value"]].isna().all()
    assert "too many were cut short" in prose.sentences(study)[0]


@pytest.mark.parametrize(("metric", "right"), [("lifetime", [10, 100, 100]), ("covered", [10, 70, 100])])
def test_a_run_that_is_blind_at_the_horizon_gains_nothing_from_the_survivors(metric, right):
    study = study_of(metric, 100, whole=[cut(100)] * 3, blind=[cut(10, end_s=100), cut(100, covered_s=70), cut(100)])
    figures = row_of(study, "blind")[["mean", "restricted_to_s", "difference"]].tolist()
    assert figures == pytest.approx([sum(right) / 3, 100, sum(right) / 3 - 100])


@pytest.mark.parametrize("metric", ["lifetime", "covered", "first_gap", "last_death"])
def test_an_endless_life_outlasts_every_other(metric):
    lost = [ran(time_s, first_gap_s=time_s, last_death_s=time_s) for time_s in (30, 50)]
    study = study_of(metric, mortal=lost, lucky=[endless(), lost[1]])
    assert study.comparison["mean"].tolist() == [40, 75] and set(study.comparison["restricted_to_s"]) == {100}
    lucky = row_of(study, "lucky")
    assert lucky[["endless", "never_covered", "availability", "lifetime_s"]].tolist() == [1, 0, 0.75, math.inf]


def test_a_steady_state_from_the_start_is_endless():
    study = dsnsim.compare(stacked(2, power__active=0), runs=2, jobs=1)
    row = study.comparison.iloc[0]
    assert row["mean"] == row["restricted_to_s"] > 0 and (row["endless"], row["mean_active"]) == (2, 1)


def test_a_death_that_was_not_seen_is_censored_and_not_missing():
    runs = [ran(50, half_death_s=10), ran(20), ran(50, half_death_s=40)]
    row = row_of(study_of("half_death", a=runs), "a")
    assert (row["mean"], row["metric_censored"]) == pytest.approx((10 + 30 * 2 / 3, 1))


@pytest.mark.parametrize("metric", sorted(set(MEASURES) - {"active", "delivered"}))
@pytest.mark.parametrize("never", [ran(0, ceiling_s=0), cut(0, end_s=80, ceiling_s=0)], ids=["lost", "cut"])
def test_a_deployment_that_never_covered_halves_the_times_but_not_the_rates(metric, never):
    events = dict.fromkeys(("first_gap_s", "first_death_s", "half_death_s", "last_death_s"), 80)
    row = row_of(study_of(metric, a=[never, ran(80, ceiling_share=1, mean_pc_w=6, **events)]), "a")
    assert row["mean"] == (0.5 if metric == "availability" else 40)
    assert row[["lifetime_s", "covered_s", "availability"]].tolist() == [40, 40, 0.5]
    assert row[["ceiling_share", "mean_pc_w"]].tolist() == [1, 6]
    assert (row["never_covered"], row["censored"]) == (1, 0)


def test_misses_are_shown_where_runs_count_them():
    counted, absent = study_of(a=[ran(9, misses=3), ran(9, misses=0)]), study_of(a=[ran(9), ran(9)])
    assert row_of(counted, "a")["misses"] == 1.5 and "Misses per run" in counted.to_markdown()
    assert math.isnan(row_of(absent, "a")["misses"]) and "Misses" not in absent.to_markdown()


TIMES = st.integers(0, 99)
RUNS = st.one_of(
    st.builds(ran, TIMES),
    st.builds(cut, TIMES, st.just("first_death")),
    st.builds(cut, TIMES, end_s=st.just(99)),
    st.builds(endless, TIMES),
    st.just(ran(math.nan, None, None, error="broke")),
)


@given(
    st.lists(st.tuples(RUNS, RUNS), min_size=1, max_size=8),
    st.sampled_from(sorted(set(MEASURES) - {"active", "delivered"})),
)
def test_any_mix_of_endings_gives_figures_that_agree(pairs, metric):
    a, b = zip(*pairs, strict=True)
    study, swapped = study_of(metric, a=a, b=b), study_of(metric, b=b[::-1], a=a[::-1])
    table = study.comparison
    assert table["mean"].notna().tolist() == (table["runs"] > 0).tolist()
    assert not (table["mean"] < 0).any() and not (table["mean"] > table["restricted_to_s"] + 1e-9).any()
    assert table["difference"][1] == pytest.approx(-swapped.comparison["difference"][1], nan_ok=True)
    if not table["errors"].any():
        assert table["difference"][1] == pytest.approx(table["mean"][1] - table["mean"][0], abs=1e-6)
    words = " ".join([study.to_markdown(), study.to_latex(), *prose.sentences(study), *prose.reading_notes(study)])
    assert not {"nan", "inf", "-inf"} & set(words.replace("(", " ").replace(")", " ").split())
