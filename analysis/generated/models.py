"""Users' models. The processes' parameters are plain keys, so that `symmetries` can rescale them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import dsnsim


@dataclass
class Script:
    """Acts at set times on set sensors, whether they are full, empty, failed or on mains."""

    steps: list[dict[str, Any]]

    def live(self, world: Any) -> Iterator[Any]:
        for step in self.steps:
            yield world.env.timeout(step["time"] - world.env.now)
            if "energy" in step:
                world.recharge(step["number"], step["energy"])
            else:
                world.fail(step["number"], step["repair"])


@dataclass
class Charger:
    """Feeds the emptiest few."""

    every: float
    energy: float
    count: int

    def live(self, world: Any) -> Iterator[Any]:
        while True:
            yield world.env.timeout(self.every)
            for sensor in np.argsort(world.charge_j, kind="stable")[: self.count]:
                world.recharge(sensor, self.energy)


@dataclass
class Vandal:
    """Strikes an awake sensor now and then, and may charge it as well."""

    mean: float
    repair: float | None
    energy: float

    def live(self, world: Any) -> Iterator[Any]:
        while True:
            yield world.env.timeout(world.rng.exponential(self.mean))
            if world.awake.any():
                world.fail(victim := world.rng.choice(np.flatnonzero(world.awake)), self.repair)
                world.recharge(victim, self.energy)


class Lattice:
    """Some sensors share a place, and some lie outside the field."""

    def place(self, count: int, field: Any, rng: np.random.Generator) -> np.ndarray:
        return field.origin + rng.integers(-1, 9, (count, 2)) / 8 * (field.width, field.height)


class Fading:
    gives_chances = ignores_angle = True

    def gain(self, views: Any) -> np.ndarray:
        return 1 - views.distance_m / views.range_m / 2


class Slanted:
    def gain(self, views: Any) -> np.ndarray:
        return 1.25 - views.distance_m / views.range_m / 2 - views.off_axis_deg / 256


_SENSING = {model.__name__: model for model in (Fading, Slanted)}
_PROCESSES = {process.__name__: process for process in (Script, Charger, Vandal)}


def with_models(scenario: dsnsim.Scenario, models: dict[str, Any]) -> dsnsim.Scenario:
    processes = [_PROCESSES[name](**keys) for name, keys in models.get("processes", {}).items()]
    deployment, sensing = Lattice if models.get("is_placed") else None, _SENSING.get(models.get("sensing", ""))
    return scenario.with_models(deployment=deployment, sensing=sensing, processes=processes)
