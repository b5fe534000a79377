"""Zaidi, Gutama and Ammari's GA for connected k-coverage of an area (GAMA)."""

import math
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Bools, Floats, Ints
from dsnsim.core.compiling import inlined, kernel
from dsnsim.network.links import Graph, count_hops
from dsnsim.problem.flat import OFF, FlatProblem, flatten, no_choice, options_in
from dsnsim.problem.history import History, is_kept, note
from dsnsim.problem.instant import Cover, Problem
from dsnsim.scenario.keys.values import Amount, Count, PositiveShare
from dsnsim.solvers.draws import Rng, below
from dsnsim.solvers.interface import BuiltIn
from dsnsim.solvers.papers import genetic
from dsnsim.solvers.papers.genetic import GenePool, copy_row, promote_children, record_generation
from dsnsim.solvers.papers.sessions import random_option

# The paper's weights are lost. These keep its order, and its score of 0.99 with the first three at their best.
_CONNECTIVITY, _COVERAGE, _K_COVERAGE, _INACTIVITY = 0.044, 0.033, 0.022, 0.001
ALL_AT_BEST = 0.99


class GamaParams(genetic.GeneticParams):
    """[solvers.gama]."""

    population: genetic.Population | None = None  # pop(N)
    generations: genetic.Generations = 1000
    patience: Count = 5
    threshold: Amount = 0.0  # a score that ends the search; 0 for none
    keep: PositiveShare = 0.2


class Scoring(NamedTuple):
    """What a solution's fitness is measured against."""

    graph: Graph
    needs_routes: bool
    candidates: Ints  # the usable sensors, in the order of the last draw
    best_coverage: float  # the weight of the targets that can be covered at all
    best_k_coverage: float
    total_weight: float
    parents: int
    threshold: float


class Solutions(NamedTuple):
    """The population, with what each member covers and connects."""

    choice: Ints  # rows × sensors
    cover_count: np.ndarray  # rows × targets, updated only around the sensors that change
    tally: Floats  # by row: active sensors, covered weight, k-covered weight
    awake: Bools  # the rest is workspace
    hops: Ints
    queue: Ints


class Tracing(NamedTuple):
    """Where evaluations are noted."""

    history: History
    relay_units: Ints  # the sensors that only relay, and so are never active


def population_size(sensors: int) -> int:
    return 10 + math.isqrt(sensors) // 2


@kernel
def mutation_size(rng: Rng, sensors: int) -> int:
    """mut(N): how many sensors to switch on, or off if negative."""
    most = 3 if sensors <= 100 else sensors // 30
    return below(rng, 2 * most + 1) - most


class Gama(BuiltIn):
    """Evolves connected k-covers of an area."""

    Params = GamaParams
    needs_counts = True

    def solve(self, problem: Problem, rng: Rng) -> Cover:
        flat, params = flatten(problem), self.params
        candidates = np.flatnonzero(problem.usable)
        if not len(flat.option_target):
            return Cover(NO_INDICES)
        population = params.population or population_size(len(candidates))
        scoring = Scoring(
            problem.links.graph,
            problem.links.needs_relays and not problem.is_repair,  # a repair joins the network in force
            candidates,
            float(flat.weight[flat.potential > 0].sum()),
            float(flat.weight[flat.potential >= flat.demand].sum()),
            float(flat.weight.sum()),
            max(1, int(params.keep * population)),
            params.threshold or np.inf,
        )
        pool, best = genetic.new_pool(population, params), no_choice(flat)
        solutions, history = new_solutions(flat, len(pool.order)), problem.history.against(flat.demand, flat.weight)
        tracing = Tracing(history, np.flatnonzero(problem.coverage.only_relays))
        generations = _evolve(flat, scoring, rng, pool, solutions, best, tracing)
        return Cover(options_in(best), info=genetic.history_info(params, pool, generations))


def new_solutions(flat: FlatProblem, rows: int) -> Solutions:
    size = len(flat.usable)
    counts = np.zeros((rows, len(flat.demand)), np.int32)
    workspace = np.zeros(size, np.bool_), np.zeros(size, np.int64), np.zeros(size, np.int64)
    return Solutions(np.full((rows, size), OFF), counts, np.zeros((rows, 3)), *workspace)


