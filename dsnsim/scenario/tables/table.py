"""A table's cells as ids, numbers, headings and times, with errors that name the line."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.spreadsheet import unescape
from dsnsim.core.wording import count
from dsnsim.scenario.tables.formats import Number, Reading, Row
from dsnsim.scenario.tables.headers import Column
from dsnsim.scenario.units import compass_heading, quantity, unit_factor

_NO_VALUE = {"", "-", "–", "—", "na", "n/a", "#n/a", "null", "none", "unknown", "unknown direction"}
_TEXT_COLUMNS = {"id", "sensor", "target", "direction", "z"}
_DIGITS = re.compile(r"([-+]?[.,]?\d(?:[\d.,]|[ '’\u00a0\u202f](?=\d{3}(?!\d)))*(?:[eE][-+]?\d+)?)(.*)", re.DOTALL)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_SEXAGESIMAL = re.compile(
    r"""([-+]?\d+(?:[.,]\d+)?)\s*°?\s*(?:(\d+(?:[.,]\d+)?)\s*['′]\s*)?(?:(\d+(?:[.,]\d+)?)\s*["″]\s*)?([NSEW]?)"""
)


def parse_date(text: str) -> float | None:
    """Seconds since 1970 for an ISO 8601 date, taken as UTC if it names no zone."""
    if not re.match(r"\d{4}[-/]\d\d[-/]\d\d", text):
        return None
    try:
        moment = datetime.fromisoformat(text.replace("/", "-").removesuffix(" UTC"))
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except (ValueError, OverflowError):
        return None


@dataclass
class Table:
    name: str
    section: str
    reading: Reading
    rows: list[Row]
    columns: dict[str, Column]
    decimal: str | None
    voltage: float | None
    notes: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def describe(self) -> str:
        used = [
            key if column.header == key else f'{key} from "{column.header}"'
            for key, column in self.columns.items()
            if key != "z"
        ]
        unused = f"; not used: {', '.join(self.unused)}" if self.unused else ""
        return f"{self.name}: {count(len(self), 'row')}; columns {', '.join(used)}{unused}."

    def error(self, row: int, complaint: str) -> InputError:
        return InputError(f"{self.name}, {self.reading.row_word} {self.rows[row][0]}: {complaint}")

    def cells(self, column: str) -> list[str]:
        position = self.columns[column].position
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]

    def labels(self, column: str) -> list[str]:
        """A column of text that may be empty or absent."""
        return [str(unescape(cell)) for cell in self.cells(column)] if column in self else [""] * len(self)

    def texts(self, column: str) -> list[str]:
        texts = self.labels(column)
        if "" in texts:
            raise self.error(texts.index(""), f"{column} is empty. Fill it in, or remove the row.")
        return texts

    def ids(self, prefix: str) -> list[str]:
        """The id column; without one, the rows are numbered."""
        names = set(self.labels("id")) - {""}
        if "id" in self and (not names or (not self.columns["id"].sure and len(names) < len(self))):
            self.unused.append(self.columns.pop("id").header)
        if "id" not in self:
            self.notes.append(f"{self.name}: has no id column, so its rows are named {prefix}1, {prefix}2 and so on.")
            return [f"{prefix}{row + 1}" for row in range(len(self))]
        ids = self.texts("id")
        if ids[-1].lower().rstrip(":") in ("total", "totals", "sum"):
            raise self.error(len(ids) - 1, f'"{ids[-1]}" looks like a row of totals. Remove it, or rename it.')
        first_row: dict[str, int] = {}
        for row, name in enumerate(ids):
            if first_row.setdefault(name, row) != row:
                earlier = f"{self.reading.row_word} {self.rows[first_row[name]][0]}"
                raise self.error(row, f'id "{name}" is a duplicate of {earlier}. Give each row its own id.')
        return ids

    def indices(self, column: str, index_of: Mapping[str, int]) -> Ints:
        """A column of ids that must be known ones."""
        names = self.texts(column)
        for row, name in enumerate(names):
            if name not in index_of:
                raise self.error(row, f'{column} "{name}" is unknown. {suggestion(name, index_of)}')
        return np.array([index_of[name] for name in names], np.int64)

    def numbers(
        self, column: str, unit: str, low: float = -1e12, high: float = 1e100, required: bool = False
    ) -> Floats:
        """A column in `unit`, with NaN for empty cells or where the table lacks it."""
        values = np.full(len(self), np.nan)
        if column not in self:
            return values
        factor = self._header_factor(column, unit)
        for row, cell in enumerate(self.cells(column)):
            if cell.lower() in _NO_VALUE and not required:
                continue
            if not cell:
                raise self.error(row, f"{column} is empty. Fill it in, or remove the row.")
            values[row] = value = self._number(row, column, cell, unit, factor)
            if not low <= value <= high:
                limit = f"at most {high:g}" if value > high else "more than 0" if low > 0 else f"at least {low:g}"
                raise self.error(row, f'{column} is "{cell}", which is out of range. Make it {limit}.')
        if missing := int(np.isnan(values).sum()) if column not in ("end", "duration") else 0:
            self.notes.append(f"{self.name}: {column} has no value in {count(missing, 'row')}; the default applies.")
        return values

    def times(self, column: str, required: bool = True) -> tuple[Floats, bool]:
        """Seconds, and whether the column holds dates rather than times since the start."""
        cells = self.cells(column) if column in self else []
        if not any(re.match(r"\d+[-/.]\d+[-/.]\d+", cell) for cell in cells):
            return self.numbers(column, "s", low=0, required=required), False
        values = np.full(len(self), np.nan)
        for row, cell in enumerate(cells):
            if required or cell.lower() not in _NO_VALUE:
                if (moment := parse_date(cell)) is None:
                    raise self.error(row, f'{column} is "{cell}", not a sure date. Write it as 2024-02-01 13:00.')
                values[row] = moment
        return values, True

    def _header_factor(self, column: str, unit: str) -> float:
        header = self.columns[column]
        try:
            return 1.0 if column in ("lat", "lon") else unit_factor(header.unit, unit, self.voltage)
        except ValueError as error:
            raise InputError(f'{self.name}: the header "{header.header}" {error}') from None

    def _number(self, row: int, column: str, cell: str, unit: str, factor: float) -> float:
        if isinstance(cell, Number) or (self._decimal_mark != "," and self.reading.delimiter != ";"):
            try:
                if math.isfinite(value := float(cell)) and "_" not in cell:
                    return value * factor
            except ValueError:
                pass
        text = cell.replace("−", "-").removeprefix("'")
        if column == "heading" and (named := compass_heading(text)) is not None:
            return named
        if column in ("lat", "lon") and (parts := _SEXAGESIMAL.fullmatch(text)):
            degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts.groups()[:3])
            if parts[4] in ("", *("NS" if column == "lat" else "EW")):
                sign = -1 if text[0] == "-" or parts[4] in ("S", "W") else 1
                return sign * (abs(degrees) + minutes / 60 + seconds / 3600)
        match = _DIGITS.fullmatch(text)
        digits = self._with_decimal_point(row, column, match[1]) if match else None
        if match is None or digits is None:
            raise self.error(row, f'{column} is "{cell[:60]}", which is not a number. Correct it.')
        try:
            return quantity(digits + match[2], unit, self.voltage) * (1.0 if match[2].strip() else factor)
        except ValueError as error:
            raise self.error(row, f'{column} "{cell[:60]}" {error}') from None

    def _with_decimal_point(self, row: int, column: str, written: str) -> str | None:
        digits = re.sub("[ '’\u00a0\u202f]", "", written)
        mark = self._decimal_mark
        if _EITHER_WAY.fullmatch(digits) and not self.decimal and mark != ("," if "," in digits else "."):
            raise self.error(
                row,
                f'{column} is "{written}", which could be a decimal or thousands. '
                f'Set {self.section}.decimal to "." or ",".',
            )
        if mark is None or (not self.decimal and _shown_mark(digits)):
            mark = _shown_mark(digits) or "."
        thousands = "," if mark == "." else "."
        if thousands in digits and not _GROUPED[mark].fullmatch(digits):
            return None
        digits = digits.replace(thousands, "").replace(",", ".")
        return digits if digits.count(".") <= 1 else None

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the file's own numbers prove; failing that, the one its delimiter implies."""
        if self.decimal:
            return self.decimal
        cells = [cell for key in self.columns.keys() - _TEXT_COLUMNS for cell in self.cells(key)]
        texts = [cell for cell in cells if not isinstance(cell, Number)]
        has_commas = any("," in text for text in texts)
        if not has_commas and self.reading.delimiter != ";":
            return "."
        shown = {_shown_mark(match[1]) for text in texts if (match := _DIGITS.match(text))} - {None}
        if len(shown) == 1:
            return shown.pop()
        return "," if not shown and has_commas and self.reading.delimiter == ";" else None


def _shown_mark(digits: str) -> str | None:
    """The decimal mark that one number proves: none for 12 or 1,234."""
    marks = [character for character in digits if character in ".,"]
    if not marks or _EITHER_WAY.fullmatch(digits):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "." if marks[0] == "," else ","
    return marks[-1]
