"""A run's result, in memory and as a folder."""

import html
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from dsnsim.core import wording
from dsnsim.core.errors import InputError
from dsnsim.core.folders import RUN_MARKER, json_bytes, whole_folder
from dsnsim.core.spreadsheet import BLOCK_ROWS, blocks_of, write_csv
from dsnsim.models.own_sensing import KeptAnswers
from dsnsim.results.geojson import sensors_geojson
from dsnsim.results.headline import Headline, headline
from dsnsim.results.sensor_summary import NUMBER_COLUMNS
from dsnsim.results.tables import PackedStates
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.own_models import flags_for
from dsnsim.scenario.site.arrays import Site
from dsnsim.scenario.sources import source_paths
from dsnsim.scenario.standalone import standalone
from dsnsim.sim.records import TRACE_COLUMNS, Event

_SAVED_PREFACE = """\
# This repeats one run. The tables beside it hold each sensor, target, outage and harvest as it was, and come before
# the keys and devices that they were made from. To change those, edit the tables or the original scenario.
"""
TABLE_COLUMNS = {
    "states": ["sensor", "start_s", "end_s", "state", "heading_deg", "next_hop", "power_w"],
    "trace": TRACE_COLUMNS,
    "events": list(Event._fields),
    "target_coverage": ["target", "covered_s", "share"],
    "sensor_summary": ["sensor", "device", "death_cause", *NUMBER_COLUMNS],
}


class _UnpackedOnUse:
    """A field that may be given packed states, and is read as their table."""

    def __set__(self, result: "Result", states: pd.DataFrame | PackedStates) -> None:
        vars(result)["_states"] = states

    def __get__(self, result: "Result | None", _: type) -> pd.DataFrame:
        if result is None:
            raise AttributeError("states")  # as for any field with no default
        if isinstance(states := vars(result)["_states"], PackedStates):
            states = vars(result)["_states"] = states.table()
        return states


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """One run. The summary's fields can be read as attributes too: `result.lifetime_s`."""

    summary: dict[str, Any]
    states: pd.DataFrame  # or PackedStates, until it is read
    trace: pd.DataFrame
    events: pd.DataFrame
    target_coverage: pd.DataFrame
    scenario: Scenario
    _site: Site
    sensor_summary: pd.DataFrame
    _answers: KeptAnswers | None = None  # of a user's sensing model

    def __getattr__(self, name: str) -> Any:
        if name != "summary" and name in self.summary:
            return self.summary[name]
        raise AttributeError(f"a Result has no {name!r}")

    @property
    def sensors(self) -> pd.DataFrame:
        return self._site.sensors.frame()

    @property
    def targets(self) -> pd.DataFrame:
        return self._site.targets.frame()

    def save(
        self, folder: str | os.PathLike[str], *, format: Literal["csv", "parquet"] = "csv", force: bool = False
    ) -> None:
        """Write the summary and the tables. `dsnsim.write_report` adds the plots."""
        save_run(self, Path(folder), format, force)

    def __repr__(self) -> str:
        return f"<Result of {self.solver}: lifetime {wording.duration(self.lifetime_s)}, {self.end_reason}>"

    def _repr_html_(self) -> str:
        rows = [*headline_of(self).rows, ("Why it ended", self.explanation)]
        cells = "".join(
            f'<tr><th>{name}</th><td style="text-align:left">{html.escape(text)}</td></tr>' for name, text in rows
        )
        return f'<table class="tex2jax_ignore mathjax_ignore">{cells}</table>'


Result.states = _UnpackedOnUse()  # in the class it would pass for a default


def site_of(result: Result) -> Site:
    return result._site


def as_answered(result: Result) -> Scenario:
    """Its scenario, with what a user's sensing model answered in place of the code."""
    return result.scenario if result._answers is None else result._answers.standing_in(result.scenario)


def headline_of(result: Result) -> Headline:
    return headline(result.summary, result.trace, result.events, result.scenario.settings, site_of(result).hours)


def _blocks(result: Result, name: str) -> Iterator[pd.DataFrame]:
    table = vars(result)["_states" if name == "states" else name]
    return table.blocks(BLOCK_ROWS) if isinstance(table, PackedStates) else blocks_of(table)


def _preface(result: Result) -> str:
    reminder = "# It holds no code, so give the processes of [models] again with --model.\n"
    if flags := flags_for(result.scenario.settings, "sensing"):
        return f"{_SAVED_PREFACE}# It holds no code, so give the models again, as in {flags}.\n"
    return _SAVED_PREFACE + reminder * result.scenario.settings.has_processes


def save_run(
    result: Result, folder: Path, format: str, force: bool, add_extras: Callable[[Path], None] | None = None
) -> None:
    if format not in ("csv", "parquet"):
        raise InputError(f'The format "{format}" is unknown. Use "csv" or "parquet".')
    repeatable = standalone(result.scenario, site_of(result))
    with whole_folder(folder, force, source_paths(result.scenario)) as draft:
        (draft / RUN_MARKER).write_bytes(json_bytes(result.summary))
        (draft / "scenario.toml").write_bytes((_preface(result) + repeatable.to_toml()).encode())
        for name, content in repeatable.files.items():
            (draft / name).write_bytes(content)
        if site_of(result).targets.grid_shape is not None:  # which the scenario keeps as keys
            write_csv(draft / "targets.csv", partial(blocks_of, result.targets))
        if site_of(result).sensors.lat_lon is not None and len(result.sensor_summary):
            (draft / "sensors.geojson").write_bytes(sensors_geojson(result.sensors, result.sensor_summary))
        if result._answers is not None:
            write_csv(draft / "sensing.csv", partial(blocks_of, result._answers.table))
        for name in TABLE_COLUMNS:
            if format == "parquet" and name != "sensor_summary":
                getattr(result, name).to_parquet(draft / f"{name}.parquet", index=False)
            else:
                write_csv(draft / f"{name}.csv", partial(_blocks, result, name))
        if add_extras is not None:
            add_extras(draft)
