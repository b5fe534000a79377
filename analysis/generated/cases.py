"""Draw a case. A new feature of the model gets its keys and columns here."""

import copy
import random
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

import dsnsim
from analysis.generated.cameras import add_cameras_and_targets
from analysis.generated.models import with_models
from analysis.generated.policies import OWN_POLICIES
from analysis.generated.running import add_running
from analysis.generated.sensing import add_sensing
from analysis.generated.symmetries import Units, rescaled
from dsnsim.files.gis.raster import geotiff_bytes
from dsnsim.scenario.keys.network import PROTOCOLS
from dsnsim.solvers.catalogue import BUILT_IN

SIDE = 32
MOST_ROUNDS = 200_000  # far beyond any honest run of these cases
STRETCH = 512  # for a case with a calendar: a battery then lasts 14 hours
SOLVERS = [*BUILT_IN, *OWN_POLICIES]
_GENETIC = ("mscd-ga", "priority-ga", "kcover-ga", "dsga", "gama", "sdd-iga", "sga")
_COUNTING = ("mscd-ga", "kcover-ga", "dsga", "gama")

Rows = list[dict[str, Any]]


@dataclass
class Case:
    """A scenario in which each file is a list of rows, or a raster as a dict."""

    document: dict[str, Any]
    solver: str

    @property
    def policy(self) -> Any:
        return OWN_POLICIES.get(self.solver, self.solver)

    @property
    def has_calendar(self) -> bool:
        return "start" in self.document

    @property
    def stretch(self) -> int:
        return STRETCH if self.has_calendar else 1

    def scenario(self) -> dsnsim.Scenario:
        document = copy.deepcopy(self.document)
        models = document.pop("models", {})
        with tempfile.TemporaryDirectory() as scratch:
            for number, section in enumerate([*document.values(), *document["failures"]]):
                for key in section.keys() & {"file", "boundary", "base_station"} if isinstance(section, dict) else ():
                    if isinstance(section[key], dict) or isinstance(section[key][0], dict):
                        section[key] = _written(section[key], Path(scratch, str(number)))
            return with_models(dsnsim.load(document), models)


def _written(content: Rows | dict[str, Any], path: Path) -> str:
    if isinstance(content, dict):  # a raster, from the south
        (x, y), cell = content["origin"], content["cell"]
        placing = np.array([(cell, 0, x), (0, cell, y)], float)
        path.write_bytes(geotiff_bytes(np.array(content["elevation"], np.float32), placing, None))
    elif content[0].keys() & {"polygon", "line"}:
        heights = {"height": [row["height"] for row in content]} if "height" in content[0] else {}
        pd.DataFrame({"wkt": [shape_of(row).wkt for row in content], **heights}).to_csv(path, index=False)
    else:
        pd.DataFrame(content).rename(columns={"x": "x (m)", "y": "y (m)"}).to_csv(path, index=False)
    return str(path)


def shape_of(row: dict[str, Rows]) -> Any:
    shape, corners = (shapely.Polygon, row["polygon"]) if "polygon" in row else (shapely.LineString, row["line"])
    return shape([(at["x"], at["y"]) for at in corners])


class _Draw(random.Random):
    def one(self, *choices: Any) -> Any:
        return self.choice(choices)

    def sometimes(self, chance: float) -> bool:
        return self.random() < chance

    def place(self) -> list[float]:
        """On a coarse lattice, so that ties, edges and shared places are common."""
        return [float(self.randrange(0, SIDE + 1, 2)) for _ in "xy"]

    def points(self, prefix: str, count: int) -> Rows:
        return [{"id": f"{prefix}{n + 1}", **dict(zip("xy", self.place(), strict=True))} for n in range(count)]


