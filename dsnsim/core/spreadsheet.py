"""CSV in which text stays text.

A cell that a spreadsheet would run as a formula gets a leading apostrophe, and loses it on reading.
"""

import csv
import re
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from dsnsim.core.text import TEXT, text_column

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")
# Before pandas 3.1 the default parser can miss a float's last bit; since then the option is deprecated.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def escape(text: str) -> str:
    return "'" + text if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_bytes(table: pd.DataFrame) -> bytes:
    safe = {}
    quoting = csv.QUOTE_MINIMAL
    for name, column in table.items():
        if not pd.api.types.is_numeric_dtype(column):
            texts = [text for text in column.unique() if isinstance(text, str)]
            risky = {text: escape(text) for text in texts if _FORMULA.match(text)}
            if risky:
                safe[name] = column.astype(object).map(lambda text, risky=risky: risky.get(text, text))
            # Spreadsheets in many locales split on semicolons, and csv leaves a lone CR unquoted.
            if re.search("[;\r\t]", "".join(texts)):
                quoting = csv.QUOTE_NONNUMERIC
    return table.assign(**safe).to_csv(index=False, lineterminator="\n", quoting=quoting).encode()


def read_csv(path: Path, text_columns: Collection[str]) -> pd.DataFrame:
    """Read what `csv_bytes` wrote, to the last bit."""
    types = dict.fromkeys(text_columns, TEXT)
    table = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""], **_EXACT_FLOATS)
    for name in table.columns.intersection(list(text_columns)):
        if table[name].str.startswith("'").any():
            table[name] = text_column(table[name].map(unescape, na_action="ignore"))
    return table
