"""Who sees what in a saved run. It shares no code with the simulator's coverage, so it is a second opinion."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from dsnsim.core.arrays import NO_INDICES, Bools, Floats, Ints
from dsnsim.results.result import Result, site_of
from dsnsim.scenario.site import FREE


class Sight:
    """What a sensor gives the targets, or a sample of them, by plain vector geometry."""

    def __init__(self, result: Result, targets: Ints) -> None:
        self._site = site = site_of(result)
        self._quadratic = result.scenario.settings.targets.utility == "quadratic"
        self._xy = site.targets.xy[targets]
        self._tree = None if site.coverage is not None else cKDTree(self._xy, balanced_tree=False)
        self._targets, self._blocking, self._unhidden = targets, None, dict[int, Ints]()
        if (landscape := site.landscape) is not None and landscape.targets is not None and len(targets):
            from dsnsim.results.blocking import Blocking  # it brings in shapely

            self._blocking = Blocking(landscape, landscape.sensors, landscape.targets, True, True)
        self._directions = site.sensors.directions
        self._listed: dict[int, dict[str, list[tuple[int, float]]]] = defaultdict(lambda: defaultdict(list))
        if site.coverage is not None:
            place = {target: place for place, target in enumerate(targets.tolist())}
            for sensor, target, direction, utility in zip(*site.coverage, strict=True):
                if target in place:
                    self._listed[sensor][direction].append((place[target], utility))
            self.can_turn = any(len(directions) > 1 for directions in self._listed.values())
        else:
            self.can_turn = bool(((self._directions != 1) & (site.sensors.fov_deg < 360)).any())

    def of(self, sensor: int, heading_deg: float, direction: str) -> tuple[Ints, Floats, float]:
        """The targets seen, the utility of each, and the sensor's term of CQ."""
        if self._tree is None:
            pairs = self._listed[sensor].get(direction, [])
            return (
                np.array([target for target, _ in pairs], np.int64),
                np.array([gain for _, gain in pairs]),
                math.nan,
            )
        near, dx, dy, share = self._in_range(sensor)
        seen = self._in_view(sensor, dx, dy, heading_deg)
        return near[seen], self._utility(share[seen]), float((1 - share[seen]).sum())

    def ways(self, sensor: int) -> Iterator[tuple[Ints, Floats]]:
        """The targets and utilities of each way to face that could matter."""
        if self._tree is None:
            yield from (self.of(sensor, math.nan, direction)[:2] for direction in list(self._listed[sensor]))
            return
        near, dx, dy, share = self._in_range(sensor)
        fov, first = self._site.sensors.fov_deg[sensor], self._site.sensors.heading_deg[sensor]
        if fov >= 360:
            headings = np.array([first])
        elif self._directions[sensor] == FREE:  # any view can be turned, losing nothing, until a target is on its edge
            headings = np.unique(np.degrees(np.arctan2(dx, dy))) + fov / 2
        else:
            headings = first + np.arange(self._directions[sensor]) * 360 / self._directions[sensor]
        for heading in headings.tolist():
            seen = self._in_view(sensor, dx, dy, heading)
            yield near[seen], self._utility(share[seen])

    def most(self, sensor: int) -> tuple[Ints, Floats]:
        """Every target that the sensor could see, and the most that it could give each."""
        if self._tree is not None and self._directions[sensor] == FREE:
            near, _, _, share = self._in_range(sensor)
            return near, self._utility(share)
        targets, gains = map(np.concatenate, zip((NO_INDICES, np.zeros(0)), *self.ways(sensor), strict=True))
        best_first = np.argsort(-gains, kind="stable")
        targets, first = np.unique(targets[best_first], return_index=True)
        return targets, gains[best_first][first]

    def _in_range(self, sensor: int) -> tuple[Ints, Floats, Floats, Floats]:
        """The targets, their offsets, and their distances as shares of the range."""
        sensors, near = self._site.sensors, self._in_sight(sensor)
        dx, dy = (self._xy[near] - sensors.xy[sensor]).T
        return near, dx, dy, np.minimum(np.hypot(dx, dy) / sensors.range_m[sensor], 1)

    def _in_sight(self, sensor: int) -> Ints:
        if sensor in self._unhidden:
            return self._unhidden[sensor]
        assert self._tree is not None
        sensors = self._site.sensors
        near = np.array(self._tree.query_ball_point(sensors.xy[sensor], sensors.range_m[sensor] * (1 + 1e-9)), np.int64)
        near = near if sensors.range_m[sensor] else near[:0]  # it only relays
        if self._blocking is not None:
            near = self._unhidden[sensor] = near[
                ~self._blocking.blocks(np.full(len(near), sensor), self._targets[near])
            ]
        return near

    def _in_view(self, sensor: int, dx: Floats, dy: Floats, heading_deg: float) -> Bools:
        east, north = math.sin(math.radians(heading_deg)), math.cos(math.radians(heading_deg))
        off_axis = np.degrees(np.arctan2(np.abs(dx * north - dy * east), dx * east + dy * north))
        return (off_axis <= self._site.sensors.fov_deg[sensor] / 2 + 1e-9) | ((dx == 0) & (dy == 0))

    def _utility(self, share: Floats) -> Floats:
        return 1 - share**2 if self._quadratic else np.ones(len(share))
