"""A shapefile is several files. Packed into one archive, it travels like any other input."""

import io
import zipfile
from pathlib import Path

from dsnsim.core.errors import InputError

PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def parts_of(path: Path) -> list[Path]:
    """The files that make up `path`: itself alone, unless it is a shapefile."""
    if path.suffix.lower() in (".shx", ".prj", ".cpg"):
        raise InputError(f"{path.name}: is one part of a shapefile. Name the .shp file beside it.")
    journal = path.with_name(f"{path.name}-wal")
    if journal.is_file() and journal.stat().st_size:
        raise InputError(f"{path.name}: its latest edits are still in {journal.name}. Close it in QGIS first.")
    if path.suffix.lower() != ".shp":
        return [path]
    found = {path.suffix.lower(): path}
    for other in sorted(path.parent.iterdir(), key=lambda other: (other.stem != path.stem, other.name)):
        if other.stem.lower() == path.stem.lower() and other.suffix.lower() in PARTS and other.is_file():
            found.setdefault(other.suffix.lower(), other)
    return sorted(found.values(), key=lambda part: part.suffix.lower())


def packed(parts: dict[Path, bytes]) -> bytes:
    """Without names or dates, so that the same shapefile gives the same bytes wherever it is."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for path, content in parts.items():
            entry = zipfile.ZipInfo(f"shapes{path.suffix.lower()}")
            entry.create_system = 0
            archive.writestr(entry, content)
    return buffer.getvalue()
