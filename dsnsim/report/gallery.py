"""Which plots a run or a study gets."""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from dsnsim.report import death_map, field_map, run_plots, study_plots, sweep_plots
from dsnsim.report.devices import device_kinds
from dsnsim.report.map_axes import MAP_SIZE
from dsnsim.report.style import COLUMN_SIZE
from dsnsim.results.result import Result, site_of
from dsnsim.study.findings import measure_of, points_of, rules_of
from dsnsim.study.labels import key_label, place_text
from dsnsim.study.result import Study

MOST_POINTS = 6  # with plots of their own; `dsnsim.plots` draws any other
_CURVES = {"pc_w": ("power", "PC"), "covered_share": ("coverage", "Coverage"), "living": ("living", "Living sensors")}
_GATHERING_CURVES = {
    "living": _CURVES["living"],
    "energy_left_j": ("energy", "Energy left"),
    "delivered_bits": ("delivered", "Data delivered"),
}
_RANKED_NAME = {"lifetime": "lifetime", "solve": "active"}  # a file keeps its name whichever metric it shows
_ALSO_SWEPT = {
    "lifetime": {"mean_pc_w": ("power", "Mean PC")},
    "solve": {"pc_w": ("power", "PC"), "qbi": ("qbi", "QBI")},
}


class Plot(NamedTuple):
    name: str
    section: str
    caption: str
    draw: Callable[[Axes], object]
    size: tuple[float, float] = COLUMN_SIZE


def run_gallery(result: Result) -> Iterator[Plot]:
    has_data = result.summary.get("delivered_bits") is not None
    for plot in (
        run_plots.power,
        run_plots.states,
        run_plots.coverage,
        run_plots.energy,
        *[run_plots.delivered] * has_data,
    ):
        yield Plot(plot.__name__, "", "", partial(plot, result))
    if site_of(result).sensors.placed:
        kinds = len(device_kinds(site_of(result).sensors)[0])  # each lengthens the legend
        kinds += 2 * (site_of(result).landscape is not None)
        demanded_s = result.trace["time_s"][result.trace["covered_share"].notna()]
        first_s = demanded_s.iloc[0] if len(demanded_s) else 0.0  # before it there is no cover to show
        yield Plot(
            "field", "", "", partial(field_map.field, result, time_s=first_s), (MAP_SIZE[0], MAP_SIZE[1] + 0.12 * kinds)
        )
    if death_map.has_death_map(result):
        yield death_plot(result)


def death_plot(result: Result) -> Plot:
    return Plot("deaths", "", "", partial(death_map.deaths, result), (MAP_SIZE[0], MAP_SIZE[1] + 0.4))


def _where(study: Study, values: Mapping[str, Any]) -> str:
    return f". {place_text(study, values)}" if values else ""


def _size_with_legend(study: Study) -> tuple[float, float]:
    legend_rows = (len(study.solvers) + 2) // 3 if max(map(len, study.solvers)) < 13 else len(study.solvers)
    return COLUMN_SIZE[0], COLUMN_SIZE[1] + 0.15 * (legend_rows - 1)


def _point_plots(study: Study, point: int) -> Iterator[Plot]:
    title, size = measure_of(study).title, _size_with_legend(study)
    tall = (COLUMN_SIZE[0], 1.2 + 0.27 * len(study.solvers))
    draw = partial(study_plots.ranking, study, point=point)
    yield Plot(_RANKED_NAME[study.mode], "Ranking", f"{title} by policy", draw, tall)
    if len(study.solvers) > 1:
        caption = f"{title}: paired differences from {study.baseline}"
        draw = partial(study_plots.differences, study, point=point)
        yield Plot("differences", "Ranking", caption, draw, (tall[0], tall[1] + 0.2))
    if study.mode == "lifetime":
        caption = f"{title}: " + (
            "its spread over the runs" if study.metric == "availability" else "Kaplan–Meier curves"
        )
        yield Plot("survival", "Survival", caption, partial(study_plots.survival, study, point=point), size)
        curves = _GATHERING_CURVES if rules_of(study)[0].gathers_data else _CURVES | _GATHERING_CURVES
        for curve, (name, words) in curves.items():
            if curve not in _CURVES and not study_plots.has_curve(study, curve):
                continue
            caption = f"{words}: the mean and the 10th to 90th percentile ({study_plots.whose_trace(study, curve)})"
            yield Plot(name, "Over time", caption, partial(study_plots.over_time, study, curve, point=point), size)


def _sweep_plots(study: Study, key: str, at: Mapping[str, Any]) -> Iterator[Plot]:
    measure, size, words = measure_of(study), _size_with_legend(study), key_label(study, key).words
    swept = {measure.column: (_RANKED_NAME[study.mode], measure.title)} | _ALSO_SWEPT[study.mode]
    if "batteries_replaced" in study.comparison:
        swept["batteries_replaced"] = ("batteries", "Batteries replaced")
    for column, (name, title) in swept.items():
        draw = partial(sweep_plots.sweep, study, key, metric=column, at=at)
        yield Plot(name, "Sweeps", f"{title} against {words[0].lower()}{words[1:]}, with 95% intervals", draw, size)
    if study.mode == "lifetime" and sweep_plots.FAILURE_KEY.fullmatch(key) and None not in study.vary[key]:
        caption = f"{measure.title} against failure rate, with 95% intervals"
        yield Plot("failure-rate", "Sweeps", caption, partial(sweep_plots.failure_rate, study, key, at=at), size)


def study_gallery(study: Study) -> Iterator[Plot]:
    def placed(plots: Iterator[Plot], suffix: str, values: Mapping[str, Any]) -> Iterator[Plot]:
        return (plot._replace(name=plot.name + suffix, caption=plot.caption + _where(study, values)) for plot in plots)

    if study.runs["error"].notna().all():
        return
    for point, values in enumerate(points_of(study)[:MOST_POINTS]):
        yield from placed(_point_plots(study, point), f"-{point}" if study.vary else "", values)
    for key in (key for key, values in study.vary.items() if len(values) > 1):
        others = {other: values for other, values in study.vary.items() if other != key}
        for number, fixed in enumerate(itertools.islice(itertools.product(*others.values()), MOST_POINTS)):
            at = dict(zip(others, fixed, strict=True))
            suffix = "-" + re.sub(r"[^\w.-]", "_", key) + (f"-{number}" if others else "")
            yield from placed(_sweep_plots(study, key, at), suffix, at)
