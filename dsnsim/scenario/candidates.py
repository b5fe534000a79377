"""A site with everything that could be added to it: each candidate place, with each device that may stand there."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from dsnsim.core.arrays import NO_INDICES, Bools, Ints, row_entries, row_starts
from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.wording import count, figure, listing
from dsnsim.files import headers
from dsnsim.files.table import Table
from dsnsim.scenario.builder import SiteBuilder, bounding_box
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.hardware import cautions, extra_columns
from dsnsim.scenario.hardware.devices import DeviceKind, kinds_of, listed_kinds
from dsnsim.scenario.hardware.equipment import Equipment
from dsnsim.scenario.keys.power import STATES
from dsnsim.scenario.keys.site import Candidates
from dsnsim.scenario.site import placement
from dsnsim.scenario.site.arrays import FREE, CoverageRows, FailureData, Points, SensorSet, Site, TargetSet
from dsnsim.scenario.site.placement import Ground

_SECTION = "candidates"
_HEADINGS_ON_AN_AREA = 24  # one for each cell in range would be far too many


class OfferedSite(NamedTuple):
    """The site's sensors are the existing ones, and then every offer: a device at a place."""

    site: Site
    existing: int
    place: Ints  # by sensor; -1 for an existing one
    is_aimed: Bools  # a fixed camera whose heading is to be chosen. In `site` it turns, so that each is an option


def build_offers(scenario: Scenario) -> OfferedSite:
    builder = _OfferBuilder(scenario)
    site = builder.build()
    return OfferedSite(
        replace(site, notes=(*site.notes, *builder.notes)), len(builder.existing), builder.place, builder.is_aimed
    )


def _combined(sets: Sequence[SensorSet], rows: Ints) -> SensorSet:
    """Some rows of these sets, laid end to end."""

    def column(parts: list[Any]) -> Any:
        if isinstance(known := next((part for part in parts if part is not None), None), np.ndarray):
            unknown = (np.full((len(each), *known.shape[1:]), np.nan) for each in sets)
            parts = [blank if part is None else part for part, blank in zip(parts, unknown, strict=True)]
        if any(part is None for part in parts):
            return None
        if isinstance(parts[0], dict):
            return {name: column([part[name] for part in parts]) for name in parts[0]}
        if isinstance(parts[0], list):
            whole = [item for part in parts for item in part]
            return [whole[row] for row in rows.tolist()]
        return np.concatenate(parts)[rows]

    if any(each.lat_lon is None for each in sets):
        sets = [replace(each, lat_lon=None) for each in sets]
    return SensorSet(**{key.name: column([getattr(each, key.name) for each in sets]) for key in fields(SensorSet)})


def only(sensors: SensorSet, rows: Ints) -> SensorSet:
    return _combined([sensors], rows)


def _as_bought(kind: DeviceKind) -> DeviceKind:
    """With nothing left to chance that a choice could exploit: a full battery, and the least of mixed ranges."""
    keys = kind.sensors
    reach = keys.range if keys.ranges is None else min(part.range for part in keys.ranges)
    return kind._replace(sensors=keys.model_copy(update={"range": reach, "ranges": None, "charge_spread": 0.0}))


