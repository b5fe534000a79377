import io
import json

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

import dsnsim
from analysis import outside
from dsnsim.scenario.builder import build_site
from tests.helpers import needs_outside_data

CLEAN = "id,x,y,range\né1,1.5,2,30\n007,1000.25,-4,40\nNA,0,6.75,50\n"
RECORDS = [
    {"id": "é1", "x": 1.5, "y": 2, "range": 30},
    {"id": "007", "x": "1000.25", "y": -4, "range": 40},
    {"id": "NA", "x": 0, "y": 6.75, "range": "50 m"},
]


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


SHEET = [["Site survey"], [], list(RECORDS[0]), *(list(record.values()) for record in RECORDS)]
FORMS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1000", "1.000"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Survey of May, 2024\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "headers": CLEAN.replace("id,x,y,range", " Sensor ID , X (m),Y_m, Sensing Range [m]"),
    "other units": "id,x,y,range (km)\né1,1.5,2,0.03\n007,1000.25,-4,40 m\nNA,0,6.75,0.05\n",
    "quoted": "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in CLEAN.splitlines()),
    "extra columns": CLEAN.replace("\n", ",note\n"),
    "xlsx": workbook(SHEET),
    "json": json.dumps(RECORDS),
    "json in an object": json.dumps({"sensors": RECORDS}),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
}


def read(tmp_path, content, values=None, **keys):
    (tmp_path / "sensors.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    document = {"sensors": {"file": tmp_path / "sensors.csv", "range": 9, **keys}, "targets": {"count": 1}}
    return build_site(dsnsim.load(document, values))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_the_clean_file(tmp_path, form):
    sensors = read(tmp_path, FORMS[form]).sensors
    assert sensors.ids == ["é1", "007", "NA"]
    assert sensors.xy.tolist() == [[1.5, 2], [1000.25, -4], [0, 6.75]]
    assert sensors.range_m.tolist() == [30, 40, 50]


@pytest.mark.parametrize(
    ("content", "keys", "ids"),
    [
        ("a 1 2\nb 3 4\n", {}, ["a", "b"]),
        ("# motes\n1\t2\n3\t4\n", {}, ["s1", "s2"]),
        ("x,y\n1,2\n3,4\n", {}, ["s1", "s2"]),
        ("name,x,y\ngate,1,2\ngate,3,4\n", {}, ["s1", "s2"]),
        ("Kennung;Ost;Nord\na;1;2\nb;3;4\n", {"columns": {"id": "Kennung", "x": "Ost", "y": "Nord"}}, ["a", "b"]),
        ("2 1 a\n4 3 b\n", {"columns": {"id": 3, "x": 2, "y": 1}}, ["a", "b"]),
        ("id,x,y\nКамера,1,2\nДатчик,3,4\n".encode("cp1251"), {}, ["Камера", "Датчик"]),
        ("id,x,y\n东门,1,2\n西门,3,4\n".encode("gbk"), {"encoding": "gbk"}, ["东门", "西门"]),
    ],
)
def test_other_ways_to_name_things(tmp_path, content, keys, ids):
    sensors = read(tmp_path, content, **keys).sensors
    assert (sensors.ids, sensors.xy.tolist()) == (ids, [[1, 2], [3, 4]])


def test_nothing_is_guessed_or_ignored_in_silence(tmp_path):
    notes = " ".join(read(tmp_path, "Title\nid,x,y,z,heading\né,1,2,3,unknown\nb,1,2,3,NE\n".encode("cp1252")).notes)
    assert all(
        words in notes for words in ("Read as cp1252", "title", '"z" is ignored', "heading has no value in 1 row")
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('id,x,y\na,"12,5,1",2\n', 'line 2: x is "12,5,1", which is not a number'),
        ('id,x,y\na,"1,234",2\n', "could be a decimal or thousands"),
        ("id;x;y\na;1.234;2,5\n", "could be a decimal or thousands"),
        ("id,x,y\na,1,2\n\na,3,4\n", 'line 4: id "a" is a duplicate of line 2'),
        ("id,x,y\na,1,\n", "line 2: y is empty"),
        ("id,x,y\na,NaN,1\n", "not a number"),
        ("id,x,y\na,1,5,2\n", "4 values for 3 columns"),
        ('id,x,y,note\na,1,2,"open\nb,3,4,x\nc,5,6,y\n', "quote"),
        ("id,x,y,range\na,1,2,-3\n", "out of range"),
        ("id,x,y,range (kg)\na,1,2,3\n", 'the header "range \\(kg\\)"'),
        ("id,x,X,y\na,1,2,3\n", "could be x"),
        ("id,east,north\na,1,2\n", "sensors.columns"),
        ("id,lat,lon\na,95,2\n", "out of range"),
        ("id,lat,lon\na,48,2\nb,0,0\n", "2,000 km across"),
        ("id,x,y\n", "no rows"),
        ("id,x,y\na,1,2\nTotal,1,2\n", "row of totals"),
        ("id,x,y\n东门,1,2\n".encode("gbk"), "other code pages fit too"),
        ("id,x,y\néé,1,2\n".encode() + b"\xe9,3,4\n", "other code pages fit too"),
        ("", "no table"),
        (workbook(SHEET, SHEET), "several sheets fit"),
        (
            '{"type":"FeatureCollection","features":[{"type":"Feature","geometry":{"type":"LineString"}}]}',
            "not a Point",
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_is_named(tmp_path, content, message):
    with pytest.raises(dsnsim.InputError, match=message):
        read(tmp_path, content)


def test_the_decimal_key_settles_an_ambiguity(tmp_path):
    assert [read(tmp_path, 'id,x,y\na,"1,234",2\n', decimal=mark).sensors.xy[0, 0] for mark in ",."] == [1.234, 1234]


def test_degrees_share_one_frame_with_targets_and_the_base(tmp_path):
    points = [
        {"type": "Feature", "id": n, "geometry": {"type": "Point", "coordinates": [179.999, lat]}}
        for n, lat in enumerate((-17, -17.01))
    ]
    (tmp_path / "targets.csv").write_text("Longitude,Latitude\n179°59'24\"W,17° S\n")
    values = {
        "targets.file": tmp_path / "targets.csv",
        "network": {"base_station": {"lat": -17.01, "lon": 179.999}, "range": 5},
    }
    site = read(tmp_path, json.dumps({"type": "FeatureCollection", "features": points}), values)
    geodesic = Geod(ellps="WGS84").inv(179.999, -17, -179.99, -17)[2]
    assert site.targets.xy[0] - site.sensors.xy[0] == pytest.approx([geodesic, 0], abs=0.2)
    assert site.stations[0] == pytest.approx(site.sensors.xy[1])
    assert site.sensors.frame()[["id", "lat", "lon"]].values.tolist() == [["0", -17, 179.999], ["1", -17.01, 179.999]]


@st.composite
def damaged(draw):
    content = draw(st.sampled_from(list(FORMS.values())))
    content = bytearray(content if isinstance(content, bytes) else content.encode())
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content)))
        content[at : at + draw(st.integers(0, 5))] = draw(
            st.binary(max_size=3) | st.text(',;"\n\r\t .-e#[]{}09', max_size=4).map(str.encode)
        )
    return bytes(content)


