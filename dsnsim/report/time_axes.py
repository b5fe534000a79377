"""Time along an axis: as it elapses, in rounds, or as the site's dates."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from dsnsim.core.errors import InputError
from dsnsim.core.units import DAY_S
from dsnsim.core.wording import duration, time_unit
from dsnsim.results.result import Result

TimeAxis = Literal["auto", "time", "rounds", "dates"]

_LEAST_DATED_S = 600  # a calendar says nothing of a shorter run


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
    """Ticks at round dates, on an axis whose data are elapsed times."""

    def __init__(self, start: datetime, unit_s: float) -> None:
        self._origin, self._unit_d = dates.date2num(start), unit_s / DAY_S
        self.dates = dates.AutoDateLocator(UTC, minticks=3, maxticks=6)  # UTC, so that no clock is shifted
        self.dates.intervald[dates.DAILY] = [1, 2, 4, 7, 14]

    def date_number(self, value: float) -> float:
        return self._origin + value * self._unit_d

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        ends: Any = [dates.num2date(self.date_number(end), UTC) for end in sorted(self.axis.get_view_interval())]
        return [(tick - self._origin) / self._unit_d for tick in self.dates.tick_values(*ends)]


class _DateLabels(ticker.Formatter):
    """The labels of those ticks. Each names the largest part of the date that begins at it."""

    def __init__(self, ticks: _DateTicks) -> None:
        self._ticks = ticks
        usual = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
        at_zero = ["%Y", "%b\n%Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"]
        self._labels = dates.ConciseDateFormatter(ticks.dates, UTC, usual, zero_formats=at_zero, show_offset=False)

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{dates.num2date(self._ticks.date_number(x), UTC):%Y-%m-%d %H:%M}"

    def format_ticks(self, values: list[float]) -> list[str]:
        labels = self._labels.format_ticks([self._ticks.date_number(value) for value in values])
        return [label.removeprefix("0") if " " in label else label for label in labels]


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
