"""A pinhole camera's view: a tilted pyramid, cut off at the depth where its pixels grow too coarse.

It decides which pairs are in view, and the sensing model what each of those gives. As a camera turns, a point keeps its
distance and its drop below the lens. So the pyramid comes down to the angles off the heading at which it is inside.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dsnsim.core import portable
from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.scenario.site.arrays import Site
from dsnsim.scenario.site.terrain import Terrain, ground_under

_SLACK = 1e-9  # edges are in view, whatever the rounding
_TINY = 1e-12  # stands for a divisor of 0


class Bands(NamedTuple):
    """For each pair, the degrees off the heading, to either side, at which the point is in view.

    They run from `least` to `most`, but for a gap in which it leaves by the picture's side, to come back behind a
    camera that looks steeply down.
    """

    least: Floats
    most: Floats
    gap_from: Floats
    gap_to: Floats

    def at(self, pairs: Ints | Bools) -> "Bands":
        return Bands(*(angles[pairs] for angles in self))

    def hold(self, off_axis_deg: Floats, slack_deg: float) -> Bools:
        low, high = off_axis_deg - slack_deg, off_axis_deg + slack_deg
        return (high >= self.least) & (low <= self.most) & ((low <= self.gap_from) | (high >= self.gap_to))

    @property
    def spans(self) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        """Before the gap and after it. One that ends before it starts is empty."""
        return (self.least, np.minimum(self.most, self.gap_from)), (np.maximum(self.least, self.gap_to), self.most)

    @property
    def widest(self) -> Floats:
        """NaN for a point that no heading brings into view."""
        (start, end), (later_start, later_end) = self.spans
        return np.where(later_start <= later_end, later_end, np.where(start <= end, end, np.nan))


class _Lenses(NamedTuple):
    """By sensor. Angles are below the horizontal."""

    level_m: Floats  # above the sea, or without terrain above the ground
    axis_sin: Floats
    axis_cos: Floats
    top_sin: Floats  # of the picture's upper edge
    top_cos: Floats
    bottom_sin: Floats
    bottom_cos: Floats
    half_width: Floats  # of the picture, at a depth of 1
    focal_px: Floats  # the pixels a metre at a depth of 1 m; NaN where they are not given
    side_deg: Floats  # the angle on the map between the heading and the line in which a side meets the lens's level


@dataclass(frozen=True, eq=False)
class Cameras:
    """A site's cameras, and the points that they are asked about. `sensor` may be one number for all the pairs."""

    lenses: _Lenses
    point_level_m: Floats
    pixels_per_m: Floats  # that each point needs; 0 for any
    terrain: Terrain | None

    def aimed_at(self, xy: Floats, height_m: Floats | float, pixels_per_m: Floats | float) -> "Cameras":
        level_m = ground_under(self.terrain, xy) + height_m
        return replace(self, point_level_m=level_m, pixels_per_m=np.broadcast_to(pixels_per_m, len(xy)))

    def among(self, points: Ints) -> "Cameras":
        return replace(self, point_level_m=self.point_level_m[points], pixels_per_m=self.pixels_per_m[points])

    def drop_m(self, sensor: Ints | int, point: Ints, distance_m: Floats) -> Floats:
        drop_m = self.lenses.level_m[sensor] - self.point_level_m[point]
        return drop_m if self.terrain is None else drop_m + self.terrain.bulge_m(distance_m)

    def ahead_m(
        self, sensor: Ints | int, drop_m: Floats, pixels_per_m: Floats | float, slack_m: Floats | float = _SLACK
    ) -> tuple[Floats, Floats]:
        """The least and the most that a point may lie along the heading, by the picture's edges and its pixels."""
        lens = self.lenses
        deepest_m = np.fmin(lens.focal_px[sensor] / np.maximum(pixels_per_m, _TINY), 1 / _TINY**2)
        least = np.full(drop_m.shape, -np.inf)
        most = (deepest_m - drop_m * lens.axis_sin[sensor] + slack_m) / lens.axis_cos[sensor]
        for slope, room_m in (
            (lens.top_sin[sensor], slack_m + drop_m * lens.top_cos[sensor]),
            (-lens.bottom_sin[sensor], slack_m - drop_m * lens.bottom_cos[sensor]),
        ):
            edge_m = room_m / slope
            least = np.maximum(least, np.where(slope < 0, edge_m, -np.inf))
            most = np.minimum(most, np.where(slope < 0, np.inf, edge_m))
        return least, most

    def depth_m(self, sensor: Ints | int, drop_m: Floats, ahead_m: Floats) -> Floats:
        return ahead_m * self.lenses.axis_cos[sensor] + drop_m * self.lenses.axis_sin[sensor]

    def bands(self, sensor: Ints | int, point: Ints, distance_m: Floats, to_the_last_bit: bool = False) -> Bands:
        """The last bit matters only where headings are chosen from them."""
        lens, drop_m = self.lenses, self.drop_m(sensor, point, distance_m)
        slack_m, distance_m = _SLACK * (1 + distance_m + np.abs(drop_m)), np.maximum(distance_m, _TINY)
        least_m, most_m = self.ahead_m(sensor, drop_m, self.pixels_per_m[point], slack_m)
        # At the angle a, the point is within the sides if sin(a - side_deg) is at most `lean`.
        width, side_deg = lens.half_width[sensor], lens.side_deg[sensor]
        slant = np.sqrt(1 + (width * lens.axis_cos[sensor]) ** 2)
        lean = (width * drop_m * lens.axis_sin[sensor] + slack_m) / (distance_m * slant)
        arccos = portable.arccos if to_the_last_bit else np.arccos
        least, most, half_gap = (
            np.degrees(arccos(np.maximum(np.minimum(cosine, 1), -1)))
            for cosine in (most_m / distance_m, least_m / distance_m, lean)
        )
        most[(least_m > np.minimum(most_m, distance_m)) | (most_m < -distance_m)] = -1
        middle = np.where(lean < 1, side_deg + 90, np.inf)
        return Bands(least, most, middle - half_gap, middle + half_gap)


def cameras_of(site: Site) -> Cameras | None:
    """Aimed at its targets. None unless the sensors are cameras."""
    sensors, targets, terrain = site.sensors, site.targets, site.terrain
    if sensors.tilt_deg is None or sensors.vfov_deg is None:
        return None
    assert sensors.height_m is not None and targets.height_m is not None
    kinds, kind = np.unique(sensors.tilt_deg + 1j * sensors.vfov_deg, return_inverse=True)
    tilt, half_high = np.radians(kinds.real), np.radians(kinds.imag / 2)
    waves = (
        wave(angle) for angle in (tilt, tilt - half_high, tilt + half_high) for wave in (portable.sin, portable.cos)
    )
    axis_sin, axis_cos, top_sin, top_cos, bottom_sin, bottom_cos = (np.where(w == 0, _TINY**2, w)[kind] for w in waves)
    half_width = np.array([math.tan(math.radians(fov / 2)) for fov in sensors.fov_deg.tolist()])
    lenses = _Lenses(
        ground_under(terrain, sensors.xy) + sensors.height_m,
        axis_sin,
        axis_cos,
        top_sin,
        top_cos,
        bottom_sin,
        bottom_cos,
        half_width,
        (np.nan if sensors.pixels is None else sensors.pixels) / (2 * half_width),
        np.degrees(portable.arctan2(half_width * axis_cos, np.ones(len(sensors)))),
    )
    needs = np.zeros(len(targets)) if targets.pixels_per_m is None else targets.pixels_per_m
    return Cameras(lenses, ground_under(terrain, targets.xy) + targets.height_m, needs, terrain)
