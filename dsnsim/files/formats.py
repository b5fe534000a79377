"""Each file format as rows of text, before any column has a meaning."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial

from dsnsim.core.errors import InputError
from dsnsim.files.cells import Reading, Row
from dsnsim.files.decoding import Guess, decode
from dsnsim.files.kinds import kind_of, wrong_kind
from dsnsim.files.options import ReadingKeys, SizeLimits
from dsnsim.files.records import is_json, json_reading
from dsnsim.files.rules import PRESENT, ReadingRules
from dsnsim.files.workbooks import sheet_readings


def readings(
    content: bytes, keys: ReadingKeys, limits: SizeLimits, rules: ReadingRules = PRESENT
) -> tuple[list[Reading], Guess | None]:
    """The ways to see a file, and its code page if that had to be guessed."""
    name = keys.file or ""
    if (kind := kind_of(content)) is not None:
        raise wrong_kind(name, kind)
    if content.startswith(b"PK\x03\x04"):
        return sheet_readings(content, keys, limits, rules.reads_cells_as_shown), None
    text, guessed = decode(content, name, keys.encoding)
    if is_json(text):
        return [json_reading(text, name)], guessed
    if len(text) > csv.field_size_limit() and re.search(r"(?i)(POLYGON|LINESTRING)[ ZM]*\(|0{6}[0-9A-F]{999}", text):
        csv.field_size_limit(len(text))  # one outline may be longer than any other cell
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
