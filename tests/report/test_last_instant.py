"""The routes at a run's last instant, which no table has."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import dsnsim
from dsnsim.network.links import BASE, NO_ROUTE
from dsnsim.report.frames import frames, shown_targets
from tests.helpers import scripted, site


@pytest.fixture(scope="module")
def ended():
    """At 5 s the relay dies. The sensor behind it has a way round, and the two beside it have none."""
    places = {"relay": (10, 0), "round": (8, 8), "behind": (18, 3), "beside": (16, -9), "beyond": (24, -15)}
    sensors = [{"id": name, "x": x, "y": y} for name, (x, y) in places.items()]
    network = {"base_station": [0, 0], "range": 12, "routing": "distance"}
    scenario = site(sensors, [(24, 5), (28, -15)], network=network, failures=scripted(("relay", 5)))
    return dsnsim.simulate(scenario, "all-on")


def test_the_last_deaths_orphans_are_cut_off_or_take_another_way(ended):
    first, last = frames(ended, np.array([0, ended.end_s]), shown_targets(ended, 9))
    assert first.next_hop.tolist() == [BASE, BASE, 0, 0, 3]
    assert last.next_hop.tolist() == [NO_ROUTE, BASE, 1, NO_ROUTE, NO_ROUTE]
    assert last.met.tolist() == [True, False] and ended.trace[["reporting", "covered_share"]].iloc[-1].tolist() == [
        2,
        0.5,
    ]


def test_the_map_marks_the_cut_off_and_draws_no_route_for_them(ended):
    ax = dsnsim.plots.field(ended, Figure().add_subplot(), time_s=ended.end_s)
    assert [len(lines.get_segments()) for lines in ax.collections if hasattr(lines, "get_segments")] == [2]
    assert "no route" in [text.get_text() for text in ax.get_legend().get_texts()]
