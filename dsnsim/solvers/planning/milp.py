"""The cheapest connected cover as a mixed-integer program.

Connectivity comes from cuts, added as they are found to be broken: for any set of sensors that parts
the field from the base, one of them is awake or the base's side meets the demand by itself. Every
round's model is thus a relaxation, and its bound holds whenever the search is stopped.
"""

import math
import time
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, eye_array, hstack

from dsnsim.core import highs, portable
from dsnsim.core.arrays import Bools, Floats, Ints, mask_of
from dsnsim.core.highs import Status
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.network.separators import Separators
from dsnsim.problem.flat import gains_by_target
from dsnsim.solvers.search.cheapest import CoverInstance, Found, Prices

_TARGETS_PER_ROUND = 20
_SENSORS_PER_ROUND = 40
_LEAST_AWAKE = 0.01  # a cut that is broken by less moves the bound too little for its row
_LP_ROUNDS_PER_ROUND = 10
# HiGHS's tolerances are absolute, so prices are scaled until the cover to beat costs about 2 ** _OBJECTIVE_BITS.
_OBJECTIVE_BITS = 20
_BOUND_SLACK = 1e-6  # in those units: what the tolerances may have added to a bound
_RESCALE_RATIO = 16  # a cover this much cheaper than the scale is proved again at its own
_OPTIMAL_GAP = 1e-10


class Budget(NamedTuple):
    """How much work a MILP may take."""

    nodes: int
    cut_rounds: int = 30
    deadline: float = np.inf  # on time.monotonic(); results then depend on the machine


class MilpResult(NamedTuple):
    """The cheapest cover found, and a bound on the cheapest of all."""

    best: Found | None
    lower_bound: float  # infinite when no cover exists

    @property
    def is_optimal(self) -> bool:
        return self.best is not None and self.best.price <= self.lower_bound * (1 + _OPTIMAL_GAP)


