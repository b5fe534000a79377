"""What a study found: the data that its tables, sentences and plots are all made from."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.folders import FORMAT_VERSION
from dsnsim.scenario.keys.metrics import MEASURES, Measure
from dsnsim.study.comparison import SINCE_FORMAT_4, comparison
from dsnsim.study.formats import Methods, earlier_tests, in_present_form, methods_of_format
from dsnsim.study.histories import no_histories
from dsnsim.study.measures import Rules
from dsnsim.study.pairs import all_pairs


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
    test: str = "t"
    stored_pairs: pd.DataFrame | None = None  # formats 1 to 3 kept none
    histories: pd.DataFrame = field(default_factory=no_histories)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Every two solvers at each point: `one` minus `other`, and its test."""
        return paired_by(self, self.metric) if self.stored_pairs is None else self.stored_pairs

    @cached_property
    def _as_today(self) -> pd.DataFrame:
        """The stored comparison, with the columns that its format lacks."""
        table = in_present_form(self.comparison, self.format_version, self.runs, self.mode, measure_of(self).column)
        if methods_of(self).tests_all_pairs:
            return table
        today = compared_by(self, self.metric).set_index(["solver", "point"])
        table = table.join(today[list(SINCE_FORMAT_4)].assign(mean_today=today["mean"]), ["solver", "point"])
        table["sd"] = table["sd"].where(np.isclose(table["mean"], table.pop("mean_today")))  # or it measured otherwise
        return table if methods_of(self).widens_intervals else table.assign(test=earlier_tests(table))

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


def timed_runs(study: StudyFindings) -> pd.DataFrame:
    """The runs, with the columns of their timings."""
    keys = ["solver", "replication", "point"]
    timings = study.timings.set_index(keys).reindex(pd.MultiIndex.from_frame(study.runs[keys]))
    return study.runs.join(timings.set_axis(study.runs.index))


def compared_by(study: StudyFindings, metric: str) -> pd.DataFrame:
    """The comparison worked out anew from the runs."""
    runs, keys = timed_runs(study), list(study.vary)
    return comparison(runs, keys, study.solvers, study.baseline, metric, rules_of(study), study.test)


def paired_by(study: StudyFindings, metric: str) -> pd.DataFrame:
    """The pairs worked out anew from the runs."""
    return all_pairs(study.runs, study.solvers, metric, rules_of(study), study.test)


def ranked(study: StudyFindings) -> pd.DataFrame:
    """The comparison as it is shown: within each point, the best first."""
    table = study._as_today
    if study.mode == "lifetime":
        return table.sort_values(["point", "mean"], ascending=[True, False], kind="stable")
    return table.sort_values(["point", "satisfied", "qbi", "mean"], ascending=[True, False, False, True], kind="stable")
