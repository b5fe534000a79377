"""A fingerprint moves with what users' code depends on, and with nothing else."""

import importlib
import os
import subprocess
import sys
import threading

import pytest

from dsnsim.core.fingerprint import fingerprint

CELL = """
import dataclasses, enum, functools, logging, re
import numpy as np

LIMIT, NAMES, WEIGHTS, unrelated = 1, {"a", "b", "c"}, np.ones(2000), 0
class Mode(enum.Enum):
    CALM = 1
@dataclasses.dataclass
class Options:
    depth: int = 3
options = Options()
@functools.cache
def helper(scale=4):
    return [LIMIT * scale for _ in NAMES]
def adder(step):
    return lambda: step
add = adder(5)
class Base:
    @property
    def bias(self):
        return 6
class Policy(Base):
    rate, pattern, log = 7, re.compile("x"), logging.getLogger("policy")
    @staticmethod
    def solve(problem, rng):
        return helper(), WEIGHTS, options, add(), Mode.CALM, Policy, 8, problem.unrelated
"""


def of_cell(source):
    exec(compile(source, "<cell>", "exec"), names := {"__name__": "notebook"})
    return fingerprint(names["Policy"])


@pytest.fixture(autouse=True)
def notebook(monkeypatch):
    monkeypatch.setitem(sys.modules, "notebook", type(sys)("notebook"))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('= 1, {"a"', '= 2, {"a"'),
        ('"c"', '"d"'),
        ("options = Options()", "options = Options(); WEIGHTS[1000] = 2"),
        ("CALM = 1", "CALM = 2"),
        ("options = Options()", "options = Options(9)"),
        ("scale=4", "scale=9"),
        ("LIMIT * scale", "LIMIT + scale"),
        ("adder(5)", "adder(9)"),
        ("return 6", "return 9"),
        ("= 7,", "= 9,"),
        ("Policy, 8", "Policy, 9"),
    ],
)
def test_it_sees_what_the_code_reaches(old, new):
    assert of_cell(CELL.replace(old, new)) != of_cell(CELL)


def test_it_ignores_comments_and_other_globals():
    assert of_cell("# Run again.\n" + CELL.replace("np.ones(2000), 0", "np.ones(2000), 1")) == of_cell(CELL)


@pytest.mark.slow
def test_it_is_the_same_in_every_process():
    program = f"{CELL}\nfrom dsnsim.core.fingerprint import fingerprint\nprint(fingerprint(Policy()))"
    printed = {
        subprocess.check_output([sys.executable, "-c", program], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(printed) == 1


@pytest.mark.parametrize(
    "source",
    ["import dials\ndef solve(): return dials.LEVEL", "def solve():\n    import dials\n    return dials.LEVEL"],
)
def test_it_sees_an_edit_that_only_a_worker_would_import(source, tmp_path, monkeypatch, request):
    (tmp_path / "dials.py").write_text("LEVEL = 1")
    monkeypatch.syspath_prepend(tmp_path)
    importlib.invalidate_caches()
    request.addfinalizer(lambda: sys.modules.pop("dials", None))
    exec(source, names := {"__name__": "notebook"})
    before = fingerprint(names["solve"])
    (tmp_path / "dials.py").write_text("LEVEL = 2")
    assert fingerprint(names["solve"]) != before


def test_what_cannot_be_pickled_does_not_hide_the_rest():
    assert (
        fingerprint([threading.Lock(), 1]) == fingerprint([threading.Lock(), 1]) != fingerprint([threading.Lock(), 2])
    )
