"""Probabilistic sensing: chances against products worked out by hand, and never a logarithm in what is said."""

import dataclasses
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dsnsim
from dsnsim.jobs.check import inspect, write_coverage
from dsnsim.jobs.verify import verify_run
from dsnsim.models.elfes import Elfes
from dsnsim.problem.setup import build_setup
from dsnsim.report.replay_data import replay_data
from tests.helpers import field, fresh, run, scripted, site, table

LEAST, MEAN = "min_detection_chance", "mean_detection_chance"
HALVING = {"model": "elfes", "certain": 2, "decay": math.log(2)}  # with each metre past the second
HALF, QUARTER = (3, 0), (4, 0)


def chancy(sensors, targets=((0, 0),), detection=0.7, **values):
    return site(sensors, targets, **{"sensing": HALVING, "targets__detection": detection} | values)


@pytest.mark.parametrize(
    ("distance_m", "exponent", "chance"),
    [(1, 1, 1), (2, 1, 1), (4, 1, 1 / 4), (4, 2, 1 / 16), (10, 1, 1 / 256), (11, 1, 0)],
)
def test_a_lone_sensors_chance(distance_m, exponent, chance):
    scenario = chancy([(distance_m, 0)], sensing=HALVING | {"exponent": exponent})
    assert dsnsim.solve(scenario, "all-on").metrics[LEAST] == pytest.approx(chance)


@pytest.mark.parametrize(("detection", "life_s"), [(0.5, 300), (0.75, 150), (0.751, 100), (0.875, 100), (0.88, 0)])
def test_three_even_chances_last_as_long_as_a_hand_sum(detection, life_s):
    result = run(chancy([HALF] * 3, detection=detection), "planner")
    assert result.lifetime_s == pytest.approx(life_s)
    assert result.ceiling_s >= life_s


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(0.05, 0.999), st.sampled_from([None, 25]))
def test_a_target_is_met_just_where_the_product_reaches_its_chance(seed, detection, grid):
    keys = {"sensing": {"model": "elfes", "certain": 5, "decay": 0.04}, "sensors__directions": 1}
    setup = build_setup(field(8, 6, seed=seed, targets__detection=detection, targets__grid=grid, **keys))
    distance_m = np.linalg.norm(setup.site.sensors.xy[:, None] - setup.site.targets.xy, axis=2)
    chance = np.exp(-0.04 * (distance_m - 5).clip(min=0)) * (distance_m <= 45)
    problem = setup.fresh_problem()
    assert np.array_equal(problem.supply(range(8)) >= problem.demand, 1 - (1 - chance).prod(axis=0) >= detection)


@pytest.fixture(scope="module")
def fading():
    """The second target has a sure watcher. The first loses a half at 40 s, and a quarter at 70 s."""
    failures = scripted(("s1", 40), ("s3", 70))
    return run(chancy([HALF, HALF, QUARTER, (50, 0)], [(0, 0), (50, 0)], 0.6, failures=failures), "all-on")


def test_the_trace_each_target_and_the_summary_have_the_chances_reached(fading):
    first = [1 - 0.5 * 0.5 * 0.75, 1 - 0.5 * 0.75]
    trace, mean = fading.trace.set_index("time_s"), np.average(first, weights=[40, 30])
    assert trace.loc[[0, 40, 70], LEAST].tolist() == pytest.approx([*first, 0.5])
    assert trace.loc[40, MEAN] == pytest.approx((first[1] + 1) / 2)
    assert fading.target_coverage[[LEAST, MEAN]].to_numpy().ravel() == pytest.approx([first[1], mean, 1, 1])
    assert (fading.summary[LEAST], fading.summary[MEAN]) == pytest.approx((first[1], (mean + 1) / 2))


def test_the_page_is_given_chances(fading):
    data = replay_data(fading)[0]
    assert (data["targets"]["chanceAsked"], data["targets"]["leastChance"]) == (["0.6", "0.6"], ["0.625", "1"])
    assert "Least detection chance" in [chart["title"] for chart in data["charts"]]


