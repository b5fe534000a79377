"""What the genetic algorithms share: parameters, a pool of individuals, ranking and stopping."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.compiling import inlined, kernel
from dsnsim.scenario.keys.values import Count, Section

Population = Annotated[Count, Field(ge=2, le=100_000)]
Generations = Annotated[Count, Field(le=10_000_000)]


class GeneticParams(Section):
    """The parameters that every GA has."""

    generations: Generations
    patience: Count = 0  # generations without improvement before stopping; 0 never stops early
    history: bool = False


class OperatorRates(NamedTuple):
    """The chances of crossover and of mutation."""

    crossover: float
    mutation: float


class GenePool(NamedTuple):
    """Parents and children share one set of rows, so that survival moves indices and not genes."""

    order: Ints  # rows: the living first, then those free for children
    score: Floats  # by row; higher is better
    wheel: Floats  # cumulative selection weights of the living
    best_by_generation: Floats
    mean_by_generation: Floats
    patience: int


def new_pool(population: int, params: GeneticParams, litters: int = 1) -> GenePool:
    rows = population + litters * (population + population % 2)  # children come in pairs
    history = np.zeros((2, params.generations + 1))
    return GenePool(
        np.arange(rows), np.full(rows, -np.inf), np.zeros(population), history[0], history[1], params.patience
    )


def history_info(params: GeneticParams, pool: GenePool, generations: int) -> dict[str, Any]:
    info: dict[str, Any] = {"generations": generations}
    if params.history:
        best, mean = pool.best_by_generation[: generations + 1], pool.mean_by_generation[: generations + 1]
        info["history"] = {"best": best.tolist(), "mean": mean.tolist()}
    return info


@inlined
def copy_row(source: np.ndarray, destination: np.ndarray) -> None:
    for place in range(len(source)):
        destination[place] = source[place]


@inlined
def swap_span(first: np.ndarray, second: np.ndarray, start: int, stop: int) -> None:
    one, other = first[start:stop], second[start:stop]  # counting from 0 lets the loop use SIMD
    for place in range(len(one)):
        one[place], other[place] = other[place], one[place]


@kernel
def sort_best_first(rows: Ints, score: Floats) -> None:
    """Shell sort: NumPy's takes seconds to compile, and allocates."""
    gap = 1
    while gap < len(rows) // 3:
        gap = 3 * gap + 1
    while gap > 0:
        for start in range(gap, len(rows)):
            row, place = rows[start], start
            while place >= gap and score[rows[place - gap]] < score[row]:
                rows[place] = rows[place - gap]
                place -= gap
            rows[place] = row
        gap //= 3


@kernel
def wheel_by_score(pool: GenePool) -> None:
    total = 0.0
    for place in range(len(pool.wheel)):
        total += max(pool.score[pool.order[place]], 0.0)
        pool.wheel[place] = total


@kernel
def promote_children(pool: GenePool, elites: int) -> None:
    """The children take the place of all but the best few parents."""
    population = len(pool.wheel)
    for place in range(elites, population):
        child = population + place - elites
        pool.order[place], pool.order[child] = pool.order[child], pool.order[place]
    sort_best_first(pool.order[:population], pool.score)


@kernel
def record_generation(pool: GenePool, generation: int, best: float) -> bool:
    """Note the best score so far and the mean of the living. Returns whether to stop."""
    total = 0.0
    for place in range(len(pool.wheel)):
        total += pool.score[pool.order[place]]
    pool.best_by_generation[generation], pool.mean_by_generation[generation] = best, total / len(pool.wheel)
    stalled = 0 < pool.patience <= generation and best <= pool.best_by_generation[generation - pool.patience]
    return stalled or generation == len(pool.best_by_generation) - 1
