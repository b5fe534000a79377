"""Who sees what, in the one form behind every paper: options that add utility to targets that demand it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints, lock, locked_property, mask_of, row_starts
from dsnsim.core.compiling import kernel
from dsnsim.coverage.geometry import Sightlines


class Offers(NamedTuple):
    """The utilities in compressed rows, for kernels: by option, or by target."""

    start: Ints
    other: Ints  # the target, or the option
    gain: Floats


@dataclass(frozen=True, eq=False)
class Coverage:
    """Built once per run. Each sensor has at least one option, and its options are numbered together."""

    option_sensor: Ints
    option_heading_deg: Floats
    option_direction: list[str] | None  # a coverage table's labels
    option_quality: Floats  # its term of CQ; NaN without geometry
    option_maximal: Bools  # false if another option of the sensor is known to see all that this one does
    utility: Any  # SciPy CSR array, options × targets
    demand: Floats
    weight: Floats  # how many of the site's targets each one stands for
    target_of: Ints  # for each of the site's targets, the one that stands for it here
    cost: Floats
    sight: Sightlines | None
    directions: int | None  # the most sectors of any sensor; None if some sensor turns freely
    sectors: Ints  # by sensor, or FREE. A disc has one option whatever this says
    only_relays: Bools  # by sensor; its one option sees nothing
    is_area: bool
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

    def supply_facing(self, sensors: Ints, headings_deg: Floats) -> tuple[Floats, float]:
        """The supply and the CQ of freely turned sensors."""
        assert self.sight is not None
        lines, _ = self.sight.in_view(sensors, headings_deg)
        return self._total(self.sight.target[lines], self.sight.gain[lines]), float(self.sight.closeness[lines].sum())

    @locked_property
    def sensor_gains(self) -> tuple[Ints, Ints, Floats]:
        """Target, sensor and the most that the sensor can give it, for every pair, in target order."""
        rows = self.by_target
        target = np.repeat(np.arange(len(self.demand)), np.diff(rows.indptr))
        return best_gains(target, self.option_sensor[rows.indices], rows.data)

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
