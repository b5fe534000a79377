"""A layer's points as a table, with their coordinates beside their attributes."""

from collections import Counter

import numpy as np
import shapely

from dsnsim.core.errors import InputError
from dsnsim.core.wording import count, listing
from dsnsim.files.cells import Number, Reading, Row
from dsnsim.files.gis.layer import POINT, Layer
from dsnsim.files.gis.vectors import wanted_parts
from dsnsim.files.headers import TableLayout, is_position, split_header
from dsnsim.files.options import PlaceKeys
from dsnsim.files.records import PLAIN_POSITIONS
from dsnsim.files.systems import WGS84, fits_degrees


def point_reading(found: Layer, keys: PlaceKeys, layout: TableLayout) -> Reading:
    name, mapped = keys.file or "", keys.columns or {}
    points, owner, notes = wanted_parts(found, name, [POINT])
    (_, headers), *features = found.attributes.rows()
    rows = [(features[at][0], [*features[at][1], *[""] * len(headers)][: len(headers)]) for at in owner.tolist()]
    if len(set(owner.tolist())) < len(owner):
        shared = _number_the_parts(rows, owner.tolist(), headers, layout, mapped.get("id"))
        notes.append(f"{name}: several points in one feature count one by one, in {count(shared, 'feature')}.")
    axes_named = {str(mapped[axis]).lower() for axis in ("x", "y", "lat", "lon") if mapped.get(axis)}
    if axes_named & {*map(str.lower, headers)}:  # the attributes place it
        return found.attributes._replace(rows=lambda: iter([(0, headers), *rows]), notes=tuple(notes))
    overruled = [header for header in headers if is_position(header) and header.lower() not in PLAIN_POSITIONS]
    if overruled:
        notes.append(
            f"{name}: the geometry places its points, not {listing(sorted(overruled))}. "
            "To use those, map them in columns."
        )
    # A schema brings columns that nobody filled in.
    named = {str(header).lower() for header in mapped.values()}
    kept = [
        at
        for at, header in enumerate(headers)
        if not is_position(header) and (header.lower() in named or any(cells[at] for _, cells in rows))
    ]
    xyz = shapely.get_coordinates(points, include_z=True)
    in_degrees = keys.crs is None and (found.crs == WGS84 or found.presumes_degrees)
    if in_degrees:
        _refuse_other_than_degrees(xyz, rows, found, name, layout.section)
    has_z = np.nan_to_num(xyz[:, 2]).any() and not any(headers[at].lower() == "z" for at in kept)
    axes = [*(("lon", "lat") if in_degrees else "xy"), *"z" * bool(has_z)]
    table = [(0, [*(headers[at] for at in kept), *axes])] + [
        (number, [*(cells[at] for at in kept), *map(Number, position[: len(axes)])])
        for (number, cells), position in zip(rows, xyz.tolist(), strict=True)
    ]
    return found.attributes._replace(rows=lambda: iter(table), notes=tuple(notes), is_geometry=True, crs=found.crs)


def _number_the_parts(
    rows: list[Row], owner: list[int], headers: list[str], layout: TableLayout, chosen: str | int | None
) -> int:
    """Give each point of a multi-point an id of its own, and return how many features have several."""
    words = layout.names["id"].split()
    named = [at for at, header in enumerate(headers) if split_header(header)[0] in words or header == chosen]
    parts, seen = Counter(owner), Counter[int]()
    for (_, cells), feature in zip(rows, owner, strict=True):
        seen[feature] += 1
        for at in named if parts[feature] > 1 else ():
            cells[at] = cells[at] and f"{cells[at]}-{seen[feature]}"
    return sum(number > 1 for number in parts.values())


def _refuse_other_than_degrees(xyz: np.ndarray, rows: list[Row], found: Layer, name: str, section: str) -> None:
    for row in np.flatnonzero(~fits_degrees(xyz[:, :2]))[:1]:
        way_out = f'Put the longitude first, or if the file is in another system, set {section}.crs = "EPSG:…"'
        raise InputError(
            f"{name}, {found.attributes.row_word} {rows[row][0]}: ({xyz[row, 0]:.10g}, {xyz[row, 1]:.10g}) is out of "
            "range for a longitude and a latitude. "
            + (f'{way_out}, or "local" for plain metres.' if found.presumes_degrees else "Put the longitude first.")
        )
