"""A study's plots. Each policy has one colour, marker and dash throughout."""

import itertools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.wording import energy_unit, power_unit, time_unit
from dsnsim.report import style
from dsnsim.scenario.units import quantity
from dsnsim.study.result import Study
from dsnsim.study.statistics import METRICS, completed, kaplan_meier, mean_interval

_LABELS = {
    "active": "Active sensors (count)",
    "mean_active": "Mean active sensors (count)",
    "living": "Living sensors (count)",
    "qbi": "QBI (index)",
    "bi": "BI (index)",
    "di": "DI (index)",
    "cq": "CQ (sum of 1 − d/r)",
}
_POWERS = {"pc_w": "PC", "mean_pc_w": "Mean PC", "mean_power_w": "Mean power"}
_SHARES = {"covered_share": "Targets with demand met", "availability": "Availability", "satisfied": "Runs satisfied"}
_KEY_UNITS = {
    "m": "range radius width height grid near_targets",
    "s": "round detection_delay wake_delay horizon mean scale repair interval time",
    "J": "battery wake_energy",
    "W": "active idle sleep power",
    "degrees": "fov heading",
    "count": "count standby directions demand",
}
FAILURE_KEY = re.compile(r"failures\.\d+\.(mean|scale|interval)")


def _axis(metric: str, largest: float) -> tuple[str, float]:
    """A label with its unit, and what to divide by."""
    if metric in _POWERS:
        unit, scale = power_unit(largest)
        return f"{_POWERS[metric]} ({unit})", scale
    if metric in _SHARES:
        return f"{_SHARES[metric]} (%)", 0.01
    if metric.endswith("_s"):
        unit, scale = time_unit(largest)
        return f"{metric[:-2].replace('_', ' ').capitalize()} ({unit})", scale
    return _LABELS.get(metric, style.plain(metric)), 1.0


def points_of(study: Study) -> list[dict[str, Any]]:
    return [dict(zip(study.vary, values, strict=True)) for values in itertools.product(*study.vary.values())]


def _at(table: pd.DataFrame, study: Study, point: int) -> pd.DataFrame:
    if not 0 <= point < len(points_of(study)):
        raise InputError(f"The study has no point {point}. They run from 0 to {len(points_of(study)) - 1}.")
    return table[table["point"] == point]


def _legend(ax: Axes, lines: dict[str, Any]) -> Axes:
    if lines:
        style.legend_above(ax, list(lines.values()), list(lines))
    return ax


def ranking(study: Study, ax: Axes | None = None, point: int = 0) -> Axes:
    """Each policy's runs, with their mean and its 95% interval: lifetimes, or for single solves active sensors."""
    ax, metric = style.axes_or_new(ax), METRICS[study.mode]
    rows = _at(study.comparison, study, point).sort_values("mean", ascending=study.mode == "lifetime")
    runs = completed(_at(study.runs, study, point))
    cut_s = rows["restricted_to_s"].max() if study.mode == "lifetime" else np.nan
    label, scale = _axis(metric, np.fmin(runs[metric].max(), cut_s))
    for height, row in enumerate(rows.itertuples()):
        look = style.policy_look(study.solvers, row.solver)
        values = np.fmin(runs.loc[runs["solver"] == row.solver, metric].to_numpy(float), cut_s)[:500] / scale
        scatter = height + 0.5 * (np.arange(len(values)) * 0.618 % 1 - 0.5)
        sns.scatterplot(x=values, y=scatter, ax=ax, color=look.color, alpha=0.3, s=7, linewidth=0)
        ax.plot([row.low / scale, row.high / scale], [height, height], color="black", linewidth=1.2)
        ax.plot(
            row.mean / scale,
            height,
            marker=look.marker,
            color=look.color,
            markeredgecolor="black",
            markeredgewidth=0.5,
            markersize=5.5,
        )
    ax.set_yticks(range(len(rows)), [style.plain(solver, 22) for solver in rows["solver"]])
    cut = "" if np.isnan(cut_s) else f", cut at {cut_s / scale:.3g}"
    ax.set(xlabel=f"{label}{cut}\nruns, mean and 95% interval", ylim=(-0.6, len(rows) - 0.4))
    ax.set_xlim(left=0)
    return ax


def _against(study: Study, ax: Axes, places: dict[int, float], metric: str) -> Axes:
    """`places` gives the x of each point that is drawn."""
    good, lines, curves = completed(study.runs), {}, {}
    is_main = metric == METRICS[study.mode]  # then the comparison has it, with censoring allowed for
    points = sorted(places, key=places.__getitem__)
    for solver in study.solvers:
        if is_main:
            own = study.comparison[study.comparison["solver"] == solver].set_index("point")
            curves[solver] = own.loc[points, ["mean", "low", "high"]].to_numpy(float)
        else:
            own = good[good["solver"] == solver]
            curves[solver] = np.array(
                [mean_interval(own.loc[own["point"] == point, metric].astype(float)) for point in points]
            )
    label, scale = _axis(metric, np.nanmax([0, *np.ravel(list(curves.values()))]))
    for solver, curve in curves.items():
        look, (mean, low, high), x = (
            style.policy_look(study.solvers, solver),
            curve.T / scale,
            [places[point] for point in points],
        )
        ax.fill_between(x, low, high, color=look.color, alpha=0.13, linewidth=0)
        (lines[solver],) = ax.plot(x, mean, **look._asdict(), markersize=3.5, linewidth=1.1)
    restricted = is_main and study.comparison["metric"].str.startswith("restricted").any()
    ax.set_ylabel(f"Restricted mean {label.lower()}" if restricted else label)
    ax.set_ylim(bottom=max(ax.get_ylim()[0], 0))
    return _legend(ax, lines)


