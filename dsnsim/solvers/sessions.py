"""Random minimal covers: Wang, Niu and Shen's feasible sessions (algorithm 2), and the `random` solver."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.compiled import kernel, signed
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.solvers.base import BuiltIn
from dsnsim.solvers.chance import Rng, below, shuffle
from dsnsim.solvers.genetic import copy_row
from dsnsim.solvers.instance import (
    OFF,
    Instance,
    add_supply,
    balance,
    instance_of,
    is_needed,
    is_useful,
    measure_supply,
    no_choice,
    options_in,
)
from dsnsim.solvers.problem import Cover, Problem

_DRAWS = 20
_TURNING_PASSES = 20


class Scratch(NamedTuple):
    supply: Floats
    sensors: Ints  # all of them, in the order of the last shuffle
    trial: Ints


def new_scratch(instance: Instance) -> Scratch:
    return Scratch(np.zeros(len(instance.demand)), np.arange(len(instance.usable)), no_choice(instance))


class RandomCover(BuiltIn):
    def solve(self, problem: Problem, rng: Rng) -> Cover:
        instance = instance_of(problem)
        choice = no_choice(instance)
        random_session(instance, rng, choice, new_scratch(instance))
        return Cover(options_in(choice))


@kernel
def random_option(instance: Instance, rng: Rng, sensor: int) -> int:
    """One of the sensor's options that see something, or OFF if it has none."""
    first, stop = instance.sensor_start[sensor], instance.sensor_start[sensor + 1]
    if instance.option_start[first] == instance.option_start[stop]:
        return OFF
    while True:
        option = first + below(rng, stop - first)
        if is_useful(instance, option):
            return option


@kernel
def thin(instance: Instance, rng: Rng, choice: Ints, scratch: Scratch) -> None:
    """Switch off, in random order, every sensor that no target needs."""
    shuffle(rng, scratch.sensors)
    for sensor in scratch.sensors:
        if choice[sensor] != OFF and not is_needed(instance, choice[sensor], scratch.supply):
            add_supply(instance, choice[sensor], -1.0, scratch.supply)
            choice[sensor] = OFF


@kernel
def _turn_to_short_targets(instance: Instance, rng: Rng, choice: Ints, supply: Floats, blindly: bool) -> None:
    """Turn sensors that nothing needs, or `blindly` one of any, to each short target."""
    for target in range(len(supply)):
        first, size = (instance.target_start[target], instance.target_start[target + 1] - instance.target_start[target])
        if supply[target] >= instance.demand[target] - DEMAND_SLACK or size == 0:
            continue
        offset = below(rng, size)
        for step in range(size):
            option = signed(instance.target_option[first + (offset + step) % size])
            sensor = instance.option_sensor[option]
            if (blindly and step == size - 1) or not is_needed(instance, choice[sensor], supply):
                add_supply(instance, choice[sensor], -1.0, supply)
                add_supply(instance, option, 1.0, supply)
                choice[sensor] = option
                if supply[target] >= instance.demand[target] - DEMAND_SLACK:
                    break


@kernel
def random_session(instance: Instance, rng: Rng, choice: Ints, scratch: Scratch) -> bool:
    """A random direction for every sensor, thinned. Returns whether it meets every demand.

    On a tight field such a draw is almost never feasible, so after a few the last is mended by
    turning sensors at random. Failing that, the best-balanced one seen is kept.
    """
    trial, supply, best_index, satisfied = scratch.trial, scratch.supply, -1.0, False
    for attempt in range(_DRAWS + _TURNING_PASSES):
        if attempt < _DRAWS:
            for sensor in range(len(trial)):
                trial[sensor] = random_option(instance, rng, sensor)
            measure_supply(instance, trial, supply)
        else:
            _turn_to_short_targets(instance, rng, trial, supply, attempt % 3 == 1)
        satisfied, index = balance(instance.demand, instance.weight, supply)
        if satisfied or index > best_index:
            best_index = index
            copy_row(trial, choice)
        if satisfied:
            break
    measure_supply(instance, choice, supply)
    thin(instance, rng, choice, scratch)
    return satisfied
