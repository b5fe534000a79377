"""Sight over buildings that have heights, and over a refracted horizon."""

import json
import math

import numpy as np
import pytest
import shapely

import dsnsim
from dsnsim.coverage.occlusion import Occlusion
from dsnsim.files.gis.heights import height_m
from dsnsim.files.gis.raster import geotiff_bytes
from dsnsim.problem.setup import build_setup
from dsnsim.results.blocking import Blocking
from dsnsim.scenario.builder import build_site
from tests.coverage.test_cameras import cameras
from tests.helpers import run, site

SHED = shapely.box(10, -5, 20, 5)


def buildings(folder, *shapes_and_heights, **keys):
    rows = "".join(f'"{shape.wkt}",{height}\n' for shape, height in shapes_and_heights)
    (folder / "town.csv").write_text("wkt,tall\n" + rows)
    return {"file": str(folder / "town.csv"), "crs": "local", "columns": {"height": "tall"}, **keys}


def ground(folder, heights_m, cell_m, **keys):
    placing = np.array([(cell_m, 0, -1.5 * cell_m), (0, cell_m, -1.5 * cell_m)], float)
    (folder / "ground.tif").write_bytes(geotiff_bytes(np.array(heights_m, np.float32), placing, None))
    return {"file": str(folder / "ground.tif"), "crs": "local", **keys}


def seen(scenario):
    return build_setup(scenario).coverage.utility.toarray()[0].tolist()


@pytest.mark.parametrize(
    ("cell", "metres"),
    [
        *[(cell, 12.5) for cell in ("12.5", "12,5 m", "12.5m", "12.5 Meters", "9;12.5", "10-12.5", "1250 cm")],
        *[(cell, 12.192) for cell in ("40'", "40 ft", "30-40 feet", "39'12\"", "39 ft 12 in")],
        ("4 floors", 12),
        *[(cell, math.nan) for cell in ("", "tall", "0", "-3", "12 kg", "1.2.3'", "9999")],
    ],
)
def test_heights_are_read_as_people_write_them(cell, metres):
    assert height_m(cell) == pytest.approx(metres, nan_ok=True)


def test_a_building_hides_the_ground_as_far_as_its_shadow(tmp_path):
    """From 12 m up, a roof of 4 m that ends 20 m away hides the ground out to 30 m."""
    targets, keys = [(5, 0), (29.9, 0), (30.1, 0)], {"sensors__range": 50, "sensors__height": 12}
    assert seen(site([(0, 0)], targets, obstacles=buildings(tmp_path, (SHED, 4)), **keys)) == [1, 0, 1]
    unknown = site([(0, 0)], targets, obstacles=buildings(tmp_path, (SHED, "low")), **keys)
    notes = " ".join(build_site(unknown).notes)
    assert seen(unknown) == [1, 0, 0] and '("low")' in notes and "Nothing is seen over those" in notes


@pytest.mark.slow
def test_a_camera_on_a_roof_sees_past_its_edge_and_one_below_it_is_indoors(tmp_path):
    keys = {"obstacles": buildings(tmp_path, (SHED, "4 m")), "sensors__heading": 90, "sensors__vfov": 90}
    on_the_roof = cameras([(15, 0)], [(24.9, 0), (25.1, 0)], stop__coverage=0.5, **keys)
    assert seen(on_the_roof) == [0, 1] and "On roofs: 1 sensor" in " ".join(build_site(on_the_roof).notes)
    result = run(on_the_roof, "greedy")
    result.save(tmp_path / "run")
    assert result.lifetime_s == 100 and not dsnsim.verify(tmp_path / "run")
    assert build_site(on_the_roof.with_values({"sensors.height": 3})).landscape.sensors.is_indoors.all()


