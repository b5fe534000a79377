"""Who sees what: ranges, bearings, sectors and Wang's direction partition."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from dsnsim.core import portable
from dsnsim.core.arrays import Bools, Floats, Ints, row_entries, row_starts
from dsnsim.coverage.occlusion import AreClear
from dsnsim.models.camera import Bands, Cameras
from dsnsim.scenario.site.arrays import FREE, SensorSet
from dsnsim.scenario.site.levels import Levels

# Edges are covered; these keep rounding from deciding otherwise.
RANGE_SLACK = 1 + 1e-9
ANGLE_SLACK_DEG = 1e-9
_SAMPLED_SENSORS = 100


class Sightlines(NamedTuple):
    """The targets within range and not hidden, in compressed rows: one for each sensor, or for each level."""

    start: Ints
    target: Ints
    bearing_deg: Floats  # NaN for a target at the sensor's own position
    distance_m: Floats  # never above the range
    half_view_deg: Floats  # by row
    bands: Bands | None = None  # by line, where the views are cameras' pyramids and not flat sectors

    @property
    def row(self) -> Ints:
        """Of each line."""
        return np.repeat(np.arange(len(self.half_view_deg)), np.diff(self.start))

    def in_view(self, rows: Ints, headings_deg: Floats) -> tuple[Ints, Ints]:
        """The lines of these rows that are seen at these headings, and whose each is, as a place in `rows`."""
        lines, owners = row_entries(self.start, rows)
        view = self.half_view_deg[rows][owners] if self.bands is None else self.bands.at(lines)
        seen = within_view(self.bearing_deg[lines], headings_deg[owners], view)
        return lines[seen], owners[seen]

    def by_level(self, levels: Levels) -> "Sightlines":
        """From those by sensor."""
        if not levels.are_several:
            return self
        lines, level = row_entries(self.start, levels.sensor)
        is_near = self.distance_m[lines] <= levels.range_m[level] * RANGE_SLACK
        lines, level = lines[is_near], level[is_near]
        start, half_view_deg = row_starts(level, len(levels.sensor)), self.half_view_deg[levels.sensor]
        distance_m = np.minimum(self.distance_m[lines], levels.range_m[level])
        bands = self.bands and self.bands.at(lines)
        return Sightlines(start, self.target[lines], self.bearing_deg[lines], distance_m, half_view_deg, bands)


def bearings(dx: Floats, dy: Floats, to_the_last_bit: bool = True) -> Floats:
    """Compass degrees, clockwise from +y. A test of what is in view has a slack, and can do without the last bit."""
    radians = portable.arctan2(dx, dy) if to_the_last_bit else np.arctan2(dx, dy)
    return np.where((dx == 0) & (dy == 0), np.nan, np.degrees(radians) % 360)


def degrees_apart(first: Floats | float, second: Floats | float) -> Floats:
    return 180 - np.abs(np.abs(np.subtract(first, second)) % 360 - 180)


def within_view(bearing_deg: Floats, heading_deg: Floats | float, view: Floats | float | Bands) -> Bools:
    """`view` is half a sector's angle, or a camera's bands. A bearing of NaN lies straight ahead."""
    if isinstance(view, Bands):
        return view.hold(np.fmax(degrees_apart(bearing_deg, heading_deg), 0), ANGLE_SLACK_DEG)
    return ~(degrees_apart(bearing_deg, heading_deg) > view + ANGLE_SLACK_DEG)


def spread_sample(size: int, most: int = _SAMPLED_SENSORS) -> Ints:
    return np.arange(size) if size <= most else np.linspace(0, size - 1, most).astype(np.int64)


def sampled_reach(sensors: SensorSet, target_xy: Floats) -> Floats:
    """Roughly how many targets each of a sample of the sensors has in range: quick at any size."""
    points = target_xy
    if len(points) > 20_000:
        points = points[np.random.default_rng(0).integers(len(points), size=20_000)]
    return np.array(
        [
            np.count_nonzero(np.square(points - sensors.xy[s]).sum(axis=1) <= sensors.range_m[s] ** 2)
            for s in spread_sample(len(sensors))
        ]
    ) * (len(target_xy) / len(points))


def sightlines(
    sensors: SensorSet, target_xy: Floats, are_clear: AreClear | None = None, cameras: Cameras | None = None
) -> Sightlines:
    """Of `cameras`, only the lines that some heading brings into the picture."""
    tree = cKDTree(target_xy)
    found = []
    for first in range(0, len(sensors), 256):  # the tree answers in Python lists, which are large
        chunk = slice(first, first + 256)
        lists = tree.query_ball_point(sensors.xy[chunk], sensors.range_m[chunk] * RANGE_SLACK, return_sorted=True)
        found += [np.array(targets, np.int64) for targets in lists]
    for relay in np.flatnonzero(sensors.range_m == 0):  # it does not see even its own position
        found[relay] = found[relay][:0]
    owner = np.repeat(np.arange(len(sensors)), [len(targets) for targets in found])
    target = np.concatenate(found)
    if are_clear is not None:
        clear = are_clear(owner, target)
        owner, target = owner[clear], target[clear]
    dx, dy = (target_xy[target] - sensors.xy[owner]).T
    distance_m = np.minimum(np.hypot(dx, dy), sensors.range_m[owner])
    bands = None
    if cameras is not None:
        bands = cameras.bands(owner, target, distance_m, bool((sensors.directions == FREE).any()))
        kept = np.flatnonzero(~np.isnan(bands.widest))
        owner, target, dx, dy, distance_m = (each[kept] for each in (owner, target, dx, dy, distance_m))
        bands = bands.at(kept)
    return Sightlines(row_starts(owner, len(sensors)), target, bearings(dx, dy), distance_m, sensors.fov_deg / 2, bands)


def sectors_of(sensors: SensorSet) -> Ints:
    """FREE only in a site where turning freely changes what some sensor sees."""
    sectors = np.where(sensors.range_m == 0, 1, sensors.directions)
    return sectors if ((sectors == FREE) & (sensors.fov_deg < 360)).any() else np.maximum(sectors, 1)


def sector_headings(sensors: SensorSet, sectors: Ints) -> tuple[Ints, Floats]:
    """The sensor and heading of each way to face. A disc has one, since turning it changes nothing."""
    counts = np.where(sensors.fov_deg >= 360, 1, np.maximum(sectors, 1))
    sector, owner = row_entries(np.append(0, counts.cumsum()), np.arange(len(sensors)))
    sector -= (counts.cumsum() - counts)[owner]
    return owner, (sensors.heading_deg[owner] + sector * 360 / counts[owner]) % 360


def at_each_level(levels: Levels, owner: Ints) -> tuple[Ints, Ints]:
    """The options, from the sensor of each way to face: each one's way and its level. A level's come together."""
    return row_entries(row_starts(owner, len(levels.start) - 1), levels.sensor)


def partition_directions(bearing_deg: Floats, fov_deg: float) -> tuple[Floats, Bools]:
    """Wang, Niu and Shen's algorithm 1: a direction for each view that ends on a target.

    Returns headings, each as far as can be from gaining or losing a target, and which of their
    target sets lie in no neighbour's.
    """
    ordered = np.sort(bearing_deg)
    ordered = ordered[np.diff(ordered, append=np.inf) > ANGLE_SLACK_DEG]
    count = len(ordered)
    unrolled = np.concatenate([ordered - 360, ordered, ordered + 360])
    last = np.arange(count) + count
    first = np.maximum(np.searchsorted(unrolled, ordered - fov_deg - ANGLE_SLACK_DEG), last - count + 1)
    earliest_edge = np.maximum(unrolled[first - 1], ordered - fov_deg)
    latest_edge = np.minimum(unrolled[first], unrolled[last + 1] - fov_deg)
    maximal = np.append(first[1:], first[0] + count) > first
    sees_all = last - first + 1 == count
    distinct = ~sees_all | (sees_all.cumsum() == 1)
    return ((earliest_edge + latest_edge + fov_deg) / 2 % 360)[distinct], maximal[distinct]


def camera_headings(sight: Sightlines) -> tuple[Ints, Floats]:
    """By sensor in compressed rows, the headings at which turning either way loses a target before it gains one.

    Whatever any other heading sees, one of these sees too.
    """
    assert sight.bands is not None
    row, has_bearing, events = sight.row, ~np.isnan(sight.bearing_deg), []
    for near, far in sight.bands.spans:
        for off_deg, is_entry in ((-far, True), (-near, False), (near, True), (far, False)):
            is_edge = (off_deg != 0) & (np.abs(off_deg) < 180)  # at those two, the left and right sides join
            lines = np.flatnonzero(has_bearing & (near <= far) & is_edge)
            events.append(
                (row[lines], (sight.bearing_deg[lines] + off_deg[lines]) % 360, np.full(len(lines), is_entry))
            )
    sensor, at_deg, enters = map(np.concatenate, zip(*events, strict=True))
    order = np.lexsort((~enters, at_deg, sensor))
    sensor, at_deg, enters = sensor[order], at_deg[order], enters[order]
    start, following = row_starts(sensor, len(sight.half_view_deg)), np.arange(1, len(sensor) + 1)
    following = np.where(following == start[sensor + 1], start[sensor], following)
    peak = np.flatnonzero(enters & ~enters[following])
    headings_deg = (at_deg[peak] + (at_deg[following[peak]] - at_deg[peak]) % 360 / 2) % 360
    return row_starts(sensor[peak], len(sight.half_view_deg)), headings_deg


def free_headings(sensors: SensorSet, sectors: Ints, sight: Sightlines, by_angle: bool) -> tuple[Ints, Floats, Bools]:
    """The sensor and heading of each way to face where some turn freely, and whether it is maximal.

    The partition at a sensor's longest range serves its shorter ones too. If the gain goes `by_angle`, no heading
    stands for another, and the sensor is also offered one straight at each target.
    """
    sector_owner, sector_deg = sector_headings(sensors, sectors)
    start = row_starts(sector_owner, len(sensors))
    peak_start, peak_deg = (start, sector_deg) if sight.bands is None else camera_headings(sight)

    def partition(sensor: int, around: Floats) -> tuple[Floats, Bools]:
        if sight.bands is None:
            return partition_directions(around, sensors.fov_deg[sensor])
        own = peak_deg[peak_start[sensor] : peak_start[sensor + 1]]
        return own if len(own) else sensors.heading_deg[sensor : sensor + 1], np.ones(len(own) or 1, np.bool_)

    parts = []
    for sensor, fov in enumerate(sensors.fov_deg):
        around = sight.bearing_deg[sight.start[sensor] : sight.start[sensor + 1]]
        around = around[~np.isnan(around)]
        if sectors[sensor] != FREE:
            own = sector_deg[start[sensor] : start[sensor + 1]]
            parts.append((own, np.ones(len(own), np.bool_)))
        elif fov >= 360 or not len(around):
            parts.append((sensors.heading_deg[sensor : sensor + 1], np.ones(1, np.bool_)))
        elif by_angle:
            own = np.union1d(partition(sensor, around)[0], around)
            parts.append((own, np.ones(len(own), np.bool_)))
        else:
            parts.append(partition(sensor, around))
    headings, maximal = zip(*parts, strict=True)
    owner = np.repeat(np.arange(len(sensors)), [len(part) for part in headings])
    return owner, np.concatenate(headings), np.concatenate(maximal)
