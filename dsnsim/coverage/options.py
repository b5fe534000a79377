"""Who sees what, in the one form behind every paper: options that add utility to targets that demand it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints, lock, locked_property, mask_of, row_starts
from dsnsim.core.compiling import kernel
from dsnsim.coverage.sensing import Sensing
from dsnsim.models.own_sensing import OwnSensing
from dsnsim.models.sensing import ignores_angle
from dsnsim.models.traits import GAIN_BY_ANGLE, LEVELS, UNLISTED_HEADINGS, Trait
from dsnsim.scenario.site.arrays import FREE
from dsnsim.scenario.site.levels import Levels


class Offers(NamedTuple):
    """The utilities in compressed rows, for kernels: by option, or by target."""

    start: Ints
    other: Ints  # the target, or the option
    gain: Floats


@dataclass(frozen=True, eq=False)
class Coverage:
    """Built once per run. An option is a sensor at one of its levels, facing one way.

    Each sensor has at least one. Its options are numbered together, and within those each level's.
    """

    option_sensor: Ints
    option_level: Ints  # a row of `levels`
    option_heading_deg: Floats
    option_direction: list[str] | None  # a coverage table's labels
    option_quality: Floats  # its term of CQ; NaN without geometry
    option_maximal: Bools  # false if another option of the sensor is known to see all that this one does
    levels: Levels
    utility: Any  # SciPy CSR array, options × targets
    demand: Floats
    weight: Floats  # in all, of the site's targets that each one stands for; each has 1 unless its file says
    target_of: Ints  # for each of the site's targets, the one that stands for it here
    cost: Floats
    sight: Sensing | None
    directions: int | None  # the most sectors of any sensor; None if some sensor turns freely
    sectors: Ints  # by sensor, or FREE. A disc faces one way whatever this says
    only_relays: Bools  # by sensor; its one option sees nothing
    is_area: bool
    evidence: "Coverage | None" = None  # where targets ask for chances: the same, with -ln(1 - chance) as its utilities
    memo: dict[Any, Any] = field(default_factory=dict, repr=False)  # for what solvers derive from it

    def __post_init__(self) -> None:
        lock(self)

    @property
    def sensor_count(self) -> int:
        return len(self.cost)

    @locked_property
    def sensor_start(self) -> Ints:
        return row_starts(self.option_sensor, self.sensor_count)

    @locked_property
    def option_w(self) -> Floats:
        """What its sensor draws while active, without the radio or self-discharge."""
        return self.levels.active_w[self.option_level]

    @locked_property
    def option_range_m(self) -> Floats:
        return self.levels.range_m[self.option_level]

    @locked_property
    def option_aim(self) -> Ints:
        """The option that faces the same way at its sensor's longest range."""
        level_start = row_starts(self.option_level, len(self.levels.sensor))
        way = np.arange(len(self.option_level)) - level_start[self.option_level]
        return self.sensor_start[self.option_sensor] + way

    @cached_property
    def traits(self) -> frozenset[Trait]:
        """Those of the options, and any that the sensing model names."""
        model = None if self.sight is None else self.sight.model
        found = {
            LEVELS: self.levels.are_several,
            GAIN_BY_ANGLE: model is not None and not ignores_angle(model),
            UNLISTED_HEADINGS: not self.lists_every_way,
        }
        return frozenset((*(trait for trait, is_so in found.items() if is_so), *getattr(model, "traits", ())))

    @property
    def own_model(self) -> OwnSensing | None:
        """A user's sensing model, with all that it has answered."""
        return self.sight.model if self.sight is not None and isinstance(self.sight.model, OwnSensing) else None

    @property
    def lists_every_way(self) -> bool:
        """Whether no heading could do better than the options. Otherwise a search of them proves nothing."""
        return self.sight is None or self.directions is not None or ignores_angle(self.sight.model)

    @locked_property
    def by_target(self) -> Any:
        return self.utility.T.tocsr()

    @locked_property
    def counts_sensors(self) -> bool:
        """Whether this is k- or Q-coverage: every utility 1 and every demand whole."""
        return bool((self.utility.data == 1).all() and (self.demand % 1 == 0).all())

    @locked_property
    def offers(self) -> Offers:
        return _offers_of(self.utility)

    @locked_property
    def offers_by_target(self) -> Offers:
        return _offers_of(self.by_target)

    def supply(self, options: Ints) -> Floats:
        size, supply = len(options), np.zeros(len(self.demand))
        if size and not 0 <= options.min() <= options.max() < len(self.option_sensor):  # a kernel would not notice
            raise IndexError(f"options are numbered from 0 to {len(self.option_sensor) - 1}")
        add_offers(self.offers, np.array(options, np.int64), np.ones(size, np.bool_), supply)
        return supply

    def supply_facing(self, options: Ints, headings_deg: Floats) -> tuple[Floats, float]:
        """The supply and the CQ of these options, turned freely."""
        assert self.sight is not None
        seen = self.sight.seen(self.option_level[options], headings_deg)
        return self._total(seen.target, seen.gain), float(seen.closeness.sum())

    @locked_property
    def sensor_gains(self) -> tuple[Ints, Ints, Floats]:
        """Target, sensor and the most that the sensor can give it, for every pair, in target order.

        Where that is not known, as some heading may beat the options, it is taken for the whole demand.
        """
        rows = self.by_target
        target = np.repeat(np.arange(len(self.demand)), np.diff(rows.indptr))
        pairs: tuple[Any, ...] = target, self.option_sensor[rows.indices], rows.data
        if self.sight is None or self.lists_every_way:
            return best_gains(*pairs)
        lines = self.sight.lines
        sensor = self.levels.sensor[lines.row]
        turns = (self.sectors[sensor] == FREE) & (lines.half_view_deg[lines.row] < 180)
        unknown = lines.target[turns], sensor[turns], self.demand[lines.target[turns]]
        target, sensor, gain = (np.append(*both) for both in zip(pairs, unknown, strict=True))
        order = np.lexsort((sensor, target))
        return best_gains(target[order], sensor[order], gain[order])

    @locked_property
    def sees_nothing(self) -> Bools:
        """By sensor."""
        return ~mask_of(self.sensor_gains[1], self.sensor_count)

    def potential(self, usable: Bools) -> Floats:
        """What each target would get if every usable sensor turned to it."""
        target, sensor, gain = self.sensor_gains
        return self._total(target, gain * usable[sensor])

    def _total(self, targets: Ints, gains: Floats) -> Floats:
        return np.bincount(targets, gains, len(self.demand)).astype(float, copy=False)


def _offers_of(rows: Any) -> Offers:
    return Offers(np.asarray(rows.indptr, np.int64), np.asarray(rows.indices, np.int64), rows.data)


@kernel
def add_offers(offers: Offers, options: Ints, counting: Bools, supply: Floats) -> int:
    """Add up what the `counting` ones give, but for any below 0. Moves them to the front, and returns their number."""
    count = 0
    for place in range(len(options)):
        option = options[place]
        if option >= 0 and counting[place]:
            options[count] = option
            count += 1
            for entry in range(offers.start[option], offers.start[option + 1]):
                supply[offers.other[entry]] += offers.gain[entry]
    return count


def best_gains(target: Ints, sensor: Ints, gain: Floats) -> tuple[Ints, Ints, Floats]:
    """Of entries in order of target and then sensor, each pair once, with its greatest gain."""
    first = np.flatnonzero((np.diff(target, prepend=-1) != 0) | (np.diff(sensor, prepend=-1) != 0))
    return target[first], sensor[first], np.maximum.reduceat(gain, first) if len(first) else np.zeros(0)
