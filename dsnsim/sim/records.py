"""The rows that a run leaves."""

import math
from array import array
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints

Columns = dict[str, np.ndarray]

TRACE_COLUMNS = "time_s active idle sleep dead power_w pc_w energy_left_j covered_share qbi di cq".split()
CHANCE_COLUMNS = ("min_detection_chance", "mean_detection_chance")  # where targets ask for chances
BATTERY_COLUMNS = ("loss_w", "locked_j", "charging")  # of the states: a battery model's rates, unless it is ideal

COUNTED_EVENTS = {  # the summary's field, and the kind that it counts
    "solves": "solve",
    "misses": "miss",
    "visits": "visit",
    "batteries_replaced": "battery_replaced",
    "sensors_replaced": "sensor_replaced",
}
REFILLS = ("battery_replaced", "sensor_replaced", "recharged")  # the events that put charge into a sensor


class Ending(NamedTuple):
    """When and why a run ended."""

    time_s: float
    reason: str
    censored: bool = False
    trial_solves: int = 0  # made after a steady state began, to confirm it, and then struck from the record


class Event(NamedTuple):
    """A row of the events table."""

    time_s: float
    kind: str
    sensor: int | None
    detail: str | None
    until_s: float = math.nan  # when a transient failure ends, or the hold that a solve asked for
    energy_j: float = math.nan  # taken from the battery at once, on switching; negative for what is put into it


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


class EventLog:
    """A run's events as they come, packed as numbers."""

    def __init__(self) -> None:
        self._rows = array("d")
        self._words: dict[str | None, int] = {None: -1}  # the kinds and details, numbered as they come

    def __len__(self) -> int:
        return len(self._rows) // len(Event._fields)

    def add(self, events: list[Event]) -> None:
        words = self._words
        for time_s, kind, sensor, detail, until_s, energy_j in events:
            kind_code, detail_code = words.setdefault(kind, len(words) - 1), words.setdefault(detail, len(words) - 1)
            self._rows.fromlist([time_s, kind_code, -1 if sensor is None else sensor, detail_code, until_s, energy_j])

    def cut_to(self, count: int) -> None:
        del self._rows[count * len(Event._fields) :]

    def columns(self) -> EventColumns:
        time_s, kind, sensor, detail, until_s, energy_j = unpacked(self._rows, len(Event._fields))
        words = [word for word in self._words if word is not None]
        return EventColumns(
            time_s, kind.astype(np.int64), sensor.astype(np.int64), detail.astype(np.int64), until_s, energy_j, words
        )


def unpacked(rows: "array[float]", width: int) -> list[Floats]:
    return [column.copy() for column in np.frombuffer(rows).reshape(-1, width).T]


def base_name(sensor_ids: list[str]) -> str:
    """What next_hop calls the base station: "base", unless a sensor has that id."""
    name, taken = "base", set(sensor_ids)
    while name in taken:
        name += "_station"
    return name
