"""What every file format is turned into: rows of text."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Any, NamedTuple

Row = tuple[int, list[str]]


class Number(str):
    """A cell that the format itself stores as a number, so that its point is surely decimal."""


class UnsavedFormula(str):
    """A workbook's cell that reads as empty only because no spreadsheet has calculated it."""


class Reading(NamedTuple):
    """One way to see a file as a table: a delimiter, a sheet or a list of records."""

    rows: Callable[[], Iterator[Row]]
    row_word: str = "line"
    delimiter: str | None = None
    sheet: str | None = None
    notes: tuple[str, ...] = ()
    is_geometry: bool = False  # its positions come from shapes, not from columns
    crs: str | None = None  # of those shapes, if the file states one
    records: Callable[[], list[dict[str, Any]]] | None = None  # that the rows are made from, if any


def as_cell(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number(value)
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else str(value).strip().encode(errors="replace").decode()
