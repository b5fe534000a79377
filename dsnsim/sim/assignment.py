"""A solver's cover, checked against the rules and completed with relays and standbys."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints, mask_of, read_only
from dsnsim.core.errors import SolverError
from dsnsim.coverage.geometry import ANGLE_SLACK_DEG, degrees_apart
from dsnsim.coverage.options import Coverage
from dsnsim.network.relays import connect, sparing_prices
from dsnsim.problem.flat import OFF
from dsnsim.problem.instant import Cover, Problem
from dsnsim.scenario.site import FREE


@dataclass(frozen=True, eq=False)
class Assignment:
    """Every sensor's job."""

    option: Ints  # OFF unless it is to be active
    heading_deg: Floats
    relay: Bools
    standby: Bools

    @classmethod
    def nobody(cls, size: int) -> "Assignment":
        return cls(np.full(size, OFF), np.full(size, np.nan), np.zeros(size, np.bool_), np.zeros(size, np.bool_))

    @property
    def active(self) -> Bools:
        return self.option != OFF

    @property
    def awake(self) -> Bools:
        return self.active | self.relay | self.standby

    def among(self, sensors: Bools) -> "Assignment":
        option, heading = np.where(sensors, self.option, OFF), np.where(sensors, self.heading_deg, np.nan)
        return Assignment(option, heading, self.relay & sensors, self.standby & sensors)

    def with_cover(self, cover: Cover, coverage: Coverage) -> "Assignment":
        option, heading = self.option.copy(), self.heading_deg.copy()
        sensors = coverage.option_sensor[cover.options]
        option[sensors] = cover.options
        heading[sensors] = (
            coverage.option_heading_deg[cover.options] if cover.headings_deg is None else cover.headings_deg
        )
        relays = sensors[coverage.only_relays[sensors]]  # switching such a unit on can only mean that it relays
        option[relays], heading[relays] = OFF, np.nan
        named = np.asarray(() if cover.relays is None else cover.relays, np.int64)
        return Assignment(option, heading, self.relay, self.standby).with_relays(np.append(relays, named))

    def with_relays(self, relays: Ints) -> "Assignment":
        relay = (self.relay | mask_of(relays, len(self.relay))) & ~self.active
        return Assignment(self.option, self.heading_deg, relay, self.standby & ~self.active & ~relay)

    def as_cover(self) -> Cover:
        active = self.active
        cover = self.option[active], np.flatnonzero(self.relay), self.heading_deg[active]
        read_only(*cover)
        return Cover(cover[0], relays=cover[1], headings_deg=cover[2])

    def supply(self, coverage: Coverage, counting: Bools) -> tuple[Floats, float]:
        """What each target gets from the `counting` ones of the active sensors, and the CQ."""
        sensors = np.flatnonzero(counting & self.active)
        if coverage.directions is None:
            return coverage.supply_facing(sensors, self.heading_deg[sensors])
        quality = math.nan if coverage.sight is None else float(coverage.option_quality[self.option[sensors]].sum())
        return coverage.supply(self.option[sensors]), quality


def checked_cover(cover: Any, problem: Problem, solver_name: str) -> Cover:
    """The cover with plain arrays, or an error that names the solver and the rule that it broke."""

    def illegal(rule: str) -> SolverError:
        when = "" if problem.time_s is None else f" at {problem.time_s:g} s"
        return SolverError(f'The solver "{solver_name}" gave an illegal cover{when}: {rule}.')

    def indices(given: Any, what: str, size: int) -> Ints:
        array = np.asarray(list(given) if np.iterable(given) and not isinstance(given, np.ndarray) else given)
        if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
            raise illegal(f"{what}s must be a list of whole numbers")
        for outside in array[(array < 0) | (array >= size)][:1] if array.size else ():
            raise illegal(f"there is no {what} {outside}; they are numbered from 0 to {size - 1}")
        return array.astype(np.int64)

    if not isinstance(cover, Cover):
        raise illegal(f"solve must return a dsnsim.Cover, not {type(cover).__name__}")
    options = indices(cover.options, "option", len(problem.option_sensor))
    relays = None if cover.relays is None else indices(cover.relays, "relay", len(problem.alive))
    sensors = np.sort(problem.option_sensor[options])
    for twice in sensors[1:][sensors[1:] == sensors[:-1]][:1]:
        raise illegal(f'sensor "{problem.sensor_ids[twice]}" has two options, and a cover takes at most one per sensor')
    used = sensors if relays is None else np.append(sensors, relays)
    for dead in used[~problem.alive[used]][:1]:
        raise illegal(f'sensor "{problem.sensor_ids[dead]}" is dead, and a cover may use only living sensors')
    if cover.hold_s is not None and not (isinstance(cover.hold_s, int | float | np.number) and cover.hold_s > 0):
        raise illegal(f"hold_s is {cover.hold_s!r}, and must be a time of more than 0")
    headings = None
    if cover.headings_deg is not None:
        headings = np.asarray(cover.headings_deg, float)
        if headings.shape != options.shape:
            raise illegal("headings_deg must have one heading for each option")
        own, is_free = (
            problem.option_heading_deg[options],
            problem.coverage.sectors[problem.option_sensor[options]] == FREE,
        )
        if not np.isfinite(headings[is_free]).all():
            raise illegal("headings_deg must be finite")
        is_own = (degrees_apart(headings, own) <= ANGLE_SLACK_DEG) | (np.isnan(headings) & np.isnan(own))
        if not (is_free | is_own).all():
            raise illegal('only sensors with directions = "free" may take headings_deg')
        headings = np.where(is_free, headings % 360, own)
    return Cover(options, relays, cover.hold_s, headings, cover.info)


def assign(cover: Cover, problem: Problem) -> Assignment:
    """A whole cover, with relays added unless it names its own."""
    assignment = Assignment.nobody(len(problem.alive)).with_cover(cover, problem.coverage)
    if cover.relays is not None or not problem.links.needs_relays:
        return assignment
    active = np.flatnonzero(assignment.active)
    return assignment.with_relays(
        connect(
            problem.links, active, problem.usable, sparing_prices(problem.charge_j, problem.idle_w, problem.is_mains)
        ).relays
    )


def with_standbys(assignment: Assignment, problem: Problem, count: int) -> Assignment:
    """Top the spares up, each time with the one that backs most of the targets that one loss would leave short."""
    if not count:
        return assignment
    coverage, standby = problem.coverage, assignment.standby.copy()
    free = problem.usable & ~assignment.awake & ~coverage.only_relays
    if count <= standby.sum() or not free.any():
        return assignment
    surplus = np.maximum(assignment.supply(coverage, problem.usable)[0] - problem.demand, 0)
    exposure = coverage.weight * (problem.demand > 0) * 0.1**surplus
    tie_break = 1 + 1e-3 * problem.charge_j / (problem.capacity_j.max() or 1.0)

    def back(sensor: int) -> None:
        rows = coverage.utility.indptr[coverage.sensor_start[sensor : sensor + 2]]
        exposure[coverage.utility.indices[rows[0] : rows[1]]] *= 0.1
        standby[sensor], free[sensor] = True, False

    for sensor in np.flatnonzero(standby).tolist():
        back(sensor)
    while standby.sum() < count and free.any():
        worth = np.maximum.reduceat(coverage.utility @ exposure, coverage.sensor_start[:-1])
        back(int(np.where(free, (worth + 1e-300) * tie_break, -1).argmax()))
    return Assignment(assignment.option, assignment.heading_deg, assignment.relay, standby)
