"""What a table says of its own coordinates, in a column or a header: a system, a datum, a UTM zone, a hemisphere."""

import re

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.wording import count, listing
from dsnsim.files.angles import side_named
from dsnsim.files.headers import FileColumn, split_header
from dsnsim.files.systems import LOCAL, WGS84, System, code_for, fits_degrees, system_named
from dsnsim.files.table import Table, is_blank

_SYSTEM_HEADERS = (
    "epsg epsgcode srid crs srs coordinatesystem spatialreference sistemadereferencia sistemadecoordenadas "
    "geodeticdatum horizontaldatum mapdatum utmdatum gpsdatum datum"
).split()
_SURE_ZONE_HEADERS = "utmzone zoneutm utmzonenumber zonautm husoutm fusoutm huso fuso".split()
_ZONE_HEADERS = [*_SURE_ZONE_HEADERS, *"zonenumber gridzone zone zona utm".split()]
_BAND_HEADERS = "zoneletter utmzoneletter utmband latitudeband band banda hemisphere hemisferio ns".split()
_SIDE_HEADERS = {  # "N/S" and "E/W" pass for n and e with a unit
    "lat": "n ns latns latdir latref latituderef gpslatituderef lathemisphere latitudehemisphere hemisphere".split(),
    "lon": "e ew lonew londir longdir lonref longituderef gpslongituderef lonhemisphere longitudehemisphere".split(),
}
_ZONE = re.compile(r"(?i)(?:utm|zon[ea]|\s)*0?([1-9]|[1-5]\d|60)(?:\.0)?[ -]?([C-HJ-NP-X]|north|south|norte|sur|sul)?")
_BAND_S_M = (3.54e6, 4.44e6)  # the northings of the band S, from 32° to 40° north
_ZONE_STEP_M = 100_000  # eastings jump by more than this at a zone's edge


def has_system_column(table: Table) -> bool:
    return bool(_offered(table, "zone", _ZONE_HEADERS) or _offered(table, "crs", _SYSTEM_HEADERS))


def stated_systems(table: Table, key: str | None) -> list[str] | None:
    """The system of each row, or None if the table states none that changes how it is read."""
    if not table.rules.heeds_statements or table.reading.is_geometry or key == LOCAL:
        return None
    _note_unit_column(table)
    codes, has_xy = _stated_codes(table), "x" in table and "y" in table
    has_degrees = "lat" in table and "lon" in table
    if has_xy and (zones := _zones(table, key)):
        if has_degrees and key is None:
            if len(set(zones)) > 1:
                table.set_aside("x", "y")
                table.notes.append(f"{table.name}: x and y are in several zones, so latitude and longitude place it.")
            table.set_aside("zone")
            return None
        pairs = list(zip(codes or [key or WGS84] * len(table), zones, strict=True))
        systems = {(datum, zone): _system(table, datum).in_utm_zone(zone) for datum, zone in dict.fromkeys(pairs)}
        return [systems[pair] for pair in pairs]
    if codes is None:
        return None
    are_projected = {_system(table, code).is_projected for code in set(codes)}
    if are_projected == {True} and has_xy:
        return codes
    if are_projected == {False} and has_degrees:
        return None if set(codes) == {WGS84} or has_xy else codes
    if are_projected == {False} and has_xy and fits_degrees(_plain_xy(table)).all():
        return codes
    if len(are_projected) > 1:
        raise InputError(f"{table.name}: some rows state degrees and others a projected system. Use one kind.")
    if key is None:
        table.notes.append(
            f"{table.name}: states {listing(sorted(set(codes)))}, which does not suit its coordinates and is not used. "
            f"To give their system, set {table.section}.crs."
        )
    table.set_aside(*["crs"] * ("crs" in table))
    return None


def _system(table: Table, code: str) -> System:
    try:
        if (system := system_named(code)) is not None:
            return system
    except ValueError:
        pass
    raise InputError(
        f"{table.name}: states {code}, which is no known system of map coordinates. "
        f'Correct it, or set {table.section}.columns.crs = "".'
    )


def _plain_xy(table: Table) -> Floats:
    units = ("degree" if table.columns[axis].unit.startswith(("deg", "°")) else "m" for axis in "xy")
    return np.column_stack([table.numbers(axis, unit, required=True) for axis, unit in zip("xy", units, strict=True)])


def _offered(table: Table, name: str, headers: list[str]) -> list[FileColumn]:
    if name in table.mapped:
        return [table.columns[name]] if name in table else []
    return table.unused_columns(headers)


def _stated_codes(table: Table) -> list[str] | None:
    for column in _offered(table, "crs", _SYSTEM_HEADERS):
        cells = table.cells_at(column.position)
        if split_header(column.header)[0] == "datum" and not any(cell[:1].isalpha() for cell in cells):
            continue  # German for a date
        code_of = {cell: code_for(cell) for cell in set(cells) if not is_blank(cell)}
        known = {code for code in code_of.values() if code}
        if unknown := sorted(cell for cell, code in code_of.items() if code is None):
            table.notes.append(
                f'{table.name}: "{column.header}" holds {listing(unknown)}, which is no known system or datum and is '
                "not used. Write an EPSG code there."
            )
        if not known:
            continue
        missing = [row for row, cell in enumerate(cells) if not code_of.get(cell)]
        if missing and len(known) > 1:
            raise table.error(
                missing[0], f'"{column.header}" names no system, and other rows name several. Fill it in.'
            )
        if missing:
            table.notes.append(f"{table.name}: {min(known)} was also taken for {count(len(missing), 'row')} with none.")
        if "crs" not in table:
            table.admit("crs", column)
        return [code_of.get(cell) or min(known) for cell in cells]
    in_header = "lat" in table and re.search(r"\d", unit := table.columns["lat"].unit) and code_for(unit)
    return [in_header] * len(table) if in_header else None


