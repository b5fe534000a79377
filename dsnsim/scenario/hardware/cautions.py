"""Notes on inputs that are valid, but probably not what was meant."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import compress

import numpy as np

from dsnsim.core import wording
from dsnsim.core.units import conversion, unit_of
from dsnsim.files.headers import split_header
from dsnsim.files.table import Table, is_blank
from dsnsim.scenario.document import Scenario, written_value
from dsnsim.scenario.hardware.devices import DeviceKind, kinds_of, members_of
from dsnsim.scenario.keys.power import STATES
from dsnsim.scenario.keys.site import MAINS
from dsnsim.scenario.site.arrays import SensorSet

_BARE_UNITS = {
    "range": ("m", "metres"),
    "fov": ("degree", "degrees"),
    "heading": ("degree", "degrees"),
    "battery": ("J", "joules"),
    **dict.fromkeys(STATES, ("W", "watts")),
}
_TELLING_WORDS = {
    "range": "range$|radius",
    "fov": "fov|fieldofview",
    "heading": "heading|azimuth|bearing|direction",
    "battery": "battery",
}
_OF_SENSING = ("height", "tilt", "vfov", "pixels", "pixels_per_m", "detection")
_REAL_BATTERY_J = 1000  # less than a coin cell


def sensor_file_notes(scenario: Scenario, table: Table, sensors: SensorSet) -> Iterator[str]:
    yield from _bare_columns(scenario, table, sensors)
    yield from _near_misses(table)
    yield from _mains_flags(table)
    yield from _repeated_places(table, sensors)


def overridden_keys(scenario: Scenario, table: Table) -> Iterator[str]:
    """Whoever changes such a key would take the same answer for its effect."""
    sections = [
        (table.section,),
        *(("devices", name) for name in scenario.settings.devices if table.section == "sensors"),
    ]
    for column in _OF_SENSING:
        keys = [".".join((*path, column)) for path in sections if written_value(scenario, *path, column) is not None]
        if keys and column in table and not any(map(is_blank, table.cells(column))):
            yield f"{table.name}: every row has its own {column}, which comes before {wording.listing(keys)}."


def _bare_columns(scenario: Scenario, table: Table, sensors: SensorSet) -> Iterator[str]:
    """Held against the key that each column overrides, device by device."""
    for kind in kinds_of(scenario.settings):
        members = members_of(kind, sensors)
        for column in _BARE_UNITS:
            if table.is_bare(column) and any(cell[-1:].isdigit() for cell in compress(table.cells(column), members)):
                yield from _bare_column(scenario, table, kind, column)


def _bare_column(scenario: Scenario, table: Table, kind: DeviceKind, column: str) -> Iterator[str]:
    keys, (unit, unit_name) = kind.sensors, _BARE_UNITS[column]
    path: tuple[str, ...] = ("devices", kind.name, column)
    if written_value(scenario, *path) is None:
        path = ("power" if column in STATES else "sensors", column)
    written = written_value(scenario, *path)
    key_unit, header = unit_of(written), table.columns[column].header
    has_other_unit = conversion(key_unit, unit, keys.voltage)(1.0) != 1
    may_be_percent = column == "battery" and np.nanmax(table.numbers(column, unit)) <= 100
    if has_other_unit or (may_be_percent and keys.battery != MAINS and keys.battery >= _REAL_BATTERY_J):
        overrides = f' and overrides {".".join(path)} = "{written}"' if key_unit else ""
        percent = f', or "{header} (%)" if it is the charge left' if may_be_percent else ""
        yield (
            f'{table.name}: "{header}" has no unit, so it is in {unit_name}{overrides}. '
            f'Head it with its unit, as in "{header} ({key_unit or "Wh"})"{percent}.'
        )


def _near_misses(table: Table) -> Iterator[str]:
    for column, words in _TELLING_WORDS.items():
        header = next((header for header in table.unused if re.search(words, split_header(header)[0])), None)
        if header is not None and column not in table and column not in table.mapped:
            yield (
                f'{table.name}: "{header}" is not used. If it gives each sensor\'s {column}, '
                f'set {table.section}.columns.{column} = "{header}".'
            )


def _mains_flags(table: Table) -> Iterator[str]:
    """As in `Result.sensors`, whose batteries stay numbers."""
    for column in table.unused_columns(["mains"])[:1]:
        yield f'{table.name}: "{column.header}" is not used. For a unit on mains, write "mains" as its battery.'


def _repeated_places(table: Table, sensors: SensorSet) -> Iterator[str]:
    """Registers list a camera again for each visit. Made-up sites in metres stack sensors on purpose."""
    headers = [*table.unused, *(column.header for column in table.columns.values())]
    lists_visits = any(re.search("(?i)deployment|visit", header) for header in headers)
    if not sensors.placed or not (lists_visits or "lat" in table or table.reading.is_geometry):
        return
    # Cameras on one mast face different ways, but one camera may be turned between visits.
    by_heading = "heading" in table and not lists_visits
    places = list(map(tuple, np.column_stack([sensors.xy, sensors.heading_deg * by_heading]).tolist()))
    uses = Counter(places)
    if len(uses) < len(places):
        commonest = uses.most_common(1)[0][0]
        sharing = [name for name, place in zip(sensors.ids, places, strict=True) if place == commonest]
        yield (
            f"{table.name}: an earlier row's place is repeated in {wording.count(len(places) - len(uses), 'row')} "
            f"({wording.listing(sharing)} share one). Each row runs as a sensor with its own battery; "
            "if they are visits to one sensor, keep one row."
        )
