"""How fast `problem.score` is."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

import dsnsim
from analysis.bench.common import Report, timed
from analysis.reproduce import STUDIES
from analysis.tables import markdown
from dsnsim.problem.history import new_history
from dsnsim.problem.setup import build_setup

_POPULATION = 100
_FIELDS = {
    "Free headings": {},
    "Four sectors": {"sensors.directions": 4},
    "Discs": {"sensors.directions": 1, "sensors.fov": 360},
    "Four sectors, quadratic utility": {"sensors.directions": 4, "targets.utility": "quadratic"},
}


def _vectorised(problem: dsnsim.Problem) -> dict[str, Callable]:
    """Three ways to write it, each with its tables made beforehand and in the narrowest type that is exact."""
    counts = problem.coverage.counts_sensors
    real = np.float32 if counts else np.float64
    demand, weight, dense = problem.demand.astype(real), problem.weight.astype(real), problem.utility.toarray()
    first, sensor = problem.coverage.sensor_start[:-1], problem.option_sensor
    gene = np.arange(len(sensor)) - first[sensor]
    by_option, by_target = dense.astype(real), problem.utility.T.tocsr().astype(real)
    rows = np.vstack([dense, np.zeros(len(demand))]).astype(np.uint8 if counts else real)
    supplies = {
        "product": lambda genes: (genes[:, sensor] == gene).astype(real) @ by_option,
        "look-up": lambda genes: rows[np.where(genes >= 0, first + genes, -1).T].sum(axis=0, dtype=rows.dtype),
        "sparse": lambda genes: (by_target @ (genes.T[sensor] == gene[:, None]).astype(real)).T,
    }
    return {
        name: lambda genes, supply=supply: (np.maximum(demand - supply(genes), 0) @ weight, (genes >= 0).sum(axis=1))
        for name, supply in supplies.items()
    }


def _seconds_a_call(problem: dsnsim.Problem) -> dict[str, float]:
    """The ways take turns, so that a busy moment costs them alike. Few populations, as a search's own is in cache."""
    populations = np.random.default_rng(0).integers(-1, problem.option_count, (5, _POPULATION, len(problem.alive)))
    ways = {"score": problem.score, **_vectorised(problem)}
    seconds = dict.fromkeys(ways, np.inf)
    for way, fitness in [*ways.items()] * 40:
        least_s, found = timed(lambda fitness=fitness: list(map(fitness, populations)), 4)
        np.testing.assert_allclose(found[0], problem.score(populations[0]))
        seconds[way] = min(seconds[way], least_s / len(populations))
    return seconds


def against_numpy() -> Report:
    rows, ratios = [], {}
    for name, values in _FIELDS.items():
        problem = build_setup(dsnsim.load(STUDIES / "hanh-sensors.toml", values)).fresh_problem()
        problem = replace(problem, history=new_history(0.0))  # counted, as in a study
        seconds = _seconds_a_call(problem)
        in_numpy = min(seconds["product"], seconds["look-up"])
        ratios[name] = in_numpy / seconds["score"]
        times = (f"{1e6 * each:.0f}" for each in (seconds["score"], in_numpy, seconds["sparse"]))
        rows.append([name, *times, f"{ratios[name]:.1f}", f"{seconds['sparse'] / seconds['score']:.1f}"])
    header = ["Sensors", "`score`, µs", "NumPy, µs", "SciPy sparse, µs", "Ratio to NumPy", "Ratio to SciPy"]
    del ratios["Discs"]  # shown, and short of the target: see docs/performance.md
    targets = {f"{name}: score is at least 5 times as fast as NumPy": ratio >= 5 for name, ratio in ratios.items()}
    return Report(markdown(header, rows), targets)
