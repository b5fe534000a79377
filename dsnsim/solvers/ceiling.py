"""Proved ceilings on covered time. docs/bounds.md has the arguments.

Every living sensor draws at least a floor power. The bounds here count only the draw above it, which
gives a *net* time; `with_sleep` then turns that into real time.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from dsnsim.core.arrays import Floats, Ints, mask_of
from dsnsim.coverage.metrics import DEMAND_SLACK, is_met
from dsnsim.network.radio import least_send_power
from dsnsim.solvers import highs
from dsnsim.solvers.instance import Instance, gains_by_target, instance_of, spare_weight
from dsnsim.solvers.problem import Problem
from dsnsim.solvers.separators import Separators

QUICK_ENTRIES = 1500
THOROUGH_ENTRIES = 100_000
QUICK_LINKS = 30_000
THOROUGH_LINKS = 1_000_000
_LEAST_FLOW_LINKS = 3000  # what a maximum flow costs, in links, however small the network
_AMPLE = 1e3  # times a bound: a longer life adds nothing to an LP, and would push the others under its tolerance
_ROUNDING = 1 + 1e-9


class Certificate(NamedTuple):
    """A bound, and the weight that its proof puts on each sensor and each of the problem's targets."""

    net_s: float
    sensor_weight: Floats
    target_weight: Floats


class NetPower(NamedTuple):
    floor: float
    active: float
    relay: float


def net_power(problem: Problem) -> NetPower:
    power = problem.power
    floor = min(power.active, power.idle, power.sleep)
    return NetPower(floor, power.active - floor, power.idle - floor)


def with_sleep(problem: Problem, net_s: float, always_draws: bool) -> float:
    """`always_draws` is false where a sensor can be out of action, drawing nothing, and come back."""
    net, usable = net_power(problem), problem.usable
    if not usable.any():
        return net_s
    floor = net.floor + problem.self_discharge_w[usable]
    ceiling = net_s
    if problem.radio is None and net.active > 0:  # the floor is paid at least while a sensor is in use
        ceiling *= net.active / (net.active + floor.min())
    if always_draws and floor.min() > 0:
        asleep_s = float((problem.charge_j[usable] / floor).max())
        ceiling = min(ceiling, -asleep_s * np.expm1(-net_s / asleep_s)) if asleep_s else 0.0
    return float(ceiling * _ROUNDING)


def longest_times(group: Ints, amount: Floats, lasts_s: Floats, need: Floats) -> Floats:
    """For each group, the largest T with sum(amount · min(lasts_s, T)) >= need · T.

    Newton's method from above: each step is a valid bound, and few are needed.
    """
    longest = np.bincount(group, amount * lasts_s, len(need)) / need
    for _ in range(50):
        outlasts = lasts_s >= longest[group]
        rest = need - np.bincount(group, amount * outlasts, len(need))
        spent = np.bincount(group, amount * lasts_s * ~outlasts, len(need))
        shorter = np.minimum(longest, np.divide(spent, rest, out=longest.copy(), where=rest > 0))
        if (shorter >= longest).all():
            break
        longest = shorter
    return longest


def _longest_time(amount: Floats, lasts_s: Floats, need: float) -> float:
    return float(longest_times(np.zeros(len(amount), np.int64), amount, lasts_s, np.array([need / _ROUNDING]))[0])


