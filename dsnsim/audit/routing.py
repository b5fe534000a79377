"""Checks on routes, and the radio power that they imply."""

import math
import sys

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from dsnsim.audit.findings import Findings, differs
from dsnsim.audit.hops import BlockedHops
from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.models import catalogue
from dsnsim.models.link import Pairs, hops_of
from dsnsim.network.links import BASE, NO_ROUTE
from dsnsim.results.replay import Replay
from dsnsim.results.result import Result, site_of
from dsnsim.sim.states import ACTIVE


class RouteCheck:
    """Checks the routes, and works out what the data costs along them."""

    def __init__(self, result: Result, replay: Replay, findings: Findings) -> None:
        self._replay, self._findings, self._end_s = replay, findings, result.end_s
        site, settings = site_of(result), result.scenario.settings
        self._xy, self._settings, self._relaying_w = site.sensors.xy, settings, site.sensors.relaying_w
        self._model = catalogue.link_model(result.scenario)
        self._mode = settings.network.routing if settings.network else "direct"
        self._has_range = bool(settings.network and settings.network.range)
        self._has_protocol = bool(settings.network and settings.network.has_protocol)
        self._reach = ((settings.network and settings.network.range) or math.inf) * (1 + 1e-9)
        self._reach = min(self._reach, sys.float_info.max)  # a hidden base station is infinitely far
        self._blocked = BlockedHops(result, self._reach)
        self.to_base_m = self._blocked.to_base_m
        self._last: tuple[Bools, Floats] = np.zeros(len(self._xy), np.bool_), np.zeros(len(self._xy))

    def check(self, now: float, changed: Ints) -> tuple[Bools, Floats]:
        """Returns who has a route, and each sensor's radio power."""
        if not len(changed):
            return self._last
        replay, blame, shortest = self._replay, self._findings.blame, self.distances(self._replay.awake)
        if now == self._end_s > 0:  # the routes after the last deaths are in no table
            return np.isfinite(shortest), np.zeros(len(shortest))
        routed, hops = replay.routed(), replay.next_hop
        length = np.where(hops == BASE, self.to_base_m, np.hypot(*(self._xy - self._xy[np.maximum(hops, 0)]).T))
        too_far = (length > self._reach) | ((hops >= 0) & (self._mode == "direct"))
        too_far |= (hops >= 0) & self._blocked.between(np.arange(len(hops)), hops)
        length[np.isinf(length)] = 0.0
        blame("routes: a hop is no link", np.flatnonzero((hops != NO_ROUTE) & too_far), now)
        blame(
            "routes: a chain loops, or crosses a sensor that is not awake",
            np.flatnonzero((hops != NO_ROUTE) & ~routed),
            now,
        )
        blame(
            "routes: an awake sensor that could reach the base has no route",
            np.flatnonzero(np.isfinite(shortest) & ~routed),
            now,
        )
        sensors = np.flatnonzero(routed & np.isfinite(shortest))
        if self._mode in ("distance", "hops"):
            beyond = np.where(hops[sensors] == BASE, 0.0, shortest[hops[sensors]])
            detour = differs(beyond + (1 if self._mode == "hops" else length[sensors]), shortest[sensors], 1e-6)
            blame("routes: a route is not the shortest", sensors[detour], now)
        self._last = routed, self._radio_power(routed, length)
        return self._last

    def distances(self, through: Bools) -> Floats:
        """From each sensor to the base; infinite where these sensors give it no way."""
        if self._has_protocol and not self._has_range:
            return np.where(through, self.to_base_m, np.inf)
        awake = np.flatnonzero(through)
        base, last = len(awake), np.flatnonzero(self.to_base_m[awake] <= self._reach)
        pairs = np.zeros((0, 2), np.int64)
        if self._mode != "direct" and len(awake):
            pairs = cKDTree(self._xy[awake]).query_pairs(self._reach, output_type="ndarray")
            pairs = pairs[~self._blocked.between(*awake[pairs].T)]
        lengths = np.append(
            np.hypot(*(self._xy[awake[pairs[:, 0]]] - self._xy[awake[pairs[:, 1]]]).T), self.to_base_m[awake[last]]
        )
        ends = np.append(pairs[:, 0], last), np.append(pairs[:, 1], np.full(len(last), base))
        graph = csr_array((lengths + 1e-300, np.array(ends, np.int32)), shape=(base + 1, base + 1))
        shortest = np.full(len(self._xy), np.inf)
        shortest[awake] = dijkstra(graph, directed=False, indices=base, unweighted=self._mode == "hops")[:base]
        return shortest

    def _radio_power(self, routed: Bools, length: Floats) -> Floats:
        """Walks every stream to the base, charging each sender and each receiver what the link model asks."""
        hops, size, bit_rate = self._replay.next_hop, len(routed), self._settings.bit_rate
        if bit_rate is None and not self._relaying_w.any():
            return np.zeros(size)
        cost = hops_of(self._model, Pairs(length, np.arange(size), np.maximum(hops, BASE)))
        fuses = self._replay.rows.fuses[self._replay.row] & self._has_protocol
        joules, sent_on, forwards = np.zeros(size), np.zeros(size), np.zeros(size, np.bool_)
        arriving = (routed & (self._replay.state == ACTIVE)).astype(float)
        while arriving.any():
            joules += arriving * fuses * self._settings.fusing_j
            leaving = np.where(fuses, np.minimum(arriving, 1 - sent_on), arriving)  # a head sends one stream in all
            sent_on += leaving
            inner = np.flatnonzero((leaving > 0) & (hops >= 0))
            joules += leaving * cost.send_j + np.bincount(hops[inner], (leaving * cost.receive_j)[inner], size)
            arriving, forwards[hops[inner]] = np.bincount(hops[inner], (leaving * cost.delivery)[inner], size), True
        return (bit_rate or 0.0) * joules + forwards * self._relaying_w
