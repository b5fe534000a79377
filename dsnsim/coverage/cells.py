"""Merge the grid cells that the same options see, without ever storing who sees which cell."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, Ints, row_starts
from dsnsim.coverage.geometry import RANGE_SLACK, bearings, within_view
from dsnsim.coverage.occlusion import AreClear
from dsnsim.models.camera import Cameras
from dsnsim.scenario.site.arrays import SensorSet, TargetSet


class MergedCells(NamedTuple):
    """The cells of a grid, grouped by the options that see them."""

    first_cell: Ints  # of each group
    group: Ints  # of each cell
    option_quality: Floats  # CQ depends on distances, which the cells of a group do not share


def merge_cells(
    sensors: SensorSet,
    cells: TargetSet,
    axes: tuple[Floats, Floats],
    option_level: Ints,
    headings_deg: Floats,
    are_clear: AreClear | None,
    cameras: Cameras | None,
) -> MergedCells:
    """Each option adds a random 64-bit key to the cells that it sees; equal sums mean equal option sets."""
    assert cells.grid_shape is not None and cells.cells is not None
    (xs, ys), rng = axes, np.random.default_rng(0)
    target_at = np.full(cells.grid_shape, -1)
    target_at.ravel()[cells.cells] = np.arange(len(cells))
    demands, demand_of = np.unique(cells.demand, return_inverse=True)
    signature = rng.integers(2**64, size=len(demands), dtype=np.uint64)[demand_of[target_at]]
    keys = rng.integers(2**64, size=len(headings_deg), dtype=np.uint64)
    quality = np.zeros(len(headings_deg))
    levels = sensors.levels
    option_start = row_starts(option_level, len(levels.sensor))
    for level, sensor in enumerate(levels.sensor.tolist()):
        (x, y), reach, fov = sensors.xy[sensor], levels.range_m[level], sensors.fov_deg[sensor]
        if reach == 0:
            continue
        across, up = _span(xs, x, reach), _span(ys, y, reach)
        dx, dy = xs[None, across] - x, ys[up, None] - y
        share = np.sqrt(dx * dx + dy * dy) / reach
        in_range = (share <= RANGE_SLACK) & (target_at[up, across] >= 0)
        if are_clear is not None:
            targets = target_at[up, across][in_range]
            in_range[in_range] = are_clear(np.full(len(targets), sensor), targets)
        bearing = bearings(dx, dy, to_the_last_bit=False) if fov < 360 else None
        view = fov / 2 if cameras is None else cameras.bands(sensor, target_at[up, across], share * reach)
        for option in range(option_start[level], option_start[level + 1]):
            seen = in_range if bearing is None else in_range & within_view(bearing, headings_deg[option], view)
            signature[up, across] += seen * keys[option]
            quality[option] = np.maximum(1 - share[seen], 0).sum()
    _, first_cell, group = np.unique(signature.ravel()[cells.cells], return_index=True, return_inverse=True)
    order = np.argsort(first_cell)
    return MergedCells(first_cell[order], np.argsort(order)[group], quality)


def _span(centres: Floats, middle: float, reach: float) -> slice:
    return slice(*np.searchsorted(centres, [middle - reach * 1.001, middle + reach * 1.001]))
