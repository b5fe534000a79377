"""Means, intervals, paired differences and survival curves, of plain arrays."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from dsnsim.core.arrays import Floats

CONFIDENCE = 0.95
SIGNIFICANT = 0.05
ROUNDING = 1e-9  # values this near, as a share of their size, are equal

_TAIL = (1 - CONFIDENCE) / 2
_LEAST_TAIL = 1e-12
_HARMLESS_SKEW = 1 + ROUNDING  # up to it, Student's interval covers 93% or more


class Difference(NamedTuple):
    """A mean of paired differences, with its interval and its test."""

    mean: float
    low: float
    high: float
    p_value: float


class Possible(NamedTuple):
    """What is known of a figure before any run is made."""

    least: float = -math.inf
    most: float = math.inf
    is_random: bool = True  # so that runs which agree may do so by luck
    step: float = math.nan  # how far a rare run may lie beyond those seen; by default, see `_rare_low`

    def mirrored(self) -> "Possible":
        return self._replace(least=-self.most, most=-self.least)


def are_equal(values: Floats) -> bool:
    return bool(np.ptp(values) <= ROUNDING * np.abs(values).max())


def standard_deviation(values: Floats) -> float:
    """The sample's; NaN for a single value."""
    return math.nan if len(values) < 2 else 0.0 if are_equal(values) else float(np.std(values, ddof=1))


def mostly_agree(values: Floats) -> bool:
    """Then the spread rests on a few runs, or on none."""
    middle = np.median(values)
    return bool(np.mean(np.abs(values - middle) <= ROUNDING * abs(middle)) > 0.5)


def _skew_downwards(values: Floats, possible: Possible) -> float:
    """A few runs seldom show a long tail, so a figure near its top is taken to be as skewed as a gamma variable."""
    deviations, room = values - values.mean(), possible.most - values.mean()
    seen = -np.mean(deviations**3) / np.mean(deviations**2) ** 1.5
    is_near_top = 0 < room < values.mean() - possible.least
    return float(max(seen, 2 * values.std(ddof=1) / room if is_near_top else 0))


def _rare_low(values: Floats, possible: Possible) -> float:
    """How low a run that was not seen is taken to lie."""
    usual = float(np.median(values))
    if not math.isnan(possible.step):
        return max(values.min() - possible.step, possible.least)
    if math.isfinite(possible.least):
        return min(possible.least, values.min())
    if not are_equal(values):
        return usual - np.abs(values - usual).max()
    return min(-usual, 2 * usual) if usual else -math.inf  # zeros give no scale


def _low_with_rare_run(values: Floats, possible: Possible, tail: float) -> float:
    """Gaffke's bound: a quantile of the mean under random weights, with one more run that is as low as can be.

    A beta distribution is fitted to that mean's moments. For two values it is exact, and is Clopper and Pearson's.
    """
    rare = _rare_low(values, possible)
    if math.isinf(rare) or are_equal(values := np.append(values, rare)):
        return float(rare)
    shares = (values - rare) / np.ptp(values)
    mean = shares.mean()
    weight = mean * (1 - mean) * (len(shares) + 1) / shares.var() - 1
    return float(rare + np.ptp(values) * special.betaincinv(mean * weight, (1 - mean) * weight, tail))


def _low_end(values: Floats, known: int, possible: Possible | None, tail: float = _TAIL) -> float:
    """What the true mean lies below with the chance `tail`."""
    low, varies = float(values.mean()), not are_equal(values)
    rests_on_few = possible is not None and (varies or possible.is_random) and mostly_agree(values)
    if varies:
        errors = -special.stdtrit(known - 1, tail)
        if possible and not rests_on_few and (skew := _skew_downwards(values, possible)) > _HARMLESS_SKEW:
            errors += skew * (2 * errors**2 + 1) / (6 * math.sqrt(known))  # Cornish and Fisher's first term
        low -= float(errors * values.std(ddof=1) / math.sqrt(len(values)))
    if possible and rests_on_few:
        low = min(low, _low_with_rare_run(values, possible, tail))
    return max(low, min(possible.least, float(values.mean()))) if possible else low


