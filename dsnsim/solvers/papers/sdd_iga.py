"""Hanh and others' SDD-IGA (2023), and their baseline `sga`: an on/off layer and a layer of headings."""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Bools, Floats, Ints
from dsnsim.core.compiling import inlined, kernel, signed
from dsnsim.coverage.options import Coverage
from dsnsim.models.traits import GAIN_BY_ANGLE, LEVELS
from dsnsim.problem.flat import SATISFIED, balance, rank_score
from dsnsim.problem.history import History, is_kept, note
from dsnsim.problem.instant import Cover, Problem
from dsnsim.scenario.keys.values import Amount, Count, Share
from dsnsim.solvers.draws import Rng, below
from dsnsim.solvers.interface import BuiltIn
from dsnsim.solvers.papers import genetic, headings
from dsnsim.solvers.papers.bits import Bits, as_mask, bit_of, empty_sets, flip, ones, take_lowest
from dsnsim.solvers.papers.counter_rng import new_key, uniform
from dsnsim.solvers.papers.genetic import GenePool, copy_row, record_generation
from dsnsim.solvers.papers.headings import View, add_view, coverage_quality, facing, nearest_sector, wrapped

_CUT_POINTS = 4
_UNKNOWN = -1.0


class SddParams(genetic.GeneticParams):
    """[solvers.sdd-iga] and [solvers.sga]."""

    population: genetic.Population = 100
    generations: genetic.Generations = 1000
    patience: Count = 100
    crossover_rate: Share = 0.8
    mutation_rate: Share = 0.1
    crossover_eta: Amount = 0.0
    mutation_eta: Amount = 20.0
    elite_share: Share = 0.02


class Breeding(NamedTuple):
    """The settings of crossover, mutation and selection."""

    crossover_rate: float
    mutation_rate: float
    crossover_eta: float
    mutation_eta: float
    elites: int
    improved: bool  # SDD-IGA's initialisation, crossover and mutation; otherwise the plain ones


class Genes(NamedTuple):
    """The population: who is on, and which way each faces."""

    on: Bits  # a row is a set of usable sensors
    heading: Floats  # rows × the view's sensors
    quality: Floats  # of each heading, once its row is measured. A free one's is kept until it turns
    is_measured: Bools  # by row


class BreedingSpace(NamedTuple):
    """Workspace for one generation."""

    supply: Floats
    sector: np.ndarray  # of each heading
    beta: Floats  # likewise
    rows: Ints  # this and the rest have a place for each row
    scores: Floats
    ties: Ints


class SddIga(BuiltIn):
    """Evolves continuous headings for Q-coverage."""

    Params = SddParams
    improved: ClassVar[bool] = True
    refuses = frozenset({LEVELS, GAIN_BY_ANGLE})  # a gene is a heading, and a target in view has one gain

    @classmethod
    def objection(cls, coverage: Coverage) -> str | None:
        if coverage.sight is None:
            return "evolves headings, so it needs geometry and not a coverage table"
        if coverage.sight.lines.bands is not None:
            return "takes each view for a flat sector, and a camera's is a pyramid"
        return super().objection(coverage)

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
        scratch, history = new_scratch(view, len(pool.order)), problem.history.against(view.demand, view.weight)
        generations = _evolve(view, rng, breeding, pool, genes, scratch, history)
        best = pool.order[0]
        return _decode(
            problem, view, genes.on[best], genes.heading[best], genetic.history_info(params, pool, generations)
        )


class Sga(SddIga):
    """The same chromosome, with a random start and plain operators."""

    improved = False


def _decode(problem: Problem, view: View, on: Bits, heading: Floats, info: dict[str, Any]) -> Cover:
    coverage, is_on = problem.coverage, as_mask(on, len(view.heading_gene))
    options, gene = coverage.sensor_start[np.flatnonzero(problem.usable)[is_on]], view.heading_gene[is_on]
    is_free = gene >= len(view.sectors)
    for place in np.flatnonzero((gene >= 0) & ~is_free):
        options[place] += nearest_sector(view, gene[place], heading[gene[place]])
    if coverage.directions is not None:
        return Cover(options, info=info)
    headings_deg = coverage.option_heading_deg[options]
    headings_deg[is_free] = heading[gene[is_free]]
    return Cover(options, headings_deg=headings_deg, info=info)


