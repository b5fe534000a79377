"""A table of who sees what, checked against the site's sensors and targets."""

import numpy as np

from dsnsim.files.ids import IdFinder
from dsnsim.files.table import Table
from dsnsim.scenario.site.arrays import CoverageRows, SensorSet, TargetSet


def coverage_rows(table: Table, sensors: SensorSet, targets: TargetSet, is_saved_run: bool) -> CoverageRows:
    rows = CoverageRows(
        table.indices("sensor", IdFinder(sensors.index_of)),
        table.indices("target", IdFinder(targets.index_of)),
        table.labels("direction") if is_saved_run else table.unified(table.labels("direction")),
        np.nan_to_num(table.numbers("utility", "", low=0, high=1e9), nan=1.0),
    )
    for row in np.flatnonzero(sensors.range_m[rows.sensor] == 0)[:1].tolist():
        relay = f'sensor "{sensors.ids[rows.sensor[row]]}" has a range of 0, so it only relays and sees nothing.'
        raise table.error(row, f"{relay} Remove its rows, or that range.")
    first: dict[tuple[int, int, str], int] = {}
    for row, key in enumerate(zip(rows.sensor.tolist(), rows.target.tolist(), rows.direction, strict=True)):
        if rows.utility[first.setdefault(key, row)] != rows.utility[row]:
            raise table.error(row, "repeats a sensor, target and direction with another utility. Keep one.")
    if len(first) == len(table):
        return rows
    table.notes.append(f"{table.name}: {len(table) - len(first)} of its rows repeat others, and count once.")
    kept = list(first.values())
    return CoverageRows(rows.sensor[kept], rows.target[kept], [key[2] for key in first], rows.utility[kept])
