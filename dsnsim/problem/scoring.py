"""Genes, as metaheuristics write a cover, and the two figures that judge them: unmet demand and active sensors."""

from typing import Any, NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.compiling import inlined, kernel, unsigned
from dsnsim.core.errors import SolverError
from dsnsim.coverage.metrics import DEMAND_SLACK
from dsnsim.coverage.options import Coverage

_LANES = 128  # rows that are judged side by side. It is a constant so that their loops become plain SIMD
_CACHE_LINE = 64
_FEW_ROWS = 12  # are quicker one by one
_MOST_TARGETS = 50_000  # for which the lanes are worth their memory


class Needs(NamedTuple):
    """What a cover is judged against."""

    demand: Floats
    weight: Floats
    spare: float  # the weight of the targets that may go short


class Genome(NamedTuple):
    """What each sensor's gene may be, and what it stands for."""

    first_option: Ints
    option_count: Ints
    can_sense: Bools  # the genes of the others are read as asleep
    start: Ints  # this and the rest are the options' `Offers`
    target: Ints
    gain: np.ndarray


class Lanes(NamedTuple):
    """Workspace for rows that are judged side by side. The last axis of each has a lane for each row."""

    genes: np.ndarray  # by sensor
    supply: np.ndarray  # by target
    sums: np.ndarray


class Scorer:
    """Judges the genes of one problem."""

    def __init__(self, coverage: Coverage, usable: Bools, demand: Floats, spare: float) -> None:
        first, (start, target, _) = coverage.sensor_start, coverage.offers
        can_sense = usable & ~coverage.only_relays
        self._genome = Genome(first[:-1], np.diff(first), can_sense, start, target, _gains(coverage))
        self._needs = Needs(demand.copy(), coverage.weight.copy(), spare)  # locked ones compile apart
        self._idle_lanes: list[Lanes] = []  # threads that score at once take one each

    def score(self, genes: Any) -> tuple[Floats, Ints, bool]:
        """And whether the genes were one plain row."""
        given = self._numbers(genes, "score")
        rows, genome, size = self._rows(given, "score"), self._genome, len(self._needs.demand)
        short, active = np.empty(len(rows)), np.empty(len(rows), np.int64)
        if len(rows) <= _FEW_ROWS or size > _MOST_TARGETS:
            is_legal = _score_each(rows, genome, self._needs, np.empty(size), short, active)
        else:
            try:
                lanes = self._idle_lanes.pop()
            except IndexError:
                lanes = self._new_lanes()
            is_legal = _score_abreast(rows, genome, self._needs, lanes, short, active)
            self._idle_lanes.append(lanes)
        if not is_legal:
            self._refuse_strays(rows, "score")
        return short, active, given.ndim == 1

    def options(self, genes: Any) -> Ints:
        rows, genome = self._rows(self._numbers(genes, "cover"), "cover"), self._genome
        if len(rows) != 1:
            raise SolverError(f"problem.cover was given {len(rows)} rows of genes. Pass it the one that you choose.")
        self._refuse_strays(rows, "cover")
        return (genome.first_option + rows[0])[genome.can_sense & (rows[0] >= 0)]

    def _new_lanes(self) -> Lanes:
        """In the narrowest types that are exact."""
        (demand, weight, _), counts, gain = self._needs, self._genome.option_count, self._genome.gain
        is_whole = gain.dtype == np.uint8 and not (demand % 1).any() and not (weight % 1).any()
        return Lanes(
            _aligned(len(counts), np.min_scalar_type(-counts.max())),
            _aligned(len(demand), gain.dtype),
            _aligned(2, np.float32 if is_whole and (weight * demand).sum() < 2**24 else np.float64),
        )

    def _numbers(self, genes: Any, method: str) -> np.ndarray:
        size = len(self._genome.can_sense)
        try:
            given = np.asarray(genes)
            given = given.astype(float) if given.dtype == object else given
        except (TypeError, ValueError):
            given = None
        if given is None or given.dtype.kind not in "biuf":
            raise SolverError(f"problem.{method} needs genes that are numbers, in rows of {size}: one for each sensor.")
        if given.ndim not in (1, 2) or given.shape[-1] != size:
            raise SolverError(
                f"problem.{method} was given genes of the shape {given.shape}. "
                f"Give it rows of {size}, with a gene for each sensor, dead ones too."
            )
        if given.dtype.kind == "b":
            raise SolverError(
                f"problem.{method} was given True and False as genes, but -1 is asleep and 0 a sensor's first option. "
                "Write np.where(genes, 0, -1)."
            )
        return given

    def _rows(self, given: np.ndarray, method: str) -> Ints:
        """As the kernels take them. They check the range themselves, so no stray may be lost in the cast."""
        given = given[None] if given.ndim == 1 else given
        if given.dtype.kind == "i":
            return np.ascontiguousarray(given, np.int64)
        with np.errstate(invalid="ignore"):
            rows = given.astype(np.int64, "C")
        if not (rows == given).all():
            self._refuse_strays(given, method)
        return rows

    def _refuse_strays(self, rows: np.ndarray, method: str) -> None:
        counts = self._genome.option_count
        is_legal = (rows >= -1) & (rows < counts) & (np.floor(rows) == rows)
        if not is_legal.all():
            row, sensor = np.argwhere(~is_legal)[0]
            gene = rows[row, sensor].item()
            is_within = -1 < gene < counts[sensor]
            way_out = "Round them down first" if is_within else "Keep them from -1 to problem.option_count - 1"
            raise SolverError(
                f"problem.{method} was given the gene {gene} in row {row}, for sensor {sensor}. It must be a whole "
                f"number from -1, for asleep, to {counts[sensor] - 1}. {way_out}."
            )


