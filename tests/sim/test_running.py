"""A network that is already running: its ages, and its dead."""

import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dsnsim
from dsnsim.core.errors import InputError
from dsnsim.core.units import DAY_S, YEAR_S
from dsnsim.problem.setup import build_setup
from dsnsim.problem.wear import Hazard, Wear
from dsnsim.scenario.builder import build_site
from dsnsim.scenario.keys.failures import Weibull
from dsnsim.scenario.site.series import SurvivalCurve
from dsnsim.sim.failures import CurveSource, HazardSource
from tests.helpers import site

CURVE = SurvivalCurve(np.array([0.0, 10, 20, 40]), np.array([1, 0.9, 0.3, 0.1]))
WEAR_OUT = [{"kind": "weibull", "shape": 3, "scale": "8 yr"}]


def streams(*branch):
    return np.random.default_rng([5, *map(int, branch)])


def running(header, cells, column="age", **values):
    rows = [{"x": 1, "y": 0, header: cell} for cell in cells]
    return site(rows, sensors__columns={column: header}, **values)


def sound(scenario, folder, solver=None):
    result = dsnsim.simulate(scenario, solver)
    result.save(folder, force=True)
    assert dsnsim.verify(folder) == []
    return result


@pytest.mark.parametrize(("shape", "age"), [(3, 0.75), (0.5, 2), (3, 30), (8, 1000), (100, 20), (1, 5)])
def test_an_age_conditions_a_weibull_life(shape, age):
    """S(a + t) / S(a) at each life is the very chance that the same draw stands for in a new unit."""
    keys = Weibull(shape=shape, scale=1)
    new, old = (HazardSource(keys, np.full(20, float(each)), streams).earliest_deaths_s(20) for each in (0, age))
    with localcontext(prec=200):
        gathered = [
            float((Decimal(age) + Decimal(life)) ** Decimal(shape) - Decimal(age) ** Decimal(shape)) for life in old
        ]
    assert gathered == pytest.approx(new**shape, rel=1e-9)


@pytest.mark.parametrize("age", [0.5, 1e4])
def test_being_active_hastens_an_old_unit_by_its_factor(age):
    source = HazardSource(Weibull(shape=4, scale=1, active_factor=3), np.array([age]), streams)
    at_rest = source.next_s()
    source.observe(at_rest / 2, np.array([0]), np.array([True]), np.array([False]))
    hazard = [(Decimal(age) + Decimal(time)) ** 4 for time in (0, at_rest / 2, source.next_s(), at_rest)]
    assert float(hazard[1] - hazard[0] + 3 * (hazard[2] - hazard[1])) == pytest.approx(float(hazard[3] - hazard[0]))


def test_an_age_conditions_a_measured_curve():
    lives = CurveSource(CURVE, np.full(20_000, 15.0), streams).earliest_deaths_s(20_000)
    assert [(lives > time).mean() for time in (0, 5, 15, 99)] == pytest.approx([1, 0.5, 1 / 3, 1 / 6], abs=0.012)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.floats(0, 35), min_size=1, max_size=4), st.sampled_from([0.5, 1, 3]))
def test_no_unit_outlasts_the_best_survival(ages, shape):
    wear, times = Wear((Hazard(shape, 20, 2),), (CURVE,), tuple(sorted(ages))), np.linspace(0, 50, 11)
    chances = np.array([wear.survival(age, age + times, [1]) for age in ages])
    assert (chances <= wear.best_survival(times) * (1 + 1e-9)).all()
    assert len(ages) > 1 or chances[0] == pytest.approx(wear.best_survival(times))


def test_policies_and_the_expected_ceiling_know_the_ages(tmp_path):
    values = {"failures": WEAR_OUT, "sensors__battery": "mains", "policy__round": "1 yr", "stop__horizon": "30 yr"}
    problem = build_setup(running("age", ["6 years", "0"], **values)).fresh_problem()
    assert problem.age_s.tolist() == [6 * YEAR_S, 0]
    assert problem.survival(2 * YEAR_S) == pytest.approx([math.exp(0.75**3 - 1), math.exp(-(0.25**3))])
    values["sensors__battery"] = 20 * YEAR_S
    old, new = (sound(running("age (yr)", [age], **values), tmp_path).summary for age in (6, 0))
    assert old["lifetime_s"] < new["lifetime_s"]
    assert old["expected_ceiling_s"] < 0.7 * new["expected_ceiling_s"]
    assert any("one draw" in note for note in old["notes"])


