"""OpenStreetMap's exports: where cameras point, and what blocks their sight."""

import json

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import dsnsim
from dsnsim.scenario.builder import build_site
from tests.gis import geojson, geotiff, scenario_in, seen_pairs, write_layer

POLE = shapely.Point(8, 50)
TAGS = {"man_made": "surveillance", "camera:direction": "135", "operator": 'The "Crown", Ltd'}
NODE = {"type": "node", "id": 7, "lat": 50.0, "lon": 8.0, "tags": TAGS}


def hstore(tags):
    return ",".join(f"{json.dumps(key)}=>{json.dumps(value)}" for key, value in tags.items())


def overpass(*elements, **more):
    return json.dumps({"version": 0.6, "osm3s": {}, "elements": elements, **more})


def osm_xml(*elements):
    def written(element):
        own = " ".join(f'{key}="{element[key]}"' for key in ("id", "lat", "lon") if key in element)
        parts = [f"<tag k='{key}' v='{value}'/>" for key, value in element.get("tags", {}).items()]
        parts += [f'<nd ref="{node}"/>' for node in element.get("nodes", ())]
        parts += [f'<member type="way" ref="{member["ref"]}"/>' for member in element.get("members", ())]
        return f"<{element['type']} {own}>{''.join(parts)}</{element['type']}>"

    return f'<?xml version="1.0"?><osm version="0.6">{"".join(map(written, elements))}</osm>'


def turbo(tags):
    feature = {"type": "Feature", "id": "node/7", "geometry": POLE.__geo_interface__}
    return json.dumps({"type": "FeatureCollection", "features": [feature | {"properties": {"@id": "node/7", **tags}}]})


def read(folder, content, **keys):
    return build_site(scenario_in(folder, sensors__file=content, sensors__fov=60, **keys))


EXPORTS = {
    "Overpass JSON": overpass(NODE),
    "a way's centre": overpass({"type": "way", "id": 7, "center": {"lat": 50, "lon": 8}, "nodes": [1], "tags": TAGS}),
    "a node listed twice": overpass(NODE, NODE | {"tags": {}}),
    "OSM XML": osm_xml(NODE),
    "Overpass CSV": "@id\t@lat\t@lon\tcamera:direction\n7\t50\t8\t135\n",
    "Overpass Turbo": turbo(TAGS | {"fixme": "a", "FIXME": "b"}),
    "Overpass Turbo through GDAL": "X,Y,lat,lon,id,@id,camera:direction\n8,50,50,8,node/7,node/7,1.35e2\n",
    "nested tags": geojson(POLE, id=[7], tags=[TAGS]),
    "tags as JSON text": geojson(POLE, tags=[json.dumps(TAGS)]),
    "GDAL's other_tags": geojson(POLE, osm_id=["7"], other_tags=[hstore(TAGS)]),
    "pairs in a table": 'lat,lon,tags\n50,8,"{man_made=surveillance, camera:direction=SE}"\n',
    "a shapefile's short header": geojson(POLE, camera_dir=["135"]),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_every_export_gives_the_camera_and_its_heading(tmp_path, export):
    sensors = read(tmp_path, EXPORTS[export]).sensors
    assert sensors.lat_lon.tolist() == [[50, 8]]
    assert sensors.heading_deg.tolist() == [135]


@pytest.mark.parametrize(
    ("direction", "aims"),
    [
        ("20-80", [(50, 60)]),
        ("340-30", [(5, 50)]),
        ("W-E", [(0, 180)]),
        ("N-W", [(135, 270)]),
        ("north-west", [(315, 45)]),
        ("0-360", [(180, 360)]),
        ("-30", [(330, 45)]),
        ("10; SSW;100–120", [(10, 45), (202.5, 45), (110, 20)]),
        ("forward", [(0, 45)]),
    ],
)
def test_ranges_lists_and_words(tmp_path, direction, aims):
    sensors = build_site(scenario_in(tmp_path, sensors__file=turbo({"direction": direction}), sensors__fov=45)).sensors
    assert list(zip(sensors.heading_deg, sensors.fov_deg, strict=True)) == aims


@given(st.integers(0, 359), st.integers(1, 358))
def test_a_range_is_seen_from_its_start_clockwise_to_its_end(tmp_path, start, width):
    sensors = read(tmp_path, f"x;y;heading\n0,5;0;{start}-{(start + width) % 360}\n").sensors
    assert ((sensors.heading_deg[0] - sensors.fov_deg[0] / 2) % 360, sensors.fov_deg[0]) == (start, width)


def test_cameras_on_one_pole_get_their_own_ids_and_keep_their_own_view(tmp_path):
    sensors = read(tmp_path, "id,x,y,direction,fov\na,0,0,0-90;180,30\nb,9,0,0-90,\n").sensors
    assert dict(zip(sensors.ids, sensors.fov_deg, strict=True)) == {"a-1": 30, "a-2": 30, "b": 90}


def test_each_row_takes_the_direction_key_that_it_has(tmp_path):
    site = read(tmp_path, "x,y,direction,camera:direction\n0,0,10,\n1,0,,20\n2,0,30,40\n")
    assert site.sensors.heading_deg.tolist() == [10, 20, 40]
    assert any("differ in 1 row" in note for note in site.notes)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (overpass(NODE), "these tags are not used: operator"),
        (turbo({"direction": "both"}), "no heading in 1 row (both)"),
        (turbo({"camera:angle": "15"}), "is a tilt"),
        (overpass(NODE, NODE | {"id": 8, "tags": {"amenity": "bench"}}), "only 1 of its 2 points"),
        (overpass(NODE, remark="runtime error: Query timed out"), "may be cut short"),
        (overpass(NODE, {"type": "way", "id": 1, "nodes": [3, 4], "tags": TAGS}), "lacks the shape of 1 element"),
    ],
)
def test_what_is_not_used_is_noted(tmp_path, content, note):
    assert note in " ".join(read(tmp_path, content).notes)


