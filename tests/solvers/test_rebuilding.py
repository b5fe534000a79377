"""Ruin and recreate against brute force, and its kernels against networkx."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsnsim.core.arrays import NO_INDICES, mask_of
from dsnsim.network.traffic import traffic_w
from dsnsim.solvers.planning.pricing import Pricing, routes_of
from dsnsim.solvers.search.cheapest import Prices, the_requirement
from dsnsim.solvers.search.rebuilding import rebuilt_cover
from tests.helpers import connected_covers, field, fresh


@settings(max_examples=20)
@given(st.integers(0, 9999))
def test_it_finds_the_cheapest_connected_cover(seed):
    scenario, rng = field(8, 2, seed=seed, sensors__range=55, network={"range": 38}), np.random.default_rng(seed)
    problem, relay = fresh(scenario), rng.uniform(0.1, 1, 8)
    prices = Prices(relay + rng.uniform(0, 2, 8), relay)
    costs = [prices.active[list(on)].sum() + relay[list(idle)].sum() for on, idle in connected_covers(scenario)]
    rebuilt = rebuilt_cover(the_requirement(problem), prices, None, NO_INDICES, NO_INDICES, 300, rng)
    assert rebuilt is None or rebuilt.found.price == pytest.approx(min(costs))


@pytest.mark.parametrize("share", [1, 0.8])
@pytest.mark.parametrize("seed", range(4))
def test_its_covers_hold_and_have_no_needless_relay(seed, share):
    problem = fresh(field(90, 10, seed=seed, sensors__range=30, network={"range": 22}, stop__coverage=share))
    rng = np.random.default_rng(seed)
    column = Pricing(the_requirement(problem), rng).cheapest(rng.uniform(0.5, 2, 90), None, 2.0)
    graph = nx.Graph([(s, o) for s in column.sensors for o in problem.neighbours(s) if o in column.sensors])
    graph.add_edges_from(("base", s) for s in column.sensors if problem.at_base[s])
    assert problem.covered_share(column.options) >= share
    assert set(graph) == {"base", *column.sensors} and nx.is_connected(graph)
    assert set(column.relays) <= set(nx.articulation_points(graph))


@pytest.mark.parametrize("routing", ["distance", "hops", "energy"])
def test_a_columns_power_is_that_of_the_routes_that_the_network_takes(routing):
    values = {"network": {"range": 25, "routing": routing}, "radio": {"bit_rate": 1e6}, "sensors__charge_spread": 0.5}
    problem = fresh(field(80, 8, sensors__range=25, power={"active": 0, "idle": 0, "sleep": 0}, **values))
    rng = np.random.default_rng(1)
    column = Pricing(the_requirement(problem), rng).cheapest(rng.uniform(0.5, 2, 80), None, 2.0)
    hops = routes_of(problem, column.sensors)
    sensing = mask_of(problem.option_sensor[column.options], 80)
    assert len(column.relays)
    assert column.power_w == pytest.approx(traffic_w(problem.links, hops, sensing)[column.sensors])
