"""The harvest to come, as a few slices of time, and the LP that shares covers among them."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from dsnsim.core import highs, portable
from dsnsim.core.arrays import Floats
from dsnsim.problem.instant import Problem
from dsnsim.scenario.site.series import is_bright
from dsnsim.solvers.planning.keeping import sleep_loss_j
from dsnsim.solvers.planning.master import Column

_SLICES = 5  # two days and nights, and one slice for all that follows
_MOST_STEPS = 20_000  # of the harvest, that are looked through for the slices' edges
_MARGIN = 0.25  # of each slice: a plan that could cover this much more is in no danger
_MARGIN_WORTH = 0.02  # of a covered second
_DISCOUNT = 0.97  # for each slice: a cover now is surer than one later
_STORED_WORTH = 1e-4  # of the first slices' time for a full battery, so that no energy is wasted idly
_HELPS_BY = 1e-6  # of a covered second: any less is within the LP's tolerance
_LONGEST_LAST = 50  # the last slice, in lengths of the others together: beyond it they would be lost in rounding


class Slices(NamedTuple):
    """The coming bright and dark spells, with what each asks and brings."""

    edges_s: Floats
    demanded_s: Floats
    income_j: Floats  # slices × sensors: the harvest less sleep, as far as a battery could pay for that


def slices_ahead(problem: Problem, charge_j: Floats) -> Slices:
    """From now, cut where the harvest turns bright or dark."""
    harvest, now = problem.harvest, problem.time_s or 0.0
    assert harvest is not None and problem.horizon_s is not None
    end_s = max(problem.horizon_s, now + problem.round_s)
    edges_s, power_w = harvest.between(now, min(end_s, now + harvest.period_s * _MOST_STEPS / len(harvest.start_s)))
    bright = is_bright(edges_s, power_w)
    turns_s = edges_s[1:-1][bright[1:] != bright[:-1]][: _SLICES - 1]
    if len(turns_s):
        end_s = min(end_s, now + _LONGEST_LAST * max(turns_s[-1] - now, problem.round_s))
    edges_s = np.concatenate([[now], turns_s, [end_s]])
    hours = problem.hours
    demanded_s = np.diff(edges_s if hours is None else [hours.demanded_s(edge_s) for edge_s in edges_s])
    income_j = np.diff([problem.harvest_j(t - now) - sleep_loss_j(problem, t - now) for t in edges_s], axis=0)
    left_j = charge_j
    for own_j in income_j:  # an empty battery pays no sleep
        own_j[:] = np.maximum(own_j, -left_j)
        left_j = np.minimum(left_j + own_j, problem.capacity_j)
    income_j[0] += charge_j
    return Slices(edges_s, demanded_s, income_j.clip(min=-problem.capacity_j))


class SlicedMaster:
    """Each cover has a time in each slice, and each battery carries at most its capacity into the next."""

    def __init__(self, problem: Problem, slices: Slices, stored_worth: Floats) -> None:
        count, size = slices.income_j.shape
        self._slices, self._usable = slices, problem.usable
        self._row_unit = np.where(problem.capacity_j > 0, problem.capacity_j, 1.0)
        self._unit_s = float(np.median(np.diff(slices.edges_s)))
        lengths, worth = slices.demanded_s / self._unit_s, portable.power(_DISCOUNT, np.arange(float(count)))
        cost = np.concatenate([np.tile(_STORED_WORTH * stored_worth, count), worth, _MARGIN_WORTH * worth])
        upper = np.concatenate([np.ones(count * size), lengths, _MARGIN * lengths])
        self._model = highs.new_model(-cost, upper, presolve="off", simplex_scale_strategy=0, simplex_strategy=4)
        carried, first_time, each = np.arange(count * size), count * size, np.arange(count)
        rows = np.concatenate([carried, carried[size:], first_time + each, first_time + each])
        columns = np.concatenate([carried, carried[:-size], first_time + each, first_time + count + each])
        values = np.concatenate([np.ones(count * size), -np.ones((count - 1) * size), np.ones(2 * count)])
        limits = np.append((slices.income_j / self._row_unit).ravel(), np.zeros(count))
        highs.add_rows(self._model, coo_array((values, (rows, columns))), -np.inf, limits)
        self._first_cover, self._known = len(cost), set[tuple[int, bytes]]()
        self.placed: list[tuple[int, Column]] = []  # each cover that the LP has, with its slice
        self.times_s: Floats = np.zeros(0)  # of each of those
        self.joule_price: Floats = np.zeros((count, size))
        self.second_price: Floats = np.zeros(count)  # what one more second of cover is worth in each slice

    @property
    def in_use(self) -> list[Column]:
        return [self.placed[place][1] for place in np.flatnonzero(self.times_s)]

    @property
    def coverable_s(self) -> Floats:
        """In each slice, with the margin."""
        parts = [part for part, _ in self.placed[: len(self.times_s)]]
        return np.bincount(parts, self.times_s, len(self.second_price)).astype(float)

    @property
    def is_ample(self) -> bool:
        return bool((self.coverable_s >= (1 + _MARGIN - _HELPS_BY) * self._slices.demanded_s).all())

    def would_help(self, part: int, column: Column) -> bool:
        return column.price(self.joule_price[part]) < self.second_price[part] - _HELPS_BY

    def add(self, part: int, column: Column) -> bool:
        """False if it is there already, or is for now and needs a sensor that is down."""
        if (part, column.key) in self._known or (part == 0 and not self._usable[column.sensors].all()):
            return False
        self._known.add((part, column.key))
        self.placed.append((part, column))
        size = len(self._row_unit)
        rows = np.append(part * size + column.sensors, self.joule_price.size + part).astype(np.int32)
        shares = np.append(column.power_w * self._unit_s / self._row_unit[column.sensors], -1.0)
        highs.checked(self._model.addCol(0.0, 0.0, np.inf, len(rows), rows, shares))
        return True

    def solve(self) -> bool:
        if highs.run(self._model) != highs.Status.kOptimal:
            return False
        solution, batteries = self._model.getSolution(), self.joule_price.size
        self.times_s = np.maximum(solution.col_value[self._first_cover :], 0.0) * self._unit_s
        price = np.maximum(-np.array(solution.row_dual), 0.0)
        self.joule_price = price[:batteries].reshape(self.joule_price.shape) * self._unit_s / self._row_unit
        self.second_price = price[batteries:]
        return True
