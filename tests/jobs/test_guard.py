"""The planner's dry runs, and what a run, a study and an answer say of them."""

import pytest

import dsnsim
from dsnsim.sim.simulation import Simulation
from tests.helpers import scripted, stacked

# The plan empties one battery after another, which ends this run at 100 s. Taking turns puts that off.
UNTIL_A_DEATH = {"stop__when": "first_death", "policy__round": 10}


def test_a_rival_that_covers_longer_makes_the_run():
    scenario = stacked(3, **UNTIL_A_DEATH)
    guarded, rival = dsnsim.simulate(scenario, "planner"), dsnsim.simulate(scenario, "local-search")
    assert guarded.covered_s == pytest.approx(280)  # nine rounds each, and one more
    assert guarded.states.equals(rival.states)
    assert (guarded.solver, guarded.summary["stand_in"]) == ("planner", "local-search")
    assert any("planner ran as local-search" in note and "100 s" in note for note in guarded.summary["notes"])
    assert dsnsim.verify(guarded) == []


def test_the_guard_can_be_switched_off():
    result = dsnsim.simulate(stacked(3, solvers={"planner": {"guard": False}}, **UNTIL_A_DEATH), "planner")
    assert result.covered_s == pytest.approx(100)
    assert "stand_in" not in result.summary


def test_a_plan_that_is_as_good_is_followed():
    result = dsnsim.simulate(stacked(3, policy__round=10), "planner")
    assert (result.covered_s, result.solves) == (pytest.approx(300), 4)
    assert "stand_in" not in result.summary


def test_the_choice_knows_nothing_of_the_failures():
    """This one ends every policy's run at 5 s, so a choice made with it in view would keep the plan."""
    result = dsnsim.simulate(stacked(3, failures=scripted(("s3", 5)), **UNTIL_A_DEATH), "planner")
    assert (result.end_s, result.summary["stand_in"]) == (5, "local-search")
    assert any("with no failures" in note for note in result.summary["notes"])


@pytest.mark.parametrize(("values", "runs"), [({}, 1), ({"policy__wake_delay": 1}, 2)])
def test_failures_alone_call_for_no_dry_run(monkeypatch, values, runs):
    played, run = [], Simulation.run
    monkeypatch.setattr(Simulation, "run", lambda self: played.append(self) or run(self))
    dsnsim.simulate(stacked(3, failures=scripted(("s3", 5)), **values), "planner")
    assert len(played) == runs


def test_no_rival_is_tried_over_a_great_many_rounds():
    result = dsnsim.simulate(stacked(3, stop__when="first_death", policy__round=0.001), "planner")
    assert (result.covered_s, result.solves) == (pytest.approx(100), 1)


def test_a_study_says_how_often_it_stood_aside(tmp_path):
    dsnsim.compare(stacked(3, **UNTIL_A_DEATH), ["planner", "greedy"], runs=2, jobs=1, out=tmp_path / "study")
    assert "planner ran as local-search in 2 of 2 runs" in (tmp_path / "study" / "comparison.md").read_text()
    assert dsnsim.verify(tmp_path / "study") == []


@pytest.mark.slow
def test_size_judges_the_guarded_run():
    scenario = stacked(3, **UNTIL_A_DEATH)
    found = [
        dsnsim.size(scenario, "sensors.battery", (20.0, 400.0), 250, solver=name, runs=4, confidence=0.6, jobs=1)
        for name in ("planner", "local-search")
    ]
    assert found[0].value == found[1].value < 100
