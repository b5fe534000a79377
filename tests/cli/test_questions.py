import json
import signal
import sqlite3
import subprocess
import time
from contextlib import closing, suppress
from pathlib import Path

import pytest

import dsnsim
from tests.helpers import DSNSIM

SPARES = """
field = { width = 10, height = 10 }
sensors = { count = 1, range = 20, battery = "1 Wh" }
targets = { count = 1 }
power = { active = 1, idle = 0, sleep = 0 }
policy = { round = "1 h" }
"""
FAILURES = 'failures = [{ kind = "exponential", mean = "3 h" }]'
SIZE = "size", "site.toml", "--key", "sensors.count", "--between", 1, 12, "--goal", "2 h"
DESIGN = "design", "site.toml", "--candidates", 5, "--add", 2


@pytest.fixture(autouse=True)
def site_file(cli):
    Path("site.toml").write_text(SPARES + FAILURES)


def test_size_prints_its_answer_and_plots_the_chance(cli):
    Path("site.toml").write_text(SPARES)
    words = "size", "site.toml", "--key", "sensors.battery", "--between", "1 Wh", "9 Wh", "--goal"
    status, out, _ = cli(*words, "2.5 h", "--json", "--jobs", 1)
    answer = json.loads(out)
    assert (status, answer["value"], answer["chance"], answer["chance_low"]) == (0, 9000, 1, 1) and answer["runs"] < 15
    folder = Path(answer.pop("folder"))
    assert json.loads((folder / "size.json").read_text()) == answer and (folder / "plots" / "chance.png").exists()
    assert "sensors.battery = 2.5 Wh" in (folder / "report.html").read_text()
    status, out, _ = cli(*words, "10 h", "--no-plots")
    assert status == 1 and "out of reach" in out
    assert cli("verify", folder)[0] == 0


def test_design_writes_a_scenario_that_runs_and_a_report_in_which_text_stays_text(cli):
    Path("spots.csv").write_text("name;x;y;cost\n<b>$a$;1,5;2;3\nfar;90;90;1\nb;3;3;4\n")
    words = "design", "site.toml", "--candidates", "spots.csv", "--budget", 3, "--goal", "1 h", "--runs", 8, "-o", "out"
    status, out, _ = cli(*words, "--json", "--jobs", 1)
    answer = json.loads(out)
    assert status == 0 and [(row["id"], row["x"], row["y"]) for row in answer["added"]] == [("<b>$a$", 1.5, 2)]
    assert answer["cost"] == 3 and answer["after_s"] > answer["before_s"] and answer["chance_low"] < answer["chance"]
    assert {path.stem for path in Path("out/plots").iterdir()} == {"additions", "spending", "survival"}
    assert "&lt;b&gt;$a$" in Path("out/report.html").read_text()
    assert cli("run", "out/scenario.toml", "--no-plots")[0] == 0
    assert cli(*words[:5], 7, "-o", "out")[0] == 2


def test_a_goal_beyond_any_choice_exits_1_with_the_target(cli):
    status, out, _ = cli("design", "site.toml", "--candidates", 5, "--goal", "9 d", "--runs", 2, "-o", "out")
    assert status == 1 and "In the way: t1" in out and Path("out/report.html").exists()


def test_progress_is_reported():
    seen = []
    sizing = dsnsim.size(
        "site.toml", "sensors.count", (1, 3), 600, runs=4, jobs=1, progress=lambda *now: seen.append(now)
    )
    assert seen[0] == ("Trying 1", 0) and seen[-1][1] == sizing.runs


def kept_runs():
    with suppress(sqlite3.Error), closing(sqlite3.connect("file:out/journal.sqlite?mode=ro", uri=True)) as journal:
        return journal.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0


@pytest.mark.slow
@pytest.mark.parametrize("question", [SIZE, DESIGN])
def test_workers_a_cluster_and_a_kill_change_no_answer(cli, question):
    from distributed import LocalCluster

    def answer(*more):
        return json.loads(cli(*words, *more, "--json")[1]) | {"folder": None}

    words = [*map(str, question), "--runs", "100", "--no-plots"]
    alone = answer("--jobs", 1, "-o", "alone")
    with subprocess.Popen([*DSNSIM, *words, "--jobs", "1", "-o", "out"]) as process:
        while kept_runs() < 20 and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGKILL)
    assert 20 <= kept_runs() < alone["runs"]
    assert answer("--jobs", 2, "-o", "out") == alone
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        assert answer("--scheduler", cluster.scheduler_address, "-o", "cluster") == alone
