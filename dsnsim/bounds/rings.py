"""Rings of relays: each hop count between a target and the base needs an awake sensor."""

import numpy as np

from dsnsim.bounds.certificate import Certificate
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.problem.instant import Problem


def ring_bounds(problem: Problem, awake_w: float, spare: float) -> list[Certificate]:
    """Data from h hops away passes through an awake sensor at each distance up to h."""
    if not problem.links.needs_relays:
        return []
    hops = problem.links.hop_counts(problem.usable)
    target, sensor, _ = problem.coverage.sensor_gains
    nearest = np.full(len(problem.demand), np.inf)
    np.minimum.at(nearest, target, np.where(hops > 0, hops, np.inf)[sensor])
    weight, stock_j = problem.weight * (problem.demand > DEMAND_SLACK), np.bincount(hops, problem.charge_j)
    # Each stream from a ring or beyond is sent at least once by that ring, and no option sees more than the widest.
    widest = ((problem.utility > 0) @ weight).max()
    stream_w = problem.radio.bit_rate * problem.radio.electronics if problem.radio else 0.0
    bounds = []
    for ring in range(1, len(stock_j)):
        streams = (weight[nearest >= ring].sum() - spare) / widest
        if streams > 0 and (draw_w := awake_w + max(streams, 1) * stream_w) > 0:
            bounds.append(
                Certificate(
                    float(stock_j[ring] / draw_w), problem.charge_j * (hops == ring), weight * (nearest >= ring)
                )
            )
    return sorted(bounds, key=lambda bound: bound.net_s)[:1]
