"""From the lives to the losses: a figure for each failure, between the two ends that are proved."""

import math
from typing import NamedTuple

from dsnsim.criticality.lives import CLOSED, SEARCH_NOISE, Life, is_closed, tidied

_DIGITS = 10  # of the best schedule: further ones are the LP's rounding


class Loss(NamedTuple):
    """What one failure costs the best schedule. NaN where it is not known, and infinite if that had no end."""

    loss_s: float
    loss_low_s: float
    loss_high_s: float
    left_s: float
    exact: bool


UNKNOWN = Loss(math.nan, math.nan, math.nan, math.nan, False)


def no_loss(whole: Life) -> Loss:
    return Loss(0.0, 0.0, 0.0, whole.found_s, True)


def total_loss(whole: Life) -> Loss:
    is_exact = is_closed(whole.found_s, whole.ceiling_s)
    return Loss(whole.found_s, whole.found_s, whole.found_s if is_exact else whole.ceiling_s, 0.0, is_exact)


def loss_of(whole: Life, left: Life, most_s: float = math.inf) -> Loss:
    """`most_s` is a limit on the loss that is known otherwise."""
    best_s = whole.found_s
    if math.isinf(left.found_s):
        return no_loss(whole)
    if math.isinf(best_s):
        is_finite = left.ceiling_s < math.inf
        left_s = left.found_s or (left.smooth_s if math.isfinite(left.smooth_s) else math.nan)
        loss_s = math.inf if is_finite else math.nan
        return Loss(loss_s, math.inf if is_finite else 0.0, math.inf, left_s, is_closed(left.found_s, left.ceiling_s))
    low_s, high_s = max(best_s - left.ceiling_s, 0.0), max(min(whole.ceiling_s - left.found_s, most_s), 0.0)
    found_s = min(max(best_s - left.found_s, 0.0), high_s)

    def rounded(seconds: float, noise: float = 2 * CLOSED) -> float:
        if seconds <= noise * best_s:
            return 0.0
        return seconds if seconds >= best_s else min(round(seconds, _DIGITS - math.ceil(math.log10(best_s))), best_s)

    if high_s - low_s <= 2 * CLOSED * best_s:
        return Loss(loss_s := rounded(found_s), loss_s, loss_s, tidied(best_s - loss_s), True)
    low_s, high_s = rounded(low_s), rounded(high_s)
    if math.isnan(left.smooth_s) or not 0 < whole.smooth_s < math.inf:
        return Loss(math.nan, low_s, high_s, math.nan, False)
    share = max(1 - left.smooth_s / whole.smooth_s, 0.0)
    noise = 2 * CLOSED if is_closed(whole.smooth_s, whole.ceiling_s) else SEARCH_NOISE
    loss_s = max(rounded(min(share * best_s, found_s), noise), low_s)
    return Loss(loss_s, low_s, high_s, tidied(best_s - loss_s), False)
