"""Cuts of relays: a set of sensors that the requirement cannot do without."""

import numpy as np

from dsnsim.bounds.certificate import Certificate, allows_for, finite_sum, lives_s
from dsnsim.bounds.rings import nearest_watcher_hops
from dsnsim.core.arrays import Floats, mask_of
from dsnsim.coverage.metrics import DEMAND_SLACK, is_met
from dsnsim.models.traits import IDEAL_WORLD
from dsnsim.network.separators import Separators
from dsnsim.problem.instant import Problem

_LEAST_FLOW_LINKS = 3000  # what a maximum flow costs, in links, however small the network


@allows_for(IDEAL_WORLD)
def cut_bounds(problem: Problem, awake_w: Floats, spare: float, to_beat_s: float, links: int) -> list[Certificate]:
    """If the requirement cannot be met without some set of sensors, one of them is always awake and sending.

    Maximum flow proposes the set that parts a target from the base; the bound rests only on checking it.
    """
    network, usable, coverage = problem.links, problem.usable, problem.coverage
    draw_w = awake_w + network.bit_rate * network.least_j
    flows = links // (len(network.length_m) + _LEAST_FLOW_LINKS)
    lasts_s, (target, sensor, _) = lives_s(problem, draw_w), coverage.sensor_gains
    if np.isinf(to_beat_s):
        to_beat_s = 2 * finite_sum(lasts_s)  # longer than any cut of batteries alone
    if not (network.needs_relays and flows and draw_w.any() and to_beat_s > 0):
        return []
    # Those at the base are part of every cut.
    direct_s = np.bincount(target, np.where(problem.at_base, lasts_s, 0.0)[sensor], len(problem.demand))
    suspects = np.flatnonzero((problem.demand > DEMAND_SLACK) & (direct_s < to_beat_s))
    nearest = nearest_watcher_hops(problem, network.hop_counts(usable))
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
            thrift = np.divide(draw_w[cut].max(), draw_w, out=np.zeros(len(cut)), where=cut & (draw_w > 0))
            bounds, to_beat_s = [Certificate(cut_s, problem.charge_j * thrift, lost)], cut_s
    return bounds
