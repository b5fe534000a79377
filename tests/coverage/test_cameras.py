"""Cameras, against a projection onto an image plane and the closed form for the ground in view."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import dsnsim
from dsnsim.coverage.optics import best_densities, usual_view
from dsnsim.coverage.watchers import watchers_of_places, watchers_of_targets
from dsnsim.jobs.check import inspect
from dsnsim.jobs.verify import verify_run
from dsnsim.models.camera import cameras_of
from dsnsim.models.disc import Disc
from dsnsim.problem.setup import build_setup
from tests.helpers import field, run, site

CAMERA = {"height": 8, "tilt": 25, "fov": 80, "vfov": 40, "pixels": 1920, "range": 100}


def cameras(sensors=((0, 0),), targets=((0, 20),), **values):
    keys = {f"sensors__{key}": value for key, value in CAMERA.items()}
    return site(sensors, targets, **{"sensing__model": "camera", "targets__height": 0, **keys, **values})


def densities(camera, headings_deg, points):
    """Headings × points: the pixels a metre, or 0 off the sensor's chip. The camera starts out looking along +y."""
    turns = [(-heading, -camera["tilt"]) for heading in np.atleast_1d(headings_deg)]
    to_camera = Rotation.from_euler("ZX", turns, degrees=True).inv().as_matrix()
    right, depth, up = np.moveaxis(to_camera @ (points - (camera["x"], camera["y"], camera["height"])).T, 1, 0)
    focal_px = camera["pixels"] / 2 / math.tan(math.radians(camera["fov"] / 2))
    rows = 2 * focal_px * math.tan(math.radians(camera["vfov"] / 2))
    on_chip = (abs(focal_px * right / depth) <= camera["pixels"] / 2) & (abs(focal_px * up / depth) <= rows / 2)
    in_range = np.hypot(points[:, 0] - camera["x"], points[:, 1] - camera["y"]) <= camera["range"]
    return focal_px / depth * (on_chip & in_range & (depth > 0))


def drawn(seed, count):
    rng = np.random.default_rng(seed)
    spans = {"x": (-5, 5), "y": (-5, 5), "height": (0, 25), "tilt": (-20, 90), "fov": (20, 170), "vfov": (15, 170)}
    spans |= {"pixels": (300, 2000), "range": (20, 40), "heading": (0, 360)}
    camera = {key: rng.uniform(*span) for key, span in spans.items()}
    points = np.column_stack([rng.uniform(-25, 25, (count, 2)), rng.uniform(0, 6, count)])
    needs = rng.choice([0, 25, 62.5], count)
    rows = [{"x": x, "y": y, "height": z, "pixels_per_m": need} for (x, y, z), need in zip(points, needs, strict=True)]
    return camera, points, needs, rows


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([1, 5, "free"]))
def test_options_are_what_a_projection_shows_and_no_heading_beats_them(seed, directions):
    camera, points, needs, rows = drawn(seed, 40)
    setup = build_setup(cameras([camera], rows, sensors__directions=directions))
    options = setup.coverage.utility.toarray() > 0
    assert np.array_equal(options, densities(camera, setup.coverage.option_heading_deg, points) > needs)
    headings = np.arange(0, 360, 0.1) if directions == "free" else setup.coverage.option_heading_deg
    every = densities(camera, headings, points)
    assert all((options >= seen).all(axis=1).any() for seen in np.unique(every > needs, axis=0))
    best = best_densities(setup.site, cameras_of(setup.site), points[:, :2], points[:, 2])
    assert best[every.any(axis=0)] == pytest.approx(every.max(axis=0)[every.any(axis=0)], rel=0.03)
    assert np.array_equal(best > needs, options.any(axis=0))


@pytest.mark.parametrize(("tilt", "vfov", "target_m"), [(25, 40, 0), (35, 50, 1.5), (80, 60, 0)])
def test_the_ground_in_view_has_its_closed_form_and_its_edges_count(tilt, vfov, target_m):
    near, far = ((8 - target_m) / math.tan(math.radians(tilt + side * vfov / 2)) for side in (1, -1))
    targets = [(0, y) for y in (near - 1e-4, near, far, far + 1e-4)]
    scenario = cameras(targets=targets, sensors__tilt=tilt, sensors__vfov=vfov, targets__height=target_m)
    assert build_setup(scenario).coverage.utility.toarray().tolist() == [[0, 1, 1, 0]]


