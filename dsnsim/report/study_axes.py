"""What a study's plots share: labelled axes, points and legends."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from dsnsim.core.errors import InputError
from dsnsim.core.wording import data_unit, energy_unit, power_unit, time_unit
from dsnsim.report import style
from dsnsim.scenario.keys.metrics import MEASURES
from dsnsim.study.findings import points_of
from dsnsim.study.measures import INDICES, SHARES, UPKEEP, counted
from dsnsim.study.prose import horizon_text
from dsnsim.study.result import Study

_TITLES = {measure.column: measure.title for measure in MEASURES.values()} | {
    "mean_active": "Mean active sensors",
    "living": "Living sensors",
    "energy_left_j": "Energy left",
    "living_energy_j": "Energy in living sensors",
    "stranded_energy_j": "Energy in failed sensors",
    "power_w": "Whole draw",
    "mean_draw_w": "Mean whole draw",
    "mean_power_w": "Mean power of whole runs",
    "pc_w": "PC",
    "mean_pc_w": "Mean PC",
    "covered_share": "Targets with demand met",
    "satisfied": "Runs satisfied",
    "ceiling_share": "Share of the ceiling",
    "gap_s": "Time uncovered",
    **{index: index.upper() for index in ("qbi", "bi", "di", "cq")},
}
_UNITS = {
    **dict.fromkeys(("active", "mean_active", "living", "rounds", "solves", "gaps", "misses", "relays"), "count"),
    **dict.fromkeys(UPKEEP, "count"),
    **dict.fromkeys(INDICES, "index"),
    "cq": "sum of 1 − d/r",
}
UNIT_CHOOSERS = {"s": time_unit, "J": energy_unit, "W": power_unit}


def title_of(column: str) -> str:
    stem = column.removesuffix("_s").removesuffix("_j").removesuffix("_w")
    return _TITLES.get(column, style.plain(stem.replace("_", " ").capitalize()))


def unit_for(column: str, largest: float) -> tuple[str, float]:
    """The unit that suits a column of the runs or the traces, and what to divide by."""
    if column in SHARES:
        return "%", 0.01
    if column.endswith("_bits"):
        return data_unit(largest)
    for unit, chooser in UNIT_CHOOSERS.items():
        if column.endswith(f"_{unit.lower()}"):
            return chooser(largest)
    return _UNITS.get(column, ""), 1.0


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
    if not 0 <= point < len(points_of(study)):
        raise InputError(f"The study has no point {point}. They run from 0 to {len(points_of(study)) - 1}.")
    return table[table["point"] == point]


def with_legend(ax: Axes, lines: dict[str, Any]) -> Axes:
    if lines:
        style.legend_above(ax, list(lines.values()), list(lines))
    return ax


def footnote(ax: Axes, label: str, *remarks: str) -> None:
    """The x label, with how to read the plot beneath it, since a figure travels without its page."""
    ax.set_xlabel(label)
    if text := "\n".join(filter(None, remarks)):
        place: dict[str, Any] = {"xycoords": ax.xaxis.label, "xytext": (0, -2), "textcoords": "offset points"}
        ax.annotate(text, (0.5, 0), ha="center", va="top", fontsize="small", color="#444444", **place)
