"""Maximum lifetime. This module picks the way of planning that fits; docs/bounds.md explains each."""

import numpy as np

from dsnsim.bounds.certificate import Certificate
from dsnsim.core.arrays import NO_INDICES, Floats, Ints
from dsnsim.core.units import DAY_S
from dsnsim.models.traits import FUSION, HARVEST, HOURS, IDEAL_WORLD
from dsnsim.problem.instant import Cover, Problem
from dsnsim.problem.setup import Setup
from dsnsim.scenario.keys.settings import Settings
from dsnsim.solvers.draws import Rng
from dsnsim.solvers.interface import BuiltIn
from dsnsim.solvers.planning.endurance import Proposal, lasts_s, spendable
from dsnsim.solvers.planning.handovers import Handovers, handovers_matter, least_costly_switch
from dsnsim.solvers.planning.harvesting import Harvesting
from dsnsim.solvers.planning.params import PlannerParams
from dsnsim.solvers.planning.playing import plays_as_planned
from dsnsim.solvers.planning.schedule import Schedule
from dsnsim.solvers.planning.steering import Steering
from dsnsim.solvers.search.cheapest import the_requirement
from dsnsim.solvers.search.local_search import LocalSearch, round_effort
from dsnsim.solvers.search.mains import mains_cover
from dsnsim.solvers.search.scarcity import forwarding_power

_NEGLIGIBLE = 1e-9  # of a battery: what the LP's tolerance leaves behind
_REFILLED = 1e-7  # of a battery: a greater rise is no rounding
_BRIEF_HOLD = 0.25  # of a round, or of a full battery's life if that is shorter


