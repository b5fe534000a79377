"""Run every experiment of the five papers as a study, draw its figures and tabulate it.

python -m analysis.reproduce [--quick] [--docs] [NAME ...]
"""

import argparse
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

import dsnsim
from analysis import clustering, outside
from analysis.readings import gil_readings
from analysis.tables import markdown, publish
from dsnsim.report.style import COLUMN_SIZE, rendered

STUDIES = Path(__file__).parent / "studies"
QUICK_RUNS = 2
QUICK_VALUES = {"solvers.mscd-ga.generations": 30, "solvers.sdd-iga.generations": 200, "solvers.sga.generations": 200}

# Printed in Alibeiki's tables 2 to 4, as (GA, greedy), by k and then by N = 20, 30, 40.
PRINTED = {
    "bi": {
        2: [(0.925, 0.632), (0.976, 0.817), (0.990, 0.921)],
        3: [(0.778, 0.566), (0.953, 0.716), (0.980, 0.829)],
        4: [(0.605, 0.459), (0.890, 0.576), (0.968, 0.638)],
    },
    "unseen_targets": {
        2: [(0.4, 0.6), (0.2, 0.2), (0.1, 0.1)],
        3: [(0.4, 0.8), (0.2, 0.3), (0.1, 0.1)],
        4: [(0.4, 1), (0.2, 0.4), (0.1, 0.1)],
    },
    "met_targets": {
        2: [(8.5, 8.1), (9.7, 9.3), (9.7, 9.8)],
        3: [(5.6, 5.5), (8.5, 8.3), (9.7, 9.4)],
        4: [(3.4, 3.3), (6.6, 6.2), (8.7, 8.2)],
    },
}
GAMA_PRINTED = {2: 40.7, 3: 57, 4: 72.9}


def spread(values: pd.Series, digits: int = 2) -> str:
    """The mean and the standard deviation."""
    values = values.dropna().astype(float)
    return (
        "none"
        if values.empty
        else f"{values.mean():.{digits}f}" + (f" ± {values.std():.{digits}f}" if len(values) > 1 else "")
    )


def by_point(study: dsnsim.Study, columns: dict[str, Callable[[pd.DataFrame], str]]) -> str:
    rows = [
        [*(_shown(runs[key].iloc[0]) for key in study.vary), *(cell(runs) for cell in columns.values())]
        for _, runs in study.runs.groupby("point")
    ]
    return markdown([*study.vary, *columns], rows)


def _shown(value: object) -> object:
    """Gil and Han's mixes go by their letters."""
    return {"0.33": "A", "0.2}": "B", "0.6}": "C"}[value.split('"share": ')[1][:4]] if isinstance(value, str) else value


def each_solver(
    study: dsnsim.Study, metric: str, digits: int = 2, label: str = ""
) -> dict[str, Callable[[pd.DataFrame], str]]:
    return {
        f"{solver}{label}": lambda runs, solver=solver: spread(runs.loc[runs["solver"] == solver, metric], digits)
        for solver in study.solvers
    }


def lifetimes(study: dsnsim.Study) -> str:
    return by_point(study, each_solver(study, "lifetime_s"))


def lifetimes_and_sizes(study: dsnsim.Study) -> str:
    sizes = each_solver(study, "mean_active", 1, ": active")
    del sizes["planner: active"]
    return by_point(study, each_solver(study, "lifetime_s") | sizes)


def feasible_sizes(study: dsnsim.Study) -> str:
    """Over the deployments on which the GA found a cover, so that both columns speak of the same ones."""

    def satisfied(runs: pd.DataFrame, solver: str) -> pd.Series:
        return runs.loc[(runs["solver"] == solver) & runs["satisfied"].astype(bool), "replication"]

    def size(solver: str, runs: pd.DataFrame) -> str:
        return spread(
            runs.loc[(runs["solver"] == solver) & runs["replication"].isin(satisfied(runs, "priority-ga")), "active"], 1
        )

    counts = {
        "No cover exists": lambda runs: f"{1 - len(satisfied(runs, 'exact')) / runs['replication'].nunique():.0%}",
        "GA missed one": lambda runs: str(len(satisfied(runs, "exact")) - len(satisfied(runs, "priority-ga"))),
    }
    return by_point(study, counts | {solver: partial(size, solver) for solver in study.solvers})


