"""Sensors with several levels: each option is charged, priced and bounded at its own draw."""

import dataclasses
import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import dsnsim
from dsnsim.jobs.check import inspect
from dsnsim.jobs.verify import verify_run
from dsnsim.models import catalogue
from dsnsim.models.battery import Rates
from dsnsim.problem.setup import build_setup
from dsnsim.report.replay_data import replay_data
from dsnsim.solvers.catalogue import BUILT_IN
from dsnsim.solvers.planning.milp import Budget, solve_exactly
from dsnsim.solvers.search.cheapest import Prices, every_demand
from dsnsim.solvers.search.local_search import LocalSearch
from tests import helpers
from tests.helpers import every_cover, fresh, rows_of, run, scripted

ONE_LEVEL_ONLY = ["mscd-ga", "sdd-iga", "sga"]


def halved(range_m):
    """A sensor can also work at half its range, for a quarter of its draw."""
    levels = [{"range": range_m / 2, "active": 0.25}, {"range": range_m, "active": 1}]
    return {"sensors__range": None, "sensors__levels": levels}


def site(*rows, **values):
    return helpers.site(*rows, **halved(10) | values)


def field(*counts, sensors__range=45, **values):
    return helpers.field(*counts, **halved(sensors__range) | values)


class Shrinks:
    """The first sensor, at its full range for 20 s and then at half of it."""

    def solve(self, problem, rng):
        own = problem.options_of(0)
        return dsnsim.Cover([own[0] if problem.time_s < 20 else own[-1]] * bool(problem.alive[0]))


def lone(**values):
    return site([(0, 0)], [(0, 3)], **values)


def test_options_are_headings_times_levels():
    problem = fresh(site([(0, 0)], [(0, 3), (0, -8)], sensors__directions=2, sensors__fov=90, sensors__heading=0))
    columns = problem.option_heading_deg, problem.option_range_m, problem.option_w, *problem.utility.toarray().T
    assert np.column_stack(columns).tolist() == [
        [0, 10, 1, 1, 0],
        [180, 10, 1, 0, 1],
        [0, 5, 0.25, 1, 0],
        [180, 5, 0.25, 0, 0],
    ]


def test_the_model_is_told_the_levels_range():
    assert fresh(lone(targets__utility="quadratic")).utility.toarray().ravel() == pytest.approx([0.91, 0.64])


@pytest.mark.parametrize("directions", [1, "free"])
def test_an_active_sensor_pays_for_its_level(directions):
    result = run(lone(sensors__directions=directions, sensors__fov=90, sensors__heading=0), Shrinks())
    assert rows_of(result, "s1", "end_s", "range_m", "power_w") == [(20, 10, 1), (340, 5, 0.25)]
    assert result.trace["pc_w"].tolist() == [1, 0.25, 0]
    assert (result.energy_sensing_j, result.energy_radio_j) == (100, 0)


def test_a_real_battery_is_asked_about_that_draw(monkeypatch):
    doubling = type("Doubling", (), {"rates": lambda self, cells: Rates(2 * cells.draw_w)})
    monkeypatch.setattr(catalogue, "battery_model", lambda scenario: doubling())
    assert run(lone(), Shrinks()).lifetime_s == 20 + 60 / 0.5


def test_a_saved_run_keeps_its_ranges(tmp_path):
    run(lone(), Shrinks()).save(tmp_path / "run")
    assert not verify_run(dsnsim.load_result(tmp_path / "run"), repeat=False)


def test_the_page_is_given_each_rows_range():
    assert replay_data(run(lone(), Shrinks()))[0]["rows"]["range"][:2] == [10, 5]


@pytest.mark.parametrize(
    ("ranges_m", "finding"),
    [([10, 10], "power_w is not what"), ([10, 7], "none of its sensor's levels"), ([10, np.nan], "none of its")],
)
def test_the_audit_notices_an_edited_range(ranges_m, finding):
    result = run(lone(), Shrinks())
    edited = dataclasses.replace(result, states=result.states.assign(range_m=ranges_m))
    assert finding in " ".join(verify_run(edited, repeat=False))


def test_merged_cells_give_each_level_its_own_area():
    setup = build_setup(field(4, targets__grid=5, sensors__fov=360))
    site, coverage = setup.site, setup.coverage
    distance_m = np.linalg.norm(site.sensors.xy[coverage.option_sensor, None] - site.targets.xy, axis=2)
    assert np.array_equal(
        coverage.utility.toarray()[:, coverage.target_of], distance_m <= coverage.option_range_m[:, None]
    )


@pytest.mark.parametrize("solver", ["local-search", "exact", "planner"])
def test_a_search_takes_the_short_range_where_it_is_enough(solver):
    assert run(site([(0, 3), (0, 8)]), solver).lifetime_s == pytest.approx(400 + 100)


def test_so_does_one_whose_prices_are_the_same_for_each_level():
    solution = dsnsim.solve(lone(), "exact")
    assert (solution.active["range_m"].tolist(), solution.metrics["pc_w"]) == ([5], 0.25)


