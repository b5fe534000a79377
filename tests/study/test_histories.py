"""study.histories through workers, folders and plots; and labels given as LABEL=SOLVER."""

import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import dsnsim
from tests.helpers import ROOT, stacked

COLUMNS = ["solver", "replication", "point", "evaluations", "short", "active"]
MINE = """
import numpy as np

class Shedding:
    "Evaluates nobody, then everyone, and then one fewer at a time."

    def __init__(self, steps=2, idle=0):
        self.steps, self.idle = steps, idle

    def solve(self, problem, rng):
        size = len(problem.alive)
        genes = -1 * (np.arange(size) < np.array([size, *range(self.steps)])[:, None])
        problem.score(np.concatenate([genes, genes[:1].repeat(self.idle, axis=0)]))
        return problem.cover(genes[-1])
"""
SOLVE = ("compare", "site.toml", "--mode", "solve", "--no-plots", "--jobs", 1, "--runs", 2, "-o", "out")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    text = "[field]\nwidth = 1\nheight = 1\n[sensors]\ncount = 4\nrange = 5\n[targets]\ncount = 1\n"
    (tmp_path / "site.toml").write_text(text)


def study_of(solvers="Ours=mine.py:Shedding,greedy", **given):
    return dsnsim.compare("site.toml", solvers, **{"mode": "solve", "runs": 2, "jobs": 1} | given)


@pytest.mark.slow
def test_histories_are_saved_extended_and_verified(tmp_path):
    study_of(runs=1, out="out", vary={"solvers.Ours.idle": [0, 5]})
    study = study_of(out="out", vary={"solvers.Ours.idle": [0, 5]})
    steps = [[1, 1, 0], [2, 0, 4], [3, 0, 3]]
    expected = [
        ["Ours", run, point, *step] for point in (0, 1) for run in (0, 1) for step in steps + [[8, 0, 3]] * point
    ]
    assert study.histories.to_numpy().tolist() == expected and list(study.histories) == COLUMNS
    pd.testing.assert_frame_equal(dsnsim.load_result("out").histories, study.histories)
    assert "history" not in study.runs and dsnsim.verify("out") == []
    saved = tmp_path / "out" / "histories.csv"
    saved.write_text(saved.read_text().replace(",3,0.0,3", ",3,0.0,2"))
    assert "histories.csv" in dsnsim.verify("out")[0]
    saved.unlink()
    assert "missing or damaged" in dsnsim.verify("out")[0]


@pytest.mark.slow
def test_a_search_that_changed_is_not_reused_though_its_answer_is_the_same():
    def policy(rows):
        class Idle:
            def solve(self, problem, rng):
                problem.score(np.zeros((rows, 4)))
                return problem.cover([0] * 4)

        return [Idle]

    study_of(policy(1), out="out")
    with pytest.raises(dsnsim.InputError, match="cannot be reused"):
        study_of(policy(2), out="out")


@pytest.mark.slow
def test_without_counts_the_table_is_empty_and_the_plot_says_why(tmp_path):
    study_of("greedy", out="uncounted")
    study_of("Ours=mine.py:Shedding", mode="lifetime", runs=1, out="whole")
    assert not (tmp_path / "whole" / "histories.csv").exists()
    for folder in ("uncounted", "whole", ROOT / "tests/stored/format-3/study"):
        study = dsnsim.load_result(folder)
        assert study.histories.empty and list(study.histories) == COLUMNS
        with pytest.raises(dsnsim.InputError, match=r"problem\.score|solve"):
            dsnsim.plots.convergence(study)
    assert dsnsim.verify("uncounted") == []


def test_the_plot_has_the_curves_and_the_levels():
    study = study_of()
    for quantity, values, level in (("active", [0, 4, 3], 1), ("short", [1, 0, 0], 0)):
        curve, answer = dsnsim.plots.convergence(study, quantity, Figure().add_subplot()).lines
        assert curve.get_xydata().T.tolist() == [[1, 2, 3], values] and set(answer.get_ydata()) == {level}
    for wrong in ({"quantity": "qbi"}, {"point": 1}, {"band": "wide"}):
        with pytest.raises(dsnsim.InputError):
            dsnsim.plots.convergence(study, ax=Figure().add_subplot(), **wrong)


