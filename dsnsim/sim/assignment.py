"""A solver's cover, checked against the rules and completed with relays and standbys."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from dsnsim.core import portable
from dsnsim.core.arrays import Bools, Floats, Ints, indices_of, read_only
from dsnsim.core.compiling import kernel
from dsnsim.core.errors import SolverError
from dsnsim.coverage.geometry import ANGLE_SLACK_DEG, degrees_apart
from dsnsim.coverage.options import Coverage, add_offers
from dsnsim.network.relays import Search, relays_for, sparing_prices
from dsnsim.problem.flat import OFF
from dsnsim.problem.instant import Cover, Problem
from dsnsim.scenario.site.arrays import FREE

_OFF = np.array(OFF)  # NumPy compares with it twice as fast as with a plain number


class Assignment(NamedTuple):
    """Every sensor's job. One that is awake but neither active nor a relay stands by. Never changed in place."""

    option: Ints  # OFF unless it is to be active
    heading_deg: Floats
    relay: Bools
    awake: Bools

    @staticmethod
    @lru_cache(maxsize=1)
    def nobody(size: int) -> "Assignment":
        return Assignment(np.full(size, OFF), np.full(size, np.nan), np.zeros(size, np.bool_), np.zeros(size, np.bool_))

    @property
    def active(self) -> Bools:
        return self.option != _OFF

    @property
    def standby(self) -> Bools:
        return self.awake & ~self.active & ~self.relay

    def among(self, sensors: Bools) -> "Assignment":
        option, heading = np.where(sensors, self.option, OFF), np.where(sensors, self.heading_deg, np.nan)
        return Assignment(option, heading, self.relay & sensors, self.awake & sensors)

    def with_cover(self, cover: Cover, coverage: Coverage) -> "Assignment":
        """The cover must be a checked one."""
        joined = Assignment(self.option.copy(), self.heading_deg.copy(), self.relay.copy(), self.awake.copy())
        options = np.asarray(cover.options)
        headings = coverage.option_heading_deg[options] if cover.headings_deg is None else np.array(cover.headings_deg)
        _switch_on(options, headings, coverage.option_sensor, coverage.only_relays, joined)
        return joined if cover.relays is None else joined.with_relays(np.asarray(cover.relays))

    def with_relays(self, relays: Ints) -> "Assignment":
        if not len(relays):
            return self
        relay = self.relay.copy()
        relay[relays] = self.option[relays] == OFF
        return Assignment(self.option, self.heading_deg, relay, self.awake | relay)

    def as_cover(self) -> Cover:
        active = indices_of(self.active)
        options, relays, headings = self.option[active], indices_of(self.relay), self.heading_deg[active]
        read_only(options, relays, headings)
        return Cover(options, relays, None, headings)

    def supply(self, coverage: Coverage, counting: Bools) -> tuple[Floats, float]:
        """What each target gets from the `counting` ones of the active sensors, and the CQ."""
        if coverage.directions is None:
            sensors = indices_of(counting & self.active)
            return coverage.supply_facing(self.option[sensors], self.heading_deg[sensors])
        supply, options = np.zeros(len(coverage.demand)), self.option.copy()
        options = options[: add_offers(coverage.offers, options, counting, supply)]
        return supply, math.nan if coverage.sight is None else float(np.add.reduce(coverage.option_quality[options]))


@kernel
def _switch_on(options: Ints, headings_deg: Floats, option_sensor: Ints, only_relays: Bools, jobs: Assignment) -> None:
    for place in range(len(options)):
        sensor = option_sensor[options[place]]
        jobs.awake[sensor] = True
        jobs.relay[sensor] = only_relays[sensor]  # switching such a unit on can only mean that it relays
        if not only_relays[sensor]:
            jobs.option[sensor], jobs.heading_deg[sensor] = options[place], headings_deg[place]


def checked_cover(cover: Any, problem: Problem, solver_name: str) -> Cover:
    """The cover with plain arrays, or an error that names the solver and the rule that it broke."""

    def illegal(rule: str) -> SolverError:
        when = "" if problem.time_s is None else f" at {problem.time_s:g} s"
        return SolverError(f'The solver "{solver_name}" gave an illegal cover{when}: {rule}.')

    def indices(given: Any, what: str, size: int) -> Ints:
        array = np.asarray(list(given) if not isinstance(given, np.ndarray) and np.iterable(given) else given)
        if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
            raise illegal(f"{what}s must be a list of whole numbers")
        if (numbers := array.tolist()) and not 0 <= min(numbers) <= max(numbers) < size:
            outside = next(number for number in numbers if not 0 <= number < size)
            raise illegal(f"there is no {what} {outside}; they are numbered from 0 to {size - 1}")
        return array.astype(np.int64)

    if not isinstance(cover, Cover):
        raise illegal(f"solve must return a dsnsim.Cover, not {type(cover).__name__}")
    options = indices(cover.options, "option", len(problem.option_sensor))
    relays = None if cover.relays is None else indices(cover.relays, "relay", len(problem.alive))
    sensors = problem.option_sensor[options]
    if len(set(sensors.tolist())) < len(sensors):
        twice = int((np.bincount(sensors) > 1).argmax())
        raise illegal(f'sensor "{problem.sensor_ids[twice]}" has two options, and a cover takes at most one per sensor')
    for used in (sensors,) if relays is None else (sensors, relays):
        if np.count_nonzero(problem.alive[used]) < len(used):
            dead = used[~problem.alive[used]].min()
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


def assign(cover: Cover, problem: Problem, search: Search | None = None) -> Assignment:
    """A whole cover, with relays added unless it names its own."""
    assignment = Assignment.nobody(len(problem.alive)).with_cover(cover, problem.coverage)
    if cover.relays is not None or not problem.links.needs_relays:
        return assignment
    price = sparing_prices(problem.charge_j, problem.relay_w, problem.drain_per_w)
    relays = relays_for(problem.links, assignment.active, problem.usable, price, search)
    assignment.relay[relays] = assignment.awake[relays] = True  # nobody else has seen it yet
    return assignment


def with_standbys(assignment: Assignment, problem: Problem, count: int) -> Assignment:
    """Top the spares up, each time with the one that backs most of the targets that one loss would leave short."""
    if not count:
        return assignment
    coverage, standby = problem.coverage, assignment.standby
    free = problem.usable & ~assignment.awake & ~coverage.only_relays
    if count <= standby.sum() or not free.any():
        return assignment
    surplus = np.maximum(assignment.supply(coverage, problem.usable)[0] - problem.demand, 0)
    exposure = coverage.weight * (problem.demand > 0) * portable.power(0.1, surplus)
    tie_break = 1 + 1e-3 * problem.charge_j / problem.largest_j

    def back(sensor: int) -> None:
        rows = coverage.utility.indptr[coverage.sensor_start[sensor : sensor + 2]]
        exposure[coverage.utility.indices[rows[0] : rows[1]]] *= 0.1
        standby[sensor], free[sensor] = True, False

    for sensor in np.flatnonzero(standby).tolist():
        back(sensor)
    while standby.sum() < count and free.any():
        worth = np.maximum.reduceat(coverage.utility @ exposure, coverage.sensor_start[:-1])
        back(int(np.where(free, (worth + 1e-300) * tie_break, -1).argmax()))
    return assignment._replace(awake=assignment.awake | standby)
