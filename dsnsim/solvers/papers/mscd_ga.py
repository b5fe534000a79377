"""Gil and Han's GA over whole schedules (Sensors 11(2), 2011, section 4).

A chromosome has a column for each round and a gene for each sensor: 0 asleep, or its direction from 1.
It is stored column by column, and each column also as the set of the directions that it selects.
"""

import math
from collections import defaultdict, deque
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from dsnsim.core.arrays import NO_INDICES, Floats, Ints
from dsnsim.core.compiling import inlined, kernel, signed, vectorised
from dsnsim.coverage.options import Coverage
from dsnsim.models.traits import LEVELS
from dsnsim.problem.flat import FlatProblem, flatten, gains_by_target
from dsnsim.problem.history import UNKEPT, History, could_be_best, is_kept, note
from dsnsim.problem.instant import Cover, Problem
from dsnsim.scenario.keys.values import Amount, PositiveCount, Share
from dsnsim.solvers.draws import Rng, below, spin
from dsnsim.solvers.interface import BuiltIn
from dsnsim.solvers.papers import genetic
from dsnsim.solvers.papers.bits import Bits, bit_of, bit_sets, flip, ones, take_lowest, word_of
from dsnsim.solvers.papers.counter_rng import log, new_key, uniform
from dsnsim.solvers.papers.genetic import (
    GenePool,
    OperatorRates,
    copy_row,
    promote_children,
    record_generation,
    swap_span,
    wheel_by_score,
)

_ELITES = 2
_GRAINS = 2.0**24  # to a round's energy, so that the batteries add up exactly in any order
_MOST_GENES = 1_000_000
_MOST_OPTIONS = 50_000
_BATCH = 512  # mutations drawn at a time


class MscdParams(genetic.GeneticParams):
    """[solvers.mscd-ga]."""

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
    sensor: np.ndarray
    direction: np.ndarray  # by sensor and gene. Sleep, and one that sees nothing, is the spare number after the last
    targets: Bits  # a row for each direction
    containers: Bits  # likewise, the directions that see all that it does
    outdone: Bits  # likewise, those that it contains and that have a depth of 1
    depth: Ints  # the highest demand among a direction's targets
    wanted: Bits  # row c: the targets that demand more than c sensors
    affordable: Bits  # the directions of the sensors that can pay for a round
    kappa: float
    lifetime_weight: float
    thins_to_minimal: bool
    rejects: bool  # a column that would need thinning


class Chromosomes(NamedTuple):
    """The population. Each member is a whole schedule, with a column for each round."""

    genes: np.ndarray  # rows × (columns × sensors)
    selected: Bits  # rows × (columns × words)
    sensor: np.ndarray  # of each place in a row of genes, which spares mutation a division
    first_word: np.ndarray  # likewise, where its column starts in a row of `selected`


class Mutations(NamedTuple):
    """Drawn a batch at a time, and used up over as many chromosomes as that takes."""

    gap: Ints  # from the last mutated gene
    turn: Ints
    share: Floats
    used: Ints  # one number


class DecodingSpace(NamedTuple):
    """Workspace for decoding a schedule."""

    rounds_left: Ints
    affordable: Bits
    kept: np.ndarray  # directions of the column in hand
    kept_set: Bits
    seen: Bits  # word c: the targets that more than c of the kept see
    mutations: Mutations
    history: History  # each column that is decoded is an evaluation
    supply: Floats


