"""Footprints and walls in the site's frame, and where a point on a wall looks from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dsnsim.core.arrays import Bools, Floats, Ints, mask_of
from dsnsim.scenario.sight_rules import STAND_OFF_M, TOUCH_M

_CHUNK_POINTS = 200_000


@dataclass(frozen=True, eq=False)
class Obstacles:
    shapes: np.ndarray  # of single valid polygons and lines

    @cached_property
    def footprints(self) -> np.ndarray:
        return self.shapes[shapely.get_dimensions(self.shapes) == 2]

    @cached_property
    def walls(self) -> np.ndarray:
        return self.shapes[shapely.get_dimensions(self.shapes) == 1]

    @cached_property
    def _tree(self) -> Any:
        return shapely.STRtree(self.footprints)

    def covers(self, xy: Floats) -> Bools:
        """Whether each point is in a footprint, or touches one."""
        covered = np.zeros(len(xy), np.bool_)
        for first in range(0, len(xy), _CHUNK_POINTS):
            points = shapely.points(xy[first : first + _CHUNK_POINTS])
            covered[first + self._tree.query(points, "dwithin", TOUCH_M)[0]] = True
        return covered

    def near(self, low: Floats, high: Floats) -> Bools:
        """The shapes whose bounds meet a box."""
        bounds = shapely.bounds(self.shapes)
        return ((bounds[:, :2] <= high) & (bounds[:, 2:] >= low)).all(axis=1)

    def mount(self, xy: Floats, depth_m: float) -> tuple[Floats, Bools, Bools]:
        """Where each point looks from, whether it is mounted on a wall, and whether it is indoors."""
        inside, eyes = np.flatnonzero(self.covers(xy)), xy.copy()
        points, reach_m = shapely.points(xy[inside]), depth_m + STAND_OFF_M + TOUCH_M
        around = np.unique(self._tree.query(points, "dwithin", reach_m + STAND_OFF_M)[1])
        blocks = _blocks(shapely.buffer(self.footprints[around], STAND_OFF_M, quad_segs=2))
        point, block = shapely.STRtree(blocks).query(points, "intersects")
        ways_out = shapely.shortest_line(points[point], shapely.boundary(blocks)[block])
        is_short = shapely.length(ways_out) <= reach_m
        mounted = inside[point[is_short]]
        eyes[mounted] = shapely.get_coordinates(ways_out[is_short])[1::2]
        is_mounted = mask_of(mounted, len(xy))
        return eyes, is_mounted, mask_of(inside, len(xy)) & ~is_mounted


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
