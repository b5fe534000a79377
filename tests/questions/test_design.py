import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest

import dsnsim
from analysis import outside
from dsnsim.questions import choosing
from tests.helpers import field, needs_outside_data, site, table

NETWORK = {"base_station": [0, 0], "range": 50}


def tiny_case(seed):
    """Two sensors, six candidates and three targets; every other one with relays."""
    rng = np.random.default_rng(seed)
    rows = [
        {"id": f"n{n}", "x": x, "y": y, "battery": int(rng.integers(3, 12)) * 10, "cost": int(rng.integers(1, 5))}
        for n, (x, y) in enumerate(rng.integers(0, 60, (8, 2)).tolist())
    ]
    keys = {"sensors__range": 35, "policy__round": 30, "power__idle": 0.5}
    keys |= {"network": {"base_station": [0, 30], "range": 38}} if seed % 2 else {}
    targets = rng.integers(10, 50, (3, 2)).tolist()
    return rows[:2], rows[2:], lambda sensors: site(sensors, targets, **keys)


@pytest.mark.parametrize("seed", [0, 1, 3, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 16))])
def test_tiny_cases_equal_brute_force(design, seed):
    existing, candidates, scenario_of = tiny_case(seed)
    subsets = [subset for size in range(7) for subset in itertools.combinations(candidates, size)]
    truth = [
        (len(subset), sum(row["cost"] for row in subset), dsnsim.simulate(scenario_of([*existing, *subset])).covered_s)
        for subset in subsets
    ]
    counts, costs, lives = np.array(truth).T
    for allowance, fits in (({"add": 2}, counts == 2), ({"budget": 6}, costs <= 6)):
        found = design(scenario_of(existing), candidates, **allowance)
        assert found.exact and found.before_s == pytest.approx(lives[0])
        assert found.after_s == pytest.approx(lives[fits].max()) and found.ceiling_s >= lives[fits].max()
        assert found.met == (lives[fits].max() > 0)
    for goal_s in (0.5 * lives.max() + 1, 0.9 * lives.max() + 1, lives.max() + 1):
        found = design(scenario_of(existing), candidates, goal=goal_s)
        assert found.met == (lives >= goal_s).any() != bool(found.blocking_targets)
        if found.met:
            assert found.least_cost <= found.cost == costs[lives >= goal_s].min() and found.after_s >= goal_s


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 12))])
def test_the_milp_finds_the_choice_whose_own_lp_is_best(tmp_path, seed):
    from dsnsim.questions.advisor import Advisor
    from dsnsim.questions.offers import units_on_offer
    from dsnsim.questions.optimiser import Allowance

    existing, candidates, scenario_of = tiny_case(seed)
    pd.DataFrame(candidates).to_csv(tmp_path / "c.csv", index=False)
    keys = {"candidates.file": str(tmp_path / "c.csv"), "sensors.directions": 1 + seed % 3, "sensors.fov": 200}
    on_offer = units_on_offer(scenario_of(existing).with_values(keys))
    proposal, judge = Advisor(on_offer).longest(Allowance(6)), Advisor(on_offer)
    best_s = max(map(judge.served_s, choosing.every_choice(on_offer, Allowance(6), 10**6, only_full=True)))
    assert max(proposal.value, 0) == pytest.approx(best_s, rel=1e-3) and max(proposal.bound, 0) >= best_s * (1 - 1e-6)


def test_under_failures_it_backs_up_the_target_that_has_no_spare(design, either_way):
    """On mains the ceiling is silent. With rates of 1 and spares (2, 2), the mean life is 11/12; with (3, 1), 3/4."""
    keys = {"sensors__battery": "mains", "policy__round": 1e6, "failures": [{"kind": "exponential", "mean": 1000}]}
    scenario = site([(0, 1), (0, 2), (100, 1)], [(0, 0), (100, 0)], **keys)
    found = design(scenario, [{"id": "west", "x": 1, "y": 0}, {"id": "east", "x": 99, "y": 0}], add=1, runs=150)
    assert list(found.added["id"]) == ["east"] and not found.exact and found.chance is None
    (_, before), (_, after) = found.spending.iterrows()
    assert before["life_low_s"] < 2000 / 3 < before["life_high_s"]
    assert after["life_low_s"] < 11_000 / 12 < after["life_high_s"] <= found.ceiling_s


