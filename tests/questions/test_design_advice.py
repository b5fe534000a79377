"""What `design` advises where more sensors do harm, where choices tie, and where they are all alike."""

import math

import pandas as pd
import pytest

import dsnsim
from dsnsim.questions import choosing
from dsnsim.questions.judge import Judge
from dsnsim.questions.tables import title_of
from dsnsim.report.question_plots import additions
from tests.helpers import site

WEAR = [{"kind": "exponential", "mean": 1000}]
SPARES = {"sensors__battery": "mains", "policy__round": 1e6, "failures": WEAR}
LINE = [(x, 0) for x in range(0, 100, 10)]
STRIP = {"sensors__battery": "mains", "sensors__range": 16, "stop__coverage": 0.2, "stop__horizon": 100}
ALONG = [{"id": name, "x": x, "y": 1} for name, x in (("same", 0), ("near", 15), ("far", 65), ("end", 90))]
RARE = [{"kind": "exponential", "mean": 1e7}]
exact_and_by_chance = pytest.mark.parametrize(
    "failures", [None, pytest.param(RARE, marks=pytest.mark.slow)], ids=["exact", "by chance"]
)


def restless(**keys):
    """One sensor serves for 100 s. With a spare the solver swaps them every round, and each swap leaves a gap."""
    return site([(1, 0)], **{"policy__wake_delay": 4, "stop__horizon": 100, "sensors__battery": 1000} | keys)


@pytest.mark.parametrize("allowance", [{"add": 2}, {"budget": 2}, {"add": 2, "budget": 5}, {"add": 1, "goal": 90}])
@exact_and_by_chance
def test_where_every_addition_does_harm_it_adds_nothing(design, either_way, allowance, failures):
    found = design(restless(failures=failures), [(2, 0)] * 3, runs=8, **allowance)
    assert found.added.empty
    assert found.after_s == found.before_s == pytest.approx(dsnsim.simulate(restless()).covered_s)


def test_it_says_by_how_much_an_addition_would_harm(design):
    found = design(restless(), [(2, 0)], add=1)
    paired = site([(1, 0), (2, 0)], policy__wake_delay=4, stop__horizon=100, sensors__battery=1000)
    loss_s = found.before_s - dsnsim.simulate(paired).covered_s
    assert title_of(found) == "Adding nothing is better"
    assert f"with 1 sensor would shorten the time in service by {loss_s:g} s" in found.explanation


@pytest.mark.parametrize("question", [{"add": 3}, {"budget": 4}, {"goal": 90}])
def test_it_takes_the_one_that_helps_and_leaves_those_that_harm(design, either_way, question):
    scenario = site([(1, 0)], [(0, 0), (50, 0)], policy__wake_delay=4, stop__horizon=100, sensors__battery=1000)
    found = design(scenario, [(2, 0)] * 4 + [(51, 0)], **question)
    assert list(found.added["x"]) == [51]
    assert "add" not in question or title_of(found).startswith("Add only 1 sensor")


@exact_and_by_chance
@pytest.mark.parametrize("allowance", [{"add": 1}, {"budget": 1}])
def test_equal_lives_go_by_coverage(design, either_way, allowance, failures):
    """The old sensor sees 2 of the 10 targets, and the candidates add 0, 2, 4 and 2."""
    found = design(site([(0, 1)], LINE, failures=failures, **STRIP), ALONG, runs=8, **allowance)
    assert list(found.added["id"]) == ["far"]
    assert (found.before_coverage, found.after_coverage) == pytest.approx((0.2, 0.6))
    assert "goes from 20% to 60% of the targets, where 20% is required" in found.explanation


def test_equally_cheap_ways_to_a_goal_go_by_coverage(design, either_way):
    batteries = [row | {"battery": 200 if row["id"] == "far" else 900} for row in ALONG]
    found = design(site([(500, 0)], LINE, **STRIP), batteries, goal=100)
    assert found.after_coverage == pytest.approx(0.4)


