"""Prices on energy under failures: the mean of the LP's prices over futures that the planner imagines.

A failure strands the energy of the partners that a sensor leaves behind. So on average the covers of several scarce
sensors come out cheap, and are played first, while those that would outlive a failure are kept for later.
"""

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.problem.instant import Problem
from dsnsim.solvers.planning.column_generation import ColumnSearch

_MOMENTS = 6  # of the plan, at which a unit may fail: the draws' own noise is greater than this rounding
_FUTURES = 16  # at each solve; the running mean of the prices joins them to earlier ones
_MOST_BATTERIES = 20  # with more, so few futures say less than the rules of thumb do
_SEARCHED = 8  # of the futures: each gets a search for a cover that the LP lacks
_TIE_BREAK_SHARE = 0.05  # of the dearest price, so that such a cover wastes nothing that the future leaves free
_SPAN = 0.8  # of the plan: failures shorten it


def can_hedge(problem: Problem) -> bool:
    return bool(np.count_nonzero(problem.drain_per_w) <= _MOST_BATTERIES)


def hedged_prices(search: ColumnSearch) -> Floats:
    """In each future a unit gives only the share of its charge that falls before its failure."""
    problem, master, rng = search.problem, search.master, search.rng
    moments_s = (np.arange(_MOMENTS) + 0.5) / _MOMENTS * _SPAN * master.value_s
    survival = np.array([problem.survival(moment_s) for moment_s in moments_s])
    # Each unit's luck is spread evenly over the futures, so that few are needed.
    ranks = rng.permuted(np.tile(np.arange(_FUTURES), (len(problem.usable), 1)), axis=1).T
    shares = ((ranks[:, None, :] + rng.random()) / _FUTURES < survival).mean(axis=1)
    prices = master.prices_with(shares * problem.charge_j)
    for price in prices[:_SEARCHED]:
        column = search.pricing.cheapest(price + _TIE_BREAK_SHARE * price.max() * search.scarcity, None, 1.0)
        if column is not None and column.price(price) < 1:
            master.add(column)
    return (prices * shares).mean(axis=0)
