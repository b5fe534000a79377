"""Gil and Han's critical-target greedy (Sensors 11(2), 2011, section 3.2), for any demand and utility."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.compiled import inlined, kernel, signed
from dsnsim.core.heap import Heap, new_heap, pop, push
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.scenario.values import Section, Share
from dsnsim.solvers.base import BuiltIn
from dsnsim.solvers.instance import OFF, Instance, instance_of, no_choice, options_in
from dsnsim.solvers.problem import Cover, Problem

_BALANCING_LEVELS = 8


class GreedyParams(Section):
    alpha: Share = 0.5
    scaled: bool = False


class Work(NamedTuple):
    choice: Ints
    supply: Floats
    spare: Floats  # what a target could still get beyond its demand; the least is critical
    taken_by: Ints  # the last sensor whose loss was taken off each target's spare
    heap: Heap


class Greedy(BuiltIn):
    Params = GreedyParams
    wakes_only_needed = True

    def solve(self, problem: Problem, rng: np.random.Generator) -> Cover:
        instance = instance_of(problem)
        options = self._build(problem, instance, [instance.demand])
        if problem.covered_share(options) < 1 and instance.demand.max() > 1:
            # Serving one target in full before the next starves the last: try raising them together.
            levels = np.unique(np.ceil(np.linspace(1, instance.demand.max(), _BALANCING_LEVELS)))
            levelled = self._build(problem, instance, [np.minimum(instance.demand, level) for level in levels])
            options = max(options, levelled, key=problem.merit)
        return Cover(options)

    def _build(self, problem: Problem, instance: Instance, demands: list[Floats]) -> Ints:
        size = len(instance.demand)
        work = Work(
            no_choice(instance),
            np.zeros(size),
            instance.potential - instance.demand,
            np.full(size, OFF),
            new_heap(size),
        )
        battery = (1 - self.params.alpha) * problem.charge_j / (problem.capacity_j.max() or 1.0)
        for demand in demands:
            _serve_critical_targets(
                instance._replace(demand=demand), self.params.alpha, self.params.scaled, battery, work
            )
        return options_in(work.choice)


@inlined
def fresh_gain(instance: Instance, option: int, supply: Floats) -> float:
    """The unmet demand that an option would meet: under simple coverage, its uncovered targets."""
    gain = 0.0
    for entry in range(instance.option_start[option], instance.option_start[option + 1]):
        target = instance.option_target[entry]
        short = max(instance.demand[target] - supply[target], 0.0)
        gain += instance.weight[target] * min(instance.option_gain[entry], short)
    return gain


@kernel
def _best_option(instance: Instance, target: int, alpha: float, battery: Floats, work: Work) -> tuple[int, float]:
    """The free option of greatest contribution that sees the target, and the largest gain among them."""
    best, best_contribution, largest_gain = OFF, -1.0, 0.0
    for entry in range(instance.target_start[target], instance.target_start[target + 1]):
        option = signed(instance.target_option[entry])
        sensor = instance.option_sensor[option]
        if work.choice[sensor] == OFF:
            gain = fresh_gain(instance, option, work.supply)
            largest_gain = max(largest_gain, gain)
            if alpha * gain + battery[sensor] > best_contribution:
                best, best_contribution = option, alpha * gain + battery[sensor]
    return best, largest_gain


@kernel
def _commit(instance: Instance, option: int, work: Work) -> None:
    """Switch an option on. The targets that only its sensor's other options see lose that sensor."""
    sensor = instance.option_sensor[option]
    work.choice[sensor] = option
    for entry in range(instance.option_start[option], instance.option_start[option + 1]):
        work.supply[instance.option_target[entry]] += instance.option_gain[entry]
        work.taken_by[instance.option_target[entry]] = sensor
    first, stop = instance.sensor_start[sensor], instance.sensor_start[sensor + 1]
    for entry in range(instance.option_start[first], instance.option_start[stop]):
        target = signed(instance.option_target[entry])
        if work.taken_by[target] != sensor:
            work.taken_by[target] = sensor
            work.spare[target] -= instance.option_gain[entry]
            if work.heap.place[target] >= 0:
                push(work.heap, target, work.spare[target])


@kernel
def _serve_critical_targets(instance: Instance, alpha: float, scaled: bool, battery: Floats, work: Work) -> None:
    for target in range(len(instance.demand)):
        push(work.heap, target, work.spare[target])
    while work.heap.size[0] > 0:
        target = pop(work.heap)
        if work.supply[target] >= instance.demand[target] - DEMAND_SLACK:
            continue
        option, largest_gain = _best_option(instance, target, alpha, battery, work)
        if option != OFF:
            if scaled:
                option, _ = _best_option(instance, target, alpha / largest_gain, battery, work)
            _commit(instance, option, work)
            push(work.heap, target, work.spare[target])
