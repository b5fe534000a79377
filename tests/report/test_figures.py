"""Bands, axes of time, the points of a sweep, and what a journal asks of a figure."""

import io
import itertools
import math
import shutil
from datetime import datetime, timedelta

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

import dsnsim
from dsnsim import InputError, plots
from dsnsim.report import style
from dsnsim.report.gallery import _in_file_name, study_gallery
from dsnsim.report.time_axes import time_axis
from tests.helpers import ROOT, site, stacked
from tests.study.made_up import cut, ran, study_of

FAILURES = [{"kind": "exponential", "mean": 300}]


def new():
    return Figure().add_subplot()


def compared(scenario, solvers=None, runs=1, **more):
    return dsnsim.compare(scenario, solvers, runs=runs, jobs=1, **more)


def remarks(ax):
    return " ".join(text.get_text() for text in ax.texts).replace("\n", " ")


def drawn(ax, kind):
    return [each for each in ax.collections if isinstance(each, kind)]


def ticks(ax):
    left, right = ax.get_xlim()
    return {tick.get_text(): x for tick in ax.get_xticklabels() if left <= (x := tick.get_position()[0]) <= right}


@pytest.fixture(scope="module")
def swept():
    """With no failures, three sensors last 100 s if all are awake."""
    vary = {"failures.0.mean": ["5 min", "20 min", math.inf], "policy.round": [20, 50]}
    return compared(stacked(3, failures=FAILURES), ["all-on", "greedy"], runs=4, vary=vary)


@pytest.mark.parametrize(
    ("band", "shades", "bars", "words"),
    [("auto", 2, 0, "shaded: 10th to 90th"), ("bars", 0, 2, "bars: 10th to 90th"), (None, 0, 0, "mean of 4 runs")],
)
def test_a_band_takes_its_form_and_says_what_it_is(swept, band, shades, bars, words):
    ax = plots.over_time(swept, "living_energy_j", new(), band=band)
    assert (len(drawn(ax, PolyCollection)), len(drawn(ax, LineCollection))) == (shades, bars)
    assert words in remarks(ax) and ("percentile" in remarks(ax)) == (band is not None)


def test_bars_span_the_percentiles(swept):
    own = swept.traces.query("solver == 'greedy' and point == 0")
    segments = drawn(plots.over_time(swept, "living_energy_j", new(), band="bars"), LineCollection)[1].get_segments()
    assert len(segments) > 2
    for (x, low), (_, high) in segments:
        ends = [np.interp(x, own["time_s"], own[f"living_energy_j_{end}"]) for end in ("low", "high")]
        assert [low, high] == pytest.approx(ends)


def test_many_solvers_get_bars_and_markers_of_their_own():
    study = study_of(is_random=True, **{f"s{n}": [ran(10 + n), ran(20), ran(30 + n)] for n in range(7)})
    ax = plots.survival(study, new())
    assert not drawn(ax, PolyCollection) and [len(bars.get_segments()) for bars in drawn(ax, LineCollection)] == [1] * 7
    assert len({line.get_marker() for line in ax.lines}) == len({line.get_color() for line in ax.lines}) == 7


def test_survival_has_a_band_only_where_there_is_chance():
    ax = plots.survival(study_of("lifetime", is_random=True, a=[cut(100)] * 5), new())
    heights = drawn(ax, PolyCollection)[0].get_paths()[0].vertices[:, 1]
    assert np.isclose(heights, 100 * 0.025**0.2).any() and "ticks mark censored runs" in remarks(ax)
    sure = plots.survival(study_of(a=[ran(100)] * 5), new())
    assert not drawn(sure, PolyCollection) and "nothing is left to chance" in remarks(sure)


def test_active_sensors_are_traced(swept):
    everyone, in_turns = plots.over_time(swept, "active", new(), point=4).lines
    assert (everyone.get_ydata()[0], set(in_turns.get_ydata())) == (3, {1})


