import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsnsim.coverage.metrics import scores
from dsnsim.problem.setup import build_setup
from tests.helpers import field, site


def seen_sets(scenario):
    return [set(np.flatnonzero(row).tolist()) for row in build_setup(scenario).coverage.utility.toarray()]


def sees(sensor, heading, fov, reach, target):
    if (distance := math.dist(sensor, target)) == 0:
        return True
    along = (target[0] - sensor[0]) * math.sin(math.radians(heading)) + (target[1] - sensor[1]) * math.cos(
        math.radians(heading)
    )
    return distance <= reach + 1e-9 and along / distance >= math.cos(math.radians(fov / 2)) - 1e-12


def test_sectors_go_clockwise_from_north():
    assert seen_sets(site([(0, 0)], [(0, 5), (5, 0), (0, -5), (-5, 0)], sensors__directions=4)) == [{0}, {1}, {2}, {3}]


def test_edges_and_the_own_position_are_covered():
    targets = [(6, 8), (3, 3), (-3, 3), (0, 0), (6, 8.001), (3.001, 3)]
    assert seen_sets(site([(0, 0)], targets, sensors__fov=90)) == [{0, 1, 2, 3}]


def test_quadratic_utility_and_capped_demand():
    coverage = build_setup(
        site([(0, 0), (0, 1)], [(0, 5)], targets__utility="quadratic", targets__demand=3, targets__cap_demand=True)
    ).coverage
    assert coverage.utility.toarray().ravel() == pytest.approx([0.75, 0.84])
    assert coverage.demand == pytest.approx([1.59])


@given(
    st.lists(st.tuples(st.integers(-6, 6), st.integers(-6, 6)), min_size=1, max_size=9),
    st.sampled_from([30, 45, 90, 120, 180, 300]),
)
def test_the_partition_holds_all_that_any_heading_sees(targets, fov):
    scenario = site([(0, 0)], targets, sensors__fov=fov, sensors__directions="free", sensors__range=7)
    coverage, sets = build_setup(scenario).coverage, seen_sets(scenario)

    def view(heading):
        return {number for number, target in enumerate(targets) if sees((0, 0), heading, fov, 7, target)}

    assert [view(heading) for heading in coverage.option_heading_deg] == sets
    maximal = [seen for seen, keep in zip(sets, coverage.option_maximal, strict=True) if keep]
    assert all(any(view(heading / 2) <= seen for seen in maximal) for heading in range(720))


@given(st.integers(0, 999), st.sampled_from([1, 3]))
def test_merged_cells_stand_for_exactly_their_cells(seed, directions):
    setup = build_setup(field(6, seed=seed, targets__grid=7, targets__demand=[1, 2], sensors__directions=directions))
    coverage, sensors, cells = setup.coverage, setup.site.sensors.xy, setup.site.targets.xy
    options = list(zip(coverage.option_sensor, coverage.option_heading_deg, strict=True))
    direct = np.array(
        [[sees(sensors[s], heading, 360 / directions, 45, cell) for cell in cells] for s, heading in options]
    )
    quality = [
        sum(1 - math.dist(sensors[s], cell) / 45 for cell in cells[row])
        for (s, _), row in zip(options, direct, strict=True)
    ]
    assert np.array_equal(coverage.utility.toarray()[:, coverage.target_of], direct)
    assert len(coverage.demand) == np.unique(np.vstack([direct, setup.site.targets.demand]), axis=1).shape[1]
    assert coverage.weight.sum() == 14 * 14 and coverage.option_quality == pytest.approx(quality)


def measured(supply, demand):
    return scores(np.array(supply, float), np.broadcast_to(demand, len(supply)).astype(float), np.ones(len(supply)))


def test_the_papers_worked_indices():
    assert [round(measured(supply, 3).bi, 2) for supply in ([2, 2, 2, 2], [2, 1, 1, 3])] == [0.67, 0.48]
    lopsided = measured([1] * 7, [1, 1, 1, 1, 1, 1, 6])
    assert round(lopsided.qbi, 2) == 1.19 and lopsided.covered_share == 6 / 7 and lopsided.di == pytest.approx(17 / 42)


@given(st.lists(st.integers(0, 6), min_size=1, max_size=8), st.integers(1, 4))
def test_with_equal_demands_qbi_is_bi(supply, k):
    found = measured(supply, k)
    assert found.qbi == pytest.approx(found.bi) and found.qbi <= 1 + 1e-12
