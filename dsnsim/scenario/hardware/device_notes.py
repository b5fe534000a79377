"""Notes on devices and draws that are valid, but probably not what was meant."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dsnsim.core import wording
from dsnsim.core.arrays import Bools
from dsnsim.files.table import Table
from dsnsim.scenario.document import Scenario, written_value
from dsnsim.scenario.hardware.devices import DeviceKind, kinds_of, members_of
from dsnsim.scenario.keys.power import STATES, Power
from dsnsim.scenario.keys.presets import POWER_PRESETS
from dsnsim.scenario.site.arrays import SensorSet


class _Origin(NamedTuple):
    """Where a draw comes from."""

    key: str
    preset: str | None  # if it was left to one
    is_inherited: bool  # by a device or a row that sets some other draw


def device_notes(scenario: Scenario, sensors: SensorSet, table: Table | None) -> tuple[str, ...]:
    kinds = kinds_of(scenario.settings)
    notes = list(_share_notes(kinds, table))
    for kind in kinds:
        members = members_of(kind, sensors)
        notes += _draw_notes(scenario, kind, sensors, members)
        notes += _level_notes(kind) if kind.levels and members.any() else []
        if kind.name and not members.any():
            notes.append(_unused_note(kind, table))
        if kind.own.harvest and scenario.settings.harvest is None:
            notes.append(f"devices.{kind.name}.harvest is a factor on the harvest, and there is none. Add [harvest].")
    in_use = [kind for kind in kinds if members_of(kind, sensors).any()]
    if sensors.shorter_levels is not None:
        notes += _idle_keys(scenario.settings.power, in_use)
    if kinds[0].levels and in_use and not any(kind.levels and kind.own.levels is None for kind in in_use):
        notes.append("sensors.levels applies to no sensor, since each one's device has a range or levels of its own.")
    return tuple(dict.fromkeys(notes))


def _level_notes(kind: DeviceKind) -> Iterator[str]:
    for longer, shorter in pairwise(kind.levels):
        if longer.active_w == shorter.active_w:
            ranges = f"{wording.figure(shorter.range_m)} m draws as much as {wording.figure(longer.range_m)} m"
            yield f"{kind.levels_key}: {ranges}, so it saves nothing. Check its draw."
    if kind.own.active is not None and kind.own.preset is None:
        yield (
            f"devices.{kind.name}.active has no effect, since {kind.levels_key} gives each range its draw. "
            "Give the device levels of its own, or a range in place of them."
        )


def _idle_keys(power: Power, in_use: list[DeviceKind]) -> Iterator[str]:
    """A stored scenario has the preset's draw written out, so only another one shows what the user meant."""
    is_read = any(not kind.levels and kind.own.active is None and kind.sensors.range != 0 for kind in in_use)
    if not is_read and power.active not in (POWER_PRESETS[power.preset][0], *(k.rated_w("active") for k in in_use)):
        yield "power.active has no effect, since the levels give each range its draw. Remove it."


def _share_notes(kinds: list[DeviceKind], table: Table | None) -> Iterator[str]:
    keys = wording.listing([f"devices.{kind.name}.share" for kind in kinds if kind.own.share])
    if keys and table is not None:
        if "device" in table:
            yield f'{table.name}: "{table.columns["device"].header}" names the devices, so {keys} has no effect.'
        else:
            yield f"{table.name}: has no device column, so {keys} picks its rows at random. To choose, add one."


def _unused_note(kind: DeviceKind, table: Table | None) -> str:
    if table is not None and ("device" in table or not kind.own.share):
        way_out = f"Name it in the device column of {table.name}"
    else:
        way_out = "Give it a share" if kind.own.share is None else "Raise its share"
    return f"devices.{kind.name} applies to no sensor. {way_out}."


def _draw_notes(scenario: Scenario, kind: DeviceKind, sensors: SensorSet, members: Bools) -> Iterator[str]:
    """A draw that is given leaves the others at their defaults, which may suit another device altogether."""
    draws = sensors.draws_w | {"active": sensors.levels.least(sensors.levels.active_w)}
    origins = {state: _origin(scenario, kind, sensors, state) for state in draws}
    senses = sensors.range_m != 0  # one that only relays is never active
    for state, busier in (("sleep", "active"), ("idle", "active"), ("sleep", "idle")):
        origin = origins[state]
        # An idle draw that the user chose may be anything: a radio that listens can cost more than sensing.
        if "idle" in (state, busier) and not (origin.preset or (origin.is_inherited and busier == "idle")):
            continue
        compared = senses if busier == "active" else ~(senses & (draws[state] > draws["active"]))  # else already said
        for sensor in np.flatnonzero(members & compared & (draws[state] > draws[busier]))[:1]:
            draw, busier_draw = (wording.power(draws[name][sensor]) for name in (state, busier))
            loads, busier_loads = (" with its loads" * bool(kind.loads(name)) for name in (state, busier))
            source = f' from the preset "{origin.preset}"' if origin.preset else ""
            yield (
                f"{origin.key} is {draw}{source}{loads}, more than the {busier_draw} "
                f"of {origins[busier].key}{busier_loads}. {_way_out(kind, origins, state)}."
            )


def _sets_draws(kind: DeviceKind) -> bool:
    return any(getattr(kind.own, state) is not None for state in STATES)


def _origin(scenario: Scenario, kind: DeviceKind, sensors: SensorSet, state: str) -> _Origin:
    if state == "active" and kind.levels:
        return _Origin(f"the shortest of {kind.levels_key}", None, False)
    if state in sensors.own_columns:
        return _Origin(f"the column {state}", None, False)
    if written_value(scenario, "devices", kind.name, state) is not None:
        return _Origin(f"devices.{kind.name}.{state}", None, False)
    if kind.own.preset is not None:
        return _Origin(f"devices.{kind.name}.{state}", kind.own.preset, False)
    preset = kind.power.preset if written_value(scenario, "power", state) is None else None
    return _Origin(f"power.{state}", preset, _sets_draws(kind) or bool(sensors.own_columns.keys() & STATES))


def _way_out(kind: DeviceKind, origins: dict[str, _Origin], state: str) -> str:
    unset = [name for name in ("idle", "sleep") if origins[name].preset or origins[name].is_inherited]
    if state not in unset:
        return "Check its unit"
    table = f"devices.{kind.name}" if _sets_draws(kind) else "power"
    return f"Set {' and '.join(f'{table}.{name}' for name in unset)}"
