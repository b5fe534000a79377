"""What is drawn as seen is what the simulator counts as seen."""

import numpy as np
import pytest
from matplotlib.path import Path

import dsnsim
from dsnsim.problem.setup import build_setup
from dsnsim.report.site_map import write_site_map
from dsnsim.report.views import aim_key, cut_views, level_pictures
from tests.coverage.test_cameras import cameras
from tests.coverage.test_heights import SHED, buildings, ground

PLACES = np.random.default_rng(1).uniform((-9, -14), (50, 14), (400, 2))
EASTWARDS = {"sensors__heading": 90, "sensors__range": 45, "targets__pixels_per_m": 28, "stop__coverage": 0.01}


def test_the_trapezium_on_level_ground_holds_what_is_seen():
    setup = build_setup(cameras(targets=PLACES, **EASTWARDS))
    drawn = Path(level_pictures(setup.site)[0]).contains_points(PLACES[:, ::-1]) & (np.hypot(*PLACES.T) <= 45)
    assert np.array_equal(drawn, setup.coverage.utility.toarray()[0] > 0) and 0.2 < drawn.mean() < 0.8


@pytest.mark.slow
def test_a_view_over_hills_and_roofs_is_drawn_to_within_its_samples(tmp_path):
    hills = ground(tmp_path, np.random.default_rng(2).uniform(0, 3, (6, 9)), 10)
    scenario = cameras(targets=PLACES, terrain=hills, obstacles=buildings(tmp_path, (SHED, 3)), **EASTWARDS)
    rings = cut_views(dsnsim.simulate(scenario, "greedy"))[aim_key(0, 90)].outlines(0, 360, 45)
    drawn, setup = np.any([Path(ring).contains_points(PLACES) for ring in rings], axis=0), build_setup(scenario)
    seen = setup.coverage.utility.toarray()[0] > 0
    assert 0.1 < seen.mean() < 0.6 and (drawn != seen)[~setup.site.landscape.targets.is_mounted].mean() < 0.03
    assert b"recognise" in write_site_map(setup, tmp_path / "site.svg").read_bytes()
