"""Rings of relays: each hop count between a target and the base needs an awake sensor."""

import numpy as np

from dsnsim.bounds.certificate import Certificate, allows_for
from dsnsim.core.arrays import Floats, Ints
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.models.traits import FUSION, IDEAL_WORLD
from dsnsim.problem.instant import Problem


def nearest_watcher_hops(problem: Problem, hops: Ints) -> Floats:
    """By target; infinite where no watcher reaches a base station."""
    target, sensor, _ = problem.coverage.sensor_gains
    nearest = np.full(len(problem.demand), np.inf)
    np.minimum.at(nearest, target, np.where(hops > 0, hops, np.inf)[sensor])
    return nearest


@allows_for(IDEAL_WORLD)
def ring_bounds(problem: Problem, awake_w: Floats, spare: float) -> list[Certificate]:
    """Data from h hops away passes through an awake sensor at each distance up to h."""
    if not problem.links.needs_relays:
        return []
    hops = problem.links.hop_counts(problem.usable)
    nearest = nearest_watcher_hops(problem, hops)
    weight = problem.weight * (problem.demand > DEMAND_SLACK)
    # Each stream from a ring or beyond is sent at least once by that ring, and no option sees more than the widest.
    widest = ((problem.utility > 0) @ weight).max()
    stream_w = problem.links.bit_rate * problem.links.least_j
    bounds = []
    for ring in range(1, hops.max() + 1):
        streams, members = (weight[nearest >= ring].sum() - spare) / widest, hops == ring
        draw_w = awake_w[members] + (1 if FUSION in problem.traits else max(streams, 1)) * stream_w
        if streams > 0 and draw_w.min() > 0 and problem.drain_per_w[members].all():
            stock_j = np.zeros(len(hops))  # what would last as long at the ring's least draw
            stock_j[members] = problem.charge_j[members] * (draw_w.min() / draw_w)
            bounds.append(Certificate(float(stock_j.cumsum()[-1] / draw_w.min()), stock_j, weight * (nearest >= ring)))
    return sorted(bounds, key=lambda bound: bound.net_s)[:1]
