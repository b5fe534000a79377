"""Columns whose headers also have everyday meanings: device, active, idle, sleep, harvest and hours.

Files with such headers ran before dsnsim read them. So each is read only where its cells and the scenario bear the
meaning out, or where the key `columns` names it. Otherwise it stays unused, with a note.
"""

import re

from dsnsim.core.errors import InputError
from dsnsim.core.units import conversion
from dsnsim.files.headers import FileColumn, split_header
from dsnsim.files.ids import as_seen
from dsnsim.files.table import Table, is_blank
from dsnsim.files.windows import looks_like_windows
from dsnsim.scenario.keys.power import STATES
from dsnsim.scenario.keys.settings import Settings

_NUMBER = re.compile(r"'?([-+−]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(\D*)")
_LARGEST_PLAIN_FACTOR = 10  # more is likelier a year, a yield or a percentage
_MEANINGS = {
    "device": "each sensor's device",
    **{state: f"each sensor's {state} draw" for state in STATES},
    "harvest": "a factor on each sensor's harvest",
    "hours": "the hours in which each target is demanded",
}


def admit_sensor_columns(table: Table, settings: Settings, is_saved_run: bool) -> None:
    if not table.rules.admits_extra_columns:
        return
    for column in _offered(table, "device", "device devicetype", even_empty=True)[:1]:
        if settings.devices:
            table.admit("device", column)
        else:
            _leave(table, "device", column, "describe each under [devices.NAME]")
    _admit_draws(table, bool(settings.devices))
    _admit_harvest(table, settings, is_saved_run)
    if not (is_saved_run or settings.devices):
        _announce(table)


def admit_target_columns(table: Table, settings: Settings, is_saved_run: bool) -> None:
    if not table.rules.admits_extra_columns:
        return
    has_key = settings.targets.hours is not None

    def gives_hours(cell: str) -> bool:
        return looks_like_windows(cell) or (has_key and not _NUMBER.fullmatch(cell))

    offered = _offered(table, "hours", "hours workinghours activehours")
    fitting = [column for column in offered if any(map(gives_hours, _cells(table, column)))]
    way_in = 'write them as "18:00-06:00"'
    if offered and any(re.search("(?i)[a-z]{2}|24/7", cell) for cell in _cells(table, offered[0])):  # days, or the sun
        way_in = f'set targets.columns.hours = "{offered[0].header}"'
    _choose(table, "hours", fitting, offered, way_in)
    if not (is_saved_run or has_key):
        _announce(table)


def _admit_draws(table: Table, has_devices: bool) -> None:
    offered = {
        state: _offered(table, state, f"{state} {state}power power{state} {state}draw {state}current")
        for state in STATES
    }
    sure = {state: [column for column in offered[state] if _is_surely_a_draw(table, column)] for state in STATES}
    bare = {
        state: [c for c in offered[state] if split_header(c.header) == (state, "") and "" in _units(table, c)]
        for state in STATES
    }
    bare_is_a_draw = has_devices or sum(bool(state in table or sure[state] or bare[state]) for state in STATES) > 1
    for state in STATES:
        fitting = sure[state] or (bare[state] if bare_is_a_draw else [])
        _choose(table, state, fitting, offered[state], f'head it with its unit, as in "{state} (mW)"')
        if has_devices and fitting and not sure[state] and set(table.cells(state)) <= {"0", "1", ""}:
            table.notes.append(
                f'{table.name}: "{fitting[0].header}" holds only 0 and 1, and was read as watts. '
                f'If it is a status, set {table.section}.columns.{state} = "".'
            )


def _is_surely_a_draw(table: Table, column: FileColumn) -> bool:
    units = _units(table, column)
    if any(map(_is_power_or_current, {column.unit, *units} - {""})):
        return True
    return not column.unit and "" in units and bool(re.search("power|draw", split_header(column.header)[0]))


def _is_power_or_current(unit: str) -> bool:
    try:
        conversion(unit, "W", voltage=1.0)
    except ValueError:
        return False
    return True


def _admit_harvest(table: Table, settings: Settings, is_saved_run: bool) -> None:
    offered = _offered(table, "harvest", "harvestfactor harvest")
    named = [column for column in offered if split_header(column.header)[0] == "harvestfactor"]
    if settings.harvest is None and not (is_saved_run and named):
        _choose(table, "harvest", [], offered, "add [harvest]")
    else:
        fitting = named or [column for column in offered if _holds_factors(table, column, bool(settings.devices))]
        _choose(table, "harvest", fitting, offered, 'head it "harvest_factor", or "harvest (%)" for percentages')


def _holds_factors(table: Table, column: FileColumn, has_devices: bool) -> bool:
    def is_factor(cell: str) -> bool:
        if (match := _NUMBER.fullmatch(as_seen(cell))) is None:
            return False
        if unit := match[2] or column.unit:
            return unit in ("%", "percent")
        return 0 <= float(match[1].replace(",", ".").replace("−", "-")) <= _LARGEST_PLAIN_FACTOR

    return (any if has_devices else all)(map(is_factor, _cells(table, column)))


def _offered(table: Table, name: str, spellings: str, even_empty: bool = False) -> list[FileColumn]:
    if name in table.mapped:
        return []
    return [column for column in table.unused_columns(spellings.split()) if even_empty or _cells(table, column)]


def _cells(table: Table, column: FileColumn) -> set[str]:
    return {cell for cell in table.cells_at(column.position) if not is_blank(cell)}


def _units(table: Table, column: FileColumn) -> set[str]:
    """Those of the cells that are numbers; "" for a bare one."""
    return {match[2] for cell in _cells(table, column) if (match := _NUMBER.fullmatch(as_seen(cell)))}


def _choose(table: Table, name: str, fitting: list[FileColumn], offered: list[FileColumn], way_in: str) -> None:
    if len(fitting) > 1:
        raise InputError(
            f'{table.name}: both "{fitting[0].header}" and "{fitting[1].header}" could be {name}. '
            f"Rename one, or choose with {table.section}.columns."
        )
    if fitting:
        table.admit(name, fitting[0])
    elif offered:
        _leave(table, name, offered[0], way_in)


def _leave(table: Table, name: str, column: FileColumn, way_in: str) -> None:
    table.notes.append(f'{table.name}: "{column.header}" is not used. If it gives {_MEANINGS[name]}, {way_in}.')


def _announce(table: Table) -> None:
    """Nothing in the scenario asked for these columns, and they change the run."""
    for name, meaning in _MEANINGS.items():
        if name in table and name not in table.mapped:
            in_watts = ", in watts" if name in STATES and table.is_bare(name) else ""
            table.notes.append(
                f'{table.name}: "{table.columns[name].header}" was read as {meaning}{in_watts}. '
                f'To leave it out, set {table.section}.columns.{name} = "".'
            )
