"""The formats that pvlib reads: TMY3, EPW, PVGIS and NSRDB. It is given clean text, and never a file's name."""

import csv
import io
import json
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.units import HOUR_S
from dsnsim.files.cells import Reading
from dsnsim.files.ids import as_seen
from dsnsim.files.weather.preamble import station
from dsnsim.files.weather.record import Plane, Record, load_pvlib

Lines = list[list[str]]
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_EPW_HEADER_LINES = 8
_HEAD_LINES = 40  # in which a format shows itself
_PVGIS_STAMP = re.compile(r"\d{8}:\d{4}")


def read_published(reading: Reading, name: str) -> Record | None:
    """None unless the file, seen this way, is in one of the formats."""
    try:
        start = list(islice((list(map(as_seen, cells)) for _, cells in reading.rows() if any(cells)), _HEAD_LINES))
    except InputError:  # the wrong delimiter
        return None
    for title_lines in range(len(start)):
        if (known := _recognise(start[title_lines:])) is not None:
            form, parse = known
            lines = _clean_lines(reading)
            record = _parsed(form, name, parse, lines[title_lines:])
            return replace(record, unused=(*map(" ".join, lines[:title_lines]), *record.unused))
    return None


def read_pvgis_json(text: str, name: str) -> Record:
    return _parsed("PVGIS", name, _pvgis_json, text)


def _recognise(start: Lines) -> tuple[str, Callable[[Any, Lines], Record]] | None:
    if len(start) < 3:
        return None
    first = start[0]
    if first[0].upper() == "LOCATION" and len(first) >= 10 and start[1][0].upper() == "DESIGN CONDITIONS":
        return "EPW", _epw
    if start[1][:2] == ["Date (MM/DD/YYYY)", "Time (HH:MM)"] and first[0].isdigit():
        return "TMY3", _tmy3
    if {"Source", "Latitude", "Longitude", "Time Zone"} <= set(map(str.title, first)):
        return "NSRDB", _nsrdb
    if first[0].startswith("Latitude (decimal degrees)"):
        if any(cells[0] in ("time", "time(UTC)") and len(cells) > 1 for cells in start):
            return "PVGIS", _pvgis_csv
    return None


def _clean_lines(reading: Reading) -> Lines:
    """Without the empty rows, the padding and the decimal commas that a spreadsheet adds."""
    lines = []
    for _, cells in reading.rows():
        while cells and not cells[-1]:
            cells = cells[:-1]
        if any("," in cell for cell in cells) and reading.delimiter != ",":
            cells = [_DECIMAL_COMMA.sub(".", cell) for cell in cells]
        if cells:
            lines.append(cells)
    return [list(map(as_seen, cells)) for cells in lines[:_HEAD_LINES]] + lines[_HEAD_LINES:]


def _parsed(form: str, name: str, parse: Callable[[Any, Any], Record], content: Lines | str) -> Record:
    readers = load_pvlib(f"{name}: reading {form}").iotools
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # about columns that are not used
            return parse(readers, content)
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else re.split(r"\n|\. ", str(error))[0][:200]
        raise InputError(
            f"{name}: looks like {form}, but cannot be used: {cause.rstrip('.')}. Correct it, or download another."
        ) from None


def _text(lines: Lines) -> io.StringIO:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    text.seek(0)
    return text


def _seconds(times: Any) -> Floats:
    """On the clock in which they are written."""
    index = pd.DatetimeIndex(times).tz_localize(None)
    if index.hasnans:
        raise ValueError("a row has no time")
    return index.to_numpy("datetime64[s]").astype(float)


def _irradiance(data: pd.DataFrame) -> dict[str, Any]:
    if "ghi" not in data:
        raise ValueError("it has no column of global horizontal irradiance")
    return {key: data[key].to_numpy(float) for key in ("ghi", "dni", "dhi") if key in data}


def _tmy3(readers: Any, lines: Lines) -> Record:
    if (found := station(lines[0])) is None:
        raise ValueError("its first line lacks the station's zone, latitude, longitude and height")
    # pvlib splits the station's name at its commas.
    data, site = readers.read_tmy3(_text([["0", "-", "-", *found[0]], *lines[1:]]), map_variables=True)
    # pvlib's own index moves the last hour of a leap year's 28 February by a day.
    clock = data["Time (HH:MM)"].str.split(":", expand=True).astype(int)
    day_s = _seconds(pd.to_datetime(data["Date (MM/DD/YYYY)"], format="%m/%d/%Y"))
    return Record(
        "TMY3",
        day_s + (clock[0] * HOUR_S + clock[1] * 60).to_numpy(float),
        "end",
        **_irradiance(data),
        lat_lon=(site["latitude"], site["longitude"]),
        zone_h=site["TZ"],
        site_zone_h=site["TZ"],
        is_typical=True,
        unused=tuple(found[1]),
    )


