"""The confidence band of a survival curve."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from dsnsim.study.survival import survival_band


def test_with_no_censoring_it_is_clopper_and_pearsons():
    times, share, low, high = survival_band([3, 1, 1, 7, 5], [False] * 5)
    exact = [stats.binomtest(alive, 5).proportion_ci(method="exact") for alive in (5, 3, 2, 1, 0)]
    assert times.tolist() == [0, 1, 3, 5, 7] and share == pytest.approx([1, 0.6, 0.4, 0.2, 0])
    assert np.column_stack([low, high]) == pytest.approx(np.array(exact))


def test_a_censored_run_lowers_the_low_end_and_moves_nothing_else():
    """Four runs: one ends at 1, one is cut at 2, one ends at 3, and one never ends."""
    _, share, low, high = survival_band([1, 2, 3, math.inf], [False, True, False, False])

    def quantile(level, *factors):  # of the beta with the moments of a product of Beta(n, 1) variables
        mean, square = (math.prod(n / (n + power) for n in factors) for power in (1, 2))
        weight = mean * (1 - mean) / (square - mean**2) - 1
        return stats.beta.ppf(level, mean * weight, (1 - mean) * weight)

    assert share == pytest.approx([1, 3 / 4, 3 / 4, 3 / 8])
    assert high == pytest.approx([1, 0.975**0.25, 0.975**0.25, quantile(0.975, 4, 2)])
    assert low == pytest.approx([0.025**0.25, quantile(0.025, 4, 3), quantile(0.025, 4, 2), quantile(0.025, 4, 2, 1)])


def test_runs_that_never_end_prove_no_certainty():
    _, share, low, high = survival_band([math.inf] * 10, [False] * 10)
    assert (share[-1], low[-1], high[-1]) == pytest.approx((1, 0.025**0.1, 1))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from([0, 1, 2, 3, 5, math.inf]), st.booleans()), min_size=1, max_size=12))
def test_the_band_has_width_holds_the_curve_and_never_rises(runs):
    _, share, low, high = survival_band(*zip(*runs, strict=True))
    assert (low <= share).all() and (share <= high).all() and (low < high).all()
    assert (np.diff(low) <= 1e-12).all() and (np.diff(high) <= 1e-12).all()


@pytest.mark.slow
@pytest.mark.parametrize("runs", [5, 30])
def test_it_covers_the_true_curve_under_censoring(runs):
    rng, at, trials = np.random.default_rng(runs), np.array([0.05, 0.3, 0.7, 1.5, 2.5]), 1000
    covered = np.zeros(len(at))
    for _ in range(trials):
        lives, cuts = rng.exponential(1, runs), rng.uniform(0, 4, runs)
        times, _, low, high = survival_band(np.minimum(lives, cuts), cuts < lives)
        rows = np.searchsorted(times, at, side="right") - 1
        covered += (low[rows] <= np.exp(-at)) & (np.exp(-at) <= high[rows])
    assert (covered / trials >= 0.95).all()
