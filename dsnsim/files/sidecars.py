"""A shapefile is several files, a grid has its projection beside it, and an SRTM tile needs its name.

Packed into one archive, each travels like any other input.
"""

import io
import zipfile
from pathlib import Path

from dsnsim.core.errors import InputError
from dsnsim.files.kinds import kind_of

PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_SIDECARS = {".shp": PARTS, ".asc": (".prj",)}


def parts_of(path: Path) -> list[Path]:
    """The files that make up `path`: itself alone, unless it is a shapefile or a grid."""
    if path.suffix.lower() in (".shx", ".prj", ".cpg"):
        raise InputError(f"{path.name}: is one part of a shapefile. Name the .shp file beside it.")
    journal = path.with_name(f"{path.name}-wal")
    if journal.is_file() and journal.stat().st_size:
        raise InputError(f"{path.name}: its latest edits are still in {journal.name}. Close it in QGIS first.")
    if path.suffix.lower() not in _SIDECARS:
        return [path]
    found, suffixes = {path.suffix.lower(): path}, _SIDECARS[path.suffix.lower()]
    for other in sorted(path.parent.iterdir(), key=lambda other: (other.stem != path.stem, other.name)):
        if other.stem.lower() == path.stem.lower() and other.suffix.lower() in suffixes and other.is_file():
            found.setdefault(other.suffix.lower(), other)
    return sorted(found.values(), key=lambda part: part.suffix.lower())


def packed(parts: dict[Path, bytes]) -> bytes:
    """Without dates or needless names, so that the same files give the same bytes wherever they are."""
    (first, content), *sidecars = parts.items()
    is_tile, is_table = first.suffix.lower() == ".hgt", first.suffix.lower() == ".asc" and kind_of(content) is None
    if is_table or not (sidecars or is_tile):
        return content
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for path, content in parts.items():
            entry = zipfile.ZipInfo(path.name if is_tile else f"shapes{path.suffix.lower()}")
            entry.create_system = 0
            archive.writestr(entry, content)
    return buffer.getvalue()
