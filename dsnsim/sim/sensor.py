"""A sensor as a SimPy process: it sleeps until its battery, its repair or its wake-up needs attention."""

import math
from typing import Any

import numpy as np
import simpy

from dsnsim.core.arrays import Floats, indices_of
from dsnsim.sim.clock import SAME_INSTANT, Clock, Process

_WHOLE_INSTANT = 1 + 1e-6  # far more than SAME_INSTANT, by which an instant may grow with each event in it


class SensorProcesses:
    def __init__(self, clock: Clock, deadline_s: Floats) -> None:
        self._clock = clock
        self._deadline_s = deadline_s  # shared with the fleet, which keeps it up to date
        self._alarm_s = deadline_s.copy()
        self._processes = [clock.env.process(self._live(sensor)) for sensor in range(len(deadline_s))]

    def notify(self, until_s: float) -> None:
        """Call it before each wait, which ends by `until_s`.

        Interrupts are dear and leave their timeouts in the heap, so only an earlier deadline within the wait earns one.
        """
        for sensor in indices_of(self._deadline_s < np.minimum(self._alarm_s, until_s * _WHOLE_INSTANT)).tolist():
            self._alarm_s[sensor] = -math.inf  # until the process has set its alarm anew
            self._processes[sensor].interrupt()

    def _live(self, sensor: int) -> Process:
        # Views give plain floats, and sooner than arrays give theirs.
        alarms_s: Any = self._alarm_s.data
        clock, deadlines_s = self._clock, self._deadline_s.data
        while True:
            alarm_s = alarms_s[sensor] = deadlines_s[sensor]
            try:
                yield clock.at(alarm_s)
                if deadlines_s[sensor] <= alarm_s * SAME_INSTANT:
                    alarms_s[sensor] = math.inf
                    clock.report(sensor)
                    yield clock.at(math.inf)
            except simpy.Interrupt:
                pass
