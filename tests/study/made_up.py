"""Studies of runs that are written down rather than simulated, so that each right answer is a hand sum."""

import itertools

import pandas as pd

from dsnsim.study.comparison import comparison
from dsnsim.study.measures import Rules, choose_metric
from dsnsim.study.result import Study


def ran(lifetime_s, end_reason="coverage_lost", censored=False, **fields):
    run = {"lifetime_s": lifetime_s, "covered_s": lifetime_s, "end_s": lifetime_s, "error": None} | fields
    share = run["covered_s"] / run["end_s"] if run["end_s"] else None
    events = dict.fromkeys(("first_gap_s", "first_death_s", "half_death_s", "last_death_s"))
    return events | {"availability": share, "end_reason": end_reason, "censored": censored} | run


def cut(lifetime_s, end_reason="horizon", **fields):
    return ran(lifetime_s, end_reason, True, **fields)


def endless(end_s=0):
    return cut(end_s, "steady_state")


def lives(*times_s):
    return [ran(time_s) for time_s in times_s]


def covers(*active, satisfied=True, qbi=1.0):
    return [{"active": each, "satisfied": satisfied, "qbi": qbi, "error": None} for each in active]


def study_of(metric="auto", horizon_s=None, is_random=False, test="t", mode="lifetime", vary=None, **solvers):
    """With `vary`, a solver's runs are those of each point in turn."""
    vary = vary or {}
    points = [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]
    rows = []
    for solver, own in solvers.items():
        for number, run in enumerate(own):
            point, replication = divmod(number, len(own) // len(points))
            rows.append({"solver": solver, "replication": replication, **points[point], "point": point, **run})
    runs = pd.DataFrame(rows).assign(solver_s=1.0)
    rules, names = [Rules(horizon_s=horizon_s, is_random=is_random)] * len(points), list(solvers)
    metric, reason = choose_metric(metric, mode, rules, runs)
    table, timings = (
        comparison(runs, list(vary), names, names[0], metric, rules, test),
        runs[["solver", "replication", "point", "solver_s"]],
    )
    traces = pd.DataFrame(columns=["solver", "point", "time_s"])
    runs = runs.drop(columns="solver_s")
    return Study(runs, table, timings, traces, names, vary, names[0], mode, [], reason, rules, test=test)


def row_of(study, solver):
    return study.comparison.set_index("solver").loc[solver]
