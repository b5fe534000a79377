"""The planner without a harvest: an LP gives each cover its time, and is solved again when the run strays from it."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dsnsim.bounds.certificate import Certificate, lives_s, net_power
from dsnsim.bounds.relaxations import QUICK_ENTRIES, QUICK_LINKS, THOROUGH_ENTRIES, THOROUGH_LINKS, relaxed_bound
from dsnsim.core import portable
from dsnsim.core.arrays import NO_INDICES, Floats, Ints
from dsnsim.problem.instant import Problem
from dsnsim.solvers.draws import Rng
from dsnsim.solvers.planning.column_generation import ColumnSearch, SearchLimits
from dsnsim.solvers.planning.endurance import Proposal, spendable, within_batteries
from dsnsim.solvers.planning.hedging import can_hedge, hedged_prices
from dsnsim.solvers.planning.keeping import kept_from_failure, kept_from_sleep, sleep_loss_j
from dsnsim.solvers.planning.master import Column, Master
from dsnsim.solvers.planning.milp import Budget
from dsnsim.solvers.planning.params import PlannerParams
from dsnsim.solvers.planning.playing import less_sleep_j, playlist_of, resting_w
from dsnsim.solvers.search.cheapest import CoverInstance, the_requirement
from dsnsim.solvers.search.scarcity import forwarding_power

_NEGLIGIBLE = 1e-9  # of the plan: what the LP's tolerance leaves behind
_ON_PLAN = 1e-7  # of a battery: closer than this, a difference is the LP's tolerance
_SHORTEST_HOLD = 0.005  # of the remaining plan, once the charges have strayed from it
_TIE_PENALTY = 2e-4  # enough to choose among equally long schedules, too little to shorten one
_FAILURES_PENALTY = 0.01  # buys reserves for the targets that a failure may make critical
_TIME_UNITS = 10  # in the first bound, so that the LP's times are near 1
_REPLAN_WORK = 200  # a first plan gets this many times the work of each later one, of which there are hundreds
_UNSETTLED, _EARLY = 0.97, 0.5  # a plan this far from its bound is bettered at each solve, while so much of it is left
_STALL_SHARE = 0.1  # of the tolerance: among relays the plan gains in fits and starts
_NOT_SCARCE = 0.01  # of the worth of the scarcest battery: the tie-break gives others a little
_FEW_SENSORS = 25  # up to here the MILP with relays is quick enough for the full budget
_FULL_BUDGET = Budget(nodes=5000, cut_rounds=10)  # generous, as only the first plan asks for proofs
_RELAYS_BUDGET = Budget(nodes=20, cut_rounds=1)  # relays make each node far dearer
_BRANCHING_BUDGET = Budget(nodes=2000, cut_rounds=6)  # excused targets leave every LP loose, so only branching helps
_FEW_OPTIONS = 150  # with more, that many nodes barely move the bound

# Where waiting costs this much, the order of the covers matters more than their planned times.
_MUCH_SLEEP = 0.2  # of a full battery, over the plan
_MANY_FAILURES = 0.05  # of the sensors, over the plan
_FREE_HOLD = 0.08  # of the plan: a cover that is not in it may overspend no more before the prices answer
_FREE_DEPTH = 2.0  # of the search for that cover, which is played at once
_LATEST_SHARE = 0.25  # of the LP's mean prices, for its latest ones
_SLEEP_RESERVE = 0.3  # the same, for the targets that are not yet the limit but may become it
_FINISHING = 1.5  # an exponent on `kept_from_sleep`, which counts only the next wait of the several that are saved


class Caution(NamedTuple):
    """Rules of thumb that keep a network able to bear failures."""

    reserve: float  # as `_SLEEP_RESERVE`
    even_drain: float  # an empty battery's joule costs e to this power times a full one's, so more sensors stay alive


_UNHEDGED = Caution(reserve=2.0, even_drain=2.0)
_HEDGED = Caution(reserve=0.02, even_drain=0.1)  # the imagined futures do that work, and these only break their ties


class Schedule:
    """The LP's plan, and the order in which its covers are played."""

    def __init__(self, params: PlannerParams, wants_proof: bool) -> None:
        self._params = params
        self.wants_proof = wants_proof  # whether the first plan is worth a slow MILP
        self.first_bound: Certificate | None = None
        self._master: Master | None = None
        self._search: ColumnSearch | None = None
        self._expected_j: Floats | None = None  # the charges if all goes to plan
        self._efficiency = 1.0  # the last searched plan's share of its quick bound
        self._longest_s = 0.0  # of any plan so far
        self._playing: tuple[int, float] | None = None  # the column that is being held, and until when
        self._order: Ints = NO_INDICES  # of the columns that the plan gives time
        self._last: Column | None = None

    def start_afresh(self) -> None:
        self._efficiency = 1.0

    def pause(self, now: float) -> None:
        """Give the plan back the part of the last hold that was not played."""
        if self._master is not None and self._playing is not None and self._expected_j is not None:
            place, due_s = self._playing
            column, unplayed_s = self._master.columns[place], max(due_s - now, 0.0)
            self._master.times_s[place] += unplayed_s
            self._expected_j[column.sensors] += unplayed_s * column.power_w
        self._playing = None

    def propose(self, problem: Problem, charge_j: Floats, rng: Rng) -> Proposal | None:
        """`charge_j` is what may be spent."""
        expected_j, self._playing = self._expected_j, None
        on_plan = expected_j is not None and bool(
            (np.abs(charge_j - expected_j) <= _ON_PLAN * problem.capacity_j).all()
        )
        place = self._next_place(charge_j) if on_plan else None
        if place is None:
            on_plan = expected_j is None
            if (master := self.plan(spendable(problem, charge_j), rng)) is None or not master.value_s:
                return None
            if master.free_column is None and (proposal := self._off_plan(problem, master)):
                self._expected_j = np.full(len(charge_j), np.inf)
                return proposal
            self._put_in_order(spendable(problem, charge_j), master, rng)
            place = self._next_place(charge_j)
        if place is None or (master := self._master) is None:
            return None
        column = master.columns[place]
        hold_s = within_batteries(
            problem, column, max(master.times_s[place], _SHORTEST_HOLD * master.value_s * (not on_plan))
        )
        master.times_s[place] = max(master.times_s[place] - hold_s, 0.0)
        self._playing = place, (problem.time_s or 0.0) + hold_s
        self._expected_j = (charge_j - hold_s * resting_w(problem)).clip(min=0.0)
        self._expected_j[column.sensors] -= hold_s * column.power_w
        return Proposal(column, hold_s)

    def plan(self, problem: Problem, rng: Rng) -> Master | None:
        """None where no cover exists, or none is needed."""
        instance, is_first, self._playing = the_requirement(problem), self.first_bound is None, None
        bound = self.prove_quickly(problem) if is_first else relaxed_bound(problem, QUICK_ENTRIES)
        scale_s = bound.net_s if bound.net_s < np.inf else _longest_life_s(problem)
        if instance.is_hopeless or instance.flat.weight.sum() <= instance.spare or not scale_s > 0:
            self._master = self._search = None
            return None
        master = self._master = self._master or Master(problem.capacity_j, scale_s / _TIME_UNITS)
        master.restock(problem.charge_j, problem.usable)
        search = self._search = ColumnSearch(instance, master, bound, rng)
        search.run(self._first_limits(instance) if is_first else self._later_limits(problem))
        if is_first:
            self.first_bound = search.bound
        elif not search.searched and master.value_s > _EARLY * self._longest_s and self._efficiency < _UNSETTLED:
            search.run(self._later_limits(problem)._replace(iterations=1, tolerance=0.0))
        self._longest_s = max(self._longest_s, master.value_s)
        if search.searched and bound.net_s < np.inf:
            self._efficiency = master.value_s / bound.net_s
        return master

    def prove_quickly(self, problem: Problem) -> Certificate:
        self.first_bound = relaxed_bound(problem, THOROUGH_ENTRIES, THOROUGH_LINKS if self.wants_proof else QUICK_LINKS)
        return self.first_bound

    def _first_limits(self, instance: CoverInstance) -> SearchLimits:
        params, problem = self._params, instance.problem
        usual, proofs, least_gain = _FULL_BUDGET, params.proofs, 0.0
        if instance.needs_relays and problem.usable.sum() > _FEW_SENSORS:
            is_narrow = np.count_nonzero(np.diff(instance.flat.option_start)) <= _FEW_OPTIONS
            usual = _BRANCHING_BUDGET if is_narrow and instance.spare else _RELAYS_BUDGET
            # Among relays the last per cent of a plan takes most of the time, so a run does without it.
            proofs, least_gain = (proofs, 0.0) if self.wants_proof else (0, _STALL_SHARE * params.tolerance)
        deadline = time.monotonic() + (params.time_limit or np.inf)
        budget = Budget(params.nodes or usual.nodes, params.cut_rounds or usual.cut_rounds, deadline)
        penalty = _penalty(problem)
        return SearchLimits(params.iterations, params.work, params.tolerance, penalty, proofs, least_gain, budget)

    def _later_limits(self, problem: Problem) -> SearchLimits:
        """They search only while the plan is further from its bound than it was."""
        params = self._params
        tolerance = params.tolerance + max(1 - self._efficiency, 0)
        return SearchLimits(
            params.replan_iterations, params.work / _REPLAN_WORK, tolerance, _penalty(problem), 0, 0.0, Budget(0)
        )

    def _put_in_order(self, problem: Problem, master: Master, rng: Rng) -> None:
        """So that scarce batteries are soon empty, and pay no more sleep. The times then allow for that sleep."""
        self._order = np.flatnonzero(master.times_s)
        if master.free_column is not None:
            return
        worth = master.joule_price * problem.charge_j
        # Once it has been off the plan, many batteries are begun, and are better used early than kept waiting.
        waits = (worth <= _NOT_SCARCE * worth.max()) & (self._last is None)
        left_j = less_sleep_j(problem, master.value_s, waits)
        if ((master.times_s @ master.power_w > left_j) & (left_j < problem.charge_j)).any():
            self.plan(replace(problem, charge_j=left_j), rng)
        in_use = np.flatnonzero(master.times_s)
        order, master.times_s[in_use] = playlist_of(problem, master.power_w[in_use], master.times_s[in_use], worth)
        self._order = in_use[order]

    def _next_place(self, charge_j: Floats) -> int | None:
        master = self._master
        if master is None:
            return None
        if (free := master.free_column) is not None and master.times_s[free] > 0:
            return free
        is_due = (master.times_s > _NEGLIGIBLE * master.value_s) & (master.power_w @ (charge_j <= 0) == 0)
        return next(iter(self._order[is_due[self._order]].tolist()), None)

    def _off_plan(self, problem: Problem, master: Master) -> Proposal | None:
        """Where waiting is dear: the cheapest cover at the plan's prices, less what each battery would lose by it."""
        search, plan_s, batteries = self._search, master.value_s, problem.batteries
        sleeps_much = (sleep_loss_j(problem, plan_s) > _MUCH_SLEEP * problem.capacity_j)[batteries].any()
        many_fail = batteries.any() and 1 - problem.survival(plan_s)[batteries].mean() > _MANY_FAILURES
        if search is None or not (sleeps_much or many_fail):
            return None
        in_use = [master.columns[place] for place in np.flatnonzero(master.times_s)]
        is_hedged = many_fail and can_hedge(problem)
        latest = hedged_prices(search) if is_hedged else master.joule_price
        master.steady(latest, search.problem.charge_j, _LATEST_SHARE)
        caution = _HEDGED if is_hedged else _UNHEDGED
        reserve = (search.scarcity, caution.reserve) if many_fail else (search.tie_break(), _SLEEP_RESERVE)
        price = np.zeros(len(batteries))
        for part, share in ((master.steady_price, 1.0), (latest, _LATEST_SHARE), reserve):
            price += part * (share / (in_use[0].price(part) or np.inf))
        if sleeps_much:
            price *= portable.power(kept_from_sleep(problem, plan_s), _FINISHING)
        if many_fail:
            drained = 1 - problem.charge_j / problem.largest_j
            kept = 1.0 if is_hedged else kept_from_failure(problem, plan_s)  # the futures allow for that
            price *= portable.exp(caution.even_drain * drained) * kept
        best = min(in_use, key=lambda column: column.price(price))
        found = [search.pricing.cheapest(price, start, _FREE_DEPTH) for start in (self._last, best) if start]
        column = self._last = min([*filter(None, found), best], key=lambda column: column.price(price))
        master.add(column)
        return Proposal(column, within_batteries(problem, column, _FREE_HOLD * plan_s))


def _penalty(problem: Problem) -> float:
    return _FAILURES_PENALTY if problem.may_fail else _TIE_PENALTY


def _longest_life_s(problem: Problem) -> float:
    """The scale of a plan that no relaxation bounds, because mains units seem to do. 0 if no sensing drains."""
    lives = lives_s(problem, net_power(problem).hungriest + forwarding_power(problem))
    return float(lives[np.isfinite(lives)].max(initial=0.0))
