"""Who dies when, and of what."""

import itertools
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from dsnsim.core.wording import time_unit
from dsnsim.report import map_axes, style
from dsnsim.report.backdrop import draw_backdrop
from dsnsim.report.time_axes import TimeAxis, axis_form, rounds_unit, show_dates
from dsnsim.results.result import Result, site_of

_FAILURE_MARKERS = "XD^vP<>"  # as many as there are kinds of failure
_COLOURS = "viridis"


def has_death_map(result: Result) -> bool:
    return site_of(result).sensors.placed and bool(result.sensor_summary["death_s"].notna().any())


def deaths(result: Result, ax: Axes | None = None, *, axis: TimeAxis = "auto") -> Axes:
    """Each sensor's first death, with its time as a colour and its cause as a shape."""
    site, table = map_axes.placed_site(result), result.sensor_summary
    ax, xy, size = style.axes_or_new(ax), site.sensors.xy / map_axes.length_unit(site)[1], map_axes.marker_size(site)
    death_s, cause = table["death_s"].to_numpy(float), table["death_cause"].fillna("").to_numpy(object)
    settings = result.scenario.settings
    form = axis_form(axis, settings.start, result.end_s)
    unit, scale = rounds_unit(settings.policy.round) if form == "rounds" else time_unit(result.end_s)
    norm = Normalize(0, result.end_s / scale or 1)
    failures = zip(sorted(set(cause) - {"", "depleted"}), itertools.cycle(_FAILURE_MARKERS))
    legend: dict[str, Any] = {}
    for name, marker in (("depleted", "o"), *failures):
        if (own := cause == name).any():
            looks = {"cmap": _COLOURS, "norm": norm, "edgecolors": "#333333", "linewidths": min(0.3, size / 30)}
            map_axes.dots(ax, xy[own], c=death_s[own] / scale, s=1.5 * size, marker=marker, zorder=4, **looks)
            words = "ran out" if name == "depleted" else f"failed: {name}"
            legend[words] = Line2D([], [], marker=marker, color="#555555", markersize=5, linestyle="")
    if (survived := cause == "").any():
        map_axes.dots(ax, xy[survived], s=0.5 * size, facecolor="none", edgecolor=style.GREY, linewidths=0.6)
        legend["survived"] = Line2D([], [], marker="o", color=style.GREY, fillstyle="none", markersize=3, linestyle="")
    legend |= draw_backdrop(ax, site) | map_axes.mark_mains_and_stations(ax, site, size)
    map_axes.frame_map(ax, site)
    if not survived.all():
        is_first = settings.maintenance is not None or result.summary.get("recharges")
        which = "first death" if is_first else "death"
        bar = ax.figure.colorbar(
            ScalarMappable(norm, _COLOURS), ax=ax, location="bottom", aspect=30, label=f"Time of {which} ({unit})"
        )
        if settings.start and form == "dates":
            bar.set_label(show_dates(bar.ax.xaxis, settings.start, scale, f"Local time of {which}"))
    style.legend_above(ax, list(legend.values()), list(legend))
    return ax