@settings(max_examples=600)
@given(st.binary(max_size=200) | damaged())
def test_any_bytes_give_a_site_or_a_clear_error(tmp_path, content):
    try:
        sensors = read(tmp_path, content).sensors
    except dsnsim.InputError as error:
        assert "sensors.csv" in str(error)
    else:
        assert np.isfinite(sensors.xy).all() and len(set(sensors.ids)) == len(sensors) > 0


PUBLISHED = {
    "iotlab_grenoble.csv": 250,
    "aot_chicago_nodes.csv": 126,
    "hpwren_cameras.csv": 138,
    "paris_cameras.csv": 707,
    "calgary_traffic_cameras.csv": 118,
    "dakar_cameras.geojson": 103,
}


@needs_outside_data
@pytest.mark.parametrize("name", PUBLISHED)
def test_published_files_run_as_they_are(cli, name):
    assert cli("init", "--sensors", outside.DATA / "positions" / name)[0] == 0
    assert cli("run", "scenario.toml", "-o", "out", "--no-plots")[0] == 0
    result = dsnsim.load_result("out")
    sensors = result.sensors
    assert len(sensors) == PUBLISHED[name] and result.lifetime_s > 0 and dsnsim.verify(result) == []
    if "lat" in sensors:
        one, other = (sensors.iloc[rows] for rows in np.triu_indices(len(sensors), 1))
        geodesic = Geod(ellps="WGS84").inv(
            one["lon"].values, one["lat"].values, other["lon"].values, other["lat"].values
        )[2]
        flat = np.hypot(one["x"].values - other["x"].values, one["y"].values - other["y"].values)
        assert np.allclose(flat, geodesic, rtol=0.005, atol=1e-6)
