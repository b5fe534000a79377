"""What a study found: the data that its tables, sentences and plots are all made from."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from dsnsim.core.folders import FORMAT_VERSION
from dsnsim.scenario.keys.metrics import MEASURES, Measure
from dsnsim.study.comparison import comparison
from dsnsim.study.measures import Rules, blind_s, completed, counted, gave_up, is_cut, is_endless
from dsnsim.study.statistics import SIGNIFICANT, sign_test


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """A study's tables, and what is needed to read them."""

    runs: pd.DataFrame
    comparison: pd.DataFrame
    timings: pd.DataFrame  # apart from `runs`, which is the same on any machine
    traces: pd.DataFrame
    solvers: list[str]
    vary: dict[str, list[Any]]
    baseline: str
    mode: str
    notes: list[str]
    metric_reason: str = ""
    rules: Sequence[Rules] = ()  # of each point; format 1 did not keep them
    format_version: int = FORMAT_VERSION

    @property
    def metric(self) -> str:
        """The measure that ranks the solvers, by its name in study.metric; in solve mode, "active"."""
        column = self.comparison["metric"].iloc[0].removeprefix("restricted_")
        return next(name for name, measure in MEASURES.items() if measure.column == column)


def measure_of(study: Findings) -> Measure:
    return MEASURES[study.metric]


def points_of(study: Findings) -> list[dict[str, Any]]:
    return [dict(zip(study.vary, values, strict=True)) for values in itertools.product(*study.vary.values())]


def rules_of(study: Findings) -> Sequence[Rules]:
    return study.rules or [Rules()] * len(points_of(study))


def compared_by(study: Findings, metric: str) -> pd.DataFrame:
    """The comparison worked out anew from the runs."""
    keys = ["solver", "replication", "point"]
    solver_s = study.timings.set_index(keys)["solver_s"].reindex(pd.MultiIndex.from_frame(study.runs[keys]))
    runs = study.runs.assign(solver_s=solver_s.to_numpy())
    return comparison(runs, list(study.vary), study.solvers, study.baseline, metric, rules_of(study))


def _lacking_in_format_1(runs: pd.DataFrame) -> pd.DataFrame:
    figures = runs[["solver", "point"]].assign(misses=math.nan)
    if len(runs):
        figures = figures.assign(lifetime_s=counted(runs, "lifetime_s"), blind_s=blind_s(runs))
        figures = figures.assign(endless=is_endless(runs), metric_censored=is_cut(runs))
    totals = dict.fromkeys(("lifetime_s", "blind_s", "misses"), "mean") | {"endless": "sum", "metric_censored": "sum"}
    return figures.reindex(columns=["solver", "point", *totals]).groupby(["solver", "point"]).agg(totals)


def _from_format_1(study: Findings) -> pd.DataFrame:
    """Its own figures, with the columns that it lacks, and without the certainty it gave to equal differences."""
    table = study.comparison.copy()
    if study.mode == "lifetime":
        table = table.join(_lacking_in_format_1(completed(study.runs)), ["solver", "point"])
    equal = table["difference_low"] == table["difference_high"]
    table.loc[equal & (table["difference"] != 0), ["p_value", "p_adjusted"]] = math.nan
    table.loc[equal & (sign_test(table["pairs"]) >= SIGNIFICANT), ["difference_low", "difference_high"]] = (
        -math.inf,
        math.inf,
    )
    return table


def _from_older_format(study: Findings) -> pd.DataFrame:
    """Its intervals could reach past what is possible, such as 100%, and it did not count who gave up."""
    table = _from_format_1(study) if study.format_version == 1 else study.comparison
    column = measure_of(study).column
    most = table["restricted_to_s"] if column.endswith("_s") else 1.0 if column == "availability" else math.inf
    table = table.assign(**{end: table[end].clip(lower=0).mask(table[end] > most, most) for end in ("low", "high")})
    quitters = study.runs.assign(gave_up=gave_up(study.runs)).groupby(["solver", "point"])["gave_up"].sum()
    return table.join(quitters, ["solver", "point"]).assign(availability_span_s=math.nan)


def ranked(study: Findings) -> pd.DataFrame:
    """The comparison as it is shown: within each point, the best first."""
    table = _from_older_format(study) if study.format_version < 3 else study.comparison
    if study.mode == "lifetime":
        return table.sort_values(["point", "mean"], ascending=[True, False], kind="stable")
    return table.sort_values(["point", "satisfied", "qbi", "mean"], ascending=[True, False, False, True], kind="stable")
