"""The rows that a run leaves."""

import math
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints

Columns = dict[str, np.ndarray]

TRACE_COLUMNS = "time_s active idle sleep dead power_w pc_w energy_left_j covered_share qbi di cq".split()

COUNTED_EVENTS = {  # the summary's field, and the kind that it counts
    "solves": "solve",
    "misses": "miss",
    "visits": "visit",
    "batteries_replaced": "battery_replaced",
    "sensors_replaced": "sensor_replaced",
}


class Event(NamedTuple):
    time_s: float
    kind: str
    sensor: int | None
    detail: str | None
    until_s: float = math.nan  # when a transient failure ends, or the hold that a solve asked for
    energy_j: float = math.nan  # taken from the battery at once, on switching; negative for what a new battery adds


class EventColumns(NamedTuple):
    """All of a run's events. A missing sensor or detail is -1."""

    time_s: Floats
    kind: Ints
    sensor: Ints
    detail: Ints
    until_s: Floats
    energy_j: Floats
    words: list[str]  # what the kinds and details stand for

    def are(self, *kinds: str) -> Bools:
        return np.array([word in kinds for word in self.words], np.bool_)[self.kind]


def base_name(sensor_ids: list[str]) -> str:
    """What next_hop calls the base station: "base", unless a sensor has that id."""
    name, taken = "base", set(sensor_ids)
    while name in taken:
        name += "_station"
    return name
