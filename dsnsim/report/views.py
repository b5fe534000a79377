"""Each sensor's view as obstacles and terrain cut it off, sampled along rays for drawing."""

import base64
from typing import Any, NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.coverage.geometry import sightlines
from dsnsim.coverage.occlusion import Occlusion, sight_of_targets
from dsnsim.report.map_axes import map_box
from dsnsim.results.result import Result, site_of
from dsnsim.scenario.site.arrays import Site
from dsnsim.scenario.site.landscape import Landscape, Viewpoints

_STEPS = 255  # along a ray, so that a distance fits a byte
_MOST_RAYS, _FEWEST_RAYS = 720, 36
_RAYS_IN_ALL = 120_000
_SAMPLES_IN_ALL = 1_000_000  # of the ground
_MOST_SAMPLES, _FEWEST_SAMPLES = 85, 5  # on a ray
_MOST_RUN_ENDS = 500_000


class CutView(NamedTuple):
    """The rays go clockwise, each through the middle of its share of the circle."""

    eye_xy: Floats
    step_m: float
    reach: Ints  # by ray: the steps that it sees without a break
    beyond: Ints  # rows of a ray, and the steps from which and to which it sees again

    def outlines(self, heading_deg: float, fov_deg: float, range_m: float) -> list[Floats]:
        """Closed rings, within one way of facing and one range."""
        width_deg, first_deg = 360 / len(self.reach), heading_deg - fov_deg / 2
        turn_deg = ((np.arange(len(self.reach)) + 0.5) * width_deg - first_deg) % 360
        rays = np.flatnonzero(turn_deg <= fov_deg)[np.argsort(turn_deg[turn_deg <= fov_deg])]
        bearing_deg, steps = first_deg + turn_deg[rays], self.reach[rays]
        if fov_deg < 360:
            edges_deg = np.array([first_deg, first_deg + fov_deg])
            at_edges = self.reach[(edges_deg // width_deg).astype(int) % len(self.reach)]
            bearing_deg = np.concatenate([[0], edges_deg[:1], bearing_deg, edges_deg[1:]])
            steps = np.concatenate([[0], at_edges[:1], steps, at_edges[1:]])
        ray, near, far = self.beyond[turn_deg[self.beyond[:, 0]] <= fov_deg].T
        left, right = (first_deg + np.clip(turn_deg[ray] + side * width_deg / 2, 0, fov_deg) for side in (-1, 1))
        steps, near, far = (np.minimum(each, range_m / self.step_m) for each in (steps, near, far))
        patches = self._at(np.array([left, left, right, right, left]).T, np.array([near, far, far, near, near]).T)
        return [self._at(np.append(bearing_deg, bearing_deg[0]), np.append(steps, steps[0])), *patches]

    def _at(self, bearing_deg: Floats, steps: Floats) -> Floats:
        angle = np.radians(bearing_deg)
        return self.eye_xy + np.stack([np.sin(angle), np.cos(angle)], axis=-1) * (steps * self.step_m)[..., None]

    def packed(self) -> dict[str, Any]:
        reach = base64.b64encode(self.reach.astype(np.uint8).tobytes()).decode()
        return {
            "eye": self.eye_xy.round(3).tolist(),
            "step": self.step_m,
            "reach": reach,
            "beyond": self.beyond.ravel().tolist(),
        }


def cut_views(result: Result) -> dict[int, CutView]:
    """Of the sensors that are ever active; none where nothing can be in the way."""
    site, terrain = site_of(result), result.scenario.settings.terrain
    if site.landscape is None or site.coverage is not None:
        return {}
    names = result.states["sensor"][result.states["state"] == "active"].unique()
    sensors = np.array(sorted(site.sensors.index_of[name] for name in names), np.int64)
    if not len(sensors):
        return {}
    low, high = map_box(site)
    rays = int(np.clip(_RAYS_IN_ALL // len(sensors), _FEWEST_RAYS, _MOST_RAYS))
    step_m = np.minimum(site.sensors.range_m[sensors], np.hypot(*(high - low))) / _STEPS
    fan = _Fan(site.landscape, sensors, rays, step_m, terrain.target_height if terrain else 0.0)
    reach, beyond = fan.up_to_obstacles(), np.zeros((0, 3), np.int64)
    if terrain is not None:
        reach, beyond = fan.over_the_ground(reach)
    firsts = np.searchsorted(beyond[:, 0], np.arange(len(sensors) + 1) * rays)
    beyond[:, 0] %= rays
    return {
        sensor: CutView(
            site.landscape.sensors.eye_xy[sensor], float(step_m[at]), own, beyond[firsts[at] : firsts[at + 1]]
        )
        for at, (sensor, own) in enumerate(zip(sensors.tolist(), reach.reshape(-1, rays), strict=True))
    }


def unhidden_targets(site: Site, targets: Ints) -> list[list[int]] | None:
    """By sensor, where runs of the targets in its range and sight begin and end. None if they are too many."""
    are_clear = sight_of_targets(site)
    if are_clear is None or not len(targets):
        return None
    sight = sightlines(site.sensors, site.targets.xy[targets], lambda one, other: are_clear(one, targets[other]))
    runs = [np.setxor1d(seen, seen + 1, assume_unique=True) for seen in np.split(sight.target, sight.start[1:-1])]
    return [own.tolist() for own in runs] if sum(map(len, runs)) <= _MOST_RUN_ENDS else None


class _Fan:
    """All the sensors' rays, one after another."""

    def __init__(self, landscape: Landscape, sensors: Ints, rays: int, step_m: Floats, height_m: float) -> None:
        self._landscape, self._height_m, self._owner = landscape, height_m, np.repeat(sensors, rays)
        angle = np.tile((np.arange(rays) + 0.5) * 2 * np.pi / rays, len(sensors))
        self._step = np.column_stack([np.sin(angle), np.cos(angle)]) * np.repeat(step_m, rays)[:, None]

    def _sees(self, occlusion: Occlusion, steps: Floats | Ints | float) -> Bools:
        eyes = self._landscape.sensors
        ends = Viewpoints.in_the_open(
            eyes.eye_xy[self._owner] + self._step * np.reshape(steps, (-1, 1)), self._height_m
        )
        return occlusion.between(eyes, ends)(self._owner, np.arange(len(self._owner)))

    def up_to_obstacles(self) -> Ints:
        """By bisection, bit by bit."""
        if self._landscape.obstacles is None:
            return np.full(len(self._owner), _STEPS)
        occlusion, reach = Occlusion(self._landscape, by_terrain=False), np.zeros(len(self._owner), np.int64)
        for bit in reversed(range(_STEPS.bit_length())):
            reach += self._sees(occlusion, reach + 2**bit) * 2**bit
        return reach

    def over_the_ground(self, reach: Ints) -> tuple[Ints, Ints]:
        occlusion = Occlusion(self._landscape, by_obstacles=False)
        samples = int(np.clip(_SAMPLES_IN_ALL // len(reach), _FEWEST_SAMPLES, _MOST_SAMPLES))
        edges = np.linspace(0, _STEPS, samples + 1).round().astype(np.int64)
        seen = np.column_stack([self._sees(occlusion, middle) for middle in (edges[:-1] + edges[1:]) / 2])
        ray, change = np.nonzero(np.diff(seen, axis=1, prepend=False, append=False))
        ray, near, far = ray[::2], edges[change[::2]], np.minimum(edges[change[1::2]], reach[ray[::2]])
        unbroken = np.zeros_like(reach)
        unbroken[ray[near == 0]] = far[near == 0]
        return unbroken, np.column_stack([ray, near, far])[(near > 0) & (far > near)]
