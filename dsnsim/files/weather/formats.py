"""Tell a weather file's format by its content, and read it."""

import re

from dsnsim.core.errors import InputError
from dsnsim.files.decoding import decode
from dsnsim.files.formats import readings
from dsnsim.files.kinds import kind_of
from dsnsim.files.options import ReadingKeys, SizeLimits
from dsnsim.files.reader import read_table
from dsnsim.files.weather.plain import WEATHER, plain_record
from dsnsim.files.weather.published import read_published, read_pvgis_json
from dsnsim.files.weather.record import Record, Stamps


def read_weather(
    content: bytes, keys: ReadingKeys, stamps: Stamps | None, limits: SizeLimits, notes: list[str]
) -> Record:
    name = keys.file or ""
    record = _published(content, keys, limits)
    if record is None:
        record = plain_record(read_table(content, keys, WEATHER, limits, "pairs", None, False), stamps, notes)
    elif stamps or keys.columns:
        key = "stamps" if stamps else "columns"
        raise InputError(f"{name}: is {record.form}, whose {key} are known. Remove harvest.{key}.")
    if record.lat_lon and not (abs(record.lat_lon[0]) <= 90 and abs(record.lat_lon[1]) <= 180):
        raise InputError(f"{name}: its latitude and longitude, {record.lat_lon}, are not on Earth. Correct them.")
    if not all(abs(zone or 0) <= 14 for zone in (record.zone_h, record.site_zone_h)):
        raise InputError(f"{name}: its time zone is not within 14 hours of UTC. Correct it.")
    return record


def _published(content: bytes, keys: ReadingKeys, limits: SizeLimits) -> Record | None:
    name = keys.file or ""
    if kind_of(content) is None and not content.startswith(b"PK\x03\x04"):  # it is text
        text, _ = decode(content, name, keys.encoding)
        if re.match(r"\s*\{", text):
            if '"inputs"' in text and '"outputs"' in text:
                return read_pvgis_json(text, name)
            if '"parameter"' in text and "POWER" in text:
                raise InputError(f"{name}: is NASA POWER's JSON, which is not read. Download the hourly data as CSV.")
    ways, _ = readings(content, keys, limits, False)
    return next(filter(None, (read_published(reading, name) for reading in ways)), None)
