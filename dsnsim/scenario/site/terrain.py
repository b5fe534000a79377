"""The ground's height. It stays on its raster's own cells, since resampling would round off the ridges."""

from dataclasses import dataclass

import numpy as np

from dsnsim.core import portable
from dsnsim.core.arrays import Bools, Floats
from dsnsim.files.systems import System
from dsnsim.scenario.geography import LocalFrame
from dsnsim.scenario.site.sight_rules import EARTH_RADIUS_M

_EDGE_SLACK = 1e-3  # in cells: a point on the raster's very edge is on it, whatever a projection rounds


@dataclass(frozen=True, eq=False)
class Terrain:
    """A raster of heights, and how it lies on the site."""

    heights_m: np.ndarray  # float32, with NaN for no data
    placing: Floats  # 2 × 3: the raster's own coordinates, from a column, a row and 1
    system: System | None  # None if those are the site's metres
    frame: LocalFrame | None
    refraction: float = 0.0  # a ray's curvature, as a share of the Earth's

    def bulge_m(self, length_m: Floats) -> Floats:
        """At the share s of a ray, the Earth's curvature lifts the ground towards it by s(1 - s) times this."""
        return length_m**2 * (1 - self.refraction) / (2 * EARTH_RADIUS_M)

    def cells(self, xy: Floats) -> Floats:
        """Columns and rows, which are whole at the cells' centres."""
        return cells_of(xy, self.placing, self.heights_m.shape, self.system, self.frame)

    def holds(self, cells: Floats) -> Bools:
        size = np.array(self.heights_m.shape[::-1])
        return ((cells >= -0.5 - _EDGE_SLACK) & (cells <= size - 0.5 + _EDGE_SLACK)).all(axis=1)

    def ground_m(self, cells: Floats) -> Floats:
        """Bilinear among the centres that have data. NaN off the raster, and on a cell with none."""
        last, is_held = np.array(self.heights_m.shape[::-1]) - 1, self.holds(cells)
        cells = np.clip(np.where(is_held[:, None], cells, 0), 0, last)
        first = np.floor(cells).astype(np.int64)
        total, weights, heaviest, heaviest_known = np.zeros((4, len(cells)))
        for corner in ((0, 0), (0, 1), (1, 0), (1, 1)):
            weight = (1 - np.abs(first + corner - cells)).prod(axis=1)
            column, row = np.minimum(first + corner, last).T
            height = self.heights_m[row, column]
            known = weight * ~np.isnan(height)
            total, weights = total + known * np.nan_to_num(height), weights + known
            heaviest, heaviest_known = np.maximum(heaviest, weight), np.maximum(heaviest_known, known)
        has_data = is_held & (heaviest_known >= heaviest - _EDGE_SLACK)
        return np.where(has_data, total / np.where(has_data, weights, 1), np.nan)


def ground_under(terrain: Terrain | None, xy: Floats) -> Floats:
    return np.zeros(len(xy)) if terrain is None else terrain.ground_m(terrain.cells(xy))


def cells_of(
    xy: Floats, placing: Floats, shape: tuple[int, ...], system: System | None, frame: LocalFrame | None
) -> Floats:
    own = xy
    if system is not None and frame is not None:
        own = system.xy(frame.lat_lon(xy))
        own[~np.isfinite(own)] = np.nan
        if not system.is_projected:  # its longitudes may run from 0 to 360, or across the date line
            middle = placing[0] @ (shape[1] / 2, shape[0] / 2, 1)
            own[:, 0] -= 360 * np.round((own[:, 0] - middle) / 360)
    (a, b), (c, d) = placing[:, :2]
    inverse = np.array([(d, -b), (-c, a)]) / (a * d - b * c)
    return portable.dot(inverse, (own - placing[:, 2])[:, None]) - 0.5
