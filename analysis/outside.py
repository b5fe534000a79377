"""Outside data with known answers, rewritten as scenarios. None of it is part of the project."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

import dsnsim

DATA = Path(os.environ.get("DSNSIM_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))

LEAST_COST = {
    "scp41": 429,
    "scp42": 512,
    "scp43": 516,
    "scp44": 494,
    "scp45": 512,
    "scp61": 138,
    "scpe1": 5,
    "scpcyc06": 60,
}
BEST_KNOWN_COST = {"scpnrg1": 176}  # 10,000 columns; not proved least
LONGEST_LIFETIME = {"fichier-exemple": 8.5, "moyen_test_2": 104, "gros_test_1": 3095}
FEWEST_SITES = {5000: 8, 6000: 5, 8000: 3, 10_000: 2}  # in San Francisco, by the reach in metres
FEWEST_SENSORS = dict(zip(range(10, 151, 20), (16, 32, 39, 43, 51, 56, 59, 62), strict=True))
ACTIVE_AT_BEST_QBI = dict(zip(range(20, 181, 20), (20, 40, 60, 68, 66, 66, 67, 68, 65), strict=True))
BEST_QBI = dict(
    zip(range(20, 181, 20), (0.3178, 0.6890, 0.8869, 0.9368, 0.9561, 0.9644, 0.9740, 0.9900, 0.9900), strict=True)
)


def _written(folder: Path, name: str, rows: Any, columns: list[str]) -> dict[str, str]:
    pd.DataFrame(rows, columns=columns).to_csv(folder / name, index=False)
    return {"file": str(folder / name)}


def set_cover(name: str, folder: Path) -> dsnsim.Scenario:
    """An OR-Library file (J. E. Beasley): columns are sensors and rows are targets."""
    numbers = iter(map(int, (DATA / "orlib" / f"{name}.txt").read_text().split()))
    rows, columns = next(numbers), next(numbers)
    costs = [(column + 1, next(numbers)) for column in range(columns)]
    pairs = [(next(numbers), row) for row in range(rows) for _ in range(next(numbers))]
    sensors = _written(folder, "sensors.csv", costs, ["id", "cost"])
    return dsnsim.load({"sensors": sensors, "coverage": _written(folder, "coverage.csv", pairs, ["sensor", "target"])})


def lifetime(name: str, folder: Path) -> dsnsim.Scenario:
    lines = [line.split() for line in (DATA / "lifetime" / f"{name}.txt").read_text().splitlines() if line.strip()]
    pairs = [(sensor, zone) for sensor, zones in enumerate(lines[3:], 1) for zone in zones]
    return dsnsim.load(
        {
            "sensors": _written(folder, "sensors.csv", list(enumerate(lines[2], 1)), ["id", "battery"]),
            "coverage": _written(folder, "coverage.csv", pairs, ["sensor", "target"]),
            "power": {"active": 1, "idle": 0, "sleep": 0},
            "policy": {"round": 1},
        }
    )


def q_coverage(group: int, size: int, folder: Path) -> dsnsim.Scenario:
    """An instance of Hanh, Son, Binh and others: group 1 by sensors deployed, group 2 by targets."""
    name = f"test_gr{group}_{size}{'sensor' if group == 1 else 'target'}.inp"
    fov, reach, _, target_count, _, *points = (DATA / "qcoverage" / name).read_text().split()
    rows = [point.split(",") for point in points]
    sensors = _written(folder, "sensors.csv", rows[int(target_count) :], ["x", "y"])
    targets = _written(folder, "targets.csv", rows[: int(target_count)], ["x", "y", "demand"])
    return dsnsim.load({"sensors": sensors | {"range": reach, "fov": fov, "directions": "free"}, "targets": targets})


def intel_lab(values: dict[str, Any] | None = None) -> dsnsim.Scenario:
    """The Intel Berkeley Research Lab's 54 motes, as cameras that cover the floor."""
    sensors = {"file": str(DATA / "intel" / "mote_locs.txt"), "range": 12, "fov": 120, "directions": "free"}
    network = {"base_station": [21, 16], "range": 10}
    return dsnsim.load(
        {"field": {"width": 42, "height": 32}, "sensors": sensors, "targets": {"grid": 2}, "network": network}, values
    )


def helsinki(values: dict[str, Any] | None = None) -> dsnsim.Scenario:
    """Cameras, street lamps and buildings from OpenStreetMap (© OpenStreetMap contributors, ODbL)."""
    files = {
        name: {"file": str(DATA / "sites" / f"helsinki_{name}.geojson")} for name in ("cameras", "lamps", "buildings")
    }
    document = {"sensors": files["cameras"] | {"range": 50}, "targets": files["lamps"], "obstacles": files["buildings"]}
    return dsnsim.load(document, values)


def volcano(folder: Path) -> dsnsim.Scenario:
    """R's volcano grid, with one mast and a target at the centre of every cell, row by row from the north-west."""
    centres = [(2667405 + 10 * column, 6479565 - 10 * row) for row in range(87) for column in range(61)]
    grid = {"crs": "EPSG:27200"}
    return dsnsim.load(
        {
            "sensors": _written(folder, "mast.csv", [(2667705, 6479165)], ["x", "y"]) | grid | {"range": 1000},
            "targets": _written(folder, "cells.csv", centres, ["x", "y"]) | grid,
            "terrain": {"file": str(DATA / "terrain" / "volcano.tif"), "sensor_height": 10, "target_height": 2},
        }
    )


def intel_survival() -> dict[str, str]:
    return {"kind": "survival", "file": str(DATA / "intel" / "intel-labs-coverage.txt")}


def san_francisco(reach_m: float, folder: Path) -> tuple[dsnsim.Scenario, str]:
    """PySAL's example: a site serves the tracts within so many metres by road. Also gives the file of candidates."""
    roads = pd.read_csv(next((DATA / "design").glob("SF_network_distance*.csv")), dtype={"DestinationName": str})
    pairs = roads.loc[roads["distance"] <= reach_m, ["name", "DestinationName"]].to_numpy()
    document = {
        "targets": _written(folder, "tracts.csv", roads["DestinationName"].unique(), ["id"]),
        "coverage": _written(folder, "coverage.csv", pairs, ["sensor", "target"]),
        "sensors": {"battery": "mains"},
    }
    return dsnsim.load(document), str(DATA / "design" / "SF_store_site_16_longlat.csv")
