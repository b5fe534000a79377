"""Targets' hours by the clock, the weekday and the sun, turned into steps of the run's own time."""

from datetime import datetime, time, timedelta

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.errors import InputError
from dsnsim.core.units import DAY_S
from dsnsim.files.table import Table, is_blank
from dsnsim.files.windows import ALL_DAY, Schedule, read_schedule
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.keys.energy import WeatherHarvest
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.site.arrays import TargetSet
from dsnsim.scenario.site.hours import Hours, Sky
from dsnsim.scenario.site.series import HarvestSteps
from dsnsim.scenario.timelines.sun import sun_crossings

_WEEK_S = 7 * DAY_S
_SUN_DAYS = 1461  # after which the sun repeats itself to within seconds; and after as many weeks, the weekdays too


def listed_hours(table: Table | None, default: str | None) -> list[str] | None:
    """Each target's hours as text, if its file has the column."""
    if table is None or "hours" not in table:
        return None
    texts = [(default or ALL_DAY) if is_blank(cell) else cell for cell in table.cells("hours")]
    for text in dict.fromkeys(texts):
        try:
            read_schedule(text)
        except ValueError as error:
            way_out = 'To leave the column out, set targets.columns.hours = "".'
            raise table.error(texts.index(text), f'hours "{text[:60]}" {error} {way_out}') from None
    return [" ".join(text.split()) for text in texts]


def schedules_of(settings: Settings, targets: TargetSet) -> tuple[list[Schedule], Ints]:
    """The distinct ones, and each target's number among them."""
    texts = targets.hours or [settings.targets.hours or ALL_DAY]
    schedule_of = {text: read_schedule(text) for text in dict.fromkeys(texts)}
    numbers = {schedule: number for number, schedule in enumerate(dict.fromkeys(schedule_of.values()))}
    return list(numbers), np.resize(np.array([numbers[schedule_of[text]] for text in texts], np.int64), len(targets))


def build_hours(
    scenario: Scenario, targets: TargetSet, lat_lon: Floats | None, harvest: HarvestSteps | None, notes: list[str]
) -> Hours | None:
    """`lat_lon` has the site's points, if it is on the Earth."""
    settings, (schedules, timetable) = scenario.settings, schedules_of(scenario.settings, targets)
    is_weekly, follows_sun = any(own.is_weekly for own in schedules), any(own.follows_sun for own in schedules)
    if (is_weekly or follows_sun) and settings.start is None:
        raise InputError(
            f"{scenario.name}: the targets' hours go by {'the sun' if follows_sun else 'the weekday'}, so the run "
            "needs a date. Add one above the first table, as in start = 2026-06-01T00:00:00."
        )
    start = settings.start or datetime(2001, 1, 1)
    start_clock_s = (
        start - datetime.combine(start.date(), time())
    ).total_seconds() + start.weekday() * DAY_S * is_weekly
    cycle_s, sky = (_WEEK_S if is_weekly else DAY_S), None
    edges = (edge % cycle_s for schedule in schedules for windows in schedule for span in windows for edge in span)
    clock_s = np.unique([start_clock_s, *edges])
    clock_s = np.roll(clock_s, -int(np.searchsorted(clock_s, start_clock_s)))
    start_s, period_s, is_light = (clock_s - start_clock_s) % cycle_s, cycle_s, np.ones(len(clock_s), np.bool_)
    if follows_sun:
        if not 1800 <= start.year <= 2200:
            raise InputError(
                f"{scenario.name}: start is in the year {start.year}. For the sun, use one from 1800 to 2200."
            )
        sky, period_s = _sky(scenario, lat_lon, harvest), _SUN_DAYS * cycle_s
        is_up, sun_s = sun_crossings(sky.lat, sky.lon, start - timedelta(hours=sky.utc_offset_h), int(period_s / DAY_S))
        notes.append(_sun_note(scenario, sky, harvest, start, is_up, sun_s))
        by_clock_s = (np.arange(_SUN_DAYS)[:, None] * cycle_s + start_s).ravel()
        start_s = np.union1d(by_clock_s, sun_s)
        clock_s = clock_s[(np.searchsorted(by_clock_s, start_s, "right") - 1) % len(clock_s)]
        is_light = (np.searchsorted(sun_s, start_s, "right") % 2 == 1) ^ is_up
    elif settings.utc_offset is not None and not isinstance(settings.harvest, WeatherHarvest):
        notes.append("utc_offset is not used, as neither the hours nor the harvest follow the sun.")
    cause = f"{scenario.name}: the targets' hours make {{}} pairs of a timetable and a step of the calendar"
    settings.limits.enforce("pairs", len(clock_s) * len(schedules), cause, "Round the hours")
    is_open = np.column_stack([_is_open(schedule, clock_s, is_light) for schedule in schedules])
    if is_open.all():
        return None
    changes = np.append(True, (is_open[1:] != is_open[:-1]).any(axis=1))
    return Hours(start_s[changes], is_open[changes], timetable, period_s, cycle_s, sky)


def _is_open(schedule: Schedule, clock_s: Floats, is_light: Bools) -> Bools:
    # An instant lies in a window if an odd number of edges have passed.
    always, by_day, by_night = (np.searchsorted(np.ravel(windows), clock_s, "right") % 2 == 1 for windows in schedule)
    return always | np.where(is_light, by_day, by_night)


def _sky(scenario: Scenario, lat_lon: Floats | None, harvest: HarvestSteps | None) -> Sky:
    if lat_lon is None:
        raise InputError(
            f"{scenario.name}: the targets' hours go by the sun, but the site is nowhere on the Earth. Give its files "
            'lat and lon or a crs, or write the hours by the clock, as in "18:00-06:00".'
        )
    from_first = (lat_lon - lat_lon[0] + 180) % 360 - 180  # the site may straddle the date line
    lat, lon = (lat_lon[0] + (from_first.min(axis=0) + from_first.max(axis=0)) / 2).round(4).tolist()
    zones_h = scenario.settings.utc_offset, harvest.utc_offset_h if harvest else None, float(round(lon / 15))
    return Sky(lat, lon, next(zone_h for zone_h in zones_h if zone_h is not None))


def _sun_note(
    scenario: Scenario, sky: Sky, harvest: HarvestSteps | None, start: datetime, is_up: bool, sun_s: Floats
) -> str:
    times = [f"{start + timedelta(seconds=seconds + 30):%Y-%m-%d at %H:%M}" for seconds in sun_s[:2].tolist()]
    first, second = ("sets", "rises") if is_up else ("rises", "sets")
    source = "the weather's" if harvest and harvest.utc_offset_h is not None else "taken from the longitude"
    way_out = f", {source}; for another, set utc_offset" * (scenario.settings.utc_offset is None)
    return (
        f"At lat {sky.lat:g}, lon {sky.lon:g} the sun first {first} on {times[0]}, and {second} on {times[1]}. "
        f"The clock is UTC{sky.utc_offset_h:+g} all year{way_out}."
    )
