"""A way for every sensor to face that meets the requirement, with as much to spare as can be found."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Bools, Floats, Ints, mask_of
from dsnsim.coverage.metrics import holds, is_met, met_share
from dsnsim.problem.flat import gains_by_target
from dsnsim.problem.instant import Problem
from dsnsim.solvers.draws import Rng
from dsnsim.solvers.planning.existence import LARGEST_MILP_ENTRIES
from dsnsim.solvers.planning.milp import Budget, solve_exactly
from dsnsim.solvers.search.cheapest import Prices, cheapest_cover, the_requirement
from dsnsim.solvers.search.local_search import round_effort

_SWEEPS = 3
_NODES = 2000
_MOST_SURPLUS = 500.0  # a power of two that a float still holds


class Undecided(Exception):
    """Neither a cover nor a proof that there is none was found."""


def suffices(problem: Problem, supply: Floats) -> bool:
    return holds(met_share(is_met(supply, problem.demand), problem.weight), problem.required_share)


class Facings:
    """For one demand. A *facing* is an option for each usable sensor that sees anything.

    Every usable sensor can be reached through the others, so relays need no thought.
    """

    def __init__(self, problem: Problem, rng: Rng, deadline: float) -> None:
        self.problem, self.instance = problem, the_requirement(problem)
        self._rng, self._deadline = rng, deadline
        self.gains: Any = gains_by_target(self.instance.flat).T.tocsr()  # options × the instance's targets
        useful = np.flatnonzero(np.diff(self.gains.indptr))
        starts = np.flatnonzero(np.diff(problem.option_sensor[useful], prepend=-1))
        self._choices = np.split(useful, starts[1:]) if len(useful) else []
        self.known: list[Ints] = []

    def serves(self, facing: Ints, usable: Bools) -> bool:
        flat, on = self.instance.flat, np.zeros(self.gains.shape[0])
        on[facing[usable[flat.option_sensor[facing]]]] = 1.0
        return bool(flat.weight[~is_met(on @ self.gains, flat.demand)].sum() <= self.instance.spare)

    def for_survivors(self, usable: Bools) -> Ints | None:
        """A facing with which these sensors are a cover, or None if it is proved that there is none."""
        if not suffices(self.problem, self.problem.coverage.potential(usable)):
            return None
        if (facing := next((each for each in self.known if self.serves(each, usable)), None)) is not None:
            return facing
        facing = self._balanced(NO_INDICES)
        if not self.serves(facing, usable):
            if (cover := self._some_cover(usable)) is None:
                return None
            facing = self._balanced(cover)
        self.known.append(facing)
        return facing

    def disjoint_covers(self, most: int) -> int:
        """How many covers are found that share no sensor and no relay. Each takes a failure of its own."""
        problem, ones = self.problem, np.ones(len(self.problem.usable))
        for count in range(most):
            instance, prices = the_requirement(problem), Prices.at_any_level(problem, ones, ones)
            if not (found := cheapest_cover(instance, prices, NO_INDICES, round_effort(instance), 1, self._rng)):
                return count
            awake = mask_of(np.append(problem.option_sensor[found.options], found.relays), len(ones))
            problem = replace(problem, usable=problem.links.reachable(problem.usable & ~awake))
        return most

    def _some_cover(self, usable: Bools) -> Ints | None:
        problem = replace(self.problem, usable=usable)
        instance = the_requirement(problem).without_relays()
        alike = Prices.at_any_level(problem, np.ones(len(usable)), np.ones(len(usable)))
        if found := cheapest_cover(instance, alike, NO_INDICES, round_effort(instance), 1, self._rng):
            return found.options
        if len(instance.flat.option_target) > LARGEST_MILP_ENTRIES:
            raise Undecided
        free = Prices(0 * alike.active, 0 * alike.relay)
        outcome = solve_exactly(instance, free, Budget(_NODES, deadline=self._deadline))
        if outcome.best is None and not math.isinf(outcome.lower_bound):
            raise Undecided
        return outcome.best and outcome.best.options

    def _balanced(self, fixed: Ints) -> Ints:
        """Each other sensor turns to the targets with least to spare: one more watcher halves a target's claim."""
        gains, demand, owner = self.gains, self.instance.flat.demand, self.problem.option_sensor
        taken = set(owner[fixed].tolist())
        free = [options for options in self._choices if owner[options[0]] not in taken]
        settled = np.array([*fixed, *(options[0] for options in free if len(options) == 1)], np.int64)
        turning = [options for options in free if len(options) > 1]
        supply, chosen = np.asarray(gains[settled].sum(axis=0), float), np.full(len(turning), -1)
        unit = gains.data.mean() if gains.nnz else 1.0

        def entries(option: int) -> tuple[Ints, Floats]:
            row = slice(gains.indptr[option], gains.indptr[option + 1])
            return gains.indices[row], gains.data[row]

        def claim(option: int) -> float:
            targets, gain = entries(option)
            surplus = ((supply[targets] - demand[targets]) / unit).clip(-_MOST_SURPLUS, _MOST_SURPLUS)
            return float(np.ldexp(gain, -np.rint(surplus).astype(np.int32)).sum())

        for _ in range(_SWEEPS):
            for place in self._rng.permutation(len(turning)):
                if chosen[place] >= 0:
                    targets, gain = entries(chosen[place])
                    supply[targets] -= gain
                chosen[place] = max(turning[place], key=claim)
                targets, gain = entries(chosen[place])
                supply[targets] += gain
        return np.sort(np.append(settled, chosen))