@pytest.mark.parametrize("name", ["trace", "target_coverage"])
@pytest.mark.parametrize("column", [LEAST, MEAN])
def test_the_audit_notices_an_edited_or_missing_chance(fading, name, column):
    whole = getattr(fading, name)
    for edited in (whole.assign(**{column: whole[column] * 0.999}), whole.drop(columns=column)):
        assert name in " ".join(verify_run(dataclasses.replace(fading, **{name: edited}), repeat=False))


def test_the_audit_notices_an_edited_summary_or_model(fading):
    assert verify_run(dataclasses.replace(fading, summary=fading.summary | {LEAST: 0.7}), repeat=False)
    scenario = fading.scenario.with_values({"sensing.decay": 0.69})
    assert verify_run(dataclasses.replace(fading, scenario=scenario), repeat=False)


def test_the_audit_has_a_formula_of_its_own(monkeypatch):
    monkeypatch.setattr(Elfes, "gain", lambda self, views: np.exp(-self.decay * views.distance_m))
    assert verify_run(dsnsim.simulate(chancy([HALF], detection=0.1)), repeat=False)


def test_a_column_gives_each_target_its_own_chance_and_is_saved(tmp_path):
    targets = [{"x": 0, "y": 0, "p": "75%"}, {"x": 6, "y": 0, "p": None}]
    run(chancy([HALF] * 2, targets, 0.5, targets__columns={"detection": "p"})).save(tmp_path / "run")
    saved = dsnsim.load_result(tmp_path / "run")
    assert (saved.targets["detection"].tolist(), saved.lifetime_s) == ([0.75, 0.5], 100)
    assert not verify_run(saved)


def test_a_column_that_is_not_asked_for_gets_a_note():
    result = run(site([HALF], [{"x": 0, "y": 0, "detection": 0.9}]))
    assert 'set targets.columns.detection = "detection"' in " ".join(result.notes)
    assert LEAST not in result.trace


def test_a_shortfall_is_told_in_chances():
    scenario = chancy([HALF] * 2, detection=0.9)
    for text in (run(scenario).explanation, inspect(build_setup(scenario))["advice"]):
        assert "t1 (needs a chance of 0.9, can get 0.75)" in text
        assert "targets.demand" not in text


def test_no_number_of_unsure_sensors_makes_a_chance_of_1():
    result = run(chancy([(2.1, 0)] * 30, detection=1))
    assert result.lifetime_s == 0
    assert "A detection chance of 1 needs one sensor that is certain" in " ".join(result.notes)
    assert "can get 0.9999" in result.explanation
    assert run(chancy([(2, 0), HALF], detection=1)).lifetime_s == 100


def test_a_capped_chance_is_the_most_that_all_could_give():
    result = run(chancy([HALF] * 2, detection=0.9, targets__cap_demand=True))
    assert (result.lifetime_s, result.excused_share) == pytest.approx((100, 0.15 / 0.9))
    assert "at the least is 0.75." in " ".join(result.notes)


def test_a_coverage_table_holds_chances_both_ways(tmp_path):
    write_coverage(build_setup(chancy([HALF, QUARTER])), tmp_path / "seen.csv")
    assert pd.read_csv(tmp_path / "seen.csv")["utility"].tolist() == pytest.approx([0.5, 0.25])
    pairs = [("a", "t", "", 0.5), ("b", "t", "", 0.25)]
    assert run(table(pairs, targets__detection=0.6)).summary[LEAST] == pytest.approx(0.625)
    with pytest.raises(dsnsim.InputError, match="each is a chance"):
        fresh(table([("a", "t", "", 2)], targets__detection=0.6))


def test_a_policy_that_turns_freely_gets_the_chances_at_its_own_heading():
    class Aims:
        def solve(self, problem, rng):
            return dsnsim.Cover([0], headings_deg=[250]) if problem.alive[0] else dsnsim.Cover([])

    result = run(chancy([HALF], detection=0.4, sensors__directions="free", sensors__fov=60), Aims())
    assert (result.lifetime_s, result.summary[LEAST]) == pytest.approx((100, 0.5))