def new_genes(view: View, rows: int) -> Genes:
    shape = rows, len(view.sensor)
    return Genes(
        empty_sets(rows, len(view.heading_gene)), np.zeros(shape), np.full(shape, _UNKNOWN), np.zeros(rows, np.bool_)
    )


def new_scratch(view: View, rows: int) -> BreedingSpace:
    return BreedingSpace(
        supply=np.zeros(len(view.demand)),
        sector=np.zeros(len(view.sectors), np.uint32),
        beta=np.zeros(len(view.sensor)),
        rows=np.zeros(rows, np.int64),
        scores=np.zeros(rows),
        ties=np.zeros(rows, np.int64),
    )


@kernel
def initialise(view: View, rng: Rng, genes: Genes, row: int, heuristic: bool) -> None:
    """At random; or every sensor with a target in range on, with the nearest somewhere in its view."""
    for gene in range(len(view.heading_gene)):
        if view.heading_gene[gene] >= 0 if heuristic else rng.random() < 0.5:
            flip(genes.on[row], gene)
    for sensor in range(len(view.sensor)):
        if heuristic:
            offset = (2 * rng.random() - 1) * view.half_view_deg[sensor]
            genes.heading[row, sensor] = wrapped(view.nearest_deg[sensor] + offset)
        else:
            genes.heading[row, sensor] = 360 * rng.random()


@inlined
def fitness(view: View, genes: Genes, row: int, supply: Floats) -> float:
    for target in range(len(supply)):
        supply[target] = 0.0
    active = 0
    for word in range(genes.on.shape[1]):
        on = genes.on[row, word]
        active += signed(ones(on))
        while on:
            gene, on = take_lowest(word, on)
            sensor = view.heading_gene[gene]
            if sensor >= 0:
                add_view(view, sensor, facing(view, sensor, genes.heading[row, sensor]), supply)
    satisfied, qbi = balance(view.demand, view.weight, supply)
    return rank_score(satisfied, qbi, active)


@inlined
def _evaluate(view: View, genes: Genes, row: int, supply: Floats, history: History) -> float:
    score, active = fitness(view, genes, row, supply), 0
    if is_kept(history):
        for word in range(len(view.can_sense)):
            active += signed(ones(genes.on[row, word] & view.can_sense[word]))
        note(history, supply, score > SATISFIED, active)
    return score


@inlined
def measure_quality(view: View, genes: Genes, row: int, scratch: BreedingSpace) -> None:
    if genes.is_measured[row]:
        return
    heading, quality, fixed = genes.heading[row], genes.quality[row], len(view.sectors)
    for sensor in range(fixed):  # apart from the look-up, so that it uses SIMD
        scratch.sector[sensor] = view.sector_start[sensor] + nearest_sector(view, sensor, heading[sensor])
    for sensor in range(fixed):
        quality[sensor] = view.sector_quality[scratch.sector[sensor]]
    for sensor in range(fixed, len(heading)):
        if quality[sensor] == _UNKNOWN:
            quality[sensor] = coverage_quality(view, sensor, heading[sensor])
    genes.is_measured[row] = True


@inlined
def inherit(breeding: Breeding, genes: Genes, parent: int, child: int) -> None:
    copy_row(genes.on[parent], genes.on[child])
    copy_row(genes.heading[parent], genes.heading[child])
    if breeding.improved:
        copy_row(genes.quality[parent], genes.quality[child])
    genes.is_measured[child] = genes.is_measured[parent]


