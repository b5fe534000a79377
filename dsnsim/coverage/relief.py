"""Whether lines pass under the ground."""

import math

import numpy as np

from dsnsim.core.arrays import Bools, Floats, row_entries
from dsnsim.core.compiling import inlined, kernel
from dsnsim.scenario.site.sight_rules import LEG_M, TOUCH_M
from dsnsim.scenario.site.terrain import Terrain

_HALF = 0.5 + 1e-6  # so that rounding does not decide which of two cells is the nearer


def strike_out_buried(terrain: Terrain, starts: Floats, ends: Floats, clear: Bools) -> None:
    """Each end is a row of x, y, the raster's column and row, and the height above the sea."""
    length_m = np.hypot(*(ends[:, :2] - starts[:, :2]).T)
    is_long = clear & (length_m > LEG_M)
    is_short = clear & ~is_long
    _strike_out(terrain.heights_m, starts, ends, terrain.bulge_m(length_m), TOUCH_M, is_short)
    clear[~is_long] = is_short[~is_long]
    if is_long.any():
        clear[is_long] = _are_clear_leg_by_leg(terrain, starts[is_long], ends[is_long], length_m[is_long])


def _are_clear_leg_by_leg(terrain: Terrain, starts: Floats, ends: Floats, length_m: Floats) -> Bools:
    legs = np.ceil(length_m / LEG_M).astype(np.int64)
    first = np.append(0, (legs + 1).cumsum())
    stop, line = row_entries(first, np.arange(len(legs)))
    share = (stop - first[line]) / legs[line]
    stops = starts[line] + share[:, None] * (ends - starts)[line]
    is_between = (share > 0) & (share < 1)
    stops[is_between, 2:4] = terrain.cells(stops[is_between, :2])
    stops[:, 4] -= share * (1 - share) * terrain.bulge_m(length_m)[line]
    leg = np.flatnonzero(share < 1)
    clear = np.ones(len(leg), np.bool_)
    _strike_out(
        terrain.heights_m, stops[leg], stops[leg + 1], terrain.bulge_m(length_m / legs)[line[leg]], TOUCH_M, clear
    )
    return np.bincount(line[leg], ~clear, len(legs)) == 0


@kernel
def _strike_out(
    heights_m: np.ndarray, starts: Floats, ends: Floats, bulge_m: Floats, slack_m: float, clear: Bools
) -> None:
    for line in range(len(clear)):
        for axis in range(2):
            if clear[line] and _is_buried(heights_m, axis, starts[line], ends[line], bulge_m[line], slack_m):
                clear[line] = False


@inlined
def _is_buried(heights_m: np.ndarray, axis: int, start: Floats, end: Floats, bulge_m: float, slack_m: float) -> bool:
    """Looks wherever the line crosses a column of the cells' centres, or with `axis` 1 a row."""
    along, ahead = start[2 + axis], end[2 + axis] - start[2 + axis]
    beside, aside = start[3 - axis], end[3 - axis] - start[3 - axis]
    if not abs(ahead) > 1e-6:
        return False
    lines, width = heights_m.shape[1 - axis], heights_m.shape[axis]
    first, last = math.ceil(min(along, along + ahead)), math.floor(max(along, along + ahead))
    for crossed in range(max(first, 0), min(last, lines - 1) + 1):
        share = (crossed - along) / ahead
        at = beside + share * aside
        if not -_HALF <= at <= width - 1 + _HALF:
            continue
        at = min(max(at, 0.0), width - 1.0)
        near = int(at)
        far, weight = min(near + 1, width - 1), at - near
        one = np.float64(heights_m[crossed, near] if axis else heights_m[near, crossed])
        other = np.float64(heights_m[crossed, far] if axis else heights_m[far, crossed])
        ground_m = one + weight * (other - one)
        if ground_m != ground_m:  # beside a void, a cell's height holds as far as its edge
            ground_m = one if one == one and weight <= _HALF else other if 1 - weight <= _HALF else ground_m
        if ground_m + share * (1 - share) * bulge_m > start[4] + share * (end[4] - start[4]) + slack_m:
            return True
    return False
