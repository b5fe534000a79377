"""What differs between the formats of a stored study. Its figures stay its own, and are shown for what they are."""

import math
from typing import NamedTuple

import pandas as pd

from dsnsim.study.measures import blind_s, completed, counted, gave_up, is_cut, is_endless
from dsnsim.study.statistics import SIGNIFICANT, sign_test


class Methods(NamedTuple):
    """How a study's figures were worked out. The defaults are today's."""

    chooses_metric: bool = True  # otherwise it knew only the lifetime
    allows_for_censoring: bool = True  # by Kaplan–Meier means and pseudo-values; equal differences get the sign test
    traces_lost_runs: bool = True  # as uncovered or dead
    traces_ended_runs: bool = True  # all of them, as they ended
    shares_one_span: bool = True  # for availability, even with no horizon
    averages_in_service: bool = True
    widens_intervals: bool = True  # where runs are skewed or mostly agree
    lists_availability_to_horizon: bool = True  # in runs.csv
    tests_all_pairs: bool = True  # in pairs.csv; and it names its tests, and has Friedman's
    packed_curves: int | None = None  # its journal has only so many of the first


_FORMAT_3 = Methods(packed_curves=7, tests_all_pairs=False)
_FORMAT_2 = _FORMAT_3._replace(
    traces_ended_runs=False,
    shares_one_span=False,
    averages_in_service=False,
    widens_intervals=False,
    lists_availability_to_horizon=False,
    packed_curves=5,
)
_FORMAT_1 = _FORMAT_2._replace(
    chooses_metric=False, allows_for_censoring=False, traces_lost_runs=False, packed_curves=3
)


def methods_of_format(version: int) -> Methods:
    return {1: _FORMAT_1, 2: _FORMAT_2, 3: _FORMAT_3}.get(version, Methods())


def in_present_form(table: pd.DataFrame, version: int, runs: pd.DataFrame, mode: str, column: str) -> pd.DataFrame:
    """A stored comparison with today's columns. `column` is that of its metric."""
    if version < 2:
        table = _from_format_1(table, runs, mode)
    return _from_format_2(table, runs, column) if version < 3 else table


def earlier_tests(table: pd.DataFrame) -> pd.Series:
    """Which test gave each p-value of a comparison of format 1 or 2."""
    is_equal = (table["difference_low"] == table["difference_high"]) | (table["difference_high"] == math.inf)
    return is_equal.map({True: "sign", False: "t"}).where(table["p_value"].notna())


def _lacking_in_format_1(runs: pd.DataFrame) -> pd.DataFrame:
    figures = runs[["solver", "point"]].assign(misses=math.nan)
    if len(runs):
        figures = figures.assign(lifetime_s=counted(runs, "lifetime_s"), blind_s=blind_s(runs))
        figures = figures.assign(endless=is_endless(runs), metric_censored=is_cut(runs))
    totals = dict.fromkeys(("lifetime_s", "blind_s", "misses"), "mean") | {"endless": "sum", "metric_censored": "sum"}
    return figures.reindex(columns=["solver", "point", *totals]).groupby(["solver", "point"]).agg(totals)


def _from_format_1(stored: pd.DataFrame, runs: pd.DataFrame, mode: str) -> pd.DataFrame:
    """Its own figures, with the columns that it lacks, and without the certainty it gave to equal differences."""
    table = stored.copy()
    if mode == "lifetime":
        table = table.join(_lacking_in_format_1(completed(runs)), ["solver", "point"])
    equal = table["difference_low"] == table["difference_high"]
    table.loc[equal & (table["difference"] != 0), ["p_value", "p_adjusted"]] = math.nan
    table.loc[equal & (sign_test(table["pairs"]) >= SIGNIFICANT), ["difference_low", "difference_high"]] = (
        -math.inf,
        math.inf,
    )
    return table


def _from_format_2(table: pd.DataFrame, runs: pd.DataFrame, column: str) -> pd.DataFrame:
    """Its intervals could reach past what is possible, such as 100%, and it did not count who gave up."""
    most = table["restricted_to_s"] if column.endswith("_s") else 1.0 if column == "availability" else math.inf
    table = table.assign(**{end: table[end].clip(lower=0).mask(table[end] > most, most) for end in ("low", "high")})
    quitters = runs.assign(gave_up=gave_up(runs)).groupby(["solver", "point"])["gave_up"].sum()
    return table.join(quitters, ["solver", "point"]).assign(availability_span_s=math.nan)
