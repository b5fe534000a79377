"""How good local search's covers are."""

import tempfile
from pathlib import Path

import dsnsim
from analysis import outside
from analysis.bench.common import Report, area_field
from analysis.bench.plain_generation import cover_milp
from analysis.tables import markdown

_HIGHS_SECONDS = 30.0


def known_answers() -> Report:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        families = {
            "OR-Library, least cost": (
                {name: outside.set_cover(name, folder) for name in outside.LEAST_COST},
                outside.LEAST_COST,
                "cost",
                0,
            ),
            "OR-Library, large": (
                {name: outside.set_cover(name, folder) for name in outside.BEST_KNOWN_COST},
                outside.BEST_KNOWN_COST,
                "cost",
                2,
            ),
            "Group 2, fewest sensors": (
                {n: outside.q_coverage(2, n, folder) for n in outside.FEWEST_SENSORS},
                outside.FEWEST_SENSORS,
                "active",
                1,
            ),
            "Group 1, QBI": (
                {n: outside.q_coverage(1, n, folder) for n in outside.BEST_QBI},
                outside.BEST_QBI,
                "qbi",
                0.005,
            ),
        }
    rows, targets = [], {}
    for family, (scenarios, answers, metric, allowed) in families.items():
        solutions = [dsnsim.solve(scenario, "local-search") for scenario in scenarios.values()]
        found = [solution.metrics[metric] for solution in solutions]
        behind = [
            (known - value if metric == "qbi" else value - known)
            for known, value in zip(answers.values(), found, strict=True)
        ]
        complete = metric == "qbi" or all(solution.metrics["satisfied"] for solution in solutions)
        targets[f"{family}: within {allowed} of each answer"] = complete and max(behind) <= allowed
        listed = [", ".join(f"{value:.4g}" for value in values) for values in (answers.values(), found)]
        rows.append([family, *listed, f"{max(solution.solve_s for solution in solutions):.1f}"])
    return Report(markdown(["Family", "Known", "local-search", "Slowest, s"], rows), targets)


def against_highs() -> Report:
    rows, met = [], True
    for size in ((300, 100, 15), (500, 150, 20)):
        for seed in (1, 2):
            scenario = dsnsim.load(area_field(*size, seed))
            ours = min(
                (dsnsim.solve(scenario, "local-search") for _ in range(3)), key=lambda solution: solution.solve_s
            )
            model, _ = cover_milp(scenario)
            model.setOptionValue("time_limit", _HIGHS_SECONDS)
            model.run()
            theirs, seconds = round(model.getObjectiveValue()), model.getRunTime()
            met &= (
                ours.metrics["satisfied"] and ours.metrics["active"] <= theirs and ours.solve_s <= _HIGHS_SECONDS / 30
            )
            rows.append([size[0], seed, theirs, f"{seconds:.1f}", ours.metrics["active"], f"{ours.solve_s:.2f}"])
    header = ["Sensors", "Seed", "HiGHS's cover", "Seconds", "local-search's cover", "Seconds"]
    return Report(markdown(header, rows), {"as small a cover as HiGHS's in a thirtieth of its time": met})
