import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from PIL import Image

import dsnsim
from dsnsim.report import field_map, replay_data
from dsnsim.study.curves import Curve
from dsnsim.study.traces import trace_bands
from tests.helpers import field, site, stacked, table
from tests.study.made_up import ran, study_of


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def study():
    scenario = field(failures=[{"kind": "exponential", "mean": 600}])
    return dsnsim.compare(
        scenario, {"$x_1$": "greedy", "_b": "all-on"}, runs=3, vary={"failures.0.mean": ["5 min", 1200]}, jobs=1
    )


def test_run_plots_draw_the_trace_in_human_units(ax):
    result = dsnsim.simulate(stacked(1, sensors__battery=36_000, power__active=2, policy__round=1e6))
    assert dsnsim.plots.energy(result, ax) is ax
    assert (ax.lines[0].get_xydata().tolist(), ax.get_xlabel(), ax.get_ylabel()) == (
        [[0, 10], [5, 0]],
        "Time (h)",
        "Energy left (Wh)",
    )


def test_a_wedge_points_the_way_of_its_heading(ax):
    dsnsim.plots.field(dsnsim.simulate(site([(0, 0)], [(5, 0)], sensors__directions=4)), ax)
    (wedge,) = next(c for c in ax.collections if isinstance(c, PatchCollection)).get_paths()
    assert wedge.contains_point((5, 1)) and not wedge.contains_point((1, 5))


def test_a_policy_keeps_its_colour_and_its_name(study):
    plots = [
        dsnsim.plots.survival(study, Figure().add_subplot()),
        dsnsim.plots.over_time(study, "living", Figure().add_subplot()),
    ]
    plots += [
        plot(study, "failures.0.mean", Figure().add_subplot())
        for plot in (dsnsim.plots.sweep, dsnsim.plots.failure_rate)
    ]
    legends = {
        tuple(
            (text.get_text(), mpl.colors.to_hex(line.get_color()))
            for text, line in zip(ax.get_legend().texts, ax.get_legend().legend_handles, strict=True)
        )
        for ax in plots
    }
    assert legends == {((r"\$x_1\$", "#0072b2"), ("_b", "#d55e00"))}
    assert plots[2].lines[0].get_xdata().tolist() == [5, 20] and plots[3].lines[0].get_xdata().tolist() == [0.05, 0.2]


def test_a_studys_report_and_figures(study, tmp_path):
    page = dsnsim.write_report(study, tmp_path, formats=["png", "svg"]).read_text()
    assert "less than $x_1$" in page and page.count("<img") == len(list(tmp_path.glob("plots/*=*.svg"))) + 3
    assert Image.open(tmp_path / "plots" / "survival-0.png").width == 3.5 * 300
    assert "$x_1$" in study._repr_html_()


@pytest.mark.parametrize(
    "scenario",
    [lambda: field(2, 9), lambda: table([("a", "t")]), lambda: field(targets__grid=5)],
    ids=["never", "table", "area"],
)
def test_every_kind_of_run_gets_a_report(tmp_path, scenario):
    result = dsnsim.simulate(scenario())
    assert "Lifetime:" in dsnsim.write_report(result, tmp_path).read_text() and "Why it ended" in result._repr_html_()
    assert {"power", "states", "coverage", "energy"} <= {path.stem for path in tmp_path.glob("plots/*.png")}


def test_the_animation_has_its_frames(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(field_map, "_GIF_FRAMES", 4)
    dsnsim.simulate(field()).save("run")
    assert cli("report", "run", "--gif")[0] == 0 and Image.open(tmp_path / "run" / "replay.gif").n_frames == 4


def test_a_large_run_is_thinned_and_says_so(monkeypatch):
    monkeypatch.setattr(replay_data, "_MOST_ROWS", 60)
    result = dsnsim.simulate(field(policy__round=5))
    data, notices = replay_data.replay_data(result)
    assert len(data["times"]) < len(result.trace) / 4 and data["times"][-1] == result.end_s and "thinned" in notices[0]


def test_coverage_over_time_counts_a_lost_network_as_uncovered(ax):
    scenario = stacked(1, failures=[{"kind": "exponential", "mean": 80}])
    study = dsnsim.compare(scenario, runs=10, jobs=1)
    times, shares = dsnsim.plots.over_time(study, "covered_share", ax).lines[0].get_data()
    assert list(shares) == pytest.approx([100 * (study.runs["lifetime_s"] > time).mean() for time in times])
    assert len(set(shares)) > 3 and min(shares) == 0


def test_a_steady_state_stays_covered_and_a_cut_run_is_unknown():
    def coverage(*rows, end_reason):
        return Curve(
            np.array([(time_s, 1, share, 1, 0, 0, 1, 0, 1) for time_s, share in rows], np.float32).tobytes(), end_reason
        )

    lost = coverage((0, 1), (10, 0.5), end_reason="coverage_lost")
    curves = {
        "steady": [lost, coverage((0, 1), end_reason="steady_state")],
        "cut": [lost, coverage((0, 1), (20, 1), end_reason="round_limit")],
        "long": [coverage((0, 1), (50, 1), end_reason="horizon")],
    }
    at_50_s = [band["covered_share"].iloc[-1] for band in trace_bands(curves, 0)]
    assert at_50_s == pytest.approx([0.5, np.nan, 1], nan_ok=True)


def test_nothing_is_drawn_past_the_cut_of_a_solvers_last_run(ax):
    study = dsnsim.compare(stacked(3, stop__when="first_death"), ["all-on", "local-search"], runs=1, jobs=1)
    times, living = dsnsim.plots.over_time(study, "living", ax).lines[0].get_data()
    assert set(living[times < 100]) == {3} and times[np.isnan(living)][0] == pytest.approx(100, rel=1e-5)


def test_the_differences_plot_shows_each_pair_and_their_interval(ax):
    study = study_of(a=[ran(10), ran(20), ran(30)], b=[ran(11), ran(22), ran(33)])
    dsnsim.plots.differences(study, ax)
    assert ax.collections[0].get_offsets()[:, 0].tolist() == [1, 2, 3]
    assert ax.lines[1].get_xdata() == pytest.approx([2 - 4.302653 / 3**0.5, 2 + 4.302653 / 3**0.5])


def test_every_plot_follows_the_metric_and_names_its_key():
    scenario = stacked(3, failures=[{"kind": "exponential", "mean": 1e9}])
    study = dsnsim.compare(
        scenario, ["all-on", "local-search"], runs=2, vary={"failures.0.mean": [1e9, 2e9]}, metric="first_death", jobs=1
    )
    plots = dsnsim.plots
    for plot in (plots.ranking, plots.differences):
        assert plot(study, Figure().add_subplot()).get_xlabel().startswith("First death")
    assert plots.survival(study, Figure().add_subplot()).lines[1].get_xdata().tolist() == [0, 280]
    for plot, words in ((plots.sweep, "Mean time to failure (d)"), (plots.failure_rate, "Failure rate (1/d)")):
        ax = plot(study, "failures.0.mean", Figure().add_subplot())
        assert (ax.get_xlabel(), ax.get_ylabel(), ax.lines[1].get_ydata()[0]) == (words, "First death (s)", 280)
    assert plots.sweep(study, "failures.0.mean", Figure().add_subplot(), "lifetime_s").lines[1].get_ydata()[0] == 300
