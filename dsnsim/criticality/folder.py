"""The folder of `critical`: write it, and open it again."""

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.errors import InputError
from dsnsim.core.folders import CRITICAL_MARKER, FORMAT_VERSION, json_bytes, read_marker, whole_folder
from dsnsim.core.release import versions
from dsnsim.core.spreadsheet import csv_bytes
from dsnsim.core.text import text_column
from dsnsim.criticality.answer import COLUMNS, STATION_COLUMNS, Criticality, table_of
from dsnsim.scenario.builder import build_site
from dsnsim.scenario.document import load
from dsnsim.scenario.sources import source_paths
from dsnsim.scenario.standalone import standalone

_TABLES = {"sensors": "sensor_losses.csv", "stations": "station_losses.csv"}


def save(answer: Criticality, folder: Path, force: bool, add_extras: Callable[[Path], None] | None = None) -> None:
    repeatable = standalone(answer._scenario, answer._site)
    marker = {"format_version": FORMAT_VERSION, "versions": versions(), **answer.to_dict()}
    files = {CRITICAL_MARKER: json_bytes(marker), "scenario.toml": repeatable.to_toml().encode()}
    with whole_folder(folder, force, source_paths(answer._scenario)) as draft:
        for name, content in (files | dict(repeatable.files)).items():
            (draft / name).write_bytes(content)
        write_tables(answer, draft)
        if add_extras is not None:
            add_extras(draft)


def write_tables(answer: Criticality, folder: Path) -> list[Path]:
    for name, content in (files := csv_files(answer)).items():
        (folder / name).write_bytes(content)
    return [folder / name for name in files]


def csv_files(answer: Criticality) -> dict[str, bytes]:
    files = {}
    for kind, name in _TABLES.items():
        if len(table := getattr(answer, kind)):
            lost = table["targets_lost"]
            table = table.assign(targets_lost=text_column(lost.map(", ".join)), targets_lost_count=lost.map(len))
            if kind == "sensors":
                table["in_cut"] = table["id"].isin(answer.cut)
            files[name] = csv_bytes(table)
    return files


def load_criticality(folder: Path) -> Criticality:
    stored = read_marker(folder / CRITICAL_MARKER)
    site = build_site(scenario := load(folder / "scenario.toml"))
    try:
        values = {each.name: stored[each.name] for each in fields(Criticality) if not each.name.startswith("_")}
        for kind, columns in (("sensors", COLUMNS), ("stations", STATION_COLUMNS)):
            values[kind] = _with_infinities(table_of(stored[kind], columns), stored)
        if not {*values["sensors"]["id"], *values["cut"]} <= set(site.sensors.ids):
            raise ValueError("it names sensors that sensors.csv lacks")
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{folder / CRITICAL_MARKER}: is damaged ({error}). Repeat `dsnsim critical`.") from None
    return Criticality(**values, _scenario=scenario, _site=site)


def _with_infinities(table: pd.DataFrame, stored: dict[str, Any]) -> pd.DataFrame:
    """JSON has null both for what is not known and for what has no end."""
    if stored["endless"]:
        table.loc[table["loss_low_s"].isna(), ["loss_s", "loss_low_s"]] = np.inf
        table.loc[table["loss_s"] == 0, "left_s"] = np.inf
    table.loc[table["loss_low_s"].notna() & table["loss_high_s"].isna(), "loss_high_s"] = np.inf
    return table
