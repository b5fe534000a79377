"""The ceilings under a radio, a harvest and scarce relays, against LPs that are written plainly."""

from collections import defaultdict
from collections.abc import Hashable
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

import dsnsim
from analysis.bench.common import Report
from analysis.tables import markdown
from dsnsim.bounds.ceiling import QUICK, THOROUGH, ceiling_of
from dsnsim.problem.setup import Setup, build_setup

DEPLOYMENTS = 10
TOLERANCE = 1.03
HOUR_S = 3600

RADIO = {
    "field": {"width": 200, "height": 200},
    "sensors": {"count": 150, "range": 40, "fov": 360, "battery": 2},
    "targets": {"count": 25},
    "network": {"range": 45},
    "power": {"active": 1e-5, "idle": 0, "sleep": 0},
    "radio": {"bit_rate": 1000},
}
SOLAR = {
    "field": {"width": 300, "height": 300},
    "sensors": {"count": 50, "range": 100, "directions": 3, "battery": "6 Wh"},
    "targets": {"count": 8},
    "power": {"active": 5, "idle": 0, "sleep": 0},
    "harvest": {"kind": "cycle", "power": 1.6, "daylight": "10 h"},
    "stop": {"horizon": "7 d"},
}
RELAYS = {
    "field": {"width": 500, "height": 500},
    "sensors": {"count": 200, "range": 100, "directions": 3, "battery": "6 Wh"},
    "targets": {"count": 20},
    "network": {"range": 60},
    "power": {"active": 5, "idle": 1.5, "sleep": 0},
}


class PlainLP:
    """Rows and non-negative variables by name. Each row's sum is at most its limit, by default 0."""

    def __init__(self) -> None:
        self.terms: dict[tuple[Hashable, Hashable], float] = defaultdict(float)
        self.limit: dict[Hashable, float] = defaultdict(float)

    def maximum(self, summed: list[Hashable]) -> float:
        rows: dict[Hashable, int] = {}
        columns: dict[Hashable, int] = {}
        places = [(rows.setdefault(r, len(rows)), columns.setdefault(c, len(columns))) for r, c in self.terms]
        matrix = coo_array((list(self.terms.values()), np.transpose(places)))
        cost = [-float(column in summed) for column in columns]
        return -float(linprog(cost, matrix, [self.limit[row] for row in rows], method="highs-ipm").fun)


def _cover(lp: PlainLP, setup: Setup, part: int = 0) -> list[tuple[Hashable, int, list[int]]]:
    """Hours of each option meet every demand for ("hours", part). Returns each one's name, sensor and targets."""
    options = []
    for target, demand in enumerate(setup.coverage.demand):
        lp.terms[("demand", part, target), ("hours", part)] = demand
    for option, gains in enumerate(setup.coverage.utility.toarray()):
        name, sensor = ("option", part, option), int(setup.coverage.option_sensor[option])
        lp.terms[("one way", part, sensor), name] = 1
        lp.terms[("one way", part, sensor), ("hours", part)] = -1
        lp.terms[("battery", part, sensor), name] = _share(setup, sensor, setup.site.sensors.active_w[sensor])
        lp.limit["battery", part, sensor] = 1
        for target in np.flatnonzero(gains):
            lp.terms[("demand", part, target), name] = -gains[target]
        options.append((name, sensor, np.flatnonzero(gains).tolist()))
    return options


def _share(setup: Setup, sensor: int, draw_w: float) -> float:
    """Of a battery, in an hour."""
    return 0.0 if setup.site.sensors.is_mains[sensor] else draw_w * HOUR_S / setup.initial_charge_j[sensor]


def _links(setup: Setup) -> list[tuple[int, int | None, float]]:
    """Sender, receiver and length, from the positions. The base station is None."""
    xy, network, stations = setup.site.sensors.xy, setup.settings.network, setup.site.stations
    assert network is not None and network.range is not None and stations is not None
    places = [*enumerate(xy), (None, stations[0])]
    pairs = [(i, j, float(np.hypot(*(a - b)))) for i, a in enumerate(xy) for j, b in places if i != j]
    return [pair for pair in pairs if pair[2] <= network.range]


