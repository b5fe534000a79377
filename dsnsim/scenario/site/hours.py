"""The hours of the day in which each target is demanded."""

from dataclasses import dataclass

import numpy as np

from dsnsim.core import portable
from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.units import DAY_S


@dataclass(frozen=True)
class Hours:
    """Steps of the run's own time, which repeat every day. In each, some of the timetables are open."""

    start_s: Floats  # the first is 0; some timetable opens or closes at each of the others
    is_open: Bools  # steps × timetables
    timetable: Ints  # of each target

    def step_start_s(self, number: int) -> float:
        """Steps are counted from 0 across days."""
        day, step = divmod(number, len(self.start_s))
        return day * DAY_S + float(self.start_s[step])

    def demanded(self, number: int) -> Bools:
        """By target."""
        return self.is_open[number % len(self.start_s)][self.timetable]

    def time_in_steps_s(self, until_s: float) -> Floats:
        """How much of the run up to `until_s` falls in each step of the day."""
        days, rest_s = divmod(until_s, DAY_S)
        edges = np.append(self.start_s, DAY_S)
        return days * np.diff(edges) + np.diff(np.minimum(edges, rest_s))

    def demanded_s(self, until_s: float) -> float:
        """How much of the run up to `until_s` demands some target."""
        return float(portable.dot(self.time_in_steps_s(until_s), self.is_open.any(axis=1)))

    def open_s(self, until_s: float) -> Floats:
        """The same for each target."""
        return portable.dot(self.is_open.T, self.time_in_steps_s(until_s))[self.timetable]

    def time_to_demand_s(self, demanded_s: float) -> float:
        """The earliest time by which so much has been demanded."""
        is_demanded = self.is_open.any(axis=1)
        so_far_s = (self.time_in_steps_s(DAY_S) * is_demanded).cumsum()
        if not 0 < demanded_s < np.inf:
            return demanded_s
        days = np.ceil(demanded_s / so_far_s[-1] * (1 - 1e-12)) - 1
        rest_s = min(demanded_s - days * so_far_s[-1], so_far_s[-1])
        step = np.searchsorted(so_far_s, rest_s * (1 - 1e-12))
        return float(days * DAY_S + np.append(self.start_s, DAY_S)[step + 1] - (so_far_s[step] - rest_s))