@pytest.mark.slow
def test_a_goal_under_failures_buys_the_spares_of_the_closed_form(design, either_way):
    keys = {"sensors__battery": "mains", "policy__round": 1e6, "failures": [{"kind": "exponential", "mean": 1000}]}
    found = design(site(None, **keys), [(1, 0)] * 5, goal=560, confidence=0.87, runs=200)
    assert found.cost == 3 and found.chance_low < 1 - (1 - math.exp(-0.56)) ** 3 < found.chance_high
    assert "cheapest of the choices that were tried" in found.explanation


@needs_outside_data
@pytest.mark.parametrize(("reach_m", "sites"), outside.FEWEST_SITES.items())
def test_san_francisco(tmp_path, reach_m, sites):
    found = dsnsim.design(*outside.san_francisco(reach_m, tmp_path), goal="365 d", jobs=1, out=tmp_path / "out")
    assert len(found.added) == found.cost == found.least_cost == sites and found.chance == 1
    assert dsnsim.solve(tmp_path / "out" / "scenario.toml").metrics["satisfied"]


def test_relays_count_and_each_place_gets_the_device_that_suits(design, either_way):
    devices = {"camera": {"cost": 10}, "repeater": {"range": 0, "cost": 2}}
    scenario = site(None, [(150, 0)], network=NETWORK, devices=devices, power__idle=0.1)
    found = design(scenario, [(45, 0), (95, 0), (145, 0), (45, 60)], goal=80)
    assert sorted(zip(found.added["x"], found.added["device"], strict=True)) == [
        (45, "repeater"),
        (95, "repeater"),
        (145, "camera"),
    ]
    assert (found.cost, found.before_s, found.after_s) == (14, 0, 100)


def test_a_relay_is_doubled_where_it_is_the_limit(design, either_way):
    sensors = [{"x": 90, "y": 0, "battery": 500}, {"x": 45, "y": 0, "battery": 100}]
    found = design(site(sensors, [(91, 0)], network=NETWORK, power__idle=1), [(92, 0), (45, 5)], add=1)
    assert list(found.added["y"]) == [5] and found.after_s == pytest.approx(200)
    assert found.ceiling_s == pytest.approx(200, rel=1e-4)


def test_a_fixed_camera_is_aimed_unless_its_row_says_how(design, either_way):
    scenario = site(None, [(-5, -1), (-5, 1)], sensors__fov=30)
    assert design(scenario, [(0, 0)], add=1).added["heading"][0] == pytest.approx(270, abs=4)
    found = design(scenario, [{"x": 0, "y": 0, "heading": 90}, {"x": -10, "y": 0, "heading": 88}], add=1)
    assert found.added[["x", "heading"]].to_numpy().tolist() == [[-10, 88]] and found.after_s == 100


def test_the_additions_come_in_order_of_worth(design):
    candidates = [
        {"id": name, "x": 1, "y": 0, "battery": joules} for name, joules in zip("abc", (20, 300, 90), strict=True)
    ]
    found = design(site([(1, 0)]), candidates, add=3)
    assert list(found.added["id"]) == ["b", "c", "a"]
    assert list(found.spending["life_s"]) == pytest.approx([100, 400, 490, 510])


def test_a_goal_that_no_choice_meets_names_the_targets(design, either_way):
    targets = [{"id": name, "x": x, "y": 0} for name, x in (("near", 0), ("thin", 50), ("far", 500))]
    candidates = [(0, 1), (0, 2), (50, 1)]
    assert design(site(None, targets), candidates, goal=10).blocking_targets == ["far"]
    found = design(site(None, targets[:2]), candidates, goal=150)
    assert (found.met, found.blocking_targets, len(found.added)) == (False, ["thin"], 0) and "thin" in found.explanation


def test_a_budget_too_small_for_a_cover_meets_most_targets_and_says_so(design, either_way):
    targets = [{"id": name, "x": x, "y": 0} for name, x in (("a", 0), ("b", 2), ("lone", 50))]
    found = design(site(None, targets), [(50, 1), (0, 1)], budget=1)
    assert (found.met, found.blocking_targets, list(found.added["x"]), found.after_s) == (False, ["lone"], [0], 0)


def test_a_network_that_meets_the_goal_needs_nothing(design, either_way):
    found = design(site([(1, 0)]), [(2, 0)], goal=50)
    assert found.met and found.cost == 0 and found.before_s == found.after_s == 100


