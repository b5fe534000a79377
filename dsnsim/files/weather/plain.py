"""Tables of time and irradiance, NASA POWER's among them. These need no pvlib."""

import re
from dataclasses import replace
from datetime import date
from itertools import takewhile

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.files.dates import DAY_S, Moment, unix_seconds
from dsnsim.files.headers import Column, Layout
from dsnsim.files.table import Table
from dsnsim.files.times import written_dates
from dsnsim.files.weather.record import HOUR_S, Record, Stamps

WEATHER = Layout(
    "harvest",
    {
        "ghi": "ghi g allskysfcswdwn globalhorizontalirradiance irradiance shortwaveradiation solarradiation",
        "dni": "dni gb allskysfcswdni",
        "dhi": "dhi gd allskysfcswdiff",
        "time": "timestamp datetime time start",
        "date": "date",
        "year": "year",
        "month": "month mo",
        "day": "day dy",
        "hour": "hour hr",
        "minute": "minute",
    },
    (("ghi", "time"), ("ghi", "date"), ("ghi", "year")),
    {},
)
# In W/m². PVGIS brackets the plane, as in G(h), where others put the unit.
_POWER_UNITS = {"": 1.0, "h": 1.0, "n": 1.0, "w/m2": 1.0, "wm-2": 1.0, "kw/m2": 1e3, "mj/hr": 1e6 / HOUR_S}
_ENERGY_UNITS = {"wh/m2": 1.0, "kwh/m2": 1e3, "kw-hr/m2": 1e3, "mj/m2": 1e6 / HOUR_S}  # for rows an hour apart
_NUMBER = r"[\s:=]*([-+]?\d+(?:\.\d+)?)(?:°? ?([NSEW])\b)?"
_ZONE = re.compile(r"\b(?:UTC|GMT) ?(?:([-+])(\d\d?(?:\.\d+)?)(?::(\d\d))?)?", re.IGNORECASE)
_PACKED = re.compile(r"^(\d{4})(\d\d)(\d\d):(\d\d)(\d\d)$")
_YEAR_LAST = re.compile(r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4})")


def plain_record(table: Table, stamps: Stamps | None, notes: list[str]) -> Record:
    above = takewhile(lambda row: row[0] < table.rows[0][0], table.reading.rows())
    title = re.sub(r"(?<=\d),(?=\d)", ".", "\n".join(" ".join(cells) for _, cells in above))
    is_nasa = "-BEGIN HEADER-" in title
    if not {"time", "date", "hour"} & table.columns.keys():
        raise InputError(
            f"{table.name}: has no hours, as in NASA POWER's daily data, so it cannot tell day from night. "
            "Download the hourly data."
        )
    moments = _split_moments(table) if {"year", "hour"} <= table.columns.keys() else _written_moments(table)
    lat, lon = (re.search(word + _NUMBER, title, re.IGNORECASE) for word in ("latitude", "longitude"))
    lat_lon = (_degrees(lat), _degrees(lon)) if lat and lon else None
    zone_h, site_zone_h = _zones(table, moments, title)
    stamp_s = unix_seconds(moments)
    if moments[0].zone_s is not None:
        stamp_s += (zone_h or 0) * HOUR_S
    if is_nasa and zone_h is None and lat_lon:  # its "LST" is the hour of the nearest 15° meridian
        zone_h = float(round(lat_lon[1] / 15))
    is_hourly = len(stamp_s) < 2 or np.median(np.abs(np.diff(stamp_s))) == HOUR_S
    ghi, dni, dhi = (_irradiance(table, column, title, bool(is_hourly)) for column in ("ghi", "dni", "dhi"))
    assert ghi is not None
    if stamps is None:
        says_start = "time" in table and table.columns["time"].header.lower() == "start"
        stamps = "start" if is_nasa or says_start else _likely_stamps(table, moments, notes)
    notes += [note for note in table.notes if "read as a title" not in note and "has no value in" not in note]
    form = "NASA POWER" if is_nasa else f'a table with GHI from "{table.columns["ghi"].header}"'
    is_typical = "typical year" in title.lower()
    return Record(form, stamp_s, stamps, ghi, dni, dhi, lat_lon, zone_h, site_zone_h, is_typical)


def _degrees(written: re.Match[str]) -> float:
    return -abs(float(written[1])) if (written[2] or "").upper() in ("S", "W") else float(written[1])


