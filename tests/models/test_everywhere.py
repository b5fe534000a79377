"""Users' models through the commands, studies, questions and stored folders."""

import json
import random
import threading

import numpy as np
import pandas as pd
import pytest

import dsnsim
from dsnsim.cli import exit_status
from dsnsim.questions.tables import title_of
from tests.helpers import field, site, stacked

CODE = """
class Charger:
    def live(self, world):
        while True:
            yield world.env.timeout(50)
            world.recharge(int(world.charge_j.argmin()), JOULES)

class Topper:
    def live(self, world):
        yield world.env.timeout(50)
        world.recharge(0, 45)

class Row:
    def place(self, count, field, rng):
        return [(n, 5) for n in range(count)]

JOULES = 20
print("loaded")
"""
SCENARIO = """
field = { width = 10, height = 10 }
sensors = { count = 1, range = 20, battery = 100 }
targets = { count = 1 }
power = { active = 1, idle = 0, sleep = 0 }
policy = { round = 10 }
"""
CHARGER, ROW = ["--model", "process=mine.py:Charger"], ["--model", "deployment=mine.py:Row"]
TOPPER = ["--model", "process=mine.py:Topper"]
CHARGED = ["site.toml", "--set", "stop.horizon=300", *CHARGER, *ROW]
COVERED_S = 200  # the battery's 100 J, and five recharges of 20 J before the horizon


class Feeds:
    """Every sensor, every 50 s."""

    def __init__(self, joules=20):
        self.joules = joules

    def live(self, world):
        while True:
            yield world.env.timeout(50)
            for sensor in range(len(world.xy)):
                world.recharge(sensor, self.joules)


class At:
    def __init__(self, x):
        self.x = x

    def place(self, count, field, rng):
        return [(self.x, 0)] * count


def fed(process=Feeds, sensors=1, **values):
    return stacked(sensors, stop__horizon=300, **values).with_models(processes=[process])


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Gives the JSON that a command prints, or its status and complaint."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(CODE)
    (tmp_path / "site.toml").write_text(SCENARIO)

    def run(name, *arguments, plots=False):
        quick = ["--no-plots"] * (name in ("run", "compare", "rerun", "size", "design") and not plots)
        quick += ["--jobs", "1"] * (name in ("compare", "size", "design") and "--jobs" not in arguments)
        status, (out, err) = exit_status([name, *arguments, *quick, "--json"]), capfd.readouterr()
        return json.loads(out) if out else (status, err)

    return run


def test_run_takes_models_after_the_horizon_is_set(command):
    summary = command("run", *CHARGED)
    assert (summary["covered_s"], summary["recharges"], summary["recharged_j"]) == (COVERED_S, 6, 120)


def test_a_saved_run_is_repeated_with_its_processes_in_the_saved_order(command, tmp_path):
    # At 50 s there is room for 50 J, so the first to act decides what each adds.
    command("run", *CHARGED, *TOPPER, "-o", "first")
    command("run", "first/scenario.toml", *TOPPER, *CHARGER, "-o", "again")
    assert pd.read_csv(tmp_path / "again/events.csv").equals(pd.read_csv(tmp_path / "first/events.csv"))


def test_a_saved_run_takes_no_deployment(command):
    command("run", "site.toml", *ROW, "-o", "first")
    assert "holds the positions already" in command("run", "first/scenario.toml", *ROW)[1]


def test_a_process_may_be_given_twice(command):
    assert command("run", *CHARGED, *CHARGER)["covered_s"] == 300


@pytest.mark.parametrize(
    ("name", "words"),
    [("check", '"Row" placed'), ("solve", "no process of your own is run"), ("bound", '"Row" placed')],
)
def test_the_other_commands_take_models(command, name, words):
    assert words in " ".join(command(name, *CHARGED)["notes"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--model", "sensing=mine.py:Row"], 'The sensing model "Row" has no method gain'),
        (["--model", "charger=mine.py:Charger"], '"charger" is no kind of model'),
        (["--model", "mine.py:Charger"], "Write, for one, --model process=mine.py:Charger"),
        (["--model", "process=Charger"], "Name it as file.py:Class"),
        (["--model", "process=mine.py:Row"], r'"Row" has no method live(world)'),
        (["--model", "process=mine.py:Charge"], 'Did you mean "Charger"?'),
        ([*ROW, *ROW], "--model deployment is given twice"),
        (CHARGER, "Add stop.horizon"),
        (["--model", "process=mine.py:Charger(joules=2)"], "write a subclass"),
        (["--set", "models.Charger.joules=2"], "write a subclass"),
    ],
)
def test_a_bad_model_flag_is_refused_with_a_way_out(command, arguments, words):
    assert words in command("run", "site.toml", *arguments)[1]


