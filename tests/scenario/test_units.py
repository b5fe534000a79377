import math

import pytest

import dsnsim
from dsnsim.core import units
from dsnsim.core.units import COMMON_UNITS, KINDS, quantity


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("10 ms", "s/degree", 0.01),
        ("2 J", "J/degree", 2),
        ("1 s/rad", "s/degree", math.pi / 180),
        ("50 nJ", "J/bit", 5e-8),
        ("0 dBm", "W", 0.001),
        ("20 dBm", "W", 0.1),
        ("-30 dBm", "W", 1e-6),
        ("-10 dBW", "W", 0.1),
        ("250 kbps", "bit/s", 250_000),
        ("1 kB/s", "bit/s", 8000),
    ],
)
def test_units_that_no_plain_factor_converts(text, unit, expected):
    assert quantity(text, unit) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "unit"),
    [("10 ms/deg", "s"), ("1 nJ/deg", "J/bit"), ("3 dB", ""), ("3 dB", "W"), ("5 bit", ""), ("1e9 dBm", "W")],
)
def test_angles_bits_and_decibels_are_not_plain_numbers(text, unit):
    with pytest.raises(ValueError, match="Write"):
        quantity(text, unit)


def test_the_common_units_mean_what_they_do_to_pint():
    for written in COMMON_UNITS:
        for unit in KINDS:
            ours, pints = units._conversion(written, unit), units._by_pint(written, unit)
            assert (ours and ours(1.0)) == (pints and pints(1.0)), (written, unit)


@pytest.mark.parametrize(
    ("header", "watts"),
    [
        ("power (mA)", [0, 0.06]),
        ("POWER_MA", [0, 0.06]),
        ("power (\u00b5W)", [0, 20e-6]),
        ("power [\u03bcW]", [0, 20e-6]),
        ("power（mW）", [0, 0.02]),
        ("power_uW", [0, 20e-6]),
        ("power (dBm)", [0.001, 0.1]),
    ],
)
def test_units_in_a_header(site_of, header, watts):
    harvest = site_of(trace=f"time,{header}\n0,0\n60,20\n", sensors__voltage=3).harvest
    assert harvest.power_w == pytest.approx(watts)


@pytest.mark.parametrize(("header", "joules"), [("battery (mJ)", 0.002), ("battery_mJ", 0.002), ("battery (MJ)", 2e6)])
def test_milli_and_mega(site_of, header, joules):
    assert site_of(f"id,x,y,{header}\na,0,0,2\n").sensors.battery_j == pytest.approx([joules])


def test_a_capital_m_read_as_milli_is_noted(site_of):
    assert "milli, not mega" in site_of(trace="TIME,POWER (MW)\n0,0\n60,20\n").notes[0]
    assert site_of(trace="time,power (mW)\n0,0\n60,20\n").notes == ()


@pytest.mark.parametrize(
    ("column", "key", "words"),
    [
        ("battery", "5 Wh", 'in joules and overrides sensors.battery = "5 Wh"'),
        ("battery", None, "if it is the charge left"),
        ("range", "2 km", 'in metres and overrides sensors.range = "2 km"'),
        ("fov", "1 rad", "in degrees and overrides"),
    ],
)
def test_a_bare_column_that_may_have_another_unit_is_noted(site_of, column, key, words):
    (note,) = site_of(f"id,x,y,{column}\na,0,0,64\n", **{f"sensors__{column}": key}).notes
    assert words in note


@pytest.mark.parametrize(
    ("header", "cell", "key"), [("range (m)", "64", "2 km"), ("range", "64 m", "2 km"), ("range", "64", "9 m")]
)
def test_a_column_whose_unit_is_plain_is_not(site_of, header, cell, key):
    assert site_of(f"id,x,y,{header}\na,0,0,{cell}\n", sensors__range=key).notes == ()


@pytest.mark.parametrize(("header", "sign"), [("charge", ""), ("battery (%)", ""), ("battery", "%")])
def test_percentages_are_the_charge(site_of, header, sign):
    site = site_of(f"id,x,y,{header}\na,0,0,64{sign}\nb,1,0,1{sign}\n", sensors__battery=500)
    assert site.sensors.charge == pytest.approx([0.64, 0.01]) and site.sensors.battery_j.tolist() == [500, 500]
    assert "percentage" in site.notes[0]


def test_volts_are_not_taken_for_a_percentage(site_of):
    with pytest.raises(dsnsim.InputError, match="at most 1"):
        site_of("id,x,y,charge\na,0,0,3.7\n")


@pytest.mark.parametrize(
    ("power", "starts"),
    [
        ({"active": "2 mW"}, ["power.sleep is 58 mW from the preset", "power.idle is 1.473 W from the preset"]),
        ({"active": 1}, ["power.idle is 1.473 W from the preset"]),
        ({"idle": "1 mW"}, ["power.sleep is 58 mW from the preset"]),
        ({"sleep": 58}, ["power.sleep is 58 W, more than the 5.268 W of power.active"]),
        ({"active": 1, "idle": 2, "sleep": 0}, []),
        ({"preset": "micaz"}, []),
    ],
)
def test_a_resting_draw_above_a_working_one_is_noted(site_of, power, starts):
    notes = site_of(power=power).notes
    assert len(notes) == len(starts) and all(map(str.startswith, notes, starts))
