"""Tell a weather file's format by its content, and read it."""

import re

from dsnsim.core.errors import InputError
from dsnsim.core.wording import listing
from dsnsim.files.decoding import decode
from dsnsim.files.formats import readings
from dsnsim.files.kinds import kind_of
from dsnsim.files.options import ReadingKeys, SizeLimits
from dsnsim.files.reader import NoHeaderError, read_table, table_in
from dsnsim.files.table import Table
from dsnsim.files.weather import open_meteo
from dsnsim.files.weather.plain import WEATHER, plain_record
from dsnsim.files.weather.published import read_published, read_pvgis_json
from dsnsim.files.weather.record import Record, Stamps


def read_weather(
    content: bytes, keys: ReadingKeys, stamps: Stamps | None, limits: SizeLimits, notes: list[str]
) -> Record:
    name = keys.file or ""
    record = _recognised(content, keys, limits, notes)
    if isinstance(record, Table):
        record = plain_record(record, stamps, notes)
    elif stamps or keys.columns:
        key = "stamps" if stamps else "columns"
        raise InputError(f"{name}: is {record.form}, whose {key} are known. Remove harvest.{key}.")
    if record.lat_lon and not (abs(record.lat_lon[0]) <= 90 and abs(record.lat_lon[1]) <= 180):
        raise InputError(f"{name}: its latitude and longitude, {record.lat_lon}, are not on Earth. Correct them.")
    if not all(abs(zone or 0) <= 14 for zone in (record.zone_h, record.site_zone_h)):
        raise InputError(f"{name}: its time zone is not within 14 hours of UTC. Correct it.")
    if record.unused:
        quoted = listing([f'"{text[:60]}"' for text in record.unused], most=4)
        notes.append(f"{name}: also states {quoted}, which was not used.")
    return record


def _recognised(content: bytes, keys: ReadingKeys, limits: SizeLimits, notes: list[str]) -> Record | Table:
    """A published format's record, or else the file's table."""
    name = keys.file or ""
    is_text = kind_of(content) is None and not content.startswith(b"PK\x03\x04")
    text = decode(content, name, keys.encoding)[0] if is_text else ""
    is_json = re.match(r"[\s\[]*\{", text)
    if is_json and '"inputs"' in text and '"outputs"' in text:
        return read_pvgis_json(text, name)
    if is_json and '"parameter"' in text and "POWER" in text:
        raise InputError(f"{name}: is NASA POWER's JSON, which is not read. Download the hourly data as CSV.")
    if is_json and '"utc_offset_seconds"' in text:
        ways = [open_meteo.json_as_rows(text, name)]
    else:
        ways, _ = readings(content, keys, limits)
    if record := next(filter(None, (read_published(reading, name) for reading in ways)), None):
        return record
    if (reading := next(filter(open_meteo.is_open_meteo, ways), None)) is None:
        return read_table(content, keys, WEATHER, limits, "pairs", None)
    reading = open_meteo.one_table(reading, name, notes)
    try:
        return table_in([reading], None, keys, WEATHER, limits, "pairs", None)
    except NoHeaderError:
        raise open_meteo.without_sunlight(reading, name) from None
