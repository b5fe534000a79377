"""Set a site's points in their landscape: on walls, indoors or on the ground. What cannot stand there is refused."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.wording import count, figure, listing
from dsnsim.scenario.document import Scenario, written_value
from dsnsim.scenario.geography import LocalFrame
from dsnsim.scenario.hardware.cameras import default_height_m
from dsnsim.scenario.places.layers import Layers
from dsnsim.scenario.site.arrays import Points, SensorSet, TargetSet
from dsnsim.scenario.site.landscape import Landscape, Viewpoints
from dsnsim.scenario.site.obstacles import Obstacles
from dsnsim.scenario.site.placement import Ground
from dsnsim.scenario.site.sight_rules import TOUCH_M
from dsnsim.scenario.site.terrain import Terrain, ground_under

_MARGIN = 0.1  # of the site's width, kept around it for the maps
_TALLEST_MAST_M = 300


class Surveyed(NamedTuple):
    """A landscape, and notes on where points were set in it."""

    landscape: Landscape | None
    notes: list[str]


def survey(
    scenario: Scenario,
    layers: Layers,
    ground: Ground,
    frame: LocalFrame | None,
    sensors: SensorSet,
    targets: TargetSet,
    stations: Points | None,
) -> Surveyed:
    settings = scenario.settings
    groups: dict[str, Points] = {"sensor": sensors, "target" if targets.grid_shape is None else "cell": targets}
    notes = list(_boundary_notes(scenario, ground, groups))
    if settings.obstacles is None and settings.terrain is None:
        return Surveyed(None, notes)
    corners = np.array([(0, 0), (ground.area.width, ground.area.height)]) + ground.area.origin
    everything = np.concatenate([corners, sensors.xy, targets.xy, *([stations.xy] if stations else [])])
    low, high = np.nanmin(everything, axis=0), np.nanmax(everything, axis=0)
    margin_m = _MARGIN * float((high - low).max())
    terrain = layers.terrain(frame, low - margin_m, high + margin_m)
    obstacles = ground.obstacles
    if obstacles is not None and settings.obstacles is not None:
        margin_m += settings.obstacles.mount + float(np.nan_to_num(sensors.range_m).max())
        is_near = obstacles.near(low - margin_m, high + margin_m)
        if not is_near.any():
            notes.append(f"{settings.obstacles.file}: none of its shapes is near the site. Check its coordinates.")
            is_near[0] = True  # so that a saved run has a file to read
        obstacles = obstacles.among(is_near, terrain)

    def viewpoints(noun: str, points: Points | None, matter: bool) -> Viewpoints | None:
        return _viewpoints(scenario, obstacles, terrain, noun, points, notes) if points and matter else None

    watchers = _viewpoints(scenario, obstacles, terrain, "sensor", sensors, notes)
    watched = viewpoints(list(groups)[1], targets, settings.has_sight)
    bases = viewpoints("base station", stations, settings.blocks_links)
    return Surveyed(Landscape(obstacles, terrain, watchers, watched, bases), notes)


def _boundary_notes(scenario: Scenario, ground: Ground, groups: dict[str, Points]) -> Iterator[str]:
    for noun, points in groups.items() if ground.boundary is not None else ():
        if noun != "cell" and points.placed and getattr(scenario.settings, f"{noun}s").file is not None:
            outside = np.flatnonzero(~shapely.dwithin(ground.boundary, shapely.points(points.xy), TOUCH_M))
            if len(outside):
                yield (
                    f"Outside field.boundary, and kept: {count(len(outside), noun)} "
                    f"({listing([points.ids[point] for point in outside[:6]], len(outside))})."
                )


def _viewpoints(
    scenario: Scenario,
    obstacles: Obstacles | None,
    terrain: Terrain | None,
    noun: str,
    points: Points,
    notes: list[str],
) -> Viewpoints:
    keys, nowhere = scenario.settings.obstacles, np.zeros(len(points), np.bool_)
    eyes, is_mounted, is_indoors = points.xy, nowhere, nowhere
    heights_m = _heights_m(scenario, obstacles, terrain, noun, points, notes)
    if obstacles is not None and keys is not None and noun != "cell" and (noun != "base station" or keys.blocks_links):
        eyes, is_mounted, is_indoors = obstacles.mount(points.xy, keys.mount)
        inside = np.flatnonzero(is_indoors & (obstacles.height_m is not None))
        level_m = ground_under(terrain, points.xy[inside]) + heights_m[inside]
        if len(on_roofs := inside[level_m >= obstacles.roof_m(points.xy[inside]) - TOUCH_M]):
            is_indoors[on_roofs] = False
            notes.append(f"On roofs: {count(len(on_roofs), noun)} inside a footprint, and at least as high as its top.")
        if is_mounted.any():
            notes.append(
                f"Mounted on walls: {count(int(is_mounted.sum()), noun)} within obstacles.mount = "
                f"{figure(keys.mount)} m of a footprint's outside."
            )
        if len(indoors := np.flatnonzero(is_indoors)) and (scenario.settings.has_sight or keys.blocks_links):
            sensor = ["blind"] * scenario.settings.has_sight + ["cut off"] * keys.blocks_links
            fate = {"sensor": " and ".join(sensor), "target": "unseen"}.get(noun, "cut off")
            notes.append(
                f"Indoors, and so {fate}: {count(len(indoors), noun)} deeper inside a footprint than obstacles.mount "
                f"({listing([points.ids[point] for point in indoors[:6]], len(indoors))})."
                + " One on a roof needs a height above the ground of at least the building's."
                * keys.has_heights
            )
    return Viewpoints(points.xy, eyes, is_mounted, is_indoors, heights_m)


def _heights_m(
    scenario: Scenario,
    obstacles: Obstacles | None,
    terrain: Terrain | None,
    noun: str,
    points: Points,
    notes: list[str],
) -> Floats:
    settings, has_tops = scenario.settings, obstacles is not None and obstacles.height_m is not None
    keys, default_m = settings.terrain, default_height_m(settings, noun)
    if not has_tops and (keys is None or (noun == "base station" and not keys.blocks_links)):
        return np.zeros(len(points)) if points.height_m is None else np.nan_to_num(points.height_m)
    if keys is not None and terrain is not None:
        _refuse_without_ground(keys.file, terrain, noun, points)
    role = "target" if noun in ("target", "cell") else "sensor"
    key = (f"{role}s", "height") if keys is None else ("terrain", f"{role}_height")
    own = np.full(len(points), np.nan) if points.height_m is None else points.height_m
    if np.isnan(own).any() and written_value(scenario, *key) is None:
        notes.append(f"{'.'.join(key)} is not set, so {noun}s are {default_m:g} m above the ground.")
    if (own > _TALLEST_MAST_M).any():
        notes.append(
            f'The height of {noun} "{points.ids[int(np.nanargmax(own))]}" is {figure(np.nanmax(own))} m, read as above '
            'the ground. If that column is above the sea, leave it out with columns.height = "".'
        )
    return np.where(np.isnan(own), default_m, own)


def _refuse_without_ground(name: str, terrain: Terrain, noun: str, points: Points) -> None:
    cells = terrain.cells(points.xy)
    missing = np.flatnonzero(np.isnan(terrain.ground_m(cells)))
    if not len(missing):
        return
    first = missing[0]
    place = "({:.10g}, {:.10g})".format(*points.xy[first])
    if points.lat_lon is not None:
        place = "lat {:.6f}, lon {:.6f}".format(*points.lat_lon[first])
    fault = "on a cell with no data" if terrain.holds(cells)[first] else "off the raster"
    more = f", and {len(missing) - 1:,} more have no ground either" if len(missing) > 1 else ""
    way_out = "keep the grid on it with field.boundary" if noun == "cell" else f"move or remove the {noun}"
    raise InputError(
        f'{name}: {noun} "{points.ids[first]}", at {place}, is {fault}{more}. '
        f"Use a raster that covers it, or {way_out}."
    )