def under_provisioned(study: dsnsim.Study) -> str:
    def printed(metric: str, runs: pd.DataFrame) -> str:
        return "{}, {}".format(
            *PRINTED[metric][runs["targets.demand"].iloc[0]][runs["sensors.count"].iloc[0] // 10 - 2]
        )

    def ours(metric: str, runs: pd.DataFrame) -> str:
        return ", ".join(spread(runs.loc[runs["solver"] == solver, metric], 1) for solver in ("kcover-ga", "cgkca"))

    columns = {"BI printed (GA, greedy)": partial(printed, "bi")} | each_solver(study, "bi")
    for metric, word in (("unseen_targets", "Uncovered"), ("met_targets", "k-covered")):
        columns |= {f"{word}, printed": partial(printed, metric), f"{word}, ours": partial(ours, metric)}
    return by_point(study, columns)


def area_sizes(study: dsnsim.Study, printed: bool = False) -> str:
    def own(runs: pd.DataFrame) -> pd.DataFrame:
        return runs[runs["solver"] == "gama"]

    columns = {"Printed": lambda runs: str(GAMA_PRINTED[runs["targets.demand"].iloc[0]])} if printed else {}
    columns |= each_solver(study, "active", 1)
    columns |= {
        "gama: satisfied": lambda runs: f"{own(runs)['satisfied'].mean():.0%}",
        "gama: generations": lambda runs: spread(own(runs)["generations"], 0),
    }
    return by_point(study, columns)


def balances(study: dsnsim.Study) -> str:
    return by_point(study, each_solver(study, "qbi", 2, ": QBI") | each_solver(study, "active", 0, ": active"))


def tabulate(name: str, study: dsnsim.Study) -> str:
    if "under" in name:
        return under_provisioned(study)
    by_paper = {"gil": lifetimes, "wang": feasible_sizes, "alibeiki": lifetimes_and_sizes, "hanh": balances}
    return by_paper.get(name.split("-")[0], partial(area_sizes, printed=name == "gama-100"))(study)


def _save(path: Path, draw: Callable) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(rendered(draw, ["png"], COLUMN_SIZE)["png"])


def further_figures(name: str, study: dsnsim.Study, folder: Path) -> None:
    """What the papers plot beyond a study's usual figures."""
    metrics = {"alibeiki": ["bi"] if "under" in name else ["mean_active", "rounds"], "hanh": ["di", "cq"]}
    key = next(iter(study.vary))
    for metric in metrics.get(name.split("-")[0], []):
        _save(folder / "plots" / f"{metric}-{key}.png", partial(dsnsim.plots.sweep, study, key, metric=metric))
    if name.startswith("wang"):  # partial covers would muddle the sizes
        feasible = study.runs[study.runs["satisfied"].astype(bool)].assign(cost=lambda runs: runs["active"])

        def draw(ax: object) -> None:
            dsnsim.plots.sweep(replace(study, runs=feasible), key, ax, "cost").set_ylabel(
                "Sensors in a full cover (count)"
            )

        _save(folder / "plots" / f"feasible-{key}.png", draw)


def convergence(out: Path, quick: bool) -> str:
    """Gil and Han's figure 7: the mean fitness of ten runs with 10 sensors."""
    curves = {}
    for targets in (5, 10):
        scenario = dsnsim.load(
            STUDIES / "gil-sensors.toml", {"targets.count": targets, "solvers.mscd-ga.history": True}
        )
        solutions = (dsnsim.solve(scenario, "mscd-ga", seed=seed) for seed in range(1000))
        histories = (solution.info["history"]["mean"] for solution in solutions if solution.metrics["satisfied"])
        curves[targets] = np.array(list(islice(histories, QUICK_RUNS if quick else 10)))

    def draw(ax: object) -> None:
        for (targets, curve), dashes in zip(curves.items(), ("-", ":"), strict=True):
            ax.plot(curve.mean(axis=0), dashes, label=f"{targets} targets")
        ax.set(xlabel="Generation (count)", ylabel="Mean fitness (0 to 1)")
        ax.legend()

    _save(out / "gil-convergence" / "fitness.png", draw)
    steps = (0, 10, 100, 300)
    return markdown(
        ["Targets", *(f"Generation {step}" for step in steps)],
        [[m, *(spread(pd.Series(c[:, step])) for step in steps)] for m, c in curves.items()],
    )


def authors_instances(group: int, out: Path, quick: bool) -> str:
    """Hanh and others' own files. The site is fixed, so replications differ only in the solvers' draws."""
    answers, rows, solvers = (
        outside.BEST_QBI if group == 1 else outside.FEWEST_SENSORS,
        [],
        ["sdd-iga", "sga", "dsga"],
    )
    for size, answer in list(answers.items())[:: 4 if quick else 1]:
        with tempfile.TemporaryDirectory() as scratch:
            scenario = outside.q_coverage(group, size, Path(scratch))
        runs = dsnsim.compare(
            scenario,
            solvers,
            runs=QUICK_RUNS if quick else 15,
            mode="solve",
            out=out / f"hanh-group-{group}" / str(size),
        ).runs
        own = [runs[runs["solver"] == solver] for solver in solvers]
        if group == 1:
            rows.append(
                [
                    size,
                    f"{answer:.4f}, {outside.ACTIVE_AT_BEST_QBI[size]}",
                    *(f"{spread(r['qbi'], 3)}, {r['active'].mean():.0f}" for r in own),
                ]
            )
        else:
            rows.append([size, answer, *(f"{spread(r['active'], 1)}, {r['satisfied'].mean():.0%}" for r in own)])
    return markdown([*(("Sensors", "Best known") if group == 1 else ("Targets", "Proved fewest")), *solvers], rows)


def run_study(name: str, out: Path, quick: bool) -> str:
    scenario = dsnsim.load(STUDIES / f"{name}.toml", QUICK_VALUES if quick else None)
    ends = {key: [values[0], values[-1]] for key, values in scenario.settings.study.vary.items()}
    study = dsnsim.compare(scenario, runs=QUICK_RUNS if quick else None, vary=ends if quick else None, out=out / name)
    if study.runs["error"].notna().any():
        raise RuntimeError(f"{name}: {study.runs['error'].dropna().iloc[0]}")
    dsnsim.write_report(study, out / name)
    further_figures(name, study, out / name)
    return tabulate(name, study)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only the experiments whose names start so")
    parser.add_argument("--quick", action="store_true", help="two runs, the ends of each sweep, and shorter GAs")
    parser.add_argument("--docs", action="store_true", help="write the tables into docs/")
    arguments = parser.parse_args()
    out = Path("results") / ("reproduce-quick" if arguments.quick else "reproduce")
    experiments = {path.stem: partial(run_study, path.stem) for path in sorted(STUDIES.glob("*.toml"))} | {
        "gil-convergence": convergence,
        "gil-readings": gil_readings,
        "clustering": clustering.deaths,
    }
    if outside.DATA.is_dir():
        experiments |= {f"hanh-group-{group}": partial(authors_instances, group) for group in (1, 2)}
    else:
        print("Skipping the authors' instances: the outside data is absent (see docs/architecture.md).")
    for name, experiment in experiments.items():
        if name.startswith(tuple(arguments.names) or ""):
            table = experiment(out, arguments.quick)
            print(f"\n{name}\n\n{table}", flush=True)
            if arguments.docs and not arguments.quick:
                publish(name, table)


if __name__ == "__main__":
    main()
