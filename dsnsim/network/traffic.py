"""What the data costs on its way, as steady power. It reads the links' energies, and knows no formula."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.compiling import kernel
from dsnsim.network.links import NO_ROUTE, Links, Traffic

_SEND, _RECEIVE, _DELIVERY, _SENT, _RECEIVED, _FORWARDS, _WAITING = range(7)  # the rows of the workspace


def traffic_w(links: Links, next_hop: Ints, active: Bools, fuses: Bools | None = None) -> Floats:
    """Each sensor sends its own stream and those that it receives, or one for them all if it `fuses`."""
    traffic, size = links.traffic, len(active)
    assert traffic is not None
    rows, power_w = np.zeros((7, size)), np.empty(size)
    rows[_SEND], rows[_RECEIVE], rows[_DELIVERY], _ = links.own_hops(next_hop)
    rows[_SENT] = active
    fuses = np.zeros(size, np.bool_) if fuses is None else fuses
    _charge_for_streams(next_hop, fuses, traffic, links.dearest_receive_j or 1.0, rows, power_w)
    return power_w


@kernel
def _charge_for_streams(
    next_hop: Ints, fuses: Bools, traffic: Traffic, unit_j: float, rows: Floats, power_w: Floats
) -> None:
    """From the leaves inwards: a sensor sends once all its children have.

    What is received counts in multiples of `unit_j`, so that equal costs add up exactly in any order.
    """
    for hop in next_hop:
        if hop >= 0:
            rows[_WAITING, hop] += 1
    for leaf in range(len(next_hop)):
        sensor = leaf
        if next_hop[leaf] == NO_ROUTE:
            power_w[leaf] = 0.0
        while sensor >= 0 and rows[_WAITING, sensor] == 0 and next_hop[sensor] != NO_ROUTE:
            hop, sent, fused, rows[_WAITING, sensor] = next_hop[sensor], rows[_SENT, sensor], 0.0, -1
            if fuses[sensor]:
                sent, fused = min(sent, 1.0), sent
            joules = sent * rows[_SEND, sensor] + rows[_RECEIVED, sensor] * unit_j + fused * traffic.fusing_j
            power_w[sensor] = traffic.bit_rate * joules + rows[_FORWARDS, sensor] * traffic.relaying_w[sensor]
            if hop >= 0:
                rows[_RECEIVED, hop] += sent * (rows[_RECEIVE, sensor] / unit_j)
                rows[_SENT, hop] += sent * rows[_DELIVERY, sensor]
                rows[_FORWARDS, hop] = 1.0 if sent > 0 else rows[_FORWARDS, hop]
                rows[_WAITING, hop] -= 1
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
