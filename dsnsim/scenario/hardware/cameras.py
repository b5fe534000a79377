"""Cameras' and targets' own columns and defaults, and what no pinhole can be."""

from dataclasses import replace

import numpy as np

from dsnsim.core.arrays import Bools, Floats
from dsnsim.core.errors import InputError
from dsnsim.core.wording import count, figure, listing
from dsnsim.files.cells import Number
from dsnsim.files.table import Table, is_blank
from dsnsim.scenario.document import Scenario, written_value
from dsnsim.scenario.keys.cameras import DENSITIES, named_density
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.site.arrays import Points, SensorSet, TargetSet

_SPELLINGS = {
    "tilt": "tilt tiltangle downtilt cameratilt",
    "vfov": "vfov verticalfov verticalfieldofview",
    "pixels": "pixels horizontalpixels",
}
_OF_DENSITY = {
    "pixels_per_m": "pixelsper pixelsperm pixelspermetre pixelspermeter pixeldensity"
}  # "_m" reads as a unit
_WAY_IN = 'set sensing.model = "camera"'
_ASPECT = 9 / 16


def admit_camera_columns(table: Table, settings: Settings) -> None:
    """Only the camera model asks for them."""
    for name, spellings in (_OF_DENSITY if table.section == "targets" else _SPELLINGS).items():
        offered = [] if name in table.mapped else table.unused_columns(spellings.split())
        if settings.has_cameras and offered:
            table.admit(name, offered[0])
        elif not settings.has_cameras and (offered or name in table):
            header = (offered[0] if offered else table.columns[name]).header
            table.notes += [
                f'{table.name}: "{header}" is not used. If it is about cameras, {_WAY_IN}.'
            ] * settings.has_sight
            table.set_aside(*[name] * (name in table))
        if name in table and name.startswith("pixels"):
            table.columns[name] = table.columns[name]._replace(unit="")


def densities_of(settings: Settings, table: Table | None, size: int) -> Floats | None:
    """The pixels a metre that each target needs; None if nothing says."""
    default = settings.targets.pixels_per_m
    if table is None or "pixels_per_m" not in table:
        return None if default is None or not settings.has_cameras else np.full(size, default)
    cells = [cell if (named := named_density(cell)) is None else Number(named) for cell in table.cells("pixels_per_m")]
    for row, cell in enumerate(cells):
        if not (is_blank(cell) or any(map(str.isdigit, cell))):
            raise table.error(row, f'pixels_per_m is "{cell[:60]}". Write a number, or one of {", ".join(DENSITIES)}.')
    table.set_cells(table.columns["pixels_per_m"].position, cells)
    return np.nan_to_num(table.numbers("pixels_per_m", "", 0, 1e9), nan=default or 0.0)


def as_cameras(
    scenario: Scenario, sensors: SensorSet, targets: TargetSet, notes: list[str]
) -> tuple[SensorSet, TargetSet]:
    """With every default filled in. Without the camera model they come back as they are."""
    settings = scenario.settings
    if not settings.has_cameras:
        notes += _unused_key_notes(settings)
        return sensors, targets
    is_camera = sensors.range_m > 0

    def refuse(faulty: Bools, complaint: str) -> None:
        if (faulty := faulty & is_camera).any():
            more = f" So it is with {faulty.sum() - 1:,} more." * (int(faulty.sum()) > 1)
            raise InputError(f'{scenario.name}: sensor "{sensors.ids[faulty.argmax()]}" {complaint}{more}')

    def filled(own: Floats | None, default: Floats | float, key: str, outcome: str) -> Floats:
        own = _or_unknown(own, sensors)
        if unset := int((np.isnan(own) & is_camera).sum()):
            notes.append(f"sensors.{key} is not set for {count(unset, 'camera')}, so {outcome}.")
        return np.where(np.isnan(own), default, own)

    widest = figure(sensors.fov_deg[((sensors.fov_deg >= 180) & is_camera).argmax()])
    refuse(
        sensors.fov_deg >= 180,
        f"has a fov of {widest}°, and a pinhole sees less than 180°. Narrow it in its row, device or [sensors].",
    )
    height_m = _or_unknown(sensors.height_m, sensors)
    if settings.terrain is None:
        refuse(
            np.isnan(height_m), "has no height, which a camera needs. Add sensors.height, in metres above the ground."
        )
    elif written_value(scenario, "terrain", "sensor_height") is None:
        filled(height_m, 0.0, "height", f"they are {settings.terrain.sensor_height:g} m above the ground")
    if targets.pixels_per_m is not None and targets.pixels_per_m.any():
        refuse(
            np.isnan(_or_unknown(sensors.pixels, sensors)),
            "has no pixels, which pixels_per_m needs. Add sensors.pixels.",
        )
    elif sensors.pixels is not None and targets.pixels_per_m is None:
        notes.append('targets.pixels_per_m is not set, so any detail will do. Set it, such as to "observe".')
    wide_deg = np.degrees(2 * np.arctan(_ASPECT * np.tan(np.radians(np.minimum(sensors.fov_deg, 179) / 2)))).round(6)
    sensors = replace(
        sensors,
        height_m=np.nan_to_num(height_m, nan=settings.terrain.sensor_height if settings.terrain else 0.0),
        tilt_deg=filled(sensors.tilt_deg, 0.0, "tilt", "they look level"),
        vfov_deg=filled(sensors.vfov_deg, wide_deg, "vfov", "their pictures are 16:9"),
    )
    own_m, default_m = _or_unknown(targets.height_m, targets), default_height_m(settings, "target")
    if np.isnan(own_m).any() and written_value(scenario, "terrain", "target_height") is None:
        where = f"{default_m:g} m above the ground" if default_m else "the ground itself"
        notes.append(f"targets.height is not set, so the cameras must see {where}. A face is at about 1.5 m.")
    return sensors, replace(targets, height_m=np.nan_to_num(own_m, nan=default_m))


def default_height_m(settings: Settings, noun: str) -> float:
    """Of a point that neither its row nor its own table gives one."""
    if settings.terrain is None:
        return (settings.sensors.height or 0.0) if noun == "base station" else 0.0
    return settings.terrain.target_height if noun in ("target", "cell") else settings.terrain.sensor_height


def _or_unknown(values: Floats | None, points: Points) -> Floats:
    return np.full(len(points), np.nan) if values is None else values


def _unused_key_notes(settings: Settings) -> list[str]:
    tables = {"sensors": settings.sensors, **{f"devices.{name}": keys for name, keys in settings.devices.items()}}
    keys = [*_SPELLINGS, *_OF_DENSITY, *["height"] * (not settings.has_heights)]
    unused = [
        f"{name}.{key}"
        for name, table in (tables | {"targets": settings.targets}).items()
        for key in keys
        if getattr(table, key, None) is not None
    ]
    cause = f"as each sensor sees a flat sector. For cameras, {_WAY_IN}" if settings.has_sight else "with no geometry"
    return [f"Not used: {listing(unused)}, {cause}."] if unused else []
