"""Whole choices from a design's LP: a dive through its relaxation, and then a MILP among the likely units."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from dsnsim.core import highs, portable
from dsnsim.core.arrays import NO_INDICES, Floats, Ints, mask_of
from dsnsim.questions.design_program import DesignProgram
from dsnsim.questions.lazy_rows import LazyRows
from dsnsim.questions.offers import Choice, UnitsOnOffer
from dsnsim.questions.stock import Stock

_WHOLE = 1e-6
_ROUNDS_AT_ROOT = 40  # of adding rows. A whole choice gets as many as it needs, up to the next
_ROUNDS = 300
_MILP_ROUNDS = 8
_SHORTLIST = 60
_WARM_ITERATIONS = 3000
_GAP = 1e-4
_SMALL_ENTRIES = 5000  # a larger model is content with the next gap
_WIDE_GAP = 0.01
_NODE_ENTRIES = 3_000_000  # nodes × entries for one choice. A time limit would not repeat
_LEAST_NODES = 30
# Strong branching and nested MILPs do work that no count of nodes limits.
_MILP_OPTIONS = {
    "mip_allow_restart": False,
    "mip_pool_soft_limit": 100,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Allowance(NamedTuple):
    """What may be added."""

    budget: float = math.inf
    units: int | None = None  # at most. With no budget, fewer only where they do better

    def spends(self, on_offer: UnitsOnOffer) -> float:
        """The budget, without the part that no sum of costs can reach."""
        step = on_offer.cost_step
        return math.floor(self.budget / step + 1e-9) * step if step and self.budget < math.inf else self.budget


class ProposedChoice(NamedTuple):
    """A choice, its worth by the LP, and a bound on that of any choice."""

    choice: Choice | None  # None if no choice was found to fit
    value: float
    bound: float  # no choice has a greater value


class _Optimum(NamedTuple):
    """The LP's value and its columns."""

    value: float
    columns: Floats


