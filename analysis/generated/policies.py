"""Users' policies of the kinds that the built-in solvers are not."""

import numpy as np

from dsnsim import Cover, Problem


def _fullest(problem: Problem) -> list[int]:
    """Every usable sensor, turned to whatever is still short."""
    chosen: list[int] = []
    for sensor in np.flatnonzero(problem.usable):
        gain = problem.utility @ (problem.supply(chosen) < problem.demand - 1e-9)
        best = max(problem.options_of(sensor), key=lambda option: gain[option])
        chosen += [best] if gain[best] > 0 else []
    return chosen


class Shifts:
    """Works for two solves and rests for one, holding each answer for a round and a half."""

    def __init__(self) -> None:
        self._solves = 0

    def solve(self, problem: Problem, rng: np.random.Generator) -> Cover:
        self._solves += 1
        return Cover(_fullest(problem) if self._solves % 3 else [], hold_s=1.5 * problem.round_s)


class Careless:
    """Now and then forgets a sensor, or the relays."""

    def solve(self, problem: Problem, rng: np.random.Generator) -> Cover:
        options = [option for option in _fullest(problem) if rng.random() < 0.85]
        return Cover(options, relays=[] if rng.random() < 0.2 else None)


OWN_POLICIES = {policy.__name__: policy for policy in (Shifts, Careless)}
