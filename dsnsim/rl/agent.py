"""An agent as an ordinary solver."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dsnsim.core.errors import InputError
from dsnsim.problem.instant import Cover, Problem
from dsnsim.rl.action import cover_for
from dsnsim.rl.observation import Observation, observe
from dsnsim.solvers.interface import Solver


class Agent:
    """Results carry this class's name as their solver's."""

    def __init__(self, act: Callable[[Observation], Any]) -> None:
        self._act = act

    def solve(self, problem: Problem, rng: np.random.Generator) -> Cover:
        return cover_for(self._act(observe(problem)), problem, rng)


def as_solver(act: Callable[[Observation], Any]) -> Solver:
    """A solver for `simulate`, `solve` and `compare`, from a function of the observation that returns the action."""
    if not callable(act):
        raise InputError(
            f"as_solver needs a function from an observation to an action, not a {type(act).__name__}. "
            "Wrap the model, as in as_solver(lambda observation: model.predict(observation)[0])."
        )
    return Agent(act)
