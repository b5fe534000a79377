"""Whether the line between two points is clear of obstacles and terrain."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints, tiles_of
from dsnsim.coverage import relief
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.site.arrays import Site
from dsnsim.scenario.site.landscape import Landscape, Viewpoints

_CHUNK_LINES = 16_000

AreClear = Callable[[Ints, Ints], Bools]  # for each pair of a point of one set and a point of another


class _Ends(NamedTuple):
    """One end of each line of sight, as the kernels need it."""

    eye: Floats  # x, y and the level
    is_open: Bools  # neither indoors nor without ground
    over_terrain: Floats  # see relief.py


class Occlusion:
    """Tests lines against walls and terrain, for the simulator."""

    def __init__(self, landscape: Landscape, by_obstacles: bool = True, by_terrain: bool = True) -> None:
        self._terrain, self._grid = landscape.terrain if by_terrain else None, None
        self._ground = landscape.terrain
        self._sag_per_m2 = 0.0 if self._ground is None else float(self._ground.bulge_m(np.ones(1))[0])
        if by_obstacles and landscape.obstacles is not None:
            from dsnsim.coverage import walls  # it brings in shapely

            self._grid, self._strike_out_walled = walls.edge_grid(landscape.obstacles), walls.strike_out_walled

    def between(self, these: Viewpoints, those: Viewpoints) -> AreClear:
        starts, ends, tile = self._ends(these), self._ends(those), tiles_of(these.xy)

        def are_clear(start: Ints, end: Ints) -> Bools:
            clear, order = np.empty(len(start), np.bool_), np.argsort(tile.take(start), kind="stable")
            for first in range(0, len(order), _CHUNK_LINES):
                lines = order[first : first + _CHUNK_LINES]
                clear[lines] = self._are_clear(starts, start[lines], ends, end[lines])
            return clear

        return are_clear

    def _are_clear(self, starts: _Ends, start: Ints, ends: _Ends, end: Ints) -> Bools:
        clear = starts.is_open[start] & ends.is_open[end]
        if self._grid is not None:
            self._strike_out_walled(
                self._grid, starts.eye.take(start, 0), ends.eye.take(end, 0), self._sag_per_m2, clear
            )
        if self._terrain is not None:
            relief.strike_out_buried(
                self._terrain, starts.over_terrain.take(start, 0), ends.over_terrain.take(end, 0), clear
            )
        return clear

    def _ends(self, points: Viewpoints) -> _Ends:
        is_open = ~points.is_indoors | (self._grid is None)
        if self._ground is None:
            return _Ends(np.column_stack([points.eye_xy, points.height_m]), is_open, np.empty((0, 5)))
        cells = self._ground.cells(points.xy)
        above_sea_m = self._ground.ground_m(cells) + points.height_m
        is_open &= ~np.isnan(above_sea_m) | (self._terrain is None)
        eye = np.column_stack([points.eye_xy, above_sea_m])
        return _Ends(eye, is_open, np.column_stack([points.xy, cells, above_sea_m]))


def sight_of_targets(site: Site) -> AreClear | None:
    """From sensors to targets; None where nothing can be in the way."""
    if (landscape := site.landscape) is None or landscape.targets is None:
        return None
    return Occlusion(landscape).between(landscape.sensors, landscape.targets)


def sight_of_places(site: Site, xy: Floats, height_m: Floats | float) -> AreClear | None:
    """The same for any places outside the footprints."""
    if (landscape := site.landscape) is None:
        return None
    return Occlusion(landscape).between(landscape.sensors, Viewpoints.in_the_open(xy, height_m))


def occlusion_of_links(settings: Settings, landscape: Landscape) -> Occlusion:
    obstacles, terrain = (keys is not None and keys.blocks_links for keys in (settings.obstacles, settings.terrain))
    return Occlusion(landscape, obstacles, terrain)
