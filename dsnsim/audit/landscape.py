"""Checks on which points are mounted or indoors, and on which cells are targets."""

from typing import Any

import numpy as np
import shapely

from dsnsim.audit.findings import Findings
from dsnsim.core.arrays import Floats
from dsnsim.results.result import Result, site_of
from dsnsim.scenario.site.landscape import Landscape, Viewpoints
from dsnsim.scenario.site.sight_rules import STAND_OFF_M, TOUCH_M
from dsnsim.scenario.site.terrain import ground_under

_SLACK_M = 4 * STAND_OFF_M  # an eye stands further off a corner than off a wall
_CHUNK_ROWS = 100


def check_landscape(result: Result, findings: Findings) -> None:
    site, keys = site_of(result), result.scenario.settings.obstacles
    obstacles = site.landscape and site.landscape.obstacles
    footprints = shapely.STRtree(obstacles.footprints if obstacles else [])
    if site.targets.grid_shape is not None:
        _check_cells(result, footprints, findings)
    if site.landscape is None or keys is None:
        return
    groups = {"sensor": site.landscape.sensors, "base station": site.landscape.stations if keys.blocks_links else None}
    for noun, points in (
        groups | {"target": site.landscape.targets if site.targets.grid_shape is None else None}
    ).items():
        if points is not None and (fault := _fault_of_mounts(points, site.landscape, footprints, keys.mount)):
            findings.add(f"obstacles: a {noun} {fault}")


def _check_cells(result: Result, footprints: Any, findings: Findings) -> None:
    site, size = site_of(result), result.scenario.settings.targets.grid
    assert site.ground is not None and site.targets.grid_shape is not None and size is not None
    area, (rows, columns), kept = site.ground.area, site.targets.grid_shape, []
    for first in range(0, rows, _CHUNK_ROWS):
        row, column = np.divmod(np.arange(first * columns, min(first + _CHUNK_ROWS, rows) * columns), columns)
        xy = np.minimum((np.column_stack([column, row]) + 0.5) * size, (area.width, area.height)) + area.origin
        if site.ground.boundary is not None:
            xy = xy[shapely.covers(site.ground.boundary, shapely.points(xy))]
        kept.append(np.delete(xy, _touching(footprints, xy), axis=0))
    if not np.array_equal(np.concatenate(kept), site.targets.xy):
        findings.add("targets: the cells are not those inside the boundary and outside the footprints")


def _touching(footprints: Any, xy: Floats) -> np.ndarray:
    return footprints.query_nearest(shapely.points(xy), max_distance=TOUCH_M, all_matches=False)[0]


def _under_roofs(points: Viewpoints, landscape: Landscape, footprints: Any) -> np.ndarray:
    """Those in a footprint, and below its top if it has one."""
    obstacles, terrain = landscape.obstacles, landscape.terrain
    point, footprint = footprints.query(shapely.points(points.xy), "dwithin", TOUCH_M)
    if obstacles is None or obstacles.height_m is None:
        return point
    corners = (shapely.get_coordinates(shape) for shape in footprints.geometries[footprint])
    foot_m = np.array([np.fmin.reduce(ground_under(terrain, xy)) for xy in corners])
    top_m = foot_m + obstacles.height_m[shapely.get_dimensions(obstacles.shapes) == 2][footprint]
    return point[~(ground_under(terrain, points.xy[point]) + points.height_m[point] >= top_m - TOUCH_M)]


def _fault_of_mounts(points: Viewpoints, landscape: Landscape, footprints: Any, mount_m: float) -> str | None:
    inside, mounted = _touching(footprints, points.xy), np.flatnonzero(points.is_mounted)
    indoors = np.setdiff1d(_under_roofs(points, landscape, footprints), mounted)
    if not (np.isin(mounted, inside).all() and np.array_equal(indoors, np.flatnonzero(points.is_indoors))):
        return "is mounted or indoors without being in a footprint, or the reverse"
    moved_m = np.linalg.norm(points.eye_xy - points.xy, axis=1)
    if moved_m[~points.is_mounted].any() or (moved_m > mount_m + _SLACK_M).any():
        return "looks from a place that is not its own"
    if len(_touching(footprints, points.eye_xy[points.is_mounted])):
        return "is mounted, but looks from inside a footprint"
    # No open ground may lie nearer than the eye, or for one indoors within the depth of a mount.
    clear_m = np.where(points.is_mounted, moved_m, mount_m)[inside] - _SLACK_M
    for disc in shapely.buffer(shapely.points(points.xy[inside[clear_m > 0]]), clear_m[clear_m > 0]):
        around = footprints.geometries[footprints.query(disc, "dwithin", _SLACK_M)]
        if not shapely.union_all(shapely.buffer(around, 2 * STAND_OFF_M)).covers(disc):
            return "is indoors or on a far wall, though the outside is nearer"
    return None
