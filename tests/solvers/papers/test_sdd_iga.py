"""Hanh and others' operators, against worked examples and the simulator's own coverage."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsnsim.solvers.papers import genetic, headings, sdd_iga
from dsnsim.solvers.papers.bits import as_mask, bit_sets
from tests.helpers import field, fresh, site

seeds = st.integers(0, 9999)
BREEDING = sdd_iga.Breeding(1.0, 1.0, 2.0, 20.0, 1, True)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def view():
    return headings.view_of(
        fresh(site([(0, 0), (50, 50)], [(0, 5), (3, 0)], sensors__fov=90, sensors__directions="free"))
    )


def test_heading_formulas(view):
    assert headings.coverage_quality(view, 0, 0.0) == pytest.approx(1 + 1 / (1 + math.pi / 2))
    assert [headings.spread_factor(u, 2.0) for u in (0.0625, 0.5, 0.9375)] == pytest.approx([0.5, 1, 2], rel=1e-6)
    assert [headings.spread_factor(u, 0.0) for u in (0.0625, 0.9375)] == [0.125, 8]
    assert [headings.quality_difference(*pair) for pair in ((4.0, 1.0), (1.0, 4.0), (0.0, 0.0))] == [0.75, -0.75, 0]
    assert [headings.polynomial_step(u, 1.0) for u in (0.005, 0.125, 0.5, 0.875)] == pytest.approx([-0.9, -0.5, 0, 0.5])
    assert [headings.mutation_damping(quality, 4.0) for quality in (0.0, 1.0, 9.0)] == [1, 0.75, 0]


def test_sbx_goes_the_short_way_round_and_leans_to_the_better_parent():
    assert headings.sbx(10.0, 350.0, 0.5, 0.0) == pytest.approx((5, 355))
    assert headings.sbx(10.0, 350.0, 0.5, 0.2) == pytest.approx((7, 357))


def test_heuristic_initialisation_and_mutation(view, rng):
    genes = sdd_iga.new_genes(view, 50)
    for row in range(50):
        sdd_iga.initialise(view, rng, genes, row, True)
    assert (genes.on == 0b01).all() and (abs(genes.heading - 90) <= 45).all() and np.ptp(genes.heading) > 60
    before = genes.heading[0].copy()
    sdd_iga.mutate(view, rng, BREEDING, genes, 0, sdd_iga.new_scratch(view, 50))
    assert genes.on[0, 0] in (0b00, 0b11) and (genes.heading[0] == before).all()  # its view is good enough to stay


@given(seeds)
def test_states_are_exchanged_at_four_cuts(seed):
    first, second = bit_sets(np.ones(200, np.int64), np.arange(200), 2, 200)
    sdd_iga.cross_states(np.random.default_rng(seed), first, second, 200)
    cuts = (np.random.default_rng(seed).random(4) * 200).astype(int)
    exchanged = (np.arange(200)[:, None] >= cuts).sum(axis=1) % 2 == 1
    assert (as_mask(first, 256) == np.append(exchanged, [False] * 56)).all() and (
        as_mask(second, 200) != exchanged
    ).all()


@pytest.mark.parametrize("directions", [1, 3, "free"])
def test_stored_qualities_are_those_of_the_bred_headings(directions, rng):
    view = headings.view_of(fresh(field(70, 9, sensors__fov=90, sensors__directions=directions, targets__demand=4)))
    genes, scratch = sdd_iga.new_genes(view, 3), sdd_iga.new_scratch(view, 3)
    for row in range(2):
        sdd_iga.initialise(view, rng, genes, row, False)
    genes.heading[1, ::2] = genes.heading[0, ::2]
    for row in range(2):
        sdd_iga.measure_quality(view, genes, row, scratch)
    sdd_iga.inherit(BREEDING, genes, 0, 2)
    sdd_iga.cross_headings(rng, BREEDING, genes, 1, 2, scratch.beta)
    assert (genes.heading[2, ::2] == genes.heading[0, ::2]).all() and (genes.heading[2] != genes.heading[0])[1::2].all()
    sdd_iga.mutate(view, rng, BREEDING, genes, 2, scratch)
    for row in range(3):
        sdd_iga.measure_quality(view, genes, row, scratch)
        faced = genes.heading[row]
        if directions != "free":
            step = 360 / directions
            faced = (view.first_sector_deg + step * np.round((faced - view.first_sector_deg) / step)) % 360
        assert genes.quality[row] == pytest.approx(
            [headings.coverage_quality(view, *pair) for pair in enumerate(faced)]
        )


@pytest.mark.parametrize("solver", [sdd_iga.SddIga, sdd_iga.Sga])
@pytest.mark.parametrize("seed", range(3))
def test_the_best_score_is_that_of_the_cover_returned(solver, seed, rng):
    problem = fresh(field(80, 12, seed=seed, sensors__range=15, targets__demand=[2, 5]))
    cover = solver(sdd_iga.SddParams(generations=5, history=True)).solve(problem, rng)
    demand = problem.demand
    got = np.minimum(problem.supply(cover.options), demand)
    qbi = (got.sum() / demand.sum()) ** 3 * (demand**2).sum() / (got**2).sum()
    assert cover.info["history"]["best"][-1] == pytest.approx(qbi - 1e-13 * len(cover.options), abs=1e-14)


@pytest.mark.parametrize("solver", [sdd_iga.SddIga, sdd_iga.Sga])
def test_a_disc_with_several_directions_has_one_option(solver, rng):
    places = [(20 * step, 0) for step in range(6)]
    problem = fresh(site(places, places, sensors__range=5, sensors__fov=360, sensors__directions=4))
    assert sorted(solver(sdd_iga.SddParams(generations=30)).solve(problem, rng).options) == list(range(6))


def test_the_roulette_by_rank_has_its_shares():
    ranks = [sdd_iga.spin_by_rank((step + 0.5) / 1000, 4) for step in range(1000)]
    assert np.bincount(ranks).tolist() == [400, 300, 200, 100]


@given(st.lists(st.integers(0, 9), min_size=20, max_size=20), seeds)
def test_survivors_are_ranked_and_distinct_and_include_the_elites(scores, seed):
    view = headings.view_of(fresh(site([(0, 0)], [(0, 5)])))
    pool, scratch = genetic.new_pool(10, sdd_iga.SddParams()), sdd_iga.new_scratch(view, 20)
    pool.score[:] = scores
    sdd_iga.select_survivors(np.random.default_rng(seed), pool, 3, scratch)
    assert sorted(pool.order) == list(range(20)) and (np.diff(pool.score[pool.order[:10]]) <= 0).all()
    assert pool.order[:3].tolist() == np.argsort(-pool.score, kind="stable")[:3].tolist()
