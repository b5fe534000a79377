"""Whatever happens in a run, apart from the base station's own decisions. `Simulation` lists the actors in order."""

import math
from typing import Protocol

import numpy as np

from dsnsim.core.arrays import Ints
from dsnsim.scenario.site.series import HarvestSteps
from dsnsim.sim.clock import AT_ONCE, Instant, Precedence
from dsnsim.sim.failures import FailureSource
from dsnsim.sim.fleet import Fleet
from dsnsim.sim.sensor import SensorProcesses
from dsnsim.sim.states import ACTIVE


class Timed(Protocol):
    """Anything that the base station waits for."""

    @property
    def precedence(self) -> Precedence: ...

    @property
    def next_s(self) -> float: ...


class Actor(Timed, Protocol):
    """It acts in each instant that reaches its `next_s`."""

    def act(self, instant: Instant) -> None: ...


class Depletions:
    """Takes down the sensors whose batteries have run out."""

    precedence = Precedence.OTHER

    def __init__(self, fleet: Fleet, sensors: SensorProcesses) -> None:
        self._fleet, self._emptied = fleet, sensors.emptied

    @property
    def next_s(self) -> float:
        return AT_ONCE if self._emptied else math.inf

    def act(self, instant: Instant) -> None:
        instant.lost_awake |= self._fleet.deplete(instant.now, np.array(sorted(self._emptied), np.int64))
        self._emptied.clear()


class Failures:
    """Sources that strike together."""

    precedence = Precedence.FAILURE

    def __init__(self, fleet: Fleet, sources: list[FailureSource]) -> None:
        self._fleet, self._sources, self._gone_count = fleet, sources, -1
        self._follow_states = any(source.follows_states for source in sources)
        self._look_ahead()
        fleet.on_change.append(self._observe)

    def act(self, instant: Instant) -> None:
        faults = [fault for source in self._sources for fault in source.strike(instant.limit_s)]
        instant.lost_awake |= self._fleet.fail(instant.now, faults)
        self._look_ahead()

    def renew(self, now: float, sensors: Ints) -> None:
        """New units have taken these sensors' places."""
        for source in self._sources:
            source.renew(now, sensors)
        self._look_ahead()

    def _observe(self, now: float, sensors: Ints) -> None:
        health = self._fleet.health
        if self._follow_states or health.gone_count != self._gone_count:
            self._gone_count = health.gone_count
            for source in self._sources:
                source.observe(now, sensors, self._fleet.state == ACTIVE, health.gone)
            self._look_ahead()

    def _look_ahead(self) -> None:
        self.next_s = min(source.next_s() for source in self._sources)


class Recoveries:
    """Brings back the sensors that nothing keeps down any more."""

    precedence = Precedence.OTHER

    def __init__(self, fleet: Fleet, sensors: SensorProcesses) -> None:
        self._fleet, self._returning = fleet, sensors.returning

    @property
    def next_s(self) -> float:
        return AT_ONCE if self._returning else math.inf

    def act(self, instant: Instant) -> None:
        instant.recovered |= self._fleet.recover(instant.now, instant.limit_s, np.unique(self._returning))
        self._returning.clear()


class HarvestChanges:
    """Takes the harvested power from step to step."""

    precedence = Precedence.HARVEST

    def __init__(self, fleet: Fleet, steps: HarvestSteps) -> None:
        self._fleet, self._steps, self._step = fleet, steps, 0
        self.next_s = steps.step(0)[0]

    def act(self, instant: Instant) -> None:
        while self.next_s <= instant.limit_s:
            self._fleet.set_harvest(instant.now, self._steps.step(self._step)[1])
            self._step += 1
            self.next_s = self._steps.step(self._step)[0]
        instant.needs_trace = True


class WorkingHours:
    """Changes the demand as the targets' hours begin and end."""

    precedence = Precedence.DEMAND

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet

    @property
    def next_s(self) -> float:
        return self._fleet.measurement.next_change_s

    def act(self, instant: Instant) -> None:
        if not instant.is_cut:
            self._fleet.change_demand()
            instant.demand_changed = True
