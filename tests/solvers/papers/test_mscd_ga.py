"""Gil and Han's operators, against worked examples and a plain reading of a chromosome."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsnsim.problem.flat import flatten
from dsnsim.solvers.papers import mscd_ga
from tests.helpers import field, fresh, table

seeds = st.integers(0, 9999)


def encoded(problem, rounds, thinning=None):
    encoding = mscd_ga.encode(flatten(problem), np.array(rounds), 0.1, mscd_ga.MscdParams(thinning=thinning))
    return encoding, mscd_ga.new_scratch(encoding)


def holding(encoding, genes):
    """Chromosomes with the given rows × columns × sensors."""
    rows, width, _ = np.shape(genes)
    chromosomes = mscd_ga.new_chromosomes(encoding, rows, width)
    chromosomes.genes[:] = np.reshape(genes, (rows, -1))
    for row, column in np.ndindex(rows, width):
        mscd_ga.select(encoding, chromosomes, row, column)
    return chromosomes


def plain_columns(flat, rounds, columns):
    """Each column's kept options and whether they cover, in sets; and the rounds that are left."""
    sees = [set(targets) for targets in np.split(flat.option_target, flat.option_start[1:-1])]
    sensors, left, decoded = np.unique(flat.option_sensor[flat.target_option]), rounds.copy(), []
    for column in columns:
        awake = [flat.sensor_start[s] + gene - 1 for s, gene in zip(sensors, column, strict=True) if gene and left[s]]
        kept = []
        for option in sorted(awake, key=lambda option: -len(sees[option])):
            containers = sum(sees[option] <= sees[other] for other in kept)
            if sees[option] and containers < flat.demand[list(sees[option])].max():
                kept.append(option)
        covers = all(sum(target in sees[one] for one in kept) >= k for target, k in enumerate(flat.demand))
        left[flat.option_sensor[kept]] -= covers
        decoded.append((kept, covers))
    return decoded, left[sensors]


def test_a_column_obeys_the_three_conditions():
    problem = fresh(table([("a", "t", 1), ("a", "u", 1), ("b", "t", 1), ("b", "v", 2), ("c", "v", 1)]))
    encoding, scratch = encoded(problem, [1, 5, 5])

    def decode(*genes):
        kept, covers = mscd_ga.decode_column(encoding, holding(encoding, [[genes]]), 0, 0, scratch)
        return sorted(encoding.sensor[scratch.kept[:kept]]), covers, scratch.rounds_left.tolist()

    assert decode(1, 1, 0) == ([0], False, [1, 5, 5])  # v is not covered, so nobody is charged
    assert decode(1, 1, 1) == ([0, 2], True, [0, 5, 4])  # b's target lies within a's
    assert decode(1, 1, 1) == ([1, 2], False, [0, 5, 4])  # a is empty now
    assert mscd_ga.column_count(flatten(problem), encoding.rounds) == 1
    assert mscd_ga.fitness(encoding, holding(encoding, np.ones((1, 2, 3))), 0, scratch) == pytest.approx(
        0.9 / 2 + 0.1 * math.tanh(0.3 * 0.9)
    )


@pytest.mark.parametrize(("targets", "demand"), [(8, 1), (8, [1, 3]), (70, 1), (70, 2)])
@pytest.mark.parametrize("seed", range(3))
def test_a_bred_chromosome_decodes_as_its_genes_say(targets, demand, seed):
    problem, rng = (
        fresh(field(90, targets, seed=seed, sensors__range=60, targets__demand=demand)),
        np.random.default_rng(seed),
    )
    rounds, width = rng.integers(0, 4, 90), 30
    encoding, scratch = encoded(problem, rounds)
    chromosomes = mscd_ga.new_chromosomes(encoding, 2, width)
    for row in range(2):
        mscd_ga.initialise(encoding, rng, chromosomes, row)
    mscd_ga.cross_between(encoding, rng, chromosomes, 0, 1)
    mscd_ga.cross_within(encoding, rng, chromosomes, 0)
    mscd_ga.mutate(encoding, rng, 0.6, chromosomes, 0, scratch.mutations)
    expected, left = plain_columns(flatten(problem), rounds, chromosomes.genes[0].reshape(width, -1).tolist())
    for column in range(width):
        count, covers = mscd_ga.decode_column(encoding, chromosomes, 0, column, scratch)
        assert (encoding.option[scratch.kept[:count]].tolist(), covers) == expected[column]
    assert scratch.rounds_left.tolist() == left.tolist()
    assert len(encoding.affordable) > 1 and 0 < sum(covers for _, covers in expected) < width