def test_a_longer_life_goes_before_coverage(design, either_way):
    batteries = [row | {"battery": 90 if row["id"] == "end" else 50} for row in ALONG]
    found = design(site([(500, 0)], LINE, **STRIP), batteries, add=1)
    assert list(found.added["id"]) == ["end"]


def test_additions_that_change_nothing_are_not_praised(design, either_way):
    scenario = site([(1, 0)], sensors__battery="mains", stop__horizon=50)
    assert title_of(design(scenario, [(2, 0)] * 2, add=1)) == "Adding 1 sensor, at a cost of 1, gains nothing"
    assert design(scenario, [(2, 0)] * 2, budget=2).added.empty


def test_a_network_that_never_serves_is_told_by_its_coverage(design, either_way):
    found = design(site([(0, 1)], LINE, sensors__range=16), ALONG, add=1)
    assert title_of(found).startswith("Adding 1 sensor, at a cost of 1, takes coverage from 20% to 60% of the targets")
    assert "With 100% required, the network never serves" in found.explanation
    assert not found.met
    assert "0 s" not in found.explanation


def test_a_camera_that_can_turn_to_either_target_is_no_cover(design, either_way):
    found = design(site(None, [(-5, 0), (5, 0)], sensors__directions=4, sensors__fov=90), [(0, 0)], add=1)
    assert not found.met
    assert found.after_coverage == 0.5
    assert len(found.blocking_targets) == 1


def test_a_solver_that_finds_no_cover_is_not_taken_for_a_lack_of_sensors(design):
    class Idle:
        def solve(self, problem, rng):
            return dsnsim.Cover([])

    found = design(site([(1, 0)]), [(2, 0)], add=1, solver=Idle)
    assert not found.met
    assert title_of(found).endswith("though a cover exists")


@exact_and_by_chance
def test_a_goal_is_met_by_a_small_choice_that_the_lp_does_not_favour(design, monkeypatch, failures):
    """The old sensor serves for 100 s. A full battery takes turns with it, for 90 s in all; a small one, for 102 s."""
    monkeypatch.setattr(choosing, "_FEW", {True: 8, False: 8})
    scenario = site([(1, 0)], policy__wake_delay=4, stop__horizon=110, failures=failures)
    found = design(
        scenario, [{"x": 2, "y": 0, "battery": joules} for joules in (100, 100, 100, 100, 11)], goal=101, runs=8
    )
    assert found.cost == 1
    assert found.after_s == 102


def test_a_goal_that_the_allowance_misses_leads_the_answer(design, either_way):
    found = design(site([(1, 0)]), [(2, 0)] * 3, add=1, goal=250)
    assert title_of(found).endswith("lets the network last 250 s within this allowance")
    assert found.after_s == 200


def test_within_an_allowance_the_goal_goes_before_the_mean(design):
    """In the storm's path a sensor lasts 1000 s on average, but 290 s in only 3 runs of 4."""
    candidates = [{"id": "long", "x": 1, "y": 0, "battery": 1e6}, {"id": "sure", "x": 0, "y": 9, "battery": 300}]
    storm = [{"kind": "regional", "radius": 3, "centre": [1, 0], "mean": 1000}]
    scenario = site([(500, 0)], failures=storm, policy__round=1e6)
    assert list(design(scenario, candidates, add=1, runs=30).added["id"]) == ["long"]
    assert list(design(scenario, candidates, add=1, goal=290, confidence=0.95, runs=30).added["id"]) == ["sure"]


def test_a_missed_goal_tells_how_near_a_choice_came(design):
    found = design(site([(1, 0)], power__sleep=0.5), [(2, 0)] * 2, goal=250)
    assert not found.met
    assert "The nearest adds 2 sensors" in found.explanation


