"""Targets that count for more or less, against hand sums and an LP over every cover."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import dsnsim
from dsnsim.scenario.builder import build_site
from tests.helpers import run, site

ASKED = {"targets__columns": {"weight": "people"}}


def villages(people, sensors=((0, 0),), **values):
    """They lie 100 m apart, so that a sensor sees one."""
    targets = [{"x": 100 * number, "y": 0, "people": own} for number, own in enumerate(people)]
    return site(sensors, targets, **{**ASKED, "policy__solver": "greedy", **values})


@pytest.mark.parametrize("people", [(700, 200, 100), (0.7, 0.2, 0.1), (7e-9, 2e-9, 1e-9), (7e12, 2e12, 1e12)])
def test_the_covered_share_is_of_the_weight_at_any_scale(people):
    result = run(villages(people, stop__coverage=0.7))
    assert result.trace["covered_share"][0] == pytest.approx(0.7)
    assert [result.lifetime_s, result.ceiling_s] == pytest.approx([100, 100])
    assert dsnsim.simulate(result.scenario).trace.equals(result.trace)
    assert run(villages(people, stop__coverage=0.71)).lifetime_s == 0
    assert dsnsim.solve(villages(people)).metrics["short_targets"] == 2


def test_a_target_of_no_weight_needs_no_watching():
    result = run(villages((5, 0), [(0, 0), (100, 0)]))
    assert result.lifetime_s == 100 and result.sensor_summary["active_s"].tolist() == [100, 0]
    assert any("the weight is 0 for 1 target" in note for note in result.summary["notes"])


@pytest.mark.parametrize(
    ("people", "words"),
    [
        ((5, -1), 'line 3: weight is "-1.*at least 0'),
        ((5, None), "line 3: weight is empty"),
        ((0, 0), "every weight is 0"),
        ((1e12, 1), "line 3: weight is under a billionth"),
    ],
)
def test_weights_that_mean_nothing_are_refused(people, words):
    with pytest.raises(dsnsim.InputError, match=words):
        build_site(villages(people))


def test_a_column_of_weights_counts_only_if_it_is_asked_for():
    built = build_site(site([(0, 0)], [{"x": 0, "y": 0, "weight": 9}]))
    assert built.targets.weight is None and any('targets.columns.weight = "weight"' in note for note in built.notes)


@pytest.mark.slow
@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_partial_covers_and_ceilings_go_by_weight(seed):
    rng = np.random.default_rng(seed)
    sensors, xy = rng.uniform(0, 20, (6, 2)), rng.uniform(0, 20, (6, 2))
    people, share = rng.lognormal(0, 2, 6) * rng.choice([1e-7, 1, 1e8]), rng.uniform(0.5, 0.95)
    sees = np.linalg.norm(sensors[:, None] - xy, axis=2) <= 10
    choices = np.array(list(itertools.product([False, True], repeat=6)))
    covers = choices[(choices @ sees) @ people >= share * people.sum()]
    best_s = -linprog(-np.ones(len(covers)), covers.T * 1.0, np.full(6, 100)).fun if len(covers) else 0
    targets = [{"x": x, "y": y, "people": own} for (x, y), own in zip(xy, people, strict=True)]
    scenario = site(sensors, targets, stop__coverage=share, **ASKED)
    result = run(scenario, "planner")
    assert 0.98 * best_s <= result.lifetime_s <= best_s * (1 + 1e-6) <= result.ceiling_s * (1 + 2e-6)


@pytest.mark.slow
def test_design_spends_its_budget_on_the_most_weight(tmp_path):
    (tmp_path / "poles.csv").write_text("id,x,y\nmany,0,0\nheavy,100,0\n")
    targets = [{"x": x, "y": 0, "people": people} for x, people in ((0, 1.5), (1, 1.5), (2, 1.5), (100, 5.5))]
    design = dsnsim.design(site(None, targets, candidates={"file": str(tmp_path / "poles.csv")}, **ASKED), budget=1)
    assert design.added["id"].tolist() == ["heavy"] and design.after_coverage == pytest.approx(0.55)
