"""A run's result, in memory and as a folder."""

import html
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from dsnsim.core import wording
from dsnsim.core.errors import InputError
from dsnsim.core.folders import RUN_MARKER, json_bytes, read_marker, whole_folder
from dsnsim.core.spreadsheet import csv_bytes, read_csv
from dsnsim.core.text import text_column
from dsnsim.scenario.builder import build_site
from dsnsim.scenario.document import Scenario, load
from dsnsim.scenario.site import Site
from dsnsim.scenario.standalone import standalone
from dsnsim.sim.records import TRACE_COLUMNS, Event

_COLUMNS = {
    "states": ["sensor", "start_s", "end_s", "state", "heading_deg", "next_hop", "power_w"],
    "trace": TRACE_COLUMNS,
    "events": list(Event._fields),
    "target_coverage": ["target", "covered_s", "share"],
}
_TEXT_COLUMNS = ("id", "sensor", "target", "state", "next_hop", "direction", "kind", "detail")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """One run. The summary's fields can be read as attributes too: `result.lifetime_s`."""

    summary: dict[str, Any]
    states: pd.DataFrame
    trace: pd.DataFrame
    events: pd.DataFrame
    target_coverage: pd.DataFrame
    scenario: Scenario
    _site: Site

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


def site_of(result: Result) -> Site:
    return result._site


def headline(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """The main figures, in human units."""
    time, is_endless = wording.duration, summary["censored"] and summary["end_reason"] == "steady_state"
    rows = [
        ("Solver", summary["solver"]),
        ("Lifetime", "endless" if is_endless else "at least " * summary["censored"] + time(summary["lifetime_s"])),
    ]
    if summary["gaps"]:
        gaps = f"{wording.count(summary['gaps'], 'gap')}, the longest {time(summary['longest_gap_s'])}"
        rows.append(("Covered", f"{time(summary['covered_s'])}, {summary['availability']:.2%} of the run; {gaps}"))
    if summary.get("excused_targets"):
        lowered = wording.count(summary["excused_targets"], "target")
        share = wording.figure(100 * summary["excused_share"])
        rows.append(("Excused", f"{share}% of the demand, at {lowered}, by targets.cap_demand"))
    if summary["ceiling_share"] is not None:
        rows.append(("Ceiling", f"{time(summary['ceiling_s'])}; this run covered {summary['ceiling_share']:.1%} of it"))
    if summary["bottleneck_targets"] and summary["ceiling_s"]:
        targets, sensors = (wording.listing(summary[f"bottleneck_{kind}"]) for kind in ("targets", "sensors"))
        rows.append(("Bottleneck", f"{targets}, served by {sensors}"))
    deaths = [(word, summary[f"{word}_death_s"]) for word in ("first", "half", "last")]
    rows.append(("Deaths", ", ".join(f"{word} at {time(at)}" for word, at in deaths if at is not None) or "none"))
    if summary["mean_power_w"] is not None:
        rows.append(
            ("Energy", f"{wording.energy(summary['energy_j'])} at a mean of {wording.power(summary['mean_power_w'])}")
        )
    work = f"{wording.count(summary['rounds'], 'round')}, {wording.count(summary['solves'], 'solve')}"
    if summary.get("misses"):
        work += f", of which {summary['misses']:,} fell short while the cover in force held"
    rows.append(("Work", work))
    return rows


def save_run(
    result: Result, folder: Path, format: str, force: bool, add_extras: Callable[[Path], None] | None = None
) -> None:
    if format not in ("csv", "parquet"):
        raise InputError(f'The format "{format}" is unknown. Use "csv" or "parquet".')
    repeatable = standalone(result.scenario, site_of(result))
    with whole_folder(folder, force) as draft:
        (draft / RUN_MARKER).write_bytes(json_bytes(result.summary))
        (draft / "scenario.toml").write_bytes(repeatable.to_toml().encode())
        for name, content in repeatable.files.items():
            (draft / name).write_bytes(content)
        if "targets.csv" not in repeatable.files:
            (draft / "targets.csv").write_bytes(csv_bytes(result.targets))
        for name in _COLUMNS:
            if format == "parquet":
                getattr(result, name).to_parquet(draft / f"{name}.parquet", index=False)
            else:
                (draft / f"{name}.csv").write_bytes(csv_bytes(getattr(result, name)))
        if add_extras is not None:
            add_extras(draft)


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
    tables = {name: _read_table(folder, name, columns) for name, columns in _COLUMNS.items()}
    return Result(summary, scenario=scenario, _site=site, **tables)
