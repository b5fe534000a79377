import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import CRS, Geod

import dsnsim
from analysis import outside
from dsnsim.scenario.builder import build_site
from tests.gis import geojson, geotiff, projected, scenario_in, wkt_table, write_layer, zipped
from tests.helpers import needs_outside_data

PLACES = [(15.0, 60.0), (15.002, 60.001)]
POINTS = list(shapely.points(PLACES))
APART_M = Geod(ellps="WGS84").inv(*PLACES[0], *PLACES[1])[2]
COLUMNS = {"name": ["Tür", "007"], "heading": [90, 180]}
UTM, MERCATOR = (list(shapely.points(projected(PLACES, code))) for code in (32633, 3857))
BLOCK = shapely.box(15.0008, 60.0003, 15.0012, 60.0007)

KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document xsi:schemaLocation="undeclared"><Folder><name>Cameras</name>
<Placemark id="ID_1"><name>Tür</name><ExtendedData><Data name="heading"><value>E</value></Data></ExtendedData>
<Point><coordinates> 15, 60, 0 </coordinates></Point></Placemark>
<Placemark><name><![CDATA[007]]></name><ExtendedData><SchemaData><SimpleData name="Heading">180</SimpleData>
</SchemaData></ExtendedData><MultiGeometry><Point><coordinates>15.002,60.001</coordinates></Point></MultiGeometry>
</Placemark></Folder><Folder><name>Houses</name><Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>
15.0008,60.0003,9 15.0012,60.0003,9 15.0012,60.0007,9 15.0008,60.0007,9
</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></Folder></Document></kml>"""
GPX = """<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">
<wpt lat="60" lon="15"><ele>12</ele><name>Tür</name><extensions><ogr:heading>90</ogr:heading></extensions></wpt>
<wpt lat="60.001" lon="15.002"><name>007</name><extensions><ogr:heading>180</ogr:heading></extensions></wpt>
<trk><trkseg><trkpt lat="60.0003" lon="15.0008"/><trkpt lat="60.0003" lon="15.0012"/>
<trkpt lat="60.0007" lon="15.0012"/><trkpt lat="60.0007" lon="15.0008"/><trkpt lat="60.0003" lon="15.0008"/>
</trkseg></trk></gpx>"""


def rows(header, cells, delimiter=","):
    lines = zip(COLUMNS["name"], COLUMNS["heading"], cells, strict=True)
    return "\n".join(delimiter.join(map(str, line)) for line in [("name", "heading", header), *lines])


def shapefile(folder, points=UTM, crs="EPSG:32633", without=(), **columns):
    path = write_layer(folder / "cams.shp", points, crs, **(columns or COLUMNS))
    for suffix in without:
        path.with_suffix(suffix).unlink()
    return path


def zipped_shapefile(folder):
    shapefile(folder)
    files = {f"export/CAMS{path.suffix.upper()}": path.read_bytes() for path in folder.glob("cams.*")}
    return zipped(files | {"__MACOSX/export/._CAMS.SHP": b"\0\5\26\7", "export/readme.txt": b"hello"})


def geopackage(folder):
    write_layer(folder / "site.gpkg", [BLOCK], layer="houses")
    return write_layer(folder / "site.gpkg", MERCATOR, "EPSG:3857", layer="cameras", **COLUMNS)


FORMS = {
    "KML": (KML, {}),
    "KML in UTF-16": (KML.encode("utf-16"), {}),
    "KML in the code page that it declares": (KML.replace("UTF-8", "cp850").encode("cp850"), {}),
    "KMZ": (zipped({"doc.kml": KML, "images/icon.png": b"\x89PNG"}), {}),
    "KMZ that links to its own part": (zipped({"doc.kml": "<kml><NetworkLink/></kml>", "files/a.kml": KML}), {}),
    "GPX": (GPX, {}),
    "shapefile": (shapefile, {}),
    "shapefile with no index": (lambda folder: shapefile(folder, without=[".shx"]), {}),
    "shapefile with no code page": (lambda folder: shapefile(folder, without=[".cpg"]), {}),
    "shapefile with no projection": (lambda folder: shapefile(folder, without=[".prj"]), {"crs": 32633}),
    "shapefile in degrees with no projection": (lambda folder: shapefile(folder, POINTS, None), {}),
    "shapefile with the same crs as a key": (shapefile, {"crs": "epsg:32633"}),
    "zipped shapefile": (zipped_shapefile, {}),
    "GeoPackage": (geopackage, {}),
    "GeoJSON in Web Mercator": (geojson(*MERCATOR, crs="urn:ogc:def:crs:EPSG::3857", **COLUMNS), {}),
    "GeoJSON that leaves its crs out": (geojson(*UTM, **COLUMNS), {"crs": "EPSG:32633"}),
    "zipped GeoJSON": (zipped({"a.geojson": geojson(*POINTS, **COLUMNS)}), {}),
    "WKT": (rows("Location", POINTS), {}),
    "WKT with Z, and semicolons": (rows("WKT", shapely.force_3d(UTM, 7), ";"), {"crs": "EPSG:32633"}),
    "WKT with an SRID": (rows("geom", [f"SRID=3857;{point}" for point in MERCATOR]), {}),
    "hexadecimal WKB": (rows("the_geom", shapely.to_wkb(shapely.set_srid(UTM, 32633), True, include_srid=True)), {}),
    "eastings and northings": (rows("E,N", [f"{at.x},{at.y}" for at in UTM]), {"crs": "EPSG:32633"}),
    "decimal commas": (rows("East;North", [f"{at.x};{at.y}".replace(".", ",") for at in UTM], ";"), {"crs": 32633}),
    "kilometres": (rows("x (km),y (km)", [f"{at.x / 1e3},{at.y / 1e3}" for at in UTM]), {"crs": "EPSG:32633"}),
    "a system whose northing comes first": (
        rows("Rechtswert,Hochwert", [f"{x},{y}" for x, y in projected(PLACES, 3006)]),
        {"crs": "EPSG:3006"},
    ),
    "degrees under x and y": (rows("X,Y", [f"{x},{y}" for x, y in PLACES]), {"crs": "EPSG:4326"}),
}


def read(folder, content, **keys):
    content = content(folder) if callable(content) else content
    keys = {key if "__" in key else f"sensors__{key}": value for key, value in keys.items()}
    return build_site(scenario_in(folder, sensors__file=content, **keys))


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_sensors(tmp_path, form):
    sensors = read(tmp_path, FORMS[form][0], **FORMS[form][1]).sensors
    assert sensors.ids == COLUMNS["name"] and sensors.heading_deg.tolist() == COLUMNS["heading"]
    assert sensors.lat_lon[:, ::-1] == pytest.approx(np.array(PLACES), abs=1e-9)
    assert np.hypot(*(sensors.xy[1] - sensors.xy[0])) == pytest.approx(APART_M, rel=1e-6)


@pytest.mark.parametrize("header", ["x,y", "x (ft),y (ft)"])
def test_survey_feet(tmp_path, header):
    x, y = projected([(-73.9, 40.7)], 2263)[0]
    assert read(tmp_path, f"{header}\n{x},{y}\n", crs="EPSG:2263").sensors.lat_lon[0] == pytest.approx(
        [40.7, -73.9], abs=1e-8
    )


def test_a_grids_headers_serve_without_a_crs_but_never_displace_degrees(tmp_path):
    assert read(tmp_path, "UTM_E,UTM_N\n500000,6650000\n").sensors.xy.tolist() == [[500000, 6650000]]
    assert read(tmp_path, "POINT_X,POINT_Y,lat,lon\n7,7,60,15\n").sensors.xy.tolist() == [[0, 0]]


@pytest.mark.parametrize(
    "content",
    [KML, GPX, geopackage, geojson(BLOCK), wkt_table(BLOCK), BLOCK.wkt, json.dumps(BLOCK.__geo_interface__)],
    ids=["KML", "GPX track", "GeoPackage", "GeoJSON", "WKT column", "WKT alone", "a geometry alone"],
)
def test_every_format_gives_the_same_boundary(tmp_path, content):
    content = content(tmp_path) if callable(content) else content
    site = build_site(scenario_in(tmp_path, field__boundary=content, sensors__count=3))
    assert site.ground.boundary.area == pytest.approx(Geod(ellps="WGS84").geometry_area_perimeter(BLOCK)[0], rel=1e-6)
    assert shapely.contains_xy(BLOCK, *site.sensors.lat_lon.T[::-1]).all()


def test_several_layers_get_a_question(tmp_path):
    path = geopackage(tmp_path)
    write_layer(path, shapely.points([(1.67e6, 8.4e6)]), "EPSG:3857", layer="spares", name=["c"], range=[7.0])
    with pytest.raises(dsnsim.InputError, match=r"several layers fit \(cameras, spares\). Choose with sensors.layer"):
        read(tmp_path, path)
    with pytest.raises(dsnsim.InputError, match=r'no layer "spare" with points. Did you mean "spares"'):
        read(tmp_path, path, layer="spare")
    assert read(tmp_path, path, layer="spares").sensors.ids == ["c"]
    for both in ("*", ["spares", "cameras"]):
        sensors = read(tmp_path, path, layer=both).sensors
        assert (sensors.ids, sensors.range_m.tolist()) == (["Tür", "007", "c"], [100, 100, 7])


def test_what_is_left_out_of_a_layer_is_noted(tmp_path):
    shapes = (
        shapely.MultiPoint(PLACES),
        None,
        BLOCK,
        shapely.Point(15.001, 60, 31),
        {"type": "Point", "coordinates": []},
    )
    site = read(tmp_path, geojson(*shapes, id=list("abcde")))
    assert site.sensors.ids == ["a-1", "a-2", "d"]
    for words in (
        "not its 1 polygon",
        "record 2: has no geometry, so it was left out, like 1 more",
        "one by one",
        '"z"',
    ):
        assert words in " ".join(site.notes)


def test_a_shapefiles_ids(tmp_path):
    assert read(tmp_path, lambda folder: shapefile(folder, Id=[0, 0], name=["a", "b"])).sensors.ids == ["a", "b"]
    assert read(tmp_path, lambda folder: shapefile(folder, id=[12.0, 13.0])).sensors.ids == ["12", "13"]
    names = ["Камера", "Датчик"]
    for encoding in (None, "cp1251"):
        path = shapefile(tmp_path, name=names, encoding="cp1251", without=[".cpg"])
        site = read(tmp_path, path, encoding=encoding)
        assert site.sensors.ids == names and any("Read as cp1251" in note for note in site.notes) == (not encoding)


def test_layers_of_different_systems_meet_in_one_frame(tmp_path):
    block = shapely.transform(BLOCK, lambda xy: projected(xy, 3857))
    site = read(
        tmp_path,
        shapefile,
        targets__file=KML,
        obstacles__file=geojson(block, crs="EPSG:3857"),
        network__base_station=f"x,y\n{UTM[1].x},{UTM[1].y}\n{UTM[0].x},{UTM[0].y}\n",
        network__range=9,
    )
    assert site.targets.xy == pytest.approx(site.sensors.xy, abs=1e-4)
    assert site.stations == pytest.approx(site.sensors.xy[::-1])
    assert site.landscape.obstacles.footprints[0].centroid.coords[0] == pytest.approx(
        site.sensors.xy.mean(axis=0), abs=0.01
    )
    assert any("network.data: states no coordinate system, and was read in that of" in note for note in site.notes)


@pytest.mark.parametrize(("place", "how"), [([UTM[0].x, UTM[0].y], "in EPSG:32633"), ([0, 0], "on the site's own map")])
def test_a_place_is_read_in_the_system_that_puts_it_on_the_site(tmp_path, place, how):
    site = read(tmp_path, FORMS["eastings and northings"][0], crs=32633, network__base_station=place, network__range=9)
    assert site.stations[0] == pytest.approx([0, 0], abs=1e-6) and any(how in note for note in site.notes)


def test_shapes_beside_plain_metres_are_metres_unless_they_can_only_be_degrees(tmp_path):
    site = read(tmp_path, [(0, 0), (30, 30)], obstacles__file=geojson(shapely.box(10, 10, 20, 20)))
    assert site.frame is None and site.landscape.obstacles.bounds.tolist() == [[10, 10, 20, 20]]
    assert any("was read as plain metres" in note for note in site.notes)
    with pytest.raises(dsnsim.InputError, match=r"has x and y, but the rest .* set sensors\.crs"):
        read(tmp_path, [(0, 0), (30, 30)], obstacles__file=geojson(BLOCK))
    with pytest.raises(dsnsim.InputError, match=r"states no coordinate system, but .* Set obstacles.crs"):
        read(tmp_path, KML, obstacles__file=geojson(shapely.box(10, 10, 20, 20)))


@pytest.mark.parametrize("form", [geojson, wkt_table])
def test_a_long_wall_beside_degrees_is_in_degrees(tmp_path, form):
    site = read(tmp_path, KML, obstacles__file=form(shapely.LineString([(15.001, 59), (15.001, 61)])))
    assert site.landscape.obstacles.walls[0].length == pytest.approx(222_800, rel=1e-3)


def test_the_attributes_of_obstacles_are_never_in_the_way(tmp_path):
    bow_tie = shapely.Polygon([(15, 60), (15.001, 60.001), (15.001, 60), (15, 60.001)])
    notes = read(tmp_path, KML, obstacles__file=geojson(bow_tie, fixme=["a"], FIXME=["b"])).notes
    assert any("record 1: is not a valid shape (self-intersection)" in note for note in notes)


def test_attributes_in_a_placemarks_description_are_noted(tmp_path):
    table = "<description><![CDATA[<table><tr><td>range</td><td>9</td></tr></table>]]></description>"
    assert any("descriptions" in note for note in read(tmp_path, KML.replace("<Point>", table + "<Point>", 1)).notes)


def test_degrees_with_decimal_commas_under_x_and_y_are_questioned(tmp_path):
    with pytest.raises(dsnsim.InputError, match="look like degrees"):
        read(tmp_path, "X;Y\n15,0001;60,0002\n15,0021;60,0013\n15,0034;60,0017\n")


def test_swapped_axes_are_noted(tmp_path):
    notes = read(tmp_path, f"x,y\n{UTM[0].y},{UTM[0].x}\n", crs=32633).notes
    assert any("far from where EPSG:32633 is used" in note for note in notes)


REFUSED = [
    (geojson(*UTM), {}, "record 1: .* out of range .* set sensors.crs"),
    (
        geojson(*UTM, crs="EPSG:32633"),
        {"crs": 32634},
        'states that it is in EPSG:32633, but sensors.crs = "EPSG:32634"',
    ),
    (geojson(*POINTS), {"crs": "EPSG:99999"}, "sensors.crs .* is no known system"),
    (geojson(*POINTS), {"crs": "EPSG:3857"}, "look like degrees"),
    (geojson(BLOCK), {}, "holds 1 polygon, and not a Point. .* field.boundary"),
    (geojson({"type": "Point", "coordinates": ["x", 1]}), {}, "record 1: its coordinates are not"),
    (KML.replace("15, 60", "l5, 60"), {}, "placemark 1: its coordinates are not"),
    (KML.replace("15.002,60.001", "15,002,60,001"), {}, "placemark 2: its coordinates are not"),
    (KML[:-20], {}, "line 9: is not valid XML"),
    ("id,at\na,POINT (1 2)\nb,POINT (1)\n", {}, 'line 3: "POINT \\(1\\)" is not valid WKT'),
    ("id,at,aim\na,POINT (1 2),POINT (3 4)\n", {}, "at, aim. Choose one with sensors.columns.geometry"),
    (lambda folder: shapefile(folder).with_suffix(".dbf"), {}, "is a dBASE table. Name the .shp"),
    (lambda folder: shapefile(folder).with_suffix(".shx"), {}, "one part of a shapefile"),
    (lambda folder: geopackage(folder).read_bytes()[:9000], {}, "is a GeoPackage that cannot be read"),
    (lambda _: geotiff([[1.0]], (1, 0, 5, 0, -1, 5)), {}, "is a TIFF raster. .* terrain.file"),
    (zipped({"notes.txt": "", "a.csv": ""}), {}, "zip archive that holds notes.txt, a.csv"),
    (zipped({"a.gdb/a1.gdbtable": ""}), {}, "is an Esri file geodatabase"),
    (zipped({"doc.kml": KML})[:-30], {}, "zip archive that cannot be read"),
    (b"%PDF-1.7\n", {}, "is a PDF"),
    (b"PAR1\x15\x04", {}, "is a Parquet file"),
    ("  0\nSECTION\n  2\nHEADER\n", {}, "is an AutoCAD DXF"),
    ('<?xml version="1.0"?>\n<!-- export -->\n<svg version="1.1"/>', {}, "is a picture"),
    ("<!DOCTYPE html>\n<html lang='en'>", {}, "is a web page"),
    ('{"geometryType": "esriGeometryPoint", "features": []}', {}, "is Esri JSON"),
    (zipped({"doc.kml": KML + " " * 9999}), {"limits__file_bytes": 9000}, "unpacks to .* raise limits.file_bytes"),
    (
        KML,
        {"obstacles__file": wkt_table(BLOCK, BLOCK), "limits__vertices": 9},
        "has 10 vertices, .* raise limits.vertices",
    ),
    (KML, {"crs": "+proj=aeqd +lat_0=1.0 +lon_0=1.0 +x_0=0.0 +y_0=0.0 +datum=WGS84"}, "from the saved run's frame"),
    (KML, {"limits__vertices": 3}, "has at least .* vertices"),
    (geojson(BLOCK, *POINTS), {"limits__vertices": 4}, "has about 7 vertices"),
    (KML, {"obstacles__file": geojson()}, "holds no shapes"),
    (KML, {"field__boundary": "x,y\n1,2\n"}, "holds no shapes"),
    (KML, {"field__boundary": wkt_table("LINESTRING (15 60, 15.1 60)")}, "encloses no area"),
    (KML, {"field__boundary": KML, "field__width": 5}, "has both width and boundary"),
    (KML, {"coverage__file": KML}, "is a KML file. .* Save a table as CSV"),
]


@pytest.mark.parametrize(("content", "keys", "message"), REFUSED, ids=[case[2][:40] for case in REFUSED])
def test_what_is_refused_is_named(tmp_path, content, keys, message):
    with pytest.raises(dsnsim.InputError, match=message):
        read(tmp_path, content, **keys)


def test_no_reference_is_followed_out_of_a_file(tmp_path):
    other = tmp_path / "other.kml"
    other.write_text(KML, encoding="utf-8")
    (tmp_path / "other.prj").write_text(CRS(32633).to_wkt())
    link = f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink>"
    site = read(tmp_path, KML.replace("<Folder>", link + "<Folder>", 1))
    assert len(site.sensors) == 2 and any("1 link to other files was not followed" in note for note in site.notes)
    linked = json.loads(geojson(*UTM)) | {"crs": {"type": "link", "properties": {"href": "other.prj"}}}
    for content, keys, message in (
        (f"<kml>{link}</kml>", {}, "holds only a link"),
        (f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{other}">]><kml>&e;</kml>', {}, "declares an XML entity"),
        (f"<OGRVRTDataSource><SrcDataSource>{other}</SrcDataSource></OGRVRTDataSource>", {}, "is a VRT"),
        (json.dumps(linked), {}, "links are not followed"),
        (KML, {"terrain__file": f"<VRTDataset><SourceFilename>{other}</SourceFilename></VRTDataset>"}, "is a VRT"),
        ("x,y\n1,2\n", {"crs": f"+proj=utm +zone=33 +nadgrids={other}"}, "refers to another file"),
    ):
        with pytest.raises(dsnsim.InputError, match=message):
            read(tmp_path, content, **keys)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    path, raster = shapefile(tmp_path), geotiff([[1.0]], (1, 0, 5, 0, -1, 5))
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert read(tmp_path, KML, obstacles__file=KML).sensors.ids == COLUMNS["name"]
    for content, keys in ((path, {}), (KML, {"terrain__file": raster})):
        with pytest.raises(dsnsim.InputError, match=r'pip install "\.\[gis\]"'):
            read(tmp_path, content, **keys)


def test_a_plain_scenario_imports_no_gis_library():
    script = (
        "import sys, dsnsim.jobs.verify, dsnsim.problem.setup as s; s.build_setup(dsnsim.load('campus')); "
        "print({'shapely', 'pyogrio', 'rasterio', 'pyproj'} & sys.modules.keys())"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


@settings(max_examples=150)
@given(st.sampled_from([KML, GPX, geojson(BLOCK, *POINTS), wkt_table(BLOCK, *POINTS)]), st.data())
def test_a_damaged_file_gives_a_site_or_a_clear_error(tmp_path, content, data):
    at, cut = data.draw(st.integers(0, len(content))), data.draw(st.integers(0, 9))
    content = content[:at] + data.draw(st.text('<>/[](),"-. e09', max_size=3)) + content[at + cut :]
    try:
        site = read(tmp_path, content, obstacles__file=content)
    except dsnsim.InputError as error:
        assert ".data" in str(error)
    else:
        assert np.isfinite(site.sensors.xy).all() and shapely.is_valid(site.landscape.obstacles.shapes).all()


@needs_outside_data
def test_the_files_that_the_first_release_refused(tmp_path):
    folder = outside.DATA.parent / "cases" / "other-formats"
    if not folder.is_dir():
        pytest.skip("the outside cases are absent")
    for name in ("a.kml", "a.gpx", "wkt.csv"):
        assert read(tmp_path, Path(folder, name)).sensors.lat_lon.tolist() == [[50, 5]]
    site = build_site(scenario_in(tmp_path, field__boundary=folder / "boundary.geojson", sensors__count=9))
    lat, lon = site.sensors.lat_lon.T
    assert ((lat > 47.3) & (lon < 8.6) & (lat - 47.3 < lon - 8.5)).all()
