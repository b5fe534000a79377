"""The protocols' rules and energy, by hand sums and against a plain loop."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dsnsim
from analysis.clustering import SEP_SCRIPT, plain_leach
from dsnsim import Routes
from dsnsim.jobs.verify import verify_run
from dsnsim.scenario.keys.network import PROTOCOLS
from tests.helpers import field, rows_of, run, scripted, site

RADIO = {"bit_rate": 4000, "electronics": 50e-9, "free_space": 10e-12, "multipath": 0.0013e-12, "aggregation": 5e-9}
NO_POWER = {"active": 0, "idle": 0, "sleep": 0}
LINE = [(100, 0), (110, 0), (130, 0), (20, 0)]


def gathering(sensors=LINE, **values):
    network = {"base_station": [0, 0], "routing": "leach"}
    return site(sensors, targets=None, **{"network": network, "radio": RADIO, "power": NO_POWER} | values)


def small(**values):
    return dsnsim.load(SEP_SCRIPT, {"sensors.count": 20, "sensors.battery": 0.02} | values)


class FirstLeads:
    def route(self, network, rng):
        return network.clusters(np.flatnonzero(network.awake)[:1])


def always(next_hop, heads=()):
    class Fixed:
        def route(self, network, rng):
            return Routes(next_hop, heads)

    return Fixed


def heads_by_round(result):
    leading = result.states[result.states["fuses"]]
    return [sorted(leading.query("start_s <= @r < end_s")["sensor"]) for r in range(result.rounds)]


def test_the_energy_of_a_fixed_head_is_a_hand_sum():
    result = dsnsim.simulate(gathering(stop__horizon=10), routing=FirstLeads)
    head = 50e-9 + 0.0013e-12 * 100**4 + 2 * 50e-9 + 3 * 5e-9  # it sends one stream, receives two and fuses three
    members = [50e-9 + 10e-12 * metres**2 for metres in (10, 30, 20)]  # the last is nearer to the base
    assert result.sensor_summary["energy_radio_j"].tolist() == pytest.approx(40_000 * np.array([head, *members]))
    assert result.delivered_bits == 4 * 40_000 and dsnsim.verify(result) == []


def test_a_head_that_dies_in_mid_round_leaves_its_members_to_the_base():
    values = {"routing": {"leach-c": {"heads": 1}}, "network__routing": "leach-c", "stop__horizon": 20}
    result = run(gathering(LINE[:3], failures=scripted(("s2", 4)), **values))
    assert rows_of(result, "s3", "start_s", "next_hop")[:2] == [(0, "s2"), (4, "base")]
    assert result.delivered_bits == 4000 * (20 + 4 + 20) and result.first_death_s == 4


def test_under_leach_each_sensor_leads_once_in_an_epoch():
    heads = heads_by_round(run(small(**{"routing.leach.heads": 0.2, "stop.horizon": 15})))
    for epoch in range(3):
        assert sorted(itertools.chain(*heads[5 * epoch : 5 * epoch + 5])) == sorted(f"s{n + 1}" for n in range(20))


def test_under_sep_twice_the_energy_leads_twice_as_often():
    values = {"network.routing": "sep", "devices.advanced": {"share": 0.2, "battery": 0.04}, "stop.horizon": 24}
    result = run(small(**values))
    leaders = list(itertools.chain(*heads_by_round(result)))
    turns = {name: leaders.count(name) for name in result.sensors["id"]}
    assert list(turns.values()) == [4 if device == "advanced" else 2 for device in result.sensors["device"].fillna("")]


@pytest.mark.parametrize("seed", range(3))
def test_leach_c_finds_the_best_heads_among_the_well_charged(seed):
    values = {"network.routing": "leach-c", "routing.leach-c.heads": 3, "sensors.charge_spread": 0.5}
    result = run(small(seed=seed, **values, **{"stop.horizon": 1}))
    xy, charge = result.sensors[["x", "y"]].to_numpy(), result.sensors["charge"].to_numpy()
    squared = ((xy[:, None] - xy) ** 2).sum(axis=2)
    trios = itertools.combinations(np.flatnonzero(charge >= charge.mean()), 3)
    best = min(trios, key=lambda heads: squared[:, heads].min(axis=1).sum())
    assert heads_by_round(result)[0] == sorted(f"s{head + 1}" for head in best)


def test_pegasis_passes_one_stream_along_a_chain_to_each_leader_in_turn():
    result = run(gathering(network__routing="pegasis", stop__horizon=40))
    to_base = result.states.query("next_hop == 'base'").sort_values("start_s")
    assert to_base["sensor"].tolist() == ["s3", "s2", "s1", "s4"]
    second_round = result.states.query("start_s <= 10 < end_s")["power_w"].to_numpy() / 4000
    sending = 50e-9 + np.array([10e-12 * 10**2, 0.0013e-12 * 110**4, 10e-12 * 20**2, 10e-12 * 80**2])
    assert second_round == pytest.approx(sending + np.array([1, 2, 0, 0]) * 50e-9 + np.array([2, 3, 0, 0]) * 5e-9)


@pytest.mark.parametrize(
    ("hop", "leaders"),
    [("20 m", ["s3", "s2", "s3", "s2"]), (19, ["s3", "s2", "s1", "s4"]), (80, ["s3", "s2", "s1", "s4"])],
)
def test_pegasis_bars_both_ends_of_a_long_hop_unless_that_bars_all(hop, leaders):
    """The chain's hops are 20, 10 and 80 m."""
    routing = {"pegasis": {"leader_hop": hop}}
    result = run(gathering(network__routing="pegasis", routing=routing, stop__horizon=40))
    assert result.states.query("next_hop == 'base'").sort_values("start_s")["sensor"].tolist() == leaders


