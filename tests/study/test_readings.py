"""Each mean, share and curve of a study is what a reader would take it for."""

import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure

import dsnsim
from dsnsim.report.gallery import study_gallery
from dsnsim.study import prose
from tests.helpers import ROOT, field, scripted, site, stacked
from tests.study.made_up import cut, ran, row_of, study_of


def compared(scenario, solvers=None, runs=1, **more):
    return dsnsim.compare(scenario, solvers, runs=runs, jobs=1, **more)


def notes_of(study):
    return " ".join(prose.reading_notes(study))


def drawn(study, name):
    plot = next(plot for plot in study_gallery(study) if plot.name == name)
    return plot.draw(Figure().add_subplot())


def at(study, time_s, column):
    return study.traces[column][np.searchsorted(study.traces["time_s"], time_s, side="right") - 1]


@pytest.fixture(scope="module")
def seldom_covered():
    return compared(field(1, 1, sensors__fov=360, sensors__directions=1, power__active=4), runs=8)


def test_a_run_of_no_length_has_no_power_and_no_share_of_its_ceiling(seldom_covered):
    row = seldom_covered.comparison.iloc[0]
    assert 0 < row["never_covered"] < 8
    assert row[["mean_pc_w", "mean_draw_w", "mean_active", "ceiling_share"]].tolist() == pytest.approx([4, 4, 1, 1])


def test_a_run_of_no_length_is_uncovered_but_lowers_no_curve_of_power(seldom_covered):
    covering = 1 - seldom_covered.comparison["never_covered"][0] / 8
    assert [at(seldom_covered, 1, name) for name in ("pc_w", "covered_share")] == pytest.approx([4, covering])


@pytest.fixture(scope="module")
def with_tail():
    """All awake, it lasts 100 s. Taking turns it lasts 190 s, and the far sensor sleeps on until 1,000 s."""
    scenario = site([(1, 0), (1, 0), (500, 0)], power__sleep=0.1, stop__when="all_dead", policy__round=1e4)
    return compared(scenario, ["greedy", "all-on"])


def test_a_sleeping_tail_is_no_part_of_a_mean(with_tail):
    assert with_tail.runs["end_s"].tolist() == pytest.approx([1000, 100])
    means = with_tail.comparison[["mean_pc_w", "mean_active"]].to_numpy()
    assert means == pytest.approx(np.array([[(100 + 100 + 19) / 190, 1], [3, 3]]))


def test_availability_is_a_share_of_one_span_that_the_table_names(with_tail):
    assert with_tail.comparison["availability"].tolist() == pytest.approx([1, 100 / 190])
    assert "Available over 190 s" in with_tail.to_markdown()


def test_a_life_before_a_long_tail_is_traced_as_finely(with_tail):
    assert (with_tail.traces.query("solver == 'greedy'")["time_s"] <= 190).sum() >= 120


def test_a_short_life_does_not_win_by_availability_for_want_of_a_horizon():
    study = study_of("availability", brief=[ran(10), ran(10)], long=[ran(200, covered_s=180), ran(100)])
    assert study.comparison["mean"].tolist() == pytest.approx([0.05, 0.7])


def test_the_points_of_a_sweep_share_the_span():
    study = compared(stacked(1), vary={"sensors.battery": [30, 120]}, metric="availability")
    assert study.comparison[["mean", "availability_span_s"]].to_numpy().tolist() == [[0.25, 120], [1, 120]]


def test_beside_another_metric_availability_is_of_the_horizon_too():
    assert row_of(study_of("lifetime", 100, a=[ran(20), cut(100)]), "a")["availability"] == pytest.approx(0.6)


def test_no_curve_moves_because_a_run_has_ended():
    study = compared(stacked(2, failures=[{"kind": "exponential", "mean": 90}]), ["all-on"], runs=12)
    assert study.traces["runs"].nunique() > 3
    assert (study.traces[["energy_left_j", "living_energy_j", "living", "pc_w"]].diff().max() < 1e-4).all()


def test_the_charge_of_a_failed_sensor_is_told_from_that_of_the_living():
    study = compared(stacked(2, failures=scripted(("s2", 30)), policy__round=1e4), ["all-on"])
    traces = study.traces.dropna(subset="living")
    times, has_failed = traces["time_s"], traces["time_s"] >= 30
    assert traces["stranded_energy_j"].tolist() == pytest.approx((70 * has_failed).tolist())
    assert traces["living_energy_j"].tolist() == pytest.approx(((100 - times) * (2 - has_failed)).tolist(), abs=1e-4)
    assert drawn(study, "energy").get_ylabel() == "Energy in living sensors (J)"


def test_energy_does_not_rise_ahead_of_a_visit():
    study = compared(stacked(1, maintenance={"every": 80, "replace_below": 0.5}, stop__horizon=119, policy__round=1e4))
    assert [at(study, time_s, "energy_left_j") for time_s in (60, 90)] == pytest.approx([40, 90], abs=1.1)


def test_the_whole_draw_is_plotted_where_it_is_not_pc():
    scenario = stacked(1, power__active=0, sensors__self_discharge=0.5)
    study = compared(scenario, vary={"policy.round": [1e9, 2e9]})
    draw_w = 100 / study.runs["lifetime_s"][0]
    assert study.comparison["mean_draw_w"].tolist() == pytest.approx([draw_w] * 2)
    for name in ("power-0", "power-policy.round"):
        assert drawn(study, name).lines[0].get_ydata()[0] == pytest.approx(1000 * draw_w)  # in mW


class Quitter:
    def solve(self, problem, rng):
        return dsnsim.Cover([0] if problem.alive[0] else [])


def test_who_gave_up_is_counted_and_named():
    study = compared(stacked(2, policy__round=1e4), ["greedy", Quitter], runs=2)
    assert study.comparison["gave_up"].tolist() == [0, 2]
    assert "Gave up" in study.to_latex()
    assert "still existed: Quitter in 2 of 2 runs." in notes_of(study)
    assert "Quitter gave up" in prose.sentences(study)[0]


def test_clean_runs_prove_no_certainty_where_sensors_can_fail():
    def low(**values):
        return compared(stacked(1, stop__horizon=20, **values), runs=5, metric="availability").comparison["low"][0]

    assert low(failures=[{"kind": "exponential", "mean": 1e12}]) == pytest.approx(0.025 ** (1 / 5))
    assert low() == 1


def test_ties_prove_no_equality_where_there_is_chance():
    study = study_of("availability", 100, True, a=[cut(100)] * 10, b=[cut(100)] * 10)
    assert row_of(study, "b")["difference_high"] == pytest.approx(1 - 0.025 ** (1 / 10))
    assert "does not prove them equal" in prose.sentences(study)[0]


@pytest.mark.parametrize("metric", ["availability", "covered"])
def test_a_share_short_of_all_never_reads_as_100(metric):
    study = study_of(metric, 1e6, True, a=[cut(1e6), cut(1e6), cut(1e6, covered_s=1e6 - 30)])
    assert "99.999" in study.to_markdown()


def test_a_study_of_format_2_keeps_its_figures_and_says_how_they_fall_short(tmp_path):
    study = dsnsim.load_result(shutil.copytree(ROOT / "tests" / "stored" / "format-2" / "study", tmp_path / "old"))
    assert "An earlier release stored these figures" in notes_of(study)
