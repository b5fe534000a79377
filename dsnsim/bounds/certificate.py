"""What every relaxation gives, and the sums that they share.

Every living sensor draws at least a floor power. A relaxation counts only the draw above it, which gives a
*net* time; `with_sleep` then turns that into real time. A mains unit draws nothing that counts.
"""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.models.traits import Trait
from dsnsim.problem.instant import Problem

ROUNDING = 1 + 1e-9


class Certificate(NamedTuple):
    """A bound, and the weight that its proof puts on each sensor and each of the problem's targets.

    `sensor_weight` is each battery's worth, at any scale; the planner divides it by the charge to get prices.
    """

    net_s: float
    sensor_weight: Floats
    target_weight: Floats
    counts_relaying: bool = False  # it charges sensors for forwarding data, though they may be watchers too


class NetPower(NamedTuple):
    """Of each sensor's battery."""

    floor: Floats
    active: Floats  # at its thriftiest level
    relay: Floats  # idle, and forwarding
    idle: Floats
    by_level: Floats  # active
    hungriest: Floats  # of its levels


Bound = TypeVar("Bound", bound=Callable[..., list[Certificate]])


class Pace(NamedTuple):
    """In any stretch of t seconds, at most share · t + lead_s are demanded."""

    share: float = 1.0
    lead_s: float = 0.0


def allows_for(traits: frozenset[Trait]) -> Callable[[Bound], Bound]:
    """Mark a bound, whose first argument is the problem. In a world with any other trait it proves nothing."""

    def guarded(bound: Bound) -> Bound:
        @wraps(bound)
        def within_its_traits(problem: Problem, *arguments: Any) -> list[Certificate]:
            return bound(problem, *arguments) if problem.traits <= traits else []

        return cast(Bound, within_its_traits)

    return guarded


def no_bound(problem: Problem) -> Certificate:
    return Certificate(np.inf, np.zeros(len(problem.usable)), np.zeros(len(problem.demand)))


def net_power(problem: Problem) -> NetPower:
    coverage, levels, owner = problem.coverage, problem.coverage.levels, problem.coverage.levels.sensor
    active = np.where(coverage.only_relays[owner], problem.idle_w[owner], levels.active_w) * problem.drain_per_w[owner]
    draws_w = problem.idle_w, problem.sleep_w, problem.relay_w - problem.idle_w
    idle, sleep, relaying = (draw_w * problem.drain_per_w for draw_w in draws_w)
    floor = np.minimum(np.minimum(levels.least(active), idle), sleep)
    # One that sees nothing is of use only while it forwards, in whichever state.
    active = active + (relaying * coverage.sees_nothing)[owner] - floor[owner]
    return NetPower(floor, levels.least(active), idle + relaying - floor, idle - floor, active, levels.greatest(active))


def lives_s(problem: Problem, draw_w: Floats) -> Floats:
    """How long each sensor can keep up a draw: not at all if it is unusable, and for ever on mains."""
    drains = draw_w * problem.drain_per_w > 0
    endless = np.where(problem.usable, np.inf, 0.0)
    return np.divide(problem.charge_j * problem.usable, draw_w, out=endless, where=drains)


def finite_sum(lasts_s: Floats) -> float:
    return float(lasts_s[np.isfinite(lasts_s)].sum())


def with_sleep(problem: Problem, net_s: float, always_draws: bool, pace: Pace | None = None) -> float:
    """`always_draws` is false where a sensor can be out of action, drawing nothing, and come back."""
    net, batteries = net_power(problem), problem.batteries
    if not batteries.any() or np.isinf(net_s):
        return net_s
    floor, active = (net.floor + problem.self_discharge_w)[batteries], net.hungriest[batteries]
    ceiling = net_s
    if problem.links.traffic is None and active.any():  # the floor is paid at least while a sensor is in use
        ceiling *= (active[active > 0] / (active + floor)[active > 0]).max()
    if always_draws and floor.min() > 0:
        asleep_s = float((problem.charge_j[batteries] / floor).max())
        spent_s = net_s * share_spent_in_time(problem, asleep_s)
        for share, lead_s in (Pace(), pace or Pace()):
            span_s = share * asleep_s
            ceiling = min(ceiling, -(span_s + lead_s) * math.expm1(-spent_s / span_s)) if span_s else 0.0
    return float(ceiling * ROUNDING)


def share_spent_in_time(problem: Problem, asleep_s: float) -> float:
    """A battery cannot be spent in an instant, and pays for sleep meanwhile: the most of its worth that is left.

    With a radio there is no plain limit to how fast it can be spent.
    """
    net, batteries = net_power(problem), problem.batteries
    greatest_w = np.maximum(net.hungriest, net.relay)
    spends = batteries & (greatest_w > 0)
    if problem.links.traffic is not None or not spends.any():
        return 1.0
    quickest = float((problem.charge_j[spends] / greatest_w[spends]).min()) / asleep_s
    return math.log1p(quickest) / quickest if quickest > 0 else 1.0


def longest_times(group: Ints, amount: Floats, lasts_s: Floats, need: Floats) -> Floats:
    """For each group, the largest T with sum(amount · min(lasts_s, T)) >= need · T. It may be infinite.

    Newton's method from above: each step is a valid bound, and few are needed.
    """
    stock = amount * np.where(amount > 0, lasts_s, 0.0)
    longest = np.bincount(group, stock, len(need)) / need
    for _ in range(50):
        outlasts = lasts_s >= longest[group]
        rest = need - np.bincount(group, amount * outlasts, len(need))
        spent = np.bincount(group, np.where(outlasts, 0.0, stock), len(need))
        shorter = np.minimum(longest, np.divide(spent, rest, out=longest.copy(), where=rest > 0))
        if (shorter >= longest).all():
            break
        longest = shorter
    return longest


def longest_time(amount: Floats, lasts_s: Floats, need: float) -> float:
    return float(longest_times(np.zeros(len(amount), np.int64), amount, lasts_s, np.array([need / ROUNDING]))[0])
