"""What each device draws, load by load, and how long one battery lasts."""

from typing import Any

import numpy as np

from dsnsim.core import wording
from dsnsim.core.arrays import Bools, Floats
from dsnsim.scenario.hardware.devices import DeviceKind, kinds_of, members_of
from dsnsim.scenario.keys.power import RELAYING, STATES, Load
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.site.arrays import SensorSet
from dsnsim.scenario.site.levels import Level


def power_budgets(settings: Settings, sensors: SensorSet) -> list[dict[str, Any]]:
    """One for each device, and one for the sensors of none. A pair is the least and the most among them."""
    unnamed, *named = kinds_of(settings)
    budgets = [_budget(kind, sensors, members_of(kind, sensors)) for kind in (*named, unnamed)]
    return [budget for budget in budgets if budget["name"] or budget["count"]]


def _budget(kind: DeviceKind, sensors: SensorSet, members: Bools) -> dict[str, Any]:
    on_battery = members & ~sensors.is_mains
    return {
        "name": kind.name or None,
        "count": int(members.sum()),
        "on_mains": int((members & sensors.is_mains).sum()),
        "only_relay": int((members & (sensors.range_m == 0)).sum()),
        "capacity_j": _extremes(sensors.capacity_j[on_battery]),
        "self_discharge_w": _extremes(sensors.self_discharge_w[on_battery]),
        "states": {state: _state_budget(kind, state, sensors, members) for state in STATES if members.any()},
        "relaying_loads": _loads(kind, RELAYING),
    } | ({"levels": [_level_budget(level, sensors, on_battery) for level in kind.levels]} if kind.levels else {})


def _level_budget(level: Level, sensors: SensorSet, on_battery: Bools) -> dict[str, Any]:
    return level._asdict() | {"lasts_s": _extremes(_lasts_s(sensors, on_battery, level.active_w))}


def _lasts_s(sensors: SensorSet, on_battery: Bools, draw_w: Floats | float) -> Floats:
    capacity_j, drain_w = sensors.capacity_j[on_battery], (draw_w + sensors.self_discharge_w)[on_battery]
    return np.divide(capacity_j, drain_w, out=np.where(capacity_j > 0, np.inf, 0.0), where=drain_w > 0)


def _state_budget(kind: DeviceKind, state: str, sensors: SensorSet, members: Bools) -> dict[str, Any]:
    total_w, on_battery = sensors.draws_w[state], members & ~sensors.is_mains
    base_w = sensors.own_columns.get(state, np.full(len(sensors), kind.rated_w(state)))
    return {
        "base_w": _extremes(base_w[members]),
        "loads": _loads(kind, state),
        "total_w": _extremes(total_w[members]),
        "lasts_s": _extremes(_lasts_s(sensors, on_battery, total_w)),
    }


def _loads(kind: DeviceKind, state: str) -> list[dict[str, Any]]:
    return [{"name": _label(load), "mean_w": load.mean_w} for load in kind.loads(state)]


def _label(load: Load) -> str:
    if load.name:
        return load.name
    work = f"{wording.power(load.draw or 0)} for {wording.duration(load.duration)}"
    return f"{work if load.energy is None else wording.energy(load.energy)} every {wording.duration(load.every)}"


def _extremes(values: Floats) -> list[float | None] | None:
    """JSON has no infinity, so None within the pair stands for it."""
    if not len(values):
        return None
    return [float(value) if np.isfinite(value) else None for value in (values.min(), values.max())]
