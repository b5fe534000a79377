"""Positions as people type and head them, and the systems that their files state."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Geod, Transformer

import dsnsim
from dsnsim.files.angles import typed_angle
from dsnsim.scenario.builder import build_site
from tests.gis import geojson, projected, scenario_in, stored_inputs, wkt_table, write_layer, zipped

GEOD = Geod(ellps="WGS84")
FEET_GRID = 'LOCAL_CS["Plant",LOCAL_DATUM["Plant",32767],UNIT["foot",0.3048],AXIS["X",EAST],AXIS["Y",NORTH]]'


def read(folder, content, **keys):
    keys = {key if "__" in key else f"sensors__{key}": value for key, value in keys.items()}
    return build_site(scenario_in(folder, sensors__file=content, **keys))


@pytest.mark.parametrize(
    "content",
    [
        "lat;lon\n12°30'36''S;70°15'00''W",
        "lat;lon\n12º 30’ 36” S;70º 15´ O",
        "lat;lon\nS 12° 30,6';W070 15.0",
        "lat,lon\n12 30 36 S,70:15:00W",
        "lat,lon\n-12d30m36s,70-15-00 west",
        "lat,lon\n－１２．５１,－７０．２５",
        "Latitud;Longitud\n12,51 Sur;70,25 Oeste",
        "Latitude (°S),Longitude (°W)\n12.51,70.25",
        "lat_S,lon_W\n12.51,70.25",
        "Latitude (°S),Longitude (°W)\n-12.51,-70.25",
        "Latitude (N/S),Longitude (E/W)\n12.51 S,70.25 W",
        "lat,N/S,lon,E/W\n12.51,S,70.25,W",
        "decimalLatitude,decimalLongitude,geodeticDatum\n-12.51,-70.25,WGS84",
        "GPS_Lat,GPS_Long\n-12.51,-70.25",
        "Breitengrad;Längengrad;Datum\n-12,51;-70,25;01.02.2024",
        "纬度,经度\n-12.51,-70.25",
    ],
)
def test_one_place_in_many_hands(tmp_path, content):
    assert read(tmp_path, content).sensors.lat_lon[0] == pytest.approx([-12.51, -70.25], abs=1e-12)


@given(
    st.integers(0, 179), st.integers(0, 59), st.integers(0, 599), st.sampled_from(["°'\"", "º′″", "::", "  ", "dms"])
)
def test_minutes_and_seconds_add_up(degrees, minutes, tenths, marks):
    text = f"{degrees}{marks[0]}{minutes:02}{marks[1]}{tenths / 10}{marks[2:]}W"
    assert typed_angle(text, "lon") == (pytest.approx((degrees * 36000 + minutes * 600 + tenths) / 36000), "W", True)


@pytest.mark.parametrize(
    ("content", "lon", "side"),
    [
        ("lat,lon\n50,1 O\n50,1 E", -1, "west"),
        ("lat,lon\n50,1 O\n50,1 W", 1, "east"),
        ("Breitengrad,Längengrad\n50,1 O", 1, "east"),
    ],
)
def test_o_is_west_unless_the_file_shows_it_to_be_east(tmp_path, content, lon, side):
    site = read(tmp_path, content)
    assert site.sensors.lat_lon[0, 1] == lon
    assert f"O in a longitude was read as {side}" in " ".join(site.notes)


def test_headers_of_other_languages(tmp_path):
    sensors = read(
        tmp_path, "Estação;Coordenada X (metros);Coordenada Y;Alcance (km);Azimut (Grad)\nRio;3;4;0,2;90\n"
    ).sensors
    assert (sensors.ids, *sensors.xy[0], *sensors.range_m, *sensors.heading_deg) == (["Rio"], 3, 4, 200, 90)


def test_other_headers_never_displace_the_usual_ones(tmp_path):
    site = read(tmp_path, "nombre,x,y,x_location,y_location,orientación\nuno,1,2,3,4,Suroeste\n")
    assert (site.sensors.ids, site.sensors.xy.tolist()) == (["s1"], [[1, 2]])
    assert '"orientación" is not used' in " ".join(site.notes)


@pytest.mark.parametrize(
    ("header", "first", "second", "lat", "codes"),
    [
        ("utm_zone", "30U", "31U", 52, (32630, 32631)),
        ("Zone", "30N", "31 N", 52, (32630, 32631)),
        ("zone", "30", "31", 52, (32630, 32631)),
        ("zone", "30S", "31S", 36, (32630, 32631)),
        ("fuso", "30S", "31K", -20, (32730, 32731)),
        ("zone,hemisphere", "30,South", "31,South", -54, (32730, 32731)),
        ("huso,datum", "30T,ED50", "31T,ETRS89", 41, (23030, 25831)),
        ("crs", "ED50 / UTM zone 30N", "WGS 84 / UTM zone 31N", 41, (23030, 32631)),
        ("EPSG", "32630", "EPSG:3857", 52, (32630, 3857)),
    ],
)
def test_each_row_is_in_the_system_that_it_states(tmp_path, header, first, second, lat, codes):
    places = [(-0.003, lat), (0.003, lat)]
    (x1, y1), (x2, y2) = (projected([place], code)[0] for place, code in zip(places, codes, strict=True))
    sensors = read(tmp_path, f"East,North,{header}\n{x1},{y1},{first}\n{x2},{y2},{second}\n").sensors
    assert sensors.lat_lon[:, ::-1] == pytest.approx(np.array(places), abs=1e-6)


def test_zones_take_the_datum_and_the_hemisphere_of_the_key(tmp_path):
    (x1, y1), (x2, y2) = projected([(-48.01, -16)], 29192)[0], projected([(-47.99, -16)], 29193)[0]
    sensors = read(tmp_path, f"x,y,utm zone\n{x1},{y1},22\n{x2},{y2},23\n", crs=29193).sensors
    assert sensors.lat_lon == pytest.approx(np.array([(-16, -48.01), (-16, -47.99)]), abs=1e-6)


@pytest.mark.parametrize("rows", ["5,6,1\n7,8,2", "500000,4000000,1\n500100,4000000,2", "500000,4000000,wood"])
def test_a_sites_own_zones_are_not_utms(tmp_path, rows):
    assert read(tmp_path, f"x,y,zone\n{rows}\n").frame is None


@pytest.mark.parametrize("content", ["lat,lon,geodeticDatum\n35.7,139.7,Tokyo", "lat (EPSG:4301),lon\n35.7,139.7"])
def test_degrees_on_another_datum_are_shifted(tmp_path, content):
    """Tokyo's datum is known to lie some 450 m south-east of WGS 84 there."""
    bearing, _, metres = GEOD.inv(139.7, 35.7, *read(tmp_path, content).sensors.lat_lon[0, ::-1])
    assert (bearing, metres) == (pytest.approx(-40, abs=5), pytest.approx(460, abs=20))