def _aligned(rows: int, dtype: Any) -> np.ndarray:
    """Rows of lanes that start on a cache line. SIMD across two lines takes twice as long."""
    size = rows * _LANES * np.dtype(dtype).itemsize
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE :][:size].view(dtype).reshape(rows, _LANES)


def _gains(coverage: Coverage) -> np.ndarray:
    """As bytes where no supply can pass 255, which is several times quicker."""
    if (gains := coverage.memo.get("gains to score")) is None:
        gains, most = coverage.offers.gain, coverage.potential(np.ones(coverage.sensor_count, np.bool_))
        is_small = (gains % 1 == 0).all() and most.max(initial=0) <= 255
        gains = coverage.memo["gains to score"] = gains.astype(np.uint8) if is_small else gains
    return gains


@inlined
def _beyond_spare(lacking: float, short_weight: float, spare: float) -> float:
    """The demand that is lacking, less the share of it that the spare excuses."""
    return lacking * ((short_weight - spare) / short_weight) if short_weight > spare else 0.0


@kernel
def shortfall(needs: Needs, supply: np.ndarray) -> float:
    """The unmet weighted demand. It is 0 just when the requirement holds."""
    lacking = short_weight = 0.0
    for target in range(len(supply)):
        weight = needs.weight[target] * (supply[target] < needs.demand[target] - DEMAND_SLACK)
        lacking += weight * (needs.demand[target] - supply[target])
        short_weight += weight
    return _beyond_spare(lacking, short_weight, needs.spare)


@inlined
def _is_stray(gene: int, option_count: int) -> bool:
    return unsigned(gene + 1) > unsigned(option_count)


@kernel
def _score_each(rows: Ints, genome: Genome, needs: Needs, supply: Floats, short: Floats, active: Ints) -> bool:
    """False at an illegal gene."""
    for row in range(len(rows)):
        active[row] = 0
        for target in range(len(supply)):
            supply[target] = 0.0
        for sensor, gene in enumerate(rows[row]):
            if _is_stray(gene, genome.option_count[sensor]):
                return False
            if gene >= 0 and genome.can_sense[sensor]:
                active[row] += 1
                option = genome.first_option[sensor] + gene
                for entry in range(unsigned(genome.start[option]), unsigned(genome.start[option + 1])):
                    supply[unsigned(genome.target[entry])] += genome.gain[entry]
        short[row] = shortfall(needs, supply)
    return True


@inlined
def _lay_abreast(rows: Ints, genome: Genome, genes: np.ndarray, active: Ints) -> bool:
    """False at an illegal gene."""
    strays = 0
    for lane in range(len(rows)):
        count = 0
        for sensor in range(rows.shape[1]):
            strays += _is_stray(rows[lane, sensor], genome.option_count[sensor])
            count += (rows[lane, sensor] >= 0) & genome.can_sense[sensor]
        active[lane] = count
        for sensor in range(rows.shape[1]):
            genes[sensor, lane] = rows[lane, sensor]
    return strays == 0


@inlined
def _supply_abreast(genome: Genome, genes: np.ndarray, supply: np.ndarray) -> None:
    """Sensor by sensor, so that each lane adds up in the simulator's order."""
    for target in range(len(supply)):
        for lane in range(_LANES):
            supply[target, lane] = 0
    for sensor in range(len(genes)):
        for gene in range(genome.option_count[sensor] * genome.can_sense[sensor]):
            option = genome.first_option[sensor] + gene
            for entry in range(unsigned(genome.start[unsigned(option)]), unsigned(genome.start[unsigned(option + 1)])):
                target, gain = unsigned(genome.target[entry]), genome.gain[entry]
                for lane in range(_LANES):
                    supply[target, lane] += gain * (genes[sensor, lane] == genes.dtype.type(gene))


@kernel
def _score_abreast(rows: Ints, genome: Genome, needs: Needs, lanes: Lanes, short: Floats, active: Ints) -> bool:
    """The same as `_score_each`, to the bit."""
    supply, lacking, short_weight = lanes.supply, lanes.sums[0], lanes.sums[1]
    real = lanes.sums.dtype.type
    for first in range(0, len(rows), _LANES):
        if not _lay_abreast(rows[first : first + _LANES], genome, lanes.genes, active[first:]):
            return False
        _supply_abreast(genome, lanes.genes, supply)
        for lane in range(_LANES):
            lacking[lane] = short_weight[lane] = 0.0
        for target in range(len(supply)):
            demand, weight = real(needs.demand[target]), real(needs.weight[target])
            enough = real(needs.demand[target] - DEMAND_SLACK)
            for lane in range(_LANES):
                counted = weight if real(supply[target, lane]) < enough else real(0)
                lacking[lane] += counted * (demand - real(supply[target, lane]))
                short_weight[lane] += counted
        for lane in range(min(_LANES, len(rows) - first)):
            short[first + lane] = _beyond_spare(np.float64(lacking[lane]), np.float64(short_weight[lane]), needs.spare)
    return True
