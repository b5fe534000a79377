"""A site before any run: how many sensors could see each point, and in what detail cameras could."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.lines import Line2D

from dsnsim.core.arrays import Bools, Ints
from dsnsim.core.errors import InputError
from dsnsim.core.folders import write_whole
from dsnsim.core.wording import figure
from dsnsim.coverage.optics import best_densities, usual_target, usual_view
from dsnsim.coverage.watchers import watchers_of_targets
from dsnsim.models.camera import cameras_of
from dsnsim.problem.setup import Setup
from dsnsim.report import map_axes, style
from dsnsim.report.backdrop import draw_backdrop
from dsnsim.report.folder import PLOT_FORMATS
from dsnsim.report.frames import sample_of
from dsnsim.report.watchable import UNSEEN, count_colours, count_labels, counts_on_the_ground, over_the_ground
from dsnsim.scenario.keys.cameras import DENSITIES

_WIDTH_IN = 7.0
_MOST_POINTS = 200_000
_MOST_MARKERS = 20_000


def write_site_map(setup: Setup, path: Path) -> Path:
    """`path` may be a folder."""
    if not setup.site.sensors.placed:
        raise InputError("The sensors have no positions, so there is no map to draw. Add x and y to sensors.file.")
    path = path / "site.png" if path.is_dir() or not path.suffix else path
    if (form := path.suffix[1:].lower()) not in PLOT_FORMATS:
        raise InputError(f"{path}: a map cannot be written as {form}. End its name in {', '.join(PLOT_FORMATS)}.")
    low, high = map_axes.map_box(setup.site)
    size = _WIDTH_IN, 1.8 + (_WIDTH_IN - 0.8) * float(np.clip((high - low)[1] / (high - low)[0], 0.2, 1.3))
    panels = [draw_site] if setup.site.sensors.pixels is None else [draw_site, draw_densities]

    def draw(whole: Axes) -> None:
        sheet = whole.figure
        whole.remove()
        for panel, ax in zip(panels, sheet.subplots(1, len(panels), squeeze=False)[0], strict=True):
            panel(setup, ax)

    write_whole(path, style.rendered(draw, [form], (size[0] * len(panels), size[1]), dpi=200)[form])
    return path


def draw_site(setup: Setup, ax: Axes) -> Axes:
    site, counts = setup.site, watchers_of_targets(setup.coverage)
    is_grid = site.targets.grid_shape is not None
    ground = None if is_grid or site.coverage is not None else counts_on_the_ground(setup.scenario, site)
    looks = count_colours(max(counts.max(), 0 if ground is None else np.nan_to_num(ground).max()))
    legend: dict[str, Any] = {}
    if ground is not None:
        _draw_ground(ax, setup, ground, looks)
    if is_grid:
        shown = sample_of(site.targets, _MOST_POINTS)
        map_axes.draw_cells(ax, site, shown, counts[shown.targets], **looks)
    elif site.targets.placed:
        legend |= _draw_targets(ax, setup, counts, looks)
    _draw_sensors_and_frame(ax, setup, legend)
    if setup.settings.purpose.has_targets:
        view = f"\nThe shading is for {usual_view(site)}" if ground is not None and cameras_of(site) else ""
        _colour_bar(ax, looks, f"Sensors that could see the point{view}", count_labels(looks))
    return ax


def draw_densities(setup: Setup, ax: Axes) -> Axes:
    """The most pixels a metre that a camera could give each place, by the named levels."""
    site, cameras = setup.site, cameras_of(setup.site)
    assert cameras is not None
    best = over_the_ground(site, partial(best_densities, site, cameras))
    level = np.where(np.isnan(best), np.nan, np.searchsorted([1e-300, *DENSITIES.values()], best, "right"))
    colours = [UNSEEN, "#f6d89a", *colormaps["YlGnBu"](np.linspace(0.25, 0.85, len(DENSITIES)))]
    looks: dict[str, Any] = {
        "cmap": ListedColormap(colours),
        "norm": BoundaryNorm(np.arange(len(colours) + 1) - 0.5, len(colours)),
    }
    _draw_ground(ax, setup, level, looks)
    _draw_sensors_and_frame(ax, setup, {})
    label = f"Most pixels a metre that a camera could give, {figure(usual_target(site)[0])} m above the ground"
    names = [
        "unseen",
        f"under {min(DENSITIES.values()):g}",
        *(f"{least:g}+\n{name}" for name, least in DENSITIES.items()),
    ]
    _colour_bar(ax, looks, label, names)
    return ax


def _draw_ground(ax: Axes, setup: Setup, values: np.ndarray, looks: dict[str, Any]) -> None:
    (left, bottom), (right, top) = np.array(map_axes.map_box(setup.site)) / map_axes.length_unit(setup.site)[1]
    ax.imshow(values, origin="lower", extent=(left, right, bottom, top), interpolation="nearest", **looks)


def _draw_sensors_and_frame(ax: Axes, setup: Setup, legend: dict[str, Any]) -> None:
    site, scale, size = setup.site, map_axes.length_unit(setup.site)[1], 1.5 * map_axes.marker_size(setup.site)
    legend |= draw_backdrop(ax, site)
    for name, (members, marker, colour) in _sensor_groups(setup).items():
        if members.any():
            lines = {"edgecolors": "white", "linewidths": min(0.4, size / 20)}
            map_axes.dots(ax, site.sensors.xy[members] / scale, s=size, marker=marker, color=colour, zorder=4, **lines)
            legend[f"{name} ({members.sum():,})"] = Line2D(
                [], [], marker=marker, color=colour, markersize=4, linestyle=""
            )
    legend |= map_axes.mark_mains_and_stations(ax, site, size)
    map_axes.frame_map(ax, site)
    style.legend_above(ax, list(legend.values()), list(legend))


def _colour_bar(ax: Axes, looks: dict[str, Any], label: str, names: list[str]) -> None:
    edges = looks["norm"].boundaries
    bar = ax.figure.colorbar(
        ScalarMappable(**looks), ax=ax, location="bottom", aspect=40, shrink=0.7, pad=0.02, label=label
    )
    bar.set_ticks((edges[:-1] + edges[1:]) / 2, labels=names)
    bar.minorticks_off()


def _draw_targets(ax: Axes, setup: Setup, counts: Ints, looks: dict[str, Any]) -> dict[str, Any]:
    shown = sample_of(setup.site.targets, _MOST_MARKERS).targets
    xy, is_seen = setup.site.targets.xy[shown] / map_axes.length_unit(setup.site)[1], counts[shown] > 0
    size = float(np.clip(3000 / len(shown) ** 0.85, 2, 36))
    legend, lines = {}, {"linewidths": min(0.6, size / 30), "zorder": 3}
    if is_seen.any():
        map_axes.dots(
            ax, xy[is_seen], c=counts[shown][is_seen], s=size, marker="^", edgecolors="black", **lines, **looks
        )
        legend[f"target ({np.count_nonzero(counts):,})"] = Line2D(
            [], [], marker="^", color="black", fillstyle="none", linestyle=""
        )
    if not is_seen.all():
        map_axes.dots(ax, xy[~is_seen], s=size, marker="v", facecolor="white", edgecolor=style.VERMILION, **lines)
        legend[f"unseen target ({np.count_nonzero(counts == 0):,})"] = Line2D(
            [], [], marker="v", color=style.VERMILION, fillstyle="none", linestyle=""
        )
    return legend


def _sensor_groups(setup: Setup) -> dict[str, tuple[Bools, str, str]]:
    landscape, nobody = setup.site.landscape, np.zeros(len(setup.site.sensors), np.bool_)
    mounted, indoors = (landscape.sensors.is_mounted, landscape.sensors.is_indoors) if landscape else (nobody, nobody)
    return {
        "sensor": (~mounted & ~indoors, "o", "black"),
        "on a wall": (mounted, "s", "black"),
        "indoors": (indoors, "X", "#b5488a"),
    }