@pytest.mark.parametrize(("need", "metres"), [("detect", 45.76), ("Recognize", 9.153), (62.5, 18.305)])
def test_a_level_camera_reaches_a_density_as_far_as_a_pinhole_does(need, metres):
    targets = [(0, metres - 0.01), (0, metres + 0.01), (0.8 * metres, metres - 0.01)]
    scenario = cameras(targets=targets, sensors__tilt=0, targets__height=8, targets__pixels_per_m=need)
    assert build_setup(scenario).coverage.utility.toarray().tolist() == [[1, 0, 1]]


def test_a_tilted_camera_holds_two_targets_that_are_further_apart_than_its_fov():
    scenario = cameras(targets=[(-5, 2), (5, 2)], sensors__tilt=70, sensors__directions="free", sensors__heading=90)
    result = run(scenario, "greedy")
    assert [result.lifetime_s, result.ceiling_s] == pytest.approx([100, 100]) and result.states["heading_deg"][
        0
    ] % 360 < 1e-6


@pytest.mark.parametrize("directions", [1, 4])
def test_merged_cells_are_those_that_a_projection_shows(directions):
    keys = {f"sensors__{key}": value for key, value in CAMERA.items()} | {"sensors__directions": directions}
    setup = build_setup(
        field(
            3, targets__grid=2.5, sensing__model="camera", sensors__heading="random", targets__pixels_per_m=25, **keys
        )
    )
    sensors, coverage = setup.site.sensors, setup.coverage
    points = np.column_stack([setup.site.targets.xy, np.zeros(1600)])
    expected = [
        densities(CAMERA | dict(zip("xy", sensors.xy[sensor], strict=True)), heading, points)[0] >= 25
        for sensor, heading in zip(coverage.option_sensor, coverage.option_heading_deg, strict=True)
    ]
    assert np.array_equal(coverage.utility.toarray()[:, coverage.target_of] > 0, expected) and len(coverage.demand) < 99
    assert np.array_equal(watchers_of_places(setup.site, Disc(), points[:, :2], 0), watchers_of_targets(coverage))


@pytest.mark.slow
def test_a_column_comes_before_a_device_and_a_saved_run_keeps_both(tmp_path):
    sensors = [
        {"x": 0, "y": 0, "device": device, "tilt": tilt} for device, tilt in (("", 20), ("ptz", None), ("", None))
    ]
    targets = [{"x": 0, "y": 20, "pixels per m": "detect", "height (ft)": 5}]
    result = run(
        cameras(sensors, targets, devices={"ptz": {"tilt": 60, "height": 30, "directions": "free", "fov": 50}})
    )
    assert result.sensors[["tilt", "height"]].to_numpy().tolist() == [[20, 8], [60, 30], [25, 8]]
    assert result.lifetime_s == pytest.approx(300) and result.targets["pixels_per_m"].tolist() == [25]
    result.save(tmp_path / "run")
    assert not dsnsim.verify(tmp_path / "run")
    assert dsnsim.simulate(tmp_path / "run" / "scenario.toml").states.equals(result.states)


