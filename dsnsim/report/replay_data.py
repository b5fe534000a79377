"""What the report's script needs to replay a run, thinned to a size that a browser handles."""

import base64
from typing import Any

import numpy as np

from dsnsim.core.arrays import Floats, row_starts
from dsnsim.core.wording import energy_unit, power_unit, time_unit
from dsnsim.report.field_map import extent
from dsnsim.report.frames import Shown, frames, shown_targets
from dsnsim.results.replay import harvest_times
from dsnsim.results.result import Result, site_of

_MOST_ROWS = 150_000
_MOST_FRAMES = 5000
_MOST_TARGETS = 5000
_MOST_EVENTS = 20_000


def _listed(values: Floats, digits: int = 6) -> list[float | None]:
    return [None if value != value else float(f"{value:.{digits}g}") for value in np.asarray(values, float).tolist()]


def _frame_times(result: Result) -> tuple[Floats, bool]:
    """Every change, or as many as fit; and whether any were left out."""
    times, size = result.trace["time_s"].to_numpy(), len(site_of(result).sensors)
    harvest_rows = size * max(len(harvest_times(result)) - 1, 0)
    if len(result.states) + harvest_rows <= max(_MOST_ROWS, size) and len(times) <= _MOST_FRAMES:
        return times, False
    per_frame = size if harvest_rows else min(size, 2 * (result.trace["active"] + result.trace["idle"]).max() + 1)
    even = np.linspace(0, result.end_s, int(np.clip(_MOST_ROWS // per_frame, 3, _MOST_FRAMES)))
    return np.unique(times[np.searchsorted(times, even, side="right") - 1]), True


def _history(result: Result, times: Floats, shown: Shown) -> dict[str, Any]:
    """A row for each sensor whenever it differs from the frame before, and each frame's targets as a bit set."""
    capacity = site_of(result).sensors.capacity_j
    parts, harvest, met_of_frame = [], [], []
    bit_sets: dict[bytes, int] = {}
    before = None
    for number, frame in enumerate(frames(result, times, shown)):
        heading = np.nan_to_num(frame.heading_deg, nan=-1).round(1)
        now = np.column_stack(
            [frame.state, heading, frame.next_hop, frame.power_w, np.full(len(heading), frame.harvest_w)]
        )
        changed = np.arange(len(now)) if before is None else np.flatnonzero((now != before).any(axis=1))
        share = frame.charge_j[changed] / np.maximum(capacity[changed], 1e-300)
        parts.append(np.column_stack([changed, np.full(len(changed), number), now[changed, :4], share]))
        harvest.append(frame.harvest_w)
        met_of_frame.append(bit_sets.setdefault(np.packbits(frame.met, bitorder="little").tobytes(), len(bit_sets)))
        before = now
    rows = np.concatenate(parts)
    sensor, frame_number, state, heading, hop, power, share = rows[np.argsort(rows[:, 0], kind="stable")].T
    whole = {
        "start": row_starts(sensor.astype(np.int64), len(capacity)),
        "frame": frame_number,
        "state": state,
        "hop": hop,
    }
    table = {name: column.astype(int).tolist() for name, column in whole.items()}
    return {
        "rows": table | {"heading": heading.tolist(), "power": _listed(power, 4), "charge": share.round(4).tolist()},
        "harvest": harvest,
        "metOfFrame": met_of_frame,
        "metSets": [base64.b64encode(bits).decode() for bits in bit_sets],
        "capacity": _listed(capacity),
    }


def _row_layout(count: int, top: float, height: float) -> Floats:
    """Places for things that have none, in rows across a unit square."""
    columns = int(np.ceil(np.sqrt(count / height)))
    row, column = np.divmod(np.arange(count), columns)
    return np.column_stack([(column + 0.5) / columns, top - height * (row + 0.5) / (row.max() + 1)])


def _places(result: Result, shown: Shown) -> dict[str, Any]:
    site = site_of(result)
    sensors, targets = site.sensors.xy, site.targets.xy[shown.targets]
    low, high = extent(site) if site.sensors.placed else (np.zeros(2), np.ones(2))
    if not site.sensors.placed:
        sensors, targets = _row_layout(len(sensors), 1, 0.55), _row_layout(len(targets), 0.35, 0.35)
    elif not site.targets.placed:  # in a strip below the field
        span = high - low
        targets, low = low + _row_layout(len(targets), -0.05, 0.2) * span, low - (0, 0.25 * span[1])
    grid = None
    if shown.grid_shape is not None and site.field is not None:
        grid = {"rows": shown.grid_shape[0], "columns": shown.grid_shape[1], **site.field.model_dump(mode="json")}
    covered = result.target_coverage["share"].to_numpy()[shown.targets]
    return {
        "extent": [*low.tolist(), *high.tolist()],
        "placed": site.sensors.placed,
        "hasViews": site.coverage is None,
        "grid": grid,
        "stations": [] if site.stations is None else site.stations.tolist(),
        "sensors": {"id": site.sensors.ids, "x": _listed(sensors[:, 0], 9), "y": _listed(sensors[:, 1], 9)}
        | {"range": _listed(site.sensors.range_m), "fov": _listed(site.sensors.fov_deg)},
        "targets": {"id": [site.targets.ids[target] for target in shown.targets], "x": _listed(targets[:, 0], 9)}
        | {
            "y": _listed(targets[:, 1], 9),
            "demand": _listed(site.targets.demand[shown.targets], 4),
            "share": _listed(covered),
        },
    }


def _charts(result: Result) -> list[dict[str, Any]]:
    trace = result.trace
    trace = trace.iloc[np.unique(np.linspace(0, len(trace) - 1, min(len(trace), 2 * _MOST_FRAMES)).astype(int))]
    columns = {
        "pc_w": ("Power consumption, PC", power_unit(trace["pc_w"].max())),
        "covered_share": ("Targets with demand met", ("%", 0.01)),
        "energy_left_j": ("Energy left", energy_unit(trace["energy_left_j"].max())),
    }
    times = trace["time_s"].tolist()
    return [
        {
            "title": title,
            "unit": unit,
            "times": times,
            "values": _listed(trace[name] / scale),
            "steps": name != "energy_left_j",
        }
        for name, (title, (unit, scale)) in columns.items()
    ]


def replay_data(result: Result) -> tuple[dict[str, Any], list[str]]:
    """The data, and sentences on what was left out of it."""
    site, shown, (times, thinned) = (site_of(result), shown_targets(result, _MOST_TARGETS), _frame_times(result))
    events = result.events[result.events["kind"].isin(["failed", "depleted", "recovered"])]
    notices = []
    if thinned:
        notices.append(
            f"This run is large, so the replay is thinned to {len(times):,} of its {len(result.trace):,} instants."
        )
    if shown.stride > 1:
        notices.append(
            f"The map is thinned to an even sample of {len(shown.targets):,} of the {len(site.targets):,} targets."
        )
    if len(events) > _MOST_EVENTS:
        notices.append(
            f"The stories are thinned to the first {_MOST_EVENTS:,} of {len(events):,} deaths and recoveries."
        )
    if not (site.sensors.placed and site.targets.placed):
        notices.append("Sensors and targets that have no positions are drawn in rows.")
    events, (unit, scale) = events.head(_MOST_EVENTS), time_unit(result.end_s)
    columns = (
        events["time_s"],
        events["sensor"].map(site.sensors.index_of),
        events["kind"],
        events["detail"].fillna(""),
    )
    data = {
        "times": times.tolist(),
        "end": result.end_s,
        "timeUnit": {"name": unit, "seconds": scale},
        "events": [
            {"time": time, "sensor": int(sensor), "kind": kind, "detail": detail}
            for time, sensor, kind, detail in zip(*columns, strict=True)
        ],
        "charts": _charts(result),
    }
    return data | _places(result, shown) | _history(result, times, shown), notices
