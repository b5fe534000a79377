"""Sensors that must choose a level: a battery pays for each option at that option's own draw."""

from dsnsim.bounds.certificate import Certificate, allows_for, net_power
from dsnsim.bounds.covering import (
    add_timeshare,
    covering_of,
    least_cover_price,
    priced_bound,
    share_per_joule,
    worth_at,
)
from dsnsim.bounds.program import Program
from dsnsim.models.traits import IDEAL_WORLD
from dsnsim.network.traffic import least_send_w
from dsnsim.problem.instant import Problem


@allows_for(IDEAL_WORLD)
def level_bound(problem: Problem, unit_s: float, entries: int) -> list[Certificate]:
    """`unit_s` is the LP's unit of time. The quicker relaxations charge each sensor only its least draw."""
    if not problem.coverage.levels.are_several or (covering := covering_of(problem, entries)) is None:
        return []
    share = share_per_joule(problem) * unit_s
    draw_w = net_power(problem).by_level[covering.level] + least_send_w(problem.links)[covering.sensor]

    program = Program()
    times, battery = add_timeshare(program, covering), program.rows(len(share), 1.0)
    program.put(battery[covering.sensor], times.option_time, share[covering.sensor] * draw_w)
    price = program.prices(times.covered)

    joule_price = price[battery] * share
    value, earned = worth_at(covering, price[times.demand_rows])
    cover_price = least_cover_price(covering, value, earned, joule_price[covering.sensor] * draw_w)
    return priced_bound(problem, covering, joule_price, value, cover_price, counts_relaying=False)
