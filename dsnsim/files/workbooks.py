"""The sheets of an xlsx workbook, with each cell as a spreadsheet shows it."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from functools import cached_property, partial
from typing import Any, NamedTuple

from dsnsim.core.errors import InputError, suggestion
from dsnsim.files.cells import Number, Reading, Row, UnsavedFormula, as_cell
from dsnsim.files.options import ReadingKeys, SizeLimits

_MERGE = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_FORMAT_LITERAL = re.compile(r'"[^"]*"|[\\_].')


class _Merge(NamedTuple):
    """A range of merged cells."""

    left: int  # all count from 1
    top: int
    right: int
    bottom: int


def sheet_readings(content: bytes, keys: ReadingKeys, limits: SizeLimits, as_shown: bool) -> list[Reading]:
    def rows(sheet: Any) -> Iterator[Row]:
        try:
            yield from book.shown_rows(sheet) if as_shown else _stored_rows(sheet)
        except Exception as error:
            raise unreadable(error) from None

    def unreadable(error: Exception) -> InputError:
        return InputError(f"{keys.file}: is not a readable xlsx workbook ({error}). Save it again, or as CSV.")

    try:
        book = _Workbook(content)
        unpacked = sum(part.file_size for part in book.archive.infolist())
        limits.enforce("file_bytes", unpacked, f"{keys.file}: unpacks to {{}} bytes", "Save it as CSV")
        sheets = book.values.worksheets
    except InputError:
        raise
    except Exception as error:  # a damaged archive raises anything from KeyError to a zlib error
        raise unreadable(error) from None
    titles = [sheet.title for sheet in sheets]
    if keys.sheet is not None and keys.sheet not in titles:
        raise InputError(f'{keys.file}: has no sheet "{keys.sheet}". {suggestion(keys.sheet, titles)}')
    wanted = [sheet for sheet in sheets if keys.sheet in (None, sheet.title)]
    return [Reading(partial(rows, sheet), "row", sheet=sheet.title) for sheet in wanted]


class _Workbook:
    """An open workbook, read both for its values and for its formulas."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self.archive = zipfile.ZipFile(io.BytesIO(content))
        self._surveys: dict[str, tuple[list[_Merge], set[tuple[int, int]]]] = {}

    @cached_property
    def values(self) -> Any:
        return self._open(data_only=True)

    @cached_property
    def _formulas(self) -> Any:
        return self._open(data_only=False)

    def _open(self, data_only: bool) -> Any:
        import openpyxl

        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(self._content), read_only=True, data_only=data_only)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # writers often declare them wrongly
        return book

    def shown_rows(self, sheet: Any) -> Iterator[Row]:
        if sheet.title not in self._surveys:
            self._surveys[sheet.title] = self._survey(sheet)
        merges, unsaved = self._surveys[sheet.title]
        rows = (
            (line, [UnsavedFormula() if (line, at) in unsaved else _shown(cell) for at, cell in enumerate(cells)])
            for line, cells in enumerate(sheet.iter_rows(), 1)
        )
        return _with_merges_filled(rows, merges)

    def _survey(self, sheet: Any) -> tuple[list[_Merge], set[tuple[int, int]]]:
        """The merged ranges and the formulas with no value, neither of which a streamed sheet reports."""
        from openpyxl.utils import range_boundaries

        source = self.archive.read(sheet._worksheet_path)
        merges = [_Merge(*range_boundaries(span.decode())) for span in _MERGE.findall(source)]
        return merges, self._unsaved_formulas(sheet) if _FORMULA.search(source) else set()

    def _unsaved_formulas(self, sheet: Any) -> set[tuple[int, int]]:
        both = zip(sheet.iter_rows(), self._formulas[sheet.title].iter_rows(), strict=True)
        results = {
            (line, at): value.value
            for line, (values, formulas) in enumerate(both, 1)
            for at, (value, formula) in enumerate(zip(values, formulas, strict=True))
            if formula.data_type == "f" and value.data_type != "str"  # "str" is a saved result of ""
        }
        # Libraries that cannot calculate may store 0 for every formula, and ask for a calculation on opening.
        if all(value in (0, None) for value in results.values()) and self._asks_for_calculation:
            return set(results)
        return {place for place, value in results.items() if value is None}

    @cached_property
    def _asks_for_calculation(self) -> bool:
        parts = (part for part in self.archive.namelist() if part.endswith("workbook.xml"))
        return any(re.search(rb'fullCalcOnLoad="(1|true)"', self.archive.read(part)) for part in parts)


def _stored_rows(sheet: Any) -> Iterator[Row]:
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        yield line, [as_cell(value) for value in values]


def _shown(cell: Any) -> str:
    value = cell.value
    # A span of a day or more in a clock's format is stored as a date in the calendar's first year.
    if isinstance(value, time | timedelta) or (isinstance(value, datetime) and value.year <= 1900):
        from openpyxl.utils.datetime import to_excel

        minutes, milliseconds = divmod(round(to_excel(value) * 86_400_000), 60_000)
        return f"{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}".removesuffix(".000")
    if type(value) in (int, float) and "%" in _FORMAT_LITERAL.sub("", cell.number_format or ""):
        return Number(f"{value * 100:.15g}%")
    return as_cell(value)


def _with_merges_filled(rows: Iterable[Row], merges: list[_Merge]) -> Iterator[Row]:
    """A merged range stores its value in the first cell alone, but shows it for all of them."""
    waiting = sorted(merges, key=lambda merge: -merge.top)
    current: list[tuple[_Merge, str]] = []
    for line, cells in rows:
        current = [(merge, value) for merge, value in current if merge.bottom >= line]
        while waiting and waiting[-1].top <= line:
            merge = waiting.pop()
            value = cells[merge.left - 1] if merge.left <= len(cells) else ""
            is_title = bool(value) and not re.match(r"[-+.]?\d", value)  # words across columns name no second one
            current.append((merge._replace(right=merge.left) if is_title else merge, value))
        if any(cells):  # a row that merges alone would fill is the lower half of a tall one
            for merge, value in current:
                cells += [""] * (merge.right - len(cells))
                cells[merge.left - 1 : merge.right] = [value] * (merge.right - merge.left + 1)
        yield line, cells