def test_openstreetmaps_heights_stay_with_their_buildings(tmp_path):
    def feature(shape, **tags):
        return {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": {"tags": tags}}

    features = [
        feature(shapely.box(0, 20, 30, 30), leisure="park", height="99"),
        feature(shapely.MultiPolygon([SHED, shapely.box(30, 0, 35, 5)]), building="yes", height="20'"),
        feature(shapely.box(0, 10, 5, 15), building="yes", **{"building:levels": "2"}),
    ]
    (tmp_path / "osm.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))

    def heights_m(column):
        keys = {"file": str(tmp_path / "osm.json"), "crs": "local", "columns": {"height": column}}
        return build_site(site([(0, 0)], [(40, 40)], obstacles=keys)).landscape.obstacles.height_m

    assert heights_m("height") == pytest.approx([6.096, 6.096, math.nan], nan_ok=True)
    assert heights_m("building:levels") == pytest.approx([math.nan, math.nan, 6], nan_ok=True)
    with pytest.raises(dsnsim.InputError, match=r'has no attribute "hieght".*Did you mean "height"'):
        heights_m("hieght")


def test_a_link_passes_over_a_low_building(tmp_path):
    keys = {"obstacles": buildings(tmp_path, (SHED, 4), blocks_links=True), "network": {"base_station": [30, 0]}}
    keys["network"]["range"] = 50
    assert [run(site([(0, 0)], sensors__height=high, **keys), "greedy").lifetime_s for high in (3.9, 4.1)] == [0, 100]


def test_a_roof_is_level_from_its_lowest_corner_and_a_wall_climbs_the_hill(tmp_path):
    slope = ground(tmp_path, [np.arange(-1, 8) * 5.0] * 6, 10)
    shapes = buildings(tmp_path, (SHED, 8), (shapely.LineString([(0, 20), (20, 20)]), 2))
    built = build_site(site([(0, 0)], [(40, 25)], obstacles=shapes, terrain=slope))
    assert built.landscape.obstacles.top_m == pytest.approx([13, 2, 4.5, 7, 9.5])


@pytest.mark.slow
@pytest.mark.parametrize("has_terrain", [False, True])
def test_the_kernel_and_the_audit_agree_among_tall_and_low_shapes(tmp_path, has_terrain):
    rng = np.random.default_rng(3)
    corners = rng.uniform(0, 90, (30, 2))
    shapes = [*shapely.box(*corners[:20].T, *(corners[:20] + 9).T), *shapely.linestrings(corners[20:].reshape(5, 2, 2))]
    keys = {"obstacles": buildings(tmp_path, *zip(shapes, rng.choice([2, 5, 9, math.nan], 25), strict=True))}
    keys |= {"terrain": ground(tmp_path, rng.uniform(0, 4, (9, 9)), 20)} if has_terrain else {}
    points = [{"x": x, "y": y, "height": z / 6} for x, y, z in rng.uniform(0, 100, (100, 3))]
    landscape = build_site(site(points[:50], points[50:], **keys)).landscape
    pairs, ends = np.divmod(np.arange(2500), 50), (landscape.sensors, landscape.targets)
    clear = Occlusion(landscape).between(*ends)(*pairs)
    assert np.array_equal(clear, ~Blocking(landscape, *ends, True, True).blocks(*pairs)) and 0.2 < clear.mean() < 0.8


@pytest.mark.parametrize(("refraction", "share"), [(None, 0), (True, 0.13), (0.25, 0.25)])
def test_refraction_moves_the_horizon_as_its_closed_form_says(tmp_path, refraction, share):
    horizon_m = sum(math.sqrt(2 * 6_371_000 / (1 - share) * height) for height in (30, 2))
    sea = ground(tmp_path, np.zeros((4, 330)), 100, sensor_height=30, target_height=2)
    targets = [(horizon_m - 20, 0), (horizon_m + 20, 0)]
    scenario = site([(0, 0)], targets, sensors__range=4e4, terrain=sea, terrain__refraction=refraction)
    assert seen(scenario) == [1, 0] and run(scenario.with_values({"stop.coverage": 0.5}), "greedy").lifetime_s == 100


def test_a_camera_on_a_hill_looks_down_from_the_hills_height(tmp_path):
    hill = ground(tmp_path, [[12] * 3, [12] * 3, *[[0] * 3] * 9], 10)
    near_m = (8 + 12) / math.tan(math.radians(45))
    scenario = cameras(targets=[(0, near_m - 0.01), (0, near_m + 0.01)], terrain=hill, stop__coverage=0.5)
    assert seen(scenario) == [0, 1] and run(scenario, "greedy").lifetime_s == 100
