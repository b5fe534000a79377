"""Open a run's folder, of any format."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from dsnsim.core.errors import InputError
from dsnsim.core.folders import RUN_MARKER, read_marker
from dsnsim.core.spreadsheet import read_csv
from dsnsim.core.text import text_column
from dsnsim.results.formats import format_of
from dsnsim.results.kept_answers import read_answers
from dsnsim.results.replay import charges_at_the_end_j
from dsnsim.results.result import TABLE_COLUMNS, Result, site_of
from dsnsim.results.sensor_summary import sensor_figures, sensor_table
from dsnsim.results.tables import columns_of
from dsnsim.scenario.builder import build_site
from dsnsim.scenario.document import load
from dsnsim.scenario.own_models import sensing_name

_TEXT_COLUMNS = ("id", "sensor", "target", "state", "next_hop", "direction", "kind", "detail", "device", "death_cause")


def _read_table(folder: Path, name: str, columns: list[str]) -> pd.DataFrame:
    path = folder / f"{name}.parquet" if (folder / f"{name}.parquet").exists() else folder / f"{name}.csv"
    try:
        table = pd.read_parquet(path) if path.suffix == ".parquet" else read_csv(path, _TEXT_COLUMNS)
        if table[columns].empty or not all(
            pd.api.types.is_numeric_dtype(table[c]) for c in columns if c not in _TEXT_COLUMNS
        ):
            raise ValueError("it is empty, or has text among its numbers")
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path}: is missing or damaged ({error}). Repeat the run from scenario.toml.") from None
    return table.assign(**{name: text_column(table[name]) for name in _TEXT_COLUMNS if name in table})


def load_run(folder: Path) -> Result:
    summary = read_marker(folder / RUN_MARKER)
    scenario = load(folder / "scenario.toml")
    site = build_site(scenario)
    if site.targets.grid_shape is not None:  # the cells' demands as capped
        demand = _read_table(folder, "targets", ["demand"])["demand"].to_numpy(float)
        if len(demand) != len(site.targets):
            raise InputError(
                f"{folder / 'targets.csv'}: does not have a row for each cell. Repeat the run from scenario.toml."
            )
        site = replace(site, targets=replace(site.targets, demand=demand))
    is_whole = format_of(summary).has_sensor_summary
    stored = [name for name in TABLE_COLUMNS if is_whole or name != "sensor_summary"]
    tables = {"sensor_summary": pd.DataFrame()} | {
        name: _read_table(folder, name, TABLE_COLUMNS[name]) for name in stored
    }
    result = Result(summary, scenario=scenario, _site=site, **tables)
    if name := sensing_name(scenario.settings):
        result = replace(result, _answers=read_answers(folder, summary.get("sensing_model"), name, site))
    return result if is_whole else _with_sensor_summary(result)


def _with_sensor_summary(result: Result) -> Result:
    """Format 1 lacks it, but has all that it takes."""
    site, has_radio = site_of(result), result.scenario.settings.bit_rate is not None
    try:
        states, events = columns_of(result.states, result.events, site.sensors.ids)
        table = sensor_table(site, sensor_figures(site, has_radio, states, events, charges_at_the_end_j(result)))
    except (ValueError, IndexError, KeyError, TypeError, AttributeError):  # the tables are damaged; the audit says how
        return result
    return replace(result, sensor_summary=table)