class CoverModel:
    """Variables: a useful option is on; a sensor is awake; and, with spare weight, a target is excused.

    `to_beat` is the price of a known cover. Whatever costs more by itself is left out.
    """

    def __init__(self, instance: CoverInstance, prices: Prices, to_beat: float = np.inf) -> None:
        flat = instance.flat
        self.instance, self.prices = instance, prices
        self.options = np.flatnonzero(np.diff(flat.option_start))
        self.sensor_of = flat.option_sensor[self.options]
        self.gains = gains_by_target(flat)[:, self.options]  # capped, which tightens the relaxation
        sensors, targets = len(flat.usable), len(flat.demand)
        self.first_awake, self.first_excused = len(self.options), len(self.options) + sensors
        self.size = self.first_excused + (targets if instance.spare else 0)
        least_price = instance.problem.coverage.levels.least(prices.active)
        awake_price = np.minimum(prices.relay, least_price) * flat.usable * instance.needs_relays
        cost, upper = np.zeros(self.size), np.ones(self.size)
        cost[: self.first_awake] = prices.active[flat.option_level[self.options]] - awake_price[self.sensor_of]
        cost[self.first_awake : self.first_excused] = awake_price
        upper[self.first_awake : self.first_excused] = flat.usable
        upper[cost > to_beat] = 0
        self.cost = cost * upper
        self.scaled_for = min(to_beat, float(self.cost.max()))
        # A power of two keeps whole costs whole, which HiGHS uses to round its bound up.
        self.scale = math.ldexp(1.0, max(math.frexp(self.scaled_for)[1] - _OBJECTIVE_BITS, -1022))
        self.model = highs.new_model(
            self.cost / self.scale, upper, mip_rel_gap=0.0, mip_abs_gap=0.0, mip_feasibility_tolerance=1e-9
        )
        demands = [self.gains, coo_array((targets, sensors)), *([diags_array(flat.demand)] if instance.spare else [])]
        highs.add_rows(self.model, hstack(demands), flat.demand - DEMAND_SLACK * (flat.demand % 1 > 0), np.inf)
        owners = coo_array(
            (np.ones(len(self.options)), (self.sensor_of, np.arange(len(self.options)))), (sensors, len(self.options))
        )
        highs.add_rows(self.model, hstack([owners, -eye_array(sensors)]), -np.inf, 0.0)
        if instance.spare and instance.needs_relays:  # an awake sensor has an awake neighbour, unless it is at the base
            links = instance.problem.links
            beside = csr_array(
                (np.ones(len(links.sender)), links.graph.neighbour, links.graph.start), (sensors, sensors)
            )
            rows = hstack([coo_array((sensors, len(self.options))), beside - eye_array(sensors)]).tocsr()
            highs.add_rows(self.model, rows[np.flatnonzero(~links.graph.at_base)], 0.0, np.inf)
        if instance.spare:
            highs.add_rows(self.model, [np.append(np.zeros(self.first_excused), flat.weight)], -np.inf, instance.spare)

    def target_prices(self) -> Floats:
        """What each target's demand costs in the linear relaxation. Call it before `solve`."""
        highs.run(self.model)
        demand = self.instance.flat.demand
        return np.maximum(np.array(self.model.getSolution().row_dual)[: len(demand)], 0.0) * demand

    def solve(self, budget: Budget, best: Found | None) -> MilpResult:
        model, nodes = self.model, budget.nodes
        bound = self._tighten_relaxation(budget) if self.instance.needs_relays else 0.0
        if best is not None and MilpResult(best, bound).is_optimal:
            return MilpResult(best, min(bound, best.price))
        if best is not None:  # with a cover in hand, HiGHS's own search for one mostly wastes time
            for heuristic in ("feasibility_jump", "rins", "rens", "root_reduced_cost"):
                model.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
        highs.checked(
            model.changeColsIntegrality(self.size, np.arange(self.size, dtype=np.int32), np.ones(self.size, np.uint8))
        )
        for _ in range(budget.cut_rounds):
            model.setOptionValue("mip_max_nodes", int(min(max(nodes, 1), 2**31 - 1)))
            if best is not None:
                self._suggest(best)
            status, info = highs.run(model, budget.deadline, is_milp=True), model.getInfo()
            if status == Status.kInfeasible:
                return MilpResult(best, np.inf if best is None else bound)
            nodes -= max(info.mip_node_count, 1)
            if np.isfinite(info.mip_dual_bound) and (status == Status.kOptimal or info.mip_node_count > 0):
                bound = max(bound, (info.mip_dual_bound - _BOUND_SLACK) * self.scale)
            if info.primal_solution_status != 2:  # no feasible point
                break
            chosen = np.array(model.getSolution().col_value) > 0.5
            if status == Status.kOptimal:
                bound = max(bound, float(self.cost[chosen].sum()))
            found, has_cuts = self._examine(chosen)
            if found is not None and (best is None or found.price < best.price):
                best = found
            if not has_cuts or MilpResult(best, bound).is_optimal or nodes <= 0 or time.monotonic() > budget.deadline:
                break
        return MilpResult(best, bound if best is None else min(bound, best.price))

    def _suggest(self, found: Found) -> None:
        values, on = np.zeros(self.size), np.isin(self.options, found.options)
        values[: self.first_awake] = on
        values[self.first_awake + np.append(self.sensor_of[on], found.relays)] = 1
        if self.instance.spare:
            values[self.first_excused :] = self._short(on)
        self.model.setSolution(self.size, np.arange(self.size, dtype=np.int32), values)

    def _short(self, on: Bools) -> Bools:
        return self.gains @ on.astype(float) < self.instance.flat.demand - DEMAND_SLACK

    def _suffices(self, on: Bools) -> bool:
        return self.instance.flat.weight[self._short(on)].sum() <= self.instance.spare

    def _examine(self, chosen: Bools) -> tuple[Found | None, bool]:
        """A real cover from the model's answer, and whether that answer broke any cuts."""
        instance, problem = self.instance, self.instance.problem
        on, awake = chosen[: self.first_awake], chosen[self.first_awake : self.first_excused]
        if not self._suffices(on):  # only within the solver's tolerance
            return None, False
        routed = problem.links.reachable(awake) if instance.needs_relays else awake
        heard = on & routed[self.sensor_of]
        if self._suffices(heard):
            options = self.options[heard]
            relays = np.flatnonzero(routed & ~mask_of(self.sensor_of[heard], len(awake)) & instance.needs_relays)
            as_given = Found(options, relays, self.prices.of(problem, options, relays))
            return min(instance.connected(options, self.prices), as_given, key=lambda found: found.price), False
        self._cut_off(chosen.astype(float), np.flatnonzero(self._short(heard)))
        return instance.connected(self.options[on], self.prices), True

    def _tighten_relaxation(self, budget: Budget) -> float:
        """Cuts found on the LP, which restarts warm, save many rounds of the MILP. Returns the LP's bound."""
        fewest_first, bound = np.argsort(np.diff(self.gains.indptr), kind="stable"), 0.0
        for _ in range(_LP_ROUNDS_PER_ROUND * budget.cut_rounds):
            if time.monotonic() > budget.deadline or highs.run(self.model, budget.deadline) != Status.kOptimal:
                break
            bound = max(self.model.getObjectiveValue() - _BOUND_SLACK, 0.0) * self.scale
            if not self._cut_off(np.clip(self.model.getSolution().col_value, 0, 1), fewest_first):
                break
            fewest_first = np.roll(fewest_first, -_TARGETS_PER_ROUND)
        return bound

    def _cut_off(self, values: Floats, targets: Ints) -> bool:
        """Add the cuts that these values break for the first of these targets. Returns whether there were any."""
        awake, demand, added = values[self.first_awake : self.first_excused], self.instance.flat.demand, False
        if self.instance.spare:
            added = self._cut_off_sensors(awake)
            targets = targets[values[self.first_excused + targets] < 1]
        for target in targets[:_TARGETS_PER_ROUND]:
            entries = slice(self.gains.indptr[target], self.gains.indptr[target + 1])
            options, shares = self.gains.indices[entries], self.gains.data[entries] / demand[target]
            gives = np.bincount(self.sensor_of[options], shares * values[options], len(awake)).astype(float)
            separator, base_side = self._separators.narrowest(awake, gives)
            near = base_side[self.sensor_of[options]]
            excuse = [self.first_excused + target] if self.instance.spare else []
            columns = np.concatenate([options[near], self.first_awake + np.flatnonzero(separator), excuse]).astype(
                np.int32
            )
            weights = np.append(shares[near], np.ones(len(columns) - near.sum()))
            if portable.dot(weights, values[columns]) < 1 - 1e-4:
                highs.checked(
                    self.model.addRow(
                        1 - DEMAND_SLACK * (demand[target] % 1 > 0), np.inf, len(columns), columns, weights
                    )
                )
                added = True
        return added

    def _cut_off_sensors(self, awake: Floats) -> bool:
        """Where targets may be excused their cuts are weak. But no sensor need be awake without a way to the base."""
        added, candidates = False, np.flatnonzero((awake > _LEAST_AWAKE) & ~self.instance.problem.at_base)
        for sensor in candidates[np.argsort(-awake[candidates], kind="stable")][:_SENSORS_PER_ROUND]:
            separator, base_side = self._separators.narrowest(awake, mask_of(sensor, len(awake)).astype(float))
            if not (base_side[sensor] or separator[sensor]) and awake[separator].sum() < awake[sensor] - _LEAST_AWAKE:
                columns = (self.first_awake + np.append(sensor, np.flatnonzero(separator))).astype(np.int32)
                weights = np.append(-1.0, np.ones(len(columns) - 1))
                highs.checked(self.model.addRow(0.0, np.inf, len(columns), columns, weights))
                added = True
        return added

    @cached_property
    def _separators(self) -> Separators:
        return Separators(self.instance.problem.links, self.instance.problem.usable)


def solve_exactly(instance: CoverInstance, prices: Prices, budget: Budget, best: Found | None = None) -> MilpResult:
    """Where some heading may beat the options, it finds their best cover and proves nothing."""
    outcome = _among_the_options(instance, prices, budget, best)
    return outcome if instance.problem.coverage.lists_every_way else outcome._replace(lower_bound=0.0)


def _among_the_options(instance: CoverInstance, prices: Prices, budget: Budget, best: Found | None) -> MilpResult:
    if instance.is_hopeless:
        return MilpResult(None, np.inf)
    if instance.flat.weight.sum() <= instance.spare:
        nothing: Ints = np.zeros(0, np.int64)
        return MilpResult(Found(nothing, nothing, 0.0), 0.0)
    while best is None or best.price > 0:
        model = CoverModel(instance, prices, np.inf if best is None else best.price)
        outcome = model.solve(budget, best)
        if outcome.best is None or outcome.best.price * _RESCALE_RATIO >= model.scaled_for:
            return outcome
        best = outcome.best
    return MilpResult(best, 0.0)
