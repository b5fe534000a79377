"""What a run says first."""

import pytest

import dsnsim
from dsnsim.results.result import headline_of
from tests.helpers import ROOT, run, scripted, site, stacked

SUN = {"kind": "cycle", "power": 1, "period": 100, "daylight": 20}


def lone(targets, **values):
    return site([(1, 0)], targets, **values)


@pytest.mark.parametrize("targets", [None, [(0, 0)]], ids=["no targets", "targets"])
def test_a_solar_node_that_is_mostly_off_leads_with_that(cli, tmp_path, targets):
    # 30 J last until 50 s. Each later dawn it is back with 3 J after 3 s, and so lives for 20 s.
    result = run(lone(targets, sensors__battery=30, harvest=SUN, stop__horizon=400))
    result.save(tmp_path / "first")
    lines = cli("run", tmp_path / "first" / "scenario.toml", "-o", "again", "--no-plots")[1].splitlines()
    assert lines[0].startswith("Availability  27.5% of the run's 400 s")
    assert lines[1] == "First outage  at 50 s; 4 gaps, the longest 80 s"
    assert headline_of(result).title.startswith("27.5% available over 400 s: 4 gaps, the first at 50 s")


def test_the_page_takes_the_headline_for_its_title(tmp_path):
    result = run(stacked(1, failures=scripted(("s1", 10, 20)), stop__horizon=80))
    page = dsnsim.write_report(result, tmp_path).read_text()
    assert "<h1>75% available over 80 s: 1 gap, at 10 s</h1>" in page
    assert "<title>75% available over 80 s: 1 gap, at 10 s" in page


def test_an_outage_from_the_very_start_is_the_first():
    result = run(stacked(1, failures=scripted(("s1", 0, 5), ("s1", 30, 10)), stop__horizon=60))
    assert dict(headline_of(result).rows)["First outage"] == "at 0 s; 2 gaps, the longest 10 s"


def test_visits_with_no_gap_say_so():
    result = run(stacked(1, maintenance={"every": 80}, stop__horizon=300))
    assert headline_of(result).title == "100% available over 300 s: no outage"


def test_a_run_that_stops_at_its_first_outage_is_not_wholly_available():
    result = run(stacked(1, harvest=SUN, failures=scripted(("s1", 50)), stop__horizon=500))
    assert headline_of(result).title == "10% available over 500 s: lost for good at 50 s"


def test_a_brief_outage_is_not_rounded_away():
    result = run(stacked(1, failures=scripted(("s1", 10, 0.001)), stop__horizon=50))
    assert headline_of(result).title.startswith("99.998% available")


@pytest.mark.parametrize(
    ("targets", "names"),
    [
        ([(0, 0)], ["Solver", "Lifetime", "Covered", "Ceiling", "Bottleneck", "Deaths", "Energy", "Work"]),
        (None, ["First death", "Half death", "Last death", "Ceiling", "Energy", "Work"]),
    ],
)
def test_the_time_after_a_life_has_ended_is_no_outage(targets, names):
    sensors = [{"x": 1, "y": 0, "battery": 100}, {"x": 90, "y": 0, "battery": 200}]
    result = run(site(sensors, targets, power__sleep=0.5, stop__when="all_dead"))
    assert result.gaps == 1
    assert [name for name, _ in headline_of(result).rows] == names


@pytest.mark.parametrize("targets", [None, [(0, 0)]], ids=["no targets", "targets"])
def test_sensors_out_of_reach_are_named(targets):
    sensors = [{"id": name, "x": x, "y": 0} for name, x in (("near", 1), ("spare", 2), ("far", 500))]
    result = run(site(sensors, targets, network={"base_station": [0, 0], "range": 50}, stop__horizon=20))
    assert dict(headline_of(result).rows)["No route"] == "far never had a route to a base station"


def test_a_sensor_whose_only_relay_never_lived_is_named_and_audited():
    sensors = [{"id": name, "x": x, "y": 0} for name, x in (("relay", 40), ("beyond", 80), ("near", -5))]
    network = {"base_station": [0, 0], "range": 50}
    result = run(site(sensors, None, network=network, failures=scripted(("relay", 0))))
    assert result.unrouted_sensors == ["beyond"]
    result.summary["unrouted_sensors"] = []
    assert any("unrouted_sensors is wrong" in problem for problem in dsnsim.verify(result))


@pytest.mark.parametrize("folder", ["format-1/run", "format-2/run", "format-2/clusters"])
def test_older_runs_have_a_headline(folder):
    result = dsnsim.load_result(ROOT / "tests" / "stored" / folder)
    assert f"{result.solves:,} solve" in dict(headline_of(result).rows)["Work"]


def test_a_bound_under_a_harvest_is_not_given_as_a_life():
    explanation = dsnsim.bound(stacked(1, sensors__battery=30, harvest=SUN, stop__horizon=400)).explanation
    assert "in all, within the horizon of 400 s. The best schedule found covers 110 s" in explanation


def test_a_solve_says_that_pc_leaves_out_the_radio(cli):
    assert "PC 0 W (without the radio)" in cli("solve", "energy-hole", "--set", "sensors.count=20")[1]
