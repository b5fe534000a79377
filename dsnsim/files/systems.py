"""Coordinate reference systems, to and from WGS 84."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from dsnsim.core.arrays import Bools, Floats

WGS84 = "EPSG:4326"
LOCAL = "local"  # plain metres, as on the site's own maps

# PROJ would open the files that these name.
_NAMES_A_FILE = re.compile(r"(?i)\b(init\s*=(?!\s*(epsg|esri):)|(\w*grids|file|model)\s*=(?!\s*@null))|PARAMETERFILE")
_AREA_SLACK_DEG = 6  # national grids stretch a UTM zone about this far


class System:
    """x is always the easting or the longitude, whatever order the system's definition has."""

    def __init__(self, crs: Any, height_unit_m: float | None) -> None:
        from pyproj import Transformer

        self._crs, self.height_unit_m = crs, height_unit_m
        self.definition: str = crs.srs
        self.name: str = crs.srs if re.fullmatch(r"\w+:\w+", crs.srs) else crs.name
        self.is_projected: bool = crs.is_projected
        self.unit_m: float = crs.axis_info[0].unit_conversion_factor
        self._to_degrees = Transformer.from_crs(crs, WGS84, always_xy=True)

    def lat_lon(self, xy: Floats) -> Floats:
        lon, lat = self._to_degrees.transform(*_as_axes(xy))
        return np.column_stack([lat, lon])

    def xy(self, lat_lon: Floats) -> Floats:
        lat, lon = _as_axes(lat_lon)
        return np.column_stack(self._to_degrees.transform(lon, lat, direction="INVERSE"))

    def is_meant_for(self, lat: float, lon: float) -> bool:
        if self._crs.area_of_use is None or not self.is_projected:
            return True
        west, south, east, north = self._crs.area_of_use.bounds
        width = (east - west) % 360 or 360
        is_within = (lon - west + _AREA_SLACK_DEG) % 360 <= width + 2 * _AREA_SLACK_DEG
        return is_within and south - _AREA_SLACK_DEG <= lat <= north + _AREA_SLACK_DEG


def _as_axes(points: Floats) -> Any:
    """pyproj takes an array of one value for a number, which NumPy warns of."""
    return points.T.tolist() if len(points) == 1 else points.T


@lru_cache(maxsize=32)
def system_named(text: str) -> System | None:
    """None for one that is tied to no place on Earth. Raises ValueError with the end of a sentence."""
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    if _NAMES_A_FILE.search(text):
        raise ValueError("refers to another file, which is not opened. Use an EPSG code.")
    try:
        crs = CRS.from_user_input(text)
        if crs.is_engineering or crs.name.lower().startswith("undefined"):
            return None
        height_unit_m = crs.axis_info[2].unit_conversion_factor if len(crs.axis_info) > 2 else None
        crs = crs.sub_crs_list[0] if crs.is_compound else crs
        # The same system must give the same datum shift, however each file spells it.
        code = (crs.source_crs if crs.is_bound and crs.source_crs else crs).to_authority()
        crs = CRS.from_user_input(":".join(code)) if code else crs
        if crs.is_projected or crs.is_geographic:
            return System(crs, height_unit_m)
    except ProjError:
        pass
    raise ValueError('is no known system of map coordinates. Use an EPSG code, such as "EPSG:32633".')


def fits_degrees(xy: Floats) -> Bools:
    return (xy[:, 0] >= -180) & (xy[:, 0] <= 360) & (np.abs(xy[:, 1]) <= 90)
