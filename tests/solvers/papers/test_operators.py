"""The GAs' operators, each against a worked example or an invariant."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsnsim.core.heap import new_heap, pop, push
from dsnsim.problem.flat import OFF, flatten, no_choice, options_in, rank_score
from dsnsim.problem.history import UNKEPT
from dsnsim.solvers import draws as chance
from dsnsim.solvers.papers import cgkca, gama, genetic, greedy, kcover_ga, priority_ga, sessions
from tests.helpers import field, fresh, site, table

seeds = st.integers(0, 9999)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@given(st.lists(st.floats(0, 9), min_size=1, max_size=40))
def test_heap_and_sort_order_like_python(keys):
    heap, rows = new_heap(len(keys)), np.arange(len(keys))
    for item, key in [*((item, 10.0) for item in range(len(keys))), *enumerate(keys)]:
        push(heap, item, key)
    genetic.sort_best_first(rows, np.array(keys))
    assert [keys[pop(heap)] for _ in keys] == sorted(keys) == [keys[row] for row in rows[::-1]]


def test_roulette_and_skipping_have_their_distributions(rng):
    assert np.bincount([chance.spin(rng, np.cumsum([1.0, 0, 3])) for _ in range(4000)]) / 4000 == pytest.approx(
        [0.25, 0, 0.75], abs=0.03
    )
    assert np.mean([chance.skip(rng, 0.05) for _ in range(4000)]) == pytest.approx(19, rel=0.06)


@given(st.lists(st.integers(0, 3), min_size=1, max_size=40).filter(any), seeds)
def test_the_ball_stops_where_numpy_would_put_it(weights, seed):
    wheel = np.cumsum(weights, dtype=float)
    ball = np.random.default_rng(seed).random() * wheel[-1]
    assert chance.spin(np.random.default_rng(seed), wheel) == np.searchsorted(wheel, ball, side="right")


def test_elites_outlive_a_generation():
    pool = genetic.new_pool(4, genetic.GeneticParams(generations=1))
    pool.score[:] = [9, 8, 7, 6, 1, 3, 2, 0]
    genetic.promote_children(pool, 2)
    assert pool.score[pool.order[:4]].tolist() == [9, 8, 3, 1]


def test_a_full_cover_outranks_a_qbi_above_one():
    assert (
        rank_score(True, 1.0, 5) > rank_score(True, 1.0, 900) > rank_score(False, 1.19, 1) > rank_score(False, 1.19, 2)
    )


def test_cgkca_benefits():
    flat = flatten(fresh(table([("a", "t"), ("a", "u")], targets__demand=3)))
    assert [cgkca.benefit(flat, 0, np.array([0.0, 2.0]), quadratic) for quadratic in (False, True)] == [
        2,
        (9 - 4) + (1 - 0),
    ]


@given(seeds)
def test_repair_and_mutation_keep_a_kcover_chromosome_valid(seed):
    flat, rng = (flatten(fresh(field(15, 6, seed=seed, targets__demand=[1, 3]))), np.random.default_rng(seed))
    layout, claims = kcover_ga.KcoverGa().layout(flat), kcover_ga.new_claims(flat)
    child, other = np.full((2, len(layout.gene_target)), OFF)
    for parent in (child, other):
        kcover_ga.repair(flat, layout, rng, parent, claims)
    child[layout.gene_start[3] :] = other[layout.gene_start[3] :]
    kcover_ga.repair(flat, layout, rng, child, claims)
    kcover_ga.mutate(flat, layout, rng, 0.3, child, claims)
    options = np.unique(options_in(child))
    assert len(set(flat.option_sensor[options])) == len(options) and set(options) == set(options_in(claims.choice))
    for target in range(6):
        genes = options_in(child[layout.gene_target == target]).tolist()
        assert len(set(genes)) == len(genes) and set(genes) <= set(
            flat.target_option[slice(*flat.target_start[target : target + 2])]
        )


@pytest.mark.parametrize(("counts", "chosen"), [(None, "ac"), ("uncovered", "ac"), ("all", "abc")])
def test_what_the_greedy_counts(counts, chosen):
    # a is forced. For the target 4, b then sees three targets and c two, but only one of b's is uncovered.
    seen = {"a": "123", "b": "234", "c": "45", "d": "5", "e": "5"}
    problem = fresh(table([(sensor, f"t{target}") for sensor, targets in seen.items() for target in targets]))
    options = greedy.Greedy(greedy.GreedyParams(counts=counts)).solve(problem, None).options
    assert "".join(problem.sensor_ids[sensor] for sensor in problem.option_sensor[options]) == chosen


@given(seeds)
def test_a_session_is_feasible_and_minimal(seed):
    problem = fresh(field(40, seed=seed, sensors__range=70, targets__utility="quadratic", targets__priority="random"))
    flat, choice = flatten(problem), no_choice(flatten(problem))
    assert sessions.random_session(flat, np.random.default_rng(seed), choice, sessions.new_scratch(flat), UNKEPT)
    options = options_in(choice)
    assert problem.covered_share(options) == 1 and all(
        problem.covered_share(options[options != one]) < 1 for one in options
    )


def test_surplus_and_union(rng):
    flat = flatten(fresh(table([("a", "t"), ("a", "u")], targets__demand=0.5)))
    assert priority_ga.surplus(flat, np.array([0.75, 1.0])) == 0.75
    child = np.array([0, OFF, 4, OFF])
    priority_ga.unite(rng, child, np.array([OFF, 3, 5, OFF]))
    assert child.tolist() in ([0, 3, 4, OFF], [0, 3, 5, OFF])


def test_surplus_counts_utility_beyond_a_small_demand():
    flat = flatten(fresh(table([("a", "t", "", 0.9)], targets__demand=0.2)))
    assert flat.option_gain.tolist() == [0.9]


def test_gama_sizes(rng):
    assert [gama.population_size(sensors) for sensors in (100, 300, 500)] == [15, 18, 21]
    assert [{gama.mutation_size(rng, sensors) for _ in range(500)} for sensors in (100, 300)] == [
        set(range(-3, 4)),
        set(range(-10, 11)),
    ]


def test_gama_keeps_its_counts_and_ranks_connectivity_first(rng):
    problem = fresh(
        site([(5, 0), (10, 0), (40, 40)], [(14, 0)], sensors__range=5, network={"base_station": [0, 0], "range": 6})
    )
    flat = flatten(problem)
    scoring = gama.Scoring(problem.links.graph, True, np.arange(2), 1.0, 1.0, 1.0, 1, np.inf)
    solutions, scores = gama.new_solutions(flat, 1), []
    for sensor in (1, 0, 1):
        gama.toggle(flat, rng, solutions, 0, sensor)
        scores.append(gama.fitness(scoring, solutions, 0))
        assert solutions.cover_count[0].tolist() == problem.supply(options_in(solutions.choice[0])).tolist()
    assert scores == pytest.approx([0.55 + 0.0005, 0.99, 0.44 + 0.0005])


@pytest.mark.parametrize(
    ("params", "low", "high"), [({"patience": 0, "generations": 70}, 70, 70), ({"threshold": 0.1}, 0, 0), ({}, 5, 300)]
)
def test_gamas_three_ways_of_stopping(rng, params, low, high):
    problem = fresh(field(40, sensors__directions=1))
    assert low <= gama.Gama(gama.GamaParams(**params)).solve(problem, rng).info["generations"] <= high
