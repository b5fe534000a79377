"""What it costs to wake and turn sensors, for the solvers that count it."""

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.coverage.geometry import degrees_apart
from dsnsim.problem.instant import Problem
from dsnsim.solvers.search.cheapest import Prices

_USUAL_HOLD = 0.25  # of a full battery's active life: a woken sensor is kept on over several rounds


def switching_takes_energy(problem: Problem) -> bool:
    return bool(problem.switching.wake_energy or problem.switching.turn_energy)


def wake_j(problem: Problem) -> Floats:
    """By sensor. The first cover is free."""
    return np.where(problem.awake, 0.0, problem.switching.wake_energy if problem.time_s else 0.0)


def turn_j(problem: Problem, options: Ints) -> Floats:
    """By option."""
    turn_deg = degrees_apart(problem.option_heading_deg[options], problem.facing_deg[problem.option_sensor[options]])
    return np.nan_to_num(turn_deg) * (problem.switching.turn_energy if problem.time_s else 0.0)


def with_switching(problem: Problem, prices: Prices, joule_price: Floats) -> Prices:
    """Spread each sensor's switch over a hold. No price is by heading, so it pays for its least turn to a target."""
    options = np.flatnonzero(problem.utility @ problem.demand)
    least_turn_j = np.full(len(joule_price), np.inf)
    np.minimum.at(least_turn_j, problem.option_sensor[options], turn_j(problem, options))
    least_turn_j[np.isinf(least_turn_j)] = 0.0
    switches_per_s = np.minimum(1 / problem.round_s, life_shares_per_s(problem) / _USUAL_HOLD)
    price, waking_j = joule_price * problem.drain_per_w * switches_per_s, wake_j(problem)
    switches = Prices.at_any_level(problem, price * (waking_j + least_turn_j), price * waking_j)
    return Prices(prices.active + switches.active, prices.relay + switches.relay)


def life_shares_per_s(problem: Problem) -> Floats:
    """The share of a full battery that a second of sensing takes; of a round, where sensing takes nothing."""
    drains = (problem.active_w > 0) & (problem.capacity_j > 0)
    return np.divide(problem.active_w, problem.capacity_j, out=np.full(len(drains), 1 / problem.round_s), where=drains)