@pytest.mark.slow
def test_each_point_counts_in_its_own_rounds(swept):
    for point, rounds, unit in ((4, 5, "rounds of 20 s"), (5, 2, "rounds of 50 s")):
        ax = plots.survival(swept, new(), point, axis="rounds")
        assert (ax.lines[0].get_xdata()[-1], ax.get_xlabel()) == (pytest.approx(rounds), f"Time ({unit})")
        x, joules = plots.over_time(swept, "living_energy_j", new(), point, axis="rounds").lines[0].get_data()
        assert np.interp(rounds / 2, x, joules) == pytest.approx(150)
        assert plots.ranking(swept, new(), point, axis="rounds").lines[1].get_xdata() == pytest.approx([rounds])
    ax = plots.sweep(swept, "policy.round", new(), at={"failures.0.mean": "inf"}, axis="rounds")
    assert ax.lines[0].get_ydata() == pytest.approx([5, 2]) and "rounds differ in length" in remarks(ax)


def test_each_policy_counts_in_its_own_rounds():
    policies = {name: {"policy.solver": "all-on", "policy.round": s} for name, s in (("quick", 10), ("slow", 25))}
    study = compared(stacked(1, policies=policies), ["quick", "slow"])
    assert [line.get_xdata()[-1] for line in plots.survival(study, new(), axis="rounds").lines] == [10, 4]
    with pytest.raises(InputError, match="cannot be subtracted"):
        plots.differences(study, new(), axis="rounds")


def test_options_that_make_no_sense_are_refused(swept):
    solves = compared(stacked(1), mode="solve")
    for words, call in {
        'Use "shaded", "bars"': lambda: plots.over_time(swept, ax=new(), band="sd"),
        'Use "time", "rounds"': lambda: plots.survival(swept, new(), axis="days"),
        "no dates": lambda: plots.over_time(swept, ax=new(), axis="dates"),
        "not a time": lambda: plots.sweep(swept, "policy.round", new(), "mean_pc_w", axis="rounds"),
        "has no rounds": lambda: plots.over_time(solves, ax=new(), axis="rounds"),
        "Use plots.convergence": lambda: plots.over_time(solves, "active", new()),
        "no point 6": lambda: plots.over_time(swept, ax=new(), point=6),
    }.items():
        with pytest.raises(InputError, match=words):
            call()


@pytest.mark.slow
def test_an_older_study_finds_its_rounds_and_dates_and_says_what_it_lacks(tmp_path):
    study = dsnsim.load_result(shutil.copytree(ROOT / "tests" / "stored" / "format-2" / "study", tmp_path / "old"))
    assert plots.over_time(study, ax=new(), axis="rounds").get_xlabel() == "Time (rounds of 6 h)"
    assert plots.over_time(study, ax=new()).get_xlabel() == "Local time, from 1 Mar 2026, 12:00"
    with pytest.raises(InputError, match="An earlier release"):
        plots.over_time(study, "active", new())


def test_no_failures_stands_apart_and_is_a_rate_of_0(swept):
    ax = plots.sweep(swept, "failures.0.mean", new())
    alone, joined = ax.lines[:2]
    assert joined.get_xdata().tolist() == [5, 20] and alone.get_xydata().tolist() == [[ticks(ax)["∞"], 100]]
    assert ticks(ax)["∞"] > 20 and ax.get_title() == "Round length: 20 s"
    rates, lives = plots.failure_rate(swept, "failures.0.mean", new()).lines[0].get_data()
    assert rates.tolist() == [0, 0.05, 0.2] and lives[0] == 100


def test_a_figure_and_its_file_name_its_point_and_the_short_name_stays(swept):
    plot = next(plot for plot in study_gallery(swept) if plot.name == "survival-4")
    assert plot.file_names == ["survival-4-failures.0.mean=inf_policy.round=20", "survival-4"]
    assert plot.draw(new()).get_title() == "Mean time to failure: ∞; Round length: 20 s"


def test_a_swept_value_cannot_spoil_a_file_name():
    assert _in_file_name({"sensors.file": "../ü b\\c:*.csv", "k": [1, 2]}) == "sensors.file=.._b_c_.csv_k=_1_2_"
    assert len(_in_file_name({f"key{n}": "x" * 300 for n in range(9)})) <= 120


