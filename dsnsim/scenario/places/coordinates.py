"""Which columns place a file's points, and whether they hold metres or degrees."""

import re
from enum import Enum, auto

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.units import conversion
from dsnsim.core.wording import figure
from dsnsim.files.headers import split_header
from dsnsim.files.statements import in_stated_hemisphere
from dsnsim.files.systems import LOCAL, WGS84, system_named
from dsnsim.files.table import Table, is_blank

UNSET_RANGE = 1e-9  # stands in while `init` reads a file to propose a range

_ODD_REACH = 10  # in widths of the site: every sensor sees all of it, many times over
_ABSURD_REACH = 25
_ABSURD_REACH_FOR_A_PAIR = 1000  # one sensor may well stand right beside its one target
_TOY_RANGE_M = 10  # made-up sites often have such a range around points that almost touch
_FAR_FROM_ORIGIN = 5  # in widths of the site; one in metres starts near its own origin
_FAR_WITH_NO_RANGE = 20
_SAME_DEGREES = 1e-3
_HEIGHT_WORDS = re.compile("height|hgt|agl$|^(mast|pole|tower)(ht|h)$|altura|altezza|hauteur|hoogte|ho(e?)he")


class Degrees(Enum):
    """How sure it is that a file's coordinates are degrees."""

    UNLIKELY = auto()
    POSSIBLE = auto()
    LIKELY = auto()


