"""Who sees what in a saved run. It shares only the sensing model with the simulator, so it is a second opinion."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from dsnsim.core.arrays import NO_INDICES, Floats, Ints
from dsnsim.models.sensing import Views, gains_of, ignores_angle
from dsnsim.results.chances import second_model, shares_of_need
from dsnsim.results.pictures import Pictures
from dsnsim.results.result import Result, site_of
from dsnsim.scenario.site.arrays import FREE


class _Around(NamedTuple):
    """The targets in range and sight of a sensor, and where they lie from it."""

    target: Ints
    dx: Floats
    dy: Floats
    distance_m: Floats


class Sight:
    """What a sensor gives the targets, or a sample of them, by plain vector geometry."""

    def __init__(self, result: Result, targets: Ints, in_chances: bool = False) -> None:
        """Where targets ask for chances, a utility is a share of that need, unless it is wanted `in_chances`."""
        self._site = site = site_of(result)
        self._asked = None if in_chances or site.targets.detection is None else site.targets.detection[targets]
        self._model, self._levels = second_model(result), site.sensors.levels
        self._xy = site.targets.xy[targets]
        self._tree = None if site.coverage is not None else cKDTree(self._xy, balanced_tree=False)
        self._targets, self._blocking, self._unhidden = targets, None, dict[int, Ints]()
        if (landscape := site.landscape) is not None and landscape.targets is not None and len(targets):
            from dsnsim.results.blocking import Blocking  # it brings in shapely

            self._blocking = Blocking(landscape, landscape.sensors, landscape.targets, True, True)
        self._directions = site.sensors.directions
        self._pictures = Pictures(site, targets) if result.scenario.settings.has_cameras else None
        self._listed: dict[int, dict[str, list[tuple[int, float]]]] = defaultdict(lambda: defaultdict(list))
        if site.coverage is not None:
            place = {target: place for place, target in enumerate(targets.tolist())}
            for sensor, target, direction, utility in zip(*site.coverage, strict=True):
                if target in place:
                    self._listed[sensor][direction].append((place[target], utility))
            self.has_choices = any(len(directions) > 1 for directions in self._listed.values())
        else:
            can_turn = (self._directions != 1) & (site.sensors.fov_deg < 360)
            self.has_choices = bool(can_turn.any()) or self._levels.are_several
        self._turns_freely = (self._directions == FREE) & (site.sensors.fov_deg < 360) & (site.coverage is None)
        self.knows_every_way = ignores_angle(self._model) or not self._turns_freely.any()

    def of(self, level: int, heading_deg: float, direction: str) -> tuple[Ints, Floats, float]:
        """The targets seen by a sensor at one of its levels, the utility of each, and its term of CQ."""
        if self._tree is None:
            pairs = self._listed[self._levels.sensor[level]].get(direction, [])
            listed = np.array([target for target, _ in pairs], np.int64)
            return listed, self._utilities(listed, np.array([gain for _, gain in pairs])), math.nan
        seen, gains, distance_m = self._facing(level, self._in_range(level), heading_deg)
        return seen, gains, float((1 - distance_m / self._levels.range_m[level]).sum())

    def ways(self, sensor: int) -> Iterator[tuple[Ints, Floats]]:
        """The targets and utilities of each level and heading that could matter, as far as it `knows_every_way`."""
        if self._tree is None:
            level = self._levels.start[sensor]
            yield from (self.of(level, math.nan, direction)[:2] for direction in list(self._listed[sensor]))
            return
        for level in self._levels_of(sensor):
            around = self._in_range(level)
            yield from (self._facing(level, around, heading)[:2] for heading in self._headings(sensor, around).tolist())

    def most(self, sensor: int) -> tuple[Ints, Floats]:
        """Every target that the sensor could see, and the most that it could give each; if unknown, all its demand."""
        ways = map(self._straight_at_each, self._levels_of(sensor)) if self._turns_freely[sensor] else self.ways(sensor)
        targets, gains = map(np.concatenate, zip((NO_INDICES, np.zeros(0)), *ways, strict=True))
        best_first = np.argsort(-gains, kind="stable")
        targets, first = np.unique(targets[best_first], return_index=True)
        return targets, gains[best_first][first]

    def _levels_of(self, sensor: int) -> range:
        return range(self._levels.start[sensor], self._levels.start[sensor + 1])

    def _headings(self, sensor: int, around: _Around) -> Floats:
        fov, first = self._site.sensors.fov_deg[sensor], self._site.sensors.heading_deg[sensor]
        if fov >= 360:
            return np.array([first])
        if self._directions[sensor] != FREE:
            return first + np.arange(self._directions[sensor]) * 360 / self._directions[sensor]
        bearings = np.unique(np.degrees(np.arctan2(around.dx, around.dy)))
        on_edge = bearings + fov / 2  # any view can be turned, losing no target, until one is on its edge
        if self._pictures is not None:
            on_edge = self._pictures.useful_headings(sensor, *around[:3])
        return on_edge if self.knows_every_way else np.append(on_edge, bearings)

    def _straight_at_each(self, level: int) -> tuple[Ints, Floats]:
        near, dx, dy, distance_m = self._in_range(level)
        if self._pictures is not None:
            can_show = self._pictures.could_show(self._levels.sensor[level], near, dx, dy)
            near, distance_m = near[can_show], distance_m[can_show]
        if not self.knows_every_way:
            return near, self._site.targets.uncapped_demand[self._targets[near]]
        return near, self._gains(level, near, distance_m, np.zeros(len(near)))

    def _in_range(self, level: int) -> _Around:
        sensor, range_m = int(self._levels.sensor[level]), self._levels.range_m[level]
        near = self._in_sight(sensor)
        dx, dy = (self._xy[near] - self._site.sensors.xy[sensor]).T
        distance_m = np.hypot(dx, dy)
        within = distance_m <= range_m * (1 + 1e-9)
        return _Around(near[within], dx[within], dy[within], np.minimum(distance_m[within], range_m))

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

    def _facing(self, level: int, around: _Around, heading_deg: float) -> tuple[Ints, Floats, Floats]:
        """The targets in view, their utilities and their distances."""
        (near, dx, dy, distance_m), half_deg = around, self._site.sensors.fov_deg[self._levels.sensor[level]] / 2
        east, north = math.sin(math.radians(heading_deg)), math.cos(math.radians(heading_deg))
        off_axis = np.degrees(np.arctan2(np.abs(dx * north - dy * east), dx * east + dy * north))
        off_axis[(distance_m == 0) | (half_deg >= 180)] = 0.0
        if self._pictures is None:
            seen = off_axis <= half_deg + 1e-9
        else:
            seen = self._pictures.shows(self._levels.sensor[level], near, dx, dy, math.radians(heading_deg))
        near, distance_m = near[seen], distance_m[seen]
        return near, self._gains(level, near, distance_m, np.minimum(off_axis[seen], half_deg)), distance_m

    def _gains(self, level: int, near: Ints, distance_m: Floats, off_axis_deg: Floats) -> Floats:
        range_m, sensor = (np.full(len(near), each[level]) for each in (self._levels.range_m, self._levels.sensor))
        views = Views(distance_m, range_m, off_axis_deg, sensor, self._targets[near])
        return self._utilities(near, gains_of(self._model, views))

    def _utilities(self, near: Ints, gains: Floats) -> Floats:
        return gains if self._asked is None else shares_of_need(gains, self._asked[near])
