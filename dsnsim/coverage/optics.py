"""What cameras could show: the detail at any place, the level ground in each picture, and why some show nothing."""

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.wording import count, figure, listing
from dsnsim.coverage import geometry
from dsnsim.coverage.occlusion import AreClear, sight_of_places, sight_of_targets
from dsnsim.models.camera import Cameras, cameras_of
from dsnsim.scenario.site.arrays import FREE, SensorSet, Site

_HEIGHTS_TRIED = 9


def widest_angles(sensors: SensorSet, sight: geometry.Sightlines) -> Floats:
    """For each camera's line, the furthest off its heading that a way of facing has it in view; NaN if none does."""
    assert sight.bands is not None
    owner = sight.row
    sectors = sensors.directions[owner]
    widest_deg = np.where(sectors == FREE, sight.bands.widest, np.nan)
    for sector in range(sectors.max(initial=0)):
        lines = np.flatnonzero(sectors > sector)
        heading_deg = sensors.heading_deg[owner[lines]] + sector * 360 / sectors[lines]
        off_deg = np.fmax(geometry.degrees_apart(sight.bearing_deg[lines], heading_deg), 0)
        is_seen = sight.bands.at(lines).hold(off_deg, geometry.ANGLE_SLACK_DEG)
        widest_deg[lines] = np.fmax(widest_deg[lines], np.where(is_seen, off_deg, np.nan))
    return widest_deg


def best_densities(
    site: Site, cameras: Cameras, xy: Floats, height_m: Floats | float, are_clear: AreClear | None = None
) -> Floats:
    """The most pixels a metre that a camera could give each place, or 0. A pinhole gives most at its edge."""
    cameras = cameras.aimed_at(xy, height_m, 0.0)
    sight = geometry.sightlines(site.sensors, xy, are_clear or sight_of_places(site, xy, height_m), cameras)
    owner, ahead_m = sight.row, sight.distance_m * np.cos(np.radians(widest_angles(site.sensors, sight)))
    depth_m = cameras.depth_m(owner, cameras.drop_m(owner, sight.target, sight.distance_m), ahead_m)
    np.fmax.at(best := np.zeros(len(xy)), sight.target, cameras.lenses.focal_px[owner] / np.maximum(depth_m, 1e-9))
    return best


def usual_target(site: Site) -> tuple[float, float]:
    """The median height and pixel density, which stand for the targets' on a map."""
    points = site.targets if site.landscape is None or site.landscape.targets is None else site.landscape.targets
    height_m, density = (
        0.0 if own is None else float(np.median(own)) for own in (points.height_m, site.targets.pixels_per_m)
    )
    return height_m, density


def usual_view(site: Site) -> str:
    """What a map of cameras is drawn for, since some targets may ask for more or less."""
    height_m, density = usual_target(site)
    return f"{figure(height_m)} m above the ground" + f", at {figure(density)} pixels a metre or more" * (density > 0)


def level_views(sensors: SensorSet, cameras: Cameras, height_m: float, pixels_per_m: float) -> Floats:
    """Over level ground each picture holds a trapezium: a row of its near and far distance, and half of each width.

    It is cut off at the range along the heading, and is NaN where it is empty.
    """
    assert sensors.height_m is not None
    everyone, drop_m = np.arange(len(sensors)), sensors.height_m - height_m
    near_m, far_m = cameras.ahead_m(everyone, drop_m, pixels_per_m)
    near_m, far_m = np.maximum(near_m, -sensors.range_m), np.minimum(far_m, sensors.range_m)
    widths_m = (cameras.depth_m(everyone, drop_m, ahead_m) * cameras.lenses.half_width for ahead_m in (near_m, far_m))
    return np.where((near_m < far_m)[:, None], np.column_stack([near_m, far_m, *widths_m]), np.nan)


def camera_notes(site: Site) -> list[str]:
    """On settings under which a camera would show nothing, wherever the targets stood."""
    if (cameras := cameras_of(site)) is None:
        return []
    sensors, targets, notes = site.sensors, site.targets, []
    assert sensors.height_m is not None and sensors.tilt_deg is not None and sensors.vfov_deg is not None
    assert targets.height_m is not None
    heights_m = np.unique(np.quantile(targets.height_m, np.linspace(0, 1, _HEIGHTS_TRIED), method="nearest"))
    views = np.array([level_views(sensors, cameras, height_m, 0.0) for height_m in heights_m])
    is_blind = np.isnan(views[:, :, 0]).all(axis=0) & (sensors.range_m > 0)
    if is_blind.any():
        first = int(is_blind.argmax())
        height_m, tilt_deg, vfov_deg, range_m = (
            figure(own[first]) for own in (sensors.height_m, sensors.tilt_deg, sensors.vfov_deg, sensors.range_m)
        )
        way = "down, with a greater" if sensors.height_m[first] > heights_m[0] else "up, with a smaller"
        notes.append(
            f"The tilt leaves no level ground in the picture of {_named(sensors, is_blind)}. At a height of "
            f"{height_m} m, a tilt of {tilt_deg}° and a vfov of {vfov_deg}°, {sensors.ids[first]} sees nothing "
            f"{figure(heights_m[0])} m above the ground within its range of {range_m} m. Aim it further {way} "
            "sensors.tilt, or lengthen the range."
        )
    if targets.pixels_per_m is None or np.isnan(views).all():
        return notes
    # The picture is at its finest along its near edge.
    best = np.fmax.reduce(
        cameras.lenses.focal_px * cameras.lenses.half_width / np.maximum(views[:, :, 2], 1e-9), axis=0
    )
    if (is_beyond := targets.pixels_per_m > np.fmax.reduce(best)).any():
        notes.append(
            f"No camera reaches the pixels_per_m of {count(int(is_beyond.sum()), 'target')}: on level ground the "
            f"most is {figure(np.fmax.reduce(best))}, and they need {figure(targets.pixels_per_m[is_beyond].min())} "
            "or more. Raise sensors.pixels, narrow sensors.fov, or lower targets.pixels_per_m."
        )
    elif (is_coarse := best < targets.pixels_per_m.min()).any():
        notes.append(f"On level ground, no target's pixels_per_m is reached by {_named(sensors, is_coarse)}.")
    return notes


def _named(sensors: SensorSet, chosen: Bools) -> str:
    rows = np.flatnonzero(chosen)
    return f"{count(len(rows), 'camera')} ({listing([sensors.ids[row] for row in rows[:6]], len(rows))})"


def camera_remedies(site: Site, short: Ints) -> list[str]:
    """For targets that cannot get enough."""
    if (cameras := cameras_of(site)) is None:
        return []
    targets, short = site.targets, short[geometry.spread_sample(len(short))]
    assert targets.height_m is not None
    remedies = ["change sensors.tilt or sensors.vfov, since a camera sees neither under nor over its picture"]
    are_clear = sight_of_targets(site)  # a door is seen on its wall, though its place is within the footprint
    own_sight = are_clear and (lambda sensor, at: are_clear(sensor, short[at]))
    best = best_densities(site, cameras, targets.xy[short], targets.height_m[short], own_sight)
    for at in np.flatnonzero((best > 0) & (best < cameras.pixels_per_m[short]))[:1]:
        got, needed = figure(best[at]), figure(cameras.pixels_per_m[short[at]])
        remedies.append(
            f"raise sensors.pixels or lower targets.pixels_per_m, as {targets.ids[short[at]]} is in a picture at "
            f"{got} pixels a metre and needs {needed}"
        )
    return remedies
