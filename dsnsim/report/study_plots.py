"""The plots of a study's metric at one point. Each policy has one colour, marker and dash throughout."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dsnsim.core.arrays import Bools, Floats
from dsnsim.core.errors import InputError
from dsnsim.report import style
from dsnsim.report.bands import MOST_SHADED, Band, Series, band_form, band_remark, draw_bars, draw_curves, draw_markers
from dsnsim.report.study_axes import (
    Units,
    at_point,
    finish,
    labelled,
    metric_unit,
    runs_text,
    span_of,
    start_of,
    units_of,
    values_at,
)
from dsnsim.report.time_axes import TimeAxis, axis_form, show_dates
from dsnsim.study import measures
from dsnsim.study.findings import measure_of, methods_of, ranked, rules_of
from dsnsim.study.prose import horizon_text
from dsnsim.study.result import Study
from dsnsim.study.statistics import SIGNIFICANT
from dsnsim.study.survival import survival_band

ROWS_SIZE = (style.CHART_SIZE[0], 0.7)  # before it grows by a row for each policy
_MOST_DOTS = 500
_GOLDEN = 0.618  # its multiples spread evenly over 0 to 1


def _horizon_s(study: Study, rows: pd.DataFrame) -> float:
    """What the times at a point are restricted to, or NaN."""
    return rows["restricted_to_s"].max() if measure_of(study).column.endswith("_s") else math.nan


def _observed(study: Study, point: int) -> pd.DataFrame:
    """With the comparison's horizon, which can depend on the other points."""
    rules = rules_of(study)
    observed = at_point(measures.observe(study.runs, study.metric, rules), study, point)
    if study.metric == "availability" and not methods_of(study).shares_one_span and rules[point].horizon_s is None:
        observed = observed.assign(value=measures.own_availability(study.runs.loc[observed.index]))
    return observed.assign(horizon_s=_horizon_s(study, at_point(study.comparison, study, point)))


def _dots(ax: Axes, values: Floats, height: int, colour: str, marker: Any = "o") -> None:
    values = values[:_MOST_DOTS]
    heights = height + 0.5 * ((0.5 + np.arange(len(values)) * _GOLDEN) % 1 - 0.5)
    ax.scatter(values, heights, color=colour, marker=marker, alpha=0.5, s=7 if marker == "o" else 14, linewidth=0)


def _estimate(ax: Axes, figures: Floats, height: int, look: style.Look, is_filled: bool = True) -> None:
    """A mean and its interval. One without bounds runs from edge to edge."""
    mean, low, high = figures
    if math.isinf(high):
        ax.axhline(height, color="black", linewidth=0.8, linestyle=":")
    else:
        ax.plot([low, high], [height, height], color="black", linewidth=1.2)
    face = look.color if is_filled else "white"
    ax.plot(mean, height, marker=look.marker, color=face, markeredgecolor="black", markeredgewidth=0.5, markersize=5.5)


def _name_rows(ax: Axes, solvers: pd.Series) -> None:
    names = [style.wrapped(solver, 18, most_lines=6) for solver in solvers]
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(-0.6, max(len(names), 1) - 0.4)
    ax.locator_params(axis="x", nbins=5)
    style.make_room(ax, len(names) * (0.13 + 0.12 * max((name.count("\n") + 1 for name in names), default=1)))


def _metric_units(study: Study, point: int, axis: TimeAxis) -> Units:
    if axis == "dates":
        raise InputError(f'{measure_of(study).title} has no dates to plot. Use axis="time" or "rounds".')
    return units_of(study, [point], measure_of(study).column, metric_unit(study), axis)


def _restriction(study: Study, horizon_s: float) -> str:
    return "" if math.isnan(horizon_s) else f"restricted to {horizon_text(horizon_s, metric_unit(study))}"