@pytest.mark.slow
def test_a_search_over_headings_counts_shares_of_the_need_and_not_chances():
    """Each even chance is enough for one target. As plain chances, both sensors would be needed for either."""
    scenario = chancy([(0, 0)] * 2, [(3, 0), (-3, 0)], 0.5, sensors__directions="free", sensors__fov=60)
    assert fresh(scenario).coverage.sight.gain_ahead == pytest.approx(1)
    assert dsnsim.solve(scenario.with_values({"solvers.sdd-iga.generations": 5}), "sdd-iga").metrics["satisfied"]


def test_a_solver_that_counts_sensors_says_so():
    with pytest.raises(dsnsim.InputError, match="gama counts sensors, so it cannot add up chances"):
        dsnsim.solve(chancy([HALF]), "gama")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"detection": None}, "gives chances. Add targets.detection"),
        ({"detection": 0}, "targets.detection = 0 is too small"),
        ({"detection": 90}, "targets.detection = 90 is too large"),
        ({"sensing": {"model": "elfes"}}, "no decay"),
        ({"sensing": HALVING | {"exponent": 0}}, "sensing.exponent = 0 is too small"),
        ({"targets__demand": 2}, "takes the place of targets.demand"),
        ({"targets__priority": "random"}, "takes the place of targets.priority"),
        ({"targets__utility": "quadratic"}, "say what a sensor gives a target"),
        ({"targets": [{"x": 0, "y": 0, "demand": 2}]}, "line 2: has a demand of 2"),
        ({"targets": [{"x": 0, "y": 0, "p": 0}], "targets__columns": {"detection": "p"}}, "a chance of 0"),
    ],
)
def test_an_impossible_setting_is_named(values, message):
    with pytest.raises(dsnsim.InputError, match=message):
        fresh(chancy([HALF], **values))


@pytest.mark.parametrize(
    ("sensing", "note"),
    [
        (HALVING | {"certain": 12}, "sensing.certain = 12 m reaches to or past the range of 1 sensor"),
        (HALVING | {"decay": 0}, "sensing.decay = 0"),
        ({"decay": 0.1}, 'set sensing.model = "elfes"'),
    ],
)
def test_a_setting_that_makes_detection_certain_gets_a_note(sensing, note):
    assert note in " ".join(build_setup(chancy([HALF], sensing=sensing)).site.notes)


@pytest.mark.slow
def test_an_agent_plays_levels_and_chances():
    from dsnsim.rl.environment import CoverEnv

    levels = [{"range": 3.5, "active": 0.25}, {"range": 10, "active": 1}]
    env = CoverEnv(chancy([HALF] * 2, sensors__range=None, sensors__levels=levels))
    env.reset(seed=1)
    while not any((step := env.step(np.zeros(2, np.float32)))[2:4]):
        assert step[0] in env.observation_space
    assert (env.result().lifetime_s, env.result().summary[LEAST]) == pytest.approx((400, 0.75))


@pytest.mark.slow
def test_studies_and_questions_take_chances(tmp_path):
    scenario = chancy([HALF] * 4, policy__solver="planner")
    study = dsnsim.compare(scenario, ["planner"], runs=1, vary={"targets.detection": [0.5, 0.75]}, jobs=1)
    assert study.runs[["lifetime_s", LEAST]].to_numpy().ravel() == pytest.approx([400, 0.5, 200, 0.75])
    sizing = dsnsim.size(scenario, "targets.detection", between=(0.4, 0.99), goal="190 s", jobs=1)
    assert sizing.value == pytest.approx(0.75, abs=0.011)
    pd.DataFrame({"x": [0, 0], "y": [4, 3]}).to_csv(tmp_path / "places.csv", index=False)
    design = dsnsim.design(chancy([HALF]), candidates=tmp_path / "places.csv", add=1, jobs=1)
    assert (design.added["y"].tolist(), design.after_s) == ([3], 100)
