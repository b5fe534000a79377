"""The longest schedule of the whole network, and of what each failure leaves, between a schedule and a proof.

One LP over a pool of covers serves them all, and most failures never reach it: without the covers that use a sensor,
any schedule is one for that sensor's failure too.
"""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dsnsim.bounds.certificate import Certificate, finite_sum, lives_s, net_power
from dsnsim.bounds.relaxations import QUICK_ENTRIES, QUICK_LINKS, THOROUGH_ENTRIES, THOROUGH_LINKS, relaxed_bound
from dsnsim.core.arrays import Floats, mask_of
from dsnsim.criticality.damage import without_sensors
from dsnsim.criticality.lives import CLOSED, SEARCH_NOISE, Life, ceiling_s, is_closed, tidied
from dsnsim.problem.instant import Problem
from dsnsim.problem.setup import Setup
from dsnsim.scenario.streams import Stream, generator
from dsnsim.solvers.planning.column_generation import ColumnSearch, SearchLimits
from dsnsim.solvers.planning.master import Column, Master
from dsnsim.solvers.planning.milp import Budget
from dsnsim.solvers.planning.playing import affordable, less_sleep_j, playlist_of, resting_w
from dsnsim.solvers.planning.pricing import Pricing
from dsnsim.solvers.search.cheapest import Found, the_requirement
from dsnsim.solvers.search.scarcity import forwarding_power

_TIME_UNITS = 10  # in the first bound, so that the LP's times are near 1
_FEW_SENSORS = 40  # up to here the MILP is quick enough to be asked until it has closed the gap
_STALLED = 1e-4  # of a schedule, over ten iterations


class Effort(NamedTuple):
    """What one search may spend."""

    iterations: int
    work: float
    proofs: int


_WHOLE, _FAILURE, _SLEEP = Effort(1000, 1e9, 8), Effort(100, 3e7, 3), Effort(20, 1e7, 0)
_SMALL_PROOFS = 200
_FULL_BUDGET, _BRIEF_BUDGET = Budget(nodes=5000, cut_rounds=30), Budget(nodes=20, cut_rounds=2)


class _Outcome(NamedTuple):
    """One search's best schedule before and after sleep, and its proof."""

    net_s: float
    found_s: float
    bound: Certificate


