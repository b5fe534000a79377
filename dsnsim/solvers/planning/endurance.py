"""How long a cover can be kept, once its switch is paid for and with enough left to hand over."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dsnsim.bounds.certificate import net_power
from dsnsim.core.arrays import Floats, Ints, mask_of
from dsnsim.coverage.metrics import holds
from dsnsim.network.traffic import traffic_w
from dsnsim.problem.instant import Cover, Problem
from dsnsim.solvers.planning.master import Column
from dsnsim.solvers.planning.pricing import routes_of
from dsnsim.solvers.search.switching import turn_j, wake_j

_ROUNDING = 1e-7  # of a hold: the LP's tolerance
_MARGIN = 1e-8  # of a battery, kept beyond an overlap so that rounding cannot empty it a moment too soon


class Proposal(NamedTuple):
    """A cover to play now."""

    column: Column
    hold_s: float


class Endurance(NamedTuple):
    """A cover that starts now. Each array has an entry for each sensor that it keeps awake."""

    sensors: Ints
    lasts_s: Floats  # until the battery is empty
    hand_over_s: Floats  # until it can only just last through an overlap

    @property
    def end_s(self) -> float:
        return float(self.lasts_s.min(initial=np.inf))

    @property
    def last_handover_s(self) -> float:
        return float(self.hand_over_s.min(initial=np.inf))


def spendable(problem: Problem, charge_j: Floats) -> Problem:
    """The problem with only these charges to spend."""
    return replace(problem, usable=problem.links.reachable(charge_j > 0), charge_j=charge_j)


def battery_draw_w(problem: Problem, column: Column) -> Floats:
    """Of each of a cover's sensors."""
    return column.power_w + (net_power(problem).floor + problem.self_discharge_w)[column.sensors]


def lasts_s(problem: Problem, column: Column) -> Floats:
    """How long each of a cover's sensors can keep it up, with no harvest and no switch to pay for."""
    draw_w = battery_draw_w(problem, column)
    return np.divide(problem.charge_j[column.sensors], draw_w, out=np.full(len(draw_w), np.inf), where=draw_w > 0)


def within_batteries(problem: Problem, column: Column, hold_s: float) -> float:
    """Never past the first empty battery, so that the handover leaves no gap."""
    until_empty_s = float(lasts_s(problem, column).min())
    if problem.links.reroutes_each_round:  # the plan cannot foresee the next round's routes
        hold_s = min(hold_s, problem.round_s)
    return until_empty_s if hold_s > until_empty_s * (1 - _ROUNDING) else float(hold_s)


def switch_j(problem: Problem, options: Ints, relays: Ints) -> Floats:
    """What each of a cover's active sensors pays to join it, and then each relay."""
    waking_j = wake_j(problem)
    return np.append(waking_j[problem.option_sensor[options]] + turn_j(problem, options), waking_j[relays])


def endurance_of(problem: Problem, options: Ints, relays: Ints, is_in_force: bool = False) -> Endurance:
    active = problem.option_sensor[options]
    sensors, size = np.append(active, relays), len(problem.alive)
    senses, sensing_w = mask_of(active, size), problem.sensing_w(options)
    own_w = np.where(senses, sensing_w, problem.idle_w) + problem.self_discharge_w
    steady_w, busiest_w = own_w, own_w + _greatest_radio_w(problem, max(len(sensors), int(problem.awake.sum())))
    if problem.links.traffic is not None:
        next_hop = routes_of(problem, sensors)
        steady_w = own_w + traffic_w(problem.links, next_hop, senses)
        if problem.overlap_s and problem.links.reroutes_each_round and not is_in_force:  # rerouted after the overlap
            steady_w = busiest_w

    # While the incoming wake they are idle, and under an overlap those that were sensing go on.
    opening_s = problem.wake_delay_s if problem.time_s and not is_in_force else 0.0
    opening_w = (busiest_w if problem.overlap_s else steady_w) + (senses & ~problem.awake) * (
        problem.idle_w - sensing_w
    )
    if problem.overlap_s and problem.current is not None:
        was_sensing = mask_of(problem.option_sensor[problem.current.options], size)
        drop_w = problem.sensing_w(problem.current.options) - np.where(senses, sensing_w, problem.idle_w)
        opening_w = opening_w + was_sensing * np.maximum(drop_w, 0.0)
        # With nobody to wait for, the handover is at once.
        if problem.awake[active].all():
            opening_w = np.maximum(opening_w, steady_w)

    def seconds_on(energy_j: Floats) -> Floats:
        later_j = energy_j - opening_s * opening_w[sensors]
        draw_w = np.where(later_j > 0, steady_w[sensors], opening_w[sensors])
        endless = np.where(later_j > 0, np.inf, -np.inf)
        seconds = opening_s + np.divide(later_j, draw_w, out=endless, where=draw_w > 0)
        return np.where(problem.drain_per_w[sensors] > 0, seconds, np.inf)

    left_j = problem.charge_j[sensors] - (0.0 if is_in_force else switch_j(problem, options, relays))
    kept_j = problem.overlap_s * busiest_w + _MARGIN * problem.capacity_j * bool(problem.overlap_s)
    return Endurance(sensors, seconds_on(left_j), seconds_on(left_j - kept_j[sensors]))


def still_holding(problem: Problem) -> Cover | None:
    """What is left of the cover in force, if that meets the requirement."""
    if problem.current is None:
        return None
    options, relays = np.asarray(problem.current.options), np.asarray(problem.current.relays)
    routed = problem.links.reachable(mask_of(np.append(problem.option_sensor[options], relays), len(problem.alive)))
    options = options[routed[problem.option_sensor[options]]]
    if not holds(problem.covered_share(options), problem.required_share):
        return None
    return Cover(options, relays[routed[relays]])


def _greatest_radio_w(problem: Problem, streams: int) -> float:
    """Routes change during an overlap. At worst one sensor carries every stream over the longest hop."""
    if (traffic := (links := problem.links).traffic) is None:
        return 0.0
    hop_j = (links.dearest_send_j + links.dearest_receive_j + traffic.fusing_j).max()
    return float(streams * traffic.bit_rate * hop_j + traffic.relaying_w.max())
