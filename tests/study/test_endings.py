"""How a study's runs ended, and the life that is left to a running network."""

import math

import numpy as np
import pandas as pd
import pytest

import dsnsim
from dsnsim.core.units import YEAR_S
from dsnsim.study import endings, prose, remaining_life
from dsnsim.study.remaining_life import Lives
from tests.helpers import chain, field, scripted, site, stacked

AT_ONCE = {"runs": 1, "jobs": 1}


class Quitter:
    def solve(self, problem, rng):
        return dsnsim.Cover(np.flatnonzero(problem.usable)[: int(problem.time_s == 0)])


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (lambda: stacked(2, failures=scripted(("s1", 5))), "depletion"),
        (lambda: stacked(1, failures=scripted(("s1", 100))), "depletion"),
        (lambda: stacked(2, failures=scripted(("s1", 150), ("s2", 150))), "failure"),
        (lambda: stacked(1, failures=scripted(("s1", 5, 5), ("s1", 50))), "failure"),
        (lambda: chain(failures=scripted(("relay", 5))), "cut_route"),
        (lambda: chain(power__idle=2), "cut_route"),
        (lambda: chain(failures=scripted(("sleeper", 103)), policy__detection_delay=5), "depletion"),
        (lambda: chain(failures=scripted(("relay", 5), ("source", 7)), policy__detection_delay=5), "cut_route"),
        (lambda: site([(50, 0)]), "never_covered"),
        (lambda: stacked(1, stop__horizon=20), "horizon"),
        (lambda: stacked(2, stop__when="first_death", policy__round=500), "first_death"),
        (lambda: stacked(1, sensors__battery="mains"), "endless"),
    ],
)
def test_a_run_counts_under_its_last_blow(scenario, cause):
    study = dsnsim.compare(scenario(), ["greedy"], **AT_ONCE)
    assert study.runs["ended_by"].tolist() == [cause]
    assert study.endings[["runs", cause]].to_numpy().tolist() == [[1, 1]]
    assert study.lost_targets["target"].tolist() == ["t1"] * (cause in endings.LOSSES)
    assert list(endings.contradictions(study)) == []


def test_a_solver_that_gives_up_is_not_the_networks_fault():
    study = dsnsim.compare(stacked(2), {"greedy": "greedy", "quitter": Quitter}, **AT_ONCE)
    assert study.runs["ended_by"].tolist() == ["depletion", "gave_up"]
    assert "greedy 1 by depletion; quitter 1 when the solver gave up" in prose.reading_notes(study)[-1]


def test_targets_are_named_only_where_they_stay():
    fresh, fixed = (dsnsim.compare(field(study__deployment=way), ["all-on"], **AT_ONCE) for way in ("fresh", "fixed"))
    assert fresh.lost_targets.empty and "a fresh field" in prose.reading_notes(fresh)[-1]
    assert fixed.lost_targets["target"].tolist() == dsnsim.simulate(field(), "all-on").summary["lost_targets"]
    assert "that of seed 1" in prose.reading_notes(fixed)[-1]


@pytest.mark.slow
def test_verify_checks_the_endings(tmp_path):
    names = ['a, "b"', "007", "=1"]
    scenario = site([(1, 0)], [{"id": name, "x": 0, "y": 0} for name in names])
    dsnsim.compare(scenario, ["greedy"], out=tmp_path, **AT_ONCE)
    assert dsnsim.load_result(tmp_path).lost_targets["target"].tolist() == names
    assert dsnsim.verify(tmp_path) == []
    for name, old, new in (
        ("endings", "1,1,0", "1,0,1"),
        ("lost_targets", "007", "7"),
        ("runs", "depletion", "horizon"),
    ):
        text = (path := tmp_path / f"{name}.csv").read_text()
        path.write_text(text.replace(old, new))
        assert any(f"{name}.csv" in problem for problem in dsnsim.verify(tmp_path))
        path.write_text(text)
    (tmp_path / "journal.sqlite").unlink()
    path.write_text(text.replace("depletion", "gave_up"))
    assert any("does not fit cover_existed" in problem for problem in dsnsim.verify(tmp_path))


def test_a_range_says_no_more_than_the_runs_saw():
    lives_s = np.arange(1.0, 101)
    assert Lives(lives_s, lives_s > 200).range_text() == "9 in 10 lives fall between 5 s and 95 s"
    cut = Lives(lives_s.clip(max=40), lives_s > 40)
    assert cut.text(cut.quantile_s(0.5)) == "over 40 s"
    assert cut.range_text() == "19 in 20 lives reach 5 s, and the longest are over 40 s"
    assert list(cut.chances())[-1].startswith("30 s: 71% (")
    assert Lives(np.where(lives_s > 40, np.inf, lives_s), lives_s > 200).quantile_s(0.5) == math.inf
    # Half are cut at 1 s, so that each later ending stands for two.
    assert Lives(np.append(np.ones(100), lives_s + 1), np.arange(200) < 100).quantile_s(0.5) == 51
    assert "cannot tell" in Lives(lives_s[:10], lives_s[:10] > 200).range_text()


@pytest.mark.slow
def test_a_six_year_old_unit_lasts_two_more_years_as_its_curve_says(tmp_path):
    scenario = site(
        [{"x": 1, "y": 0, "age": "6 years"}],
        sensors__columns={"age": "age"},
        sensors__battery="mains",
        policy__round="100 yr",
        failures=[{"kind": "weibull", "shape": 3, "scale": "8 yr"}],
    )
    study, chance = dsnsim.compare(scenario, ["greedy"], runs=300, jobs=1, out=tmp_path), math.exp(0.75**3 - 1)
    at_two_years = pd.read_csv(tmp_path / "survival.csv").query("time_yr <= 2").iloc[-1]
    assert at_two_years["low"] < chance < at_two_years["high"] < at_two_years["low"] + 0.12
    assert at_two_years["surviving"] == pytest.approx((study.runs["lifetime_s"] > 2 * YEAR_S).mean(), abs=1e-6)
    rows = dict(remaining_life.headline(study))
    assert f"2 yr: {at_two_years['surviving']:.0%}" in rows["Chance of lasting"]
    assert f"median {np.sort(study.runs['lifetime_s'])[149] / YEAR_S:.3g} yr" in rows["Remaining life"]
    assert dsnsim.verify(tmp_path) == []
