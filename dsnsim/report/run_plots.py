"""A run's quantities over time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from dsnsim.core.errors import InputError
from dsnsim.core.units import DAY_S
from dsnsim.core.wording import data_unit, energy_unit, power_unit
from dsnsim.report import style
from dsnsim.report.series import (
    draws_more_than_pc,
    energy_left,
    met_title,
    recharge_times,
    undemanded_spans,
    visit_times,
)
from dsnsim.report.time_axes import TimeAxis, time_axis
from dsnsim.results.measures import delivered_bits
from dsnsim.results.result import Result
from dsnsim.study.step_means import means_between

_MOST_PAUSES = 60  # more than this cannot be told apart in a column's width
_DENSE_FROM = 1000  # steps, which a line of the usual width would merge
_Series = Mapping[str, tuple[ArrayLike, str]]  # values and a colour, by name


def _mark_calendar(result: Result, ax: Axes, scale: float) -> dict[str, Any]:
    """Visits, recharges, and the time in which nothing is demanded. Returns their entries in the legend."""
    legend: dict[str, Any] = {}
    across = ax.get_xaxis_transform()
    if 0 < len(spans := undemanded_spans(result) / scale) <= _MOST_PAUSES:
        bars = [(start, end - start) for start, end in spans]
        legend["off hours"] = ax.broken_barh(bars, (0, 1), transform=across, color="#ececec", linewidth=0, zorder=0)
    if len(visits := visit_times(result) / scale):
        looks: dict[str, Any] = {"marker": "v", "markersize": 3.5, "color": style.PINK, "linestyle": ""}
        (legend["visit"],) = ax.plot(visits, np.ones(len(visits)), transform=across, clip_on=False, zorder=3, **looks)
    if len(recharges := recharge_times(result) / scale):
        looks = {"marker": "|", "markersize": 4, "markeredgewidth": 0.5, "color": style.PINK, "linestyle": ""}
        (legend["recharge"],) = ax.plot(recharges, np.ones(len(recharges)), transform=across, clip_on=False, **looks)
    return legend


def _draw(
    result: Result, ax: Axes | None, axis: TimeAxis, times_s: ArrayLike, series: _Series, label: str, steps: bool = True
) -> Axes:
    """A missing value breaks its line."""
    ax, settings = style.axes_or_new(ax, style.CHART_SIZE), result.scenario.settings
    scale = time_axis(ax, result.end_s, axis, settings.start, settings.policy.round)
    times = np.asarray(times_s) / scale
    looks: dict[str, Any] = {"drawstyle": "steps-post" if steps else "default"}
    jumps = max(np.count_nonzero(abs(np.diff(values)) > 0) for values, _ in series.values()) if steps else 0
    looks["linewidth"] = 0.5 if jumps > _DENSE_FROM else 1
    if len(times) == 1:
        looks |= {"marker": "o", "clip_on": False}
        ax.set_title("The run ended at 0 s", y=0.5)
    legend: dict[str, Any] = {}
    for (name, (values, colour)), dashes in zip(series.items(), ("-", "--", ":", "-."), strict=False):
        (legend[name],) = ax.plot(times, values, color=colour, linestyle=dashes, **looks)
    ax.set_ylabel(label)
    top = 1.06 * max(np.nan_to_num(values).max() for values, _ in series.values()) or 1
    ax.set_ylim(-0.02 * top, top)  # so that a line at 0 shows
    legend = (legend if len(series) > 1 else {}) | _mark_calendar(result, ax, scale)
    if legend:
        style.make_room(ax, style.legend_above(ax, list(legend.values()), list(legend)))
    return ax


def _draw_by_day_if_dense(result: Result, ax: Axes | None, axis: TimeAxis, series: _Series, label: str) -> Axes:
    """The daily swing of months of working hours would be solid ink."""
    times_s = result.trace["time_s"].to_numpy()
    if len(undemanded_spans(result)) <= _MOST_PAUSES:
        return _draw(result, ax, axis, times_s, series, label)
    days_s = np.append(np.arange(0, result.end_s, DAY_S), result.end_s)
    means = {}
    for name, (values, colour) in series.items():
        daily = means_between(times_s, np.asarray(values, float), days_s)[:-1]
        means[name] = np.append(daily, daily[-1]), colour
    ax = _draw(result, ax, axis, days_s, means, label)
    ax.set_xlabel(f"{ax.get_xlabel()}; daily means")
    return ax


def power(result: Result, ax: Axes | None = None, *, axis: TimeAxis = "auto") -> Axes:
    """The whole draw over time, and PC beside it where the radio or self-discharge makes them differ."""
    trace = result.trace
    unit, scale = power_unit(trace["power_w"].max())
    if not draws_more_than_pc(result):
        series, label = {"PC": (trace["pc_w"] / scale, style.BLUE)}, "Power consumption, PC"
    else:
        series, label = {"total": (trace["power_w"] / scale, style.VERMILION)}, "Total power"
        if trace["pc_w"].any():
            series, label = {"PC": (trace["pc_w"] / scale, style.BLUE), **series}, "Power consumption"
    return _draw_by_day_if_dense(result, ax, axis, series, f"{label} ({unit})")


def states(result: Result, ax: Axes | None = None, *, axis: TimeAxis = "auto") -> Axes:
    """How many sensors are in each state over time."""
    colours = {"active": style.BLUE, "idle": style.ORANGE, "sleep": "#555555", "dead": style.VERMILION}
    series = {name: (result.trace[name], colour) for name, colour in colours.items()}
    if result.events["kind"].isin(("recovered", "battery_replaced", "sensor_replaced")).any():  # not all are for good
        series["down"] = series.pop("dead")
    ax = _draw_by_day_if_dense(result, ax, axis, series, "Sensors (count)")
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    return ax


def coverage(result: Result, ax: Axes | None = None, *, axis: TimeAxis = "auto") -> Axes:
    """The share of targets with their demand met, against the share required."""
    met = 100 * result.trace["covered_share"]
    required = np.full(len(met), 100 * result.scenario.settings.stop.coverage)
    ax = _draw(
        result,
        ax,
        axis,
        result.trace["time_s"],
        {"met": (met, style.GREEN), "required": (required, "#444444")},
        f"{met_title(result)} (%)",
    )
    ax.set_ylim(-2, 106)
    return ax


def energy(result: Result, ax: Axes | None = None, *, axis: TimeAxis = "auto") -> Axes:
    """The energy left in living sensors' batteries, and that stranded in failed ones."""
    times_s, living_j, stranded_j = energy_left(result)
    unit, scale = energy_unit(max(living_j.max(), stranded_j.max()))
    series = {"in living sensors": (living_j / scale, style.BLUE)}
    if stranded_j.any():
        series["stranded in failed ones"] = stranded_j / scale, style.VERMILION
    return _draw(result, ax, axis, times_s, series, f"Energy left ({unit})", steps=False)


def delivered(result: Result, ax: Axes | None = None, *, axis: TimeAxis = "auto") -> Axes:
    """The data that the sensors have sensed while they had a route."""
    if (bits := delivered_bits(result.trace, result.scenario.settings)) is None:
        raise InputError("The run has no record of its data. Add [radio] to the scenario, and run it again.")
    unit, scale = data_unit(bits[-1])
    series = {"delivered": (bits / scale, style.BLUE)}
    return _draw(result, ax, axis, result.trace["time_s"], series, f"Data delivered ({unit})", steps=False)
