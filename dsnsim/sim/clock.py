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
        self._reports: list[int] = []
        self._answer = self.env.event()
        self._news: list[Any] = []  # the question or the outcome that pauses the clock
        self._is_listening = False  # whether a report would be the first of its instant

    def start(self, process: Process) -> None:
        """Begin the process whose questions and whose end pause the clock."""

        def to_its_end() -> Process:
            self._news.append((yield from process))

        self._process = self.env.process(to_its_end())

    def ask(self, question: Any) -> simpy.Event:
        """Yield it to pause until `resume` brings the answer. No time passes."""
        self._news.append(question)
        self._answer = simpy.Event(self.env)
        return self._answer

    def resume(self, answer: Any) -> Any:
        """Run on to the next question, or to the process's end."""
        self._answer.succeed(answer)
        # Stale timeouts stay in SimPy's heap, so the run cannot wait for an empty one.
        news, step = self._news, self.env.step
        while not news:
            step()
        return news.pop()

    def at(self, time_s: float) -> simpy.Event:
        if time_s == math.inf:
            return simpy.Event(self.env)
        wait_s = time_s - self.env.now
        return simpy.Timeout(self.env, wait_s if wait_s > 0 else 0.0)

    def report(self, sensor: int) -> None:
        """A sensor's own event has come."""
        self._reports.append(sensor)
        if self._is_listening:
            self._is_listening = False
            self._process.interrupt()

    def next_instant(self, latest_s: float) -> Process:
        """Wait for a report or for `latest_s`, then for all else at that instant. Returns the reporters."""
        self._is_listening = True
        try:
            yield self.at(latest_s)
        except simpy.Interrupt:
            pass
        self._is_listening = False
        while self.env.peek() <= self.env.now * SAME_INSTANT:
            yield self.at(self.env.peek())
        reports, self._reports = self._reports, []
        return reports
