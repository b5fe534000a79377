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


def least_send_power(radio: Radio, links: Links) -> Floats:
    """What each sensor must spend on its own stream, whatever its route."""
    shortest = np.where(links.graph.at_base, links.base_distance_m, np.inf)
    np.minimum.at(shortest, links.sender, links.length_m)
    return radio.bit_rate * send_joules_per_bit(radio, np.where(np.isinf(shortest), 0, shortest))


def stream_prices(radio: Radio, links: Links, usable: Bools, joule_price: Floats) -> Floats:
    """The least that a second of each sensor's stream can cost, with every sensor's energy priced."""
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
