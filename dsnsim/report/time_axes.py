"""Time along an axis: as it elapses, in rounds, or as the site's dates."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import Literal

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from dsnsim.core.errors import InputError
from dsnsim.core.units import DAY_S
from dsnsim.core.wording import duration, time_unit
from dsnsim.results.result import Result

TimeAxis = Literal["auto", "time", "rounds", "dates"]

_LEAST_DATED_S = 600  # a calendar says nothing of a shorter run
_MOST_GAPS = 5.8  # between ticks; any more, and labels such as "30 Dec" would touch in a column's width
_UNIT_S = {"m": 60, "h": 3600, "D": DAY_S, "M": 30 * DAY_S, "Y": 365 * DAY_S}
_SIZES = {"m": (1, 2, 5, 10, 15, 30), "h": (1, 2, 3, 6, 12), "D": (1, 2, 4, 7, 14), "M": (1, 2, 3, 6)}
_STEPS = [(unit, size) for unit, sizes in _SIZES.items() for size in sizes]
_STEPS += [("Y", size * 10**power) for power in range(4) for size in (1, 2, 5)]


def axis_form(axis: TimeAxis, start: datetime | None, end_s: float) -> str:
    """What `axis` comes to: "time", "rounds" or "dates"."""
    if axis not in ("auto", "time", "rounds", "dates"):
        raise InputError(f'axis is {axis!r}. Use "time", "rounds", "dates" or "auto".')
    fits = start is not None and 1.1 * end_s + DAY_S < (datetime.max - start).total_seconds()
    if axis == "dates" and not fits:
        cause = (
            "The scenario has no start, or its policies differ in it" if start is None else "They pass the year 9999"
        )
        raise InputError(f'There are no dates to plot. {cause}. Set start, or use axis="time".')
    if axis == "auto":
        return "dates" if fits and end_s >= _LEAST_DATED_S else "time"
    return axis


def rounds_unit(round_s: float) -> tuple[str, float]:
    return f"rounds of {duration(round_s)}", round_s


def date_text(start: datetime, time_s: float = 0.0) -> str:
    moment = start + timedelta(seconds=round(time_s))
    return f"{moment.day} {moment:%b %Y, %H:%M}"


def calendar_of(result: Result) -> datetime | None:
    """The run's start, if its times are shown as dates."""
    start = result.scenario.settings.start
    return start if axis_form("auto", start, result.end_s) == "dates" else None


def moment_text(start: datetime | None, time_s: float) -> str:
    return duration(time_s) if start is None else date_text(start, time_s)


class _DateTicks(ticker.Locator):
    """Ticks at round dates, on an axis whose data are elapsed times. Matplotlib's own crowd the turn of a month."""

    def __init__(self, start: datetime, unit_s: float) -> None:
        self._start, self._unit_s = np.datetime64(start, "s"), unit_s

    def date(self, value: float) -> np.datetime64:
        return self._start + np.timedelta64(round(value * self._unit_s), "s")

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        first, last = map(self.date, sorted(self.axis.get_view_interval()))
        least_s = (last - first).astype(float) / _MOST_GAPS
        unit, size = next((step for step in _STEPS if step[1] * _UNIT_S[step[0]] >= least_s), _STEPS[-1])
        low, high = (int(end.astype(f"M8[{unit}]").astype(np.int64)) for end in (first, last))
        ticks = np.arange(low - low % size, high + 1, size).astype(f"M8[{unit}]").astype("M8[s]")
        return ((ticks[ticks >= first] - self._start).astype(float) / self._unit_s).tolist()


class _DateLabels(ticker.Formatter):
    """The labels of those ticks, with as little of each date as tells it from the others."""

    def __init__(self, ticks: _DateTicks) -> None:
        self._ticks = ticks

    def __call__(self, x: float, pos: int | None = None) -> str:
        return str(self._ticks.date(x)).replace("T", " ")

    def format_ticks(self, values: list[float]) -> list[str]:
        moments = [moment for value in values if isinstance(moment := self._ticks.date(value).item(), datetime)]
        if len(moments) < len(values):  # a user's limits pass the calendar's
            return [self(value) for value in values]
        if any(moment.day != 1 or moment.time() != time() for moment in moments):
            return [f"{at.day} {at:%b}" if at.time() == time() else f"{at:%H:%M}" for at in moments]
        if all(moment.month == 1 for moment in moments):
            return [str(moment.year) for moment in moments]
        return [f"{at:%b}" + f"\n{at.year}" * (at.month == 1) for at in moments]


def show_dates(along: Axis, start: datetime, unit_s: float, words: str = "Local time") -> str:
    """Returns the axis's label. Its data stay elapsed times, so whatever a user adds to the plot keeps its place."""
    along.set_major_locator(ticks := _DateTicks(start, unit_s))
    along.set_major_formatter(_DateLabels(ticks))
    return f"{words}, from {date_text(start)}"


def time_axis(
    ax: Axes, end_s: float, axis: TimeAxis = "time", start: datetime | None = None, round_s: float = 1.0
) -> float:
    """Lay out the x axis, and return the seconds in the unit of its data."""
    form = axis_form(axis, start, end_s)
    unit, scale = rounds_unit(round_s) if form == "rounds" else time_unit(end_s)
    ax.set_xlim(0, 1.02 * end_s / scale or 1)
    ax.set_xlabel(show_dates(ax.xaxis, start, scale) if start and form == "dates" else f"Time ({unit})")
    if form == "rounds":
        ax.locator_params(axis="x", integer=True, nbins=6)
    return scale
