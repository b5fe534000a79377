"""A Kaplan–Meier curve with its confidence band."""

from typing import Any

import numpy as np
from scipy import special

from dsnsim.core.arrays import Floats
from dsnsim.study.statistics import CONFIDENCE, kaplan_meier


def _beta_quantile(mean: Floats, mean_square: Floats, level: float) -> Floats:
    """Of the beta distribution with these moments. One with no variance is its mean."""
    varies = (mean > 0) & (mean < 1)
    weight = np.divide(mean - mean_square, mean_square - mean**2, out=np.ones(len(mean)), where=varies)
    return np.where(varies, special.betaincinv(mean * weight, (1 - mean) * weight, level), mean)


def survival_band(lifetimes_s: Any, censored: Any) -> tuple[Floats, Floats, Floats, Floats]:
    """Times from 0, the share that survives from each on, and the ends of a 95% interval for that share.

    It is the beta product procedure of Fay, Brittain and Proschan (2013), by moments. With no censoring it is Clopper
    and Pearson's. Greenwood's interval has no width until a run ends, and covers far less than 95% with few runs.
    """
    lives, ended = np.asarray(lifetimes_s, float), ~np.asarray(censored, bool)
    times, share = kaplan_meier(lives, censored)
    # The first row is the instant before 0, at which all are alive.
    left = np.append(len(lives), len(lives) - np.searchsorted(np.sort(lives), times[1:], side="right"))
    endings = np.diff(np.searchsorted(np.sort(lives[ended]), times[1:], side="right"), prepend=0)
    at_risk = left[:-1]
    # Each time of an ending multiplies the share by a Beta(at_risk - endings + 1, endings) variable.
    means = (at_risk - endings + 1) / (at_risk + 1)
    mean = np.append(1, np.cumprod(means))
    mean_square = np.append(1, np.cumprod(means * (at_risk - endings + 2) / (at_risk + 2)))
    tail = (1 - CONFIDENCE) / 2
    # The low end supposes that one more is about to end, which multiplies it by a Beta(left, 1) variable.
    low = _beta_quantile(mean * left / (left + 1), mean_square * left / (left + 2), tail)
    return times, share, low, _beta_quantile(mean, mean_square, 1 - tail)
