"""Which plots a run or a study gets."""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from dsnsim.report import field_map, run_plots, study_plots
from dsnsim.report.style import COLUMN_SIZE
from dsnsim.sim.result import Result, site_of
from dsnsim.study.result import Study

MOST_POINTS = 6  # with plots of their own; `dsnsim.plots` draws any other
_CURVES = {"pc_w": ("power", "PC"), "covered_share": ("coverage", "Coverage"), "living": ("living", "Living sensors")}
_SWEPT = {
    "lifetime": {"lifetime_s": ("lifetime", "Lifetime"), "mean_pc_w": ("power", "Mean PC")},
    "solve": {"active": ("active", "Active sensors"), "pc_w": ("power", "PC"), "qbi": ("qbi", "QBI")},
}


class Plot(NamedTuple):
    name: str
    section: str
    caption: str
    draw: Callable[[Axes], object]
    size: tuple[float, float] = COLUMN_SIZE


def run_gallery(result: Result) -> Iterator[Plot]:
    for plot in (run_plots.power, run_plots.states, run_plots.coverage, run_plots.energy):
        yield Plot(plot.__name__, "", "", partial(plot, result))
    if site_of(result).sensors.placed:
        yield Plot("field", "", "", partial(field_map.field, result), field_map.MAP_SIZE)


def _where(values: Mapping[str, Any]) -> str:
    return "".join(f", {key} = {value}" for key, value in values.items())


def study_gallery(study: Study) -> Iterator[Plot]:
    if study.runs["error"].notna().all():
        return
    legend_rows = (len(study.solvers) + 2) // 3 if max(map(len, study.solvers)) < 13 else len(study.solvers)
    size = (COLUMN_SIZE[0], COLUMN_SIZE[1] + 0.15 * (legend_rows - 1))
    for point, values in enumerate(study_plots.points_of(study)[:MOST_POINTS]):
        suffix, where = f"-{point}" if study.vary else "", _where(values)
        name, title = next(iter(_SWEPT[study.mode].values()))
        tall = (COLUMN_SIZE[0], 1.0 + 0.27 * len(study.solvers))
        yield Plot(
            name + suffix,
            "Ranking",
            f"{title} by policy{where}",
            partial(study_plots.ranking, study, point=point),
            tall,
        )
        if study.mode == "lifetime":
            yield Plot(
                "survival" + suffix,
                "Survival",
                f"Kaplan–Meier curves{where}",
                partial(study_plots.survival, study, point=point),
                size,
            )
            for curve, (name, title) in _CURVES.items():
                caption = f"{title}: the mean and the 10th to 90th percentile of the runs still going{where}"
                yield Plot(
                    name + suffix, "Over time", caption, partial(study_plots.over_time, study, curve, point=point), size
                )
    for key in (key for key, values in study.vary.items() if len(values) > 1):
        others = {other: values for other, values in study.vary.items() if other != key}
        for number, fixed in enumerate(itertools.islice(itertools.product(*others.values()), MOST_POINTS)):
            at = dict(zip(others, fixed, strict=True))
            suffix = "-" + re.sub(r"[^\w.-]", "_", key) + (f"-{number}" if others else "")
            for metric, (name, title) in _SWEPT[study.mode].items():
                draw = partial(study_plots.sweep, study, key, metric=metric, at=at)
                yield Plot(
                    name + suffix, "Sweeps", f"{title} against {key}, with 95% intervals{_where(at)}", draw, size
                )
            if study.mode == "lifetime" and study_plots.FAILURE_KEY.fullmatch(key):
                caption = f"Lifetime against failure rate, with 95% intervals{_where(at)}"
                yield Plot(
                    "failure-rate" + suffix,
                    "Sweeps",
                    caption,
                    partial(study_plots.failure_rate, study, key, at=at),
                    size,
                )
