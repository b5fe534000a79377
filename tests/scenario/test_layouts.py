"""sensors.layout and targets.layout."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial import KDTree

import dsnsim
from dsnsim.scenario.builder import build_site
from dsnsim.study.randomness import is_redrawn
from tests.helpers import field, run, site

LAYOUTS = ("uniform", "grid", "hexagonal", "normal")
YARD = shapely.Polygon([(0, 0), (100, 0), (100, 30), (30, 30), (30, 100), (0, 100)])
SHED = shapely.box(5, 5, 25, 25)


def placed(layout, count, **values):
    return build_site(field(count, sensors__layout=layout, **values))


def test_a_grid_by_hand():
    found = placed("grid", 6, field={"width": 30, "height": 20, "origin": [100, 0]})
    assert found.sensors.xy.tolist() == [[x, y] for y in (5, 15) for x in (105, 115, 125)]
    assert not any("lattice" in note for note in found.notes)


def test_spare_places_are_spread_out_and_noted():
    found = placed("grid", 7, field={"width": 30, "height": 30})
    assert found.sensors.xy.tolist() == [[5, 5], [15, 5], [5, 15], [15, 15], [25, 15], [15, 25], [25, 25]]
    assert any("leaves 2 of the 9 places" in note for note in found.notes)


def test_a_hexagonal_lattice_has_six_neighbours_all_about_as_far():
    xy = placed("hexagonal", 19 * 22).sensors.xy
    inner = xy[(abs(xy - 50) < 40).all(axis=1)]
    distances = KDTree(xy).query(inner, 8)[0][:, 1:]
    assert distances[:, :6] == pytest.approx(100 / 19, rel=0.02) and distances[:, 6].min() > 1.6 * 100 / 19


def test_normal_is_cut_off_at_two_deviations_and_a_larger_count_keeps_the_earlier():
    xy = placed("normal", 3000, field={"width": 100, "height": 40}).sensors.xy
    for values, side in zip(xy.T, (100, 40), strict=True):
        assert stats.kstest(values, stats.truncnorm(-2, 2, side / 2, side / 4).cdf).pvalue > 0.01
    assert np.array_equal(placed("normal", 50, field={"width": 100, "height": 40}).sensors.xy, xy[:50])


def test_uniform_is_what_it_was():
    assert np.array_equal(placed("uniform", 9).sensors.xy, build_site(field(9)).sensors.xy)


@given(st.sampled_from(LAYOUTS), st.integers(1, 300), st.sampled_from([0.5, 30, 100, 5000]))
def test_any_count_fits_any_rectangle(layout, count, width):
    xy = placed(layout, count, field={"width": width, "height": 100}).sensors.xy
    assert len(np.unique(xy, axis=0)) == count and (xy >= 0).all() and (xy <= (width, 100)).all()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_keep_to_open_ground(layout, tmp_path):
    for name, shape in (("yard", YARD), ("shed", SHED)):
        (tmp_path / name).write_text(f'wkt\n"{shape.wkt}"\n')
    ground = {"field": {"boundary": str(tmp_path / "yard"), "crs": "local"}}
    ground["obstacles"] = {"file": str(tmp_path / "shed"), "crs": "local"}
    for count in (1, 37):
        found = placed(layout, count, targets__layout=layout, targets__count=count, **ground)
        for xy in (found.sensors.xy, found.targets.xy):
            assert len(xy) == count and shapely.intersects_xy(YARD.difference(SHED), xy).all()


def test_ground_that_no_lattice_finds_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("dsnsim.scenario.site.layouts._MOST_PLACES", 5000)
    specks = shapely.MultiPolygon([shapely.box(0, 0, 1, 1), shapely.box(9000, 9000, 9001, 9001)])
    (tmp_path / "specks").write_text(f'wkt\n"{specks.wkt}"\n')
    with pytest.raises(dsnsim.InputError, match="another layout"):
        placed("grid", 10, field={"boundary": str(tmp_path / "specks"), "crs": "local"})


def test_targets_keep_their_margin():
    targets = build_site(field(targets__layout="grid", targets__margin=0.1)).targets
    assert targets.xy.tolist() == [[30, 30], [70, 30], [30, 70], [70, 70]]


def test_lattices_leave_nothing_to_chance():
    assert is_redrawn(field(sensors__layout="grid")) and is_redrawn(field(targets__layout="grid"))
    assert not is_redrawn(field(sensors__layout="hexagonal", targets__layout="grid"))


def test_a_layout_goes_only_with_a_count():
    for make in (
        lambda: site([(0, 0)], sensors__layout="grid"),
        lambda: field(sensors__layout="grid", sensors__near_targets=5),
        lambda: field(targets__grid=10, targets__layout="grid"),
    ):
        with pytest.raises(dsnsim.InputError, match=r"both .* and layout"):
            make()
    assert field(targets__layout="grid").with_values({"targets.grid": 10}).settings.targets.layout is None


@pytest.mark.slow
def test_a_saved_run_repeats(tmp_path):
    run(field(12, sensors__layout="hexagonal", targets__layout="normal")).save(tmp_path / "run")
    assert dsnsim.verify(tmp_path / "run") == []
