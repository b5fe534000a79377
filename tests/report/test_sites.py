import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure

import dsnsim
from dsnsim.coverage.watchers import watchers_of_places, watchers_of_targets
from dsnsim.models.disc import Disc
from dsnsim.problem.setup import build_setup
from dsnsim.report.site_map import draw_site
from dsnsim.report.views import cut_views
from tests.gis import geotiff, scenario_in, wkt_table

FIELD = {
    "field": {"width": 200, "height": 200, "origin": [-100, -100]},
    "sensors__file": [(0, 0)],
    "targets__file": [(1, 0)],
}


def view_area(scenario, heading, fov):
    rings = cut_views(dsnsim.simulate(scenario))[0].outlines(heading, fov, np.inf)
    return sum(shapely.Polygon(ring).area for ring in rings)


def test_a_wall_cuts_a_segment_off_a_view(tmp_path):
    scenario = scenario_in(tmp_path, obstacles__file=wkt_table("LINESTRING (50 -200, 50 200)"), **FIELD)
    segment = 100**2 / 2 * (2 * np.pi / 3 - np.sin(2 * np.pi / 3))
    assert view_area(scenario, 0, 360) == pytest.approx(np.pi * 100**2 - segment, rel=0.005)
    assert view_area(scenario, 90, 90) == pytest.approx(50 * 50, rel=0.02)


def test_a_view_resumes_beyond_a_ridges_shadow(tmp_path):
    """From 10 m up, a ridge of 5 m at x = 30 hides the ground as far as x = 60."""
    heights = np.zeros((241, 241)) + 5 * (np.arange(241) == 150)
    raster = geotiff(heights, (1, 0, -120.5, 0, -1, 120.5))
    scenario = scenario_in(tmp_path, terrain__file=raster, terrain__target_height=0, **FIELD)
    assert view_area(scenario, 90, 90) == pytest.approx(np.pi * 100**2 / 4 - 60**2 + 30**2, rel=0.02)


def test_the_maps_show_the_site_and_call_no_unseen_target_met(tmp_path):
    values = {"obstacles__file": wkt_table(shapely.box(5, -5, 9, 5)), "targets__file": [(1, 0), (20, 0)]}
    scenario = scenario_in(tmp_path, **FIELD | values, targets__cap_demand=True)
    result = dsnsim.simulate(scenario)
    for draw, wanted in (
        (lambda ax: dsnsim.plots.field(result, ax), {"building", "excused"}),
        (lambda ax: dsnsim.plots.deaths(result, ax), {"building"}),
        (lambda ax: draw_site(build_setup(scenario), ax), {"building", "target (1)", "unseen target (1)"}),
    ):
        assert wanted <= {text.get_text() for text in draw(Figure().add_subplot()).get_legend().get_texts()}


@pytest.mark.parametrize("directions", [1, 2, "free"])
def test_the_counts_on_the_ground_are_those_that_targets_there_would_get(directions):
    values = {"targets.count": 200, "sensors.directions": directions, "sensors.fov": 70, "sensors.heading": "random"}
    setup = build_setup(dsnsim.load("old-town", values))
    counts = watchers_of_targets(setup.coverage)
    assert np.array_equal(watchers_of_places(setup.site, Disc(), setup.site.targets.xy, 0), counts) and counts.any()
