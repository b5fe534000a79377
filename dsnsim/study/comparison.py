"""comparison.csv: a row for each solver at each point, from the runs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.text import text_column
from dsnsim.scenario.keys.metrics import MEASURES
from dsnsim.scenario.keys.purpose import GATHERING
from dsnsim.study import measures, rank_tests
from dsnsim.study.measures import UPKEEP, Rules, counted, observe
from dsnsim.study.pairs import Sample, adjusted, contrast, samples_of
from dsnsim.study.statistics import ROUNDING, mean_interval, median_life, standard_deviation

_LIFE_COLUMNS = ("censored", "never_covered", "restricted_to_s", "median_lifetime_s")
_DIFFERENCE_COLUMNS = ("pairs", "difference", "difference_low", "difference_high", "difference_share", "p_value")
_AVERAGED = {
    "lifetime": ("covered_s", "availability", "ceiling_share", "mean_pc_w", "mean_active", "solver_s"),
    "solve": ("satisfied", "qbi", "bi", "di", "cq", "pc_w", "cost", "solver_s"),
}
_SINCE_FORMAT_2 = ("lifetime_s", "blind_s", "misses", "endless", "metric_censored")  # last, so that no column moves
_SINCE_FORMAT_3 = ("gave_up", "mean_draw_w", "availability_span_s")
SINCE_FORMAT_4 = ("sd", "test", "mean_rank", "friedman_chi2", "friedman_p")


def _against_baseline(own: Sample, baseline: Sample | None, test: str) -> dict[str, Any]:
    found = contrast(own, baseline, test)
    mean, low, high, p_value = found.difference
    figures = found.pairs, mean, low, high, found.share, p_value
    return dict(zip(_DIFFERENCE_COLUMNS, figures, strict=True)) | {"test": found.test}


def is_lower_bound(runs: pd.DataFrame, observed: pd.DataFrame, metric: str) -> pd.Series:
    """The runs whose time is known only in part, or counts only in part."""
    if not MEASURES[metric].column.endswith("_s") or observed.empty:
        return pd.Series(False, observed.index)
    is_cut = measures.is_cut(runs) if metric in ("lifetime", "covered") else observed["censored"]
    return is_cut | (observed["value"] > observed["horizon_s"] * (1 + ROUNDING))


def _friedman_columns(runs: pd.DataFrame, observed: pd.DataFrame, metric: str) -> dict[str, dict[str, float]]:
    """For each solver, over the replications that all finished. A run cut before the horizon has no rank."""
    if observed["solver"].nunique() < 3 or measures.is_unknown(observed).any():
        return {}
    good = runs.loc[observed.index]
    costs = [-good["satisfied"].astype(float), -good["qbi"], good["active"]] if metric == "active" else []
    places: Any = 0
    for cost in costs or [-observed["score"]]:  # each decides only where those before it tie
        blocks = observed.assign(cost=cost).pivot(index="replication", columns="solver", values="cost").dropna()
        if blocks.empty:
            return {}
        places = 2 * len(blocks.columns) * places + np.apply_along_axis(rank_tests.ranks_of, 1, blocks.to_numpy(float))
    mean_ranks, chi2, p_value = rank_tests.friedman(np.apply_along_axis(rank_tests.ranks_of, 1, places))
    return {
        solver: {"mean_rank": rank, "friedman_chi2": chi2, "friedman_p": p_value}
        for solver, rank in zip(blocks.columns, mean_ranks, strict=True)
    }


def _life_columns(runs: pd.DataFrame, observed: pd.DataFrame, metric: str) -> dict[str, Any]:
    """Of one solver's completed runs at one point."""
    lives_s, lives_cut, _ = measures.times_of(runs, "lifetime")
    never_covered = measures.is_never_covered(runs)
    censored = int((runs["censored"].astype(bool) & ~never_covered).sum())
    # Runs cut in a gap enter the means with their own figure, but what they would have reached is unknown too.
    unfinished = measures.is_cut(runs) if metric in ("lifetime", "covered") else observed["censored"]
    means = ("lifetime_s", "misses", "mean_draw_w", "recharges", "recharged_j", *UPKEEP, *GATHERING.columns)
    columns = {
        "censored": censored,
        "never_covered": int(never_covered.sum()),
        "restricted_to_s": observed["horizon_s"].iloc[0],
        "median_lifetime_s": median_life(lives_s, lives_cut),
        "blind_s": measures.blind_s(runs).mean(),
        "endless": int(measures.is_endless(runs).sum()),
        "metric_censored": int(unfinished.sum()),
        "gave_up": int(measures.gave_up(runs).sum()),
        "availability": observed["availability"].mean(skipna=False),
        "availability_span_s": observed["availability_span_s"].iloc[0],
        **{name: counted(runs, name).mean(skipna=False) for name in means},
    }
    if censored:  # a share would pass off a cut run as a whole one
        return columns | {"ceiling_share": math.nan}
    expected_s = counted(runs, "expected_ceiling_s").mean(skipna=False)
    return columns | {"expected_ceiling_share": runs["covered_s"].mean() / expected_s if expected_s else math.nan}


