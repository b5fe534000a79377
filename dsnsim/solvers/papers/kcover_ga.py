"""Alibeiki, Motameni and Mohamadi's target-oriented GA (J. Parallel Distrib. Comput. 154, 2021), and `dsga`.

A chromosome gives each target as many genes as it demands; a gene is an option that sees it, or OFF.
"""

from typing import ClassVar, Literal, NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.compiling import inlined, kernel, signed
from dsnsim.problem.flat import (
    OFF,
    SATISFIED,
    FlatProblem,
    balance,
    flatten,
    hopeless_weight,
    measure_supply,
    no_choice,
    options_in,
    rank_score,
)
from dsnsim.problem.history import History, note
from dsnsim.problem.instant import Cover, Problem
from dsnsim.scenario.keys.values import Amount, Count, Share
from dsnsim.solvers.draws import Rng, below, skip, spin
from dsnsim.solvers.interface import BuiltIn
from dsnsim.solvers.papers import genetic
from dsnsim.solvers.papers.genetic import (
    GenePool,
    OperatorRates,
    copy_row,
    record_generation,
    sort_best_first,
    swap_span,
)

_QUICK_TRIES = 4


class KcoverParams(genetic.GeneticParams):
    """[solvers.kcover-ga]."""

    population: genetic.Population = 50
    generations: genetic.Generations = 100
    crossover_rate: Share = 0.2
    mutation_rate: Share = 0.05
    mutation_per: Literal["gene", "chromosome"] = "gene"
    threshold: Amount = 0.9


class DsgaParams(KcoverParams):
    """[solvers.dsga]."""

    population: genetic.Population = 100
    generations: genetic.Generations = 1000
    patience: Count = 100
    crossover_rate: Share = 0.8
    mutation_rate: Share = 0.1
    mutation_per: Literal["gene", "chromosome"] = "chromosome"
    threshold: Amount = 0.0


class GeneLayout(NamedTuple):
    """Which genes of a chromosome belong to which target."""

    gene_start: Ints  # by target
    gene_target: Ints
    critical_first: Ints  # the targets, those that fewest options see first
    index_scale: float  # turns QBI into the index in use
    good_enough: float  # a score that ends the search
    mutate_each_gene: bool


class Claims(NamedTuple):
    """What the chromosome in hand does with each sensor."""

    choice: Ints
    genes: Ints  # how many genes name it
    supply: Floats


class KcoverGa(BuiltIn):
    """Evolves the directions that watch each target."""

    Params = KcoverParams
    needs_counts = True
    ranks_by_qbi: ClassVar[bool] = False

    def solve(self, problem: Problem, rng: Rng) -> Cover:
        flat, params = flatten(problem), self.params
        layout, claims = self.layout(flat), new_claims(flat)
        pool = genetic.new_pool(params.population, params, litters=2)
        chromosomes = np.full((len(pool.order), len(layout.gene_target)), OFF)
        rates = OperatorRates(params.crossover_rate, params.mutation_rate)
        history = problem.history.against(flat.demand, flat.weight)
        generations = _evolve(flat, layout, rng, rates, pool, chromosomes, claims, history)
        options = np.unique(options_in(chromosomes[pool.order[0]]))
        return Cover(options, info=genetic.history_info(params, pool, generations))

    def layout(self, flat: FlatProblem) -> GeneLayout:
        demand, weight = flat.demand, flat.weight
        genes = np.minimum(demand, flat.potential).astype(np.int64)  # further ones could only be OFF
        bi_over_qbi = (weight * demand).sum() ** 2 / (weight.sum() * (weight * demand**2).sum()) if len(demand) else 1.0
        under_provisioned = hopeless_weight(flat) > 0
        return GeneLayout(
            gene_start=np.append(0, genes.cumsum()),
            gene_target=np.repeat(np.arange(len(genes)), genes),
            critical_first=np.argsort(np.diff(flat.target_start), kind="stable"),
            index_scale=1.0 if self.ranks_by_qbi else float(bi_over_qbi),
            good_enough=self.params.threshold if under_provisioned and self.params.threshold else np.inf,
            mutate_each_gene=self.params.mutation_per == "gene",
        )


class Dsga(KcoverGa):
    """Mottaki and others (2022), with the parameters of Hanh and others' comparison."""

    Params = DsgaParams
    ranks_by_qbi = True


def new_claims(flat: FlatProblem) -> Claims:
    return Claims(no_choice(flat), np.zeros(len(flat.usable), np.int64), np.zeros(len(flat.demand)))


@inlined
def _is_allowed(
    flat: FlatProblem, layout: GeneLayout, chromosome: Ints, gene: int, option: int, claims: Claims
) -> bool:
    """Its sensor faces no other way, and no other gene of the target names it."""
    claimed = claims.choice[flat.option_sensor[option]]
    if claimed != option:
        return claimed == OFF
    target = layout.gene_target[gene]
    for other in range(layout.gene_start[target], layout.gene_start[target + 1]):
        if other != gene and chromosome[other] == option:
            return False
    return True


@inlined
def _claim(flat: FlatProblem, option: int, change: int, claims: Claims) -> None:
    if option != OFF:
        sensor = flat.option_sensor[option]
        claims.genes[sensor] += change
        claims.choice[sensor] = option if claims.genes[sensor] > 0 else OFF


