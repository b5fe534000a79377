"""Where cameras point, as OpenStreetMap and registers write it: under several keys, in ranges and in lists."""

import re
from collections import Counter
from typing import NamedTuple

from dsnsim.core.units import compass_heading
from dsnsim.core.wording import count, listing
from dsnsim.files.cells import Number
from dsnsim.files.headers import FileColumn, TableLayout, split_header
from dsnsim.files.table import Table, is_blank
from dsnsim.files.tags import PACKED_TAGS, has_osm_id, unpacked

# The surest first. A shapefile cuts its headers to ten letters.
_DIRECTION_KEYS = "cameradirection cameradir surveillancedirection direction".split()
_OTHER_TAGS = "manmade cameraangle".split()
_DEGREES = re.compile(r"(\d+(?:\.\d+)?) ?[°º]?")
_ONE_ANGLE = re.compile(r"[-+−－]?[\d.,．]+([eE][-+]?\d+)? ?([°º]|deg\w*|rad\w*)?")


class Aim(NamedTuple):
    """Which way a camera faces, and perhaps how wide it sees."""

    heading: str  # as a cell
    view_deg: float | None = None


def unpack_tags(table: Table, layout: TableLayout) -> None:
    """Give a column of its own to each packed tag that may bear on a run."""
    columns = table.unused_columns(list(PACKED_TAGS))
    packs = [list(map(unpacked, table.cells_at(column.position))) for column in columns]
    rows = [{key: value for pack in row for key, value in pack.items()} for row in zip(*packs, strict=True)]
    names = {word: name for name in ("range", "fov", "height") for word in layout.names.get(name, "").split()}
    wanted = {*names, *_DIRECTION_KEYS, *_OTHER_TAGS, *layout.names.get("heading", "").split()}
    left = []
    for key in dict.fromkeys(key for row in rows for key in row):
        if (word := split_header(key)[0]) not in wanted or key in table.headers:
            left.append(key)
            continue
        column = table.add_column(key, [row.get(key, "") for row in rows])
        if (name := names.get(word)) and name not in table and name not in table.mapped:
            table.admit(name, column)
    if left:
        table.notes.append(f"{table.name}: these tags are not used: {listing(left, most=12)}.")


def read_aims(table: Table) -> None:
    """Leaves one heading to a row."""
    is_osm = bool(table.unused_columns([*_OTHER_TAGS, *PACKED_TAGS])) or has_osm_id(table.headers)
    is_osm = is_osm or any(header.startswith("camera:") for header in table.headers)
    if is_osm:
        _note_other_tags(table)
    _merge_direction_keys(table)
    if "heading" not in table or table.columns["heading"].unit not in ("", "deg", "degree", "degrees", "°"):
        return
    cells = table.cells("heading")
    aims = [_aims_in(cell, is_osm) for cell in cells]
    if unread := [cell for cell, found in zip(cells, aims, strict=True) if found is None and is_osm]:
        table.notes.append(
            f"{table.name}: the direction is no heading in {count(len(unread), 'row')} "
            f"({listing(list(dict.fromkeys(unread)))}), and counts as unknown."
        )
    kept = [found or [Aim("" if is_osm else cell)] for cell, found in zip(cells, aims, strict=True)]
    if any(found != [Aim(cell)] for cell, found in zip(cells, kept, strict=True)):
        _one_row_for_each(table, kept)
        _views_from_ranges(table, [aim.view_deg for found in kept for aim in found])


def _note_other_tags(table: Table) -> None:
    for column in table.unused_columns(["cameraangle"])[:1]:
        table.notes.append(
            f'{table.name}: "{column.header}" is a tilt, not a view angle, and is not used. '
            f'Cameras read a column "tilt", or the one that {table.section}.columns.tilt names.'
        )
    for column in table.unused_columns(["manmade"])[:1]:
        if 0 < (cameras := table.cells_at(column.position).count("surveillance")) < len(table):
            table.notes.append(
                f"{table.name}: only {cameras:,} of its {len(table):,} points have man_made=surveillance, "
                "but each runs as a sensor. Remove any that is not one."
            )
    if "battery" in table and table.columns["battery"].header == "capacity" and "battery" not in table.mapped:
        table.set_aside("battery")  # of a car park or a bench


