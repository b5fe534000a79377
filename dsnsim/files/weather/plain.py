"""Tables of time and irradiance, those of NASA POWER, Open-Meteo and CAMS among them. These need no pvlib."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.units import HOUR_S
from dsnsim.files.dates import narrow
from dsnsim.files.headers import TableLayout, split_header
from dsnsim.files.table import Table
from dsnsim.files.weather.clock import TableTimes, bare, read_clock
from dsnsim.files.weather.preamble import Preamble, stamps_in
from dsnsim.files.weather.record import Record, Stamps, usual_step_s

_STARTS = "start periodstart intervalstart timestampstart starttime observationperiod"
_ENDS = "periodend intervalend timestampend endtime"
WEATHER = TableLayout(
    "harvest",
    {
        "ghi": "ghi g allskysfcswdwn globalhorizontalirradiance irradiance shortwaveradiation solarradiation "
        "shortwaveradiationinstant ghiwm2 swin globalradiation",
        "dni": "dni gb allskysfcswdni directnormalirradiance directnormalirradianceinstant bni dniwm2",
        "dhi": "dhi gd allskysfcswdiff diffusehorizontalirradiance diffuseradiation diffuseradiationinstant dhiwm2",
        "bhi": "bhi directradiation directradiationinstant",
        "time": f"timestamp datetime time {_STARTS} {_ENDS} timeutc timestamputc datetimeutc",
        "date": "date",
        "year": "year",
        "month": "month mo",
        "day": "day dy",
        "hour": "hour hr",
        "minute": "minute",
    },
    (("ghi", "time"), ("ghi", "date"), ("ghi", "year"), ("bhi", "dhi", "time")),
    {},
)
_LIGHT = ("ghi", "dni", "dhi", "bhi")
# PVGIS brackets the plane, as in G(h), where others put the unit.
_W_M2 = {"": 1.0, "h": 1.0, "n": 1.0, "w/m2": 1.0, "kw/m2": 1e3, "mj/hr": 1e6 / HOUR_S}
_J_M2 = {"wh/m2": HOUR_S, "kwh/m2": 3.6e6, "kw-hr/m2": 3.6e6, "j/m2": 1.0, "kj/m2": 1e3, "mj/m2": 1e6, "j/cm2": 1e4}
_STATED_IN_COLUMNS = ["latitude", "lat", "longitude", "lon", "timezone", "tz", "utcoffset"]


def plain_record(table: Table, stamps: Stamps | None, notes: list[str]) -> Record:
    _take_units_from_below(table)
    preamble = Preamble(_rows_above(table) + _constant_columns(table))
    is_nasa, is_open_meteo = (bool(preamble.find(mark)) for mark in ("-BEGIN HEADER-", r"\butc_offset_seconds"))
    clock, lat_lon = read_clock(table, preamble, notes), preamble.lat_lon()
    zone_h = clock.zone_h
    if is_nasa and zone_h is None and lat_lon:  # its "LST" is the hour of the nearest 15° meridian
        zone_h = float(round(lat_lon[1] / 15))
    is_instant = _keep_one_kind_of_light(table)
    ghi, dni, dhi, bhi = (_irradiance(table, column, preamble, clock) for column in _LIGHT)
    if ghi is None:
        assert bhi is not None and dhi is not None
        ghi = np.where(np.minimum(bhi, dhi) < -50, np.nan, bhi + dhi)
    elif dhi is None and bhi is not None:
        dhi = np.where(bhi < -50, np.nan, ghi - bhi)
    known: Stamps | None = "middle" if is_instant else "end" if is_open_meteo else "start" if is_nasa else None
    stated = known or _headed_stamps(table) or preamble.stamps()
    if stamps and stated and stamps != stated:
        notes.append(f"{table.name}: its times mark the {stated} of each interval, but harvest.stamps overrules that.")
    stamps = stamps or stated or _likely_stamps(table, clock, notes)
    notes += [note for note in table.notes if "read as a title" not in note and "has no value in" not in note]
    sources = " and ".join(f'"{table.columns[key].header}"' for key in (["ghi"] if "ghi" in table else _LIGHT[2:]))
    form = "NASA POWER" if is_nasa else f"{'Open-Meteo,' if is_open_meteo else 'a table'} with GHI from {sources}"
    is_typical = bool(preamble.find("typical (?:meteorological )?year"))
    unused = () if is_nasa else tuple(line for line in preamble.unused() if not line.startswith(("elev", "location_")))
    unused += tuple(header for header in table.unused if re.search(r"(?i)tilt|\bgti|\bpoa", header))
    return Record(
        form, clock.stamp_s, stamps, ghi, dni, dhi, lat_lon, zone_h, clock.site_zone_h, is_typical, unused=unused
    )


def _rows_above(table: Table) -> list[list[str]]:
    rows = (cells for _, cells in table.reading.rows() if any(cells))
    return list(takewhile(lambda cells: cells != table.headers, rows)) if table.has_header else []


def _constant_columns(table: Table) -> list[list[str]]:
    """A place or a zone that every row repeats."""
    stated = {
        column.header: set(table.cells_at(column.position)) for column in table.unused_columns(_STATED_IN_COLUMNS)
    }
    return [[f"{header}:", *values] for header, values in stated.items() if len(values) == 1]


def _take_units_from_below(table: Table) -> None:
    """A logger writes a row of units under its header, and perhaps another of words."""
    timed = [column.position for key, column in table.columns.items() if key not in _LIGHT]
    while len(table) > 1 and not any(re.search(r"\d", cell) for at, cell in enumerate(table.rows[0][1]) if at in timed):
        cells = dict(enumerate(table.rows[0][1]))
        light = {key: cells.get(table.columns[key].position, "") for key in _LIGHT if key in table}
        if any(cell[:1].isdigit() for cell in light.values()):
            return  # a row that lacks its time
        del table.rows[0]
        for key, unit in light.items():
            if not table.columns[key].unit and re.search("/|-2|lu?x", unit):
                table.columns[key] = table.columns[key]._replace(unit=unit.strip("[]()"))


def _keep_one_kind_of_light(table: Table) -> bool:
    """Whether it is that of an instant. Open-Meteo offers means too, and the two kinds do not add up."""
    kinds = {key: split_header(table.columns[key].header)[0].endswith("instant") for key in _LIGHT if key in table}
    is_instant = next(iter(kinds.values()))
    if "ghi" in table:
        table.set_aside(*(key for key, kind in kinds.items() if kind != is_instant))
    return is_instant


def _headed_stamps(table: Table) -> Stamps | None:
    header = next((table.columns[key].header for key in ("time", "hour") if key in table), "")
    word = split_header(header)[0]
    return "start" if word in _STARTS.split() else "end" if word in _ENDS.split() else stamps_in(header)


def _likely_stamps(table: Table, clock: TableTimes, notes: list[str]) -> Stamps:
    is_from_tmy3 = "date" in table and table.columns["date"].unit == "mm/dd/yyyy"
    is_from_open_meteo = "ghi" not in table or table.columns["ghi"].header.startswith("shortwave_radiation")
    ends = is_from_tmy3 or is_from_open_meteo or clock.has_hour_24
    notes.append(
        f"{table.name}: each time was read as the {'end' if ends else 'start'} of its row's interval. "
        f'If it is not, set harvest.stamps = "{"start" if ends else "end"}".'
    )
    return "end" if ends else "start"


def _irradiance(table: Table, column: str, preamble: Preamble, clock: TableTimes) -> Floats | None:
    if column not in table:
        return None
    header = table.columns[column]
    written = header.unit or preamble.unit_of(header.header)
    unit = re.sub(r"/?(c?m)[-−]2", r"/\1 2", re.sub(r"[ ^*·.]", "", narrow(written).lower())).replace(" ", "")
    if unit not in _W_M2 | _J_M2:
        raise InputError(
            f'{table.name}: "{header.header}" is in "{written}", which was not understood. '
            "Give the horizontal irradiance in W/m²."
        )
    rows = [(line, ["" if cell.lower() == "nan" else cell for cell in cells]) for line, cells in table.rows]
    values = bare(replace(table, rows=rows), column).numbers(column, "")
    values[values == preamble.missing_code()] = np.nan
    return values * (_W_M2.get(unit) or _J_M2[unit] / usual_step_s(clock.stamp_s, table.name))
