"""A sensor as a SimPy process: it sleeps until its battery, its repair or its wake-up needs attention."""

import math

import simpy

from dsnsim.core.arrays import Floats, indices_of
from dsnsim.sim.clock import SAME_INSTANT, Clock, Process


class SensorProcesses:
    def __init__(self, clock: Clock, deadline_s: Floats) -> None:
        self._clock = clock
        self._deadline_s = deadline_s  # shared with the fleet, which keeps it up to date
        self._alarm_s = deadline_s.copy()
        self._processes = [clock.env.process(self._live(sensor)) for sensor in range(len(deadline_s))]

    def notify(self) -> None:
        """Interrupts are dear and leave their timeouts in the heap, so only an earlier deadline earns one."""
        for sensor in indices_of(self._deadline_s < self._alarm_s).tolist():
            self._alarm_s[sensor] = -math.inf  # until the process has set its alarm anew
            self._processes[sensor].interrupt()

    def _live(self, sensor: int) -> Process:
        while True:
            alarm_s = self._alarm_s[sensor] = self._deadline_s.item(sensor)
            try:
                yield self._clock.at(alarm_s)
                if self._deadline_s[sensor] <= alarm_s * SAME_INSTANT:
                    self._alarm_s[sensor] = math.inf
                    self._clock.report(sensor)
                    yield self._clock.at(math.inf)
            except simpy.Interrupt:
                pass
