"""Inputs that run along time: outage logs, survival curves and harvested power."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsnsim.core import portable
from dsnsim.core.arrays import Bools, Floats, Ints

_DARK = 0.5  # of the mean power: dawn and dusk count as night, since they too draw on the battery


class Outages(NamedTuple):
    """Times for which sensors are down. An infinite end is for good."""

    sensor: Ints
    start_s: Floats
    end_s: Floats  # infinite for a permanent failure


class SurvivalCurve(NamedTuple):
    """The share of sensors that is alive at each age."""

    time_s: Floats
    alive: Floats


@dataclass(frozen=True)
class HarvestSteps:
    """Power that holds from each start to the next, and repeats every period."""

    start_s: Floats
    power_w: Floats
    period_s: float
    utc_offset_h: float | None = None  # of the site's clock, where a weather file fixed it

    def step(self, number: int) -> tuple[float, float]:
        """The start and the power of a step, counted from 0 across periods."""
        cycle, place = divmod(number, len(self.start_s))
        return (cycle * self.period_s if cycle else 0.0) + float(self.start_s[place]), float(self.power_w[place])

    def between(self, start_s: float, end_s: float) -> tuple[Floats, Floats]:
        """The edges of the steps from one time to a later one, and the power of each."""
        if math.isinf(self.period_s):
            return np.array([start_s, end_s]), self.power_w[:1]
        first, last = (self._step_at(time_s) for time_s in (start_s, end_s))
        cycle, place = np.divmod(np.arange(max(first - 1, 0), last + 2), len(self.start_s))
        starts_s = cycle * self.period_s + self.start_s[place]  # one more at each end, against rounding
        inside = slice(np.searchsorted(starts_s, start_s, "right") - 1, np.searchsorted(starts_s, end_s))
        return np.append(starts_s[inside].clip(min=start_s), end_s), self.power_w[place[inside]]

    def _step_at(self, time_s: float) -> int:
        cycle, rest_s = divmod(time_s, self.period_s)
        return int(cycle) * len(self.start_s) + int(np.searchsorted(self.start_s, rest_s, "right")) - 1

    def energy_j(self, until_s: float) -> float:
        if math.isinf(self.period_s):
            return float(self.power_w[0] * until_s)
        cycles, rest = divmod(until_s, self.period_s)
        edges = np.append(self.start_s, self.period_s)
        return float(portable.dot(self.power_w, cycles * np.diff(edges) + np.diff(np.minimum(edges, rest))))


def is_bright(edges_s: Floats, power_w: Floats) -> Bools:
    return power_w > _DARK * portable.dot(power_w, np.diff(edges_s)) / (edges_s[-1] - edges_s[0])