def test_coverage_is_left_out_only_where_it_would_repeat_survival(swept):
    assert "coverage-0" not in {plot.name for plot in study_gallery(swept)}
    ax = plots.over_time(swept, "covered_share", new())
    assert not drawn(ax, PolyCollection) and "fully covered" in remarks(ax)
    fading = compared(site([(0, 0), (500, 0), (500, 1)], [(1, 0), (501, 0)], stop__coverage=0.5))
    plot = next(plot for plot in study_gallery(fading) if plot.name == "coverage")
    assert {100, 50} <= set(plot.draw(new()).lines[0].get_ydata())


def test_a_run_with_a_start_has_dates_where_they_fall():
    result = dsnsim.simulate(stacked(1, start="2028-02-27T18:00:00", sensors__battery=4 * 86400, policy__round=43200))
    ax = plots.energy(result, new())
    assert ticks(ax) == pytest.approx({"28 Feb": 0.25, "29 Feb": 1.25, "1 Mar": 2.25, "2 Mar": 3.25})
    assert ax.lines[0].get_xdata()[-1] == 4 and ax.get_xlabel() == "Local time, from 27 Feb 2028, 18:00"
    assert plots.field(result, new(), 2.5 * 86400).get_xlabel() == "x (m), at 1 Mar 2028, 06:00"
    assert plots.deaths(result, new()).figure.axes[1].get_xlabel().startswith("Local time of death")
    assert plots.energy(result, new(), axis="time").get_xlabel() == "Time (d)"
    assert plots.energy(result, new(), axis="rounds").lines[0].get_xdata()[-1] == 8


@pytest.mark.slow
def test_a_figure_that_a_user_saves_has_no_type_3_font(swept):
    figure = plots.survival(swept).figure
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    pyplot.close(figure)
    assert b"/FontFile2" in pdf.getvalue() and b"/Type3" not in pdf.getvalue()


def laid_out(draw, size):
    with style.house_style():
        figure = style.HouseFigure(figsize=size, dpi=150, layout="constrained")
        draw(ax := figure.add_subplot())
        figure.draw_without_rendering()
    return ax


def assert_legible(ax):
    """No text leaves the page, or lies on the data or on other text."""
    left, right = ax.get_xlim()
    labels = [label for label in ax.get_xticklabels() if left <= label.get_position()[0] <= right]
    texts = [*labels, ax.xaxis.label, ax.yaxis.label, ax.title, *(text for text in ax.texts if text.get_text() != "//")]
    parts = [text for text in texts if text.get_text()] + [ax.get_legend()] * (ax.get_legend() is not None)
    boxes, page = [part.get_window_extent() for part in parts], ax.figure.bbox.padded(0.5)
    assert all(page.contains(*box.p0) and page.contains(*box.p1) for box in boxes)
    assert not any(one.overlaps(other) for one, other in itertools.combinations([*boxes, ax.bbox], 2))


@pytest.mark.slow
def test_long_names_and_two_keys_fit_a_column():
    names = [f"Our proposed adaptive swarm with {kind} repair (second version)" for kind in ("no", "full", "lazy")]
    solvers = dict.fromkeys(names, "greedy") | {"a": "all-on", "b": "all-on"}
    vary = {"failures.0.mean": [300, 3000, 30000, math.inf], "policy.on_failure": ["resolve", "repair"]}
    study = compared(stacked(3, failures=FAILURES, stop__horizon=250), solvers, runs=3, vary=vary)
    for plot in (plot for plot in study_gallery(study) if plot.name.endswith("-0")):
        ax = laid_out(plot.draw, plot.size)
        assert_legible(ax)
        assert ax.bbox.height > 150 and ax.bbox.width > 300


@pytest.mark.slow
@pytest.mark.parametrize("start", [datetime(2026, 12, 29, 6, 30), datetime(1, 1, 1), datetime(9999, 12, 1)])
def test_dates_fit_whatever_the_length_of_the_run(start):
    for end_s in np.geomspace(600, timedelta(days=40_000).total_seconds(), 16):
        ax = laid_out(lambda ax, end_s=end_s: time_axis(ax, end_s, "auto", start), style.CHART_SIZE)
        assert_legible(ax)
        assert len(ticks(ax)) >= 2
