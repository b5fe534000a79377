"""What all plots share: size, colours, units and safe text."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any, NamedTuple

import matplotlib as mpl
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dsnsim.core.wording import time_unit

COLUMN_SIZE = (3.5, 2.7)  # inches: one column of a two-column journal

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
_MARKERS = "osD^vPX<>ph*Hd"
_DASHES = ("-", "--", "-.", ":")


class Look(NamedTuple):
    """One policy's colour, marker and dash."""

    color: str
    marker: str
    linestyle: str


def policy_look(solvers: Sequence[str], solver: str) -> Look:
    place = solvers.index(solver)
    return Look(_POLICY_COLOURS[place % 14], _MARKERS[place % 14], _DASHES[place % 4])


def band_alpha(solvers: Sequence[str]) -> float:
    """Fainter when there are many, or bands on top of each other would hide the lines."""
    return min(0.13, 0.5 / len(solvers))


def plain(text: object, longest: int = 32) -> str:
    """Users' text as text, never as maths."""
    text = " ".join(str(text).split())
    return (text if len(text) <= longest else "…" + text[1 - longest :]).replace("$", r"\$")


@contextmanager
def house_style() -> Iterator[None]:
    settings: Any = sns.axes_style("whitegrid") | sns.plotting_context("paper", font_scale=0.85)
    fonts = {"font.family": "DejaVu Sans", "pdf.fonttype": 42, "svg.hashsalt": "dsnsim", "grid.color": "#e5e5e5"}
    with mpl.rc_context(settings | fonts), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    with house_style():
        return pyplot.subplots(figsize=(5.5, 3.8), layout="constrained")[1]


def rendered(
    draw: Callable[[Axes], object], formats: Sequence[str], size: tuple[float, float], dpi: int = 300
) -> dict[str, bytes]:
    """Without pyplot, so that no window opens and no figure stays alive."""
    files = {}
    with house_style():
        figure = Figure(figsize=size, layout="constrained")
        draw(figure.add_subplot())
        for format in formats:
            figure.savefig(buffer := BytesIO(), format=format, dpi=dpi)
            files[format] = buffer.getvalue()
    return files


def time_axis(ax: Axes, end_s: float, label: str = "Time") -> float:
    """Label the x axis, and return the seconds in its unit."""
    unit, scale = time_unit(end_s)
    ax.set_xlabel(f"{label} ({unit})")
    ax.set_xlim(0, 1.02 * end_s / scale or 1)
    return scale


def legend_above(ax: Axes, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Outside the data, in as many columns as fit."""
    labels = [plain(label) for label in labels]
    width = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    columns = max(1, int(width / (0.3 + 0.05 * max(map(len, labels)))))
    legend = ax.legend(
        handles,
        [""] * len(labels),  # matplotlib 3.9 drops a label that starts with _
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=columns,
        frameon=False,
        columnspacing=0.9,
        handlelength=1.7,
        handletextpad=0.4,
        borderaxespad=0.2,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
