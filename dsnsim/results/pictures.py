"""What is in a camera's picture, by rotating each point into the camera's own axes. The simulator goes by angles."""

import math

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.scenario.site.arrays import Site
from dsnsim.scenario.site.sight_rules import EARTH_RADIUS_M
from dsnsim.scenario.site.terrain import ground_under

_MOST_TESTS = 2_000_000  # at a time


class Pictures:
    """`near` counts within the `targets` given, and `dx` and `dy` lead from the camera to each."""

    def __init__(self, site: Site, targets: Ints) -> None:
        sensors, self._terrain = site.sensors, site.terrain
        assert sensors.tilt_deg is not None and sensors.vfov_deg is not None and site.targets.height_m is not None
        assert sensors.height_m is not None
        self._lens_m = ground_under(self._terrain, sensors.xy) + sensors.height_m
        self._point_m = ground_under(self._terrain, site.targets.xy[targets]) + site.targets.height_m[targets]
        self._needs = None if site.targets.pixels_per_m is None else site.targets.pixels_per_m[targets]
        self._pixels, self._angles = sensors.pixels, np.radians([sensors.tilt_deg, sensors.fov_deg, sensors.vfov_deg]).T

    def _faces(self, sensor: int, near: Ints, dx: Floats, dy: Floats) -> tuple[Floats, Floats]:
        """With a row for each face. A point is inside if no normal · (right, ahead) is more than its room."""
        tilt, fov, vfov = self._angles[sensor].tolist()
        wide, high = math.tan(fov / 2), math.tan(vfov / 2)
        to_camera = np.array([(1, 0, 0), (0, math.sin(tilt), math.cos(tilt)), (0, math.cos(tilt), -math.sin(tilt))])
        normals = np.array([(1, 0, -wide), (-1, 0, -wide), (0, 1, -high), (0, -1, -high), (0, 0, 1)]) @ to_camera
        up = self._point_m[near] - self._lens_m[sensor]
        if self._terrain is not None:
            up = up - (dx**2 + dy**2) / (2 * EARTH_RADIUS_M / (1 - self._terrain.refraction))
        room = (
            1e-9 * (1 + np.hypot(dx, dy) + np.abs(up)) * np.linalg.norm(normals, axis=1)[:, None] - normals[:, 2:] * up
        )
        if self._pixels is None or self._needs is None:
            return normals[:4, :2], room[:4]
        room[4] += self._pixels[sensor] / (2 * wide * np.maximum(self._needs[near], 1e-30))
        return normals[:, :2], room

    def shows(self, sensor: int, near: Ints, dx: Floats, dy: Floats, heading: Floats | float) -> Bools:
        """`heading` is in radians, and may have rows."""
        right, ahead = dx * np.cos(heading) - dy * np.sin(heading), dx * np.sin(heading) + dy * np.cos(heading)
        faces = zip(*self._faces(sensor, near, dx, dy), strict=True)
        return np.logical_and.reduce([across * right + along * ahead <= room for (across, along), room in faces])

    def _crossings(self, sensor: int, near: Ints, dx: Floats, dy: Floats) -> Floats:
        """For each point a column of headings, in order: where it passes through a face, or comes nearest to that."""
        normals, room = self._faces(sensor, near, dx, dy)
        outward = np.arctan2(dx, dy) - np.arctan2(normals[:, :1], normals[:, 1:])
        reach = np.maximum(np.linalg.norm(normals, axis=1)[:, None] * np.hypot(dx, dy), 1e-30)
        aside = np.arccos(np.clip(room / reach, -1, 1))
        return np.sort(np.concatenate([outward - aside, outward + aside]) % math.tau, axis=0)

    def could_show(self, sensor: int, near: Ints, dx: Floats, dy: Floats) -> Bools:
        """At some heading."""
        return np.any(self.shows(sensor, near, dx, dy, _between(self._crossings(sensor, near, dx, dy))), axis=0)

    def useful_headings(self, sensor: int, near: Ints, dx: Floats, dy: Floats) -> Floats:
        """In degrees: one for each set of points that the camera can show, but for those within a neighbour's."""
        headings = _between(np.unique(np.append(self._crossings(sensor, near, dx, dy), 0.0)))
        parts = np.array_split(headings, len(headings) * len(near) // _MOST_TESTS + 1)
        shown = np.concatenate([np.packbits(self.shows(sensor, near, dx, dy, part[:, None]), axis=1) for part in parts])
        changes = (shown != np.roll(shown, 1, axis=0)).any(axis=1)
        if not changes.any():
            return np.degrees(headings[:1])
        headings, shown = headings[changes], shown[changes]
        has_its_own = [(shown & ~np.roll(shown, side, axis=0)).any(axis=1) for side in (-1, 1)]
        return np.degrees(headings[np.logical_and(*has_its_own)])


def _between(headings: Floats) -> Floats:
    """Halfway from each row to the next, round the circle."""
    return (headings + np.concatenate([headings[1:], headings[:1] + math.tau])) / 2