def test_no_range_is_shortened_while_another_sensor_turns_to_take_over():
    class HandsOn:
        def solve(self, problem, rng):
            return dsnsim.Cover([0, 4] if problem.time_s < 10 else [2, 5])

    keys = {"sensors__directions": 2, "sensors__fov": 90, "sensors__heading": 0, "stop__horizon": 15}
    keys |= {"policy__handover": "overlap", "switching": {"turn_time": 0.01}}
    assert run(site([(0, 0), (0, 16)], [(0, 3), (0, 8)], **keys), HandsOn()).covered_s == 15


def tiny(seed, **values):
    return field(5, 3, seed=seed, sensors__range=90, sensors__directions=2, sensors__fov=200, power__sleep=0, **values)


def best_life_s(problem):
    """An LP over every cover."""
    covers = list(every_cover(problem))
    draws_w = [np.bincount(problem.option_sensor[each], problem.option_w[each], len(problem.alive)) for each in covers]
    return -linprog(-np.ones(len(covers)), np.transpose(draws_w), problem.charge_j).fun


@pytest.mark.parametrize("seed", range(4))
def test_the_planner_and_the_ceilings_close_in_on_the_enumerated_optimum(seed):
    scenario = tiny(seed, sensors__charge_spread=0.5)
    best_s, result = best_life_s(fresh(scenario)), run(scenario, "planner")
    assert result.lifetime_s == pytest.approx(best_s, rel=0.01)
    assert best_s * (1 - 1e-9) <= result.ceiling_s
    assert best_s * (1 - 1e-9) <= dsnsim.bound(scenario).ceiling_s <= 1.01 * best_s


def cardei(*levels):
    """Cardei, Wu and Lu's example, laid out in a plane."""
    sensors, targets = [(-10, 22), (10, -14), (23, 8), (-1, 7)], [(-5, 0), (17, -4), (3, 16)]
    keys = {"sensors__battery": 2, "policy__round": 1}
    return site(sensors, targets, sensors__levels=[{"range": reach, "active": draw} for reach, draw in levels], **keys)


def test_cardeis_example():
    short, long = (15, 0.5), (24, 1)
    problem = fresh(cardei(short, long))
    seen = [{*(np.flatnonzero(row) + 1).tolist()} for row in problem.utility.toarray()]
    assert seen == [{1, 3}, {3}, {1, 2}, {2}, {2, 3}, {2}, {1, 2, 3}, {1, 3}]
    covers = list(every_cover(problem))
    draws_w = [np.bincount(problem.option_sensor[each], problem.option_w[each], 4) for each in covers]
    rounds = linprog(-np.ones(len(covers)), np.transpose(draws_w), problem.charge_j, integrality=1).x.round()
    schedule = np.repeat(np.arange(len(covers)), rounds.astype(int))

    class InWholeRounds:
        def solve(self, problem, rng):
            return dsnsim.Cover(covers[schedule[int(problem.time_s)]])

    assert len(schedule) == run(cardei(short, long).with_values({"stop.horizon": 6}), InWholeRounds()).covered_s == 6
    assert run(cardei(long), "planner").lifetime_s == pytest.approx(5)
    best = run(cardei(short, long), "planner")
    assert (best.lifetime_s, dsnsim.bound(best.scenario).ceiling_s) == pytest.approx((20 / 3, 20 / 3), rel=1e-4)


def test_a_device_has_its_own_levels_or_range_and_pays_its_loads_at_its_own_voltage(tmp_path):
    devices = {
        "fixed": {"range": 7},
        "mixed": {"ranges": [{"range": 6, "share": 1}]},
        "zoom": {"levels": [{"range": 20, "active": 3}, {"range": 2, "active": 2}]},
        "volts": {"voltage": 4, "loads": [{"state": "active", "every": 2, "energy": 1}]},
    }
    levels = [{"range": 5, "active": "250 mA"}, {"range": 10, "active": "500 mA"}]
    rows = [{"x": 1, "y": 0, "device": name} for name in ("", *devices)]
    scenario = site(rows, devices=devices, sensors__levels=levels, sensors__voltage=2)
    run(scenario).save(tmp_path / "run")
    for problem in (fresh(scenario), fresh(dsnsim.load(tmp_path / "run" / "scenario.toml"))):
        assert problem.option_range_m.tolist() == [10, 5, 7, 6, 20, 2, 10, 5]
        assert problem.option_w.tolist() == [1, 0.5, 1, 1, 3, 2, 2.5, 1.5]


def test_check_says_how_long_each_level_lasts():
    levels = inspect(build_setup(lone()))["devices"][0]["levels"]
    assert [(level["range_m"], level["lasts_s"]) for level in levels] == [(10, [100, 100]), (5, [400, 400])]


def listed(*levels):
    return {"sensors__levels": [{"range": reach, "active": draw} for reach, draw in levels]}