def relaxed_bound(problem: Problem, entries: int, links: int = 0) -> Certificate:
    """The best of four relaxations.

    `entries` caps the size of the linear program among them, and `links` those that the search for cuts visits.
    """
    instance, spare, net = instance_of(problem), spare_weight(problem), net_power(problem)
    nothing = Certificate(np.inf, np.zeros(len(problem.usable)), np.zeros(len(problem.demand)))
    sending = np.zeros(len(problem.usable)) if problem.radio is None else least_send_power(problem.radio, problem.links)
    if instance.weight.sum() <= spare or (net.active + sending).min() <= 0:
        return nothing
    lasts_s = problem.charge_j * problem.usable / (net.active + sending)
    target, sensor, gain = problem.coverage.sensor_gains
    wanted = problem.demand > DEMAND_SLACK
    need = np.where(wanted, problem.demand - DEMAND_SLACK, 1.0)
    alone = longest_times(target, np.minimum(gain, need[target]), lasts_s[sensor], need)[instance.target]
    together = _longest_time(instance.weight, alone, instance.weight.sum() - spare) if spare else float(alone.min())
    nothing.target_weight[instance.target] = instance.weight * (alone <= together * (1 + 1e-6))
    nothing.sensor_weight[sensor[nothing.target_weight[target] > 0]] = 1.0
    bounds = [Certificate(together, nothing.sensor_weight * lasts_s, nothing.target_weight)]
    if together > 0:
        if len(problem.option_sensor) > len(problem.usable):
            weakest_first = np.argsort(alone, kind="stable")
            bounds += _turning_bound(problem, instance, lasts_s.clip(max=_AMPLE * together), weakest_first, entries)
        awake_w = min(net.active, net.relay)
        bounds += _ring_bounds(problem, awake_w, spare)
        bounds += _cut_bounds(problem, awake_w, spare, min(bound.net_s for bound in bounds), links)
    least = min(bound.net_s for bound in bounds)
    return next(bound for bound in bounds if bound.net_s <= least * (1 + 1e-7))  # of equals, the plainest


def _ring_bounds(problem: Problem, awake_w: float, spare: float) -> list[Certificate]:
    """Data from h hops away passes through an awake sensor at each distance up to h."""
    if not problem.links.needs_relays:
        return []
    hops = problem.links.hop_counts(problem.usable)
    target, sensor, _ = problem.coverage.sensor_gains
    nearest = np.full(len(problem.demand), np.inf)
    np.minimum.at(nearest, target, np.where(hops > 0, hops, np.inf)[sensor])
    weight, stock_j = problem.weight * (problem.demand > DEMAND_SLACK), np.bincount(hops, problem.charge_j)
    # Each stream from a ring or beyond is sent at least once by that ring, and no option sees more than the widest.
    widest = ((problem.utility > 0) @ weight).max()
    stream_w = problem.radio.bit_rate * problem.radio.electronics if problem.radio else 0.0
    bounds = []
    for ring in range(1, len(stock_j)):
        streams = (weight[nearest >= ring].sum() - spare) / widest
        if streams > 0 and (draw_w := awake_w + max(streams, 1) * stream_w) > 0:
            bounds.append(
                Certificate(
                    float(stock_j[ring] / draw_w), problem.charge_j * (hops == ring), weight * (nearest >= ring)
                )
            )
    return sorted(bounds, key=lambda bound: bound.net_s)[:1]


def _cut_bounds(problem: Problem, awake_w: float, spare: float, to_beat_s: float, links: int) -> list[Certificate]:
    """If the requirement cannot be met without some set of sensors, one of them is always awake and sending.

    Maximum flow proposes the set that parts a target from the base; the bound rests only on checking it.
    """
    network, usable, coverage = problem.links, problem.usable, problem.coverage
    draw_w = awake_w + (problem.radio.bit_rate * problem.radio.electronics if problem.radio else 0.0)
    flows = links // (len(network.length_m) + _LEAST_FLOW_LINKS)
    if not (network.needs_relays and flows and draw_w > 0 and to_beat_s > 0):
        return []
    lasts_s, (target, sensor, _) = problem.charge_j * usable / draw_w, coverage.sensor_gains
    direct_s = np.bincount(target, (lasts_s * problem.at_base)[sensor], len(problem.demand))  # part of every cut
    suspects = np.flatnonzero((problem.demand > DEMAND_SLACK) & (direct_s < to_beat_s))
    hops, nearest = network.hop_counts(usable), np.full(len(problem.demand), np.inf)
    np.minimum.at(nearest, target, np.where(hops > 0, hops, np.inf)[sensor])
    farthest_first = [at for at in suspects[np.argsort(-nearest[suspects], kind="stable")] if nearest[at] < np.inf]
    separators, bounds = Separators(network, usable), []
    for suspect in farthest_first[:flows]:
        watchers = mask_of(sensor[target == suspect], len(usable))
        while True:
            cut, base_side = separators.narrowest(lasts_s.clip(max=to_beat_s) / to_beat_s, np.where(watchers, 2.0, 0.0))
            lost = problem.weight * ~is_met(coverage.potential(base_side), problem.demand)
            cut_s = float(lasts_s[cut].sum())
            if lost.sum() <= spare or not 0 < cut_s < to_beat_s:
                break
            # Flows are rounded to shares of the time to beat, so a far shorter one is worth another look.
            bounds, to_beat_s = [Certificate(cut_s, problem.charge_j * cut, lost)], cut_s
    return bounds


