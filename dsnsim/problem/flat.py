"""A problem as flat arrays for kernels, with only what can still matter to a cover."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from dsnsim.core.arrays import Bools, Floats, Ints, filled, indices_of
from dsnsim.core.compiling import inlined, kernel
from dsnsim.coverage.metrics import DEMAND_SLACK, spare_of
from dsnsim.coverage.options import Offers
from dsnsim.problem.instant import Problem

OFF = -1  # in a choice, which gives each sensor its option


class FlatProblem(NamedTuple):
    """Sensors and options keep their numbers; targets are renumbered, leaving out those that need nothing.

    The options of sensors that cannot be used have no entries.
    """

    sensor_start: Ints
    option_sensor: Ints
    option_level: Ints
    option_start: Ints
    option_target: np.ndarray  # unsigned, which spares numba its check for negative indices
    option_gain: Floats
    target_start: Ints
    target_option: np.ndarray
    target_gain: Floats
    demand: Floats
    weight: Floats
    potential: Floats  # what each target would get if every usable sensor turned to it
    usable: Bools
    target: Ints  # each one's number in the problem


def flatten(problem: Problem, targets: Bools | None = None, maximal_only: bool = False) -> FlatProblem:
    """Touches only the rows of targets with a demand. The last result is kept until a sensor dies."""
    coverage = problem.coverage
    demand = problem.demand if targets is None else problem.demand * targets
    slot, key = ("flat", problem.is_repair, targets is None, maximal_only), (problem.usable.tobytes(), demand.tobytes())
    kept = coverage.memo.get(slot)
    if kept is None or kept[0] != key:
        allowed = problem.usable[coverage.option_sensor]
        if maximal_only:
            allowed &= coverage.option_maximal
        kept = coverage.memo[slot] = key, _restrict(problem, demand, allowed)
    return kept[1]


def _restrict(problem: Problem, demand: Floats, allowed: Bools) -> FlatProblem:
    coverage, offers, targets = problem.coverage, problem.coverage.offers_by_target, indices_of(demand > DEMAND_SLACK)
    most = len(offers.gain) if len(targets) == len(demand) else int(np.diff(offers.start)[targets].sum())
    flat = FlatProblem(
        sensor_start=coverage.sensor_start,
        option_sensor=coverage.option_sensor,
        option_level=coverage.option_level,
        option_start=np.zeros(len(allowed) + 1, np.int64),
        option_target=np.empty(most, np.uint32),
        option_gain=np.empty(most),
        target_start=np.zeros(len(targets) + 1, np.int64),
        target_option=np.empty(most, np.uint32),
        target_gain=np.empty(most),
        demand=demand[targets],
        weight=coverage.weight[targets],
        potential=np.zeros(len(targets)),
        usable=problem.usable.copy(),
        target=targets,
    )
    count = _fill(flat, offers, allowed)
    return flat._replace(
        option_target=flat.option_target[:count],
        option_gain=flat.option_gain[:count],
        target_option=flat.target_option[:count],
        target_gain=flat.target_gain[:count],
    )


@kernel
def _fill(flat: FlatProblem, by_target: Offers, allowed: Bools) -> int:
    """Copy the allowed entries of each target's row, then sort them by option. Returns their number."""
    count = 0
    for target in range(len(flat.target)):
        sensor, best_gain = OFF, 0.0  # a sensor's options come together
        for entry in range(by_target.start[flat.target[target]], by_target.start[flat.target[target] + 1]):
            option, gain = by_target.other[entry], by_target.gain[entry]
            if allowed[option]:
                flat.target_option[count], flat.target_gain[count] = option, gain
                flat.option_start[option] += 1
                count += 1
                if flat.option_sensor[option] != sensor:
                    flat.potential[target] += best_gain
                    sensor, best_gain = flat.option_sensor[option], 0.0
                best_gain = max(best_gain, gain)
        flat.potential[target] += best_gain
        flat.target_start[target + 1] = count
    for option in range(len(allowed)):
        flat.option_start[option + 1] += flat.option_start[option]
    # Each option's start is now its end. Filling backwards brings it to the start.
    target = len(flat.target) - 1
    for entry in range(count - 1, -1, -1):
        while entry < flat.target_start[target]:
            target -= 1
        flat.option_start[flat.target_option[entry]] -= 1
        place = flat.option_start[flat.target_option[entry]]
        flat.option_target[place], flat.option_gain[place] = target, flat.target_gain[entry]
    return count


