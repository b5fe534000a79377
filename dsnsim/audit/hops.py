"""Which hops obstacles, terrain and the link model take away. The lines of sight are the audit's own."""

import numpy as np
from scipy.spatial import cKDTree

from dsnsim.core.arrays import NO_INDICES, Bools, Floats, Ints
from dsnsim.models import catalogue
from dsnsim.models.link import Pairs, hops_of
from dsnsim.network.links import BASE
from dsnsim.results.result import Result, site_of


class BlockedHops:
    """The pairs within range that are no links."""

    def __init__(self, result: Result, reach_m: float) -> None:
        site, settings = site_of(result), result.scenario.settings
        xy, self._size, self._blocked = site.sensors.xy, len(site.sensors), NO_INDICES
        # To the nearest base station; infinite if every one within reach is hidden.
        self.to_base_m: Floats = np.zeros(self._size)
        if site.stations is None or settings.network is None:
            return
        apart_m = np.array([np.hypot(*(xy - station).T) for station in site.stations])
        if (landscape := site.landscape) is not None and landscape.stations is not None:
            from dsnsim.results.blocking import Blocking

            by = [bool(keys and keys.blocks_links) for keys in (settings.obstacles, settings.terrain)]
            station, sensor = np.nonzero(apart_m <= reach_m)
            hidden = Blocking(landscape, landscape.sensors, landscape.stations, *by).blocks(sensor, station)
            apart_m[station[hidden], sensor[hidden]] = np.inf
            if settings.network.routing != "direct":
                one, other = cKDTree(xy).query_pairs(reach_m, output_type="ndarray").T
                hidden = Blocking(landscape, landscape.sensors, landscape.sensors, *by).blocks(one, other)
                self._blocked = self._pair_numbers(one[hidden], other[hidden])
        self.to_base_m = apart_m.min(axis=0)
        model, near = catalogue.link_model(result.scenario), np.flatnonzero(self.to_base_m <= reach_m)
        last_hops = hops_of(model, Pairs(self.to_base_m[near], near, np.full(len(near), BASE)))
        self.to_base_m[near[last_hops.delivery == 0]] = np.inf
        if settings.network.range and settings.network.routing != "direct":
            one, other = cKDTree(xy).query_pairs(reach_m, output_type="ndarray").T
            length_m = np.hypot(*(xy[one] - xy[other]).T)
            there, back = (hops_of(model, Pairs(length_m, *ends)).delivery for ends in ((one, other), (other, one)))
            self._blocked = np.append(self._blocked, self._pair_numbers(one, other)[there * back == 0])

    def _pair_numbers(self, one: Ints, other: Ints) -> Ints:
        return np.minimum(one, other).astype(np.int64) * self._size + np.maximum(one, other)

    def between(self, one: Ints, other: Ints) -> Bools:
        return np.isin(self._pair_numbers(one, other), self._blocked)
