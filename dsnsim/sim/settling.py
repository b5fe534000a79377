"""The kernels that work out what an instant comes to, for the sensors that it has touched."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.compiling import inlined, kernel
from dsnsim.network.links import NO_ROUTE
from dsnsim.problem.flat import OFF
from dsnsim.sim.battery import Stores, charge_at, empty_at
from dsnsim.sim.power import Draws
from dsnsim.sim.state_log import STATE_ROW
from dsnsim.sim.states import ACTIVE, DEPLETED, SLEEP


class Duties(NamedTuple):
    """What is asked of each sensor."""

    option: Ints
    heading_deg: Floats
    ready_s: Floats
    next_hop: Ints
    fuses: Bools


class Status(NamedTuple):
    """Where each sensor stands."""

    state: np.ndarray
    empty_s: Floats  # of its battery
    deadline_s: Floats  # of its own next event
    touched: Bools  # since the last instant was settled
    shown: np.ndarray  # its latest STATE_ROW
    settled: Ints  # the sensors of the last instant, at the front
    rows: np.ndarray  # and the STATE_ROWs of those that the tables show to differ


def new_status(size: int) -> Status:
    shown = np.zeros(size, STATE_ROW)
    shown["sensor"], shown["state"], shown["next_hop"] = np.arange(size), SLEEP, NO_ROUTE
    shown["power_w"] = np.nan  # which nothing equals, so that every sensor gets a first row
    state, deadline_s, touched = np.full(size, SLEEP, np.int8), np.full(size, np.inf), np.ones(size, np.bool_)
    return Status(state, deadline_s.copy(), deadline_s, touched, shown, np.empty(size, np.int64), shown.copy())


@inlined
def _level_of(draws: Draws, option: int) -> int:
    return OFF if option == OFF else draws.option_level[option]


@inlined
def _kind_of(duties: Duties, draws: Draws, sensor: int) -> int:
    level = _level_of(draws, duties.option[sensor])
    return draws.kind[sensor] if level == OFF else draws.level_kind[level]


@inlined
def _looks_the_same(duties: Duties, draws: Draws, by_heading: bool, sensor: int, status: Status) -> bool:
    """In the states table, but for its power."""
    shown, option, heading_deg = status.shown[sensor], duties.option[sensor], duties.heading_deg[sensor]
    # Under free rotation an option's number is only a name for its level.
    aims_alike = option == shown["option"] or (
        by_heading and _level_of(draws, option) == _level_of(draws, shown["option"])
    )
    has_no_heading = heading_deg != heading_deg and shown["heading_deg"] != shown["heading_deg"]
    faces_alike = has_no_heading or heading_deg == shown["heading_deg"]
    return aims_alike and faces_alike and status.state[sensor] == shown["state"]


@inlined
def _stores_the_same(stores: Stores, sensor: int, status: Status) -> bool:
    shown = status.shown[sensor]
    return stores.locked_j[sensor] == shown["locked_j"] and stores.charging[sensor] == shown["charging"]


@inlined
def _start_row(now: float, duties: Duties, draws: Draws, sensor: int, stores: Stores, status: Status) -> None:
    shown, kind, state = status.shown[sensor], _kind_of(duties, draws, sensor), status.state[sensor]
    draws.census[draws.kind[sensor], shown["state"]] -= 1
    draws.counts[shown["state"]] -= 1
    draws.kind[sensor] = kind
    draws.census[kind, state] += 1
    draws.counts[state] += 1
    shown["start_s"], shown["state"], shown["power_w"] = now, state, stores.draw_w[sensor]
    shown["loss_w"], shown["locked_j"] = stores.loss_w[sensor], stores.locked_j[sensor]
    shown["charging"] = stores.charging[sensor]
    shown["option"], shown["heading_deg"] = duties.option[sensor], duties.heading_deg[sensor]
    shown["next_hop"], shown["fuses"] = duties.next_hop[sensor], duties.fuses[sensor]


@kernel
def settle(
    now: float, duties: Duties, by_heading: bool, extra_w: Floats, draws: Draws, stores: Stores, status: Status
) -> tuple[int, int, bool, bool]:
    """Draws, rows and the deadlines of the living, once the states are set.

    `extra_w` is what the traffic and a real battery add to each draw; it is empty where there is neither.
    Returns the numbers of sensors settled and of rows, whether coverage may have changed, and whether any is down.
    """
    settled, rows, affects_coverage, any_is_down = 0, 0, False, False
    for sensor in range(len(status.state)):
        shown, state = status.shown[sensor], status.state[sensor]
        is_rerouted = duties.next_hop[sensor] != shown["next_hop"] or duties.fuses[sensor] != shown["fuses"]
        if not (status.touched[sensor] or is_rerouted or len(extra_w)):
            continue
        draw_w = draws.state_w[_kind_of(duties, draws, sensor), state] + (
            draws.self_discharge_w[sensor] if state < DEPLETED else 0.0
        )
        if len(extra_w):
            draw_w += extra_w[sensor]
        has_new_rates = draw_w != shown["power_w"] or not _stores_the_same(stores, sensor, status)
        if is_rerouted or has_new_rates or not _looks_the_same(duties, draws, by_heading, sensor, status):
            affects_coverage |= state == ACTIVE or shown["state"] == ACTIVE
            stores.charge_j[sensor] = charge_at(stores, sensor, now)
            stores.since_s[sensor], stores.draw_w[sensor] = now, draw_w
            _start_row(now, duties, draws, sensor, stores, status)
            status.rows[rows] = status.shown[sensor]
            rows += 1
        elif not status.touched[sensor]:
            continue
        status.touched[sensor], status.settled[settled] = False, sensor
        settled += 1
        any_is_down |= state >= DEPLETED
        status.deadline_s[sensor] = status.empty_s[sensor] = empty_at(stores, sensor)
        if duties.option[sensor] != OFF and now < duties.ready_s[sensor] < status.deadline_s[sensor]:
            status.deadline_s[sensor] = duties.ready_s[sensor]
    return settled, rows, affects_coverage, any_is_down
