import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from analysis.bench.sites import helsinki_agreement
from dsnsim.coverage.occlusion import Occlusion
from dsnsim.problem.setup import build_setup
from dsnsim.results.blocking import Blocking
from dsnsim.scenario.builder import build_site
from dsnsim.scenario.site.landscape import Landscape, Viewpoints
from dsnsim.scenario.site.obstacles import Obstacles
from tests.gis import scenario_in, seen_pairs, wkt_table
from tests.helpers import needs_outside_data, run

HOUSE, NEXT_DOOR = shapely.box(10, 0, 20, 10), shapely.box(10, 10, 20, 20)
COURT = shapely.box(0, 0, 30, 30) - shapely.box(10, 10, 20, 20)
WALL = shapely.LineString([(10, 0), (10, 10), (20, 10)])


@pytest.mark.parametrize(
    ("shapes", "sensor", "target", "is_seen"),
    [
        ([HOUSE], (0, 5), (30, 5), False),
        ([HOUSE], (0, 5), (9, 5), True),
        ([HOUSE], (0, 0), (20, 20), True),  # past a corner
        ([HOUSE], (5, -5), (25, 15), False),  # through two corners
        ([HOUSE], (0, 10), (30, 10), True),  # along a face
        ([HOUSE, NEXT_DOOR], (0, 10), (30, 10), False),  # along a shared wall
        ([HOUSE], (10, 5), (0, 5), True),  # on the wall
        ([HOUSE], (11, 5), (0, 5), True),
        ([HOUSE], (10.5, 5), (10, 40), True),  # along its own wall
        ([HOUSE], (10.5, 5), (30, 5), False),  # through its own house
        ([HOUSE], (10, 5), (20, 5), False),  # to the opposite wall
        ([HOUSE], (30, 5), (19.5, 5), True),  # a target is mounted too
        ([HOUSE], (11.1, 5), (0, 5), False),  # indoors
        ([HOUSE], (14, 5), (16, 5), False),
        ([HOUSE, NEXT_DOOR], (10.8, 9.9), (0, 5), True),  # nearer to the shared wall than to the outer one
        ([HOUSE, NEXT_DOOR], (15, 9.9), (15, 30), False),
        ([COURT], (12, 12), (18, 18), True),
        ([COURT], (9.5, 15), (18, 18), True),
        ([COURT], (15, 15), (40, 15), False),
        ([WALL], (0, 5), (15, 5), False),
        ([WALL], (0, 20), (15, 5), False),  # through its bend
        ([WALL], (0, 0), (20, 0), True),  # past its end
        ([WALL], (10, 5), (0, 5), True),  # on it, both sides are seen
        ([WALL], (10, 5), (15, 5), True),
    ],
)
def test_the_rules_of_sight(tmp_path, shapes, sensor, target, is_seen):
    scenario = scenario_in(tmp_path, sensors__file=[sensor], targets__file=[target], obstacles__file=wkt_table(*shapes))
    assert run(scenario).lifetime_s == 100 * is_seen


def test_mount_sets_the_depth_and_the_counts_are_noted(tmp_path):
    files = {"sensors__file": [(10, 5), (10.5, 5), (12, 5), (0, 0)], "obstacles__file": wkt_table(HOUSE)}
    for depth, watchers in ((0, "14"), (1, "124"), ("2 m", "1234")):
        scenario = scenario_in(tmp_path, **files, targets__file=[(0, 5)], obstacles__mount=depth)
        assert seen_pairs(scenario) == {(f"s{number}", "t1") for number in watchers}
    notes = " ".join(build_site(scenario.with_values({"obstacles.mount": 1})).notes)
    assert "Mounted on walls: 2 sensors" in notes and "Indoors, and so blind: 1 sensor" in notes and "(s3)" in notes


@pytest.mark.parametrize(
    "outline",
    [
        "POLYGON ((10 0, 20 10, 20 0, 10 10, 10 0))",
        "POLYGON ((10 0, 20 0, 20 10, 10 10, 10 0, 20 0, 20 10, 10 10, 10 0))",
        "POLYGON ((15 0, 15 10, 15 5, 15 0))",
    ],
    ids=["a bow tie", "drawn twice", "no area"],
)
def test_an_invalid_polygon_is_mended_with_a_note(tmp_path, outline):
    values = {"sensors__file": [(0, 3)], "targets__file": [(30, 3), (5, 3)], "obstacles__file": wkt_table(outline)}
    scenario = scenario_in(tmp_path, **values)
    assert seen_pairs(scenario) == {("s1", "t2")}
    assert any("line 2: is not a valid shape" in note and "mended" in note for note in build_site(scenario).notes)


def test_obstacles_far_from_the_site_are_noted(tmp_path):
    far = wkt_table(shapely.box(9000, 0, 9010, 10))
    result = run(scenario_in(tmp_path, sensors__file=[(0, 0)], obstacles__file=far))
    assert result.lifetime_s == 100 and any("none of its shapes is near" in note for note in result.notes)


