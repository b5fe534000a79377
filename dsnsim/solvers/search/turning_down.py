"""Prices may not tell a sensor's levels apart, as on mains or by cost. A cover still draws no more than it needs."""

import numpy as np

from dsnsim.coverage.metrics import is_met
from dsnsim.solvers.search.cheapest import CoverInstance, Found, Prices


def turned_down(instance: CoverInstance, prices: Prices, found: Found) -> Found:
    """Each sensor in turn, the hungriest first, takes its thriftiest level at which the instance is still met."""
    problem, flat, coverage = instance.problem, instance.flat, instance.problem.coverage
    if not coverage.levels.are_several:
        return found
    options, draw_w, aim = found.options.copy(), coverage.option_w, coverage.option_aim
    supply = problem.supply(options)
    for place in np.argsort(-draw_w[options], kind="stable"):
        held = options[place]
        own = np.array(problem.options_of(coverage.option_sensor[held]))
        thriftier = own[(aim[own] == aim[held]) & (draw_w[own] < draw_w[held])]
        for option in thriftier[np.argsort(draw_w[thriftier], kind="stable")]:
            tried = supply - problem.supply([held]) + problem.supply([option])
            if flat.weight[~is_met(tried[flat.target], flat.demand)].sum() <= instance.spare:
                supply, options[place] = tried, option
                break
    return Found(options, found.relays, prices.of(problem, options, found.relays))