def bare_generator(world):
    yield world.env.timeout(1)


class Breaks(Feeds):
    def __init__(self):
        raise KeyError("depot")


@pytest.mark.parametrize(
    ("models", "words"),
    [
        ({"battery": At(0)}, "A battery model of your own cannot be given yet"),
        ({"process": Feeds}, "a list of processes"),
        ({"processes": [bare_generator]}, '"bare_generator" has no method live'),
        ({"processes": [Breaks]}, '"Breaks" cannot be made afresh for each run: that raised KeyError'),
        ({"processes": [Feeds(threading.Lock())]}, "whatever cannot be copied"),
    ],
)
def test_with_models_refuses_what_it_cannot_run(models, words):
    with pytest.raises(dsnsim.InputError, match=words):
        stacked(1, stop__horizon=300).with_models(**models)


def test_a_later_change_to_an_object_does_not_reach_the_scenario():
    scenario = fed(process := Feeds())
    process.joules = 0
    assert dsnsim.simulate(scenario).covered_s == COVERED_S


def test_a_saved_run_names_its_deployment_and_verify_says_what_it_left(command):
    command("run", *CHARGED, "-o", "run")
    assert dsnsim.load_result("run").deployment_model == "Row"
    verdict = command("verify", "run")
    assert verdict["ok"]
    assert 'deployment model "Row"' in " ".join(verdict["unchecked"])
    assert "a process of your own" in " ".join(verdict["unchecked"])


def test_a_file_of_models_is_an_input_that_no_folder_replaces(command, tmp_path):
    command("run", *CHARGED, "-o", "run")
    (tmp_path / "run" / "mine.py").write_text(CODE)
    command("run", *CHARGED[:3], "--model", "process=run/mine.py:Charger", "-o", "run", "--force")
    assert (tmp_path / "run" / "mine.py").exists()


@pytest.mark.slow
def test_a_study_ranks_by_availability_and_says_who_stood_aside():
    study = dsnsim.compare(fed(), ["greedy", "planner"], runs=2, jobs=1)
    assert study.comparison["mean"].tolist() == pytest.approx([COVERED_S / 300] * 2)
    assert study.comparison["recharged_j"].tolist() == [120, 120]
    assert "There is no ceiling" in " ".join(study.notes)
    assert "planner does not allow for a process" in " ".join(study.notes)


def test_a_study_can_vary_whether_a_process_runs():
    study = dsnsim.compare(fed(), runs=1, vary={"models.processes": [[], ["Feeds"]]}, jobs=1)
    assert study.runs["covered_s"].tolist() == [100, COVERED_S]


def test_a_labelled_policy_keeps_the_process():
    study = dsnsim.compare(fed(policies={"slow": {"policy.round": 50}}), ["slow"], runs=1, jobs=1)
    assert study.runs["covered_s"].tolist() == [COVERED_S]


def test_a_key_that_only_the_deployment_reads_may_be_varied():
    class Edge:
        def place(self, count, field, rng):
            return [(field.width, 0)] * count

    scenario = site(None, sensors__count=1, field={"width": 5, "height": 5}).with_models(deployment=Edge)
    assert dsnsim.compare(scenario, runs=1, vary={"field.width": [5, 50]}, jobs=1).runs["covered_s"].tolist() == [
        100,
        0,
    ]


def test_a_study_resumes_with_the_same_object_and_not_with_another(tmp_path):
    dsnsim.compare(fed(Feeds(20)), runs=1, out=tmp_path / "study", jobs=1)
    assert len(dsnsim.compare(fed(Feeds(20)), runs=2, out=tmp_path / "study", jobs=1).runs) == 2
    with pytest.raises(dsnsim.InputError, match=r"a model of your own.* has changed"):
        dsnsim.compare(fed(Feeds(30)), runs=3, out=tmp_path / "study", jobs=1)


