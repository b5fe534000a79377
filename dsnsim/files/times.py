"""A table's columns of times: dates, dates written as numbers, or times from the start."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from functools import partial
from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.units import unit_of
from dsnsim.files.dates import (
    Moment,
    Order,
    elapsed_seconds,
    has_short_year,
    looks_like_date,
    parse_date,
    proven_order,
    unix_seconds,
)
from dsnsim.files.ids import as_seen
from dsnsim.files.table import Table, is_blank

UNIX_RANGE_S = (6e8, 4.2e9)  # 1989 to 2103
_UNIX_TICKS = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_PACKED_DATE = re.compile(r"(19[7-9]\d|20\d\d)(\d\d)(\d\d)(\d\d)?(\d\d)?(\d\d)?")
_HEADED_ORDERS: dict[str, Order] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Stamps(NamedTuple):
    """A way to write dates as numbers."""

    form: str
    to_unix: Callable[[Floats], Floats]
    is_finer_than_seconds: bool = False


def written_dates(
    table: Table, *columns: str, near: Moment | None = None, may_be_blank: str = "end"
) -> dict[str, list[Moment | None]]:
    """Those of the columns that hold dates. They share one order of day and month.

    `near` is a date that they are known to lie about.
    """
    texts = {column: [as_seen(cell) for cell in table.cells(column)] for column in columns if column in table}
    texts = {column: cells for column, cells in texts.items() if any(map(looks_like_date, cells))}
    short = [cell for cells in texts.values() for cell in cells if has_short_year(cell)]
    headed = _headed_order(table, texts)
    order = headed if short and headed else _proven_order(table, texts)
    if short and not headed and _is_year_first(short, order, near):
        order = "year first"
    dates: dict[str, list[Moment | None]] = {}
    for column, cells in texts.items():
        dates[column] = [parse_date(cell, order or headed) for cell in cells]
        for row, (cell, moment) in enumerate(zip(cells, dates[column], strict=True)):
            if moment is None and not (column == may_be_blank and is_blank(cell)):
                cause, way_out = "not a sure date", ""
                if not (order or headed) and parse_date(cell, "day first"):
                    cause = "and no date here shows whether day or month comes first"
                    way_out = ", or end its header with (DD/MM/YYYY) or (MM/DD/YYYY)"
                raise table.error(row, f'{column} is "{cell}", {cause}. Write it as 2024-02-01 13:00{way_out}.')
    if short and (example := parse_date(short[0], order)):
        table.notes.append(
            f'{table.name}: its years have two digits, and "{short[0]}" was read as {example.day.day} '
            f"{example.day:%B %Y}. If that is wrong, write the years in full."
        )
    elif order and order != headed:
        table.notes.append(f"{table.name}: its dates were read {order}, as some fit no other order.")
    return dates


def _headed_order(table: Table, columns: Iterable[str]) -> Order | None:
    """As in "Date (DD/MM/YYYY)"."""
    forms = (re.match(r"([dmy])+\W([dmy])+\W([dmy])+", table.columns[column].unit) for column in columns)
    return next((_HEADED_ORDERS.get("".join(form.groups())) for form in forms if form), None)


def _is_year_first(short: list[str], order: Order | None, near: Moment | None) -> bool:
    """24-02-01 fits `order` too. The wrong way turns days into years, and so scatters the dates."""

    def span_s(way: Order | None) -> float:
        return float(np.ptp(unix_seconds([*(parse_date(cell, way) for cell in short), *([near] if near else [])])))

    year_last_s = span_s(order)  # NaN if some date does not fit
    return span_s("year first") < (np.inf if order and np.isnan(year_last_s) else year_last_s)


def _proven_order(table: Table, texts: dict[str, list[str]]) -> Order | None:
    proofs: dict[Order, str] = {}
    for column, cells in texts.items():
        for row, cell in enumerate(cells):
            if (order := proven_order(cell)) is not None:
                if proofs and order not in proofs:
                    ((other, proof),) = proofs.items()
                    raise table.error(row, f'{column} "{cell}" is {order}, but "{proof}" is {other}. Use one order.')
                proofs.setdefault(order, cell)
    return next(iter(proofs), None)


def elapsed_times(table: Table, column: str, required: bool, low: float = -1e100) -> Floats:
    """Seconds, from numbers or from h:mm:ss."""
    if column in table and any(elapsed_seconds(cell) is not None for cell in table.cells(column)):
        if day := next((cell for _, cells in table.rows for cell in cells if looks_like_date(cell)), None):
            raise InputError(
                f'{table.name}: {column} holds times of day, and another column holds dates such as "{day}". '
                "Join them in one column, as in 2024-02-01 13:00."
            )
    return table.numbers(column, "s", low=low, required=required)


def numbered_dates(table: Table, column: str, values: Floats) -> Stamps | None:
    """The form in which a column's numbers are all dates, if there is one."""
    known = values[~np.isnan(values)]
    if not len(known) or any(unit_of(cell).isalpha() for cell in table.cells(column)):
        return None
    if table.is_bare(column) and all(_unpacked(value) is not None for value in known):
        return Stamps("dates without separators, such as 20240201", _all_unpacked)
    if table.columns[column].unit in ("", "s", "sec", "seconds", "ms", "us", "µs", "ns"):
        for name, ticks in _UNIX_TICKS.items():
            if UNIX_RANGE_S[0] <= known.min() / ticks and known.max() / ticks <= UNIX_RANGE_S[1]:
                form = f"Unix times in {name}" if table.is_bare(column) else "Unix times"
                return Stamps(form, partial(_in_seconds, ticks), ticks > 1 or table.columns[column].unit == "ms")
    return None


def looks_like_day_numbers(values: Floats) -> bool:
    """A spreadsheet counts days from 1900, and writes the count when a date loses its format."""
    return bool(len(values) and 30_000 < values.min() and values.max() < 60_000)


def _in_seconds(ticks: float, values: Floats) -> Floats:
    return values / ticks


def _unpacked(value: float) -> float | None:
    if (match := _PACKED_DATE.fullmatch(f"{value:.15g}")) is None:
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
    try:
        return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    except ValueError:
        return None


def _all_unpacked(values: Floats) -> Floats:
    return np.array([_unpacked(value) for value in values], float)
