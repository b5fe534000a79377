"""traces.csv: power, coverage, living and active sensors, energy and data over time, across a point's runs."""

import warnings

import numpy as np
import pandas as pd

from dsnsim.core.arrays import Floats
from dsnsim.study.curves import CURVES, STEPPED, Curve, instants

MOST_TRACED_RUNS = 1000
_INSTANTS = 120


def _band(curves: list[Curve], point_end_s: float) -> dict[str, Floats]:
    own_end_s = max(curve.end_s for curve in curves)
    just_after_s = min(own_end_s * (1 + 1e-6), point_end_s)  # or a last value would seem to hold until the point's end
    spread = instants(max(curve.lifetime_s for curve in curves), own_end_s, _INSTANTS)
    times = np.unique([*spread, just_after_s, point_end_s])
    runs, is_going = [curve.at(times) for curve in curves], np.array([curve.is_going(times) for curve in curves])
    table = {"time_s": times, "runs": (going := is_going.sum(axis=0))}
    for name in CURVES:
        values = np.array([run[name] for run in runs])
        if not all(curve.is_settled(name) for curve in curves):
            values[:, (going == 0) & (times > own_end_s)] = np.nan
        if name in STEPPED:  # runs that have ended may not speak for a time in which nothing is demanded of the rest
            values[:, (going > 0) & (np.isnan(values) | ~is_going).all(axis=0)] = np.nan
        else:
            values[:, np.isnan(values).any(axis=0)] = np.nan
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of instants with no run
            mean, (low, high) = np.nanmean(values, axis=0), _deciles(values)
        table |= {name: mean, f"{name}_low": low, f"{name}_high": high}
    return table


def _deciles(values: Floats) -> Floats:
    """The first and the last. NumPy takes columns with missing values one by one, so it is given only those."""
    deciles, is_missing = np.percentile(values, [10, 90], axis=0), np.isnan(values)
    if (partly := is_missing.any(axis=0) & ~is_missing.all(axis=0)).any():
        deciles[:, partly] = np.nanpercentile(values[:, partly], [10, 90], axis=0)
    return deciles


def trace_bands(curves: dict[str, list[Curve]], point: int) -> list[pd.DataFrame]:
    """For each solver, the mean and the 10th and 90th percentiles, until the last of the point's runs ends."""
    end_s = max((curve.end_s for own in curves.values() for curve in own), default=0.0)
    return [
        pd.DataFrame({"solver": solver, "point": point, **_band(own, end_s)}) for solver, own in curves.items() if own
    ]
