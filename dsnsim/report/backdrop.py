"""What lies under every map: the boundary, the footprints and walls, and shaded relief."""

import base64
from collections.abc import Sequence
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import LightSource
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from PIL import Image

from dsnsim.core.arrays import Floats
from dsnsim.report.map_axes import length_unit, map_box
from dsnsim.scenario.site.arrays import Site

_FOOTPRINT, _OUTLINE, _BOUNDARY, _CONTOUR = "#d3cec6", "#7a736a", "#5b3a8c", "#8a6a3c"
_RELIEF_PIXELS = 500
_FINEST_SHARE = 1 / 4000  # of the map's width; no screen or page shows less
_DARKEST = 0.45


class Rings(NamedTuple):
    """Holes run the other way round than the rings that hold them."""

    boundary: list[Floats]
    footprints: list[list[Floats]]
    walls: list[Floats]


def has_relief(site: Site) -> bool:
    return site.landscape is not None and site.landscape.terrain is not None


def _outlines(site: Site) -> Rings:
    boundary, obstacles = site.ground and site.ground.boundary, site.landscape and site.landscape.obstacles
    if not (boundary or obstacles):
        return Rings([], [], [])
    import shapely

    low, high = map_box(site)

    def simplified(shapes: Any) -> Any:
        return shapely.orient_polygons(shapely.simplify(shapes, _FINEST_SHARE * (high - low).max()))

    def rings(shape: Any) -> list[Floats]:
        return list(map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(shape))))

    return Rings(
        rings(simplified(boundary)) if boundary else [],
        list(map(rings, simplified(obstacles.footprints))) if obstacles else [],
        list(map(shapely.get_coordinates, simplified(obstacles.walls))) if obstacles else [],
    )


def _relief(site: Site) -> tuple[Floats, Floats]:
    """Heights over the map, from its south-west corner, and how dark each pixel is."""
    assert site.landscape is not None and site.landscape.terrain is not None
    (low, high), terrain = map_box(site), site.landscape.terrain
    columns, rows = np.maximum(((high - low) / (high - low).max() * _RELIEF_PIXELS).astype(int), 2)
    step = (high - low) / (columns, rows)
    xy = np.column_stack([axis.ravel() for axis in np.meshgrid(np.arange(columns), np.arange(rows))])
    heights_m = terrain.ground_m(terrain.cells(low + (xy + 0.5) * step)).reshape(rows, columns)
    north, east = np.gradient(heights_m, step[1], step[0])
    slopes = np.nan_to_num(np.hypot(east, north))
    stretch = np.clip(0.5 / max(np.percentile(slopes, 95), 1e-9), 1, 10)  # so that gentle country shows too
    normals = np.dstack([-stretch * east, -stretch * north, np.ones_like(east)])
    light = normals @ LightSource(azdeg=315, altdeg=45).direction / np.linalg.norm(normals, axis=2)
    return heights_m, np.nan_to_num(_DARKEST * np.clip(1 - light, 0, 1))


def compound_path(rings: Sequence[Floats], scale: float) -> Path:
    if not len(rings):
        return Path(np.zeros((1, 2)))
    ends = np.cumsum([len(ring) for ring in rings])
    codes = np.full(ends[-1], Path.LINETO)
    codes[np.append(0, ends[:-1])], codes[ends - 1] = Path.MOVETO, Path.CLOSEPOLY
    return Path(np.concatenate(rings) / scale, codes)


def draw_backdrop(ax: Axes, site: Site) -> dict[str, Any]:
    """Returns its entries in the legend."""
    legend: dict[str, Any] = {}
    (boundary, footprints, walls), (_, scale) = _outlines(site), length_unit(site)
    if has_relief(site):
        legend |= _draw_relief(ax, site, scale)
    if footprints:
        looks: dict[str, Any] = {"facecolor": _FOOTPRINT, "edgecolor": _OUTLINE, "linewidth": 0.25}
        patches = [PathPatch(compound_path(rings, scale)) for rings in footprints]
        ax.add_collection(PatchCollection(patches, zorder=2.2, **looks))
        legend["building"] = Patch(**looks)
    if walls:
        ax.add_collection(LineCollection([wall / scale for wall in walls], colors=_OUTLINE, linewidths=1, zorder=2.2))
        legend["wall"] = Line2D([], [], color=_OUTLINE, linewidth=1)
    if boundary:
        looks = {"color": _BOUNDARY, "linewidth": 0.7, "linestyle": (0, (4, 2))}
        ax.add_collection(LineCollection([ring / scale for ring in boundary], zorder=2.3, **looks))
        legend["boundary"] = Line2D([], [], **looks)
    return legend


def _draw_relief(ax: Axes, site: Site, scale: float) -> dict[str, Any]:
    heights_m, darkness = _relief(site)
    (left, bottom), (right, top) = np.array(map_box(site)) / scale
    placing: dict[str, Any] = {"origin": "lower", "extent": (left, right, bottom, top), "zorder": 1.5}
    ax.imshow(np.dstack([np.zeros((*darkness.shape, 3)), darkness]), interpolation="bilinear", **placing)
    heights_m = heights_m.round(3) + 1e-4  # or a plateau at a contour's very height comes out as specks
    known = heights_m[~np.isnan(heights_m)]
    if not len(known) or np.ptp(known) < 0.1:
        return {}
    levels = ax.contour(
        np.ma.masked_invalid(heights_m), 10, colors=_CONTOUR, linewidths=0.25, linestyles="-", **placing
    ).levels
    return {f"every {np.diff(list(levels))[0]:g} m": Line2D([], [], color=_CONTOUR, linewidth=0.5)}


def backdrop_data(site: Site) -> dict[str, Any] | None:
    """For the replay's script. Each path is x, y, x, y and so on, in whole steps from the box's corner."""
    (boundary, footprints, walls), (low, high) = _outlines(site), map_box(site)
    if not (boundary or footprints or walls or has_relief(site)):
        return None
    step = _FINEST_SHARE * (high - low).max()

    def packed(paths: list[Floats]) -> list[list[int]]:
        return [((path - low) / step).round().astype(int).ravel().tolist() for path in paths]

    relief = None
    if has_relief(site):
        opacity = (255 * _relief(site)[1][::-1]).round().astype(np.uint8)
        Image.fromarray(np.dstack([np.zeros_like(opacity), opacity])).save(buffer := BytesIO(), "PNG")
        relief = base64.b64encode(buffer.getvalue()).decode()
    return {
        "box": [*low.tolist(), *high.tolist()],
        "step": step,
        "boundary": packed(boundary),
        "footprints": packed([ring for rings in footprints for ring in rings]),
        "walls": packed(walls),
        "relief": relief,
        "colours": {"footprint": _FOOTPRINT, "outline": _OUTLINE, "boundary": _BOUNDARY},
    }