@inlined
def cross_states(rng: Rng, first: Bits, second: Bits, size: int) -> None:
    """Multi-point crossover: exchanging the tails at each cut leaves every other span exchanged."""
    for _ in range(_CUT_POINTS):
        cut = below(rng, size)
        tail = ~(bit_of(cut) - np.uint64(1))
        for word in range(cut // 64, len(first)):
            differing = (first[word] ^ second[word]) & tail
            first[word] ^= differing
            second[word] ^= differing
            tail = ~np.uint64(0)


@inlined
def cross_headings(rng: Rng, breeding: Breeding, genes: Genes, first: int, second: int, beta: Floats) -> None:
    key, firsts, seconds = new_key(rng), genes.heading[first], genes.heading[second]
    one_quality, other_quality = genes.quality[first], genes.quality[second]
    for sensor in range(len(firsts)):
        beta[sensor] = headings.spread_factor(uniform(key, sensor), breeding.crossover_eta)
    for sensor in range(len(firsts)):
        one, other, lean = firsts[sensor], seconds[sensor], 0.0
        if breeding.improved:
            lean = headings.quality_difference(one_quality[sensor], other_quality[sensor])
            one_quality[sensor] = other_quality[sensor] = one_quality[sensor] if one == other else _UNKNOWN
        firsts[sensor], seconds[sensor] = headings.sbx(one, other, beta[sensor], lean)
    genes.is_measured[first] = genes.is_measured[second] = False


@kernel
def mutate(view: View, rng: Rng, breeding: Breeding, genes: Genes, row: int, scratch: BreedingSpace) -> None:
    """Flip one sensor's state, and move every heading by a polynomial step of up to half a turn."""
    flip(genes.on[row], below(rng, len(view.heading_gene)))
    if breeding.improved:
        measure_quality(view, genes, row, scratch)
    key, heading, quality = new_key(rng), genes.heading[row], genes.quality[row]
    for sensor in range(len(heading)):
        damping = 1.0
        if breeding.improved:
            damping = headings.mutation_damping(quality[sensor], view.highest_demand[sensor])
            quality[sensor] = _UNKNOWN if damping > 0 else quality[sensor]
        step = headings.polynomial_step(uniform(key, sensor), breeding.mutation_eta)
        heading[sensor] = wrapped(heading[sensor] + 180 * damping * step)
    genes.is_measured[row] = False


@inlined
def spin_by_rank(u: float, count: int) -> int:
    """A roulette on which the best has `count` shares and the worst one; the fitness itself is a pair."""
    return count - 1 - int((np.sqrt(1 + 4 * u * count * (count + 1)) - 1) / 2)


@kernel
def rank(rows: Ints, score: Floats, scratch: BreedingSpace) -> None:
    """Put the best first by counting each row's betters, which in SIMD beats a sort. Equals keep their order."""
    for place in range(len(rows)):
        scratch.rows[place], scratch.scores[place], scratch.ties[place] = rows[place], score[rows[place]], 0
    for place in range(len(rows)):
        betters = 0
        for rival in range(len(rows)):
            betters += scratch.scores[rival] > scratch.scores[place]
        rows[betters + scratch.ties[betters]] = scratch.rows[place]
        scratch.ties[betters] += 1


@kernel
def select_survivors(rng: Rng, pool: GenePool, elites: int, scratch: BreedingSpace) -> None:
    """The elites, then a roulette by rank, without repeats, over the other parents and children."""
    order, population, key = pool.order, len(pool.wheel), new_key(rng)
    rank(order, pool.score, scratch)
    for place in range(elites, population):
        waiting = order[place:]
        drawn = spin_by_rank(uniform(key, place), len(waiting))
        row = waiting[drawn]
        for later in range(drawn, 0, -1):
            waiting[later] = waiting[later - 1]
        waiting[0] = row
    rank(order[:population], pool.score, scratch)


@kernel
def _evolve(
    view: View, rng: Rng, breeding: Breeding, pool: GenePool, genes: Genes, scratch: BreedingSpace, history: History
) -> int:
    population, order = len(pool.wheel), pool.order
    for row in range(population):
        initialise(view, rng, genes, row, breeding.improved and rng.random() < 0.5)
        pool.score[row] = _evaluate(view, genes, row, scratch.supply, history)
    rank(order[:population], pool.score, scratch)
    generation = 0
    while not record_generation(pool, generation, pool.score[order[0]]):
        for place in range(population, len(order), 2):
            for child in order[place : place + 2]:
                parent = order[spin_by_rank(rng.random(), population)]
                if breeding.improved:
                    measure_quality(view, genes, parent, scratch)
                inherit(breeding, genes, parent, child)
                pool.score[child] = pool.score[parent]
            crossed = rng.random() < breeding.crossover_rate
            if crossed:
                cross_states(rng, genes.on[order[place]], genes.on[order[place + 1]], len(view.heading_gene))
                cross_headings(rng, breeding, genes, order[place], order[place + 1], scratch.beta)
            for child in order[place : place + 2]:
                mutated = rng.random() < breeding.mutation_rate
                if mutated:
                    mutate(view, rng, breeding, genes, child, scratch)
                if crossed or mutated:
                    pool.score[child] = _evaluate(view, genes, child, scratch.supply, history)
        select_survivors(rng, pool, breeding.elites, scratch)
        generation += 1
    return generation
