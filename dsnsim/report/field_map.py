"""The field at one instant, and over the run as an animation."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, PathPatch, Polygon, Wedge
from matplotlib.transforms import Affine2D
from PIL import Image

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.network.links import BASE, NO_ROUTE
from dsnsim.network.stations import last_hops
from dsnsim.report import style
from dsnsim.report.backdrop import compound_path, draw_backdrop, has_relief
from dsnsim.report.devices import device_kinds
from dsnsim.report.frames import Frame, Shown, frames, is_excused, shown_targets
from dsnsim.report.map_axes import (
    dots,
    draw_cells,
    extent,
    frame_map,
    length_unit,
    mark_mains_and_stations,
    marker_size,
    placed_site,
)
from dsnsim.report.time_axes import calendar_of, moment_text
from dsnsim.report.views import CutView, aim_key, cut_views, level_pictures
from dsnsim.results.result import Result
from dsnsim.scenario.site.arrays import Site
from dsnsim.sim.states import ACTIVE, STATES

_MOST_TARGETS = 20_000
_GIF_FRAMES = 40
_STATE_LOOKS = (
    ("o", style.BLUE, 1.0),
    ("s", style.ORANGE, 0.8),
    ("o", style.GREY, 0.25),
    ("+", "#444444", 1.0),
    ("x", style.VERMILION, 1.0),
)
_CELL_COLOURS = ("#f0a878", "#f1f8f4", "#e4e4e4", "#fbeccb")  # short, met, not demanded, excused


class _Setting(NamedTuple):
    """What no frame changes."""

    site: Site
    views: dict[int | str, CutView]
    station_xy: Floats | None  # by sensor
    start: datetime | None  # if times are shown as dates

    @classmethod
    def of(cls, result: Result) -> "_Setting":
        site = placed_site(result)
        if site.stations is None:
            return cls(site, cut_views(result), None, calendar_of(result))
        return cls(
            site,
            cut_views(result),
            site.stations[last_hops(result.scenario.settings, site).station],
            calendar_of(result),
        )


def field(result: Result, ax: Axes | None = None, time_s: float = 0.0) -> Axes:
    """Sensors by state, view wedges, routes, and targets met or short."""
    if not 0 <= time_s <= result.end_s:
        raise InputError(f"time_s is {time_s:g}, outside the run. Choose one from 0 to {result.end_s:g}.")
    shown = shown_targets(result, _MOST_TARGETS)
    setting, frame = _Setting.of(result), next(frames(result, np.array([float(time_s)]), shown))
    return _draw(setting, shown, frame, style.axes_or_new(ax))


def animation(result: Result) -> bytes:
    """The run as a GIF, in equal steps of time."""
    setting, shown = _Setting.of(result), shown_targets(result, _MOST_TARGETS)
    pictures = [
        Image.open(
            BytesIO(style.rendered(partial(_draw, setting, shown, frame), ["png"], (4.5, 4.9), dpi=130)["png"])
        ).convert("RGB")
        for frame in frames(result, np.linspace(0, result.end_s, _GIF_FRAMES), shown)
    ]
    milliseconds = [200] * (len(pictures) - 1) + [1500]
    pictures[0].save(
        buffer := BytesIO(), "GIF", save_all=True, append_images=pictures[1:], duration=milliseconds, loop=0
    )
    return buffer.getvalue()


def _draw(setting: _Setting, shown: Shown, frame: Frame, ax: Axes) -> Axes:
    site = setting.site
    (_, scale), size = length_unit(site), marker_size(site)
    legend = _draw_targets(ax, site, shown, frame, scale, size) if site.targets.placed else {}
    legend |= draw_backdrop(ax, site)
    _draw_views(ax, site, setting.views, frame, scale)
    xy = site.sensors.xy / scale
    for state, (marker, colour, share) in enumerate(_STATE_LOOKS):
        dots(
            ax,
            xy[frame.state == state],
            s=size * share,
            marker=marker,
            color=colour,
            linewidths=0.8 * (marker in "+x"),
            zorder=4,
        )
        legend[STATES[state]] = Line2D([], [], marker=marker, color=colour, linestyle="", markersize=4.5 * share**0.5)
    if setting.station_xy is not None:
        legend["route"] = _draw_routes(ax, setting.station_xy / scale, xy, frame, size)
    if frame.cut_off.any():
        looks: Any = {"facecolor": "white", "edgecolor": "#444444", "linewidths": min(0.7, size / 10)}
        legend["no route"] = dots(ax, xy[frame.cut_off], s=1.3 * size, marker="D", zorder=4.2, **looks)
    if frame.heads.any():
        dots(
            ax,
            xy[frame.heads],
            s=3.5 * size,
            marker="o",
            facecolor="none",
            edgecolor=style.PINK,
            linewidths=1.1,
            zorder=4.5,
        )
        legend["head"] = Line2D([], [], marker="o", color=style.PINK, fillstyle="none", markersize=7, linestyle="")
    legend |= mark_mains_and_stations(ax, site, size)
    frame_map(ax, site)
    ax.set_xlabel(f"{ax.get_xlabel()}, at {moment_text(setting.start, frame.time_s)}")
    entries = [*legend.items(), *_draw_devices(ax, site, xy, size)]  # a device may be named like a state
    style.legend_above(ax, [handle for _, handle in entries], [name for name, _ in entries])
    return ax


def _draw_devices(ax: Axes, site: Site, xy: Floats, size: float) -> Iterator[tuple[str, Line2D]]:
    kinds, kind_of = device_kinds(site.sensors)
    for place, (name, colour, corners) in enumerate(kinds):
        marker: Any = (corners, 0, 0)
        dots(ax, xy[kind_of == place], s=4.5 * size, marker=marker, color=colour, linewidths=0, zorder=2.5)
        yield name, Line2D([], [], marker=marker, color=colour, markersize=7, linestyle="")


def _draw_targets(ax: Axes, site: Site, shown: Shown, frame: Frame, scale: float, size: float) -> dict[str, Any]:
    xy = site.targets.xy[shown.targets] / scale
    excused = is_excused(site.targets)[shown.targets]
    if shown.grid_shape is not None:
        status = np.select([excused, frame.demanded], [3, frame.met], 2)
        draw_cells(ax, site, shown, status, cmap=ListedColormap(_CELL_COLOURS), vmin=0, vmax=3)
        occurs = {"short": True, "met": True, "off hours": site.hours is not None, "excused": excused.any()}
        return {
            name: Patch(facecolor=colour, edgecolor=style.GREY)
            for name, colour in zip(occurs, _CELL_COLOURS, strict=True)
            if occurs[name]
        }
    size = min(size, marker_size(site, len(xy) * 2))
    met = frame.met & frame.demanded & ~excused
    dots(ax, xy[met], s=1.6 * size, marker="^", color=style.GREEN, linewidths=0, zorder=5)
    looks: Any = {"facecolor": "white", "edgecolor": style.VERMILION, "linewidths": 0.9 if size > 6 else 0.5}
    dots(ax, xy[~frame.met], s=max(2 * size, 6), marker="v", zorder=5, **looks)
    short = Line2D([], [], marker="v", markerfacecolor="white", markeredgecolor=style.VERMILION, linestyle="")
    legend = {"met": Line2D([], [], marker="^", color=style.GREEN, linestyle=""), "short": short}
    if site.hours is not None:
        looks = {"marker": "^", "facecolor": "white", "edgecolor": "#666666", "linewidths": 0.6}
        legend["off hours"] = dots(ax, xy[~frame.demanded & ~excused], s=1.6 * size, zorder=5, **looks)
    if excused.any():
        looks = {"marker": "^", "facecolor": "white", "edgecolor": "#c9a54e", "linewidths": 0.3}
        dots(ax, xy[excused], s=1.6 * size, zorder=3, **looks)
        legend["excused"] = Line2D([], [], marker="^", color="#c9a54e", fillstyle="none", linestyle="")
    return legend


def _draw_views(ax: Axes, site: Site, views: dict[int | str, CutView], frame: Frame, scale: float) -> None:
    sensors = site.sensors
    active = np.flatnonzero(
        (frame.state == ACTIVE) & ~frame.cut_off & (sensors.range_m > 0) & (site.coverage is None)
    ).tolist()
    wedges = [
        Wedge(
            tuple(sensors.xy[s] / scale),
            frame.range_m[s] / scale,
            axis - sensors.fov_deg[s] / 2,
            axis + sensors.fov_deg[s] / 2,
        )
        for s in active
        for axis in [90 - frame.heading_deg[s]]  # matplotlib turns anticlockwise from +x
    ]
    low, high = extent(site)
    layers = sum(np.radians(wedge.theta2 - wedge.theta1) / 2 * wedge.r**2 for wedge in wedges) / np.prod(
        (high - low) / scale
    )
    opacity = 0.12 / max(1, layers)  # so that many overlapping views do not hide what is under them
    edge = (style.BLUE, 0.08 + 2 * opacity)
    if sensors.tilt_deg is not None:
        pictures = level_pictures(site)
        for s in active:
            _draw_picture(ax, site, views, frame, s, None if pictures is None else pictures[s], 2 * opacity)
        return
    if not views:
        ax.add_collection(
            PatchCollection(wedges, facecolor=(style.BLUE, opacity), edgecolor=edge, linewidth=0.3, zorder=2)
        )
        return
    # Over terrain or roofs a view falls into patches, whose outlines would hide what is under them.
    is_whole = not (has_relief(site) or any(len(view.beyond) for view in views.values()))
    looks: Any = {"facecolor": (style.BLUE, 2 * opacity), "edgecolor": edge, "linewidth": 0.3 * is_whole}
    outlines = [views[s].outlines(frame.heading_deg[s], sensors.fov_deg[s], frame.range_m[s]) for s in active]
    ax.add_collection(
        PatchCollection([PathPatch(compound_path(rings, scale)) for rings in outlines], zorder=2, **looks)
    )


def _draw_picture(
    ax: Axes,
    site: Site,
    views: dict[int | str, CutView],
    frame: Frame,
    sensor: int,
    corners: Floats | None,
    opacity: float,
) -> None:
    """All that is in a camera's range and sight, clipped to its picture's `corners` unless the view already is."""
    xy, scale, heading_deg = site.sensors.xy[sensor], length_unit(site)[1], frame.heading_deg[sensor]
    looks: Any = {"facecolor": (style.BLUE, opacity), "linewidth": 0, "zorder": 2}
    if (view := views.get(aim_key(sensor, heading_deg), views.get(sensor))) is None:
        patch = ax.add_artist(Circle(tuple(xy / scale), frame.range_m[sensor] / scale, **looks))
    else:
        patch = ax.add_artist(PathPatch(compound_path(view.outlines(0, 360, frame.range_m[sensor]), scale), **looks))
    if corners is not None:
        placed = Affine2D().rotate_deg(-heading_deg).translate(*xy).scale(1 / scale)
        patch.set_clip_path(Polygon(corners, transform=placed + ax.transData))


def _draw_routes(ax: Axes, station_xy: Floats, xy: Floats, frame: Frame, size: float) -> Line2D:
    senders = np.flatnonzero(frame.next_hop != NO_ROUTE)
    hops = frame.next_hop[senders]
    ends = np.where((hops == BASE)[:, None], station_xy[senders], xy[hops])
    ax.add_collection(
        LineCollection(
            list(np.stack([xy[senders], ends], axis=1)),
            colors="#333333",
            linewidths=min(0.6, 0.2 + size / 20),
            zorder=3,
        )
    )
    return Line2D([], [], color="#333333", linewidth=0.6)
