"""Whether lines cross a footprint's outline or a wall, with the edges sorted into square cells."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.compiling import inlined, kernel
from dsnsim.scenario.site.obstacles import Obstacles, batches_of
from dsnsim.scenario.site.sight_rules import GRAZE_M, TOUCH_M

_LEFT, _RIGHT = 1, 2
_BOTH_SIDES = _LEFT | _RIGHT

Stroke = tuple[float, float, float, float]  # in cells: a line's start, and the way to its end
Ray = tuple[float, float, float]  # a line's level at its start and at its end, and its sag towards the curved Earth


class EdgeGrid(NamedTuple):
    """An edge stands in every cell that it comes near. The cells of a row lie together."""

    start: Ints
    edges: Floats  # x and y of one end, then of the other; and where obstacles have heights, the top
    left: float
    bottom: float
    cells_per_m: float
    columns: int
    rows: int
    graze_m: float = GRAZE_M  # here, since a kernel's cache would not notice a changed constant
    touch_m: float = TOUCH_M


def edge_grid(obstacles: Obstacles) -> EdgeGrid:
    batches = [_edges_of(obstacles, batch) for batch in batches_of(obstacles.order_of_place)]
    count, length = sum(map(len, batches)), sum(np.abs(edges[:, 2:4] - edges[:, :2]).sum() for edges in batches)
    low = obstacles.bounds[:, :2].min(axis=0) - 2 * TOUCH_M
    size = obstacles.bounds[:, 2:].max(axis=0) + 2 * TOUCH_M - low
    # About a cell for every two edges, unless that would cut them into many pieces.
    side = max(math.sqrt(2 * size.prod() / count), size.max() / count, length / count / 4, 10 * TOUCH_M)
    columns, rows = (int(cells) + 1 for cells in size // side)
    (left, bottom), start = low.tolist(), np.zeros(columns * rows + 1, np.int64)
    grid = EdgeGrid(start, np.empty((0, 4)), left, bottom, float(1 / side), columns, rows)
    for edges in batches:
        _enter(grid, edges, False)
    grid = grid._replace(edges=np.empty((np.cumsum(start, out=start)[-1], batches[0].shape[1])))
    for edges in batches:
        _enter(grid, edges, True)
    return grid


def _edges_of(obstacles: Obstacles, batch: Ints) -> Floats:
    shapes = obstacles.shapes[batch]
    (rings, owner), walls = shapely.get_rings(shapes, return_index=True), shapely.get_dimensions(shapes) == 1
    corners, path = shapely.get_coordinates(np.concatenate([rings, shapes[walls]]), return_index=True)
    tops = [] if obstacles.height_m is None else [obstacles.top_m[np.append(batch[owner], batch[walls])[path[1:]]]]
    return np.column_stack([corners[:-1], corners[1:], *tops])[path[:-1] == path[1:]]


@inlined
def _in_cells(grid: EdgeGrid, x: float, y: float, to_x: float, to_y: float) -> Stroke:
    scale = grid.cells_per_m
    return (x - grid.left) * scale, (y - grid.bottom) * scale, (to_x - x) * scale, (to_y - y) * scale


@inlined
def _rows_met(grid: EdgeGrid, stroke: Stroke, margin: float) -> tuple[int, int]:
    _, row, _, up = stroke
    return max(math.floor(min(row, row + up) - margin), 0), min(math.floor(max(row, row + up) + margin), grid.rows - 1)


@inlined
def _cells_met(grid: EdgeGrid, stroke: Stroke, band: int, margin: float) -> tuple[int, int]:
    """The first in one row of cells, and the one after the last."""
    column, row, across, up = stroke
    enters, leaves = column, column + across
    if up != 0:
        enters = column + across * min(max((band - margin - row) / up, 0.0), 1.0)
        leaves = column + across * min(max((band + 1 + margin - row) / up, 0.0), 1.0)
    first = min(max(math.floor(min(enters, leaves) - margin), 0), grid.columns)
    end = max(min(math.floor(max(enters, leaves) + margin) + 1, grid.columns), first)
    return band * grid.columns + first, band * grid.columns + end


@kernel
def _enter(grid: EdgeGrid, edges: Floats, is_counted: bool) -> None:
    """A counting sort: first count each cell's edges, and then fill each cell from its end."""
    margin = grid.touch_m * grid.cells_per_m
    for edge in range(len(edges)):
        stroke = _in_cells(grid, edges[edge, 0], edges[edge, 1], edges[edge, 2], edges[edge, 3])
        first_row, last_row = _rows_met(grid, stroke, margin)
        for band in range(first_row, last_row + 1):
            first, end = _cells_met(grid, stroke, band, margin)
            for cell in range(first, end):
                grid.start[cell] += -1 if is_counted else 1
                for part in range(edges.shape[1] * is_counted):
                    grid.edges[grid.start[cell], part] = edges[edge, part]


@kernel
def strike_out_walled(grid: EdgeGrid, starts: Floats, ends: Floats, sag_per_m2: float, clear: Bools) -> None:
    """Each end is a row of x, y and the level, and lies outside the footprints or over them.

    So a line that passes through a building, even by its roof, crosses one of its edges below the top.
    """
    for line in range(len(clear)):
        ray = starts[line, 2], ends[line, 2], sag_per_m2
        if clear[line] and _is_walled(grid, starts[line, 0], starts[line, 1], ends[line, 0], ends[line, 1], ray):
            clear[line] = False


@inlined
def _is_walled(grid: EdgeGrid, x: float, y: float, to_x: float, to_y: float, ray: Ray) -> bool:
    length = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
    if length <= 2 * grid.touch_m:
        return False
    east, north = (to_x - x) / length, (to_y - y) / length
    stroke = _in_cells(grid, x, y, to_x, to_y)
    first_row, last_row = _rows_met(grid, stroke, 0.0)
    sides, graze = 0, grid.graze_m
    for done in range(last_row - first_row + 1):
        first, end = _cells_met(grid, stroke, first_row + done if north > 0 else last_row - done, 0.0)
        for edge in range(grid.start[first], grid.start[end]):
            ax, ay = grid.edges[edge, 0] - x, grid.edges[edge, 1] - y
            bx, by = grid.edges[edge, 2] - x, grid.edges[edge, 3] - y
            a_off, b_off = ay * east - ax * north, by * east - bx * north
            if min(a_off, b_off) > graze or max(a_off, b_off) < -graze:
                continue
            a_along, b_along = ax * east + ay * north, bx * east + by * north
            for side, shift in ((_LEFT, -graze), (_RIGHT, graze)):
                along = _crossing(a_off + shift, b_off + shift, a_along, b_along)
                if grid.touch_m <= along <= length - grid.touch_m and not _clears(grid, edge, ray, along, length):
                    sides |= side
            if sides == _BOTH_SIDES:
                return True
    return False


@inlined
def _crossing(a_off: float, b_off: float, a_along: float, b_along: float) -> float:
    """How far along the line, or -1. An edge's ends are given by how far they lie to its left, and how far along it."""
    if (a_off > 0) == (b_off > 0):
        return -1.0
    return a_along + (b_along - a_along) * a_off / (a_off - b_off)


@inlined
def _clears(grid: EdgeGrid, edge: int, ray: Ray, along: float, length: float) -> bool:
    if grid.edges.shape[1] == 4:
        return False
    level = ray[0] + (ray[1] - ray[0]) * along / length - ray[2] * along * (length - along)
    return bool(grid.edges[edge, 4] <= level + grid.touch_m)