def test_a_study_does_not_resume_with_an_edited_file(command, tmp_path):
    command("compare", *CHARGED, "--runs", "1")
    (tmp_path / "mine.py").write_text(CODE.replace("= 20", "= 30"))
    assert "differs from this one in models" in command("compare", *CHARGED, "--runs", "1")[1]


@pytest.fixture(scope="module")
def with_and_without():
    return dsnsim.compare(fed(), ["greedy"], runs=1, vary={"models.processes": [[], ["Feeds"]]}, jobs=1)


def test_the_runs_list_the_availability_that_is_ranked(with_and_without):
    runs = with_and_without.runs
    assert runs["availability"][0] == 1
    assert runs["availability_to_horizon"].tolist() == pytest.approx([100 / 300, COVERED_S / 300])


def test_a_note_names_its_points_unless_it_holds_at_all(with_and_without):
    (note,) = (note for note in with_and_without.notes if "no ceiling" in note)
    assert note.endswith('This applies to models.processes = ["Feeds"].')


def test_rerun_needs_the_models_of_the_study(command):
    command("compare", *CHARGED, "--runs", "1", "-o", "study")
    rerun = ["rerun", "study", "--solver", "greedy", "--replication", "0"]
    assert "--model deployment=FILE.py:Row --model process=FILE.py:Charger" in command(*rerun)[1]
    assert "--model process=FILE.py:Charger" in command(*rerun, *ROW)[1]
    assert command(*rerun, *ROW, *CHARGER)["covered_s"] == COVERED_S


@pytest.mark.parametrize(("joules", "departures"), [(20, []), (30, ["covered_s is 250 here, and 200 there"])])
def test_rerun_says_when_edited_code_gives_another_run(command, tmp_path, joules, departures):
    command("compare", *CHARGED, "--runs", "1", "-o", "study")
    (tmp_path / "mine.py").write_text(CODE.replace("JOULES = 20", f"JOULES = {joules}"))
    notes = command("rerun", "study", "--solver", "greedy", "--replication", "0", *ROW, *CHARGER)["notes"]
    assert [note.split(": ")[-1].split(". ")[0] for note in notes if "runs.csv" in note] == departures


def least_battery(scenario, **options):
    return dsnsim.size(scenario, "sensors.battery", [50, 400], "100 %", jobs=1, runs=4, **options)


def test_size_allows_for_each_objects_own_recharges():
    # By the horizon it has drawn 300 J, and had five recharges.
    values = [least_battery(fed(Feeds(joules))).value for joules in (20, 40)]
    assert values == pytest.approx([200, 100], rel=1e-4)


def test_size_is_plain_about_an_answer_that_few_runs_passed_at_the_end_of_the_range():
    scenario = stacked(1, failures=[{"kind": "exponential", "mean": 1e9}])
    sizing = dsnsim.size(scenario, "sensors.battery", [50, 400], 20, jobs=1, runs=4)
    assert "To be sure of 90%, ask for more runs." in sizing.explanation
    assert title_of(sizing).endswith("(only the end of the range)")


def test_size_says_when_the_recharges_only_put_off_the_end():
    assert "Over twice as long, 10 min, it misses the goal" in least_battery(fed()).explanation


def test_a_question_does_not_resume_with_another_object(tmp_path):
    least_battery(fed(Feeds(20)), out=tmp_path / "size")
    with pytest.raises(dsnsim.InputError, match="cannot be reused"):
        least_battery(fed(Feeds(40)), out=tmp_path / "size")


class Draws:
    """To no effect, as when a rare event has not come."""

    def __init__(self, draw):
        self.draw = draw

    def live(self, world):
        yield world.env.timeout(1)
        self.draw(world.rng)

    def place(self, count, field, rng):
        self.draw(rng)
        return [(1, 0)] * count


