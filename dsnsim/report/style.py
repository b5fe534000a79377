"""What all plots share: size, colours, units and safe text."""

import math
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

COLUMN_SIZE = (3.5, 2.7)  # inches: one column of a two-column journal
CHART_SIZE = (3.5, 2.45)  # the same, before it grows to hold its legend and remarks

# Okabe and Ito's palette, then Tol's muted one; both are safe for colour blindness.
BLUE, VERMILION, GREEN, PINK, ORANGE, SKY, GREY = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#999999",
)
_POLICY_COLOURS = (
    BLUE,
    VERMILION,
    GREEN,
    PINK,
    ORANGE,
    SKY,
    "#000000",
    "#332288",
    "#999933",
    "#882255",
    "#44aa99",
    "#aa4499",
    "#117733",
    GREY,
)
_MARKERS = "osD^vPX<>*dphH"
_DASHES = ("-", "--", "-.", ":")


class Look(NamedTuple):
    """One policy's colour, marker and dash."""

    color: str
    marker: str
    linestyle: str


def policy_look(solvers: Sequence[str], solver: str) -> Look:
    place = solvers.index(solver)
    return Look(_POLICY_COLOURS[place % 14], _MARKERS[(place + place // 14) % 14], _DASHES[place % 4])


def plain(text: object, longest: int = 32) -> str:
    """Users' text as text, never as maths."""
    text = " ".join(str(text).split())
    return (text if len(text) <= longest else "…" + text[1 - longest :]).replace("$", r"\$")


def wrapped(text: object, width: int, most_lines: int = 3) -> str:
    """The same on several lines. What is still too long loses its middle, since names differ at either end."""
    lines = textwrap.wrap(" ".join(str(text).split()), width)
    if len(lines) > most_lines:
        lines = [*lines[: most_lines - 1], "…" + " ".join(lines)[1 - width :]]
    return "\n".join(lines).replace("$", r"\$")


@contextmanager
def house_style() -> Iterator[None]:
    settings: Any = sns.axes_style("whitegrid") | sns.plotting_context("paper", font_scale=0.85)
    fonts = {"font.family": "DejaVu Sans", "svg.hashsalt": "dsnsim", "grid.color": "#e5e5e5"}
    with mpl.rc_context(settings | fonts), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class HouseFigure(Figure):
    """A figure that dsnsim made. It may grow, and its PDF has no Type 3 fonts, which publishers refuse."""

    def savefig(self, fname: Any, **kwargs: Any) -> None:
        # PdfPages embeds its fonts when it closes, and its text must be of the type that is then in force.
        with mpl.rc_context({} if isinstance(fname, PdfPages) else {"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(fname, **kwargs)


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (5.5, 3.8)) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    with house_style():
        return pyplot.figure(figsize=size, dpi=150, layout="constrained", FigureClass=HouseFigure).add_subplot()


def make_room(ax: Axes, inches: float) -> None:
    """So that a legend or a remark does not squeeze the data. A user's own figure keeps its size."""
    if isinstance(ax.figure, HouseFigure):
        ax.figure.set_figheight(ax.figure.get_figheight() + inches)


def text_size(ax: Axes) -> float:
    """In points. Legends and remarks follow the axis's label, whichever style the axes were made in."""
    return float(ax.xaxis.label.get_fontsize())


def letters_across(ax: Axes, size: float) -> int:
    """About how many letters of that size fit over the axes."""
    longest = max((len(line) for label in ax.get_yticklabels() for line in label.get_text().split("\n")), default=0)
    across = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi * 72 / (0.51 * size)
    return max(20, int(across) - max(longest - 8, 0))  # long names on the y axis will narrow the axes


def rendered(
    draw: Callable[[Axes], object], formats: Sequence[str], size: tuple[float, float], dpi: int = 300
) -> dict[str, bytes]:
    """Without pyplot, so that no window opens and no figure stays alive."""
    files = {}
    with house_style():
        figure = HouseFigure(figsize=size, layout="constrained")
        draw(figure.add_subplot())
        for format in formats:
            figure.savefig(buffer := BytesIO(), format=format, dpi=dpi)
            files[format] = buffer.getvalue()
    return files


def legend_above(ax: Axes, handles: Sequence[Any], labels: Sequence[str], handle_length: float = 1.7) -> float:
    """Outside the data, in as many columns as fit. Returns its height in inches."""
    size = 0.92 * text_size(ax)
    letters = letters_across(ax, size)
    labels = [wrapped(label, letters - 8) for label in labels]
    lengths = [max(map(len, label.split("\n"))) + 2 * handle_length + 2.5 for label in labels]
    rows = next(
        rows
        for rows in range(1, len(labels) + 1)
        if rows == len(labels) or sum(map(max, np.array_split(lengths, math.ceil(len(labels) / rows)))) <= letters + 5
    )
    legend = ax.legend(
        handles,
        [""] * len(labels),  # matplotlib 3.9 drops a label that starts with _
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=math.ceil(len(labels) / rows),
        fontsize=size,
        frameon=False,
        columnspacing=0.9,
        labelspacing=0.3,
        handlelength=handle_length,
        handletextpad=0.4,
        borderaxespad=0.2,
        borderpad=0.2,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return legend.get_window_extent().height / ax.figure.dpi