def plain_radio_s(setup: Setup) -> float:
    lp, radio = PlainLP(), setup.settings.radio
    assert radio is not None
    for name, sensor, _ in _cover(lp, setup):
        lp.terms[("balance", sensor), name] = 1
    for sender, receiver, length_m in _links(setup):
        amplifier = max(radio.free_space * length_m**2, radio.multipath * length_m**4)
        name = ("flow", sender, receiver)
        lp.terms[("balance", sender), name] = -1
        lp.terms[("battery", 0, sender), name] = _share(setup, sender, radio.bit_rate * (radio.electronics + amplifier))
        if receiver is not None:
            lp.terms[("balance", receiver), name] = 1
            lp.terms[("battery", 0, receiver), name] = _share(setup, receiver, radio.bit_rate * radio.electronics)
    return HOUR_S * lp.maximum([("hours", 0)])


def plain_solar_s(setup: Setup) -> float:
    """A slice for each step of the harvest, from full batteries."""
    lp, harvest, horizon_s, part = PlainLP(), setup.site.harvest, setup.settings.stop.horizon, 0
    assert harvest is not None and horizon_s is not None
    while harvest.step(part)[0] < horizon_s:
        start_s, power_w = harvest.step(part)
        hours = (min(harvest.step(part + 1)[0], horizon_s) - start_s) / HOUR_S
        _cover(lp, setup, part)
        lp.terms[("length", part), ("hours", part)], lp.limit["length", part] = 1, hours
        for sensor, factor in enumerate(setup.harvest_factor):
            lp.limit["battery", part, sensor] = (part == 0) + hours * _share(setup, sensor, power_w * factor)
            lp.terms[("battery", part, sensor), ("left", part, sensor)] = 1
            lp.terms[("full", part, sensor), ("left", part, sensor)], lp.limit["full", part, sensor] = 1, 1
            if part:
                lp.terms[("battery", part, sensor), ("left", part - 1, sensor)] = -1
        part += 1
    return HOUR_S * lp.maximum([("hours", earlier) for earlier in range(part)])


def plain_relays_s(setup: Setup) -> float:
    lp, targets, links = PlainLP(), range(len(setup.coverage.demand)), _links(setup)
    for name, sensor, seen in _cover(lp, setup):
        lp.terms[("one way", 0, sensor), ("relay", sensor)] = 1
        lp.terms[("battery", 0, sensor), ("relay", sensor)] = _share(setup, sensor, setup.site.sensors.idle_w[sensor])
        for target in targets:
            lp.terms[("awake", target, sensor), name] = lp.terms[("awake", target, sensor), ("relay", sensor)] = -1
        for target in seen:
            start = ("start", target, sensor)
            lp.terms[("facing", target, sensor), name] = lp.terms[("enough", target), start] = -1
            lp.terms[("facing", target, sensor), start] = lp.terms[("balance", target, sensor), start] = 1
    for target in targets:
        lp.terms[("enough", target), ("hours", 0)] = 1
        for sender, receiver, _ in links:
            name = ("flow", target, sender, receiver)
            lp.terms[("balance", target, sender), name], lp.terms[("awake", target, sender), name] = -1, 1
            if receiver is not None:
                lp.terms[("balance", target, receiver), name] = 1
    return HOUR_S * lp.maximum([("hours", 0)])


def _deployments(document: dict[str, Any]) -> list[Setup]:
    """The first in which every target has a watcher that can reach the base."""
    setups: list[Setup] = []
    seed = 0
    while len(setups) < DEPLOYMENTS:
        seed += 1
        setup = build_setup(dsnsim.load(document, {"seed": seed}))
        if setup.coverage.potential(setup.fresh_problem().usable).all():
            setups.append(setup)
    return setups


def against_plain_lps() -> Report:
    rows, targets = [], {}
    for name, document, effort, plain in (
        ("Radio: 150 discs, 25 targets; a run's", RADIO, QUICK, plain_radio_s),
        ("Solar: 50 cameras, 8 targets, 7 d; a run's", SOLAR, QUICK, plain_solar_s),
        ("Relays: 200 cameras, 20 targets; `bound`'s", RELAYS, THOROUGH, plain_relays_s),
    ):
        ratios = [ceiling_of(setup, effort=effort).seconds / plain(setup) for setup in _deployments(document)]
        rows.append([name, len(ratios), f"{min(ratios):.2%}", f"{max(ratios):.2%}"])
        targets[f"{name} ceiling is within {TOLERANCE - 1:.0%} of the plain LP"] = max(ratios) <= TOLERANCE
    return Report(markdown(["Ceiling", "Fields", "Least / plain LP", "Most / plain LP"], rows), targets)
