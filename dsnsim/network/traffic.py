"""What the data costs on its way, as steady power. It reads the links' energies, and knows no formula."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.compiling import kernel
from dsnsim.network.links import NO_ROUTE, Links


class Streams(NamedTuple):
    """By sensor, counted in one sensor's streams."""

    sent: Floats
    received: Floats  # each weighed by its hop's cost, over that of the dearest hop
    fused: Floats
    forwards: Bools  # whether any of them is another's


def traffic_w(links: Links, next_hop: Ints, active: Bools, fuses: Bools | None = None) -> Floats:
    """Each sensor sends its own stream and those that it receives, or one for them all if it `fuses`."""
    traffic, size = links.traffic, len(active)
    assert traffic is not None
    hops, dearest_j, each = links.own_hops(next_hop), links.dearest_receive_j, np.empty((2, size))
    each[0], each[1] = hops.receive_j / (dearest_j or 1.0), hops.delivery  # equal costs then add up exactly
    streams = Streams(active.astype(float), np.zeros(size), np.zeros(size), np.zeros(size, np.bool_))
    fuses = np.zeros(size, np.bool_) if fuses is None else fuses
    _pass_streams_on(next_hop, fuses, each[0], each[1], streams, np.zeros(size, np.int64))
    joules = streams.sent * hops.send_j + streams.received * dearest_j + streams.fused * traffic.fusing_j
    return traffic.bit_rate * joules + streams.forwards * traffic.relaying_w


@kernel
def _pass_streams_on(
    next_hop: Ints, fuses: Bools, receive_share: Floats, delivery: Floats, streams: Streams, waiting: Ints
) -> None:
    """From the leaves inwards: a sensor sends once all its children have."""
    for hop in next_hop:
        if hop >= 0:
            waiting[hop] += 1
    for leaf in range(len(next_hop)):
        if next_hop[leaf] == NO_ROUTE:
            streams.sent[leaf] = 0.0
        sensor = leaf
        while sensor >= 0 and waiting[sensor] == 0 and next_hop[sensor] != NO_ROUTE:
            hop, waiting[sensor] = next_hop[sensor], -1
            if fuses[sensor]:
                streams.fused[sensor], streams.sent[sensor] = streams.sent[sensor], min(streams.sent[sensor], 1.0)
            if hop >= 0:
                streams.received[hop] += streams.sent[sensor] * receive_share[sensor]
                streams.sent[hop] += streams.sent[sensor] * delivery[sensor]
                streams.forwards[hop] |= streams.sent[sensor] > 0
                waiting[hop] -= 1
            sensor = hop


def greatest_traffic_w(links: Links, relayed: Ints | int) -> Floats:
    """The most that each sensor can draw, to send its own stream and so many others."""
    if (traffic := links.traffic) is None:
        return np.zeros(len(links.xy))
    forward_j = links.dearest_send_j + links.dearest_receive_j + traffic.fusing_j
    joules = (1 + relayed) * forward_j - links.dearest_receive_j
    return traffic.bit_rate * joules + traffic.relaying_w * (np.asarray(relayed) > 0)


def least_send_w(links: Links) -> Floats:
    """What each sensor must spend on its own stream, whatever its route."""
    return np.zeros(len(links.xy)) if links.traffic is None else links.bit_rate * links.cheapest_send_j


def stream_prices(links: Links, usable: Bools, joule_price: Floats) -> Floats:
    """The least that a second of each sensor's stream can cost, with every sensor's energy priced."""
    if links.has_protocol:  # once fused, a stream may cost nothing more
        return joule_price * least_send_w(links) * usable
    base, hops = len(usable), links.hops_among(usable)
    prices = joule_price[hops.sender] * hops.send_j + np.append(joule_price, 0.0)[hops.receiver] * hops.receive_j
    backwards = csr_array((prices * links.bit_rate, (hops.receiver, hops.sender)), shape=(base + 1, base + 1))
    return np.where(usable, dijkstra(backwards, indices=base)[:base], 0.0)
