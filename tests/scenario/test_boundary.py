import numpy as np
import pytest
import shapely

import dsnsim
from dsnsim.scenario.builder import build_site
from tests.gis import scenario_in, wkt_table
from tests.helpers import run

YARD = shapely.box(0, 0, 40, 40) - shapely.box(10, 10, 30, 30)
ISLAND = shapely.box(100, 0, 120, 20)
HOUSE = shapely.box(100, 0, 110, 20)


def estate(folder, **values):
    files = {"field__boundary": wkt_table(YARD, ISLAND), "obstacles__file": wkt_table(HOUSE), "sensors__count": 5}
    return scenario_in(folder, **files | values)


def test_only_cells_inside_the_boundary_and_outside_the_footprints_are_targets(tmp_path):
    scenario = estate(tmp_path, targets__grid=10, sensors__file=[(115, 10)], sensors__range=6, stop__coverage=0.1)
    result = run(scenario)
    ring = [(x, y) for y in range(5, 40, 10) for x in range(5, 40, 10) if {x, y} & {5, 35}]
    assert sorted(map(tuple, result.targets[["x", "y"]].values)) == sorted([*ring, (115, 5), (115, 15)])
    assert result.trace["covered_share"][0] == pytest.approx(2 / 14)
    assert result.target_coverage.query("share > 0")["target"].tolist() == ["t12", "t24"]


def test_random_places_are_uniform_on_open_ground_and_a_larger_count_keeps_them(tmp_path):
    few, many = (build_site(estate(tmp_path, sensors__count=count)).sensors.xy for count in (10, 7000))
    assert np.array_equal(few, many[:10])
    assert shapely.contains_xy(YARD | (ISLAND - HOUSE), *many.T).all()
    assert (many[:, 0] > 50).mean() == pytest.approx(200 / 1400, abs=0.015)


@pytest.mark.parametrize("values", [{"sensors__near_targets": 30}, {"targets__margin": 0.1}])
def test_every_kind_of_placement_keeps_to_open_ground(tmp_path, values):
    site = build_site(estate(tmp_path, sensors__count=200, targets__count=200, **values))
    assert shapely.contains_xy(YARD | (ISLAND - HOUSE), *np.concatenate([site.sensors.xy, site.targets.xy]).T).all()


def test_random_outages_strike_inside_the_boundary(tmp_path):
    outages = [{"kind": "regional", "radius": 45, "mean": 1, "repair": 0.1}]
    sensors = [(20, 5), (110, 10), (70, 70)]
    values = {"failures": outages, "stop__horizon": 40, "sensors__range": 200}
    result = run(
        scenario_in(
            tmp_path,
            field__boundary=wkt_table(YARD - shapely.box(35, 35, 41, 41), ISLAND),
            sensors__file=sensors,
            **values,
        )
    )
    failed = result.events.query("kind == 'failed'")["sensor"]
    assert set(failed) == {"s1", "s2"}  # s3 is within 45 m of the bounding box alone
    assert any("Outside field.boundary, and kept: 1 sensor (s3)" in note for note in result.notes)


def test_a_boundary_takes_the_place_of_a_rectangle(tmp_path):
    (path := tmp_path / "yard.wkt").write_text(YARD.wkt)
    assert build_site(dsnsim.load("campus", {"field.boundary": path})).sensors.xy.max() < 40


def test_no_open_ground_is_refused(tmp_path):
    for values, message in (({}, "only 0 of .* random places"), ({"targets__grid": 5}, "no cell has its centre")):
        with pytest.raises(dsnsim.InputError, match=message):
            build_site(estate(tmp_path, field__boundary=wkt_table(HOUSE), **values))
