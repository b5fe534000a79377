"""Shapefiles and GeoPackages as layers, through pyogrio.

GDAL gets a copy in an empty folder, under a name of ours, so there is nothing beside it to follow.
"""

import re
import sqlite3
import struct
import tempfile
import warnings
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from dsnsim.core.errors import InputError
from dsnsim.files.cells import Reading, Row, as_cell
from dsnsim.files.decoding import decode
from dsnsim.files.gis.extra import gis_library
from dsnsim.files.gis.layer import LINE, POINT, POLYGON, Layer, limit_vertices
from dsnsim.files.kinds import GEOPACKAGE, SHAPEFILE, FileKind, kind_of
from dsnsim.files.options import SizeLimits
from dsnsim.files.systems import names_a_file

_BYTES_AS_THEY_ARE = "ISO-8859-1"
_NO_CODE_PAGE = (b"\x00", b"\x57")  # in a dBASE header: none, and "the machine's own"
_SHP_HEADER_BYTES = 100


@contextmanager
def _scratch(name: str, kind: FileKind) -> Iterator[tuple[Any, Path]]:
    pyogrio = gis_library("pyogrio", name, kind.words)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield pyogrio, Path(folder)
        except InputError:
            raise
        except (RuntimeError, ValueError, struct.error, sqlite3.Error, shapely.errors.ShapelyError) as error:
            cause = str(error).replace(folder, "")[:200]
            raise InputError(f"{name}: is {kind.words} that cannot be read ({cause}). Export it again.") from None


def geopackage_layers(content: bytes, name: str, wanted: Collection[int], limits: SizeLimits) -> list[Layer]:
    """Layers that are declared to hold other shapes than those `wanted` are left unread."""
    with _scratch(name, GEOPACKAGE) as (pyogrio, folder):
        (path := folder / "layers.gpkg").write_bytes(content)
        withheld = _withhold_systems(path)
        declared = {title: _dimension(kind) for title, kind in pyogrio.list_layers(path) if kind is not None}
        fitting = [title for title, dimension in declared.items() if dimension in (None, *wanted)]
        layers = [_layer(pyogrio, path, title, name, limits)[0] for title in fitting or list(declared)[:1]]
        return [found._replace(crs=withheld.get(found.name, found.crs)) for found in layers]


def _withhold_systems(path: Path) -> dict[str, str]:
    """GDAL has a PROJ of its own, so take from the copy each system that names a file. Returns them by layer."""
    with closing(sqlite3.connect(path)) as database, database:
        systems = database.execute("SELECT srs_id, * FROM gpkg_spatial_ref_sys").fetchall()
        naming = {row[0]: cell for row in systems for cell in row if isinstance(cell, str) and names_a_file(cell)}
        database.executemany("DELETE FROM gpkg_spatial_ref_sys WHERE srs_id = ?", [(number,) for number in naming])
        uses = database.execute("SELECT table_name, srs_id FROM gpkg_geometry_columns").fetchall() if naming else []
    return {title: naming[number] for title, number in uses if number in naming}


def _dimension(declared: str) -> int | None:
    words = {"Point": POINT, "Polygon": POLYGON, "Surface": POLYGON, "Line": LINE}
    return next((dimension for word, dimension in words.items() if word in declared), None)


def shapefile_layer(parts: dict[str, bytes], title: str, name: str, encoding: str | None, limits: SizeLimits) -> Layer:
    """`parts` goes by suffix."""
    if kind_of(parts[".shp"]) is not SHAPEFILE:
        raise InputError(f"{name}: its .shp file is no shapefile. Export it again.")
    is_marked = bool(parts.get(".cpg", b"").strip()) or parts.get(".dbf", b"")[29:30] not in (b"", *_NO_CODE_PAGE)
    is_raw = encoding is not None or not is_marked
    with _scratch(name, SHAPEFILE) as (pyogrio, folder):
        for suffix, content in (parts | {".shx": _index(parts[".shp"], parts.get(".shx"))}).items():
            if suffix != ".prj":
                (folder / f"shapes{suffix}").write_bytes(content)
        found, texts = _layer(pyogrio, folder / "shapes.shp", None, name, limits, is_raw)
    crs = decode(parts[".prj"], name)[0].strip() or None if ".prj" in parts else None
    notes = () if ".dbf" in parts else (f"{name}: has no .dbf file beside it, so its shapes have no attributes.",)
    found = found._replace(name=title, crs=crs, notes=notes)
    return _decoded(found, texts, name, encoding) if is_raw else found


