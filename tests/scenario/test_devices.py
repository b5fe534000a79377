"""Devices, mains, loads and hours, from keys and columns to the site and the saved scenario."""

import dataclasses
import tomllib
from collections import Counter

import numpy as np
import pytest

import dsnsim
from dsnsim.core.errors import InputError
from dsnsim.core.units import YEAR_S
from dsnsim.scenario.builder import build_site
from dsnsim.scenario.document import is_saved_run
from dsnsim.scenario.site.arrays import FREE
from dsnsim.scenario.standalone import standalone
from tests.helpers import field, site, table

HOUR = 3600
BEACON = {"state": "active", "every": "10 min", "draw": "120 mA", "duration": "2 s"}
SUN = {"harvest": {"kind": "constant", "power": 1}, "stop__horizon": 100}


def rows(**columns):
    return [
        {"id": f"r{n}", "x": n, "y": 0} | dict(zip(columns, cells, strict=True))
        for n, cells in enumerate(zip(*columns.values(), strict=True))
    ]


def sensors_of(scenario):
    return build_site(scenario).sensors


def test_a_column_comes_before_the_device_and_that_before_the_tables():
    device = {"range": 20, "battery": 200, "active": 2, "usable": 0.5, "self_discharge": 0.1, "cost": 7, "harvest": 0.5}
    listed = rows(device=["a", "a", ""], range=[30, None, None], active=["3 W", None, None], harvest=[0, None, None])
    sensors = sensors_of(site(listed, devices={"a": device}, **SUN))
    assert sensors.device == ["a", "a", ""]
    assert sensors.range_m.tolist() == [30, 20, 10] and sensors.active_w.tolist() == [3, 2, 1]
    assert sensors.battery_j.tolist() == [200, 200, 100] and sensors.capacity_j.tolist() == [100, 100, 100]
    assert sensors.self_discharge_w * YEAR_S == pytest.approx([20, 20, 0])
    assert sensors.cost.tolist() == [7, 7, 1] and sensors.harvest_factor.tolist() == [0, 0.5, 1]


def test_charges_and_currents_go_by_each_devices_voltage():
    listed = rows(device=["own", "inherits", "", "own"], **{"idle (mA)": [10] * 4}, battery=[None, None, None, "1 Ah"])
    devices = {"own": {"voltage": 12, "battery": "2 Ah", "active": "1 A", "loads": []}, "inherits": {"voltage": 6}}
    values = {"sensors__voltage": 3, "sensors__battery": "1000 mAh", "power__active": "20 mA", "power__loads": [BEACON]}
    sensors = sensors_of(site(listed, devices=devices, **values))
    assert sensors.battery_j / HOUR == pytest.approx([24, 6, 3, 12])
    assert sensors.idle_w == pytest.approx([0.12, 0.06, 0.03, 0.12])
    assert sensors.active_w == pytest.approx([12, 6 * 0.0204, 3 * 0.0204, 12])


def test_a_devices_preset_replaces_all_three_draws():
    sensors = sensors_of(site(rows(device=["a", ""]), devices={"a": {"preset": "camera", "idle": 2}}))
    assert [draw.tolist() for draw in sensors.draws_w.values()] == [[5.268, 1], [2, 0], [0.058, 0]]


@pytest.mark.parametrize(("written", "expected"), [(None, [90, 360, 120]), (50, [50, 50, 50])])
def test_the_view_angle_follows_a_devices_directions_unless_it_is_given(written, expected):
    devices = {"four": {"directions": 4}, "free": {"directions": "free"}}
    scenario = site(rows(device=["four", "free", ""]), devices=devices, sensors__directions=3, sensors__fov=written)
    sensors = sensors_of(scenario)
    assert sensors.fov_deg.tolist() == expected and sensors.directions.tolist() == [4, FREE, 3]


