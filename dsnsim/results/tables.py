"""A run's record to its tables of states and events."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dsnsim.core.text import text_column
from dsnsim.network.links import BASE
from dsnsim.problem.setup import Setup
from dsnsim.sim.records import EventColumns, base_name
from dsnsim.sim.states import STATES

Columns = dict[str, np.ndarray]


def lasting_stretches(record: np.ndarray, end_s: float, fields: Sequence[str]) -> Columns:
    """These fields and `end_s`, by sensor and then by time, without the stretches that take no time."""
    sensor = record["sensor"].astype(np.min_scalar_type(record["sensor"].max()))  # short numbers sort faster
    order = np.argsort(sensor, kind="stable")
    is_last, start_s = np.append(np.diff(sensor[order]) != 0, True), record["start_s"][order]
    ends_s = np.append(start_s[1:], end_s)
    ends_s[is_last] = end_s
    lasting = ends_s > start_s if end_s > 0 else is_last
    del start_s  # a long run's memory peaks below
    order, ends_s = order[lasting], ends_s[lasting]
    return {name: record[name][order] for name in fields} | {"end_s": ends_s}


def states_table(rows: Columns, setup: Setup) -> pd.DataFrame:
    ids, labels = setup.site.sensors.ids, setup.coverage.option_direction
    hops = np.where(rows["next_hop"] == BASE, len(ids), np.maximum(rows["next_hop"], -1))
    table = {
        "sensor": _texts(ids, rows["sensor"]),
        "start_s": rows["start_s"],
        "end_s": rows["end_s"],
        "state": _texts(STATES, rows["state"]),
        "heading_deg": rows["heading_deg"],
        "next_hop": _texts([*ids, base_name(ids)], hops),
        "power_w": rows["power_w"],
    }
    if setup.links.has_protocol:
        table["fuses"] = rows["fuses"]
    if labels is not None and not setup.settings.gathers_data:
        unlabelled = np.array([not label for label in labels])
        table["direction"] = _texts(labels, np.where(unlabelled[rows["option"]], -1, rows["option"]))
    return pd.DataFrame(table, copy=False)


def events_table(events: EventColumns, sensor_ids: Sequence[str]) -> pd.DataFrame:
    table = {
        "time_s": events.time_s,
        "kind": _texts(events.words, events.kind),
        "sensor": _texts(sensor_ids, events.sensor),
        "detail": _texts(events.words, events.detail),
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
    rows = {name: states[name].to_numpy() for name in ("start_s", "end_s", "power_w")}
    rows |= {"sensor": ids.get_indexer(states["sensor"]), "state": pd.Index(STATES).get_indexer(states["state"])}
    time_s, until_s, energy_j = (events[name].to_numpy(float) for name in ("time_s", "until_s", "energy_j"))
    kind, detail = words.get_indexer(events["kind"]), words.get_indexer(events["detail"])
    return rows, EventColumns(time_s, kind, ids.get_indexer(events["sensor"]), detail, until_s, energy_j, list(words))


def _texts(words: Sequence[str], indices: np.ndarray) -> pd.api.extensions.ExtensionArray:
    """-1 gives a missing value."""
    return text_column(words).take(indices, allow_fill=True)