class _OfferBuilder(SiteBuilder):
    """Makes the site that has every candidate in it."""

    existing: SensorSet
    place: Ints
    is_aimed: Bools

    def __init__(self, scenario: Scenario) -> None:
        self.keys = scenario.settings.candidates or Candidates()
        if self.keys.file is None and self.keys.grid is None:
            raise InputError(f"{scenario.name}: has no candidate sites. Give --candidates a file or a cell size.")
        self.notes: list[str] = []
        super().__init__(scenario)

    def _read_files(self) -> None:
        super()._read_files()
        if self.keys.file is not None:
            self._read_points(self.keys, headers.SENSORS._replace(section=_SECTION), _SECTION)
            extra_columns.admit_sensor_columns(self.files[_SECTION], self.settings, is_saved_run=False)

    def _ground(self) -> Ground | None:
        if "sensors" not in self.xy and _SECTION in self.located.xy and not self.settings.sensors.count:
            self.xy[_SECTION] = self.located.xy[_SECTION]
        return super()._ground()

    def _sensors(self, targets: TargetSet | None) -> SensorSet:
        table, own = self.files.get(_SECTION), self.files.get("sensors")
        columns = [name for name in (*STATES, "harvest") if name in (table or ()) or name in (own or ())]
        places, sets, rows = self._places(), [], NO_INDICES
        if self.settings.has_sensors:
            sets = [Equipment(self.scenario, self._sensor_points(targets), own).sensors(columns)]
            places, rows = self._told_apart(places, sets[0])
        first, kinds = sum(map(len, sets)), [_as_bought(kind) for kind in kinds_of(self.settings)]
        named = listed_kinds(kinds, table) if table and "device" in table else np.zeros(len(places), np.int64)
        in_use = {device for each in sets for device in only(each, rows).device or ()}
        offered = [0] if named.all() else self._offered_kinds(kinds, in_use, table)
        for number in offered:
            equipment = Equipment(self.scenario, places, table, (kinds, np.where(named > 0, named, number)))
            sets.append(equipment.sensors(columns))
        place, turn = np.nonzero((named == 0)[:, None] | (np.arange(len(offered)) == 0))
        sensors = _combined(sets, np.append(rows, first + turn * len(places) + place))
        self.existing, self.place = only(sensors, np.arange(len(rows))), np.append(np.full(len(rows), -1), place)
        self._as_listed = sets[0]
        if table is not None:
            table.notes += cautions.sensor_file_notes(self.scenario, table, sets[-1])
        return self._with_open_headings(sensors, table)

    def _places(self) -> Points:
        if self.keys.grid is None:
            return self._points(_SECTION, self.files[_SECTION].ids("c"), None)
        if self.coverage is not None or self.ground is None:
            raise InputError(
                f"{self.scenario.name}: a coverage table cannot say what the cells of a grid see. "
                "List the candidates in a file, under the ids that the table gives them."
            )
        area, cell_m = self.ground.area, self.keys.grid
        if self.settings.field is None and (stations := self._stations()) is not None:  # relays may be needed
            area = bounding_box(np.concatenate([*self.xy.values(), stations.xy]))
        cause = f"{self.scenario.name}: a grid of {cell_m:g} m makes {{}} candidates"
        self.settings.limits.enforce(_SECTION, np.prod(area.grid_shape(cell_m), dtype=float), cause, "Use larger cells")
        xy = placement.cell_centres(area, cell_m)
        if not len(xy := xy[self.ground.is_open(xy)]):
            raise InputError(
                f"{self.scenario.name}: with a grid of {cell_m:g} m, no candidate is inside the boundary and outside "
                "the footprints. Use smaller cells."
            )
        return self._points(_SECTION, [f"c{number + 1}" for number in range(len(xy))], xy)

    def _told_apart(self, places: Points, listed: SensorSet) -> tuple[Points, Ints]:
        """The places under ids of their own, and which of the scenario's sensors exist."""
        shared = [name for name in places.ids if name in listed.index_of]
        if self.coverage is not None:  # it must list a candidate, to say what that would see
            if shared and "sensors" in self.files:
                self.notes.append(
                    f"Both sensors and candidates, and so taken as not yet built: {listing(shared)}. "
                    f"Only {self.keys.file} describes them."
                )
            return places, np.flatnonzero([name not in places.index_of for name in listed.ids])
        ids, taken = list(places.ids), {*listed.ids, *places.ids}
        for name in shared:
            while ids[row := places.index_of[name]] in taken:
                ids[row] += "+"
            taken.add(ids[row])
        if shared and self.keys.file is not None:
            self.notes.append(
                f'{self.keys.file}: {count(len(shared), "id")} of existing sensors, such as "{shared[0]}", '
                'got a "+". To start from no sensors, leave out sensors.file or sensors.count.'
            )
        return replace(places, ids=ids), np.arange(len(listed))

    def _offered_kinds(self, kinds: list[DeviceKind], in_use: set[str], table: Table | None) -> list[int]:
        """For the places that name no device. Beside devices, [sensors] alone is one only if such a sensor exists."""
        names = [kind.name for kind in kinds]
        for unknown in set(self.keys.devices or ()) - set(names):
            hint = suggestion(unknown, names[1:]) if names[1:] else "Describe it under [devices]."
            raise InputError(f'{self.scenario.name}: candidates.devices has the unknown device "{unknown}". {hint}')
        offered = list(dict.fromkeys(self.keys.devices or [name for name in names if name or "" in in_use] or [""]))
        if len(names) > 1 and self.keys.devices is None:
            self.notes.append(
                f"A candidate that names no device may be any of: {', '.join(n or 'a plain sensor' for n in offered)}. "
                "To choose among fewer, set candidates.devices."
            )
        if len(offered) > 1 and table is not None and "cost" in table:
            self.notes.append(
                f"{table.name}: a row's cost is that of any device there. To price each, name its device."
            )
        for kind in (kind for kind in kinds_of(self.settings) if kind.name in offered):
            if kind.sensors.ranges is not None and "range" not in (table or ()):
                least = figure(_as_bought(kind).sensors.range or 0)
                self.notes.append(
                    f"Of mixed ranges, a new sensor gets the least, {least} m. Offer others as [devices]."
                )
            if kind.sensors.charge_spread and "charge" not in (table or ()):
                self.notes.append("A new sensor starts with a full battery, whatever sensors.charge_spread says.")
        return [names.index(name) for name in offered]

    def _with_open_headings(self, sensors: SensorSet, table: Table | None) -> SensorSet:
        is_open = self.place >= 0
        if table is not None:
            is_open &= np.isnan(table.numbers("heading", "degree"))[self.place]
            table.notes[:] = [note for note in table.notes if ": heading has no value" not in note]  # it is chosen
        is_fixed = (sensors.directions == 1) & (sensors.fov_deg < 360) & (sensors.range_m > 0)
        self.is_aimed, is_area = is_open & is_fixed & self.settings.has_sight, self.settings.targets.grid is not None
        if is_area and self.is_aimed.any():
            self.notes.append(f"On an area, headings are chosen in steps of {360 // _HEADINGS_ON_AN_AREA}°.")
        return replace(
            sensors,
            directions=np.where(self.is_aimed, _HEADINGS_ON_AN_AREA if is_area else FREE, sensors.directions),
            heading_deg=np.where(self.is_aimed, 0.0, sensors.heading_deg),
        )

    def _question_files(self, sensors: SensorSet) -> None:
        super()._question_files(self._as_listed)

    def _own_data(self, sensors: SensorSet) -> tuple[TargetSet, CoverageRows]:
        return super()._own_data(self.existing)

    def _failure_data(self, number: int, sensors: SensorSet) -> FailureData:
        try:
            return super()._failure_data(number, self.existing)
        except InputError as error:
            if "unknown" not in str(error):
                raise
            cause = str(error).removesuffix(" Use one of: .")
            raise InputError(f"{cause} A failure can name an existing sensor, and no candidate.") from None

    def _coverage_rows(self, table: Table, sensors: SensorSet, targets: TargetSet) -> CoverageRows:
        """A place's rows hold for each device there that does more than relay."""
        _, name_of = np.unique(np.array(sensors.ids), return_inverse=True)
        by_name = np.lexsort((sensors.range_m == 0, name_of))
        start = row_starts(name_of, name_of.max() + 1)
        rows = super()._coverage_rows(table, only(sensors, by_name[start[:-1]]), targets)
        entries, row = row_entries(start, rows.sensor)
        row, sensor = (column[sensors.range_m[by_name[entries]] != 0] for column in (row, by_name[entries]))
        return CoverageRows(sensor, rows.target[row], [rows.direction[at] for at in row.tolist()], rows.utility[row])