def test_loads_are_averaged_and_added_to_their_state():
    loads = [BEACON, {"state": "active", "every": 100, "energy": "5 J"}, {"state": "sleep", "every": 10, "energy": 1}]
    devices = {"own": {"loads": [{"state": "idle", "every": 4, "draw": 2, "duration": 1}]}, "same": {}}
    listed = rows(device=["own", "same", ""], active=[None, None, "2 W"])
    sensors = sensors_of(site(listed, devices=devices, power__loads=loads, sensors__voltage=3))
    assert sensors.active_w == pytest.approx([1, 1.0512, 2.0512])
    assert sensors.idle_w.tolist() == [0.5, 0, 0] and sensors.sleep_w.tolist() == [0, 0.1, 0.1]


def test_mains_comes_from_a_cell_a_device_or_the_table():
    listed = rows(device=["", "a", "a", ""], battery=["Mains", None, "5 J", None])
    sensors = sensors_of(site(listed, devices={"a": {"battery": "mains"}}, sensors__self_discharge=0.1))
    assert sensors.is_mains.tolist() == [True, True, False, False]
    assert (
        sensors.battery_j.tolist()
        == sensors.capacity_j.tolist()
        == sensors.frame()["battery"].tolist()
        == [0, 0, 5, 100]
    )
    assert (sensors.self_discharge_w > 0).tolist() == [False, False, True, True]
    assert sensors_of(field(sensors__battery="mains")).is_mains.all()


def test_mains_may_stand_among_percentages():
    sensors = sensors_of(site(rows(battery=["mains", "40%"])))
    assert sensors.is_mains.tolist() == [True, False] and sensors.charge.tolist() == [1, 0.4]


@pytest.mark.parametrize(
    ("count", "shares", "expected"),
    [(30, (0.1, 0.2), (3, 6, 21)), (7, (0.5, 0.5), (4, 3, 0)), (10, (0.26, 0.04), (3, 0, 7))],
)
def test_shares_are_met_as_nearly_as_whole_sensors_allow(count, shares, expected):
    counts = Counter(sensors_of(field(count, devices={"a": {"share": shares[0]}, "b": {"share": shares[1]}})).device)
    assert (counts["a"], counts["b"], counts[""]) == expected


def test_a_device_changes_no_other_draw():
    ranges = [{"range": 20, "share": 0.5}, {"range": 30, "share": 0.5}]
    plain = field(
        40, sensors__heading="random", sensors__charge_spread=0.5, sensors__range=None, sensors__ranges=ranges
    )
    own_ranges = [{"range": 1, "share": 0.2}, {"range": 2, "share": 0.8}]
    before, after = (
        sensors_of(plain),
        sensors_of(plain.with_values({"devices.a": {"share": 0.25, "ranges": own_ranges}})),
    )
    others = np.array(after.device) == ""
    assert all(np.array_equal(getattr(before, name), getattr(after, name)) for name in ("xy", "heading_deg", "charge"))
    assert np.array_equal(before.range_m[others], after.range_m[others])
    assert Counter(after.range_m[~others].tolist()) == {1: 2, 2: 8}


def test_a_larger_share_keeps_its_sensors_and_a_larger_count_most():
    def chosen(count, share, seed=1):
        return {n for n, name in enumerate(sensors_of(field(count, devices__a__share=share, seed=seed)).device) if name}

    assert chosen(200, 0.2) < chosen(200, 0.3)
    assert len(chosen(200, 0.2) & chosen(300, 0.2)) > 30 > len(chosen(200, 0.2) & chosen(200, 0.2, seed=2))


@pytest.mark.parametrize(
    ("column", "cells", "values"),
    [
        ("device", ["Pi 4", "ESP32"], {}),
        ("active", [1, 0], {}),
        ("active", [120, 45], {}),
        ("active", ["yes", "no"], {"devices__a__share": 1}),
        ("active (h)", [3, 4], {}),
        ("sleep", ["22:00", "23:00"], {}),
        ("harvest", [0.5, 1], {}),
        ("harvest", ["2024-09-01", "2024-10-01"], SUN),
        ("harvest", [2023, 2024], SUN),
        ("harvest (kg)", [2, 3], SUN),
    ],
)
def test_a_column_that_may_mean_something_else_is_left_with_a_note(column, cells, values):
    built = build_site(site(rows(**{column: cells}), **values))
    assert any(f'"{column}" is not used. If it gives' in note for note in built.notes)
    assert built.sensors.own_columns == {} and built.sensors.active_w.tolist() == [1, 1]