@pytest.mark.parametrize("form", ["PROJ", "WKT", "WKT with a known name"])
def test_a_datum_is_not_taken_for_another_on_its_ellipsoid(tmp_path, form):
    crs = CRS("+proj=utm +zone=31 +ellps=intl +towgs84=300,-50,20")
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(3, 45)
    named = CRS(23031).to_wkt("WKT1_GDAL").replace('AUTHORITY["EPSG","6230"]', "TOWGS84[300,-50,20,0,0,0,0]")
    site = read(tmp_path, f"x,y\n{x},{y}\n", crs={"PROJ": crs.srs, "WKT": crs.to_wkt("WKT1_GDAL")}.get(form, named))
    assert site.sensors.lat_lon[0] == pytest.approx([45, 3], abs=1e-6)


@pytest.mark.parametrize("code", [27700, 23031, 2263, 31467, 4277])
def test_a_system_is_known_in_esris_spelling(tmp_path, code):
    west, south, east, north = CRS(code).area_of_use.bounds
    x, y = projected([((west + east) / 2, (south + north) / 2)], code)[0]
    site = read(tmp_path, f"x,y\n{x},{y}\n", crs=CRS(code).to_wkt("WKT1_ESRI"))
    assert site.tables_read[0].endswith(f"in EPSG:{code}.")


