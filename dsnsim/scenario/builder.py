"""A scenario to its site: read the files, project them, and draw what is left to chance."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.wording import count
from dsnsim.files import headers
from dsnsim.files.ids import IdFinder
from dsnsim.files.options import PlaceKeys, ReadingKeys
from dsnsim.files.places import interpret_places, read_places
from dsnsim.files.reader import read_table
from dsnsim.files.systems import LOCAL
from dsnsim.files.table import Table
from dsnsim.scenario.coverage_table import coverage_rows
from dsnsim.scenario.document import Scenario, is_saved_run, reading_rules
from dsnsim.scenario.gathering import gathering_notes, own_data
from dsnsim.scenario.hardware import cameras, cautions, extra_columns
from dsnsim.scenario.hardware.device_notes import device_notes
from dsnsim.scenario.hardware.equipment import Equipment
from dsnsim.scenario.hardware.service import question_service
from dsnsim.scenario.keys.failures import OutageLog, Regional, Scripted, Survival
from dsnsim.scenario.keys.site import Area
from dsnsim.scenario.own_models import deployment_name, own_positions
from dsnsim.scenario.places import coordinates
from dsnsim.scenario.places.locating import Located
from dsnsim.scenario.site import placement
from dsnsim.scenario.site.arrays import CoverageRows, FailureData, Points, Region, SensorSet, Site, TargetSet
from dsnsim.scenario.site.detection import asked_chances, refuse_false_chances, sensing_notes
from dsnsim.scenario.site.layouts import laid_out
from dsnsim.scenario.site.placement import Ground
from dsnsim.scenario.streams import Stream, generator
from dsnsim.scenario.timelines import curves, outages, timetables
from dsnsim.scenario.timelines.harvest import build_harvest
from dsnsim.scenario.weights import listed_weights

if TYPE_CHECKING:
    from dsnsim.scenario.places.layers import Layers


def build_site(scenario: Scenario) -> Site:
    if not scenario.settings.has_sensors:
        raise InputError(
            f"{scenario.name}: [sensors] needs count or file, for at least one sensor. "
            "Add one, or let `dsnsim design` place them."
        )
    return SiteBuilder(scenario).build()


def _filled(given: Floats, default: float | Floats) -> Floats:
    return np.where(np.isnan(given), default, given)


def bounding_box(points: Floats) -> Area:
    low, size = points.min(axis=0), np.ptp(points, axis=0)
    low, size = np.where(size > 0, low, low - 0.5), np.where(size > 0, size, 1.0)  # a line has no area
    return Area(width=float(size[0]), height=float(size[1]), origin=(float(low[0]), float(low[1])))


def _deployment_notes(name: str | None, ground: Ground, xy: Floats) -> list[str]:
    outside = int(np.count_nonzero(Ground(ground.area, ground.boundary).distance_m(xy) > 0))
    astray = f" It put {count(outside, 'sensor')} outside the field, where they run all the same." * bool(outside)
    return [f'The deployment model "{name}" placed the sensors.{astray}']


def _layers_of(scenario: Scenario) -> "Layers | None":
    settings = scenario.settings
    if not (settings.obstacles or settings.terrain or (settings.field and settings.field.boundary)):
        return None
    from dsnsim.scenario.places.layers import Layers  # it brings in shapely

    return Layers(scenario)


class SiteBuilder:
    """Reads a scenario's files once, and makes its site from them."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.settings = settings = scenario.settings
        self.is_saved_run = is_saved_run(scenario)
        self.tables: list[Table] = []
        self.notes: list[str] = []
        self.files: dict[str, Table] = {}  # the tables of places, by the scenario's table that names each
        self.coverage = self._read(settings.coverage, headers.COVERAGE) if settings.coverage else None
        self._read_files()
        self.layers = _layers_of(scenario)
        self.located = Located(scenario, self.files, self.layers)
        self.xy = {kind: xy for kind, xy in self.located.xy.items() if kind in ("sensors", "targets")}
        self.ground = self._ground()

    def build(self) -> Site:
        settings = self.settings
        coverage, last_notes = None, tuple[str, ...]()
        if settings.gathers_data:
            sensors = self._sensors(None)
            targets, coverage = self._own_data(sensors)
            last_notes = gathering_notes(self.scenario, sensors)
        else:
            sensors = self._sensors(targets := self._targets())
        sensors, targets = cameras.as_cameras(self.scenario, sensors, targets, self.notes)
        if not sensors.placed and (settings.network or any(f.kind == "regional" for f in settings.failures)):
            raise InputError(
                f"{self.scenario.name}: [network] and regional failures need the sensors' positions. "
                "Add x and y to sensors.file."
            )
        self._question_files(sensors)
        last_notes += tuple(sensing_notes(self.settings, sensors))
        stations = self._stations()
        if self.coverage is not None:
            coverage = self._coverage_rows(self.coverage, sensors, targets)
            refuse_false_chances(self.coverage, targets)
        failure_data = tuple(self._failure_data(number, sensors) for number in range(len(settings.failures)))
        if "sensors" in self.files:
            question_service(self.scenario, self.files["sensors"], sensors, failure_data)
        landscape, other_files, other_notes = None, list[str](), list(self.located.notes)
        if self.layers is not None and self.ground is not None:
            from dsnsim.scenario.places.survey import survey

            landscape, found = survey(
                self.scenario, self.layers, self.ground, self.located.frame, sensors, targets, stations
            )
            other_files, other_notes = self.layers.described, [*other_notes, *self.layers.notes, *found]
        harvest = build_harvest(self.scenario, self._read, sensors.lat_lon, other_files, other_notes)
        lat_lon = sensors.lat_lon if targets.lat_lon is None else targets.lat_lon
        hours = timetables.build_hours(self.scenario, targets, lat_lon, harvest, other_notes)
        notes = (*dict.fromkeys(note for table in self.tables for note in table.notes), *other_notes, *self.notes)
        return Site(
            field=self.ground.area if self.ground else None,
            sensors=sensors,
            targets=targets,
            stations=None if stations is None else stations.xy,
            coverage=coverage,
            failure_data=failure_data,
            harvest=harvest,
            hours=hours,
            tables_read=(*map(self._described, self.tables), *other_files),
            notes=notes + device_notes(self.scenario, sensors, self.files.get("sensors")) + last_notes,
            frame=self.located.frame,
            ground=self.ground,
            landscape=landscape,
        )

    def _read_files(self) -> None:
        settings = self.settings
        for keys, layout in ((settings.sensors, headers.SENSORS), (settings.targets, headers.TARGETS)):
            if keys.file is not None:
                self._read_points(keys, layout, layout.section)
        if settings.network is not None and settings.network.file is not None:
            self.files["network"] = self._read_places(settings.network, headers.STATIONS, "sensors")
        if "sensors" in self.files:
            extra_columns.admit_sensor_columns(self.files["sensors"], settings, self.is_saved_run)
        if "targets" in self.files:
            extra_columns.admit_target_columns(self.files["targets"], settings, self.is_saved_run)

    def _read_points(self, keys: PlaceKeys, layout: headers.TableLayout, limit: str) -> None:
        if self.coverage is not None:
            layout = layout._replace(needs=(("id",), *layout.needs, ("battery",), ("demand",)))
        self.files[layout.section] = self._read_places(keys, layout, limit)
        cameras.admit_camera_columns(self.files[layout.section], self.settings)

    def _own_data(self, sensors: SensorSet) -> tuple[TargetSet, CoverageRows]:
        return own_data(self.scenario, sensors)

    def _coverage_rows(self, table: Table, sensors: SensorSet, targets: TargetSet) -> CoverageRows:
        return coverage_rows(table, sensors, targets, self.is_saved_run)

    def _described(self, table: Table) -> str:
        system = self.located.system_of(table.section)
        return table.describe() if system is None else f"{table.describe()[:-1]}; in {system.name}."

    def _question_files(self, sensors: SensorSet) -> None:
        is_declared = LOCAL in (self.settings.sensors.crs, self.settings.targets.crs)
        if self.xy and not (self.located.lat_lon or self.located.frame or is_declared):
            network = self.settings.network
            sensing_m = sensors.range_m[sensors.range_m > 0]
            senses = self.coverage is None and len(sensing_m)
            reach = float(np.median(sensing_m)) if senses else network and network.range
            if reach:
                coordinates.question_metres(self.files, self.xy, reach, self.is_saved_run)
        if "sensors" in self.files:
            table = self.files["sensors"]
            table.notes += cautions.sensor_file_notes(self.scenario, table, sensors)
        for table in () if self.is_saved_run else self.files.values():
            table.notes += cautions.overridden_keys(self.scenario, table)

    def _refuse_unknown_columns(self, keys: ReadingKeys, layout: headers.TableLayout) -> None:
        for column in (keys.columns or {}).keys() - layout.names.keys():
            hint = suggestion(column, layout.names)
            raise InputError(f"{self.scenario.name}: {layout.section}.columns.{column} is not a known column. {hint}")

    def _read(self, keys: ReadingKeys, layout: headers.TableLayout, limit: str = "pairs") -> Table:
        scenario, settings, name = self.scenario, self.settings, keys.file or ""
        self._refuse_unknown_columns(keys, layout)
        content, rules = scenario.files[name], reading_rules(scenario, name)
        self.tables.append(read_table(content, keys, layout, settings.limits, limit, settings.sensors.voltage, rules))
        return self.tables[-1]

    def _read_places(self, keys: PlaceKeys, layout: headers.TableLayout, limit: str) -> Table:
        settings, name = self.settings, keys.file or ""
        if settings.has_heights or "height" in (keys.columns or {}):
            layout = headers.with_heights(layout)
        self._refuse_unknown_columns(keys, layout)
        content, rules = self.scenario.files[name], reading_rules(self.scenario, name)
        self.tables.append(read_places(content, keys, layout, settings.limits, limit, settings.sensors.voltage, rules))
        interpret_places(self.tables[-1], layout)
        coordinates.note_ignored_z(self.tables[-1], settings.has_heights)
        return self.tables[-1]

    def _rng(self, stream: Stream) -> np.random.Generator:
        return generator(self.settings.site_seed, stream)

    def _ground(self) -> Ground | None:
        layers, keys, xy, frame = self.layers, self.settings.field, self.located.xy, self.located.frame
        boundary, obstacles = (layers.boundary(xy, frame), layers.obstacles(xy, frame)) if layers else (None, None)
        if keys is not None and (rectangle := keys.rectangle) is not None:
            area = rectangle.model_copy(update={"origin": self.located.point(keys.origin, "field.origin")})
        elif boundary is not None:
            area = bounding_box(np.reshape(boundary.bounds, (2, 2)))
        elif self.xy:
            area = bounding_box(np.concatenate(list(self.xy.values())))
        else:
            return None
        return Ground(area, boundary, obstacles)

    def _place(self, place: Any, key: str) -> tuple[float, float]:
        if place != "centre":
            return self.located.point(place, key)
        assert self.ground is not None  # sensors with positions give one
        area = self.ground.area
        return area.origin[0] + area.width / 2, area.origin[1] + area.height / 2

    def _stations(self) -> Points | None:
        if (keys := self.settings.network) is None:
            return None
        if keys.file is None:
            xy = np.array([self._place(place, "network.base_station") for place in keys.base_station])
            return self._points("network", [str(number + 1) for number in range(len(xy))], xy)
        labels = self.files["network"].labels("id")
        return self._points("network", [label or str(row + 1) for row, label in enumerate(labels)], None)

    def _ids(self, kind: str, numbers: Iterable[int] | None) -> list[str]:
        """From the file, or numbered, or as the coverage table names them."""
        if kind in self.files:
            return self.files[kind].ids(kind[0])
        if numbers is not None:
            return [f"{kind[0]}{number + 1}" for number in numbers]
        assert self.coverage is not None
        return list(dict.fromkeys(self.coverage.unified(self.coverage.texts(kind[:-1]))))

    def _points(self, kind: str, ids: list[str], xy: Floats | None) -> Points:
        """With the file's positions, if there is one."""
        table, frame, lat_lon = self.files.get(kind), self.located.frame, self.located.lat_lon.get(kind)
        xy = self.located.xy.get(kind) if table is not None else xy
        if xy is None:
            return Points(ids, np.full((len(ids), 2), np.nan), None)
        if lat_lon is None and frame is not None:
            lat_lon = frame.lat_lon(xy)
        if table is None or "height" not in table or not self.settings.has_heights:
            return Points(ids, xy, lat_lon)
        return Points(ids, xy, lat_lon, height_m=table.numbers("height", "m", 0, 1e5))

    def _column(self, kind: str, size: int, name: str, unit: str, low: float = 0, high: float = 1e100) -> Floats:
        return self.files[kind].numbers(name, unit, low, high) if kind in self.files else np.full(size, np.nan)

    def _open_cells(self, ground: Ground, cell: float) -> tuple[Ints, Floats]:
        self.settings.limits.enforce_cells(ground.area, cell, self.scenario.name)
        xy = placement.cell_centres(ground.area, cell)
        if not len(cells := np.flatnonzero(ground.is_open(xy))):
            raise InputError(
                f"{self.scenario.name}: with targets.grid = {cell:g} m, no cell has its centre inside the boundary "
                "and outside the footprints. Use smaller cells."
            )
        return cells, xy[cells]

    def _laid_out(self, kind: str, ground: Ground, rng: np.random.Generator, margin: float = 0.0) -> Floats:
        keys = getattr(self.settings, kind)
        xy, remark = laid_out(keys.layout, keys.count, ground, rng, f"{self.scenario.name}: {kind}.count", margin)
        self.notes += [f"{kind}.count = {keys.count} {remark}."] if remark else []
        return xy

    def _targets(self) -> TargetSet:
        keys, xy, shape, cells = self.settings.targets, None, None, None
        numbers: Iterable[int] | None = None if keys.count is None else range(keys.count)
        if keys.grid is not None and self.ground is not None:
            shape, (cells, xy) = self.ground.area.grid_shape(keys.grid), self._open_cells(self.ground, keys.grid)
            numbers = cells.tolist()
        elif keys.count is not None and self.ground is not None:
            xy = self._laid_out("targets", self.ground, self._rng(Stream.TARGET_POSITIONS), keys.margin)
        points = self._points("targets", self._ids("targets", numbers), xy)
        size, rng = len(points), self._rng(Stream.DEMANDS)
        priority = self._column("targets", size, "priority", "")
        if keys.priority is not None:
            priority = _filled(priority, 1 - rng.random(size) if keys.priority == "random" else keys.priority)
        drawn = isinstance(keys.demand, list)
        default: Any = rng.integers(keys.demand[0], keys.demand[1] + 1, size) if drawn else keys.demand
        demand = self._column("targets", size, "demand", "", high=1e9)
        demand = _filled(_filled(demand, keys.alpha * priority + keys.beta), default)
        uncapped = np.fmax(self._column("targets", size, "uncapped_demand", "", high=1e9), demand)
        if (weight := listed_weights(keys, self.files.get("targets"), self.notes)) is not None:
            demand, uncapped = demand * (weight > 0), uncapped * (weight > 0)
        hours = timetables.listed_hours(self.files.get("targets"), keys.hours)
        height_m = points.height_m
        if keys.height is not None and self.settings.has_heights:
            height_m = np.full(size, keys.height) if height_m is None else _filled(height_m, keys.height)
        return TargetSet(
            points.ids,
            points.xy,
            points.lat_lon,
            height_m=height_m,
            demand=demand,
            uncapped_demand=uncapped,
            priority=None if np.isnan(priority).all() else priority,
            grid_shape=shape,
            cells=cells,
            cell_m=keys.grid,
            hours=hours,
            weight=weight,
            pixels_per_m=cameras.densities_of(self.settings, self.files.get("targets"), size),
            detection=asked_chances(self.scenario, self.files.get("targets"), uncapped),
        )

    def _sensors(self, targets: TargetSet | None) -> SensorSet:
        return Equipment(self.scenario, self._sensor_points(targets), self.files.get("sensors")).sensors()

    def _sensor_points(self, targets: TargetSet | None) -> Points:
        keys, xy = self.settings.sensors, None
        if keys.count is not None and self.ground is not None:
            rng, place = self._rng(Stream.SENSOR_POSITIONS), f"{self.scenario.name}: sensors.count"
            if (xy := own_positions(self.scenario, keys.count, self.ground.area, rng)) is not None:
                self.notes += _deployment_notes(deployment_name(self.settings), self.ground, xy)
            elif keys.near_targets is None or targets is None:
                xy = self._laid_out("sensors", self.ground, rng)
            else:
                xy = self.ground.near(targets.xy, keys.near_targets, keys.count, rng, place)
        elif deployment_name(self.settings):
            raise InputError(
                f"{self.scenario.name}: a deployment model needs a field to place sensors in. Add [field]."
            )
        ids = self._ids("sensors", None if keys.count is None else range(keys.count))
        return self._points("sensors", ids, xy)

    def _failure_data(self, number: int, sensors: SensorSet) -> FailureData:
        source, place = self.settings.failures[number], f"{self.scenario.name}: failures.{number}"
        section = f"failures.{number}"
        if isinstance(source, Scripted):
            return outages.scripted_outages(source, IdFinder(sensors.index_of), place)
        if isinstance(source, OutageLog):
            table = self._read(source, headers.OUTAGES._replace(section=section))
            return outages.logged_outages(table, source, IdFinder(sensors.index_of), self.scenario)
        if isinstance(source, Survival):
            return curves.survival_curve(self._read(source, headers.SURVIVAL._replace(section=section)))
        if isinstance(source, Regional) and source.centre is not None:
            return Region(*self._place(source.centre, f"{section}.centre"))
        return None
