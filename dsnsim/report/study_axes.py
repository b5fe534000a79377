"""What a study's plots share: labelled axes, points and legends."""

import itertools
import textwrap
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.core.wording import count, duration, time_unit
from dsnsim.report import style
from dsnsim.report.time_axes import TimeAxis, axis_form, rounds_unit
from dsnsim.study.findings import measure_of, points_of, rules_of
from dsnsim.study.labels import place_text
from dsnsim.study.measures import counted
from dsnsim.study.prose import horizon_text
from dsnsim.study.quantities import title_of, unit_for
from dsnsim.study.result import Study


def draws_beyond_pc(study: Study) -> bool:
    beyond_j = counted(study.runs, "energy_radio_j") + counted(study.runs, "energy_self_discharge_j")
    return bool((beyond_j > 0.005 * counted(study.runs, "energy_j")).any())


def left_out_of(study: Study, column: str) -> str:
    """What a reader might wrongly take a quantity to hold, or to lack."""
    if column in ("pc_w", "mean_pc_w") and draws_beyond_pc(study):
        return "PC leaves out the radio and self-discharge"
    return "failed sensors' batteries included" if column == "energy_left_j" else ""


def span_of(table: pd.DataFrame, column: str) -> str:
    """What availability is a share of."""
    if column != "availability" or not (spans_s := table["availability_span_s"]).max() > 0:
        return ""
    return f"as a share of {horizon_text(spans_s, time_unit(spans_s.max()))}"


def labelled(title: str, unit: str | None) -> str:
    return f"{title} ({unit})" if unit else title


def at_point(table: pd.DataFrame, study: Study, point: int) -> pd.DataFrame:
    if not isinstance(point, int | np.integer) or not 0 <= point < len(points_of(study)):
        raise InputError(f"The study has no point {point}. They run from 0 to {len(points_of(study)) - 1}.")
    return table[table["point"] == point]


def values_at(study: Study, point: int) -> dict[str, Any]:
    """The varied keys' values there."""
    at_point(study.comparison, study, point)
    return points_of(study)[point]


def metric_unit(study: Study) -> tuple[str, float]:
    """The table's, at every point."""
    return unit_for(measure_of(study).column, study.comparison["mean"].max())


def round_lengths_s(study: Study, point: int) -> Mapping[str, float]:
    """By solver, since a policy may have its own."""
    if study.mode == "solve":
        raise InputError('A study in solve mode compares single covers, and has no rounds. Leave out axis="rounds".')
    if not (lengths_s := rules_of(study)[point].round_s):
        raise InputError('The study does not record the length of its rounds. Run it again, or use axis="time".')
    return lengths_s


def start_of(study: Study, point: int) -> datetime | None:
    return datetime.fromisoformat(start) if (start := rules_of(study)[point].start) else None


class Units(NamedTuple):
    """The unit of an axis, and what to divide by for each point and solver, whose rounds may differ."""

    name: str
    sizes: dict[tuple[int, str], float]
    remark: str = ""

    def of(self, table: pd.DataFrame) -> Floats:
        """For each row."""
        return np.array([self.sizes[key] for key in zip(table["point"], table["solver"], strict=True)], float)


def units_of(study: Study, points: Sequence[int], column: str, usual: tuple[str, float], axis: TimeAxis) -> Units:
    """Those of a column at these points: rounds if they are asked for, and otherwise the usual."""
    if axis_form(axis, start_of(study, points[0]), 0) != "rounds":
        return Units(usual[0], dict.fromkeys(itertools.product(points, study.solvers), usual[1]))
    sizes = {(point, solver): size for point in points for solver, size in round_lengths_s(study, point).items()}
    if not column.endswith("_s"):
        raise InputError(f'{title_of(column)} is not a time, so it cannot be in rounds. Leave out axis="rounds".')
    if len(lengths_s := sorted(set(sizes.values()))) == 1:
        return Units(rounds_unit(lengths_s[0])[0], sizes)
    return Units(
        "rounds", sizes, f"rounds differ in length, from {duration(lengths_s[0])} to {duration(lengths_s[-1])}"
    )


def runs_text(counts: Any) -> str:
    """Such as "20 runs", or "18 to 20 runs" where some raised an error."""
    least, most = int(min(counts, default=0)), int(max(counts, default=0))
    return f"{least:,} to " * (least < most) + count(most, "run")


def with_legend(ax: Axes, lines: dict[str, Any]) -> Axes:
    if lines:
        style.legend_above(ax, list(lines.values()), list(lines))
    return ax


def footnote(ax: Axes, label: str, *remarks: str) -> float:
    """The x label, with how to read the plot beneath it, since a figure travels without its page.

    Returns the height of the remarks in inches.
    """
    ax.set_xlabel(label)
    size = 0.82 * style.text_size(ax)
    width = style.letters_across(ax, size)
    lines: list[str] = []
    for remark in filter(None, remarks):
        if lines and len(lines[-1]) + len(remark) + 2 <= width:
            lines[-1] += f"; {remark}"
        else:
            lines += textwrap.wrap(remark, width)
    if lines:
        place: dict[str, Any] = {"xycoords": ax.xaxis.label, "xytext": (0, -2), "textcoords": "offset points"}
        ax.annotate("\n".join(lines), (0.5, 0), ha="center", va="top", fontsize=size, color="#444444", **place)
    return 1.2 * size * len(lines) / 72


def finish(ax: Axes, study: Study, values: Mapping[str, Any], lines: Mapping[str, Any], *remarks: str) -> Axes:
    """Add the legend, the remarks, and a title that gives the varied keys' `values`, as from `values_at`."""
    legend_in = style.legend_above(ax, list(lines.values()), list(lines), handle_length=2.8) if lines else 0.0
    added_in, size = legend_in + footnote(ax, ax.get_xlabel(), *remarks), 0.92 * style.text_size(ax)
    if values:
        width = style.letters_across(ax, size)
        parts = [place_text(study, {key: value}) for key, value in values.items()]
        parts = ["; ".join(parts)] if len("; ".join(parts)) <= width else parts
        title = "\n".join(style.wrapped(part, width, 2) for part in parts)
        ax.set_title(title, fontsize=size, pad=72 * legend_in + 5.5)
        added_in += 1.3 * size * (1 + title.count("\n")) / 72
    style.make_room(ax, added_in)
    return ax
