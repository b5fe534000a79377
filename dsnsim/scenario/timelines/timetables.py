"""Targets' hours on the clock, turned into steps of the run's own time."""

from datetime import datetime, time

import numpy as np

from dsnsim.core.units import DAY_S
from dsnsim.files.table import Table, is_blank
from dsnsim.files.windows import ALL_DAY, read_windows
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.site.arrays import TargetSet
from dsnsim.scenario.site.hours import Hours


def listed_hours(table: Table | None, default: str | None) -> list[str] | None:
    """Each target's hours as text, if its file has the column."""
    if table is None or "hours" not in table:
        return None
    texts = [(default or ALL_DAY) if is_blank(cell) else cell for cell in table.cells("hours")]
    for text in dict.fromkeys(texts):
        try:
            read_windows(text)
        except ValueError as error:
            way_out = 'To leave the column out, set targets.columns.hours = "".'
            raise table.error(texts.index(text), f'hours "{text[:60]}" {error} {way_out}') from None
    return [" ".join(text.split()) for text in texts]


def build_hours(scenario: Scenario, targets: TargetSet) -> Hours | None:
    settings = scenario.settings
    texts = targets.hours or [settings.targets.hours or ALL_DAY]
    windows_of = {text: read_windows(text) for text in dict.fromkeys(texts)}
    numbers = {windows: number for number, windows in enumerate(dict.fromkeys(windows_of.values()))}
    start = settings.start
    start_clock_s = 0.0 if start is None else (start - datetime.combine(start.date(), time())).total_seconds()
    clock_s = np.unique([start_clock_s, *(edge % DAY_S for windows in numbers for span in windows for edge in span)])
    clock_s = np.roll(clock_s, -int(np.searchsorted(clock_s, start_clock_s)))
    cause = f"{scenario.name}: the targets' hours make {{}} pairs of a timetable and a step of the day"
    settings.limits.enforce("pairs", len(clock_s) * len(numbers), cause, "Round the hours")
    # An instant lies in a window if an odd number of edges have passed.
    is_open = np.column_stack([np.searchsorted(np.ravel(windows), clock_s, "right") % 2 == 1 for windows in numbers])
    if is_open.all():
        return None
    changes = np.append(True, (is_open[1:] != is_open[:-1]).any(axis=1))
    timetable = np.array([numbers[windows_of[text]] for text in texts], np.int64)
    return Hours(((clock_s - start_clock_s) % DAY_S)[changes], is_open[changes], np.resize(timetable, len(targets)))
