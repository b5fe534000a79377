"""Latitude and longitude to one local frame in metres."""

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError

# An equidistant projection stretches by about (d/R)²/6 at d from its centre: 0.5% at 1,100 km.
_FURTHEST_M = 1_000_000


class LocalFrame:
    """Azimuthal equidistant about the site's middle, with (0, 0) at the south-west of its points."""

    def __init__(self, lat_lon: Floats, place: str) -> None:
        from pyproj import Proj

        lat, lon = lat_lon.T
        east = (lon - lon[0] + 180) % 360 - 180  # continuous across the date line
        middle_lon = (lon[0] + (east.min() + east.max()) / 2 + 180) % 360 - 180
        self._projection = Proj(proj="aeqd", lat_0=(lat.min() + lat.max()) / 2, lon_0=middle_lon, ellps="WGS84")
        self._corner = np.zeros(2)
        xy = self.project(lat_lon)
        if not np.hypot(*xy.T).max() <= _FURTHEST_M:
            stray = lat_lon[np.hypot(*(xy - np.median(xy, axis=0)).T).argmax()]
            raise InputError(
                f"{place}: the site is over 2,000 km across, too wide for one flat map. "
                f"Check the point at lat {stray[0]:g}, lon {stray[1]:g}."
            )
        self._corner = xy.min(axis=0)

    def project(self, lat_lon: Floats) -> Floats:
        return np.column_stack(self._projection(lat_lon[:, 1], lat_lon[:, 0])) - self._corner

    def lat_lon(self, xy: Floats) -> Floats:
        x, y = (xy + self._corner).T
        lon, lat = self._projection(x, y, inverse=True)
        return np.column_stack([lat, lon])
