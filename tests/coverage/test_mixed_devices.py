"""Fixed, sectored, free and relay-only sensors in one site."""

import numpy as np
import pytest

from dsnsim.scenario.site.arrays import FREE
from dsnsim.solvers.papers.sdd_iga import SddIga, SddParams
from tests.helpers import fresh, site, table

DEVICES = {
    "fixed": {"fov": 20, "heading": 90},
    "four": {"directions": 4, "fov": 20},
    "two": {"directions": 2, "fov": 20, "heading": 90},
    "free": {"directions": "free", "fov": 20},
    "relay": {"range": 0, "directions": "free", "fov": 20},
}
EAST_SOUTH_WEST_NORTHEAST = [(5, 0), (0, -5), (-5, 0), (3, 3)]


def mast(*devices, targets=EAST_SOUTH_WEST_NORTHEAST, **values):
    return fresh(site([{"x": 0, "y": 0, "device": name} for name in devices], targets, devices=DEVICES, **values))


def views(coverage, sensor):
    rows = coverage.utility.toarray()[coverage.option_sensor == sensor]
    return [np.flatnonzero(row).tolist() for row in rows]


def test_each_sensor_has_the_options_of_its_own_device():
    coverage = mast("fixed", "four", "free", "relay").coverage
    assert coverage.directions is None and coverage.sectors.tolist() == [1, 4, FREE, 1]
    assert coverage.only_relays.tolist() == [False, False, False, True]
    assert [views(coverage, sensor) for sensor in range(4)] == [[[0]], [[], [0], [1], [2]], [[3], [0], [1], [2]], [[]]]


def test_directions_is_the_greatest_count_where_none_turns_freely():
    coverage = mast("two", "four", "relay").coverage
    assert coverage.directions == 4 and coverage.option_heading_deg.tolist() == [90, 270, 0, 90, 180, 270, 0]


@pytest.mark.parametrize("values", [{}, {"targets__utility": "quadratic"}, {"targets__grid": 2}])
def test_a_relay_does_not_see_its_own_position(values):
    coverage = mast(
        "relay", "", targets=[(0, 0)], field={"width": 2, "height": 2, "origin": [-1, -1]}, **values
    ).coverage
    assert coverage.utility.toarray().tolist() == [[0], [1]] and coverage.option_quality.tolist() == [0, 1]


def test_a_relay_under_a_coverage_table():
    coverage = fresh(table([("a", "t")], [{"id": "a"}, {"id": "b", "range": 0}], None, sensors__range=None)).coverage
    assert coverage.only_relays.tolist() == [False, True] and coverage.sectors.tolist() == [1, 1]


def test_the_heading_ga_keeps_each_sensor_to_its_own_sectors():
    problem = mast("fixed", "four", "two", "free")
    cover = SddIga(SddParams()).solve(problem, np.random.default_rng(0))
    assert cover.headings_deg[:3].tolist() == [90, 180, 270] and abs(cover.headings_deg[3] - 45) <= 10
    assert problem.coverage.option_heading_deg[cover.options[:3]].tolist() == [90, 180, 270]
