"""How many sensors could see each point, and who sees what as a table."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from dsnsim.core.arrays import Floats, Ints, row_starts
from dsnsim.coverage import geometry
from dsnsim.coverage.detection import chance_of
from dsnsim.coverage.occlusion import sight_of_places
from dsnsim.coverage.optics import usual_target, widest_angles
from dsnsim.coverage.options import Coverage
from dsnsim.models.camera import cameras_of
from dsnsim.models.sensing import NO_TARGET, SensingModel, Views, gains_of
from dsnsim.scenario.site.arrays import FREE, Site


def watchers_of_targets(coverage: Coverage) -> Ints:
    """For each of the site's targets, the sensors that could give it something by some way of facing."""
    return np.bincount((coverage.evidence or coverage).sensor_gains[0], minlength=len(coverage.demand))[
        coverage.target_of
    ]


def watchers_of_places(site: Site, model: SensingModel, xy: Floats, height_m: float) -> Ints:
    """The same for any places outside the footprints, with each sensor at its longest range and nearest heading."""
    sensors, cameras = site.sensors, cameras_of(site)
    cameras = cameras and cameras.aimed_at(xy, height_m, usual_target(site)[1])
    sight = geometry.sightlines(sensors, xy, sight_of_places(site, xy, height_m), cameras)
    owner = sight.row
    step_deg = 360 / np.maximum(sensors.directions, 1)[owner]
    nearest_deg = sensors.heading_deg[owner]
    nearest_deg = nearest_deg + step_deg * np.round((sight.bearing_deg - nearest_deg) / step_deg)
    has_axis = (sensors.directions != FREE) & (sensors.fov_deg < 360)
    off_axis_deg = np.nan_to_num(geometry.degrees_apart(sight.bearing_deg, nearest_deg)) * has_axis[owner]
    if cameras is None:
        seen = np.flatnonzero(off_axis_deg <= sight.half_view_deg[owner] + geometry.ANGLE_SLACK_DEG)
    else:
        seen = np.flatnonzero(~np.isnan(widest_angles(sensors, sight)))
    off_axis_deg = np.minimum(off_axis_deg, sight.half_view_deg[owner])
    owner, nobody = owner[seen], np.full(len(seen), NO_TARGET)
    gain = gains_of(model, Views(sight.distance_m[seen], sensors.range_m[owner], off_axis_deg[seen], owner, nobody))
    return np.bincount(sight.target[seen[gain > 0]], minlength=len(xy))


def table_rows(coverage: Coverage) -> int:
    return int(np.bincount(coverage.target_of)[(coverage.evidence or coverage).utility.indices].sum())


def coverage_table(site: Site, coverage: Coverage) -> pd.DataFrame:
    """A row for each way to face and each target that it sees, in the form that [coverage] reads."""
    size, target_of = len(site.targets), coverage.target_of
    members = (np.ones(size), np.argsort(target_of, kind="stable"), row_starts(target_of, len(coverage.demand)))
    utility = (coverage.evidence or coverage).utility
    pairs = (utility @ csr_array(members, shape=(len(coverage.demand), size))).sorted_indices().tocoo()
    directions = coverage.option_direction or [
        "" if is_disc else f"{heading:.12g}"
        for heading, is_disc in zip(
            coverage.option_heading_deg, site.sensors.fov_deg[coverage.option_sensor] >= 360, strict=True
        )
    ]
    if coverage.levels.are_several:  # the form has no range, so each level's ways are directions of their own
        directions = [
            f"{way} at {range_m:.12g} m".strip()
            for way, range_m in zip(directions, coverage.option_range_m, strict=True)
        ]
    return pd.DataFrame(
        {
            "sensor": np.array(site.sensors.ids, object)[coverage.option_sensor[pairs.row]],
            "target": np.array(site.targets.ids, object)[pairs.col],
            "direction": np.array(directions, object)[pairs.row],
            "utility": pairs.data if coverage.evidence is None else chance_of(pairs.data),
        }
    )
