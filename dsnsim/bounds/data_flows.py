"""The radio's load: every active sensor's stream flows to a base station, at a cost to each sensor on its way."""

from dsnsim.bounds.certificate import ROUNDING, Certificate, allows_for, net_power
from dsnsim.bounds.covering import (
    add_timeshare,
    covering_of,
    least_cover_price,
    priced_bound,
    share_per_joule,
    worth_at,
)
from dsnsim.bounds.program import Program
from dsnsim.models.traits import FUSION, IDEAL_WORLD
from dsnsim.network.traffic import stream_prices
from dsnsim.problem.instant import Problem

_PRIMAL = 4  # HiGHS's primal simplex, which is some four times as quick on these flows


@allows_for(IDEAL_WORLD - {FUSION})  # fusion ends streams on their way
def stream_bound(problem: Problem, unit_s: float, entries: int) -> list[Certificate]:
    """`unit_s` is the LP's unit of time, and `entries` caps its links and sightings together."""
    links, usable = problem.links, problem.usable
    if links.traffic is None:
        return []
    hops = links.hops_among(usable)
    sender, receiver = hops.sender, hops.receiver[hops.receiver < len(usable)]
    if (covering := covering_of(problem, entries - len(receiver))) is None:
        return []
    send_w, receive_w = links.bit_rate * hops.send_j, links.bit_rate * hops.receive_j[: len(receiver)]
    share, active_w = share_per_joule(problem) * unit_s, net_power(problem).by_level[covering.level]

    program = Program()
    times = add_timeshare(program, covering)
    flow, passed_on, battery = program.columns(len(sender)), program.rows(len(usable)), program.rows(len(usable), 1.0)
    program.put(passed_on[covering.sensor], times.option_time, 1.0)
    program.put(passed_on[receiver], flow[: len(receiver)], 1.0)
    program.put(passed_on[sender], flow, -1.0)
    program.put(battery[covering.sensor], times.option_time, share[covering.sensor] * active_w)
    program.put(battery[receiver], flow[: len(receiver)], share[receiver] * receive_w)
    program.put(battery[sender], flow, share[sender] * send_w)
    price = program.prices(times.covered, simplex_strategy=_PRIMAL, presolve="off")

    joule_price = price[battery] * share
    stream_price = stream_prices(links, usable, joule_price)
    cost = joule_price[covering.sensor] * active_w + stream_price[covering.sensor]
    value, earned = worth_at(covering, price[times.demand_rows])
    cover_price = least_cover_price(covering, value, earned, cost)
    pays_others = (stream_price > joule_price * send_w.max() * ROUNDING)[covering.sensor]
    return priced_bound(problem, covering, joule_price, value, cover_price, bool(pays_others.any()))