@kernel
def redraw(flat: FlatProblem, layout: GeneLayout, rng: Rng, chromosome: Ints, gene: int, claims: Claims) -> None:
    """Give a gene another allowed value, uniformly; it keeps its own if there is none."""
    old, target = chromosome[gene], layout.gene_target[gene]
    first, stop = flat.target_start[target], flat.target_start[target + 1]
    _claim(flat, old, -1, claims)
    allowed = 0
    for attempt in range(_QUICK_TRIES + stop - first):  # blind tries first, then one pass over them all
        blind = attempt < _QUICK_TRIES
        option = signed(flat.target_option[first + (below(rng, stop - first) if blind else attempt - _QUICK_TRIES)])
        if option != old and _is_allowed(flat, layout, chromosome, gene, option, claims):
            allowed += 1
            if allowed == 1 or below(rng, allowed) == 0:
                chromosome[gene] = option
            if blind:
                break
    _claim(flat, chromosome[gene], 1, claims)


@kernel
def repair(flat: FlatProblem, layout: GeneLayout, rng: Rng, chromosome: Ints, claims: Claims) -> None:
    """Empty the genes that would turn a sensor two ways, then fill the empty ones, critical targets first."""
    for sensor in range(len(claims.choice)):
        claims.choice[sensor], claims.genes[sensor] = OFF, 0
    for target in layout.critical_first:
        for gene in range(layout.gene_start[target], layout.gene_start[target + 1]):
            option = chromosome[gene]
            if option != OFF:
                claimed = claims.choice[flat.option_sensor[option]]
                chromosome[gene] = option if claimed in (OFF, option) else OFF
                _claim(flat, chromosome[gene], 1, claims)
    for target in layout.critical_first:
        for gene in range(layout.gene_start[target], layout.gene_start[target + 1]):
            if chromosome[gene] == OFF:
                redraw(flat, layout, rng, chromosome, gene, claims)
                if chromosome[gene] == OFF:
                    break


@kernel
def mutate(flat: FlatProblem, layout: GeneLayout, rng: Rng, rate: float, chromosome: Ints, claims: Claims) -> bool:
    """Returns whether any gene was drawn again."""
    size = len(chromosome)
    if layout.mutate_each_gene:
        gene = skip(rng, rate)
    else:
        gene = below(rng, size) if rng.random() < rate else size
    mutated = gene < size
    while gene < size:
        redraw(flat, layout, rng, chromosome, gene, claims)
        gene += 1 + skip(rng, rate) if layout.mutate_each_gene else size
    return mutated


@kernel
def fitness(flat: FlatProblem, layout: GeneLayout, claims: Claims, history: History) -> float:
    """Fewest directions among full covers; the balancing index among the rest."""
    active = measure_supply(flat, claims.choice, claims.supply)
    satisfied, qbi = balance(flat.demand, flat.weight, claims.supply)
    note(history, claims.supply, satisfied, active)
    return rank_score(satisfied, qbi * layout.index_scale, active)


@kernel
def _build_wheel(pool: GenePool) -> None:
    """A full cover weighs more than any partial one, and more the fewer its directions."""
    total, best = 0.0, pool.score[pool.order[0]]
    for place in range(len(pool.wheel)):
        score = pool.score[pool.order[place]]
        if best < SATISFIED:
            total += max(score, 0.0)
        elif score > SATISFIED:
            total += 1 / max(2 * SATISFIED - score, 1e-6)
        pool.wheel[place] = total


@kernel
def _evolve(
    flat: FlatProblem,
    layout: GeneLayout,
    rng: Rng,
    rates: OperatorRates,
    pool: GenePool,
    chromosomes: Ints,
    claims: Claims,
    history: History,
) -> int:
    population, order = len(pool.wheel), pool.order
    litter = (len(order) - population) // 2
    for row in range(population):
        repair(flat, layout, rng, chromosomes[row], claims)
        pool.score[row] = fitness(flat, layout, claims, history)
    sort_best_first(order, pool.score)
    generation = 0
    while not (record_generation(pool, generation, pool.score[order[0]]) or pool.score[order[0]] > layout.good_enough):
        _build_wheel(pool)
        for place in range(population, population + litter, 2):
            first, second = chromosomes[order[place]], chromosomes[order[place + 1]]
            copy_row(chromosomes[order[spin(rng, pool.wheel)]], first)
            copy_row(chromosomes[order[spin(rng, pool.wheel)]], second)
            crossed = len(layout.critical_first) > 1 and rng.random() < rates.crossover
            if crossed:
                swap_span(first, second, layout.gene_start[1 + below(rng, len(layout.critical_first) - 1)], len(first))
            for child_place in range(place, place + 2):  # mere copies of parents stay out of the pool
                child, mutant = order[child_place], order[child_place + litter]
                repair(flat, layout, rng, chromosomes[child], claims)
                pool.score[child] = fitness(flat, layout, claims, history) if crossed else -np.inf
                copy_row(chromosomes[child], chromosomes[mutant])
                mutated = mutate(flat, layout, rng, rates.mutation, chromosomes[mutant], claims)
                pool.score[mutant] = fitness(flat, layout, claims, history) if mutated else -np.inf
        sort_best_first(order, pool.score)
        generation += 1
    return generation
