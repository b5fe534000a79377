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
from dsnsim.results.geojson import sensors_geojson
from dsnsim.results.sensor_summary import NUMBER_COLUMNS
from dsnsim.results.tables import PackedStates
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.site import Site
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
        rows = [*headline(self.summary), ("Why it ended", self.explanation)]
        cells = "".join(
            f'<tr><th>{name}</th><td style="text-align:left">{html.escape(text)}</td></tr>' for name, text in rows
        )
        return f'<table class="tex2jax_ignore mathjax_ignore">{cells}</table>'


Result.states = _UnpackedOnUse()  # in the class it would pass for a default


def site_of(result: Result) -> Site:
    return result._site


def headline(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """The main figures, in human units."""
    rows = _of_gathering(summary) if summary.get("gathers_data") else _of_coverage(summary)
    if summary.get("delivered_bits") is not None:
        unit, scale = wording.data_unit(summary["delivered_bits"])
        rows.append(("Data delivered", f"{wording.figure(summary['delivered_bits'] / scale)} {unit}"))
    if summary["mean_power_w"] is not None:
        rows.append(
            ("Energy", f"{wording.energy(summary['energy_j'])} at a mean of {wording.power(summary['mean_power_w'])}")
        )
    work = f"{wording.count(summary['rounds'], 'round')}, {wording.count(summary['solves'], 'solve')}"
    if summary.get("misses"):
        work += f", of which {summary['misses']:,} fell short while the cover in force held"
    rows.append(("Work", work))
    return rows


def _of_gathering(summary: dict[str, Any]) -> list[tuple[str, str]]:
    deaths_s = {f"{word.capitalize()} death": summary[f"{word}_death_s"] for word in ("first", "half", "last")}
    rows = [(name, "not reached" if at is None else wording.duration(at)) for name, at in deaths_s.items()]
    if summary["ceiling_s"] is not None:
        rows.append(("Ceiling", f"{wording.duration(summary['ceiling_s'])}, for the first death"))
    return rows + _of_visits(summary)


def _of_visits(summary: dict[str, Any]) -> list[tuple[str, str]]:
    if not summary.get("visits"):
        return []
    batteries = f"{summary['batteries_replaced']:,} {'battery' if summary['batteries_replaced'] == 1 else 'batteries'}"
    sensors = wording.count(summary["sensors_replaced"], "sensor")
    return [("Visits", f"{summary['visits']:,}, which replaced {batteries} and {sensors}")]


def _of_coverage(summary: dict[str, Any]) -> list[tuple[str, str]]:
    time, is_endless = wording.duration, summary["censored"] and summary["end_reason"] == "steady_state"
    rows = [
        ("Solver", summary["solver"]),
        ("Lifetime", "endless" if is_endless else "at least " * summary["censored"] + time(summary["lifetime_s"])),
    ]
    has_hours = summary.get("demanded_s", summary["end_s"]) < summary["end_s"]
    whole = "the demanded time" if has_hours else "the run"
    if summary["gaps"]:
        gaps = f"{wording.count(summary['gaps'], 'gap')}, the longest {time(summary['longest_gap_s'])}"
        rows.append(("Covered", f"{time(summary['covered_s'])}, {summary['availability']:.2%} of {whole}; {gaps}"))
    elif has_hours:
        covered = f"{time(summary['covered_s'])}, all of {whole}"
        rows.append(("Covered", covered if summary["demanded_s"] else "nothing was demanded before the end"))
    rows += _of_visits(summary)
    if summary.get("excused_targets"):
        lowered = wording.count(summary["excused_targets"], "target")
        share = wording.figure(100 * summary["excused_share"])
        rows.append(("Excused", f"{share}% of the demand, at {lowered}, by targets.cap_demand"))
    if summary["ceiling_share"] is not None:
        rows.append(("Ceiling", f"{time(summary['ceiling_s'])}; this run covered {summary['ceiling_share']:.1%} of it"))
    if summary.get("expected_ceiling_s") not in (None, summary["ceiling_s"]):
        rows.append(("Expected ceiling", f"{time(summary['expected_ceiling_s'])}, for the mean over the failures"))
    if summary["bottleneck_targets"] and summary["ceiling_s"]:
        targets, sensors = (wording.listing(summary[f"bottleneck_{kind}"]) for kind in ("targets", "sensors"))
        rows.append(("Bottleneck", f"{targets}, served by {sensors}"))
    deaths = [(word, summary[f"{word}_death_s"]) for word in ("first", "half", "last")]
    rows.append(("Deaths", ", ".join(f"{word} at {time(at)}" for word, at in deaths if at is not None) or "none"))
    return rows


def _blocks(result: Result, name: str) -> Iterator[pd.DataFrame]:
    table = vars(result)["_states" if name == "states" else name]
    return table.blocks(BLOCK_ROWS) if isinstance(table, PackedStates) else blocks_of(table)


def save_run(
    result: Result, folder: Path, format: str, force: bool, add_extras: Callable[[Path], None] | None = None
) -> None:
    if format not in ("csv", "parquet"):
        raise InputError(f'The format "{format}" is unknown. Use "csv" or "parquet".')
    repeatable = standalone(result.scenario, site_of(result))
    with whole_folder(folder, force) as draft:
        (draft / RUN_MARKER).write_bytes(json_bytes(result.summary))
        (draft / "scenario.toml").write_bytes((_SAVED_PREFACE + repeatable.to_toml()).encode())
        for name, content in repeatable.files.items():
            (draft / name).write_bytes(content)
        if "targets.csv" not in repeatable.files and not result.scenario.settings.gathers_data:
            write_csv(draft / "targets.csv", partial(blocks_of, result.targets))
        if site_of(result).sensors.lat_lon is not None and len(result.sensor_summary):
            (draft / "sensors.geojson").write_bytes(sensors_geojson(result.sensors, result.sensor_summary))
        for name in TABLE_COLUMNS:
            if format == "parquet" and name != "sensor_summary":
                getattr(result, name).to_parquet(draft / f"{name}.parquet", index=False)
            else:
                write_csv(draft / f"{name}.csv", partial(_blocks, result, name))
        if add_extras is not None:
            add_extras(draft)