def draw_case(seed: int) -> Case:
    draw, solver = _Draw(seed), SOLVERS[seed % len(SOLVERS)]
    document = {"seed": seed, "field": {"width": SIDE, "height": SIDE}, "limits": {"rounds": MOST_ROUNDS}}
    document |= _site(draw, solver)
    ids = [f"s{number + 1}" for number in range(document["sensors"].get("count") or len(document["sensors"]["file"]))]
    document |= _energy(draw) | _network(draw) | _policy(draw)
    document["failures"] = [_failure(draw, ids) for _ in range(draw.one(0, 0, 1, 1, 2))]
    if draw.sometimes(0.4):
        _add_devices(draw, document)
    if draw.sometimes(0.2):
        visits = draw.one({"every": 50}, {"every": 130}, {"delay": 0}, {"delay": 30})
        document["maintenance"] = visits | {"replace_below": draw.one(0, 0.3, 0.5, 1)}
    if "harvest" in document or "maintenance" in document or draw.sometimes(0.3):
        document["stop"]["horizon"] = draw.one(11, 40, 100, 333, 600)
    if solver in _GENETIC:
        document["solvers"] = {solver: {"population": 6, "generations": draw.one(1, 8)}}
    document = _with_calendar(draw, document) if draw.sometimes(0.25) else document
    if draw.sometimes(0.3):
        _add_landscape(draw, document)
    if "network" in document and draw.sometimes(0.3):
        _add_protocol(draw, document)
    if draw.sometimes(0.12):
        _drop_targets(document)
    _add_field_work(draw, document)
    return Case(document, solver)


def draw_case_with_models(seed: int) -> Case:
    """The same case, now and then with users' processes. A random deployment may become a user's too."""
    case, draw = draw_case(seed), _Draw(f"models {seed}")
    sensors, models = case.document["sensors"], dict[str, Any]()
    if "count" in sensors and draw.sometimes(0.5):
        models["is_placed"] = True
    if draw.sometimes(0.25):
        models["processes"] = _processes(draw, sensors.get("count") or len(sensors["file"]), case.stretch)
        case.document["stop"].setdefault("horizon", draw.one(40, 100, 333, 600) * case.stretch)
    add_running(case.document, seed, case.stretch)
    add_cameras_and_targets(case.document, seed, case.solver)
    add_sensing(case.document, models, seed, case.solver)
    _add_layouts(_Draw(f"layouts {seed}"), case.document, "is_placed" in models)
    return Case(case.document | {"models": models}, case.solver)


def _add_layouts(draw: _Draw, document: dict[str, Any], is_placed: bool) -> None:
    for kind in ("targets",) if is_placed else ("targets", "sensors"):
        if "count" in document.get(kind, ()) and draw.sometimes(0.7):
            document[kind]["layout"] = draw.one("uniform", "grid", "hexagonal", "normal")


def _processes(draw: _Draw, size: int, stretch: int) -> dict[str, Any]:
    """Their times are those at which rounds start, batteries empty, crews come, faults strike and runs end."""

    def energy() -> dict[str, Any]:
        return {"energy": draw.one(0, 1, 10, 25, 1000) * stretch}

    def repair() -> dict[str, Any]:
        return {"repair": draw.one(None, 10 * stretch, 15 * stretch, 400 * stretch)}

    times = sorted(draw.one(0, 10, 25, 37, 40, 50, 73, 75, 100, 100, 130, 200) for _ in range(draw.randint(1, 12)))
    steps = [
        {"time": time * stretch, "number": draw.randrange(size)} | draw.one(energy, energy, repair)() for time in times
    ]
    processes = {
        "Script": {"steps": steps},
        "Charger": {"every": draw.one(10, 25, 37, 50) * stretch, "count": draw.one(1, 3, 8)} | energy(),
        "Vandal": {"mean": draw.one(30, 150) * stretch} | energy() | repair(),
    }
    return dict(draw.sample(sorted(processes.items()), draw.one(1, 1, 2, 3)))


