"""The ages and statuses of a network that is already running. They count only where the key `columns` names them."""

import re
from itertools import compress

import numpy as np

from dsnsim.core.arrays import Bools, Floats
from dsnsim.core.errors import InputError
from dsnsim.core.units import YEAR_S, quantity
from dsnsim.core.wording import count, listing, long_duration
from dsnsim.files.dates import Moment, looks_like_date, narrow
from dsnsim.files.headers import split_header
from dsnsim.files.ids import as_seen
from dsnsim.files.table import Table, is_blank
from dsnsim.files.times import written_dates
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.keys.failures import Weibull, goes_by_age
from dsnsim.scenario.site.arrays import FailureData, SensorSet
from dsnsim.scenario.site.series import SurvivalCurve

_WORKING = (
    "ok okay good working active alive live online up on running operational operating inservice healthy normal "
    "functional functioning new idle sleep asleep sleeping standby lowbattery"
).split()
_DEAD = (
    "dead failed fail failure offline down off broken faulty fault defective inactive outofservice outoforder "
    "notworking nonfunctional inoperative lost missing stolen destroyed removed retired decommissioned"
).split()
_FLAGS = dict.fromkeys(("1", "true", "yes", "y"), True) | dict.fromkeys(("0", "false", "no", "n"), False)
_SPELLINGS = {"yr": "y a yr yrs year years", "month": "mo mos mth mths month months", "week": "wk wks week weeks"}
_SPELLINGS |= {"d": "d day days", "h": "h hr hrs hour hours"}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_LEADING_UNITS = ("years", "months", "weeks", "days", "hours")  # as in "Years in service"; "Year installed" is a date
_PART = r"([-+]?[\d.,]+) ?([a-z]+)\.?[ ,]*"  # of "2 years, 3 months"
_AGE_HEADER = re.compile(
    rf"(unit|sensor|device|node)?age(in)?({'|'.join(_UNITS)})?|(date)?(install|commission|deploy)(ed|ation|ment)?(date|on)?"
    rf"|({'|'.join(_LEADING_UNITS)})(old|(in|of)(service|use|operation))"
)
_OLDEST_S = 150 * YEAR_S  # more is likelier a year of the calendar
_NEXT_TO_NEW = 1e-3  # of a typical life: bare ages below it were hardly meant as seconds


def _word(text: str) -> str:
    return re.sub(r"[\s_-]|\.$", "", narrow(as_seen(text)).lower()).removeprefix("is")


def listed_dead(table: Table | None, ids: list[str]) -> Bools:
    if table is None or "status" not in table:
        return np.zeros(len(ids), np.bool_)
    cells, header = table.cells("status"), table.columns["status"].header
    words, flags_death = [_word(cell) for cell in cells], _word(header) in _DEAD
    meanings = dict.fromkeys(("", *_WORKING), False) | dict.fromkeys(_DEAD, True)
    meanings |= {flag: is_set == flags_death for flag, is_set in _FLAGS.items()}
    for row, word in enumerate(words):
        if word not in meanings:
            raise table.error(row, f'status is "{cells[row][:60]}", which is not a known one. Write "ok" or "dead".')
    if _FLAGS.keys() & set(words):
        table.notes.append(
            f'{table.name}: in "{header}", 1, true and yes were read as {"dead" if flags_death else "working"}.'
        )
    if unstated := [name for name, word in zip(ids, words, strict=True) if not word]:
        table.notes.append(f'{table.name}: "{header}" is empty, so these start working: {listing(unstated)}.')
    is_dead = np.array([meanings[word] for word in words], np.bool_)
    if dead := list(compress(ids, is_dead)):
        table.notes.append(
            f"{table.name}: dead from the start: {listing(dead, len(dead))}. "
            f"The first, half and last death count only the other {count(len(ids) - len(dead), 'sensor')}."
        )
    return is_dead


def listed_ages(table: Table | None, ids: list[str], is_dead: Bools, scenario: Scenario) -> Floats:
    """A dead unit needs none."""
    if table is None or "age" not in table:
        return np.zeros(len(ids))
    cells = table.cells("age")
    table.worded["age"] = is_empty = np.array([is_blank(cell) for cell in cells])
    for row in (row for row in np.flatnonzero(is_empty & ~is_dead).tolist() if cells[row].strip()):
        raise table.error(row, f'age is "{cells[row]}". Write one, such as "6 years", or for a new unit nothing.')
    are_dates = any(looks_like_date(as_seen(cell)) for cell in cells)
    ages_s = np.where(is_empty, 0.0, _since_installed_s(table, scenario) if are_dates else _written_s(table))
    for row in np.flatnonzero(ages_s > _OLDEST_S)[:1].tolist():
        raise table.error(
            row, f'age is "{cells[row]}", or {long_duration(ages_s[row])}. If that is a date, write it as 2019-06-01.'
        )
    if unaged := list(compress(ids, is_empty & ~is_dead)):
        header = table.columns["age"].header
        table.notes.append(f'{table.name}: "{header}" is empty, so these start as new: {listing(unaged)}.')
    return ages_s


