"""Failures that cannot be foreseen: a bound on the mean covered time.

Count a second of use at t as 1 / S(t) seconds, where S is a sensor's chance of lasting until t. On average no battery
then gives more than it holds, whatever a policy has seen. So the counted seconds obey every bound on net time.
"""

import numpy as np

from dsnsim.bounds.certificate import ROUNDING, Pace, net_power, share_spent_in_time, with_sleep
from dsnsim.core import portable
from dsnsim.core.arrays import Floats
from dsnsim.problem.instant import Problem
from dsnsim.problem.setup import Setup

_CELLS = 8192  # of the integral, whose error is upwards and at most one cell
_PASSES = 3  # each spreads the cells over the last result, which may be far below the first
_LEAST_CHANCE = 1e-100  # keeps 1 / S finite; a higher chance only loosens the bound


def mean_bound_s(
    setup: Setup, problem: Problem, net_s: float, always_draws: bool, pace: Pace, ceiling_s: float
) -> float:
    """`net_s` bounds the problem's net time. The result is `ceiling_s` where failures prove nothing more."""
    batteries = problem.batteries
    if not setup.wear.is_mortal or setup.settings.maintenance or not batteries.any():
        return ceiling_s
    if not 0 < max(net_s, ceiling_s) < np.inf:
        return ceiling_s
    stock_s = min(with_sleep(problem, net_s, always_draws=False), net_s * _share_before_wear(setup, problem))
    mean_s = _time_to_spend(setup, stock_s, np.inf, pace, ceiling_s)
    floor_w = (net_power(problem).floor + problem.self_discharge_w)[batteries]
    if always_draws and floor_w.min() > 0:
        asleep_s = float((problem.charge_j[batteries] / floor_w).max())
        mean_s = _time_to_spend(setup, net_s * share_spent_in_time(problem, asleep_s), asleep_s, pace, mean_s)
    return mean_s


def _survival(setup: Setup, time_s: Floats) -> Floats:
    """Of a sensor that is always in its safest state."""
    return setup.wear.best_survival(time_s)


def _share_before_wear(setup: Setup, problem: Problem) -> float:
    """The most of its battery that any sensor can expect to spend on sensing, given the extra hazard of that."""
    rate = sum(max(factor - 1, 0) / scale_s for shape, scale_s, factor in setup.wear.hazards if shape == 1)
    net = net_power(problem)
    pays = problem.usable & (net.hungriest > 0)
    if (
        not rate or not pays.any() or problem.links.traffic or problem.links.needs_relays
    ):  # a relay spends without that hazard
        return 1.0
    whole_w = (net.hungriest + net.floor + problem.self_discharge_w)[pays]
    hazard = rate * problem.charge_j[pays] / whole_w
    return float((net.hungriest[pays] / whole_w * -portable.expm1(-hazard) / hazard).max())


def _time_to_spend(setup: Setup, stock_s: float, asleep_s: float, pace: Pace, most_s: float) -> float:
    """The T with ∫ dt / (S(t) · (1 − t / asleep_s)) = stock_s, over the earliest T seconds that can be demanded."""
    for _ in range(_PASSES):
        cell_s = most_s / _CELLS
        demanded_s = cell_s * np.arange(_CELLS)
        time_s = np.maximum(demanded_s, (demanded_s - pace.lead_s) / pace.share)
        worth = (_survival(setup, time_s) * (1 - time_s / asleep_s)).clip(min=_LEAST_CHANCE)  # its most in each cell
        spent_s = np.append(0.0, (cell_s / worth).cumsum())
        if spent_s[-1] <= stock_s:
            break
        last = np.searchsorted(spent_s, stock_s, side="right") - 1
        most_s = min(most_s, float((demanded_s[last] + (stock_s - spent_s[last]) * worth[last]) * ROUNDING))
    return most_s
