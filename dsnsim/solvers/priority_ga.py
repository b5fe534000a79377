"""Wang, Niu and Shen's GA for priority coverage (Computers and Mathematics with Applications 57, 2009).

An Instance is their priority-augmented graph: sensors, their basic directions, and utilities to targets.
"""

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.compiled import kernel
from dsnsim.scenario.values import Count, Share
from dsnsim.solvers import genetic
from dsnsim.solvers.base import BuiltIn
from dsnsim.solvers.chance import Rng, below, spin
from dsnsim.solvers.genetic import Pool, Rates, copy_row, promote_children, record_generation, wheel_by_score
from dsnsim.solvers.instance import (
    OFF,
    Instance,
    balance,
    instance_of,
    measure_supply,
    no_choice,
    options_in,
    rank_score,
)
from dsnsim.solvers.problem import Cover, Problem
from dsnsim.solvers.sessions import Scratch, new_scratch, random_option, random_session, thin

_ELITES = 2


class PriorityParams(genetic.GeneticParams):
    population: genetic.Population = 50
    generations: genetic.Generations = 1000
    patience: Count = 10
    crossover_rate: Share = 0.8
    mutation_rate: Share = 0.2


class PriorityGa(BuiltIn):
    Params = PriorityParams

    def solve(self, problem: Problem, rng: Rng) -> Cover:
        instance, params = instance_of(problem), self.params
        pool = genetic.new_pool(params.population, params)
        sessions, smallest = np.full((len(pool.order), len(problem.usable)), OFF), no_choice(instance)
        rates = Rates(params.crossover_rate, params.mutation_rate)
        generations = _evolve(instance, rng, rates, pool, sessions, smallest, new_scratch(instance))
        return Cover(options_in(smallest), info=genetic.history_info(params, pool, generations))


@kernel
def surplus(instance: Instance, supply: Floats) -> float:
    total = 0.0
    for target in range(len(supply)):
        total += instance.weight[target] * (supply[target] - instance.demand[target])
    return total


@kernel
def unite(rng: Rng, child: Ints, other_parent: Ints) -> None:
    """Crossover: the sensors of both parents, with a random one's direction where they differ."""
    for sensor in range(len(child)):
        if other_parent[sensor] != OFF and (child[sensor] == OFF or rng.random() < 0.5):
            child[sensor] = other_parent[sensor]


@kernel
def _assess(instance: Instance, session: Ints, supply: Floats) -> tuple[float, float]:
    """Its fitness, which is 0 unless it is feasible, and its rank as a result."""
    active = measure_supply(instance, session, supply)
    feasible, index = balance(instance.demand, instance.weight, supply)
    return 1 / (1 + max(surplus(instance, supply), 0.0)) if feasible else 0.0, rank_score(feasible, index, active)


@kernel
def _breed(instance: Instance, rng: Rng, rates: Rates, pool: Pool, sessions: Ints, row: int, scratch: Scratch) -> None:
    parent, child = pool.order[spin(rng, pool.wheel)], sessions[row]
    copy_row(sessions[parent], child)
    if rng.random() < rates.crossover:
        unite(rng, child, sessions[pool.order[spin(rng, pool.wheel)]])
    if rng.random() < rates.mutation:
        sensor = below(rng, len(child))
        child[sensor] = random_option(instance, rng, sensor)
    measure_supply(instance, child, scratch.supply)
    if balance(instance.demand, instance.weight, scratch.supply)[0] or pool.score[parent] == 0:
        thin(instance, rng, child, scratch)
    else:
        copy_row(sessions[parent], child)


@kernel
def _evolve(
    instance: Instance, rng: Rng, rates: Rates, pool: Pool, sessions: Ints, smallest: Ints, scratch: Scratch
) -> int:
    population, best_rank, generation = len(pool.wheel), -np.inf, 0
    while True:
        for row in pool.order[:population] if generation == 0 else pool.order[population : 2 * population]:
            if generation == 0:
                random_session(instance, rng, sessions[row], scratch)
            else:
                _breed(instance, rng, rates, pool, sessions, row, scratch)
            pool.score[row], rank = _assess(instance, sessions[row], scratch.supply)
            if rank > best_rank:
                best_rank = rank
                copy_row(sessions[row], smallest)
        promote_children(pool, population if generation == 0 else min(_ELITES, population - 1))
        if record_generation(pool, generation, pool.score[pool.order[0]]):
            return generation
        wheel_by_score(pool)
        generation += 1