def _merge_direction_keys(table: Table) -> None:
    others = table.unused_columns(_DIRECTION_KEYS)
    if not others or "heading" in table.mapped:
        return
    own = [table.columns["heading"]] if "heading" in table else []
    is_plain_direction = bool(own) and split_header(own[0].header)[0] == "direction"
    if own and (not is_plain_direction or own[0].unit):
        return
    columns: list[FileColumn] = [*others, *own]
    given = [
        [cell for cell in cells if not is_blank(cell)]
        for cells in zip(*(table.cells_at(column.position) for column in columns), strict=True)
    ]
    if differing := sum(len(set(cells)) > 1 for cells in given):
        table.notes.append(
            f"{table.name}: {listing([column.header for column in columns])} differ in {count(differing, 'row')}, "
            "where the first of them was taken."
        )
    table.admit("heading", others[0])
    table.unused = [header for header in table.unused if header not in {column.header for column in others}]
    table.set_cells(others[0].position, [cells[0] if cells else "" for cells in given])
    table.columns["heading"] = others[0]._replace(header='" or "'.join(column.header for column in columns))


def _aims_in(cell: str, is_osm: bool) -> list[Aim] | None:
    """None if some part is no heading."""
    if is_blank(cell) or isinstance(cell, Number):
        return [Aim(cell)]
    aims = [_aim(part.strip(), is_osm) for part in cell.split(";") if part.strip()]
    return [aim for aim in aims if aim is not None] if all(aims) else None


def _aim(text: str, is_osm: bool) -> Aim | None:
    ends = [_degrees(end.strip()) for end in re.split("[-–]", text)]
    is_word = compass_heading(text) is not None and not (is_osm and text.isupper() and len(ends) == 2)
    if is_word or _ONE_ANGLE.fullmatch(text):
        return Aim(text)
    match ends:
        case [float(start), float(end)]:  # clockwise
            view_deg = 360 if end - start >= 359 else (end - start) % 360
            return Aim(Number((start + view_deg / 2) % 360), view_deg or None)
    return None


def _degrees(text: str) -> float | None:
    number = _DEGREES.fullmatch(text)
    return float(number[1]) if number and float(number[1]) <= 360 else compass_heading(text)


def _one_row_for_each(table: Table, aims: list[list[Aim]]) -> None:
    table.rows = [(line, list(cells)) for (line, cells), found in zip(table.rows, aims, strict=True) for _ in found]
    table.set_cells(table.columns["heading"].position, [aim.heading for found in aims for aim in found])
    suffixes = [f"-{number + 1}" * (len(found) > 1) for found in aims for number in range(len(found))]
    for column in (table.columns["id"], *table.columns["id"].rivals) if "id" in table else ():
        cells = zip(table.cells_at(column.position), suffixes, strict=True)
        table.set_cells(column.position, [cell and cell + suffix for cell, suffix in cells])
    if listed := Counter(suffixes)["-1"]:
        table.notes.append(
            f"{table.name}: several headings are listed in {count(listed, 'row')}. "
            "Each runs as a sensor with its own battery."
        )


def _views_from_ranges(table: Table, views_deg: list[float | None]) -> None:
    if not (ranges := sum(view is not None for view in views_deg)):
        return
    note = f"{table.name}: the heading is a range in {count(ranges, 'row')}. Its middle was read as the heading"
    if "fov" not in table and "fov" in table.mapped:
        table.notes.append(f"{note}.")
        return
    if "fov" not in table:
        table.admit("fov", table.add_column("the heading's range", [""] * len(table)))
    cells = zip(table.cells("fov"), views_deg, strict=True)
    table.set_cells(
        table.columns["fov"].position, [Number(f"{view} deg") if view and is_blank(own) else own for own, view in cells]
    )
    table.notes.append(f"{note}, and its width, clockwise, as the view angle where the row gives none.")
