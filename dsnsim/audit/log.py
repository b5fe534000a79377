"""The events table, instant by instant."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Ints
from dsnsim.results.replay import UNKNOWN, numbered
from dsnsim.results.result import Result, site_of


class LoggedEvent(NamedTuple):
    """One event, without its time."""

    kind: str
    sensor: int
    detail: str
    until_s: float
    energy_j: float


class Log:
    """The events by their time."""

    def __init__(self, result: Result) -> None:
        events = result.events
        sensors = numbered(events["sensor"], site_of(result).sensors.index_of, UNKNOWN).tolist()
        columns = events["kind"], sensors, events["detail"].fillna(""), events["until_s"], events["energy_j"].fillna(0)
        self._by_time: dict[float, list[LoggedEvent]] = defaultdict(list)
        for time_s, *entry in zip(events["time_s"], *columns, strict=True):
            self._by_time[time_s].append(LoggedEvent(*entry))

    def sensors_at(self, now: float, *kinds: str) -> Ints:
        return np.array([entry.sensor for entry in self.at(now, *kinds)], np.int64)

    def fallen_at(self, now: float) -> Ints:
        """Those that failed or ran out before any visit or solve."""
        return np.array([e.sensor for e in self.at(now, "failed", "depleted") if e.detail != "switching"], np.int64)

    def at(self, now: float, *kinds: str) -> list[LoggedEvent]:
        """In their order; of any kind if none is named."""
        return [entry for entry in self._by_time.get(now, ()) if not kinds or entry.kind in kinds]
