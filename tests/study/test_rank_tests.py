"""Wilcoxon's, Friedman's and the log-rank test, against published values, hand sums and their size under the null."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsnsim.study.rank_tests import friedman, log_rank, ranks_of, signed_ranks, wilcoxon
from dsnsim.study.statistics import fewest_pairs


def p_of(own, other=0.0):
    own = np.asarray(own, float)
    return wilcoxon(signed_ranks(own, np.broadcast_to(other, own.shape)))


def test_wilcoxon_on_darwins_maize():
    """The ranks of the two losses add up to 24, which 676 of the 2^15 choices of signs do not exceed."""
    assert p_of([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75]) == pytest.approx(2 * 676 / 2**15)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.integers(-3, 3), min_size=1, max_size=7))
def test_wilcoxon_with_ties_and_zeros_counts_every_choice_of_signs(differences):
    kept = [each for each in differences if each]
    ranks = [sum(abs(x) < abs(y) for x in kept) + (sum(abs(x) == abs(y) for x in kept) + 1) / 2 for y in kept]
    sums = [abs(np.dot(signs, ranks)) for signs in itertools.product((-1, 1), repeat=len(kept))]
    assert p_of(differences) == pytest.approx(np.mean(np.array(sums) >= abs(np.dot(np.sign(kept), ranks))))


def test_rounding_makes_no_difference_and_breaks_no_tie():
    other = np.array([0.3, 1e6 + 0.1, 0.7, 5.0, 9.1])
    assert signed_ranks(other + np.array([1e-16, 0.1, -0.1, 0.1, 2]), other).tolist() == [2, -2, 2, 4]
    assert ranks_of(np.array([0.1 + 0.2, math.inf, 0.3, math.inf, 0, 7])).tolist() == [2.5, 5.5, 2.5, 5.5, 1, 4]


def test_the_fewest_pairs_that_can_be_significant():
    assert (p_of([1, 2, 3, 4, 5]), p_of([1, 2, 3, 4, 5, 6]), fewest_pairs(1)) == (2 / 32, 2 / 64, 6)
    assert fewest_pairs(3) == 7  # 2/64 × (1 + 1/2 + 1/3) is 0.057


def test_friedman_by_hand():
    """Rank sums of 5, 8 and 11 give 12/(4·3·4) × 210 − 3·4·4. With two degrees of freedom p is exp(−χ²/2)."""
    mean_ranks, chi2, p_value = friedman(np.array([[1, 2, 3], [1, 2, 3], [2, 1, 3], [1, 3, 2.0]]))
    assert (mean_ranks.tolist(), chi2, p_value) == ([1.25, 2, 2.75], 4.5, pytest.approx(math.exp(-2.25)))
    assert friedman(np.array([[1.5, 1.5, 3]] * 4)).chi2 == pytest.approx(6 / (1 - 4 * 6 / (4 * 3 * 8)))
    assert friedman(np.full((4, 3), 2.0))[1:] == (0, 1)


def test_log_rank_on_freireichs_remissions():
    """The textbooks give χ² = 16.79."""
    treated = np.array([6, 6, 6, 7, 10, 13, 16, 22, 23, 6, 9, 10, 11, 17, 19, 20, 25, 32, 32, 34, 35.0])
    placebo = np.array([1, 1, 2, 2, 3, 4, 4, 5, 5, 8, 8, 8, 8, 11, 11, 12, 12, 15, 17, 22, 23.0])
    p_value = log_rank(treated, np.arange(21) >= 9, placebo, np.zeros(21, bool))
    assert p_value == pytest.approx(math.erfc(math.sqrt(16.79 / 2)), rel=0.003)


def test_an_endless_life_is_at_risk_throughout_and_never_ends():
    """At the two endings 1/2 and 1/3 are expected of the first side, with variances of 1/4 and 2/9."""
    seen = np.zeros(2, bool)
    chi2 = (2 - 1 / 2 - 1 / 3) ** 2 / (1 / 4 + 2 / 9)
    forever = np.full(2, math.inf)
    assert log_rank(np.array([1.0, 2]), seen, forever, seen) == pytest.approx(math.erfc(math.sqrt(chi2 / 2)))
    assert math.isnan(log_rank(forever, seen, np.array([5.0, 5]), ~seen))


@pytest.mark.slow
def test_solvers_that_are_alike_are_told_apart_in_about_one_study_of_twenty():
    rng, p_values = np.random.default_rng(5), []
    for number in range(600):
        own = rng.exponential(4, (20, 3))
        own = np.ceil(own) if number % 2 else own  # whole rounds, which tie
        lives = own + np.ceil(rng.exponential(9, (20, 1)))  # a replication's field is the same for all
        (one, other), cut = np.minimum(own, 6).T[:2], (own > 6).T
        by_friedman = friedman(np.apply_along_axis(ranks_of, 1, lives)).p_value
        p_values.append([p_of(lives[:, 0], lives[:, 1]), by_friedman, log_rank(one, cut[0], other, cut[1])])
    assert np.mean(np.array(p_values) < 0.05, axis=0) == pytest.approx([0.05] * 3, abs=0.027)  # three standard errors
