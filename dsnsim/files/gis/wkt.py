"""A table with a column of geometry as a layer: WKT, or the hexadecimal WKB and GeoJSON that databases export."""

import json
import re
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from dsnsim.core.errors import InputError
from dsnsim.core.wording import listing
from dsnsim.files.cells import Reading, Row
from dsnsim.files.decoding import Guess, decode
from dsnsim.files.formats import readings
from dsnsim.files.gis import layer
from dsnsim.files.gis.geojson import shape_of
from dsnsim.files.gis.layer import Layer
from dsnsim.files.options import PlaceKeys, SizeLimits
from dsnsim.files.reader import body_rows, first_rows
from dsnsim.files.table import is_blank

_START = r"(?:SRID=\d+;\s*)?(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*(?:Z?M?)\s*"
_WKT = re.compile(rf"{_START}(?:\(.*\)|EMPTY)", re.IGNORECASE | re.DOTALL)
_HEX = re.compile(r"(?:01(?:0[1-7]|E[9A-F])0[03]00[028A]0|00[028A]00000)[0-9A-F]{32,}", re.IGNORECASE)
_JSON = re.compile(r'\{.*"coordinates".*\}', re.DOTALL)
_PATH = re.compile(rb"\([-+\d\s.,eE]+")
_FEW_VERTICES = 100_000
_BARE = re.compile(rf"{_START}(?:\([-+\d\s.,()eE]*\)|EMPTY)", re.IGNORECASE)


def table_layers(content: bytes, keys: PlaceKeys, section: str, limits: SizeLimits) -> list[Layer]:
    """One for each sheet that has such a column; none if no sheet has."""
    name = keys.file or ""
    if content.count(b",") > _FEW_VERTICES:  # before the slow work of splitting it
        layer.limit_vertices(limits, name, sum(path[0].count(b",") for path in _PATH.finditer(content)), "about ")
    ways, guessed = readings(content, keys, limits)
    if ways[0].delimiter and (bare := _bare_shapes(decode(content, name, keys.encoding)[0])):
        return [_layer(Reading(lambda: iter(bare)), (0, ["geometry"]), 0, name, None)]
    layers = []
    for reading in ways:
        if found := _geometry_column(reading, keys, section):
            layers.append(_layer(reading, *found, name, guessed))
            if reading.sheet is None:  # the other ways are other delimiters
                break
    return layers


def _bare_shapes(text: str) -> list[Row]:
    """A file of WKT alone, whose commas divide no cells."""
    if not re.match(rf"\s*(?:\w+\s+)?{_START}", text, re.IGNORECASE):
        return []
    rows, line, end = list[Row](), 1, 0
    for match in _BARE.finditer(text):
        if text[end : match.start()].strip() and (
            rows or not re.fullmatch(r"\s*\w+[^\S\r\n]*[\r\n]\s*", text[: match.start()])
        ):
            return []
        line += text.count("\n", end, match.start())
        rows.append((line, [match[0]]))
        line, end = line + match[0].count("\n"), match.end()
    return [] if text[end:].strip() else rows


def _is_geometry(cell: str) -> bool:
    return bool(_WKT.fullmatch(cell) or _HEX.fullmatch(cell) or _JSON.fullmatch(cell))


def _geometry_column(reading: Reading, keys: PlaceKeys, section: str) -> tuple[Row, int] | None:
    """The header, and the column's position."""
    rows, chosen = first_rows(reading), (keys.columns or {}).get("geometry")
    first = next((place for place, (_, cells) in enumerate(rows) if any(map(_is_geometry, cells))), None)
    if first is None:
        return None
    positions = sorted({at for _, cells in rows[first:] for at, cell in enumerate(cells) if _is_geometry(cell)})
    # Rows above the first shape may lack theirs, and a title may stand above the header.
    headed = [row for row in rows[:first] if all(at < len(row[1]) and row[1][at] for at in positions)]
    headed = [row for row in headed if not is_blank(row[1][positions[0]])]
    header = headed[-1] if headed else (0, [""] * len(rows[first][1]))
    names = {at: header[1][at] if at < len(header[1]) else "" for at in positions}
    if chosen is not None:
        positions = [at for at in positions if chosen == at + 1 or str(chosen).lower() == names[at].lower()]
    if len(positions) != 1:
        raise InputError(
            f"{keys.file}: its columns of geometry are {listing([text or str(at + 1) for at, text in names.items()])}. "
            f"Choose one with {section}.columns.geometry."
        )
    return header, positions[0]


def _layer(reading: Reading, header: Row, position: int, name: str, guessed: Guess | None) -> Layer:
    rows = body_rows(reading, header, name)
    texts = [cells[position] if position < len(cells) else "" for _, cells in rows]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of coordinates that are not finite, which are refused later
        shapes = layer.shape_array([_shape(text) for text in texts])
    for row in np.flatnonzero(shapely.is_missing(shapes)):
        if not is_blank(texts[row]):
            raise InputError(
                f'{name}, {reading.row_word} {rows[row][0]}: "{texts[row][:60]}" is not valid WKT. '
                "Correct it, or remove the row."
            )
    rest = [(line, cells[:position] + cells[position + 1 :]) for line, cells in [header, *rows]]
    crs = _one_srid(texts, shapes, name)
    return Layer(
        reading.sheet or "",
        shapes,
        [line for line, _ in rows],
        reading._replace(rows=lambda: iter(rest)),
        crs,
        guessed=guessed,
    )


def _shape(text: str) -> Any:
    if text.startswith("{"):
        try:
            return shape_of(json.loads(text))
        except (ValueError, TypeError, LookupError, RecursionError):
            return None
    if _HEX.fullmatch(text):
        return shapely.from_wkb(text, on_invalid="fix")
    plain = text.rpartition(";")[2].replace("\u00a0", " ")
    return shapely.from_wkt(plain, on_invalid="fix") if _WKT.fullmatch(text) else None


def _one_srid(texts: Iterable[str], shapes: np.ndarray, name: str) -> str | None:
    written = {int(match[1]) for text in texts if (match := re.match(r"(?i)SRID=(\d+)", text))}
    codes = sorted(code for code in written | set(shapely.get_srid(shapes).tolist()) if code > 0)
    if len(codes) > 1:
        raise InputError(f"{name}: its shapes are in several systems ({listing(list(map(str, codes)))}). Use one.")
    return f"EPSG:{codes[0]}" if codes else None
