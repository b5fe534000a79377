import codecs
import tomllib

import numpy as np
import pytest

import dsnsim
from dsnsim.core.units import compass_heading, quantity
from dsnsim.scenario.builder import build_site
from dsnsim.scenario.document import bundled_scenarios
from tests.helpers import field, scripted


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("10 min", "s", 600),
        ("20 Wh", "J", 72_000),
        ("58 mW", "W", 0.058),
        ("5d", "s", 432_000),
        ("1 µs", "s", 1e-6),
        ("1.5 km", "m", 1500),
        ("90°", "degree", 90),
        ("50 nJ/bit", "J/bit", 5e-8),
        ("4 kbit/s", "bit/s", 4000),
        ("2 mJ/deg", "J/degree", 0.002),
        ("90 %", "", 0.9),
    ],
)
def test_quantities(text, unit, expected):
    assert quantity(text, unit) == pytest.approx(expected, rel=1e-12)


def test_charge_and_current_take_the_voltage():
    settings = field(sensors__battery="2500 mAh", sensors__voltage="3 V", power__active="20 mA").settings
    assert (settings.sensors.battery, settings.power.active) == pytest.approx((2.5 * 3600 * 3, 0.06))


def test_compass_words():
    assert [compass_heading(word) for word in ("N", "south-east", "WNW", "Westbound", "up")] == [
        0,
        135,
        292.5,
        270,
        None,
    ]


def test_a_preset_yields_to_a_given_power():
    power = field(power={"preset": "micaz", "sleep": 0}).settings.power
    assert (power.active, power.idle, power.sleep) == pytest.approx(((12 + 19.7 + 5) * 3e-3, (12 + 19.7) * 3e-3, 0))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"sensors__rnage": 5}, 'sensors.rnage is not a known key. Did you mean "range"'),
        ({"sensors__range": -5}, "sensors.range = -5 is too small"),
        ({"sensors__range": float("nan")}, "sensors.range = NaN is not a finite number"),
        ({"sensors__range": True}, "is not a length"),
        ({"sensors__range": "9**9**9 m"}, "unknown unit"),
        ({"sensors__battery": "2500 mAh"}, "is a charge, not an energy. Add sensors.voltage"),
        ({"sensors__fov": "5 bit"}, "sensors.fov"),
        ({"policy__round": "10 m"}, "is a length, not a time"),
        ({"policy__round": "1,5 h"}, "decimal point"),
        ({"policy__on_failure": "fix"}, '"resolve", "repair" or "wait"'),
        ({"sensors__file": "nowhere.csv"}, 'sensors.file = "nowhere.csv" is not a file'),
        ({"failures": [{"kind": "exponental", "mean": 1}]}, 'Did you mean "exponential"'),
        ({"failures": [{"kind": "exponential", "maen": 1}]}, 'failures.0.maen is not a known key. Did you mean "mean"'),
        ({"failures": scripted(("s33", 1))}, 'events.0.sensor = "s33" is an unknown sensor. Did you mean'),
        ({"harvest": {"kind": "constant", "power": 1}}, "Add stop.horizon"),
        ({"radio": {}}, r"Add \[network\]"),
        ({"field": None}, r"\[field\] is missing"),
        ({"targets__demand": [6, 1]}, "the lower first"),
        ({"solvers__gredy": {"alpha": 1}}, 'Did you mean "greedy"'),
        (
            {"solvers__gama": {"generatons": 1}},
            'solvers.gama.generatons is not a known key. Did you mean "generations"',
        ),
        ({"policy__solver": "mine.py:Mine"}, "names code, which a scenario never runs"),
    ],
)
def test_bad_input_names_the_place_and_the_way_out(values, message):
    with pytest.raises(dsnsim.InputError, match=message):
        dsnsim.solve(field(**values))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_scenarios_saved_by_windows_editors(tmp_path, encoding):
    text = "# Caméras\n" + bundled_scenarios()["campus"].read_text()
    (tmp_path / "site.toml").write_bytes(codecs.encode(text.replace("\n", "\r\n"), encoding))
    assert dsnsim.load(tmp_path / "site.toml").settings == dsnsim.load("campus").settings


@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_scenario_written_out_reads_back_the_same(name, monkeypatch):
    monkeypatch.chdir(bundled_scenarios()[name].parent)  # where its files are
    scenario = dsnsim.load(name)
    assert dsnsim.load(tomllib.loads(scenario.to_toml())).settings == scenario.settings


def test_changing_one_draw_leaves_the_others_alone():
    few, many = (build_site(field(count, targets__demand=[1, 6])) for count in (10, 20))
    assert np.array_equal(few.sensors.xy, many.sensors.xy[:10])
    assert np.array_equal(few.targets.xy, many.targets.xy) and np.array_equal(few.targets.demand, many.targets.demand)


def test_deployments_of_the_papers():
    mix = [{"range": 200, "share": 0.2}, {"range": 250, "share": 0.2}, {"range": 300, "share": 0.6}]
    built = build_site(
        field(50, sensors__range=None, sensors__ranges=mix, sensors__near_targets=7, targets__priority="random")
    )
    assert np.unique(built.sensors.range_m, return_counts=True)[1].tolist() == [10, 10, 30]
    assert np.linalg.norm(built.sensors.xy[:, None] - built.targets.xy, axis=2).min(axis=1).max() <= 7
    assert built.targets.demand == pytest.approx(2 * built.targets.priority + 0.1)