def _site(draw: _Draw, solver: str) -> dict[str, Any]:
    sensors = {
        "range": draw.one(14, 20, 28, 46),
        "fov": draw.one(90, 120, 200, 360, 360),
        "directions": draw.one(1, 3, 4, "free", "free"),
        "heading": draw.one(0, 45, "random"),
        "battery": draw.one(100, 100, 37),
        "usable": draw.one(1, 1, 0.75),
        "charge_spread": draw.one(0, 0, 0.6),
        "self_discharge": draw.one(0, 0, 0, 20_000),
    }
    targets: dict[str, Any] = {"demand": draw.one(1, 1, 1, 2, [0, 2]), "cap_demand": draw.sometimes(0.3)}
    site: dict[str, Any] = {"sensors": sensors, "targets": targets}
    if draw.sometimes(0.15):
        sensors["count"], targets["count"] = draw.randint(1, 8), draw.randint(1, 3)
        return site
    sensors["file"] = draw.points("s", draw.randint(1, 8))
    if draw.sometimes(0.4):
        for row in sensors["file"]:
            row |= {"battery (J)": draw.one(0, 10, 40, 100, 100, 250), "cost": draw.one(1, 1, 7)}
    kind = draw.one("points", "points", "points", "table", "grid", "priority")
    if kind == "grid" and solver != "mscd-ga":
        targets["grid"] = 16
        return site
    targets["file"] = draw.points("t", draw.randint(1, 3))
    if kind == "priority" and solver not in _COUNTING:
        targets |= {"utility": "quadratic", "demand": 1, "priority": "random", "alpha": 1}
    elif kind == "table" and solver not in ("sdd-iga", "sga"):
        utilities = (1,) if solver in _COUNTING else draw.one((1,), (1, 0.5))
        pairs = [
            {"sensor": sensor["id"], "target": target["id"], "direction": way, "utility": draw.choice(utilities)}
            for sensor in sensors["file"]
            for way in draw.one([""], ["left", "right"], ["0", "90"])
            for target in targets["file"]
        ]
        site["coverage"] = {"file": draw.sample(pairs, max(1, int(0.7 * len(pairs))))}
    return site


def _energy(draw: _Draw) -> dict[str, Any]:
    watts = draw.one((1, 0, 0), (1, 0.5, 0), (1, 0.25, 0.0625), (1, 0.25, 0.0625), (0.5, 1, 0.125), (0, 0.5, 0))
    energy: dict[str, Any] = {"power": dict(zip(("active", "idle", "sleep"), watts, strict=True))}
    if draw.sometimes(0.3):
        costs = {"wake_energy": (0, 1.5, 30), "turn_energy": (0, 0.05), "turn_time": (0, 0.02)}
        energy["switching"] = {key: draw.choice(values) for key, values in costs.items()}
    if draw.sometimes(0.2):
        trace = [{"time": time, "power": draw.one(0, 0.25, 2)} for time in (0, 30, 70)]
        energy["harvest"] = {"restart": draw.one(0.1, 0.5)} | draw.one(
            {"kind": "constant", "power": 0.3},
            {"kind": "cycle", "power": 0.75, "period": 170, "daylight": 60, "sunrise": 20},
            {"kind": "trace", "file": trace},
        )
    return energy


def _network(draw: _Draw) -> dict[str, Any]:
    if draw.sometimes(0.45):
        return {}
    stations = [draw.place() for _ in range(draw.one(1, 1, 2))]
    routing = draw.one("distance", "distance", "hops", "energy", "direct")
    network = {"network": {"base_station": stations, "range": draw.one(12, 16, 24), "routing": routing}}
    radio = {"bit_rate": 2.0**20, "electronics": 50e-9, "free_space": 4e-10, "multipath": 2e-12}
    return network | ({"radio": radio} if draw.sometimes(0.4) else {})


def _policy(draw: _Draw) -> dict[str, Any]:
    policy = {
        "round": draw.one(10, 25, 40, 300),
        "on_failure": draw.one("resolve", "repair", "wait"),
        "detection_delay": draw.one(0, 0, 3, 45),
        "wake_delay": draw.one(0, 0, 2, 12),
        "standby": draw.one(0, 0, 0, 1, 2),
    }
    policy["handover"] = draw.one("break", "overlap")
    when = draw.one("coverage_lost", "coverage_lost", "all_dead", "first_death")
    return {"policy": policy, "stop": {"when": when, "coverage": draw.one(1, 1, 0.5)}}


