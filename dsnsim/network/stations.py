"""The base station that each sensor would send to."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.coverage.geometry import RANGE_SLACK
from dsnsim.coverage.occlusion import occlusion_of_links
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.site.arrays import Site


class LastHops(NamedTuple):
    """By sensor: the nearest station that it has a link to, or failing that the nearest."""

    station: Ints
    distance_m: Floats
    is_link: Bools


def last_hops(settings: Settings, site: Site) -> LastHops:
    assert settings.network is not None and site.stations is not None
    xy, reach = site.sensors.xy, (settings.network.range or np.inf) * RANGE_SLACK
    distance_m, station = cKDTree(site.stations).query(xy)
    if (landscape := site.landscape) is None or landscape.stations is None:
        return LastHops(station, distance_m, distance_m <= reach)
    are_clear = occlusion_of_links(settings, landscape).between(landscape.sensors, landscape.stations)
    is_link = np.zeros(len(xy), np.bool_)
    for number, place in enumerate(site.stations):
        apart_m = np.hypot(*(xy - place).T)
        gaining = np.flatnonzero((apart_m <= reach) & (~is_link | (apart_m < distance_m)))
        gaining = gaining[are_clear(gaining, np.full(len(gaining), number))]
        station[gaining], distance_m[gaining], is_link[gaining] = number, apart_m[gaining], True
    return LastHops(station, distance_m, is_link)
