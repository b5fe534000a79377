"""Small named sites, random scenarios, and brute force to check against."""

import itertools
import math
import sys
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

import dsnsim
from analysis import outside
from dsnsim.jobs.verify import verify_run
from dsnsim.problem.setup import build_setup

ROOT = Path(__file__).resolve().parents[1]
DSNSIM = [sys.executable, "-m", "dsnsim"]
UNIT_POWER = {"active": 1, "idle": 0, "sleep": 0}
needs_outside_data = pytest.mark.skipif(
    not outside.DATA.is_dir(), reason="the outside data is absent (see docs/architecture.md)"
)


def site(sensors=None, targets=((0, 0),), coverage=None, **values):
    """A scenario from rows. A row is a dict, or (x, y); keys use __ for the dot."""
    with tempfile.TemporaryDirectory() as scratch:
        document = {
            "sensors": {"range": 10, "battery": 100},
            "targets": {},
            "power": dict(UNIT_POWER),
            "policy": {"round": 10},
        }
        for name, rows in (("sensors", sensors), ("targets", targets), ("coverage", coverage)):
            if rows is not None:
                records = [row if isinstance(row, dict) else dict(zip("xy", row, strict=True)) for row in rows]
                pd.DataFrame(records).to_csv(Path(scratch, f"{name}.csv"), index=False)
                document.setdefault(name, {})["file"] = str(Path(scratch, f"{name}.csv"))
        if targets is None and coverage is None:
            del document["targets"], document["sensors"]["range"]
        return dsnsim.load(document, {key.replace("__", "."): value for key, value in values.items()})


def stacked(count, **values):
    """Sensors s1, s2, … that all see the one target."""
    return site([(1, 0)] * count, **values)


def table(pairs, sensors=None, targets=None, **values):
    rows = [dict(zip(("sensor", "target", "direction", "utility"), pair, strict=False)) for pair in pairs]
    return site(sensors, targets, rows, **values)


def scripted(*events):
    return [
        {
            "kind": "scripted",
            "events": [dict(zip(("sensor", "time", "repair"), event, strict=False)) for event in events],
        }
    ]


def field(sensors=30, targets=4, **values):
    document = {
        "field": {"width": 100, "height": 100},
        "sensors": {"count": sensors, "range": 45, "directions": 3, "battery": 100},
        "targets": {"count": targets},
        "power": {"active": 1, "idle": 0.3, "sleep": 0.01},
        "policy": {"round": 40},
    }
    return dsnsim.load(document, {key.replace("__", "."): value for key, value in values.items()})


def run(scenario, solver=None):
    """Simulate, and insist that the audit agrees."""
    result = dsnsim.simulate(scenario, solver)
    problems = verify_run(result, repeat=False)
    assert not problems, problems
    return result


def chain(**values):
    """A source, its relay and a sleeper."""
    sensors = [{"id": "source", "x": 100, "y": 0}, {"id": "relay", "x": 50, "y": 0}, {"id": "sleeper", "x": 0, "y": 90}]
    return site(sensors, [(100, 1)], network={"base_station": [0, 0], "range": 50}, **values)


def fresh(scenario):
    return build_setup(scenario).fresh_problem()


def rows_of(result, sensor, *columns):
    states = result.states[result.states["sensor"] == sensor]
    return list(states[list(columns or ("start_s", "end_s", "state"))].itertuples(index=False, name=None))


def energy_by_sensor(result):
    states = result.states
    return (states["power_w"] * (states["end_s"] - states["start_s"])).groupby(states["sensor"]).sum()


def every_cover(problem):
    """Each set of options, one at most to a sensor, that meets every demand."""
    gains = problem.utility.toarray()
    choices = [[None, *(o for o in problem.options_of(s) if gains[o].any())] for s in np.flatnonzero(problem.alive)]
    for choice in itertools.product(*choices):
        options = [option for option in choice if option is not None]
        if (gains[options].sum(axis=0) >= problem.demand - 1e-9).all():
            yield options


def link_graph(scenario):
    """From the positions alone."""
    setup, reach = build_setup(scenario), scenario.settings.network.range
    places = dict(enumerate(setup.site.sensors.xy.tolist())) | {"base": setup.site.stations[0].tolist()}
    graph = nx.Graph()
    graph.add_nodes_from(places)
    for one, other in itertools.combinations(places, 2):
        if (length := math.dist(places[one], places[other])) <= reach:
            graph.add_edge(one, other, weight=length)
    return graph


def connected_covers(scenario):
    """Each (active sensors, relays) that meets every demand with all of them connected."""
    problem, graph = fresh(scenario), link_graph(scenario)
    sensors = range(len(problem.alive))
    awake_sets = [set(awake) for size in range(len(sensors) + 1) for awake in itertools.combinations(sensors, size)]
    connected = [awake for awake in awake_sets if nx.is_connected(graph.subgraph([*awake, "base"]))]
    for active in {frozenset(problem.option_sensor[options].tolist()) for options in every_cover(problem)}:
        yield from ((active, awake - active) for awake in connected if active <= awake)


_FAILURES = [
    {"kind": "exponential", "mean": 900},
    {"kind": "exponential", "mean": 300, "repair": 25, "repair_distribution": "exponential", "active_factor": 3},
    {"kind": "weibull", "shape": 2, "scale": 500, "active_factor": 2},
    {"kind": "regional", "radius": 25, "mean": 200, "repair": 30},
    {"kind": "adversary", "interval": 70, "count": 3},
    *scripted(("s1", 40), ("s2", 40, 15), ("s3", 0)),
]


@st.composite
def scenarios(draw):
    """Small fields with any mix of the model's features."""

    def either(*choices):
        return draw(st.sampled_from(choices))

    values = {
        "seed": draw(st.integers(0, 10_000)),
        "sensors__directions": either(3, 1, "free"),
        "sensors__fov": either(120, 200, 360),
        "sensors__heading": either(0, "random"),
        "sensors__charge_spread": either(0, 0.6),
        "sensors__self_discharge": either(0, 3000),
        "targets__demand": either(1, 2, [1, 3]),
        "targets__cap_demand": either(True, False),
        "policy__on_failure": either("resolve", "repair", "wait"),
        "policy__detection_delay": either(0, 3),
        "policy__wake_delay": either(0, 2),
        "policy__standby": either(0, 2),
        "switching": either(None, {"wake_energy": 1.5, "turn_energy": 0.01, "turn_time": 0.01}),
        "stop__when": either("coverage_lost", "coverage_lost", "all_dead", "first_death"),
        "stop__coverage": either(1, 0.7),
        "stop__horizon": either(1500, 200),
        "power__sleep": either(0.01, 0, 0.15),
        "failures": draw(st.lists(st.sampled_from(_FAILURES), max_size=2)),
        "harvest": either(None, None, {"kind": "cycle", "power": 0.2, "period": 170, "daylight": 60}),
    }
    if either(True, True, False):
        values["network"] = {
            "base_station": either([50, 50], [[0, 0], [90, 60]]),
            "range": 42,
            "routing": either("distance", "hops", "energy", "direct"),
        }
        values["radio"] = either(None, {"bit_rate": 1e6})
    if either(False, False, True):
        values["targets__grid"] = 34
    return field(draw(st.integers(8, 22)), draw(st.integers(1, 4)), **values)
