"""The files that a scenario names."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from dsnsim.core.errors import InputError, suggestion
from dsnsim.files.sidecars import packed, parts_of
from dsnsim.scenario.keys.limits import Limits
from dsnsim.scenario.keys.settings import Settings

_FILE_KEYS = {"field": "boundary", "network": "base_station"}  # in the other tables it is `file`


class NamedFile(NamedTuple):
    """A file, and the key that names it."""

    table: str  # such as "sensors" or "failures.0"
    key: str
    file: str

    def table_in(self, written: dict[str, Any]) -> dict[str, Any]:
        name, _, number = self.table.partition(".")
        return written[name][int(number)] if number else written[name]


def named_files(settings: Settings) -> Iterator[NamedFile]:
    tables = dict(settings) | {f"failures.{number}": source for number, source in enumerate(settings.failures)}
    for name, table in tables.items():
        if (file := getattr(table, "file", None)) is not None:
            yield NamedFile(name, _FILE_KEYS.get(name, "file"), file)


def read_file(path: Path, place: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{place} cannot be read: {error.strerror}. Check its permissions.") from None


def path_of(file: str, folder: Path) -> Path:
    return folder / os.path.expanduser(file.replace("\\", "/").replace("\0", ""))


def site_file(scenario_name: str, named: NamedFile, folder: Path, limits: Limits) -> bytes:
    place, path = f'{scenario_name}: {named.table}.{named.key} = "{named.file}"', path_of(named.file, folder)
    if os.path.isdir(path):
        way_out = "Export its layer as GeoPackage." if path.suffix == ".gdb" else "Name a file in it."
        raise InputError(f"{place} is not a file but a folder. {way_out}")
    if not os.path.isfile(path):
        beside = sorted(os.listdir(path.parent)) if os.path.isdir(path.parent) else []
        hint = suggestion(path.name, beside) if beside else ""
        raise InputError(f"{place} is not a file. Paths are relative to the scenario file. {hint}".strip())
    parts = parts_of(path)
    limits.enforce(
        "file_bytes", sum(part.stat().st_size for part in parts), f"{place} has {{}} bytes", "Use a smaller file"
    )
    return packed({part: read_file(part, place) for part in parts})
