"""A study's quantities over time, at one point."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.wording import time_unit
from dsnsim.report import style
from dsnsim.report.bands import Band, Series, band_form, band_remark, draw_curves
from dsnsim.report.study_axes import (
    Units,
    at_point,
    finish,
    labelled,
    left_out_of,
    metric_unit,
    runs_text,
    start_of,
    units_of,
    values_at,
)
from dsnsim.report.time_axes import TimeAxis, axis_form, show_dates
from dsnsim.study import measures
from dsnsim.study.curves import CURVES, STEPPED
from dsnsim.study.findings import measure_of, methods_of
from dsnsim.study.quantities import title_of, unit_for
from dsnsim.study.result import Study
from dsnsim.study.traces import MOST_TRACED_RUNS

_VISIBLE_SHARE = 0.01  # of the targets; a smaller dip is lost in the width of a line
_MOST_UNITS = 1000  # along an axis, before a larger unit is taken


def has_curve(study: Study, quantity: str) -> bool:
    return quantity in study.traces and bool(study.traces[quantity].notna().any())


def whose_trace(study: Study, quantity: str) -> str:
    if methods_of(study).traces_ended_runs and quantity != "covered_share":
        return "a run that has ended keeps its last value"
    if quantity not in ("pc_w", "covered_share") and methods_of(study).traces_lost_runs:
        if (endings := set(study.runs["end_reason"].dropna())) >= {"all_dead"}:
            return "of all runs" if len(endings) == 1 else "of the runs still going, and the dead"
    counts_the_lost = quantity == "covered_share" and methods_of(study).traces_lost_runs
    return "a lost network counts as uncovered" if counts_the_lost else "of the runs still going"


def _traced_runs(study: Study, point: int) -> pd.Series:
    """By solver."""
    return measures.completed(at_point(study.runs, study, point))["solver"].value_counts().clip(upper=MOST_TRACED_RUNS)


def is_all_or_nothing(study: Study, point: int) -> bool:
    """Whether each run covers all its targets until it ends, so that the mean coverage is the share still going."""
    traces = at_point(study.traces, study, point)
    if traces.empty or not methods_of(study).traces_lost_runs:
        return False
    going = traces["runs"] / traces["solver"].map(_traced_runs(study, point))
    return not (traces["covered_share"] < going - _VISIBLE_SHARE).any()


def _check_curve(study: Study, quantity: str) -> None:
    if study.mode == "solve":
        raise InputError("A study in solve mode has no rounds, and so no curves over time. Use plots.convergence.")
    known = [curve for curve in CURVES if has_curve(study, curve)] or CURVES
    if quantity not in CURVES:
        raise InputError(f'This study has no "{quantity}" over time. {suggestion(quantity, known)}')
    if len(study.traces) and quantity not in (*known, *CURVES[:3]):
        is_old = quantity not in study.traces or quantity != "delivered_bits"
        way_out = "An earlier release stored it, and kept none. Run it again" if is_old else "Add [radio]"
        raise InputError(f'This study has no "{quantity}" over time. {way_out}, or plot one of {", ".join(known)}.')


def _time_units(study: Study, point: int, end_s: float, axis: TimeAxis) -> Units:
    """By default the metric's, so that all of a study's figures agree."""
    usual = time_unit(study.traces["time_s"].max())
    if measure_of(study).column.endswith("_s") and end_s <= _MOST_UNITS * metric_unit(study)[1]:
        usual = metric_unit(study)
    return units_of(study, [point], "time_s", usual, axis)


def _mark_halves(ax: Axes, study: Study, traces: pd.DataFrame, curves: dict[str, Series]) -> str:
    """Where half of a solver's runs have ended. Returns the remark."""
    remark = ""
    for solver, own in traces.groupby("solver", sort=False):
        curve, going, look = curves[solver], own["runs"].to_numpy(), style.policy_look(study.solvers, solver)
        if (halved := (2 * going <= going.max()) & (going > 0) & ~np.isnan(curve.middle)).any():
            x, y, remark = curve.x[halved][0], curve.middle[halved][0], "hollow marker: half have ended"
            ax.scatter(x, y, s=22, marker=look.marker, color="white", edgecolor=look.color, linewidth=0.9, zorder=3)
    return remark


def over_time(
    study: Study,
    quantity: str = "pc_w",
    ax: Axes | None = None,
    point: int = 0,
    *,
    band: Band = "auto",
    axis: TimeAxis = "auto",
) -> Axes:
    """The mean of a column of `traces`, such as "power_w", "active", "covered_share" or "living_energy_j".

    band: the 10th to the 90th percentile of the runs, as "shaded", "bars" or None. By default a few solvers are shaded.
    axis: "time", "rounds" or "dates". By default dates, if the scenario has a start.
    A run that has ended keeps its last value, but a lost network counts as uncovered.
    """
    _check_curve(study, quantity)
    traces, form, runs = (
        at_point(study.traces, study, point),
        band_form(band, len(study.solvers)),
        _traced_runs(study, point),
    )
    end_s, start = traces["time_s"].max() if len(traces) else 0.0, start_of(study, point)
    units, is_dated = _time_units(study, point, end_s, axis), axis_form(axis, start, end_s) == "dates"
    ax = style.axes_or_new(ax, style.CHART_SIZE)
    if traces.empty:
        cause = "solve mode compares single covers" if study.mode == "solve" else "every run raised an error"
        return finish(ax, study, values_at(study, point), {}, f"nothing over time, as {cause}")
    is_coverage, columns = quantity == "covered_share", [quantity, f"{quantity}_low", f"{quantity}_high"]
    # The percentiles of runs that drop to 0 as they are stopped would run from 0 to 100%.
    are_stopped = is_coverage and (at_point(study.runs, study, point)["end_reason"] == "coverage_lost").any()
    if runs.max() < 2 or (are_stopped and band == "auto"):
        form = "none"
    unit, scale = unit_for(quantity, study.traces[columns].max().max())
    curves = {
        solver: Series(own["time_s"].to_numpy() / units.of(own), *own[columns].to_numpy(float).T / scale)
        for solver, own in traces.groupby("solver", sort=False)
    }
    lines = draw_curves(ax, study.solvers, curves, form, quantity in STEPPED)
    largest = traces[columns[:1] if form == "none" else columns].max().max() / scale
    top = 104 if unit == "%" else 1.06 * largest if largest > 0 else 1
    right = 1.02 * (traces["time_s"] / units.of(traces)).max() or 1
    ax.set(xlim=(0 if end_s else -0.02, right), xlabel=labelled("Time", units.name))
    ax.set(ylim=(-0.01 * top, top), ylabel=labelled(title_of(quantity), unit))
    ax.locator_params(axis="y", integer=unit == "count")
    if start and is_dated:
        ax.set_xlabel(show_dates(ax.xaxis, start, units.of(traces)[0]))
    remarks = (
        band_remark(form, f"mean of {runs_text(runs)}", "10th to 90th percentile"),
        whose_trace(study, quantity) if (traces["runs"] < traces["solver"].map(runs)).any() else "",
        "each is fully covered until then" * bool(are_stopped and is_all_or_nothing(study, point)),
        _mark_halves(ax, study, traces, curves),
        left_out_of(study, quantity),
        "only demanded time is shown" if is_coverage and measures.has_hours(study.runs) else "",
        "" if end_s else "every run ended or settled at time 0",
        units.remark,
    )
    return finish(ax, study, values_at(study, point), lines, *remarks)
