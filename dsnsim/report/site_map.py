"""A site before any run: how many sensors could see each point."""

import math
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
from dsnsim.coverage.geometry import spread_sample
from dsnsim.coverage.watchers import watchers_of_places, watchers_of_targets
from dsnsim.models import catalogue
from dsnsim.problem.setup import Setup
from dsnsim.report import map_axes, style
from dsnsim.report.backdrop import draw_backdrop
from dsnsim.report.folder import PLOT_FORMATS
from dsnsim.report.frames import sample_of

_WIDTH_IN = 7.0
_MOST_POINTS = 200_000
_MOST_LINES = 3_000_000
_MOST_MARKERS = 20_000
_UNSEEN = "#fdf0e6"


def write_site_map(setup: Setup, path: Path) -> Path:
    """`path` may be a folder."""
    if not setup.site.sensors.placed:
        raise InputError("The sensors have no positions, so there is no map to draw. Add x and y to sensors.file.")
    path = path / "site.png" if path.is_dir() or not path.suffix else path
    if (form := path.suffix[1:].lower()) not in PLOT_FORMATS:
        raise InputError(f"{path}: a map cannot be written as {form}. End its name in {', '.join(PLOT_FORMATS)}.")
    low, high = map_axes.map_box(setup.site)
    size = _WIDTH_IN, 1.8 + (_WIDTH_IN - 0.8) * float(np.clip((high - low)[1] / (high - low)[0], 0.2, 1.3))
    write_whole(path, style.rendered(partial(draw_site, setup), [form], size, dpi=200)[form])
    return path


def draw_site(setup: Setup, ax: Axes) -> Axes:
    site, (_, scale) = setup.site, map_axes.length_unit(setup.site)
    counts, size = watchers_of_targets(setup.coverage), 1.5 * map_axes.marker_size(site)
    is_grid = site.targets.grid_shape is not None
    ground = None if is_grid or site.coverage is not None else _counts_on_the_ground(setup)
    looks = _colours(max(counts.max(), 0 if ground is None else np.nan_to_num(ground).max()))
    legend: dict[str, Any] = {}
    if ground is not None:
        (left, bottom), (right, top) = np.array(map_axes.map_box(site)) / scale
        ax.imshow(ground, origin="lower", extent=(left, right, bottom, top), interpolation="nearest", **looks)
    if is_grid:
        shown = sample_of(site.targets, _MOST_POINTS)
        map_axes.draw_cells(ax, site, shown, counts[shown.targets], **looks)
    elif site.targets.placed:
        legend |= _draw_targets(ax, setup, counts, looks)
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
    if setup.settings.purpose.has_targets:
        _add_key(ax, looks)
    style.legend_above(ax, list(legend.values()), list(legend))
    return ax


def _counts_on_the_ground(setup: Setup) -> np.ndarray:
    """Over the whole map, with NaN where no target could stand."""
    site, (low, high) = setup.site, map_axes.map_box(setup.site)
    area, reach_m = (high - low).prod(), site.sensors.range_m[spread_sample(len(site.sensors))]
    in_range = len(site.sensors) * np.minimum(np.pi * reach_m**2 / area, 1).mean()
    side = math.sqrt(area / np.clip(_MOST_LINES / max(in_range, 1), 100, _MOST_POINTS))
    columns, rows = np.maximum((high - low) // side, 1).astype(int)
    shares = np.meshgrid((np.arange(columns) + 0.5) / columns, (np.arange(rows) + 0.5) / rows)
    xy = low + np.column_stack([share.ravel() for share in shares]) * (high - low)
    assert site.ground is not None
    is_open, keys = site.ground.is_open(xy), setup.settings.terrain
    if site.landscape is not None and (terrain := site.landscape.terrain) is not None:
        is_open &= ~np.isnan(terrain.ground_m(terrain.cells(xy)))
    counts, model = np.full(len(xy), np.nan), catalogue.sensing_model(setup.scenario, setup.site)
    if is_open.any():
        counts[is_open] = watchers_of_places(site, model, xy[is_open], keys.target_height if keys else 0.0)
    return counts.reshape(rows, columns)


def _colours(most: float) -> dict[str, Any]:
    """None, one, two and three are told apart, and larger counts ever more roughly."""
    edges = [0, 1, 2]
    while edges[-1] <= most:
        edges.append(edges[-1] + 1 if edges[-1] < 4 else edges[-1] * (2 if most > 20 else 3) // (1 if most > 20 else 2))
    colours = [_UNSEEN, *colormaps["YlGnBu"](np.linspace(0.25, 0.8, len(edges) - 2))]
    return {"cmap": ListedColormap(colours), "norm": BoundaryNorm(np.array(edges) - 0.5, len(colours))}


def _add_key(ax: Axes, looks: dict[str, Any]) -> None:
    edges = looks["norm"].boundaries
    label = "Sensors that could see the point"
    bar = ax.figure.colorbar(
        ScalarMappable(**looks), ax=ax, location="bottom", aspect=40, shrink=0.7, pad=0.02, label=label
    )
    spans = zip((edges[:-1] + 0.5).astype(int).tolist(), (edges[1:] - 0.5).astype(int).tolist(), strict=True)
    bar.set_ticks((edges[:-1] + edges[1:]) / 2, labels=["–".join(map(str, sorted({*span}))) for span in spans])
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
