"""Recognise the tables that dsnsim stored, which must give the site that they ran on.

A run holds clean tables in metres and seconds, so nothing in them is reinterpreted or refused.
A study holds the user's own files. Where an earlier release read such a file otherwise than this one does, its
studies keep that reading. The readers call this `old_rules` for 0.1, and `predates_0_4` for any up to 0.3.
"""

import re
from collections.abc import Iterable
from pathlib import Path

from dsnsim.core.errors import InputError
from dsnsim.core.folders import STUDY_MARKER, read_marker

_SAVED_SENSORS = re.compile(
    rb"id,(x,y,)?(range,)?fov,heading,battery,charge,cost"
    rb"(,device)?(,active_w)?(,idle_w)?(,sleep_w)?(,harvest_factor)?(,height)?(,lat,lon)?\r?\n"
)


def has_saved_header(sensors_file: bytes) -> bool:
    """Goes by content, so that it holds wherever a run's scenario and tables are copied to."""
    return bool(_SAVED_SENSORS.match(sensors_file[:200].replace(b'"', b"")))


def inputs_of_old_study(folder: Path, files: Iterable[str]) -> dict[str, str]:
    """The files that a study of a release before 0.4 stored, each with that release, such as "0.1"."""
    inputs = [file for file in files if re.fullmatch(r"inputs/[0-9a-f]{16}\.data", file)]
    try:
        release = str(read_marker(folder / STUDY_MARKER)["versions"]["dsnsim"]).rpartition(".")[0] if inputs else ""
    except (InputError, KeyError, TypeError):
        return {}
    return dict.fromkeys(inputs, release) if release in ("0.1", "0.2", "0.3") else {}
