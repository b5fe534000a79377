"""Loads that belong to whoever forwards data, and mains on a route, against hand sums."""

import pytest

import dsnsim
from tests.helpers import run, site

NETWORK = {"base_station": [0, 0], "range": 50}


def listening(state, targets, **values):
    sensors = [{"id": "router", "x": 50, "y": 0}, {"id": "leaf", "x": 100, "y": 0, "battery": 1000}]
    power = {"active": 0.5, "idle": 0.25, "sleep": 0, "loads": [{"state": state, "every": 2, "energy": 1.5}]}
    return site(sensors, targets, network=NETWORK, power=power, **values)


@pytest.mark.parametrize("solver", ["greedy", "planner", "local-search"])
@pytest.mark.parametrize(("targets", "life_s"), [([(100, 1)], 100 / 1.0), ([(100, 1), (50, 1)], 100 / 1.25)])
def test_a_router_pays_for_listening_whether_or_not_it_senses(solver, targets, life_s):
    assert run(listening("relaying", targets), solver).lifetime_s == pytest.approx(life_s)


def test_a_sensor_that_forwards_nothing_does_not_pay():
    assert run(listening("relaying", [(50, 1)])).lifetime_s == pytest.approx(100 / 0.5)


def test_listening_counts_as_the_radios_energy():
    result = run(listening("relaying", [(100, 1)]))
    assert result.sensor_summary["energy_radio_j"].tolist() == pytest.approx([75, 0])


def test_the_ceiling_counts_what_a_relay_must_pay():
    assert dsnsim.bound(listening("relaying", [(100, 1)])).ceiling_s == pytest.approx(100)


@pytest.mark.parametrize(("state", "is_noted"), [("idle", True), ("relaying", False)])
def test_a_note_points_from_an_idle_load_to_a_relaying_one(state, is_noted):
    notes = run(listening(state, [(100, 1), (50, 1)])).notes
    assert any('set its state to "relaying"' in note for note in notes) == is_noted


def test_energy_routing_prefers_a_mains_relay_to_a_battery_on_a_shorter_way():
    sensors = [
        {"id": "source", "x": 80, "y": 0, "battery": 100},
        {"id": "battery", "x": 40, "y": 0, "battery": 100},
        {"id": "mast", "x": 42, "y": 25, "battery": "mains"},
    ]
    result = run(site(sensors, [(80, 1)], network=NETWORK | {"routing": "energy"}, radio={}, stop__horizon=5), "all-on")
    assert result.states.set_index("sensor").loc["source", "next_hop"] == "mast"


def test_a_note_says_that_the_ceiling_leaves_a_watchers_load_out():
    assert any("ceiling leaves out" in note for note in run(listening("relaying", [(100, 1), (50, 1)])).notes)
