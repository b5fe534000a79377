"""What a joule of each sensor is worth to the network's remaining life."""

import numpy as np

from dsnsim.core import portable
from dsnsim.core.arrays import Floats
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.network.traffic import stream_prices
from dsnsim.problem.instant import Problem
from dsnsim.solvers.search.cheapest import Prices

_STEEPNESS = 4.0  # a target with a fifth more energy than the weakest matters half as much
DRAIN_GROWTH = 3.0  # an empty battery's joule costs e³ times a full one's, so batteries run down together
_PLENTIFUL = 0.02  # the price of a joule that nothing depends on, so that it is not wasted


def bottleneck_shares(problem: Problem) -> Floats:
    """Near 1 for the sensors of the target, or of the ring of relays, that has least energy left."""
    coverage, charge = problem.coverage, problem.charge_j * problem.batteries
    target, sensor, gain = coverage.sensor_gains
    size = len(coverage.demand)
    # A mains unit takes its part of the demand off the batteries; one that turns is shared among its options.
    on_mains = (problem.usable & ~problem.batteries) / np.maximum(np.diff(coverage.sensor_start), 1)
    from_mains = np.bincount(target, gain * on_mains[sensor], size)
    demand = np.where(from_mains > 0, coverage.demand - from_mains - DEMAND_SLACK, coverage.demand)
    active_w, active_thrift = thrift_of(problem, problem.active_w)
    stock = np.bincount(target, gain * (charge * active_thrift)[sensor], size)
    stock = np.divide(stock, demand, out=np.full(size, np.inf), where=(demand > 0) & (stock > 0))
    ring_stock, ring = np.inf, problem.at_base & problem.usable
    if problem.links.needs_relays and ring.any() and (problem.relay_w * problem.drain_per_w)[ring].all():
        idle_w, idle_thrift = thrift_of(problem, problem.relay_w)
        ring_stock = (charge * idle_thrift)[problem.at_base].sum() * active_w / idle_w or np.inf
    least = min(stock.min(), ring_stock)
    shares = np.zeros(len(charge))
    if np.isfinite(least):
        np.maximum.at(shares, sensor, portable.power(least / stock, _STEEPNESS)[target])
        shares += problem.at_base * (least / ring_stock) ** _STEEPNESS
    return shares + _PLENTIFUL


def thrift_of(problem: Problem, draw_w: Floats) -> tuple[float, Floats]:
    """The greatest draw on any battery, and how many times further each sensor's joule goes."""
    greatest_w = float(draw_w[problem.drain_per_w > 0].max(initial=0.0))
    return greatest_w, np.divide(greatest_w, draw_w, out=np.ones(len(draw_w)), where=draw_w > 0)


def joule_prices(problem: Problem) -> Floats:
    """Scarce sensors cost more, and so do drained ones, which keeps many combinations open to the end."""
    fullest = problem.largest_j
    return bottleneck_shares(problem) * portable.exp(DRAIN_GROWTH * (1 - problem.charge_j / fullest))


def role_prices(problem: Problem, joule_price: Floats, level_w: Floats, relay_w: Floats) -> Prices:
    """A second in each role. With a radio an active sensor also pays for its stream's cheapest path.

    Energy from the mains is free, whatever its `joule_price`.
    """
    joule_price, owner = joule_price * problem.drain_per_w, problem.coverage.levels.sensor
    active = joule_price[owner] * np.where(problem.coverage.only_relays[owner], relay_w[owner], level_w)
    if problem.links.traffic is not None:
        active += (stream_prices(problem.links, problem.alive, joule_price).clip(max=1e100) * problem.usable)[owner]
    return Prices(active, joule_price * relay_w)


def forwarding_power(problem: Problem) -> float:
    """Roughly what a relay spends on the radio, to steer the choice of relays; 0 without one."""
    return problem.links.bit_rate and problem.links.bit_rate * problem.links.typical_forwarding_j
