"""A user's sensing model: it goes wherever a scenario does, and a saved run needs only its answers."""

import json

import numpy as np
import pandas as pd
import pytest

import dsnsim
from dsnsim.jobs.verify import verify_run
from dsnsim.report.pages import run_page
from tests.helpers import field, fresh, run, site


class Slanted:
    def gain(self, views):
        return 1 - views.off_axis_deg / 100


class Coin:
    gives_chances = ignores_angle = True

    def gain(self, views):
        return 0.5


class Noisy:
    def gain(self, views):
        return np.random.default_rng().uniform(1, 2, len(views.sensor))


class Sweeps:
    """At headings that are no option's."""

    def solve(self, problem, rng):
        return dsnsim.Cover([0], headings_deg=[10 + problem.time_s / 7]) if problem.alive[0] else dsnsim.Cover([])


def turning(model, demand=0.5):
    keys = {"sensors__directions": "free", "sensors__fov": 120, "targets__demand": demand}
    return site([(0, 0)], [(0, 5), (5, 5)], **keys).with_models(sensing=model)


def test_its_chances_last_as_long_as_a_hand_sum():
    result = run(site([(1, 0)] * 3, targets__detection=0.75).with_models(sensing=Coin), "planner")
    assert (result.lifetime_s, result.ceiling_s, result.min_detection_chance) == pytest.approx((150, 150, 0.75))


@pytest.mark.parametrize("model", [Slanted, Noisy])
def test_a_saved_run_is_verified_from_the_answers_alone(tmp_path, model):
    run(turning(model), Sweeps()).save(tmp_path / "run")
    saved = dsnsim.load_result(tmp_path / "run")
    problems = verify_run(saved)
    assert (saved.lifetime_s, list(problems)) == (100, [])
    assert f'the sensing model "{model.__name__}" gave the answers' in " ".join(problems.unchecked)
    assert ("no seed repeats this run" in " ".join(saved.notes)) == (model is Noisy)
    with pytest.raises(dsnsim.InputError, match=f"--model sensing=FILE.py:{model.__name__}"):
        dsnsim.simulate(tmp_path / "run" / "scenario.toml", Sweeps())


@pytest.fixture
def answers(tmp_path):
    levels = [{"range": 30, "active": 0.5}, {"range": 60, "active": 1}]
    scenario = field(12, 2, sensors__range=None, sensors__levels=levels).with_values({"targets.demand": 0.4})
    run(scenario.with_models(sensing=Slanted)).save(tmp_path / "run")
    return tmp_path / "run" / "sensing.csv"


def test_the_saved_answers_are_the_models_and_repeat_the_run(answers):
    table = pd.read_csv(answers)
    assert table["gain"].to_numpy() == pytest.approx(1 - table["off_axis_deg"].to_numpy() / 100)
    problems = verify_run(dsnsim.load_result(answers.parent))
    assert not problems
    assert "choices of the solver" not in " ".join(problems.unchecked)


def test_edited_answers_are_caught(answers):
    table = pd.read_csv(answers)
    for edited in (table.assign(gain=table["gain"] / 3), table[table["target"] != "t1"]):
        edited.to_csv(answers, index=False)
        assert verify_run(dsnsim.load_result(answers.parent), repeat=False)
    for damaged in (table.assign(gain=-1), table.assign(sensor="nobody"), table.drop(columns="gain")):
        damaged.to_csv(answers, index=False)
        with pytest.raises(dsnsim.InputError, match=r"sensing\.csv: the answers .* are missing or damaged"):
            dsnsim.load_result(answers.parent)


def test_a_model_may_change_what_it_is_given():
    class Careless:
        ignores_angle = True

        def gain(self, views):
            return np.divide(views.range_m, views.range_m, out=views.distance_m)

    assert run(turning(Careless)).lifetime_s == 100


def test_free_rotation_points_to_the_declaration_that_brings_the_ceiling_back():
    assert "ignores_angle = True" in " ".join(run(turning(Slanted)).notes)


