"""When the sun rises and sets, by the short series in Meeus's Astronomical Algorithms. They are good to a minute."""

import math
from datetime import datetime
from functools import lru_cache

import numpy as np

from dsnsim.core import portable
from dsnsim.core.arrays import Floats, read_only
from dsnsim.core.units import DAY_S

_EPOCH = datetime(2000, 1, 1, 12)
_HORIZON = math.sin(math.radians(-0.833))  # the sun's centre, as its upper edge is refracted onto the horizon
_HALVINGS = 17  # of half a day, to less than a second


@lru_cache(maxsize=8)
def sun_crossings(lat: float, lon: float, start_utc: datetime, days: int) -> tuple[bool, Floats]:
    """Whether the sun is up at the start, and the whole seconds after it at which that changes.

    Between a noon and a midnight it crosses the horizon once or, near a pole, not at all.
    """
    start = (start_utc - _EPOCH).total_seconds() / DAY_S
    half_day = np.arange(2 * math.floor(start) - 3, 2 * (math.ceil(start) + days) + 4)
    mean = half_day / 2 - lon / 360
    sine, late = _declination_and_delay(mean)
    along, across = sine * math.sin(math.radians(lat)), np.sqrt(1 - sine**2) * math.cos(math.radians(lat))
    side = np.where(half_day % 2, -1, 1)
    is_up = along + side * across > _HORIZON
    first = np.flatnonzero(is_up[1:] != is_up[:-1])

    def between(values: Floats, share: Floats) -> Floats:
        return values[first] + share * (values[first + 1] - values[first])

    share = np.full(len(first), 0.5)
    for halving in range(2, _HALVINGS + 2):
        height = between(along, share) + side[first] * between(across, share) * portable.cos(np.pi * share)
        share += np.where((height > _HORIZON) == is_up[first], 1, -1) * 0.5**halving
    times_s = np.round((between(mean + late, share) - start) * DAY_S)
    read_only(later_s := times_s[(times_s > 0) & (times_s < days * DAY_S)])
    return bool(is_up[0]) ^ bool(np.count_nonzero(times_s <= 0) % 2), later_s


def _declination_and_delay(days: Floats) -> tuple[Floats, Floats]:
    """The sine of the declination, and the days by which true noon follows mean noon, so many days after the epoch."""
    mean = np.radians(280.46646 + 0.98564736 * days)
    anomaly = np.radians(357.52911 + 0.98560028 * days)
    true = mean + np.radians(1.914602 * portable.sin(anomaly) + 0.019993 * portable.sin(2 * anomaly) - 0.00569)
    tilt = np.radians(23.439291 - 3.56e-7 * days)
    sine = portable.sin(true)
    ascension = portable.arctan2(portable.cos(tilt) * sine, portable.cos(true))
    return portable.sin(tilt) * sine, ((ascension - mean) / math.tau + 0.5) % 1 - 0.5
