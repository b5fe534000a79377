"""The plots of one point of a study. Each policy has one colour, marker and dash throughout."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError, suggestion
from dsnsim.report import style
from dsnsim.report.study_axes import at_point, footnote, labelled, left_out_of, span_of, title_of, unit_for, with_legend
from dsnsim.study import measures
from dsnsim.study.curves import CURVES, STEPPED
from dsnsim.study.findings import measure_of, methods_of, ranked, rules_of
from dsnsim.study.prose import horizon_text
from dsnsim.study.result import Study
from dsnsim.study.statistics import SIGNIFICANT, kaplan_meier
from dsnsim.study.traces import MOST_TRACED_RUNS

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


def _unit(study: Study) -> tuple[str, float]:
    """The table's, at every point."""
    return unit_for(measure_of(study).column, study.comparison["mean"].max())


def _dots(ax: Axes, values: Floats, height: int, colour: str, marker: Any = "o") -> None:
    values = values[:_MOST_DOTS]
    heights = height + 0.5 * ((0.5 + np.arange(len(values)) * _GOLDEN) % 1 - 0.5)
    ax.scatter(values, heights, color=colour, marker=marker, alpha=0.35, s=7 if marker == "o" else 14, linewidth=0)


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
    ax.set_yticks(range(len(solvers)), [style.plain(solver, 22) for solver in solvers])
    ax.set_ylim(-0.6, max(len(solvers), 1) - 0.4)
    ax.locator_params(axis="x", nbins=6)


def ranking(study: Study, ax: Axes | None = None, point: int = 0) -> Axes:
    """Each policy's runs by the study's metric, with their mean and its 95% interval. The best is on top."""
    ax, measure = style.axes_or_new(ax), measure_of(study)
    rows, observed = at_point(ranked(study), study, point)[::-1], _observed(study, point)
    horizon_s = _horizon_s(study, rows)
    values = np.fmin(observed["value"], horizon_s)
    goes_on = observed["censored"] | (observed["value"] > horizon_s)
    unit, scale = _unit(study)
    for height, row in enumerate(rows.itertuples()):
        look, own = style.policy_look(study.solvers, row.solver), observed["solver"] == row.solver
        for marker, chosen in (("o", own & ~goes_on), (">", own & goes_on)):
            _dots(ax, values[chosen].to_numpy() / scale, height, look.color, marker)
        _estimate(ax, np.array([row.mean, row.low, row.high]) / scale, height, look)
    _name_rows(ax, rows["solver"])
    restricted = "" if math.isnan(horizon_s) else f"restricted to {horizon_text(horizon_s, (unit, scale))}; ▸ goes on"
    footnote(
        ax, labelled(measure.title, unit), "runs, mean and 95% interval", restricted, span_of(rows, measure.column)
    )
    right = 1.04 * np.nanmax([0, values.max(), rows["high"].replace(math.inf, 0).max()]) / scale or 1
    ax.set_xlim(-0.02 * right, right)  # so that runs at 0 show
    return ax


def differences(study: Study, ax: Axes | None = None, point: int = 0) -> Axes:
    """Each policy minus the baseline, replication by replication, with the mean and its 95% interval."""
    if len(study.solvers) < 2:
        raise InputError("The study has one solver, so there are no differences to plot. Compare two or more.")
    ax, measure, rows = style.axes_or_new(ax), measure_of(study), at_point(ranked(study), study, point)[::-1]
    horizon_s, observed = _horizon_s(study, rows), _observed(study, point)
    rows = rows[rows["solver"] != study.baseline]
    is_unknown = measures.is_unknown(observed)
    known = observed.assign(value=np.fmin(observed["value"], horizon_s).mask(is_unknown))
    values = known.pivot(index="replication", columns="solver", values="value").reindex(columns=study.solvers)
    pairs = values.sub(values[study.baseline], axis=0)
    unit, scale = _unit(study)
    ax.axvline(0, color="#555555", linewidth=0.8)
    for height, row in enumerate(rows.itertuples()):
        look, figures = style.policy_look(study.solvers, row.solver), (row.difference_low, row.difference_high)
        _dots(ax, pairs[row.solver].dropna().to_numpy() / scale, height, look.color)
        _estimate(ax, np.array([row.difference, *figures]) / scale, height, look, row.p_adjusted < SIGNIFICANT)
    _name_rows(ax, rows["solver"])
    footnote(
        ax,
        labelled(
            f"{measure.title}\nminus that of {style.plain(study.baseline, 22)}", "points" if unit == "%" else unit
        ),
        "pairs, mean and 95% interval",
        f"filled where adjusted p < {SIGNIFICANT}",
        "dotted: too few pairs for an interval" if np.isinf(rows["difference_low"]).any() else "",
        "" if math.isnan(horizon_s) else f"restricted to {horizon_text(horizon_s, (unit, scale))}",
        "censored pairs have no dot" if is_unknown.any() else "",
    )
    return ax


