"""A study's plots against a varied key."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.ticker import LogLocator, MaxNLocator
from matplotlib.transforms import ScaledTranslation

from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.units import quantity
from dsnsim.core.wording import time_unit
from dsnsim.report import style
from dsnsim.report.bands import Band, Series, band_form, band_remark, draw_series
from dsnsim.report.study_axes import (
    finish,
    labelled,
    left_out_of,
    runs_text,
    span_of,
    units_of,
)
from dsnsim.report.time_axes import TimeAxis
from dsnsim.scenario.keys.values import is_infinite
from dsnsim.study.findings import measure_of, points_of
from dsnsim.study.labels import key_label, value_text
from dsnsim.study.means import column_of, means_of, whose_mean
from dsnsim.study.measures import completed
from dsnsim.study.prose import horizon_text
from dsnsim.study.quantities import UNIT_CHOOSERS, title_of, unit_for
from dsnsim.study.result import Study

FAILURE_KEY = re.compile(r"failures\.\d+\.(mean|scale|interval)")
_NUDGE_PT = 1.4
_LOG_FROM = 30  # the largest value over the least


class _Places(NamedTuple):
    """Where the points of a sweep lie along the x axis."""

    x: dict[int, float]
    joined: int  # so many of the first have a line. Nothing lies between choices, or on the way to infinity
    remark: str = ""


def _restriction(table: pd.DataFrame, column: str, unit: tuple[str, float]) -> str:
    if not column.endswith("_s") or "restricted_to_s" not in table or table["restricted_to_s"].isna().all():
        return ""
    horizons_s = table["restricted_to_s"]
    return f"restricted to {horizon_text(horizons_s, unit)}" + (" where runs go on" if horizons_s.hasnans else "")


def _nudge(ax: Axes, artists: Iterable[Artist], points: float) -> None:
    """Sideways on the page, so that one solver's bars do not hide another's. Their data stay true."""
    shifted = ax.transData + ScaledTranslation(points / 72, 0, ax.figure.dpi_scale_trans)
    for artist in artists:
        if isinstance(artist, PathCollection):
            artist.set_offset_transform(shifted)
        else:
            artist.set_transform(shifted)


def _against(
    study: Study, ax: Axes, places: _Places, column: str, at: Mapping[str, Any], band: Band, axis: TimeAxis
) -> Axes:
    if axis == "dates":
        raise InputError('A sweep has no dates to plot. Use axis="time" or "rounds".')
    points, table, lines = sorted(places.x, key=places.x.__getitem__), means_of(study, column), {}
    usual = unit_for(column, table["mean"].max())
    table, units = table[table["point"].isin(points)], units_of(study, points, column, usual, axis)
    figures = table[["mean", "low", "high"]].div(units.of(table), axis=0).set_index(table["point"])
    x, form = np.array([places.x[point] for point in points], float), band_form(band, len(study.solvers), most_shaded=1)
    if form == "shaded" and (places.joined < 2 or (band == "auto" and places.joined < len(x))):
        form = "bars"  # a band needs two points to lie between
    for number, solver in enumerate(study.solvers):
        look, own = style.policy_look(study.solvers, solver), figures[(table["solver"] == solver).to_numpy()]
        share = (number + 0.5) / len(study.solvers) - 0.5
        beside, drawn = x if places.joined else x + 0.6 * share, {*ax.get_children()}
        series = np.array([beside, *own.reindex(points).to_numpy(float).T])
        if places.joined < len(x):
            alone = Series(*series[:, places.joined :])
            lines[solver] = draw_series(ax, alone, look._replace(linestyle=""), "none" if form == "none" else "bars")
        if places.joined:
            lines[solver] = draw_series(ax, Series(*series[:, : places.joined]), look, form)
        if places.joined and form == "bars":
            _nudge(ax, {*ax.get_children()} - drawn, share * min(_NUDGE_PT * len(study.solvers), 10))
        lines[solver].set_label(style.plain(solver, 200))
    ax.set_ylabel(labelled(title_of(column), units.name))
    bottom, top = ax.get_ylim()
    ax.set_ylim(max(bottom, 0) if places.joined else 0, top if places.joined else 1.04 * top)
    ax.ticklabel_format(axis="y", useOffset=False)
    runs = completed(study.runs[study.runs["point"].isin(points)]).groupby(["point", "solver"]).size()
    remarks = (
        band_remark(form if runs.max() > 1 else "none", f"mean of {runs_text(runs)}", "95% interval"),
        places.remark,
        _restriction(table, column, usual),
        span_of(table, column),
        whose_mean(study, column),
        left_out_of(study, column),
        units.remark,
    )
    return finish(ax, study, at, lines, *remarks)


def _slice(study: Study, key: str, at: Mapping[str, Any] | None) -> tuple[dict[int, Any], dict[str, Any]]:
    """The points where only `key` moves, and where the other keys stand: at `at`, or at their first values."""
    for name in (key, *(at or {})):
        if name not in study.vary:
            raise InputError(f'The study does not vary "{name}". {suggestion(name, study.vary) if study.vary else ""}')
    fixed = {other: (at or {}).get(other, values[0]) for other, values in study.vary.items() if other != key}
    fixed = {
        other: math.inf if is_infinite(value) and math.inf in study.vary[other] else value
        for other, value in fixed.items()
    }
    found = {number: point[key] for number, point in enumerate(points_of(study)) if point == fixed | {key: point[key]}}
    if not found:
        raise InputError(f"The study has no point at {dict(at or {})}. Take the values from {study.vary}.")
    return found, fixed


def _number(value: Any, unit: str) -> float:
    return math.inf if is_infinite(value) else quantity(value, unit)


def _longest(numbers: Iterable[float]) -> float:
    return max(filter(math.isfinite, numbers), default=0.0)


def _in_one_unit(values: dict[int, Any], unit: str) -> tuple[dict[int, Any], str]:
    """Values such as "90 min" and "2 d" as numbers, so that the axis is to scale."""
    try:
        numbers = {point: _number(value, unit) for point, value in values.items()}
    except ValueError:
        return values, unit
    scale = 1.0
    if choose := UNIT_CHOOSERS.get(unit):
        unit, scale = choose(_longest(numbers.values()))
        least = min((number for number in numbers.values() if 0 < number < math.inf), default=scale)
        if not math.isclose(least / scale, round(least / scale, 2)):  # such as 5 min in hours
            unit, scale = choose(least)
    return {point: number / scale for point, number in numbers.items()}, unit


def _to_scale(ax: Axes, values: Mapping[int, float], at_infinity: str) -> _Places:
    """Lay out an axis of numbers. Infinity stands apart, past a break."""
    finite = np.unique([value for value in values.values() if math.isfinite(value)])
    is_log = len(finite) > 2 and finite[0] > 0 and finite[-1] >= _LOG_FROM * finite[0]
    is_log = is_log and np.diff(finite).max() > 0.4 * np.ptp(finite)  # evenly spread values need none
    ax.set_xscale("log" if is_log else "linear")
    scale = ax.xaxis.get_transform()
    spread = scale.transform(finite)
    span, ticks = np.ptp(spread) or abs(spread[0]) or 1, finite
    if np.diff(spread).min(initial=span) < span / 9:  # a tick at each value would be crowded
        locator = (
            LogLocator(numticks=6)
            if is_log
            else MaxNLocator(6, steps=[1, 2, 5, 10], integer=bool((finite % 1 == 0).all()))
        )
        ticks = np.asarray(locator.tick_values(finite[0], finite[-1]))
        ticks = ticks[abs(scale.transform(ticks) - (spread[0] + span / 2)) <= 0.54 * span]
    marks = {tick: f"{tick:,.6g}" if tick >= 100 else f"{tick:.3g}" for tick in ticks.tolist()}
    marks = marks if len(set(marks.values())) == len(marks) else {tick: f"{tick:.12g}" for tick in marks}
    gap, beyond = scale.inverted().transform(spread[-1] + span * np.array([0.14, 0.28]))
    places = {point: value if math.isfinite(value) else beyond for point, value in values.items()}
    joined = sum(map(math.isfinite, values.values()))
    if joined < len(values):
        marks[beyond] = "∞"
        looks: dict[str, Any] = {"ha": "center", "va": "center", "color": "#444444", "fontsize": style.text_size(ax)}
        ax.text(gap, 0, "//", transform=ax.get_xaxis_transform(), **looks)
    ax.set_xticks(list(marks), list(marks.values()))
    ax.set_xticks([], minor=True)
    remarks = "logarithmic x axis" * bool(is_log), at_infinity * (joined < len(values))
    return _Places(places, joined, "; ".join(filter(None, remarks)))


def _as_choices(ax: Axes, values: Mapping[int, Any], unit: str | None) -> _Places:
    letters = style.letters_across(ax, style.text_size(ax)) // len(values) - 1
    texts = [value_text(value, unit) for value in values.values()]
    if letters >= 8 or max(map(len, texts)) <= letters:
        ax.set_xticks(range(len(texts)), [style.wrapped(text, letters) for text in texts])
    else:
        ax.set_xticks(range(len(texts)), [style.plain(text, 16) for text in texts], rotation=30, ha="right")
        style.make_room(ax, 0.3)
    ax.set_xlim(-0.5, len(texts) - 0.5)
    return _Places({point: place for place, point in enumerate(values)}, joined=0)


def sweep(
    study: Study,
    key: str,
    ax: Axes | None = None,
    metric: str | None = None,
    at: Mapping[str, Any] | None = None,
    *,
    band: Band = "auto",
    axis: TimeAxis = "auto",
) -> Axes:
    """A column of `runs`, by default the study's metric, against a varied key, with 95% intervals."""
    (values, fixed), (words, unit) = _slice(study, key, at), key_label(study, key)
    column = column_of(study, metric)
    ax = style.axes_or_new(ax, style.CHART_SIZE)
    if unit in ("m", *UNIT_CHOOSERS):
        values, unit = _in_one_unit(values, str(unit))
    are_numbers = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values.values())
    if are_numbers and any(map(math.isfinite, values.values())):
        places = _to_scale(ax, values, "∞: no such failures" if FAILURE_KEY.fullmatch(key) else "")
        words = labelled(words, unit)
    else:
        places = _as_choices(ax, values, unit)
    ax.set_xlabel(style.wrapped(words, 46, 2))
    return _against(study, ax, places, column, fixed, band, axis)


def failure_rate(
    study: Study,
    key: str,
    ax: Axes | None = None,
    at: Mapping[str, Any] | None = None,
    *,
    band: Band = "auto",
    axis: TimeAxis = "auto",
) -> Axes:
    """The study's metric against the inverse of a varied time between failures, such as failures.0.mean."""
    values, fixed = _slice(study, key, at)
    try:
        means = {point: _number(value, "s") for point, value in values.items()}
    except ValueError:
        raise InputError(f"The values of {key} are not all times, so they have no rate. Use plots.sweep.") from None
    ax, (unit, scale) = style.axes_or_new(ax, style.CHART_SIZE), time_unit(_longest(means.values()))
    ax.set_xlabel(f"Failure rate (1/{unit})")
    places = _to_scale(ax, {point: scale / mean for point, mean in means.items()}, "")
    return _against(study, ax, places, measure_of(study).column, fixed, band, axis)