class Schedules:
    """For a network that has a cover, with one demand and no harvest."""

    def __init__(self, setup: Setup, deadline: float) -> None:
        self._setup, self._problem = setup, setup.fresh_problem()
        self._rng, size = generator(setup.settings.seed, Stream.SOLVER), len(self._problem.usable)
        # By failed sensor, and last for the whole network: the longest schedules so far, before and after sleep.
        self._net_s, self._found_s = np.zeros(size + 1), np.zeros(size + 1)
        bound = relaxed_bound(self._problem, QUICK_ENTRIES, QUICK_LINKS)
        self._master = _new_master(self._problem, bound, [])
        self._whole = whole = self._search(self._problem, self._master, bound, _WHOLE, deadline, self._record)
        self._worth_s = self._master.joule_price * self._problem.charge_j
        self._ceiling_s, self._is_settled = ceiling_s(setup, whole.bound), is_closed(whole.net_s, whole.bound.net_s)
        self._enough_s = whole.net_s * (
            1 if self._is_settled else 1 - SEARCH_NOISE / 2
        )  # for a failure to cost nothing
        self._smooth_s = self._in_time(setup, whole, self._ceiling_s)
        if self._is_settled and not is_closed(whole.found_s, self._ceiling_s):
            self._search_with_reserve(self._problem, self._master, whole.bound, self._ceiling_s, deadline, self._record)
        self._is_proved = is_closed(self._found_s[-1], self._ceiling_s)
        self._pool = list(self._master.columns)
        # Where the whole network's proof needed no LP, a failure's gets one only if its search leaves a gap.
        is_plain = self._is_settled and is_closed(whole.net_s, relaxed_bound(self._problem, 0).net_s)
        self._bound_entries = 0 if is_plain else QUICK_ENTRIES

    @property
    def whole(self) -> Life:
        return Life(tidied(self._found_s[-1]), self._ceiling_s, self._smooth_s)

    def most_doubtful_first(self) -> list[int]:
        worth = self._whole.bound.sensor_weight
        return np.lexsort((self._net_s[:-1], -self._worth_s, worth == 0)).tolist()

    def found_s(self, sensor: int) -> float:
        """The search for any failure may have lengthened it."""
        return float(self._found_s[sensor])

    def guess(self, sensor: int) -> Life:
        """With no search: the LP's price of its battery is what the schedule loses at first."""
        kept = 1 - self._worth_s[sensor] / self._whole.net_s if 0 < self._whole.net_s < math.inf else 1.0
        return Life(self.found_s(sensor), self._ceiling_s, self._smooth_s * max(float(kept), 0.0))

    def without_sensor(self, sensor: int, deadline: float) -> Life:
        has_no_net_loss = is_closed(self._net_s[sensor], self._enough_s)
        if is_closed(self._found_s[sensor], self._ceiling_s) or (has_no_net_loss and not self._is_proved):
            return Life(self.found_s(sensor), self._ceiling_s, self._smooth_s)
        setup = without_sensors(self._setup, np.array([sensor]))
        problem = setup.fresh_problem()
        bound = self._first_bound(problem)
        # An unfinished pool would grow with each failure, and flatter the later ones.
        is_shared = self._is_settled and self._whole.net_s < math.inf
        columns = (column for column in self._pool if problem.usable[column.sensors].all())
        master = self._master if is_shared else _new_master(problem, bound, [])
        for column in columns:
            master.add(column)
        known = _Outcome(float(self._net_s[sensor]), self.found_s(sensor), bound)
        return self._life(setup, problem, master, known, deadline, self._record)

    def without_station(self, setup: Setup, deadline: float) -> Life:
        """Its schedules have other routes, so they say nothing of the whole network's."""
        problem = setup.fresh_problem()
        bound, pricing = self._first_bound(problem), Pricing(the_requirement(problem), self._rng)
        size, columns = len(problem.usable), []
        for column in self._pool:
            if problem.links.reachable(mask_of(column.sensors, size))[column.sensors].all():
                columns.append(pricing.column(Found(column.options, column.relays, 0.0), np.ones(size)))
        return self._life(setup, problem, _new_master(problem, bound, columns), _Outcome(0, 0, bound), deadline, None)

    def _first_bound(self, problem: Problem) -> Certificate:
        own, whole = relaxed_bound(problem, self._bound_entries), self._whole.bound
        return whole if is_closed(own.net_s, whole.net_s) else own

    def _life(
        self, setup: Setup, problem: Problem, master: Master, known: _Outcome, deadline: float, record: "_Record"
    ) -> Life:
        bound = known.bound
        most_s = self._ceiling_s if bound is self._whole.bound else ceiling_s(setup, bound)
        if self._is_proved and resting_w(problem).any() and not is_closed(known.found_s, most_s):
            known = _better(known, self._search_with_reserve(problem, master, bound, most_s, deadline, record))
        if not self._is_settled:  # nothing would be proved, so it is enough to match the whole network
            goal = bound._replace(net_s=min(bound.net_s, self._enough_s))
            found = self._search(problem, master, goal, _FAILURE._replace(proofs=0), deadline, record)
            known = _better(known, found._replace(bound=bound))
        elif not is_closed(known.net_s, bound.net_s):
            known = _better(known, self._search(problem, master, bound, _FAILURE, deadline, record))
        if not is_closed(known.found_s, most_s) and (known.bound is not bound or bound is self._whole.bound):
            most_s = ceiling_s(setup, known.bound)
        most_s = min(most_s, self._ceiling_s)
        smooth_s = self._in_time(setup, known, most_s)
        if self._ceiling_s < math.inf:  # a search that goes on from the whole network's may get nearer to its ceiling
            smooth_s = min(smooth_s, most_s * self._smooth_s / (self._ceiling_s or 1.0))
        return Life(known.found_s, most_s, smooth_s)

    @staticmethod
    def _in_time(setup: Setup, outcome: _Outcome, most_s: float) -> float:
        if is_closed(outcome.net_s, outcome.bound.net_s):
            return most_s
        return ceiling_s(setup, outcome.bound._replace(net_s=outcome.net_s))

    def _search_with_reserve(
        self, problem: Problem, master: Master, bound: Certificate, life_s: float, deadline: float, record: "_Record"
    ) -> _Outcome:
        """The sensors outside the bottleneck set aside a whole life's sleep, so that they can wait for it."""
        spendable_j = less_sleep_j(problem, life_s if life_s < math.inf else 0.0, bound.sensor_weight == 0)
        return self._search(problem, master, bound, _SLEEP, deadline, record, spendable_j)

    def _search(
        self,
        problem: Problem,
        master: Master,
        bound: Certificate,
        effort: Effort,
        deadline: float,
        record: "_Record",
        spendable_j: Floats | None = None,
    ) -> _Outcome:
        posed = problem if spendable_j is None else replace(problem, charge_j=spendable_j)
        master.restock(posed.charge_j, posed.usable)
        search = ColumnSearch(the_requirement(posed), master, bound, self._rng)
        is_small = problem.usable.sum() <= _FEW_SENSORS
        budget = _FULL_BUDGET if is_small or not search.instance.needs_relays else _BRIEF_BUDGET
        limits = SearchLimits(
            effort.iterations, effort.work, CLOSED / 20, 0.0, 0, _STALLED, budget._replace(deadline=deadline)
        )

        def is_over() -> bool:
            is_endless = master.free_column is not None
            return is_endless or is_closed(master.value_s, search.bound.net_s) or time.monotonic() > deadline

        search.run(limits)
        if effort.proofs and not is_over():
            thorough = relaxed_bound(problem, THOROUGH_ENTRIES, THOROUGH_LINKS if effort is _WHOLE else QUICK_LINKS)
            search.bound = min(search.bound, thorough, key=lambda each: each.net_s)
        for _ in range(_SMALL_PROOFS if is_small and effort.proofs else effort.proofs):
            if is_over() or not search.ask_milp(limits, master.joule_price):
                break
            search.run(limits)
        return _outcome_of(problem, master, search.bound, record)

    def _record(self, columns: list[Column], net_s: Floats, played_s: Floats) -> None:
        for longest_s, times_s in ((self._net_s, net_s), (self._found_s, played_s)):
            is_endless = np.isinf(times_s).any()
            left_s = np.full(len(longest_s), times_s.sum())
            for column, time_s in zip(columns, times_s, strict=True):
                left_s[column.sensors] = 0.0 if is_endless else left_s[column.sensors] - time_s
            np.maximum(longest_s, left_s, out=longest_s)


