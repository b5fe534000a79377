"""The mean of any figure of the runs, for each solver at each point."""

import pandas as pd

from dsnsim.core.errors import InputError, suggestion
from dsnsim.scenario.keys.metrics import MEASURES
from dsnsim.study.comparison import is_lower_bound
from dsnsim.study.findings import StudyFindings, compared_by, measure_of, methods_of, ranked, rules_of, timed_runs
from dsnsim.study.measures import IN_SERVICE, completed, counted, is_cut, observe, possible
from dsnsim.study.statistics import mean_interval, standard_deviation

_METRIC_OF = {measure.column: name for name, measure in MEASURES.items()}


def column_of(study: StudyFindings, metric: str | None) -> str:
    """The column of the runs that a name means: a study's metric, such as "lifetime", or the column's own."""
    figures = timed_runs(study).select_dtypes(["number", "bool", "boolean"]).columns
    known = {name: each.column for name, each in MEASURES.items() if each.column in figures}
    known |= {name: name for name in figures}
    if "availability_to_horizon" in known:
        known["availability_to_horizon"] = "availability"
    if metric is not None and not (isinstance(metric, str) and metric in known):
        raise InputError(f'The study\'s runs have no figure "{metric}". {suggestion(str(metric), known)}')
    return measure_of(study).column if metric is None else known[metric]


def means_of(study: StudyFindings, column: str) -> pd.DataFrame:
    """Has `runs`, `mean`, `low`, `high` and `sd`, and `is_bound` where censored runs make the mean a lower bound."""
    rules, keys = rules_of(study), ["point", "solver"]
    # With no radio nothing is known of the data delivered, so there is nothing to compare.
    if (metric := _METRIC_OF.get(column)) and (metric != "delivered" or study.runs[column].notna().any()):
        table = ranked(study) if metric == study.metric else compared_by(study, metric)
        observed = observe(study.runs, metric, rules)
        observed["is_bound"] = is_lower_bound(study.runs.loc[observed.index], observed, metric)
        table = table.join(observed.groupby(keys)["is_bound"].any(), keys)
        return table.assign(is_bound=table["is_bound"].eq(True))
    rows = []
    for (point, solver), own in completed(timed_runs(study)).groupby(keys):
        values = counted(own, column).dropna().to_numpy()
        interval = mean_interval(values, None, possible(column, own, rules[point]))
        rows.append((point, solver, len(values), *interval, standard_deviation(values), False))
    return pd.DataFrame(rows, columns=[*keys, "runs", "mean", "low", "high", "sd", "is_bound"])


def whose_mean(study: StudyFindings, column: str) -> str:
    """Of a column that is averaged as it stands."""
    runs = completed(timed_runs(study))
    if column in _METRIC_OF or runs.empty:
        return ""
    if column in IN_SERVICE and methods_of(study).averages_in_service:
        return "over the time in service"
    if runs[column].hasnans:
        return "of the runs that have one"
    return "runs that were cut count as they stood" if study.mode == "lifetime" and is_cut(runs).any() else ""