@pytest.mark.parametrize(
    ("gain", "message"),
    [
        (lambda views: -views.distance_m, "gave -1 in gain"),
        (lambda views: views.distance_m * np.nan, "gave nan in gain"),
        (lambda views: 1.5, "gave 1.5 in gain, which must be from 0 to 1"),
        (lambda views: np.ones((1, 1)), r"gave the shape \(1, 1\)"),
        (lambda views: None, "gave None"),
        (lambda views: 1 / 0, r"raised ZeroDivisionError: division by zero \(test_own_sensing.py, line"),
    ],
)
def test_a_fault_is_put_down_to_the_model(gain, message):
    faulty = type("Faulty", (), {"gain": staticmethod(gain), "gives_chances": True})
    with pytest.raises(dsnsim.SolverError, match=f'^The sensing model "Faulty" {message}'):
        fresh(site([(1, 0)], targets__detection=0.5).with_models(sensing=faulty))


@pytest.mark.parametrize(
    ("model", "values", "message"),
    [
        (Coin, {}, "Add targets.detection"),
        (Slanted, {"targets__detection": 0.9}, "add gives_chances = True"),
        (Coin, {"targets__detection": 0.9, "sensing": {"model": "elfes", "decay": 1}}, "Keep one"),
        (Slanted, {"targets": None}, r"Add \[targets\]"),
    ],
)
def test_a_model_that_does_not_fit_the_scenario_is_refused(model, values, message):
    with pytest.raises(dsnsim.InputError, match=message):
        fresh(site([(1, 0)], **values).with_models(sensing=model))


SOURCE = "class Mine:\n    def gain(self, views):\n        return 1 - views.distance_m / {}\n"
SCENARIO = """
field = { width = 20, height = 20 }
sensors = { count = 6, range = 40, battery = 100 }
targets = { count = 2 }
power = { active = 1, idle = 0, sleep = 0 }
policy = { round = 50 }
"""


@pytest.mark.slow
def test_the_commands_take_it_and_their_folders_open_without_it(cli, tmp_path):
    (tmp_path / "s.toml").write_text(SCENARIO)
    (tmp_path / "mine.py").write_text(SOURCE.format(50))
    model = "--model", "sensing=mine.py:Mine"
    study = "compare", "s.toml", "--solvers", "greedy", *model, "--no-plots", "-o", "study"
    assert cli(*study, "--runs", "2", "--jobs", "2")[0] == 0
    assert cli(*study, "--runs", "3", "--jobs", "1")[0] == 0
    rerun = "rerun", "study", "--solver", "greedy", "--replication", "1", "--no-plots", "-o", "one"
    assert "--model sensing=FILE.py:Mine" in cli(*rerun)[2]
    again = json.loads(cli(*rerun, *model, "--json")[1])
    assert again["lifetime_s"] == pytest.approx(dsnsim.load_result("study").runs["lifetime_s"][1])
    quick = *model, "--runs", "2", "--jobs", "1", "--no-plots"
    assert cli("design", "s.toml", "--candidates", "10", "--add", "1", *quick, "-o", "design")[0] == 0
    assert cli("critical", "s.toml", *model, "--no-plots", "-o", "critical")[0] == 0
    sized = "--key", "sensors.battery", "--between", "1", "900", "--goal", "100 s", "--confidence", "0.5"
    assert cli("size", "s.toml", *sized, *model, "--runs", "10", "--jobs", "1", "--no-plots", "-o", "size")[0] == 0
    (tmp_path / "mine.py").write_text(SOURCE.format(60))
    assert cli(*study, "--runs", "4", "--jobs", "1")[0] != 0
    (tmp_path / "mine.py").unlink()
    assert [cli("verify", folder)[0] for folder in ("study", "one", "design", "critical", "size")] == [0] * 5
    assert run_page(dsnsim.load_result("one"))
