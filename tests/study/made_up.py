"""Studies of runs that are written down rather than simulated, so that each right answer is a hand sum."""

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


def study_of(metric="auto", horizon_s=None, is_random=False, **solvers):
    runs = pd.DataFrame(
        {"solver": solver, "replication": replication, "point": 0, "solver_s": 1.0, **run}
        for solver, own in solvers.items()
        for replication, run in enumerate(own)
    )
    rules, names = [Rules(horizon_s=horizon_s, is_random=is_random)], list(solvers)
    metric, reason = choose_metric(metric, "lifetime", rules, runs)
    table, timings = (
        comparison(runs, [], names, names[0], metric, rules),
        runs[["solver", "replication", "point", "solver_s"]],
    )
    traces = pd.DataFrame(columns=["solver", "point", "time_s"])
    return Study(
        runs.drop(columns="solver_s"), table, timings, traces, names, {}, names[0], "lifetime", [], reason, rules
    )


def row_of(study, solver):
    return study.comparison.set_index("solver").loc[solver]