def _turning_bound(
    problem: Problem, instance: Instance, lasts_s: Floats, weakest_first: Ints, entries: int
) -> list[Certificate]:
    """A sensor's time is shared among its directions. An LP finds prices; the bound rests on them alone."""
    sizes = np.diff(instance.target_start)[weakest_first]
    targets, spare = weakest_first[sizes.cumsum() <= entries], spare_weight(problem)
    if len(targets) < 2 or instance.weight[targets].sum() <= spare:
        return []
    gains = gains_by_target(instance)[targets]
    options = np.unique(gains.indices)
    sensors, owner = np.unique(instance.option_sensor[options], return_inverse=True)
    gains, demand, weight = gains[:, options], instance.demand[targets], instance.weight[targets]
    price = _target_prices(gains, owner, lasts_s[sensors] / lasts_s[sensors].max(), demand, weight, spare)
    worth = np.zeros(len(lasts_s))
    np.maximum.at(worth, sensors[owner], gains.T @ price)
    # The dearest targets are the ones that a schedule would leave out.
    value = price * (demand - DEMAND_SLACK)
    order = np.argsort(-value / weight, kind="stable")
    excused = np.clip((spare - (weight[order].cumsum() - weight[order])) / weight[order], 0, 1)
    need = float((value[order] * (1 - excused)).sum())
    if need <= 0:
        return []
    net_s = _longest_time(worth, lasts_s, need)
    target_weight = np.zeros(len(problem.demand))
    target_weight[instance.target[targets]] = value
    return [Certificate(net_s, worth * lasts_s * (lasts_s <= net_s * (1 + 1e-6)), target_weight)]


def _target_prices(
    gains: coo_array, owner: Ints, lasts: Floats, demand: Floats, weight: Floats, spare: float
) -> Floats:
    """Variables: the time in each option, each target's time excused, and the lifetime."""
    targets, options, sensors = len(demand), len(owner), len(lasts)
    each_target, each_option, each_sensor = np.arange(targets), np.arange(options), np.arange(sensors)
    excused, lifetime, pairs = options + each_target, options + targets, gains.tocoo()
    battery, one_way, within, allowance = np.cumsum([targets, sensors, sensors, targets])
    blocks = [  # rows, columns, values; every row is bounded above
        (pairs.row, pairs.col, -pairs.data),
        (each_target, lifetime, demand),
        (battery + owner, each_option, 1.0),
        (one_way + owner, each_option, 1.0),
        (one_way + each_sensor, lifetime, -1.0),
    ]
    if spare:
        blocks += [
            (each_target, excused, -demand),
            (within + each_target, excused, 1.0),
            (within + each_target, lifetime, -1.0),
        ]
        blocks += [(allowance, excused, weight), ([allowance], lifetime, -spare)]
    row, column, value = map(np.concatenate, zip(*(np.broadcast_arrays(*block) for block in blocks), strict=True))
    rows = coo_array((value, (row, column)), shape=(allowance + 1, lifetime + 1))
    upper = np.zeros(allowance + 1)
    upper[battery:one_way] = lasts
    model = highs.new_model(np.append(np.zeros(options + targets), -1.0), presolve="off")
    highs.add_rows(model, rows, -np.inf, upper)
    if highs.run(model) != highs.Status.kOptimal:
        return np.zeros(targets)
    return np.maximum(-np.array(model.getSolution().row_dual)[:targets], 0.0)
