"""95% intervals hold the true mean about 95% of the time, on draws from known distributions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dsnsim.study.statistics import Possible, mean_interval, paired_difference, pseudo_values

TIME, SHARE = Possible(0), Possible(0, 1)
STUDIES = 400  # so a coverage of 95% is measured to within about 2 points


def until_failure(mean):
    """The covered share of a horizon of 1, and its true mean."""
    return lambda rng, runs: np.minimum(rng.exponential(mean, runs), 1), mean * -math.expm1(-1 / mean)


# A way to draw, the true mean, what is known beforehand, and the most coverage that is not idle width.
DRAWS = {
    "normal lives": (lambda rng, runs: rng.normal(10, 2, runs), 10, TIME, 0.98),
    "exponential lives": (lambda rng, runs: rng.exponential(1, runs), 1, TIME, 0.99),
    "worn-out lives": (lambda rng, runs: rng.weibull(5, runs), math.gamma(1.2), TIME, 0.98),
    "some never covered": (lambda rng, runs: rng.gamma(9, 1, runs) * (rng.random(runs) < 0.9), 8.1, TIME, 0.99),
    "mostly never covered": (lambda rng, runs: 7.0 * (rng.random(runs) < 0.2), 1.4, TIME, 1),
    "rarely a second battery": (lambda rng, runs: 1.0 + (rng.random(runs) < 0.06), 1.06, TIME, 1),
    "rare outages": (*until_failure(25), SHARE, 1),
    "rare failures before the battery ends": (*until_failure(8), TIME, 1),
    "frequent outages": (*until_failure(1), SHARE, 0.995),
    "short outages in every run": (lambda rng, runs: 1 - rng.gamma(2, 0.001, runs), 0.998, SHARE, 0.99),
}


def held(intervals, truth):
    return np.mean([low <= truth <= high for _, low, high, *_ in intervals])


@pytest.mark.parametrize("runs", [4, 10, 30])
@pytest.mark.parametrize("name", DRAWS)
def test_the_interval_of_a_mean(name, runs):
    (draw, truth, possible, most), rng = DRAWS[name], np.random.default_rng(runs)
    assert 0.92 <= held((mean_interval(draw(rng, runs), None, possible) for _ in range(STUDIES)), truth) <= most


def test_students_interval_alone_would_fail_on_rare_outages():
    (draw, truth), rng = until_failure(25), np.random.default_rng(0)
    assert held((mean_interval(draw(rng, 30)) for _ in range(STUDIES)), truth) < 0.7


@pytest.mark.parametrize("runs", [10, 30])
def test_the_interval_of_a_restricted_mean_under_censoring(runs):
    rng, intervals = np.random.default_rng(runs), []
    for lives, cuts in zip(rng.exponential(1, (STUDIES, runs)), rng.exponential(3, (STUDIES, runs)), strict=True):
        scores, known = (
            pseudo_values(np.minimum(lives, cuts), cuts < lives, 1.5),
            (cuts >= np.minimum(lives, 1.5)).sum(),
        )
        intervals.append(mean_interval(scores, known, Possible(0, 1.5)))
    assert 0.92 <= held(intervals, -math.expm1(-1.5)) <= 0.99


def a_spare_or_none(rng, runs):
    return np.ones(runs), until_failure(25)[0](rng, runs)


def a_tenth_longer(rng, runs):
    lives = rng.gamma(4, 1, runs)
    return lives * rng.normal(1.1, 0.1, runs), lives


def failing_against_fixed(rng, runs):
    return rng.exponential(2, runs), np.ones(runs)


@pytest.mark.parametrize("runs", [8, 30])
@pytest.mark.parametrize(
    ("draw", "truth", "possible"),
    [(a_spare_or_none, 1 - until_failure(25)[1], SHARE), (a_tenth_longer, 0.4, TIME), (failing_against_fixed, 1, TIME)],
)
def test_the_interval_of_a_paired_difference(draw, truth, possible, runs):
    rng = np.random.default_rng(runs)
    assert held((paired_difference(*draw(rng, runs), None, possible) for _ in range(STUDIES // 2)), truth) >= 0.9


@pytest.mark.parametrize(("good", "runs"), [(30, 30), (0, 12), (19, 20), (3, 10)])
def test_all_or_nothing_runs_get_clopper_and_pearsons_interval(good, runs):
    exact = stats.binomtest(good, runs).proportion_ci()
    _, low, high = mean_interval(np.arange(runs) < good, None, SHARE)
    student = mean_interval(np.arange(runs) < good)
    assert (low, high) == pytest.approx((max(0, min(exact.low, student[1])), min(1, max(exact.high, student[2]))))


def test_ordinary_runs_get_students_interval():
    lives = [9.0, 12.5, 10.2, 8.1, 11.3, 10.9]
    assert mean_interval(lives, None, TIME)[1:] == pytest.approx(stats.ttest_1samp(lives, 0).confidence_interval())


def test_a_large_gain_is_not_lost_because_most_pairs_gain_alike():
    gains = np.array([20.0, 20, 20, 21, 19])
    assert paired_difference(gains + 5, np.full(5, 5.0), None, TIME).p_value < 0.001


def test_two_shares_differ_by_no_more_than_all():
    assert paired_difference(np.array([1, 0.6, 0.9]), np.array([0, 0.1, 0.2]), None, SHARE).high == 1


def test_runs_that_leave_nothing_to_chance_are_certain():
    assert mean_interval([0.9] * 4, None, SHARE._replace(is_random=False)) == (0.9, 0.9, 0.9)


@given(st.lists(st.tuples(st.sampled_from([0, 1, 1, 1, 2, 30]), st.integers(0, 2)), min_size=2, max_size=14))
def test_a_widened_interval_excludes_0_just_when_its_test_does(pairs):
    own, baseline = np.array(pairs, float).T
    difference, mirrored = paired_difference(own, baseline, None, TIME), paired_difference(baseline, own, None, TIME)
    assert (difference.p_value < 0.05) == (not difference.low <= 0 <= difference.high)
    assert (mirrored.low, mirrored.p_value) == pytest.approx((-difference.high, difference.p_value))
