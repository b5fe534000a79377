"""Users' own SimPy processes, and the world that they are shown. docs/models.md has the rules."""

import inspect
import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
import simpy

from dsnsim.core.arrays import Bools, Floats, read_only
from dsnsim.core.chance import global_state, state_of
from dsnsim.core.errors import SolverError
from dsnsim.core.own_code import answer_of, fault_of, raised
from dsnsim.scenario.own_models import names_of, processes_of
from dsnsim.scenario.streams import Stream, named_generators
from dsnsim.sim.clock import Instant, Precedence, Process
from dsnsim.sim.failures import BY_PROCESS, Fault
from dsnsim.sim.fleet import Fleet

_MOST_STEPS = 100_000  # of SimPy in one instant, and ten more for each sensor
_SHORTEST_OUTAGE = 1e-9  # of the time so far, so that its end is clearly another instant


class World:
    """What one process sees and can do. Its acts take effect at once."""

    def __init__(
        self, model: Any, env: simpy.Environment, rng: np.random.Generator, fleet: Fleet, present: Callable[[], Instant]
    ) -> None:
        self.env, self.rng = env, rng
        self._model, self._fleet, self._present = model, fleet, present

    @property
    def xy(self) -> Floats:
        return self._fleet.setup.site.sensors.xy

    @property
    def capacity_j(self) -> Floats:
        return _shown(self._fleet.setup.capacity_j)

    @property
    def charge_j(self) -> Floats:
        return _shown(self._fleet.batteries.charge_j(self._present().now))

    @property
    def alive(self) -> Bools:
        return _shown(self._fleet.health.alive)

    @property
    def awake(self) -> Bools:
        return _shown(self._fleet.roster.assignment.awake)

    def recharge(self, sensor: int, joules: float) -> None:
        """As far as the battery has room. An empty sensor comes back, asleep."""
        self._require(isinstance(joules, numbers.Real) and joules >= 0, f"{joules!r} as joules", "a number, at least 0")
        instant = self._present()
        instant.recovered |= self._fleet.recharge(instant.now, instant.limit_s, self._number(sensor), float(joules))
        instant.needs_trace = True

    def fail(self, sensor: int, repair_s: float | None = None) -> None:
        """For good, unless it is mended after `repair_s`."""
        instant, down_s = self._present(), math.inf if repair_s is None else repair_s
        self._require(
            isinstance(down_s, numbers.Real) and down_s > 0,
            f"{repair_s!r} as repair_s",
            "a number of seconds above 0, or None",
        )
        fault = Fault(
            self._number(sensor), instant.now + max(float(down_s), _SHORTEST_OUTAGE * instant.now), BY_PROCESS
        )
        instant.lost_awake |= self._fleet.fail(instant.now, [fault])

    def _number(self, sensor: Any) -> int:
        size = len(self._fleet.state)
        is_one = isinstance(sensor, numbers.Integral) and not isinstance(sensor, bool) and 0 <= int(sensor) < size
        self._require(is_one, f"{sensor!r} as a sensor", f"a whole number from 0 to {size - 1}")
        return int(sensor)

    def _require(self, is_so: bool, given: str, rule: str) -> None:
        if not is_so:
            raise fault_of(self._model, "process", f"gave {given} at {self.env.now:g} s, which must be {rule}.")


def _shown(array: np.ndarray) -> np.ndarray:
    read_only(copy := array.copy())
    return copy


class _Environment(simpy.Environment):
    """SimPy itself takes a delay of NaN, and its clock is then lost."""

    def schedule(self, event: simpy.Event, priority: Any = simpy.events.NORMAL, delay: float = 0) -> None:
        if math.isnan(delay):
            raise ValueError("a timeout must be at least 0 s, and this one is nan")
        super().schedule(event, priority, delay)


class OwnProcesses:
    """They share a SimPy environment of their own, so that they act at one known place in each instant."""

    precedence = Precedence.OTHER

    def __init__(self, fleet: Fleet) -> None:
        self._env, self._instant, seed = _Environment(), Instant(0.0, 0.0), fleet.setup.settings.seed
        self._models, self._most_steps = processes_of(fleet.setup.scenario), _MOST_STEPS + 10 * len(fleet.state)
        self._rngs = named_generators(seed, Stream.PROCESSES, names_of(fleet.setup.settings, "process"))
        self._unused, self._unused_globals = [*map(state_of, self._rngs)], global_state()
        for model, rng in zip(self._models, self._rngs, strict=True):
            self._env.process(self._live(model, World(model, self._env, rng, fleet, lambda: self._instant)))

    @property
    def next_s(self) -> float:
        return float(self._env.peek())

    @property
    def has_drawn(self) -> bool:
        return [*map(state_of, self._rngs)] != self._unused or global_state() != self._unused_globals

    def act(self, instant: Instant) -> None:
        self._instant = instant
        for _ in range(self._most_steps):
            if self._env.peek() > instant.limit_s:
                return
            try:
                self._env.step()
            except SolverError as error:
                raise error.__cause__ if isinstance(error.__cause__, SolverError) else error from None  # SimPy's copy
            except Exception as error:  # from a process that one of them started, or from a yield of no event
                if "Invalid yield value" in str(error):
                    raise self._blame("yielded something that is no event. Yield world.env.timeout(seconds)") from None
                raise self._blame(f"{raised(error.__cause__ or error)}, at {instant.now:g} s") from error
        raise self._blame(f"never lets time pass, at {instant.now:g} s. Yield world.env.timeout(seconds), above 0")

    def _live(self, model: Any, world: World) -> Process:
        life = answer_of(model, "process", "live", world)
        if not inspect.isgenerator(life):
            raise fault_of(model, "process", "never yields. Its live must be a generator, as any SimPy process is.")
        try:
            yield from life
        except SolverError:
            raise
        except Exception as error:
            raise fault_of(model, "process", f"{raised(error)}, at {world.env.now:g} s.") from error

    def _blame(self, fault: str) -> SolverError:
        names = " or ".join(dict.fromkeys(f'"{type(model).__name__}"' for model in self._models))
        return SolverError(f"The process {names} {fault}.")
