"""The harvest of a solar panel under a file's weather."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, read_only
from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.units import DAY_S, HOUR_S
from dsnsim.core.wording import count, duration, figure
from dsnsim.files.weather.days import Days, whole_days
from dsnsim.files.weather.formats import read_weather
from dsnsim.files.weather.panel import on_panel
from dsnsim.files.weather.plain import WEATHER
from dsnsim.files.weather.record import Plane, Record, intervals
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.keys.energy import WeatherHarvest
from dsnsim.scenario.keys.limits import Limits
from dsnsim.scenario.site.series import HarvestSteps
from dsnsim.scenario.timelines.weather_calendar import lay_out

_RATED_W_M2 = 1000.0
_NEARBY_KM = 100


class _Sunlight(NamedTuple):
    """All that is kept of a weather file once it is read."""

    days: Days
    lat_lon: tuple[float, float] | None
    lead_s: float  # of the site's clock over the file's
    utc_offset_h: float | None  # of the site's clock; None if nothing tells
    description: str
    notes: tuple[str, ...]


def weather_harvest(
    scenario: Scenario, source: WeatherHarvest, lat_lon: Floats | None, described: list[str], notes: list[str]
) -> HarvestSteps:
    """`lat_lon` has the sensors' places, if they are on the Earth."""
    settings = scenario.settings
    for column in (source.columns or {}).keys() - WEATHER.names.keys():
        hint = suggestion(column, WEATHER.names)
        raise InputError(f"{scenario.name}: harvest.columns.{column} is not a known column. {hint}")
    # A sweep over the panel's size shares one reading.
    keys = source.model_copy(update={"panel": 1.0, "efficiency": 1.0, "restart": 1.0})
    if settings.utc_offset is not None:
        if source.utc_offset not in (None, settings.utc_offset):
            raise InputError(
                f"{scenario.name}: utc_offset and harvest.utc_offset differ, and the site has one clock. Keep one."
            )
        keys = keys.model_copy(update={"utc_offset": settings.utc_offset})
    sunlight = _sunlight(scenario.files[source.file], keys.model_dump_json(exclude_none=True), settings.limits)
    described.append(sunlight.description)
    notes += sunlight.notes
    if sunlight.lat_lon and lat_lon is not None and (km := _distance_km(sunlight.lat_lon, lat_lon)) > _NEARBY_KM:
        notes.append(
            f"{source.file}: is the weather of a place {km:,.0f} km from the nearest sensor, with that place's sun and "
            "clock. Use a file for the site, or check the signs of the coordinates."
        )
    assert settings.stop.horizon is not None
    start_s, irradiance, period_s = lay_out(
        sunlight.days, settings.start, sunlight.lead_s, settings.stop.horizon, source.file, notes
    )
    steps = _merged(start_s, irradiance * (source.panel * source.efficiency / _RATED_W_M2), period_s)
    return replace(steps, utc_offset_h=sunlight.utc_offset_h)


def _distance_km(place: tuple[float, float], lat_lon: Floats) -> float:
    from pyproj import Geod

    lat, lon = np.broadcast_to(place, lat_lon.shape).T
    return float(np.min(Geod(ellps="WGS84").inv(lon, lat, lat_lon[:, 1], lat_lon[:, 0])[2])) / 1000


@lru_cache(maxsize=8)
def _sunlight(content: bytes, keys_json: str, limits: Limits) -> _Sunlight:
    keys = WeatherHarvest.model_validate_json(keys_json)
    name = keys.file
    notes: list[str] = []
    record = read_weather(content, keys, keys.stamps, limits, notes)
    rows = intervals(record, name)
    file_zone_h, site_zone_h = _zones(record, keys.utc_offset, name, notes)
    values = on_panel(record, Plane(keys.tilt, keys.azimuth), rows.sun_s - file_zone_h * HOUR_S, name, notes)
    days = whole_days(rows, values, record.is_typical, name, notes)
    read_only(days.irradiance)
    span = "a typical year" if days.is_typical else f"{days.first} to {days.last}"
    place = "" if record.lat_lon is None else " at lat {:g}, lon {:g}".format(*record.lat_lon)
    description = (
        f"{name}: {record.form}; {count(len(values), 'row')} of {duration(rows.step_s)}, {span}{place}; "
        f"{figure(days.irradiance.sum() * rows.step_s / 3.6e6)} kWh/m² on the panel in all."
    )
    is_told = any(clue is not None for clue in (keys.utc_offset, record.site_zone_h, record.zone_h, record.lat_lon))
    return _Sunlight(
        days,
        record.lat_lon,
        (site_zone_h - file_zone_h) * HOUR_S,
        site_zone_h if is_told else None,
        description,
        tuple(notes),
    )


def _zones(record: Record, chosen_h: float | None, name: str, notes: list[str]) -> tuple[float, float]:
    """The hours ahead of UTC of the file's clock, and of the site's."""
    site_h, reason = (record.site_zone_h, "as the file says") if chosen_h is None else (chosen_h, "as set")
    if site_h is None and record.lat_lon is not None:
        site_h, reason = float(round(record.lat_lon[1] / 15)), "from its longitude"
    if record.zone_h is None:
        zone = "" if site_h is None else f", {_zone_name(site_h)} {reason}"
        notes.append(f"{name}: names no time zone that was understood, so its times were read as the site's own{zone}.")
        return site_h or 0.0, site_h or 0.0
    if site_h is None:
        site_h, reason = record.zone_h, "as the file gives no place"
    if chosen_h is None and (record.site_zone_h is None or site_h != record.zone_h):
        notes.append(
            f"{name}: its times are in {_zone_name(record.zone_h)}, and the site's time was taken as "
            f"{_zone_name(site_h)}, {reason}. To change that, set harvest.utc_offset."
        )
    return record.zone_h, site_h


def _zone_name(hours: float) -> str:
    return f"UTC{hours:+g}" if hours else "UTC"


def _merged(start_s: Floats, power_w: Floats, period_s: float) -> HarvestSteps:
    """Equal steps as one, up to a day: a saved run's trace needs two rows, and takes a longer step for a hole."""
    changes_s = start_s[np.append(True, np.diff(power_w) != 0)]
    if len(changes_s) == 1:
        changes_s = np.array([0.0, DAY_S / 2])
    ends_s = np.append(changes_s[1:], period_s)
    is_long = ends_s - changes_s > DAY_S
    breaks_s = [np.arange(begin, end, DAY_S) for begin, end in zip(changes_s[is_long], ends_s[is_long], strict=True)]
    kept_s = np.unique(np.concatenate([changes_s, *breaks_s]))
    return HarvestSteps(kept_s, power_w[np.searchsorted(start_s, kept_s, "right") - 1], period_s)
