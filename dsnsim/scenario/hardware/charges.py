"""Each battery's charge at the start, from a column: `charge` is of its usable part, and `gauge` of the whole."""

from itertools import compress

import numpy as np

from dsnsim.core import wording
from dsnsim.core.arrays import Floats
from dsnsim.files.table import Table, is_blank
from dsnsim.scenario.keys.site import MAINS

_LEAST_TOP_PERCENTAGE = 5  # a column that stays below it is likelier a cell's volts


def read_percentages_as_charge(table: Table) -> None:
    if "battery" in table and "charge" not in table:
        cells = [cell for cell in table.cells("battery") if not is_blank(cell) and cell.lower() != MAINS]
        if cells and (table.columns["battery"].unit in ("%", "percent") or all(cell.endswith("%") for cell in cells)):
            column = table.columns["charge"] = table.columns.pop("battery")
            table.worded["charge"] = table.worded.pop("battery")
            table.notes.append(f'{table.name}: "{column.header}" holds percentages, so it was read as the charge.')


def listed_charges(table: Table, ids: list[str], usable: Floats, default: Floats, is_saved_run: bool) -> Floats:
    """Shares of the usable part. `usable` is NaN where no reading is needed."""
    if "gauge" in table:
        if "charge" in table:
            table.notes.append(f'{table.name}: "{table.columns["charge"].header}" is not used, as there is a gauge.')
            table.set_aside("charge")
        column, readings = "gauge", _shares(table, "gauge")
        shares = ((readings - (1 - usable)) / usable).clip(0, 1).round(12)
        if cut_off := list(compress(ids, (shares == 0) & (usable < 1))):
            table.notes.append(
                f"{table.name}: the gauge is at or below the cut-off that sensors.usable sets, "
                f"so these start empty: {wording.listing(cut_off)}."
            )
    elif "charge" in table:
        column, shares = "charge", _shares(table, "charge")
        if not is_saved_run and (partial := np.flatnonzero((shares < 1) & (usable < 1))).size:
            table.notes.append(_of_the_usable_part(table, ids[partial[0]], shares[partial[0]], usable[partial[0]]))
    else:
        return default
    if (unread := np.isnan(shares) & ~np.isnan(usable)).any():
        start = "full" if (default[unread] == 1).all() else "as charge_spread draws"
        header, names = table.columns[column].header, wording.listing(list(compress(ids, unread)))
        table.notes.append(f'{table.name}: "{header}" has no reading, so these start {start}: {names}.')
    return np.where(np.isnan(shares), default, shares)


def _shares(table: Table, column: str) -> Floats:
    blank = np.array([is_blank(cell) for cell in table.cells(column)])  # these get a note of their own
    table.worded[column] = blank | table.worded.get(column, False)
    if table.is_bare(column) and _LEAST_TOP_PERCENTAGE < np.nanmax(table.numbers(column, "")) <= 100:
        read = table.columns[column] = table.columns[column]._replace(unit="%")
        table.notes.append(f'{table.name}: "{read.header}" goes above 1, so it was read as a percentage.')
    return table.numbers(column, "", 0, 1)


def _of_the_usable_part(table: Table, sensor: str, share: float, usable: float) -> str:
    header = table.columns["charge"].header
    return (
        f'{table.name}: "{header}" was read as a share of the usable {wording.percent(usable)} of each battery, '
        f"so {sensor} has {wording.percent(share * usable)} of its whole battery to draw. If it is a gauge's reading "
        f'of the whole battery, set {table.section}.columns.gauge = "{header}".'
    )