def read_positions(
    files: dict[str, Table], needs_degrees: bool, is_saved_run: bool
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The x and y, and the latitude and longitude, of each file that has them."""
    for table in files.values():
        if table.rules.doubts_metres and not is_saved_run:
            _set_aside_false_metres(table)
    needs_degrees = needs_degrees or any(_has(t, "lat", "lon") and not _has(t, "x", "y") for t in files.values())
    xy, lat_lon = {}, {}
    for kind, table in files.items():
        if _has(table, "lat", "lon"):
            try:
                lat_lon[kind] = _degrees(table)
            except InputError as error:
                if needs_degrees:
                    raise
                table.set_aside("lat", "lon")
                cause = str(error).rpartition(". ")[0]
                table.notes.append(f"{cause}. Latitude and longitude are ignored, as x and y place the site.")
        if _has(table, "x", "y"):
            try:
                xy[kind] = _metres(table)
            except InputError:
                if not (needs_degrees and kind in lat_lon):
                    raise
                table.set_aside("x", "y")
    return xy, lat_lon


def note_ignored_z(table: Table, has_heights: bool) -> None:
    if "height" in table and not has_heights:
        table.notes.append(
            f'{table.name}: "{table.columns["height"].header}" is ignored, as there is no [terrain], '
            "no camera and no building with a height."
        )
    if has_heights and "height" not in table and "height" not in table.mapped:
        for header in [header for header in table.unused if _HEIGHT_WORDS.search(split_header(header)[0])][:1]:
            table.notes.append(
                f'{table.name}: "{header}" is not used. If it gives each point\'s height above the ground, '
                f'set {table.section}.columns.height = "{header}".'
            )
    if "z" in table:
        reason = 'only a column "height", above the ground, is read'
        table.notes.append(
            f'{table.name}: "{table.columns["z"].header}" is ignored; {reason if has_heights else "the model is flat"}.'
        )


def referenced_positions(table: Table, crs: str | None) -> Floats | None:
    """The coordinates that a geometry or the key `crs` is about, in their own unit. None if the table has none."""
    system = system_named(crs, table.rules) if crs not in (None, LOCAL) else None
    in_degrees = system is not None and not system.is_projected
    if in_degrees and _has(table, "lat", "lon"):
        table.set_aside(*(column for column in "xy" if column in table))
        return _degrees(table)[:, ::-1]
    if not _has(table, "x", "y"):
        if crs is not None and _has(table, "lat", "lon"):
            table.notes.append(f"{table.name}: has latitude and longitude, so {table.section}.crs is not used.")
        return None
    table.set_aside(*(column for column in ("lat", "lon") if column in table))
    if in_degrees:
        return np.column_stack([table.numbers(column, "degree", -1e9, 1e9, required=True) for column in "xy"])
    if system is None or not (written := _written_unit(table)):
        return _metres(table)
    metres, unit_m = _metres(table), conversion(written, "m")(1.0)
    # The survey foot is two millionths longer than the foot, which over a state's eastings is more than a metre.
    return metres / (unit_m if np.isclose(unit_m, system.unit_m, rtol=1e-4) else system.unit_m)


def _has(table: Table, *columns: str) -> bool:
    return all(column in table for column in columns)


def _metres(table: Table) -> Floats:
    return np.column_stack([table.numbers(column, "m", -1e9, 1e9, required=True) for column in "xy"])


def _degrees(table: Table) -> Floats:
    lat = table.numbers("lat", "degree", -90, 90, required=True)
    lon = table.numbers("lon", "degree", -180, 360, required=True)
    return np.column_stack([in_stated_hemisphere(table, "lat", lat), in_stated_hemisphere(table, "lon", lon)])


def _set_aside_false_metres(table: Table) -> None:
    """GIS programs export X and Y in the layer's own unit, which is often degrees."""
    if not _has(table, "x", "y"):
        return
    if all(table.columns[column].unit in ("deg", "degree", "degrees", "°") for column in "xy"):
        if _has(table, "lat", "lon"):
            table.set_aside("x", "y")
        else:
            table.columns["lon"], table.columns["lat"] = table.columns.pop("x"), table.columns.pop("y")
    elif _has(table, "lat", "lon") and not _is_declared_in_metres(table):
        is_empty = all(is_blank(cell) for column in "xy" for cell in table.cells(column))
        if is_empty or _repeats_the_degrees(table):
            table.set_aside("x", "y")
            fault = "are empty" if is_empty else "repeat the degrees"
            table.notes.append(f"{table.name}: x and y {fault}, so latitude and longitude place the site.")


def _repeats_the_degrees(table: Table) -> bool:
    try:
        xy, lat_lon = _metres(table), _degrees(table)
    except InputError:
        return False
    return any(np.abs(pair - lat_lon).max() < _SAME_DEGREES for pair in (xy, xy[:, ::-1]))


def _written_unit(table: Table) -> str:
    """Of x: in its header, or after its first number, however that is punctuated."""
    in_cell = re.search(r"\d\s*([^\W\d]+)$", table.cells("x")[0])
    return table.columns["x"].unit or (in_cell[1] if in_cell else "")


def _is_declared_in_metres(table: Table) -> bool:
    """By a unit, or by a `columns` entry that the header's own name made needless."""
    column = table.columns["x"]
    return bool(_written_unit(table)) or (column.chosen and split_header(column.header)[0] == "x")


def as_degrees(table: Table) -> str:
    """How to say that a file's x and y are longitude and latitude."""
    return _mapping(table, "lon", "lat")


def _mapping(table: Table, east: str, north: str) -> str:
    if table.reading.is_geometry:
        return f'set {table.section}.crs = "{WGS84 if east == "lon" else LOCAL}"'
    x, y = (table.columns[column] for column in "xy")
    first, second = (f'"{column.header}"' if table.has_header else column.position + 1 for column in (x, y))
    return f"set {table.section}.columns = {{ {east} = {first}, {north} = {second} }}"


def _are_multiples(values: Floats, step: float) -> bool:
    return bool(np.abs(values / step - np.round(values / step)).max() < 1e-6)


def evidence_of_degrees(point_sets: list[Floats], reach_m: float) -> Degrees:
    """Degrees read as metres give a speck of a site, far from the origin and dwarfed by the sensors' range."""
    points = np.concatenate(point_sets)
    smaller, larger = sorted(np.abs(points).max(axis=0))
    if smaller > 90 or not 1 < larger <= 360 or _are_multiples(points, 0.25):
        return Degrees.UNLIKELY
    is_finer_than_cm = not _are_multiples(points, 0.01)
    places = np.unique(points, axis=0)
    if is_finer_than_cm and len(places) > 3:
        places = places[places.any(axis=1)]  # registers put (0, 0) for an unknown position
    width = float(np.hypot(*np.ptp(places, axis=0)))
    if width == 0:
        return Degrees.UNLIKELY
    remoteness = float(np.hypot(*np.clip(0, places.min(axis=0), places.max(axis=0)))) / width
    if reach_m == UNSET_RANGE:
        return Degrees.LIKELY if len(places) > 2 and remoteness > _FAR_WITH_NO_RANGE else Degrees.UNLIKELY
    is_pair = not any(np.ptp(part, axis=0).any() for part in point_sets)
    is_absurd = reach_m / width > (_ABSURD_REACH_FOR_A_PAIR if is_pair else _ABSURD_REACH)
    if remoteness > _FAR_FROM_ORIGIN and is_absurd and (is_finer_than_cm or reach_m > _TOY_RANGE_M):
        return Degrees.LIKELY
    is_odd = reach_m / width > _ODD_REACH and remoteness > 0.25 and is_finer_than_cm and len(places) > 2
    return Degrees.POSSIBLE if is_odd else Degrees.UNLIKELY


def question_metres(files: dict[str, Table], xy: dict[str, Floats], reach_m: float, is_saved_run: bool) -> None:
    """Refuse x and y that are likely degrees, and note those that may be."""
    tables = [files[kind] for kind in xy]
    evidence = evidence_of_degrees(list(xy.values()), reach_m)
    if evidence is Degrees.UNLIKELY or any(map(_is_declared_in_metres, tables)):
        return
    table, points = tables[0], np.concatenate(list(xy.values()))
    doubt = (
        f"{table.name}: x and y look like degrees. As metres, the whole site is "
        f"{figure(float(np.hypot(*np.ptp(points, axis=0))))} m across, around ({points[0, 0]:g}, {points[0, 1]:g})"
        + ("" if reach_m == UNSET_RANGE else f", and the range is {figure(reach_m)} m")
    )
    ways_out = (
        f"If they are longitude and latitude, {as_degrees(table)}{', and likewise for targets' * (len(tables) > 1)}. "
        f"If they are metres, {_mapping(table, 'x', 'y')}"
        + ("." if table.reading.is_geometry else ", or head them x (m) and y (m).")
    )
    if evidence is Degrees.LIKELY and table.rules.doubts_metres and not (is_saved_run or table.columns["x"].chosen):
        raise InputError(f"{doubt}. {ways_out}")
    table.notes.append(f"{doubt}. They were read as metres; if they are longitude and latitude, {as_degrees(table)}.")
