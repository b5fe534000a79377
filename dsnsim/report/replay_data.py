"""What the report's script needs to replay a run, thinned to a size that a browser handles."""

import base64
import math
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.arrays import Bools, Floats, Ints, row_starts
from dsnsim.core.wording import energy_unit, power_unit, time_unit
from dsnsim.coverage.detection import chance_text
from dsnsim.network.stations import last_hops
from dsnsim.report.backdrop import backdrop_data
from dsnsim.report.devices import device_kinds
from dsnsim.report.frames import Shown, frames, is_excused, shown_targets
from dsnsim.report.happenings import happenings
from dsnsim.report.map_axes import extent, grid_box
from dsnsim.report.series import draws_more_than_pc, energy_left, met_title, visit_times
from dsnsim.report.views import camera_data, cut_views, unhidden_targets
from dsnsim.report.watchable import watchable_data
from dsnsim.results.replay import UNKNOWN, harvest_times, numbered
from dsnsim.results.result import Result, site_of
from dsnsim.scenario.site.arrays import SensorSet
from dsnsim.sim.records import CHANCE_COLUMNS

_MOST_ROWS = 150_000
_MOST_FRAMES = 5000
_MOST_TARGETS = 5000
_MOST_STEPS = 50_000  # of the harvest: ten years of hourly weather


def _listed(values: Floats, digits: int = 6) -> list[float | None]:
    return [None if value != value else float(f"{value:.{digits}g}") for value in np.asarray(values, float).tolist()]


def _changes(result: Result) -> tuple[Floats, Ints]:
    """When a sensor's state, draw or charge changes at a stroke, and which sensor."""
    index_of, paid = site_of(result).sensors.index_of, result.events.dropna(subset=["sensor", "energy_j"])
    sensors = [numbered(table["sensor"], index_of, UNKNOWN) for table in (result.states, paid)]
    return np.concatenate([result.states["start_s"], paid["time_s"]]), np.concatenate(sensors)


def _rows_due(changes: tuple[Floats, Ints], times: Floats, size: int) -> Ints:
    """Frame × size + sensor, in order, for each sensor that has changed since the frame before."""
    return np.unique(np.searchsorted(times, changes[0]) * size + changes[1])


