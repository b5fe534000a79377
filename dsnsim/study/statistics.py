"""Means, intervals, paired differences and survival curves."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from dsnsim.core.arrays import Floats

CONFIDENCE = 0.95
_ALSO_AVERAGED = {
    "lifetime": ("covered_s", "availability", "ceiling_share", "mean_pc_w", "mean_active"),
    "solve": ("satisfied", "qbi", "bi", "di", "cq", "pc_w", "cost"),
}
METRICS = {"lifetime": "lifetime_s", "solve": "active"}


def mean_interval(values: Any) -> tuple[float, float, float]:
    """The mean and Student's interval; the interval is NaN for a single value."""
    values = np.asarray(values, float)
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return (float(values[0]) if len(values) else math.nan), math.nan, math.nan
    mean = float(values.mean())
    if _is_constant(values):
        return mean, mean, mean
    low, high = stats.t.interval(CONFIDENCE, len(values) - 1, mean, stats.sem(values))
    return mean, float(low), float(high)


def _is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= 1e-12 * np.abs(values).max())


def kaplan_meier(lifetimes_s: Any, censored: Any) -> tuple[Floats, Floats]:
    """Times from 0, and the share that survives from each on."""
    data = stats.CensoredData.right_censored(np.asarray(lifetimes_s, float), np.asarray(censored, bool))
    survival = stats.ecdf(data).sf
    return np.append(0.0, survival.quantiles), np.append(1.0, survival.probabilities)


def completed(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs["error"].isna()]


def _paired(own: pd.Series, baseline: pd.Series) -> dict[str, float]:
    """Over the replications that both finished."""
    own, baseline = own.align(baseline, join="inner")
    differences = (own - baseline).to_numpy(float, copy=True)
    differences[np.abs(differences) <= 1e-9 * np.abs(baseline.to_numpy(float))] = 0.0  # rounding is no difference
    mean, low, high = mean_interval(differences)
    p_value = math.nan
    if len(differences) > 1:
        with warnings.catch_warnings(action="ignore"):
            p_value = float(mean == 0) if _is_constant(differences) else float(stats.ttest_1samp(differences, 0).pvalue)
    share = mean / baseline.mean() if len(baseline) and baseline.mean() else math.nan
    return {
        "pairs": len(differences),
        "difference": mean,
        "difference_low": low,
        "difference_high": high,
        "difference_share": share,
        "p_value": p_value,
    }


def _lifetime_columns(runs: pd.DataFrame, cut_s: float) -> dict[str, Any]:
    censored = runs["censored"].to_numpy(bool)
    times, surviving = kaplan_meier(runs["lifetime_s"], censored)
    halved = times[surviving <= 0.5 + 1e-12]
    return {
        "censored": int(censored.sum()),
        "never_covered": int(((runs["lifetime_s"] == 0) & ~censored).sum()),
        "restricted_to_s": cut_s if math.isfinite(cut_s) else math.nan,
        "median_lifetime_s": float(halved[0]) if len(halved) else math.nan,
    }


def _compare_point(runs: pd.DataFrame, solvers: list[str], baseline: str, mode: str) -> list[dict[str, Any]]:
    """Where any run is censored, every lifetime is cut at the earliest censoring: up to there all are known."""
    good, metric, cut_s = completed(runs), METRICS[mode], math.inf
    if mode == "lifetime" and len(good) and (censored := good["censored"].to_numpy(bool)).any():
        cut_s = float(good["lifetime_s"][censored].min())
    groups = {solver: good[good["solver"] == solver].set_index("replication") for solver in solvers}
    rows = []
    for solver, own in groups.items():
        row = {"solver": solver, "runs": len(own), "errors": int((runs["solver"] == solver).sum()) - len(own)}
        row["metric"] = f"restricted_{metric}" if math.isfinite(cut_s) else metric
        if len(own):
            values = own[metric].astype(float).clip(upper=cut_s)
            row |= dict(zip(("mean", "low", "high"), mean_interval(values), strict=True))
            if solver != baseline:
                row |= _paired(values, groups[baseline][metric].astype(float).clip(upper=cut_s))
            row |= _lifetime_columns(own, cut_s) if mode == "lifetime" else {}
            row |= {name: own[name].astype(float).mean() for name in (*_ALSO_AVERAGED[mode], "solver_s")}
            if row.get("censored"):  # these would pass off a cut run as a whole one
                row |= {"covered_s": math.nan, "ceiling_share": math.nan}
        rows.append(row | {"baseline": baseline})
    return rows


def comparison(runs: pd.DataFrame, keys: list[str], solvers: list[str], baseline: str, mode: str) -> pd.DataFrame:
    """A row for each solver at each point. `runs` has the columns point and solver_s."""
    rows = [
        {key: group[key].iloc[0] for key in keys} | {"point": point} | row
        for point, group in runs.groupby("point")
        for row in _compare_point(group, solvers, baseline, mode)
    ]
    differences = [
        "pairs",
        "difference",
        "difference_low",
        "difference_high",
        "difference_share",
        "p_value",
        "p_adjusted",
    ]
    lifetimes = ["censored", "never_covered", "restricted_to_s", "median_lifetime_s"] if mode == "lifetime" else []
    columns = [
        "solver",
        *keys,
        "point",
        "runs",
        "errors",
        "metric",
        "mean",
        "low",
        "high",
        *lifetimes,
        "baseline",
        *differences,
    ]
    table = pd.DataFrame(rows).reindex(columns=[*columns, *_ALSO_AVERAGED[mode], "solver_s"])
    tested = table["p_value"].notna()
    if tested.any():  # Benjamini and Yekutieli's correction holds however the tests depend on each other
        table.loc[tested, "p_adjusted"] = stats.false_discovery_control(table.loc[tested, "p_value"], method="by")
    return table
