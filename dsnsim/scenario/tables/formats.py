"""Each file format as rows of text, before any column has a meaning."""

import csv
import io
import json
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from dsnsim.core.errors import InputError, suggestion
from dsnsim.scenario.schema import FileKeys, Limits
from dsnsim.scenario.tables.decoding import Guess, decode

Row = tuple[int, list[str]]


class Number(str):
    """A cell that the format itself stores as a number, so that its point is surely decimal."""


class Reading(NamedTuple):
    """One way to see a file as a table: a delimiter, a sheet or a list of records."""

    rows: Callable[[], Iterator[Row]]
    row_word: str = "line"
    delimiter: str | None = None
    sheet: str | None = None


def readings(content: bytes, keys: FileKeys, limits: Limits) -> tuple[list[Reading], Guess | None]:
    """The ways to see a file, and its code page if that had to be guessed."""
    name = keys.file or ""
    if content.startswith(b"PK\x03\x04"):
        return _sheets(content, keys, limits), None
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: is an old or encrypted Excel file. Save it as xlsx or CSV.")
    text, guessed = decode(content, name, keys.encoding)
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text):
        rows = _json_rows(text, name)
        return [Reading(lambda: iter(rows), "record")], guessed
    declared = re.match(r'"?sep=([^\r\n])"?[^\r\n\w]*', text, re.IGNORECASE)
    delimiters = ",;\t| "
    if declared:
        text, delimiters = text[declared.end() :], declared[1]
    return [Reading(partial(_text_rows, text, mark, name), delimiter=mark) for mark in delimiters], guessed


def _text_rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text, newline="")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    line = 0
    try:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        for cells in reader:
            if reader.line_num > line + 1 and any(cell.count(delimiter) > 1 for cell in cells):
                _refuse_swallowed_rows(cells, delimiter)
            yield line + 1, [cell.strip() for cell in cells]
            line = reader.line_num
    except (csv.Error, ValueError) as error:
        raise InputError(f"{name}, line {line + 1}: cannot be split ({error}). Check its quotes.") from None


def _refuse_swallowed_rows(cells: list[str], delimiter: str) -> None:
    """A stray quote turns the rows after it into one cell, and they would be lost without a word."""
    for cell in cells:
        for line in cell.splitlines()[1:]:
            parts = line.split(delimiter)
            if len(parts) >= len(cells) and any(re.fullmatch(r"[-\d.]+", part.strip()) for part in parts):
                raise csv.Error("a quote opens here and takes in the rows below")


def _cell(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number(value)
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else str(value).strip().encode(errors="replace").decode()


def _sheets(content: bytes, keys: FileKeys, limits: Limits) -> list[Reading]:
    import openpyxl

    def rows(sheet: Any) -> Iterator[Row]:
        try:
            sheet.reset_dimensions()  # writers often declare them wrongly
            for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                yield line, [_cell(value) for value in values]
        except Exception as error:
            raise unreadable(error) from None

    def unreadable(error: Exception) -> InputError:
        return InputError(f"{keys.file}: is not a readable xlsx workbook ({error}). Save it again, or as CSV.")

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        limits.enforce("file_bytes", unpacked, f"{keys.file}: unpacks to {{}} bytes", "Save it as CSV")
        with warnings.catch_warnings(action="ignore"):
            sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
    except InputError:
        raise
    except Exception as error:  # a damaged archive raises anything from KeyError to a zlib error
        raise unreadable(error) from None
    titles = [sheet.title for sheet in sheets]
    if keys.sheet is not None and keys.sheet not in titles:
        raise InputError(f'{keys.file}: has no sheet "{keys.sheet}". {suggestion(keys.sheet, titles)}')
    wanted = [sheet for sheet in sheets if keys.sheet in (None, sheet.title)]
    return [Reading(partial(rows, sheet), "row", sheet=sheet.title) for sheet in wanted]


def _json_rows(text: str, name: str) -> list[Row]:
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            document = [json.loads(line) for line in text.split("\n") if line.strip()]  # JSON Lines
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: is not valid JSON: {error}. Correct it, or export it again.") from None
    records = []
    for number, record in enumerate(_json_records(document, name), 1):
        if not isinstance(record, dict):
            raise InputError(f'{name}, record {number}: is not an object. Write {{"id": …, "x": …, "y": …}}.')
        is_feature = record.get("type") == "Feature"
        records.append(_point(record, f"{name}, record {number}") if is_feature else record)
    spellings: dict[str, list[str]] = {}
    for key in dict.fromkeys(key for record in records for key in record):
        spellings.setdefault(key.strip().lower(), []).append(key)
    if len(spellings) > 1000:
        raise InputError(f"{name}: its records have over 1,000 different keys. Give them all the same ones.")
    rows = [(0, [_cell(keys[0]) for keys in spellings.values()])]
    for number, record in enumerate(records, 1):
        values = [[record[key] for key in keys if key in record] for keys in spellings.values()]
        if any(len(found) > 1 for found in values):
            raise InputError(f"{name}, record {number}: has one key in two spellings. Keep one.")
        cells = [_cell(found[0]) if found else "" for found in values]
        if not any(cells):
            raise InputError(f"{name}, record {number}: is empty. Fill it in or remove it.")
        rows.append((number, cells))
    return rows


def _json_records(document: Any, name: str) -> list[Any]:
    if isinstance(document, list):
        return document
    if document.get("type") == "FeatureCollection" and isinstance(document.get("features"), list):
        if document.get("crs") and not re.search("CRS84|4326", str(document["crs"])):
            raise InputError(f"{name}: is not in longitude and latitude (see its crs). Export it as WGS 84.")
        return document["features"]
    lists = [key for key, value in document.items() if isinstance(value, list)]
    if len(lists) > 1:
        raise InputError(f"{name}: holds several lists ({', '.join(lists)}). Keep one to a file.")
    return document[lists[0]] if lists else [document]


def _point(feature: dict[str, Any], place: str) -> dict[str, Any]:
    geometry, properties = feature.get("geometry"), feature.get("properties")
    position = geometry.get("coordinates") if isinstance(geometry, dict) and geometry.get("type") == "Point" else None
    if not isinstance(position, list) or len(position) < 2:
        raise InputError(f"{place}: its geometry is not a Point. Export points only.")
    repeats = {"x", "y", "lat", "lon", "lng", "long", "latitude", "longitude"}
    record = {}
    if isinstance(properties, dict):
        record = {key: value for key, value in properties.items() if key.lower() not in repeats}
    if "id" in feature and "id" not in map(str.lower, record):
        record["id"] = feature["id"]
    return record | dict(zip(("lon", "lat", "z"), position, strict=False))
