"""Users' own policies."""

import re

import pytest

import dsnsim
from dsnsim import Cover
from tests.helpers import ROOT, field, scripted, stacked


def test_the_manuals_policy_runs_as_printed(cli, tmp_path):
    (tmp_path / "my_policy.py").write_text(
        re.search(r"```python\n(.*?)```", (ROOT / "docs" / "policies.md").read_text(), re.DOTALL)[1]
    )
    assert (
        cli(
            "run",
            "campus",
            "--solver",
            "my_policy.py:MyPolicy",
            "--set",
            "policy.on_failure=repair",
            "-o",
            "out",
            "--no-plots",
        )[0]
        == 0
    )
    assert dsnsim.load_result("out").ceiling_share > 0.5 and dsnsim.verify("out") == []
    status, _, complaint = cli("run", "out/scenario.toml", "-o", "again")
    assert status == 2 and "never runs" in complaint


@pytest.mark.parametrize(
    ("cover", "rule"),
    [
        (Cover([0, 1]), '"s1" has two options'),
        (Cover([3]), '"s2" is dead'),
        (Cover([0], relays=[1]), '"s2" is dead'),
        (Cover([99]), "no option 99"),
        (Cover([-1]), "no option -1"),
        (Cover([0.5]), "whole numbers"),
        (Cover([0], hold_s=0), "hold_s"),
        (Cover([0], headings_deg=[17]), 'directions = "free"'),
        ([0], "must return a dsnsim.Cover"),
    ],
)
def test_an_illegal_cover_names_the_solver_and_the_rule(cover, rule):
    class Cheat:
        def solve(self, problem, rng):
            return cover

    with pytest.raises(dsnsim.SolverError, match=f'"Cheat".*{rule}'):
        dsnsim.simulate(stacked(2, sensors__directions=3, failures=scripted(("s2", 0))), Cheat)


def test_a_solver_cannot_refill_a_battery():
    class Thief:
        def solve(self, problem, rng):
            problem.charge_j[:] = 1e9

    with pytest.raises(ValueError, match="read-only"):
        dsnsim.simulate(stacked(1), Thief)


@pytest.mark.slow
def test_objects_and_entry_points_reach_workers_fresh(tmp_path, monkeypatch):
    class OneRound:
        calls = 0

        def solve(self, problem, rng):
            self.calls += 1
            return Cover([0] if self.calls == 1 else [])

    (tmp_path / "plugged.py").write_text(
        "from dsnsim import Cover\nclass Nth:\n    def __init__(self, n): "
        "self.n = n\n    def solve(self, p, rng): return Cover([self.n] if p.alive[self.n] else [])\n"
    )
    (info := tmp_path / "plugged-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: plugged\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[dsnsim.solvers]\nnth = plugged:Nth\n")
    monkeypatch.syspath_prepend(tmp_path)
    study = dsnsim.compare(stacked(2, solvers={"nth": {"n": 1}}), {"mine": OneRound(), "theirs": "nth"}, runs=3, jobs=2)
    # A used object would never cover. A fresh one's first cover is kept through nine misses.
    assert study.runs[["lifetime_s", "misses"]].values.tolist() == [[100, 9]] * 3 + [[100, 0]] * 3


def test_a_study_table_cannot_name_code(tmp_path):
    (tmp_path / "trap.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    for values in ({"study__solvers": [f"{tmp_path}/trap.py:X"]}, {"solvers__x": {"solver": f"{tmp_path}/trap.py:X"}}):
        with pytest.raises(dsnsim.InputError, match="never runs"):
            dsnsim.compare(field(**values))
    assert not (tmp_path / "ran").exists()
