"""The first-order radio model, as steady power."""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.compiling import kernel
from dsnsim.network.links import NO_ROUTE, Links
from dsnsim.scenario.keys.network import Radio


def send_joules_per_bit(radio: Radio, distance_m: Floats) -> Floats:
    crossover = math.sqrt(radio.free_space / radio.multipath) if radio.multipath else math.inf
    squared = distance_m**2
    return radio.electronics + np.where(distance_m < crossover, radio.free_space, radio.multipath * squared) * squared


@kernel
def add_up_subtrees(next_hop: Ints, amount: Floats, total: Floats) -> None:
    """Add each sensor's amount to itself and to every sensor on its way to the base."""
    for source in range(len(amount)):
        if amount[source] != 0 and next_hop[source] != NO_ROUTE:
            sensor = source
            while sensor >= 0:
                total[sensor] += amount[source]
                sensor = next_hop[sensor]


def radio_power(radio: Radio, links: Links, next_hop: Ints, active: Bools) -> Floats:
    """Each sensor sends its own stream and its subtree's, and receives the latter."""
    streams, power = np.zeros(len(active)), np.zeros(len(active))
    add_up_subtrees(next_hop, active.astype(float), streams)
    busy = np.flatnonzero(streams)
    sending = streams[busy] * send_joules_per_bit(radio, links.hop_lengths(busy, next_hop[busy]))
    power[busy] = radio.bit_rate * (sending + (streams[busy] - active[busy]) * radio.electronics)
    return power


def fused_radio_power(radio: Radio, links: Links, next_hop: Ints, active: Bools, fuses: Bools) -> Floats:
    """The same where some sensors fuse all their streams, their own included, and send one."""
    power, streams, waiting = np.zeros(len(active)), active.astype(float), np.zeros(len(active), np.int64)
    constants = radio.electronics, radio.free_space, radio.multipath, radio.aggregation, radio.bit_rate
    _pass_streams_on(constants, links.xy, links.base_distance_m, next_hop, fuses, streams, waiting, power)
    return power


@kernel
def _pass_streams_on(
    radio: tuple[float, float, float, float, float],
    xy: Floats,
    base_m: Floats,
    next_hop: Ints,
    fuses: Bools,
    streams: Floats,
    waiting: Ints,
    power: Floats,
) -> None:
    """From the leaves inwards: a sensor sends once all its children have."""
    electronics, free_space, multipath, aggregation, bit_rate = radio
    for hop in next_hop:
        if hop >= 0:
            waiting[hop] += 1
    for leaf in range(len(streams)):
        sensor = leaf
        while sensor >= 0 and waiting[sensor] == 0 and next_hop[sensor] != NO_ROUTE:
            hop, sent, waiting[sensor] = next_hop[sensor], streams[sensor], -1
            if fuses[sensor]:
                power[sensor] += bit_rate * aggregation * sent
                sent = min(sent, 1.0)
            squared = base_m[sensor] ** 2
            if hop >= 0:
                squared = (xy[sensor, 0] - xy[hop, 0]) ** 2 + (xy[sensor, 1] - xy[hop, 1]) ** 2
                power[hop] += bit_rate * electronics * sent
                streams[hop] += sent
                waiting[hop] -= 1
            power[sensor] += bit_rate * (electronics + max(free_space, multipath * squared) * squared) * sent
            sensor = hop


def greatest_hop_joules_per_bit(radio: Radio, links: Links, length_m: Floats) -> Floats:
    """What a sensor can pay for each bit that it takes in and sends on."""
    return send_joules_per_bit(radio, length_m) + radio.electronics + radio.aggregation * links.has_protocol


def least_send_power(radio: Radio, links: Links) -> Floats:
    """What each sensor must spend on its own stream, whatever its route."""
    return radio.bit_rate * send_joules_per_bit(radio, links.shortest_hop_m)


def stream_prices(radio: Radio, links: Links, usable: Bools, joule_price: Floats) -> Floats:
    """The least that a second of each sensor's stream can cost, with every sensor's energy priced."""
    if links.has_protocol:  # once fused, a stream may cost nothing more
        return joule_price * least_send_power(radio, links) * usable
    base = len(usable)
    kept = usable[links.sender] & usable[links.graph.neighbour]
    sender, receiver = links.sender[kept], links.graph.neighbour[kept]
    last = np.flatnonzero(links.graph.at_base & usable)
    between = joule_price[sender] * send_joules_per_bit(radio, links.length_m[kept])
    between += joule_price[receiver] * radio.electronics
    prices = np.append(between, joule_price[last] * send_joules_per_bit(radio, links.base_distance_m[last]))
    ends = np.append(receiver, np.full(len(last), base)), np.append(sender, last)
    cheapest = dijkstra(csr_array((prices * radio.bit_rate, ends), shape=(base + 1, base + 1)), indices=base)
    return np.where(usable, cheapest[:base], 0.0)
