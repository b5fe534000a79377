"""Random minimal covers: Wang, Niu and Shen's feasible sessions (algorithm 2), and the `random` solver."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.compiling import kernel, signed
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.problem.flat import (
    OFF,
    FlatProblem,
    add_supply,
    balance,
    flatten,
    is_needed,
    is_useful,
    measure_supply,
    no_choice,
    options_in,
)
from dsnsim.problem.history import UNKEPT, History, note
from dsnsim.problem.instant import Cover, Problem
from dsnsim.solvers.draws import Rng, below, shuffle
from dsnsim.solvers.interface import BuiltIn
from dsnsim.solvers.papers.genetic import copy_row

_DRAWS = 20
_TURNING_PASSES = 20


class PruningSpace(NamedTuple):
    """Workspace for making a session minimal."""

    supply: Floats
    sensors: Ints  # all of them, in the order of the last shuffle
    trial: Ints


def new_scratch(flat: FlatProblem) -> PruningSpace:
    return PruningSpace(np.zeros(len(flat.demand)), np.arange(len(flat.usable)), no_choice(flat))


class RandomCover(BuiltIn):
    """Picks a minimal cover at random."""

    def solve(self, problem: Problem, rng: Rng) -> Cover:
        flat = flatten(problem)
        choice = no_choice(flat)
        random_session(flat, rng, choice, new_scratch(flat), UNKEPT)
        return Cover(options_in(choice))


@kernel
def random_option(flat: FlatProblem, rng: Rng, sensor: int) -> int:
    """One of the sensor's options that see something, or OFF if it has none."""
    first, stop = flat.sensor_start[sensor], flat.sensor_start[sensor + 1]
    if flat.option_start[first] == flat.option_start[stop]:
        return OFF
    while True:
        option = first + below(rng, stop - first)
        if is_useful(flat, option):
            return option


@kernel
def thin(flat: FlatProblem, rng: Rng, choice: Ints, scratch: PruningSpace) -> None:
    """Switch off, in random order, every sensor that no target needs."""
    shuffle(rng, scratch.sensors)
    for sensor in scratch.sensors:
        if choice[sensor] != OFF and not is_needed(flat, choice[sensor], scratch.supply):
            add_supply(flat, choice[sensor], -1.0, scratch.supply)
            choice[sensor] = OFF


@kernel
def _turn_to_short_targets(flat: FlatProblem, rng: Rng, choice: Ints, supply: Floats, blindly: bool) -> None:
    """Turn sensors that nothing needs, or `blindly` one of any, to each short target."""
    for target in range(len(supply)):
        first, size = (flat.target_start[target], flat.target_start[target + 1] - flat.target_start[target])
        if supply[target] >= flat.demand[target] - DEMAND_SLACK or size == 0:
            continue
        offset = below(rng, size)
        for step in range(size):
            option = signed(flat.target_option[first + (offset + step) % size])
            sensor = flat.option_sensor[option]
            if (blindly and step == size - 1) or not is_needed(flat, choice[sensor], supply):
                add_supply(flat, choice[sensor], -1.0, supply)
                add_supply(flat, option, 1.0, supply)
                choice[sensor] = option
                if supply[target] >= flat.demand[target] - DEMAND_SLACK:
                    break


@kernel
def random_session(flat: FlatProblem, rng: Rng, choice: Ints, scratch: PruningSpace, history: History) -> bool:
    """A random direction for every sensor, thinned. Returns whether it meets every demand.

    On a tight field such a draw is almost never feasible, so after a few the last is mended by
    turning sensors at random. Failing that, the best-balanced one seen is kept.
    """
    trial, supply, best_index, satisfied = scratch.trial, scratch.supply, -1.0, False
    active = 0
    for attempt in range(_DRAWS + _TURNING_PASSES):
        if attempt < _DRAWS:
            for sensor in range(len(trial)):
                trial[sensor] = random_option(flat, rng, sensor)
            active = measure_supply(flat, trial, supply)
        else:
            _turn_to_short_targets(flat, rng, trial, supply, attempt % 3 == 1)
        satisfied, index = balance(flat.demand, flat.weight, supply)
        note(history, supply, satisfied, active)
        if satisfied or index > best_index:
            best_index = index
            copy_row(trial, choice)
        if satisfied:
            break
    measure_supply(flat, choice, supply)
    thin(flat, rng, choice, scratch)
    return satisfied
