"""Simulated annealing on QBI, for when no cover meets every demand."""

import math

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.compiling import inlined, kernel
from dsnsim.problem.flat import OFF, FlatProblem, flatten, measure_supply, options_in
from dsnsim.problem.instant import Problem
from dsnsim.solvers.draws import Rng, below
from dsnsim.solvers.papers.cgkca import by_benefit
from dsnsim.solvers.papers.genetic import copy_row
from dsnsim.solvers.papers.sessions import PruningSpace, new_scratch, thin
from dsnsim.solvers.search import weighting
from dsnsim.solvers.search.weighting import Effort

_MOVES_PER_OPTION = 4000
_THRIFT_PASSES = 6
_COOLING = 30.0
_WAKING_PENALTY = 0.15  # what waking a sensor costs a move, as a share of the starting heat


def best_balanced(problem: Problem, price: Floats, effort: Effort, rng: Rng) -> Ints:
    """The options of the highest QBI found, and of the least price that gives each target as much."""
    flat = flatten(problem)
    useful = np.flatnonzero(np.diff(flat.option_start))
    best = by_benefit(flat, np.ones(len(flat.usable)), quadratic=True)
    if not len(useful):
        return options_in(best)
    scratch = new_scratch(flat)

    def merit(choice: Ints) -> tuple[bool, bool, float, int]:
        return problem.merit(options_in(choice))

    size = len(flat.option_target) / len(useful)
    moves = int(min(effort.work / (4 * size), _MOVES_PER_OPTION * len(useful), effort.patience * 1000))
    # Half of what one move typically does to the total coverage.
    heat = 0.5 * flat.option_gain.mean() * flat.weight.mean() * math.sqrt(size)
    _anneal(flat, rng, useful, moves, heat, best.copy(), best, scratch.supply)
    for _ in range(_THRIFT_PASSES):
        _thin(flat, rng, best, scratch)
        reached = flat._replace(demand=np.minimum(scratch.supply, flat.demand))
        cheaper = weighting.search(
            reached, price, best, 0.0, effort._replace(work=effort.work / 2 / _THRIFT_PASSES), rng
        )
        if cheaper is None or merit(cheaper)[:-1] >= merit(best)[:-1]:
            return options_in(best if cheaper is None else cheaper)
        # More coverage of an easy target can lower QBI. A cold search sheds it and wakes few sensors.
        _anneal(flat, rng, useful, moves // 4, heat / 5, cheaper.copy(), cheaper, np.zeros(len(flat.demand)))
        _thin(flat, rng, cheaper, scratch)
        best = max(best, cheaper, key=merit)
    return options_in(best)


def _thin(flat: FlatProblem, rng: Rng, choice: Ints, scratch: PruningSpace) -> None:
    measure_supply(flat, choice, scratch.supply)
    thin(flat, rng, choice, scratch)


@inlined
def _shift(flat: FlatProblem, option: int, sign: float, supply: Floats) -> tuple[float, float]:
    """Switch an option on or off. Returns the changes in the sums of capped coverage and of its square."""
    total = squares = 0.0
    if option != OFF:
        for entry in range(flat.option_start[option], flat.option_start[option + 1]):
            target = flat.option_target[entry]
            old = min(supply[target], flat.demand[target])
            supply[target] += sign * flat.option_gain[entry]
            new = min(supply[target], flat.demand[target])
            total += flat.weight[target] * (new - old)
            squares += flat.weight[target] * (new * new - old * old)
    return total, squares


@inlined
def _replace(flat: FlatProblem, old: int, new: int, supply: Floats) -> tuple[float, float]:
    lost, gained = _shift(flat, old, -1.0, supply), _shift(flat, new, 1.0, supply)
    return lost[0] + gained[0], lost[1] + gained[1]


@kernel
def _anneal(
    flat: FlatProblem, rng: Rng, useful: Ints, moves: int, heat: float, choice: Ints, best: Ints, supply: Floats
) -> None:
    total = squares = 0.0
    active = fewest = 0  # counted from the start's
    for option in choice:
        change = _shift(flat, option, 1.0, supply)
        total, squares = total + change[0], squares + change[1]
    index = best_index = total**3 / squares  # QBI, but for a constant factor
    temperature, cooling = heat / total, _COOLING ** (-1 / max(moves, 1))
    for _ in range(moves):
        temperature *= cooling
        option = useful[below(rng, len(useful))]
        sensor = flat.option_sensor[option]
        old, new = choice[sensor], OFF if choice[sensor] == option else option
        change = _replace(flat, old, new, supply)
        tried = (total + change[0]) ** 3 / (squares + change[1]) if total + change[0] > 1e-6 else 0.0
        woken = (old == OFF) - (new == OFF)
        gain = tried / index - 1 - _WAKING_PENALTY * heat * woken / total
        if tried > 0 and (gain >= 0 or rng.random() < math.exp(gain / temperature)):
            choice[sensor], index, total, squares = new, tried, total + change[0], squares + change[1]
            active += woken
            if index > best_index * (1 + 1e-12) or (index > best_index * (1 - 1e-12) and active < fewest):
                best_index, fewest = index, active
                copy_row(choice, best)
        else:
            _replace(flat, new, old, supply)
