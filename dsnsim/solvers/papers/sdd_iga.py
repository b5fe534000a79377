"""Hanh and others' SDD-IGA (2023), and their baseline `sga`: an on/off layer and a layer of headings."""

from typing import ClassVar, NamedTuple

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Bools, Floats
from dsnsim.core.compiling import kernel
from dsnsim.coverage.options import Coverage
from dsnsim.problem.flat import balance, rank_score
from dsnsim.problem.instant import Cover, Problem
from dsnsim.scenario.keys.values import Amount, Count, Share
from dsnsim.solvers.draws import Rng, below, spin
from dsnsim.solvers.interface import BuiltIn
from dsnsim.solvers.papers import genetic, headings
from dsnsim.solvers.papers.genetic import Pool, copy_row, record_generation, sort_best_first, swap_span
from dsnsim.solvers.papers.headings import View, add_view, coverage_quality, facing, wrapped

_CUT_POINTS = 4


class SddParams(genetic.GeneticParams):
    population: genetic.Population = 100
    generations: genetic.Generations = 1000
    patience: Count = 100
    crossover_rate: Share = 0.8
    mutation_rate: Share = 0.1
    crossover_eta: Amount = 0.0
    mutation_eta: Amount = 20.0
    elite_share: Share = 0.02


class Breeding(NamedTuple):
    crossover_rate: float
    mutation_rate: float
    crossover_eta: float
    mutation_eta: float
    elites: int
    improved: bool  # SDD-IGA's initialisation, crossover and mutation; otherwise the plain ones


class Genes(NamedTuple):
    on: Bools  # rows × sensors
    heading: Floats
    quality: Floats  # of each heading; negative until someone needs it
    supply: Floats  # workspace


class SddIga(BuiltIn):
    Params = SddParams
    improved: ClassVar[bool] = True

    @classmethod
    def objection(cls, coverage: Coverage) -> str | None:
        return "evolves headings, so it needs geometry and not a coverage table" if coverage.sight is None else None

    def solve(self, problem: Problem, rng: Rng) -> Cover:
        view, params = headings.view_of(problem), self.params
        if not len(view.target):
            return Cover(NO_INDICES)
        pool = genetic.new_pool(params.population, params)
        genes = new_genes(view, len(pool.order))
        elites = max(1, int(params.elite_share * params.population))
        breeding = Breeding(
            params.crossover_rate,
            params.mutation_rate,
            params.crossover_eta,
            params.mutation_eta,
            elites,
            self.improved,
        )
        info = genetic.history_info(params, pool, _evolve(view, rng, breeding, pool, genes))
        on, heading = genes.on[pool.order[0]], genes.heading[pool.order[0]]
        coverage, is_free = problem.coverage, view.sector_step_deg == 0
        steps = (heading - view.first_sector_deg) / np.where(is_free, np.inf, view.sector_step_deg)
        sector = np.floor(steps + 0.5).astype(np.int64) % np.diff(coverage.sensor_start)[view.sensor]
        options = coverage.sensor_start[view.sensor] + sector
        if coverage.directions is not None:
            return Cover(options[on], info=info)
        heading = np.where(is_free, heading, coverage.option_heading_deg[options])
        return Cover(options[on], headings_deg=heading[on], info=info)


class Sga(SddIga):
    improved = False


def new_genes(view: View, rows: int) -> Genes:
    shape = rows, len(view.sensor)
    return Genes(np.zeros(shape, np.bool_), np.zeros(shape), np.full(shape, -1.0), np.zeros(len(view.demand)))


@kernel
def initialise(view: View, rng: Rng, genes: Genes, row: int, heuristic: bool) -> None:
    """At random; or every sensor with a target in range on, with the nearest somewhere in its view."""
    for sensor in range(len(view.sensor)):
        if not heuristic:
            genes.on[row, sensor], genes.heading[row, sensor] = rng.random() < 0.5, 360 * rng.random()
        elif view.start[sensor + 1] > view.start[sensor]:
            offset = (2 * rng.random() - 1) * view.half_view_deg[sensor]
            genes.on[row, sensor], genes.heading[row, sensor] = (True, wrapped(view.nearest_deg[sensor] + offset))


@kernel
def fitness(view: View, genes: Genes, row: int) -> float:
    for target in range(len(genes.supply)):
        genes.supply[target] = 0.0
    active = 0
    for sensor in range(len(view.sensor)):
        if genes.on[row, sensor]:
            active += 1
            add_view(view, sensor, facing(view, sensor, genes.heading[row, sensor]), genes.supply)
    satisfied, qbi = balance(view.demand, view.weight, genes.supply)
    return rank_score(satisfied, qbi, active)