def test_records_that_only_look_like_overpass_keep_their_columns(tmp_path):
    for place in ({"lat": 50, "lon": 8}, {"x": 1, "y": 2}):
        assert read(tmp_path, json.dumps({"elements": [{"type": "node", "range": 7, **place}]})).sensors.range_m == [7]


def test_a_word_that_is_no_heading_is_refused_outside_openstreetmap(tmp_path):
    with pytest.raises(dsnsim.InputError, match='line 2: heading is "forward"'):
        read(tmp_path, "x,y,direction\n0,0,forward\n")


def test_a_packed_height_counts_over_terrain(tmp_path):
    flat = geotiff([[0.0]], (0.02, 0, 7.99, 0, -0.02, 50.01), "EPSG:4326")
    site = read(tmp_path, overpass(NODE | {"tags": {"height": "4.5 m"}}), terrain__file=flat)
    assert site.sensors.height_m.tolist() == [4.5]


def square(east, size=1):
    return shapely.box(8 + (east - size) * 1e-4, 50 - size * 1e-4, 8 + (east + size) * 1e-4, 50 + size * 1e-4)


def across(east):
    return shapely.LineString([(8 + east * 1e-4, 49.999), (8 + east * 1e-4, 50.001)])


TOWN = [
    (square(0, 3), {"barrier": "wall"}),  # a yard around the camera
    (across(1), {"highway": "residential"}),
    (across(1.5), {"barrier": "fence"}),
    (square(0, 9), {"landuse": "grass"}),
    (square(0, 8), {"building": "no"}),
    (square(0, 7), {"building": "parking", "location": "underground"}),
    (square(6).exterior, {"building": "house"}),
]


def elements_of(town):
    nodes = {}
    ways = [
        {
            "type": "way",
            "id": number,
            "nodes": [nodes.setdefault(tuple(at), len(nodes)) for at in shapely.get_coordinates(shape).tolist()],
            "tags": tags,
        }
        for number, (shape, tags) in enumerate(town)
    ]
    return ways + [{"type": "node", "id": number, "lon": lon, "lat": lat} for (lon, lat), number in nodes.items()]


def town_as(form, folder):
    shapes = [shapely.LineString(shape) if shape.geom_type == "LinearRing" else shape for shape, _ in TOWN]
    tags = [tags for _, tags in TOWN]
    if form in ("flat", "capitals"):
        spelt = str if form == "flat" else str.upper
        return geojson(*shapes, **{spelt(key): [own.get(key) for own in tags] for own in tags for key in own})
    if form == "nested":
        return geojson(*shapes, tags=tags)
    if form == "GDAL":
        return write_layer(folder / "town.gpkg", shapes, other_tags=list(map(hstore, tags)))
    return {"Overpass": overpass, "XML": osm_xml}[form](*elements_of(TOWN))


def in_town(folder, obstacles, **keys):
    targets = "id,lat,lon\nin the yard,50,8.0002\nbeyond the wall,50,8.0004\n"
    return scenario_in(
        folder, sensors__file="lat,lon\n50,8\n", targets__file=targets, obstacles__file=obstacles, **keys
    )


@pytest.mark.parametrize("form", ["flat", "capitals", "nested", "GDAL", "Overpass", "XML"])
def test_only_buildings_and_walls_block(tmp_path, form):
    scenario = in_town(tmp_path, town_as(form, tmp_path))
    site = build_site(scenario)
    assert seen_pairs(scenario) == {("s1", "in the yard")}
    assert "1 footprint and 1 wall" in site.tables_read[-1]
    assert "Left out: 1 highway=residential, 1 barrier=fence, 1 landuse=grass" in " ".join(site.notes)


def test_tags_can_be_set_aside(tmp_path):
    street = geojson(across(1), highway=["path"])
    with pytest.raises(dsnsim.InputError, match=r"no building or wall, only 1 highway=path.* obstacles.columns.tags"):
        build_site(in_town(tmp_path, street))
    assert seen_pairs(in_town(tmp_path, street, obstacles__columns={"tags": ""})) == set()
    with pytest.raises(dsnsim.InputError, match=r'obstacles.columns.tag is not a known column. Did you mean "tags"'):
        build_site(in_town(tmp_path, street, obstacles__columns={"tag": ""}))


@pytest.mark.parametrize("columns", [{"building": ["Library", None]}, {"landuse": ["retail", "farm"]}])
def test_attributes_that_only_share_a_tags_name_leave_every_shape_in(tmp_path, columns):
    site = build_site(in_town(tmp_path, geojson(square(6), across(3), **columns)))
    assert "1 footprint and 1 wall" in site.tables_read[-1]


def test_a_relations_courtyard_is_open(tmp_path):
    members = [{"type": "way", "ref": 0}, {"type": "way", "ref": 1}]
    house = {"type": "relation", "id": 1, "members": members, "tags": {"type": "multipolygon", "building": "yes"}}
    content = osm_xml(house, *elements_of([(square(0, 9), {}), (square(0, 3), {})]))
    assert seen_pairs(in_town(tmp_path, content)) == {("s1", "in the yard")}
