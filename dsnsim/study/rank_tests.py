"""Wilcoxon's, Friedman's and the log-rank test, of plain arrays. Values that differ only by rounding are ties."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from dsnsim.core.arrays import Floats
from dsnsim.study.statistics import ROUNDING, differences_of

_MOST_ENUMERATED = 13  # tied pairs, as in SciPy's own choice of method


class Friedman(NamedTuple):
    """Whether solvers differ at all, by their ranks within each replication."""

    mean_ranks: Floats
    chi2: float
    p_value: float


def ranks_of(values: Floats, sizes: Floats | None = None) -> Floats:
    """From 1 for the least. `sizes` are those of the figures that the values came from, and so of their rounding."""
    order = np.argsort(values)
    rising, sizes = values[order], np.abs(values if sizes is None else sizes)[order]
    is_step = rising[1:] > rising[:-1] + ROUNDING * np.nan_to_num(np.maximum(sizes[1:], sizes[:-1]), posinf=0)
    return np.asarray(stats.rankdata(np.append(0, np.cumsum(is_step)))[np.argsort(order)])


def signed_ranks(own: Floats, other: Floats) -> Floats:
    """Of the pairs that differ; Wilcoxon's test drops the rest."""
    differences, sizes = differences_of(own, other), np.maximum(np.abs(own), np.abs(other))
    differ = differences != 0
    if not differ.any():
        return np.empty(0)
    return np.sign(differences[differ]) * ranks_of(np.abs(differences[differ]), sizes[differ])


@lru_cache(maxsize=256)
def _over_all_signs(ranks: tuple[float, ...]) -> float:
    """What `stats.wilcoxon` gives for a few tied ranks, without ranking them again for each choice of signs."""
    return float(stats.permutation_test([ranks], np.sum, permutation_type="samples", vectorized=True).pvalue)


def wilcoxon(ranks: Floats) -> float:
    """The two-sided p-value of signed ranks."""
    if len(ranks) < 2:
        return 1.0
    if len(np.unique(np.abs(ranks))) < len(ranks) <= _MOST_ENUMERATED:
        return _over_all_signs(tuple(np.sort(ranks)))
    return float(stats.wilcoxon(ranks).pvalue)


def friedman(ranks: Floats) -> Friedman:
    """`ranks` has a row for each replication and a column for each solver."""
    if len(ranks) < 2:
        return Friedman(ranks.mean(axis=0), math.nan, math.nan)
    chi2, p_value = stats.friedmanchisquare(*ranks.T) if np.ptp(ranks) else (0.0, 1.0)
    return Friedman(ranks.mean(axis=0), max(float(chi2), 0.0), float(p_value))


def log_rank(own: Floats, own_censored: Any, other: Floats, other_censored: Any) -> float:
    """The two-sided p-value, as if the two were independent. NaN if no life ended while both were followed."""
    lives = np.concatenate([own, other])
    times, censored = ranks_of(lives), np.concatenate([own_censored, other_censored]) | np.isinf(lives)
    first, second = (
        stats.CensoredData.right_censored(*side)
        for side in zip(np.split(times, [len(own)]), np.split(censored, [len(own)]), strict=True)
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        return math.nan if censored.all() else float(stats.logrank(first, second).pvalue)