def ranking(study: Study, ax: Axes | None = None, point: int = 0, *, axis: TimeAxis = "auto") -> Axes:
    """Each policy's runs by the study's metric, with their mean and its 95% interval. The best is on top."""
    rows, observed = at_point(ranked(study), study, point)[::-1], _observed(study, point)
    measure, units, horizon_s = measure_of(study), _metric_units(study, point, axis), _horizon_s(study, rows)
    ax, values = style.axes_or_new(ax, ROWS_SIZE), np.fmin(observed["value"], horizon_s) / units.of(observed)
    goes_on = observed["censored"] | (observed["value"] > horizon_s)
    figures = rows[["mean", "low", "high"]].to_numpy(float) / units.of(rows)[:, None]
    for height, solver in enumerate(rows["solver"]):
        look, own = style.policy_look(study.solvers, solver), observed["solver"] == solver
        for marker, chosen in (("o", own & ~goes_on), (">", own & goes_on)):
            _dots(ax, values[chosen].to_numpy(), height, look.color, marker)
        _estimate(ax, figures[height], height, look)
    _name_rows(ax, rows["solver"])
    right = 1.04 * np.nanmax([0, values.max(), *figures[np.isfinite(figures)]]) or 1
    ax.set(xlim=(-0.02 * right, right), xlabel=labelled(measure.title, units.name))  # so that runs at 0 show
    remarks = (
        f"{runs_text(observed['solver'].value_counts())}, mean and 95% interval",
        _restriction(study, horizon_s),
        "▸ goes on" * bool(goes_on.any()),
        span_of(rows, measure.column),
        units.remark,
    )
    return finish(ax, study, values_at(study, point), {}, *remarks)


def differences(study: Study, ax: Axes | None = None, point: int = 0, *, axis: TimeAxis = "auto") -> Axes:
    """Each policy minus the baseline, replication by replication, with the mean and its 95% interval."""
    if len(study.solvers) < 2:
        raise InputError("The study has one solver, so there are no differences to plot. Compare two or more.")
    rows, units = at_point(ranked(study), study, point)[::-1], _metric_units(study, point, axis)
    if units.remark:
        raise InputError(f'The policies\' {units.remark}, so they cannot be subtracted. Use axis="time".')
    ax, scale = style.axes_or_new(ax, ROWS_SIZE), units.sizes[point, study.baseline]
    horizon_s, observed = _horizon_s(study, rows), _observed(study, point)
    rows = rows[rows["solver"] != study.baseline]
    is_unknown = measures.is_unknown(observed)
    known = observed.assign(value=np.fmin(observed["value"], horizon_s).mask(is_unknown))
    values = known.pivot(index="replication", columns="solver", values="value").reindex(columns=study.solvers)
    pairs = values.sub(values[study.baseline], axis=0)
    ax.axvline(0, color="#555555", linewidth=0.8)
    for height, row in enumerate(rows.itertuples()):
        look, figures = style.policy_look(study.solvers, row.solver), (row.difference_low, row.difference_high)
        _dots(ax, pairs[row.solver].dropna().to_numpy() / scale, height, look.color)
        _estimate(ax, np.array([row.difference, *figures]) / scale, height, look, row.p_adjusted < SIGNIFICANT)
    _name_rows(ax, rows["solver"])
    title = labelled(measure_of(study).title, "points" if units.name == "%" else units.name)
    ax.set_xlabel(f"{title}\n{style.wrapped(f'minus that of {study.baseline}', 34)}")
    style.make_room(ax, 0.14 * ax.get_xlabel().count("\n"))
    remarks = (
        "pairs, mean and 95% interval",
        f"filled where adjusted p < {SIGNIFICANT}",
        "dotted: too few pairs for an interval" if np.isinf(rows["difference_low"]).any() else "",
        _restriction(study, horizon_s),
        "censored pairs have no dot" if is_unknown.any() else "",
    )
    return finish(ax, study, values_at(study, point), {}, *remarks)


