"""The plots of `critical`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.wording import duration, time_unit
from dsnsim.coverage.geometry import spread_sample
from dsnsim.criticality.answer import Criticality
from dsnsim.criticality.prose import lost_title, stations_that_matter, that_matter
from dsnsim.report import map_axes, style
from dsnsim.report.backdrop import draw_backdrop
from dsnsim.report.gallery import Plot
from dsnsim.report.study_axes import footnote, with_legend

_MOST_BARS = 25
_MOST_NAMED = 12
_MOST_MARKERS = 5000
_MAP_POINTS = 180  # about the length of the map's longer side
_LABEL: dict[str, Any] = {"fontsize": 6, "path_effects": [withStroke(linewidth=1.5, foreground="white")]}
_HARM = ListedColormap(colormaps["YlOrRd"](np.linspace(0.2, 0.95, 64)))


def critical_gallery(answer: Criticality) -> Iterator[Plot]:
    if answer._site.sensors.placed:
        width, height = np.ptp(map_axes.map_box(answer._site), axis=0)
        size = (3.5, 1.75 + 2.85 * float(np.clip(height / width, 0.3, 1)))
        yield Plot("critical-map", "", "Where a failure does most harm", partial(critical_map, answer), size)
    if bars := len(_ranked(answer)):
        yield Plot(
            "losses", "", "The failures that matter, worst first", partial(losses, answer), (3.5, 1.5 + 0.125 * bars)
        )


def _harm(answer: Criticality, table: pd.DataFrame) -> tuple[Floats, str, float | None]:
    """The loss of lifetime where it is known; otherwise the targets lost. With its label, and its unit in seconds."""
    if answer.best_s:
        unit, scale = time_unit(answer.best_s)
        return table["loss_s"].fillna(0.0).to_numpy() / scale, f"Lifetime lost ({unit})", scale
    if (
        answer.endless
        and len(lives_s := answer.sensors["left_s"][np.isfinite(answer.sensors["left_s"])])
        and lives_s.any()
    ):
        unit, scale = time_unit(lives_s.max())
        return table["left_s"].replace(np.inf, np.nan).fillna(0.0).to_numpy() / scale, f"Lifetime left ({unit})", None
    return table["targets_lost"].map(len).to_numpy(float), lost_title(answer), None


def _ranked(answer: Criticality) -> pd.DataFrame:
    stations = stations_that_matter(answer)
    return pd.DataFrame([*stations, *that_matter(answer, answer.sensors)][:_MOST_BARS], columns=answer.stations.columns)


def losses(answer: Criticality, ax: Axes | None = None) -> Axes:
    """The failures that matter, worst first, each with what is proved of its loss."""
    ax, rows = style.axes_or_new(ax), _ranked(answer)
    if rows.empty:
        raise InputError("No one sensor's failure costs anything, so there is nothing to rank.")
    (harm, label, scale), places = _harm(answer, rows), np.arange(len(rows))
    legend: dict[str, Any] = {}
    is_fatal, is_open = rows["ends_coverage"].to_numpy(bool), ~rows["exact"].to_numpy(bool) & (scale is not None)
    kinds = {
        "ends coverage": (is_fatal, style.VERMILION),
        "proved" if scale else "leaves a cover": (~is_fatal & ~is_open, style.BLUE),
        "estimate": (~is_fatal & is_open, style.SKY),
    }
    for name, (members, colour) in kinds.items():
        if members.any():
            ax.barh(places[members], harm[members], height=0.72, color=colour, linewidth=0)
            legend[name] = Patch(color=colour)
    right = 1.35 * harm.max() or 1.0
    if scale and (is_open := is_open & ~is_fatal).any():
        low, high = (rows[name].to_numpy(float)[is_open] / scale for name in ("loss_low_s", "loss_high_s"))
        ax.hlines(places[is_open], low, high.clip(max=2 * right), color="black", linewidth=0.7)
        legend["proved range"] = Line2D([], [], color="black", linewidth=0.7)
    if label != lost_title(answer):
        for place, length, lost in zip(places, harm, rows["targets_lost"], strict=True):
            text = f"blinds {len(lost):,}" * bool(lost) or "nothing" * (not length)
            ax.annotate(text, (length, place), xytext=(3, 0), textcoords="offset points", va="center", **_LABEL)
    ax.set_yticks(places, [style.plain(name, 18) for name in rows["id"]])
    ax.set(ylim=(len(rows) - 0.4, -0.6), xlim=(0, right))
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=label == lost_title(answer)))
    ax.grid(False, axis="y")
    total = len(that_matter(answer, answer.sensors))
    shown = int(rows["x"].isna().sum())
    best = f"of a best schedule of {duration(answer.best_s)}" if scale else ""
    footnote(ax, label, best, f"the worst {shown} sensors of {total:,} that matter" * (total > shown))
    return with_legend(ax, legend)


def critical_map(answer: Criticality, ax: Axes | None = None) -> Axes:
    """The site, with each sensor coloured by the harm of its failure, and the fewest that end coverage ringed."""
    site = answer._site
    if not site.sensors.placed:
        raise InputError("The sensors have no positions, so there is no map to draw. Add x and y to sensors.file.")
    ax, (_, scale), size = style.axes_or_new(ax), map_axes.length_unit(site), map_axes.marker_size(site)
    legend, rows = (
        draw_backdrop(ax, site),
        pd.DataFrame(that_matter(answer, answer.sensors), columns=answer.sensors.columns),
    )

    def places_of(names: Any) -> Floats:
        return site.sensors.xy[[site.sensors.index_of[name] for name in names]] / scale

    def mark(name: str, xy: Floats, area: float, marker: str, **looks: Any) -> None:
        if len(xy):
            map_axes.dots(ax, xy[spread_sample(len(xy), _MOST_MARKERS)], s=area, marker=marker, **looks)
            legend[name] = map_axes.dots(ax, xy[:0], s=18, marker=marker, **looks)

    others = answer.sensors["id"][~answer.sensors["id"].isin(rows["id"])]
    mark("other sensor", places_of(others), size / 2, "o", color="#b5b5b5", linewidths=0, zorder=3)
    dead = sorted(set(site.sensors.ids) - set(answer.sensors["id"]))
    mark("dead already", places_of(dead), size, "x", color="#777777", linewidths=0.6, zorder=3)
    if answer._scenario.settings.purpose.has_targets and site.targets.placed and site.targets.grid_shape is None:
        area = min(22.0, map_axes.marker_size(site, len(site.targets)))
        mark("target", site.targets.xy / scale, area, "^", color=style.GREEN, linewidths=0, zorder=4)
    large = float(np.clip(map_axes.marker_size(site, len(rows) or 1), size, 2.5 * size + 6))
    is_fatal = rows["ends_coverage"].to_numpy(bool) & answer._scenario.settings.purpose.has_targets
    if len(lesser := rows[~is_fatal][::-1]):  # the worst on top
        harm, label, _ = _harm(answer, lesser)
        looks: dict[str, Any] = {
            "cmap": _HARM.reversed() if "left" in label else _HARM,
            "norm": Normalize(0, harm.max() or 1),
        }
        dots = map_axes.dots(
            ax, places_of(lesser["id"]), s=large, c=harm, edgecolors="black", linewidths=0.3, zorder=5, **looks
        )
        ax.figure.colorbar(dots, ax=ax, location="bottom", aspect=35, shrink=0.8, pad=0.02, label=label)
    fatal = places_of(rows["id"][is_fatal])
    mark("ends coverage", fatal, 1.4 * large, "X", color="black", edgecolors="white", linewidths=0.3, zorder=6)
    if len(answer.cut) > 1:
        name = f"these {len(answer.cut):,} end coverage"
        mark(
            name,
            places_of(answer.cut),
            3.2 * large,
            "o",
            facecolor="none",
            edgecolor=style.BLUE,
            linewidths=0.8,
            zorder=6,
        )
    legend |= map_axes.mark_mains_and_stations(ax, site, size)
    named = [*zip(rows["id"][:_MOST_NAMED], places_of(rows["id"][:_MOST_NAMED]), strict=True)]
    if len(answer.stations) > 1:
        named = [*zip(answer.stations["id"], answer.stations[["x", "y"]].to_numpy() / scale, strict=True)][
            :_MOST_NAMED
        ] + named
    _name_places(ax, named, np.array(map_axes.map_box(site)) / scale)
    map_axes.frame_map(ax, site)
    return with_legend(ax, legend)


def _name_places(ax: Axes, named: list[tuple[str, Floats]], box: Floats) -> None:
    """Each name points to the middle of the map. It goes below if above is taken, and is left out if both are."""
    taken: list[Bbox] = []
    point = np.ptp(box, axis=0).max() / _MAP_POINTS
    for name, (x, y) in named:
        name, is_east = style.plain(name, 14), x > box[:, 0].mean()
        size, way = _LABEL["fontsize"], -1 if is_east else 1
        for rise in (3, -8):
            corners = np.array([[5 * way, rise], [(5 + 0.65 * size * len(name)) * way, rise + size]])
            if not (room := Bbox(corners * point + (x, y))).count_overlaps(taken):
                taken.append(room)
                side: dict[str, Any] = {"xytext": corners[0], "ha": "right" if is_east else "left"}
                ax.annotate(name, (x, y), textcoords="offset points", zorder=4.9, **side, **_LABEL).set_in_layout(False)
                break
