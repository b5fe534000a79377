import json
import os
import re
import resource
import subprocess
import sys

import pytest

import dsnsim
from dsnsim.report import pages
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.keys.values import models_in
from dsnsim.solvers.catalogue import BUILT_IN
from dsnsim.solvers.registry import built_in
from tests.helpers import DSNSIM, ROOT

SUMMARY = (
    "format_version seed solver lifetime_s covered_s first_gap_s first_death_s half_death_s "
    "last_death_s end_s end_reason censored rounds solves energy_j mean_power_w ceiling_s"
)
HEADERS = {
    "states": "sensor,start_s,end_s,state,heading_deg,next_hop,power_w",
    "trace": "time_s,active,idle,sleep,dead,power_w,pc_w,energy_left_j,covered_share,qbi,di,cq",
    "events": "time_s,kind,sensor,detail",
}


def test_help_imports_nothing_heavy():
    program = "import sys; from dsnsim.cli import exit_status; exit_status(['--help']); print(*sys.modules)"
    words = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "compare" in words and not {"numba", "pandas", "matplotlib", "pint"} & set(words)


def test_init_check_run_verify(cli, tmp_path):
    assert [cli(*words)[0] for words in (["init"], ["init"], ["check", "scenario.toml"])] == [0, 2, 0]
    status, printed, _ = cli("run", "scenario.toml", "-o", "out", "--json")
    assert status == 0 and json.loads(printed) == json.loads((tmp_path / "out" / "summary.json").read_text())
    assert set(SUMMARY.split()) <= json.loads(printed).keys() and len(list(tmp_path.glob("out/plots/*.png"))) == 6
    assert all((tmp_path / "out" / f"{name}.csv").read_text().startswith(header) for name, header in HEADERS.items())
    assert cli("verify", "out")[0] == 0


def test_the_json_of_solve_bound_and_list(cli):
    solved, bound, listed = (
        json.loads(cli(*words, "--json")[1]) for words in (["solve", "campus"], ["bound", "campus"], ["list"])
    )
    metrics = solved["metrics"]
    assert (
        solved["active"][0].keys() == {"sensor", "heading_deg"}
        and metrics["satisfied"]
        and metrics["cost"] == len(solved["active"])
    )
    asleep = 150 - metrics["active"] - len(solved["relays"])
    assert metrics["pc_w"] == pytest.approx(5.268 * metrics["active"] + 1.473 * len(solved["relays"]) + 0.058 * asleep)
    assert (
        0.98 * bound["ceiling_s"] < bound["best_schedule_s"] <= bound["ceiling_s"]
        and bound["bottleneck_targets"]
        and bound["bottleneck_sensors"]
    )
    assert "planner" in listed["solvers"] and "campus" in listed["scenarios"]


def test_check_names_trouble_as_plain_text(cli, tmp_path):
    (tmp_path / "site.csv").write_text("id,x,y,colour\nnear,0,0,\n[red],500,0,\n")
    (tmp_path / "targets.csv").write_text("id,x,y\n[/bold]\x1b,500,1\n")
    cli("init", "--sensors", "site.csv", "--targets", "targets.csv")
    printed = cli(
        "check", "scenario.toml", "--set", "sensors.range=5", "--set", "network={base_station=[0,0], range=9}"
    )[1]
    assert all(
        words in printed
        for words in ("2 rows", "not used: colour", "[red]", r"[/bold]\x1b (needs 1, can get 0)", "0 to 500 m")
    )


