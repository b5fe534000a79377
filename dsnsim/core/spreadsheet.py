"""CSV in which text stays text.

A cell that a spreadsheet would run as a formula gets a leading apostrophe, and loses it on reading.
"""

import re
from collections.abc import Collection, Iterator
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.text import TEXT, text_column

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")
_NEEDS_QUOTES = re.compile('[,"\n]')
# Spreadsheets in many locales split on semicolons or tabs, unless all text is quoted.
_MAY_SPLIT = re.compile("[;\r\t]")
_BLOCK_ROWS = 50_000  # written at once, so that a long table is never held as text
# Before pandas 3.1 the default parser can miss a float's last bit; since then the option is deprecated.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def escape(text: str) -> str:
    return "'" + text if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_bytes(table: pd.DataFrame) -> bytes:
    return b"".join(_blocks(table))


def write_csv(path: Path, table: pd.DataFrame) -> None:
    with path.open("wb") as file:
        file.writelines(_blocks(table))


def _blocks(table: pd.DataFrame) -> Iterator[bytes]:
    columns = [column for _, column in table.items()]
    values = (
        value for column in columns if not pd.api.types.is_numeric_dtype(column) for value in column.unique().tolist()
    )
    quote_all = bool(_MAY_SPLIT.search("".join(value for value in values if isinstance(value, str))))
    missing = '""' if quote_all or len(columns) == 1 else ""  # an empty line would be skipped
    yield (",".join(_quoted(str(name), quote_all) for name in table.columns) + "\n").encode()
    for first in range(0, len(table), _BLOCK_ROWS):
        cells = [_cells(column.iloc[first : first + _BLOCK_ROWS], quote_all, missing) for column in columns]
        yield ("\n".join(map(",".join, zip(*cells, strict=True))) + "\n").encode()


def _cells(column: pd.Series, quote_all: bool, missing: str) -> list[str]:
    """A run's tables repeat few values, so each is put into words once."""
    if column.dtype == object:  # where 1, 1.0 and True would pass for one value
        return [_cell(value, quote_all) or missing for value in column.tolist()]
    if column.dtype == np.float64:  # by their bits, which tell 0.0 from -0.0
        codes, bits = pd.factorize(column.to_numpy().view(np.int64))
        words = [repr(value) if value == value else missing for value in bits.view(np.float64).tolist()]
    else:
        codes, values = pd.factorize(column.array)
        words = [_cell(value, quote_all) or missing for value in np.asarray(values)]
    return np.array([*words, missing], object)[codes].tolist()


def _cell(value: Any, quote_all: bool) -> str:
    if isinstance(value, str):
        return _quoted(escape(value), quote_all)
    if pd.isna(value):
        return ""
    return str(value) if isinstance(value, Number | np.bool_) else _quoted(str(value), quote_all)


def _quoted(text: str, always: bool) -> str:
    return '"' + text.replace('"', '""') + '"' if always or _NEEDS_QUOTES.search(text) else text


def read_csv(path: Path, text_columns: Collection[str]) -> pd.DataFrame:
    """Read what `csv_bytes` wrote, to the last bit."""
    types = dict.fromkeys(text_columns, TEXT)
    table = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""], **_EXACT_FLOATS)
    for name in table.columns.intersection(list(text_columns)):
        if table[name].str.startswith("'").any():
            table[name] = text_column(table[name].map(unescape, na_action="ignore"))
    return table
