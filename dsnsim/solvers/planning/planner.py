"""Maximum lifetime: plan every cover's time by column generation, play the plan, and plan again as needed."""

import time
from dataclasses import replace

import numpy as np

from dsnsim.bounds.certificate import Certificate, lives_s, net_power
from dsnsim.bounds.relaxations import QUICK_ENTRIES, THOROUGH_ENTRIES, THOROUGH_LINKS, relaxed_bound
from dsnsim.core.arrays import NO_INDICES, Floats, Ints
from dsnsim.files.dates import DAY_S
from dsnsim.network.routing import Router, router_for
from dsnsim.problem.instant import Cover, Problem
from dsnsim.scenario.keys.values import Count, PositiveCount, Section, Share, Span
from dsnsim.solvers.draws import Rng
from dsnsim.solvers.interface import BuiltIn
from dsnsim.solvers.planning.column_generation import ColumnSearch, SearchLimits
from dsnsim.solvers.planning.handovers import Handovers, Plan, handovers_matter
from dsnsim.solvers.planning.master import Column, Master
from dsnsim.solvers.planning.milp import Budget
from dsnsim.solvers.search.cheapest import the_requirement
from dsnsim.solvers.search.local_search import LocalSearch, round_effort
from dsnsim.solvers.search.mains import mains_cover
from dsnsim.solvers.search.scarcity import bottleneck_shares, forwarding_power

_NEGLIGIBLE = 1e-9  # of a battery: what the LP's tolerance leaves behind
_SHORTEST_HOLD = 0.005  # of the remaining plan, once the charges have strayed from it
_BRIEF_HOLD = 0.25  # of a round, or of a full battery's life if that is shorter
_PARTIAL_HOLD = 0.03  # of the remaining plan: too short to run flat the batteries that it leaves out
_TIE_PENALTY = 2e-4  # enough to choose among equally long schedules, too little to shorten one
_FAILURES_PENALTY = 0.01  # buys reserves for the targets that a failure may make critical
_PARTIAL_PENALTY = 0.8  # stands in for the batteries that the LP leaves out
_ON_PLAN = 1e-7  # of a battery or a hold: closer than this, a difference is the LP's tolerance
_TIME_UNITS = 10  # in the first bound, so that the LP's times are near 1
_REPLAN_WORK = 200  # a first plan gets this many times the work of each later one, of which there are hundreds
_PARTIAL_ITERATIONS = 3  # a whole plan gets this many times the iterations of a partial one, little of which is played
_FEW_SENSORS = 25  # up to here the MILP with relays is quick enough for the full budget
_FULL_BUDGET = Budget(nodes=5000, cut_rounds=10)  # generous, as only the first plan asks for proofs
_RELAYS_BUDGET = Budget(nodes=20, cut_rounds=1)  # relays make each node far dearer


class PlannerParams(Section):
    iterations: Count = 400
    replan_iterations: Count = 6
    work: PositiveCount = 1_000_000_000
    batteries: PositiveCount = 200
    tolerance: Share = 0.002
    proofs: Count = 5
    nodes: PositiveCount | None = None
    cut_rounds: PositiveCount | None = None
    time_limit: Span | None = None  # for the first plan; results then depend on the machine


