"""Operators on continuous headings, for `sdd-iga` and `sga` (Hanh and others 2023, section IV).

Headings are degrees in [0, 360), and every difference is taken the short way round.
"""

import math
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.compiling import inlined, kernel, vectorised
from dsnsim.coverage.geometry import ANGLE_SLACK_DEG
from dsnsim.problem.instant import Problem
from dsnsim.scenario.site.arrays import FREE
from dsnsim.solvers.papers.bits import Bits, bit_sets
from dsnsim.solvers.papers.counter_rng import root

_GRAINS = 2.0**36  # to a target, so that a quality adds up exactly in any order


class View(NamedTuple):
    """For each usable sensor with a target in range that demands something, those targets.

    No other sensor's heading can matter. Those with fixed sectors come first, and then those that turn freely.
    """

    sensor: Ints
    heading_gene: Ints  # for every usable sensor, its place here, or -1
    can_sense: Bits  # the usable sensors that are more than relays
    start: np.ndarray
    target: np.ndarray
    bearing_deg: Floats  # NaN for a target at the sensor's own position, which no comparison puts out of view
    gain: Floats
    half_view_deg: Floats
    nearest_deg: Floats
    highest_demand: Floats
    first_sector_deg: Floats  # this and the next two are only for those with fixed sectors
    sectors: Floats
    sector_start: np.ndarray
    sector_quality: Floats
    demand: Floats
    weight: Floats


def view_of(problem: Problem) -> View:
    coverage, sensing = problem.coverage, problem.coverage.sight
    assert sensing is not None
    sight, owner, is_free = sensing.lines, sensing.lines.row, coverage.sectors == FREE
    lines = np.flatnonzero(problem.usable[owner] & (problem.demand[sight.target] > 0))
    lines = lines[np.lexsort((-sensing.closeness(lines, owner[lines]), owner[lines], is_free[owner[lines]]))]
    first = np.flatnonzero(np.diff(owner[lines], prepend=-1))
    sensors, bearing = owner[lines[first]], sight.bearing_deg[lines]
    fixed = sensors[~is_free[sensors]]
    sectors = np.diff(coverage.sensor_start)[fixed]  # a disc has one, however many the scenario gives it
    heading_gene = np.full(coverage.sensor_count, -1)
    heading_gene[sensors] = np.arange(len(sensors))
    sensing_units = np.flatnonzero(~coverage.only_relays[problem.usable])
    view = View(
        sensor=sensors,
        heading_gene=heading_gene[problem.usable],
        can_sense=bit_sets(np.zeros_like(sensing_units), sensing_units, 1, int(problem.usable.sum()))[0],
        start=np.append(first, len(lines)).astype(np.uint32),
        target=sight.target[lines].astype(np.uint32),
        bearing_deg=bearing,
        gain=sensing.gain_ahead[lines],
        half_view_deg=sight.half_view_deg[sensors] + ANGLE_SLACK_DEG,
        nearest_deg=np.nan_to_num(bearing[first]),
        highest_demand=np.maximum.reduceat(problem.demand[sight.target[lines]], first),
        first_sector_deg=coverage.option_heading_deg[coverage.sensor_start[fixed]],
        sectors=sectors.astype(float),
        sector_start=(sectors.cumsum() - sectors).astype(np.uint32),
        sector_quality=np.zeros(sectors.sum()),
        demand=problem.demand.copy(),
        weight=coverage.weight,
    )
    _measure_sectors(view)
    return view


@kernel
def _measure_sectors(view: View) -> None:
    for sensor in range(len(view.sectors)):
        for sector in range(int(view.sectors[sensor])):
            quality = coverage_quality(view, sensor, _sector_deg(view, sensor, sector))
            view.sector_quality[view.sector_start[sensor] + sector] = quality


@inlined
def wrapped(degrees: float) -> float:
    return degrees - 360 * np.floor(degrees * (1 / 360))


@inlined
def nearest_sector(view: View, sensor: int, heading: float) -> np.uint32:
    sectors = view.sectors[sensor]
    nearest = np.floor(wrapped(heading - view.first_sector_deg[sensor]) * (1 / 360) * sectors + 0.5)
    return np.uint32(np.int32(nearest if nearest < sectors else 0.0))


@inlined
def _sector_deg(view: View, sensor: int, sector: int | np.uint32) -> float:
    return wrapped(view.first_sector_deg[sensor] + sector * (360 / view.sectors[sensor]))


@inlined
def facing(view: View, sensor: int, heading: float) -> float:
    """The heading that a gene stands for: itself, or with fixed sectors the nearest of them."""
    if sensor >= len(view.sectors):
        return heading
    return _sector_deg(view, sensor, nearest_sector(view, sensor, heading))


@inlined
def apart(bearing: float, heading: float) -> float:
    return 180 - abs(abs(bearing - heading) - 180)


@vectorised
def coverage_quality(view: View, sensor: int, heading: float) -> float:
    """Eq. 10: 1 for each target in view, and for each other in range 1/(1 + its angle in radians)."""
    total, half_view = 0.0, view.half_view_deg[sensor]
    for line in range(view.start[sensor], view.start[sensor + 1]):
        angle = apart(view.bearing_deg[line], heading)
        total += np.floor(_GRAINS / (1 + (math.radians(angle) if angle > half_view else 0.0)))
    return total / _GRAINS


@inlined
def add_view(view: View, sensor: int, heading: float, supply: Floats) -> None:
    half_view = view.half_view_deg[sensor]
    for line in range(view.start[sensor], view.start[sensor + 1]):
        supply[view.target[line]] += view.gain[line] * (not apart(view.bearing_deg[line], heading) > half_view)


@inlined
def spread_factor(u: float, eta: float) -> float:
    """Eq. 9."""
    base = 2 * u if u < 0.5 else 1 / (2 * (1 - u))
    return root(base, eta + 1) if eta > 0 else base


@inlined
def quality_difference(first: float, second: float) -> float:
    """Eq. 11."""
    return (first - second) / max(first, second) if max(first, second) > 0 else 0.0


@inlined
def sbx(first: float, second: float, beta: float, lean: float) -> tuple[float, float]:
    """Eq. 8. Both children are moved towards the first parent by `lean` half-distances."""
    half = (wrapped(first - second + 180) - 180) / 2
    middle = second + half
    return wrapped(middle + (beta + lean) * half), wrapped(middle - (beta - lean) * half)


@inlined
def polynomial_step(u: float, eta: float) -> float:
    """Sigma of eq. 12, in [-1, 1]."""
    size = 1 - root(2 * min(u, 1 - u), 1 + eta)
    return -size if u <= 0.5 else size


@inlined
def mutation_damping(quality: float, highest_demand: float) -> float:
    """Gamma, clamped to [0, 1]."""
    return min(max(1 - quality / highest_demand, 0.0), 1.0) if highest_demand > 0 else 0.0
