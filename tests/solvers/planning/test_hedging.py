"""The planner under failures, against the best possible policy; and that yardstick, against closed forms."""

import math

import numpy as np
import pytest

import dsnsim
from analysis.best_policy import BestPolicy, SmallNetwork, minimal_covers
from tests.helpers import table

pytestmark = pytest.mark.slow

# One sensor sees both targets, and two others only together.
PAIRS = [("both", "a"), ("both", "b"), ("left", "a"), ("right", "b")]


def fragile(mean_s):
    return table(PAIRS, failures=[{"kind": "exponential", "mean": mean_s}], solvers={"planner": {"guard": False}})


def lasts_s(rate, most_s=100):
    return -math.expm1(-rate * most_s) / rate


def test_minimal_covers_let_each_sensor_face_one_way():
    covers = minimal_covers([[{0}, {1}], [{1}], [{0, 1}]], 2)
    assert covers.tolist() == [[False, False, True], [True, True, False]]


@pytest.mark.parametrize("size", [1, 3])
def test_the_best_policy_for_one_cover_lasts_until_its_first_failure(size):
    best = BestPolicy(SmallNetwork(np.ones((1, size), np.bool_), 100, 250), 40)
    assert best.mean_s == pytest.approx(lasts_s(size / 250), rel=1e-3)


def test_the_planner_plays_the_fragile_cover_first():
    """The pair works until it fails or empties, and the lone sensor takes over if it is still there."""
    rate = 1 / 250
    lone_is_there = 2 * rate * lasts_s(3 * rate) + math.exp(-300 * rate)
    pair_first_s = lasts_s(2 * rate) + lone_is_there * lasts_s(rate)
    best = BestPolicy(SmallNetwork(np.array([[1, 0, 0], [0, 1, 1]], np.bool_), 100, 250), 40)
    assert best.mean_s == pytest.approx(pair_first_s, rel=2e-3)
    runs = [dsnsim.simulate(fragile(250), "planner", seed=seed) for seed in range(20)]
    assert np.mean([run.lifetime_s - best.luck_s(run) for run in runs]) == pytest.approx(pair_first_s, rel=0.01)


def test_luck_averages_nothing_under_a_poor_policy_too():
    best = BestPolicy(SmallNetwork(np.array([[1, 0, 0], [0, 1, 1]], np.bool_), 100, 250), 10)
    luck_s = np.array([best.luck_s(dsnsim.simulate(fragile(250), "all-on", seed=seed), 40) for seed in range(300)])
    assert abs(luck_s.mean()) < 3 * luck_s.std() / 300**0.5 < 10
