"""traces.csv: power, coverage and living sensors over time, across a point's runs."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from dsnsim.core.arrays import Floats
from dsnsim.study.worker import CURVES, STEPPED

MOST_TRACED_RUNS = 1000
_INSTANTS = 120
_COVERAGE = CURVES.index("covered_share")


class Curve(NamedTuple):
    packed: bytes  # as the worker made it
    end_reason: str
    is_format_1: bool = False  # it kept only the stepped curves

    @property
    def rows(self) -> Floats:
        width = STEPPED if self.is_format_1 else len(CURVES)
        rows = np.frombuffer(self.packed, np.float32).reshape(-1, 1 + width).astype(float)
        return np.pad(rows, ((0, 0), (0, len(CURVES) - width)), constant_values=np.nan)


def _values_at(curve: Curve, times: Floats) -> Floats:
    """A steady state stays as it is, a lost network is uncovered and a dead one dead. All else is unknown."""
    rows = curve.rows
    end_s = rows[-1, 0]
    if curve.end_reason != "steady_state" and len(rows) > 1:
        rows = rows[:-1]  # it has no length
    values = rows[np.searchsorted(rows[:, 0], times, side="right") - 1, 1:]
    totals = np.column_stack([np.interp(times, curve.rows[:, 0], own) for own in curve.rows[:, 1 + STEPPED :].T])
    values[:, STEPPED:] = totals
    if curve.end_reason != "steady_state":
        values[times > end_s] = np.nan
    if curve.end_reason == "steady_state":  # its data may still flow
        values[times > end_s, CURVES.index("delivered_bits")] = np.nan
    if curve.end_reason in ("coverage_lost", "all_dead"):
        values[times >= end_s] = np.nan
        values[times >= end_s, _COVERAGE] = 0.0
    if curve.end_reason == "all_dead":
        values[times >= end_s, CURVES.index("living")], values[:, STEPPED:] = 0.0, totals
    return values


def _band(curves: list[Curve], point_end_s: float) -> dict[str, Floats]:
    own_end_s = max(curve.rows[-1, 0] for curve in curves)
    just_after_s = min(own_end_s * (1 + 1e-6), point_end_s)  # or a last value would seem to hold until the point's end
    times = np.unique([*np.linspace(0, own_end_s, _INSTANTS), just_after_s, point_end_s])
    values = np.array([_values_at(curve, times) for curve in curves])
    going = (~np.isnan(values[:, :, 0])).sum(axis=0)
    # Once only lost runs are known, their zeros would speak for the runs that were cut while covered.
    values[:, (going == 0) & np.isnan(values[:, :, _COVERAGE]).any(axis=0)] = np.nan
    # Nor may their zeros speak for a time in which the runs still going have nothing demanded of them.
    is_undemanded = (~np.isnan(values[:, :, 0]) & np.isnan(values[:, :, _COVERAGE])).sum(axis=0) == going
    values[:, is_undemanded & (going > 0), _COVERAGE] = np.nan
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of instants with no run
        mean, (low, high) = np.nanmean(values, axis=0), np.nanpercentile(values, [10, 90], axis=0)
    table = {"time_s": times, "runs": going}
    for column, name in enumerate(CURVES):
        table |= {name: mean[:, column], f"{name}_low": low[:, column], f"{name}_high": high[:, column]}
    return table


def trace_bands(curves: dict[str, list[Curve]], point: int) -> list[pd.DataFrame]:
    """For each solver, the mean and the 10th and 90th percentiles, until the last of the point's runs ends."""
    end_s = max((curve.rows[-1, 0] for own in curves.values() for curve in own), default=0.0)
    return [
        pd.DataFrame({"solver": solver, "point": point, **_band(own, end_s)}) for solver, own in curves.items() if own
    ]
