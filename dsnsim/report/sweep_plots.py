"""A study's plots against a varied key."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.units import quantity
from dsnsim.core.wording import time_unit
from dsnsim.report import style
from dsnsim.report.study_axes import (
    UNIT_CHOOSERS,
    footnote,
    labelled,
    left_out_of,
    span_of,
    title_of,
    unit_for,
    with_legend,
)
from dsnsim.scenario.keys.metrics import MEASURES
from dsnsim.study.findings import compared_by, measure_of, methods_of, points_of, ranked, rules_of
from dsnsim.study.labels import key_label, value_text
from dsnsim.study.measures import IN_SERVICE, completed, counted, is_cut, possible
from dsnsim.study.prose import horizon_text
from dsnsim.study.result import Study
from dsnsim.study.statistics import mean_interval

FAILURE_KEY = re.compile(r"failures\.\d+\.(mean|scale|interval)")
_METRIC_OF = {measure.column: name for name, measure in MEASURES.items()}


def _means(study: Study, column: str) -> pd.DataFrame:
    """The mean, low and high of each solver at each point, with censoring allowed for where it can arise."""
    if column not in study.runs or not pd.api.types.is_numeric_dtype(study.runs[column]):
        known = study.runs.select_dtypes(["number", "bool"]).columns
        raise InputError(f'The study\'s runs have no figure "{column}". {suggestion(column, known)}')
    if column == measure_of(study).column:
        return ranked(study)
    if column in _METRIC_OF:
        return compared_by(study, _METRIC_OF[column])
    rules = rules_of(study)
    rows = [
        (point, solver, *mean_interval(counted(own, column), None, possible(column, own, rules[point])))
        for (point, solver), own in completed(study.runs).groupby(["point", "solver"])
    ]
    return pd.DataFrame(rows, columns=["point", "solver", "mean", "low", "high"])


def _whose_mean(study: Study, column: str) -> str:
    """Of a column that is averaged as it stands."""
    runs = completed(study.runs)
    if column in _METRIC_OF or runs.empty:
        return ""
    if column in IN_SERVICE and methods_of(study).averages_in_service:
        return "over the time in service"
    if runs[column].hasnans:
        return "of the runs that have one"
    return "runs that were cut count as they stood" if study.mode == "lifetime" and is_cut(runs).any() else ""


def _restriction(table: pd.DataFrame, column: str, unit: tuple[str, float]) -> str:
    if not column.endswith("_s") or "restricted_to_s" not in table or table["restricted_to_s"].isna().all():
        return ""
    horizons_s = table["restricted_to_s"]
    return f"restricted to {horizon_text(horizons_s, unit)}" + (" where runs go on" if horizons_s.hasnans else "")


def _against(study: Study, ax: Axes, places: Mapping[int, float], column: str, is_ordered: bool = True) -> Axes:
    """`places` gives the x of each point that is drawn. Choices with no order get bars, since nothing lies between."""
    points, table, lines = sorted(places, key=places.__getitem__), _means(study, column), {}
    table, x = table[table["point"].isin(points)], np.array([places[point] for point in points], float)
    unit, scale = unit_for(column, table["mean"].max())
    for number, solver in enumerate(study.solvers):
        look, own = style.policy_look(study.solvers, solver), table[table["solver"] == solver].set_index("point")
        mean, low, high = own.reindex(points)[["mean", "low", "high"]].to_numpy(float).T / scale
        if is_ordered:
            ax.fill_between(x, low, high, color=look.color, alpha=style.band_alpha(study.solvers), linewidth=0)
            (lines[solver],) = ax.plot(x, mean, **look._asdict(), markersize=3.5, linewidth=1.1)
        else:
            beside = x + 0.6 * ((number + 0.5) / len(study.solvers) - 0.5)
            ax.vlines(beside, low, high, color=look.color, linewidth=1.1)
            (lines[solver],) = ax.plot(beside, mean, **look._replace(linestyle="")._asdict(), markersize=4)
    ax.set_ylabel(labelled(title_of(column), unit))
    bottom, top = ax.get_ylim()
    ax.set_ylim(max(bottom, 0) if is_ordered else 0, top if is_ordered else 1.04 * top)
    ax.ticklabel_format(axis="y", useOffset=False)
    remarks = _restriction(table, column, (unit, scale)), span_of(table, column), _whose_mean(study, column)
    footnote(ax, ax.get_xlabel(), "mean and 95% interval", *remarks, left_out_of(study, column))
    return with_legend(ax, lines)


def _slice(study: Study, key: str, at: Mapping[str, Any] | None) -> dict[int, Any]:
    """The points where only `key` moves. The other keys stand at `at`, or at their first values."""
    for name in (key, *(at or {})):
        if name not in study.vary:
            raise InputError(f'The study does not vary "{name}". {suggestion(name, study.vary) if study.vary else ""}')
    fixed = {other: values[0] for other, values in study.vary.items()} | dict(at or {})
    found = {number: point[key] for number, point in enumerate(points_of(study)) if point == fixed | {key: point[key]}}
    if not found:
        raise InputError(f"The study has no point at {dict(at or {})}. Take the values from {study.vary}.")
    return found


def _in_one_unit(values: dict[int, Any], unit: str) -> tuple[dict[int, Any], str]:
    """Values such as "90 min" and "2 d" as numbers, so that the axis is to scale."""
    try:
        numbers = {point: quantity(value, unit) for point, value in values.items()}
    except ValueError:
        return values, unit
    unit, scale = UNIT_CHOOSERS[unit](max(numbers.values())) if unit in UNIT_CHOOSERS else (unit, 1)
    return {point: number / scale for point, number in numbers.items()}, unit


def sweep(
    study: Study, key: str, ax: Axes | None = None, metric: str | None = None, at: Mapping[str, Any] | None = None
) -> Axes:
    """A column of `runs`, by default the study's metric, against a varied key, with 95% intervals."""
    ax, values, (words, unit) = style.axes_or_new(ax), _slice(study, key, at), key_label(study, key)
    column = MEASURES[metric or study.metric].column if (metric or study.metric) in MEASURES else str(metric)
    if unit in ("m", *UNIT_CHOOSERS):
        values, unit = _in_one_unit(values, str(unit))
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values.values()):
        ax.locator_params(axis="x", nbins=6, integer=all(isinstance(value, int) for value in values.values()))
        ax.set_xlabel(labelled(style.plain(words, 44), unit))
        return _against(study, ax, values, column)
    labels = [style.plain(value_text(value, unit), 16) for value in values.values()]
    slanted = len(labels) * max(map(len, labels)) > 36
    ax.set_xticks(range(len(labels)), labels, rotation=30 * slanted, ha="right" if slanted else "center")
    ax.set(xlabel=style.plain(words, 44), xlim=(-0.5, len(labels) - 0.5))
    return _against(study, ax, {point: place for place, point in enumerate(values)}, column, is_ordered=False)


def failure_rate(study: Study, key: str, ax: Axes | None = None, at: Mapping[str, Any] | None = None) -> Axes:
    """The study's metric against the inverse of a varied time between failures, such as failures.0.mean."""
    ax = style.axes_or_new(ax)
    means = {point: quantity(value, "s") for point, value in _slice(study, key, at).items()}
    unit, scale = time_unit(max(means.values()))
    ax.set_xlabel(f"Failure rate (1/{unit})")
    ax.locator_params(axis="x", nbins=5)
    return _against(study, ax, {point: scale / mean for point, mean in means.items()}, measure_of(study).column)
