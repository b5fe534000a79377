"""A table's cells as ids, numbers and headings, with errors that name the line."""

import math
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.errors import InputError
from dsnsim.core.spreadsheet import unescape
from dsnsim.core.units import Conversion, compass_heading, conversion, quantity, unit_of
from dsnsim.core.wording import count
from dsnsim.files.angles import Angle, typed_angle
from dsnsim.files.cells import Number, Reading, Row, UnsavedFormula
from dsnsim.files.dates import elapsed_seconds, narrow
from dsnsim.files.headers import FileColumn, split_header
from dsnsim.files.ids import IdFinder, as_seen, look_alikes, spelt_out
from dsnsim.files.rules import ReadingRules

_NO_VALUE = {"", "-", "–", "—", "na", "n/a", "#n/a", "null", "none", "unknown", "unknown direction"}
_TEXT_COLUMNS = {"id", "sensor", "target", "direction", "z", "device", "hours", "crs", "zone", "age", "status"}
_DIGITS = re.compile(r"([-+]?[.,]?\d(?:[\d.,]|[ '’\u00a0\u202f](?=\d{3}(?!\d)))*(?:[eE][-+]?\d+)?)(.*)", re.DOTALL)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {ord("−"): "-", ord("º"): "°"}


def is_blank(cell: str) -> bool:
    return cell.lower() in _NO_VALUE


