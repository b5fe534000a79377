"""The planner on a field too large for the LP, whose cost grows with the cube of the batteries.

From time to time a rehearsal learns what each battery is worth. In between, prices rise wherever a target's watchers,
or the sensors around the base, are being drained faster than the rest.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dsnsim.core import portable
from dsnsim.core.arrays import Floats
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.problem.instant import Problem
from dsnsim.solvers.draws import Rng
from dsnsim.solvers.planning.endurance import Proposal, spendable, within_batteries
from dsnsim.solvers.planning.keeping import kept_from_failure, kept_from_sleep
from dsnsim.solvers.planning.master import Column
from dsnsim.solvers.planning.pricing import Pricing
from dsnsim.solvers.planning.rehearsal import Rehearsal
from dsnsim.solvers.search.cheapest import the_requirement
from dsnsim.solvers.search.scarcity import bottleneck_shares
from dsnsim.solvers.search.switching import wake_j

_FIRST_COVERS = 300  # each sensor is then used a few dozen times, whatever the field's size
_LATER_COVERS = 120  # these rehearsals begin at the last one's prices
_REMEMBERED_COVERS = 60
_REHEARSE_BELOW = 0.65  # of the energy that the usual group had at the last rehearsal
_REHEARSAL_DEPTH = 0.2  # its covers are never played, and need little polish
_DEPTH = 1.5  # a deeper polish takes longer and gains nothing
_FIRST_GUESS = 0.25  # an exponent on `bottleneck_shares`: a guess that is too sharp takes long to unlearn
_TRUST = 0.8  # an exponent on the learnt prices, which are noisy
_FEEDBACK = 3.0  # a group with a fifth less left than the usual one costs twice as much
_FURTHEST_BEHIND = 30.0  # keeps the prices of a group that is nearly empty within the search's range
_HOLD = 0.03  # of the remaining life: the feedback then has dozens of steps in which to act
_LEAST_LEFT = 0.1  # of the first life, when holds stop shrinking


class Lesson(NamedTuple):
    """What a rehearsal found, at the charges of its time."""

    joule_price: Floats
    life_s: float
    groups: csr_array  # each target's watchers, and the sensors at the base
    stock_j: Floats  # of each group

    def shares_left(self, problem: Problem) -> Floats:
        return (self.groups @ (problem.charge_j * problem.usable)) / self.stock_j


class Steering:
    """Prices by feedback, where the field is too large for the LP."""

    def __init__(self) -> None:
        self._lesson: Lesson | None = None
        self._longest_life_s = 0.0
        self._last: Column | None = None

    def propose(self, problem: Problem, charge_j: Floats, rng: Rng) -> Proposal | None:
        """`charge_j` is what may be spent."""
        pricing, lesson = Pricing(the_requirement(spendable(problem, charge_j)), rng), self._lesson
        if lesson is None or not _REHEARSE_BELOW < np.median(lesson.shares_left(problem)) < 1 / _REHEARSE_BELOW:
            if (lesson := self._rehearse(pricing)) is None:
                return None
            self._lesson, self._longest_life_s = lesson, max(self._longest_life_s, lesson.life_s)
        left, groups = lesson.shares_left(problem), lesson.groups
        usual = float(np.median(left))
        pressure = portable.power(usual / left.clip(min=usual / _FURTHEST_BEHIND), _FEEDBACK)
        price, life_s = np.full(len(charge_j), pressure.min()), lesson.life_s * usual
        np.maximum.at(price, groups.indices, np.repeat(pressure, np.diff(groups.indptr)))
        trusted = portable.power(lesson.joule_price, _TRUST)
        price *= trusted * kept_from_sleep(problem, life_s) * kept_from_failure(problem, life_s)
        price *= 1 + np.divide(wake_j(problem), charge_j, out=np.zeros(len(price)), where=charge_j > 0)
        if (column := pricing.cheapest_on_large_field(price, self._last, _DEPTH)) is None:
            return None
        self._last, hold_s = column, _HOLD * max(life_s, _LEAST_LEFT * self._longest_life_s)
        return Proposal(column, within_batteries(problem, column, hold_s))

    def _rehearse(self, pricing: Pricing) -> Lesson | None:
        problem, known = pricing.problem, self._lesson
        guess = portable.power(bottleneck_shares(problem), _FIRST_GUESS) if known is None else known.joule_price
        stock_j = problem.charge_j * problem.usable
        if pricing.instance.is_hopeless or not stock_j.any():
            return None
        rehearsal = Rehearsal(pricing.cheapest_on_large_field, problem.charge_j, guess * stock_j, _REMEMBERED_COVERS)
        for _ in range(_FIRST_COVERS if known is None else _LATER_COVERS):
            if (column := rehearsal.next_cover(_REHEARSAL_DEPTH)) is None or column.is_free:
                break
        if rehearsal.last is None or rehearsal.last.is_free:
            return None
        price = rehearsal.joule_price / np.median(rehearsal.joule_price[problem.usable])
        price[~problem.usable] = 1.0  # should they come back
        life_s = float(portable.dot(price, stock_j * problem.drain_per_w)) / rehearsal.last.price(price)
        groups = _groups_of(problem)
        groups = groups[np.flatnonzero(groups @ stock_j)]
        return Lesson(price, life_s, groups, groups @ stock_j)


def _groups_of(problem: Problem) -> csr_array:
    target, sensor, _ = problem.coverage.sensor_gains
    is_demanded, count = problem.demand[target] > DEMAND_SLACK, len(problem.demand)
    ring = np.flatnonzero(problem.at_base & problem.links.needs_relays)
    places = np.append(target[is_demanded], np.full(len(ring), count)), np.append(sensor[is_demanded], ring)
    return csr_array((np.ones(len(places[0])), places), (count + 1, len(problem.usable)))
