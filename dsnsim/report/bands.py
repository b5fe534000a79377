"""A curve for each policy, with its spread as a shaded band, as error bars, or not at all."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.report import style

Band = Literal["auto", "shaded", "bars", "none"] | bool | None

MOST_SHADED = 3  # more bands than this, on top of each other, cannot be told apart
_MARKS = 28  # markers and bars that fit across a column, among all the curves


class Series(NamedTuple):
    """A curve and its spread, in the units of the axes, with x rising. A missing value breaks it."""

    x: Floats
    middle: Floats
    low: Floats
    high: Floats

    def at(self, x: Floats, steps: bool) -> "Series":
        rows = (np.searchsorted(self.x, x, side="right") - 1).clip(min=0)
        return Series(x, *(part[rows] if steps else np.interp(x, self.x, part) for part in self[1:]))


def band_form(band: Band, curves: int, most_shaded: int = MOST_SHADED) -> str:
    """What `band` comes to for so many curves: "shaded", "bars" or "none"."""
    if band is None or band is False:
        return "none"
    if band is True or band == "auto":
        return "shaded" if curves <= most_shaded else "bars"
    if band not in ("shaded", "bars", "none"):
        raise InputError(f'band is {band!r}. Use "shaded", "bars", None for no band, or "auto".')
    return band


def band_remark(form: str, middle: str, spread: str) -> str:
    """Such as "mean of 20 runs; bars: 95% interval"."""
    return middle if form == "none" else f"{middle}; {form}: {spread}"


def draw_bars(ax: Axes, series: Series, colour: str) -> None:
    has_width = series.high > series.low
    x, _, low, high = (part[has_width] for part in series)
    ax.vlines(x, low, high, color=colour, linewidth=0.6, alpha=0.75, zorder=1.8)
    ax.scatter([*x, *x], [*low, *high], s=8, marker="_", color=colour, linewidth=0.6, alpha=0.75, zorder=1.8)


def draw_markers(ax: Axes, series: Series, look: style.Look) -> None:
    ax.scatter(series.x, series.middle, s=11, marker=look.marker, color=look.color, linewidth=0.6, zorder=2.5)


def draw_series(ax: Axes, series: Series, look: style.Look, form: str, steps: bool = False) -> Line2D:
    """With a marker, and perhaps a bar, at each of its points."""
    if form == "shaded":
        step: Any = "post" if steps else None
        ax.fill_between(series.x, series.low, series.high, step=step, color=look.color, alpha=0.14, linewidth=0)
    elif form == "bars":
        draw_bars(ax, series, look.color)
    drawstyle = "steps-post" if steps else "default"
    return ax.plot(series.x, series.middle, **look._asdict(), drawstyle=drawstyle, markersize=3.2, linewidth=1)[0]


def draw_curves(
    ax: Axes, names: Sequence[str], curves: Mapping[str, Series], form: str, steps: bool = False
) -> dict[str, Line2D]:
    """Curves of many points. They take turns at a few markers and bars, so that none hides another's.

    `names` are all the study's policies, which fixes their looks. Set a logarithmic x axis before calling this.
    """
    scale, lines = ax.xaxis.get_transform(), {}
    spans = {name: scale.transform(own.x[~np.isnan(own.middle)]) for name, own in curves.items()}
    together = np.concatenate([[], *spans.values()])
    each = int(np.clip(_MARKS // max(len(curves), 1), 3, 7))
    for turn, (name, own) in enumerate(curves.items()):
        look, span = style.policy_look(names, name), spans[name]
        lines[name] = draw_series(ax, own, look, "none" if form == "bars" else form, steps)
        lines[name].set(markevery=[], label=style.plain(name, 200))
        if not len(span):
            continue
        shares = (np.arange(each) + (turn + 0.5) / len(curves)) / each
        places = together.min() + shares * np.ptp(together)
        if (places <= span[-1]).sum() < 2:  # a short curve would go unmarked
            places = span[0] + np.ptp(span) * shares[:2] * each / 2
        marks = own.at(np.unique(scale.inverted().transform(places[(places >= span[0]) & (places <= span[-1])])), steps)
        draw_markers(ax, marks, look)
        if form == "bars":
            draw_bars(ax, marks, look.color)
    return lines