@dataclass
class Table:
    """A file's rows, the columns that were recognised, and notes on how they were read."""

    name: str
    section: str
    reading: Reading
    rows: list[Row]
    columns: dict[str, FileColumn]
    decimal: str | None
    voltage: float | None
    rules: ReadingRules
    has_header: bool
    mapped: Collection[str]  # the columns that the key `columns` names
    notes: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    headers: list[str] = field(default_factory=list)
    worded: dict[str, Bools] = field(default_factory=dict)  # by column, the rows with a word in place of a number
    row_voltages: list[float | None] | None = None  # in place of `voltage`, where the rows differ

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
        return self.cells_at(self.columns[column].position)

    def cells_at(self, position: int) -> list[str]:
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]

    def set_cells(self, position: int, cells: list[str]) -> None:
        for (_, row), cell in zip(self.rows, cells, strict=True):
            row += [""] * (position + 1 - len(row))
            row[position] = cell

    def add_column(self, header: str, cells: list[str]) -> FileColumn:
        """It is unused until it is admitted."""
        position = max(len(self.headers), *(len(row) for _, row in self.rows))
        self.headers = [*self.headers, *[""] * (position - len(self.headers)), header]
        self.unused.append(header)
        self.set_cells(position, cells)
        return FileColumn(position, header, split_header(header)[1], sure=False)

    def set_aside(self, *columns: str) -> None:
        self.unused += [self.columns.pop(column).header for column in columns]

    def unused_columns(self, words: list[str]) -> list[FileColumn]:
        """Those headed by one of `words`, in the words' order."""
        used = {column.position for column in self.columns.values()}
        split = {position: split_header(text) for position, text in enumerate(self.headers) if position not in used}
        return [
            FileColumn(position, self.headers[position], unit, sure=False)
            for wanted in words
            for position, (word, unit) in split.items()
            if word == wanted
        ]

    def admit(self, name: str, column: FileColumn) -> None:
        """Use a column that its header alone did not prove. Call it before any number is read."""
        for row, cell in enumerate(self.cells_at(column.position)):
            if isinstance(cell, UnsavedFormula):
                way_out = "Recalculate the workbook in a spreadsheet and save it, or write the value."
                raise self.error(row, f"{name} is a formula with no saved value. {way_out}")
        self.columns[name] = column
        self.unused.remove(column.header)

    def allow_word(self, column: str, word: str) -> Bools:
        """The rows that hold `word`, which `numbers` passes over from now on."""
        self.worded[column] = np.array([as_seen(label).lower() == word for label in self.labels(column)], np.bool_)
        return self.worded[column]

    def is_bare(self, column: str) -> bool:
        """Whether some of a column's numbers have a unit neither in the header nor in their cell."""
        if column not in self or self.columns[column].unit:
            return False
        return any(cell[-1:].isdigit() and ":" not in narrow(cell) for cell in self.cells(column))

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
        self._choose_id_column()
        if "id" not in self:
            way_in = f" To name them by a column, set {self.section}.columns.id." * bool(self.unused)
            self.notes.append(
                f"{self.name}: has no id column, so its rows are named {prefix}1, {prefix}2 and so on.{way_in}"
            )
            return [f"{prefix}{row + 1}" for row in range(len(self))]
        ids = self.texts("id")
        if ids[-1].lower().rstrip(":") in ("total", "totals", "sum"):
            raise self.error(len(ids) - 1, f'"{ids[-1]}" looks like a row of totals. Remove it, or rename it.')
        first_row: dict[str, int] = {}
        for row, name in enumerate(ids):
            if first_row.setdefault(name, row) != row:
                earlier = f"{self.reading.row_word} {self.rows[first_row[name]][0]}"
                raise self.error(row, f'id "{name}" is a duplicate of {earlier}. Give each row its own id.')
        for name, first in list(look_alikes(ids).items())[:1]:
            self.notes.append(
                f"{self.name}: the ids {spelt_out(first)} and {spelt_out(name)} look alike but differ, "
                "and count as two. If they are one, remove a row."
            )
        return ids

    def _choose_id_column(self) -> None:
        """A header other than "id" is only a guess, which gives way if its values repeat."""
        if "id" not in self:
            return
        guessed, uses = self.columns["id"], Counter(filter(None, self.labels("id")))
        if len(uses) == len(self):
            return
        if not uses or not guessed.sure:
            self.set_aside("id")
            return
        name, repeats = uses.most_common(1)[0]
        has_copied_rows = len({tuple(cells) for _, cells in self.rows}) < len(self)
        # GIS programs give every new layer a field "Id", and leave it at 0.
        is_named_id = split_header(guessed.header)[0] == "id" and self.reading.row_word not in ("feature", "placemark")
        if repeats == 1 or has_copied_rows or guessed.chosen or is_named_id:
            return  # a slip in the file, which the caller names
        self.set_aside("id")
        outcome = "each row counts by itself"
        for rival in guessed.rivals:
            if len(set(self.cells_at(rival.position)) - {""}) == len(self):
                self.columns["id"], outcome = rival, f'the ids are taken from "{rival.header}"'
                self.unused.remove(rival.header)
                break
        self.notes.append(
            f'{self.name}: "{guessed.header}" holds "{name}" {repeats} times, so {outcome}. '
            f"To choose the ids, set {self.section}.columns.id."
        )

    def unified(self, labels: list[str]) -> list[str]:
        """Labels that only look alike, each in its first spelling."""
        first_of = look_alikes(labels) if self.rules.merges_look_alikes else {}
        for name, first in list(first_of.items())[:1]:
            self.notes.append(f"{self.name}: {spelt_out(name)} was read as {spelt_out(first)}, which looks the same.")
        return [first_of.get(label, label) for label in labels]

    def indices(self, column: str, finder: IdFinder, rows: Ints | None = None) -> Ints:
        """A column of ids that must be known ones, in all rows or in some."""
        names, found = self.texts(column), []
        for row in range(len(self)) if rows is None else rows.tolist():
            try:
                found.append(finder.index(names[row]))
            except LookupError as hint:
                raise self.error(row, f'{column} "{names[row]}" is unknown. {hint}') from None
        return np.array(found, np.int64)

    def numbers(
        self, column: str, unit: str, low: float = -1e12, high: float = 1e100, required: bool = False
    ) -> Floats:
        """A column in `unit`, with NaN for empty cells or where the table lacks it."""
        values = np.full(len(self), np.nan)
        if column not in self:
            return values
        worded = self.worded.get(column, np.zeros(len(self), np.bool_))
        conversions = {} if self.row_voltages else {self.voltage: self._header_conversion(column, unit, self.voltage)}
        for row, cell in enumerate(self.cells(column)):
            if worded[row] or (is_blank(cell) and not required):
                continue
            if not cell:
                raise self.error(row, f"{column} is empty. Fill it in, or remove the row.")
            if (voltage := self._voltage_of(row)) not in conversions:
                conversions[voltage] = self._header_conversion(column, unit, voltage)
            values[row] = value = self._number(row, column, cell, unit, conversions[voltage])
            if not low <= value <= high:
                limit = f"at most {high:g}" if value > high else "more than 0" if low > 0 else f"at least {low:g}"
                limit += ", or 100%" * (value > high == 1 and not unit)
                raise self.error(row, f'{column} is "{cell}", which is out of range. Make it {limit}.')
        if missing := int(np.isnan(values[~worded]).sum()) if column not in ("end", "duration") else 0:
            self.notes.append(
                f"{self.name}: {column} has no value in {count(missing, 'row')}; its key or default applies."
            )
        return values

    def _voltage_of(self, row: int) -> float | None:
        return self.row_voltages[row] if self.row_voltages else self.voltage

    def _header_conversion(self, column: str, unit: str, voltage: float | None) -> Conversion:
        header = self.columns[column]
        if column in ("lat", "lon") and not (self.rules.reads_radians and header.unit in ("rad", "radians")):
            return float  # such a header's brackets hold a datum or a hemisphere
        if re.match("m[WJA]", header.unit) and header.unit[:2].upper() in header.header:
            self.notes.append(f'{self.name}: "{header.header}" was read as {header.unit}: milli, not mega.')
        try:
            return conversion(header.unit, unit, voltage)
        except ValueError as error:
            raise InputError(f'{self.name}: the header "{header.header}" {error}') from None

    def _number(self, row: int, column: str, cell: str, unit: str, convert: Conversion) -> float:
        if isinstance(cell, Number) or (self._decimal_mark != "," and self.reading.delimiter != ";"):
            try:
                if math.isfinite(value := float(cell)) and "_" not in cell:
                    return convert(value)
            except ValueError:
                pass
        text = as_seen(cell).translate(_FULL_WIDTH).removeprefix("'")
        if unit == "s" and (seconds := elapsed_seconds(text)) is not None:
            return self._clock_time(row, column, text, seconds)
        if column == "heading" and (named := compass_heading(text)) is not None:
            return named
        if column in ("lat", "lon") and (angle := typed_angle(text, column)):
            return self._signed_degrees(row, column, angle)
        match = _DIGITS.fullmatch(text)
        digits = match and (match[1] if isinstance(cell, Number) else self._with_decimal_point(row, column, match[1]))
        if match is None or digits is None:
            raise self.error(row, f'{column} is "{cell[:60]}", which is not a number. Correct it.')
        try:
            value = quantity(digits + match[2], unit, self._voltage_of(row))
        except ValueError as error:
            raise self.error(row, f'{column} "{cell[:60]}" {error}') from None
        if not self.rules.reads_decibels and (own_unit := unit_of(digits + match[2])):
            return float(digits) * conversion(own_unit, unit, self.voltage)(1.0)
        return value if match[2].strip() else convert(value)

    def _signed_degrees(self, row: int, column: str, angle: Angle) -> float:
        if self.rules.checks_angles and not angle.is_proper:
            cell = self.cells(column)[row]
            raise self.error(row, f'{column} is "{cell}", whose minutes or seconds do not fit. Correct it.')
        is_negative = angle.side in ("S", "W") or (angle.side == "O" and self.o_is_west)
        return -abs(angle.degrees) if is_negative else angle.degrees

    @cached_property
    def o_is_west(self) -> bool:
        """It is oeste or ouest, unless the file shows it to be Ost or oost."""
        has_w = any(re.search(r"(?i)(?<![a-z])w(est)?(?![a-z])", cell) for cell in self.cells("lon"))
        is_east = has_w or re.search("(?i)l(ä|ae?)nge|lengte", self.columns["lon"].header)
        side = "east" if is_east else "west"
        self.notes.append(f"{self.name}: O in a longitude was read as {side}. If that is wrong, write E or W.")
        return not is_east

    def _clock_time(self, row: int, column: str, text: str, seconds: float) -> float:
        if text.count(":") == 1:
            if self.columns[column].unit not in ("", "h", "hr", "hrs", "hours"):
                raise self.error(row, f'{column} is "{text}", which could be hours or minutes. Write it as h:mm:ss.')
            note = f"{self.name}: {column} was read as hours:minutes. For minutes and seconds, write h:mm:ss."
            if note not in self.notes:
                self.notes.append(note)
        return seconds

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
