"""The rows that a run leaves."""

import math
from typing import Any, NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints

TRACE_COLUMNS = "time_s active idle sleep dead power_w pc_w energy_left_j covered_share qbi di cq".split()

COUNTED_EVENTS = {  # the summary's field, and the kind that it counts
    "solves": "solve",
    "misses": "miss",
    "visits": "visit",
    "batteries_replaced": "battery_replaced",
    "sensors_replaced": "sensor_replaced",
}


class Stretches(NamedTuple):
    """Rows of the states table, each from its start until the sensor's next row."""

    sensor: Ints
    start_s: Floats
    state: np.ndarray
    option: Ints
    heading_deg: Floats
    next_hop: Ints
    power_w: Floats
    fuses: Bools

    def only(self, rows: Ints | Bools) -> "Stretches":
        columns: list[Any] = [column[rows] for column in self]
        return Stretches(*columns)


class Event(NamedTuple):
    time_s: float
    kind: str
    sensor: int | None
    detail: str | None
    until_s: float = math.nan  # when a transient failure ends, or the hold that a solve asked for
    energy_j: float = math.nan  # taken from the battery at once, on switching; negative for what a new battery adds


def base_name(sensor_ids: list[str]) -> str:
    """What next_hop calls the base station: "base", unless a sensor has that id."""
    name, taken = "base", set(sensor_ids)
    while name in taken:
        name += "_station"
    return name
