import json

import numpy as np
import pytest
from pyproj import Geod

import dsnsim
from dsnsim.scenario.starter import starter

DEGREES = "id,X,Y\na,11.40,47.20\nb,11.70,47.35\nc,11.55,47.60\n"
APART_M = Geod(ellps="WGS84").inv(11.40, 47.20, 11.70, 47.35)[2]


def first_gap(site):
    return np.hypot(*(site.sensors.xy[1] - site.sensors.xy[0]))


@pytest.mark.parametrize(
    ("sensors", "reach"),
    [
        (DEGREES, 40),
        ("x,y\n-87.6276,41.8783\n-87.6160,41.8581\n", 4),
        ("x,y\n35.6812,139.7671\n35.6586,139.7454\n", 100),
        ("x,y\n2.3475,48.8587\n2.3461,48.8632\n2.3502,48.8611\n0,0\n", 50),
        ("a 2.3475 48.8587\nb 2.3461 48.8632\n", 50),
    ],
)
def test_degrees_under_x_and_y_are_questioned(site_of, sensors, reach):
    with pytest.raises(dsnsim.InputError, match=r"look like degrees.*columns = \{ lon = "):
        site_of(sensors, sensors__range=reach)


def test_init_questions_them_before_it_proposes_a_range(tmp_path):
    (tmp_path / "site.csv").write_text(DEGREES)
    with pytest.raises(dsnsim.InputError, match="look like degrees"):
        starter(tmp_path, tmp_path / "site.csv", None, {})


@pytest.mark.parametrize(
    ("sensors", "targets", "reach"),
    [
        ("1,0\n0,1", "0,0", 1000),
        ("20.5,30.25\n20.5,30.5\n20.75,30.5", "20.5,30.25", 100),
        ("20.1,30.2\n20.3,30.1\n20.2,30.3", "20.2,30.2", 10),
        ("0.5312,0.5123\n0.5411,0.5034\n0.5199,0.5266", "0.5,0.5", 10),
        ("3.1412,77.2718\n61.8033,14.1421\n45.5772,50.6931", "20,20", 1e4),
        ("45.1234,67.8912", "45.5678,67.1234", 45),
        ("600000.123,4800000.456\n600000.789,4800000.123", "600000,4800000", 100),
    ],
)
def test_honest_metres_pass_without_a_word(site_of, sensors, targets, reach):
    notes = site_of(f"x,y\n{sensors}\n", f"x,y\n{targets}\n", sensors__range=reach).notes
    assert not [note for note in notes if "degrees" in note]


def test_weaker_evidence_is_a_note(site_of):
    site = site_of("id,x,y\na,3.3792,6.5244\nb,8.5920,12.0022\nc,7.4951,9.0579\n", sensors__range=20_000)
    assert "look like degrees" in site.notes[0]


def test_the_ways_to_answer(site_of):
    as_degrees, as_metres = {"lon": "X", "lat": "Y"}, {"x": "X", "y": "Y"}
    for expected, site in (
        (APART_M, site_of(DEGREES, sensors__range=40, sensors__columns=as_degrees, targets__columns=as_degrees)),
        (APART_M, site_of(DEGREES.replace("X,Y", "X (deg),Y (deg)"), sensors__range=40)),
        (np.hypot(0.3, 0.15), site_of(DEGREES, sensors__range=40, sensors__columns=as_metres)),
        (np.hypot(0.3, 0.15), site_of(DEGREES.replace("X,Y", "x (m),y (m)"), sensors__range=40)),
    ):
        assert first_gap(site) == pytest.approx(expected, rel=1e-4) and site.notes == ()


@pytest.mark.parametrize("rows", ["11.40,47.20,47.20,11.40\n11.70,47.35,47.35,11.70", ",,47.20,11.40\n,,47.35,11.70"])
def test_x_and_y_that_hold_no_metres_yield_to_latitude_and_longitude(site_of, rows):
    assert first_gap(site_of(f"X,Y,lat,lon\n{rows}\n")) == pytest.approx(APART_M, rel=1e-4)


def test_latitudes_that_hold_no_degrees_matter_only_when_they_are_needed(site_of):
    content = "id,X,Y,LATITUDE,LONGITUDE\na,5000,7000,5000,7000\nb,5030,7040,5030,7040\n"
    site = site_of(content)
    assert first_gap(site) == 50 and site.sensors.lat_lon is None and "are ignored" in site.notes[0]
    with pytest.raises(dsnsim.InputError, match="out of range"):
        site_of(content, network={"base_station": {"lat": 1, "lon": 1}, "range": 9})


def test_latitude_in_radians(site_of):
    assert site_of("lat (rad),lon (rad)\n0.5,1\n").sensors.lat_lon[0] == pytest.approx(np.degrees([0.5, 1]))


def feature(position, **properties):
    return {"type": "Feature", "geometry": {"type": "Point", "coordinates": position}, "properties": properties}


def collection(*features, crs=None):
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", "features": features, **named})


@pytest.mark.parametrize(("east", "north"), [("xcoord", "ycoord"), ("Easting", "Northing"), ("X (m)", "Y (m)")])
def test_the_geometry_wins_over_properties(site_of, east, north):
    content = collection(feature([11.4, 47.2], **{east: 0, north: 0}), feature([11.7, 47.35], **{east: 3, north: 4}))
    assert first_gap(site_of(content)) == pytest.approx(APART_M, rel=1e-4)
    chosen = {"x": east, "y": north}
    assert first_gap(site_of(content, sensors__columns=chosen, targets__columns=chosen)) == 5


@pytest.mark.parametrize(
    "content",
    [
        *(collection(feature([11.4, 47.2]), crs=f"urn:ogc:def:crs:EPSG::{code}") for code in (4258, 4269, 4979)),
        collection(feature([11.4, 47.2]), crs="urn:ogc:def:crs:OGC:1.3:CRS84"),
        collection(feature([11.4, 47.2, 600], Z=600)),
        json.dumps(feature([11.4, 47.2]) | {"bbox": [11.4, 47.2, 11.4, 47.2]}),
        collection({"type": "Feature", "geometry": {"type": "MultiPoint", "coordinates": [[11.4, 47.2]]}}),
    ],
)
def test_geojson_as_gis_programs_write_it(site_of, content):
    assert site_of(content).sensors.lat_lon.tolist() == [[47.2, 11.4]]


def test_a_projected_crs_is_refused_for_a_lone_feature_too(site_of):
    with pytest.raises(dsnsim.InputError, match="see its crs"):
        site_of(json.dumps(feature([11.4, 47.2]) | {"crs": {"properties": {"name": "EPSG:25832"}}}))
