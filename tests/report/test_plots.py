import matplotlib as mpl
import pytest
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from PIL import Image

import dsnsim
from dsnsim.report import field_map, replay_data
from tests.helpers import field, site, stacked, table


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
    assert "less than $x_1$" in page and page.count("<img") == len(list(tmp_path.glob("plots/*.svg"))) == 13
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
