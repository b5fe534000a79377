"""Which cells of a log are outages. A camera trap's table has a row for each deployment, and its problems beside it."""

import re
from dataclasses import replace

from dsnsim.core.wording import count, listing
from dsnsim.files.dates import looks_like_date
from dsnsim.files.headers import FileColumn, split_header
from dsnsim.files.table import Table, is_blank

_PROBLEM = re.compile(r"problem(\d+)from")  # camtrapR's convention
_OF_DEPLOYMENTS = re.compile("deploy|setup|retriev|install", re.IGNORECASE)


def one_outage_to_a_row(table: Table) -> Table:
    """The table of the outages alone. It shares its notes with the file's."""
    start = table.columns["start"]
    has_problems = _PROBLEM.fullmatch(split_header(start.header)[0]) is not None
    outages = _problems(table) if has_problems and not start.chosen else table
    times = [outages.cells(column) for column in ("start", "end", "duration") if column in outages]
    rows = [row for row, *cells in zip(outages.rows, *times, strict=True) if not all(map(is_blank, cells))]
    if idle := len(table) - len({line for line, _ in rows}):
        table.notes.append(f"{table.name}: {count(idle, 'row')} with no times, taken as no outage.")
    _note_other_dates(table, has_problems)
    return replace(outages, rows=rows)


def _problems(table: Table) -> Table:
    table.set_aside(*(column for column in ("start", "end", "duration") if column in table))
    numbers = [match[1] for header in table.headers if (match := _PROBLEM.fullmatch(split_header(header)[0]))]
    rows = []
    for number in dict.fromkeys(numbers):
        for name, word in (("start", "from"), ("end", "to")):
            for column in table.unused_columns([f"problem{number}{word}"])[:1]:
                table.admit(f"{name} {number}", column)
        cells = zip(*(table.labels(column) for column in (f"start {number}", f"end {number}")), strict=True)
        for (line, _), sensor, span in zip(table.rows, table.cells("sensor"), cells, strict=True):
            rows.append((line, [sensor, *span]))
    unit = table.columns[f"start {numbers[0]}"].unit
    columns = {name: FileColumn(place, name, unit, True) for place, name in enumerate(("sensor", "start", "end"))}
    return replace(table, rows=sorted(rows, key=lambda row: row[0]), columns=columns)


def _note_other_dates(table: Table, has_problems: bool) -> None:
    used = {column.position for column in table.columns.values()}
    dated = [
        f'"{header}"'
        for position, header in enumerate(table.headers)
        if position not in used and any(map(looks_like_date, table.cells_at(position)))
    ]
    start = table.columns.get("start")
    if start is None and dated:
        table.notes.append(
            f"{table.name}: its problems are the outages. The dates in {listing(dated)} are not used, so each sensor "
            "counts as in place for the whole run."
        )
    elif start and dated and ("end" in table or "duration" in table):
        table.notes.append(
            f'{table.name}: the outages start at "{start.header}", and the dates in {listing(dated)} are not used. '
            f"If those are outages, map them in {table.section}.columns, with a log for each pair."
        )
    elif start and not (has_problems or start.chosen) and any(map(_OF_DEPLOYMENTS.search, table.headers)):
        table.notes.append(
            f'{table.name}: may list deployments, but each row was read as a sensor down from "{start.header}". '
            "If it worked then, list the times between the deployments."
        )
