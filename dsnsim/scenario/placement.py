"""Random deployments and grids."""

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.scenario.keys.site import Area, RangeShare


def uniform(field: Area, count: int, rng: np.random.Generator, margin: float = 0.0) -> Floats:
    """One draw per point, so that a larger count keeps the earlier points."""
    shares = margin + (1 - 2 * margin) * rng.random((count, 2))
    return np.array(field.origin) + shares * (field.width, field.height)


def near(anchors: Floats, radius: float, count: int, rng: np.random.Generator) -> Floats:
    """Each point uniform in a disc around an anchor that is picked at random."""
    pick, area, turn = rng.random((count, 3)).T
    offsets = np.column_stack([np.sin(2 * np.pi * turn), np.cos(2 * np.pi * turn)])
    return anchors[(pick * len(anchors)).astype(int)] + offsets * radius * np.sqrt(area)[:, None]


def mixed_ranges(parts: tuple[RangeShare, ...], count: int, rng: np.random.Generator) -> Floats:
    """Ranges in the given shares, as nearly as whole sensors allow, in random order."""
    edges = np.cumsum([part.share for part in parts])
    which = np.searchsorted(edges / edges[-1], (np.arange(count) + 0.5) / count)
    return rng.permutation(np.array([part.range for part in parts])[which])


def cell_centres(field: Area, cell: float) -> Floats:
    rows, columns = field.grid_shape(cell)
    x = np.minimum((np.arange(columns) + 0.5) * cell, field.width)
    y = np.minimum((np.arange(rows) + 0.5) * cell, field.height)
    return np.column_stack([axis.ravel() for axis in np.meshgrid(x, y)]) + field.origin