def test_the_audit_projects_for_itself(monkeypatch):
    monkeypatch.setattr("dsnsim.coverage.build.cameras_of", lambda _: None)
    result = dsnsim.simulate(cameras(targets=[(0, 3)]), "greedy")
    assert result.lifetime_s > 0 and any("covered_share" in problem for problem in verify_run(result, repeat=False))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"sensors__fov": 180}, "has a fov of 180°, and a pinhole sees less"),
        ({"sensors__vfov": 180}, "sensors.vfov = 180 is too large"),
        ({"sensors__tilt": 91}, "sensors.tilt = 91 is too large"),
        ({"sensors__height": None}, "has no height, which a camera needs"),
        ({"sensors__pixels": None, "targets__pixels_per_m": 25}, "has no pixels"),
        ({"targets__pixels_per_m": "identfy"}, 'Did you mean "identify"'),
        ({"targets": [{"x": 0, "y": 9, "pixels_per_m": "good"}]}, 'line 2: pixels_per_m is "good"'),
        ({"sensors__pixels": "4 MP"}, "the picture's width in pixels"),
        ({"policy__solver": "sdd-iga"}, "a camera's is a pyramid"),
    ],
)
def test_what_no_camera_can_be_is_refused(values, words):
    with pytest.raises(dsnsim.InputError, match=words):
        dsnsim.simulate(cameras(**values))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"sensors__tilt": -25}, "The tilt leaves no level ground in the picture of 1 camera (s1)"),
        ({"sensors__range": 7}, "within its range of 7 m"),
        ({"targets__pixels_per_m": "identify"}, "on level ground the most is 107.6, and they need 250"),
        ({"targets__pixels_per_m": "observe"}, "t1 is in a picture at 53.2 pixels a metre and needs 62.5"),
        (
            {"targets": [{"x": 0, "y": 20, "height": 1}]},
            "every row has its own height, which comes before targets.height",
        ),
        (
            {"sensors": [{"x": 0, "y": 0, "tilt": 9}], "devices": {"dome": {"tilt": 5}}},
            "before sensors.tilt, devices.dome.tilt",
        ),
        ({"sensors": [{"x": 0, "y": 0, "pole": "P1"}]}, "set sensors.columns.id"),
        (
            {
                "sensors__range": None,
                "sensors__levels": [{"range": 9, "active": 1}],
                "devices": {"dome": {"range": 50, "share": 1}},
            },
            "sensors.levels applies to no sensor",
        ),
        ({"sensors__vfov": None}, "their pictures are 16:9"),
        ({"sensors__tilt": None}, "they look level"),
        ({"targets__height": None}, "targets.height is not set"),
        ({"sensing__model": "disc"}, "Not used: sensors.tilt, sensors.vfov, sensors.pixels, sensors.height"),
        ({"sensing__model": "disc", "sensors": [{"x": 0, "y": 0, "tilt": "steep"}]}, '"tilt" is not used'),
    ],
)
def test_check_names_what_a_camera_cannot_do(values, words):
    found = inspect(build_setup(cameras(**values)))
    assert any(words in text for text in [*found["notes"], found["advice"] or ""]), found


def test_a_door_on_a_wall_is_told_that_it_lacks_pixels(tmp_path):
    (tmp_path / "hall.csv").write_text('WKT\n"POLYGON ((-5 19.9, 5 19.9, 5 30, -5 30, -5 19.9))"\n')
    scenario = cameras(
        targets=[(0, 12), (0, 20)], targets__pixels_per_m="observe", obstacles={"file": str(tmp_path / "hall.csv")}
    )
    density = densities(CAMERA | {"x": 0, "y": 0}, 0, np.array([(0, 20, 0)])).item()
    assert f"t2 is in a picture at {density:.4g} pixels a metre" in inspect(build_setup(scenario))["advice"]


def test_a_map_says_what_its_views_are_drawn_for():
    rows = [{"x": 0, "y": 12, "pixels_per_m": need} for need in (25, 40, 250)]
    setup = build_setup(cameras(targets=rows, targets__height=1.5))
    assert usual_view(setup.site) == "1.5 m above the ground, at 40 pixels a metre or more"


@pytest.mark.slow
def test_design_buys_the_fewest_cameras_and_aims_them(tmp_path):
    places, points = (
        [(0, 0), (30, 0), (15, 25), (15, 5)],
        np.array([(14, 8, 0), (17, 9, 0), (15, -12, 0), (40, 8, 0.0)]),
    )
    (tmp_path / "poles.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in places))
    scenario = cameras(None, points[:, :2], targets__pixels_per_m=40, candidates={"file": str(tmp_path / "poles.csv")})
    views = [np.unique(densities(CAMERA | {"x": x, "y": y}, np.arange(360), points) >= 40, axis=0) for x, y in places]
    fewest = min(
        size
        for size in range(1, 5)
        for chosen in itertools.combinations(views, size)
        if any(np.any(ways, axis=0).all() for ways in itertools.product(*chosen))
    )
    design = dsnsim.design(scenario, goal="90 s")
    assert len(design.added) == fewest > 1 and run(design.scenario).lifetime_s >= 90