def _epw(readers: Any, lines: Lines) -> Record:
    header = "\n".join(",".join(cells) for cells in lines[:_EPW_HEADER_LINES])
    if lines[_EPW_HEADER_LINES - 1][0].upper() != "DATA PERIODS":
        raise ValueError("its header does not end with DATA PERIODS on the eighth line")
    if lines[_EPW_HEADER_LINES - 1][2] != "1":
        raise ValueError("it has several rows to an hour, and only hourly EPW is read")
    blank = [["-"]] * (_EPW_HEADER_LINES - 2)
    names = [["-"] * max(map(len, lines[_EPW_HEADER_LINES:]), default=1)]
    location = ["-"] * 6 + lines[0][-4:]
    data, site = readers.read_epw(_text([location, *blank, *names, *lines[_EPW_HEADER_LINES:]]))
    end_s = _seconds(data.index) + HOUR_S
    common: dict[str, Any] = _irradiance(data) | {"lat_lon": (site["latitude"], site["longitude"])}
    offset = re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.]+)", header)
    if offset or "unknown,ECMWF/ERA,unknown" in header:
        # PVGIS writes the rows of its CSV, which are in UTC, whatever zone the first line names.
        stamp_s = end_s + round(float(offset[1] if offset else -1) * HOUR_S)
        return Record("PVGIS EPW", stamp_s, "instant", **common, zone_h=0.0, is_typical=True)
    return Record("EPW", end_s, "end", **common, zone_h=site["TZ"], site_zone_h=site["TZ"])


def _nsrdb(readers: Any, lines: Lines) -> Record:
    site = dict(zip(map(str.title, lines[0]), lines[1], strict=False))
    # pvlib takes only whole zones and heights, which India's are not.
    whole = [["Latitude", "Longitude", "Time Zone", "Local Time Zone", "Elevation"], ["0"] * 5]
    header, *rows = lines[2:]
    has_minutes = "Minute" in header
    if not has_minutes:  # SAM's files, whose rows are the hours that they start
        header, rows = ["Minute", *header], [["0", *cells] for cells in rows]
    data, _ = readers.read_nsrdb_psm4(_text([*whole, header, *rows]), map_variables=True)
    zone_h = float(site["Time Zone"])
    return Record(
        "NSRDB",
        _seconds(data.index),
        "instant" if has_minutes else "start",
        **_irradiance(data),
        lat_lon=(float(site["Latitude"]), float(site["Longitude"])),
        zone_h=zone_h,
        site_zone_h=float(site["Local Time Zone"]) if site.get("Local Time Zone") else zone_h or None,
    )


def _pvgis_csv(readers: Any, lines: Lines) -> Record:
    top = next(number for number, cells in enumerate(lines) if cells[0] in ("time", "time(UTC)"))
    titles = [" ".join(cells) for cells in lines[:top]]  # a tab after the colon may have split them
    about = {key: value.strip() for key, _, value in (title.partition(":") for title in titles)}
    rows = [cells for cells in lines[top + 1 :] if len(cells) > 1 and cells[0][:1].isdigit()]
    for cells in rows:
        if len(cells) != len(lines[top]) or not _PVGIS_STAMP.fullmatch(cells[0]):
            raise ValueError(f'the row "{",".join(cells)[:60]}" does not fit the header')
    lat_lon = float(about["Latitude (decimal degrees)"]), float(about["Longitude (decimal degrees)"])
    # The reader of series takes a typical year's rows too, and unlike the reader of those, any number of them.
    extra = ([], []) if "Int" in lines[top] else (["Int"], ["0"])
    body = [["time", *lines[top][1:], *extra[0]], *(cells + extra[1] for cells in rows)]
    data, _ = readers.read_pvgis_hourly(_text([["-:0"]] * 4 + body), pvgis_format="csv", map_variables=True)
    if lines[top][0] == "time(UTC)":
        return _pvgis_year(data, lat_lon, float(about.get("Irradiance Time Offset (h)", 0)))
    return _pvgis_series(data, lat_lon, *(about.get(key, "").partition(" ")[0] for key in ("Slope", "Azimuth")))


def _pvgis_json(readers: Any, text: str) -> Record:
    document = json.loads(text)
    site = document["inputs"]["location"]
    lat_lon = float(site["latitude"]), float(site["longitude"])
    if "tmy_hourly" in document["outputs"]:
        data = readers.read_pvgis_tmy(io.StringIO(text), pvgis_format="json", map_variables=True)[0]
        return _pvgis_year(data, lat_lon, float(site.get("irradiance_time_offset") or 0))
    data, _ = readers.read_pvgis_hourly(io.StringIO(text), pvgis_format="json", map_variables=True)
    fixed = document["inputs"]["mounting_system"].get("fixed", {})
    return _pvgis_series(data, lat_lon, *(str(fixed.get(key, {}).get("value")) for key in ("slope", "azimuth")))


def _pvgis_year(data: pd.DataFrame, lat_lon: tuple[float, float], offset_h: float) -> Record:
    stamp_s = _seconds(data.index) + round(offset_h * HOUR_S)
    return Record("PVGIS TMY", stamp_s, "instant", **_irradiance(data), lat_lon=lat_lon, zone_h=0.0, is_typical=True)


def _pvgis_series(data: pd.DataFrame, lat_lon: tuple[float, float], slope: str, azimuth: str) -> Record:
    """A series is taken on the plane that was asked of PVGIS, whose azimuth counts from south."""
    try:
        plane = Plane(float(slope), (float(azimuth) + 180) % 360)
    except ValueError:
        raise ValueError("it names no fixed slope and azimuth, and a tracking panel is not modelled") from None
    if "poa_global" in data:
        total, diffuse = data["poa_global"].to_numpy(float), None
    else:
        parts = data[["poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"]].to_numpy(float)
        total, diffuse = np.sum(parts, axis=1), parts[:, 1]
    return Record(
        "PVGIS series",
        _seconds(data.index),
        "instant",
        total,
        dhi=diffuse,
        lat_lon=lat_lon,
        zone_h=0.0,
        plane=plane if plane.tilt else None,
    )
