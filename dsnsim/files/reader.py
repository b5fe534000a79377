"""Find a table in a file: its delimiter or sheet, its header and its rows."""

import re
from itertools import islice

from dsnsim.core.errors import InputError
from dsnsim.core.wording import count, listing
from dsnsim.files.cells import Reading, Row, UnsavedFormula
from dsnsim.files.code_pages import rival_code_pages
from dsnsim.files.decoding import Guess
from dsnsim.files.formats import readings
from dsnsim.files.headers import FileColumn, TableLayout, match_columns
from dsnsim.files.options import ReadingKeys, SizeLimits
from dsnsim.files.rules import PRESENT, ReadingRules
from dsnsim.files.table import Table

_HEADER_SEARCH_ROWS = 60
_STARTS_LIKE_A_NUMBER = re.compile(r"[-+−]?[.,]?\d")
_TEXT_COLUMNS = ("id", "sensor", "target", "device", "hours", "crs", "zone")


class NoHeaderError(InputError):
    """The file may still be a table of another form."""


def read_table(
    content: bytes,
    keys: ReadingKeys,
    layout: TableLayout,
    limits: SizeLimits,
    limit: str,
    voltage: float | None,
    rules: ReadingRules = PRESENT,
) -> Table:
    """`limit` names the limit that caps the rows."""
    name = keys.file or ""
    if content.count(b"\n") > getattr(limits, limit) and content[:1] not in b"[{P":
        lines = content.count(b"\n") - content.count(b"\n\n") - content.count(b"\n\r\n")
        limits.enforce(limit, lines - _HEADER_SEARCH_ROWS, f"{name}: has at least {{}} rows", "Use fewer")
    return table_in(*readings(content, keys, limits, rules), keys, layout, limits, limit, voltage, rules)


def table_in(
    ways: list[Reading],
    guessed: Guess | None,
    keys: ReadingKeys,
    layout: TableLayout,
    limits: SizeLimits,
    limit: str,
    voltage: float | None,
    rules: ReadingRules = PRESENT,
) -> Table:
    name = keys.file or ""
    mapped = {column: header for column, header in (keys.columns or {}).items() if column != "geometry"}
    reading, header, columns = _find_header(ways, name, layout, mapped, rules)
    rows = body_rows(reading, header, name)
    if reading.sheet is not None:
        _refuse_unsaved_formulas(header, rows, columns, name)
        rows = [row for row in rows if any(row[1])]
    limits.enforce(limit, len(rows), f"{name}: has {{}} rows", "Use fewer")
    if not rows and "start" not in columns:  # only an outage log may be empty
        raise InputError(f"{name}: has a header but no rows. Add some.")
    table = Table(name, layout.section, reading, rows, columns, keys.decimal, voltage, rules, bool(header), mapped)
    table.notes += reading.notes
    if rules.release:
        table.notes.append(f"{name}: dsnsim {rules.release} stored it, so it is read as that release read it.")
    if header is None:
        table.notes.append(f"{name}: has no header, so its columns were read as {', '.join(columns)}.")
    else:
        table.headers = header[1]
        used = {column.position for column in columns.values()}
        table.unused = [text for position, text in enumerate(header[1]) if text and position not in used]
        above = [line for line, _ in first_rows(reading) if line < header[0]]
        if above:
            table.notes.append(f"{name}: {count(len(above), reading.row_word)} above the header read as a title.")
    if guessed:
        _account_for_code_page(table, guessed)
    return table


def _account_for_code_page(table: Table, guessed: Guess) -> None:
    texts = (text for column in _TEXT_COLUMNS if column in table for text in table.cells(column))
    if (sample := next((text for text in texts if not text.isascii()), None)) is None:
        return
    guess = f'{table.name}: is not UTF-8. Read as {guessed.encoding}, it gives "{sample}"'
    rivals = rival_code_pages(guessed.content, guessed.encoding) if table.rules.doubts_code_pages else []
    if rivals or not guessed.is_likely:
        named = f", such as {listing(rivals)}" if rivals else ""
        raise InputError(
            f"{guess}, but other code pages fit too{named}. Set {table.section}.encoding, or save it as UTF-8."
        )
    table.notes.append(f"{guess}. If that is wrong, set {table.section}.encoding.")


