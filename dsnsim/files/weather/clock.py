"""When each row of a plain weather table was taken, and on which clock."""

import re
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.units import DAY_S, HOUR_S
from dsnsim.files.dates import Moment, looks_like_date, unix_seconds
from dsnsim.files.headers import FileColumn
from dsnsim.files.table import Table
from dsnsim.files.times import numbered_dates, written_dates
from dsnsim.files.weather.preamble import Preamble
from dsnsim.files.weather.zones import UTC, Zone, on_wall_clock, zone_in

_PACKED = re.compile(r"^(\d{4})(\d\d)(\d\d):(\d\d)(\d\d)$")
_END_OF_SPAN = re.compile(r"/\d{4}-\d\d-\d\dT.*")  # ISO 8601's start/end


class TableTimes(NamedTuple):
    """A table's times. Zones are hours ahead of UTC."""

    stamp_s: Floats
    zone_h: float | None
    site_zone_h: float | None
    has_hour_24: bool


def read_clock(table: Table, preamble: Preamble, notes: list[str]) -> TableTimes:
    if not {"time", "date", "hour"} & table.columns.keys():
        raise InputError(
            f"{table.name}: has no hours, as in NASA POWER's daily data, so it cannot tell day from night. "
            "Download the hourly data."
        )
    moments = _split_moments(table) if {"year", "hour"} <= table.columns.keys() else _written_moments(table)
    has_hour_24 = any(moment.clock_s == DAY_S for moment in moments)
    zone = _stated_zone(table, preamble, moments[0].day.year)
    if zone.region and moments[0].zone_s is None:
        walled = on_wall_clock(moments, zone.region)
        kind = "with its summer time" if walled else "without summer time, as they run through a change of its clocks"
        notes.append(f"{table.name}: its times were read as those of {zone.region.key}, {kind}.")
        moments = walled or moments
    zones_s = [moment.zone_s for moment in moments]
    named = [zone_s for zone_s in zones_s if zone_s is not None]
    if not named:
        return TableTimes(
            unix_seconds(moments), zone.standard_h if zone.region else zone.hours, zone.standard_h, has_hour_24
        )
    if None in zones_s:
        raise table.error(zones_s.index(None), "its time names no zone, but others do. Name it in all or none.")
    zone_h = min(named) / HOUR_S if any(named) else zone.hours or 0.0  # summer time is further ahead
    site_zone_h = zone_h if zone.standard_h is None and any(named) else zone.standard_h
    return TableTimes(unix_seconds(moments) + zone_h * HOUR_S, zone_h, site_zone_h, has_hour_24)


def _stated_zone(table: Table, preamble: Preamble, year: int) -> Zone:
    """The header of the times has the last word on them, and the lines above it on the site."""
    headers = " ".join(table.columns[column].header for column in ("time", "date", "hour") if column in table)
    headed, above = zone_in(headers, year), preamble.zone(year)
    if headed == UTC and above:
        return Zone(0.0, above.standard_h)
    return headed or above or Zone(None, None)


def _split_moments(table: Table) -> list[Moment]:
    if not {"month", "day"} <= table.columns.keys():
        raise InputError(f"{table.name}: has a year and an hour, but no month and day. Add them.")
    year, month, day, hour = (
        bare(table, column).numbers(column, "", low=0, high=high, required=True)
        for column, high in (("year", 9999), ("month", 12), ("day", 31), ("hour", 24))
    )
    minute = table.numbers("minute", "", low=0, high=60, required=True) if "minute" in table else 0
    moments = []
    for row, clock_s in enumerate((hour * HOUR_S + minute * 60).tolist()):
        if year[row] < 100:
            raise table.error(row, f"the year is {year[row]:02g}. Write it with four digits.")
        try:
            moments.append(Moment(date(int(year[row]), int(month[row]), int(day[row])), clock_s, None))
        except ValueError:
            raise table.error(row, f"{year[row]:g}-{month[row]:g}-{day[row]:g} is not a date. Correct it.") from None
    return moments


def _written_moments(table: Table) -> list[Moment]:
    used = [column for column in ("date", "time") if column in table]
    if len(used) == 2 and len(table.cells("time")[0]) > len("12:00:00 AM"):  # the time has its own date
        used = ["time"]
    texts = [table.cells(column) for column in used]
    if len(texts) == 2:
        texts[0] = [day.removesuffix("T00:00:00") for day in texts[0]]
    elif "hour" in table and "time" not in table:
        texts.append([hour if ":" in hour else f"{hour}:00" for hour in table.cells("hour")])
    joined = [_PACKED.sub(r"\1-\2-\3 \4:\5", _END_OF_SPAN.sub("", " ".join(row))) for row in zip(*texts, strict=True)]
    rows = [(line, [text]) for (line, _), text in zip(table.rows, joined, strict=True)]
    unit = table.columns[used[0]].unit if used else ""
    times = replace(table, rows=rows, columns={"time": FileColumn(0, "time", unit, True)})
    if any(map(looks_like_date, joined)):
        return list(filter(None, written_dates(times, "time")["time"]))
    return _numbered_moments(bare(times, "time"))


def _numbered_moments(times: Table) -> list[Moment]:
    cells = times.cells("time")
    values = times.numbers("time", "", required=True) if cells[0].replace(".", "", 1).isdecimal() else np.zeros(0)
    if (stamps := numbered_dates(times, "time", values)) is None:
        raise times.error(0, f'time is "{cells[0]}", which is not a date. Write it as 2024-02-01 13:00.')
    zone_s = 0.0 if stamps.form.startswith("Unix") else None
    days, clocks_s = np.divmod(stamps.to_unix(values), DAY_S)
    return [
        Moment(date(1970, 1, 1) + timedelta(day), clock_s, zone_s)
        for day, clock_s in zip(days.tolist(), clocks_s.tolist(), strict=True)
    ]


def bare(table: Table, column: str) -> Table:
    return replace(table, columns=table.columns | {column: table.columns[column]._replace(unit="")})
