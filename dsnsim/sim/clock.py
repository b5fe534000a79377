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
        self._pause, self._answer = self.env.event(), self.env.event()

    def start(self, process: Process) -> None:
        """Begin the process whose questions and whose end pause the clock."""

        def to_its_end() -> Process:
            outcome = yield from process
            self._pause.succeed(outcome)

        self.env.process(to_its_end())

    def ask(self, question: Any) -> Process:
        """Pause until `resume` brings the answer. No time passes."""
        self._pause.succeed(question)
        self._answer = self.env.event()
        return (yield self._answer)

    def resume(self, answer: Any) -> Any:
        """Run on to the next question, or to the process's end."""
        self._answer.succeed(answer)
        self._pause = self.env.event()
        # Stale timeouts stay in SimPy's heap, so the run stops on this event and not on an empty heap.
        return self.env.run(until=self._pause)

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
