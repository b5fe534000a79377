"""The draws and functions that stand in for NumPy's and the C library's."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dsnsim.solvers.papers import counter_rng

numbers = st.floats(-32, 32).map(lambda exponent: 2.0**exponent)


def test_a_stream_is_splitmix64():
    published = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]  # from a seed of 0
    assert [int(counter_rng.uniform(np.uint64(0), place) * 2**31) for place in range(3)] == [n >> 33 for n in published]


def test_draws_are_uniform_and_unrelated_across_places_and_keys():
    rng = np.random.default_rng(1)
    keys = [np.uint64(counter_rng.new_key(rng)) for _ in range(200)]
    draws = np.array([[counter_rng.uniform(key, place) for place in range(100)] for key in keys])
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.01
    for rows in (draws, draws.T):
        assert abs(np.corrcoef(rows[1:].ravel(), rows[:-1].ravel())[0, 1]) < 0.03


@given(numbers, st.floats(1, 1e6))
def test_log_and_root_agree_with_the_library(number, degree):
    assert counter_rng.log(number) == pytest.approx(math.log(number), rel=1e-9)
    assert counter_rng.root(number, degree) == pytest.approx(number ** (1 / degree), rel=1e-8, abs=0)
