"""Recognise the tables that dsnsim stored, which must give the site that they ran on.

A run holds clean tables in metres and seconds, so nothing in them is reinterpreted or refused.
A study holds the user's own files. Where 0.1 read such a file otherwise than this release does, its
studies keep that reading: the readers call this `old_rules`.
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


def inputs_of_old_study(folder: Path, files: Iterable[str]) -> frozenset[str]:
    inputs = frozenset(file for file in files if re.fullmatch(r"inputs/[0-9a-f]{16}\.data", file))
    try:
        is_old = bool(inputs) and str(read_marker(folder / STUDY_MARKER)["versions"]["dsnsim"]).startswith("0.1.")
    except (InputError, KeyError, TypeError):
        is_old = False
    return inputs if is_old else frozenset()
