"""Bring all of a scenario's files into one frame in metres."""

from typing import TYPE_CHECKING, Any

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.wording import listing
from dsnsim.files.statements import stated_systems
from dsnsim.files.systems import LOCAL, WGS84, System, system_named
from dsnsim.files.table import Table
from dsnsim.scenario.document import Scenario, is_saved_run
from dsnsim.scenario.geography import LocalFrame
from dsnsim.scenario.keys.common import LatLon
from dsnsim.scenario.keys.failures import Regional
from dsnsim.scenario.places import coordinates
from dsnsim.scenario.places.references import Form, Source, settle

if TYPE_CHECKING:
    from dsnsim.scenario.places.layers import Layers

_ANCHORS = (("sensors", "targets", "field"), ("obstacles", "terrain"), ("network",), ("candidates",))


class Located:
    """Every file's coordinates in the site's frame, by the scenario's table that names the file."""

    def __init__(self, scenario: Scenario, tables: dict[str, Table], layers: "Layers | None") -> None:
        self._scenario, self._tables = scenario, tables
        self.notes: list[str] = []
        self.frame = LocalFrame.defined_by(scenario.settings.sensors.crs)
        self.sources = self._referenced_tables() | (layers.sources if layers else {})
        self.xy: dict[str, Floats] = {}
        self.lat_lon: dict[str, Floats] = {}
        is_geographic = self._read_plain_tables()
        settle(
            list(self.sources.values()), list(self.lat_lon.values()) * is_geographic, self.frame is not None, self.notes
        )
        for section, source in self.sources.items():
            self.xy[section] = source.xy
            if source.system is not None:
                self.lat_lon[section] = source.lat_lon(self.notes)
        if self.frame is None and (is_geographic or any(source.system for source in self.sources.values())):
            self.frame = self._new_frame()
            self.xy = {section: xy for section, xy in self.xy.items() if section not in self.lat_lon}
        for section, lat_lon in self.lat_lon.items():
            if self.frame is not None and (section not in self.xy or self.system_of(section)):
                self.xy[section] = self.frame.project(lat_lon)
                if section in _ANCHORS[0] and not self.frame.holds(self.xy[section]):
                    raise InputError(
                        f"{self._name_of(section)}: lies over 1,000 km from the saved run's frame. Remove sensors.crs."
                    )

    def system_of(self, section: str) -> System | None:
        return self.sources[section].system if section in self.sources else None

    def _name_of(self, section: str) -> str:
        return self._tables[section].name if section in self._tables else self.sources[section].name

    def _referenced_tables(self) -> dict[str, Source]:
        """The tables with a geometry or a key `crs`, for which x and y need not be metres."""
        sources = {}
        for section, table in self._tables.items():
            key = getattr(self._scenario.settings, section).crs
            key = None if LocalFrame.is_definition(key) else key
            if stated := stated_systems(table, key):
                sources[section] = self._as_stated(section, table, stated, key)
            elif (key or table.reading.is_geometry) and (
                xy := coordinates.referenced_positions(table, key)
            ) is not None:
                form = Form.POINTS if table.reading.is_geometry else Form.COLUMNS
                sources[section] = Source(table.name, section, form, xy, rules=table.rules)
                sources[section].take_system(table.reading.crs, key, self.notes)
        return sources

    def _as_stated(self, section: str, table: Table, stated: list[str], key: str | None) -> Source:
        """A table whose rows state their systems. If those differ, it is brought to degrees here."""
        parts = {}
        for crs in dict.fromkeys(stated):
            rows = np.flatnonzero(np.array(stated, object) == crs)
            xy = coordinates.referenced_positions(table, crs)
            assert xy is not None
            parts[crs] = rows, Source(table.name, section, Form.COLUMNS, xy[rows])
            parts[crs][1].take_system(crs, None if "zone" in table else key, self.notes)  # zones take its datum
        if len(parts) == 1:
            return parts[stated[0]][1]
        lon_lat = np.zeros((len(table), 2))
        for rows, part in parts.values():
            lon_lat[rows] = part.lat_lon(self.notes)[:, ::-1]
        names = [part.system.name for _, part in parts.values() if part.system]
        self.notes.append(f"{table.name}: each row was read in the system that it states: {listing(names)}.")
        return Source(table.name, section, Form.COLUMNS, lon_lat, system_named(WGS84))

    def _read_plain_tables(self) -> bool:
        """Returns whether they put the site on the Earth."""
        settings = self._scenario.settings
        places = [*(settings.network.base_station if settings.network else ())]
        places += [source.centre for source in settings.failures if isinstance(source, Regional)]
        on_earth = any(isinstance(place, LatLon) for place in places) or any(
            source.system or (source.is_open and source.seems_degrees(True)) for source in self.sources.values()
        )
        plain = {section: table for section, table in self._tables.items() if section not in self.sources}
        needs_degrees = on_earth and self.frame is None
        self.xy, self.lat_lon = coordinates.read_positions(plain, needs_degrees, is_saved_run(self._scenario))
        for section in (section for section in self.xy if section not in self.lat_lon):
            self.sources[section] = Source(plain[section].name, section, Form.COLUMNS, self.xy[section])
        return bool(self.lat_lon) and (on_earth or not self.lat_lon.keys() <= self.xy.keys())

    def _new_frame(self) -> LocalFrame:
        for section in (section for section, source in self.sources.items() if source.is_open):
            table = self._tables[section]
            raise InputError(
                f"{table.name}: has x and y, but the rest of the site is in latitude and longitude, or another system. "
                f'If these are eastings and northings, set {section}.crs = "EPSG:…". '
                f"If they are degrees, {coordinates.as_degrees(table)}."
            )
        anchors = next(filter(None, ([name for name in group if name in self.lat_lon] for group in _ANCHORS)))
        names = " and ".join(map(self._name_of, anchors))
        if anchors[0] not in _ANCHORS[0]:
            self.notes.append(f"(0, 0) is at the south-west of {names}. To choose the place, set field.boundary.")
        return LocalFrame.around(np.concatenate([self.lat_lon[section] for section in anchors]), names)

    def point(self, place: Any, key: str) -> tuple[float, float]:
        """A place that a key gives: { lat, lon }, or [x, y] on the site's map or in its files' projected system."""
        where = f"{self._scenario.name}: {key}"
        if isinstance(place, LatLon):
            if self.frame is None:
                raise InputError(f"{where} is in latitude and longitude, but no site file is. Write [x, y].")
            x, y = self.frame.project(np.array([place]))[0]
            return float(x), float(y)
        if self.frame is None:
            return place
        middle = self.frame.lat_lon(np.zeros((1, 2)))[0]
        if key != "field.origin" and not is_saved_run(self._scenario):
            if min(np.abs(middle - place).max(), np.abs(middle[::-1] - place).max()) < 5:
                raise InputError(
                    f"{where} = {list(place)} is read as metres but looks like degrees. Write {{ lat = …, lon = … }}."
                )
        return self._nearest_reading(place, key, self.frame)

    def _nearest_reading(self, place: tuple[float, float], key: str, frame: LocalFrame) -> tuple[float, float]:
        systems = {source.system.name: source.system for source in self.sources.values() if source.system}
        readings = {
            name: frame.project(system.lat_lon(np.array([place])))[0]
            for name, system in systems.items()
            if system.is_projected and not is_saved_run(self._scenario)
        }
        readings = {LOCAL: np.array(place)} | {name: xy for name, xy in readings.items() if np.isfinite(xy).all()}
        name = min(readings, key=lambda name: float(np.hypot(*(readings[name] - frame.middle))))
        if len(readings) > 1 and (name != LOCAL or key != "field.origin" or any(place)):
            how = "in metres on the site's own map" if name == LOCAL else f"in {name}"
            self.notes.append(f"{key} = [{place[0]:.10g}, {place[1]:.10g}] was read {how}.")
        return float(readings[name][0]), float(readings[name][1])
