"""Means, intervals, paired differences and survival curves, of plain arrays."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from dsnsim.core.arrays import Floats

CONFIDENCE = 0.95
SIGNIFICANT = 0.05
ROUNDING = 1e-9  # values this near, as a share of their size, are equal


class Difference(NamedTuple):
    mean: float
    low: float
    high: float
    p_value: float


def mean_interval(values: Any, known: int | None = None) -> tuple[float, float, float]:
    """The mean and Student's interval; the interval is NaN for a single value.

    known: how many of the values were seen, where the rest only stand in for censored runs. Those add no degree of
    freedom, or one ending among many early cuts would pass for certainty.
    """
    values = np.asarray(values, float)
    values = values[~np.isnan(values)]
    known, mean = len(values) if known is None else known, float(values.mean()) if len(values) else math.nan
    if known < 2:
        return mean, math.nan, math.nan
    if np.ptp(values) <= ROUNDING * np.abs(values).max():
        return mean, mean, mean
    low, high = stats.t.interval(CONFIDENCE, known - 1, mean, stats.sem(values))
    return mean, float(low), float(high)


def sign_test(equal_differences: Any) -> Any:
    """The exact two-sided p-value of so many differences, all of one sign."""
    return 2 * 0.5**equal_differences


def paired_difference(own: Floats, baseline: Floats, known: int | None = None) -> Difference:
    """The paired t-test and its interval. `known` is as for `mean_interval`.

    Equal differences have no spread for it to go by, so they get the exact sign test and that test's interval,
    which is unbounded for fewer than six pairs.
    """
    noise = ROUNDING * np.maximum(np.abs(own), np.abs(baseline))
    differences = np.where(np.abs(own - baseline) <= noise, 0.0, own - baseline)
    if differences.size and differences.all() and np.ptp(differences) <= noise.min():
        differences = np.full_like(differences, differences.mean())  # they differ only by rounding
    known = len(differences) if known is None else known
    mean, low, high = mean_interval(differences, known)
    if known < 2:
        return Difference(mean, low, high, math.nan)
    if low == high:
        least_p = float(sign_test(known))
        low, high = (mean, mean) if least_p < SIGNIFICANT else (-math.inf, math.inf)
        return Difference(mean, low, high, least_p if mean else 1.0)
    return Difference(mean, low, high, float(2 * stats.t.sf(abs(mean) / stats.sem(differences), known - 1)))


def kaplan_meier(lifetimes_s: Any, censored: Any) -> tuple[Floats, Floats]:
    """Times from 0, and the share that survives from each on. An infinite life outlasts every time."""
    lifetimes_s = np.asarray(lifetimes_s, float)
    endless = np.isinf(lifetimes_s)
    finite_s = np.where(endless, lifetimes_s[~endless].max(initial=0.0), lifetimes_s)
    survival = stats.ecdf(stats.CensoredData.right_censored(finite_s, np.asarray(censored, bool) | endless)).sf
    return np.append(0.0, survival.quantiles), np.append(1.0, survival.probabilities)


def median_life(lifetimes_s: Any, censored: Any) -> float:
    """NaN if more than half outlast what was seen."""
    times, surviving = kaplan_meier(lifetimes_s, censored)
    halved = times[surviving <= 0.5 + 1e-12]
    return float(halved[0]) if len(halved) else math.nan


def pseudo_values(lifetimes_s: Floats, censored: Any, horizon_s: float) -> Floats:
    """A stand-in for each life up to the horizon, fit to be averaged and paired though some lives are censored.

    They are the infinitesimal jackknife's: the area under the Kaplan–Meier curve, plus each life's influence on it.
    So their mean is that area, and their spread gives Greenwood's variance.
    """
    lives = np.minimum(lifetimes_s, horizon_s)
    ended = ~np.asarray(censored, bool) | (lives >= horizon_s)
    if ended.all():
        return lives
    times, place, leaving = np.unique(lives, return_inverse=True, return_counts=True)
    at_risk = np.cumsum(leaving[::-1])[::-1]
    endings = np.bincount(place, ended)
    surviving = np.cumprod(1 - endings / at_risk)
    area_after = np.cumsum((surviving * np.diff(times, append=horizon_s))[::-1])[::-1]
    loss_per_ending = area_after / np.maximum(at_risk - endings, 1)  # with none left there is no area to lose
    influence = np.cumsum(loss_per_ending * endings / at_risk)[place] - ended * loss_per_ending[place]
    return times[0] + area_after[0] + len(lives) * influence
