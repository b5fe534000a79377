"""The least of the relaxations that the planner uses too. The others are called from `ceiling.py`."""

import numpy as np

from dsnsim.bounds.certificate import Certificate, finite_sum, lives_s, net_power, no_bound
from dsnsim.bounds.cuts import cut_bounds
from dsnsim.bounds.levels import level_bound
from dsnsim.bounds.rings import ring_bounds
from dsnsim.bounds.turning import turning_bound
from dsnsim.bounds.watchers import watchers_bound
from dsnsim.models.traits import IDEAL_WORLD
from dsnsim.network.traffic import least_send_w
from dsnsim.problem.flat import flatten, spare_weight
from dsnsim.problem.instant import Problem

QUICK_ENTRIES = 1500
THOROUGH_ENTRIES = 100_000
QUICK_LINKS = 30_000
THOROUGH_LINKS = 1_000_000
_AMPLE = 1e3  # times a bound: a longer life adds nothing to an LP, and would push the others under its tolerance


def relaxed_bound(problem: Problem, entries: int, links: int = 0) -> Certificate:
    """The least of the relaxations that are quick enough for the planner.

    `entries` caps the size of the linear program among them, and `links` those that the search for cuts visits.
    """
    if not problem.traits <= IDEAL_WORLD:  # what `watchers_bound` allows for
        return no_bound(problem)
    flat, spare, net = flatten(problem), spare_weight(problem), net_power(problem)
    sending = least_send_w(problem.links)
    if flat.weight.sum() <= spare or (problem.drain_per_w.all() and not (net.hungriest + sending).any()):
        return no_bound(problem)
    lasts_s = lives_s(problem, net.active + sending)
    alone, each_alone = watchers_bound(problem, flat, lasts_s, spare)
    bounds, together = [each_alone], each_alone.net_s
    if together > 0:
        ample_s = _AMPLE * (together if together < np.inf else finite_sum(lasts_s))
        if len(problem.option_sensor) > len(problem.usable) and ample_s > 0:
            weakest_first = np.argsort(alone, kind="stable")
            turning = turning_bound(problem, flat, lasts_s.clip(max=ample_s), weakest_first, entries)
            bounds += [bound for bound in turning if bound.net_s < ample_s / 2]  # else it may rest on the clipping
        if unit_s := ample_s / _AMPLE or finite_sum(lives_s(problem, net.hungriest)):
            bounds += level_bound(problem, unit_s, entries)
        awake_w = np.minimum(net.active, net.relay)
        bounds += ring_bounds(problem, awake_w, spare)
        bounds += cut_bounds(problem, awake_w, spare, min(bound.net_s for bound in bounds), links)
    least = min(bound.net_s for bound in bounds)
    if np.isinf(least):
        return no_bound(problem)
    return next(bound for bound in bounds if bound.net_s <= least * (1 + 1e-7))  # of equals, the plainest
