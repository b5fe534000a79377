"""The plots of `size` and `design`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Wedge
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from dsnsim.core.errors import InputError
from dsnsim.core.wording import count, time_unit
from dsnsim.coverage.geometry import spread_sample
from dsnsim.questions.designing import Design
from dsnsim.questions.sizing import Sizing
from dsnsim.report import map_axes, style
from dsnsim.report.backdrop import draw_backdrop
from dsnsim.report.bands import band_remark
from dsnsim.report.frames import is_excused
from dsnsim.report.gallery import Plot
from dsnsim.report.study_axes import footnote, labelled, with_legend
from dsnsim.report.study_plots import draw_survival

_MOST_MARKERS = 5000
_MOST_NUMBERED = 40
_GUIDE: dict[str, Any] = {"color": "#444444", "linewidth": 0.8, "linestyle": "--"}


def answer_gallery(answer: Sizing | Design) -> Iterator[Plot]:
    size = style.COLUMN_SIZE[0], style.COLUMN_SIZE[1] + 0.3
    if isinstance(answer, Sizing):
        yield Plot("chance", "", f"The chance of meeting the goal, against {answer.key}", partial(chance, answer), size)
        return
    if answer._on_offer and answer._on_offer.setup.site.sensors.placed:  # format 2 kept no site that has no sensor
        yield Plot("additions", "", "The additions, numbered in order of worth", partial(additions, answer), (3.5, 4.2))
    if not (answer.before_s or answer.after_s):  # there is no life to plot
        return
    if len(answer.added):
        yield Plot("spending", "", "Life against money spent", partial(spending, answer), size)
    yield Plot("survival", "", "Survival before and after", partial(before_and_after, answer), size)


def _bars(ax: Axes, x: Any, middle: Any, low: Any, high: Any, **looks: Any) -> Any:
    return ax.errorbar(x, middle, np.clip([middle - low, high - middle], 0, None), elinewidth=0.7, **looks)


def chance(sizing: Sizing, ax: Axes | None = None) -> Axes:
    """The chance of meeting the goal at each value that was tried, and the answer's on fresh seeds."""
    ax, key_range, tried = style.axes_or_new(ax), sizing._key_range, sizing.tried
    figures = (100 * tried[name].to_numpy() for name in ("chance", "chance_low", "chance_high"))
    values, at = tried["value"].map(sizing._shown), sizing._shown[sizing.nearest]
    lines = {"tried": _bars(ax, values, *figures, color=style.BLUE, marker="o", markersize=3, linewidth=0.9)}
    fresh = 100 * np.array([[sizing.chance], [sizing.chance_low], [sizing.chance_high]])
    name = f"{'nearest' if sizing.value is None else 'answer'}: {key_range.text(at)}"
    lines[name] = _bars(ax, [at], *fresh, color=style.VERMILION, marker="D", markersize=4, linestyle="", zorder=4)
    if not sizing.exact:
        lines["asked"] = ax.axhline(100 * sizing._goal.confidence, **_GUIDE)
    if key_range.is_wide:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if key_range.high < 1000 * key_range.low else (1,)))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=key_range.is_whole))
    ax.set(ylabel=f"Chance to {sizing._goal.words} (%)", ylim=(-3, 103))
    remark = "nothing is left to chance" if sizing.exact else "95% intervals; the diamond is from fresh seeds"
    footnote(ax, labelled(style.plain(key_range.label.words, 60), style.plain(key_range.shown_unit)), remark)
    return with_legend(ax, lines)


def additions(design: Design, ax: Axes | None = None) -> Axes:
    """The site, with the additions numbered in order of worth."""
    on_offer, site = design._on_offer, design._on_offer.setup.site
    if not site.sensors.placed:
        raise InputError("The sensors have no positions, so there is no map to draw. Add x and y to their files.")
    ax, (_, scale) = style.axes_or_new(ax), map_axes.length_unit(site)
    legend = draw_backdrop(ax, site)

    def mark(name: str, xy: np.ndarray, size: float, most: int = _MOST_MARKERS, **looks: Any) -> None:
        if len(xy):
            shown = xy[spread_sample(len(xy), most)] / scale
            legend[name] = map_axes.dots(ax, shown, s=min(size, 2000 / len(shown) ** 0.75), **{"linewidths": 0} | looks)

    places = np.unique(site.sensors.xy[on_offer.existing :], axis=0)
    mark("candidate", places, 6, marker="+", color="#bbbbbb", linewidths=0.5)
    mark("existing", site.sensors.xy[: on_offer.existing], 9, color="#555555", zorder=3)
    if site.targets.placed:
        blocking = np.isin(site.targets.ids, design.blocking_targets)
        excused = is_excused(site.targets)
        if site.targets.grid_shape is None:
            mark("target", site.targets.xy[~blocking & ~excused], 26, marker="^", color=style.GREEN, zorder=4)
        unseen = on_offer.only_excused(tuple(design._units))[on_offer.setup.coverage.target_of]
        looks: dict[str, Any] = {"marker": "^", "edgecolor": "#c9a54e", "linewidths": 0.7, "zorder": 4}
        mark("excused", site.targets.xy[excused & unseen], 26, facecolor="white", **looks)
        mark("excused, now seen", site.targets.xy[excused & ~unseen], 26, facecolor="#c9a54e", **looks)
        mark("in the way", site.targets.xy[blocking], 30, len(blocking), marker="v", color=style.VERMILION, zorder=4)
    if site.stations is not None:
        legend["base"] = map_axes.dots(
            ax, site.stations / scale, s=55, marker="*", color="black", linewidths=0, zorder=6
        )
    legend |= _draw_added(ax, design, scale)
    map_axes.frame_map(ax, site)
    return with_legend(ax, legend)


