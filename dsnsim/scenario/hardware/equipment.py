"""What each sensor is: from its row, or else its device, or else [sensors] and [power]."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.errors import InputError
from dsnsim.core.units import YEAR_S
from dsnsim.files.table import Table
from dsnsim.scenario.document import Scenario, is_saved_run
from dsnsim.scenario.hardware.charges import listed_charges, read_percentages_as_charge
from dsnsim.scenario.hardware.devices import DeviceKind, drawn_kinds, kinds_of, listed_kinds
from dsnsim.scenario.hardware.service import listed_ages, listed_dead
from dsnsim.scenario.keys.power import RELAYING, STATES
from dsnsim.scenario.keys.site import MAINS
from dsnsim.scenario.site import placement
from dsnsim.scenario.site.arrays import FREE, Points, SensorSet
from dsnsim.scenario.site.levels import Level
from dsnsim.scenario.streams import Stream, generator

_POSITIVE = 1e-12


class Equipment:
    """Fills in each sensor's hardware."""

    def __init__(
        self,
        scenario: Scenario,
        points: Points,
        table: Table | None,
        kinds: tuple[list[DeviceKind], Ints] | None = None,
    ) -> None:
        """`kinds`, with each sensor's number among them, takes the place of the scenario's."""
        self.scenario, self.points, self.table = scenario, points, table
        self.size, self.seed = len(points), scenario.settings.site_seed
        self.kinds = kinds_of(scenario.settings) if kinds is None else kinds[0]
        if kinds is not None:
            self.kind_of = kinds[1]
        elif table is not None and "device" in table:
            self.kind_of = listed_kinds(self.kinds, table)
        else:
            self.kind_of = drawn_kinds(self.kinds, self.size, self.seed)
        if table is not None and any(kind.own.voltage for kind in self.kinds):
            table.row_voltages = [self.kinds[number].sensors.voltage for number in self.kind_of.tolist()]

    def sensors(self, more_columns: Collection[str] = ()) -> SensorSet:
        """`more_columns` are kept as each sensor's own, like those of the file."""
        battery_j, is_mains = self._batteries()
        rated = {state: self._rated_w(state) for state in STATES}
        active_w, idle_w, sleep_w = (
            rated[state] + np.array([kind.loads_w(state) for kind in self.kinds])[self.kind_of] for state in STATES
        )
        harvest = self._column("harvest", "", self._each(lambda kind: kind.harvest_factor))
        charge = 1 - self._key("charge_spread") * generator(self.seed, Stream.CHARGES).random(self.size)
        is_dead = listed_dead(self.table, self.points.ids)
        if self.table is not None:
            usable = np.where(is_mains | is_dead, np.nan, self._key("usable"))
            charge = listed_charges(self.table, self.points.ids, usable, charge, is_saved_run(self.scenario))
        columns = rated | {"harvest": harvest}
        return SensorSet(
            self.points.ids,
            self.points.xy,
            self.points.lat_lon,
            **self._mounting(),
            range_m=self._ranges(),
            fov_deg=self._column("fov", "degree", self._key("fov"), _POSITIVE, 360),
            heading_deg=self._headings(),
            battery_j=battery_j,
            capacity_j=battery_j * self._key("usable"),
            harvest_factor=harvest * (~is_dead | (self.scenario.settings.maintenance is not None)),
            device=[self.kinds[number].name for number in self.kind_of.tolist()] if len(self.kinds) > 1 else None,
            is_mains=is_mains,
            active_w=active_w,
            idle_w=idle_w,
            sleep_w=sleep_w,
            relaying_w=self._each(lambda kind: kind.loads_w(RELAYING)),
            self_discharge_w=battery_j * self._key("self_discharge") / YEAR_S,
            directions=self._each(lambda kind: FREE if kind.sensors.directions == "free" else kind.sensors.directions),
            charge=np.where(is_mains, 1.0, np.where(is_dead, 0.0, charge)),
            age_s=listed_ages(self.table, self.points.ids, is_dead, self.scenario),
            is_dead=is_dead,
            cost=self._column("cost", "", self._key("cost")),
            shorter_levels=self._shorter_levels(),
            own_columns={
                name: values for name, values in columns.items() if name in (self.table or ()) or name in more_columns
            },
        )

    def _mounting(self) -> dict[str, Any]:
        """The height, and a camera's optics. Each is None where it is not used, or is set for no sensor."""
        settings, found = self.scenario.settings, {}
        if settings.has_heights:
            own = np.nan if self.points.height_m is None else self.points.height_m
            found["height_m"] = np.where(np.isnan(own), self._key("height"), own)
        if settings.has_cameras:
            found["tilt_deg"] = self._column("tilt", "degree", self._key("tilt"), -90, 90)
            found["vfov_deg"] = self._column("vfov", "degree", self._key("vfov"), _POSITIVE, 179.999)
            found["pixels"] = self._column("pixels", "", self._key("pixels"), 1, 1e9)
        return {name: None if np.isnan(values).all() else values for name, values in found.items()}

    def _each(self, value_of: Callable[[DeviceKind], Any]) -> Any:
        return np.array([value_of(kind) for kind in self.kinds])[self.kind_of]

    def _key(self, key: str, word: str | None = None) -> Floats:
        """A key of [sensors] for each sensor; NaN where it is unset, or is `word`."""
        values = [getattr(kind.sensors, key) for kind in self.kinds]
        return np.array([None if value == word else value for value in values], float)[self.kind_of]

    def _column(self, name: str, unit: str, default: Floats, low: float = 0, high: float = 1e100) -> Floats:
        if self.table is None:
            return default
        given = self.table.numbers(name, unit, low, high)
        return np.where(np.isnan(given), default, given)

    def _rated_w(self, state: str) -> Floats:
        return self._column(state, "W", self._each(lambda kind: kind.rated_w(state)))

    def _batteries(self) -> tuple[Floats, Bools]:
        says_mains = np.zeros(self.size, np.bool_)
        if self.table is not None:
            says_mains = self.table.allow_word("battery", MAINS)
            read_percentages_as_charge(self.table)
        battery_j = self._column("battery", "J", self._key("battery", MAINS))
        is_mains = says_mains | np.isnan(battery_j)
        return np.where(is_mains, 0.0, battery_j), is_mains

    def _shorter_levels(self) -> list[tuple[Level, ...]] | None:
        if not any(levels := [kind.levels for kind in self.kinds]):
            return None
        self._refuse_cells_beside_levels("range", "m", self._longest_levels_m())
        rated_w = self._each(lambda kind: kind.rated_w("active") if kind.levels else np.nan)
        self._refuse_cells_beside_levels("active", "W", rated_w)
        shorter = [tuple(own[1:]) for own in levels]
        return [shorter[number] for number in self.kind_of.tolist()]

    def _longest_levels_m(self) -> Floats:
        return self._each(lambda kind: kind.levels[0].range_m if kind.levels else np.nan)

    def _refuse_cells_beside_levels(self, column: str, unit: str, of_longest: Floats) -> None:
        """A saved table has those of the longest level."""
        if (table := self.table) is None:
            return
        given = table.numbers(column, unit)
        is_saved = (given == of_longest) & is_saved_run(self.scenario)
        for row in np.flatnonzero(~np.isnan(given + of_longest) & ~is_saved)[:1].tolist():
            raise table.error(
                row,
                f'"{table.columns[column].header}" has a value, but {self.kinds[self.kind_of[row]].levels_key} gives '
                f'this sensor its ranges and their draws. Empty the cell, set {table.section}.columns.{column} = "", '
                "or make the sensor a device with a range of its own.",
            )

    def _ranges(self) -> Floats:
        reach = np.fmax(self._key("range"), self._longest_levels_m())
        for number, kind in enumerate(self.kinds):
            if kind.sensors.ranges is None:
                continue
            members = np.flatnonzero(self.kind_of == number)
            if kind.own.ranges is None:  # drawn for all, so that adding a device changes no other sensor's
                rng = generator(self.seed, Stream.RANGES)
                reach[members] = placement.mixed_ranges(kind.sensors.ranges, self.size, rng)[members]
            else:
                rng = generator(self.seed, Stream.RANGES, number)
                reach[members] = placement.mixed_ranges(kind.own.ranges, len(members), rng)
        reach = self._column("range", "m", reach, 0, 1e12)
        if self.scenario.settings.has_sight and np.isnan(reach).any():
            unset = int(np.isnan(reach).argmax())
            device = self.kinds[self.kind_of[unset]].name
            keys = f"devices.{device}.range or sensors.range" if device else "sensors.range"
            raise InputError(f'{self.scenario.name}: sensor "{self.points.ids[unset]}" has no range. Add {keys}.')
        return reach

    def _headings(self) -> Floats:
        heading = self._key("heading", "random")
        heading = np.where(np.isnan(heading), generator(self.seed, Stream.HEADINGS).uniform(0, 360, self.size), heading)
        return self._column("heading", "degree", heading, -720, 720) % 360