@pytest.mark.slow
def test_workers_and_a_cluster_give_the_same_histories():
    from distributed import LocalCluster

    here = study_of().histories
    pd.testing.assert_frame_equal(study_of(jobs=2).histories, here)
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        pd.testing.assert_frame_equal(study_of(scheduler=cluster.scheduler_address, jobs=None).histories, here)


@pytest.mark.slow
def test_labels_have_their_own_parameters_and_resume(cli):
    command = (*SOLVE, "--solvers", "A=mine.py:Shedding, b=mine.py:Shedding,G=greedy", "--baseline", "b")
    command += ("--set", "solvers.b.steps=4", "--set", "solvers.Shedding.steps=3", "--set", "solvers.G.alpha=0.9")
    assert cli(*command)[0] == 0
    study = dsnsim.load_result("out")
    assert (study.baseline, study.runs.groupby("solver")["active"].mean().to_dict()) == ("b", {"A": 2, "b": 1, "G": 1})
    assert cli(*command)[0] == 0
    assert "the solver b" in cli(*command, "--set", "solvers.b.steps=2")[2]


@pytest.mark.slow
def test_a_label_names_a_single_run(cli, tmp_path):
    for solver, key in (("ours=mine.py:Shedding", "steps=3"), ("ours=greedy", "alpha=0.9")):
        run = ("run", "site.toml", "--solver", solver, "--no-plots", "--force", "-o", "run")
        assert cli(*run, "--set", f"solvers.ours.{key}")[0] == 0
        result = dsnsim.load_result("run")
        assert result.solver == "ours" and dsnsim.verify("run") == []
        assert dsnsim.simulate(tmp_path / "run" / "scenario.toml", solver).trace.equals(result.trace)
        assert result.trace["active"][0] == (2 if ".py" in solver else 1)


@pytest.mark.slow
def test_a_labelled_run_of_a_study_is_repeated(cli):
    study_of("Ours=mine.py:Shedding", mode="lifetime", runs=1, out="out", vary={"solvers.Ours.steps": [3]})
    rerun = ("rerun", "out", "--replication", 0, "--no-plots", "-o", "one", "--solver")
    assert '--solver "Ours=mine.py:Shedding"' in cli(*rerun, "Ours")[2]
    status, _, notes = cli(*rerun, "Ours=mine.py:Shedding")
    assert status == 0 and "study's" not in notes and dsnsim.load_result("one").trace["active"][0] == 2


@pytest.mark.slow
def test_paths_names_and_labels_may_hold_an_equals_sign(tmp_path):
    for path in ("k=2.py", r"C:\code\mine.py"):
        shutil.copy("mine.py", tmp_path / path)
    solvers = ["k=2.py:Shedding", "w=0.9=k=2.py:Shedding", r"Win=C:\code\mine.py:Shedding", "a=1"]
    scenario = stacked(4, solvers={"a=1": {"solver": "greedy"}})
    assert dsnsim.compare(scenario, solvers, mode="solve", runs=1, jobs=1).solvers == [
        solvers[0],
        "w=0.9",
        "Win",
        "a=1",
    ]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (["greedy=mine.py:Shedding"], "name of another solver"),
        (["A=greedy,A=random"], "each named once"),
        (["=greedy"], "not LABEL=SOLVER"),
        (["A="], "not LABEL=SOLVER"),
        (["A=gredy"], 'Did you mean "greedy"'),
        (["A=lost.py:Shedding"], "lost.py: cannot be read"),
        (["A=greedy", "--set", "solvers.B.alpha=1"], "no effect"),
        (["Shedding=greedy,B=mine.py:Shedding", "--set", "solvers.Shedding.alpha=1"], "ambiguous"),
    ],
)
def test_bad_labels_are_refused(cli, given, words):
    status, _, complaint = cli(*SOLVE, "--solvers", *given)
    assert status == 2 and words in " ".join(complaint.split())
