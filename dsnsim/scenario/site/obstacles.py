"""Footprints and walls in the site's frame, and where a point on a wall looks from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dsnsim.core.arrays import Bools, Floats, Ints, tiles_of
from dsnsim.scenario.site.sight_rules import STAND_OFF_M, TOUCH_M, WALL_STEP_M
from dsnsim.scenario.site.terrain import Terrain

_BATCH = 400  # so that shapely's objects stay in the cache, and die before the garbage collector ages them


def batches_of(items: np.ndarray) -> list[np.ndarray]:
    return [items[first : first + _BATCH] for first in range(0, len(items), _BATCH)]


@dataclass(frozen=True, eq=False)
class Obstacles:
    """The shapes that block sight."""

    shapes: np.ndarray  # of single valid polygons and lines
    height_m: Floats | None = None  # above each one's foot; NaN if unknown. None unless heights are asked for
    foot_m: Floats | float = 0.0  # the lowest ground under each one's corners

    @cached_property
    def top_m(self) -> Floats:
        """Above the sea, or without terrain above the ground. Nothing is seen over a top that is not known."""
        if self.height_m is None:
            return np.full(len(self.shapes), np.inf)
        return np.nan_to_num(self.foot_m + self.height_m, nan=np.inf)

    def among(self, kept: Bools, terrain: Terrain | None) -> "Obstacles":
        """Some of them, set on the ground. A top is level, so a wall goes over a hill in steps."""
        shapes, height_m = self.shapes[kept], None if self.height_m is None else self.height_m[kept]
        if terrain is None or height_m is None:
            return Obstacles(shapes, height_m)
        is_long = (shapely.get_dimensions(shapes) == 1) & (shapely.length(shapes) > WALL_STEP_M + TOUCH_M)
        is_long &= ~np.isnan(height_m)
        stops, wall = shapely.get_coordinates(shapely.segmentize(shapes[is_long], WALL_STEP_M), return_index=True)
        step = np.flatnonzero((wall[:-1] == wall[1:]) & np.diff(stops, axis=0).any(axis=1))
        shapes = np.append(shapes[~is_long], shapely.linestrings(np.stack([stops[step], stops[step + 1]], axis=1)))
        height_m = np.append(height_m[~is_long], height_m[is_long][wall[step]])
        corners, owner = shapely.get_coordinates(shapes, return_index=True)
        np.fmin.at(foot_m := np.full(len(shapes), np.nan), owner, terrain.ground_m(terrain.cells(corners)))
        return Obstacles(shapes, height_m, foot_m)

    @cached_property
    def bounds(self) -> Floats:
        return shapely.bounds(self.shapes)

    @cached_property
    def footprints(self) -> np.ndarray:
        return self.shapes[shapely.get_dimensions(self.shapes) == 2]

    @cached_property
    def walls(self) -> np.ndarray:
        return self.shapes[shapely.get_dimensions(self.shapes) == 1]

    @property
    def order_of_place(self) -> Ints:
        return np.argsort(tiles_of(self.bounds[:, :2]), kind="stable")

    @cached_property
    def _tree(self) -> Any:
        return shapely.STRtree(self.footprints)

    def covers(self, xy: Floats) -> Bools:
        """Whether each point is in a footprint, or touches one."""
        covered = np.zeros(len(xy), np.bool_)
        for batch in batches_of(np.argsort(tiles_of(xy), kind="stable")):
            covered[batch[self._tree.query(shapely.points(xy[batch]), "dwithin", TOUCH_M)[0]]] = True
        return covered

    def roof_m(self, xy: Floats) -> Floats:
        """The highest top over each point, or -inf in the open."""
        point, footprint = self._tree.query(shapely.points(xy), "dwithin", TOUCH_M)
        tops_m = self.top_m[shapely.get_dimensions(self.shapes) == 2]
        np.maximum.at(roof_m := np.full(len(xy), -np.inf), point, tops_m[footprint])
        return roof_m

    def near(self, low: Floats, high: Floats) -> Bools:
        """The shapes whose bounds meet a box."""
        return np.logical_and(*((self.bounds[:, :2] <= high) & (self.bounds[:, 2:] >= low)).T)

    def mount(self, xy: Floats, depth_m: float) -> tuple[Floats, Bools, Bools]:
        """Where each point looks from, whether it is mounted on a wall, and whether it is indoors."""
        is_inside, is_mounted, eyes = self.covers(xy), np.zeros(len(xy), np.bool_), xy.copy()
        reach_m, inside = depth_m + STAND_OFF_M + TOUCH_M, np.flatnonzero(is_inside)
        for batch in batches_of(inside[np.argsort(tiles_of(xy[inside]), kind="stable")]):
            points = shapely.points(xy[batch])
            around = np.unique(self._tree.query(points, "dwithin", reach_m + STAND_OFF_M)[1])
            blocks = _blocks(shapely.buffer(self.footprints[around], STAND_OFF_M, quad_segs=2))
            point, block = shapely.STRtree(blocks).query(points, "intersects")
            ways_out = shapely.shortest_line(points[point], shapely.boundary(blocks)[block])
            is_short = shapely.length(ways_out) <= reach_m
            mounted = batch[point[is_short]]
            eyes[mounted], is_mounted[mounted] = shapely.get_coordinates(ways_out[is_short])[1::2], True
        return eyes, is_mounted, is_inside & ~is_mounted


def _blocks(footprints: np.ndarray) -> np.ndarray:
    """Those that touch as one, since a wall between two buildings has no outside."""
    pairs = shapely.STRtree(footprints).query(footprints, "intersects")
    touching = coo_array((np.ones(pairs.shape[1]), pairs.astype(np.int32)), shape=(len(footprints),) * 2)
    block_of: Ints = connected_components(touching, directed=False)[1]
    sizes = np.bincount(block_of)
    is_alone = sizes[block_of] == 1
    joined = np.flatnonzero(~is_alone)[np.argsort(block_of[~is_alone], kind="stable")]
    groups = np.split(footprints[joined], sizes[sizes > 1].cumsum())[:-1]
    return np.array([*footprints[is_alone], *map(shapely.union_all, groups)], object)