def clear_by_both(shapes, xy):
    obstacles = Obstacles(np.array(shapes, object))
    points = Viewpoints(xy, *obstacles.mount(xy, 1.0), np.zeros(len(xy)))
    landscape, pairs = Landscape(obstacles, None, points, points, None), np.divmod(np.arange(len(xy) ** 2), len(xy))
    by_kernel = Occlusion(landscape).between(points, points)(*pairs)
    assert np.array_equal(by_kernel, ~Blocking(landscape, points, points, True, False).blocks(*pairs))
    assert np.array_equal(by_kernel.reshape(len(xy), -1), by_kernel.reshape(len(xy), -1).T)
    return points, pairs, by_kernel


@given(st.integers(0, 2**32), st.sampled_from([0, 6e6]))
def test_lines_in_the_open_agree_with_geos(seed, offset):
    rng = np.random.default_rng(seed)
    corners = rng.uniform(0, 100, (8, 1, 2)) + rng.normal(0, 1, (8, 5, 2)) * rng.uniform(1, 15, (8, 1, 1)) + offset
    shapes = [*shapely.convex_hull(shapely.multipoints(corners[:6])), *shapely.linestrings(corners[6:])]
    points, (one, other), clear = clear_by_both(shapes, rng.uniform(-20, 120, (20, 2)) + offset)
    is_open = ~(points.is_mounted | points.is_indoors)
    lines = np.flatnonzero(is_open[one] & is_open[other] & (one != other))
    segments = shapely.linestrings(np.stack([points.xy[one[lines]], points.xy[other[lines]]], axis=1))
    assert np.array_equal(clear[lines], ~shapely.intersects(segments[:, None], shapes).any(axis=1))


@given(st.integers(0, 2**32))
def test_the_simulator_and_the_audit_agree_on_every_tie(seed):
    rng = np.random.default_rng(seed)
    low = rng.integers(0, 8, (4, 2)) * 2.0
    shapes = [*shapely.box(*low.T, *(low + rng.integers(1, 4, (4, 2)) * 2).T), shapely.LineString(np.add(low, (1, 3)))]
    _, _, clear = clear_by_both([shape for shape in shapes if shape.is_valid], rng.integers(-2, 22, (25, 2)) * 1.0)
    assert 0 < clear.sum() < len(clear)


@pytest.mark.parametrize("directions", [1, 3, "free"])
def test_merged_cells_see_what_single_ones_do(tmp_path, directions):
    values = {"obstacles__file": wkt_table(HOUSE, WALL), "sensors__directions": directions, "sensors__fov": 120}
    values |= {"sensors__file": [(1.1, 2.3), (27.2, 13.9), (10.4, 5.3)], "sensors__range": 20}
    grid = scenario_in(tmp_path, field={"width": 30, "height": 21}, targets__grid=3, **values)
    cells = build_site(grid).targets
    place_of = {name: f"t{place + 1}" for place, name in enumerate(cells.ids)}
    single = seen_pairs(scenario_in(tmp_path, targets__file=cells.xy.tolist(), **values))
    assert {(sensor, place_of[cell]) for sensor, cell in seen_pairs(grid)} == single
    assert len(cells) == 58 and 0 < len(single) < len(seen_pairs(grid.with_values({"obstacles": None})))


def test_blocked_links_go_round_and_to_the_station_in_sight(tmp_path):
    values = {"sensors__file": [(25, 5), (15, 15), (5, 5)], "targets__file": [(26, 5)], "sensors__range": 2}
    values |= {
        "obstacles__file": wkt_table(shapely.box(10, 0, 20, 8)),
        "network": {"base_station": [0, 5], "range": 26},
    }
    scenario = scenario_in(tmp_path, **values)
    assert run(scenario).states["next_hop"][0] == "base"
    blocked = scenario.with_values({"obstacles.blocks_links": True})
    assert run(blocked).states.query("start_s == 0")["next_hop"].tolist()[:2] == ["s2", "base"]
    assert build_setup(blocked).links.neighbours(0).tolist() == [1]
    radio = {"bit_rate": 1, "electronics": 0, "free_space": 1e-3, "multipath": 0}
    two = {
        "network.base_station": [[0, 5], [55, 5]],
        "network.range": None,
        "network.routing": "direct",
        "radio": radio,
    }
    assert run(blocked.with_values(two)).states["power_w"][0] == pytest.approx(1 + 1e-3 * 30**2)
    assert run(blocked.with_values(two | {"network.base_station": [0, 5]})).lifetime_s == 0


@needs_outside_data
def test_helsinki_agrees_with_geos():
    agree, pairs = helsinki_agreement()
    assert agree == pairs > 450