@pytest.mark.parametrize(
    "words",
    [
        ["nowhere.toml"],
        ["campus", "--set", "sensors.range=nan"],
        ["campus", "--set", "oops"],
        ["campus", "--solver", "gredy"],
        ["campus", "--seed", "x"],
        ["campus", "--plot-format", "bmp"],
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, tmp_path, words):
    status, printed, complaint = cli("run", *words, "-o", "out", "--json")
    assert (status, printed) == (2, "") and complaint and "Traceback" not in complaint and not list(tmp_path.iterdir())


def test_nothing_is_replaced_without_force_and_nothing_foreign_with_it(cli, tmp_path):
    quick = ("run", "campus", "--set", "stop.horizon=1", "--no-plots", "-o")
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis" / "summary.json").write_text("{}")
    statuses = [
        cli(*quick, *words)[0]
        for words in (["out"], ["out"], ["out", "--force"], ["thesis", "--force"], [".", "--force"])
    ]
    assert statuses == [0, 2, 0, 2, 2] and (tmp_path / "thesis" / "summary.json").read_text() == "{}"


def test_ctrl_c_while_writing_harms_no_earlier_result(cli, tmp_path, monkeypatch):
    def interrupted(result):
        raise KeyboardInterrupt

    cli("run", "campus", "--set", "stop.horizon=1", "--no-plots", "-o", "out")
    monkeypatch.setattr(pages, "run_page", interrupted)
    assert cli("run", "campus", "--set", "stop.horizon=2", "-o", "out", "--force")[0] == 1
    assert dsnsim.load_result("out").end_s == 1 and [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.slow
def test_ties_do_not_depend_on_the_hash_seed(tmp_path):
    (tmp_path / "site.csv").write_text("id,x,y\n" + "".join(f"{name}{x},{x},0\n" for name in "abcd" for x in (0, 10)))
    (tmp_path / "site.toml").write_text(
        '[sensors]\nfile = "site.csv"\nrange = 3\n[targets]\nfile = '
        '"site.csv"\n[network]\nbase_station = [-10, 0]\nrange = 10\n'
    )
    for seed in "12":
        subprocess.run(
            [*DSNSIM, "run", "site.toml", "-o", seed, "--no-plots"],
            cwd=tmp_path,
            env=os.environ | {"PYTHONHASHSEED": seed},
            check=True,
        )
    assert all(
        (tmp_path / "1" / f"{name}.csv").read_bytes() == (tmp_path / "2" / f"{name}.csv").read_bytes()
        for name in HEADERS
    )


REFUSED = {
    "cells": "run campus --set targets.grid=0.001",
    "rounds": "run campus --set policy.round=1µs",
    "sensors": "run campus --set sensors.count=1000000000",
    "targets": "run campus --set targets.count=1000000000",
    "pairs": "run campus --set sensors.count=100000 --set targets.count=100000 --set network=none",
    "links": "run campus --set sensors.count=100000",
    "file_bytes": "run campus --set sensors.file={huge}",
    "runs": "compare campus --runs 1000000000",
}


@pytest.mark.slow
def test_the_impossible_is_refused_within_a_cap_on_memory_and_time(tmp_path):
    def capped():
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (40, 40))

    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(1 << 33)
    commands = [command.format(huge=tmp_path / "huge.csv").split() for command in REFUSED.values()]
    program = f"from dsnsim.cli import exit_status\nprint(*(exit_status(words) for words in {commands}))"
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", program],
        cwd=tmp_path,
        env=environment,
        preexec_fn=capped,
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == ["2"] * len(REFUSED), done.stderr
    assert re.findall(r"raise limits\.(\w+)", done.stderr) == list(REFUSED)


def test_the_manual_names_every_key_parameter_and_field():
    def keys(model):
        for name, info in model.model_fields.items():
            yield name
            for inner in models_in(info.annotation):
                yield from keys(inner)

    def words(page):
        return set(
            re.findall(
                r"\w+", " ".join(re.findall(r"`([^`]+)`", (ROOT / "docs" / page).read_text().replace("```", "")))
            )
        )

    assert set(keys(Settings)) <= words("scenario.md")
    assert {key for name in BUILT_IN for key in keys(built_in(name).Params)} <= words("solvers.md")
    assert dsnsim.simulate(dsnsim.load("campus", {"stop.horizon": 1})).summary.keys() <= words("outputs.md")
    assert set(dsnsim.__all__) <= words("python.md") and all(hasattr(dsnsim, name) for name in dsnsim.__all__)
