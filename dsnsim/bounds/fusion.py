"""The radio's load where data may be fused and every sensor must report: each sends at least one stream, over some hop.

Whoever receives a stream pays for that, and then at least the lesser of fusing it and sending it on.
"""

import numpy as np

from dsnsim.bounds.certificate import ROUNDING, Certificate, allows_for, net_power
from dsnsim.bounds.covering import share_per_joule
from dsnsim.core import portable
from dsnsim.core.arrays import Floats
from dsnsim.models.traits import FUSION, IDEAL_WORLD
from dsnsim.network.links import Links
from dsnsim.problem.instant import Problem

_MOST_SENSORS = 500  # every pair is looked at in each step
_STEPS = 60
_FIRST_RISE = 1.0  # of the logarithm of the price of the battery that drains fastest; it falls as the root of the step


@allows_for(IDEAL_WORLD)
def fusion_bound(problem: Problem) -> list[Certificate]:
    """Prices rise where the cheapest hops drain fastest. Any prices give a bound."""
    links, size, share = problem.links, len(problem.usable), share_per_joule(problem)
    if links.traffic is None or not (problem.gathers_data and FUSION in problem.traits):
        return []
    if size > _MOST_SENSORS or not share.any():
        return []
    senders = np.flatnonzero(~problem.coverage.only_relays)
    if problem.required_share < 1 or not problem.usable[senders].all():
        return []
    send_j = _sending_to_each_j(links)[senders]
    send_w, barred = links.bit_rate * np.nan_to_num(send_j), np.where(np.isnan(send_j), np.inf, 0)
    receive_w = links.bit_rate * (links.least_j + min(links.traffic.fusing_j, links.least_j))
    own_w, rows = net_power(problem).active * ~problem.coverage.only_relays, np.arange(len(senders))
    worth, bounds = (share > 0).astype(float), []
    for step in range(1, _STEPS + 1):
        price = worth * share
        costs = price[senders, None] * send_w + np.append(price, 0.0) * receive_w + barred
        hops = costs.argmin(axis=1)
        if not (links.graph.at_base & problem.coverage.only_relays).any():  # then one of them sends to the base
            hops[(costs[:, size] - costs[rows, hops]).argmin()] = size
        draw_w = (
            own_w
            + np.bincount(senders, send_w[rows, hops], size)
            + np.bincount(hops, minlength=size + 1)[:size] * receive_w
        )
        if not (drain := draw_w * share).any():
            break
        bounds.append(
            Certificate(
                float(worth.sum() / (worth * drain).sum() * ROUNDING), worth, np.zeros(len(problem.demand)), True
            )
        )
        worth = worth * portable.exp(_FIRST_RISE / step**0.5 * (drain / drain.max() - 1))
    return sorted(bounds, key=lambda bound: bound.net_s)[:1]


def _sending_to_each_j(links: Links) -> Floats:
    """Senders × receivers, with the base last. NaN where there is no hop."""
    size = len(links.xy)
    send_j, hops = np.full((size, size + 1), np.nan), links.hops_among(np.ones(size, np.bool_))
    if links.joins_every_pair:
        send_j[:, :size] = links.at_distance(np.hypot(*(links.xy[:, None] - links.xy).T).ravel()).send_j.reshape(
            size, size
        )
        np.fill_diagonal(send_j, np.nan)
    send_j[hops.sender, hops.receiver] = hops.send_j
    return send_j
