"""Failure sources. Each has its own random stream, and what it draws never depends on the solver."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dsnsim.core import portable
from dsnsim.core.arrays import NO_INDICES, Bools, Floats, Ints, indices_of, mask_of
from dsnsim.coverage.geometry import RANGE_SLACK
from dsnsim.scenario.keys.failures import (
    Adversary,
    Exponential,
    Regional,
    Repairable,
    Weibull,
    goes_by_age,
    never_strikes,
)
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.site.arrays import Region, Site
from dsnsim.scenario.site.placement import Ground
from dsnsim.scenario.site.series import Outages, SurvivalCurve
from dsnsim.scenario.streams import Stream, generator

BY_PROCESS = "process"  # the kind of a fault that a user's process brings about
ALREADY_DEAD = "already_dead"  # and that of a unit whose status says so
_MOST_HAZARD = 1e150  # a unit that has gathered this much fails at once, and its square is still a number


class Fault(NamedTuple):
    """One sensor struck down."""

    sensor: int
    until_s: float  # infinite if it is permanent
    kind: str

    @property
    def is_wear(self) -> bool:
        """Whether it lies in the unit, so that a new one is free of it. Any other belongs to the place."""
        return self.kind in ("exponential", "weibull")


class FailureSource:
    """Whatever makes sensors fail: one [[failures]] table."""

    aims = False  # whether it picks its victim among the awake, which it does after all other losses of the instant
    follows_states = False  # whether a sensor's state changes when it is struck
    recurs = False  # whether it strikes without end, and is always repaired
    period: tuple[str, float] | None = None  # if it strikes without end: the key that sets how often, and the mean time

    def next_s(self) -> float:
        raise NotImplementedError

    def strike(self, limit_s: float) -> list[Fault]:
        """The faults due by `limit_s`."""
        raise NotImplementedError

    def observe(self, now: float, sensors: Ints, active: Bools, gone: Bools) -> None:
        """These sensors have changed. Both masks are of all sensors; the `gone` never return.

        Unless it `follows_states`, only a death need be shown to it.
        """

    def renew(self, now: float, sensors: Ints) -> None:
        """New units have taken these sensors' places. The k-th at a place gets the same draws under every solver."""

    def earliest_deaths_s(self, count: int) -> Floats:
        """For each sensor, a time before which this source cannot kill it for good. Ask before the run."""
        raise NotImplementedError

    def last_known_s(self) -> float:
        """A time until which it is sure to keep a run from coming to rest. Ask before the run."""
        return 0.0

    def strikes_sleepers(self, sensors: Ints) -> bool:
        """Whether it can strike one of these while they sleep."""
        return len(sensors) > 0


def _repair_time(keys: Repairable, rng: np.random.Generator) -> float:
    if keys.repair is None:
        return math.inf
    return keys.repair if keys.repair_distribution == "fixed" else float(rng.exponential(keys.repair))


class ListedSource(FailureSource):
    """Faults known from the start."""

    def __init__(self, outages: Outages, kind: str) -> None:
        order = np.argsort(outages.start_s, kind="stable")[::-1]
        self._pending = list(zip(*(column[order].tolist() for column in outages), strict=True))
        self._kind = kind

    def next_s(self) -> float:
        return self._pending[-1][1] if self._pending else math.inf

    def strike(self, limit_s: float) -> list[Fault]:
        faults = []
        while self.next_s() <= limit_s:
            sensor, _, end_s = self._pending.pop()
            faults.append(Fault(sensor, end_s, self._kind))
        return faults

    def earliest_deaths_s(self, count: int) -> Floats:
        deaths_s = np.full(count, np.inf)
        for sensor, start_s, end_s in self._pending:  # the latest first
            if math.isinf(end_s):
                deaths_s[sensor] = start_s
        return deaths_s

    def last_known_s(self) -> float:
        return self._pending[0][1] if self._pending else 0.0