def test_the_audit_sees_a_barred_leader():
    result = dsnsim.simulate(gathering(network__routing="pegasis", stop__horizon=40))
    edited = replace(result, scenario=result.scenario.with_values({"routing.pegasis.leader_hop": 25}))
    assert any("with a long hop leads" in problem for problem in verify_run(edited, repeat=False))


def test_leach_dies_as_a_plain_loop_of_its_rules_does():
    result = dsnsim.simulate(dsnsim.load(SEP_SCRIPT))
    died_in = np.sort(plain_leach(result.sensors[["x", "y"]].to_numpy(), np.array([50, 50]), np.random.default_rng(1)))
    assert (result.first_death_s, result.half_death_s) == pytest.approx((died_in[0], died_in[49]), rel=0.03)


def test_a_head_out_of_the_bases_range_sends_by_the_shortest_route():
    line = [(30, 0), (20, 0), (10, 0), (35, 0), (90, 0)]
    result = dsnsim.simulate(gathering(line, network__range=12, stop__horizon=5), routing=FirstLeads)
    assert result.states["next_hop"].fillna("").tolist() == ["s2", "s3", "base", "s1", ""]
    assert dsnsim.verify(result) == [] and result.ceiling_s is None and "s5 cannot send" in result.explanation


@pytest.mark.parametrize(
    ("protocol", "words"),
    [
        (always([1, 0, -2, -1]), 'sensor "s1" runs in a cycle'),
        (always([0, -1, -1, -1]), 'sensor "s1" runs in a cycle'),
        (always([-2, -2, 0, -1]), 'sensor "s3" sends over a hop that is no link'),
        (always([-1, -2, -2, -1]), 'sensor "s1" sends over a hop that is no link'),
        (always([1, -2, -2, -1]), 'at 3 s: sensor "s1" sends to one that is dead'),
        (always([-2] * 4, [1]), 'at 3 s: head "s2" is dead'),
        (always([-2] * 4, [7]), "no sensor 7"),
        (always([9] * 4), "neither a sensor's number"),
        (always([0.5] * 4), "a whole number for each of the 4"),
    ],
)
def test_illegal_routes_are_refused_by_name(protocol, words):
    with pytest.raises(dsnsim.SolverError, match=words):
        dsnsim.simulate(gathering(network__range=25, failures=scripted(("s2", 3)), stop__horizon=9), routing=protocol)


@settings(max_examples=16)
@given(
    st.integers(0, 999), st.sampled_from(PROTOCOLS), st.sampled_from(["greedy", "planner"]), st.sampled_from([None, 40])
)
def test_any_solver_goes_with_any_protocol(seed, protocol, solver, reach):
    values = {"network": {"routing": protocol} | ({"range": reach} if reach else {}), "radio": {"bit_rate": 1e6}}
    result = run(field(16, 2, seed=seed, failures=[{"kind": "exponential", "mean": 900}], **values), solver)
    assert result.covered_s == pytest.approx(result.lifetime_s) and result.covered_s <= result.ceiling_s


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_first_death_stays_under_a_ceiling_that_allows_for_fusion(protocol):
    far = {"network.base_station": [50, 175], "stop.when": "first_death"}
    fused, direct = (run(small(**far, **{"network.routing": way})) for way in (protocol, "direct"))
    assert direct.first_death_s == pytest.approx(direct.ceiling_s)
    assert direct.ceiling_s < fused.first_death_s < fused.ceiling_s


def test_the_ceiling_under_fusion_is_exact_for_two_sensors_that_take_turns():
    """One sends to the other for nothing but electronics; that one receives, fuses and makes the long hop."""
    both_w = 4000 * (50e-9 + 50e-9 + 5e-9 + 50e-9 + 0.0013e-12 * 200**4)
    assert dsnsim.bound(gathering([(200, 0), (200, 0)])).ceiling_s == pytest.approx(200 / both_w, rel=1e-3)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"network.routing": "sep", "routing.sep.heads": 0.02}, "twice in one epoch"),
        ({"routing.leach.heads": 0.5}, "without leading"),
        ({"network.routing": "pegasis"}, "not one chain"),
        ({"network.routing": "leach-c", "routing.leach-c.heads": 9}, "as many heads"),
        ({"policy.round": 2}, "change in mid-round"),
        ({"radio.aggregation": 6e-9}, "power_w is not"),
    ],
)
def test_the_audit_knows_each_protocols_rules(values, words):
    result = dsnsim.simulate(small(**{"stop.horizon": 25}))
    edited = replace(result, scenario=result.scenario.with_values(values))
    assert any(words in problem for problem in verify_run(edited, repeat=False))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"network.routing": "leech"}, 'Did you mean "leach"'),
        ({"routing.leech.heads": 0.1}, 'Did you mean "leach"'),
        ({"routing.sep.heads": 3}, "routing.sep.heads"),
        ({"routing.leach-c.heads": 2.5}, "whole number of heads"),
        ({"network.routing": "mine.py:Mine"}, "which a scenario never runs"),
        ({"policy.round": 1e-9}, "policy.round"),
    ],
)
def test_bad_settings_are_refused(values, words):
    with pytest.raises(dsnsim.InputError, match=words):
        dsnsim.simulate(small(**values))
