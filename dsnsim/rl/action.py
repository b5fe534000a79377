"""An action is a price for each sensor, which local search turns into a legal cover."""

import warnings
from typing import Any

import numpy as np

from dsnsim.core import portable
from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.problem.instant import Cover, Problem
from dsnsim.solvers.search.cheapest import Prices
from dsnsim.solvers.search.local_search import LocalSearch, LocalSearchParams, relay_shares

_PRICE_RANGE = 20.0  # an action of 1 makes a sensor this many times dearer than 0 does, and -1 as many times cheaper


class _SearchAtPrices(LocalSearch):
    """Local search at an agent's prices."""

    def __init__(self, price: Floats) -> None:
        super().__init__(LocalSearchParams(energy_aware=False))
        self._price = price

    def prices(self, problem: Problem) -> Prices:
        """The agent's is that of a sensor's longest level. A shorter one is as much cheaper as it draws less."""
        levels = problem.coverage.levels
        longest_w = problem.active_w[levels.sensor]
        share = np.divide(levels.active_w, longest_w, out=np.ones(len(longest_w)), where=longest_w > 0)
        return Prices(self._price[levels.sensor] * share, self._price * relay_shares(problem))


def cover_for(action: Any, problem: Problem, rng: np.random.Generator) -> Cover:
    return _SearchAtPrices(portable.power(_PRICE_RANGE, _checked(action, len(problem.alive)))).solve(problem, rng)


def _checked(action: Any, size: int) -> Floats:
    way_out = f"Give an array of shape ({size},): a number from -1 to 1 for each sensor."
    try:
        values = np.asarray(action, float)
    except (TypeError, ValueError):
        raise InputError(f"The action, of type {type(action).__name__}, is no array of numbers. {way_out}") from None
    if values.shape != (size,):
        raise InputError(f"The action has the shape {values.shape}. {way_out}")
    if np.isnan(values).any():
        warnings.warn("The action has NaN, which counts as 0. Check whether the agent has diverged.", stacklevel=1)
    if (np.abs(values) > 1).any():
        warnings.warn("The action goes beyond -1 to 1, and is clipped. Scale it, as with np.tanh.", stacklevel=1)
    return np.nan_to_num(values).clip(-1, 1)