@kernel
def toggle(flat: FlatProblem, rng: Rng, solutions: Solutions, row: int, sensor: int) -> None:
    """Switch one sensor on or off. One that can turn wakes facing a random way."""
    option, change = solutions.choice[row, sensor], -1
    solutions.choice[row, sensor] = OFF
    if option == OFF:
        option, change = max(random_option(flat, rng, sensor), flat.sensor_start[sensor]), 1
        solutions.choice[row, sensor] = option
    counts, covered, k_covered = solutions.cover_count[row], 0.0, 0.0
    for target in flat.option_target[flat.option_start[option] : flat.option_start[option + 1]]:
        with_it = counts[target] + (change > 0)
        counts[target] += change
        covered += flat.weight[target] * (with_it == 1)
        k_covered += flat.weight[target] * (with_it == flat.demand[target])
    solutions.tally[row, 0] += change
    solutions.tally[row, 1] += change * covered
    solutions.tally[row, 2] += change * k_covered


@kernel
def switch(flat: FlatProblem, scoring: Scoring, rng: Rng, solutions: Solutions, row: int, change: int) -> None:
    """Switch on `change` random sleeping sensors, or off as many active ones, as far as there are any."""
    candidates, left = scoring.candidates, abs(change)
    for place in range(len(candidates)):
        if left == 0:
            return
        other = place + below(rng, len(candidates) - place)
        candidates[place], candidates[other] = candidates[other], candidates[place]
        if (solutions.choice[row, candidates[place]] == OFF) == (change > 0):
            toggle(flat, rng, solutions, row, candidates[place])
            left -= 1


@kernel
def fitness(scoring: Scoring, solutions: Solutions, row: int) -> float:
    active, covered, k_covered = solutions.tally[row, 0], solutions.tally[row, 1], solutions.tally[row, 2]
    connected = active
    if scoring.needs_routes:
        for sensor in range(len(solutions.awake)):
            solutions.awake[sensor] = solutions.choice[row, sensor] != OFF
        connected = count_hops(scoring.graph, solutions.awake, solutions.hops, solutions.queue)
    if active == 0:
        return 0.0
    inactivity = _INACTIVITY * (1 - active / len(scoring.candidates))
    if connected == active and covered == scoring.best_coverage and k_covered == scoring.best_k_coverage:
        return ALL_AT_BEST + 10 * inactivity
    return (
        _CONNECTIVITY * (10 if connected == active else connected / active)
        + _COVERAGE * (10 if covered == scoring.best_coverage else covered / scoring.total_weight)
        + _K_COVERAGE * (10 if k_covered == scoring.best_k_coverage else k_covered / scoring.total_weight)
        + inactivity
    )


@inlined
def _evaluate(scoring: Scoring, solutions: Solutions, row: int, tracing: Tracing) -> float:
    if is_kept(tracing.history):
        active, meets_all = solutions.tally[row, 0], solutions.tally[row, 2] == scoring.total_weight
        for unit in tracing.relay_units:
            active -= solutions.choice[row, unit] != OFF
        note(tracing.history, solutions.cover_count[row], meets_all, active)
    return fitness(scoring, solutions, row)


@kernel
def _evolve(
    flat: FlatProblem, scoring: Scoring, rng: Rng, pool: GenePool, solutions: Solutions, best: Ints, tracing: Tracing
) -> int:
    population, order, sensors = len(pool.wheel), pool.order, len(scoring.candidates)
    for row in order[:population]:
        switch(flat, scoring, rng, solutions, row, 1 + below(rng, sensors))
        pool.score[row] = _evaluate(scoring, solutions, row, tracing)
    promote_children(pool, population)
    generation, best_score = 0, -1.0
    while True:
        if pool.score[order[0]] > best_score:
            best_score = pool.score[order[0]]
            copy_row(solutions.choice[order[0]], best)
        stalled = record_generation(pool, generation, best_score) and best_score >= ALL_AT_BEST
        if stalled or best_score >= scoring.threshold or generation == len(pool.best_by_generation) - 1:
            return generation
        for child in order[population : 2 * population]:
            parent = order[below(rng, scoring.parents)]
            copy_row(solutions.choice[parent], solutions.choice[child])
            copy_row(solutions.cover_count[parent], solutions.cover_count[child])
            copy_row(solutions.tally[parent], solutions.tally[child])
            switch(flat, scoring, rng, solutions, child, mutation_size(rng, sensors))
            pool.score[child] = _evaluate(scoring, solutions, child, tracing)
        promote_children(pool, 0)
        generation += 1
