"""One seed gives one result on any processor, and no user's code can write to the site."""

import math
import os
import re
import subprocess
import sys

import numpy as np
import pytest

import dsnsim
from dsnsim.core import portable
from tests.helpers import ROOT, field

NUMBERS = np.random.default_rng(1).uniform(0.01, 5, 2000)


@pytest.mark.parametrize("name", ["exp", "expm1", "sin", "cos"])
def test_each_function_has_the_bits_of_the_c_library(name):
    assert getattr(portable, name)(NUMBERS).tolist() == [getattr(math, name)(number) for number in NUMBERS]


@pytest.mark.parametrize(("ours", "theirs"), [(portable.power, math.pow), (portable.arctan2, math.atan2)])
def test_so_has_each_function_of_two_numbers(ours, theirs):
    assert ours(NUMBERS, NUMBERS[::-1]).tolist() == list(map(theirs, NUMBERS, NUMBERS[::-1]))


def test_nothing_that_steers_a_run_calls_numpys_own():
    calls = re.compile(r"np\.(exp|expm1|log|log1p|log2|log10|power|tanh?|arcsin|arccos|arctan|geomspace|dot)\(")
    folders = ("coverage", "network", "problem", "bounds", "solvers", "sim")
    files = [path for folder in folders for path in (ROOT / "dsnsim" / folder).rglob("*.py")]
    assert [path.name for path in files if calls.search(path.read_text(encoding="utf-8"))] == []


RUNS = """
import dsnsim
wear = [{"kind": "weibull", "shape": 1.5, "scale": "4 d"}]
values = {"sensors.directions": "free", "sensors.count": 80, "targets.count": 5, "failures": wear}
for solver in ("local-search", "planner", "sdd-iga"):
    for seed in (1, 2):
        result = dsnsim.simulate(dsnsim.load("campus", values | {"stop.horizon": "12 h"}), solver, seed=seed)
        print(result.states.to_csv(), result.ceiling_s)
"""


@pytest.mark.slow
def test_runs_are_the_same_without_avx_512_and_with_another_blas():
    plainer = {
        "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR AVX512F AVX512CD AVX512_SKX AVX512_CLX AVX512_CNL",
        "OPENBLAS_CORETYPE": "Nehalem",
    }
    usual, plain = (
        subprocess.run([sys.executable, "-c", RUNS], env=os.environ | own, cwd=ROOT, capture_output=True, check=True)
        for own in ({}, plainer)
    )
    assert usual.stdout.count(b"active") > 100
    assert usual.stdout == plain.stdout


def writable_arrays(thing, path, seen):
    if id(thing) in seen or isinstance(thing, type):
        return
    seen[id(thing)] = thing
    if isinstance(thing, np.ndarray):
        yield from [path] if thing.flags.writeable and thing.size else []
    elif isinstance(thing, tuple | list):
        for place, part in enumerate(thing):
            yield from writable_arrays(part, f"{path}[{place}]", seen)
    elif hasattr(thing, "__dict__"):
        for name, part in vars(thing).items():
            yield from writable_arrays(part, f"{path}.{name}", seen)


def test_no_array_that_a_policy_or_a_protocol_is_shown_can_be_written():
    writable = []

    class Policy:
        def solve(self, problem, rng):
            problem.supply([0]), problem.options_of(0)
            writable.extend(writable_arrays(problem, "problem", {}))
            return dsnsim.Cover([options.start for options in map(problem.options_of, np.flatnonzero(problem.alive))])

    class Protocol:
        def route(self, network, rng):
            writable.extend(writable_arrays(network, "network", {}))
            return network.clusters([])

    sun = {"kind": "cycle", "power": 0.1, "period": 50, "daylight": 20}
    scenario = field(network={"range": 60}, radio={}, harvest=sun, targets__hours="0:00-12:00", stop__horizon=90)
    result = dsnsim.simulate(scenario.with_values({"stop.when": "all_dead"}), Policy, routing=Protocol)
    assert result.solves == 3
    assert writable == []
