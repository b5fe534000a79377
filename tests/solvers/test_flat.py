"""The flat problem and the supply, against the sparse array that they are made from."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from dsnsim.problem.flat import flatten
from tests.helpers import field, fresh


@given(st.integers(0, 999))
def test_both_halves_hold_the_usable_options_gains_at_the_targets_in_demand(seed):
    problem, rng = fresh(field(30, 8, seed=seed, targets__utility="quadratic")), np.random.default_rng(seed)
    problem = replace(problem, usable=rng.random(30) < 0.7, demand=problem.demand * (rng.random(8) < 0.7))
    flat, wanted = flatten(problem), problem.demand > 0
    expected = problem.utility.toarray()[:, wanted] * problem.usable[problem.option_sensor, None]
    by_option = csr_array((flat.option_gain, flat.option_target.astype(int), flat.option_start), expected.shape)
    by_target = csr_array((flat.target_gain, flat.target_option.astype(int), flat.target_start), expected.T.shape)
    assert np.array_equal(by_option.toarray(), expected) and np.array_equal(by_target.toarray(), expected.T)
    assert np.array_equal(flat.potential, problem.coverage.potential(problem.usable)[wanted])


@pytest.mark.parametrize("option", [-1, 10**6])
def test_the_supply_of_an_option_that_does_not_exist_is_an_error(option):
    with pytest.raises(IndexError, match="numbered from 0"):
        fresh(field()).supply([0, option])
