"""A run's quantities over time."""

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from dsnsim.core.wording import energy_unit, power_unit
from dsnsim.report import style
from dsnsim.results.result import Result


def _draw(
    result: Result, ax: Axes | None, series: dict[str, tuple[pd.Series, str]], label: str, steps: bool = True
) -> Axes:
    ax = style.axes_or_new(ax)
    times, first = result.trace["time_s"] / style.time_axis(ax, result.end_s), len(ax.lines)
    single = {"marker": "o", "clip_on": False} if len(times) == 1 else {}
    for (values, colour), dashes in zip(series.values(), ("-", "--", ":", "-."), strict=False):
        drawstyle = "steps-post" if steps else "default"
        sns.lineplot(
            x=times,
            y=values,
            ax=ax,
            color=colour,
            linestyle=dashes,
            drawstyle=drawstyle,
            estimator=None,
            sort=False,
            linewidth=1,
            **single,
        )
    ax.set_ylabel(label)
    ax.set_ylim(0, 1.06 * max(values.max() for values, _ in series.values()) or 1)
    if len(series) > 1:
        style.legend_above(ax, ax.lines[first:], list(series))
    if single:
        ax.set_title("The run ended at 0 s", y=0.5)
    return ax


def power(result: Result, ax: Axes | None = None) -> Axes:
    """PC over time, and the total power where the radio or self-discharge adds to it."""
    trace = result.trace
    unit, scale = power_unit(trace["power_w"].max())
    series = {"PC": (trace["pc_w"] / scale, style.BLUE)}
    if (trace["power_w"] > trace["pc_w"] * 1.005).any():
        series["total"] = (trace["power_w"] / scale, style.VERMILION)
    return _draw(result, ax, series, f"Power consumption{', PC' if len(series) == 1 else ''} ({unit})")


def states(result: Result, ax: Axes | None = None) -> Axes:
    """How many sensors are in each state over time."""
    colours = {"active": style.BLUE, "idle": style.ORANGE, "sleep": style.GREY, "dead": style.VERMILION}
    ax = _draw(result, ax, {name: (result.trace[name], colour) for name, colour in colours.items()}, "Sensors (count)")
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    return ax


def coverage(result: Result, ax: Axes | None = None) -> Axes:
    """The share of targets with their demand met, against the share required."""
    met = 100 * result.trace["covered_share"]
    required = pd.Series(100 * result.scenario.settings.stop.coverage, met.index)
    ax = _draw(
        result, ax, {"met": (met, style.GREEN), "required": (required, "#444444")}, "Targets with demand met (%)"
    )
    ax.set_ylim(0, 106)
    return ax


def energy(result: Result, ax: Axes | None = None) -> Axes:
    """The energy left in all batteries, failed sensors' included."""
    left = result.trace["energy_left_j"]
    unit, scale = energy_unit(left.max())
    return _draw(result, ax, {"left": (left / scale, style.BLUE)}, f"Energy left ({unit})", steps=False)
