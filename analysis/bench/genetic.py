"""How fast the GAs are."""

import numpy as np

import dsnsim
from analysis.bench.common import Report, timed
from analysis.reproduce import STUDIES
from analysis.tables import markdown
from dsnsim.scenario.builder import build_site

_GENERATIONS = 200


def _pymoo_seconds_per_generation(scenario: dsnsim.Scenario) -> float:
    """pymoo's stock GA on the same chromosome, with the whole population's QBI in one NumPy expression."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    site = build_site(scenario)
    size, demand = len(site.sensors), site.targets.demand
    dx, dy = (site.targets.xy[None] - site.sensors.xy[:, None]).transpose(2, 0, 1)
    sensor, target = np.nonzero(np.hypot(dx, dy) <= 100)
    bearing = np.degrees(np.arctan2(dx, dy))[sensor, target] % 360
    to_target = np.eye(len(demand), dtype=np.float32)[target]

    class Coverage(Problem):
        def _evaluate(self, genes, out, *args, **kwargs):
            on = genes[:, :size] > 0.5
            seen = on[:, sensor] & (np.abs(np.abs(360 * genes[:, size:][:, sensor] - bearing) - 180) >= 135)
            got = np.minimum(seen.astype(np.float32) @ to_target, demand)
            qbi = (got.sum(axis=1) / demand.sum()) ** 3 * (demand**2).sum() / np.maximum((got**2).sum(axis=1), 1)
            out["F"] = -qbi + 1e-9 * on.sum(axis=1)

    problem = Coverage(n_var=2 * size, n_obj=1, xl=0, xu=1)
    return timed(lambda: minimize(problem, GA(pop_size=100), ("n_gen", _GENERATIONS), seed=1), 3)[0] / _GENERATIONS


def against_pymoo() -> Report:
    scenario = dsnsim.load(
        STUDIES / "hanh-sensors.toml", {"solvers.sdd-iga": {"generations": _GENERATIONS, "patience": 0}}
    )
    ours = min(dsnsim.solve(scenario, "sdd-iga").solve_s for _ in range(5)) / _GENERATIONS
    theirs = _pymoo_seconds_per_generation(scenario)
    table = markdown(
        ["pymoo, ms a generation", "sdd-iga, ms a generation", "Ratio"],
        [[f"{1e3 * theirs:.2f}", f"{1e3 * ours:.3f}", f"{theirs / ours:.1f}"]],
    )
    return Report(table, {"sdd-iga is at least 15 times as fast as pymoo": theirs / ours >= 15})


def times_per_solve() -> Report:
    cases = [
        ("mscd-ga", "gil-sensors", {"sensors.count": 50}, "50 sensors, 10 targets"),
        ("priority-ga", "wang-sensors", {}, "50 sensors, 10 targets"),
        ("kcover-ga", "alibeiki-k", {}, "150 sensors, 10 targets, k = 3"),
        ("gama", "gama-100", {}, "100 sensors, 2,500 cells, k = 3"),
        ("gama", "gama-500", {}, "500 sensors, 22,500 cells, k = 3"),
        *((solver, "hanh-sensors", {}, "100 sensors, 130 targets") for solver in ("sdd-iga", "sga", "dsga")),
    ]
    rows = []
    for solver, study, values, size in cases:
        solutions = [
            dsnsim.solve(dsnsim.load(STUDIES / f"{study}.toml", values), solver, seed=seed) for seed in range(5)
        ]
        seconds, generations = np.median(
            [(solution.solve_s, solution.info["generations"]) for solution in solutions], axis=0
        )
        rows.append([solver, size, f"{generations:.0f}", f"{1e3 * seconds:.1f}"])
    return Report(markdown(["Solver", "Its paper's size", "Generations", "ms a solve"], rows), {})
