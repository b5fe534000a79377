"""The files that a page offers. They are inside it as far as they fit, so that it can be sent without its folder."""

import base64
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from dsnsim.core.spreadsheet import csv_bytes
from dsnsim.study.result import Study, write_tables

_MOST_BYTES = 4_000_000  # of a page's tables, and again of its figures as PDF and SVG
_TABLE_SUFFIXES = (".csv", ".md", ".tex")


class Download(NamedTuple):
    """A file, inside the page or beside it."""

    name: str
    href: str
    size: int

    @property
    def is_inside(self) -> bool:
        return self.href.startswith("data:")


def downloads(folder: Path, paths: Iterable[Path]) -> dict[Path, Download]:
    """The smallest go inside first."""
    found, room = {}, _MOST_BYTES
    for size, path in sorted((path.stat().st_size, path) for path in paths):
        href = quote(path.relative_to(folder).as_posix())
        if (room := room - size) >= 0:
            href = f"data:application/octet-stream;base64,{base64.b64encode(path.read_bytes()).decode()}"
        found[path] = Download(path.name, href, size)
    return dict(sorted(found.items()))


def study_tables(study: Study, folders: Iterable[Path]) -> list[Download]:
    """Those of the first folder that holds this study. If none does, the ones that it would hold."""

    def tables_in(folder: Path) -> list[Download]:
        paths = (path for path in folder.iterdir() if path.suffix in _TABLE_SUFFIXES and path.is_file())
        return list(downloads(folder, paths).values())

    runs = csv_bytes(study.runs)
    for folder in folders:
        if (folder / "runs.csv").is_file() and (folder / "runs.csv").read_bytes() == runs:
            return tables_in(folder)
    with tempfile.TemporaryDirectory() as scratch:
        write_tables(study, Path(scratch))
        return [table for table in tables_in(Path(scratch)) if table.is_inside]
