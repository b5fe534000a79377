"""The chances of detection that a run reaches, over time and by target."""

import math
from array import array
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats
from dsnsim.coverage.detection import chance_of
from dsnsim.problem.setup import Setup
from dsnsim.sim.assignment import Assignment
from dsnsim.sim.records import CHANCE_COLUMNS, Columns, unpacked


def chances_reached(setup: Setup, assignment: Assignment, counting: Bools) -> Floats:
    """By each of the site's targets; NaN for one that never asks for anything."""
    coverage = setup.coverage
    assert coverage.evidence is not None
    chance = chance_of(assignment.supply(coverage.evidence, counting)[0])[coverage.target_of]
    return np.where(setup.site.targets.uncapped_demand > 0, chance, np.nan)


def least_and_mean(chance: Floats) -> tuple[float, float]:
    asked = chance[~np.isnan(chance)]
    return (float(asked.min()), float(asked.mean())) if len(asked) else (math.nan, math.nan)


class ChanceTotals(NamedTuple):
    """By target, up to `since_s`, from when on `chance` holds. It is NaN while a target asks for nothing."""

    rows: int
    since_s: float
    chance: Floats
    least: Floats
    chance_s: Floats
    asked_s: Floats

    def at(self, now: float) -> "ChanceTotals":
        if now == self.since_s:
            return self
        span_s = (now - self.since_s) * ~np.isnan(self.chance)
        chance_s, least = self.chance_s + np.nan_to_num(self.chance) * span_s, np.fmin(self.least, self.chance)
        return ChanceTotals(self.rows, now, self.chance, least, chance_s, self.asked_s + span_s)


class ChanceLog:
    """To go back to an earlier moment, put its `totals` back."""

    def __init__(self, size: int) -> None:
        unknown = np.full(size, np.nan)
        self.totals, self._rows = ChanceTotals(0, 0.0, unknown, unknown, np.zeros(size), np.zeros(size)), array("d")

    def add(self, now: float, chance: Floats) -> None:
        del self._rows[3 * self.totals.rows :]
        self._rows.fromlist([now, *least_and_mean(chance)])
        self.totals = self.totals.at(now)._replace(rows=self.totals.rows + 1, chance=chance)

    def over_time(self, times_s: Floats) -> Columns:
        time_s, *columns = unpacked(self._rows[: 3 * self.totals.rows], 3)
        row = np.searchsorted(time_s, times_s, side="right") - 1
        return {name: np.append(each, np.nan)[row] for name, each in zip(CHANCE_COLUMNS, columns, strict=True)}

    def by_target(self, end_s: float) -> Columns:
        _, _, chance, least, chance_s, asked_s = self.totals.at(end_s)
        mean = np.divide(chance_s, asked_s, out=np.full(len(least), np.nan), where=asked_s > 0)
        return dict(zip(CHANCE_COLUMNS, (least, mean) if end_s else (chance, chance), strict=True))
