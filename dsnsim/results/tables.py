"""A run's record to its tables of states and events."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.text import text_column
from dsnsim.models.traits import FUSION
from dsnsim.network.links import NO_ROUTE
from dsnsim.problem.flat import OFF
from dsnsim.problem.setup import Setup
from dsnsim.sim.records import BATTERY_COLUMNS, Columns, EventColumns, base_name
from dsnsim.sim.states import STATES

_STATE_COLUMNS = ("sensor", "start_s", "end_s", "state", "heading_deg", "next_hop", "power_w")


class PackedStates:
    """The table of states with numbers for its words. A long run's is written out without ever being whole."""

    def __init__(self, rows: Columns, setup: Setup) -> None:
        ids, labels = setup.site.sensors.ids, setup.coverage.option_direction
        self._columns = {name: rows[name] for name in _STATE_COLUMNS + ("fuses",) * (FUSION in setup.traits)}
        self._columns |= {name: rows[name] for name in BATTERY_COLUMNS if name in rows}
        self._range_m = None  # by option, with NaN last for OFF
        if setup.coverage.levels.are_several:
            self._columns["range_m"], self._range_m = rows["option"], np.append(setup.coverage.option_range_m, np.nan)
        # Each with the number of its first word.
        self._words: dict[str, tuple[Sequence[str | None], int]] = {
            "sensor": (ids, 0),
            "state": (STATES, 0),
            "next_hop": ([None, base_name(ids), *ids], NO_ROUTE),
        }
        if labels is not None and setup.settings.coverage is not None:
            self._columns["direction"] = rows["option"]
            self._words["direction"] = [None, *(label or None for label in labels)], OFF

    def table(self) -> pd.DataFrame:
        return next(self.blocks(len(self._columns["sensor"])))

    def blocks(self, size: int) -> Iterator[pd.DataFrame]:
        words = {name: (text_column(words), first) for name, (words, first) in self._words.items()}
        for start in range(0, len(self._columns["sensor"]), size):
            block: dict[str, Any] = {name: column[start : start + size] for name, column in self._columns.items()}
            block |= {name: texts.take(block[name] - first) for name, (texts, first) in words.items()}
            if self._range_m is not None:
                block["range_m"] = self._range_m[block["range_m"]]
            yield pd.DataFrame(block, copy=False)


def events_table(events: EventColumns, sensor_ids: Sequence[str]) -> pd.DataFrame:
    words = text_column([*events.words, None])  # so that -1 gives a missing value
    table = {
        "time_s": events.time_s,
        "kind": words.take(events.kind),
        "sensor": text_column([*sensor_ids, None]).take(events.sensor),
        "detail": words.take(events.detail),
        "until_s": events.until_s,
        "energy_j": events.energy_j,
    }
    return pd.DataFrame(table, copy=False)


def columns_of(states: pd.DataFrame, events: pd.DataFrame, sensor_ids: Sequence[str]) -> tuple[Columns, EventColumns]:
    """The other way, for as much as a sensor's summary needs."""
    ids, words = (
        pd.Index(text_column(sensor_ids)),
        pd.Index(pd.concat([events["kind"], events["detail"]]).dropna().unique()),
    )
    rows = {name: states[name].to_numpy(float) for name in ("start_s", "end_s", "power_w")}
    rows |= {"sensor": ids.get_indexer(states["sensor"]), "state": pd.Index(STATES).get_indexer(states["state"])}
    if (rows["sensor"] < 0).any() or (rows["state"] < 0).any():
        raise ValueError("a row names an unknown sensor or state")
    time_s, until_s, energy_j = (events[name].to_numpy(float) for name in ("time_s", "until_s", "energy_j"))
    kind, detail = words.get_indexer(events["kind"]), words.get_indexer(events["detail"])
    return rows, EventColumns(time_s, kind, ids.get_indexer(events["sensor"]), detail, until_s, energy_j, list(words))