def _compare_point(
    runs: pd.DataFrame, observed: pd.DataFrame, solvers: list[str], baseline: str, metric: str, rules: Rules, test: str
) -> list[dict[str, Any]]:
    mode = "solve" if metric == "active" else "lifetime"
    name = ("restricted_" if observed["horizon_s"].notna().any() else "") + MEASURES[metric].column
    samples, rows = samples_of(runs, observed, MEASURES[metric].column, rules), []
    by_friedman = _friedman_columns(runs, observed, metric)
    for solver in solvers:
        own = observed[observed["solver"] == solver]
        row = {"solver": solver, "runs": len(own), "errors": int((runs["solver"] == solver).sum()) - len(own)}
        if len(own):
            good, sample = runs.loc[own.index], samples[solver]
            interval = mean_interval(sample.scores, int((~sample.is_unknown).sum()), sample.possible)
            row |= dict(zip(("mean", "low", "high"), interval, strict=True))
            if not is_lower_bound(good, own, metric).any():  # times that bunch at a cut would pass for steadiness
                row["sd"] = standard_deviation(sample.values)
            row |= _against_baseline(sample, samples.get(baseline), test) if solver != baseline else {}
            row |= {column: counted(good, column).mean(skipna=False) for column in _AVERAGED[mode]}
            row |= _life_columns(good, own, metric) if mode == "lifetime" else {}
        rows.append(row | by_friedman.get(solver, {}) | {"metric": name, "baseline": baseline})
    return rows


def _availabilities(runs: pd.DataFrame, rules: Sequence[Rules]) -> dict[str, pd.Series]:
    """Each run's, and the span that it is a share of."""
    good = measures.completed(runs)
    horizons_s = pd.Series([rules[point].horizon_s for point in good["point"]], good.index, float)
    return {
        "availability": observe(runs, "availability", rules)["value"],
        "availability_span_s": horizons_s.fillna(measures.open_span_s(good, rules)[0]),
    }


def comparison(
    runs: pd.DataFrame,
    keys: list[str],
    solvers: list[str],
    baseline: str,
    metric: str,
    rules: Sequence[Rules],
    test: str = "t",
) -> pd.DataFrame:
    """`runs` has the columns of runs.csv, and solver_s."""
    observed = observe(runs, metric, rules)
    if metric != "active" and len(observed):
        observed = observed.assign(**_availabilities(runs, rules))
    rows = [
        {key: group[key].iloc[0] for key in keys} | {"point": point} | row
        for point, group in runs.groupby("point")
        for row in _compare_point(
            group, observed[observed["point"] == point], solvers, baseline, metric, rules[point], test
        )
    ]
    first = ["solver", *keys, "point", "runs", "errors", "metric", "mean", "low", "high"]
    paired = ["baseline", *_DIFFERENCE_COLUMNS, "p_adjusted"]
    if metric == "active":
        columns = [*first, *paired, *_AVERAGED["solve"]]
    else:
        columns = [*first, *_LIFE_COLUMNS, *paired, *_AVERAGED["lifetime"], *_SINCE_FORMAT_2]
        columns += UPKEEP if any(point.is_maintained for point in rules) else ()
        columns += {name: None for point in rules for name in point.purpose.columns}
        if (counted(runs, "expected_ceiling_s") < counted(runs, "ceiling_s")).any():
            columns.append("expected_ceiling_share")
        columns += _SINCE_FORMAT_3
        columns += ("recharges", "recharged_j") if any(point.has_processes for point in rules) else ()
    table = pd.DataFrame(rows).reindex(columns=[*columns, *SINCE_FORMAT_4])
    return table.assign(p_adjusted=adjusted(table["p_value"]), test=text_column(table["test"]))