def test_an_unused_column_proves_no_decimal_mark_and_may_repeat(tmp_path):
    (path := tmp_path / "s.csv").write_text("id;x;y;active;active;harvest\na;1,250;2;1;yes;1.5\n")
    assert sensors_of(site(sensors__file=path)).xy.tolist() == [[1.25, 2]]


@pytest.mark.parametrize(
    ("columns", "values"),
    [
        ({"active (mW)": [500]}, {}),
        ({"active_mA": [250]}, {"sensors__voltage": 2}),
        ({"active": ["500 mW"]}, {}),
        ({"Active Power": [0.5]}, {}),
        ({"active": [0.5], "sleep": [0]}, {}),
        ({"active": [1], "active_power": [0.5]}, {}),
        ({"active": [0.5]}, {"devices__a__share": 1}),
        ({"on": [0.5]}, {"sensors__columns": {"active": "on"}}),
    ],
)
def test_the_ways_to_give_a_draw(columns, values):
    assert sensors_of(site(rows(**columns), **values)).active_w.tolist() == [0.5]


@pytest.mark.parametrize(
    ("columns", "values", "note"),
    [
        ({"harvest": [0.5]}, SUN, '"harvest" was read as a factor'),
        ({"active": [2], "idle": [1]}, {}, '"active" was read as each sensor\'s active draw, in watts'),
        ({"active": [1]}, {"devices__a__share": 1}, "holds only 0 and 1, and was read as watts"),
        (
            {"device": ["a"], "idle": [9]},
            {"devices__a__idle": "8 mW"},
            'in watts and overrides devices.a.idle = "8 mW"',
        ),
        ({"device": [""]}, {"devices__a": {}}, "devices.a applies to no sensor"),
        ({"device": ["a"]}, {"devices__a__share": 0.5}, "devices.a.share has no effect"),
        ({"cost": [1]}, {"devices__a__share": 0.5}, "picks its rows at random"),
        ({"device": ["a"]}, {"devices__a__harvest": 2}, "and there is none"),
        ({"mains": [True]}, {}, 'write "mains" as its battery'),
        (
            {"device": ["a"]},
            {"power": None, "devices__a__active": "60 mW"},
            'power.idle is 1.473 W from the preset "camera", more than the 60 mW of devices.a.active. '
            "Set devices.a.idle and devices.a.sleep.",
        ),
        ({"active (mW)": [60]}, {"power": None}, "more than the 60 mW of the column active"),
        ({"cost": [1]}, {"power__loads": [{"state": "sleep", "every": 1, "energy": 2}]}, "sleep is 2 W with its loads"),
    ],
)
def test_notes(columns, values, note):
    assert note in "\n".join(build_site(site(rows(**columns), **values)).notes)


def test_a_relays_active_draw_is_not_questioned():
    scenario = site(rows(device=["a"]), power=None, devices__a={"range": 0, "active": 0, "sleep": 0})
    assert not any("devices.a.active" in note for note in build_site(scenario).notes)


@pytest.mark.parametrize(
    ("hours", "start", "starts_h", "is_open"),
    [
        ("18:00-06:00", None, [0, 6, 18], [1, 0, 1]),
        ("18:00 – 6:00", "2026-06-01T12:30:00", [0, 5.5, 17.5], [0, 1, 0]),
        ("6pm to 6 AM", "2026-06-01T18:00:00", [0, 12], [1, 0]),
        ("6:00-9:00, 8:00-10:00, 22:00-24:00", None, [0, 6, 10, 22], [0, 1, 0, 1]),
        ("22:00-00:00", "2026-06-01T23:00:00", [0, 1, 23], [1, 0, 1]),
    ],
)
def test_hours_are_in_the_runs_own_time(hours, start, starts_h, is_open):
    built = build_site(field(targets__grid=50, targets__hours=hours, start=start)).hours
    assert (built.start_s / HOUR).tolist() == starts_h
    assert [built.demanded(shift).tolist() for shift in built.shift] == [[bool(o)] * 4 for o in is_open]


