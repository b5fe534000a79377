"""A simulator that got the landscape wrong must not pass."""

import numpy as np
import pytest
import shapely

import dsnsim
from dsnsim.coverage import relief, walls
from dsnsim.jobs.verify import verify_run
from dsnsim.scenario.site.obstacles import Obstacles
from dsnsim.scenario.site.placement import Ground
from tests.gis import geotiff, scenario_in, wkt_table

HOUSE = {"obstacles__file": wkt_table(shapely.box(10, 0, 20, 10))}
ACROSS = {"sensors__file": [(5, 5)], "targets__file": [(25, 5)]}
LINKED = {"sensors__file": [(25, 5), (5, 5)], "targets__file": [(26, 5)], "sensors__range": 2}


def problems(scenario):
    return " ".join(verify_run(dsnsim.simulate(scenario), repeat=False))


@pytest.mark.parametrize("name", ["obstacles", "terrain"])
@pytest.mark.parametrize(
    ("values", "station", "complaint"),
    [(ACROSS, None, "cover"), (LINKED, [4, 5], "a hop is no link"), (LINKED, [0, 5], "a hop is no link")],
    ids=["sight", "a last hop", "a hop between sensors"],
)
def test_a_simulator_that_sees_through_things(tmp_path, monkeypatch, name, values, station, complaint):
    hill = {"terrain__file": geotiff([[0.0, 0, 50, 0]], (10, 0, -10, 0, -10, 10))}
    values = values | (HOUSE if name == "obstacles" else hill)
    if station:
        values |= {"network": {"base_station": station, "range": 22}, f"{name}__blocks_links": True}
    scenario = scenario_in(tmp_path, **values)
    assert problems(scenario) == ""
    monkeypatch.setattr(walls, "strike_out_walled", lambda *_: None)
    monkeypatch.setattr(relief, "strike_out_buried", lambda *_: None)
    assert complaint in problems(scenario)


@pytest.mark.parametrize(
    ("x", "eye_x", "is_mounted", "is_indoors", "complaint"),
    [
        (10.5, 10.5, False, False, "without being in a footprint, or the reverse"),
        (10.5, 10.5, False, True, "the outside is nearer"),
        (10.5, 10.2, True, False, "looks from inside"),
        (10.5, 9.6, True, False, "the outside is nearer"),
        (13, 9.99, True, False, "not its own"),
    ],
)
def test_a_wrong_mount(tmp_path, monkeypatch, x, eye_x, is_mounted, is_indoors, complaint):
    honest, wrong = Obstacles.mount, (np.array([(eye_x, 5)]), np.array([is_mounted]), np.array([is_indoors]))
    monkeypatch.setattr(Obstacles, "mount", lambda self, xy, depth: wrong if xy[0, 0] == x else honest(self, xy, depth))
    assert complaint in problems(scenario_in(tmp_path, sensors__file=[(x, 5)], targets__file=[(0, 5)], **HOUSE))


def test_a_cell_that_should_be_no_target(tmp_path, monkeypatch):
    monkeypatch.setattr(Ground, "is_open", lambda self, xy: np.ones(len(xy), bool))
    values = {"field": {"width": 30, "height": 10}, "targets__grid": 10, "sensors__file": [(5, 5)]}
    assert "the cells are not those" in problems(scenario_in(tmp_path, **values, **HOUSE))


def test_a_simulator_that_hides_too_much_and_excuses_it(tmp_path, monkeypatch):
    monkeypatch.setattr(walls, "strike_out_walled", lambda *arguments: arguments[-1].fill(False))
    values = {"sensors__file": [(5, 5)], "targets__file": [(0, 5)], "targets__cap_demand": True, "stop__horizon": 9}
    assert "not capped at what the sensors in sight" in problems(scenario_in(tmp_path, **values, **HOUSE))
