"""Solvers under overlapping handovers and switching costs."""

import numpy as np
import pytest

import dsnsim
from tests.helpers import field, rows_of, run, site, stacked

OVERLAP = {"round": 20, "wake_delay": 4, "handover": "overlap"}


@pytest.mark.parametrize(("count", "wake_j", "covered_s"), [(1, 0, 100), (2, 0, 198), (2, 10, 188), (3, 10, 276)])
def test_the_planner_hands_over_just_in_time(count, wake_j, covered_s):
    """The first battery gives 100 s. Each later one first pays to wake, and 2 J for 4 s of idling."""
    result = run(stacked(count, policy=OVERLAP, power__idle=0.5, switching__wake_energy=wake_j), "planner")
    assert result.gaps == 0 and result.covered_s == pytest.approx(covered_s, abs=1e-3)


def test_an_outgoing_relay_lasts_through_the_overlap():
    """Either relay has 100 J at 2 W. The second relays as it wakes, so 4 s are paid for twice."""
    sensors = [
        {"x": 100, "y": 0, "battery": 1000},
        {"x": 50, "y": 0, "battery": 100},
        {"x": 50, "y": 1, "battery": 100},
    ]
    network = {"base_station": [0, 0], "range": 51}
    result = run(site(sensors, [(100, 1)], network=network, policy=OVERLAP, power__idle=2), "planner")
    assert result.gaps == 0 and 96 - 1e-3 <= result.covered_s <= 100


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 6, 7, 11])
def test_an_overlapping_planner_leaves_no_gap(seed):
    values = {
        "network": {"base_station": [50, 50], "range": 35} if seed & 1 else None,
        "power__sleep": 0.02 if seed & 2 else 0,
        "switching": {"wake_energy": 3, "turn_energy": 0.01} if seed & 4 else None,
        "radio": {"bit_rate": 1e5} if seed & 9 == 9 else None,
    }
    result = run(field(30, 3, seed=seed, policy=OVERLAP, **values), "planner")
    assert result.gaps == 0 and result.covered_s == pytest.approx(result.lifetime_s) and result.covered_s > 90


@pytest.mark.parametrize("routing", ["hops", "energy"])
def test_the_last_cover_ends_on_time_under_a_radio(routing):
    """A battery that emptied unforeseen would leave a gap until it was detected."""
    network = {"base_station": [50, 50], "range": 38, "routing": routing}
    policy = OVERLAP | {"wake_delay": 15, "detection_delay": 3, "on_failure": "repair"}
    results = [
        run(field(14, 2, seed=seed, network=network, radio={"bit_rate": 1e5}, policy=policy), "planner")
        for seed in range(3)
    ]
    assert any(result.covered_s for result in results) and not any(result.gaps for result in results)


def test_local_search_does_not_pay_to_wake_for_a_slightly_fuller_battery():
    def first_endurance_s(wake_j):
        result = run(stacked(2, switching__wake_energy=wake_j), "local-search")
        return min(rows_of(result, sensor)[0][1] for sensor in ("s1", "s2"))

    assert first_endurance_s(0) == 10 and first_endurance_s(20) == 20  # e^0.3 < 1 + 20 J / 25 J < e^0.6


def test_a_policy_is_told_who_is_awake_and_where_each_last_faced():
    seen = []

    class Turns:
        def solve(self, problem, rng):
            seen.append(problem)
            return dsnsim.Cover([1] if problem.time_s == 0 else [2])

    values = {"sensors__directions": 2, "policy": OVERLAP, "switching__wake_energy": 1, "stop__horizon": 50}
    dsnsim.simulate(site([(0, 5), (0, -5)], **values), Turns)
    assert [problem.awake.tolist() for problem in seen] == [[False, False], [True, False], [False, True]]
    assert np.array_equal([problem.facing_deg for problem in seen], [[0, 0], [180, 0], [180, 0]])
    assert (seen[0].switching.wake_energy, seen[0].wake_delay_s, seen[0].overlap_s) == (1, 4, 4)
