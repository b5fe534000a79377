"""The irradiance on a panel, from that on the horizontal."""

import numpy as np
import pandas as pd

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.units import DAY_S, HOUR_S
from dsnsim.core.wording import count
from dsnsim.files.weather.record import Plane, Record, load_pvlib

_ALBEDO = 0.2  # grass or soil
# W/m². A pyranometer reads a little below 0 at night; beyond these lie the codes -99, -999, -9900 and 9999.
_LEAST_READING, _MOST_READING = -50.0, 2000.0
_MOST_LATE_S = 1.25 * HOUR_S  # beyond what the seasons and afternoon clouds explain


def on_panel(record: Record, plane: Plane, sun_utc_s: Floats, name: str, notes: list[str]) -> Floats:
    """W/m² for each row, with NaN where the file has no value."""
    ghi = _readings(record.ghi)
    if not (ghi > 0).any():
        raise InputError(f"{name}: has no usable irradiance: every value is 0 or missing. Use another file.")
    if np.nanmax(ghi) < 2:
        notes.append(f'{name}: its irradiance never reaches 2 W/m². If it is in kW/m², head it "GHI (kW/m2)".')
    if below := int(((record.ghi < 0) & (ghi == 0)).sum()):
        notes.append(f"{name}: an irradiance just below 0 was read as 0 in {count(below, 'row')}.")
    if record.lat_lon is not None and record.plane is None:
        _note_stray_noon(ghi, sun_utc_s + record.lat_lon[1] / 360 * DAY_S, name, notes)
    if record.plane is not None:
        if record.plane != (plane.tilt, plane.azimuth % 360):
            raise InputError(
                f"{name}: holds the irradiance on a tilted plane. Set harvest.tilt = {record.plane.tilt:g} and "
                f"harvest.azimuth = {record.plane.azimuth:g}, or download it with a slope of 0."
            )
        return ghi
    return _tilted(record, ghi, plane, sun_utc_s, name, notes) if plane.tilt else ghi


def _note_stray_noon(ghi: Floats, solar_s: Floats, name: str, notes: list[str]) -> None:
    """Over a few days the light centres on the sun's noon, unless the place or the clock is wrong."""
    late_s = np.angle(np.nansum(ghi * np.exp(2j * np.pi * (solar_s / DAY_S - 0.5)))) / (2 * np.pi) * DAY_S
    if np.ptp(solar_s) > 2.5 * DAY_S and abs(late_s) > _MOST_LATE_S:
        notes.append(
            f"{name}: its light centres {abs(late_s) / HOUR_S:.1f} h {'after' if late_s > 0 else 'before'} the sun's "
            "noon at its coordinates. Check their signs, its time zone, and whether its times start or end their rows."
        )


def _readings(values: Floats) -> Floats:
    return np.where((values >= _LEAST_READING) & (values <= _MOST_READING), np.maximum(values, 0) + 0.0, np.nan)


def _tilted(record: Record, ghi: Floats, plane: Plane, sun_utc_s: Floats, name: str, notes: list[str]) -> Floats:
    if record.lat_lon is None:
        raise InputError(
            f"{name}: has no coordinates, which harvest.tilt needs. "
            'Add a line such as "Latitude 48.1 Longitude 11.6" above its header, or set tilt = 0.'
        )
    pvlib = load_pvlib("harvest.tilt")
    lit = np.flatnonzero(ghi > 0)
    times = pd.to_datetime(sun_utc_s[lit], unit="s", utc=True)
    sun = pvlib.solarposition.get_solarposition(times, *record.lat_lon)
    zenith, day = sun["apparent_zenith"].to_numpy(), times.day_of_year.to_numpy()
    if ghi[lit][zenith > 96].sum() > 0.02 * ghi[lit].sum():
        raise InputError(
            f"{name}: has daylight while the sun is down at its coordinates. Check their signs, and its time zone."
        )
    dni, dhi = (
        np.full(len(lit), np.nan) if part is None else _readings(part)[lit] for part in (record.dni, record.dhi)
    )
    if (dni > 0).any():  # or else the file has filled a column that it does not have
        dhi = np.where(np.isnan(dhi), np.maximum(ghi[lit] - dni * np.cos(np.radians(zenith)).clip(0), 0), dhi)
    is_high = zenith < 87  # nearer the horizon, dividing by the cosine magnifies every error
    beam = np.where(is_high, np.maximum(ghi[lit] - dhi, 0) / np.cos(np.radians(zenith)), 0 * dhi)
    dni = np.where(np.isnan(dni), beam, dni)
    # Some files fill the columns that they do not have with zeros.
    if (is_unknown := np.isnan(dhi) | (dni + dhi == 0)).any():
        split = pvlib.irradiance.erbs(ghi[lit], zenith, day)
        dni, dhi = np.where(is_unknown, split["dni"], dni), np.where(is_unknown, split["dhi"], dhi)
        notes.append(
            f"{name}: direct and diffuse light were estimated from GHI (Erbs) in {count(int(is_unknown.sum()), 'row')}."
        )
    total = pvlib.irradiance.get_total_irradiance(
        *plane,
        zenith,
        sun["azimuth"].to_numpy(),
        dni,
        ghi[lit],
        dhi,
        dni_extra=pvlib.irradiance.get_extra_radiation(day),
        albedo=_ALBEDO,
        model="haydavies",
    )
    tilted = ghi.copy()
    tilted[lit] = np.round(total["poa_global"], 4)  # pvlib's last bits differ between processors
    if plane.tilt > 10 and abs(record.lat_lon[0]) > 23.5 and np.cos(np.radians(plane.azimuth)) * record.lat_lon[0] > 1:
        facing = 0 if record.lat_lon[0] < 0 else 180
        notes.append(f"{name}: the panel faces away from the equator. To face it, set harvest.azimuth = {facing}.")
    return tilted
