"""Recognise the files that dsnsim stored, which must give the site that they ran on.

A run holds clean tables in metres and seconds, so nothing in them is reinterpreted or refused.
A study or a question holds the user's own files, which keep the reading of the release that first stored them.
"""

import hashlib
import re
from collections.abc import Callable, Iterable
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from dsnsim.core.errors import InputError
from dsnsim.core.folders import STUDY_MARKER, read_marker
from dsnsim.core.text import text_column
from dsnsim.files.rules import PRESENT, ReadingRules, rules_of_release

_INPUT_NAME = re.compile(r"inputs/[0-9a-f]{16}(?:-(\d+\.\d+))?\.data")


class SavedColumn(NamedTuple):
    """A column of a table of sensors. One that is not always there is left out where it has no values."""

    values: Callable[[Any], Any]  # of a SensorSet
    is_always_there: bool = False


def _own(column: str) -> SavedColumn:
    return SavedColumn(lambda sensors: sensors.own_columns.get(column))


def _statuses(sensors: Any) -> Any:
    return text_column(["dead" if is_dead else "ok" for is_dead in sensors.is_dead]) if sensors.is_dead.any() else None


# They stand between the columns that all points have: first the id and the position, and last the height and degrees.
SENSOR_COLUMNS = {
    "range": SavedColumn(attrgetter("range_m")),
    "fov": SavedColumn(attrgetter("fov_deg"), True),
    "heading": SavedColumn(attrgetter("heading_deg"), True),
    "battery": SavedColumn(attrgetter("battery_j"), True),
    "charge": SavedColumn(attrgetter("charge"), True),
    "cost": SavedColumn(attrgetter("cost"), True),
    "device": SavedColumn(lambda sensors: sensors.device and text_column(sensors.device)),
    "mains": SavedColumn(lambda sensors: sensors.is_mains if sensors.is_mains.any() else None),
    "active_w": _own("active"),
    "idle_w": _own("idle"),
    "sleep_w": _own("sleep"),
    "harvest_factor": _own("harvest"),
    "tilt": SavedColumn(attrgetter("tilt_deg")),
    "vfov": SavedColumn(attrgetter("vfov_deg")),
    "pixels": SavedColumn(attrgetter("pixels")),
    "age_s": SavedColumn(lambda sensors: sensors.age_s if sensors.age_s.any() else None),
    "status": SavedColumn(_statuses),
}
FOLDED_COLUMN = "mains"  # a saved table says it in `battery`
_SAVED_HEADER = re.compile(
    "id(,x,y)?"
    + "".join(
        f",{name}" if column.is_always_there else f"(,{name})?"
        for name, column in SENSOR_COLUMNS.items()
        if name != FOLDED_COLUMN
    )
    + r"(,height)?(,lat,lon)?\r?\n"
)


def has_saved_header(sensors_file: bytes) -> bool:
    """Goes by content, so that it holds wherever a run's scenario and tables are copied to."""
    return bool(_SAVED_HEADER.match(sensors_file[:1000].decode("latin-1").replace('"', "")))


def input_name(content: bytes, rules: ReadingRules) -> str:
    """Where a study or a question keeps a user's file. Older rules go into the name, and so stay with the copy."""
    return f"inputs/{hashlib.sha256(content).hexdigest()[:16]}{f'-{rules.release}' if rules.release else ''}.data"


def older_rules(folder: Path, files: Iterable[str]) -> dict[str, ReadingRules]:
    """Those of a scenario's files that are not read by today's rules, each with its own."""
    inputs = [match for file in files if (match := _INPUT_NAME.fullmatch(file))]
    found = {match[0]: rules_of_release(match[1] or _release_of(folder)) for match in inputs}
    return {file: rules for file, rules in found.items() if rules != PRESENT}


def _release_of(folder: Path) -> str:
    try:
        return str(read_marker(folder / STUDY_MARKER)["versions"]["dsnsim"]).rpartition(".")[0]
    except (InputError, KeyError, TypeError):
        return ""
