"""The centralised greedy k-coverage algorithm of Malek, Sadik and Rahman (2016), Alibeiki's baseline."""

from typing import Literal

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.compiling import kernel
from dsnsim.core.heap import Heap, new_heap, pop, push
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.problem.flat import OFF, FlatProblem, add_supply, flatten, is_useful, no_choice, options_in
from dsnsim.problem.instant import Cover, Problem
from dsnsim.scenario.keys.values import Section
from dsnsim.solvers.interface import BuiltIn


class CgkcaParams(Section):
    """[solvers.cgkca]."""

    benefit: Literal["linear", "quadratic"] = "quadratic"


class Cgkca(BuiltIn):
    """Keeps switching on the direction of greatest benefit."""

    Params = CgkcaParams
    wakes_only_needed = True

    def solve(self, problem: Problem, rng: np.random.Generator) -> Cover:
        flat = flatten(problem)
        return Cover(options_in(by_benefit(flat, np.ones(len(problem.usable)), self.params.benefit == "quadratic")))


def by_benefit(flat: FlatProblem, price: Floats, quadratic: bool) -> Ints:
    """Keep switching on the option of most benefit for its sensor's price, until none has any."""
    choice, heap = no_choice(flat), new_heap(len(flat.option_sensor))
    _activate(flat, price, quadratic, choice, np.zeros(len(flat.demand)), heap)
    return choice


@kernel
def benefit(flat: FlatProblem, option: int, supply: Floats, quadratic: bool) -> float:
    total = 0.0
    for entry in range(flat.option_start[option], flat.option_start[option + 1]):
        target = flat.option_target[entry]
        short = flat.demand[target] - supply[target]
        if short > DEMAND_SLACK:
            left = max(short - flat.option_gain[entry], 0.0)
            total += flat.weight[target] * (short * short - left * left if quadratic else short - left)
    return total


@kernel
def _activate(flat: FlatProblem, price: Floats, quadratic: bool, choice: Ints, supply: Floats, heap: Heap) -> None:
    """Benefits only fall, so an option's is worked out again only when it reaches the top."""
    for option in range(len(flat.option_sensor)):
        if is_useful(flat, option):
            push(heap, option, -np.inf)
    while heap.size[0] > 0:
        option = pop(heap)
        sensor = flat.option_sensor[option]
        worth = benefit(flat, option, supply, quadratic) / price[sensor] if choice[sensor] == OFF else 0.0
        if worth <= 0:
            continue
        if heap.size[0] > 0 and -worth > heap.keys[0]:
            push(heap, option, -worth)
        else:
            choice[sensor] = option
            add_supply(flat, option, 1.0, supply)
