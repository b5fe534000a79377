"""What every relaxation gives, and the sums that they share.

Every living sensor draws at least a floor power. A relaxation counts only the draw above it, which gives a
*net* time; `with_sleep` then turns that into real time.
"""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.problem.instant import Problem

ROUNDING = 1 + 1e-9


class Certificate(NamedTuple):
    """A bound, and the weight that its proof puts on each sensor and each of the problem's targets."""

    net_s: float
    sensor_weight: Floats
    target_weight: Floats


class NetPower(NamedTuple):
    floor: float
    active: float
    relay: float


def net_power(problem: Problem) -> NetPower:
    power = problem.power
    floor = min(power.active, power.idle, power.sleep)
    return NetPower(floor, power.active - floor, power.idle - floor)


def with_sleep(problem: Problem, net_s: float, always_draws: bool) -> float:
    """`always_draws` is false where a sensor can be out of action, drawing nothing, and come back."""
    net, usable = net_power(problem), problem.usable
    if not usable.any():
        return net_s
    floor = net.floor + problem.self_discharge_w[usable]
    ceiling = net_s
    if problem.radio is None and net.active > 0:  # the floor is paid at least while a sensor is in use
        ceiling *= net.active / (net.active + floor.min())
    if always_draws and floor.min() > 0:
        asleep_s = float((problem.charge_j[usable] / floor).max())
        ceiling = min(ceiling, -asleep_s * np.expm1(-net_s / asleep_s)) if asleep_s else 0.0
    return float(ceiling * ROUNDING)


def longest_times(group: Ints, amount: Floats, lasts_s: Floats, need: Floats) -> Floats:
    """For each group, the largest T with sum(amount · min(lasts_s, T)) >= need · T.

    Newton's method from above: each step is a valid bound, and few are needed.
    """
    longest = np.bincount(group, amount * lasts_s, len(need)) / need
    for _ in range(50):
        outlasts = lasts_s >= longest[group]
        rest = need - np.bincount(group, amount * outlasts, len(need))
        spent = np.bincount(group, amount * lasts_s * ~outlasts, len(need))
        shorter = np.minimum(longest, np.divide(spent, rest, out=longest.copy(), where=rest > 0))
        if (shorter >= longest).all():
            break
        longest = shorter
    return longest


def longest_time(amount: Floats, lasts_s: Floats, need: float) -> float:
    return float(longest_times(np.zeros(len(amount), np.int64), amount, lasts_s, np.array([need / ROUNDING]))[0])
