"""Designs for the generated cases, which mix every feature, and for tiny sites against brute force."""

import itertools
import math
import os
import random
from functools import cache
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest

import dsnsim
from analysis.generated.cases import draw_case
from dsnsim.questions import choosing
from dsnsim.scenario.builder import build_site
from tests.helpers import link_graph, site

CASES = int(os.environ.get("DSNSIM_CASES", 64)) // 8


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(CASES))
def test_a_design_repeats_from_its_scenario_and_keeps_within_its_bounds(seed, tmp_path, monkeypatch):
    case = draw_case(seed)
    scenario = case.scenario()
    scenario = scenario.with_values({"stop.horizon": 400 * case.stretch})
    if seed % 2:
        monkeypatch.setattr(choosing, "every_choice", lambda *arguments, **options: None)
    if seed % 3 or scenario.settings.coverage:  # there, the candidates are the table's own sensors
        scenario = scenario.with_values({"failures": None})
    places = build_site(scenario).sensors.frame().head(4)
    places.filter(["id", "x", "y"]).to_csv(candidates := tmp_path / "candidates.csv", index=False)
    options = {"solver": "greedy", "runs": 6, "jobs": 1}
    found = dsnsim.design(scenario, candidates, add=2, **options)
    if found.exact and found.after_s:
        run = dsnsim.simulate(found.scenario)
        assert run.gaps or run.lifetime_s == pytest.approx(found.after_s)
        assert found.after_s <= (found.ceiling_s or np.inf) * (1 + 1e-9)
        if seed % 2 == 0:
            cheapest = dsnsim.design(scenario, candidates, goal=0.99 * found.after_s, **options)
            assert cheapest.met and (cheapest.least_cost or 0) <= cheapest.cost <= found.cost
    cheapest = dsnsim.design(scenario, candidates, goal="20 %", confidence=0.5, **options)
    assert cheapest.met or not len(cheapest.added)


def draw_site(seed):
    """A few sensors and up to five candidates, with what makes a further sensor useless or harmful."""
    one = (draw := random.Random(seed)).choice

    def sensor(name):
        place = {"x": draw.randrange(0, 31, 10), "y": draw.randrange(0, 11, 10)}
        return {"id": name, **place, "battery": one([40, 100, 100, 400, "mains"]), "cost": one([1, 1, 2])}

    existing, candidates = [sensor(f"s{n}") for n in range(one([1, 2, 3]))], [sensor(f"c{n}") for n in range(5)]
    if draw.random() < 0.4:
        candidates[1:3] = [candidates[0] | {"id": name} for name in ("twin", "triplet")]
    keys = {
        "sensors__range": one([12, 16, 25]),
        "power__sleep": one([0, 0, 0.1]),
        "power__idle": one([0.2, 1]),
        "policy__round": one([20, 50]),
        "policy__wake_delay": one([0, 3, 8]),
        "policy__standby": one([0, 0, 1, 2]),
        "stop__coverage": one([1, 0.5, 0.25]),
        "stop__horizon": one([100, 300]),
        "maintenance": one([None, {"every": 70, "replace_below": 0.3}, {"every": 45, "replace_below": 0.9}]),
        "network": one([None, None, {"base_station": [15, 5], "range": 12}]),
    }
    targets = [(draw.randrange(0, 31, 5), 5) for _ in range(4)]
    if keys["network"]:  # `design` offers no place that has no route, or that can neither see nor relay
        routed = nx.node_connected_component(link_graph(site(existing + candidates, targets, **keys)), "base")
        candidates = [row for number, row in enumerate(candidates, len(existing)) if number in routed]
    else:
        reach_m = keys["sensors__range"]
        candidates = [
            row for row in candidates if any(math.dist((row["x"], row["y"]), at) <= reach_m for at in targets)
        ]
    if not candidates:
        return draw_site(seed + 10**6)
    return existing, candidates, lambda sensors: site(sensors, targets, **keys)


class Truth(NamedTuple):
    """One choice, simulated without `design`."""

    life_s: float
    coverage: float
    count: int
    cost: float


@cache
def brute_force(seed):
    existing, candidates, scenario_of = draw_site(seed)
    truths = {}
    for subset in (subset for size in range(6) for subset in itertools.combinations(candidates, size)):
        run = dsnsim.simulate(scenario := scenario_of([*existing, *subset]))
        rows = zip(run.trace["covered_share"], np.diff(run.trace["time_s"]), strict=False)
        met_s = sum(share * length_s for share, length_s in rows if share >= scenario.settings.stop.coverage)
        coverage = met_s / run.covered_s if run.covered_s else run.trace["covered_share"].max()
        figures = round(run.covered_s, 6), round(coverage, 6), len(subset), sum(row["cost"] for row in subset)
        truths[frozenset(row["id"] for row in subset)] = Truth(*figures)
    return truths


SITES = [17, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(18, 17 + CASES))]


@pytest.mark.parametrize("seed", SITES)
@pytest.mark.parametrize("allowance", [{"add": 2}, {"budget": 3}, {"add": 3, "budget": 4}], ids=str)
def test_an_allowance_is_spent_as_brute_force_would(design, either_way, seed, allowance):
    (existing, candidates, scenario_of), truths = draw_site(seed), brute_force(seed)
    found = design(scenario_of(existing), candidates, **allowance)
    own, nothing = truths[frozenset(found.added["id"])], truths[frozenset()]
    allowed = [
        t for t in truths.values() if t.count <= allowance.get("add", 5) and t.cost <= allowance.get("budget", 99)
    ]
    assert own in allowed
    assert (found.after_s, found.after_coverage) == pytest.approx(own[:2], abs=1e-6)
    assert (found.before_s, found.before_coverage) == pytest.approx(nothing[:2], abs=1e-6)
    assert found.met == (own.life_s > 0)
    assert own[:2] >= (max(allowed) if either_way == "every choice" else nothing)[:2]
    assert max(allowed).life_s <= (found.ceiling_s or 0) + 1e-6


@pytest.mark.parametrize("seed", SITES)
def test_the_longest_life_of_any_choice_is_met_as_a_goal(design, monkeypatch, seed):
    (existing, candidates, scenario_of), truths = draw_site(seed), brute_force(seed)
    goal_s = max(truths.values()).life_s - 1e-3 if max(truths.values()).life_s else 1
    enough = [(truth.cost, -truth.coverage) for truth in truths.values() if truth.life_s >= goal_s]
    for few in (2048, 10):  # all 32 choices, and then only the pairs at most
        monkeypatch.setitem(choosing._FEW, True, few)
        found = design(scenario_of(existing), candidates, goal=goal_s)
        assert found.met == bool(enough)
        if enough and few > 32:
            assert (found.cost, -found.after_coverage) == pytest.approx(min(enough), abs=1e-6)
