"""A table of points from any file that can hold them."""

import re
from contextlib import suppress
from typing import TYPE_CHECKING

from dsnsim.core.errors import InputError
from dsnsim.files.aims import read_aims, unpack_tags
from dsnsim.files.cooja import cooja_reading
from dsnsim.files.headers import TableLayout, with_grid_headers
from dsnsim.files.kinds import COOJA, kind_of
from dsnsim.files.options import PlaceKeys, SizeLimits
from dsnsim.files.other_headers import admit_other_headers, with_other_headers
from dsnsim.files.reader import NoHeaderError, read_table, table_in
from dsnsim.files.rules import ReadingRules
from dsnsim.files.statements import has_system_column
from dsnsim.files.table import Table

if TYPE_CHECKING:
    from dsnsim.files.gis.layer import Layer

_JSON_START = re.compile(rb"[\s\xef\xbb\xbf\xff\xfe\0]*[\[{]")


def read_places(
    content: bytes,
    keys: PlaceKeys,
    layout: TableLayout,
    limits: SizeLimits,
    limit: str,
    voltage: float | None,
    rules: ReadingRules,
) -> Table:
    def from_layers(layers: "list[Layer]") -> Table:
        from dsnsim.files.gis import layer, points, vectors

        found = vectors.chosen_layer(layers, keys, layout.section, [layer.POINT], limits)
        limits.enforce(limit, len(found.shapes), f"{keys.file}: has {{}} features", "Use fewer")
        reading = points.point_reading(found, keys, layout)
        return table_in([reading], found.guessed, keys, layout, limits, limit, voltage, rules)

    def from_headers(known: TableLayout) -> Table:
        return read_table(content, keys, known, limits, limit, voltage, rules)

    if not rules.reads_gis_points:
        return from_headers(layout)
    if (kind := kind_of(content)) is COOJA:
        motes = cooja_reading(content, keys.file or "", keys.encoding)
        return table_in([motes], None, keys, layout, limits, limit, voltage, rules)
    if kind is not None or _JSON_START.match(content):
        from dsnsim.files.gis import layer, osm, vectors

        if not rules.interprets_tags and osm.is_overpass(content):
            return from_headers(layout)
        if (layers := vectors.vector_layers(content, keys, [layer.POINT], limits)) is not None:
            return from_layers(layers)
    refusal, unplaced = (
        InputError(f"{keys.file}: has no column of WKT. Remove {layout.section}.columns.geometry."),
        None,
    )
    if not (keys.columns or {}).get("geometry"):
        try:
            unplaced = from_headers(with_grid_headers(layout, True) if keys.crs else layout)
            if {"x", "y"} <= unplaced.columns.keys() or {"lat", "lon"} <= unplaced.columns.keys():
                return unplaced
        except NoHeaderError as error:
            refusal = error
            # Only now, so that these headers never displace a latitude and a longitude.
            with suppress(NoHeaderError):
                return from_headers(with_grid_headers(layout, False))
    if unplaced is not None and not any("POINT" in cell.upper() for _, cells in unplaced.rows[:60] for cell in cells):
        return unplaced  # beside a coverage table, which needs no positions
    from dsnsim.files.gis.wkt import table_layers

    if layers := table_layers(content, keys, layout.section, limits):
        return from_layers(layers)
    if unplaced is not None:
        return unplaced
    with suppress(NoHeaderError):
        if not (keys.columns or {}).get("geometry"):
            table = from_headers(with_other_headers(layout))
            if has_system_column(table) or all(table.columns[axis].sure for axis in "xy" if axis in table):
                return table
    raise refusal


def interpret_places(table: Table, layout: TableLayout) -> None:
    """Read what its headers alone do not give: packed tags, other languages' columns, and cameras' aims."""
    if not table.rules.interprets_tags:
        return
    unpack_tags(table, layout)
    admit_other_headers(table, layout)
    if "heading" in layout.names:
        read_aims(table)