@pytest.mark.parametrize(
    ("content", "keys", "note"),
    [
        ("x,y\n500000,5000000", {"crs": "+proj=utm +zone=31 +ellps=intl"}, "an ellipsoid but no known datum"),
        ("lat,lon,geodeticDatum\n1,2,not recorded", {}, "holds not recorded, which is no known system"),
        ("lat,lon,epsg\n1,2,32631", {}, "states EPSG:32631, which does not suit"),
        ("x,y,datum\n500000,5000000,NAD83", {}, "states EPSG:4269, which does not suit"),
        ("x,y,utm_zone\n500000,5000000,31", {}, '"utm_zone" is not used'),
        ("x,y,zone\n500000,4000000,19S", {}, "S was read as the band"),
        ("x,y,zone,lat,lon\n705000,5000000,30T,45,0\n295000,5000000,31T,45,0.01", {}, "are in several zones"),
        ("x,y,units\n1,2,feet", {}, '"units" holds feet'),
        (
            "x,y,Pole_Height\n1,2,3",
            {"terrain__file": "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 9\n0"},
            'columns.height = "Pole_Height"',
        ),
        (geojson(shapely.Point(5e5, 5e6), crs="EPSG:32631"), {"crs": "local"}, "states EPSG:32631, but was read as"),
    ],
)
def test_what_a_file_states_in_vain_is_noted(tmp_path, content, keys, note):
    assert note in " ".join(read(tmp_path, content, **keys).notes)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("lat,lon\n12°75'N,3", {}, "line 2: lat .* minutes or seconds do not fit"),
        ("lat,lon\n12°15'E,3", {}, "line 2: lat"),
        ("x,y,utm_zone\n5e5,5e6,31N\n5e5,5e6,", {}, "line 3: .* no UTM zone"),
        ("x,y,utm_zone\n5e5,5e6,31N", {"crs": 32633}, "states UTM zone 31N, but sensors.crs"),
        ("x,y,srid\n5e5,5e6,32631", {"crs": 32633}, "states that it is in EPSG:32631, but"),
        ("x,y,srid\n5e5,5e6,99999", {}, "EPSG:99999, which is no known system"),
        ("x,y,srid\n5e5,5e6,32631\n5e5,5e6,32632\n5e5,5e6,", {}, "line 4: .* names no system"),
        ("<simconf><simulation/></simconf>", {}, "with no motes"),
        ("<simconf><simulation><mote/></simulation></simconf>", {}, "mote 1"),
    ],
)
def test_what_cannot_be_placed_is_refused(tmp_path, content, keys, message):
    with pytest.raises(dsnsim.InputError, match=message):
        read(tmp_path, content, **keys)


def test_a_usual_shift_is_replaced_by_the_known_systems(tmp_path):
    stated = CRS(23031).to_wkt("WKT1_GDAL").replace('AUTHORITY["EPSG","6230"]', "TOWGS84[-87,-98,-121,0,0,0,0]")
    assert read(tmp_path, "x,y\n500000,5000000\n", crs=stated).tables_read[0].endswith("in EPSG:23031.")


def test_a_compound_system_places_by_its_first_part(tmp_path):
    point = shapely.points(projected([(-2, 53)], 27700))[0]
    site = read(tmp_path, geojson(point, crs="urn:ogc:def:crs,crs:EPSG::27700,crs:EPSG::5701"))
    assert site.sensors.lat_lon[0] == pytest.approx([53, -2], abs=1e-6)


@pytest.mark.parametrize("keys", [{}, {"crs": "local"}])
def test_a_local_grid_in_feet(tmp_path, keys):
    points = write_layer(tmp_path / "a.shp", shapely.points([(0, 0), (1000, 0)]), FEET_GRID, name=["a", "b"])
    yard = write_layer(tmp_path / "b.gpkg", [shapely.box(0, 0, 1000, 10)], FEET_GRID)
    site = read(tmp_path, points, field__boundary=yard, **keys)
    assert site.sensors.xy[1] == pytest.approx([304.8, 0])
    assert site.ground.boundary.area == pytest.approx(304.8 * 3.048)


@pytest.mark.parametrize(
    "mote",
    [
        '<interface_config>a.Position<pos x="{}" y="-2.5"/></interface_config>',
        "<interface_config>a.Position<x>{}</x><y>-2.5</y><z>0.0</z></interface_config>",
    ],
)
def test_coojas_motes(tmp_path, mote):
    motes = "".join(f"<mote>{mote.format(n)}<interface_config><id>{n}</id></interface_config></mote>" for n in (4, 9))
    medium = "<radiomedium>UDGM<transmitting_range>35.0</transmitting_range></radiomedium>"
    site = read(tmp_path, f"<simconf><simulation>{medium}{motes}</simulation><plugin><mote>0</mote></plugin></simconf>")
    assert dict(zip(site.sensors.ids, site.sensors.xy.tolist(), strict=True)) == {"4": [4, -2.5], "9": [9, -2.5]}
    assert "set network.range = 35.0" in " ".join(site.notes)


