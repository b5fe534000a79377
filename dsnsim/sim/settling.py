"""The kernels that work out what an instant comes to, for the sensors that it has touched."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.compiling import inlined, kernel
from dsnsim.network.links import NO_ROUTE
from dsnsim.problem.flat import OFF
from dsnsim.sim.battery import Cells, charge_at, empty_at
from dsnsim.sim.power import Draws
from dsnsim.sim.states import ACTIVE, DEPLETED, FAILED, IDLE, SLEEP
from dsnsim.sim.stretches import STRETCH


class Duties(NamedTuple):
    """What is asked of each sensor."""

    option: Ints
    heading_deg: Floats
    ready_s: Floats
    next_hop: Ints
    fuses: Bools


class Condition(NamedTuple):
    alive: Bools
    broken: Bools
    down_until_s: Floats


class Board(NamedTuple):
    """Where each sensor stands."""

    state: np.ndarray
    deadline_s: Floats  # of its own next event
    touched: Bools  # since the last instant was settled
    shown: np.ndarray  # its latest STRETCH
    settled: Ints  # the sensors of the last instant, at the front
    rows: np.ndarray  # and the STRETCHes of those that the tables show to differ


def new_board(size: int) -> Board:
    shown = np.zeros(size, STRETCH)
    shown["sensor"], shown["state"], shown["next_hop"] = np.arange(size), SLEEP, NO_ROUTE
    shown["power_w"] = np.nan  # which nothing equals, so that every sensor gets a first row
    state, deadline_s, touched = np.full(size, SLEEP, np.int8), np.full(size, np.inf), np.ones(size, np.bool_)
    return Board(state, deadline_s, touched, shown, np.empty(size, np.int64), shown.copy())


@kernel
def set_states(
    now: float, awake: Bools, option: Ints, ready_s: Floats, condition: Condition, touched: Bools, state: np.ndarray
) -> None:
    for sensor in range(len(awake)):
        if not touched[sensor]:
            continue
        if not condition.alive[sensor]:
            state[sensor] = FAILED if condition.down_until_s[sensor] > 0 or condition.broken[sensor] else DEPLETED
        elif option[sensor] != OFF and ready_s[sensor] <= now:
            state[sensor] = ACTIVE
        else:
            state[sensor] = IDLE if awake[sensor] else SLEEP


@inlined
def _looks_the_same(duties: Duties, by_heading: bool, sensor: int, board: Board) -> bool:
    """In the states table, but for its power."""
    shown, option, heading_deg = board.shown[sensor], duties.option[sensor], duties.heading_deg[sensor]
    # Under free rotation the heading says all; an option's number there is only a name for the sensor.
    aims_alike = (option == OFF) == (shown["option"] == OFF) if by_heading else option == shown["option"]
    has_no_heading = heading_deg != heading_deg and shown["heading_deg"] != shown["heading_deg"]
    faces_alike = has_no_heading or heading_deg == shown["heading_deg"]
    return aims_alike and faces_alike and board.state[sensor] == shown["state"]


@inlined
def _start_stretch(now: float, duties: Duties, draws: Draws, sensor: int, draw_w: float, board: Board) -> None:
    shown, kind, state = board.shown[sensor], draws.kind[sensor], board.state[sensor]
    draws.census[kind, shown["state"]] -= 1
    draws.counts[shown["state"]] -= 1
    draws.census[kind, state] += 1
    draws.counts[state] += 1
    shown["start_s"], shown["state"], shown["power_w"] = now, state, draw_w
    shown["option"], shown["heading_deg"] = duties.option[sensor], duties.heading_deg[sensor]
    shown["next_hop"], shown["fuses"] = duties.next_hop[sensor], duties.fuses[sensor]


@kernel
def settle(
    now: float, duties: Duties, by_heading: bool, radio_w: Floats, draws: Draws, cells: Cells, board: Board
) -> tuple[int, int, bool, bool]:
    """Draws, rows and the deadlines of the living, once the states are set.

    Returns the numbers of sensors settled and of rows, whether coverage may have changed, and whether any is down.
    """
    settled, rows, affects_coverage, any_is_down = 0, 0, False, False
    for sensor in range(len(board.state)):
        shown, state = board.shown[sensor], board.state[sensor]
        is_rerouted = duties.next_hop[sensor] != shown["next_hop"] or duties.fuses[sensor] != shown["fuses"]
        if not (board.touched[sensor] or is_rerouted or len(radio_w)):
            continue
        draw_w = draws.state_w[draws.kind[sensor], state] + (
            draws.self_discharge_w[sensor] if state < DEPLETED else 0.0
        )
        if len(radio_w):
            draw_w += radio_w[sensor]
        if is_rerouted or draw_w != shown["power_w"] or not _looks_the_same(duties, by_heading, sensor, board):
            affects_coverage |= state == ACTIVE or shown["state"] == ACTIVE
            cells.charge_j[sensor] = charge_at(cells, sensor, now)
            cells.since_s[sensor], cells.draw_w[sensor] = now, draw_w
            _start_stretch(now, duties, draws, sensor, draw_w, board)
            board.rows[rows] = board.shown[sensor]
            rows += 1
        elif not board.touched[sensor]:
            continue
        board.touched[sensor], board.settled[settled] = False, sensor
        settled += 1
        any_is_down |= state >= DEPLETED
        board.deadline_s[sensor] = empty_at(cells, sensor)
        if duties.option[sensor] != OFF and now < duties.ready_s[sensor] < board.deadline_s[sensor]:
            board.deadline_s[sensor] = duties.ready_s[sensor]
    return settled, rows, affects_coverage, any_is_down