@pytest.mark.parametrize(
    ("row", "values", "message"),
    [
        ({}, listed((5, 2), (10, 1)), "a longer range that draws less: 1 W at 10 m, against 2 W at 5 m"),
        ({}, listed((5, 1), ("500 cm", 2)), "two levels with a range of 5 m"),
        ({}, listed(), "sensors.levels = .* is empty"),
        ({}, listed((0, 1)), "sensors.levels.0.range = 0 is too small"),
        ({}, {"sensors__range": 10}, "has both range and levels"),
        (
            {},
            {"devices__a": {"range": 3, "levels": [{"range": 1, "active": 1}]}},
            "devices.a has both range and levels",
        ),
        ({}, {"targets": None}, r"sensors.levels chooses among ranges, but with no \[targets\]"),
        ({"range": 10}, {}, 'line 2: "range" has a value, but sensors.levels gives'),
        ({"active (W)": 3}, {}, 'set sensors.columns.active = ""'),
    ],
)
def test_impossible_levels_are_named(row, values, message):
    with pytest.raises(dsnsim.InputError, match=message):
        fresh(site([{"x": 0, "y": 0} | row]).with_values({key.replace("__", "."): new for key, new in values.items()}))


@pytest.mark.parametrize(
    ("values", "note"),
    [
        (listed((5, 1), (10, 1)), "5 m draws as much as 10 m"),
        ({"power__active": 3}, "power.active has no effect"),
        ({"devices__a": {"share": 1, "active": 3}}, "devices.a.active has no effect"),
        ({"power__sleep": 0.5}, "more than the 0.25 W of the shortest of sensors.levels"),
        ({"policy__solver": "greedy"}, "greedy picks levels by what they see"),
    ],
)
def test_levels_that_do_less_than_they_seem_to_get_a_note(values, note):
    assert note in " ".join(dsnsim.solve(lone(**values)).notes)


@pytest.mark.slow
def test_a_levels_keys_are_swept_and_sized():
    study = dsnsim.compare(lone(), ["planner"], runs=1, vary={"sensors.levels.0.range": [2, 4]}, jobs=1)
    assert study.runs["lifetime_s"].tolist() == pytest.approx([100, 400])
    sizing = dsnsim.size(
        lone(), "sensors.levels.0.active", between=(0.1, 1), goal="200 s", solver="local-search", jobs=1
    )
    assert sizing.value == pytest.approx(0.5, rel=0.02)


def test_a_quick_ceiling_counts_the_level_that_each_target_needs():
    assert run(site([(0, 3), (0, 8)]), "greedy").ceiling_s == pytest.approx(500)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_and_the_milp_find_the_cheapest_levels(seed):
    problem, rng = fresh(tiny(seed, targets__demand=2)), np.random.default_rng(seed)
    prices = Prices(np.repeat(rng.uniform(1, 2, 5), 2) * np.tile([1, 0.25], 5), np.zeros(5))
    least = min(prices.active[problem.coverage.option_level[each]].sum() for each in every_cover(problem))
    assert solve_exactly(every_demand(problem), prices, Budget(1000)).lower_bound == pytest.approx(least)
    assert LocalSearch().cheapest(every_demand(problem), prices, rng)[0].price == pytest.approx(least)


MIXES = [
    {"network": {"range": 45}, "radio": {"bit_rate": 1e6}, "failures": scripted(("s1", 40), ("s2", 40, 15))},
    {
        "sensors__directions": "free",
        "sensors__fov": 120,
        "policy": {"round": 40, "wake_delay": 2, "handover": "overlap"},
    },
    {"harvest": {"kind": "cycle", "power": 0.1, "period": 170, "daylight": 60}, "stop__horizon": 600},
]


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "mix"), list(itertools.product(sorted({*BUILT_IN} - {*ONE_LEVEL_ONLY}), MIXES)))
def test_every_solver_passes_the_audit_and_stays_under_the_ceiling(solver, mix):
    result = run(field(12, 3, sensors__range=70, **mix), solver)
    assert 0 < result.covered_s <= result.ceiling_s


@pytest.mark.parametrize("solver", ONE_LEVEL_ONLY)
def test_a_method_with_no_place_for_levels_says_so(solver):
    with pytest.raises(dsnsim.InputError, match=f"{solver} does not allow for sensors with several levels"):
        dsnsim.solve(lone(), solver)


@pytest.mark.parametrize("fov", [360, 90])
@pytest.mark.slow
def test_a_design_buys_the_place_from_which_the_short_range_is_enough(tmp_path, fov):
    pd.DataFrame({"id": ["far", "near"], "x": [8, 0], "y": [0, 4]}).to_csv(tmp_path / "places.csv", index=False)
    scenario = site([(0, -9)], sensors__fov=fov, sensors__directions=1, sensors__heading=0, policy__solver="planner")
    design = dsnsim.design(scenario, candidates=tmp_path / "places.csv", add=1, jobs=1)
    assert design.added["y"].tolist() == [4]
    assert design.ceiling_s == pytest.approx(500, rel=1e-4)
