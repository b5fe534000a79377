"""How near the planner comes to the best possible, and how it compares with the papers' solvers."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import dsnsim
from analysis import outside
from analysis.bench.common import Report, timed, unit_field
from analysis.bench.plain_generation import optimal_lifetime
from analysis.tables import markdown

SIZES = {
    "Gil: 50 sensors, 10 targets, r 250, k 1": (50, 10, 250, 1),
    "Alibeiki: 150, 10, r 100, k 3": (150, 10, 100, 3),
    "Alibeiki: 150, 20, r 120, k 3": (150, 20, 120, 3),
}


def against_plain_generation() -> Report:
    dsnsim.bound(unit_field(50, 10, 250, 1, 0))  # load the kernels
    rows, totals = [], []
    for name, size in SIZES.items():
        measured = []
        for scenario in (unit_field(*size, seed) for seed in range(101, 111)):
            plain_s, optimum = timed(partial(optimal_lifetime, scenario))
            if optimum > 0:
                bound_s, bound = timed(partial(dsnsim.bound, scenario))
                run = dsnsim.simulate(scenario, "planner")
                measured.append(
                    (run.lifetime_s / optimum, bound.ceiling_s / optimum, plain_s, run.timings["solver_s"], bound_s)
                )
        share, ceiling, *seconds = np.array(measured).T
        plain_s, planner_s, bound_s = (column.sum() for column in seconds)
        totals.append((share.min(), ceiling.min(), ceiling.max(), plain_s, planner_s, bound_s))
        speeds = [f"{own:.2f} ({plain_s / own:.1f}×)" for own in (planner_s, bound_s)]
        rows.append([name, len(measured), f"{share.min():.2%}", f"{ceiling.max():.2%}", f"{plain_s:.1f}", *speeds])
    least, lowest, highest, plain_s, planner_s, bound_s = np.array(totals).T
    rows.append(
        [
            "All",
            "",
            "",
            "",
            f"{plain_s.sum():.1f}",
            *(f"{own.sum():.2f} ({plain_s.sum() / own.sum():.1f}×)" for own in (planner_s, bound_s)),
        ]
    )
    header = [
        "Size",
        "Fields",
        "Worst lifetime / optimum",
        "Worst ceiling / optimum",
        "Plain, s",
        "planner's solves, s",
        "Whole `bound`, s",
    ]
    targets = {
        "planner reaches 99.5% of the LP optimum": least.min() >= 0.995,
        "bound is at or above the optimum, by at most 0.5%": lowest.min() >= 1 - 1e-6 and highest.max() <= 1.005,
        "planner is 10 times as fast as plain column generation, at each size": (plain_s / planner_s).min() >= 10,
        "so is the whole of bound, over all sizes": plain_s.sum() / bound_s.sum() >= 10,
    }
    return Report(markdown(header, rows), targets)


def outside_instances() -> Report:
    rows, targets = [], {}
    for name, known in outside.LONGEST_LIFETIME.items():
        with tempfile.TemporaryDirectory() as scratch:
            scenario = outside.lifetime(name, Path(scratch))
        seconds, bound = timed(partial(dsnsim.bound, scenario))
        lifetime_s = dsnsim.simulate(scenario, "planner").lifetime_s
        figures = f"{lifetime_s:.2f}", f"{bound.best_schedule_s:.2f}", f"{bound.ceiling_s:.2f}", f"{seconds:.1f}"
        rows.append([name, known, *figures])
        targets[f"{name}: bound's schedule reaches {known}"] = bound.best_schedule_s >= known - 1e-6
    header = ["Instance", "Known", "planner, simulated", "`bound`'s schedule", "Ceiling", "`bound`, s"]
    return Report(markdown(header, rows), targets)


def under_failures() -> Report:
    """Kept in results/, where the README's command finds it, since it takes a while."""
    study = dsnsim.compare("headline", out=Path("results") / "headline")
    rivals = study.comparison[~study.comparison["solver"].isin(["planner", "local-search"])]
    return Report(
        study.to_markdown(),
        {"planner outlives every paper solver, with an interval clear of 0": (rivals["difference_high"] < 0).all()},
    )


def share_of_ceiling() -> Report:
    labels = {
        "solvers.greedy-scaled": {"solver": "greedy", "scaled": True},
        "solvers.fewest-sensors": {"solver": "local-search", "energy_aware": False},
    }
    solvers = ["planner", "local-search", "greedy-scaled", "greedy", "fewest-sensors"]
    runs = dsnsim.compare(dsnsim.load("headline", {"failures": None, **labels}), solvers).runs
    shares = {solver: runs.loc[runs["solver"] == solver, "ceiling_share"].dropna() for solver in solvers}
    rows = [[solver, len(share), f"{share.mean():.1%}", f"{share.min():.1%}"] for solver, share in shares.items()]
    return Report(
        markdown(["Solver", "Fields with a cover", "Mean share of the ceiling", "Least"], rows),
        {"planner averages 90% of the ceiling": shares["planner"].mean() >= 0.9},
    )


def intel_lab() -> Report:
    settings = {
        "Cameras, 20 Wh; exponential failures of mean 5 d": {"failures": [{"kind": "exponential", "mean": "5 d"}]},
        "MICA2DOT power, 20 Wh; the lab's own survival curve": {
            "failures": [outside.intel_survival()],
            "power.preset": "mica2dot",
            "policy.round": "6 h",
        },
    }
    solvers, rows, passed = ("all-on", "greedy", "kcover-ga", "planner"), [], True
    for name, values in settings.items():
        results = [dsnsim.simulate(outside.intel_lab(values), solver) for solver in solvers]
        passed &= not any(dsnsim.verify(result) for result in results)
        rows.append(
            [name, *(f"{result.lifetime_s / 3600:.2f}" for result in results), f"{results[0].ceiling_s / 3600:.2f}"]
        )
    return Report(
        markdown(["Lifetime in hours, seed 1", *solvers, "Ceiling"], rows), {"every run passes verify": passed}
    )