class CurveSource(ListedSource):
    """Lives that follow a measured curve, linear between its points. Those alive at its end never fail."""

    def __init__(self, curve: SurvivalCurve, age_s: Floats, streams: Callable[..., np.random.Generator]) -> None:
        count = len(age_s)
        self._curve, self._streams, self._units = curve, streams, np.zeros(count, np.int64)
        super().__init__(self._deaths(np.arange(count), streams().random(count), age_s), "survival")

    def renew(self, now: float, sensors: Ints) -> None:
        self._units[sensors] += 1
        draws = np.array([self._streams(sensor, self._units[sensor]).random() for sensor in sensors.tolist()])
        mortal, lives_s, _ = self._deaths(sensors, draws, np.zeros(len(sensors)))
        renewed = set(sensors.tolist())
        self._pending = [fault for fault in self._pending if fault[0] not in renewed]
        self._pending += [
            (s, now + life_s, math.inf) for s, life_s in zip(mortal.tolist(), lives_s.tolist(), strict=True)
        ]
        self._pending.sort(key=lambda fault: -fault[1])

    def _deaths(self, sensors: Ints, draws: Floats, age_s: Floats) -> Outages:
        """Each dies where the curve has fallen to a random part of its height at the unit's age."""
        curve = self._curve
        shares = (1 - draws) * np.interp(age_s, curve.time_s, curve.alive)
        share = shares[mortal := shares > curve.alive[-1]]
        after = np.searchsorted(-curve.alive, -share, side="right")
        fall = (curve.alive[after - 1] - share) / (curve.alive[after - 1] - curve.alive[after])
        times = curve.time_s[after - 1] + fall * (curve.time_s[after] - curve.time_s[after - 1])
        return Outages(sensors[mortal], np.maximum(times - age_s[mortal], 0.0), np.full(len(times), np.inf))