def _zones(table: Table, key: str | None) -> list[str] | None:
    """Each as "33N" or "33S". A site's own zones are told from UTM's by the coordinates."""
    if not (offered := _offered(table, "zone", _ZONE_HEADERS)):
        return None
    column, (x, y) = offered[0], _plain_xy(table).T
    if not ((x > 1e5) & (x < 9e5) & (y >= 0) & (y <= 1e7)).all() and not column.chosen:
        return None
    cells, is_sure = (
        table.cells_at(column.position),
        column.chosen or split_header(column.header)[0] in _SURE_ZONE_HEADERS,
    )
    for band in table.unused_columns(_BAND_HEADERS)[:1]:
        joined = [cell + letter for cell, letter in zip(cells, table.cells_at(band.position), strict=True)]
        if all(map(_ZONE.fullmatch, joined)):
            cells = joined
            table.unused.remove(band.header)
    matches = [match for match in map(_ZONE.fullmatch, cells) if match]
    if len(matches) < len(cells) and is_sure and matches:
        row = next(row for row, cell in enumerate(cells) if not _ZONE.fullmatch(cell))
        raise table.error(row, f'"{column.header}" is "{cells[row]}", which is no UTM zone. Write it as 33N or 33S.')
    numbers, has_letters = {int(match[1]) for match in matches}, all(match[2] for match in matches)
    keyed = _system(table, key).utm_zone if key else None
    is_plausible = np.ptp(x) > _ZONE_STEP_M if len(numbers) > 1 else has_letters or bool(keyed and is_sure)
    if len(matches) < len(cells) or not (is_plausible or (is_sure and (has_letters or len(numbers) > 1))):
        if key is None and (is_sure or matches):
            table.notes.append(
                f'{table.name}: "{column.header}" is not used. If it gives the UTM zone, head it utm_zone and write it '
                "with its hemisphere, as in 33N or 33S."
            )
        return None
    if key and _system(table, key).is_projected and int((keyed or "0N")[:-1]) not in numbers:
        if not is_sure:
            return None
        raise InputError(
            f'{table.name}: states UTM zone {listing(sorted(set(cells)))}, but {table.section}.crs = "{key}". '
            f'Remove the key, or set {table.section}.columns.zone = "".'
        )
    if "zone" not in table:
        table.admit("zone", column)
    return [match[1] + _hemisphere(table, match[2], north, keyed) for match, north in zip(matches, y, strict=True)]


def _hemisphere(table: Table, written: str | None, northing_m: float, keyed: str | None) -> str:
    """A single letter is a band of latitude, and those from N on are northern. But S also stands for south."""
    letter = (written or "").upper()
    if letter and not (letter == "S" and _BAND_S_M[0] < northing_m < _BAND_S_M[1]):
        return "S" if letter[0] == "S" or letter < "N" else "N"
    if keyed:
        return keyed[-1]
    doubt = "S was read as the band from 32° to 40° north" if letter else "zones with no letter were read as northern"
    if (note := f'{table.name}: {doubt}. For the south, write "south" after the number.') not in table.notes:
        table.notes.append(note)
    return "N"


def _note_unit_column(table: Table) -> None:
    for column in table.unused_columns("unit units xyunits coordinateunits".split())[:1]:
        lengths = [
            cell for cell in table.cells_at(column.position) if re.search(r"(?i)^(k|c|m)m$|\bf(ee|oo)?t\b", cell)
        ]
        if lengths and "x" in table and not table.columns["x"].unit:
            table.notes.append(
                f'{table.name}: "{column.header}" holds {lengths[0]}, and is not used. If that is the unit of x and y, '
                f'put it in their headers, as in "x ({lengths[0]})".'
            )


def in_stated_hemisphere(table: Table, axis: str, degrees: Floats) -> Floats:
    """South and west may be said by a header, as in "Longitude (°W)", or by a column of their own."""
    if not table.rules.heeds_statements:
        return degrees
    header = table.columns[axis].header
    word = re.search(r"[\s_(\[°º+]([^\W\d_]+)[)\]]?$", header)
    sides, source = [side_named(word[1], axis) if word else None] * len(table), header
    for column in table.unused_columns(_SIDE_HEADERS[axis]):
        if all(named := [side_named(cell, axis) for cell in table.cells_at(column.position)]):
            sides, source = named, column.header
            table.unused = [text for text in table.unused if text != source]
    is_negative = np.array([side in ("S", "W") or (side == "O" and table.o_is_west) for side in sides])
    has_own_side = any(re.search(r"[NSEWLO]", cell) for cell in table.cells(axis))
    if has_own_side or (degrees < 0).any() or not is_negative.any():
        return degrees
    table.notes.append(
        f'{table.name}: by "{source}", {axis} is {"south" if axis == "lat" else "west"} in '
        f"{count(int(is_negative.sum()), 'row')}, and was read as negative there."
    )
    return np.where(is_negative, -degrees, degrees)
