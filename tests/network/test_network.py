import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dsnsim
from dsnsim.core.arrays import mask_of
from dsnsim.models.first_order_radio import FirstOrderRadio
from dsnsim.models.link import Pairs
from dsnsim.network.dijkstra import RouteTree
from dsnsim.network.links import BASE, NO_ROUTE
from dsnsim.network.reach import reachable_before_run, still_reachable
from dsnsim.network.relays import connect, reconnect, relays_for
from dsnsim.scenario.keys.network import Radio
from tests.helpers import field, fresh, link_graph, rows_of, site


@given(st.integers(0, 999), st.sampled_from(["distance", "hops"]))
def test_the_mended_tree_is_the_dijkstra_tree(seed, routing):
    scenario = field(110, seed=seed, network={"range": 17, "routing": routing})
    graph, links, rng = link_graph(scenario), fresh(scenario).links, np.random.default_rng(seed)
    tree, awake, weight = (RouteTree(links), rng.random(110) < 0.7, "weight" if routing == "distance" else None)
    for _ in range(8):
        tree.next_hops(awake, None)
        shortest = nx.shortest_path_length(
            graph.subgraph([*np.flatnonzero(awake).tolist(), "base"]), "base", weight=weight
        )
        assert set(np.flatnonzero(tree.next_hop != NO_ROUTE)) == shortest.keys() - {"base"}
        for sensor in shortest.keys() - {"base"}:
            hop = "base" if tree.next_hop[sensor] == BASE else tree.next_hop[sensor]
            assert shortest[hop] + graph[sensor][hop].get(weight, 1) == pytest.approx(shortest[sensor])
        awake = awake ^ (rng.random(110) < 0.04)


@given(st.integers(0, 999), st.sampled_from(["distance", "direct"]))
def test_the_search_that_needs_no_kernel_reaches_the_same_sensors(seed, routing):
    links = fresh(field(80, seed=seed, network={"range": 17, "routing": routing})).links
    alive = np.random.default_rng(seed).random(80) < 0.8
    assert np.array_equal(reachable_before_run(links, alive), links.reachable(alive))


@given(st.integers(0, 999))
def test_relays_connect_all_that_can_be_and_none_is_needless(seed):
    scenario = field(50, seed=seed, network={"range": 22})
    graph, problem, active = link_graph(scenario), fresh(scenario), np.arange(6)

    def reached(relays):
        return nx.node_connected_component(graph.subgraph([*range(6), *relays, "base"]), "base") & set(range(6))

    relays = connect(problem.links, active, problem.usable, np.ones(50)).relays.tolist()
    assert reached(relays) == reached(range(50))
    assert all(reached(set(relays) - {relay}) < reached(relays) for relay in relays)
    awake = mask_of(active, 50)
    assert sorted(relays_for(problem.links, awake, problem.usable, np.ones(50))) == relays
    assert reached(
        reconnect(problem.links, active, awake, problem.links.reachable(awake), problem.usable, np.ones(50)).tolist()
    ) == reached(relays)


def test_a_death_cuts_off_exactly_those_behind_it():
    links = fresh(field(2100, network={"range": 2.8})).links
    alive = np.ones(2100, bool)
    reachable, cut_others = links.reachable(alive), 0
    for sensor in range(400):
        alive[sensor], before = False, reachable.sum()
        reachable = still_reachable(links, reachable, alive, np.array([sensor]))
        cut_others += reachable.sum() < before - 1
        assert np.array_equal(reachable, links.reachable(alive))
    assert cut_others > 5


def two_ways(**values):
    """A source that reaches the base through a weak relay on the straight line, or a full one beside it."""
    sensors = [
        {"id": "source", "x": 20, "y": 0, "battery": 100},
        {"id": "weak", "x": 10, "y": 0, "battery": 5},
        {"id": "full", "x": 10, "y": 4, "battery": 100},
    ]
    return site(sensors, [(20, 0)], sensors__range=1, network={"base_station": [0, 0], "range": 12}, **values)


def test_relays_spare_a_weak_battery():
    assert dsnsim.solve(two_ways()).relays == ["full"]


@pytest.mark.parametrize(("routing", "hop"), [("distance", "weak"), ("energy", "full")])
def test_energy_routing_goes_round_a_weak_sender(routing, hop):
    result = dsnsim.simulate(two_ways(network__routing=routing, stop__horizon=1), "all-on")
    assert rows_of(result, "source", "next_hop") == [(hop,)]


def test_direct_routing_uses_no_relay_and_the_nearest_station():
    assert dsnsim.simulate(two_ways(network__routing="direct")).lifetime_s == 0
    assert (
        dsnsim.simulate(two_ways(network__routing="direct", network__base_station=[[0, 0], [25, 0]])).lifetime_s == 100
    )


def test_the_radio_on_both_sides_of_the_crossover():
    hops = FirstOrderRadio(Radio()).hops(Pairs(np.array([50.0, 100.0]), np.array([0, 1]), np.array([BASE, BASE])))
    assert 4150 * hops.send_j == pytest.approx([311.25e-6, 4150 * 180e-9])