class HazardSource(FailureSource):
    """A sensor fails when its accumulated hazard reaches a threshold that is drawn once for each life."""

    def __init__(self, keys: Exponential | Weibull, age_s: Floats, streams: Callable[..., np.random.Generator]) -> None:
        self._keys, self._streams, count = keys, streams, len(age_s)
        self._shape, self._scale = (keys.shape, keys.scale) if keys.kind == "weibull" else (1.0, keys.mean)
        self._left = streams().exponential(size=count)
        self._born_s, self._since_s, self._factor = 0.0 - age_s * goes_by_age(keys), np.zeros(count), np.ones(count)
        self._units = np.zeros(count, np.int64)  # how often each has been replaced
        self._later_lives: dict[int, np.random.Generator] = {}
        self._due_s = self._due(np.arange(count))
        self.recurs, self.follows_states = keys.repair is not None, keys.active_factor != 1
        if keys.repair is not None and keys.active_factor:
            self.period = "repair", keys.repair + self._scale / min(keys.active_factor, 1)

    def next_s(self) -> float:
        return self._due_s.item(self._due_s.argmin())

    def strike(self, limit_s: float) -> list[Fault]:
        if self.next_s() > limit_s:
            return []
        faults, struck = [], indices_of(self._due_s <= limit_s)
        for sensor in struck.tolist():
            until_s = math.inf
            if self._keys.repair is not None:
                if sensor not in self._later_lives:
                    self._later_lives[sensor] = self._streams(sensor)
                rng = self._later_lives[sensor]
                until_s = self._due_s[sensor] + _repair_time(self._keys, rng)
                self._born_s[sensor] = self._since_s[sensor] = until_s  # as good as new
                self._left[sensor], self._factor[sensor] = rng.exponential(), 1.0
            faults.append(Fault(sensor, float(until_s), self._keys.kind))
        if self.recurs:
            self._due_s[struck] = self._due(struck)
        else:
            self._left[struck] = self._due_s[struck] = np.inf
        return faults

    def observe(self, now: float, sensors: Ints, active: Bools, gone: Bools) -> None:
        if self.follows_states:
            factor = np.where(active[sensors], self._keys.active_factor, 1.0)
            moved = factor != self._factor[sensors]
            changed, until = sensors[moved], np.maximum(now, self._since_s[sensors[moved]])
            worn = self._worn(changed, until)
            self._left[changed] = np.maximum(self._left[changed] - self._factor[changed] * worn, 0.0)
            self._since_s[changed], self._factor[changed] = until, factor[moved]
            self._due_s[changed] = self._due(changed)
        self._due_s[gone] = np.inf

    def renew(self, now: float, sensors: Ints) -> None:
        self._units[sensors] += 1
        for sensor in sensors.tolist():
            rng = self._later_lives[sensor] = self._streams(sensor, self._units[sensor])
            self._left[sensor] = rng.exponential()
        self._born_s[sensors] = self._since_s[sensors] = now
        self._factor[sensors] = 1.0
        self._due_s[sensors] = self._due(sensors)

    def earliest_deaths_s(self, count: int) -> Floats:
        if self.recurs:
            return np.full(count, np.inf)
        return self._time_to_wear(np.arange(count), self._left / max(self._keys.active_factor, 1))

    def _hazard(self, sensors: Ints, time_s: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.minimum(portable.power((time_s - self._born_s[sensors]) / self._scale, self._shape), _MOST_HAZARD)

    def _worn(self, sensors: Ints, until_s: Floats) -> Floats:
        """The hazard since each one's last change. For the aged it is a small difference of large numbers."""
        since_s = self._since_s[sensors]
        before = self._hazard(sensors, since_s)
        worn = self._hazard(sensors, until_s) - before
        if len(old := self._far_in_the_tail(sensors, before)):
            older = (until_s - since_s)[old] / (since_s - self._born_s[sensors])[old]
            worn[old] = before[old] * np.minimum(portable.expm1(self._shape * portable.log1p(older)), _MOST_HAZARD)
        return worn

    def _due(self, sensors: Ints) -> Floats:
        factor = self._factor[sensors]
        to_go = np.divide(self._left[sensors], factor, out=np.full(len(sensors), np.inf), where=factor > 0)
        return self._time_to_wear(sensors, to_go)

    def _time_to_wear(self, sensors: Ints, to_go: Floats) -> Floats:
        """When each will have gathered so much more hazard."""
        born_s, since_s = self._born_s[sensors], self._since_s[sensors]
        before = self._hazard(sensors, since_s)
        due_s = born_s + self._scale * portable.power(before + to_go, 1 / self._shape)
        if len(old := self._far_in_the_tail(sensors, np.where(np.isinf(to_go), 0.0, before))):
            older = portable.expm1(portable.log1p(to_go[old] / before[old]) / self._shape)
            due_s[old] = since_s[old] + (since_s - born_s)[old] * older
        return np.where(born_s < 0, np.maximum(due_s, since_s), due_s)

    def _far_in_the_tail(self, sensors: Ints, hazard: Floats) -> Ints:
        return np.flatnonzero((self._born_s[sensors] < 0) & (hazard > 1))


class RegionalSource(FailureSource):
    """Every sensor in a disc: once at a set time, or again and again as a Poisson process."""

    def __init__(self, keys: Regional, centre: Region | None, site: Site, rng: np.random.Generator) -> None:
        self._keys, self._centre, self._site, self._rng = keys, centre, site, rng
        self._next_s = float(rng.exponential(keys.mean)) if keys.mean else keys.time or 0.0
        self.recurs = bool(keys.mean and keys.repair)
        self.period = ("mean", keys.mean) if keys.mean and keys.repair else None
        if centre is not None:
            self._exposed = self._around(np.array(centre))
        else:  # a centre falls in the field, and sensors may lie outside it
            assert site.ground is not None
            self._field = Ground(site.ground.area, site.ground.boundary)  # buildings are struck too
            self._exposed = np.flatnonzero(self._field.distance_m(site.sensors.xy) < keys.radius)

    def next_s(self) -> float:
        return self._next_s

    def strike(self, limit_s: float) -> list[Fault]:
        faults = []
        while self._next_s <= limit_s:
            centre = self._field.uniform(1, self._rng, "failures")[0] if self._centre is None else self._centre
            until_s = self._next_s + _repair_time(self._keys, self._rng)
            faults += [Fault(sensor, until_s, "regional") for sensor in self._around(np.array(centre)).tolist()]
            self._next_s += float(self._rng.exponential(self._keys.mean)) if self._keys.mean else math.inf
        return faults

    def observe(self, now: float, sensors: Ints, active: Bools, gone: Bools) -> None:
        if gone[self._exposed].all():
            self._next_s = math.inf

    def earliest_deaths_s(self, count: int) -> Floats:
        return np.where(mask_of(self._exposed, count) & (self._keys.repair is None), self._next_s, np.inf)

    def strikes_sleepers(self, sensors: Ints) -> bool:
        return bool(np.isin(sensors, self._exposed).any())

    def _around(self, centre: Floats) -> Ints:
        return np.flatnonzero(np.hypot(*(self._site.sensors.xy - centre).T) <= self._keys.radius * RANGE_SLACK)


class AdversarySource(FailureSource):
    """Attacks at regular times, on a victim that is chosen then."""

    aims = True

    def __init__(self, keys: Adversary, choose_victim: Callable[[], int | None], rng: np.random.Generator) -> None:
        self._keys, self._choose_victim, self._rng = keys, choose_victim, rng
        self._attacks = 0
        self.recurs = keys.repair is not None and keys.count is None
        self.period = ("interval", keys.interval) if keys.count is None else None

    def next_s(self) -> float:
        return math.inf if self._attacks == self._keys.count else (self._attacks + 1) * self._keys.interval

    def strike(self, limit_s: float) -> list[Fault]:
        if self.next_s() > limit_s:
            return []
        until_s = self.next_s() + _repair_time(self._keys, self._rng)
        self._attacks += 1
        victim = self._choose_victim()
        return [] if victim is None else [Fault(victim, until_s, "adversary")]

    def earliest_deaths_s(self, count: int) -> Floats:
        return np.full(count, np.inf if self._keys.repair else self._keys.interval)

    def strikes_sleepers(self, sensors: Ints) -> bool:
        return False


def _for_good_at_once(sensors: Ints) -> Outages:
    return Outages(sensors, np.zeros(len(sensors)), np.full(len(sensors), np.inf))


def build_sources(settings: Settings, site: Site, choose_victim: Callable[[], int | None]) -> list[FailureSource]:
    sources: list[FailureSource] = []
    for number, (keys, data) in enumerate(zip(settings.failures, site.failure_data, strict=True)):

        def streams(*branch: int, number: int = number) -> np.random.Generator:
            return generator(settings.seed, Stream.FAILURES, number, *map(int, branch))

        if never_strikes(keys):
            sources.append(ListedSource(_for_good_at_once(NO_INDICES), keys.kind))
        elif isinstance(data, SurvivalCurve):
            sources.append(CurveSource(data, site.sensors.age_s, streams))
        elif isinstance(data, Outages):
            sources.append(ListedSource(data, keys.kind))
        elif isinstance(keys, Exponential | Weibull):
            sources.append(HazardSource(keys, site.sensors.age_s, streams))
        elif isinstance(keys, Regional):
            sources.append(RegionalSource(keys, data, site, streams()))
        elif isinstance(keys, Adversary):
            sources.append(AdversarySource(keys, choose_victim, streams()))
    if site.sensors.is_dead.any():
        sources.append(ListedSource(_for_good_at_once(np.flatnonzero(site.sensors.is_dead)), ALREADY_DEAD))
    return sources
