"""Runs of the sizes that people make, each against a yardstick that is timed by turns with it."""

import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import dsnsim
from analysis.bench.common import Report, bare_simpy, timed
from analysis.bench.processes import measure, run_python
from analysis.tables import markdown

_LIBRARIES = "numpy, numba, simpy, networkx, pandas"
_TWO_YEARS_OF_ROUNDS = 2 * 365 * 24 * 6

MOTES: dict[str, Any] = {
    "seed": 154,  # the first whose field `greedy` keeps covered for two years
    "field": {"width": 300, "height": 300},
    "sensors": {"count": 100, "range": 60, "battery": "27 kJ"},
    "targets": {"count": 15},
    "power": {"active": "3 mW", "idle": "1 mW", "sleep": "30 µW"},
    "network": {"base_station": "centre", "range": 80},
    "stop": {"horizon": "730 d"},
    "policy": {"solver": "greedy", "round": "10 min"},
}


def _by_turns(work: Callable[[], Any], yardstick: Callable[[], Any], turns: int) -> tuple[float, float]:
    """The mean time of each. Taking turns gives both the same share of the machine's slow spells.

    The least times would not: the shorter of the two fits more often into a quick spell.
    """
    work_s, yardstick_s = zip(*((timed(work)[0], timed(yardstick)[0]) for _ in range(turns)), strict=True)
    return sum(work_s) / turns, sum(yardstick_s) / turns


def warm_campus() -> Report:
    run = partial(dsnsim.simulate, "campus", "greedy")
    result = run()
    run_s, bare_s = _by_turns(run, partial(bare_simpy, 150, result.rounds), 100)
    table = markdown(
        ["Rounds", "Solves", "`simulate`, ms", "Bare SimPy, ms", "Ratio"],
        [[result.rounds, result.solves, f"{run_s * 1e3:.0f}", f"{bare_s * 1e3:.0f}", f"{run_s / bare_s:.2f}"]],
    )
    return Report(table, {"at most 2.5 times bare SimPy": run_s <= 2.5 * bare_s})


def start_up() -> Report:
    with tempfile.TemporaryDirectory() as scratch:
        run = partial(run_python, "-m", "dsnsim", "run", "campus", "--no-plots", "-o", f"{scratch}/out", "--force")
        run()  # fill the cache
        run_s, imports_s = _by_turns(run, partial(run_python, "-c", f"import {_LIBRARIES}"), 7)
    table = markdown(
        ["`dsnsim run campus --no-plots`, s", "The imports alone, s", "Ratio"],
        [[f"{run_s:.2f}", f"{imports_s:.2f}", f"{run_s / imports_s:.2f}"]],
    )
    return Report(table, {f"at most twice importing {_LIBRARIES}": run_s <= 2 * imports_s})


def two_years() -> Report:
    dsnsim.simulate(dsnsim.load(MOTES, {"stop.horizon": "1 d"}))  # load the kernels
    whole = measure("run", MOTES)
    rounds, solves = whole.output["rounds"], whole.output["solves"]
    run_s, bare_s = _by_turns(lambda: dsnsim.simulate(dsnsim.load(MOTES)), partial(bare_simpy, 100, rounds), 2)
    rows = [
        [f"Bare SimPy: 100 processes, {rounds:,} timeouts each", f"{bare_s:.1f} s"],
        [f"`simulate`, with {solves:,} solves", f"{run_s:.1f} s, {run_s / bare_s:.2f} times that"],
        [f"The whole process, writing {whole.rows:,} rows of states", f"{whole.seconds:.1f} s"],
        ["Its peak memory", f"{whole.megabytes:.0f} MB"],
    ]
    targets = {
        "at most 2.5 times bare SimPy": run_s <= 2.5 * bare_s and rounds == _TWO_YEARS_OF_ROUNDS,
        "at most 450 MB": whole.megabytes <= 450,
    }
    return Report(markdown(["Measure", "Figure"], rows), targets)
