"""Gil and Han's critical-target greedy (Sensors 11(2), 2011, section 3.2), for any demand and utility."""

from typing import Literal, NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, Ints, any_of, filled
from dsnsim.core.compiling import inlined, kernel, signed
from dsnsim.core.heap import Heap, new_heap, pop, push
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.problem.flat import OFF, FlatProblem, flatten, no_choice, options_in
from dsnsim.problem.instant import Cover, Problem
from dsnsim.scenario.keys.values import Section, Share
from dsnsim.solvers.interface import BuiltIn

_BALANCING_LEVELS = 8


class GreedyParams(Section):
    """[solvers.greedy]."""

    alpha: Share = 0.5
    scaled: bool = False
    counts: Literal["uncovered", "all"] | None = None  # None is the first, so that studies stored without it resume


class GreedyState(NamedTuple):
    """The cover that is being built, and how each target stands."""

    choice: Ints
    supply: Floats
    discounted: Floats  # the supply that no longer counts towards a direction's contribution
    spare: Floats  # what a target could still get beyond its demand; the least is critical
    taken_by: Ints  # the last sensor whose loss was taken off each target's spare
    heap: Heap


class Greedy(BuiltIn):
    """Serves the most critical target first, with the direction that contributes most."""

    Params = GreedyParams
    wakes_only_needed = True
    _flat: FlatProblem | None = None  # the last one; what follows is kept with it

    def solve(self, problem: Problem, rng: np.random.Generator) -> Cover:
        if (flat := flatten(problem)) is not self._flat:
            self._flat, self._work, self._has_levels = flat, self._new_work(flat), any_of(flat.demand > 1)
        options = self._build(problem, flat, [flat.demand])
        if self._has_levels and problem.covered_share(options) < 1:
            # Serving one target in full before the next starves the last: try raising them together.
            levels = np.unique(np.ceil(np.linspace(1, flat.demand.max(), _BALANCING_LEVELS)))
            levelled = self._build(problem, flat, [np.minimum(flat.demand, level) for level in levels])
            options = max(options, levelled, key=problem.merit)
        return Cover(options)

    def _new_work(self, flat: FlatProblem) -> GreedyState:
        size = len(flat.demand)
        supply = np.zeros(size)
        discounted = np.zeros(size) if self.params.counts == "all" else supply
        return GreedyState(no_choice(flat), supply, discounted, np.empty(size), filled(size, OFF), new_heap(size))

    def _build(self, problem: Problem, flat: FlatProblem, demands: list[Floats]) -> Ints:
        params, work, battery = self.params, self._work, np.empty(len(problem.charge_j))
        _weigh_batteries(problem.charge_j, problem.largest_j, 1 - params.alpha, battery)
        _begin(flat.potential, flat.demand, work.choice, work.supply, work.spare, work.taken_by)
        for demand in demands:
            level = flat if demand is flat.demand else flat._replace(demand=demand)
            _serve_critical_targets(level, params.alpha, params.scaled, battery, work)
        return options_in(work.choice)


@kernel
def _weigh_batteries(charge_j: Floats, largest_j: float, weight: float, battery: Floats) -> None:
    for sensor in range(len(battery)):
        battery[sensor] = weight * charge_j[sensor] / largest_j


@kernel
def _begin(potential: Floats, demand: Floats, choice: Ints, supply: Floats, spare: Floats, taken_by: Ints) -> None:
    for sensor in range(len(choice)):
        choice[sensor] = OFF
    for target in range(len(demand)):
        supply[target], spare[target], taken_by[target] = 0.0, potential[target] - demand[target], OFF


@inlined
def fresh_gain(flat: FlatProblem, option: int, supply: Floats) -> float:
    """The unmet demand that an option would meet: under simple coverage, its uncovered targets."""
    gain = 0.0
    for entry in range(flat.option_start[option], flat.option_start[option + 1]):
        target = flat.option_target[entry]
        short = max(flat.demand[target] - supply[target], 0.0)
        gain += flat.weight[target] * min(flat.option_gain[entry], short)
    return gain


@kernel
def _best_option(flat: FlatProblem, target: int, alpha: float, battery: Floats, work: GreedyState) -> tuple[int, float]:
    """The free option of greatest contribution that sees the target, and the largest gain among them."""
    best, best_contribution, largest_gain = OFF, -1.0, 0.0
    for entry in range(flat.target_start[target], flat.target_start[target + 1]):
        option = signed(flat.target_option[entry])
        sensor = flat.option_sensor[option]
        if work.choice[sensor] == OFF:
            gain = fresh_gain(flat, option, work.discounted)
            largest_gain = max(largest_gain, gain)
            if alpha * gain + battery[sensor] > best_contribution:
                best, best_contribution = option, alpha * gain + battery[sensor]
    return best, largest_gain


@kernel
def _commit(flat: FlatProblem, option: int, work: GreedyState) -> None:
    """Switch an option on. The targets that only its sensor's other options see lose that sensor."""
    sensor = flat.option_sensor[option]
    work.choice[sensor] = option
    for entry in range(flat.option_start[option], flat.option_start[option + 1]):
        work.supply[flat.option_target[entry]] += flat.option_gain[entry]
        work.taken_by[flat.option_target[entry]] = sensor
    first, stop = flat.sensor_start[sensor], flat.sensor_start[sensor + 1]
    for entry in range(flat.option_start[first], flat.option_start[stop]):
        target = signed(flat.option_target[entry])
        if work.taken_by[target] != sensor:
            work.taken_by[target] = sensor
            work.spare[target] -= flat.option_gain[entry]
            if work.heap.place[target] >= 0:
                push(work.heap, target, work.spare[target])


@kernel
def _serve_critical_targets(flat: FlatProblem, alpha: float, scaled: bool, battery: Floats, work: GreedyState) -> None:
    for target in range(len(flat.demand)):
        push(work.heap, target, work.spare[target])
    while work.heap.size[0] > 0:
        target = pop(work.heap)
        if work.supply[target] >= flat.demand[target] - DEMAND_SLACK:
            continue
        option, largest_gain = _best_option(flat, target, alpha, battery, work)
        if option != OFF:
            if scaled:
                option, _ = _best_option(flat, target, alpha / largest_gain, battery, work)
            _commit(flat, option, work)
            push(work.heap, target, work.spare[target])
