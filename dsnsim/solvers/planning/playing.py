"""The order of a schedule's covers, and how long it lasts once the sensors that wait their turn pay for sleep."""

from typing import Any, NamedTuple

import numpy as np

from dsnsim.bounds.program import Program
from dsnsim.core import highs
from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.problem.instant import Problem
from dsnsim.problem.setup import Setup

_LEAST_KEPT = 0.05  # of a battery, once its sleep is set aside: an empty one could not be priced
_ANY_BATTERY = 1e-9  # of the worth of them all: enough to order the sensors that no price tells apart


def resting_w(problem: Problem) -> Floats:
    """What each battery loses whether or not it is in use."""
    return (problem.sleep_w + problem.self_discharge_w) * problem.drain_per_w


def plays_as_planned(setup: Setup) -> bool:
    """Whether a run could keep to a schedule of the LP, with nothing to pay but the covers and sleep."""
    settings, links = setup.settings, setup.links
    return not (
        any(dict(settings.switching).values())
        or settings.policy.wake_delay
        or settings.maintenance is not None
        or (links.traffic is not None and links.reroutes_each_round)
        or (setup.site.hours is not None and resting_w(setup.fresh_problem()).any())
    )


def less_sleep_j(problem: Problem, life_s: float, waits: Bools) -> Floats:
    """The charges, once those that must wait for the scarce batteries have set aside a whole life's sleep."""
    return np.maximum(problem.charge_j - resting_w(problem) * life_s * waits, _LEAST_KEPT * problem.charge_j)


def affordable(times_s: Floats, spent_j: Floats, charge_j: Floats) -> Floats:
    """Shortened by whatever an LP's tolerance let them overspend."""
    over = spent_j > charge_j
    return times_s * (charge_j[over] / spent_j[over]).min(initial=1.0)


class Playlist(NamedTuple):
    """A schedule's covers in the order of play."""

    order: Ints
    times_s: Floats  # by cover, not in that order


def playlist_of(problem: Problem, power_w: Any, times_s: Floats, worth: Floats) -> Playlist:
    """Times for the same covers that the batteries can pay for, with sleep until each sensor's last cover ends.

    `power_w` is covers × sensors, above sleep, and `worth` is each battery's to the schedule, at any scale.
    """
    if not (rest_w := resting_w(problem)).any() or not len(times_s):
        return Playlist(np.arange(len(times_s)), times_s)
    used = np.unique(power_w.indices)
    used = used[problem.batteries[used]]
    power_w, rest_w, charge_j = power_w[:, used], rest_w[used], problem.charge_j[used]
    awake = power_w.astype(np.bool_).toarray()
    order = _order(awake, times_s, (worth[used] / (worth.sum() or 1.0) + _ANY_BATTERY) * rest_w / charge_j)
    last = len(order) - 1 - awake[order[::-1]].argmax(axis=0)
    draws, unit_s = power_w[order].tocoo(), times_s.sum()

    program = Program()
    lasts, ends = program.columns(len(order)), program.columns(len(order))
    in_turn, battery = program.rows(len(order)), program.rows(len(used), 1.0)
    program.put(in_turn, lasts, 1.0)
    program.put(in_turn, ends, -1.0)
    program.put(in_turn[1:], ends[:-1], 1.0)
    program.put(battery[draws.col], lasts[draws.row], draws.data * unit_s / charge_j[draws.col])
    program.put(battery, ends[last], rest_w * unit_s / charge_j)
    model, played_s = program.model(lasts, presolve="off"), times_s.copy()
    if highs.run(model) == highs.Status.kOptimal:
        played_s[order] = np.maximum(model.getSolution().col_value[: len(order)], 0.0) * unit_s
    spent_j = played_s @ power_w + rest_w * played_s[order].cumsum()[last]
    return Playlist(order, affordable(played_s, spent_j, charge_j))


def _order(awake: np.ndarray, times_s: Floats, waste: Floats) -> Ints:
    """Smith's rule: next come all the covers of the sensor that wastes most by waiting, for the time that they take."""
    waiting, order = np.ones(len(times_s), np.bool_), []
    covers, left_s = awake.sum(axis=0), (awake * times_s[:, None]).sum(axis=0)
    while covers.any():
        urgency = np.where(covers > 0, waste / left_s.clip(min=times_s.min()), -1.0)
        chosen = np.flatnonzero(waiting & awake[:, urgency.argmax()])
        waiting[chosen] = False
        covers, left_s = (
            covers - awake[chosen].sum(axis=0),
            left_s - (awake[chosen] * times_s[chosen, None]).sum(axis=0),
        )
        order += chosen.tolist()
    return np.append(order, np.flatnonzero(waiting)).astype(np.int64)
