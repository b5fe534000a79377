"""A site to its CoverProblem."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from dsnsim.core.arrays import Floats, Ints, row_starts
from dsnsim.core.units import compass_heading, quantity
from dsnsim.coverage import geometry
from dsnsim.coverage.cells import merge_cells
from dsnsim.coverage.detection import for_detection
from dsnsim.coverage.occlusion import sight_of_targets
from dsnsim.coverage.options import Coverage
from dsnsim.coverage.sensing import Sensing
from dsnsim.models import catalogue
from dsnsim.models.camera import cameras_of
from dsnsim.models.sensing import ignores_angle, is_uniform
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.site.arrays import FREE, CoverageRows, Site, TargetSet
from dsnsim.scenario.site.placement import cell_axes
from dsnsim.scenario.weights import summable

_CHUNK_PAIRS = 2_000_000


def build_coverage(scenario: Scenario, site: Site) -> Coverage:
    problem = _from_geometry(scenario, site) if site.coverage is None else _from_table(site, site.coverage)
    if site.targets.detection is not None:
        problem = for_detection(problem, site.targets.detection)
    if not scenario.settings.targets.cap_demand:
        return problem
    potential = problem.potential(np.ones(problem.sensor_count, np.bool_))
    return replace(problem, demand=np.minimum(problem.demand, potential))


def coverage_notes(scenario: Scenario, coverage: Coverage) -> list[str]:
    if coverage.lists_every_way or not scenario.settings.targets.cap_demand:
        return []
    return [
        "targets.cap_demand excused no target in range of a sensor that turns freely, as the most that the sensing "
        "model can give it is not known. With sectors it is."
    ]


def _refuse_too_many_pairs(scenario: Scenario, site: Site) -> None:
    sensors, limits = site.sensors, scenario.settings.limits
    is_free = sensors.directions == FREE
    free = bool(is_free.any())
    levels = np.diff(sensors.levels.start)
    if (
        len(site.targets) * int((np.where(is_free, len(site.targets), sensors.directions) * levels).sum())
        <= limits.pairs
    ):
        return
    reach = geometry.sampled_reach(sensors, site.targets.xy)
    sample = geometry.spread_sample(len(sensors))
    fov, options = sensors.fov_deg[sample], np.where(is_free[sample], reach, sensors.directions[sample])
    # A pair is stored once for each option that sees it.
    overlap = np.where(fov < 360, np.maximum(1, options * fov / 360), 1)
    limits.enforce(
        "pairs",
        float((reach * overlap * levels[sample]).mean() * len(sensors)),
        f"{scenario.name}: the site has about {{}} sensor-target pairs",
        "Use fewer targets or larger cells" + (", or sectors in place of free rotation" if free else ""),
    )


def _from_geometry(scenario: Scenario, site: Site) -> Coverage:
    _refuse_too_many_pairs(scenario, site)
    sensors, targets, levels = site.sensors, site.targets, site.sensors.levels
    model = catalogue.sensing_model(scenario, site)
    sectors = geometry.sectors_of(sensors)
    free = bool((sectors == FREE).any())
    owner, headings = geometry.sector_headings(sensors, sectors)
    maximal = np.ones(len(owner), np.bool_)
    merged = None
    kept = target_of = np.arange(len(targets))
    are_clear, cameras = sight_of_targets(site), cameras_of(site)
    if targets.cell_m is not None and site.field is not None and not free and is_uniform(model):
        way, level = geometry.at_each_level(levels, owner)
        axes = cell_axes(site.field, targets.cell_m)
        merged = merge_cells(sensors, targets, axes, level, headings[way], are_clear, cameras)
        kept, target_of = merged.first_cell, merged.group
    kept_are_clear = None if are_clear is None else lambda sensor, target: are_clear(sensor, kept[target])
    lines = geometry.sightlines(sensors, targets.xy[kept], kept_are_clear, cameras and cameras.among(kept))
    if free:
        owner, headings, maximal = geometry.free_headings(sensors, sectors, lines, not ignores_angle(model))
    way, level = geometry.at_each_level(levels, owner)
    sight = Sensing(model, levels, lines.by_level(levels), kept)
    utility, quality = _option_rows(sight, level, headings[way])
    return Coverage(
        option_sensor=owner[way],
        option_level=level,
        option_heading_deg=headings[way],
        option_direction=None,
        option_quality=quality if merged is None else merged.option_quality,
        option_maximal=maximal[way],
        levels=levels,
        utility=utility,
        demand=targets.demand[kept],
        weight=np.bincount(target_of, _weights(targets)).astype(float),
        target_of=target_of,
        cost=sensors.cost.copy(),
        sight=sight,
        directions=None if free else int(sectors.max()),
        sectors=sectors,
        only_relays=sensors.range_m == 0,
        is_area=targets.grid_shape is not None,
    )


def _weights(targets: TargetSet) -> Floats:
    return np.ones(len(targets)) if targets.weight is None else summable(targets.weight)


def _option_rows(sight: Sensing, level: Ints, headings: Floats) -> tuple[Any, Floats]:
    chunk_of = np.diff(sight.lines.start)[level].cumsum() // _CHUNK_PAIRS
    blocks, qualities = [], []
    for options in np.split(np.arange(len(level)), np.flatnonzero(np.diff(chunk_of)) + 1):
        seen = sight.seen(level[options], headings[options])
        rows = (seen.gain, seen.target, row_starts(seen.viewer, len(options)))
        blocks.append(csr_array(rows, shape=(len(options), len(sight.site_target))))
        qualities.append(np.bincount(seen.viewer, seen.closeness, len(options)))
    utility = blocks[0] if len(blocks) == 1 else vstack(blocks, format="csr")
    utility.eliminate_zeros()
    return utility, np.concatenate(qualities).astype(float)


def label_heading(label: str) -> float:
    """A table's direction as a heading, where it reads as one."""
    try:
        named = compass_heading(label)
        return quantity(label, "degree") if named is None else named
    except ValueError:
        return np.nan


def _from_table(site: Site, rows: CoverageRows) -> Coverage:
    pairs = list(zip(rows.sensor.tolist(), rows.direction, strict=True))
    unlisted = [(sensor, "") for sensor in np.setdiff1d(np.arange(len(site.sensors)), rows.sensor).tolist()]
    options = sorted(dict.fromkeys(pairs + unlisted), key=lambda option: option[0])
    number = {option: index for index, option in enumerate(options)}
    entries = (rows.utility, ([number[pair] for pair in pairs], rows.target))
    utility = csr_array(entries, shape=(len(options), len(site.targets)))
    utility.eliminate_zeros()
    labels = [label for _, label in options]
    heading_of = {label: label_heading(label) for label in set(labels)}
    owner = np.array([sensor for sensor, _ in options])
    return Coverage(
        option_sensor=owner,
        option_level=site.sensors.levels.start[owner],
        option_heading_deg=np.array([heading_of[label] for label in labels]),
        option_direction=labels,
        option_quality=np.full(len(options), np.nan),
        option_maximal=np.ones(len(options), np.bool_),
        levels=site.sensors.levels,
        utility=utility,
        demand=site.targets.demand.copy(),
        weight=_weights(site.targets),
        target_of=np.arange(len(site.targets)),
        cost=site.sensors.cost.copy(),
        sight=None,
        directions=1,
        sectors=np.ones(len(site.sensors), np.int64),
        only_relays=site.sensors.range_m == 0,
        is_area=False,
    )