def _index(shp: bytes, shx: bytes | None) -> bytes:
    """The .shx only repeats where each record starts, and is often left behind."""
    if shx is not None:
        return shx
    entries, at = [], _SHP_HEADER_BYTES
    while at < len(shp):
        (words,) = struct.unpack_from(">I", shp, at + 4)
        entries.append(struct.pack(">II", at // 2, words))
        at += 8 + 2 * words
    return shp[:24] + struct.pack(">I", 50 + 4 * len(entries)) + shp[28:_SHP_HEADER_BYTES] + b"".join(entries)


def _layer(
    pyogrio: Any, path: Path, title: str | None, name: str, limits: SizeLimits, is_raw: bool = False
) -> tuple[Layer, list[str]]:
    """The layer, and all the text in it."""
    options = {"layer": title, "encoding": _BYTES_AS_THEY_ARE if is_raw else None}
    info = pyogrio.read_info(path, **options)
    limit_vertices(limits, name, info["features"], "at least ")
    meta, fids, geometry, columns = pyogrio.raw.read(path, **options, return_fids=True, datetime_as_string=True)
    headers = list(meta["fields"])
    if (info["fid_column"] or "fid").lower() != "fid":
        headers, columns = [info["fid_column"], *headers], [fids, *columns]

    def rows() -> Iterator[Row]:
        yield 0, headers
        cells = [list(map(_cell, column.tolist())) for column in columns]
        yield from ((feature + 1, [column[feature] for column in cells]) for feature in range(len(shapes)))

    shapes = _shapes(np.full(len(fids), None) if geometry is None else geometry, name)
    texts = [text for column in columns if column.dtype == object for text in column if isinstance(text, str)]
    return Layer(title or "", shapes, range(1, len(shapes) + 1), Reading(rows, "feature"), meta["crs"]), headers + texts


def _shapes(geometry: np.ndarray, name: str) -> np.ndarray:
    shapes = shapely.from_wkb(geometry, on_invalid="fix")
    for feature in np.flatnonzero(shapely.is_missing(shapes)):
        if geometry[feature] is not None:
            raise InputError(f"{name}, feature {feature + 1}: its shape cannot be read. Correct it, or remove it.")
    return shapes


def _cell(value: Any) -> str:
    """Whole numbers come as floats where some are missing, and an id must not gain ".0"."""
    if isinstance(value, float):
        value = None if value != value else int(value) if value.is_integer() else value
    return as_cell(None if isinstance(value, bytes) else value)


def _decoded(found: Layer, texts: list[str], name: str, encoding: str | None) -> Layer:
    sample = "\n".join(text for text in texts if not text.isascii()).encode(_BYTES_AS_THEY_ARE, "replace")
    if not sample:
        return found
    as_utf8 = re.sub("(?m)\ufffd$", "", sample.decode(errors="replace"))  # a field's width may cut a letter in half
    is_utf8 = "\ufffd" not in as_utf8 and not as_utf8.isascii()
    guessed = None if encoding or is_utf8 else decode(sample, name)[1]
    page = encoding or (guessed.encoding if guessed else "utf-8")

    def rows() -> Iterator[Row]:
        for number, cells in found.attributes.rows():
            yield number, [cell if cell.isascii() else _recoded(cell, page) for cell in cells]

    return found._replace(attributes=found.attributes._replace(rows=rows), guessed=guessed)


def _recoded(text: str, page: str) -> str:
    return text.encode(_BYTES_AS_THEY_ARE, "replace").decode(page, "replace").strip()
