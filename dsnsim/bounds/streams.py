"""The radio's load: every active sensor's stream flows to a base station, at a cost to each sensor on its way."""

import numpy as np

from dsnsim.bounds.certificate import ROUNDING, Certificate, net_power
from dsnsim.bounds.covering import (
    add_timeshare,
    covering_of,
    least_cover_price,
    priced_bound,
    share_per_joule,
    worth_at,
)
from dsnsim.bounds.program import Program
from dsnsim.network.radio import send_joules_per_bit, stream_prices
from dsnsim.problem.instant import Problem

_PRIMAL = 4  # HiGHS's primal simplex, which is some four times as quick on these flows


def stream_bound(problem: Problem, unit_s: float, entries: int) -> list[Certificate]:
    """`unit_s` is the LP's unit of time, and `entries` caps its links and sightings together."""
    radio, links, usable = problem.radio, problem.links, problem.usable
    is_open = usable[links.sender] & usable[links.graph.neighbour]
    if links.has_protocol:  # fusion ends streams on their way
        return []
    if radio is None or (covering := covering_of(problem, entries - int(is_open.sum()))) is None:
        return []
    last = np.flatnonzero(links.graph.at_base & usable)
    sender, receiver = np.append(links.sender[is_open], last), links.graph.neighbour[is_open]
    send_w = radio.bit_rate * send_joules_per_bit(
        radio, np.append(links.length_m[is_open], links.base_distance_m[last])
    )
    share, active_w = share_per_joule(problem) * unit_s, net_power(problem).active

    program = Program()
    times = add_timeshare(program, covering)
    flow, passed_on, battery = program.columns(len(sender)), program.rows(len(usable)), program.rows(len(usable), 1.0)
    program.put(passed_on[covering.sensor], times.option_time, 1.0)
    program.put(passed_on[receiver], flow[: len(receiver)], 1.0)
    program.put(passed_on[sender], flow, -1.0)
    program.put(battery[covering.sensor], times.option_time, (share * active_w)[covering.sensor])
    program.put(battery[receiver], flow[: len(receiver)], share[receiver] * (radio.bit_rate * radio.electronics))
    program.put(battery[sender], flow, share[sender] * send_w)
    price = program.prices(times.covered, simplex_strategy=_PRIMAL, presolve="off")

    joule_price = price[battery] * share
    stream_price = stream_prices(radio, links, usable, joule_price)
    cost = joule_price * active_w + stream_price
    value, earned = worth_at(covering, price[times.demand_rows])
    cover_price = least_cover_price(covering, value, earned, cost[covering.sensor])
    pays_others = (stream_price > joule_price * send_w.max() * ROUNDING)[covering.sensor]
    return priced_bound(problem, covering, joule_price, value, cover_price, bool(pays_others.any()))
