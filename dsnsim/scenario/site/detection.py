"""The chance of detection that each target asks for, and notes on keys of sensing that do less than they seem to."""

from collections.abc import Iterator

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.wording import count, figure, listing
from dsnsim.files.table import Table
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.keys.sensing import ONE_DETECTION, SensingKeys
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.own_models import sensing_name
from dsnsim.scenario.site.arrays import SensorSet, TargetSet

_HEADERS = "detection detectionchance detectionprobability chance probability".split()


def asked_chances(scenario: Scenario, table: Table | None, demand: Floats) -> Floats | None:
    """None where targets ask for sensors or utility instead."""
    keys = scenario.settings.targets
    if table is not None and "detection" not in table.mapped:
        for column in table.unused_columns(_HEADERS)[:1]:
            table.notes.append(
                f'{table.name}: "{column.header}" is not used. If it gives the chance of detection that each target '
                f'needs, set targets.columns.detection = "{column.header}".'
            )
    if not keys.asks_for_chances:
        return None
    if table is None:
        if keys.detection is None:
            raise InputError(f"{scenario.name}: targets.columns.detection needs targets.file. Set targets.detection.")
        return np.full(len(demand), keys.detection)
    for row in np.flatnonzero((demand != 0) & (demand != 1))[:1].tolist():
        name = "demand" if "demand" in table else "priority"
        way_out = f'{ONE_DETECTION}, and set targets.columns.{name} = "".'
        raise table.error(row, f"has a demand of {figure(demand[row])}, which detection replaces. {way_out}")
    chance = table.numbers("detection", "", 0, 1)
    for row in np.flatnonzero(chance == 0)[:1].tolist():
        raise table.error(row, "asks for a chance of 0. Raise it, or give a target that needs nothing a demand of 0.")
    if keys.detection is not None:
        return np.where(np.isnan(chance), keys.detection, chance)
    for row in np.flatnonzero(np.isnan(chance))[:1].tolist():
        raise table.error(row, "has no chance of detection. Fill it in, or set targets.detection for such rows.")
    return chance


def refuse_false_chances(coverage: Table, targets: TargetSet) -> None:
    for row in np.flatnonzero(coverage.numbers("utility", "") > 1)[:1].tolist():
        if targets.detection is not None:
            raise coverage.error(row, "has a utility above 1, but with targets.detection each is a chance. Lower it.")


def sensing_notes(settings: Settings, sensors: SensorSet) -> Iterator[str]:
    keys, is_elfes = settings.sensing or SensingKeys(), settings.sensing_model == "elfes"
    way_in = (
        'For chances that fall with distance, set sensing.model = "elfes"'
        + " in place of the cameras" * settings.has_cameras
        + "."
    )
    if not is_elfes:
        names = [
            name for name in ("certain", "decay", "exponent") if getattr(keys, name) != getattr(SensingKeys(), name)
        ]
        if settings.targets.asks_for_chances and settings.has_sight and not sensing_name(settings):
            yield f"A sensor detects for certain whatever it sees, so any one meets targets.detection. {way_in}"
        elif names:
            yield f"This sensing model does not read {listing([f'sensing.{name}' for name in names])}. {way_in}"
    elif keys.decay == 0:
        yield "With sensing.decay = 0 a sensor detects for certain whatever it sees, as a disc does."
    elif perfect := int(np.count_nonzero((sensors.range_m > 0) & (sensors.range_m <= keys.certain))):
        yield (
            f"sensing.certain = {figure(keys.certain)} m reaches to or past the range of {count(perfect, 'sensor')}. "
            "Those detect for certain within their range, and nothing beyond it. For a decay, raise the range."
        )
