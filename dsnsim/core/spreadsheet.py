"""CSV in which text stays text.

A cell that a spreadsheet would run as a formula gets a leading apostrophe, and loses it on reading.
"""

import re
from collections.abc import Callable, Collection, Iterator
from functools import partial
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
BLOCK_ROWS = 10_000  # written at once, so that a long table is never held as text
# Before pandas 3.1 the default parser can miss a float's last bit; since then the option is deprecated.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def escape(text: str) -> str:
    return "'" + text if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


Blocks = Callable[[], Iterator[pd.DataFrame]]  # gives a table's rows in at least one block, as often as asked


def blocks_of(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    return (table.iloc[first : first + BLOCK_ROWS] for first in range(0, len(table) or 1, BLOCK_ROWS))


def csv_bytes(table: pd.DataFrame) -> bytes:
    return b"".join(_lines(partial(blocks_of, table)))


def write_csv(path: Path, blocks: Blocks) -> None:
    with path.open("wb") as file:
        file.writelines(_lines(blocks))


def _lines(blocks: Blocks) -> Iterator[bytes]:
    quote_all = any(_may_split(column) for block in blocks() for _, column in block.items())
    for number, block in enumerate(blocks()):
        if not number:
            yield (",".join(_quoted(str(name), quote_all) for name in block.columns) + "\n").encode()
        missing = '""' if quote_all or len(block.columns) == 1 else ""  # an empty line would be skipped
        cells = [_cells(column, quote_all, missing) for _, column in block.items()]
        yield "\n".join([*map(",".join, zip(*cells, strict=True)), ""]).encode()


def _may_split(column: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(column):
        return False
    return bool(_MAY_SPLIT.search("".join(value for value in np.asarray(column.unique()) if isinstance(value, str))))


def _cells(column: pd.Series, quote_all: bool, missing: str) -> list[str]:
    """A run's tables repeat few values, so each is put into words once."""
    if column.dtype == object:  # where 1, 1.0 and True would pass for one value
        return [_cell(value, quote_all) or missing for value in column.tolist()]
    if column.dtype == np.float64:  # by their bits, which tell 0.0 from -0.0
        codes, bits = pd.factorize(column.to_numpy().view(np.int64))
        words = [repr(value) if value == value else missing for value in bits.view(np.float64).tolist()]
    else:
        codes, values = pd.factorize(column)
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
