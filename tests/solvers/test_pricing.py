"""Solvers among unlike devices, mains units and working hours."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsnsim.jobs.prepare import prepare
from dsnsim.network.relays import sparing_prices
from dsnsim.problem.setup import build_setup
from dsnsim.sim.assignment import assign, checked_cover
from dsnsim.solvers.catalogue import BUILT_IN
from dsnsim.solvers.papers.mscd_ga import MscdGa, MscdParams
from dsnsim.solvers.planning.exact import Exact
from dsnsim.solvers.planning.planner import Planner
from dsnsim.solvers.search.local_search import LocalSearch
from tests.helpers import field, site, stacked, table
from tests.solvers.mixed_sites import battery_draws, equipped, is_cover, longest_schedule_s, mixed

PRICING = [LocalSearch, Exact, Planner]


def rng():
    return np.random.default_rng(1)


def at(setup, time_s=0.0, **changes):
    return replace(setup.fresh_problem(), time_s=time_s, **changes)


def bridges(**values):
    """Sensor 0 sees the target, and reaches the base through 1 or 2."""
    return site([(0, 20), (1, 10), (-1, 10)], [(0, 28)], network={"base_station": [0, 0], "range": 11}, **values)


@pytest.mark.parametrize("solver", [LocalSearch, Exact])
@pytest.mark.parametrize("thrifty", [0, 1, 2])
def test_the_thriftiest_watcher_goes_first(solver, thrifty):
    setup = equipped(stacked(3), active_w=np.where(np.arange(3) == thrifty, 1, 3))
    assert list(solver().solve(at(setup), rng()).options) == [thrifty]


@pytest.mark.parametrize("solver", PRICING)
@pytest.mark.parametrize("time_s", [None, 0.0])
@pytest.mark.parametrize("mains", [1, 2])
def test_a_hungry_mains_relay_beats_a_battery(solver, time_s, mains):
    setup = equipped(bridges(radio={"bit_rate": 1e6}), [mains], idle_w=np.where(np.arange(3) == mains, 0.9, 0.1))
    assert list(solver().solve(at(setup, time_s), rng()).relays) == [mains]


@pytest.mark.parametrize("thrifty", [1, 2])
def test_a_single_solve_takes_the_thriftier_relay(thrifty):
    setup = equipped(bridges(), idle_w=np.where(np.arange(3) == thrifty, 0.1, 0.5))
    assert list(LocalSearch().solve(at(setup, None), rng()).relays) == [thrifty]


def test_the_network_layer_prefers_mains_and_then_thrift():
    idle_w, is_mains = np.array([0.2, 0.1, 0.0, 9.0]), np.array([False, False, False, True])
    hungry, thrifty, drawless, mains = sparing_prices(np.full(4, 100.0), idle_w, 1.0 - is_mains)
    assert hungry == 2 * thrifty == 1.25 and thrifty > drawless > mains > 0


@pytest.mark.parametrize("solver", PRICING)
@given(st.integers(0, 9999))
def test_batteries_rest_when_mains_can_cover_and_no_mains_unit_is_needless(solver, seed):
    problem = at(mixed(seed))
    if not len(draws := battery_draws(problem)):
        return
    cover = solver().solve(problem, rng())
    options, relays = set(cover.options), set(() if cover.relays is None else cover.relays)
    assert is_cover(problem, list(options), relays)
    awake = [*problem.option_sensor[list(options)], *relays]
    assert problem.is_mains[awake].all() == (not draws.any(axis=1).all())
    for option in options:
        if problem.is_mains[sensor := problem.option_sensor[option]]:
            assert not is_cover(problem, list(options - {option}), relays | {sensor})
    for relay in relays:
        assert not is_cover(problem, list(options), relays - {relay})


@given(st.integers(0, 9999))
@pytest.mark.slow
def test_the_plan_reaches_the_lp_optimum_on_mixed_sites(seed):
    problem = mixed(seed).fresh_problem()
    if (optimum_s := longest_schedule_s(problem)) < np.inf:
        planner = Planner()
        assert 0.99 * optimum_s <= planner.whole_plan_s(problem, rng()) <= optimum_s * (1 + 1e-6)
        assert optimum_s == 0 or optimum_s * (1 - 1e-9) <= planner.first_bound.net_s <= 1.01 * optimum_s


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("directions", [3, "free"])
def test_nobody_wakes_while_nothing_is_demanded(name, directions):
    setup = build_setup(field(20, 3, sensors__directions=directions, sensors__fov=120, network={"range": 42}))
    solver, busy = prepare(setup.scenario, name, None)[1].make(setup.scenario), at(setup)
    current = assign(checked_cover(LocalSearch().solve(busy, rng()), busy, name), busy).as_cover()
    for problem in (at(setup, demand=np.zeros(3)), at(setup, 5.0, demand=np.zeros(3), current=current)):
        awake = assign(checked_cover(solver.solve(problem, rng()), problem, name), problem).awake
        assert awake.sum() == (20 if name == "all-on" else 0)


@pytest.mark.parametrize("make", [Planner, lambda: MscdGa(MscdParams(generations=5))])
def test_no_cover_is_played_for_another_demand(make):
    setup, solver = build_setup(table([("a", "t"), ("b", "t"), ("c", "u"), ("d", "u")])), make()
    for time_s, demand in enumerate([[1, 0], [0, 1], [1, 1], [0, 0], [1, 0], [1, 1], [0, 1]]):
        problem = at(setup, float(time_s), demand=np.array(demand, float))
        assert list(problem.supply(solver.solve(problem, rng()).options)) == demand


def test_the_planner_takes_up_its_plan_after_the_idle_hours(monkeypatch):
    setup, planner = build_setup(stacked(2)), Planner()
    first = planner.solve(at(setup), rng())
    charge_j = 100 - 30.0 * np.isin(range(2), first.options)
    monkeypatch.setattr(planner._schedule, "plan", None)
    planner.solve(at(setup, 30.0, charge_j=charge_j, demand=np.zeros(1)), rng())
    resumed = planner.solve(at(setup, 500.0, charge_j=charge_j), rng())
    assert first.hold_s == pytest.approx(100)
    assert resumed.hold_s == pytest.approx(70 if list(resumed.options) == list(first.options) else 100)


def test_mscd_counts_the_rounds_that_each_battery_pays_for():
    problem = at(equipped(stacked(2), active_w=[5, 2.5]))  # 100 J, in rounds of 10 s
    assert MscdGa().solve(problem, rng()).info["cover_sets"] == 2 + 4