_Record = Callable[[list[Column], Floats, Floats], None] | None  # from covers, and their times before and after sleep


def _better(known: _Outcome, new: _Outcome) -> _Outcome:
    return _Outcome(max(known.net_s, new.net_s), max(known.found_s, new.found_s), new.bound)


def _new_master(problem: Problem, bound: Certificate, columns: Iterable[Column]) -> Master:
    scale_s = bound.net_s
    if not 0 < scale_s < math.inf:
        scale_s = finite_sum(lives_s(problem, net_power(problem).hungriest + forwarding_power(problem))) or 1.0
    master = Master(problem.capacity_j, scale_s / _TIME_UNITS)
    for column in columns:
        master.add(column)
    return master


def _outcome_of(problem: Problem, master: Master, bound: Certificate, record: _Record) -> _Outcome:
    """The master's schedule, checked against the batteries, so that nothing rests on the LP's accuracy."""
    if master.free_column is not None:
        columns = [master.columns[master.free_column]]
        net_s = np.array([math.inf])
        played_s = np.array([lives_s(problem, resting_w(problem))[columns[0].sensors].min(initial=math.inf)])
    else:
        in_use = np.flatnonzero(master.times_s)
        columns, power_w = [master.columns[place] for place in in_use], master.power_w[in_use]
        net_s = affordable(master.times_s[in_use], master.times_s[in_use] @ power_w, problem.charge_j)
        is_best = is_closed(net_s.sum(), bound.net_s)
        worth = bound.sensor_weight if is_best else master.joule_price * problem.charge_j
        played_s = playlist_of(problem, power_w, net_s, worth).times_s
    if record is not None:
        record(columns, net_s, played_s)
    return _Outcome(float(net_s.sum()), float(played_s.sum()), bound)