def _failure(draw: _Draw, ids: list[str]) -> dict[str, Any]:
    def moment() -> int:
        return draw.one(0, 10, 25, 40, 50, 73, 100, 200)

    repair = draw.one({}, {}, {"repair": 15}, {"repair": 60, "repair_distribution": "exponential"})
    wear = {"active_factor": draw.one(1, 1, 3)}
    events = [
        {"sensor": draw.choice(ids), "time": moment()} | draw.one({}, {"repair": 15}, {"repair": 400}) for _ in "abc"
    ]
    outages = [{"sensor": draw.choice(ids), "start": moment(), "duration": draw.one(None, 10, 90)} for _ in "ab"]
    return draw.one(
        {"kind": "exponential", "mean": draw.one(150, 900)} | repair | wear,
        {"kind": "weibull", "shape": draw.one(0.5, 2), "scale": 400} | repair | wear,
        {"kind": "survival", "file": [{"time": 0, "alive": 1}, {"time": 300, "alive": 0.4}]},
        {"kind": "scripted", "events": events},
        {"kind": "log", "file": outages},
        {"kind": "regional", "radius": 10} | draw.one({"mean": 120}, {"time": 50, "centre": draw.place()}) | repair,
        {"kind": "adversary", "interval": 70} | draw.one({}, {"count": 2}) | repair,
    )


def _add_devices(draw: _Draw, document: dict[str, Any]) -> None:
    load = {"state": draw.one("active", "idle", "sleep"), "every": 16}
    load |= draw.one({"draw": 2, "duration": 1}, {"energy": 0.5})
    kinds = {
        "mast": {"battery": "mains", "idle": 2},
        "relay": {"battery": draw.one("mains", 60), "harvest": 0},
        "mote": {"active": 0.5, "sleep": draw.one(0, 0.03125), "loads": [load], "usable": 0.5, "harvest": 0.5},
        "dome": {"directions": draw.one(1, 4, "free"), "fov": 100, "active": 2, "self_discharge": 30_000, "harvest": 2},
    }
    if "coverage" not in document:
        kinds["relay"]["range"] = 0
    document["devices"] = devices = dict(draw.sample(sorted(kinds.items()), draw.randint(1, 3)))
    if draw.sometimes(0.3):
        document["power"]["loads"] = [load]
    for row in document["sensors"].get("file", ()):
        row |= {"device": draw.one("", *devices), "idle (W)": draw.one(None, None, 0.125)}
    for device in devices.values() if "count" in document["sensors"] else ():
        device["share"] = 0.3


def _add_landscape(draw: _Draw, document: dict[str, Any]) -> None:
    def corners(*points: tuple[float, float]) -> Rows:
        return [{"x": x, "y": y} for x, y in points]

    def footprint() -> dict[str, Rows]:
        """Each side is another way off the lattice, so that no point is equally near two of them."""
        (x, y), (across, up) = draw.place(), (draw.one(2, 4, 10) for _ in "xy")
        return {
            "polygon": corners(
                (x, y - 0.25), (x + across + 0.5, y - 0.25), (x + across + 0.5, y + up + 0.75), (x, y + up + 0.75)
            )
        }

    def wall() -> dict[str, Rows]:
        x, y = draw.place()
        return {"line": corners((x, y), (x + draw.one(-8, 0, 4), y + 6), (x + 10, y + draw.one(0, 6, 12)))}

    can_block_links, has_sight = "network" in document, "coverage" not in document
    if draw.sometimes(0.3):
        parts = [corners((0, 0), (SIDE, 0), (SIDE, 13), (0, 19)), corners((3, 21), (SIDE, 21), (SIDE, SIDE), (3, SIDE))]
        document["field"] = {"boundary": [{"polygon": part} for part in parts], "crs": "local"}
    if can_block_links and draw.sometimes(0.5):
        stations = document["network"]["base_station"]
        document["network"]["base_station"] = [{"x": x, "y": y, "height": draw.one(None, 0, 16)} for x, y in stations]
    for name in draw.one(["obstacles"], ["obstacles"], ["terrain"], ["obstacles", "terrain"]):
        blocks_links = can_block_links and (draw.sometimes(0.5) or not has_sight)
        if has_sight or blocks_links:
            document[name] = {"crs": "local", "blocks_links": blocks_links}
    if "obstacles" in document:
        shapes = [footprint(), *(wall() for _ in range(draw.one(0, 1, 2)))]
        document["obstacles"] |= {"file": shapes, "mount": draw.one(0, 1, 3)}
    if "terrain" in document:
        hills = [[draw.one(0, 0, 0, 8, 16) for _ in range(5)] for _ in range(5)]
        raster = {"origin": [-4, -4], "cell": 8, "elevation": hills}
        document["terrain"] |= {"file": raster, "sensor_height": draw.one(2, 10), "target_height": draw.one(1, 4)}
        for row in document["sensors"].get("file", ()) if draw.sometimes(0.3) else ():
            row["height"] = draw.one(None, 1, 24)


