import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import dsnsim
from tests.gis import geojson, geotiff, projected, write_layer

X, Y = 500_000, 6_650_000
SCENARIO = """
field.boundary = "in/park.geojson"
sensors = { file = "in/cameras.shp", range = 70, fov = 120, directions = 3, battery = 100 }
targets = { grid = 20, cap_demand = true }
obstacles = { file = "in/houses.gpkg", blocks_links = true }
terrain = { file = "in/dem.tif", sensor_height = 4, blocks_links = true }
network = { base_station = "in/gateways.csv", crs = "EPSG:32633", range = 90 }
policy.round = 5
stop.coverage = 0.6
failures = [{ kind = "regional", radius = 10, mean = 20 }]
"""


@pytest.fixture
def park(tmp_path):
    (folder := tmp_path / "in").mkdir()
    rng = np.random.default_rng(1)
    cameras = shapely.points(np.add([(40.5, 50), (50, 50), *rng.uniform(0, 100, (12, 2))], (X, Y)))
    write_layer(
        folder / "cameras.shp", cameras, "EPSG:32633", name=["=1+1", *"bcdefghijklmn"], height=[9.0, *[np.nan] * 13]
    )
    write_layer(folder / "houses.gpkg", [shapely.box(X + 40, Y + 35, X + 60, Y + 65)], "EPSG:32633")
    park = shapely.box(X, Y, X + 100, Y + 100) - shapely.box(X + 5, Y + 5, X + 25, Y + 25)
    (folder / "park.geojson").write_text(geojson(park, crs="EPSG:32633"))
    x, y = projected([(15, 59.9878)], 3857)[0]
    (folder / "dem.tif").write_bytes(
        geotiff(rng.uniform(0, 5, (60, 60)), (20, 0, x - 500, 0, -20, y + 600), "EPSG:3857")
    )
    (folder / "gateways.csv").write_text(
        f"name,easting,northing,height\nnorth,{X + 50},{Y + 90},12\nsouth,{X + 50},{Y},\n"
    )
    (tmp_path / "park.toml").write_text(SCENARIO)
    return "park.toml"


def test_a_run_repeats_and_passes_its_audit_once_its_files_are_gone(cli, park):
    assert cli("run", park, "-o", "out", "--no-plots")[0] == 0
    shutil.rmtree("in")
    assert cli("run", "out/scenario.toml", "-o", "again", "--no-plots")[0] == 0
    assert dsnsim.verify("out") == [] and dsnsim.load_result("out").lifetime_s > 0
    for name in ("states.csv", "events.csv", "targets.csv", "boundary.csv", "obstacles.csv", "sensors.geojson"):
        assert Path("out", name).read_bytes() == Path("again", name).read_bytes()
    first = json.loads(Path("out/sensors.geojson").read_text())["features"][0]
    assert projected([first["geometry"]["coordinates"]], 32633)[0] == pytest.approx([X + 40.5, Y + 50], abs=1e-3)
    row = dsnsim.load_result("out").sensor_summary.iloc[0]
    assert [first["properties"][name] for name in ("id", "height", "energy_j")] == ["=1+1", 9, row["energy_j"]]


def test_a_study_keeps_its_files_and_knows_them_by_content(cli, park):
    arguments = ("-o", "study", "--jobs", "1", "--no-plots")
    assert cli("compare", park, "--runs", "1", *arguments)[0] == 0
    Path("in").rename("moved")
    Path(park).write_text(SCENARIO.replace("in/", "moved/"))
    assert cli("compare", park, "--runs", "2", *arguments)[0] == 0
    Path("moved/gateways.csv").write_text(f"x,y\n{X},{Y}\n")
    assert "differs from this one in site files" in cli("compare", park, "--runs", "3", *arguments)[2]
    shutil.rmtree("moved")
    assert cli("rerun", "study", "--solver", "greedy", "--replication", "1", "-o", "one", "--no-plots")[0] == 0
    assert dsnsim.load_result("one").energy_j == dsnsim.load_result("study").runs["energy_j"][1] > 0


def test_check_counts_draws_and_writes_who_sees_what(cli, park):
    found = json.loads(cli("check", park, "--coverage", "sight.csv", "--json")[1])
    assert (found["mounted_sensors"], found["indoor_sensors"]) == (1, 1)
    assert Path(found["map"]).read_bytes().startswith(b"\x89PNG")
    table = pd.read_csv("sight.csv")
    assert found["unseen_targets"] == found["targets"] - table["target"].nunique() and "b" not in set(table["sensor"])
    assert cli("check", park, "--coverage", "sight.csv", "--no-plots")[0] == 0
    for taken in ("in/gateways.csv", park):
        status, _, complaint = cli("check", park, "--coverage", taken)
        assert status == 2 and "Choose another name" in complaint


def test_the_coverage_table_gives_the_same_run_as_the_geometry(cli):
    assert cli("check", "old-town", "--coverage", "sight.csv", "--no-plots")[0] == 0
    plain = {"network": None, "obstacles.blocks_links": False, "failures": None}
    by_geometry = dsnsim.simulate(dsnsim.load("old-town", plain))
    by_table = dsnsim.simulate(
        by_geometry.scenario.with_values({"obstacles": None, "coverage.file": Path("sight.csv").absolute()})
    )
    assert by_table.ceiling_s == pytest.approx(by_geometry.ceiling_s) and by_table.lifetime_s == by_geometry.lifetime_s


def test_check_draws_a_plain_field_only_if_asked(cli):
    assert cli("check", "campus")[0] == 0 and not Path("results").exists()
    assert cli("check", "campus", "-o", "map.svg")[0] == 0 and "<svg" in Path("map.svg").read_text()


def test_init_takes_a_gis_file(cli, park):
    assert (
        cli("init", "--sensors", "in/gateways.csv", "--targets", "in/cameras.shp", "--set", "sensors.crs=32633")[0] == 0
    )
    assert dsnsim.load("scenario.toml").settings.sensors.crs == "EPSG:32633" and cli("check", "scenario.toml")[0] == 0
