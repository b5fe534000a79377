"""What a study found: the data that its tables, sentences and plots are all made from."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from dsnsim.core.folders import FORMAT_VERSION
from dsnsim.scenario.keys.metrics import MEASURES, Measure
from dsnsim.study.comparison import comparison
from dsnsim.study.formats import Methods, in_present_form, methods_of_format
from dsnsim.study.measures import Rules


@dataclass(frozen=True, eq=False, repr=False)
class StudyFindings:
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


def methods_of(study: StudyFindings) -> Methods:
    return methods_of_format(study.format_version)


def measure_of(study: StudyFindings) -> Measure:
    return MEASURES[study.metric]


def points_of(study: StudyFindings) -> list[dict[str, Any]]:
    return [dict(zip(study.vary, values, strict=True)) for values in itertools.product(*study.vary.values())]


def rules_of(study: StudyFindings) -> Sequence[Rules]:
    return study.rules or [Rules()] * len(points_of(study))


def compared_by(study: StudyFindings, metric: str) -> pd.DataFrame:
    """The comparison worked out anew from the runs."""
    keys = ["solver", "replication", "point"]
    solver_s = study.timings.set_index(keys)["solver_s"].reindex(pd.MultiIndex.from_frame(study.runs[keys]))
    runs = study.runs.assign(solver_s=solver_s.to_numpy())
    return comparison(runs, list(study.vary), study.solvers, study.baseline, metric, rules_of(study))


def ranked(study: StudyFindings) -> pd.DataFrame:
    """The comparison as it is shown: within each point, the best first."""
    table = in_present_form(study.comparison, study.format_version, study.runs, study.mode, measure_of(study).column)
    if study.mode == "lifetime":
        return table.sort_values(["point", "mean"], ascending=[True, False], kind="stable")
    return table.sort_values(["point", "satisfied", "qbi", "mean"], ascending=[True, False, False, True], kind="stable")