def test_a_replacement_is_new(tmp_path):
    class Watcher:
        def solve(self, problem, rng):
            seen.append((problem.time_s, problem.age_s[0]))
            return dsnsim.Cover(np.flatnonzero(problem.usable))

    seen, failures = [], [{"kind": "weibull", "shape": 50, "scale": 100}]
    values = {"failures": failures, "maintenance__delay": 5, "stop__horizon": 60, "sensors__battery": 1000}
    result = sound(running("age (s)", [200], **values), tmp_path, Watcher())
    assert result.events["kind"].tolist().count("failed") == 1
    assert seen[0] == (0, 200)
    assert seen[-1] == pytest.approx((50, 45))


@pytest.mark.parametrize(
    ("header", "cell", "years"),
    [
        ("age (years)", 6, 6),
        ("Age [y]", 6.5, 6.5),
        ("age_months", 18, 1.5),
        ("AgeYears", 2, 2),
        ("age in days", 730.5, 2),
        ("age", "6 Yrs", 6),
        ("age", "6y", 6),
        ("age", "1,5 years", 1.5),
        ("age (d)", "2 years, 3 months", 2.25),
        ("installed", "2024-01-01", 731 * DAY_S / YEAR_S),
        ("installed", "31.12.2025", DAY_S / YEAR_S),
        ("age", 2 * YEAR_S, 2),
    ],
)
def test_ages_as_people_write_them(header, cell, years):
    built = build_site(running(header, [cell, None], start="2026-01-01", failures=WEAR_OUT))
    assert built.sensors.age_s == pytest.approx([years * YEAR_S, 0])
    assert any("start as new: s2" in note for note in built.notes)
    assert any("read as seconds" in note for note in built.notes) == (cell == 2 * YEAR_S)


@pytest.mark.parametrize(
    ("header", "cells", "complaint"),
    [
        ("age", ["1 yr", "old"], "not a number"),
        ("age", ["1 yr", "unknown"], "Write one"),
        ("age", ["1 yr", "-2 yr"], "out of range"),
        ("age", ["1 yr", "6 m"], "is a length"),
        ("age", [2, 6], "with no unit"),
        ("install year", [1, 2019], "If that is a date"),
        ("installed", ["2020-01-01", "2027-01-01"], "after the start"),
        ("installed", ["2020-01-01", "2020-13-45"], "not a sure date"),
        ("status", ["ok", "unknown"], "not a known one"),
    ],
)
def test_a_bad_cell_names_its_row(header, cells, complaint):
    column = "status" if header == "status" else "age"
    with pytest.raises(InputError, match=f"line 3: .*{complaint}"):
        build_site(running(header, cells, column, start="2026-01-01", failures=WEAR_OUT))


@pytest.mark.parametrize("delimiter", ["\t", ", ", ";"])
def test_a_named_header_may_hold_spaces(tmp_path, delimiter):
    (file := tmp_path / "units.csv").write_text("x|y|age (years)\n1|0|6\n".replace("|", delimiter))
    scenario = site([(0, 0)], sensors__file=str(file), sensors__columns={"age": "age (years)"})
    assert build_site(scenario).sensors.age_s.tolist() == [6 * YEAR_S]


@pytest.mark.parametrize(("header", "age_s"), [("Years in service", 3 * YEAR_S), ("days_old", 3 * DAY_S)])
def test_a_header_may_lead_with_its_unit(header, age_s):
    assert build_site(running(header, [3])).sensors.age_s.tolist() == [age_s]
    notes = " ".join(build_site(site([{"x": 1, "y": 0, header: 3, "SoC": 40}])).notes)
    assert f'columns.age = "{header}"' in notes and 'columns.gauge = "SoC"' in notes


@pytest.mark.parametrize(("gauge", "battery_j"), [("25%", 400), ("100%", 100)])
def test_size_says_that_a_larger_battery_keeps_its_gauge(gauge, battery_j):
    found = dsnsim.size(running("gauge", [gauge], "gauge"), "sensors.battery", [50, 800], "100 s", jobs=1)
    assert found.value == pytest.approx(battery_j, rel=1e-4)
    assert any("share of charge" in note for note in found.notes) == (battery_j > 100)


