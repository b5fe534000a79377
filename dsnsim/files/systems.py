"""Coordinate reference systems, to and from WGS 84."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from dsnsim.core.arrays import Bools, Floats
from dsnsim.files.rules import PRESENT, ReadingRules

WGS84 = "EPSG:4326"
LOCAL = "local"  # plain metres, as on the site's own maps

# PROJ would open the files that these name.
_NAMES_A_FILE = re.compile(
    r"(?i)\b(init\s*=(?!\s*(epsg|esri):)|(\w*grids|file|model)\s*=(?!\s*@null(?![^\s\"\]])))"
    r"|PARAMETERFILE|PROJ4_GRIDS|PARAMETER\s*[\[(]\s*\"[^\"]*\bfile\""
)
_GRID_EXTENSION = re.compile(r'(?i),\s*EXTENSION\s*\[\s*"PROJ4_GRIDS"\s*,\s*"[^"]*"\s*\]')
_FOLLOWS_NO_FILE = "refers to another file, which is not opened. Use an EPSG code."
_UNNAMED_DATUM = re.compile(r"(?i)(D_)?(unknown|unnamed|not.specified)")
_WGS84_RADIUS_M = 6_378_137
_OTHER_SHIFT_DEG = 5e-4  # about 50 m
_AREA_SLACK_DEG = 6  # national grids stretch a UTM zone about this far


@contextmanager
def _offline() -> Iterator[None]:
    """Some installations let PROJ fetch datum grids, so that a site would depend on the network."""
    from pyproj import network

    was_enabled = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        yield
    finally:
        network.set_network_enabled(was_enabled)


class System:
    """x is always the easting or the longitude, whatever order the system's definition has."""

    def __init__(self, crs: Any, height_unit_m: float | None) -> None:
        from pyproj import Transformer

        self._crs, self.height_unit_m = crs, height_unit_m
        self.definition: str = crs.srs
        self.name: str = crs.srs if re.fullmatch(r"\w+:\w+|\+.*", crs.srs) else crs.name
        self.is_projected: bool = crs.is_projected
        self.unit_m: float = crs.axis_info[0].unit_conversion_factor
        with _offline():
            self._to_degrees = Transformer.from_crs(crs, WGS84, always_xy=True)

    def lat_lon(self, xy: Floats) -> Floats:
        with _offline():
            lon, lat = self._to_degrees.transform(*_as_axes(xy))
        return np.column_stack([lat, lon])

    def xy(self, lat_lon: Floats) -> Floats:
        lat, lon = _as_axes(lat_lon)
        with _offline():
            return np.column_stack(self._to_degrees.transform(lon, lat, direction="INVERSE"))

    @cached_property
    def lacks_datum(self) -> bool:
        """Whether nothing says how its datum is shifted, though its ellipsoid is not today's."""
        crs = self._crs
        is_modern = abs(crs.ellipsoid.semi_major_metre - _WGS84_RADIUS_M) < 1
        return not (crs.is_bound or is_modern or (_has_named_datum(crs) and _registered(crs.geodetic_crs)))

    @property
    def utm_zone(self) -> str | None:
        """Such as "33N"."""
        return (self._crs.source_crs if self._crs.is_bound else self._crs).utm_zone

    def in_utm_zone(self, zone: str) -> str:
        """The definition of a zone, such as "33N", on this system's datum."""
        from pyproj.crs import BoundCRS, ProjectedCRS
        from pyproj.crs.coordinate_operation import UTMConversion

        datum = self._crs.geodetic_crs
        crs: Any = ProjectedCRS(UTMConversion(zone[:-1], zone[-1]), f"{datum.name} / UTM zone {zone}", None, datum)
        if self._crs.is_bound:
            crs = BoundCRS(crs, self._crs.target_crs, self._crs.coordinate_operation)
        return crs.to_wkt()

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


def names_a_file(definition: str) -> bool:
    return bool(_NAMES_A_FILE.search(definition))


