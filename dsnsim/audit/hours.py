"""Checks the run's steps of demand against the calendar and the sun, worked out anew for each moment."""

import math
from datetime import datetime, timedelta

import numpy as np

from dsnsim.audit.findings import Findings
from dsnsim.files.windows import Schedule
from dsnsim.results.result import Result, site_of
from dsnsim.scenario.site.hours import Sky
from dsnsim.scenario.timelines.timetables import schedules_of

_MOMENTS = 2000  # spread over the run, and as many at each side of its steps
_DOUBT_DEG = 0.05  # so near the horizon, either answer passes


def check_hours(result: Result, findings: Findings) -> None:
    settings, site = result.scenario.settings, site_of(result)
    if (hours := site.hours) is None:
        return
    schedules, start = schedules_of(settings, site.targets)[0], settings.start or datetime(2001, 1, 1)
    edges_s = hours.start_s[hours.start_s < result.end_s][:_MOMENTS]
    spread_s = np.floor(np.linspace(0, min(result.end_s, hours.period_s - 1), _MOMENTS // len(schedules) + 2))
    for time_s in np.concatenate([spread_s, edges_s, edges_s[1:] - 1]).tolist():
        moment = start + timedelta(seconds=time_s)
        above_deg = 90.0 if hours.sky is None else sun_above_setting_deg(hours.sky, moment)
        expected = [_is_open(schedule, moment, above_deg > 0) for schedule in schedules]
        found = hours.is_open[np.searchsorted(hours.start_s, time_s + 1e-6, "right") - 1]
        if abs(above_deg) > _DOUBT_DEG and found.tolist() != expected:
            findings.add("hours: the demand does not follow the targets' hours", f", at {time_s:g} s")
            return


def _is_open(schedule: Schedule, moment: datetime, is_light: bool) -> bool:
    second = ((moment.weekday() * 24 + moment.hour) * 60 + moment.minute) * 60 + moment.second
    windows = schedule.always + (schedule.by_day if is_light else schedule.by_night)
    return any(opens <= second < closes for opens, closes in windows)


def sun_above_setting_deg(sky: Sky, moment: datetime) -> float:
    """By the Astronomical Almanac's short formulas, and sidereal time."""
    days = (moment - datetime(2000, 1, 1, 12)) / timedelta(days=1) - sky.utc_offset_h / 24
    anomaly = math.radians(357.528 + 0.9856003 * days)
    along = math.radians(280.460 + 0.9856474 * days + 1.915 * math.sin(anomaly) + 0.02 * math.sin(2 * anomaly))
    tilt, lat, turned = map(math.radians, (23.439 - 4e-7 * days, sky.lat, 280.46062 + 360.98564737 * days + sky.lon))
    sun = math.cos(along), math.cos(tilt) * math.sin(along), math.sin(tilt) * math.sin(along)
    zenith = math.cos(lat) * math.cos(turned), math.cos(lat) * math.sin(turned), math.sin(lat)
    return 90.833 - math.degrees(math.acos(np.clip(np.dot(sun, zenith), -1, 1)))