def _add_protocol(draw: _Draw, document: dict[str, Any]) -> None:
    network = document["network"]
    network["routing"] = name = draw.one(*PROTOCOLS)
    if name != "pegasis":
        document["routing"] = {name: {"heads": draw.one(0.1, 0.3, 0.5, 1)}}
    elif draw.sometimes(0.6):
        document["routing"] = {name: {"leader_hop": draw.one(2, 6, 10)}}
    if "radio" in document:
        document["radio"]["aggregation"] = draw.one(0, 5e-9, 80e-9)
    is_blocked = any(document.get(table, {}).get("blocks_links") for table in ("obstacles", "terrain"))
    if not is_blocked and draw.sometimes(0.5):
        del network["range"]


def _drop_targets(document: dict[str, Any]) -> None:
    for table in ("targets", "coverage"):
        document.pop(table, None)
    rows = document["sensors"].get("file", ())
    if rows and all(row.get("device") == "relay" for row in rows):
        rows[0]["device"] = ""


def _add_field_work(draw: _Draw, document: dict[str, Any]) -> None:
    """Listening relays, gauges, visits that swap as needed, and attacks just as a battery empties."""
    stretch = STRETCH if "start" in document else 1
    if "network" in document and draw.sometimes(0.3):
        listening = {"state": "relaying", "every": 4, "energy": draw.one(0.5, 4)}
        document["power"]["loads"] = [*document["power"].get("loads", ()), listening]
    if "file" in document["sensors"] and draw.sometimes(0.15):
        document["sensors"]["columns"] = {"gauge": "reading"}
        for row in document["sensors"]["file"]:
            row["reading"] = draw.one(1, 0.75, 0.5, 0.25, None)
    if "every" in document.get("maintenance", ()) and draw.sometimes(0.5):
        document["maintenance"]["replace_below"] = "needed"
    for source in document["failures"]:
        if source["kind"] == "adversary" and draw.sometimes(0.6):
            source["interval"] = draw.one(25, 50) * stretch


def _with_calendar(draw: _Draw, document: dict[str, Any]) -> dict[str, Any]:
    document = rescaled(document, Units(metres=1, seconds=STRETCH, watts=1), moved=False)
    document["start"] = f"2026-{draw.one('01', '06')}-01T{draw.one('00', '06', '19')}:00:00"
    windows = ("18:00-06:00", "06:00-18:00", "08:00-10:00, 20:00-23:00")
    if draw.sometimes(0.85):
        document["targets"]["hours"] = draw.choice(windows)
    for row in document["targets"].get("file", ()) if draw.sometimes(0.5) else ():
        row["hours"] = draw.one("", *windows)
    if "harvest" in document and draw.sometimes(0.5):
        day = [{"time": f"2020-01-01 {hour:02}:00", "GHI": 600 * (7 < hour < 17)} for hour in range(24)]
        document["harvest"] = {"kind": "weather", "file": day, "panel": 1.5}
    return document