class MscdGa(BuiltIn):
    """Evolves a whole schedule, and plays it round by round."""

    Params = MscdParams
    needs_counts = True
    refuses = frozenset({LEVELS})  # it counts a battery in rounds of one draw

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
        params, round_j = self.params, problem.active_w * problem.drain_per_w * problem.round_s
        drains, greatest_j = round_j > 0, round_j.max()
        affordable = np.minimum(problem.charge_j / np.where(drains, round_j, 1.0), params.max_columns)
        affordable[~drains] = affordable[drains].max(initial=1.0)
        rounds = (np.floor(affordable + 1e-9) if whole_rounds else np.ceil(affordable)).astype(np.int64)
        size = len(np.unique(flat.option_sensor[flat.target_option]))
        width = max(1, min(column_count(flat, rounds), params.max_columns, _MOST_GENES // size))
        rounds[problem.drain_per_w == 0] = width
        round_share = greatest_j / problem.largest_j
        encoding = encode(flat, rounds, round_share, params, round_j / (greatest_j or 1.0))
        pool = genetic.new_pool(params.population, params)
        chromosomes = new_chromosomes(encoding, len(pool.order), width)
        scratch = new_scratch(encoding, problem.history.against(flat.demand, flat.weight))
        rates = OperatorRates(params.crossover_rate, params.mutation_rate)
        generations = _evolve(encoding, rng, rates, pool, chromosomes, scratch)
        recharge(encoding, scratch)
        columns, covers = [], []
        for column in range(width):
            kept, is_cover = decode_column(encoding, chromosomes, pool.order[0], column, scratch)
            columns.append(np.sort(encoding.option[scratch.kept[:kept]]))
            covers += columns[-1:] if is_cover else []
        return columns, covers, genetic.history_info(params, pool, generations)


def new_chromosomes(encoding: Encoding, rows: int, width: int) -> Chromosomes:
    size, words = len(encoding.rounds), len(encoding.affordable)
    column, sensor = np.divmod(np.arange(width * size), size)
    return Chromosomes(
        genes=np.zeros((rows, width * size), np.min_scalar_type(encoding.direction_count.max())),
        selected=np.zeros((rows, width * words), np.uint64),
        sensor=sensor.astype(np.uint16),
        first_word=(column * words).astype(np.uint32),
    )


def new_scratch(encoding: Encoding, history: History = UNKEPT) -> DecodingSpace:
    return DecodingSpace(
        rounds_left=encoding.rounds.copy(),
        affordable=encoding.affordable.copy(),
        kept=np.zeros(len(encoding.rounds), np.uint32),
        kept_set=np.zeros_like(encoding.affordable),
        seen=np.zeros(len(encoding.wanted), np.uint64),
        mutations=Mutations(
            np.zeros(_BATCH, np.int64), np.zeros(_BATCH, np.int64), np.zeros(_BATCH), np.array([_BATCH])
        ),
        history=history,
        supply=np.zeros(len(history.needs.demand)),
    )


def column_count(flat: FlatProblem, rounds: Ints) -> int:
    """K = d/t: the rounds that the most sparsely covered target's sensors can pay for."""
    by_sensor = gains_by_target(flat).tocoo()
    pairs = np.unique(np.column_stack([by_sensor.row, flat.option_sensor[by_sensor.col]]), axis=0)
    return int((np.bincount(pairs[:, 0], rounds[pairs[:, 1]], len(flat.demand)) / flat.demand).min())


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
    inner, outer, spare = shared.row[within], shared.col[within], len(option)
    is_shallow, paid = depth[inner] == 1, np.flatnonzero(rounds[sensors][sensor] > 0)
    direction_count = np.diff(flat.sensor_start)[sensors]
    direction = np.full((len(sensors), direction_count.max() + 1), spare, np.uint32)
    direction[sensor, option - flat.sensor_start[flat.option_sensor[option]] + 1] = np.arange(spare)
    return Encoding(
        direction_count=direction_count,
        rounds=rounds[sensors],
        round_share=float(round_share),
        draw_share=np.ones(len(sensors)) if draw_share is None else draw_share[sensors],
        option=option,
        sensor=sensor.astype(np.uint32),
        direction=direction,
        targets=bit_sets(pairs.row, pairs.col, spare, len(demand)),
        containers=bit_sets(inner, outer, spare, spare + 1),
        outdone=bit_sets(outer[is_shallow], inner[is_shallow], spare, spare + 1),
        depth=depth,
        wanted=bit_sets(level, target, demand.max(), len(demand)),
        affordable=bit_sets(np.zeros_like(paid), paid, 1, spare + 1)[0],
        kappa=params.kappa,
        lifetime_weight=params.lifetime_weight,
        thins_to_minimal=params.thinning == "minimal",
        rejects=params.thinning == "reject",
    )


@kernel
def select(encoding: Encoding, chromosomes: Chromosomes, row: int, column: int) -> None:
    """Bring a column's set of directions into line with its genes."""
    size, words = len(encoding.rounds), len(encoding.affordable)
    genes, selected = chromosomes.genes[row, column * size :], chromosomes.selected[row, column * words :]
    for word in range(words):
        selected[word] = 0
    for sensor in range(size):
        flip(selected, encoding.direction[sensor, genes[sensor]])


@inlined
def _is_contained(encoding: Encoding, direction: np.uint64, kept_set: Bits) -> bool:
    containers = 0
    for word in range(len(kept_set)):
        containers += signed(ones(encoding.containers[direction, word] & kept_set[word]))
    return containers >= encoding.depth[direction]


@inlined
def _keep_uncontained(encoding: Encoding, selected: Bits, scratch: DecodingSpace) -> int:
    """Condition 3 drops a direction if a kept one sees all that it does. Under k-coverage, k must.

    A kept direction strikes out at once all that it alone suffices to drop, so that most are never visited.
    """
    count = 0
    for word in range(len(scratch.affordable)):
        waiting, scratch.kept_set[word] = selected[word] & scratch.affordable[word], 0
        for place in range(count):
            waiting &= ~encoding.outdone[scratch.kept[place], word]
        while waiting:
            direction, waiting = take_lowest(word, waiting)
            if encoding.depth[direction] == 1 or not _is_contained(encoding, direction, scratch.kept_set[: word + 1]):
                waiting &= ~encoding.outdone[direction, word]
                scratch.kept[np.uint64(count)] = direction
                scratch.kept_set[word] |= bit_of(direction)
                count += 1
    return count


@inlined
def _covers_deeply(encoding: Encoding, count: int, word: int, scratch: DecodingSpace) -> bool:
    """Whether the targets in one word are seen as often as they demand."""
    seen, covers = scratch.seen, True
    for level in range(len(seen)):
        seen[level] = 0
    for direction in scratch.kept[:count]:
        for level in range(len(seen) - 1, 0, -1):
            seen[level] |= seen[level - 1] & encoding.targets[direction, word]
        seen[0] |= encoding.targets[direction, word]
    for level in range(len(seen)):
        covers &= encoding.wanted[level, word] & ~seen[level] == 0
    return covers


@inlined
def _covers(encoding: Encoding, count: int, scratch: DecodingSpace) -> bool:
    """Whether the first `count` kept directions meet every demand."""
    for word in range(encoding.wanted.shape[1]):
        unseen = encoding.wanted[0, word]
        for place in range(count):
            unseen &= ~encoding.targets[scratch.kept[place], word]
        if unseen or (len(encoding.wanted) > 1 and not _covers_deeply(encoding, count, word, scratch)):
            return False
    return True


@kernel
def _keep_needed(encoding: Encoding, count: int, scratch: DecodingSpace) -> int:
    """Drop each direction that a cover can do without, the emptiest first."""
    kept = scratch.kept
    for place in range(count - 1, -1, -1):
        kept[place], kept[count - 1] = kept[count - 1], kept[place]
        count -= _covers(encoding, count - 1, scratch)
    return count


@kernel
def _awake_count(column: np.ndarray, scratch: DecodingSpace) -> int:
    awake = 0
    for sensor in range(len(scratch.rounds_left)):
        awake += (column[sensor] > 0) & (scratch.rounds_left[sensor] > 0)
    return awake


@inlined
def _charge(encoding: Encoding, sensor: int, scratch: DecodingSpace) -> None:
    scratch.rounds_left[sensor] -= 1
    if scratch.rounds_left[sensor] == 0:
        for direction in encoding.direction[sensor]:
            scratch.affordable[word_of(direction)] &= ~bit_of(direction)


@inlined
def recharge(encoding: Encoding, scratch: DecodingSpace) -> None:
    copy_row(encoding.rounds, scratch.rounds_left)
    copy_row(encoding.affordable, scratch.affordable)


@inlined
def decode_column(
    encoding: Encoding, chromosomes: Chromosomes, row: int, column: int, scratch: DecodingSpace
) -> tuple[int, bool]:
    """Leaves the directions that conditions 2 and 3 allow in `kept`. If they cover, they are charged."""
    count = _keep_uncontained(encoding, chromosomes.selected[row, column * len(encoding.affordable) :], scratch)
    if encoding.rejects and count < _awake_count(chromosomes.genes[row, column * len(encoding.rounds) :], scratch):
        return 0, False
    covers = _covers(encoding, count, scratch)
    if covers:
        if encoding.thins_to_minimal:
            count = _keep_needed(encoding, count, scratch)
        for place in range(count):
            _charge(encoding, encoding.sensor[scratch.kept[place]], scratch)
    return count, covers


@inlined
def _width(encoding: Encoding, chromosomes: Chromosomes) -> int:
    return chromosomes.genes.shape[1] // len(encoding.rounds)


@vectorised
def _batteries_left(encoding: Encoding, scratch: DecodingSpace) -> float:
    left = 0.0
    for sensor in range(len(encoding.rounds)):
        left += np.floor(scratch.rounds_left[sensor] * encoding.draw_share[sensor] * _GRAINS)
    return left / _GRAINS * encoding.round_share


@kernel
def _measure_supply(targets: Bits, kept: np.ndarray, supply: Floats) -> None:
    for place in range(len(supply)):
        supply[place] = 0.0
    for direction in kept:
        for word, seen in enumerate(targets[direction]):
            while seen:
                target, seen = take_lowest(word, seen)
                supply[target] += 1.0


@inlined
def fitness(encoding: Encoding, chromosomes: Chromosomes, row: int, scratch: DecodingSpace) -> float:
    width, covers = _width(encoding, chromosomes), 0
    recharge(encoding, scratch)
    for column in range(width):
        count, is_cover = decode_column(encoding, chromosomes, row, column, scratch)
        covers += is_cover
        if is_kept(scratch.history):
            if not is_cover and could_be_best(scratch.history, is_cover, count):
                _measure_supply(encoding.targets, scratch.kept[:count], scratch.supply)
            note(scratch.history, scratch.supply, is_cover, count)
    residual = math.tanh(encoding.kappa * _batteries_left(encoding, scratch))
    return encoding.lifetime_weight * covers / width + (1 - encoding.lifetime_weight) * residual


@kernel
def initialise(encoding: Encoding, rng: Rng, chromosomes: Chromosomes, row: int) -> None:
    size, key = len(encoding.rounds), new_key(rng)
    for column in range(_width(encoding, chromosomes)):
        genes = chromosomes.genes[row, column * size :]
        for sensor in range(size):
            genes[sensor] = int(uniform(key, column * size + sensor) * (encoding.direction_count[sensor] + 1))
        select(encoding, chromosomes, row, column)


@kernel
def cross_between(encoding: Encoding, rng: Rng, chromosomes: Chromosomes, first: int, second: int) -> None:
    """Inter-cover crossover: two chromosomes exchange their columns from a random one on."""
    genes, selected, column = chromosomes.genes, chromosomes.selected, below(rng, _width(encoding, chromosomes))
    swap_span(genes[first], genes[second], column * len(encoding.rounds), genes.shape[1])
    swap_span(selected[first], selected[second], column * len(encoding.affordable), selected.shape[1])


@kernel
def cross_within(encoding: Encoding, rng: Rng, chromosomes: Chromosomes, row: int) -> None:
    """Intra-cover crossover: two columns exchange their genes from a random sensor on."""
    genes, size, width = chromosomes.genes[row], len(encoding.rounds), _width(encoding, chromosomes)
    one, other = below(rng, width), below(rng, width)
    swap_span(genes[one * size :], genes[other * size :], below(rng, size), size)
    select(encoding, chromosomes, row, one)
    select(encoding, chromosomes, row, other)


@inlined
def mutated(gene: int, directions: int, turn: int, share: float) -> int:
    """A gene turns by one sector; or, with no `turn` or if it is asleep, takes the value at `share` of its range."""
    drawn, turned = int(share * (directions + 1)), gene + turn
    turned += directions * ((turned == 0) - (turned > directions))
    return drawn if turn * gene == 0 else turned


@kernel
def _draw_mutations(rng: Rng, rate: float, mutations: Mutations) -> None:
    """The gaps are geometric. With equal chance, a gene turns left, takes a random value or turns right."""
    gap_key, change_key, scale = new_key(rng), new_key(rng), 1 / math.log1p(-rate)
    for draw in range(_BATCH):
        mutations.gap[draw] = 1 + np.int32(min(log(uniform(gap_key, draw)) * scale, _MOST_GENES))
    for draw in range(_BATCH):
        thirds = 3 * uniform(change_key, draw)
        mutations.turn[draw], mutations.share[draw] = np.int32(thirds) - 1, thirds - np.floor(thirds)


@inlined
def mutate(encoding: Encoding, rng: Rng, rate: float, chromosomes: Chromosomes, row: int, mutations: Mutations) -> None:
    genes, selected, reached = chromosomes.genes[row], chromosomes.selected[row], -1
    while rate > 0:
        for draw in range(np.uint64(mutations.used[0]), np.uint64(_BATCH)):
            reached += mutations.gap[draw]
            if reached >= len(genes):
                mutations.used[0] = draw + np.uint64(1)
                return
            place = np.uint64(reached)
            sensor, start, old = chromosomes.sensor[place], np.uint64(64) * chromosomes.first_word[place], genes[place]
            genes[place] = mutated(old, encoding.direction_count[sensor], mutations.turn[draw], mutations.share[draw])
            flip(selected, start + encoding.direction[sensor, old])
            flip(selected, start + encoding.direction[sensor, genes[place]])
        _draw_mutations(rng, rate, mutations)
        mutations.used[0] = 0


@kernel
def _evolve(
    encoding: Encoding, rng: Rng, rates: OperatorRates, pool: GenePool, chromosomes: Chromosomes, scratch: DecodingSpace
) -> int:
    population, order = len(pool.wheel), pool.order
    elites = min(_ELITES, population - 1)
    for row in range(population):
        initialise(encoding, rng, chromosomes, row)
        pool.score[row] = fitness(encoding, chromosomes, row, scratch)
    promote_children(pool, population)
    generation = 0
    while not record_generation(pool, generation, pool.score[order[0]]):
        wheel_by_score(pool)
        for place in range(population, 2 * population - elites, 2):
            for child in order[place : place + 2]:
                parent = order[spin(rng, pool.wheel)]
                copy_row(chromosomes.genes[parent], chromosomes.genes[child])
                copy_row(chromosomes.selected[parent], chromosomes.selected[child])
            if rng.random() < rates.crossover:
                cross_between(encoding, rng, chromosomes, order[place], order[place + 1])
            for child in order[place : place + 2]:
                if rng.random() < rates.crossover:
                    cross_within(encoding, rng, chromosomes, child)
                mutate(encoding, rng, rates.mutation, chromosomes, child, scratch.mutations)
                pool.score[child] = fitness(encoding, chromosomes, child, scratch)
        promote_children(pool, elites)
        generation += 1
    return generation
