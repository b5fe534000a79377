"""Which lines obstacles and terrain block, by GEOS and NumPy. It shares no code with the simulator's kernels."""

import numpy as np
import shapely

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.scenario.site.landscape import Landscape, Viewpoints
from dsnsim.scenario.site.sight_rules import EARTH_RADIUS_M, GRAZE_M, LEG_M, TOUCH_M
from dsnsim.scenario.site.terrain import Terrain

_MOST_CROSSINGS = 1_000_000  # at a time


class Blocking:
    """Tests lines against footprints, walls and terrain, for the audit and the maps."""

    def __init__(
        self, landscape: Landscape, these: Viewpoints, those: Viewpoints, obstacles: bool, terrain: bool
    ) -> None:
        self._these, self._those, self._terrain = these, those, landscape.terrain if terrain else None
        self._tree = shapely.STRtree(landscape.obstacles.shapes) if obstacles and landscape.obstacles else None
        if self._tree is not None:
            shapely.prepare(self._tree.geometries)
        has_tops = landscape.obstacles is not None and landscape.obstacles.height_m is not None and obstacles
        self._top_m = landscape.obstacles.top_m if landscape.obstacles and has_tops else None
        ground = landscape.terrain if terrain or has_tops else None
        self._these_m, self._those_m = (_ground_m(ground, end.xy) + end.height_m for end in (these, those))
        self._radius_m = np.inf if ground is None else EARTH_RADIUS_M / (1 - ground.refraction)

    def blocks(self, one: Ints, other: Ints) -> Bools:
        blocked = np.zeros(len(one), np.bool_)
        if self._tree is not None:
            blocked |= self._these.is_indoors[one] | self._those.is_indoors[other]
            blocked |= self._meets_obstacles(one, other)
        if self._terrain is not None:
            at_once = max(1, _MOST_CROSSINGS // sum(self._terrain.heights_m.shape))
            for lines in np.array_split(np.flatnonzero(~blocked), len(one) // at_once + 1):
                blocked[lines] = self._meets_ground(one[lines], other[lines])
        return blocked

    def _meets_obstacles(self, one: Ints, other: Ints) -> Bools:
        assert self._tree is not None
        starts, ends = self._these.eye_xy[one], self._those.eye_xy[other]
        length = np.linalg.norm(ends - starts, axis=1)
        blocked = length > 2 * TOUCH_M
        for side in (GRAZE_M, -GRAZE_M):
            lines = np.flatnonzero(blocked)
            forward = (ends[lines] - starts[lines]) / length[lines, None]
            trimmed = np.stack([starts[lines] + TOUCH_M * forward, ends[lines] - TOUCH_M * forward], axis=1)
            moved = shapely.linestrings(trimmed + (side * forward[:, ::-1] * (1, -1))[:, None])
            line, shape = self._tree.query(moved)
            blocked[lines] = False
            meets = shapely.intersects(self._tree.geometries[shape], moved[line])
            line, shape = line[meets], shape[meets]
            if self._top_m is not None:  # a line is lowest over a shape where it enters or leaves
                within = shapely.intersection(self._tree.geometries[shape], moved[line])
                at, pair = shapely.get_coordinates(within, return_index=True)
                own = lines[line[pair]]
                level_m = self._level_m(one[own], other[own], np.linalg.norm(at - starts[own], axis=1), length[own])
                line = line[pair[self._top_m[shape[pair]] - level_m > TOUCH_M]]
            blocked[lines[line]] = True
        return blocked

    def _level_m(self, one: Ints, other: Ints, before_m: Floats, length_m: Floats) -> Floats:
        """Of each line, so far along it."""
        after_m = length_m - before_m
        straight_m = (self._these_m[one] * after_m + self._those_m[other] * before_m) / length_m
        return straight_m - before_m * after_m / (2 * self._radius_m)

    def _meets_ground(self, one: Ints, other: Ints) -> Bools:
        assert self._terrain is not None
        start, way = self._these.xy[one], self._those.xy[other] - self._these.xy[one]
        length = np.linalg.norm(way, axis=1)
        legs, blocked = np.maximum(np.ceil(length / LEG_M), 1), np.zeros(len(one), np.bool_)
        for leg in range(int(legs.max(initial=0))):
            lines = np.flatnonzero((legs > leg) & ~blocked)
            if not len(lines):
                break
            ends = [self._terrain.cells(start[lines] + way[lines] * (at / legs[lines, None])) for at in (leg, leg + 1)]
            for heights_m, order in ((self._terrain.heights_m, [1, 0]), (self._terrain.heights_m.T, [0, 1])):
                line, part, ground_m = _profile(heights_m, ends[0][:, order], ends[1][:, order])
                line = lines[line]
                before_m = length[line] * (leg + part) / legs[line]
                blocked[line[ground_m - self._level_m(one[line], other[line], before_m, length[line]) > TOUCH_M]] = True
        return blocked


def _ground_m(terrain: Terrain | None, xy: Floats) -> Floats:
    if terrain is None:
        return np.zeros(len(xy))
    from scipy.ndimage import map_coordinates

    heights_m, at = terrain.heights_m, terrain.cells(xy).T[::-1]
    total, weight = (
        map_coordinates(values, at, output=float, order=1, mode="nearest")
        for values in (np.nan_to_num(heights_m), np.isfinite(heights_m).astype(np.float32))
    )
    return total / weight


def _profile(heights_m: np.ndarray, starts: Floats, ends: Floats) -> tuple[Ints, Floats, Floats]:
    """Where lines cross the array's rows: which line, at what part of its length, and the ground there or NaN."""
    (row, column), (rows, columns), (height, width) = starts.T, (ends - starts).T, heights_m.shape
    first = np.maximum(np.ceil(np.minimum(row, row + rows)), 0)
    last = np.minimum(np.floor(np.maximum(row, row + rows)), height - 1)
    crossings = np.where(np.abs(rows) > 1e-6, np.maximum(last - first + 1, 0), 0).astype(np.int64)
    line = np.repeat(np.arange(len(starts)), crossings)
    crossed = (np.arange(len(line)) - (crossings.cumsum() - crossings)[line] + first[line]).astype(np.int64)
    part = (crossed - row[line]) / rows[line]
    at = column[line] + part * columns[line]
    sides = np.clip([np.floor(at), np.floor(at) + 1], 0, width - 1).astype(np.int64)
    values, weights = heights_m[crossed, sides].astype(float), np.array([1 - at % 1, at % 1])
    weights[np.isnan(values)] = 0
    has_ground = (weights.sum(axis=0) >= 0.5 - 1e-6) & (np.abs(at - (width - 1) / 2) <= width / 2 + 1e-6)
    return line, part, np.nansum(values * weights, axis=0) / np.where(has_ground, weights.sum(axis=0), np.nan)
