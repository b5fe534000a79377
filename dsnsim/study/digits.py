"""Figures with as many digits as their uncertainty warrants."""

import math
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.study.statistics import ROUNDING, SIGNIFICANT

_MOST_DIGITS = 6


def _places(size: float, digits: int) -> int:
    """The decimal places that give `size` so many significant digits."""
    return digits - 1 - math.floor(math.log10(size))


def _sizes(values: Any) -> Any:
    sizes = np.abs(np.asarray(values, float))
    return sizes[np.isfinite(sizes) & (sizes > 0)]


def decimals(values: Any, lows: Any = math.nan, highs: Any = math.nan, digits: int = 4) -> int:
    """One count for a whole column: two digits of its typical margin of error, and at least one of its smallest.

    With no margins, the largest value gets so many significant `digits`.
    """
    sizes, margins = _sizes(values), _sizes((np.asarray(highs, float) - np.asarray(lows, float)) / 2)
    if len(margins):
        places = max(_places(np.median(margins), 2), _places(margins.min(), 1))
    elif len(sizes):
        places = max(_places(sizes.max(), digits), _places(sizes.min(), 1))
        while places > 0 and np.array_equal(sizes.round(places), sizes.round(places - 1)):
            places -= 1  # 200, not 200.0
    else:
        return 0
    return max(0, min(places, _places(np.append(sizes, margins).max(), _MOST_DIGITS)))


def short_of_100(percentages: Any, places: int) -> int:
    """So many places, or as many more as keep a share that is not whole from reading as 100%."""
    shortfalls = _sizes(100 - np.asarray(percentages, float))
    shortfalls = shortfalls[shortfalls > 100 * ROUNDING]
    return max(places, _places(2 * shortfalls.min(), 1)) if len(shortfalls) else places


def decimals_of_means(figures: pd.DataFrame, unit: str) -> int:
    """By their `sd`, or for a `mean` that has none, by its `low` and `high`."""
    mean, margin = figures["mean"], figures["sd"].fillna((figures["high"] - figures["low"]) / 2)
    return short_of_100(mean if unit == "%" else [], decimals(mean, mean - margin, mean + margin))


def fixed(value: float, places: int) -> str:
    return "" if math.isnan(value) else f"{value:z,.{places}f}"


def p_text(p_value: float) -> str:
    """Never rounded up to the level of significance from below it."""
    if p_value < 0.001:
        return "< 0.001"
    return f"< {SIGNIFICANT}" if p_value < SIGNIFICANT <= round(p_value, 3) else fixed(p_value, 3)


def p_equals(p_value: float) -> str:
    text = p_text(p_value)
    return f"p {text}" if text.startswith("<") else f"p = {text}"
