"""What each sensing model costs to build, and what adjustable ranges buy."""

import itertools
import math
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import linprog

import dsnsim
from analysis.bench.common import Report, timed
from analysis.tables import markdown
from dsnsim.coverage.build import build_coverage
from dsnsim.scenario.builder import build_site

_SENSORS, _FEWER = 10_000, 2_500
_CHEN_RANGES_M = range(2, 21, 2)
_CHEN_SIZES = ((200, 10), (200, 50), (300, 25), (400, 10), (400, 50))  # sensors and targets
_CHEN_SEEDS = range(1, 4)
_SMALL_FIELDS = 30


def squared_levels(*ranges_m: float) -> dict[str, Any]:
    """The longest draws 1 W."""
    levels = [{"range": reach, "active": (reach / max(ranges_m)) ** 2} for reach in ranges_m]
    return {"sensors.range": None, "sensors.levels": levels}


_CHANCES = {"sensing": {"model": "elfes", "certain": 20, "decay": 0.05}, "targets.detection": 0.9}
MODELS: dict[str, dict[str, Any]] = {
    "Disc": {},
    "Two levels": squared_levels(40, 80),
    "Ten levels": squared_levels(*range(8, 81, 8)),
    "Chances": _CHANCES,
    "Two levels and chances": squared_levels(40, 80) | _CHANCES,
    "Cameras": {
        **{f"sensors.{key}": value for key, value in {"height": 8, "tilt": 25, "vfov": 50, "pixels": 3840}.items()},
        **{"sensing.model": "camera", "targets.height": 1.5, "targets.pixels_per_m": "detect"},
    },
}


def _build_s(sensors: int, values: dict[str, Any]) -> float:
    """At one density, with about 50 targets in range of a sensor."""
    side = 20 * math.sqrt(sensors)
    document = {
        "field": {"width": side, "height": side},
        "sensors": {"count": sensors, "range": 80, "directions": 4},
        "targets": {"count": sensors},
    }
    scenario = dsnsim.load(document, values)
    return timed(partial(build_coverage, scenario, build_site(scenario)), 5)[0]


def building() -> Report:
    seconds = {name: (_build_s(_FEWER, values), _build_s(_SENSORS, values)) for name, values in MODELS.items()}
    rows, targets, disc_s = [], {}, seconds["Disc"][1]
    for name, (fewer_s, all_s) in seconds.items():
        rows.append([name, f"{all_s:.2f}", f"{all_s / disc_s:.1f}", f"{all_s / fewer_s:.1f}"])
        targets[f"{name}: at most three times the disc's time"] = all_s <= 3 * disc_s
        targets[f"{name}: four times the pairs take at most eight times as long"] = all_s <= 8 * fewer_s
    header = [f"{_SENSORS:,} sensors and targets", "Coverage, s", "Against the disc", f"Against {_FEWER:,}"]
    return Report(markdown(header, rows), targets)


def _field(sensors: int, targets: int, seed: int, values: dict[str, Any]) -> dsnsim.Scenario:
    document = {
        "seed": seed,
        "field": {"width": 100, "height": 100},
        "sensors": {"count": sensors, "battery": 1},
        "targets": {"count": targets},
        "power": {"idle": 0, "sleep": 0},
        "policy": {"round": 1, "solver": "planner"},
    }
    return dsnsim.load(document, values)


def enumerated_optimum_s(result: dsnsim.Result) -> float:
    """An LP over every way to give each disc a level or none, from the positions alone."""
    levels = result.scenario.settings.sensors.levels or ()
    reach_m, draw_w = np.array([(-1, 0), *((level.range, level.active) for level in levels)]).T
    sensors, targets = (table[["x", "y"]].to_numpy() for table in (result.sensors, result.targets))
    distance_m = np.linalg.norm(sensors[:, None] - targets, axis=2)
    choices = np.array(list(itertools.product(range(len(reach_m)), repeat=len(sensors))))
    covers = choices[(reach_m[choices][:, :, None] >= distance_m).any(axis=1).all(axis=1)]
    if not len(covers):
        return 0.0
    return -linprog(-np.ones(len(covers)), draw_w[covers].T, result.sensors["battery"]).fun


def _best_fixed_s(result: dsnsim.Result) -> float:
    """Every sensor at one level, the same for all."""
    scenario = result.scenario
    alone = ({"sensors.levels": [dict(level)]} for level in scenario.settings.sensors.levels or ())
    return max(dsnsim.simulate(scenario.with_values(values)).lifetime_s for values in alone)


def adjustable_ranges() -> Report:
    small = [_field(7, 4, seed, squared_levels(25, 50, 75)) for seed in range(1, _SMALL_FIELDS + 1)]
    groups = {"7 sensors, 4 targets, 3 levels; by enumeration": small}
    for sensors, targets in _CHEN_SIZES:
        fields = [_field(sensors, targets, seed, squared_levels(*_CHEN_RANGES_M)) for seed in _CHEN_SEEDS]
        groups[f"Chen: {sensors} sensors, {targets} targets; by the ceiling"] = fields
    rows, met = [], {}
    for name, fields in groups.items():
        measured = []
        for result in map(dsnsim.simulate, fields):
            best_s = enumerated_optimum_s(result) if fields is small else dsnsim.bound(result.scenario).ceiling_s
            if best_s:
                measured.append((result.lifetime_s / best_s, result.lifetime_s / _best_fixed_s(result)))
        share, gain = np.array(measured).T
        rows.append(
            [name, len(share), f"{share.min():.2%}", f"{gain.mean():.2f} ({gain.min():.2f} to {gain.max():.2f})"]
        )
        met[f"{name}: planner is within 2% of the optimum"] = 0.98 <= share.min() <= share.max() <= 1 + 1e-6
    header = ["Fields", "With a cover", "Worst lifetime / optimum", "Lifetime / best fixed range's"]
    return Report(markdown(header, rows), met)