def test_an_availability_between_visits(design, either_way):
    scenario = site([(1, 0)], stop__horizon=1000, maintenance={"every": 250, "replace_below": 1})
    assert design(scenario, [(2, 0)] * 4, goal="75 %").cost == 1
    assert design(scenario, [(2, 0)] * 4, goal="90 %").cost == 2


@pytest.mark.slow
def test_a_goal_costs_no_more_than_the_fewest_sensors_that_meet_it(design):
    """The LPs do not see nights, and their own proposals need four."""
    assert [design("solar", 50, add=count, goal="99 %").chance for count in (1, 2)] == [0, 1]
    found = design("solar", 50, goal="99 %")
    assert (found.cost, found.chance) == (2, 1) and "no other choice does better" in found.explanation


def test_a_capped_demand_does_not_reward_seeing_less(design):
    scenario = site([(1, 0)], [(0, 0), (50, 0)], targets__cap_demand=True)
    found = design(scenario, [{"x": 50, "y": 1, "battery": 5}, {"x": 2, "y": 0, "battery": 50}], budget=2)
    assert found.after_s == 150 == dsnsim.simulate(found.scenario).lifetime_s and "cap_demand" in " ".join(found.notes)


def test_a_coverage_table_says_what_candidates_see(design, either_way):
    scenario = table([("old", "p"), ("old", "q"), ("x", "p"), ("y", "q"), ("z", "p"), ("z", "q")])
    found = design(scenario, [{"id": name} for name in "xyz"], add=1)
    assert list(found.added["id"]) == ["z"] and (found.before_s, found.after_s) == (100, 200)


def test_with_no_targets_a_relay_shortens_the_long_hop(design):
    keys = {"network": {"base_station": [0, 0], "range": 96}, "radio": {"bit_rate": 1e7}}
    scenario = site(
        [(100, 0)], None, devices={"mast": {"range": 0, "battery": "mains"}}, candidates__devices=["mast"], **keys
    )
    found = design(scenario, [(0, 100), (50, 0), (95, 0)], add=1)
    assert list(found.added["x"]) == [95] and found.after_s > found.before_s


def test_the_folder_runs_as_it_is_and_keeps_its_place_on_earth(design, tmp_path):
    scenario = site([{"lat": 60, "lon": 15}], [{"lat": 60.00005, "lon": 15}])
    candidates = [{"id": "=far", "lat": 60.01, "lon": 15}, {"id": "=near", "lat": 60.0001, "lon": 15}]
    found = design(scenario, candidates, add=1, out=tmp_path / "out")
    result = dsnsim.simulate(tmp_path / "out" / "scenario.toml")
    assert result.lifetime_s == found.after_s == 200 and not dsnsim.verify(result)
    assert list(result.sensors["id"]) == ["s1", "=near"] and "'=near" in (tmp_path / "out" / "added.csv").read_text()
    (feature,) = json.loads((tmp_path / "out" / "added.geojson").read_text())["features"]
    assert feature["geometry"]["coordinates"] == [15, 60.0001]


def test_a_grid_covers_an_area_from_nothing(design):
    keys = {"sensors__directions": 1, "sensors__range": 36, "targets__grid": 10, "sensors__count": 0}
    found = design(field(**keys), "10 m", goal=50)
    assert found.cost == found.least_cost == 4 and dsnsim.simulate(found.scenario).lifetime_s >= 50


@pytest.mark.parametrize(
    ("candidates", "options", "complaint"),
    [
        ([(1, 0)], {}, "--add, --budget or --goal"),
        ([(1, 0)], {"add": 0}, "at least 1"),
        ([(1, 0)], {"budget": -1}, "at least 0"),
        ("nowhere.csv", {"add": 1}, "no such file"),
        (None, {"add": 1}, "no candidate sites"),
        (1e-4, {"add": 1}, "limits.candidates"),
        ([{"x": 1, "y": "?"}], {"add": 1}, r"candidates\.csv, line 2"),
    ],
)
def test_bad_questions_are_refused(design, candidates, options, complaint):
    with pytest.raises(dsnsim.InputError, match=complaint):
        design(site([(1, 1)]), candidates, **options)


def test_only_design_starts_from_no_sensors():
    with pytest.raises(dsnsim.InputError, match=r"\[sensors\] needs count or file"):
        dsnsim.simulate(site(None))
