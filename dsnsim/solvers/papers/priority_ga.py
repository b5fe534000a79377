"""Wang, Niu and Shen's GA for priority coverage (Computers and Mathematics with Applications 57, 2009).

A FlatProblem is their priority-augmented graph: sensors, their basic directions, and utilities to targets.
"""

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.compiling import kernel
from dsnsim.problem.flat import OFF, FlatProblem, balance, flatten, measure_supply, no_choice, options_in, rank_score
from dsnsim.problem.history import History, note
from dsnsim.problem.instant import Cover, Problem
from dsnsim.scenario.keys.values import Count, Share
from dsnsim.solvers.draws import Rng, below, spin
from dsnsim.solvers.interface import BuiltIn
from dsnsim.solvers.papers import genetic
from dsnsim.solvers.papers.genetic import (
    GenePool,
    OperatorRates,
    copy_row,
    promote_children,
    record_generation,
    wheel_by_score,
)
from dsnsim.solvers.papers.sessions import PruningSpace, new_scratch, random_option, random_session, thin

_ELITES = 2


class PriorityParams(genetic.GeneticParams):
    """[solvers.priority-ga]."""

    population: genetic.Population = 50
    generations: genetic.Generations = 1000
    patience: Count = 10
    crossover_rate: Share = 0.8
    mutation_rate: Share = 0.2


class PriorityGa(BuiltIn):
    """Evolves the smallest session whose utility meets every priority."""

    Params = PriorityParams

    def solve(self, problem: Problem, rng: Rng) -> Cover:
        flat, params = flatten(problem), self.params
        pool = genetic.new_pool(params.population, params)
        sessions, smallest = np.full((len(pool.order), len(problem.usable)), OFF), no_choice(flat)
        rates = OperatorRates(params.crossover_rate, params.mutation_rate)
        history = problem.history.against(flat.demand, flat.weight)
        generations = _evolve(flat, rng, rates, pool, sessions, smallest, new_scratch(flat), history)
        return Cover(options_in(smallest), info=genetic.history_info(params, pool, generations))


@kernel
def surplus(flat: FlatProblem, supply: Floats) -> float:
    total = 0.0
    for target in range(len(supply)):
        total += flat.weight[target] * (supply[target] - flat.demand[target])
    return total


@kernel
def unite(rng: Rng, child: Ints, other_parent: Ints) -> None:
    """Crossover: the sensors of both parents, with a random one's direction where they differ."""
    for sensor in range(len(child)):
        if other_parent[sensor] != OFF and (child[sensor] == OFF or rng.random() < 0.5):
            child[sensor] = other_parent[sensor]


@kernel
def _assess(flat: FlatProblem, session: Ints, supply: Floats, history: History) -> tuple[float, float]:
    """Its fitness, which is 0 unless it is feasible, and its rank as a result."""
    active = measure_supply(flat, session, supply)
    feasible, index = balance(flat.demand, flat.weight, supply)
    note(history, supply, feasible, active)
    return 1 / (1 + max(surplus(flat, supply), 0.0)) if feasible else 0.0, rank_score(feasible, index, active)


@kernel
def _breed(
    flat: FlatProblem,
    rng: Rng,
    rates: OperatorRates,
    pool: GenePool,
    sessions: Ints,
    row: int,
    scratch: PruningSpace,
    history: History,
) -> None:
    parent, child = pool.order[spin(rng, pool.wheel)], sessions[row]
    copy_row(sessions[parent], child)
    if rng.random() < rates.crossover:
        unite(rng, child, sessions[pool.order[spin(rng, pool.wheel)]])
    if rng.random() < rates.mutation:
        sensor = below(rng, len(child))
        child[sensor] = random_option(flat, rng, sensor)
    active = measure_supply(flat, child, scratch.supply)
    feasible, _ = balance(flat.demand, flat.weight, scratch.supply)
    note(history, scratch.supply, feasible, active)
    if feasible or pool.score[parent] == 0:
        thin(flat, rng, child, scratch)
    else:
        copy_row(sessions[parent], child)


@kernel
def _evolve(
    flat: FlatProblem,
    rng: Rng,
    rates: OperatorRates,
    pool: GenePool,
    sessions: Ints,
    smallest: Ints,
    scratch: PruningSpace,
    history: History,
) -> int:
    population, best_rank, generation = len(pool.wheel), -np.inf, 0
    while True:
        for row in pool.order[:population] if generation == 0 else pool.order[population : 2 * population]:
            if generation == 0:
                random_session(flat, rng, sessions[row], scratch, history)
            else:
                _breed(flat, rng, rates, pool, sessions, row, scratch, history)
            pool.score[row], rank = _assess(flat, sessions[row], scratch.supply, history)
            if rank > best_rank:
                best_rank = rank
                copy_row(sessions[row], smallest)
        promote_children(pool, population if generation == 0 else min(_ELITES, population - 1))
        if record_generation(pool, generation, pool.score[pool.order[0]]):
            return generation
        wheel_by_score(pool)
        generation += 1
