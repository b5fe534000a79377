"""A Lagrangian core: the few sensors, of very many, that a cheap cover is likely to use.

After Caprara, Fischetti and Toth's method for set covering. The demands are priced into the objective, which leaves
each sensor to take its best option or none. Subgradient steps raise that bound, and sensors rank by reduced cost.
"""

from dataclasses import replace

import numpy as np

from dsnsim.core import portable
from dsnsim.core.arrays import Floats, mask_of
from dsnsim.problem.flat import FlatProblem, gains_by_target
from dsnsim.solvers.draws import Rng
from dsnsim.solvers.search.cheapest import CoverInstance, Found, Prices, cheapest_cover, every_demand
from dsnsim.solvers.search.weighting import Effort

_CORE_PER_ACTIVE = 5  # sensors in the core for each in the cover: room to choose, yet each step stays cheap
_LARGEST_CORE = 0.25  # of the usable sensors; a larger core is searched no faster than the whole
_STEPS, _STEPS_PER_HALVING = 300, 30  # ten halvings leave the ranking settled


def refined_in_core(
    instance: CoverInstance, prices: Prices, best: Found, effort: Effort, passes: int, rng: Rng
) -> Found:
    """The core includes `best`, so it always holds a cover. Relays and spare targets have no price here."""
    problem, size = instance.problem, _CORE_PER_ACTIVE * len(best.options)
    if instance.needs_relays or instance.spare or not best.price > 0 or size > _LARGEST_CORE * problem.usable.sum():
        return best
    least_price = problem.coverage.levels.least(prices.active)
    reduced = np.where(problem.usable, reduced_costs(instance.flat, least_price / best.price), np.inf)
    members = np.append(np.argsort(reduced, kind="stable")[:size], problem.option_sensor[best.options])
    core = every_demand(replace(problem, usable=mask_of(members, len(reduced))))
    return prices.cheaper(problem, best, cheapest_cover(core, prices, best.options, effort, passes, rng) or best)


def reduced_costs(flat: FlatProblem, price: Floats) -> Floats:
    """Each sensor's price less the worth of its best option. Prices are shares of a known cover's."""
    by_target = gains_by_target(flat)
    by_option, first_option = by_target.T.tocsr(), flat.sensor_start[:-1]
    target_price, boldness = np.zeros(len(flat.demand)), 1.0
    best_bound, best_reduced = -np.inf, price
    for step in range(1, _STEPS + 1):
        worth = by_option @ target_price
        best_worth = np.maximum.reduceat(worth, first_option)
        reduced = price - best_worth
        bound = portable.dot(target_price, flat.demand) + reduced.clip(max=0.0).sum()
        if bound > best_bound:
            best_bound, best_reduced = bound, reduced
        taken = (worth == best_worth[flat.option_sensor]) & (reduced < 0)[flat.option_sensor]
        ties = np.add.reduceat(taken.astype(float), first_option).clip(min=1.0)
        lack = flat.demand - by_target @ (taken / ties[flat.option_sensor])
        lack[(target_price == 0) & (lack < 0)] = 0.0
        if not lack.any():
            break
        target_price = (target_price + boldness * (1 - bound) / portable.dot(lack, lack) * lack).clip(min=0.0)
        boldness /= 1 if step % _STEPS_PER_HALVING else 2
    return best_reduced