def _refuse_unsaved_formulas(header: Row | None, rows: list[Row], columns: dict[str, FileColumn], name: str) -> None:
    used = {column.position: key for key, column in columns.items() if key != "z"}
    for line, cells in [header, *rows] if header else rows:
        for position, cell in enumerate(cells):
            if isinstance(cell, UnsavedFormula) and (position in used or (header and line == header[0])):
                raise InputError(
                    f"{name}, row {line}: {used.get(position, 'a header')} is a formula with no saved value. "
                    "Recalculate the workbook in a spreadsheet and save it, or write the value."
                )


def first_rows(reading: Reading) -> list[Row]:
    rows: list[Row] = []
    try:
        for row in islice((row for row in reading.rows() if any(row[1])), _HEADER_SEARCH_ROWS):
            rows.append(row)
    except InputError:
        pass  # perhaps the wrong delimiter; under the right one, reading the body reports it
    return rows


def _find_header(
    ways: list[Reading], name: str, layout: TableLayout, mapped: dict[str, str | int], rules: ReadingRules
) -> tuple[Reading, Row | None, dict[str, FileColumn]]:
    starts = [(reading, first_rows(reading)) for reading in ways]
    by_number = bool(mapped) and all(isinstance(wanted, int) for wanted in mapped.values())
    found: list[tuple[Reading, Row, dict[str, FileColumn]]] = []
    for reading, rows in starts:
        for row in rows:
            try:
                columns = match_columns(row[1], layout, mapped, f"{name}, {reading.row_word} {row[0]}", rules)
            except InputError:
                if reading.delimiter == " " and found:  # spaces, tried last, also split the headers that `mapped` names
                    break
                raise
            if columns is not None:
                found.append((reading, row, columns))
                break
    if len(found) > 1 and found[0][0].sheet is not None:
        titles = listing([str(reading.sheet) for reading, _, _ in found])
        raise InputError(f"{name}: several sheets fit ({titles}). Choose one with {layout.section}.sheet.")
    if found:
        # A title such as "x y positions" can pass for a header, so the fullest and then the latest wins.
        reading, row, columns = max(found, key=lambda way: (len(way[2]), way[1][0]))
        if by_number and _is_data(row[1], columns):
            return reading, None, {key: column._replace(header=key) for key, column in columns.items()}
        return reading, row, columns
    for reading, rows in sorted(starts, key=lambda start: start[0].delimiter == ","):  # a comma may be decimal
        first = next((cells for _, cells in rows if not _is_comment(cells)), [])
        names = layout.headerless.get(len(_trimmed(first)), ())
        columns = {column: FileColumn(position, column, "", True) for position, column in enumerate(names)}
        if columns and not mapped and _is_data(first, columns):
            if reading.delimiter != " " or not any(cell.endswith(",") for cell in first):
                return reading, None, columns
    seen = max((rows[0][1] for _, rows in starts if rows), key=len, default=None)
    if seen is None:
        raise InputError(f"{name}: holds no table. Add a header and rows.")
    wanted = " or ".join(" and ".join(str(mapped.get(key, key)) for key in needed) for needed in layout.needs)
    raise NoHeaderError(
        f"{name}: found no header with {wanted}; the file starts with {listing(seen, most=12)[:200]}. Rename the "
        f'columns, or map them: {layout.section}.columns = {{ {layout.needs[0][0]} = "its header" }}.'
    )


def _is_data(cells: list[str], columns: dict[str, FileColumn]) -> bool:
    numeric = [column for key, column in columns.items() if key not in _TEXT_COLUMNS]
    if not numeric:  # a table of ids alone: a header's words have no digits
        return any(character.isdigit() for character in "".join(cells))
    return all(_STARTS_LIKE_A_NUMBER.match(cells[column.position]) for column in numeric)


def _is_comment(cells: list[str]) -> bool:
    """Starts with # and does not look like a row whose id does, such as "#3 10 20"."""
    return cells[0].startswith("#") and not (len(cells) > 1 and re.search(r"\d", cells[0]))


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def body_rows(reading: Reading, header: Row | None, name: str) -> list[Row]:
    rows = []
    width = len(header[1]) if header else 0
    for line, cells in reading.rows():
        if not any(cells) and UnsavedFormula not in map(type, cells):
            continue
        if header and (line <= header[0] or cells == header[1]):  # joined files repeat their header
            continue
        if reading.delimiter and _is_comment(cells) and (reading.delimiter == " " or len(_trimmed(cells)) == 1):
            continue
        filled = len(_trimmed(cells))
        width = width or filled
        if filled > width and reading.delimiter:
            raise InputError(
                f"{name}, line {line}: has {filled} values for {width} columns. "
                "Quote any value that holds the delimiter, such as a decimal comma."
            )
        rows.append((line, cells))
    return rows