class Planner(BuiltIn):
    """Plans the network's whole remaining life, and plays one cover of it at a time."""

    Params = PlannerParams
    allows_for = IDEAL_WORLD
    wakes_only_needed = True
    foresees_harvest = True

    def __init__(self, params: PlannerParams | None = None, wants_proof: bool = False) -> None:
        super().__init__(params)
        self._schedule = Schedule(self.params, wants_proof)
        self._harvesting, self._steering, self._handovers = Harvesting(), Steering(), Handovers()
        self._due_empty: Ints = NO_INDICES  # the sensors that the last hold should run flat
        self._due_s = np.inf  # and when
        self._outlived: Ints = NO_INDICES  # those that ever lasted past such a time
        self._last_charge_j: Floats | None = None
        self._has_shifts = False  # whether some hours have demanded only some of the targets

    @classmethod
    def gives_holds(cls, settings: Settings) -> bool:
        return True

    @classmethod
    def outlasts_rounds(cls, setup: Setup) -> bool:
        """Not where it cannot plan ahead."""
        has_partial_demand = any(demand.is_open.any() and not demand.is_open.all() for demand in setup.demands)
        return not (has_partial_demand or setup.recharges or setup.links.reroutes_each_round)

    def rivals(self, setup: Setup) -> tuple[str, ...]:
        """Under failures a dry run is extra work, which is worth it only where the plan leaves something else out."""
        settings = setup.settings
        is_plain = plays_as_planned(setup) and not setup.traits & {HARVEST, HOURS, FUSION}
        is_plain = is_plain and settings.stop.when != "first_death" and not settings.policy.standby
        return ("local-search", "greedy") if self.params.guard and not (is_plain and settings.live_failures) else ()

    @property
    def first_bound(self) -> Certificate | None:
        return self._schedule.first_bound

    def solve(self, problem: Problem, rng: Rng) -> Cover:
        if problem.is_repair and self._handovers.is_over(problem):
            return Cover(NO_INDICES)
        if problem.is_repair or problem.time_s is None:
            return LocalSearch().solve(problem, rng)
        self._note_charges(problem, problem.time_s)
        if problem.is_off_hours:
            self._pause(problem.time_s)
            return Cover(NO_INDICES, NO_INDICES, DAY_S)  # the next change of demand ends the hold
        self._has_shifts |= not np.array_equal(problem.demand, problem.coverage.demand)
        if not problem.drain_per_w.all() and (
            found := mains_cover(instance := the_requirement(problem), round_effort(instance), rng)
        ):
            self._pause(problem.time_s)
            # Nothing wears it out. Holds that double need few solves, yet let a run see that it has come to rest.
            return Cover(found.options, found.relays, max(problem.round_s, problem.time_s))
        # A plan for one demand would empty the batteries that another needs.
        if self._has_shifts or (problem.recharges and self._is_large(problem)):
            return LocalSearch().solve(problem, rng)
        return self._planned_cover(problem, problem.time_s, rng) or self._leftovers(problem, rng)

    def whole_plan_s(self, problem: Problem, rng: Rng) -> float | None:
        """The length of a plan that allows for every battery, or None if there are too many."""
        if self._is_large(problem):
            return None
        if (master := self._schedule.plan(problem, rng)) is None:
            return 0.0
        return master.value_s if master.free_column is None else None

    def prove(self, problem: Problem, rng: Rng) -> Certificate | None:
        """Make the first plan only for its bound."""
        if self._is_large(problem):
            return self._schedule.prove_quickly(problem)
        self._schedule.plan(problem, rng)
        return self.first_bound

    def _is_large(self, problem: Problem) -> bool:
        return bool(problem.batteries.sum() > self.params.batteries)

    def _planned_cover(self, problem: Problem, now: float, rng: Rng) -> Cover | None:
        charge_j = self._plannable_charge(problem)
        # A bound needs the whole charges, which these ways of planning never put to the LP.
        needs_bound = self._schedule.wants_proof if self._is_large(problem) else handovers_matter(problem)
        if now == 0 and needs_bound and not problem.recharges:
            self.prove(problem, rng)
        if handovers_matter(problem):
            return self._handovers.next_cover(problem, charge_j, lambda left_j: self._propose(problem, left_j, rng))
        if (proposal := self._propose(problem, charge_j, rng)) is None:
            return None
        column, hold_s = proposal
        if not problem.recharges:
            self._due_empty, self._due_s = column.sensors[lasts_s(problem, column) <= hold_s], now + hold_s
        return Cover(column.options, column.relays, hold_s)

    def _propose(self, problem: Problem, charge_j: Floats, rng: Rng) -> Proposal | None:
        if problem.recharges:
            return self._harvesting.propose(problem, charge_j, rng)
        if self._is_large(problem):
            return self._steering.propose(problem, charge_j, rng)
        if handovers_matter(problem):
            master = self._schedule.plan(spendable(problem, charge_j), rng)
            return None if master is None else least_costly_switch(problem, master)
        return self._schedule.propose(problem, charge_j, rng)

    def _leftovers(self, problem: Problem, rng: Rng) -> Cover:
        """With nothing left to plan: wait for the harvest, use up what is left, or cover in part."""
        if problem.recharges and problem.may_rest:
            return Cover(NO_INDICES, NO_INDICES, self._harvesting.rest_s(problem))
        return LocalSearch().solve(problem, rng)

    def _note_charges(self, problem: Problem, now: float) -> None:
        if now >= self._due_s:
            self._outlived = np.union1d(self._outlived, self._due_empty[problem.alive[self._due_empty]])
        last_j, self._last_charge_j, self._due_s = self._last_charge_j, problem.charge_j, np.inf
        if last_j is None or problem.recharges:
            return
        # After a visit, what was learnt from the old batteries no longer applies.
        if len(refilled := np.flatnonzero(problem.charge_j > last_j + _REFILLED * problem.capacity_j)):
            self._schedule.start_afresh()
            self._handovers.start_afresh()
            self._outlived = np.setdiff1d(self._outlived, refilled)

    def _pause(self, now: float) -> None:
        self._schedule.pause(now)
        self._harvesting.start_afresh()
        self._handovers.start_afresh()

    def _plannable_charge(self, problem: Problem) -> Floats:
        """Each charge, or 0 where it is too little to plan with.

        A hold ends when a battery should be empty. One that draws less than was thought is not, and holds would
        chase it in ever shorter steps. So it is set aside once it cannot pay for a brief hold.
        """
        least_j = _NEGLIGIBLE * problem.capacity_j
        if len(self._outlived):
            draw_w = problem.active_w + forwarding_power(problem) + problem.self_discharge_w
            brief_j = _BRIEF_HOLD * np.minimum(problem.round_s * draw_w, problem.capacity_j)
            least_j[self._outlived] = np.maximum(least_j, brief_j)[self._outlived]
        return np.where(problem.usable & (problem.charge_j > least_j), problem.charge_j, 0.0)
