"""A site as simulated: every position, battery and demand as a plain array."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dsnsim.core import portable
from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.text import text_column
from dsnsim.scenario.geography import LocalFrame
from dsnsim.scenario.keys.site import Area
from dsnsim.scenario.site.hours import Hours
from dsnsim.scenario.site.landscape import Landscape
from dsnsim.scenario.site.levels import Level, Levels, levels_of
from dsnsim.scenario.site.placement import Ground
from dsnsim.scenario.site.series import HarvestSteps, Outages, SurvivalCurve
from dsnsim.scenario.site.terrain import Terrain
from dsnsim.scenario.stored import SENSOR_COLUMNS

FREE = 0  # directions: it turns to any heading


@dataclass(frozen=True)
class Points:
    """Named places in the site's frame."""

    ids: list[str]
    xy: Floats  # NaN where a coverage table stands in for positions
    lat_lon: Floats | None
    height_m: Floats | None = field(default=None, kw_only=True)  # above the ground; NaN where no key or cell says

    def __len__(self) -> int:
        return len(self.xy)

    @cached_property
    def index_of(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.ids)}

    @property
    def placed(self) -> bool:
        return not np.isnan(self.xy).any()

    def _frame(self, **columns: Any) -> pd.DataFrame:
        table = {"x": self.xy[:, 0], "y": self.xy[:, 1], **columns, "height": self.height_m}
        if self.lat_lon is not None:
            table |= {"lat": self.lat_lon[:, 0], "lon": self.lat_lon[:, 1]}
        known = {name: values for name, values in table.items() if values is not None and not pd.isna(values).all()}
        return pd.DataFrame({"id": self.ids, **known})


@dataclass(frozen=True)
class SensorSet(Points):
    """The sensors, with their hardware."""

    range_m: Floats  # 0 for one that only relays
    fov_deg: Floats
    heading_deg: Floats
    battery_j: Floats  # nominal, before sensors.usable; 0 on mains
    charge: Floats  # share of the battery at the start
    age_s: Floats  # at the start
    is_dead: Bools  # from the start; its battery then counts as empty
    cost: Floats
    capacity_j: Floats  # what can be drawn
    harvest_factor: Floats
    device: list[str] | None  # None without [devices]; "" for a sensor of no named device
    is_mains: Bools
    active_w: Floats  # these three include the loads
    idle_w: Floats
    sleep_w: Floats
    relaying_w: Floats  # its loads while it forwards another's data, in whichever state
    self_discharge_w: Floats
    directions: Ints  # sectors, or FREE
    own_columns: dict[str, Floats]  # those of active, idle, sleep and harvest that the file has; without the loads
    shorter_levels: list[tuple[Level, ...]] | None = None  # besides that of its range_m and active_w
    tilt_deg: Floats | None = None  # this and the next are there for cameras, and for no other sensors
    vfov_deg: Floats | None = None
    pixels: Floats | None = None

    @cached_property
    def levels(self) -> Levels:
        return levels_of(self.range_m, self.active_w, self.shorter_levels)

    @property
    def on_battery(self) -> Floats:
        """The share of its draw that a battery gives: 1, or 0 on mains."""
        return np.where(self.is_mains, 0.0, 1.0)

    @property
    def draws_w(self) -> dict[str, Floats]:
        return {"active": self.active_w, "idle": self.idle_w, "sleep": self.sleep_w}

    def frame(self) -> pd.DataFrame:
        return self._frame(**{name: column.values(self) for name, column in SENSOR_COLUMNS.items()})


@dataclass(frozen=True)
class TargetSet(Points):
    """The targets, with their demands."""

    demand: Floats
    uncapped_demand: Floats  # before targets.cap_demand
    priority: Floats | None
    grid_shape: tuple[int, int] | None  # rows and columns, where the targets are cells in row order
    cells: Ints | None  # the place of each in that order: those outside the boundary or in a footprint are no targets
    cell_m: float | None
    hours: list[str] | None  # as text, where the file has the column
    pixels_per_m: Floats | None = None
    weight: Floats | None = None
    detection: Floats | None = field(default=None, kw_only=True)  # the chance that a demand of 1 stands for

    def frame(self) -> pd.DataFrame:
        uncapped = self.uncapped_demand if (self.uncapped_demand > self.demand).any() else None
        hours = None if self.hours is None else text_column(self.hours)
        return self._frame(
            demand=self.demand,
            priority=self.priority,
            uncapped_demand=uncapped,
            hours=hours,
            detection=self.detection,
            pixels_per_m=self.pixels_per_m,
            weight=self.weight,
        )

    def as_asked(self, demand: Floats) -> Floats:
        """In the user's terms: with `detection`, the chance that each of these demands stands for."""
        if self.detection is None:
            return demand
        return np.where(demand == 1, self.detection, 1 - portable.power(1 - self.detection, demand))


class CoverageRows(NamedTuple):
    """Who sees what, where a table says so in place of geometry."""

    sensor: Ints
    target: Ints
    direction: list[str]
    utility: Floats


class Region(NamedTuple):
    """The centre of a regional failure, in the site's frame."""

    x: float
    y: float


FailureData = Outages | SurvivalCurve | Region | None


@dataclass(frozen=True)
class Site:
    """All that a run needs of its place, with everything random drawn."""

    field: Area | None  # with a boundary, its bounding box
    sensors: SensorSet
    targets: TargetSet
    stations: Floats | None
    coverage: CoverageRows | None
    failure_data: tuple[FailureData, ...]  # one for each [[failures]] table
    harvest: HarvestSteps | None
    hours: Hours | None  # None if every target is always demanded
    tables_read: tuple[str, ...]
    notes: tuple[str, ...]
    frame: LocalFrame | None  # None unless the site is on the Earth
    ground: Ground | None  # with `field`
    landscape: Landscape | None

    @property
    def terrain(self) -> Terrain | None:
        return None if self.landscape is None else self.landscape.terrain