@pytest.mark.parametrize("kind", ["process", "deployment"])
@pytest.mark.parametrize(
    ("draw", "is_exact"),
    [
        (lambda rng: None, True),
        (lambda rng: rng.random(), False),
        (lambda rng: rng.spawn(1), False),
        (lambda rng: random.random(), False),
    ],
)
def test_an_answer_is_exact_only_if_no_model_draws(kind, draw, is_exact):
    scenario = site(None, sensors__count=1, field={"width": 5, "height": 5}, stop__horizon=60)
    models = {"processes": [Draws(draw)]} if kind == "process" else {"deployment": Draws(draw)}
    scenario = (stacked(1, stop__horizon=60) if kind == "process" else scenario).with_models(**models)
    assert dsnsim.size(scenario, "sensors.battery", [50, 70], 60, jobs=1, runs=2).exact == is_exact


def test_two_questions_do_not_share_a_site_that_another_object_placed():
    scenario = site(None, sensors__count=1, field={"width": 5, "height": 5})
    answers = [dsnsim.size(scenario.with_models(deployment=At(x)), "sensors.range", [1, 9], 50, jobs=1) for x in (2, 4)]
    assert [answer.value for answer in answers] == pytest.approx([2, 4], rel=1e-4)


def test_an_edited_file_gives_a_question_another_folder(command, tmp_path):
    ask = ["size", *CHARGED, "--key", "sensors.battery", "--between", "50", "60", "--goal", "10", "--runs", "2"]
    first = command(*ask)["folder"]
    (tmp_path / "mine.py").write_text(CODE.replace("= 20", "= 30"))
    assert command(*ask)["folder"] != first


def test_design_meets_a_goal_that_only_the_recharges_allow_and_claims_no_bound(tmp_path):
    pd.DataFrame({"x": [1, 2, 3], "y": 0}).to_csv(tmp_path / "places.csv", index=False)
    design = dsnsim.design(fed(), tmp_path / "places.csv", goal="100 %", jobs=1)  # 300 J would take two more batteries
    assert (design.cost, design.least_cost, design.ceiling_s) == (1, None, None)
    assert dsnsim.simulate(design.scenario).availability == 1


def test_design_tries_a_sensor_that_starts_empty(tmp_path):
    pd.DataFrame({"x": [1], "y": 0, "charge": 0}).to_csv(tmp_path / "places.csv", index=False)
    scenario = site([(50, 0)], stop__horizon=300).with_models(processes=[Feeds(50)])
    assert dsnsim.design(scenario, tmp_path / "places.csv", goal=200, jobs=1).after_s == 250


@pytest.mark.slow
@pytest.mark.parametrize(
    "asked",
    [
        ["run"],
        ["compare", "--runs", "2"],
        ["size", "--key", "sensors.battery", "--between", "50", "400", "--goal", "100 %", "--runs", "2"],
        ["design", "--candidates", "5", "--add", "1"],
    ],
    ids=lambda asked: asked[0],
)
def test_a_folder_reports_and_verifies_without_the_code(command, tmp_path, asked):
    command(asked[0], *CHARGED, *asked[1:], "-o", "out")
    (tmp_path / "mine.py").unlink()
    assert command("verify", "out")["problems"] == []
    assert "report" in command("report", "out")


def notebook_scenario():
    """Its models are a class that no worker could import, and an object."""
    cell = {"__name__": "__main__"}
    exec(CODE, cell)
    return field(1, 1, sensors__range=150, sensors__fov=360, stop__horizon=300).with_models(
        deployment=At(5), processes=[cell["Charger"]]
    )


@pytest.mark.slow
def test_models_travel_to_local_workers():
    assert dsnsim.compare(notebook_scenario(), runs=2, jobs=2).runs["covered_s"].tolist() == [COVERED_S] * 2


@pytest.mark.slow
def test_models_travel_to_a_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "mine.py").write_text(CODE)
    scenario = notebook_scenario().with_models(deployment=f"{tmp_path / 'mine.py'}:Row")
    (tmp_path / "mine.py").unlink()
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, **local) as cluster:
        study = dsnsim.compare(scenario, runs=2, scheduler=cluster.scheduler_address)
    assert np.array_equal(study.runs["covered_s"], [COVERED_S] * 2)
