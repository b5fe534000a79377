"""Notes on inputs that are valid, but probably not what was meant."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from dsnsim.core import wording
from dsnsim.core.units import conversion, unit_of
from dsnsim.files.headers import split_header
from dsnsim.files.table import Table
from dsnsim.scenario.document import Scenario, written_value
from dsnsim.scenario.keys.site import MAINS
from dsnsim.scenario.site import SensorSet

_BARE_UNITS = {
    "range": ("m", "metres"),
    "fov": ("degree", "degrees"),
    "heading": ("degree", "degrees"),
    "battery": ("J", "joules"),
}
_TELLING_WORDS = {
    "range": "range$|radius",
    "fov": "fov|fieldofview",
    "heading": "heading|azimuth|bearing|direction",
    "battery": "battery",
}
_REAL_BATTERY_J = 1000  # less than a coin cell


def power_notes(scenario: Scenario) -> tuple[str, ...]:
    """A draw that is given leaves the others at the preset's, which may suit another device altogether."""
    power = scenario.settings.power
    inherited = [state for state in ("idle", "sleep") if written_value(scenario, "power", state) is None]
    notes = []
    for state, busier in (("sleep", "active"), ("idle", "active"), ("sleep", "idle")):
        draw, busier_draw = getattr(power, state), getattr(power, busier)
        # An idle draw that the user chose may be anything: a radio that listens can cost more than sensing.
        if draw <= busier_draw or (state not in inherited and "idle" in (state, busier)):
            continue
        if busier == "idle" and draw > power.active:
            continue  # already said
        origin = f' from the preset "{power.preset}"' if state in inherited else ""
        way_out = f"Set power.{' and power.'.join(inherited)}" if state in inherited else "Check its unit"
        notes.append(
            f"power.{state} is {wording.power(draw)}{origin}, more than the {wording.power(busier_draw)} "
            f"of power.{busier}. {way_out}."
        )
    return tuple(notes)


def sensor_file_notes(scenario: Scenario, table: Table, sensors: SensorSet) -> Iterator[str]:
    yield from _bare_columns(scenario, table)
    yield from _near_misses(table)
    yield from _repeated_places(table, sensors)


def _bare_columns(scenario: Scenario, table: Table) -> Iterator[str]:
    keys = scenario.settings.sensors
    for column, (unit, unit_name) in _BARE_UNITS.items():
        if not table.is_bare(column):
            continue
        written = written_value(scenario, "sensors", column)
        key_unit, header = unit_of(written), table.columns[column].header
        has_other_unit = conversion(key_unit, unit, keys.voltage)(1.0) != 1
        may_be_percent = column == "battery" and np.nanmax(table.numbers(column, unit)) <= 100
        if has_other_unit or (may_be_percent and keys.battery != MAINS and keys.battery >= _REAL_BATTERY_J):
            overrides = f' and overrides sensors.{column} = "{written}"' if key_unit else ""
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
                f'set sensors.columns.{column} = "{header}".'
            )


def _repeated_places(table: Table, sensors: SensorSet) -> Iterator[str]:
    """Registers list a camera again for each visit. Made-up sites in metres stack sensors on purpose."""
    headers = [*table.unused, *(column.header for column in table.columns.values())]
    lists_visits = any(re.search("(?i)deployment|visit", header) for header in headers)
    if not sensors.placed or not (lists_visits or "lat" in table):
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