@lru_cache(maxsize=32)
def system_named(text: str, rules: ReadingRules = PRESENT) -> System | None:
    """None for one that is tied to no place on Earth. Raises ValueError with the end of a sentence."""
    from pyproj import CRS
    from pyproj.exceptions import ProjError

    text, grids = _GRID_EXTENSION.subn("", text)  # which older programs add to a well-known system
    if names_a_file(text):
        raise ValueError(_FOLLOWS_NO_FILE)
    try:
        crs = CRS.from_user_input(text)
        if names_a_file(crs.to_wkt()):  # however it was spelt
            raise ValueError(_FOLLOWS_NO_FILE)
        if crs.is_engineering or crs.name.lower().startswith("undefined"):
            return None
        height_unit_m = crs.axis_info[2].unit_conversion_factor if len(crs.axis_info) > 2 else None
        crs = crs.sub_crs_list[0] if crs.is_compound else crs
        if (known := _registered(crs, on_any_datum=not rules.tells_datums_apart)) is None and grids:
            raise ValueError(_FOLLOWS_NO_FILE)
        if crs.is_projected or crs.is_geographic:
            return System(known or crs, height_unit_m)
    except ProjError:
        pass
    raise ValueError('is no known system of map coordinates. Use an EPSG code, such as "EPSG:32633".')


def _registered(crs: Any, on_any_datum: bool = False) -> Any:
    """The same system must give the same datum shift, however each file spells it. None if it has no code."""
    from pyproj import CRS

    own = crs.source_crs if crs.is_bound and crs.source_crs else crs
    if not (code := own.to_authority()):
        return None
    known = CRS.from_user_input(":".join(code))
    # PROJ offers any code whose ellipsoid fits, and datums on one ellipsoid lie hundreds of metres apart.
    is_same = own.to_authority(min_confidence=100) or (_has_named_datum(own) and _share_a_datum(own, known))
    return known if on_any_datum or (is_same and not _has_its_own_shift(crs, known)) else None


def _has_named_datum(crs: Any) -> bool:
    return crs.datum is not None and not _UNNAMED_DATUM.match(crs.datum.name)


def _share_a_datum(one: Any, other: Any) -> bool:
    return one.datum.name == other.datum.name or one.geodetic_crs.equals(other.geodetic_crs, ignore_axis_order=True)


def _has_its_own_shift(crs: Any, known: Any) -> bool:
    """Whether the shift that it states is more than another estimate of the known system's."""
    if not crs.is_bound or known.area_of_use is None or not (known.is_projected or known.is_geographic):
        return False
    west, south, east, north = known.area_of_use.bounds
    middle = np.array([((south + north) / 2, west + (east - west) % 360 / 2)])
    moved = System(crs, None).lat_lon(System(known, None).xy(middle)) - middle
    return bool(np.abs((moved + 180) % 360 - 180).max() > _OTHER_SHIFT_DEG)


def local_unit_m(text: str) -> float | None:
    """The unit of a site's own grid, for which `system_named` gives None. None if it states no grid."""
    from pyproj import CRS

    crs = CRS.from_user_input(_GRID_EXTENSION.sub("", text))
    return float(crs.axis_info[0].unit_conversion_factor) if crs.is_engineering else None


@lru_cache(maxsize=2)
def _codes_by_name(of_projected: bool) -> dict[str, str]:
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    kind = PJType.PROJECTED_CRS if of_projected else PJType.GEOGRAPHIC_2D_CRS
    return {_squashed(found.name): f"EPSG:{found.code}" for found in query_crs_info("EPSG", kind)}


def _squashed(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).lower()))


def code_for(words: str) -> str | None:
    """For an EPSG code or a system's exact name. PROJ's own search finds some system for almost any word."""
    if code := re.fullmatch(r"(?i)(?:.*\bepsg\D{0,3})?(\d{4,5})(?:\.0)?\)?", words.strip()):
        return f"EPSG:{code[1]}"
    name = _squashed(words)
    short = re.sub(r"(?<=[a-z])19(?=\d\d$)", "", name)  # NAD 1927 is NAD27
    if short == "wgs84":
        return WGS84
    codes = _codes_by_name("/" in words)
    return codes.get(name) or codes.get(short)


def across_date_line(xy: Floats, is_surely_degrees: bool) -> Floats:
    """Longitudes that lie on both sides of 180° made continuous, as 179 and 181. Any others as they are."""
    x, reach = np.abs(xy[:, 0]), 18 if is_surely_degrees else 1
    if ((x <= 180) & (x > 180 - reach) & (np.abs(xy[:, 1]) <= 90)).all() and (xy[:, 0] > 0).any():
        return np.column_stack([xy[:, 0] % 360, xy[:, 1]])
    return xy


def fits_degrees(xy: Floats) -> Bools:
    return (xy[:, 0] >= -180) & (xy[:, 0] <= 360) & (np.abs(xy[:, 1]) <= 90)
