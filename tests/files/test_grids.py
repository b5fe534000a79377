"""Terrain's formats and units, and the files that a coordinate system may name."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import shapely
from pyproj import CRS, Transformer, network

import dsnsim
from dsnsim.files.systems import system_named
from dsnsim.scenario.builder import build_site
from dsnsim.scenario.standalone import standalone
from tests.gis import geotiff, projected, scenario_in, write_layer, zipped

HEADER = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\nNODATA_value -1\n"
ROWS = "1.5 2 -1\n4 5 6\n"
CENTRES = [(105, 215), (125, 205)]  # of the first cell and the last


def over(folder, terrain, sensors=CENTRES, **keys):
    return scenario_in(folder, sensors__file=sensors, targets__file=sensors, terrain__file=terrain, **keys)


def ground_m(scenario):
    site = build_site(scenario)
    return site.landscape.terrain.ground_m(site.landscape.terrain.cells(site.sensors.xy)).tolist()


@pytest.mark.parametrize(
    "content",
    [
        HEADER + ROWS,
        (HEADER + ROWS).replace("\n", "\r\n").upper().replace(".", ","),
        (HEADER + ROWS).encode("utf-16"),
        "nrows\t2\nncols\t3\nxllcenter 105\nyllcenter 205\ndx 10\ndy 10\n 1.5 2\n nan 4\n 5 6",
        zipped({"dem/a.asc": HEADER + ROWS}),
    ],
)
def test_an_ascii_grid(tmp_path, content):
    assert ground_m(over(tmp_path, content)) == [1.5, 6]
    assert "no data in 1 cell" in " ".join(build_site(over(tmp_path, content)).notes)


def test_an_ascii_grid_takes_the_projection_beside_it(tmp_path):
    x, y = projected([(9, 48)], 25832)[0]
    (tmp_path / "a.asc").write_text(HEADER.replace("100", str(x - 25)).replace("200", str(y - 5)) + ROWS)
    (tmp_path / "a.prj").write_text(CRS(25832).to_wkt("WKT1_ESRI"))
    assert ground_m(over(tmp_path, tmp_path / "a.asc", "lat,lon\n48,9\n")) == pytest.approx([6])


TILE = np.arange(121 * 121).reshape(121, 121).astype(">i2").tobytes()


@pytest.mark.parametrize("name", ["S34W071.hgt", "S34W071.SRTMGL3.hgt.zip"])
def test_an_srtm_tile_lies_where_its_name_says(tmp_path, name):
    (tmp_path / name).write_bytes(zipped({"s34w071.hgt": TILE}) if name.endswith("zip") else TILE)
    scenario = over(tmp_path, tmp_path / name, "lat,lon\n-33.25,-70.9\n")
    assert ground_m(scenario) == pytest.approx([30 * 121 + 12])


@pytest.mark.parametrize(("unit", "metres"), [("dm", 25), ("Millimetres", 0.25), ("m a.s.l.", 250), ("unknown", 250)])
def test_the_unit_of_heights(tmp_path, unit, metres):
    raster = geotiff([[250.0]], (99, 0, 90, 0, -99, 290), units=unit)
    assert ground_m(over(tmp_path, raster)) == pytest.approx([metres] * 2)


def test_a_key_that_overrules_the_files_unit_is_noted(tmp_path):
    raster = geotiff([[250.0]], (99, 0, 90, 0, -99, 290), units="ft")
    assert "in units of 0.3048 m, but" in " ".join(build_site(over(tmp_path, raster, terrain__unit="m")).notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: HEADER + "1 2 3\n4 S 6\n", "line 8: holds a height that is no number"),
        (lambda: HEADER + "1 2 3\n", "has 3 heights, but its header promises 2 rows of 3"),
        (lambda: HEADER.replace("cellsize 10\n", "") + ROWS, "its header needs"),
        (lambda: zipped({"hills.hgt": TILE}), "placed by its name"),
        (lambda: zipped({"N01E001.hgt": TILE[:-2]}), "no square SRTM tile"),
        (lambda: geotiff([[1.0]], (99, 0, 90, 0, -99, 290), units="degC"), '"degC", which is no known length'),
    ],
)
def test_what_is_refused_is_named(tmp_path, content, message):
    with pytest.raises(dsnsim.InputError, match=message):
        build_site(over(tmp_path, content()))


@pytest.mark.parametrize("crs", ["EPSG:23031", "+proj=utm +zone=31 +ellps=intl +towgs84=300,-50,20", "local"])
def test_a_saved_run_stands_on_the_same_ground(tmp_path, crs):
    grid = HEADER.replace("100", "500100").replace("200", "5000200") + ROWS
    keys = {f"{table}__crs": crs for table in ("sensors", "targets", "terrain")}
    scenario = over(tmp_path, grid, [(500105, 5000215), (500125, 5000205)], **keys)
    assert ground_m(standalone(scenario, build_site(scenario))) == pytest.approx([1.5, 6], abs=1e-3)


def with_grid(path, datum="Own"):
    return (
        f'GEOGCS["{datum}",DATUM["{datum}",SPHEROID["International 1924",6378388,297],'
        f'EXTENSION["PROJ4_GRIDS","{path}"]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]'
    )


@pytest.mark.parametrize(
    "spelling",
    [
        with_grid,
        lambda path: f"+proj=longlat +ellps=intl +nadgrids=@null,{path}",
        lambda path: CRS(with_grid("GRID")).to_wkt().replace("GRID", path),
        lambda path: json.dumps(CRS(with_grid("GRID")).to_json_dict()).replace("GRID", path),
    ],
)
def test_no_spelling_of_a_system_may_name_a_grid_file(tmp_path, spelling):
    with pytest.raises(ValueError, match="refers to another file"):
        system_named(spelling((tmp_path / "shift.gsb").as_posix()))


def test_a_known_system_is_read_without_the_grid_that_it_names(tmp_path):
    named = CRS(4230).to_wkt("WKT1_GDAL").replace('AUTHORITY["EPSG","6230"]', 'EXTENSION["PROJ4_GRIDS","shift.gsb"]')
    assert system_named(named).definition == "EPSG:4230"


def test_gdal_is_never_shown_a_system_that_names_a_grid_file(tmp_path, monkeypatch):
    from pyogrio import raw

    definition, shown, real_read = with_grid((tmp_path / "shift.gsb").as_posix()), [], raw.read
    path = write_layer(tmp_path / "a.gpkg", [shapely.Point(3, 45)], "+proj=longlat +ellps=intl", name=["a"])
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE gpkg_spatial_ref_sys SET definition = ? WHERE srs_id > 9999", [definition])

    def read(*arguments, **options):
        shown.append((found := real_read(*arguments, **options))[0]["crs"])
        return found

    monkeypatch.setattr(raw, "read", read)
    with pytest.raises(dsnsim.InputError, match="refers to another file"):
        build_site(scenario_in(tmp_path, sensors__file=path))
    assert shown == [None]
    for terrain in (
        geotiff([[1.0]], (1, 0, 2, 0, -1, 46), descriptions=definition),
        zipped({"a.asc": HEADER + ROWS, "a.prj": definition}),
    ):
        with pytest.raises(dsnsim.InputError, match="refers to another file"):
            build_site(over(tmp_path, terrain))


def test_proj_is_off_the_network_whatever_the_user_has_set(monkeypatch):
    """The setting is a stand-in, so PROJ itself is never let on."""
    setting, seen = [True], []
    monkeypatch.setattr(network, "is_network_enabled", lambda: setting[-1])
    monkeypatch.setattr(network, "set_network_enabled", setting.append)

    def watched(function):
        return lambda *arguments, **options: seen.append(setting[-1]) or function(*arguments, **options)

    monkeypatch.setattr(Transformer, "from_crs", watched(Transformer.from_crs))
    monkeypatch.setattr(Transformer, "transform", watched(Transformer.transform))
    system = system_named.__wrapped__("EPSG:32631")
    system.xy(system.lat_lon(np.array([(5e5, 5e6)])))
    assert seen == [False] * 3
    assert setting[-1] is True
