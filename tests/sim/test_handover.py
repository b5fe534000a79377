"""Overlapping handovers, against hand sums."""

import pytest

import dsnsim
from tests.helpers import field, rows_of, run, scripted, site, stacked

OVERLAP = {"round": 20, "wake_delay": 4, "handover": "overlap"}


def test_the_outgoing_stay_on_until_the_incoming_are_ready():
    result = run(stacked(2, policy=OVERLAP, stop__horizon=30))
    assert rows_of(result, "s1") == [(0, 24, "active"), (24, 30, "sleep")]
    assert rows_of(result, "s2") == [(0, 20, "sleep"), (20, 24, "idle"), (24, 30, "active")]
    assert result.gaps == 0 and run(stacked(2, policy=OVERLAP | {"handover": "break"}, stop__horizon=30)).gap_s == 4


@pytest.mark.parametrize(("turn_time", "last_s"), [(0, 24), (0.05, 33)])
def test_a_sensor_turns_only_once_its_target_is_taken_over(turn_time, last_s):
    """s2 hands the northern target to s3, and takes the southern one from s1."""

    class Swaps:
        def solve(self, problem, rng):
            return dsnsim.Cover([0, 2] if problem.time_s < 20 else [3, 5], hold_s=20 if problem.time_s < 20 else 99)

    sensors = [(0, -12), (0, 0), {"x": 0, "y": 12, "heading": 0}]
    values = {"sensors__directions": 2, "policy": OVERLAP, "stop__horizon": 50, "switching__turn_time": turn_time}
    result = run(site(sensors, [(0, 6), (0, -6)], **values), Swaps)
    ready_s = 24 + 180 * turn_time  # s3 turns too, after it has woken
    assert rows_of(result, "s2", "end_s", "heading_deg")[0] == (ready_s, 0) and ready_s == last_s
    assert rows_of(result, "s1")[0] == (0, ready_s + 180 * turn_time, "active") and result.gaps == 0


def test_a_death_among_the_incoming_leaves_the_outgoing_on():
    result = run(stacked(2, policy=OVERLAP, failures=scripted(("s2", 22)), stop__horizon=35))
    assert rows_of(result, "s1") == [(0, 35, "active")] and result.gaps == 0


@pytest.mark.parametrize("solver", ["greedy", "random", "local-search"])
def test_reshuffles_leave_no_gap_before_the_first_death(solver):
    scenario = field(network={"range": 45}, policy=OVERLAP, stop__when="first_death")
    assert run(scenario, solver).gaps == 0 < run(scenario.with_values({"policy.handover": "break"}), solver).gaps
