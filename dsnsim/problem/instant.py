"""What a solver is given, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.coverage.metrics import holds, is_met, met_share, scores, spare_of
from dsnsim.coverage.options import Coverage
from dsnsim.models.traits import Trait
from dsnsim.network.links import Links
from dsnsim.problem.history import UNKEPT, History
from dsnsim.problem.scoring import Scorer
from dsnsim.problem.wear import Wear
from dsnsim.scenario.keys.energy import Switching
from dsnsim.scenario.keys.network import Radio
from dsnsim.scenario.keys.power import Power
from dsnsim.scenario.site.hours import Hours
from dsnsim.scenario.site.series import HarvestSteps


@dataclass(frozen=True, eq=False)
class Cover:
    """The options to switch on, at most one for each sensor.

    relays: the sensors to keep idle for forwarding. None lets the network layer choose them.
    hold_s: how long to keep the cover. None keeps it until the next round.
    headings_deg: under free rotation, a heading for each option's sensor in place of the option's own.
    info: whatever the solver wants to report, such as a GA's history.
    """

    options: Ints | Sequence[int]
    relays: Ints | Sequence[int] | None = None
    hold_s: float | None = None
    headings_deg: Floats | Sequence[float] | None = None
    info: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """The network at one instant. Sensors, options and targets are numbered from 0 for the whole run.

    docs/policies.md lists the fields that are public.
    """

    coverage: Coverage = field(repr=False)
    links: Links = field(repr=False)
    sensor_ids: Sequence[str] = field(repr=False)
    demand: Floats  # 0 outside a target's hours; in a repair, only what the survivors leave unmet
    alive: Bools
    usable: Bools  # alive, able to reach a base station and, in a repair, not active already
    charge_j: Floats
    capacity_j: Floats
    power: Power  # the scenario's [power], without its loads or any device's own
    active_w: Floats  # at a sensor's longest range; `option_w` has each option's
    idle_w: Floats
    sleep_w: Floats
    relay_w: Floats  # idle, with the loads of relaying
    drain_per_w: Floats  # what a battery loses for each watt drawn; 0 on mains, which shows a full one
    largest_j: float  # of the capacities; never 0
    traits: frozenset[Trait]
    radio: Radio | None
    self_discharge_w: Floats
    required_share: float
    round_s: float
    switching: Switching
    wake_delay_s: float
    awake: Bools  # sensing, relaying, standing by or still waking
    facing_deg: Floats  # the way each sensor last faced; NaN where it has none, and so turns for free
    overlap_s: float  # how long the outgoing sensors stay on while the incoming wake
    may_fail: bool  # whether the scenario has failures at all; never which, or when
    recharges: bool  # whether harvesting may refill the batteries
    harvest: HarvestSteps | None = field(repr=False)
    harvest_factor: Floats
    hours: Hours | None = field(repr=False)
    horizon_s: float | None
    wear: Wear = field(repr=False)
    age_s: Floats  # since each unit was new
    gathers_data: bool  # the targets are the sensors' own data
    may_rest: bool = False  # whether the run is sure to go on after a cover that falls short
    time_s: float | None = None  # None in a single solve
    current: Cover | None = None
    is_repair: bool = False
    sensor_xy: Floats | None = field(default=None, repr=False)
    target_xy: Floats | None = field(default=None, repr=False)  # of the first, where one stands for several cells
    history: History = field(default=UNKEPT, repr=False)  # kept only in a single solve

    def __init__(self, shared: Mapping[str, Any] | None = None, /, **fields: Any) -> None:
        """All at once: a frozen class's own would set them one by one, which takes a twentieth of a long run."""
        vars(self).update(shared or (), **fields)

    @property
    def is_mains(self) -> Bools:
        return self.drain_per_w == 0

    @property
    def batteries(self) -> Bools:
        """The usable sensors that can run out."""
        return self.usable & (self.drain_per_w > 0)

    @property
    def cost(self) -> Floats:
        return self.coverage.cost

    @property
    def weight(self) -> Floats:
        return self.coverage.weight

    @property
    def utility(self) -> Any:
        """A SciPy sparse array, options × targets."""
        return self.coverage.utility

    @property
    def option_sensor(self) -> Ints:
        return self.coverage.option_sensor

    @property
    def option_count(self) -> Ints:
        """By sensor; at least 1."""
        return np.diff(self.coverage.sensor_start)

    @property
    def option_heading_deg(self) -> Floats:
        return self.coverage.option_heading_deg

    @property
    def option_w(self) -> Floats:
        return self.coverage.option_w

    @property
    def option_range_m(self) -> Floats:
        return self.coverage.option_range_m

    @property
    def is_off_hours(self) -> bool:
        """Nothing is demanded now, though something is at other hours."""
        return not self.demand.any() and bool(self.coverage.demand.any())

    def options_of(self, sensor: int) -> range:
        return range(self.coverage.sensor_start[sensor], self.coverage.sensor_start[sensor + 1])

    def sensing_w(self, options: Ints | Sequence[int]) -> Floats:
        """`active_w`, with the sensors of these options at those options' own draws."""
        chosen, draw_w = np.asarray(options, np.int64), self.active_w.copy()
        draw_w[self.option_sensor[chosen]] = self.option_w[chosen]
        return draw_w

    def neighbours(self, sensor: int) -> Ints:
        """The sensors within link range, living or not."""
        return self.links.neighbours(sensor)

    @property
    def at_base(self) -> Bools:
        return self.links.graph.at_base

    def harvest_j(self, seconds: float) -> Floats:
        """What each sensor's panel will give from now on, whether or not its battery has room."""
        now = self.time_s or 0.0
        return self.harvest_factor * (
            self.harvest.energy_j(now + seconds) - self.harvest.energy_j(now) if self.harvest else 0.0
        )

    def survival(self, seconds: float, active: bool = False) -> Floats:
        """Each sensor's chance of not failing for good within that time, at its age."""
        factors = [hazard.active_factor if active else 1.0 for hazard in self.wear.hazards]
        return self.wear.survival(self.age_s, self.age_s + seconds, factors)

    def supply(self, options: Ints | Sequence[int]) -> Floats:
        """What each target gets from these options."""
        return self.coverage.supply(np.asarray(options, np.int64))

    def score(self, genes: Any) -> tuple[Any, Any]:
        """The unmet weighted demand and the count of active sensors: an array of each, or for one plain row a number.

        A row has a gene for each sensor: -1 for asleep, or j for its j-th option. Each row counts as an evaluation.
        """
        short, active, is_one = self._scorer.score(genes)
        self.history.add(short, active)
        return (short[0], active[0]) if is_one else (short, active)

    def cover(self, genes: Any) -> Cover:
        """Of one row of genes, as `score` reads it."""
        return Cover(self._scorer.options(genes))

    @cached_property
    def _scorer(self) -> Scorer:
        return Scorer(self.coverage, self.usable, self.demand, spare_of(self.weight, self.required_share))

    def covered_share(self, options: Ints) -> float:
        return met_share(is_met(self.supply(options), self.demand), self.weight)

    def merit(self, options: Ints) -> tuple[bool, bool, float, int]:
        """Orders covers: every demand met, the requirement held, then QBI, then fewer sensors."""
        share, _, qbi, _ = scores(self.supply(options), self.demand, self.weight)
        return share == 1, holds(share, self.required_share), round(qbi, 12), -len(options)
