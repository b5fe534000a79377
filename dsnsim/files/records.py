"""JSON records and JSON Lines as rows."""

import json
import re
from typing import Any

from dsnsim.core.errors import InputError
from dsnsim.files.cells import Reading, Row, as_cell

PLAIN_POSITIONS = {"x", "y", "lat", "lon", "lng", "long", "latitude", "longitude"}
_REMARKS = {"fixme", "note"}  # which OpenStreetMap has in both letter cases


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text))


def json_reading(text: str, name: str) -> Reading:
    """GeoJSON comes here only as a table of something else than places, or under the old rules; see gis/geojson.py."""
    records = []
    for number, record in enumerate(records_in(parsed(text, name), name), 1):
        if not isinstance(record, dict):
            raise InputError(f'{name}, record {number}: is not an object. Write {{"id": …, "x": …, "y": …}}.')
        records.append(_point(record, f"{name}, record {number}") if is_feature(record) else record)
    rows = record_rows(records, name)
    for number in (number for number, cells in rows[1:] if not any(cells)):
        raise InputError(f"{name}, record {number}: is empty. Fill it in or remove it.")
    return Reading(lambda: iter(rows), "record")


def parsed(text: str, name: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.split("\n") if line.strip()]  # JSON Lines
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: is not valid JSON: {error}. Correct it, or export it again.") from None


def records_in(document: Any, name: str) -> list[Any]:
    if isinstance(document, list):
        return document
    is_collection = document.get("type") == "FeatureCollection" and isinstance(document.get("features"), list)
    if is_collection or is_feature(document):
        return document["features"] if is_collection else [document]
    lists = [key for key, value in document.items() if isinstance(value, list)]
    lists = [key for key in lists if any(isinstance(item, dict) for item in document[key])] or lists
    if len(lists) > 1:
        raise InputError(f"{name}: holds several lists ({', '.join(lists)}). Keep one to a file.")
    return document[lists[0]] if lists else [document]


def is_feature(record: dict[str, Any]) -> bool:
    return record.get("type") == "Feature"


def properties_of(feature: dict[str, Any]) -> dict[str, Any]:
    return properties if isinstance(properties := feature.get("properties"), dict) else {}


def _point(feature: dict[str, Any], place: str) -> dict[str, Any]:
    match feature.get("geometry"):
        case {"type": "Point", "coordinates": [lon, lat, *height]}:
            pass
        case {"type": "MultiPoint", "coordinates": [[lon, lat, *height]]}:
            pass
        case _:
            raise InputError(f"{place}: its geometry is not a Point. Export points only.")
    record = {key: value for key, value in properties_of(feature).items() if key.lower() not in PLAIN_POSITIONS}
    taken = {key.strip().lower() for key in record}
    if "id" in feature and "id" not in taken:
        record["id"] = feature["id"]
    return record | {"lon": lon, "lat": lat} | ({"z": height[0]} if height and "z" not in taken else {})


def record_rows(records: list[dict[str, Any]], name: str) -> list[Row]:
    spellings: dict[str, list[str]] = {}
    for key in dict.fromkeys(key for record in records for key in record):
        spellings.setdefault(key.strip().lower(), []).append(key)
    if len(spellings) > 1000:
        raise InputError(f"{name}: its records have over 1,000 different keys. Give them all the same ones.")
    rows = [(0, [as_cell(keys[0]) for keys in spellings.values()])]
    for number, record in enumerate(records, 1):
        values = [[record[key] for key in keys if key in record] for keys in spellings.values()]
        if any(len(found) > 1 and word not in _REMARKS for word, found in zip(spellings, values, strict=True)):
            raise InputError(f"{name}, record {number}: has one key in two spellings. Keep one.")
        rows.append((number, [as_cell(found[0]) if found else "" for found in values]))
    return rows
