"""Gil and Han's GA over whole schedules (Sensors 11(2), 2011, section 4).

A chromosome has a column for each round and a gene for each sensor: 0 asleep, or its direction from 1.
It is stored column by column.
"""

import math
from collections import defaultdict, deque
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from dsnsim.core.arrays import NO_INDICES, Floats, Ints
from dsnsim.core.compiling import inlined, kernel, signed
from dsnsim.coverage.options import Coverage
from dsnsim.problem.flat import FlatProblem, flatten, gains_by_target
from dsnsim.problem.instant import Cover, Problem
from dsnsim.scenario.keys.values import Amount, PositiveCount, Share
from dsnsim.solvers.draws import Rng, below, skip, spin
from dsnsim.solvers.interface import BuiltIn
from dsnsim.solvers.papers import genetic
from dsnsim.solvers.papers.genetic import (
    Pool,
    Rates,
    copy_row,
    promote_children,
    record_generation,
    swap_span,
    wheel_by_score,
)

_ELITES = 2
_MOST_GENES = 1_000_000
_MOST_OPTIONS = 50_000


class MscdParams(genetic.GeneticParams):
    population: genetic.Population = 100
    generations: genetic.Generations = 300
    crossover_rate: Share = 0.1
    mutation_rate: Share = 0.05
    kappa: Amount = 0.3
    lifetime_weight: Share = 0.9
    max_columns: Annotated[PositiveCount, Field(le=100_000)] = 1000
    # None is the first, so that studies stored without it resume.
    thinning: Literal["contained", "minimal", "reject"] | None = None


class Encoding(NamedTuple):
    """The sensors that see anything, and their directions that do, the fullest first."""

    direction_count: Ints  # W, by sensor
    rounds: Ints  # how many each sensor's battery pays for
    round_share: float  # of a full battery, at the greatest draw
    draw_share: Floats  # of that draw, by sensor
    option: Ints
    sensor: Ints
    gene: np.ndarray  # the value that selects the direction
    targets: np.ndarray  # bit sets, a row for each direction
    containers: np.ndarray  # likewise, of the directions that see all that it does
    depth: Ints  # the highest demand among a direction's targets
    wanted: np.ndarray  # row c: the targets that demand more than c sensors
    kappa: float
    lifetime_weight: float
    thins_to_minimal: bool
    rejects: bool  # a column that would need thinning


class Scratch(NamedTuple):
    rounds_left: Ints
    kept: Ints  # directions of the column in hand
    kept_set: np.ndarray
    seen: np.ndarray  # row c: the targets that more than c of them see


