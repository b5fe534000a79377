"""Operators on continuous headings, for `sdd-iga` and `sga` (Hanh and others 2023, section IV).

Headings are degrees in [0, 360), and every difference is taken the short way round.
"""

import math
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, Ints, row_starts
from dsnsim.core.compiling import inlined, vectorised
from dsnsim.coverage.geometry import ANGLE_SLACK_DEG
from dsnsim.problem.instant import Problem
from dsnsim.scenario.site import FREE


class View(NamedTuple):
    """For each usable sensor, the targets in its range that demand something."""

    sensor: Ints
    start: np.ndarray
    target: np.ndarray
    bearing_deg: Floats  # NaN for a target at the sensor's own position, which no comparison puts out of view
    gain: Floats
    half_view_deg: Floats
    nearest_deg: Floats
    highest_demand: Floats
    first_sector_deg: Floats
    sector_step_deg: Floats  # 0 for a sensor that turns freely
    demand: Floats
    weight: Floats


def view_of(problem: Problem) -> View:
    coverage, sight = problem.coverage, problem.coverage.sight
    assert sight is not None
    sensors = np.flatnonzero(problem.usable)
    owner = np.repeat(np.arange(coverage.sensor_count), np.diff(sight.start))
    lines = np.flatnonzero(problem.usable[owner] & (problem.demand[sight.target] > 0))
    lines = lines[np.lexsort((-sight.closeness[lines], owner[lines]))]
    place = np.searchsorted(sensors, owner[lines])
    start = row_starts(place, len(sensors))
    bearing, highest = sight.bearing_deg[lines], np.zeros(len(sensors))
    np.maximum.at(highest, place, problem.demand[sight.target[lines]])
    sectors = coverage.sectors[sensors]
    return View(
        sensor=sensors,
        start=start.astype(np.uint32),
        target=sight.target[lines].astype(np.uint32),
        bearing_deg=bearing,
        gain=sight.gain[lines],
        half_view_deg=sight.half_view_deg[sensors] + ANGLE_SLACK_DEG,
        nearest_deg=np.nan_to_num(np.append(bearing, 0.0)[start[:-1]]),
        highest_demand=highest,
        first_sector_deg=coverage.option_heading_deg[coverage.sensor_start[sensors]],
        sector_step_deg=np.where(sectors == FREE, 0.0, 360 / np.maximum(sectors, 1)),
        demand=problem.demand.copy(),
        weight=coverage.weight,
    )


@inlined
def wrapped(degrees: float) -> float:
    return degrees - 360 * np.floor(degrees * (1 / 360))


@inlined
def facing(view: View, sensor: int, heading: float) -> float:
    """The heading that a gene stands for: itself, or with fixed sectors the nearest of them."""
    first, step = view.first_sector_deg[sensor], view.sector_step_deg[sensor]
    if step == 0:
        return heading
    return wrapped(first + step * np.floor((heading - first) / step + 0.5))


@inlined
def apart(bearing: float, heading: float) -> float:
    return 180 - abs(abs(bearing - heading) - 180)


@vectorised
def coverage_quality(view: View, sensor: int, heading: float) -> float:
    """Eq. 10: 1 for each target in view, and for each other in range 1/(1 + its angle in radians)."""
    total, half_view = 0.0, view.half_view_deg[sensor]
    for line in range(view.start[sensor], view.start[sensor + 1]):
        angle = apart(view.bearing_deg[line], heading)
        total += 1 / (1 + (math.radians(angle) if angle > half_view else 0.0))
    return total


@inlined
def add_view(view: View, sensor: int, heading: float, supply: Floats) -> None:
    half_view = view.half_view_deg[sensor]
    for line in range(view.start[sensor], view.start[sensor + 1]):
        supply[view.target[line]] += view.gain[line] * (not apart(view.bearing_deg[line], heading) > half_view)


@inlined
def spread_factor(u: float, eta: float) -> float:
    """Eq. 9."""
    base = 2 * u if u < 0.5 else 1 / (2 * (1 - u))
    return math.exp(math.log(base) / (eta + 1))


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
    return (2 * u) ** (1 / (1 + eta)) - 1 if u <= 0.5 else 1 - (2 * (1 - u)) ** (1 / (1 + eta))


@inlined
def mutation_damping(quality: float, highest_demand: float) -> float:
    """Gamma, clamped to [0, 1]."""
    return min(max(1 - quality / highest_demand, 0.0), 1.0) if highest_demand > 0 else 0.0