def test_every_unmet_cell_is_named_and_marked(design):
    scenario = site([(1, 1)], [(0, 0)], field={"width": 80, "height": 80}, sensors__range=1, targets__grid=1)
    found = design(scenario, [(41, 41)], add=1)
    assert len(found.blocking_targets) == 6400 - 8
    assert max(len(dots.get_offsets()) for dots in additions(found).collections) == 6400 - 8


def test_all_the_targets_that_a_run_loses_are_counted():
    scenario = site([(0, 1)], [(x / 100, 0) for x in range(130)])
    assert "and 124 more" in dsnsim.size(scenario, "sensors.battery", (10, 20), 50, jobs=1).explanation


@pytest.mark.parametrize("spread", [0, 1], ids=["equal", "nearly equal"])
@pytest.mark.slow
def test_candidates_that_are_alike_are_not_each_given_all_the_runs(design, spread):
    """Two spares last 700 s with a chance of 0.747, and three with 0.872. To try each pair in full takes 2,100 runs."""
    candidates = [{"x": 1, "y": 0, "battery": 2000 + spread * number} for number in range(7)]
    found = design(site(None, **SPARES), candidates, goal=700, confidence=0.82, runs=100)
    assert found.cost == 3
    assert found.chance_low < 1 - (1 - math.exp(-0.7)) ** 3 < found.chance_high
    assert found.runs < 1000


@pytest.mark.parametrize(("harvest_w", "is_warned"), [(0.5, True), (2, False)])
def test_a_design_that_lives_on_its_first_charge_says_so(design, harvest_w, is_warned):
    scenario = site(None, stop__horizon=100, harvest={"kind": "constant", "power": harvest_w})
    assert title_of(design(scenario, [(1, 0)], goal="100 %")).endswith("the charge does not last") == is_warned


def test_additions_that_fresh_seeds_show_to_harm_are_withdrawn(design, monkeypatch, tmp_path):
    monkeypatch.setattr(Judge, "beats", lambda *arguments: False)  # a search that luck has blinded
    scenario = restless(failures=[{"kind": "exponential", "mean": 1000}])
    found = design(scenario, [(2, 0)], add=1, runs=12, out=tmp_path / "out")
    assert found.added.empty
    assert not dsnsim.verify(tmp_path / "out")


def capped_line():
    """The old sensor sees 2 of the 10 targets, and the rest are excused."""
    return site([(0, 1)], LINE, **STRIP | {"stop__coverage": 1, "targets__cap_demand": True})


def test_excused_targets_count_in_coverage_and_break_ties(design, either_way):
    found = design(capped_line(), ALONG, add=1)
    assert list(found.added["id"]) == ["far"]
    assert (found.before_coverage, found.after_coverage) == pytest.approx((0.2, 0.6))
    assert "targets.cap_demand excused, at 8 of 10 targets" in found.explanation.split(". ")[1]
    drawn = {text.get_text() for text in additions(found).get_legend().get_texts()}
    assert {"excused", "excused, now seen"} <= drawn


def test_what_the_life_does_not_need_goes_to_excused_targets(design, either_way):
    scenario = capped_line().with_values({"sensors.battery": 60})
    found = design(scenario, ALONG, add=2)
    assert found.after_s == 100
    assert list(found.added["id"]) == ["near", "far"]  # "near" relieves the old sensor, and sees 2 more
    assert found.after_coverage == pytest.approx(0.8)


def test_the_new_scenario_says_how_to_lift_its_lowered_demands(design, tmp_path):
    design(capped_line(), ALONG, add=1, out=tmp_path / "design")
    assert dsnsim.verify(tmp_path / "design") == []
    (note,) = dsnsim.simulate(tmp_path / "design" / "scenario.toml").notes
    assert "rename uncapped_demand to demand" in note
    table = pd.read_csv(file := tmp_path / "design" / "targets.csv")
    table.drop(columns="demand").rename(columns={"uncapped_demand": "demand"}).to_csv(file, index=False)
    assert dsnsim.simulate(tmp_path / "design" / "scenario.toml").lost_target_count == 4
