"""The run's tables, built from what changes."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.text import text_column
from dsnsim.network.links import BASE
from dsnsim.sim.model import Model
from dsnsim.sim.sensor import STATES

TRACE_COLUMNS = "time_s active idle sleep dead power_w pc_w energy_left_j covered_share qbi di cq".split()


class Stretches(NamedTuple):
    """Rows of the states table, each from its start until the sensor's next row."""

    sensor: Ints
    start_s: Floats
    state: np.ndarray
    option: Ints
    heading_deg: Floats
    next_hop: Ints
    power_w: Floats

    def only(self, rows: Ints | Bools) -> "Stretches":
        columns: list[Any] = [column[rows] for column in self]
        return Stretches(*columns)


class Event(NamedTuple):
    time_s: float
    kind: str
    sensor: int | None
    detail: str | None
    until_s: float = math.nan  # when a transient failure ends, or the hold that a solve asked for
    energy_j: float = math.nan  # spent at once, on switching


class Mark(NamedTuple):
    """How far the record had come."""

    stretches: int
    trace: int
    events: int
    met: tuple[Bools, float, Floats]


def base_name(sensor_ids: list[str]) -> str:
    """What next_hop calls the base station: "base", unless a sensor has that id."""
    name, taken = "base", set(sensor_ids)
    while name in taken:
        name += "_station"
    return name


def _texts(words: list[str] | tuple[str, ...], indices: Ints) -> pd.api.extensions.ExtensionArray:
    """-1 gives a missing value."""
    return text_column(words).take(indices, allow_fill=True)


class Recorder:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._stretches: list[Stretches] = []
        self._trace: list[tuple[float, ...]] = []
        self.events: list[Event] = []
        self._met: Bools = np.zeros(len(model.coverage.demand), np.bool_)
        self._met_since_s = 0.0
        self._met_s = np.zeros(len(model.coverage.demand))

    def add_stretches(self, rows: Stretches) -> None:
        self._stretches.append(rows)

    def add_trace(self, row: tuple[Any, ...]) -> None:
        if self._trace and self._trace[-1][0] == row[0]:
            self._trace.pop()
        self._trace.append(row)

    def set_met(self, now: float, met: Bools) -> None:
        self._met_s += self._met * (now - self._met_since_s)
        self._met, self._met_since_s = met, now

    def mark(self) -> Mark:
        met = self._met, self._met_since_s, self._met_s.copy()
        return Mark(len(self._stretches), len(self._trace), len(self.events), met)

    def go_back(self, mark: Mark) -> None:
        del self._stretches[mark.stretches :], self._trace[mark.trace :], self.events[mark.events :]
        self._met, self._met_since_s, self._met_s = mark.met

    def states(self, end_s: float) -> pd.DataFrame:
        rows = Stretches(*map(np.concatenate, zip(*self._stretches, strict=True)))
        order = np.argsort(rows.sensor, kind="stable")
        is_last = np.append(np.diff(rows.sensor[order]) != 0, True)
        ends = np.where(is_last, end_s, np.roll(rows.start_s[order], -1))
        lasting = ends > rows.start_s[order] if end_s > 0 else is_last
        rows = rows.only(order[lasting])
        ids, labels = self._model.site.sensors.ids, self._model.coverage.option_direction
        hops = np.where(rows.next_hop == BASE, len(ids), np.maximum(rows.next_hop, -1))
        table = {
            "sensor": _texts(ids, rows.sensor),
            "start_s": rows.start_s,
            "end_s": ends[lasting],
            "state": _texts(STATES, rows.state.astype(np.int64)),
            "heading_deg": rows.heading_deg,
            "next_hop": _texts([*ids, base_name(ids)], hops),
            "power_w": rows.power_w,
        }
        if labels is not None:
            unlabelled = np.array([not label for label in labels])
            table["direction"] = _texts(labels, np.where(unlabelled[rows.option], -1, rows.option))
        return pd.DataFrame(table)

    def trace(self) -> pd.DataFrame:
        counts = dict.fromkeys(("active", "idle", "sleep", "dead"), "int64")
        return pd.DataFrame(np.array(self._trace, float), columns=TRACE_COLUMNS).astype(counts)

    def event_table(self) -> pd.DataFrame:
        columns = dict(zip(Event._fields, zip(*self.events, strict=True), strict=True))
        sensors = np.array([-1 if sensor is None else sensor for sensor in columns["sensor"]])
        texts = {name: text_column(columns[name]) for name in ("kind", "detail")}
        return pd.DataFrame(columns | texts | {"sensor": _texts(self._model.site.sensors.ids, sensors)})

    def target_coverage(self, end_s: float) -> pd.DataFrame:
        self.set_met(end_s, self._met)
        target_of = self._model.coverage.target_of
        covered = self._met_s[target_of]
        share = covered / end_s if end_s > 0 else self._met[target_of].astype(float)
        return pd.DataFrame(
            {"target": pd.array(self._model.site.targets.ids, dtype="str"), "covered_s": covered, "share": share}
        )
