"""A resume uses no run that today's code would not give, and says how many it uses."""

import random
import sys

import pytest

import dsnsim
from dsnsim import Cover, Routes
from tests.helpers import site, stacked

AWAKE = 1


class ByGlobal:
    def solve(self, problem, rng):
        return Cover(problem.usable.nonzero()[0][:AWAKE])


def study(folder, solver, runs=3, **options):
    return dsnsim.compare(stacked(4), [solver], runs=runs, out=folder, jobs=1, **options)


def size(folder, solver, **options):
    return dsnsim.size(stacked(4), "sensors.battery", (10, 400), 200, solver=solver, out=folder, jobs=1, **options)


def design(folder, solver, **options):
    scenario = stacked(4, field={"width": 4, "height": 4})
    return dsnsim.design(scenario, 4, add=1, solver=solver, out=folder, jobs=1, **options)


@pytest.fixture
def made(monkeypatch):
    """The runs that are simulated."""
    tasks, execute = [], dsnsim.study.executors.execute
    monkeypatch.setattr("dsnsim.study.executors.execute", lambda task: tasks.append(task) or execute(task))
    return tasks


@pytest.mark.parametrize("ask", [study, size, design])
def test_a_changed_global_is_refused(ask, tmp_path, monkeypatch):
    ask(tmp_path, ByGlobal)
    monkeypatch.setitem(globals(), "AWAKE", 2)
    with pytest.raises(dsnsim.InputError, match=r'"ByGlobal" cannot be reused.*--force'):
        ask(tmp_path, ByGlobal)
    assert dsnsim.verify(tmp_path) == []


def test_force_then_gives_the_new_result(tmp_path, monkeypatch):
    study(tmp_path, ByGlobal)
    monkeypatch.setitem(globals(), "AWAKE", 2)
    assert study(tmp_path, ByGlobal, force=True).runs["lifetime_s"].tolist() == [200] * 3


@pytest.mark.parametrize("ask", [study, size, design])
def test_a_change_that_no_fingerprint_sees_is_found_by_a_repeat(ask, tmp_path):
    class ByFile:
        def solve(self, problem, rng):
            return Cover(problem.usable.nonzero()[0][: int((tmp_path / "awake").read_text())])

    (tmp_path / "awake").write_text("1")
    ask(tmp_path / "out", ByFile)
    (tmp_path / "awake").write_text("2")
    with pytest.raises(dsnsim.InputError, match="cannot be reused"):
        ask(tmp_path / "out", ByFile)


def test_a_change_that_shows_in_one_late_run_only_is_found(tmp_path):
    unlucky = []

    class Moody:
        def solve(self, problem, rng):
            draws.append(rng.random()) if problem.time_s == 0 else None
            return Cover(problem.usable.nonzero()[0][: 2 if draws[-1] in unlucky else 1])

    draws = []
    study(tmp_path, Moody, 6)
    unlucky.append(draws[-1])
    with pytest.raises(dsnsim.InputError, match="cannot be reused"):
        study(tmp_path, Moody, 6)


def test_an_edited_import_of_a_policy_file_is_refused(cli, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "knobs.py").write_text("AWAKE = 1\n")
    (tmp_path / "own.py").write_text(
        "from dsnsim import Cover\nclass Own:\n    def solve(self, problem, rng):\n        import knobs\n"
        "        return Cover(problem.usable.nonzero()[0][: knobs.AWAKE])\n"
    )
    study("out", "own.py:Own")
    (tmp_path / "knobs.py").write_text("AWAKE = 1 + 1\n")
    del sys.modules["knobs"]
    with pytest.raises(dsnsim.InputError, match="cannot be reused"):
        study("out", "own.py:Own")
    del sys.modules["knobs"]


def test_a_changed_protocol_is_refused(tmp_path):
    hops = [-1, -1]

    class Fixed:
        def route(self, network, rng):
            return Routes(hops)

    keys = {"network": {"base_station": [0, 0], "routing": "direct"}, "radio": {}, "stop__horizon": 20}
    scenario = site([(50, 0), (90, 0)], None, **keys)
    dsnsim.compare(scenario, routing=Fixed, runs=1, out=tmp_path, jobs=1)
    hops[1] = 0
    with pytest.raises(dsnsim.InputError, match="cannot be reused"):
        dsnsim.compare(scenario, routing=Fixed, runs=2, out=tmp_path, jobs=1)


def test_a_built_in_solver_repeats_nothing(tmp_path, made, caplog):
    study(tmp_path, "greedy", 3)
    assert not caplog.text
    study(tmp_path, "greedy", 5)
    assert len(made) == 5
    assert "Reused 3 runs" in caplog.text


def test_another_build_of_dsnsim_repeats_every_run_once(tmp_path, made, monkeypatch):
    study(tmp_path, "greedy")
    monkeypatch.setattr("dsnsim.study.reuse.source_digest", lambda: "edited")
    for _ in range(2):
        study(tmp_path, "greedy")
    assert len(made) == 3 + 3


def test_a_policys_own_counter_costs_one_repeat_only(tmp_path, made):
    calls = []

    class Counting(ByGlobal):
        def solve(self, problem, rng):
            calls.append(problem.time_s)
            return super().solve(problem, rng)

    study(tmp_path, Counting, 4)
    study(tmp_path, Counting, 5)
    assert len(made) == 4 + 1 + 1


def test_a_policy_that_never_repeats_resumes_with_a_warning(tmp_path, caplog):
    class Wild:
        def __init__(self):
            self.hold_s = random.uniform(5, 50)

        def solve(self, problem, rng):
            return Cover([0] if problem.time_s < self.hold_s else [0, 1], hold_s=self.hold_s)

    for runs in (1, 2):
        dsnsim.compare(stacked(2, stop__horizon=60), [Wild], runs=runs, out=tmp_path, jobs=1)
    assert "do not repeat" in caplog.text


def test_a_question_says_how_many_runs_it_reused(cli, tmp_path):
    (tmp_path / "site.toml").write_text(
        "field = {width = 1, height = 1}\nsensors = {count = 2, range = 5}\ntargets = {count = 1}\n"
    )
    ask = "size", "site.toml", "--key", "sensors.count", "--between", 1, 3, "--goal", "5 h", "--runs", 2, "--jobs", 1
    cli(*ask, "--no-plots", "-o", "out")
    assert f"Reused {dsnsim.load_result('out').runs} runs" in cli(*ask, "--no-plots", "-o", "out")[2]
