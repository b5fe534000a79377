"""Working hours: the distinct demands, and the time for which each applies."""

from typing import NamedTuple

import numpy as np

from dsnsim.bounds.certificate import ROUNDING, Pace
from dsnsim.core.arrays import Bools, Floats
from dsnsim.core.units import DAY_S
from dsnsim.problem.setup import Demand, Setup


class Shift(NamedTuple):
    """One demand, and the hours in which it applies."""

    demand: Demand
    edges_s: Floats  # of the steps, from 0 to the end of the period after which they repeat
    applies: Bools  # in each step

    def time_in_s(self, times_s: Floats) -> Floats:
        """For how long it applies between each of these times and the next."""
        if self.applies.all():
            return np.diff(times_s)
        (periods, rest_s), so_far_s = np.divmod(times_s, self.edges_s[-1]), self._so_far_s
        return np.diff(periods * so_far_s[-1] + np.interp(rest_s, self.edges_s, so_far_s)) * ROUNDING

    @property
    def pace(self) -> Pace:
        if self.applies.all():
            return Pace()
        share = float(self._so_far_s[-1] / self.edges_s[-1])
        return Pace(share, float(np.ptp(self._so_far_s - share * self.edges_s)))

    @property
    def _so_far_s(self) -> Floats:
        return np.append(0.0, (np.diff(self.edges_s) * self.applies).cumsum())


def shifts_of(setup: Setup) -> list[Shift]:
    """Without the hours in which no target is open, which are never covered time."""
    hours, demands = setup.site.hours, setup.demands
    if hours is None:
        return [Shift(demands[0], np.array([0.0, DAY_S]), np.ones(1, np.bool_))]
    return [
        Shift(demand, hours.edges_s, hours.shift == shift)
        for shift, demand in enumerate(demands)
        if demand.is_open.any()
    ]


def groupings(shifts: list[Shift]) -> list[list[Shift]]:
    """Ways to count each demanded second once: apart, with the least shift that its own includes, or all as one."""
    fewest_first = sorted(shifts, key=lambda shift: shift.demand.is_open.sum())
    groups: dict[int, list[Shift]] = {}
    for shift in shifts:
        is_included = [bool((other.demand.is_open <= shift.demand.is_open).all()) for other in fewest_first]
        groups.setdefault(is_included.index(True), []).append(shift)
    ways = [shifts]
    if len(groups) < len(shifts):
        ways.append([_common_shift(group) for group in groups.values()])
    if len(groups) > 1:
        ways.append([_common_shift(shifts)])
    return ways


def _common_shift(shifts: list[Shift]) -> Shift:
    """What all of them demand, whenever any of them applies. A cover for one of them is a cover for this."""
    amounts, open_targets, shares, watchers = zip(*(shift.demand for shift in shifts), strict=True)
    demand = Demand(np.min(amounts, axis=0), np.all(open_targets, axis=0), min(shares), np.all(watchers, axis=0))
    return Shift(demand, shifts[0].edges_s, np.any([shift.applies for shift in shifts], axis=0))
