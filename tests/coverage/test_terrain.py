import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

import dsnsim
from analysis.bench.sites import volcano_agreement
from dsnsim.coverage.occlusion import Occlusion
from dsnsim.results.blocking import Blocking
from dsnsim.scenario.builder import build_site
from dsnsim.scenario.site.landscape import Landscape, Viewpoints
from dsnsim.scenario.site.terrain import Terrain
from tests.gis import geotiff, projected, scenario_in, seen_pairs, zipped
from tests.helpers import needs_outside_data, run

# A ridge 20 m high runs north at x = 55, over ground at 100 m.
RIDGE = np.full((3, 11), 100.0) + 20 * (np.arange(11) == 5)
NORTH_UP = (10, 0, 0, 0, -10, 30)


def across(folder, raster, **values):
    """From 30 m up at x = 5, the line over the ridge is 10 m above the ground at x = 105."""
    files = {"sensors__file": [(5, 15)], "targets__file": "x (m),y (m),height\n105,15,10.1\n105,15,9.9\n45,15,0\n"}
    return scenario_in(folder, terrain__file=raster, **files | {"terrain__sensor_height": 30} | values)


FORMS = {
    "plain": lambda: geotiff(RIDGE, NORTH_UP),
    "south up": lambda: geotiff(RIDGE, (10, 0, 0, 0, 10, 0)),
    "turned": lambda: geotiff(RIDGE.T, (0, 10, 0, 10, 0, 0)),
    "scaled": lambda: geotiff(((RIDGE - 50) * 100).astype("uint16"), NORTH_UP, scales=0.01, offsets=50),
    "in feet": lambda: geotiff(RIDGE / 0.3048, NORTH_UP, units="ft"),
    "zipped": lambda: zipped({"dem/a.tif": geotiff(RIDGE.astype("int16"), NORTH_UP), "dem/a.txt": ""}),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_ridge_hides_what_is_below_the_line_over_it(tmp_path, form):
    result = run(across(tmp_path, FORMS[form](), stop__coverage=0.5))
    assert result.target_coverage["share"].tolist() == [1, 0, 1]


def test_the_keys_give_heights_where_the_files_do_not(tmp_path):
    files = {"sensors__file": "x (m),y (m),height (ft)\n5,15,\n5,15,200\n", "targets__file": [(105, 15)]}
    scenario = across(tmp_path, geotiff(RIDGE, NORTH_UP), **files)
    assert seen_pairs(scenario) == {("s2", "t1")}
    assert any("terrain.target_height is not set, so targets are 2 m" in note for note in build_site(scenario).notes)
    assert len(seen_pairs(scenario.with_values({"terrain.target_height": 11}))) == 2


def test_a_raster_in_feet_that_does_not_say_so_is_noted(tmp_path):
    x, y = projected([(-73.9, 40.7)], 2263)[0]
    values = {
        "sensors__file": "lat,lon\n40.7,-73.9\n",
        "terrain__file": geotiff([[100.0]], (90, 0, x - 45, 0, -90, y + 45), "EPSG:2263"),
    }
    for unit, height_m in ((None, 30.48), ("m", 100)):
        site = build_site(scenario_in(tmp_path, terrain__unit=unit, **values))
        assert site.landscape.terrain.heights_m.tolist() == [[pytest.approx(height_m)]]
        assert any("read as feet" in note for note in site.notes) == (unit is None)


@pytest.mark.parametrize(("west", "lon"), [(9.7, 10), (179.7, 179.9), (289.7, -70)])
def test_the_horizon_at_sea_over_a_raster_in_degrees(tmp_path, west, lon):
    horizon_m = sum(np.sqrt(2 * 6_371_000 * height) for height in (10, 2))
    ends = [Geod(ellps="WGS84").fwd(lon, 60, 80, horizon_m * share)[:2] for share in (0.99, 1.01)]
    scenario = scenario_in(
        tmp_path,
        sensors__file=f"lon,lat\n{lon},60\n",
        targets__file="lon,lat\n" + "".join(f"{x},{y}\n" for x, y in ends),
        terrain__file=geotiff(np.zeros((100, 500), "int16"), (0.002, 0, west, 0, -0.002, 60.1), "EPSG:4326"),
        sensors__range="20 km",
        stop__coverage=0.5,
    )
    assert run(scenario).target_coverage["share"].tolist() == [1, 0]


def test_a_long_line_follows_the_geodesic_and_not_the_parallel(tmp_path):
    """Between two points at 60° N and 56 km apart, it passes 105 m north of that parallel."""
    points = {"sensors__file": "lon,lat\n10,60\n", "targets__file": "lon,lat\n11,60\n", "sensors__range": "60 km"}
    for tower_lat, is_seen in ((60, True), (60.001, False)):
        heights = np.zeros((9, 101), "int16")
        heights[round((60.002 - tower_lat) / 0.0005), 50] = 900
        raster = geotiff(heights, (0.01, 0, 9.995, 0, -0.0005, 60.00225), "EPSG:4326")
        values = {"terrain__file": raster, "terrain__sensor_height": 200, "terrain__target_height": 200}
        assert run(scenario_in(tmp_path, **points, **values)).lifetime_s == 100 * is_seen


@pytest.mark.parametrize(("code", "declared"), [(-1.0, -1.0), (-9999.0, None), (np.nan, None), (-3.4e38, None)])
def test_no_data_under_a_point_is_an_error_and_elsewhere_a_note(tmp_path, code, declared):
    scenario = across(tmp_path, geotiff(np.where(RIDGE > 100, code, RIDGE), NORTH_UP, nodata=declared))
    assert len(seen_pairs(scenario)) == 3 and any("no data in 3 cells" in note for note in build_site(scenario).notes)
    with pytest.raises(dsnsim.InputError, match=r'sensor "s2", at \(52, 15\), is on a cell with no data'):
        build_site(across(tmp_path, scenario.files[scenario.settings.terrain.file], sensors__file=[(49, 15), (52, 15)]))


@pytest.mark.parametrize(
    ("raster", "values", "message"),
    [
        (FORMS["plain"], {"targets__file": [(110, 30), (111, 15)]}, r'target "t2", at \(111, 15\), is off the raster'),
        (
            FORMS["plain"],
            {"targets": {"grid": 20}, "field": {"width": 140, "height": 20}},
            'cell "t7", .* field.boundary',
        ),
        (
            FORMS["plain"],
            {"network": {"base_station": [-9, 0], "range": 9}, "terrain__blocks_links": True},
            "base station",
        ),
        (FORMS["plain"], {"terrain__blocks_links": True}, r"blocks_links needs links to block. Add \[network\]"),
        (FORMS["plain"], {"limits__raster_cells": 20}, "33 cells under the site, .* raise limits.raster_cells"),
        (lambda: geotiff(RIDGE, None), {}, "does not say where it lies"),
        (lambda: geotiff(np.zeros((3, 3, 11), "uint8"), NORTH_UP), {}, "is a colour picture"),
        (lambda: geotiff(RIDGE, NORTH_UP)[:40], {}, "is a damaged TIFF"),
        (lambda: geotiff(RIDGE, (10, 0, 5e5, 0, -10, 6e6), "EPSG:32633"), {}, "set sensors.crs"),
        (lambda: b"CDF\x01", {}, "is a NetCDF or HDF file, and terrain must be a GeoTIFF"),
    ],
)
def test_what_is_refused_is_named(tmp_path, raster, values, message):
    with pytest.raises(dsnsim.InputError, match=message):
        build_site(across(tmp_path, raster(), **values))


def test_only_the_cells_around_the_site_are_read(tmp_path):
    heights = np.zeros((300, 400), "int16")
    heights[:, 205] = 20
    scenario = across(tmp_path, geotiff(heights, (10, 0, -2000, 0, -10, 1000)), limits__raster_cells=500)
    assert seen_pairs(scenario) == {("s1", "t1"), ("s1", "t3")}


def test_terrain_blocks_links_by_the_stations_own_heights(tmp_path):
    values = {"network__range": 200, "terrain__blocks_links": True, "targets__file": [(15, 15)]}
    for height, lifetime_s in ((9, 0), (11, 100)):
        stations = f"x (m),y (m),height\n105,15,{height}\n"
        assert (
            run(across(tmp_path, FORMS["plain"](), network__base_station=stations, **values)).lifetime_s == lifetime_s
        )


@given(st.integers(0, 2**32), st.sampled_from([10, 900]), st.booleans())
def test_the_simulator_and_the_audit_agree(seed, cell, on_lattice):
    rng = np.random.default_rng(seed)
    heights = np.where(rng.random((7, 9)) < 0.1, np.nan, rng.integers(0, 4, (7, 9)) * 5).astype(np.float32)
    terrain = Terrain(heights, np.array([(cell, 0.0, 0), (0, cell, 0)]), None, None)
    xy = cell * (rng.integers(0, (19, 15), (30, 2)) / 2 if on_lattice else rng.uniform(0, (9, 7), (30, 2)))
    points = Viewpoints.in_the_open(xy[~np.isnan(terrain.ground_m(terrain.cells(xy)))], 4.0)
    landscape, size = Landscape(None, terrain, points, points, None), len(points.xy)
    pairs = np.divmod(np.arange(size**2), size)
    clear = Occlusion(landscape).between(points, points)(*pairs)
    assert np.array_equal(clear, ~Blocking(landscape, points, points, False, True).blocks(*pairs))
    assert np.array_equal(clear.reshape(size, size), clear.reshape(size, size).T) and 0 < clear.sum() < size**2
    higher = points._replace(height_m=points.height_m + 3)
    assert (Occlusion(landscape).between(higher, points)(*pairs) >= clear).all()


@needs_outside_data
def test_the_volcano_agrees_with_gdal():
    agree, cells = volcano_agreement()
    assert agree >= 0.99 * cells == 0.99 * 5307
