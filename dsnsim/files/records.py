"""JSON records, JSON Lines and GeoJSON points as rows."""

import json
import re
from typing import Any

from dsnsim.core.errors import InputError
from dsnsim.core.wording import listing
from dsnsim.files.cells import Reading, Row, as_cell
from dsnsim.files.headers import is_position
from dsnsim.files.options import ReadingKeys

_PLAIN_POSITIONS = {"x", "y", "lat", "lon", "lng", "long", "latitude", "longitude"}


def json_reading(text: str, keys: ReadingKeys, old_rules: bool) -> Reading:
    name = keys.file or ""
    records = _records(_parsed(text, name), name, old_rules)
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise InputError(f'{name}, record {number}: is not an object. Write {{"id": …, "x": …, "y": …}}.')
    properties = {key for record in records if _is_feature(record) for key in _properties(record)}
    chosen = {str(header).strip().lower() for header in (keys.columns or {}).values()}
    plain = {key for key in properties if key.lower() in _PLAIN_POSITIONS}
    if old_rules:
        overruled = set()
    else:
        overruled = {key for key in properties - plain if is_position(key) and key.lower() not in chosen}
        plain -= {key for key in plain if key.lower() in chosen & {"x", "y"}}
    rows = _rows(
        [
            _point(record, plain | overruled, f"{name}, record {number}") if _is_feature(record) else record
            for number, record in enumerate(records, 1)
        ],
        name,
    )
    note = (
        f"{name}: the geometry places its points, not {listing(sorted(overruled))}. To use those, map them in columns."
    )
    return Reading(lambda: iter(rows), "record", notes=(note,) if overruled else ())


def _parsed(text: str, name: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.split("\n") if line.strip()]  # JSON Lines
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: is not valid JSON: {error}. Correct it, or export it again.") from None


def _records(document: Any, name: str, old_rules: bool) -> list[Any]:
    if isinstance(document, list):
        return document
    is_collection = document.get("type") == "FeatureCollection" and isinstance(document.get("features"), list)
    if is_collection or _is_feature(document):
        if document.get("crs") and not old_rules and not _is_in_degrees(document["crs"]):
            raise InputError(f"{name}: is not in longitude and latitude (see its crs). Export it as WGS 84.")
        return document["features"] if is_collection else [document]
    lists = [key for key, value in document.items() if isinstance(value, list)]
    lists = [key for key in lists if any(isinstance(item, dict) for item in document[key])] or lists
    if len(lists) > 1:
        raise InputError(f"{name}: holds several lists ({', '.join(lists)}). Keep one to a file.")
    return document[lists[0]] if lists else [document]


def _is_in_degrees(crs: Any) -> bool:
    """Any datum will do: it shifts a whole site, and leaves the distances within it as they are."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if "CRS84" in str(crs):
        return True
    codes = re.findall(r"(?<![\d.])\d{4,5}(?![\d.])", str(crs))
    try:
        system = CRS.from_epsg(codes[-1])
    except (IndexError, CRSError):
        return False
    return system.is_geographic and system.axis_info[0].unit_name == "degree"


def _is_feature(record: dict[str, Any]) -> bool:
    return record.get("type") == "Feature"


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    return properties if isinstance(properties := feature.get("properties"), dict) else {}


def _point(feature: dict[str, Any], overruled: set[str], place: str) -> dict[str, Any]:
    match feature.get("geometry"):
        case {"type": "Point", "coordinates": [lon, lat, *height]}:
            pass
        case {"type": "MultiPoint", "coordinates": [[lon, lat, *height]]}:
            pass
        case _:
            raise InputError(f"{place}: its geometry is not a Point. Export points only.")
    record = {key: value for key, value in _properties(feature).items() if key not in overruled}
    taken = {key.strip().lower() for key in record}
    if "id" in feature and "id" not in taken:
        record["id"] = feature["id"]
    return record | {"lon": lon, "lat": lat} | ({"z": height[0]} if height and "z" not in taken else {})


def _rows(records: list[dict[str, Any]], name: str) -> list[Row]:
    spellings: dict[str, list[str]] = {}
    for key in dict.fromkeys(key for record in records for key in record):
        spellings.setdefault(key.strip().lower(), []).append(key)
    if len(spellings) > 1000:
        raise InputError(f"{name}: its records have over 1,000 different keys. Give them all the same ones.")
    rows = [(0, [as_cell(keys[0]) for keys in spellings.values()])]
    for number, record in enumerate(records, 1):
        values = [[record[key] for key in keys if key in record] for keys in spellings.values()]
        if any(len(found) > 1 for found in values):
            raise InputError(f"{name}, record {number}: has one key in two spellings. Keep one.")
        cells = [as_cell(found[0]) if found else "" for found in values]
        if not any(cells):
            raise InputError(f"{name}, record {number}: is empty. Fill it in or remove it.")
        rows.append((number, cells))
    return rows