def _since_installed_s(table: Table, scenario: Scenario) -> Floats:
    if (start := scenario.settings.start) is None:
        raise InputError(
            f'{scenario.name}: "{table.columns["age"].header}" in {table.name} holds dates, so start must say when '
            "the run begins. Write start = 2026-06-01 at the top."
        )
    begins = Moment(start.date(), start.hour * 3600 + start.minute * 60 + start.second, None)
    moments = written_dates(table, "age", near=begins, may_be_blank="age")["age"]
    ages_s = np.array([begins.unix_s - (moment or begins)._replace(zone_s=None).unix_s for moment in moments])
    for row in np.flatnonzero(ages_s < 0)[:1].tolist():
        raise table.error(
            row, f'"{table.cells("age")[row]}" is after the start, {start:%Y-%m-%d}. Correct one of them.'
        )
    return ages_s


def _written_s(table: Table) -> Floats:
    """Ages are written in longer units than other times, and in more ways. They are respelt for the table to read."""
    column = table.columns["age"]
    words = [word.lower() for word in re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", column.header)]
    unit = column.unit or words[0 if words[0] in _LEADING_UNITS else -1]
    table.columns["age"] = column._replace(unit=_UNITS.get(unit, column.unit))
    table.set_cells(column.position, [_respelt(cell) for cell in table.cells("age")])
    return table.numbers("age", "s", low=0)


def _respelt(cell: str) -> str:
    text = as_seen(cell).lower().removesuffix(" old")
    parts = re.findall(_PART, text) if len(text) < 60 and re.fullmatch(f"(?:{_PART})+", text) else []
    if not parts or any(unit not in _UNITS for _, unit in parts):
        return cell
    if len(parts) > 1 and all(number.isdecimal() for number, _ in parts):
        return f"{sum(quantity(f'{number} {_UNITS[unit]}', 's') for number, unit in parts):.0f} s"
    return " ".join(f"{number} {_UNITS[unit]}" for number, unit in parts)


def question_service(scenario: Scenario, table: Table, sensors: SensorSet, data: tuple[FailureData, ...]) -> None:
    """Refuses ages that the failures belie, and notes ages and statuses that change nothing."""
    _note_unasked(table)
    if "age" not in table:
        return
    ids, header = table.ids("s"), table.columns["age"].header
    living_s = np.where(sensors.is_dead, 0.0, sensors.age_s)
    ages_s = np.array([living_s[sensors.index_of[name]] for name in ids])
    if not ages_s.any():
        return
    sources = [source for source in scenario.settings.live_failures if goes_by_age(source)]
    curves = {number: curve for number, curve in enumerate(data) if isinstance(curve, SurvivalCurve)}
    if table.is_bare("age"):
        lives_s = [each.scale for each in sources if isinstance(each, Weibull)]
        lives_s += [curve.time_s[-1] for curve in curves.values()]
        way_out = f'Head it "{header} (years)", "(days)" or "(s)", or give dates such as 2019-06-01.'
        bare = np.flatnonzero([cell[-1:].isdigit() and not looks_like_date(cell) for cell in table.cells("age")])
        if ages_s[bare].any():
            if ages_s[row := int(bare[ages_s[bare].argmax()])] < _NEXT_TO_NEW * min(lives_s, default=0):
                raise table.error(row, f'age is "{table.cells("age")[row]}", with no unit. {way_out}')
            table.notes.append(f'{table.name}: "{header}" has no unit, and was read as seconds. {way_out}')
    for number, curve in curves.items():
        for row in np.flatnonzero(np.interp(ages_s, curve.time_s, curve.alive) == 0)[:1].tolist():
            raise table.error(
                row,
                f"{ids[row]} works at an age of {long_duration(ages_s[row])}, which no unit reaches by the curve of "
                f"failures.{number}. Correct the age, or lengthen the curve.",
            )
        if beyond := list(compress(ids, ages_s >= curve.time_s[-1])):
            table.notes.append(
                f"{table.name}: these are older than the curve of failures.{number} goes, "
                f"so it never strikes them: {listing(beyond)}."
            )
    if sources:
        least, most = (long_duration(end(ages_s[ages_s > 0])) for end in (np.min, np.max))
        span = most if least == most else f"{least} to {most}"
        table.notes.append(f"{table.name}: the units that work and are not new are {span} old.")
    else:
        table.notes.append(
            f'{table.name}: the ages change no chance of failing. Only a "survival" failure, or a "weibull" one with a '
            "shape other than 1, goes by age."
        )


def _note_unasked(table: Table) -> None:
    used = {column.position for column in table.columns.values()}
    found: dict[str, str] = {}
    for position, header in enumerate(table.headers):
        if position in used:
            continue
        word = split_header(header)[0]
        if _AGE_HEADER.fullmatch(word):
            found.setdefault("age", header)
        elif word.endswith("status") or word in ("alive", "dead", "failed", "working", "online"):
            found.setdefault("status", header)
        elif word in ("state", "condition", "health") and {*map(_word, table.cells_at(position))} & {*_DEAD}:
            found.setdefault("status", header)
        elif (word.endswith("gauge") or word in ("soc", "stateofcharge")) and "charge" not in table:
            found.setdefault("gauge", header)
    for name, header in found.items():
        if name not in table.mapped:
            default = {"age": "new", "status": "working", "gauge": "without regard to it"}[name]
            table.notes.append(
                f'{table.name}: "{header}" is not used, so every sensor starts {default}. '
                f'If it gives the {name}, set {table.section}.columns.{name} = "{header}".'
            )
