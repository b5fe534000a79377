"""Random deployments and grids."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from dsnsim.core import portable
from dsnsim.core.arrays import Bools, Floats
from dsnsim.core.errors import InputError
from dsnsim.scenario.keys.site import Area, RangeShare

if TYPE_CHECKING:
    from dsnsim.scenario.site.obstacles import Obstacles

_LEAST_OPEN_SHARE = 1e-4
_FAIR_SAMPLE = 200_000


@dataclass(frozen=True, eq=False)
class Ground:
    """Where random points and the cells of a grid may lie: inside the boundary, and outside the footprints."""

    area: Area
    boundary: Any = None  # a shapely polygon, or several as one
    obstacles: "Obstacles | None" = None

    def is_open(self, xy: Floats) -> Bools:
        is_open = np.ones(len(xy), np.bool_) if self.boundary is None else _inside(self.boundary, xy)
        if self.obstacles is not None:
            is_open[is_open] = ~self.obstacles.covers(xy[is_open])
        return is_open

    def distance_m(self, xy: Floats) -> Floats:
        """From the field; 0 within it."""
        if self.boundary is None:
            low, size = np.array(self.area.origin), (self.area.width, self.area.height)
            return np.hypot(*(xy - np.clip(xy, low, low + size)).T)
        import shapely

        return shapely.distance(self.boundary, shapely.points(xy))

    def uniform(self, count: int, rng: np.random.Generator, key: str, margin: float = 0.0) -> Floats:
        """`key` names the place for an error."""
        if self.boundary is None or margin:
            return self.first_open(lambda size: uniform(self.area, size, rng, margin), count, key)
        return self.first_open(lambda size: self._in_parts(size, rng), count, key)

    def near(self, anchors: Floats, radius: float, count: int, rng: np.random.Generator, key: str) -> Floats:
        return self.first_open(lambda size: near(anchors, radius, size, rng), count, key)

    def first_open(self, draw: Callable[[int], Floats], count: int, key: str) -> Floats:
        """The first draws that fall on open ground, so that a larger count still keeps the earlier points."""
        kept, found, drawn = [], 0, 0
        while found < count:
            xy = draw(max(count - found, min(drawn, _FAIR_SAMPLE)))
            kept.append(xy[self.is_open(xy)])
            found, drawn = found + len(kept[-1]), drawn + len(xy)
            if found < count and drawn >= _FAIR_SAMPLE and found < _LEAST_OPEN_SHARE * drawn:
                raise InputError(
                    f"{key}: only {found:,} of {drawn:,} random places were inside the boundary and outside the "
                    "footprints. Check those files, or give the places in a file."
                )
        return np.concatenate(kept)[:count]

    @cached_property
    def _parts(self) -> tuple[np.ndarray, Floats, Floats]:
        import shapely

        bounds = shapely.bounds(parts := shapely.get_parts(self.boundary))
        return parts, bounds[:, :2], bounds[:, 2:] - bounds[:, :2]

    def _in_parts(self, size: int, rng: np.random.Generator) -> Floats:
        """In each part's own box, since parts may lie far apart. NaN for a draw that misses its part."""
        (parts, low, sides), shares = self._parts, rng.random((size, 3))
        areas = sides.prod(axis=1).cumsum()
        part = np.searchsorted(areas, shares[:, 2] * areas[-1])
        xy = low[part] + shares[:, :2] * sides[part]
        return np.where(_inside(parts[part], xy)[:, None], xy, np.nan)


def _inside(shapes: Any, xy: Floats) -> Bools:
    import shapely

    shapely.prepare(shapes)
    return shapely.intersects_xy(shapes, xy[:, 0], xy[:, 1])


def uniform(field: Area, count: int, rng: np.random.Generator, margin: float = 0.0) -> Floats:
    """One draw per point, so that a larger count keeps the earlier points."""
    shares = margin + (1 - 2 * margin) * rng.random((count, 2))
    return np.array(field.origin) + shares * (field.width, field.height)


def near(anchors: Floats, radius: float, count: int, rng: np.random.Generator) -> Floats:
    """Each point uniform in a disc around an anchor that is picked at random."""
    pick, area, turn = rng.random((count, 3)).T
    offsets = np.column_stack([portable.sin(2 * np.pi * turn), portable.cos(2 * np.pi * turn)])
    return anchors[(pick * len(anchors)).astype(int)] + offsets * radius * np.sqrt(area)[:, None]


def mixed_ranges(parts: tuple[RangeShare, ...], count: int, rng: np.random.Generator) -> Floats:
    """Ranges in the given shares, as nearly as whole sensors allow, in random order."""
    edges = np.cumsum([part.share for part in parts])
    which = np.searchsorted(edges / edges[-1], (np.arange(count) + 0.5) / count)
    return rng.permutation(np.array([part.range for part in parts])[which])


def cell_axes(field: Area, cell: float) -> tuple[Floats, Floats]:
    """The x of each column's centres, and the y of each row's."""
    rows, columns = field.grid_shape(cell)
    x = np.minimum((np.arange(columns) + 0.5) * cell, field.width)
    y = np.minimum((np.arange(rows) + 0.5) * cell, field.height)
    return x + field.origin[0], y + field.origin[1]


def cell_centres(field: Area, cell: float) -> Floats:
    return np.column_stack([axis.ravel() for axis in np.meshgrid(*cell_axes(field, cell))])
