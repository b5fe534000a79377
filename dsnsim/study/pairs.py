"""pairs.csv: every two solvers at each point, tested replication by replication."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from dsnsim.core.arrays import Floats
from dsnsim.core.text import text_column
from dsnsim.scenario.keys.metrics import MEASURES
from dsnsim.study import measures, rank_tests
from dsnsim.study.measures import Rules
from dsnsim.study.statistics import (
    ROUNDING,
    SIGNIFICANT,
    Difference,
    Possible,
    are_equal,
    differences_of,
    paired_difference,
)

_COLUMNS = {"one": str, "other": str, "point": int, "difference": float, "p_value": float, "p_adjusted": float}
_COLUMNS |= {"test": str, "pairs": int, "better": str, "log_rank_p": float, "log_rank_p_adjusted": float}
TEXT_COLUMNS = [name for name, kind in _COLUMNS.items() if kind is str]


class Sample(NamedTuple):
    """One solver's completed runs at one point, with the columns of `measures.observe`."""

    replications: Any
    scores: Floats
    values: Floats
    censored: Any
    is_unknown: Any
    possible: Possible


class Contrast(NamedTuple):
    """One solver minus another, over the replications that both finished."""

    pairs: int
    difference: Difference
    share: float  # of the other's mean
    test: str | None  # which gave the p-value
    lead: float  # positive where that test finds the first the larger, which by ranks may not be the larger mean


def samples_of(runs: pd.DataFrame, observed: pd.DataFrame, column: str, rules: Rules) -> dict[str, Sample]:
    """Of one point. A solver with no completed run has none."""
    return {
        solver: Sample(
            own["replication"].to_numpy(),
            own["score"].to_numpy(),
            own["value"].to_numpy(),
            own["censored"].to_numpy(),
            measures.is_unknown(own).to_numpy(),
            measures.possible(column, runs.loc[own.index], rules, own["horizon_s"].iloc[0]),
        )
        for solver, own in observed.groupby("solver")
    }


def contrast(one: Sample | None, other: Sample | None, test: str) -> Contrast:
    """A run that was cut before the horizon has no rank, so its solver gets the t-test whatever `test` asks for."""
    if one is None or other is None:
        return Contrast(0, Difference(math.nan, math.nan, math.nan, math.nan), math.nan, None, 0)
    _, here, there = np.intersect1d(one.replications, other.replications, return_indices=True)
    own, rival = one.scores[here], other.scores[there]
    known = len(own) - int(max(one.is_unknown[here].sum(), other.is_unknown[there].sum()))
    possible = one.possible._replace(is_random=one.possible.is_random or other.possible.is_random)
    difference = paired_difference(own, rival, known, possible)
    found = Contrast(len(own), difference, difference.mean / rival.mean() if rival.sum() else math.nan, None, 0)
    if math.isnan(difference.p_value):
        return found
    if are_equal(differences_of(own, rival)):  # both tests come to this
        return found._replace(test="sign", lead=difference.mean)
    if test == "wilcoxon" and not (one.is_unknown.any() or other.is_unknown.any()):
        ranks = rank_tests.signed_ranks(own, rival)
        by_ranks = difference._replace(p_value=rank_tests.wilcoxon(ranks))
        return found._replace(difference=by_ranks, test=test, lead=ranks.sum())
    is_plain = difference.p_value == paired_difference(own, rival, known).p_value
    return found._replace(test="t" if is_plain else "widened t", lead=difference.mean)


def adjusted(p_values: pd.Series) -> pd.Series:
    """By Benjamini and Yekutieli's method, which holds however the tests depend on each other."""
    tested = p_values.dropna().astype(float)
    corrected = stats.false_discovery_control(tested, method="by") if len(tested) else []
    return pd.Series(corrected, tested.index, float).reindex(p_values.index)


def _favoured(one: str, other: str, lead: float, service: pd.DataFrame | None) -> str | None:
    """Fewer sensors are better only where they serve no worse. `service` has the means that say how well."""
    more, less = (one, other) if lead > 0 else (other, one)
    if service is None or not lead:
        return more if lead else None
    gaps = [gap for gap in service.loc[less] - service.loc[more] if abs(gap) > ROUNDING]
    return less if not gaps or gaps[0] > 0 else None


def all_pairs(
    runs: pd.DataFrame, solvers: list[str], metric: str, rules: Sequence[Rules], test: str = "t"
) -> pd.DataFrame:
    """`one` is the earlier in `solvers`. `metric` may also be a column of the runs in which more is better."""
    if metric in MEASURES:
        column, observed = MEASURES[metric].column, measures.observe(runs, metric, rules)
    else:
        column, values = metric, measures.completed(runs)[metric].astype(float)
        observed = runs.loc[values.index].assign(value=values, score=values, censored=False, horizon_s=math.nan)
    rows = []
    for point, group in runs.groupby("point") if len(solvers) > 1 else ():
        seen = observed[observed["point"] == point]
        samples, service = samples_of(group, seen, column, rules[point]), None
        if metric == "active" and len(seen):
            good = group.loc[seen.index]
            service = good[["satisfied", "qbi"]].astype(float).groupby(good["solver"]).mean()
        is_censored = column.endswith("_s") and seen["horizon_s"].notna().any()
        for one, other in itertools.combinations(solvers, 2):
            first, second = samples.get(one), samples.get(other)
            found = contrast(first, second, test)
            row = {"one": one, "other": other, "point": point, "pairs": found.pairs, "test": found.test}
            row |= {"difference": found.difference.mean, "p_value": found.difference.p_value}
            if is_censored and first and second:
                row["log_rank_p"] = rank_tests.log_rank(first.values, first.censored, second.values, second.censored)
            rows.append(row | {"better": _favoured(one, other, found.lead, service)})
    table = typed(pd.DataFrame(rows, columns=list(_COLUMNS)))
    table = table.assign(p_adjusted=adjusted(table["p_value"]), log_rank_p_adjusted=adjusted(table["log_rank_p"]))
    return table.assign(better=table["better"].where(table["p_adjusted"] < SIGNIFICANT))


def typed(table: pd.DataFrame) -> pd.DataFrame:
    """The same whether it was worked out or read, though a column may be empty."""
    table = table.astype({name: kind for name, kind in _COLUMNS.items() if kind is not str})
    return table.assign(**{name: text_column(table[name]) for name in TEXT_COLUMNS})
