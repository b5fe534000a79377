"""The hours in which each target is demanded."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dsnsim.core import portable
from dsnsim.core.arrays import Bools, Floats, Ints, locked_property
from dsnsim.core.units import DAY_S, YEAR_S


class Sky(NamedTuple):
    """Where the sun is seen from, and the clock there."""

    lat: float
    lon: float
    utc_offset_h: float


@dataclass(frozen=True)
class Hours:
    """Steps of the run's own time, which repeat every period. In each, some of the timetables are open.

    Steps in which the same ones are open make one *shift*, so there are few of those however long the period is.
    """

    start_s: Floats  # the first is 0; some timetable opens or closes at each of the others
    is_open: Bools  # steps × timetables
    timetable: Ints  # of each target
    period_s: float = DAY_S
    cycle_s: float = DAY_S  # a day or a week: the period, but for the sun's drift
    sky: Sky | None = None  # where some follow the sun

    @locked_property
    def shift(self) -> Ints:
        """Of each step. They are numbered as they first come."""
        numbers: dict[bytes, int] = {}
        return np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in self.is_open], np.int64)

    @cached_property
    def shift_count(self) -> int:
        return int(self.shift.max()) + 1

    @locked_property
    def edges_s(self) -> Floats:
        """Of the steps, from 0 to the period's end."""
        return np.append(self.start_s, self.period_s)

    @cached_property
    def longest_wait_s(self) -> float:
        """Every shift comes within any span this long, but for one that the seasons bring less than once a year."""
        starts_s = (self.start_s[self.shift == shift] for shift in range(self.shift_count))
        longest_s = max(np.diff(own_s, append=own_s[0] + self.period_s).max() for own_s in starts_s)
        return self.cycle_s if self.sky is None else float(np.clip(longest_s, self.cycle_s, YEAR_S + DAY_S))

    def step_start_s(self, number: int) -> float:
        """Steps are counted from 0 across periods."""
        periods, step = divmod(number, len(self.start_s))
        return periods * self.period_s + float(self.start_s[step])

    def demanded(self, shift: int) -> Bools:
        """By target."""
        return self.is_open[np.flatnonzero(self.shift == shift)[0]][self.timetable]

    def time_in_steps_s(self, until_s: float) -> Floats:
        """How much of the run up to `until_s` falls in each step."""
        periods, rest_s = divmod(until_s, self.period_s)
        return periods * np.diff(self.edges_s) + np.diff(np.minimum(self.edges_s, rest_s))

    def demanded_s(self, until_s: float) -> float:
        """How much of the run up to `until_s` demands some target."""
        return float(portable.dot(self.time_in_steps_s(until_s), self.is_open.any(axis=1)))

    def open_s(self, until_s: float) -> Floats:
        """The same for each target."""
        return portable.dot(self.is_open.T, self.time_in_steps_s(until_s))[self.timetable]

    def time_to_demand_s(self, demanded_s: float) -> float:
        """The earliest time by which so much has been demanded."""
        is_demanded = self.is_open.any(axis=1)
        so_far_s = (self.time_in_steps_s(self.period_s) * is_demanded).cumsum()
        if not 0 < demanded_s < np.inf:
            return demanded_s
        periods = np.ceil(demanded_s / so_far_s[-1] * (1 - 1e-12)) - 1
        rest_s = min(demanded_s - periods * so_far_s[-1], so_far_s[-1])
        step = np.searchsorted(so_far_s, rest_s * (1 - 1e-12))
        return float(periods * self.period_s + self.edges_s[step + 1] - (so_far_s[step] - rest_s))
