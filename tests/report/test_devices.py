"""Devices, mains, working hours and visits in a run's plots and in its page's data."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import dsnsim
from dsnsim.report import replay_data
from dsnsim.report.devices import device_kinds, device_table
from dsnsim.results.result import site_of
from tests.helpers import scripted, site, stacked, table

HOUR, DAY = 3600, 86_400


@pytest.fixture
def ax():
    return Figure().add_subplot()


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().texts]


@pytest.fixture(scope="module")
def mixed():
    """s1 runs out at 5 h and gets a battery at 8 h; s2 fails at 3 h and is replaced. s3, on mains, covers."""
    sensors = [{"x": x, "y": x, "device": name} for x, name in enumerate(("$cam$", "$cam$", "mast"), 1)]
    values = {"sensors__battery": 5 * HOUR, "policy__round": DAY, "stop": {"when": "all_dead", "horizon": 10 * HOUR}}
    devices = {"$cam$": {}, "mast": {"battery": "mains"}}
    failures = scripted(("s2", 3 * HOUR))
    scenario = site(sensors, devices=devices, failures=failures, maintenance={"every": 8 * HOUR}, **values)
    return dsnsim.simulate(scenario, "all-on")


def test_the_map_of_deaths_gives_each_its_place_time_and_cause(mixed, ax):
    assert dsnsim.plots.deaths(mixed, ax) is ax
    assert legend_of(ax) == ["ran out", "failed: scripted", "survived", "mains"]
    assert [dots.get_offsets().tolist() for dots in ax.collections] == [[[1, 1]], [[2, 2]], [[3, 3]], [[3, 3]]]
    assert [dots.get_array().tolist() for dots in ax.collections[:2]] == [[5], [3]]
    assert ax.figure.axes[1].get_xlabel() == "Time of first death (h)"


@pytest.mark.parametrize(
    ("scenario", "has_map"),
    [(lambda: stacked(1), True), (lambda: stacked(1, stop__horizon=5), False), (lambda: table([("a", "t")]), False)],
    ids=["died", "none died", "no positions"],
)
def test_only_deaths_with_places_get_a_map(tmp_path, scenario, has_map):
    page = dsnsim.write_report(dsnsim.simulate(scenario()), tmp_path).read_text()
    assert (tmp_path / "plots" / "deaths.png").exists() == ("Who dies when" in page) == has_map


def test_the_table_of_devices(mixed):
    assert [list(row.values()) for row in device_table(mixed)] == [
        ["$cam$", "2", "8 Wh", "2", "1", "1"],
        ["mast", "1", "10 Wh", "0", "0", "0"],
    ]


def test_the_field_names_the_devices(mixed, ax):
    assert legend_of(dsnsim.plots.field(mixed, ax))[-3:] == ["mains", r"\$cam\$", "mast"]


def test_the_rarest_of_many_kinds_share_a_badge():
    names = [*"abcdefgh", "h"]
    scenario = site([{"x": 1, "y": 0, "device": name} for name in names], devices={name: {} for name in names})
    kinds, kind_of = device_kinds(site_of(dsnsim.simulate(scenario, "all-on")).sensors)
    assert [kind.name for kind in kinds] == [*"habcd", "3 other kinds"]
    assert kind_of.tolist() == [1, 2, 3, 4, 5, 5, 5, 0, 0]


def test_the_energy_jumps_at_a_visit(mixed, ax):
    living, stranded, visits = dsnsim.plots.energy(mixed, ax).lines
    assert living.get_xydata()[-3:].tolist() == [[8, 0], [8, 10], [10, 10]] and list(visits.get_xdata()) == [8]
    assert stranded.get_xydata()[-3:].tolist() == [[8, 2], [8, 0], [10, 0]]


def test_undemanded_time_is_neither_met_nor_short(ax):
    result = dsnsim.simulate(stacked(1, targets__hours="18:00-06:00", sensors__battery=8 * HOUR, policy__round=DAY))
    hours, met = dsnsim.plots.coverage(result, ax).lines[0].get_data()
    assert list(hours[np.isnan(met)]) == [6] and "off hours" in legend_of(ax)
    by_day = dsnsim.plots.field(result, Figure().add_subplot(), 12 * HOUR)
    assert [len(dots.get_offsets()) for dots in by_day.collections[:3]] == [0, 0, 1]


def test_months_of_working_hours_are_drawn_as_daily_means(ax):
    scenario = stacked(1, targets__hours="18:00-00:00", sensors__battery=1e9, policy__round=DAY, stop__horizon=70 * DAY)
    dsnsim.plots.power(dsnsim.simulate(scenario), ax)
    assert ax.lines[0].get_ydata().tolist() == pytest.approx([0.25] * 71) and "daily means" in ax.get_xlabel()


def test_the_steps_of_the_harvest_cost_no_rows():
    harvest = {"kind": "cycle", "power": 3, "period": 2, "daylight": 1}
    result = dsnsim.simulate(stacked(40, harvest=harvest, stop__horizon=6000, policy__round=1e4), "all-on")
    data, notices = replay_data.replay_data(result)
    assert (data["times"], len(data["rows"]["state"]), notices) == ([0, 6000], 40, [])


def test_too_many_steps_are_merged_with_their_energy(monkeypatch):
    monkeypatch.setattr(replay_data, "_MOST_STEPS", 5)
    harvest = {"kind": "cycle", "power": 4, "period": 4, "daylight": 1}
    data, notices = replay_data.replay_data(dsnsim.simulate(stacked(1, harvest=harvest, stop__horizon=20)))
    assert data["harvest"] == {"times": [0, 4, 8, 12, 16], "watts": [1] * 5} and "approximate" in notices[0]