def boundary_of(folder, content, **keys):
    return build_site(scenario_in(folder, field__boundary=content, sensors__count=2, **keys))


@pytest.mark.parametrize("form", [geojson, wkt_table])
@pytest.mark.parametrize("is_cut", [True, False])
def test_a_boundary_across_the_date_line(tmp_path, form, is_cut):
    halves = shapely.box(179.98, 65, 180, 65.01), shapely.box(-180, 65, -179.97, 65.01)
    boundary = boundary_of(tmp_path, form(*halves) if is_cut else form(shapely.box(179.98, 65, -179.97, 65.01)))
    area_m2 = GEOD.geometry_area_perimeter(shapely.box(0, 65, 0.05, 65.01))[0]
    assert boundary.ground.boundary.area == pytest.approx(area_m2, rel=1e-5)
    assert boundary.ground.boundary.geom_type == "Polygon"


def test_points_across_the_date_line_that_state_no_system(tmp_path):
    sensors = read(tmp_path, wkt_table("POINT (179.999 -17)", "POINT (-179.999 -17)")).sensors
    assert np.hypot(*(sensors.xy[1] - sensors.xy[0])) == pytest.approx(GEOD.inv(0, -17, 0.002, -17)[2])


def test_a_long_edge_follows_its_parallel(tmp_path):
    """The straight line between its ends passes over 200 m to the south."""
    targets = "id,lat,lon\nin,-50.0001,21\nout,-49.9999,21\n"
    halves = geojson(shapely.box(20, -50.2, 22, -50), shapely.box(20, -50.4, 22, -50.2))
    site = boundary_of(tmp_path, halves, targets__file=targets)
    assert "Outside field.boundary, and kept: 1 target (out)." in site.notes
    assert "1 part and 0 holes" in site.tables_read[-1]


@pytest.mark.parametrize(
    ("key", "shape"), [("obstacles__file", shapely.Polygon), ("field__boundary", shapely.LineString)]
)
def test_a_tangle_is_refused_before_it_is_mended(tmp_path, monkeypatch, key, shape):
    monkeypatch.delattr(shapely, "union_all")
    tangle = wkt_table(shape(np.random.default_rng(1).uniform(200, 900, (1500, 2))))
    with pytest.raises(dsnsim.InputError, match="cross themselves over 10,000 times"):
        read(tmp_path, [(0, 0)], **{key: tangle})


@pytest.mark.parametrize("vertex", ["1,2", "1,2,0", "1, 2, 0"])
def test_a_kmz_of_too_many_vertices_is_refused_before_it_is_parsed(tmp_path, vertex):
    unfinished = f"<kml><Placemark><LineString><coordinates>{f'{vertex} ' * 120}</coordinates>"
    with pytest.raises(dsnsim.InputError, match="has at least 120 vertices"):
        read(tmp_path, [(0, 0)], obstacles__file=zipped({"doc.kml": unfinished}), limits__vertices=100)


@pytest.mark.parametrize("release", ["0.3.0", dsnsim.__version__])
def test_a_study_keeps_the_site_that_its_release_read(tmp_path, release):
    contents = [
        "id,x,y,utm_zone,camera:direction\na,500000,5000000,31N,90\n",
        'wkt,highway,building\n"LINESTRING (500001 5000000, 500001 5000009)",path,\n'
        '"POLYGON ((500005 5000000, 500009 5000000, 500009 5000009, 500005 5000000))",,yes\n',
    ]
    nodes, town = stored_inputs(tmp_path, release, contents)
    (tmp_path / "scenario.toml").write_text(
        f'sensors = {{ file = "{nodes}", range = 50 }}\ntargets.count = 1\nobstacles.file = "{town}"\n'
    )
    site = build_site(dsnsim.load(tmp_path / "scenario.toml"))
    found = site.frame is None, site.sensors.heading_deg[0], len(site.landscape.obstacles.walls)
    assert found == ((True, 0, 1) if release == "0.3.0" else (False, 90, 0))
