"""Open-Meteo's files, cut down to a plain table under its place. They may hold several tables, and several places."""

import re
from itertools import pairwise, zip_longest
from typing import Any

from dsnsim.core.errors import InputError
from dsnsim.core.wording import listing
from dsnsim.files.cells import Reading, Row, as_cell
from dsnsim.files.reader import first_rows
from dsnsim.files.records import parsed

_PLACE = ("latitude", "longitude", "utc_offset_seconds", "timezone")
_BLOCKS = ("minutely_15", "hourly", "daily")


def is_open_meteo(reading: Reading) -> bool:
    return any(_is_place_header(cells) for _, cells in first_rows(reading))


def _is_place_header(cells: list[str]) -> bool:
    return set(_PLACE[:3]) <= {cell.lower() for cell in cells}


def json_as_rows(text: str, name: str) -> Reading:
    """In the layout of its CSV."""
    document = parsed(text, name)
    places = document if isinstance(document, list) else [document]
    try:
        rows: list[Row] = [(0, list(_PLACE)), *((0, [as_cell(place.get(key)) for key in _PLACE]) for place in places)]
        for block in (block for block in _BLOCKS if block in places[0]):
            columns: dict[str, Any] = places[0][block]
            units = places[0].get(f"{block}_units", {})
            rows.append((0, [f"{key} ({units[key]})" if key in units else key for key in columns]))
            rows += enumerate((list(map(as_cell, values)) for values in zip_longest(*columns.values())), 1)
    except (AttributeError, TypeError):
        raise InputError(f"{name}: looks like Open-Meteo's JSON, but lacks its lists. Download it again.") from None
    return Reading(lambda: iter(rows), "record")


def one_table(reading: Reading, name: str, notes: list[str]) -> Reading:
    """With the longest of the tables that have sunlight."""
    rows = [row for row in reading.rows() if any(row[1])]
    top = next(number for number, (_, cells) in enumerate(rows) if _is_place_header(cells))
    is_header = [_is_header(cells) for _, cells in rows]
    starts = [number for number in range(top + 1, len(rows)) if is_header[number] and not is_header[number - 1]]
    tables = [rows[start:end] for start, end in pairwise([*starts, len(rows)])]
    ids = {cells[0] for table in tables if table[0][1][0] == "location_id" for _, cells in table[1:]}
    if not tables:
        raise InputError(f"{name}: has Open-Meteo's place, but no table of times. Download hourly shortwave_radiation.")
    places = [row for row in rows[top + 1 : starts[0]] if _has_number(row[1]) and (not ids or row[1][0] in ids)]
    if len(places) > 1 or sum(_is_place_header(cells) for _, cells in rows) > 1:
        raise InputError(f"{name}: holds the weather of several places or downloads. Download the site's alone.")
    lit = [table for table in tables if any("radia" in header.lower() for header in table[0][1])]
    chosen = max(lit or tables, key=len)
    same = [row for table in tables if table[0][1] == chosen[0][1] for row in table[1:]]  # a header may be repeated
    if others := sum(table[0][1] != chosen[0][1] for table in tables):
        notes.append(f"{name}: of its {others + 1} tables, only the one with {len(same):,} rows was read.")
    kept = [*rows[: top + 1], *places, chosen[0], *same]
    if not kept[0][0]:  # JSON has no lines: its records count from 1, and the rest lies above them
        above = len(kept) - len(same)
        kept = [(line, cells) for line, (_, cells) in enumerate(kept, 1 - above)]
    return reading._replace(rows=lambda: iter(kept))


def without_sunlight(reading: Reading, name: str) -> InputError:
    headers = [cells for _, cells in reading.rows() if _is_header(cells)][-1]
    return InputError(
        f"{name}: has no hourly shortwave_radiation, only {listing(list(filter(None, headers)))}. Download that, or "
        'choose a column with harvest.columns = { ghi = "its header" }; for a tilted one, leave harvest.tilt at 0.'
    )


def _is_header(cells: list[str]) -> bool:
    return sum(map(bool, cells)) > 1 and not _has_number(cells)


def _has_number(cells: list[str]) -> bool:
    return any(re.match(r"[-+]?\d", cell) for cell in cells)