@kernel
def _measure_quality(view: View, genes: Genes, row: int) -> None:
    for sensor in range(len(view.sensor)):
        if genes.quality[row, sensor] < 0:
            genes.quality[row, sensor] = coverage_quality(
                view, sensor, facing(view, sensor, genes.heading[row, sensor])
            )


@kernel
def cross_states(rng: Rng, first: Bools, second: Bools) -> None:
    """Multi-point crossover: exchanging the tails at each cut leaves every other span exchanged."""
    for _ in range(_CUT_POINTS):
        swap_span(first, second, below(rng, len(first)), len(first))


@kernel
def cross_headings(rng: Rng, breeding: Breeding, genes: Genes, first: int, second: int) -> None:
    for sensor in range(genes.heading.shape[1]):
        one, other = genes.heading[first, sensor], genes.heading[second, sensor]
        if one != other:
            lean = 0.0
            if breeding.improved:
                lean = headings.quality_difference(genes.quality[first, sensor], genes.quality[second, sensor])
            beta = headings.spread_factor(rng.random(), breeding.crossover_eta)
            genes.heading[first, sensor], genes.heading[second, sensor] = headings.sbx(one, other, beta, lean)
            genes.quality[first, sensor] = genes.quality[second, sensor] = -1.0


@kernel
def mutate(view: View, rng: Rng, breeding: Breeding, genes: Genes, row: int) -> None:
    """Flip one sensor's state, and move every heading by a polynomial step of up to half a turn."""
    flipped = below(rng, len(view.sensor))
    genes.on[row, flipped] = not genes.on[row, flipped]
    if breeding.improved:
        _measure_quality(view, genes, row)
    for sensor in range(len(view.sensor)):
        damping = 1.0
        if breeding.improved:
            damping = headings.mutation_damping(genes.quality[row, sensor], view.highest_demand[sensor])
        if damping > 0:
            step = 180 * damping * headings.polynomial_step(rng.random(), breeding.mutation_eta)
            genes.heading[row, sensor], genes.quality[row, sensor] = (wrapped(genes.heading[row, sensor] + step), -1.0)


@kernel
def _select_survivors(rng: Rng, pool: Pool, elites: int) -> None:
    """The elites, then a roulette by rank, without repeats, over the other parents and children."""
    order, population = pool.order, len(pool.wheel)
    sort_best_first(order, pool.score)
    for place in range(elites, population):
        drawn = place + int((len(order) - place) * (1 - np.sqrt(1 - rng.random())))
        row = order[drawn]
        for later in range(drawn, place, -1):
            order[later] = order[later - 1]
        order[place] = row
    sort_best_first(order[:population], pool.score)


@kernel
def _evolve(view: View, rng: Rng, breeding: Breeding, pool: Pool, genes: Genes) -> int:
    population, order = len(pool.wheel), pool.order
    for row in range(population):
        initialise(view, rng, genes, row, breeding.improved and rng.random() < 0.5)
        pool.score[row] = fitness(view, genes, row)
        pool.wheel[row] = (row + 1) * (2 * population - row) / 2  # the fitness is a pair, so the wheel is by rank
    sort_best_first(order[:population], pool.score)
    generation = 0
    while not record_generation(pool, generation, pool.score[order[0]]):
        for place in range(population, len(order), 2):
            for child in order[place : place + 2]:
                parent = order[spin(rng, pool.wheel)]
                if breeding.improved:
                    _measure_quality(view, genes, parent)
                copy_row(genes.on[parent], genes.on[child])
                copy_row(genes.heading[parent], genes.heading[child])
                copy_row(genes.quality[parent], genes.quality[child])
                pool.score[child] = pool.score[parent]
            crossed = rng.random() < breeding.crossover_rate
            if crossed:
                cross_states(rng, genes.on[order[place]], genes.on[order[place + 1]])
                cross_headings(rng, breeding, genes, order[place], order[place + 1])
            for child in order[place : place + 2]:
                mutated = rng.random() < breeding.mutation_rate
                if mutated:
                    mutate(view, rng, breeding, genes, child)
                if crossed or mutated:
                    pool.score[child] = fitness(view, genes, child)
        _select_survivors(rng, pool, breeding.elites)
        generation += 1
    return generation
