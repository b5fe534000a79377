"""SimPy's clock, gathered into instants."""

import math
from collections.abc import Generator
from typing import Any

import simpy

# Ten rounds of 0.1 s and a battery of 1 J end together, though rounding puts them a few bits apart.
SAME_INSTANT = 1 + 1e-12

Process = Generator[simpy.Event, Any, Any]


class Clock:
    def __init__(self) -> None:
        self.env = simpy.Environment()
        self._bell = self.env.event()
        self._reports: list[int] = []

    def at(self, time_s: float) -> simpy.Event:
        return self.env.event() if math.isinf(time_s) else self.env.timeout(max(time_s - self.env.now, 0.0))

    def report(self, sensor: int) -> None:
        """A sensor's own event has come."""
        self._reports.append(sensor)
        if not self._bell.triggered:
            self._bell.succeed()

    def next_instant(self, latest_s: float) -> Process:
        """Wait for a report or for `latest_s`, then for all else at that instant. Returns the reporters."""
        yield self._bell | self.at(latest_s)
        while self.env.peek() <= self.env.now * SAME_INSTANT:
            yield self.at(self.env.peek())
        reports, self._reports, self._bell = self._reports, [], self.env.event()
        return reports
