"""Outages that are known beforehand: scripted in the scenario, or listed in a log."""

import math

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.units import DAY_S
from dsnsim.core.wording import count, duration
from dsnsim.files.dates import Moment, elapsed_seconds, lone_date, narrow, unix_seconds
from dsnsim.files.ids import IdFinder
from dsnsim.files.logs import one_outage_to_a_row
from dsnsim.files.table import Table, is_blank
from dsnsim.files.times import UNIX_RANGE_S, elapsed_times, looks_like_day_numbers, numbered_dates, written_dates
from dsnsim.scenario.document import Scenario, is_saved_run
from dsnsim.scenario.keys.failures import OutageLog, Scripted
from dsnsim.scenario.site.series import Outages

_SUSPICIOUS_WAIT_S = 365 * DAY_S  # for a dated log's first outage


def scripted_outages(source: Scripted, finder: IdFinder, place: str) -> Outages:
    sensors = []
    for number, event in enumerate(source.events):
        try:
            sensors.append(finder.index(event.sensor))
        except LookupError as hint:
            raise InputError(
                f'{place}.events.{number}.sensor = "{event.sensor}" is an unknown sensor. {hint}'
            ) from None
    return Outages(
        np.array(sensors, np.int64),
        np.array([event.time for event in source.events], float),
        np.array([event.time + (event.repair or math.inf) for event in source.events], float),
    )


def logged_outages(table: Table, source: OutageLog, finder: IdFinder, scenario: Scenario) -> Outages:
    """The part of a log that falls after the run's start."""
    if table.rules.finds_problems:
        table = one_outage_to_a_row(table)
    length = table.numbers("duration", "s", low=0)
    dated = _dated_spans(table, source, scenario)
    start, end = dated or _numbered_spans(table, source, scenario)
    end = np.nan_to_num(np.where(np.isnan(end), start + length, end), nan=math.inf)
    for row in np.flatnonzero(end <= start)[:1]:
        raise table.error(int(row), "the outage does not end after it starts. Correct it, or remove the row.")
    if not is_saved_run(scenario):
        _note_permanent(table, end)
    _note_window(table, source, start, end, scenario.settings.stop.horizon)
    kept = np.flatnonzero(end > 0)
    return Outages(table.indices("sensor", finder, kept), np.maximum(start[kept], 0), end[kept])


def _origin(table: Table, source: OutageLog, scenario: Scenario, holds: str, way_out: str = "") -> Moment:
    if (origin := lone_date(source.start or "")) is None:
        raise InputError(
            f"{scenario.name}: {table.section}.start must say when the run begins, as {table.name} holds {holds}. "
            f'Write start = "2024-02-01 00:00"{way_out}.'
        )
    return origin


def _dated_spans(table: Table, source: OutageLog, scenario: Scenario) -> tuple[Floats, Floats] | None:
    dates = written_dates(table, "start", "end", near=lone_date(source.start or ""))
    if not dates:
        return None
    has_ends = "end" in table and not all(map(is_blank, table.cells("end")))
    if "start" not in dates or (has_ends and "end" not in dates):
        raise InputError(f"{table.name}: one of start and end holds dates and the other does not. Use one form.")
    origin = _origin(table, source, scenario, "dates")
    moments = [origin, *filter(None, dates["start"]), *filter(None, dates.get("end", []))]
    offsets = {moment.zone_s for moment in moments}
    if None in offsets and any(offsets):
        table.notes.append(
            f"{table.name}: of its dates and {table.section}.start, some name a time zone and some do not. "
            "Those without one were taken as UTC."
        )
    start, end = (unix_seconds(dates.get(column, [None] * len(table))) for column in ("start", "end"))
    is_one_day = (start == end) & [bool(moment and not moment.clock_s) for moment in dates["start"]]
    is_one_day &= [":" not in narrow(cell) for cell in table.cells("start")]
    if is_one_day.any():
        table.notes.append(
            f"{table.name}: {count(int(is_one_day.sum()), 'outage')} from a date to the same date, taken as that day."
        )
    return start - origin.unix_s, end + DAY_S * is_one_day - origin.unix_s


def _numbered_spans(table: Table, source: OutageLog, scenario: Scenario) -> tuple[Floats, Floats]:
    start, end = elapsed_times(table, "start", required=True), elapsed_times(table, "end", required=False)
    key = f"{table.section}.start"
    if source.start and table.is_bare("start") and looks_like_day_numbers(start):
        raise table.error(
            0, f"start could be seconds or a spreadsheet's day number. Save it as a date, or remove {key}."
        )
    stamps = numbered_dates(table, "start", start) if table.rules.recognises_dates else None
    # Without a date for the run, only a unit or dsnsim's own hand vouches for seconds so far ahead.
    if stamps is not None and (source.start or (table.is_bare("start") and not is_saved_run(scenario))):
        origin = _origin(table, source, scenario, stamps.form, ', or head the column "start (s)" if it counts from 0')
        if stamps.is_finer_than_seconds and table.is_bare("duration"):
            raise InputError(
                f'{table.name}: start holds {stamps.form}, so the unit of duration is in doubt. Head it "duration (s)" '
                'or "duration (ms)".'
            )
        stamped_end = numbered_dates(table, "end", end)
        if stamped_end is None and not np.isnan(end).all():
            raise InputError(f"{table.name}: start holds {stamps.form}, but end does not. Use one form.")
        table.notes.append(f"{table.name}: its times were read as {stamps.form}.")
        return stamps.to_unix(start) - origin.unix_s, (stamped_end or stamps).to_unix(end) - origin.unix_s
    if source.start and len(table):
        began = lone_date(source.start)
        if began and began.clock_s and any(elapsed_seconds(cell) is not None for cell in table.cells("start")):
            raise table.error(0, f"start could be a time of day or a time into the run. Add dates, or remove {key}.")
        table.notes.append(f"{table.name}: holds times from the start of the run, not dates, so {key} is not used.")
    return start, end


def _note_permanent(table: Table, end: Floats) -> None:
    endless = int(np.isinf(end).sum())
    if endless and ("end" in table or "duration" in table):
        table.notes.append(f"{table.name}: {count(endless, 'outage')} with no end, taken as permanent.")
    elif endless and table.unused:
        table.notes.append(
            f"{table.name}: has no end or duration, so every outage is permanent. "
            f'If a column such as "{table.unused[0]}" holds one, map it in {table.section}.columns.'
        )


def _note_window(table: Table, source: OutageLog, start: Floats, end: Floats, horizon: float | None) -> None:
    check = f"Check {table.section}.start." if source.start else "Check the log's unit and origin."
    over, under_way = end <= 0, (start < 0) & (end > 0)
    if over.any():
        all_of_them = f" That is the whole log. {check}" if over.all() else ""
        table.notes.append(
            f"{table.name}: left out {count(int(over.sum()), 'outage')} from before the run.{all_of_them}"
        )
    if under_way.any():
        table.notes.append(f"{table.name}: {count(int(under_way.sum()), 'outage')} already under way at the start.")
    if over.all():
        return
    first = float(start[~over].min())
    if horizon is not None and first >= horizon:
        table.notes.append(
            f"{table.name}: no outage falls in the run; the next is at {duration(first)}, after stop.horizon. {check}"
        )
    elif first > (_SUSPICIOUS_WAIT_S if source.start else UNIX_RANGE_S[0]):
        table.notes.append(f"{table.name}: its first outage is {duration(first)} into the run. {check}")