def test_an_empty_cell_of_hours_takes_the_key():
    targets = rows(hours=["06:00-12:00", None, "0:00-24:00"])
    hours = build_site(site([(0, 0)], targets, targets__hours="12:00-18:00")).hours
    assert (hours.start_s / HOUR).tolist() == [0, 6, 12, 18]
    assert [hours.demanded(shift).tolist() for shift in hours.shift] == [[0, 0, 1], [1, 0, 1], [0, 1, 1], [0, 0, 1]]


def test_no_hours_where_all_is_always_demanded():
    assert build_site(field(targets__hours="06:00-18:00, 18:00-06:00")).hours is None
    built = build_site(site([(0, 0)], rows(hours=[8, 24])))
    assert built.hours is None and any('"hours" is not used' in note for note in built.notes)


def test_a_coverage_table_may_not_name_a_relay():
    with pytest.raises(InputError, match='line 3: sensor "r1" has a range of 0'):
        build_site(table([("r0", "t"), ("r1", "t")], rows(range=[None, 0])))


@pytest.mark.parametrize("names", [("mast", "trap"), ("NA", "=1+1;é"), ("007", "loads")])
def test_a_saved_scenario_gives_the_same_site_bit_for_bit(names, tmp_path):
    ranges = [{"range": 7, "share": 0.5}, {"range": 9, "share": 0.5}]
    devices = {
        names[0]: {"share": 0.3, "battery": "mains", "range": 0, "loads": [], "harvest": 0},
        names[1]: {"share": 0.4, "voltage": 3.7, "directions": 7, "heading": "random", "ranges": ranges, "usable": 0.7},
    }
    listed = rows(**{"active (mA)": [1 / 3, None] * 5}, harvest=[0.1, None] * 5)
    values = {"sensors__voltage": 3.3, "sensors__battery": "7 mAh", "sensors__charge_spread": 0.3, **SUN}
    values |= {"power__loads": [BEACON], "targets__hours": "1:00-2:00", "start": "2026-06-01T01:30:00"}
    scenario = site(listed, rows(hours=["5:00–7:00; 9pm-1am", None]), devices=devices, **values)
    before = build_site(scenario)
    saved = standalone(scenario, before)
    for name, content in {**saved.files, "scenario.toml": saved.to_toml().encode()}.items():
        (tmp_path / name).write_bytes(content)
    loaded = dsnsim.load(tmp_path / "scenario.toml")
    after = build_site(loaded)
    for part in ("sensors", "targets", "hours"):
        np.testing.assert_equal(dataclasses.asdict(getattr(after, part)), dataclasses.asdict(getattr(before, part)))
    assert is_saved_run(loaded) and standalone(loaded, after).files == saved.files
    assert set(after.sensors.device) == {*names, ""}


def test_a_plain_run_saves_nothing_of_these():
    saved = standalone(field(), build_site(field()))
    assert saved.files["sensors.csv"].startswith(b"id,x,y,range,fov,heading,battery,charge,cost\n")
    assert "loads" not in saved.to_toml() and "devices" not in saved.to_toml()


def test_a_varied_device_is_stored_as_it_ran():
    scenario = field(
        sensors__voltage=3, sensors__battery="1 Ah", devices={"a": {"directions": 4, "voltage": 6}, "b": {}}
    )
    varied = scenario.with_values({"devices.a.share": 0.5, "devices.a.directions": 6, "devices.a.voltage": 12})
    stored = dsnsim.load(tomllib.loads(varied.to_toml()))
    assert stored.settings == varied.settings
    assert (stored.settings.devices["a"].fov, stored.settings.devices["a"].battery) == (60, 12 * HOUR)