class Optimiser:
    """It seeks the greatest value, which the `aim_at` methods define."""

    def __init__(self, on_offer: UnitsOnOffer, stock: Stock, span_s: float, wants_cover: bool) -> None:
        self.layout = DesignProgram(on_offer, stock, span_s, wants_cover)
        self._on_offer, self._model, self._lazy = on_offer, self.layout.model, LazyRows(self.layout)
        self._allowance, self._scale = Allowance(), 1.0
        self._step = 0.0  # less than any difference between the values of two choices
        self._counts_targets = False

    def aim_at_life(self, safety: Floats | None = None) -> None:
        """In seconds. `safety` is the worth of each target's margin, as against the life's."""
        layout = self.layout
        if safety is None or layout.spare:
            return self._aim(layout.life, np.ones(1), layout.unit_s)
        self._lazy.state_demands(np.flatnonzero(safety))
        return self._aim(np.append(layout.life, layout.services[0].margin), np.append(1.0, safety), layout.unit_s)

    def aim_at_thrift(self, life_s: float) -> None:
        """Minus the cost of serving for so long."""
        self._step, life = 0.99 * self._on_offer.cost_step, life_s / self.layout.unit_s
        highs.checked(self._model.changeColBounds(int(self.layout.life[0]), life, life))
        self._aim(self.layout.bought, -self._on_offer.unit_cost / self.layout.cost_unit - _WHOLE, self.layout.cost_unit)

    def aim_at_targets(self, life_s: float) -> None:
        """How many one cover meets, whether or not they are enough, with a life of at least so long."""
        life = life_s / self.layout.unit_s
        highs.checked(self._model.changeColBounds(int(self.layout.life[0]), life, life))
        highs.checked(self._model.changeRowBounds(int(self.layout.enough_row[0]), -np.inf, np.inf))
        self._step, self._counts_targets = 0.99, True
        self._aim(self.layout.services[1].served, self.layout.weight, 1.0)

    def allow(self, allowance: Allowance) -> None:
        self._allowance = allowance

    @property
    def stated_targets(self) -> Ints:
        return np.flatnonzero(self._lazy.is_stated)

    def value_of(self, choice: Choice) -> float:
        """Whatever the allowance. Minus infinity if it does not fit."""
        self._limit(Allowance())
        chosen = mask_of(np.array(choice, np.int64), len(self.layout.bought)).astype(float)
        solution = self._solved(chosen, chosen, _ROUNDS)
        return -math.inf if solution is None else solution.value

    def priced_targets(self) -> Ints:
        """Those that held the last solution back."""
        prices = np.abs(self._model.getSolution().row_dual)
        return np.unique([target for row, target in self._lazy.target_of_row.items() if prices[row] > 1e-9]).astype(int)

    def best(
        self, kept: Collection[int] = (), banned: Collection[int] = (), is_thorough: bool = True
    ) -> ProposedChoice:
        size = len(self.layout.bought)
        least = mask_of(np.array(list(kept), np.int64), size).astype(float)
        most = (~mask_of(np.array(list(banned), np.int64), size)).astype(float)
        self._limit(self._allowance)
        if (root := self._solved(least, self._affordable(least, most), _ROUNDS_AT_ROOT)) is None:
            return ProposedChoice(None, -math.inf, -math.inf)
        shares = root.columns[self.layout.bought]
        # What buying a unit that the relaxation leaves out would take from its value, at least.
        loss = np.where(
            shares > _WHOLE, -shares, np.array(self._model.getSolution().col_dual)[self.layout.bought].clip(min=0)
        )
        found = self._dive(least.copy(), most.copy(), root)._replace(bound=root.value)
        is_sound = found.choice is not None and (len(self.layout.services) < 2 or self._has_cover(found.choice))
        if not is_thorough or (is_sound and (self._is_near(found.value, root.value) or self._nodes < _LEAST_NODES)):
            return found
        likely = np.argsort(loss, kind="stable")[: max(_SHORTLIST, 2 * np.count_nonzero(shares > _WHOLE))]
        is_listed = mask_of(np.append(likely, found.choice or NO_INDICES), size) | (least > 0)
        for listed in (is_listed, np.ones(size, np.bool_))[: 1 if is_listed.all() else 2]:
            found, within = self._branch(least, most * listed, found, is_sound)
            beyond = root.value - self._scale * loss[~listed].min(initial=np.inf)
            found = found._replace(bound=min(found.bound, max(within, beyond, found.value)))
            if found.choice is not None:
                break
        return found

    def _aim(self, columns: Ints, worth: Floats, scale: float) -> None:
        cost = np.zeros(self._model.getNumCol())
        cost[columns], self._scale = -worth, scale
        highs.checked(self._model.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost))

    def _limit(self, allowance: Allowance) -> None:
        count = np.inf if allowance.units is None else min(allowance.units, self._on_offer.place_count)
        is_exact = allowance.units is not None and math.isinf(allowance.budget)
        self._model.changeRowBounds(self.layout.count_row, count if is_exact else -np.inf, count)
        self._model.changeRowBounds(
            self.layout.cost_row, -np.inf, allowance.spends(self._on_offer) / self.layout.cost_unit
        )

    def _affordable(self, least: Floats, most: Floats) -> Floats:
        costs = self._on_offer.unit_cost
        return np.maximum(least, most * (costs + portable.dot(costs, least) <= self._allowance.budget * (1 + 1e-12)))

    def _set_bounds(self, model: Any, least: Floats, most: Floats) -> None:
        highs.checked(model.changeColsBounds(len(least), self.layout.bought.astype(np.int32), least, most))

    def _solved(self, least: Floats, most: Floats, rounds: int) -> _Optimum | None:
        model = self._model
        self._set_bounds(model, least, most)
        for remaining in reversed(range(rounds + 1)):
            if self._run() != highs.Status.kOptimal:
                return None
            solution = model.getSolution()
            found = _Optimum(-self._scale * model.getObjectiveValue(), np.array(solution.col_value))
            if not remaining or not self._lazy.add_broken(found.columns, np.array(solution.row_value)):
                break
        return found

    def _run(self) -> Any:
        """From the last basis if that soon leads anywhere. Afresh, an interior point is far quicker on large flows."""
        model, is_small = self._model, self._model.getNumNz() < _SMALL_ENTRIES
        if is_small or model.getBasis().valid:
            model.setOptionValue("simplex_iteration_limit", _WARM_ITERATIONS)
            if (status := highs.run(model)) in (highs.Status.kOptimal, highs.Status.kInfeasible):
                return status
        model.clearSolver()
        for solver in ("ipm", "simplex"):
            for option, value in (("solver", solver), ("simplex_iteration_limit", 2**31 - 1)):
                model.setOptionValue(option, value)
            if (status := highs.run(model)) in (highs.Status.kOptimal, highs.Status.kInfeasible):
                break
        model.setOptionValue("solver", "simplex")
        return status

    def _dive(self, least: Floats, most: Floats, solution: _Optimum | None) -> ProposedChoice:
        """Buy the unit that the relaxation wants most, and solve again, until it wants only whole ones."""
        last, is_checked = None, False
        while solution is not None or last is not None:
            if solution is None:
                least[last] = most[last] = 0.0
                last = None
            elif len(
                partial := np.flatnonzero(np.abs((shares := solution.columns[self.layout.bought]) - 0.5) < 0.5 - _WHOLE)
            ):
                last = partial[shares[partial].round(6).argmax()]
                least[last], is_checked = 1.0, False
            elif is_checked:
                return ProposedChoice(tuple(np.flatnonzero(shares > 0.5).tolist()), solution.value, math.inf)
            else:
                solution, is_checked = self._solved(least, self._affordable(least, most), _ROUNDS_AT_ROOT), True
                continue
            solution = self._solved(least, self._affordable(least, most), 0)
        return ProposedChoice(None, -math.inf, math.inf)

    @property
    def _gap(self) -> float:
        return _GAP if self._model.getNumNz() < _SMALL_ENTRIES else _WIDE_GAP

    @property
    def _nodes(self) -> int:
        return _NODE_ENTRIES // max(self._model.getNumNz(), 1)

    def _is_near(self, value: float, bound: float) -> bool:
        return value >= bound - max(self._gap * abs(bound), self._step)

    def _has_cover(self, choice: Choice) -> bool:
        """The LP's may be a mixture, of which no part is one."""
        return not self._counts_targets and self._on_offer.may_have_cover(choice)

    def _whole_in_a_cover(self) -> Ints:
        """It takes an option or leaves it, and meets a target or does not."""
        layout = self.layout
        if len(layout.services) < 2:
            return NO_INDICES
        turns = (np.bincount(layout.sensor)[layout.sensor] > 1) & ~np.isin(layout.options, self._on_offer.unit_option)
        may_go_short = layout.spare or self._counts_targets
        return np.append(layout.services[1].on[turns], layout.services[1].served if may_go_short else NO_INDICES)

    def _branch(
        self, least: Floats, most: Floats, dived: ProposedChoice, is_sound: bool
    ) -> tuple[ProposedChoice, float]:
        """The better of the dive's choice and the MILP's, and a bound on the choices within these limits."""
        best, bound = dived if is_sound else dived._replace(choice=None, value=-math.inf), math.inf
        others, nodes = NO_INDICES if is_sound else self._whole_in_a_cover(), self._nodes
        for _ in range(_MILP_ROUNDS):
            self._limit(self._allowance)
            limits = {"mip_max_nodes": max(nodes, _LEAST_NODES), "mip_rel_gap": self._gap}
            milp = highs.copy_of(self._model, np.append(self.layout.bought, others), **_MILP_OPTIONS, **limits)
            self._set_bounds(milp, least, self._affordable(least, most))
            if (start := best.choice if best.choice is not None else dived.choice) is not None:
                chosen = mask_of(np.array(start, np.int64), len(least)).astype(float)
                milp.setSolution(len(chosen), self.layout.bought.astype(np.int32), chosen)
            if highs.run(milp, is_milp=True) == highs.Status.kInfeasible:
                return best, -math.inf
            bound = min(bound, -self._scale * milp.getInfo().mip_dual_bound)
            if not (solution := milp.getSolution()).value_valid:
                break
            columns, promised = np.array(solution.col_value), -self._scale * milp.getObjectiveValue()
            self._lazy.add_broken(columns, np.array(solution.row_value))
            choice = tuple(np.flatnonzero(columns[self.layout.bought] > 0.5).tolist())
            if (value := min(self.value_of(choice), promised)) > best.value:
                if len(others) or len(self.layout.services) < 2 or self._has_cover(choice):
                    best = best._replace(choice=choice, value=value)
                else:
                    others = self._whole_in_a_cover()
            nodes -= milp.getInfo().mip_node_count + _LEAST_NODES
            if self._is_near(best.value, promised) or (nodes < 0 and best.choice is not None):
                break
        return best if best.choice is not None else dived, bound
