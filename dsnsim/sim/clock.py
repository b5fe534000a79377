"""SimPy's clock, gathered into instants."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import simpy

# Ten rounds of 0.1 s and a battery of 1 J end together, though rounding puts them a few bits apart.
SAME_INSTANT = 1 + 1e-12

Process = Generator[simpy.Event, Any, Any]
AT_ONCE = -math.inf  # as `next_s`: it has something to do in the present instant


class Precedence(IntEnum):
    """Where times differ only by rounding, the instant takes that of the first of these."""

    HORIZON = 0
    DEMAND = 1
    SOLVE = 2
    FAILURE = 3
    HARVEST = 4
    VISIT = 5
    OTHER = 6


@dataclass(slots=True)
class Instant:
    """All the events that fall at one time, and what the base station has heard of them."""

    now: float
    limit_s: float  # the latest time that counts as part of it
    is_cut: bool = False  # the run ends here, so nothing new is begun
    lost_awake: bool = False
    recovered: bool = False
    demand_changed: bool = False
    needs_trace: bool = False  # even if no sensor's row changes


class Clock:
    """Runs SimPy from one question to the next, and gathers the sensors' reports into instants."""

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
