"""A path for each target: while it is met, awake sensors join one of its active watchers to a base station."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from dsnsim.bounds.certificate import Certificate, allows_for, net_power
from dsnsim.bounds.covering import (
    Covering,
    Timeshare,
    add_timeshare,
    covering_of,
    least_cover_price,
    priced_bound,
    share_per_joule,
    worth_at,
)
from dsnsim.bounds.program import Program
from dsnsim.core.arrays import Floats, Ints
from dsnsim.models.traits import IDEAL_WORLD
from dsnsim.problem.instant import Problem

_MOST_SIGHTINGS = 20_000  # beyond this the demands alone would slow the LP more than the flows do


class _Arcs(NamedTuple):
    """The links that a shortest path can use. The base station is numbered after the sensors."""

    sender: Ints
    receiver: Ints


class _Flow(NamedTuple):
    """One target's place in the program."""

    target: int  # its number in the covering
    options: Ints  # that see it
    watchers: Ints
    watching_rows: Ints  # by sensor: it starts no more flow than the time for which it faces the target
    awake_rows: Ints  # by sensor: it sends no more flow than the time for which it is awake


@allows_for(IDEAL_WORLD)
def path_bound(problem: Problem, unit_s: float, flow_links: int, deadline: float = np.inf) -> list[Certificate]:
    """`unit_s` is the LP's unit of time. `flow_links` caps links × targets, and the farthest targets come first."""
    if not (flow_links and problem.links.needs_relays) or (covering := covering_of(problem, _MOST_SIGHTINGS)) is None:
        return []
    hops, size = _hops_of(problem), len(problem.usable)
    nearest = np.full(len(covering.target), size)
    np.minimum.at(
        nearest, covering.gains.row, problem.links.hop_counts(problem.usable)[covering.sensor[covering.gains.col]]
    )
    chosen = np.argsort(-nearest, kind="stable")[: flow_links // len(hops.sender)]
    if not len(chosen):
        return []
    net, share = net_power(problem), share_per_joule(problem) * unit_s
    awake_w, active_w = np.minimum(net.active, net.relay), net.by_level[covering.level]

    program = Program()
    times, awake = add_timeshare(program, covering), program.columns(size)
    battery, active_is_awake, awake_in_time = program.rows(size, 1.0), program.rows(size), program.rows(size)
    program.put(battery, awake, share * awake_w)
    program.put(
        battery[covering.sensor], times.option_time, share[covering.sensor] * (active_w - awake_w[covering.sensor])
    )
    program.put(active_is_awake[covering.sensor], times.option_time, 1.0)
    program.put(active_is_awake, awake, -1.0)
    program.put(awake_in_time, awake, 1.0)
    program.put(awake_in_time, times.covered, -1.0)
    flows = [_add_flow(program, covering, times, awake, hops, target) for target in chosen.tolist()]
    price = program.prices(times.covered, deadline, solver="ipm")

    joule_price, tolls = price[battery] * share, np.zeros(size)
    value, earned = worth_at(covering, price[times.demand_rows])
    for flow in flows:
        toll, fee = price[flow.awake_rows], price[flow.watching_rows]
        if len(flow.watchers):
            value[flow.target] += (fee + _cheapest_paths(hops, toll))[flow.watchers].min()
        earned[flow.options] += fee[covering.sensor[flow.options]]
        tolls += toll
    earned, cost = earned + tolls[covering.sensor], joule_price[covering.sensor] * active_w
    cover_price = least_cover_price(covering, value, earned, cost, (tolls - joule_price * awake_w) * problem.usable)
    return priced_bound(problem, covering, joule_price, value, cover_price, bool((tolls * joule_price * awake_w).any()))


def _hops_of(problem: Problem) -> _Arcs:
    links, usable = problem.links, problem.usable
    is_open = (usable & ~links.graph.at_base)[links.sender] & usable[links.graph.neighbour]
    last = np.flatnonzero(links.graph.at_base & usable)
    receiver = np.append(links.graph.neighbour[is_open], np.full(len(last), len(usable)))
    return _Arcs(np.append(links.sender[is_open], last), receiver)


def _add_flow(program: Program, covering: Covering, times: Timeshare, awake: Ints, hops: _Arcs, target: int) -> _Flow:
    options, size = covering.gains.col[covering.gains.row == target], len(awake)
    watchers, is_inner = np.unique(covering.sensor[options]), hops.receiver < size
    started, sent = program.columns(len(watchers)), program.columns(len(hops.sender))
    enough, watching_rows, passed_on, awake_rows = (program.rows(count) for count in (1, size, size, size))
    program.put(enough, times.covered, 1.0)
    program.put(enough, np.append(started, times.excused[target]), -1.0)
    program.put(watching_rows[watchers], started, 1.0)
    program.put(watching_rows[covering.sensor[options]], times.option_time[options], -1.0)
    program.put(passed_on[watchers], started, 1.0)
    program.put(passed_on[hops.receiver[is_inner]], sent[is_inner], 1.0)
    program.put(passed_on[hops.sender], sent, -1.0)
    program.put(awake_rows[hops.sender], sent, 1.0)
    program.put(awake_rows, awake, -1.0)
    return _Flow(target, options, watchers, watching_rows, awake_rows)


def _cheapest_paths(hops: _Arcs, toll: Floats) -> Floats:
    """From each sensor to a base station, paying the toll of every sensor on the way and its own."""
    base = len(toll)
    backwards = csr_array((toll[hops.sender], (hops.receiver, hops.sender)), shape=(base + 1, base + 1))
    return dijkstra(backwards, indices=base)[:base]
