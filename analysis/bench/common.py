"""What the benchmarks share."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import simpy

import dsnsim


class Report(NamedTuple):
    table: str
    targets: dict[str, bool]  # each target, and whether it was met


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least of several timings, and the result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def bare_simpy(processes: int, rounds: int) -> None:
    """The yardstick: each process does nothing but wait once a round."""

    def ticking(env: simpy.Environment) -> Any:
        for _ in range(rounds):
            yield env.timeout(1)

    env = simpy.Environment()
    for _ in range(processes):
        env.process(ticking(env))
    env.run()


def unit_field(sensors: int, targets: int, reach: float, demand: int, seed: int) -> dsnsim.Scenario:
    """Gil's and Alibeiki's setting: battery 1, active power 1, no sleep draw."""
    return dsnsim.load(
        {
            "seed": seed,
            "field": {"width": 500, "height": 500},
            "sensors": {"count": sensors, "range": reach, "directions": 3, "battery": 1},
            "targets": {"count": targets, "demand": demand},
            "power": {"active": 1, "idle": 0, "sleep": 0},
            "policy": {"round": 0.1},
        }
    )


def area_field(sensors: int, side: float, reach: float, seed: int = 1, cell: float = 1) -> dict[str, Any]:
    """GAMA's setting at k = 3."""
    return {
        "seed": seed,
        "field": {"width": side, "height": side},
        "sensors": {"count": sensors, "range": reach},
        "targets": {"grid": cell, "demand": 3, "cap_demand": True},
    }
