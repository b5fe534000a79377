"""One study gives one runs.csv, however it is executed or interrupted."""

import os
import signal
import sqlite3
import subprocess
import time
from contextlib import closing
from functools import partial

import pandas as pd
import pytest

import dsnsim
from tests.helpers import DSNSIM, field

pytestmark = pytest.mark.slow

POLICIES = """
import os, time
from dsnsim import Cover

class Everyone:
    def solve(self, problem, rng):
        time.sleep(0.03)
        return Cover([rng.choice(problem.options_of(s)) for s in range(len(problem.alive)) if problem.usable[s]])

class Unlucky(Everyone):
    def solve(self, problem, rng):
        print("thinking")
        if problem.time_s == 0 and rng.random() < 0.4:
            raise RuntimeError("bad luck")
        return super().solve(problem, rng)

class Fatal:
    def solve(self, problem, rng):
        os._exit(3)
"""
STUDY = ("compare", "site.toml", "--solvers", "greedy,mine.py:Everyone", "--no-plots", "--runs")


def prepare(folder):
    scenario = field(failures=[{"kind": "exponential", "mean": 600}], targets__count=None, targets__grid=50)
    (folder / "targets.csv").write_text("x,y\n30,30\n60,70\n")
    (folder / "site.toml").write_text(scenario.to_toml().replace("grid = 50.0", 'file = "targets.csv"'))
    (folder / "mine.py").write_text(POLICIES)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    prepare(folder := tmp_path_factory.mktemp("reference"))
    subprocess.run([*DSNSIM, *STUDY, "8", "--jobs", "1", "-o", "out"], cwd=folder, check=True)
    assert pd.read_csv(folder / "out" / "runs.csv").query("solver == 'greedy'")["lifetime_s"].nunique() == 8
    return (folder / "out" / "runs.csv").read_bytes()


@pytest.fixture(autouse=True)
def files(tmp_path):
    prepare(tmp_path)


def finished(folder):
    try:
        with closing(sqlite3.connect(f"file:{folder / 'journal.sqlite'}?mode=ro", uri=True)) as journal:
            return journal.execute("SELECT count(*) FROM runs").fetchone()[0]
    except sqlite3.Error:
        return 0


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_two_workers_and_an_extension(reference, cli, tmp_path):
    assert cli(*STUDY, 3, "--jobs", 1, "-o", "out")[0] == cli(*STUDY, 8, "--jobs", 2, "-o", "out")[0] == 0
    assert (tmp_path / "out" / "runs.csv").read_bytes() == reference


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_study_resumes(reference, cli, tmp_path, blow):
    command = [*DSNSIM, *STUDY, "8", "--jobs", "2", "-o", "out"]
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a shell's background job inherits deafness to it
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, preexec_fn=listen) as process:
        wait_until(lambda: finished(tmp_path / "out") >= 2)
        process.send_signal(blow)
        complaint = process.communicate(timeout=60)[1]  # returns only once the workers have gone too
    assert "Traceback" not in complaint and not (tmp_path / "out" / "runs.csv").exists()
    reports = []
    os.chdir(tmp_path)
    dsnsim.compare("site.toml", STUDY[3], runs=8, out="out", jobs=1, progress=lambda done, total: reports.append(done))
    assert 2 <= reports[0] < 16 and (tmp_path / "out" / "runs.csv").read_bytes() == reference


def test_a_dask_cluster_with_and_without_a_killed_worker(reference, cli, tmp_path, tmp_path_factory):
    from distributed import Client, LocalCluster

    os.chdir(tmp_path_factory.mktemp("elsewhere"))  # the workers cannot see the site or the policy
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "processes": True,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        os.chdir(tmp_path)
        victim, kills = next(iter(client.run(os.getpid).values())), []
        assert cli(*STUDY, 8, "--scheduler", cluster.scheduler_address, "-o", "whole")[0] == 0

        def kill_one(done, total):
            if done == 3:
                kills.append(os.kill(victim, signal.SIGKILL))

        dsnsim.compare(
            "site.toml", STUDY[3], runs=8, out="struck", scheduler=cluster.scheduler_address, progress=kill_one
        )
    assert kills and all((tmp_path / name / "runs.csv").read_bytes() == reference for name in ("whole", "struck"))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda folder: ["--set", "sensors.range=50"], "sensors"),
        (lambda folder: ["--set", "solvers.greedy.alpha=0.9"], "the solver greedy"),
        (lambda folder: [] if (folder / "targets.csv").write_text("x,y\n1,1\n") else None, "site files"),
        (
            lambda folder: [] if (folder / "mine.py").write_text(POLICIES.replace("0.03", "0")) else None,
            "mine.py:Everyone",
        ),
    ],
)
def test_a_changed_study_is_refused(cli, tmp_path, change, named):
    cli(*STUDY, 1, "--jobs", 1, "-o", "out")
    before = (tmp_path / "out" / "runs.csv").read_bytes()
    status, _, complaint = cli(*STUDY, 2, "--jobs", 1, "-o", "out", *change(tmp_path))
    assert status == 2 and named in complaint and (tmp_path / "out" / "runs.csv").read_bytes() == before


def test_a_run_that_raises_is_recorded_while_the_rest_go_on(cli):
    status, printed, complaint = cli(
        "compare", "site.toml", "--solvers", "greedy,mine.py:Unlucky", "--runs", 6, "--jobs", 1, "-o", "out", "--json"
    )
    runs = dsnsim.load_result("out").runs
    failed = runs.dropna(subset="error")
    assert (
        status == 1
        and printed.startswith("{")
        and 0 < len(failed) < 6
        and runs["lifetime_s"].notna().sum() == 12 - len(failed)
    )
    assert f"seed {failed['seed'].iloc[0]}: RuntimeError: bad luck" in complaint


def test_a_run_that_kills_its_worker_takes_the_blame_alone(cli):
    assert (
        cli(
            "compare",
            "site.toml",
            "--solvers",
            "greedy,mine.py:Fatal",
            "--runs",
            1,
            "--jobs",
            2,
            "-o",
            "out",
            "--no-plots",
        )[0]
        == 1
    )
    assert dsnsim.load_result("out").runs["error"].notna().tolist() == [False, True]


def test_one_replication_again_with_full_tables(cli, tmp_path):
    cli("compare", "site.toml", "--runs", 2, "--vary", "policy.round=20,1 min", "--jobs", 1, "-o", "out", "--no-plots")
    (tmp_path / "targets.csv").unlink()
    assert (
        cli("rerun", "out", "--solver", "greedy", "--replication", 1, "--point", 1, "-o", "one", "--no-plots")[0] == 0
    )
    row, result = dsnsim.load_result("out").runs.iloc[3], dsnsim.load_result("one")
    assert (result.seed, result.lifetime_s, result.energy_j, result.scenario.settings.policy.round) == (
        row["seed"],
        row["lifetime_s"],
        row["energy_j"],
        60,
    )


def test_a_site_file_that_has_only_moved_still_joins(cli, tmp_path):
    cli(*STUDY, 1, "--jobs", 1, "-o", "out")
    (tmp_path / "targets.csv").rename(tmp_path / "moved.csv")
    assert cli(*STUDY, 2, "--jobs", 1, "-o", "out", "--set", "targets.file=moved.csv")[0] == 0
