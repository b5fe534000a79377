"""How much each target counts for in the covered share."""

import math

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.wording import count, figure
from dsnsim.files.table import Table, is_blank
from dsnsim.scenario.keys.site import Targets

_WIDEST_RATIO = 1e9  # of the total to the least: beyond it, a target's loss would pass for rounding
_EASY_FOR_HIGHS = 1e-3, 1e6  # its tolerances are partly absolute


def listed_weights(keys: Targets, table: Table | None, notes: list[str]) -> Floats | None:
    """Only where the key `columns` asks for them."""
    if table is None:
        if (keys.columns or {}).get("weight"):
            notes.append("targets.columns.weight is not used, as there is no targets.file. All targets count alike.")
        return None
    if "weight" not in table:
        for column in [] if "weight" in table.mapped else table.unused_columns(["weight", "weights", "population"])[:1]:
            table.notes.append(
                f'{table.name}: "{column.header}" is not used, so all targets count alike. To weigh them by it, '
                f'set targets.columns.weight = "{column.header}".'
            )
        return None
    table.columns["weight"] = table.columns["weight"]._replace(unit="")  # only their ratios matter
    for row, cell in enumerate(table.cells("weight")):
        if is_blank(cell):
            raise table.error(row, "weight is empty. Fill it in, or write 0 for a target that does not count.")
    weight = table.numbers("weight", "", 0, 1e15)
    if not weight.any():
        raise InputError(f"{table.name}: every weight is 0, so no target counts. Give some a weight above 0.")
    if weight[row := int(np.where(weight > 0, weight, np.inf).argmin())] * _WIDEST_RATIO < weight.sum():
        raise table.error(
            row, f"weight is under a billionth of the total, {figure(weight.sum())}. Raise it, or write 0."
        )
    if weightless := int(np.count_nonzero(weight == 0)):
        table.notes.append(
            f"{table.name}: the weight is 0 for {count(weightless, 'target')}, so nothing is demanded there."
        )
    return weight


def summable(weight: Floats) -> Floats:
    """In the same ratios, but for last bits. Any sum of them is exact, so a search's running totals cannot drift."""
    least, most = weight[weight > 0].min(), weight.max()
    if least < _EASY_FOR_HIGHS[0] or most > _EASY_FOR_HIGHS[1]:
        weight = np.ldexp(weight, -(math.frexp(least)[1] + math.frexp(most)[1]) // 2 + 4)
    grain = math.ldexp(1.0, math.frexp(weight.sum())[1] - 51)
    return np.round(weight / grain) * grain
