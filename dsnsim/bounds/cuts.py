"""Cuts of relays: a set of sensors that the requirement cannot do without."""

import numpy as np

from dsnsim.bounds.certificate import Certificate
from dsnsim.core.arrays import mask_of
from dsnsim.coverage.metrics import DEMAND_SLACK, is_met
from dsnsim.network.separators import Separators
from dsnsim.problem.instant import Problem

_LEAST_FLOW_LINKS = 3000  # what a maximum flow costs, in links, however small the network


def cut_bounds(problem: Problem, awake_w: float, spare: float, to_beat_s: float, links: int) -> list[Certificate]:
    """If the requirement cannot be met without some set of sensors, one of them is always awake and sending.

    Maximum flow proposes the set that parts a target from the base; the bound rests only on checking it.
    """
    network, usable, coverage = problem.links, problem.usable, problem.coverage
    draw_w = awake_w + (problem.radio.bit_rate * problem.radio.electronics if problem.radio else 0.0)
    flows = links // (len(network.length_m) + _LEAST_FLOW_LINKS)
    if not (network.needs_relays and flows and draw_w > 0 and to_beat_s > 0):
        return []
    lasts_s, (target, sensor, _) = problem.charge_j * usable / draw_w, coverage.sensor_gains
    direct_s = np.bincount(target, (lasts_s * problem.at_base)[sensor], len(problem.demand))  # part of every cut
    suspects = np.flatnonzero((problem.demand > DEMAND_SLACK) & (direct_s < to_beat_s))
    hops, nearest = network.hop_counts(usable), np.full(len(problem.demand), np.inf)
    np.minimum.at(nearest, target, np.where(hops > 0, hops, np.inf)[sensor])
    farthest_first = [at for at in suspects[np.argsort(-nearest[suspects], kind="stable")] if nearest[at] < np.inf]
    separators, bounds = Separators(network, usable), []
    for suspect in farthest_first[:flows]:
        watchers = mask_of(sensor[target == suspect], len(usable))
        while True:
            cut, base_side = separators.narrowest(lasts_s.clip(max=to_beat_s) / to_beat_s, np.where(watchers, 2.0, 0.0))
            lost = problem.weight * ~is_met(coverage.potential(base_side), problem.demand)
            cut_s = float(lasts_s[cut].sum())
            if lost.sum() <= spare or not 0 < cut_s < to_beat_s:
                break
            # Flows are rounded to shares of the time to beat, so a far shorter one is worth another look.
            bounds, to_beat_s = [Certificate(cut_s, problem.charge_j * cut, lost)], cut_s
    return bounds