class Planner(BuiltIn):
    Params = PlannerParams
    wakes_only_needed = True
    holds_covers = True

    def __init__(self, params: PlannerParams | None = None) -> None:
        super().__init__(params)
        self.first_bound: Certificate | None = None
        self._master: Master | None = None
        self._router: Router | None = None
        self._expected_j: Floats | None = None  # the charges if all goes to plan
        self._due_empty: Ints = NO_INDICES  # the sensors that the last hold should run flat
        self._due_s = np.inf  # and when
        self._outlived: Ints = NO_INDICES  # those that ever lasted past such a time
        self._is_partial = False  # whether the plan leaves some batteries out
        self._efficiency = 1.0  # the last searched plan's share of its quick bound
        self._playing: int | None = None  # the column that is being held
        self._last_charge_j: Floats | None = None
        self._has_shifts = False  # whether some hours have demanded only some of the targets
        self._handovers = Handovers()

    def solve(self, problem: Problem, rng: Rng) -> Cover:
        if problem.is_repair and self._handovers.is_over(problem):
            return Cover(NO_INDICES)
        if problem.is_repair or problem.time_s is None:
            return LocalSearch().solve(problem, rng)
        self._note_refills(problem)
        if problem.is_off_hours:
            self._pause(problem, problem.time_s)
            return Cover(NO_INDICES, NO_INDICES, DAY_S)  # the next change of demand ends the hold
        self._has_shifts |= not np.array_equal(problem.demand, problem.coverage.demand)
        if problem.is_mains.any() and (
            found := mains_cover(quota := the_requirement(problem), round_effort(quota), rng)
        ):
            self._pause(problem, problem.time_s)
            # Nothing wears it out. Holds that double need few solves, yet let a run see that it has come to rest.
            return Cover(found.options, found.relays, max(problem.round_s, problem.time_s))
        if self._has_shifts:  # a plan for one demand would empty the batteries that another needs
            return LocalSearch().solve(problem, rng)
        charge, self._playing = self._plannable_charge(problem, problem.time_s), None
        if handovers_matter(problem):
            if self.first_bound is None:  # a bound needs the whole charges
                self._plan_for(problem, charge, rng)
            cover = self._handovers.next_cover(
                problem, charge, lambda spendable: self._plan_for(problem, spendable, rng)
            )
            return cover or LocalSearch().solve(problem, rng)
        on_plan = bool(
            self._expected_j is not None and (np.abs(charge - self._expected_j) <= _ON_PLAN * problem.capacity_j).all()
        )
        place = self._next_column(problem, charge) if on_plan and not self._is_partial else None
        if place is None:
            on_plan = self._expected_j is None
            self._plan_for(problem, charge, rng)
            place = self._next_column(problem, charge)
        if place is None or self._master is None:  # nothing left to plan: use up what is left, or cover in part
            return LocalSearch().solve(problem, rng)
        column = self._master.columns[place]
        hold_s = self._hold(problem, column, self._master.times_s[place], 0 if on_plan else self._master.value_s)
        self._due_empty = column.sensors[_lasts_s(problem, column) <= hold_s]
        self._due_s, self._playing = problem.time_s + hold_s, place
        self._master.times_s[place] = max(self._master.times_s[place] - hold_s, 0.0)
        self._expected_j = charge
        self._expected_j[column.sensors] -= hold_s * column.power_w
        return Cover(column.options, column.relays, hold_s)

    def whole_plan_s(self, problem: Problem, rng: Rng) -> float | None:
        """The length of a plan that allows for every battery, or None if there are too many."""
        if (problem.usable & ~problem.is_mains).sum() > self.params.batteries:
            return None
        self._plan(problem, rng)
        if self._master is None:
            return 0.0
        return self._master.value_s if self._master.free_column is None else None

    def prove(self, problem: Problem, rng: Rng) -> Certificate | None:
        """Make the first plan only for its bound."""
        self._plan(problem, rng)
        return self.first_bound

    def _note_refills(self, problem: Problem) -> None:
        """After a visit, what was learnt from the old batteries no longer applies."""
        last_j, self._last_charge_j = self._last_charge_j, problem.charge_j
        if last_j is None or problem.recharges:
            return
        if len(refilled := np.flatnonzero(problem.charge_j > last_j + _ON_PLAN * problem.capacity_j)):
            self._efficiency = 1.0
            self._handovers.start_afresh()
            self._due_empty = np.setdiff1d(self._due_empty, refilled)
            self._outlived = np.setdiff1d(self._outlived, refilled)

    def _pause(self, problem: Problem, now: float) -> None:
        """Give the plan back the part of the last hold that was not played."""
        master, place = self._master, self._playing
        if master is not None and place is not None and self._expected_j is not None and now < self._due_s:
            master.times_s[place] += self._due_s - now
            self._expected_j[master.columns[place].sensors] += (self._due_s - now) * master.columns[place].power_w
        self._end_hold(problem, now)
        self._handovers.start_afresh()
        self._playing = None

    def _end_hold(self, problem: Problem, now: float) -> None:
        if now >= self._due_s:
            self._outlived = np.union1d(self._outlived, self._due_empty[problem.alive[self._due_empty]])
        self._due_s = np.inf

    def _plannable_charge(self, problem: Problem, now: float) -> Floats:
        """Each charge, or 0 where it is too little to plan with.

        A hold ends when a battery should be empty. One that harvests, or draws less than was thought, is not, and
        holds would chase it in ever shorter steps. So it is set aside once it cannot pay for a brief hold.
        """
        self._end_hold(problem, now)
        least_j = _NEGLIGIBLE * problem.capacity_j
        if problem.recharges or len(self._outlived):
            draw_w = problem.active_w + forwarding_power(problem) + problem.self_discharge_w
            brief_j = _BRIEF_HOLD * np.minimum(problem.round_s * draw_w, problem.capacity_j)
            unsure = slice(None) if problem.recharges else self._outlived
            least_j[unsure] = np.maximum(least_j, brief_j)[unsure]
        return np.where(problem.usable & (problem.charge_j > least_j), problem.charge_j, 0.0)

    def _plan_for(self, problem: Problem, charge: Floats, rng: Rng) -> Plan | None:
        self._plan(replace(problem, usable=problem.links.reachable(charge > 0), charge_j=charge), rng)
        return None if self._master is None else Plan(self._master, self._is_partial or problem.recharges)

    def _plan(self, problem: Problem, rng: Rng) -> None:
        params, quota, is_first = self.params, the_requirement(problem), self.first_bound is None
        if is_first:
            bound = self.first_bound = relaxed_bound(problem, THOROUGH_ENTRIES, THOROUGH_LINKS)
        else:
            bound = relaxed_bound(problem, 0 if self._is_partial else QUICK_ENTRIES)
        scale_s = bound.net_s if bound.net_s < np.inf else _longest_life_s(problem)
        if quota.is_hopeless or quota.flat.weight.sum() <= quota.spare or not scale_s > 0:
            self._master = None
            return
        if self._master is None:
            self._master = Master(problem.capacity_j, scale_s / _TIME_UNITS)
            self._router = router_for(problem.links, problem.radio) if problem.radio else None
        tracked = _tracked_charges(problem, params.batteries)
        self._is_partial = bool(np.isinf(tracked).any())
        self._master.restock(tracked, problem.usable)
        penalty = _PARTIAL_PENALTY if self._is_partial else _FAILURES_PENALTY if problem.may_fail else _TIE_PENALTY
        search = ColumnSearch(quota, self._master, bound, self._router, rng)
        if is_first:
            deadline = time.monotonic() + (params.time_limit or np.inf)
            usual = _RELAYS_BUDGET if quota.needs_relays and problem.usable.sum() > _FEW_SENSORS else _FULL_BUDGET
            budget = Budget(params.nodes or usual.nodes, params.cut_rounds or usual.cut_rounds, deadline)
            search.run(SearchLimits(params.iterations, params.work, params.tolerance, penalty, params.proofs, budget))
            self.first_bound = search.bound
        else:  # search only while the plan is further from its bound than it was
            tolerance = params.tolerance + max(1 - self._efficiency, 0)
            iterations = params.replan_iterations // (_PARTIAL_ITERATIONS if self._is_partial else 1)
            search.run(SearchLimits(iterations, params.work / _REPLAN_WORK, tolerance, penalty, 0, Budget(0)))
        if search.searched and bound.net_s < np.inf:
            self._efficiency = self._master.value_s / bound.net_s

    def _next_column(self, problem: Problem, charge: Floats) -> int | None:
        """The cover that brings scarce sensors nearest to empty goes first.

        An empty sensor no longer pays for sleep, and its failure loses nothing.
        """
        master = self._master
        if master is None:
            return None
        if (free := master.free_column) is not None and master.times_s[free] > 0:
            return free
        urgency = np.divide(master.joule_price, charge, out=np.full(len(charge), -np.inf), where=charge > 0)
        scores = np.where(master.times_s > _NEGLIGIBLE * master.value_s, master.power_w @ urgency, -np.inf)
        # Most of such a plan is never played, so its most frugal cover goes first.
        if self._is_partial or problem.recharges:
            scores = np.where(scores >= 0, 1 / (master.power_w @ master.penalty), -np.inf)
        return int(scores.argmax()) if (scores >= 0).any() else None

    def _hold(self, problem: Problem, column: Column, planned_s: float, remaining_s: float) -> float:
        """Never past the first empty battery, so that the handover leaves no gap."""
        until_empty = float(_lasts_s(problem, column).min())
        hold_s = max(planned_s, _SHORTEST_HOLD * remaining_s)
        if self._is_partial:
            hold_s = max(_PARTIAL_HOLD * remaining_s, problem.round_s)
        if problem.recharges:  # the harvest overturns any plan, so its fine shares are not worth a solve each
            hold_s = max(hold_s, _BRIEF_HOLD * problem.round_s)
        if problem.recharges or problem.links.routing == "energy":  # the plan cannot foresee these
            hold_s = min(hold_s, problem.round_s)
        return until_empty if hold_s > until_empty * (1 - _ON_PLAN) else float(hold_s)


def _lasts_s(problem: Problem, column: Column) -> Floats:
    """How long each of a cover's sensors can keep it up with no harvest."""
    draw_w = column.power_w + net_power(problem).floor[column.sensors] + problem.self_discharge_w[column.sensors]
    return np.divide(problem.charge_j[column.sensors], draw_w, out=np.full(len(draw_w), np.inf), where=draw_w > 0)


def _longest_life_s(problem: Problem) -> float:
    """The scale of a plan that no relaxation bounds, because mains units seem to do. 0 if no sensing drains."""
    net = net_power(problem)
    lasts_s = lives_s(problem, net.active + forwarding_power(problem))
    return float(lasts_s[np.isfinite(lasts_s)].max(initial=0.0))


def _tracked_charges(problem: Problem, most: int) -> Floats:
    """The LP's cost grows with the cube of its batteries, so on a large field it keeps only the scarcest."""
    batteries = problem.usable & ~problem.is_mains
    scarcest_first = np.argsort(-bottleneck_shares(problem) * batteries, kind="stable")
    charge = problem.charge_j.copy()
    charge[scarcest_first[most : batteries.sum()]] = np.inf
    return charge