def _slice(study: Study, key: str, at: Mapping[str, Any] | None) -> dict[int, Any]:
    """The points where only `key` moves. The other keys stand at `at`, or at their first values."""
    if key not in study.vary:
        raise InputError(f'The study does not vary "{key}". {suggestion(key, study.vary) if study.vary else ""}')
    fixed = {other: values[0] for other, values in study.vary.items()} | dict(at or {})
    return {number: point[key] for number, point in enumerate(points_of(study)) if point == fixed | {key: point[key]}}


def _in_one_unit(values: dict[int, Any], unit: str) -> tuple[dict[int, Any], str]:
    """Values such as "90 min" and "2 d" as numbers, so that the axis is to scale."""
    try:
        numbers = {point: quantity(value, unit) for point, value in values.items()}
    except ValueError:
        return values, unit
    chooser = {"s": time_unit, "J": energy_unit, "W": power_unit}.get(unit)
    unit, scale = chooser(max(numbers.values())) if chooser else (unit, 1)
    return {point: number / scale for point, number in numbers.items()}, unit


def sweep(
    study: Study, key: str, ax: Axes | None = None, metric: str | None = None, at: Mapping[str, Any] | None = None
) -> Axes:
    """A column of `runs`, by default the lifetime, against a varied key, with 95% intervals."""
    ax, values = style.axes_or_new(ax), _slice(study, key, at)
    unit = next((unit for unit, keys in _KEY_UNITS.items() if key.rpartition(".")[2] in keys.split()), None)
    if unit in ("m", "s", "J", "W"):
        values, unit = _in_one_unit(values, unit)
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values.values()):
        places = values
        ax.locator_params(axis="x", nbins=6, integer=all(isinstance(value, int) for value in values.values()))
    else:
        places = {point: place for place, point in enumerate(values)}
        unit = unit if any(isinstance(value, int | float) for value in values.values()) else None
        labels = [style.plain(value, 16) for value in values.values()]
        slanted = len(labels) * max(map(len, labels)) > 36
        ax.set_xticks(range(len(labels)), labels, rotation=30 * slanted, ha="right" if slanted else "center")
    ax.set_xlabel(style.plain(key, 40) + (f" ({unit})" if unit else ""))
    return _against(study, ax, places, metric or METRICS[study.mode])


def failure_rate(study: Study, key: str, ax: Axes | None = None, at: Mapping[str, Any] | None = None) -> Axes:
    """Lifetime against the inverse of a varied time between failures, such as failures.0.mean."""
    ax = style.axes_or_new(ax)
    means = {point: quantity(value, "s") for point, value in _slice(study, key, at).items()}
    unit, scale = time_unit(max(means.values()))
    ax.set_xlabel(f"Failure rate (1/{unit})")
    return _against(study, ax, {point: scale / mean for point, mean in means.items()}, "lifetime_s")


def over_time(study: Study, quantity: str = "pc_w", ax: Axes | None = None, point: int = 0) -> Axes:
    """The mean "pc_w", "covered_share" or "living" of the runs still going, with the 10th to 90th percentile."""
    ax, traces, lines = style.axes_or_new(ax), _at(study.traces, study, point), {}
    if traces.empty:
        return ax
    time_scale = style.time_axis(ax, traces["time_s"].max())
    label, scale = _axis(quantity, traces[f"{quantity}_high"].max())
    for solver, own in traces.groupby("solver", sort=False):
        look, times = style.policy_look(study.solvers, solver), own["time_s"] / time_scale
        ax.fill_between(
            times,
            own[f"{quantity}_low"] / scale,
            own[f"{quantity}_high"] / scale,
            color=look.color,
            alpha=0.13,
            linewidth=0,
        )
        sns.lineplot(
            x=times,
            y=own[quantity] / scale,
            ax=ax,
            color=look.color,
            linestyle=look.linestyle,
            estimator=None,
            linewidth=1.1,
        )
        lines[solver] = ax.lines[-1]
    ax.set(ylabel=label, ylim=(0, 1.06 * traces[f"{quantity}_high"].max() / scale or 1))
    return _legend(ax, lines)


def survival(study: Study, ax: Axes | None = None, point: int = 0) -> Axes:
    """Kaplan–Meier curves of the network's lifetime. Ticks mark censored runs."""
    ax, runs, lines = style.axes_or_new(ax), completed(_at(study.runs, study, point)), {}
    scale = style.time_axis(ax, runs["lifetime_s"].max() if len(runs) else 0)
    for solver, own in runs.groupby("solver", sort=False):
        look, censored = style.policy_look(study.solvers, solver), own["censored"].to_numpy(bool)
        times, share = kaplan_meier(own["lifetime_s"], censored)
        (lines[solver],) = ax.step(
            times / scale, 100 * share, where="post", color=look.color, linestyle=look.linestyle, linewidth=1.1
        )
        cuts = np.unique(own["lifetime_s"][censored])
        ax.plot(
            cuts / scale,
            100 * share[np.searchsorted(times, cuts, side="right") - 1],
            "|",
            color=look.color,
            markeredgewidth=1,
        )
    ax.set(ylabel="Networks still in service (%)", ylim=(0, 104))
    return _legend(ax, lines)
