"""The run's tables, built from what changes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.text import text_column
from dsnsim.network.links import BASE
from dsnsim.sim.fleet import Changes, Fleet
from dsnsim.sim.records import TRACE_COLUMNS, Event, Stretches, base_name
from dsnsim.sim.states import STATES


class Mark(NamedTuple):
    """How far the record had come."""

    stretches: int
    trace: int
    events: int
    met: tuple[Bools, float, Floats]


def _texts(words: list[str] | tuple[str, ...], indices: Ints) -> pd.api.extensions.ExtensionArray:
    """-1 gives a missing value."""
    return text_column(words).take(indices, allow_fill=True)


class Recorder:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._setup = fleet, (setup := fleet.setup)
        self._stretches: list[Stretches] = []
        self._trace: list[tuple[float, ...]] = []
        self.events: list[Event] = []
        self._met: Bools = np.zeros(len(setup.coverage.demand), np.bool_)
        self._met_since_s = 0.0
        self._met_s = np.zeros(len(setup.coverage.demand))

    def log(self, events: list[Event]) -> None:
        self.events += events

    def record(self, now: float, changes: Changes, always_trace: bool) -> None:
        if len(changes.rows.sensor):
            self._stretches.append(changes.rows)
        if changes.was_measured:
            self._set_met(now, self._fleet.measurement.met & self._fleet.measurement.demand.is_open)
        if len(changes.rows.sensor) or changes.was_measured or always_trace:
            self.add_trace(now)

    def add_trace(self, now: float) -> None:
        fleet, measurement = self._fleet, self._fleet.measurement
        active, idle, asleep, depleted, failed = fleet.power.counts.tolist()
        energy = fleet.batteries.draw_w.sum(), fleet.power.pc_w, fleet.batteries.stored_j(now)
        share, _, qbi, di = measurement.scores
        if self._trace and self._trace[-1][0] == now:
            self._trace.pop()
        coverage = share, qbi, di, measurement.quality, measurement.reporting
        self._trace.append((now, active, idle, asleep, depleted + failed, *energy, *coverage))

    def _set_met(self, now: float, met: Bools) -> None:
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
        ids, labels = self._setup.site.sensors.ids, self._setup.coverage.option_direction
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
        if self._setup.links.has_protocol:
            table["fuses"] = rows.fuses
        if labels is not None and not self._setup.settings.gathers_data:
            unlabelled = np.array([not label for label in labels])
            table["direction"] = _texts(labels, np.where(unlabelled[rows.option], -1, rows.option))
        return pd.DataFrame(table)

    def trace(self) -> pd.DataFrame:
        counts = dict.fromkeys(("active", "idle", "sleep", "dead", "reporting"), "int64")
        return pd.DataFrame(np.array(self._trace, float), columns=[*TRACE_COLUMNS, "reporting"]).astype(counts)

    def event_table(self) -> pd.DataFrame:
        columns = dict(zip(Event._fields, zip(*self.events, strict=True), strict=True))
        sensors = np.array([-1 if sensor is None else sensor for sensor in columns["sensor"]])
        texts = {name: text_column(columns[name]) for name in ("kind", "detail")}
        return pd.DataFrame(columns | texts | {"sensor": _texts(self._setup.site.sensors.ids, sensors)})

    def target_coverage(self, end_s: float) -> pd.DataFrame:
        self._set_met(end_s, self._met)
        target_of = self._setup.coverage.target_of
        covered = self._met_s[target_of]
        hours, share = self._setup.site.hours, self._met[target_of].astype(float)
        if end_s > 0:
            demanded = end_s if hours is None else (hours.time_in_steps_s(end_s) @ hours.is_open)[hours.timetable]
            share = np.divide(covered, demanded, out=np.full(len(covered), np.nan), where=demanded > 0)
        return pd.DataFrame({"target": text_column(self._setup.site.targets.ids), "covered_s": covered, "share": share})
