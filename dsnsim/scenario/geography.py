"""Latitude and longitude to one local frame in metres."""

import re

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError

# An equidistant projection stretches by about (d/R)²/6 at d from its centre: 0.5% at 1,100 km.
_FURTHEST_M = 1_000_000
_DEFINITION = "+proj=aeqd +lat_0={!r} +lon_0={!r} +x_0={!r} +y_0={!r} +datum=WGS84"
_DEFINED = re.compile(re.escape(_DEFINITION).replace(re.escape("{!r}"), r"(-?\d[\d.]*(?:e[-+]\d+)?)"))


class LocalFrame:
    """Azimuthal equidistant about the site's middle, with (0, 0) at the south-west of its points."""

    def __init__(self, lat: float, lon: float, x: float, y: float) -> None:
        """The middle, in degrees and in the frame."""
        from pyproj import Proj

        self._projection = Proj(proj="aeqd", lat_0=lat, lon_0=lon, ellps="WGS84")
        self.middle = np.array([x, y])
        self.definition = _DEFINITION.format(*map(float, (lat, lon, x, y)))

    @classmethod
    def around(cls, lat_lon: Floats, place: str) -> "LocalFrame":
        lat, lon = lat_lon.T
        east = (lon - lon[0] + 180) % 360 - 180  # continuous across the date line
        middle = (lat.min() + lat.max()) / 2, (lon[0] + (east.min() + east.max()) / 2 + 180) % 360 - 180
        centred = cls(*middle, 0.0, 0.0)
        if not centred.holds(xy := centred.project(lat_lon)):
            stray = lat_lon[np.hypot(*(xy - np.median(xy, axis=0)).T).argmax()]
            raise InputError(
                f"{place}: the site is over 2,000 km across, too wide for one flat map. "
                f"Check the point at lat {stray[0]:g}, lon {stray[1]:g}."
            )
        return cls(*middle, *(0.0 - xy.min(axis=0)))

    @staticmethod
    def is_definition(crs: str | None) -> bool:
        return bool(_DEFINED.fullmatch(crs or ""))

    @classmethod
    def defined_by(cls, crs: str | None) -> "LocalFrame | None":
        """The frame whose `definition` this is, to the last bit: a saved run has it as sensors.crs."""
        match = _DEFINED.fullmatch(crs or "")
        return cls(*map(float, match.groups())) if match else None

    def holds(self, xy: Floats) -> bool:
        return bool(np.hypot(*(xy - self.middle).T).max() <= _FURTHEST_M)

    def project(self, lat_lon: Floats) -> Floats:
        return np.column_stack(self._projection(lat_lon[:, 1], lat_lon[:, 0])) + self.middle

    def lat_lon(self, xy: Floats) -> Floats:
        x, y = (xy - self.middle).T
        lon, lat = self._projection(x, y, inverse=True)
        return np.column_stack([lat, lon])
