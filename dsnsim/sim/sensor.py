"""A sensor's life. Each is a SimPy process, and is always in one of five states.

    SLEEP     It starts here, and returns here when the base station leaves it out of the cover.
    IDLE      The base station has woken it: to relay, to stand by, or to sense once it has started up and turned.
    ACTIVE    It is ready, and senses.
    DEPLETED  Its battery has run out. A harvest, a visit or a charger may bring it back, asleep.
    FAILED    A failure has struck it. Its repair or a visit may bring it back, asleep.

The base station puts it to sleep and wakes it (`Roster`), and failures come from outside (`Health`). The rest is its
own doing, in `Sensor.live`. Its battery drains in closed form, so it has nothing to do between its deadlines.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import simpy

from dsnsim.core.arrays import Bools, Floats, Ints, indices_of
from dsnsim.core.compiling import kernel
from dsnsim.problem.flat import OFF
from dsnsim.sim.clock import SAME_INSTANT, Clock, Process
from dsnsim.sim.states import ACTIVE, DEPLETED, FAILED, IDLE, SLEEP

_WHOLE_INSTANT = 1 + 1e-6  # far more than SAME_INSTANT, by which an instant may grow with each event in it


class Condition(NamedTuple):
    """Whether each sensor can work, and if not, why."""

    alive: Bools
    broken: Bools  # failed, and not to be mended but by a new unit
    down_until_s: Floats  # 0 while no transient fault is upon it


@kernel
def set_states(
    now: float, awake: Bools, option: Ints, ready_s: Floats, condition: Condition, touched: Bools, state: np.ndarray
) -> None:
    """The state of each sensor that this instant has touched."""
    for sensor in range(len(awake)):
        if not touched[sensor]:
            continue
        if not condition.alive[sensor]:
            state[sensor] = FAILED if condition.down_until_s[sensor] > 0 or condition.broken[sensor] else DEPLETED
        elif option[sensor] != OFF and ready_s[sensor] <= now:
            state[sensor] = ACTIVE
        else:
            state[sensor] = IDLE if awake[sensor] else SLEEP


class Vitals(NamedTuple):
    """What the processes go by, with an entry for each sensor. The fleet keeps it up to date."""

    alive: Any
    ready_s: Any  # when it will have woken and turned; 0 once it has
    empty_s: Any  # when its battery will run out, at its present draw
    deadline_s: Any  # the first of those two, or while it is down, when it may return


class Sensor:
    """One sensor's process."""

    __slots__ = ("_me", "_sensors", "_vitals")

    def __init__(self, number: int, sensors: "SensorProcesses") -> None:
        self._me, self._sensors, self._vitals = number, sensors, sensors.vitals

    def live(self) -> Process:
        me, vitals = self._me, self._vitals
        while True:
            now = yield from self._until_my_deadline()
            if not vitals.alive[me]:  # its repair is done, or the harvest has charged it
                self._come_back()
                continue
            if vitals.ready_s[me] <= now:
                self._start_sensing()
            if vitals.empty_s[me] <= now:
                self._run_out()

    def _start_sensing(self) -> None:
        self._vitals.ready_s[self._me] = 0.0

    def _run_out(self) -> None:
        self._sensors.emptied.append(self._me)

    def _come_back(self) -> None:
        self._sensors.returning.append(self._me)

    def _until_my_deadline(self) -> Process:
        """Tells the base station when it has come, and returns the last time that counts as that instant."""
        me, clock, alarm_s = self._me, self._sensors.clock, self._sensors.alarm_s
        while True:
            try:
                yield clock.at(set_for_s := alarm_s[me])
                if self._vitals.deadline_s[me] <= set_for_s * SAME_INSTANT:
                    alarm_s[me] = math.inf  # until the base station has worked out what follows
                    clock.report(me)
                    return set_for_s * SAME_INSTANT**2
            except simpy.Interrupt:  # its deadline has moved earlier
                pass
            alarm_s[me] = self._vitals.deadline_s[me]


class SensorProcesses:
    """All the processes, and what they have reported in the present instant."""

    def __init__(self, clock: Clock, vitals: Vitals) -> None:
        self.clock, self._deadline_s, self._alarm_s = clock, vitals.deadline_s, np.empty(len(vitals.alive))
        # Views give plain numbers, and sooner than arrays give theirs.
        self.vitals = Vitals(*(array.data for array in vitals))
        self.alarm_s: Any = self._alarm_s.data
        self.emptied: list[int] = []
        self.returning: list[int] = []
        self._processes: list[simpy.Process] = []

    def start(self) -> None:
        """Once the first instant has given each its deadline."""
        self._alarm_s[:] = self._deadline_s
        self._processes = [self.clock.env.process(Sensor(number, self).live()) for number in range(len(self.alarm_s))]

    def notify(self, until_s: float) -> None:
        """Call it before each wait, which ends by `until_s`.

        Interrupts are dear and leave their timeouts in the heap, so only an earlier deadline within the wait earns one.
        """
        for sensor in indices_of(self._deadline_s < until_s * _WHOLE_INSTANT).tolist():
            if self.vitals.deadline_s[sensor] < self.alarm_s[sensor]:
                self._processes[sensor].interrupt()
