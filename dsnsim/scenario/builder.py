"""A scenario to its site: read the files, project them, and draw what is left to chance."""

from typing import Any

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError, suggestion
from dsnsim.files import headers
from dsnsim.files.ids import IdFinder
from dsnsim.files.reader import read_table
from dsnsim.files.table import Table
from dsnsim.scenario import cautions, coordinates, extra_columns, outages, placement, series, timetables
from dsnsim.scenario.device_notes import device_notes
from dsnsim.scenario.document import Scenario, follows_old_rules, is_saved_run
from dsnsim.scenario.equipment import equip
from dsnsim.scenario.geography import LocalFrame
from dsnsim.scenario.harvest import build_harvest
from dsnsim.scenario.keys.common import FileKeys, LatLon
from dsnsim.scenario.keys.failures import OutageLog, Regional, Scripted, Survival
from dsnsim.scenario.keys.site import Area
from dsnsim.scenario.site import CoverageRows, FailureData, Points, Region, SensorSet, Site, TargetSet
from dsnsim.scenario.streams import Stream, generator


def build_site(scenario: Scenario) -> Site:
    return _SiteBuilder(scenario).build()


def _filled(given: Floats, default: float | Floats) -> Floats:
    return np.where(np.isnan(given), default, given)


class _SiteBuilder:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.settings = settings = scenario.settings
        self.is_saved_run = is_saved_run(scenario)
        self.tables: list[Table] = []
        self.files: dict[str, Table] = {}  # the sensors' and the targets' tables, where they have files
        self.xy: dict[str, Floats] = {}
        self.lat_lon: dict[str, Floats] = {}
        self.frame: LocalFrame | None = None
        self.coverage = self._read(settings.coverage, headers.COVERAGE) if settings.coverage else None
        for keys, layout in ((settings.sensors, headers.SENSORS), (settings.targets, headers.TARGETS)):
            kind = layout.section
            if keys.file is not None:
                if self.coverage is not None:
                    layout = layout._replace(needs=(("id",), *layout.needs, ("battery",), ("demand",)))
                self.files[kind] = self._read(keys, layout, kind)
        if "sensors" in self.files:
            extra_columns.admit_sensor_columns(self.files["sensors"], settings, self.is_saved_run)
        if "targets" in self.files:
            extra_columns.admit_target_columns(self.files["targets"], settings, self.is_saved_run)
        self._locate_files()
        self.field = settings.field or self._bounding_box()

    def build(self) -> Site:
        settings = self.settings
        targets = self._targets()
        sensors = self._sensors(targets)
        if not sensors.placed and (settings.network or any(f.kind == "regional" for f in settings.failures)):
            raise InputError(
                f"{self.scenario.name}: [network] and regional failures need the sensors' positions. "
                "Add x and y to sensors.file."
            )
        self._question_files(sensors)
        stations = None
        if settings.network is not None:
            stations = np.array([self._place(p, "network.base_station") for p in settings.network.base_station])
        coverage = self._coverage_rows(self.coverage, sensors, targets) if self.coverage is not None else None
        failure_data = tuple(self._failure_data(number, sensors) for number in range(len(settings.failures)))
        other_files: list[str] = []
        other_notes: list[str] = []
        harvest = build_harvest(self.scenario, self._read, other_files, other_notes)
        described = (*(table.describe() for table in self.tables), *other_files)
        notes = (*dict.fromkeys(note for table in self.tables for note in table.notes), *other_notes)
        notes += device_notes(self.scenario, sensors, self.files.get("sensors"))
        hours = timetables.build_hours(self.scenario, targets)
        return Site(self.field, sensors, targets, stations, coverage, failure_data, harvest, hours, described, notes)

    def _question_files(self, sensors: SensorSet) -> None:
        if self.xy and not self.lat_lon:
            network = self.settings.network
            sensing_m = sensors.range_m[sensors.range_m > 0]
            senses = self.coverage is None and len(sensing_m)
            reach = float(np.median(sensing_m)) if senses else network and network.range
            if reach:
                coordinates.question_metres(self.files, self.xy, reach, self.is_saved_run)
        if "sensors" in self.files:
            table = self.files["sensors"]
            table.notes += cautions.sensor_file_notes(self.scenario, table, sensors)

    def _read(self, keys: FileKeys, layout: headers.Layout, limit: str = "pairs") -> Table:
        scenario, settings, name = self.scenario, self.settings, keys.file or ""
        for column in (keys.columns or {}).keys() - layout.names.keys():
            hint = suggestion(column, layout.names)
            raise InputError(f"{scenario.name}: {layout.section}.columns.{column} is not a known column. {hint}")
        content, old_rules = scenario.files[name], follows_old_rules(scenario, name)
        self.tables.append(
            read_table(content, keys, layout, settings.limits, limit, settings.sensors.voltage, old_rules)
        )
        return self.tables[-1]

    def _rng(self, stream: Stream) -> np.random.Generator:
        return generator(self.settings.seed, stream)

    def _locate_files(self) -> None:
        settings = self.settings
        places = [*(settings.network.base_station if settings.network else ())]
        places += [source.centre for source in settings.failures if isinstance(source, Regional)]
        by_degrees = any(isinstance(place, LatLon) for place in places)
        self.xy, self.lat_lon = coordinates.read_positions(self.files, by_degrees, self.is_saved_run)
        if not self.lat_lon or (self.lat_lon.keys() <= self.xy.keys() and not by_degrees):
            return
        for kind in self.xy.keys() - self.lat_lon.keys():
            raise InputError(
                f"{self.files[kind].name}: has x and y, but the rest of the site is in latitude and longitude. "
                f"Use one kind throughout. If these are degrees, {coordinates.as_degrees(self.files[kind])}."
            )
        names = " and ".join(self.files[kind].name for kind in self.lat_lon)
        self.frame = LocalFrame(np.concatenate(list(self.lat_lon.values())), names)
        self.xy = {kind: self.frame.project(points) for kind, points in self.lat_lon.items()}

    def _bounding_box(self) -> Area | None:
        if not self.xy:
            return None
        points = np.concatenate(list(self.xy.values()))
        low, size = points.min(axis=0), np.ptp(points, axis=0)
        low, size = np.where(size > 0, low, low - 0.5), np.where(size > 0, size, 1.0)  # a line has no area
        return Area(width=float(size[0]), height=float(size[1]), origin=(float(low[0]), float(low[1])))

    def _place(self, place: Any, key: str) -> tuple[float, float]:
        where = f"{self.scenario.name}: {key}"
        if isinstance(place, LatLon):
            if self.frame is None:
                raise InputError(f"{where} is in latitude and longitude, but no site file is. Write [x, y].")
            x, y = self.frame.project(np.array([place]))[0]
            return float(x), float(y)
        if place == "centre":
            assert self.field is not None  # sensors with positions give one
            return self.field.origin[0] + self.field.width / 2, self.field.origin[1] + self.field.height / 2
        if self.frame is not None:
            middle = self.frame.lat_lon(np.zeros((1, 2)))[0]
            if min(np.abs(middle - place).max(), np.abs(middle[::-1] - place).max()) < 5:
                raise InputError(
                    f"{where} = {list(place)} is read as metres but looks like degrees. Write {{ lat = …, lon = … }}."
                )
        return place

    def _points(self, kind: str, count: int | None, xy: Floats | None) -> tuple[list[str], Floats, Floats | None]:
        """Ids, positions and degrees: from the file, or numbered, or as the coverage table names them."""
        if kind in self.files:
            ids, xy = self.files[kind].ids(kind[0]), self.xy.get(kind)
        elif count is not None:
            ids = [f"{kind[0]}{number}" for number in range(1, count + 1)]
        else:
            assert self.coverage is not None
            ids = list(dict.fromkeys(self.coverage.unified(self.coverage.texts(kind[:-1]))))
        if xy is None:
            return ids, np.full((len(ids), 2), np.nan), None
        if kind not in self.lat_lon and self.frame is not None:
            return ids, xy, self.frame.lat_lon(xy)
        return ids, xy, self.lat_lon.get(kind)

    def _column(self, kind: str, size: int, name: str, unit: str, low: float = 0, high: float = 1e100) -> Floats:
        return self.files[kind].numbers(name, unit, low, high) if kind in self.files else np.full(size, np.nan)

    def _targets(self) -> TargetSet:
        keys, xy, count, shape = self.settings.targets, None, self.settings.targets.count, None
        if keys.grid is not None and self.field is not None:
            self.settings.limits.enforce_cells(self.field, keys.grid, self.scenario.name)
            shape, xy = self.field.grid_shape(keys.grid), placement.cell_centres(self.field, keys.grid)
            count = len(xy)
        elif count is not None and self.field is not None:
            xy = placement.uniform(self.field, count, self._rng(Stream.TARGET_POSITIONS), keys.margin)
        ids, xy, lat_lon = self._points("targets", count, xy)
        size, rng = len(ids), self._rng(Stream.DEMANDS)
        priority = self._column("targets", size, "priority", "")
        if keys.priority is not None:
            priority = _filled(priority, 1 - rng.random(size) if keys.priority == "random" else keys.priority)
        drawn = isinstance(keys.demand, list)
        default: Any = rng.integers(keys.demand[0], keys.demand[1] + 1, size) if drawn else keys.demand
        demand = self._column("targets", size, "demand", "", high=1e9)
        demand = _filled(_filled(demand, keys.alpha * priority + keys.beta), default)
        uncapped = np.fmax(self._column("targets", size, "uncapped_demand", "", high=1e9), demand)
        hours = timetables.listed_hours(self.files.get("targets"), keys.hours)
        return TargetSet(
            ids, xy, lat_lon, demand, uncapped, None if np.isnan(priority).all() else priority, shape, hours
        )

    def _sensors(self, targets: TargetSet) -> SensorSet:
        keys, xy = self.settings.sensors, None
        if keys.count is not None and self.field is not None:
            rng = self._rng(Stream.SENSOR_POSITIONS)
            if keys.near_targets is None:
                xy = placement.uniform(self.field, keys.count, rng)
            else:
                xy = placement.near(targets.xy, keys.near_targets, keys.count, rng)
        return equip(self.scenario, Points(*self._points("sensors", keys.count, xy)), self.files.get("sensors"))

    def _coverage_rows(self, table: Table, sensors: SensorSet, targets: TargetSet) -> CoverageRows:
        rows = CoverageRows(
            table.indices("sensor", IdFinder(sensors.index_of)),
            table.indices("target", IdFinder(targets.index_of)),
            table.labels("direction") if self.is_saved_run else table.unified(table.labels("direction")),
            _filled(table.numbers("utility", "", low=0, high=1e9), 1.0),
        )
        for row in np.flatnonzero(sensors.range_m[rows.sensor] == 0)[:1].tolist():
            relay = f'sensor "{sensors.ids[rows.sensor[row]]}" has a range of 0, so it only relays and sees nothing.'
            raise table.error(row, f"{relay} Remove its rows, or that range.")
        first: dict[tuple[int, int, str], int] = {}
        for row, key in enumerate(zip(rows.sensor.tolist(), rows.target.tolist(), rows.direction, strict=True)):
            if rows.utility[first.setdefault(key, row)] != rows.utility[row]:
                raise table.error(row, "repeats a sensor, target and direction with another utility. Keep one.")
        if len(first) == len(table):
            return rows
        table.notes.append(f"{table.name}: {len(table) - len(first)} of its rows repeat others, and count once.")
        kept = list(first.values())
        return CoverageRows(rows.sensor[kept], rows.target[kept], [key[2] for key in first], rows.utility[kept])

    def _failure_data(self, number: int, sensors: SensorSet) -> FailureData:
        source, place = self.settings.failures[number], f"{self.scenario.name}: failures.{number}"
        section = f"failures.{number}"
        if isinstance(source, Scripted):
            return outages.scripted_outages(source, IdFinder(sensors.index_of), place)
        if isinstance(source, OutageLog):
            table = self._read(source, headers.OUTAGES._replace(section=section))
            return outages.logged_outages(table, source, IdFinder(sensors.index_of), self.scenario)
        if isinstance(source, Survival):
            return series.survival_curve(self._read(source, headers.SURVIVAL._replace(section=section)))
        if isinstance(source, Regional) and source.centre is not None:
            return Region(*self._place(source.centre, f"{section}.centre"))
        return None