class MscdGa(BuiltIn):
    Params = MscdParams
    needs_counts = True

    def __init__(self, params: MscdParams | None = None) -> None:
        super().__init__(params)
        self._schedules: defaultdict[bytes, deque[Ints]] = defaultdict(deque)  # one for each demand of the day

    @classmethod
    def objection(cls, coverage: Coverage) -> str | None:
        if len(coverage.option_sensor) > _MOST_OPTIONS:
            return f"compares every pair of directions, so it takes at most {_MOST_OPTIONS:,}"
        return (
            "evolves a schedule for point targets, not for an area" if coverage.is_area else super().objection(coverage)
        )

    def solve(self, problem: Problem, rng: Rng) -> Cover:
        schedule = deque() if problem.is_repair else self._schedules[problem.demand.tobytes()]
        if schedule and problem.usable[problem.option_sensor[schedule[0]]].all():
            return Cover(schedule.popleft())
        flat = flatten(problem)
        if not len(flat.option_target):
            return Cover(NO_INDICES)
        columns, covers, info = self._evolve(problem, flat, rng, whole_rounds=True)
        if not covers:  # a battery that cannot pay for a whole round may still serve for part of one
            columns, covers, info = self._evolve(problem, flat, rng, whole_rounds=False)
        info["cover_sets"] = len(covers)
        schedule.clear()
        schedule.extend(covers[1:])
        return Cover(covers[0] if covers else max(columns, key=problem.merit), info=info)

    def _evolve(
        self, problem: Problem, flat: FlatProblem, rng: Rng, whole_rounds: bool
    ) -> tuple[list[Ints], list[Ints], dict]:
        """The best chromosome's columns, those of them that are covers, and what to report."""
        params, round_j = self.params, problem.active_w * ~problem.is_mains * problem.round_s
        drains, greatest_j = round_j > 0, round_j.max()
        affordable = np.minimum(problem.charge_j / np.where(drains, round_j, 1.0), params.max_columns)
        affordable[~drains] = affordable[drains].max(initial=1.0)
        rounds = (np.floor(affordable + 1e-9) if whole_rounds else np.ceil(affordable)).astype(np.int64)
        size = len(np.unique(flat.option_sensor[flat.target_option]))
        width = max(1, min(column_count(flat, rounds), params.max_columns, _MOST_GENES // size))
        rounds[problem.is_mains] = width
        round_share = greatest_j / (problem.capacity_j.max() or 1.0)
        encoding = encode(flat, rounds, round_share, params, round_j / (greatest_j or 1.0))
        pool = genetic.new_pool(params.population, params)
        genes = np.zeros((len(pool.order), width * size), np.uint16)
        scratch = new_scratch(encoding)
        generations = _evolve(encoding, rng, Rates(params.crossover_rate, params.mutation_rate), pool, genes, scratch)
        scratch.rounds_left[:] = encoding.rounds
        columns, covers = [], []
        for column in genes[pool.order[0]].reshape(width, size):
            kept, is_cover = decode_column(encoding, column, scratch)
            columns.append(np.sort(encoding.option[scratch.kept[:kept]]))
            covers += columns[-1:] if is_cover else []
        return columns, covers, genetic.history_info(params, pool, generations)


def new_scratch(encoding: Encoding) -> Scratch:
    kept = np.zeros(len(encoding.rounds) + 1, np.int64)
    return Scratch(encoding.rounds.copy(), kept, np.zeros_like(encoding.containers[0]), np.zeros_like(encoding.wanted))


def column_count(flat: FlatProblem, rounds: Ints) -> int:
    """K = d/t: the rounds that the most sparsely covered target's sensors can pay for."""
    by_sensor = gains_by_target(flat).tocoo()
    pairs = np.unique(np.column_stack([by_sensor.row, flat.option_sensor[by_sensor.col]]), axis=0)
    return int((np.bincount(pairs[:, 0], rounds[pairs[:, 1]], len(flat.demand)) / flat.demand).min())


def _bit_sets(rows: Ints, members: Ints, row_count: int, member_count: int) -> np.ndarray:
    sets = np.zeros((row_count, -(-member_count // 64)), np.uint64)
    np.bitwise_or.at(sets, (rows, members // 64), np.uint64(1) << (members % 64).astype(np.uint64))
    return sets


def encode(
    flat: FlatProblem, rounds: Ints, round_share: float, params: MscdParams, draw_share: Floats | None = None
) -> Encoding:
    sizes = np.diff(flat.option_start)
    option = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    sensors, sensor = np.unique(flat.option_sensor[option], return_inverse=True)
    pairs = gains_by_target(flat).T.tocsr()[option].tocoo()
    demand = np.minimum(flat.demand, flat.potential + 1).astype(np.int64)
    depth = np.zeros(len(option), np.int64)
    np.maximum.at(depth, pairs.row, demand[pairs.col])
    level, target = np.nonzero(np.arange(demand.max())[:, None] < demand)
    shared = (pairs @ pairs.T).tocoo()
    within = shared.data == sizes[option][shared.row]
    return Encoding(
        direction_count=np.diff(flat.sensor_start)[sensors],
        rounds=rounds[sensors],
        round_share=float(round_share),
        draw_share=np.ones(len(sensors)) if draw_share is None else draw_share[sensors],
        option=option,
        sensor=sensor,
        gene=(option - flat.sensor_start[flat.option_sensor[option]] + 1).astype(np.uint16),
        targets=_bit_sets(pairs.row, pairs.col, len(option), len(demand)),
        containers=_bit_sets(shared.row[within], shared.col[within], len(option), len(option)),
        depth=depth,
        wanted=_bit_sets(level, target, demand.max(), len(demand)),
        kappa=params.kappa,
        lifetime_weight=params.lifetime_weight,
        thins_to_minimal=params.thinning == "minimal",
        rejects=params.thinning == "reject",
    )


@inlined
def _ones(bits: np.uint64) -> np.uint64:
    """LLVM turns this into one instruction."""
    bits -= (bits >> np.uint64(1)) & np.uint64(0x5555555555555555)
    bits = (bits & np.uint64(0x3333333333333333)) + ((bits >> np.uint64(2)) & np.uint64(0x3333333333333333))
    bits = (bits + (bits >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return (bits * np.uint64(0x0101010101010101)) >> np.uint64(56)


@inlined
def _keep_uncontained(encoding: Encoding, selected: int, scratch: Scratch) -> int:
    """Condition 3 drops a direction if a kept one sees all that it does. Under k-coverage, k must."""
    kept, kept_set, count = scratch.kept, scratch.kept_set, np.uint64(0)
    for word in range(len(kept_set)):
        kept_set[word] = 0
    for place in range(selected):
        direction, containers = np.uint64(kept[place]), np.uint64(0)
        for word in range(len(kept_set)):
            containers += _ones(encoding.containers[direction, word] & kept_set[word])
        stays = np.uint64(containers < np.uint64(encoding.depth[direction]))
        kept[count] = direction
        kept_set[direction >> np.uint64(6)] |= stays << (direction & np.uint64(63))
        count += stays
    return signed(count)


@inlined
def _count_watchers(encoding: Encoding, count: int, word: int, scratch: Scratch) -> None:
    """Fill in one word of `seen` for the first `count` kept directions."""
    seen = scratch.seen
    for level in range(len(seen)):
        seen[level, word] = 0
    for direction in scratch.kept[:count]:
        for level in range(len(seen) - 1, 0, -1):
            seen[level, word] |= seen[level - 1, word] & encoding.targets[direction, word]
        seen[0, word] |= encoding.targets[direction, word]


@inlined
def _covers(encoding: Encoding, count: int, scratch: Scratch) -> bool:
    covers = True
    for word in range(scratch.seen.shape[1]):
        _count_watchers(encoding, count, word, scratch)
        for level in range(len(scratch.seen)):
            covers &= (encoding.wanted[level, word] & ~scratch.seen[level, word]) == 0
    return covers


@kernel
def _keep_needed(encoding: Encoding, count: int, scratch: Scratch) -> int:
    """Drop each direction that a cover can do without, the emptiest first."""
    kept = scratch.kept
    for place in range(count - 1, -1, -1):
        kept[place], kept[count - 1] = kept[count - 1], kept[place]
        count -= _covers(encoding, count - 1, scratch)
    return count


@kernel
def _awake_count(column: np.ndarray, scratch: Scratch) -> int:
    awake = 0
    for sensor in range(len(column)):
        awake += (column[sensor] > 0) & (scratch.rounds_left[sensor] > 0)
    return awake


@kernel
def decode_column(encoding: Encoding, column: np.ndarray, scratch: Scratch) -> tuple[int, bool]:
    """Leaves the directions that conditions 2 and 3 allow in `kept`. If they cover, they are charged."""
    kept, selected = scratch.kept, np.uint64(0)
    for direction in range(len(encoding.gene)):  # without a branch, which random genes would defeat
        sensor = np.uint64(encoding.sensor[direction])
        kept[selected] = direction
        selected += np.uint64((column[sensor] == encoding.gene[direction]) & (scratch.rounds_left[sensor] > 0))
    count = _keep_uncontained(encoding, signed(selected), scratch)
    if encoding.rejects and count < _awake_count(column, scratch):
        return 0, False
    covers = _covers(encoding, count, scratch)
    if covers:
        if encoding.thins_to_minimal:
            count = _keep_needed(encoding, count, scratch)
        for direction in kept[:count]:
            scratch.rounds_left[encoding.sensor[direction]] -= 1
    return count, covers


@kernel
def fitness(encoding: Encoding, chromosome: np.ndarray, scratch: Scratch) -> float:
    size, covers, left = len(encoding.rounds), 0, 0.0
    copy_row(encoding.rounds, scratch.rounds_left)
    for start in range(0, len(chromosome), size):
        covers += decode_column(encoding, chromosome[start : start + size], scratch)[1]
    for sensor in range(size):
        left += scratch.rounds_left[sensor] * encoding.draw_share[sensor]
    lifetime, residual = (covers * size / len(chromosome), math.tanh(encoding.kappa * left * encoding.round_share))
    return encoding.lifetime_weight * lifetime + (1 - encoding.lifetime_weight) * residual


@kernel
def cross_between(rng: Rng, first: np.ndarray, second: np.ndarray, size: int) -> None:
    """Inter-cover crossover: two chromosomes exchange their columns from a random one on."""
    swap_span(first, second, size * below(rng, len(first) // size), len(first))


@kernel
def cross_within(rng: Rng, chromosome: np.ndarray, size: int) -> None:
    """Intra-cover crossover: two columns exchange their genes from a random sensor on."""
    one, other = size * below(rng, len(chromosome) // size), size * below(rng, len(chromosome) // size)
    swap_span(chromosome[one:], chromosome[other:], below(rng, size), size)


@kernel
def mutate(rng: Rng, rate: float, direction_count: Ints, chromosome: np.ndarray) -> None:
    """With equal chance, a mutated gene takes a random value, turns left or turns right."""
    place = skip(rng, rate)
    while place < len(chromosome):
        directions, kind = direction_count[place % len(direction_count)], below(rng, 3)
        if kind == 0 or chromosome[place] == 0:
            chromosome[place] = below(rng, directions + 1)
        else:
            chromosome[place] = (chromosome[place] - 1 + (1 if kind == 1 else directions - 1)) % directions + 1
        place += 1 + skip(rng, rate)


@kernel
def _evolve(encoding: Encoding, rng: Rng, rates: Rates, pool: Pool, genes: np.ndarray, scratch: Scratch) -> int:
    population, order, size = len(pool.wheel), pool.order, len(encoding.rounds)
    elites = min(_ELITES, population - 1)
    for row in range(population):
        for place in range(genes.shape[1]):
            genes[row, place] = below(rng, encoding.direction_count[place % size] + 1)
        pool.score[row] = fitness(encoding, genes[row], scratch)
    promote_children(pool, population)
    generation = 0
    while not record_generation(pool, generation, pool.score[order[0]]):
        wheel_by_score(pool)
        for place in range(population, 2 * population - elites, 2):
            for child in order[place : place + 2]:
                copy_row(genes[order[spin(rng, pool.wheel)]], genes[child])
            if rng.random() < rates.crossover:
                cross_between(rng, genes[order[place]], genes[order[place + 1]], size)
            for child in order[place : place + 2]:
                if rng.random() < rates.crossover:
                    cross_within(rng, genes[child], size)
                mutate(rng, rates.mutation, encoding.direction_count, genes[child])
                pool.score[child] = fitness(encoding, genes[child], scratch)
        promote_children(pool, elites)
        generation += 1
    return generation