def _frame_times(result: Result, changes: tuple[Floats, Ints], steps_s: Floats, listed_s: Floats) -> tuple[Floats, int]:
    """Every instant, or as many as fit; and how many there are. The script follows the harvest by itself.

    Up to half of those kept are the first of `listed_s`, to which the page steps.
    """
    traced, size = result.trace["time_s"].to_numpy(), len(site_of(result).sensors)
    traced = traced[~np.isin(traced, steps_s) | np.isin(traced, result.events["time_s"])]
    times = every = np.unique(np.concatenate([traced, changes[0], visit_times(result), [result.end_s]]))
    while len(times) > 3 and (len(times) > _MOST_FRAMES or len(_rows_due(changes, times, size)) > _MOST_ROWS):
        room = int(np.clip(len(times) // 2, 3, _MOST_FRAMES))
        listed = pd.unique(listed_s)[: (room - 2) // 2]
        wanted = np.append(listed, np.linspace(0, result.end_s, room - len(listed)))
        times = np.unique(every[np.searchsorted(every, wanted, side="right") - 1])
    return times, len(every)


def _harvest(result: Result, steps_s: Floats) -> dict[str, Any]:
    """The steps of the harvested power, before each sensor's factor. Too many are merged, keeping their energy."""
    harvest = site_of(result).harvest
    if harvest is None or not len(steps_s):
        return {"times": [0], "watts": [0]}
    watts = np.resize(harvest.power_w, len(steps_s))
    if len(steps_s) > _MOST_STEPS:
        edges = np.append(steps_s, result.end_s)
        firsts = np.arange(0, len(steps_s), math.ceil(len(steps_s) / _MOST_STEPS))
        watts = np.add.reduceat(watts * np.diff(edges), firsts) / np.add.reduceat(np.diff(edges), firsts)
        steps_s = steps_s[firsts]
    return {"times": steps_s.tolist(), "watts": _listed(watts)}


def _history(result: Result, changes: tuple[Floats, Ints], times: Floats, shown: Shown) -> dict[str, Any]:
    """A row for each sensor that has changed since the frame before, and each frame's targets as bit sets."""
    capacity = site_of(result).sensors.capacity_j
    due_frame, due_sensor = np.divmod(_rows_due(changes, times, len(capacity)), len(capacity))
    firsts = np.searchsorted(due_frame, np.arange(len(times) + 1))
    parts, met_of_frame, demanded_of_frame = [], [], []
    bit_sets: dict[bytes, int] = {}

    def set_of(flags: Bools) -> int:
        return bit_sets.setdefault(np.packbits(flags, bitorder="little").tobytes(), len(bit_sets))

    before = None
    for number, frame in enumerate(frames(result, times, shown)):
        heading = np.nan_to_num(frame.heading_deg, nan=-1).round(1)
        now = np.column_stack(
            [frame.state, heading, frame.next_hop, frame.power_w, frame.heads, np.nan_to_num(frame.range_m)]
        )
        changed = due_sensor[firsts[number] : firsts[number + 1]]
        if before is not None:  # what happens at the very end has no row of states
            changed = np.union1d(changed, np.flatnonzero((now != before).any(axis=1)))
        share = frame.charge_j[changed] / np.maximum(capacity[changed], 1e-300)
        parts.append(np.column_stack([changed, np.full(len(changed), number), now[changed], share]))
        met_of_frame.append(set_of(frame.met))
        demanded_of_frame.append(set_of(frame.demanded))
        before = now
    rows = np.concatenate(parts)
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    sensor, frame_number, state, heading, hop, power, is_head, range_m, share = rows.T
    whole = {
        "start": row_starts(sensor.astype(np.int64), len(capacity)),
        "frame": frame_number,
        "state": state,
        "hop": hop,
    } | ({"head": is_head} if is_head.any() else {})
    table = {name: column.astype(int).tolist() for name, column in whole.items()}
    table |= {"range": _listed(range_m)} if site_of(result).sensors.levels.are_several else {}
    return {
        "rows": table | {"heading": heading.tolist(), "power": _listed(power), "charge": share.round(4).tolist()},
        "metOfFrame": met_of_frame,
        "demandedOfFrame": demanded_of_frame,
        "targetSets": [base64.b64encode(bits).decode() for bits in bit_sets],
        "capacity": _listed(capacity),
    }


def _hardware(sensors: SensorSet) -> dict[str, Any]:
    kinds, kind_of = device_kinds(sensors)
    return {
        "kinds": [kind._asdict() for kind in kinds],
        "kindOf": kind_of.tolist() if kinds else [],
        "devices": sensors.device or [],
        "mains": np.flatnonzero(sensors.is_mains).tolist(),
        "harvestFactor": _listed(sensors.harvest_factor),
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
    elif not site.targets.placed and result.scenario.settings.purpose.has_targets:  # in a strip below the field
        span = high - low
        targets, low = low + _row_layout(len(targets), -0.05, 0.2) * span, low - (0, 0.25 * span[1])
    grid = None
    if shown.grid_shape is not None:
        grid = {"rows": shown.grid_shape[0], "columns": shown.grid_shape[1], **grid_box(site, shown)}
        grid["cells"] = np.asarray(shown.cells).tolist()
    covered = result.target_coverage["share"].to_numpy()[shown.targets]
    return {
        "extent": [*low.tolist(), *high.tolist()],
        "placed": site.sensors.placed,
        "hasViews": site.coverage is None,
        "grid": grid,
        "stations": [] if site.stations is None else site.stations.tolist(),
        "stationOf": [] if site.stations is None else last_hops(result.scenario.settings, site).station.tolist(),
        "backdrop": backdrop_data(site) if site.sensors.placed else None,
        "views": {sensor: view.packed() for sensor, view in cut_views(result).items()},
        "watchable": watchable_data(result.scenario, site),
        "cameras": camera_data(site, shown.targets),
        "canHide": site.landscape is not None,
        "unhidden": unhidden_targets(site, shown.targets),
        "mounted": [] if site.landscape is None else np.flatnonzero(site.landscape.sensors.is_mounted).tolist(),
        "indoors": [] if site.landscape is None else np.flatnonzero(site.landscape.sensors.is_indoors).tolist(),
        "excused": np.flatnonzero(is_excused(site.targets)[shown.targets]).tolist(),
        "sensors": {"id": site.sensors.ids, "x": _listed(sensors[:, 0], 9), "y": _listed(sensors[:, 1], 9)}
        | {"range": _listed(site.sensors.range_m), "fov": _listed(site.sensors.fov_deg)},
        "targets": {"id": [site.targets.ids[target] for target in shown.targets], "x": _listed(targets[:, 0], 9)}
        | {
            "y": _listed(targets[:, 1], 9),
            "demand": _listed(site.targets.demand[shown.targets], 4),
            "share": _listed(covered),
        }
        | _chances(result, shown),
    }


def _chances(result: Result, shown: Shown) -> dict[str, Any]:
    targets = site_of(result).targets
    if targets.detection is None:
        return {}
    columns = targets.as_asked(targets.demand), *(result.target_coverage[name].to_numpy() for name in CHANCE_COLUMNS)
    texts = ([None if np.isnan(each) else chance_text(each) for each in column[shown.targets]] for column in columns)
    return dict(zip(("chanceAsked", "leastChance", "meanChance"), texts, strict=True))


def _chart(title: str, unit: tuple[str, float], times: Floats, values: Floats, steps: bool) -> dict[str, Any]:
    rows = np.arange(len(times))
    if steps:  # a repeated value draws nothing new
        rows = np.union1d(np.flatnonzero(np.diff(np.nan_to_num(values, nan=-1), prepend=-2)), rows[-1:])
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, min(len(rows), 2 * _MOST_FRAMES)).round().astype(int))]
    shown = _listed(values[rows] / unit[1])
    return {"title": title, "unit": unit[0], "times": times[rows].tolist(), "values": shown, "steps": steps}


def _charts(result: Result) -> list[dict[str, Any]]:
    times, power_w, share = (result.trace[name].to_numpy(float) for name in ("time_s", "power_w", "covered_share"))
    power = "Total power" if draws_more_than_pc(result) else "Power consumption, PC"
    knots_s, living_j, stranded_j = energy_left(result)
    left_j = {"Energy left": living_j}
    if stranded_j.any():
        left_j = {"Energy in living sensors": living_j, "Stranded in failed sensors": stranded_j}
    unit = energy_unit(max(living_j.max(), stranded_j.max()))
    return [
        _chart(power, power_unit(power_w.max()), times, power_w, steps=True),
        _chart(met_title(result), ("%", 0.01), times, share, steps=True),
        *(
            _chart(title, ("%", 0.01), times, result.trace[name].to_numpy(float), steps=True)
            for name, title in zip(CHANCE_COLUMNS, ("Least detection chance", "Mean detection chance"), strict=True)
            if name in result.trace
        ),
        *(_chart(title, unit, knots_s, joules, steps=False) for title, joules in left_j.items()),
    ]


def replay_data(result: Result) -> tuple[dict[str, Any], list[str]]:
    """The data, and sentences on what was left out of it."""
    site, shown = site_of(result), shown_targets(result, _MOST_TARGETS)
    changes, steps_s = _changes(result), harvest_times(result)
    told, settings = happenings(result), result.scenario.settings
    times, instants = _frame_times(result, changes, steps_s, told.times_s)
    notices, purpose = [], settings.purpose
    if len(times) < instants:
        notices.append(f"This run is large, so the replay is thinned to {len(times):,} of its {instants:,} instants.")
    if len(steps_s) > _MOST_STEPS:
        notices.append(f"The harvest's {len(steps_s):,} steps are thinned, so charges between events are approximate.")
    if shown.stride > 1 and purpose.has_targets:
        notices.append(
            f"The map is thinned to an even sample of {len(shown.targets):,} of the {len(site.targets):,} targets."
        )
    notices += told.notices
    if not site.sensors.placed or (purpose.has_targets and not site.targets.placed):
        notices.append("Sensors and targets that have no positions are drawn in rows.")
    unit, scale = time_unit(result.end_s)
    data = {
        "times": times.tolist(),
        "isThinned": len(times) < instants,
        "end": result.end_s,
        "endsWithSolve": result.end_s > 0
        and "solve" in set(result.events["kind"][result.events["time_s"] == result.end_s]),
        "timeUnit": {"name": unit, "seconds": scale},
        "start": settings.start and settings.start.isoformat(timespec="milliseconds"),
        "round": settings.policy.round,
        "rounds": result.rounds,
        "gaps": told.gaps.tolist(),
        "events": told.events,
        "totals": told.totals,
        "targetsAreSampled": shown.stride > 1,
        "charts": _charts(result),
        "harvest": _harvest(result, steps_s),
        "hasTargets": purpose.has_targets,
        "shortTitle": purpose.short_title,
        "hasHours": site.hours is not None,
    }
    return data | _places(result, shown) | _hardware(site.sensors) | _history(result, changes, times, shown), notices
