"""What `critical` found."""

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from dsnsim.core.text import text_column
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.site.arrays import Site

TIMES = ("loss_s", "loss_low_s", "loss_high_s", "left_s")
COLUMNS = ("id", "loss_s", "targets_lost", "loss_low_s", "loss_high_s", "left_s", "ends_coverage", "exact")
STATION_COLUMNS = (*COLUMNS, "x", "y")


@dataclass(frozen=True, eq=False)
class Criticality:
    """Every single failure, worst first, and the fewest that end coverage. docs/critical.md explains the fields."""

    best_s: float | None  # None where it has no end, or none is known
    ceiling_s: float | None
    endless: bool
    sensors: pd.DataFrame = field(repr=False)
    stations: pd.DataFrame = field(repr=False)
    fewest_failures: int | None  # None where no failures can end coverage
    fewest_failures_low: int | None
    cut: list[str]
    exact: bool
    explanation: str
    notes: list[str]
    _scenario: Scenario = field(repr=False)
    _site: Site = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """JSON has no infinity, so that is null too."""
        fields = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        for name in ("sensors", "stations"):
            fields[name] = [
                row | {time: None for time in TIMES if not math.isfinite(row[time])}
                for row in fields[name].to_dict("records")
            ]
        return fields


def table_of(rows: list[dict[str, Any]], columns: tuple[str, ...]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=list(columns))
    table["id"] = text_column(table["id"])
    return table.astype(dict.fromkeys(TIMES, float) | {"ends_coverage": bool, "exact": bool})
