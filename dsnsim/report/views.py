"""Each sensor's view for drawing: as obstacles and terrain cut it off, sampled along rays; and a camera's picture."""

import base64
from typing import Any, NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.coverage.geometry import bearings, sightlines, within_view
from dsnsim.coverage.occlusion import Occlusion, sight_of_targets
from dsnsim.coverage.optics import level_views, usual_target, usual_view
from dsnsim.models.camera import cameras_of
from dsnsim.report.map_axes import map_box
from dsnsim.results.result import Result, site_of
from dsnsim.scenario.site.arrays import Site
from dsnsim.scenario.site.landscape import Landscape, Viewpoints

_STEPS = 255  # along a ray, so that a distance fits a byte
_MOST_RAYS, _FEWEST_RAYS = 720, 36
_RAYS_IN_ALL = 120_000
_SAMPLES_IN_ALL = 1_000_000  # of the ground
_MOST_SAMPLES, _FINE_SAMPLES, _FEWEST_SAMPLES = 85, 50, 5  # on a ray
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


def aim_key(sensor: int, heading_deg: float) -> str:
    """To the tenth of a degree, as the replay has it."""
    return f"{sensor} {round(10 * np.round(heading_deg, 1))}"


def cut_views(result: Result) -> dict[int | str, CutView]:
    """Of the sensors that are ever active; none where nothing can be in the way.

    What ground a camera's picture holds among hills depends on its heading, so there each `aim_key` has its own.
    """
    site, active = site_of(result), result.states[result.states["state"] == "active"]
    if (landscape := site.landscape) is None or site.coverage is not None or not len(active):
        return {}
    aims = np.unique(
        np.column_stack([active["sensor"].map(site.sensors.index_of), active["heading_deg"].round(1)]), axis=0
    )
    sensors, cameras = np.unique(aims[:, 0]).astype(np.int64), landscape.terrain and cameras_of(site)
    has_tops = landscape.obstacles is not None and landscape.obstacles.height_m is not None
    rays = _RAYS_IN_ALL // len(aims if cameras else sensors)
    if has_tops or cameras:  # only samples find these edges, so a ray needs many
        rays = min(rays, _SAMPLES_IN_ALL // (_FINE_SAMPLES * len(sensors)))
    rays, (low, high) = int(np.clip(rays, _FEWEST_RAYS, _MOST_RAYS)), map_box(site)
    step_m = np.minimum(site.sensors.range_m[sensors], np.hypot(*(high - low))) / _STEPS
    height_m, pixels_per_m = usual_target(site)
    fan = _Fan(landscape, sensors, rays, step_m, height_m)
    reach = np.full(len(sensors) * rays, _STEPS) if has_tops else fan.up_to_obstacles()
    edges, seen = fan.samples(has_tops)
    views: dict[int | str, CutView] = {}
    for at, sensor in enumerate(sensors.tolist()):
        own, eye_xy = slice(at * rays, (at + 1) * rays), landscape.sensors.eye_xy[sensor]
        if not cameras:
            views[sensor] = CutView(eye_xy, float(step_m[at]), *_runs(edges, seen[own], reach[own]))
            continue
        xy = fan.places(own, (edges[:-1] + edges[1:]) / 2).reshape(-1, 2)
        dx, dy = (xy - site.sensors.xy[sensor]).T
        bands = cameras.aimed_at(xy, height_m, pixels_per_m).bands(sensor, np.arange(len(xy)), np.hypot(dx, dy))
        bearing_deg = bearings(dx, dy, to_the_last_bit=False)
        for heading_deg in aims[aims[:, 0] == sensor, 1]:
            shown = seen[own] & within_view(bearing_deg, heading_deg, bands).reshape(rays, -1)
            views[aim_key(sensor, heading_deg)] = CutView(eye_xy, float(step_m[at]), *_runs(edges, shown, reach[own]))
    return views


def _runs(edges: Ints, seen: Bools, reach: Ints) -> tuple[Ints, Ints]:
    """A `CutView`'s reach and what lies beyond it, from rays × the samples between `edges`."""
    ray, change = np.nonzero(np.diff(seen, axis=1, prepend=False, append=False))
    ray, near, far = ray[::2], edges[change[::2]], np.minimum(edges[change[1::2]], reach[ray[::2]])
    unbroken = np.zeros_like(reach)
    unbroken[ray[near == 0]] = far[near == 0]
    return unbroken, np.column_stack([ray, near, far])[(near > 0) & (far > near)]


def level_pictures(site: Site) -> Floats | None:
    """By camera, the corners of the ground in its picture, as metres to its right and ahead. None over terrain."""
    if (cameras := cameras_of(site)) is None or cameras.terrain is not None:
        return None
    near, far, near_half, far_half = np.nan_to_num(level_views(site.sensors, cameras, *usual_target(site))).T
    return np.array([(-near_half, near), (-far_half, far), (far_half, far), (near_half, near)]).transpose(2, 0, 1)


def camera_data(site: Site, targets: Ints) -> dict[str, Any] | None:
    """For the replay's script, which draws the pictures and tells which of them hold a target."""
    if (cameras := cameras_of(site)) is None:
        return None
    assert site.sensors.vfov_deg is not None
    lens, pictures, half_height = cameras.lenses, level_pictures(site), np.tan(np.radians(site.sensors.vfov_deg / 2))
    lenses = lens.level_m, lens.axis_sin, lens.axis_cos, lens.half_width, half_height, np.nan_to_num(lens.focal_px)
    return {
        "pictures": None if pictures is None else pictures.reshape(-1, 8).round(3).tolist(),
        "drawnFor": usual_view(site),
        "lenses": np.column_stack(lenses).round(6).tolist(),
        "points": np.column_stack([cameras.point_level_m, cameras.pixels_per_m])[targets].round(6).tolist(),
        "sag": 0.0 if cameras.terrain is None else float(cameras.terrain.bulge_m(np.ones(1))[0]),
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

    def samples(self, has_tops: bool) -> tuple[Ints, Bools]:
        """The steps that part the samples, and for each ray whether each is seen over the ground and the roofs."""
        if self._landscape.terrain is None and not has_tops:
            return np.array([0, _STEPS]), np.ones((len(self._owner), 1), np.bool_)
        occlusion = Occlusion(self._landscape, by_obstacles=has_tops)
        samples = int(np.clip(_SAMPLES_IN_ALL // len(self._owner), _FEWEST_SAMPLES, _MOST_SAMPLES))
        edges = np.linspace(0, _STEPS, samples + 1).round().astype(np.int64)
        middles = (edges[:-1] + edges[1:]) / 2
        seen = np.column_stack([self._sees(occlusion, middle) for middle in middles])
        if has_tops and self._landscape.obstacles is not None:  # a line may reach those through a roof
            seen[seen] = ~self._landscape.obstacles.covers(self.places(slice(None), middles)[seen])
        return edges, seen

    def places(self, rays: slice, steps: Floats) -> Floats:
        """Rays × steps × 2."""
        return self._landscape.sensors.eye_xy[self._owner[rays], None] + self._step[rays, None] * steps[:, None]
