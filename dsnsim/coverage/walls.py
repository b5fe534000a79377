"""Whether lines cross a footprint's outline or a wall, with the edges sorted into square cells."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from dsnsim.core.arrays import Bools, Floats, Ints, row_entries, row_starts
from dsnsim.core.compiling import inlined, kernel
from dsnsim.scenario.obstacles import Obstacles
from dsnsim.scenario.sight_rules import GRAZE_M, TOUCH_M

_LEFT, _RIGHT = 1, 2
_BOTH_SIDES = _LEFT | _RIGHT


class EdgeGrid(NamedTuple):
    """An edge stands in every cell that it comes near. The cells of a row lie together."""

    start: Ints
    edges: Floats  # x and y of one end, then of the other
    left: float
    bottom: float
    cells_per_m: float
    columns: int
    rows: int
    graze_m: float = GRAZE_M  # here, since a kernel's cache would not notice a changed constant
    touch_m: float = TOUCH_M


def edge_grid(obstacles: Obstacles) -> EdgeGrid:
    paths = np.concatenate([shapely.get_rings(obstacles.footprints), obstacles.walls])
    corners, path = shapely.get_coordinates(paths, return_index=True)
    edges = np.column_stack([corners[:-1], corners[1:]])[path[:-1] == path[1:]]
    low, size = corners.min(axis=0) - 2 * TOUCH_M, np.ptp(corners, axis=0) + 4 * TOUCH_M
    lengths = np.hypot(*(edges[:, 2:] - edges[:, :2]).T)
    # About a cell for each edge, unless that would cut them into many pieces.
    side = max(math.sqrt(size.prod() / len(edges)), size.max() / len(edges), lengths.mean() / 4, 10 * TOUCH_M)
    columns, rows = (size // side).astype(int) + 1
    pieces = (lengths // (0.75 * side)).astype(np.int64) + 1  # so short that each meets two cells across at most
    starts = np.append(0, pieces.cumsum())
    piece, edge = row_entries(starts, np.arange(len(edges)))
    step = (edges[edge, 2:] - edges[edge, :2]) / pieces[edge, None]
    middle = edges[edge, :2] + (piece - starts[edge] + 0.5)[:, None] * step - low
    first, last = (((middle + sign * (np.abs(step) / 2 + TOUCH_M)) // side).astype(np.int64) for sign in (-1, 1))
    cells = [up[:, 1] * columns + across[:, 0] for up in (first, last) for across in (first, last)]
    entries = np.sort(np.concatenate([cell * len(edges) + edge for cell in cells]))
    cell, edge = np.divmod(entries[np.diff(entries, prepend=-1) != 0], len(edges))
    return EdgeGrid(
        row_starts(cell, columns * rows), edges[edge], float(low[0]), float(low[1]), 1 / side, int(columns), int(rows)
    )


@kernel
def strike_out_walled(grid: EdgeGrid, starts: Floats, ends: Floats, clear: Bools) -> None:
    """Both ends of each line must lie outside the footprints."""
    for line in range(len(clear)):
        if clear[line] and _is_walled(grid, starts[line, 0], starts[line, 1], ends[line, 0], ends[line, 1]):
            clear[line] = False


@inlined
def _is_walled(grid: EdgeGrid, x: float, y: float, to_x: float, to_y: float) -> bool:
    length = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
    if length <= 2 * grid.touch_m:
        return False
    east, north = (to_x - x) / length, (to_y - y) / length
    column, row = (x - grid.left) * grid.cells_per_m, (y - grid.bottom) * grid.cells_per_m
    across, up = (to_x - x) * grid.cells_per_m, (to_y - y) * grid.cells_per_m
    lowest, highest = min(row, row + up), max(row, row + up)
    first_row, last_row = max(math.floor(lowest), 0), min(math.floor(highest), grid.rows - 1)
    sides, graze, stretch = 0, grid.graze_m, (grid.touch_m, length - grid.touch_m)
    for done in range(last_row - first_row + 1):
        band = first_row + done if up > 0 else last_row - done
        enters, leaves = column, column + across
        if up != 0:
            enters = column + across * ((max(band, lowest) - row) / up)
            leaves = column + across * ((min(band + 1, highest) - row) / up)
        first, last = max(math.floor(min(enters, leaves)), 0), min(math.floor(max(enters, leaves)), grid.columns - 1)
        if first > last:
            continue
        for edge in range(grid.start[band * grid.columns + first], grid.start[band * grid.columns + last + 1]):
            ax, ay = grid.edges[edge, 0] - x, grid.edges[edge, 1] - y
            bx, by = grid.edges[edge, 2] - x, grid.edges[edge, 3] - y
            a_off, b_off = ay * east - ax * north, by * east - bx * north
            if min(a_off, b_off) > graze or max(a_off, b_off) < -graze:
                continue
            a_along, b_along = ax * east + ay * north, bx * east + by * north
            sides |= _LEFT * _crosses(a_off - graze, b_off - graze, a_along, b_along, stretch)
            sides |= _RIGHT * _crosses(a_off + graze, b_off + graze, a_along, b_along, stretch)
            if sides == _BOTH_SIDES:
                return True
    return False


@inlined
def _crosses(a_off: float, b_off: float, a_along: float, b_along: float, stretch: tuple[float, float]) -> bool:
    """An edge's ends are given by how far they lie to the line's left, and how far along it."""
    if (a_off > 0) == (b_off > 0):
        return False
    return stretch[0] <= a_along + (b_along - a_along) * a_off / (a_off - b_off) <= stretch[1]