def _one_bar(ax: Axes, curve: Series, share: float, look: style.Look) -> None:
    """On a step of a survival curve. The `share` that tells the curves apart picks its height and its place there."""
    lengths = np.diff(curve.x)
    step = np.argmin(np.where(lengths > 0, abs(curve.middle[:-1] - (80 - 60 * share)), np.inf))
    bar = curve.at(curve.x[[step]] + share * lengths[step], steps=True)
    draw_bars(ax, bar, look.color)
    draw_markers(ax, bar, look)


def draw_survival(
    ax: Axes, names: Sequence[str], lives: Mapping[str, tuple[Floats, Bools]], right: float, form: str
) -> dict[str, Line2D]:
    """Of each name's lives, in the units of the axes, and which are censored. An endless life reaches `right`."""
    curves = {}
    for name, (values, censored) in lives.items():
        curve = Series(*survival_band(values, censored))
        if np.isinf(values).any():
            curve = curve.at(np.append(curve.x, right), steps=True)
        curves[name] = Series(curve.x, *(100 * part for part in curve[1:]))
    has_one_bar = form == "bars" and len(curves) > MOST_SHADED  # more would pass for the curves' own steps
    lines = draw_curves(ax, names, curves, "none" if has_one_bar else form, steps=True)
    for turn, (name, (values, censored)) in enumerate(lives.items()):
        if has_one_bar:
            _one_bar(ax, curves[name], (turn + 0.5) / len(curves), style.policy_look(names, name))
        cuts = curves[name].at(np.unique(values[censored & np.isfinite(values)]), steps=True)
        ax.scatter(cuts.x, cuts.middle, s=36, marker="|", color=lines[name].get_color(), linewidth=1.2, zorder=3)
    ax.set(ylim=(-2, 104), xlim=(0, right))
    return lines


def survival(
    study: Study, ax: Axes | None = None, point: int = 0, *, band: Band = "auto", axis: TimeAxis = "auto"
) -> Axes:
    """Kaplan–Meier curves of the study's metric: the share of runs that exceed each value, with 95% intervals."""
    measure, observed, form = measure_of(study), _observed(study, point), band_form(band, len(study.solvers))
    is_instant = study.metric not in ("covered", "availability", "delivered", "active")
    units = _metric_units(study, point, "time" if axis == "dates" and is_instant else axis)
    values, is_endless = observed["value"] / units.of(observed), np.isinf(observed["value"])
    end = np.nanmax([0, values[~is_endless].max(), (observed["horizon_s"] / units.of(observed))[is_endless].max()])
    runs = measures.completed(at_point(study.runs, study, point))
    is_random = measures.possible(measure.column, runs, rules_of(study)[point]).is_random
    form = form if is_random else "none"
    lives = {
        solver: (values[own.index].to_numpy(float), own["censored"].to_numpy(bool))
        for solver, own in observed.groupby("solver", sort=False)
    }
    ax = style.axes_or_new(ax, style.CHART_SIZE)
    lines = draw_survival(ax, study.solvers, lives, 1.02 * (100 if units.name == "%" else end) or 1, form)
    ax.set(xlabel=labelled("Time" if is_instant else measure.title, units.name), ylabel=f"{measure.surviving} (%)")
    scale, start = metric_unit(study)[1], start_of(study, point)
    if axis == "dates" and axis_form(axis, start, end * scale) and start:
        ax.set_xlabel(show_dates(ax.xaxis, start, scale))
    remarks = (
        band_remark(form, f"Kaplan–Meier, {runs_text(observed['solver'].value_counts())}", "pointwise 95% interval"),
        "" if is_random else "nothing is left to chance",
        "ticks mark censored runs" if observed["censored"].any() else "",
        "a curve that reaches the edge never falls again" if is_endless.any() else "",
        "" if observed["value"].any() or observed.empty else "no run ever met the requirement",
        units.remark,
    )
    return finish(ax, study, values_at(study, point), lines, *remarks)