@pytest.mark.parametrize("demand", [1, 2])
@given(seeds)
def test_the_other_readings_of_a_column(demand, seed):
    problem = fresh(field(10, 6, seed=seed, sensors__range=150, targets__demand=demand))
    rng, kept, covers = np.random.default_rng(seed), {}, {}
    column = rng.integers(1, 4, 10) * (rng.random(10) < rng.uniform(0.2, 1.5))
    for thinning in ("contained", "minimal", "reject"):
        encoding, scratch = encoded(problem, [1] * 10, thinning)
        count, covers[thinning] = mscd_ga.decode_column(encoding, holding(encoding, [[column]]), 0, 0, scratch)
        kept[thinning] = set(encoding.option[scratch.kept[:count]].tolist())
        assert (scratch.rounds_left == 0).sum() == count * covers[thinning]
        assert covers[thinning] == (problem.covered_share(list(kept[thinning])) == 1)
    assert kept["reject"] == (kept["contained"] if len(kept["contained"]) == np.count_nonzero(column) else set())
    assert covers["minimal"] == covers["contained"] and kept["minimal"] <= kept["contained"]
    if covers["minimal"]:
        assert all(problem.covered_share(list(kept["minimal"] - {one})) < 1 for one in kept["minimal"])


@given(seeds)
def test_crossovers_only_exchange_genes(seed):
    rng, (encoding, _) = (
        np.random.default_rng(seed),
        encoded(fresh(field(3, sensors__range=150, sensors__directions=24)), [1] * 3),
    )
    chromosomes = holding(encoding, np.arange(24).reshape(2, 4, 3))
    first = chromosomes.genes[0]
    mscd_ga.cross_between(encoding, rng, chromosomes, 0, 1)
    assert (first % 12 == np.arange(12)).all() and (np.ptp(first.reshape(4, 3), axis=1) == 2).all() and first[-1] == 23
    before = first.copy()
    mscd_ga.cross_within(encoding, rng, chromosomes, 0)
    assert (np.sort(first.reshape(4, 3), axis=0) == np.sort(before.reshape(4, 3), axis=0)).all()


@pytest.mark.parametrize("rate", [0.0, 0.05, 0.5, 1.0])
@pytest.mark.parametrize(("gene", "shares"), [(0, [3, 3, 3, 3, 3]), (1, [1, 1, 6, 1, 6]), (4, [1, 6, 1, 6, 1])])
def test_mutation_draws_or_turns_at_its_rate(rate, gene, shares):
    encoding, scratch = encoded(fresh(field(5, sensors__range=150, sensors__directions=4)), [1] * 5)
    chromosomes, rng = mscd_ga.new_chromosomes(encoding, 3000, 4), np.random.default_rng(1)
    chromosomes.genes[:] = gene
    for row in range(3000):
        mscd_ga.mutate(encoding, rng, rate, chromosomes, row, scratch.mutations)
    expected = rate * np.array(shares) / 15 + (1 - rate) * (np.arange(5) == gene)
    assert np.bincount(chromosomes.genes.ravel(), minlength=5) / 60_000 == pytest.approx(expected, abs=0.007)
    assert (chromosomes.genes == gene).mean(axis=0) == pytest.approx(expected[gene], abs=0.035)  # at every place