def gains_by_target(flat: FlatProblem) -> Any:
    """Targets × options, with no gain above its target's demand."""
    gains = np.minimum(flat.target_gain, np.repeat(flat.demand, np.diff(flat.target_start)))
    shape = len(flat.demand), len(flat.option_sensor)
    return csr_array((gains, flat.target_option.astype(np.int64), flat.target_start), shape)


def hopeless_weight(flat: FlatProblem) -> float:
    """The weight of the targets that no cover can satisfy."""
    return float(flat.weight[flat.potential < flat.demand - DEMAND_SLACK].sum())


def spare_weight(problem: Problem) -> float:
    return spare_of(problem.weight, problem.required_share)


def no_choice(flat: FlatProblem) -> Ints:
    return filled(len(flat.usable), OFF)


def choice_of(flat: FlatProblem, options: Ints) -> Ints:
    """The given options, without those that have nothing left to give."""
    choice = no_choice(flat)
    options = options[flat.option_start[options + 1] > flat.option_start[options]]
    choice[flat.option_sensor[options]] = options
    return choice


def options_in(choice: Ints) -> Ints:
    return choice[choice != OFF]


@inlined
def is_useful(flat: FlatProblem, option: int) -> bool:
    return flat.option_start[option + 1] > flat.option_start[option]


@inlined
def add_supply(flat: FlatProblem, option: int, sign: float, supply: Floats) -> None:
    for entry in range(flat.option_start[option], flat.option_start[option + 1]):
        supply[flat.option_target[entry]] += sign * flat.option_gain[entry]


@kernel
def measure_supply(flat: FlatProblem, choice: Ints, supply: Floats) -> int:
    """Fill in what each target gets. Returns the number of active sensors."""
    for target in range(len(supply)):
        supply[target] = 0.0
    active = 0
    for option in choice:
        if option != OFF:
            add_supply(flat, option, 1.0, supply)
            active += 1
    return active


@inlined
def is_needed(flat: FlatProblem, option: int, supply: Floats) -> bool:
    """Whether some target would be short without this active option."""
    for entry in range(flat.option_start[option], flat.option_start[option + 1]):
        target = flat.option_target[entry]
        if supply[target] - flat.option_gain[entry] < flat.demand[target] - DEMAND_SLACK:
            return True
    return False


@kernel
def balance(demand: Floats, weight: Floats, supply: Floats) -> tuple[bool, float]:
    """Whether every demand is met, and the QBI."""
    satisfied = True
    total = squares = wanted = wanted_squares = 0.0
    for target in range(len(demand)):
        got = min(supply[target], demand[target])
        satisfied &= got >= demand[target] - DEMAND_SLACK
        total += weight[target] * got
        squares += weight[target] * got * got
        wanted += weight[target] * demand[target]
        wanted_squares += weight[target] * demand[target] * demand[target]
    if satisfied or squares <= 0:
        return satisfied, 1.0 if satisfied else 0.0
    return False, (total / wanted) ** 3 * wanted_squares / squares


SATISFIED = 1000.0  # above any QBI


@inlined
def rank_score(satisfied: bool, index: float, active: int) -> float:
    """One number that orders covers: all demands met, then the balancing index, then fewer sensors."""
    return 2 * SATISFIED - active * 1e-6 if satisfied else index - active * 1e-13