def over_time(study: Study, quantity: str = "pc_w", ax: Axes | None = None, point: int = 0) -> Axes:
    """The mean of a column of `traces`, such as "power_w", "covered_share" or "living_energy_j", with a band.

    The band runs from the 10th to the 90th percentile.
    A run that has ended keeps its last value, but a lost network counts as uncovered.
    """
    if quantity not in CURVES or (len(study.traces) and not has_curve(study, quantity) and quantity not in CURVES[:3]):
        known = [curve for curve in CURVES if has_curve(study, curve)] or CURVES
        raise InputError(f'This study has no "{quantity}" over time. {suggestion(quantity, known)}')
    ax, traces, lines = style.axes_or_new(ax), at_point(study.traces, study, point), {}
    if traces.empty:
        return ax
    end_s, largest = traces["time_s"].max(), traces[[quantity, f"{quantity}_high"]].max().max()
    time_scale, (unit, scale) = style.time_axis(ax, end_s), unit_for(quantity, largest)
    is_marked = False
    for solver, own in traces.groupby("solver", sort=False):
        look, times = style.policy_look(study.solvers, solver), own["time_s"] / time_scale
        mean, low, high = (own[quantity + part] / scale for part in ("", "_low", "_high"))
        step: Any = "post" if quantity in STEPPED else None
        ax.fill_between(
            times, low, high, step=step, color=look.color, alpha=style.band_alpha(study.solvers), linewidth=0
        )
        (lines[solver],) = ax.plot(
            times,
            mean,
            drawstyle="steps-post" if step else "default",
            color=look.color,
            linestyle=look.linestyle,
            linewidth=1.1,
        )
        if mean.count() == 1:  # runs of no length
            lines[solver].set(marker=look.marker, clip_on=False)
        elif (halved := (2 * own["runs"] <= own["runs"].max()) & (own["runs"] > 0) & mean.notna()).any():
            first, is_marked = halved.idxmax(), True
            ax.scatter(times[first], mean[first], s=16, color="white", edgecolor=look.color, zorder=3)
    is_thinned = study.comparison["runs"].max() > MOST_TRACED_RUNS
    top = 104 if unit == "%" else 1.06 * largest / scale if largest > 0 else 1
    ax.locator_params(axis="y", integer=quantity == "living")
    ax.set(ylabel=labelled(title_of(quantity), unit), ylim=(-0.01 * top, top))
    footnote(
        ax,
        ax.get_xlabel(),
        "mean, and 10th to 90th percentile" + (f" of {MOST_TRACED_RUNS:,} runs" if is_thinned else ""),
        whose_trace(study, quantity),
        "○ half of the runs have ended" if is_marked else "",
        left_out_of(study, quantity),
        "only demanded time is shown" if quantity == "covered_share" and measures.has_hours(study.runs) else "",
        "" if end_s else "every run ended or settled at time 0",
    )
    return with_legend(ax, lines)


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


def survival(study: Study, ax: Axes | None = None, point: int = 0) -> Axes:
    """Kaplan–Meier curves of the study's metric: the share of runs that exceed each value. Ticks mark censored runs."""
    ax, measure, lines = style.axes_or_new(ax), measure_of(study), {}
    observed = _observed(study, point)
    is_endless = np.isinf(observed["value"])
    ends = [0, observed["value"][~is_endless].max(), observed["horizon_s"][is_endless].max()]
    end = 1.0 if study.metric == "availability" else np.nanmax(ends)
    unit, scale = _unit(study)
    for solver, own in observed.groupby("solver", sort=False):
        look, (times, share) = style.policy_look(study.solvers, solver), kaplan_meier(own["value"], own["censored"])
        if np.isinf(own["value"]).any():
            times, share = np.append(times, 1.02 * end), np.append(share, share[-1])
        (lines[solver],) = ax.step(
            times / scale, 100 * share, where="post", color=look.color, linestyle=look.linestyle, linewidth=1.1
        )
        cuts = np.unique(own["value"][own["censored"]])
        heights = 100 * share[np.searchsorted(times, cuts, side="right") - 1]
        ax.plot(cuts / scale, heights, "|", color=look.color, markeredgewidth=1)
    ax.set(ylabel=f"{measure.surviving} (%)", ylim=(0, 104), xlim=(0, 1.02 * end / scale or 1))
    footnote(
        ax,
        labelled(measure.title if study.metric in ("covered", "availability", "delivered", "active") else "Time", unit),
        "ticks mark censored runs" if observed["censored"].any() else "",
        "a curve that reaches the edge never falls again" if is_endless.any() else "",
        "" if observed["value"].any() or observed.empty else "no run ever met the requirement",
    )
    return with_legend(ax, lines)
