"""The centralised greedy k-coverage algorithm of Malek, Sadik and Rahman (2016), Alibeiki's baseline."""

from typing import Literal

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.compiled import kernel
from dsnsim.core.heap import Heap, new_heap, pop, push
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.scenario.values import Section
from dsnsim.solvers.base import BuiltIn
from dsnsim.solvers.instance import OFF, Instance, add_supply, instance_of, is_useful, no_choice, options_in
from dsnsim.solvers.problem import Cover, Problem


class CgkcaParams(Section):
    benefit: Literal["linear", "quadratic"] = "quadratic"


class Cgkca(BuiltIn):
    Params = CgkcaParams
    wakes_only_needed = True

    def solve(self, problem: Problem, rng: np.random.Generator) -> Cover:
        instance = instance_of(problem)
        return Cover(options_in(by_benefit(instance, np.ones(len(problem.usable)), self.params.benefit == "quadratic")))


def by_benefit(instance: Instance, price: Floats, quadratic: bool) -> Ints:
    """Keep switching on the option of most benefit for its sensor's price, until none has any."""
    choice, heap = no_choice(instance), new_heap(len(instance.option_sensor))
    _activate(instance, price, quadratic, choice, np.zeros(len(instance.demand)), heap)
    return choice


@kernel
def benefit(instance: Instance, option: int, supply: Floats, quadratic: bool) -> float:
    total = 0.0
    for entry in range(instance.option_start[option], instance.option_start[option + 1]):
        target = instance.option_target[entry]
        short = instance.demand[target] - supply[target]
        if short > DEMAND_SLACK:
            left = max(short - instance.option_gain[entry], 0.0)
            total += instance.weight[target] * (short * short - left * left if quadratic else short - left)
    return total


@kernel
def _activate(instance: Instance, price: Floats, quadratic: bool, choice: Ints, supply: Floats, heap: Heap) -> None:
    """Benefits only fall, so an option's is worked out again only when it reaches the top."""
    for option in range(len(instance.option_sensor)):
        if is_useful(instance, option):
            push(heap, option, -np.inf)
    while heap.size[0] > 0:
        option = pop(heap)
        sensor = instance.option_sensor[option]
        worth = benefit(instance, option, supply, quadratic) / price[sensor] if choice[sensor] == OFF else 0.0
        if worth <= 0:
            continue
        if heap.size[0] > 0 and -worth > heap.keys[0]:
            push(heap, option, -worth)
        else:
            choice[sensor] = option
            add_supply(instance, option, 1.0, supply)
