"""What the maps share: their extent and unit, and the marks for base stations and mains."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.report.frames import Shown
from dsnsim.results.result import Result, site_of
from dsnsim.scenario.site.arrays import Site

MAP_SIZE = (3.5, 4.0)


def placed_site(result: Result) -> Site:
    if not site_of(result).sensors.placed:
        raise InputError("This run's sensors have no positions, so it has no map. Add x and y to sensors.file.")
    return site_of(result)


def extent(site: Site) -> tuple[Floats, Floats]:
    """The lower and upper corners of everything that has a place."""
    points = [site.sensors.xy, *([site.targets.xy] if site.targets.placed else [])]
    points += [] if site.stations is None else [site.stations]
    if site.field is not None:
        points.append(np.array([(0, 0), (site.field.width, site.field.height)]) + site.field.origin)
    together = np.concatenate(points)
    return together.min(axis=0), together.max(axis=0)


def length_unit(site: Site) -> tuple[str, float]:
    low, high = extent(site)
    return ("km", 1000.0) if (high - low).max() > 3000 else ("m", 1.0)


def marker_size(site: Site, markers: int | None = None) -> float:
    """For so many markers; by default the sensors."""
    return float(np.clip(1100 / (markers or len(site.sensors)) ** 0.85, 0.6, 22))


def dots(ax: Axes, xy: Floats, **looks: Any) -> Any:
    return ax.scatter(xy[:, 0], xy[:, 1], **looks)


def mark_mains_and_stations(ax: Axes, site: Site, size: float) -> dict[str, Any]:
    """Returns their entries in the legend."""
    legend, (_, scale) = {}, length_unit(site)
    if site.sensors.is_mains.any():
        xy = site.sensors.xy[site.sensors.is_mains] / scale
        dots(ax, xy, s=3 * size, marker="s", facecolor="none", edgecolor="black", linewidths=0.5, zorder=4.5)
        legend["mains"] = Line2D([], [], marker="s", color="black", fillstyle="none", markeredgewidth=0.5, linestyle="")
    if site.stations is not None:
        legend["base"] = dots(ax, site.stations / scale, s=55, marker="*", color="black", linewidths=0, zorder=6)
    return legend


def grid_box(site: Site, shown: Shown) -> dict[str, Any]:
    """The origin, width and height of the shown cells, whose last row and column need not end with the field."""
    assert site.field is not None and shown.grid_shape is not None and site.targets.cell_m is not None
    sides = (site.field.height, site.field.width)
    side_m = shown.stride * site.targets.cell_m
    height, width = (
        cells * side_m if cells > 1 else min(side_m, side) for cells, side in zip(shown.grid_shape, sides, strict=True)
    )
    return {"origin": list(site.field.origin), "width": width, "height": height}


def draw_cells(ax: Axes, site: Site, shown: Shown, values: np.ndarray, **looks: Any) -> Any:
    """A value for each shown cell. The other cells stay blank."""
    assert shown.grid_shape is not None
    ((left, bottom), width, height), (_, scale) = grid_box(site, shown).values(), length_unit(site)
    edges = left / scale, (left + width) / scale, bottom / scale, (bottom + height) / scale
    picture = np.full(shown.grid_shape, np.nan)
    picture.ravel()[shown.cells] = values
    return ax.imshow(picture, origin="lower", extent=edges, interpolation="nearest", **looks)


def map_box(site: Site) -> tuple[Floats, Floats]:
    """The extent with its margin."""
    low, high = extent(site)
    margin = 0.04 * (high - low).max() or 1
    return low - margin, high + margin


def frame_map(ax: Axes, site: Site) -> None:
    unit, scale = length_unit(site)
    xlim, ylim = np.column_stack(map_box(site)) / scale
    ax.set(xlim=xlim, ylim=ylim, aspect="equal", xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    ax.grid(False)
    ax.locator_params(nbins=5)