def _draw_added(ax: Axes, design: Design, scale: float) -> dict[str, Any]:
    setup, sensors, legend = design._on_offer.setup, design._on_offer.setup.site.sensors, {}
    xy, rows = design.added[["x", "y"]].to_numpy(float) / scale, design._on_offer.unit_sensor[design._units]
    span = float(np.ptp(map_axes.extent(setup.site), axis=0).max()) / scale
    is_in_the_open = setup.settings.has_sight and setup.site.landscape is None and not setup.settings.has_cameras
    devices = design.added["device"].fillna("added").to_numpy(object)
    for number, device in enumerate(dict.fromkeys(devices)):
        looks: dict[str, Any] = {
            "marker": "osDP"[number % 4],
            "color": (style.BLUE, style.PINK, style.ORANGE, style.SKY)[number % 4],
        }
        map_axes.dots(ax, xy[devices == device], s=20, edgecolors="white", linewidths=0.4, zorder=7, **looks)
        legend[device] = Line2D([], [], markersize=4, linestyle="", **looks)
    for rank, (place, sensor, heading) in enumerate(zip(xy, rows, design.added["heading"], strict=True), 1):
        reach, half_deg = sensors.range_m[sensor] / scale, sensors.fov_deg[sensor] / 2
        if not is_in_the_open:  # a whole view would be drawn through walls and hills, or past a camera's picture
            reach = min(reach, 0.04 * span) if heading == heading else 0.0
        if reach > 0:
            edges = (90 - heading - half_deg, 90 - heading + half_deg) if heading == heading else (0, 360)
            ax.add_patch(
                Wedge(place, reach, *edges, color=style.BLUE, alpha=0.08 if is_in_the_open else 0.4, linewidth=0)
            )
        if rank <= _MOST_NUMBERED:
            looks = {
                "fontsize": 7,
                "fontweight": "bold",
                "path_effects": [withStroke(linewidth=1.5, foreground="white")],
            }
            ax.annotate(str(rank), place, xytext=(3, 3), textcoords="offset points", zorder=8, **looks)
    return legend


def spending(design: Design, ax: Axes | None = None) -> Axes:
    """The mean time in service as the additions are bought, the worthiest first."""
    ax, steps, goal_s = style.axes_or_new(ax), design.spending, design._goal and design._goal.time_s
    finite = steps[np.isfinite(steps["life_s"])]
    top_s = max(np.nan_to_num(finite["life_high_s"].max()), design.ceiling_s or 0, goal_s or 0) or 1
    unit, scale = time_unit(top_s)
    figures = (finite[name].to_numpy() / scale for name in ("life_s", "life_low_s", "life_high_s"))
    lines = {
        "simulated": _bars(ax, finite["cost"], *figures, color=style.BLUE, marker="o", markersize=3.5, linewidth=1)
    }
    if len(endless := steps["cost"].drop(finite.index)):
        (lines["endless"],) = ax.plot(endless, [1.05 * top_s / scale] * len(endless), "^", color=style.BLUE)
    if design.ceiling_s is not None:
        lines["ceiling"] = ax.axhline(design.ceiling_s / scale, **_GUIDE)
    if goal_s:
        lines["goal"] = ax.axhline(goal_s / scale, color=style.GREEN, linewidth=0.8, linestyle=":")
    ax.set(ylabel=f"{'Time' if design.exact else 'Mean time'} in service ({unit})", ylim=(0, 1.1 * top_s / scale))
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=bool((steps["cost"] % 1 == 0).all())))
    is_cut = design._lives["after_censored"].any()
    footnote(
        ax,
        "Cost of the additions, the worthiest first",
        "" if design.exact else "fresh seeds, with 95% intervals",
        "runs that were cut count as far as they went" * bool(is_cut),
    )
    return with_legend(ax, lines)


def before_and_after(design: Design, ax: Axes | None = None) -> Axes:
    """The share of the fresh runs that serve for at least each time."""
    ax, lives, goal_s = style.axes_or_new(ax), design._lives, design._goal and design._goal.time_s
    lives_s = lives[["before_s", "after_s"]].to_numpy()
    end_s = max(lives_s[np.isfinite(lives_s)].max(initial=0.0) * (1.3 if np.isinf(lives_s).any() else 1), goal_s or 0)
    (unit, scale), form = time_unit(end_s), "none" if design.exact else "shaded"
    names = ["before", "after"][: 1 + bool(len(design.added))]
    each = {
        name: (lives[f"{name}_s"].to_numpy(float) / scale, lives[f"{name}_censored"].to_numpy(bool)) for name in names
    }
    lines = draw_survival(ax, ["after", "before"], each, 1.02 * end_s / scale or 1, form)
    if goal_s:
        lines["goal"] = ax.axvline(goal_s / scale, color=style.GREEN, linewidth=0.8, linestyle=":")
    ax.set_ylabel("Networks still in service (%)")
    seeds = band_remark(form, count(len(lives), "fresh seed"), "pointwise 95% interval")
    cuts = "ticks mark censored runs" * any(
        (censored & np.isfinite(values)).any() for values, censored in each.values()
    )
    footnote(ax, f"Time in service ({unit})", "nothing is left to chance" if design.exact else seeds, cuts)
    return with_legend(ax, lines)
