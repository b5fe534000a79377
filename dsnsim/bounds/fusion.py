"""The radio's load where data may be fused and every sensor must report: each sends at least one stream, over some hop.

Whoever receives a stream pays for that, and then at least the lesser of fusing it and sending it on.
"""

import numpy as np

from dsnsim.bounds.certificate import ROUNDING, Certificate, net_power
from dsnsim.bounds.covering import share_per_joule
from dsnsim.core import portable
from dsnsim.network.radio import send_joules_per_bit
from dsnsim.problem.instant import Problem

_MOST_SENSORS = 500  # every pair is looked at in each step
_STEPS = 60
_FIRST_RISE = 1.0  # of the logarithm of the price of the battery that drains fastest; it falls as the root of the step


def fusion_bound(problem: Problem) -> list[Certificate]:
    """Prices rise where the cheapest hops drain fastest. Any prices give a bound."""
    radio, links, size, share = problem.radio, problem.links, len(problem.usable), share_per_joule(problem)
    if radio is None or not (problem.gathers_data and links.has_protocol) or size > _MOST_SENSORS or not share.any():
        return []
    senders, each = np.flatnonzero(~problem.coverage.only_relays), np.arange(size)
    if problem.required_share < 1 or not problem.usable[senders].all():
        return []
    is_hop = np.full((size, size + 1), links.joins_every_pair)  # the base comes last
    is_hop[links.sender, links.graph.neighbour], is_hop[each, each], is_hop[:, size] = True, False, links.graph.at_base
    apart_m = np.column_stack([np.hypot(*(links.xy[:, None] - links.xy).T), links.base_distance_m])
    send_w, barred = radio.bit_rate * send_joules_per_bit(radio, apart_m[senders]), np.where(is_hop[senders], 0, np.inf)
    receive_w = radio.bit_rate * (radio.electronics + min(radio.aggregation, radio.electronics))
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