def mean_interval(
    values: Any, known: int | None = None, possible: Possible | None = None
) -> tuple[float, float, float]:
    """The mean and Student's interval; the interval is NaN for a single value.

    known: how many of the values were seen, where the rest only stand in for censored runs. Those add no degree of
    freedom, or one ending among many early cuts would pass for certainty.
    possible: with it the interval stays within what can be, and is widened for a long tail and for rare runs.
    """
    values = np.asarray(values, float)
    values = values[~np.isnan(values)]
    known, mean = len(values) if known is None else known, float(values.mean()) if len(values) else math.nan
    if known < 2:
        return mean, math.nan, math.nan
    return mean, _low_end(values, known, possible), 0.0 - _low_end(-values, known, possible and possible.mirrored())


def sign_test(equal_differences: Any) -> Any:
    """The exact two-sided p-value of so many differences, all of one sign."""
    return 2 * 0.5**equal_differences


def fewest_pairs(tests: int) -> int:
    """With fewer, no test of signs or ranks among so many can be significant once it is adjusted."""
    least_factor = sum(
        1 / rank for rank in range(1, max(tests, 1) + 1)
    )  # Benjamini and Yekutieli's, if all are as small
    return math.floor(math.log2(2 * least_factor / SIGNIFICANT)) + 1


def _p_value(differences: Floats, known: int, possible: Possible | None) -> float:
    """The paired t-test's, or where the interval was widened towards 0, the level at which it reaches 0."""
    gains = differences if differences.mean() > 0 else -differences
    tail = float(stats.t.sf(gains.mean() / stats.sem(gains), known - 1))

    def low_at(log_tail: float) -> float:
        return _low_end(gains, known, possible, math.exp(log_tail))

    least, most = math.log(max(tail, _LEAST_TAIL)), math.log(0.5)
    if low_at(least) >= -ROUNDING * np.abs(gains).max() or possible is None:
        return 2 * tail
    return 1.0 if low_at(most) <= 0 else 2 * math.exp(optimize.brentq(low_at, least, most))


def differences_of(own: Floats, other: Floats) -> Floats:
    """Those that are 0, or all the same, but for rounding are made exactly so."""
    sizes = np.maximum(np.abs(own), np.abs(other))
    differences = np.where(np.abs(own - other) <= ROUNDING * sizes, 0.0, own - other)
    if len(differences) > 1 and differences.all() and np.ptp(differences) <= ROUNDING * sizes.min():
        return np.full_like(differences, differences.mean())
    return differences


def paired_difference(
    own: Floats, baseline: Floats, known: int | None = None, possible: Possible | None = None
) -> Difference:
    """The paired t-test and its interval. `known` and `possible` are as for `mean_interval` of either side.

    Equal differences have no spread for it to go by, so they get the exact sign test, and an interval without bounds
    for fewer than six pairs.
    """
    differences, sizes = differences_of(own, baseline), np.maximum(np.abs(own), np.abs(baseline))
    known = len(differences) if known is None else known
    if known < 2:
        return Difference(*mean_interval(differences, known), math.nan)
    widest = possible.most - possible.least if possible else math.inf
    if possible:
        if not differences.any() and math.isnan(possible.step):  # ties show nothing of how far a rare pair may differ
            possible = possible._replace(step=widest if math.isfinite(widest) else sizes.mean())
        possible = possible._replace(least=-math.inf, most=math.inf)
    mean, low, high = mean_interval(differences, known, possible)
    low, high = max(low, -widest), min(high, widest)
    if not are_equal(differences):
        return Difference(mean, low, high, _p_value(differences, known, possible))
    least_p = float(sign_test(known))
    low, high = (low, high) if least_p < SIGNIFICANT else (-math.inf, math.inf)
    return Difference(mean, low, high, least_p if mean else 1.0)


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
