"""The run's record, kept compactly as things change."""

from array import array
from typing import NamedTuple

import numpy as np
import pandas as pd

from dsnsim.core.arrays import Bools, Floats
from dsnsim.core.text import text_column
from dsnsim.sim.chances import ChanceLog, ChanceTotals
from dsnsim.sim.fleet import Changes, Fleet
from dsnsim.sim.records import BATTERY_COLUMNS, TRACE_COLUMNS, Columns, Ending, Event, EventColumns, EventLog, unpacked
from dsnsim.sim.state_log import StateLog
from dsnsim.sim.states import FAILED

_TRACE = (*TRACE_COLUMNS, "reporting", "stranded_j")
_COUNTS = ("active", "idle", "sleep", "dead", "reporting")


class Checkpoint(NamedTuple):
    """How far the record had come."""

    state_rows: int
    trace: int
    events: int
    met: tuple[Bools, float, Floats]
    chances: ChanceTotals | None


class Recorder:
    """Keeps the rows of states and of the trace, and each target's covered time."""

    def __init__(self, fleet: Fleet, events: EventLog) -> None:
        self._fleet, self._setup = fleet, (setup := fleet.setup)
        self.state_rows, self._events = StateLog(left_out=BATTERY_COLUMNS if setup.battery is None else ()), events
        self._trace = array("d")  # row after row
        self._checkpoint: Checkpoint | None = None
        self._met: Bools = np.zeros(len(setup.coverage.demand), np.bool_)
        self._met_since_s = 0.0
        self._met_s = np.zeros(len(setup.coverage.demand))
        self._chances = None if setup.coverage.evidence is None else ChanceLog(len(setup.site.targets))

    def record(self, now: float, changes: Changes, needs_trace: bool) -> None:
        self.state_rows.extend(changes.rows)
        if changes.was_measured:
            self._set_met(now, self._fleet.measurement.met & self._fleet.measurement.demand.is_open)
            if self._chances is not None and (chances := self._fleet.measurement.chances) is not None:
                self._chances.add(now, chances)
        if len(changes.rows) or changes.was_measured or needs_trace:
            self.add_trace(now)

    def add_trace(self, now: float) -> None:
        fleet, measurement, batteries = self._fleet, self._fleet.measurement, self._fleet.batteries
        active, idle, asleep, depleted, failed = fleet.power.draws.counts.tolist()
        stored_j = batteries.stored_j(now)
        energy = np.add.reduce(batteries.draw_w), fleet.power.pc_w, np.add.reduce(stored_j)
        share, _, qbi, di = measurement.scores
        if self._trace and self._trace[-len(_TRACE)] == now:
            del self._trace[-len(_TRACE) :]
        coverage = share, qbi, di, measurement.quality, measurement.reporting
        stranded_j = np.add.reduce(stored_j, where=fleet.state == FAILED) if failed else 0.0
        self._trace.fromlist([now, active, idle, asleep, depleted + failed, *energy, *coverage, stranded_j])

    def _set_met(self, now: float, met: Bools) -> None:
        np.add(self._met_s, now - self._met_since_s, out=self._met_s, where=self._met)
        self._met, self._met_since_s = met, now

    def set_checkpoint(self, now: float) -> None:
        """The run may turn out to have ended here."""
        self.add_trace(now)
        met = self._met, self._met_since_s, self._met_s.copy()
        chances = None if self._chances is None else self._chances.totals
        self._checkpoint = Checkpoint(len(self.state_rows), len(self._trace), len(self._events), met, chances)

    def close(self, now: float, ending: Ending) -> None:
        if ending.time_s < now:
            self._rewind()
        else:
            self.add_trace(now)
        self._events.add([Event(ending.time_s, "end", None, ending.reason)])

    def _rewind(self) -> None:
        assert self._checkpoint is not None
        state_rows, trace, events, (self._met, self._met_since_s, self._met_s), chances = self._checkpoint
        if self._chances is not None and chances is not None:
            self._chances.totals = chances
        self.state_rows.cut_to(state_rows)
        self._events.cut_to(events)
        del self._trace[trace:]

    def events(self) -> EventColumns:
        return self._events.columns()

    def trace(self) -> pd.DataFrame:
        columns = zip(_TRACE, unpacked(self._trace, len(_TRACE)), strict=True)
        table: Columns = {name: each.astype(np.int64) if name in _COUNTS else each for name, each in columns}
        return pd.DataFrame(table | (self._chances.over_time(table["time_s"]) if self._chances else {}), copy=False)

    def target_coverage(self, end_s: float) -> pd.DataFrame:
        self._set_met(end_s, self._met)
        target_of = self._setup.coverage.target_of
        covered = self._met_s[target_of]
        hours, share = self._setup.site.hours, self._met[target_of].astype(float)
        if end_s > 0:
            demanded = end_s if hours is None else hours.open_s(end_s)
            share = np.divide(covered, demanded, out=np.full(len(covered), np.nan), where=demanded > 0)
        table = {"target": text_column(self._setup.site.targets.ids), "covered_s": covered, "share": share}
        return pd.DataFrame(table | (self._chances.by_target(end_s) if self._chances else {}))