def test_what_changes_nothing_gets_a_note(tmp_path):
    notes = " ".join(build_site(site([{"x": 1, "y": 0, "Age (years)": 6, "Status": "dead"}])).notes)
    assert 'columns.age = "Age (years)"' in notes and 'columns.status = "Status"' in notes
    memoryless = running("age", ["6 yr"], failures=[{"kind": "exponential", "mean": 50}])
    assert any("change no chance" in note for note in build_site(memoryless).notes)
    (tmp_path / "curve.csv").write_text("time,alive\n0,1\n10,0\n")
    with pytest.raises(InputError, match=r"line 2: s1 works at an age of 20 s"):
        build_site(running("age (s)", [20], failures=[{"kind": "survival", "file": str(tmp_path / "curve.csv")}]))
    with pytest.raises(InputError, match="start must say"):
        build_site(running("installed", ["2020-01-01"]))


@pytest.mark.parametrize(
    ("header", "cells"), [("state", ["Out of service", "OK"]), ("dead", ["yes", 0]), ("up", [0, 1])]
)
def test_statuses_as_people_write_them(header, cells):
    assert build_site(running(header, cells, "status")).sensors.is_dead.tolist() == [True, False]


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"stop__when": "first_death"},
        {"stop__when": "all_dead"},
        {"harvest": {"kind": "constant", "power": 0.1}, "stop__horizon": 400},
        {"targets": None, "network": {"base_station": [0, 0], "range": 5}},
    ],
)
def test_a_dead_unit_is_as_good_as_absent(tmp_path, values):
    rows = [{"id": name, "x": 1, "y": 0, "status": "ok", "reading": 0.6 + 0.1 * n} for n, name in enumerate("abc")]
    dead = [
        {"id": name, "x": 1, "y": 0, "status": "failed", "battery": each}
        for name, each in zip("de", (9, "mains"), strict=True)
    ]
    values = values | {"sensors__columns": {"status": "status", "gauge": "reading"}, "sensors__usable": 0.5}
    found, without = sound(site(dead + rows, **values), tmp_path), dsnsim.simulate(site(rows, **values))
    for name in ("lifetime_s", "covered_s", "ceiling_s", "first_death_s", "half_death_s", "last_death_s", "energy_j"):
        assert found.summary[name] == pytest.approx(without.summary[name]), name
    assert found.sensor_summary["death_cause"].tolist()[:2] == ["already_dead"] * 2
    assert set(found.states["state"][found.states["sensor"].isin(["d", "e"])]) == {"failed"}


@pytest.mark.parametrize(("crew", "covered_s"), [({"delay": 0}, 90), ({"delay": 20}, 70), ({"every": 30}, 60)])
def test_a_visit_replaces_a_dead_unit(tmp_path, crew, covered_s):
    result = sound(running("status", ["dead"], "status", maintenance=crew, stop__horizon=90), tmp_path)
    assert (result.covered_s, result.summary["sensors_replaced"]) == (covered_s, 1)
    assert result.summary["first_death_s"] is None


def test_a_harvest_that_only_a_dead_unit_gets_is_none(tmp_path):
    rows = [{"x": 1, "y": 0, "status": status, "harvest_factor": n} for n, status in enumerate(("ok", "dead"))]
    values = {"harvest": {"kind": "constant", "power": 5}, "stop__horizon": 400}
    result = sound(site(rows, sensors__columns={"status": "status"}, **values), tmp_path)
    assert (result.lifetime_s, result.ceiling_s, result.summary["harvested_j"]) == pytest.approx((100, 100, 0))


def test_verify_sees_another_age_or_status(tmp_path):
    rows = [{"x": 1, "y": 0, "age (s)": 50, "status": status} for status in ("ok", "dead")]
    failures = [{"kind": "weibull", "shape": 3, "scale": 60}]
    sound(site(rows, sensors__columns={"age": "age (s)", "status": "status"}, failures=failures), tmp_path)
    saved = (table := tmp_path / "sensors.csv").read_text()
    for edited in (saved.replace("50.0,ok", "40.0,ok"), saved.replace(",ok", ",dead")):
        table.write_text(edited)
        assert any("events:" in problem for problem in dsnsim.verify(tmp_path))


def test_no_process_recharges_a_dead_unit_on_mains(tmp_path):
    class Charger:
        def live(self, world):
            yield world.env.timeout(5)
            world.recharge(0, 50)

    rows = [{"x": 1, "y": 0, "battery": "mains", "status": "dead"}, {"x": 1, "y": 0, "battery": 100, "status": "ok"}]
    scenario = site(rows, sensors__columns={"status": "status"}, stop__horizon=20).with_models(processes=[Charger()])
    assert sound(scenario, tmp_path / "run").summary["recharges"] == 0