def _split_moments(table: Table) -> list[Moment]:
    if not {"month", "day"} <= table.columns.keys():
        raise InputError(f"{table.name}: has a year and an hour, but no month and day. Add them.")
    year, month, day, hour = (
        _bare(table, column).numbers(column, "", low=0, high=high, required=True)
        for column, high in (("year", 9999), ("month", 12), ("day", 31), ("hour", 24))
    )
    minute = table.numbers("minute", "", low=0, high=60, required=True) if "minute" in table else 0
    moments = []
    for row, clock_s in enumerate((hour * HOUR_S + minute * 60).tolist()):
        try:
            moments.append(Moment(date(int(year[row]), int(month[row]), int(day[row])), clock_s, None))
        except ValueError:
            raise table.error(row, f"{year[row]:g}-{month[row]:g}-{day[row]:g} is not a date. Correct it.") from None
    return moments


def _written_moments(table: Table) -> list[Moment]:
    used = [column for column in ("date", "time") if column in table]
    texts = [table.cells(column) for column in used]
    if len(texts) == 2 and len(texts[1][0]) > len("12:00:00 AM"):  # the time has its own date
        texts = texts[1:]
    elif len(texts) == 2:
        texts[0] = [day.removesuffix("T00:00:00") for day in texts[0]]
    elif "hour" in table and "time" not in table:
        texts.append([hour if ":" in hour else f"{hour}:00" for hour in table.cells("hour")])
    joined = [_PACKED.sub(r"\1-\2-\3 \4:\5", " ".join(parts)) for parts in zip(*texts, strict=True)]
    if used and table.columns[used[0]].unit.startswith("mm/dd"):
        joined = [_YEAR_LAST.sub(r"\3-\1-\2", text) for text in joined]
    rows = [(line, [text]) for (line, _), text in zip(table.rows, joined, strict=True)]
    moments = written_dates(replace(table, rows=rows, columns={"time": Column(0, "time", "", True)}), "time")
    if not moments:
        raise table.error(0, f'time is "{joined[0]}", which is not a date. Write it as 2024-02-01 13:00.')
    return list(filter(None, moments["time"]))


def _zones(table: Table, moments: list[Moment], title: str) -> tuple[float | None, float | None]:
    """Hours ahead of UTC: of the stamps, and of the site."""
    zones = [moment.zone_s for moment in moments]
    if named := [zone for zone in zones if zone is not None]:
        if None in zones:
            raise table.error(zones.index(None), "its time names no zone, but others do. Name it in all or none.")
        standard_h = min(named) / HOUR_S  # summer time is further ahead
        return standard_h, standard_h if any(named) else None
    if (stated := _ZONE.search(title.replace("_", " "))) is None:
        return None, None
    hours = (float(stated[2] or 0) + int(stated[3] or 0) / 60) * (-1 if stated[1] == "-" else 1)
    return hours, hours if stated[1] else None


def _likely_stamps(table: Table, moments: list[Moment], notes: list[str]) -> Stamps:
    is_from_tmy3 = "date" in table and table.columns["date"].unit == "mm/dd/yyyy"
    ends = is_from_tmy3 or any(moment.clock_s == DAY_S for moment in moments)
    notes.append(
        f"{table.name}: each time was read as the {'end' if ends else 'start'} of its row's interval. "
        f'If it is not, set harvest.stamps = "{"start" if ends else "end"}".'
    )
    return "end" if ends else "start"


def _irradiance(table: Table, column: str, title: str, is_hourly: bool) -> Floats | None:
    if column not in table:
        return None
    header = table.columns[column]
    listed = re.search(rf"^{re.escape(header.header)} .*\((.*)\) *\n", title, re.MULTILINE)  # NASA's parameters
    written = header.unit or (listed[1] if listed else "")
    units = _POWER_UNITS | (_ENERGY_UNITS if is_hourly else {})
    if (factor := units.get(re.sub(r"[ ^]", "", written.lower().replace("²", "2")))) is None:
        raise InputError(
            f'{table.name}: "{header.header}" is in "{written}", which was not understood. '
            "Give the horizontal irradiance in W/m²."
        )
    rows = [(line, ["" if cell.lower() == "nan" else cell for cell in cells]) for line, cells in table.rows]
    values = _bare(replace(table, rows=rows), column).numbers(column, "")
    return values * factor


def _bare(table: Table, column: str) -> Table:
    return replace(table, columns=table.columns | {column: table.columns[column]._replace(unit="")})
